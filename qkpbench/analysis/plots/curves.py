"""A measure along the experiment's axis: its mean at each point, in a band from the best run to the worst."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import in_percent
from qkpbench.analysis.measures import SHIFT_SECONDS, median_tts99, per_graph
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.plots.panels import StyledCurve, Styles, curves_by_axes, pooled, sample_of, varied
from qkpbench.analysis.plots.scales import point_axis
from qkpbench.analysis.sweep import along, axis_title

WIDE_RANGE = 20  # a parameter that spans this factor gets a logarithmic axis
MOST_BANDS = 12  # in one panel
MARK_ROW, TALLEST_STRIP = 0.075, 0.4  # as shares of the axes' height
_BY = ["panel", "curve", "at"]
# For each column that is averaged, the way back from its mean to the measure.
_INVERSES: dict[str, Callable[[pd.Series], pd.Series]] = {
    "log_ratio_lower": np.exp,
    "log_shifted": lambda mean: np.maximum(np.exp(mean) - SHIFT_SECONDS, 1e-9),
    "gap_with_failures": lambda mean: mean,
}
_OVER_ANSWERED_RUNS = ("log_ratio_lower", "log_shifted")
# Points without a finite figure are marked in a strip above the others: each kind's marker, size and meaning.
_MARKS = {"all_failed": ("x", 4.5, "every run failed"), "infinite": (r"$\infty$", 7, "infinite")}


class Curves:
    """The figures are those of summary.csv, and each stands at its true x. `column` may also be `tts99`."""

    def __init__(self, data: Data, canvas: Canvas, column: str) -> None:
        self.canvas, self.along_n = canvas, data.view.x == "n"
        self.xlabel = canvas.text(axis_title(data.view.x))
        self.runs = pooled(along(sample_of(data), data.view.x, data.labels), canvas)
        self.styles = Styles(data.places, self.runs, "curve")
        self._column, self._timed = column, column in ("log_shifted", "tts99")
        attempted = self.runs[~self.runs["skipped"]]
        if attempted["at"].isna().all():
            raise NothingToShow(f"No run has the parameter {data.view.x}.")
        self._categories: list[str] = []
        self.points = self._points(attempted.assign(at=self._positions(attempted["at"])))
        if self._timed and attempted["log_seconds"].isna().all():
            raise NothingToShow("No run has a time.")
        if not self._timed and self.points["mean"].isna().all():
            raise NothingToShow("No run has a finite ratio.")

    def _positions(self, at: pd.Series) -> pd.Series:
        """Numbers stand at their value, and other settings side by side."""
        given = at.dropna().unique().tolist()
        if all(isinstance(value, int | float) and not isinstance(value, bool) for value in given):
            return at.astype(float)
        self._categories = [self.canvas.text(str(value), 12) for value in given]
        return at.map({value: place for place, value in enumerate(given)}).astype(float)

    def _points(self, runs: pd.DataFrame) -> pd.DataFrame:
        """A row for each point. Its `mean` is missing where it has no finite figure."""
        means = per_graph(runs, _BY, ["log_n", "log_ratio_upper", *_INVERSES])
        means = means.groupby(_BY, sort=False, dropna=False).mean()
        groups = runs.groupby(_BY, sort=False, dropna=False)
        points = pd.DataFrame(
            {
                "upper": np.exp(means["log_ratio_upper"]),
                "proved": groups["is_proved"].min() == 1,
                "n": np.exp(means["log_n"]).round(6),
                "answered": groups["answered"].mean(),
            }
        )
        if self._column == "tts99":
            median = median_tts99(runs, _BY).to_numpy()
            finite = np.where(np.isinf(median), np.nan, median)
            points = points.assign(mean=finite, low=finite, high=finite, infinite=np.isinf(median))
        else:
            inverse, values = _INVERSES[self._column], groups[self._column]
            points = points.assign(
                mean=inverse(means[self._column]), low=inverse(values.min()), high=inverse(values.max())
            )
            points["infinite"] = points["mean"].isna() & (self._column == "log_ratio_lower")
        points = points.reset_index()
        all_failed = points["answered"] == 0
        return points.assign(
            x=points["n" if self.along_n else "at"],
            all_failed=all_failed,
            infinite=points["infinite"] & ~all_failed,
        )

    def draw(self) -> Iterator[tuple[Axes, pd.DataFrame, list[StyledCurve]]]:
        """Draw the lines and bands, and hand over each axes with its points and curves."""
        for axes, points, drawn in curves_by_axes(self.points, self.styles, self.canvas, self._timed):
            drawn = [curve._replace(rows=curve.rows.sort_values("x")) for curve in drawn]
            shade = min(0.15, 0.4 / len(drawn)) if len(drawn) <= MOST_BANDS else 0
            for curve in drawn:
                _draw(axes, *curve, shade)
                if self._column in _OVER_ANSWERED_RUNS:
                    _write_shares(axes, *curve)
            self._scale(axes, points if self.along_n else self.points)
            yield axes, points, drawn
            _mark_missing(axes, drawn)  # only now has the caller set the y axis
        self._add_keys()

    def _add_keys(self) -> None:
        if (self.points["high"] > self.points["low"]).any():
            self.canvas.key(Patch(color=".88"), "from the best run to the worst")
        for kind, (marker, size, meaning) in _MARKS.items():
            if self.points[kind].any():
                self.canvas.key(Line2D([], [], **_mark_style(".3", marker, size)), meaning)
        if self._column in _OVER_ANSWERED_RUNS and len(_partly_answered(self.points)):
            self.canvas.key(Line2D([], [], **_mark_style(".3", r"$\%$", 6)), "share of runs that answered")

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
    for level in mean[~placed & ~np.isnan(mean)]:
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


def _partly_answered(points: pd.DataFrame) -> pd.DataFrame:
    return points[points["answered"] < 1].dropna(subset=["x", "mean"])


def _write_shares(axes: Axes, points: pd.DataFrame, style: dict[str, Any]) -> None:
    """Write beside each mean that leaves out failed runs what share of the runs it covers."""
    for point in _partly_answered(points).itertuples():
        axes.annotate(
            f"{in_percent(point.answered)}%",
            (point.x, point.mean),
            xytext=(0, 4),
            textcoords="offset points",
            ha="center",
            color=style["color"],
            fontsize=6,
        )


def _mark_style(colour: str, marker: str, size: float) -> dict[str, Any]:
    edge = 0.3 if marker.startswith("$") else 1
    return {"color": colour, "marker": marker, "markersize": size, "markeredgewidth": edge, "linestyle": ""}


def _mark_missing(axes: Axes, curves: list[StyledCurve]) -> None:
    """Mark the points without a finite figure in a strip at the top, with a row for each curve."""
    marked = [curve for curve in curves if curve.rows[list(_MARKS)].to_numpy().any()]
    if not marked:
        return
    row_height = min(MARK_ROW, TALLEST_STRIP / len(marked))
    _add_strip(axes, row_height * len(marked))
    whole_axis = np.unique(pd.concat([curve.rows["x"] for curve in curves]).dropna())
    for row, (points, style) in enumerate(marked):
        for kind, (marker, size, meaning) in _MARKS.items():
            x = points.loc[points[kind], "x"].to_numpy(float)
            if np.isnan(x).any():  # a solver without the swept parameter is the same all along the axis
                x = whole_axis
            if len(x):
                y = np.full(len(x), 1 - (row + 0.5) * row_height)
                look = _mark_style(style["color"], marker, size)
                axes.plot(x, y, transform=axes.get_xaxis_transform(), zorder=4, label=f"_{meaning}", **look)


def _add_strip(axes: Axes, share: float) -> None:
    """Extend the y axis by a grey strip without ticks, which takes this share of the height."""
    bottom, top = axes.get_ylim()
    ticks = [tick for tick in axes.get_yticks() if bottom <= tick <= top]
    scale = axes.yaxis.get_transform()
    low, high = scale.transform(np.array([bottom, top]))
    (new_top,) = scale.inverted().transform(np.array([low + (high - low) / (1 - share)]))
    axes.axhspan(top, new_top, color=".94", linewidth=0, zorder=3)
    axes.set(yticks=ticks, ylim=(bottom, new_top))
