"""The curves n^exponent that solvers guarantee or claim."""

from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qkpbench.analysis.labels import listed
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.panels import Styles

_DASHES = ("-", (0, (6, 2)), (0, (2, 2)), (0, (6, 2, 1, 2)), (0, (1, 3)))
_WORDS = {"guarantee": "guaranteed for", "claim": "claimed for"}


def written(exponent: float) -> str:
    """Write the exponent as a simple fraction if it is one."""
    simple = Fraction(exponent).limit_denominator(9)
    return str(simple) if abs(simple - exponent) < 1e-9 else f"{exponent:.3g}"


class Theory:
    """Guarantees are grey. A claim is dotted, in the colour of the solver that makes it."""

    def __init__(self, runs: pd.DataFrame, styles: Styles, by: str = "curve") -> None:
        holders = runs.dropna(subset="theory_exponent").groupby(
            ["theory_kind", "theory_exponent"], sort=False
        )
        self._curves: list[tuple[float, dict[str, Any], str]] = []
        for place, ((kind, exponent), names) in enumerate(holders[by].unique().items()):
            style: dict[str, Any] = {
                "color": ".25",
                "linestyle": _DASHES[place % len(_DASHES)],
                "linewidth": 0.7,
            }
            if kind == "claim":
                style = {
                    "color": styles.marker(names[0])["color"],
                    "linestyle": (0, (1, 1.5)),
                    "linewidth": 1.3,
                }
            self._curves.append((exponent, style | {"zorder": 1.5}, f"{_WORDS[kind]} {listed(names, 1)}"))

    @property
    def exponents(self) -> list[float]:
        return [exponent for exponent, _, _ in self._curves]

    def draw(self, axes: Axes) -> float:
        """Draw the curves, and return a height that shows the lowest whole, and all in part."""
        sizes = np.maximum(axes.get_xlim(), 1)
        for exponent, style, words in self._curves:
            axes.plot(sizes, sizes**exponent, **style, label=f"n^({written(exponent)}), {words}")
        rising = [exponent for exponent in self.exponents if exponent > 0] or [0]
        return max(sizes[1] ** min(rising), sizes[0] ** max(rising))

    def mark(self, axes: Axes) -> None:
        """Mark the exponents on an axis of exponents."""
        for exponent, style, _ in self._curves:
            axes.axvline(exponent, **style)

    def add_keys(self, canvas: Canvas) -> None:
        for exponent, style, words in self._curves:
            canvas.key(Line2D([], [], **style), words, formula=f"$n^{{{written(exponent)}}}$, ")
