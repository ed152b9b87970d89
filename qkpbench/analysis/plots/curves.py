"""A measure along the experiment's axis: its mean at each point, in a band from the best run to the worst."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from qkpbench.analysis.data import Data
from qkpbench.analysis.measures import SHIFT_SECONDS, per_graph
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import StyledCurve, Styles, curves_by_axes, pooled, sample_of, varied
from qkpbench.analysis.plots.scales import point_axis
from qkpbench.analysis.sweep import along, axis_title

WIDE_RANGE = 20  # a parameter that spans this factor gets a logarithmic axis
MOST_BANDS = 12  # in one panel
_BY = ["panel", "curve", "at"]
# For each column that is averaged, the way back from its mean to the measure.
_INVERSES: dict[str, Callable[[pd.Series], pd.Series]] = {
    "log_ratio_lower": np.exp,
    "log_shifted": lambda mean: np.maximum(np.exp(mean) - SHIFT_SECONDS, 1e-9),
    "gap_percent": lambda mean: mean,
}


class Curves:
    """The means are those of summary.csv, and each stands at its true x."""

    def __init__(self, data: Data, canvas: Canvas, column: str) -> None:
        self.canvas, self.along_n = canvas, data.view.x == "n"
        self.xlabel = canvas.text(axis_title(data.view.x))
        self.runs = pooled(along(sample_of(data), data.view.x, data.labels), canvas)
        self.styles = Styles(data.places, self.runs, "curve")
        self._timed = column == "log_shifted"
        known = self.runs.dropna(subset=column)
        if not len(known):
            raise NothingToShow("No run has a time." if self._timed else "No run has a finite ratio.")
        if known["at"].isna().all():
            raise NothingToShow(f"No answered run has the parameter {data.view.x}.")
        self._categories: list[str] = []
        self.points = self._points(known.assign(at=self._positions(known["at"])), column)

    def _positions(self, at: pd.Series) -> pd.Series:
        """Numbers stand at their value, and other settings side by side."""
        given = at.dropna().unique().tolist()
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value in given):
            return at.astype(float)
        self._categories = [self.canvas.text(str(value), 12) for value in given]
        return at.map({value: place for place, value in enumerate(given)}).astype(float)

    def _points(self, runs: pd.DataFrame, column: str) -> pd.DataFrame:
        columns = list({column, "log_n", "log_ratio_upper"})
        means = per_graph(runs, _BY, columns).groupby(_BY, sort=False, dropna=False).mean()
        groups, inverse = runs.groupby(_BY, sort=False, dropna=False), _INVERSES[column]
        points = pd.DataFrame(
            {
                "mean": inverse(means[column]),
                "low": inverse(groups[column].min()),
                "high": inverse(groups[column].max()),
                "upper": np.exp(means["log_ratio_upper"]),
                "proved": groups["is_proved"].min() == 1,
                "n": np.exp(means["log_n"]).round(6),
            }
        ).reset_index()
        return points.assign(x=points["n" if self.along_n else "at"])

    def draw(self) -> Iterator[tuple[Axes, pd.DataFrame, list[StyledCurve]]]:
        """Draw the lines and bands, and hand over each axes with its points and curves."""
        for axes, points, drawn in curves_by_axes(self.points, self.styles, self.canvas, self._timed):
            drawn = [curve._replace(rows=curve.rows.sort_values("x")) for curve in drawn]
            shade = min(0.15, 0.4 / len(drawn)) if len(drawn) <= MOST_BANDS else 0
            for curve in drawn:
                _draw(axes, *curve, shade)
            self._scale(axes, points if self.along_n else self.points)
            yield axes, points, drawn
        if (self.points["high"] > self.points["low"]).any():
            self.canvas.key(Patch(color=".88"), "from the best run to the worst")

    def _scale(self, axes: Axes, points: pd.DataFrame) -> None:
        x = points["x"].dropna().to_numpy()
        if self._categories:
            axes.set_xticks(range(len(self._categories)), self._categories)
            axes.set_xlim(-0.4, len(self._categories) - 0.6)
        else:
            point_axis(axes, x, self.along_n or 0 < WIDE_RANGE * x.min() <= x.max())


def _draw(axes: Axes, points: pd.DataFrame, style: dict[str, Any], shade: float) -> None:
    x, mean, low, high = (points[name].to_numpy(float) for name in ("x", "mean", "low", "high"))
    placed = ~np.isnan(x)
    for level in mean[~placed]:
        # A solver without the swept parameter is the same all along the axis.
        axes.axhline(level, **varied(style, marker=""))
    if not placed.any():
        return
    x, mean, low, high = x[placed], mean[placed], low[placed], high[placed]
    axes.plot(x, mean, **style)
    if shade and (high > low).any():
        if len(x) > 1:
            axes.fill_between(x, low, high, color=style["color"], alpha=shade, linewidth=0)
        else:
            axes.vlines(x, low, high, color=style["color"], alpha=0.2, linewidth=5)
