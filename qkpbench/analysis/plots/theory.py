"""The curves n^exponent that solvers guarantee or claim, and the factors that their runs prove."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qkpbench.analysis.formulas import in_terms_of_alpha, written
from qkpbench.analysis.labels import listed
from qkpbench.analysis.measures import floats
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.panels import Styles
from qkpbench.analysis.variants import is_the_papers
from qkpbench.core.arithmetic import Array

_DASHES = ((0, (6, 2)), (0, (3, 1.5)), (0, (6, 1.5, 1, 1.5)), (0, (9, 3)), (0, (4, 1.5, 1, 1.5, 1, 1.5)))
_DOTS = (0, (1, 1.5))
_WORDS = {"guarantee": "the bound of", "claim": "claimed for"}
_FACTOR_LOOK: dict[str, Any] = {"marker": "1", "markersize": 5, "markeredgewidth": 0.7, "linewidth": 0.4}
HIDDEN = "constant and logarithms"


class _Bound(NamedTuple):
    exponent: float
    alpha: float
    words: str  # whose bound it is
    style: dict[str, Any]

    def formula(self, power: str) -> str:
        """Write the bound. `power` is the pattern for a power of n."""
        plain = power % written(self.exponent)
        general = in_terms_of_alpha(self.exponent, self.alpha)
        return f"{power % general} = {plain} at α = {written(self.alpha)}," if general else f"{plain},"


class Theory:
    """A bound has the colour of its first solver. A guarantee is dashed, and a claim is dotted."""

    def __init__(self, runs: pd.DataFrame, styles: Styles, by: str = "curve") -> None:
        self._runs = runs.assign(alpha=floats(runs["alpha"]), holder=runs[by]).dropna(
            subset="theory_exponent"
        )
        groups = self._runs.groupby(["theory_kind", "theory_exponent", "alpha"], sort=False, dropna=False)
        self._bounds: list[_Bound] = []
        for place, ((kind, exponent, alpha), names) in enumerate(groups["holder"].unique().items()):
            style = {
                "color": styles.marker(names[0])["color"],
                "linestyle": _DOTS if kind == "claim" else _DASHES[place % len(_DASHES)],
                "linewidth": 1.2 if kind == "claim" else 0.8,
                "zorder": 1.6,
            }
            self._bounds.append(_Bound(exponent, alpha, f"{_WORDS[kind]} {listed(names, 2)}", style))

    @property
    def exponents(self) -> list[float]:
        return [bound.exponent for bound in self._bounds]

    def draw(self, axes: Axes, n: float | None = None) -> float:
        """Draw the curves along n, or level at the one `n` given.

        Return a height that shows the first rising curve whole, and all others in part.
        """
        ends = np.array(axes.get_xlim())
        sizes: Array = ends if n is None else np.full(2, n)
        for bound in self._bounds:
            label = f"{bound.formula('n^(%s)')} {bound.words}"
            axes.plot(ends, sizes**bound.exponent, **bound.style, label=label)
        rising = [exponent for exponent in self.exponents if exponent > 0] or [0]
        return max(sizes[1] ** rising[0], sizes[0] ** max(rising))

    def mark(self, axes: Axes) -> None:
        """Mark the exponents on an axis of exponents."""
        for bound in self._bounds:
            axes.axvline(bound.exponent, **bound.style)

    def add_keys(self, canvas: Canvas) -> None:
        for bound in self._bounds:
            # Mathtext would put wide spaces around a bare plus.
            formula = bound.formula("$n^{%s}$").replace("+", "{+}")
            canvas.explain(Line2D([], [], **bound.style), bound.words, formula)

    def note_the_constant(self, canvas: Canvas) -> None:
        """Say what the curves leave out, and how much of it the run furthest above its own curve needs."""
        if not self._bounds:
            return
        runs = self._runs
        factors = np.exp(runs["log_ratio_lower"] - runs["theory_exponent"] * runs["log_n"])
        note = f"Each power of n omits a {HIDDEN}"
        if np.isinf(factors.max()):
            note += f"; {runs.at[factors.idxmax(), 'holder']} has an infinite ratio"
        elif factors.max() >= 1.05:
            factor = float(f"{factors.max():.2g}")
            note += f"; {runs.at[factors.idxmax(), 'holder']} reaches {factor:,g} times its curve"
        canvas.note(f"{note}.")


class Factors:
    """The mean proved factors. Beside those of the paper's algorithm, its variants' would crowd the plot."""

    def __init__(self, runs: pd.DataFrame, styles: Styles) -> None:
        holders = runs.dropna(subset="proved_factor").drop_duplicates("solver")
        papers = [run["curve"] for _, run in holders.iterrows() if is_the_papers(run)]
        self._curves, self._styles = papers or holders["curve"].tolist(), styles

    def draw(self, axes: Axes, points: pd.DataFrame, canvas: Canvas) -> float:
        """Return the highest factor drawn."""
        points = points[points["curve"].isin(self._curves)].dropna(subset="x").sort_values("x")
        for (curve, _), own in points.groupby(["curve", "panel"], sort=False):
            if own["factor"].notna().any():
                label = canvas.text(f"proved factor of {curve}")
                axes.plot(
                    own["x"].to_numpy(float), own["factor"].to_numpy(float), **self._look(curve), label=label
                )
                key = Line2D([], [], **self._look(self._curves[0]))
                canvas.explain(key, f"G, the proved factor of {listed(self._curves, 2)}")
        return points["factor"].max()

    def _look(self, curve: str) -> dict[str, Any]:
        return _FACTOR_LOOK | {"color": self._styles.marker(curve)["color"]}
