"""Draw a table of points: their markers, lines and bars, and marks for those without a finite figure.

A point has an `x`, a `mean`, and the `low` and `high` of its runs. If it is not `proved`, its figure may be
as high as `upper`. One that is `all_failed` or `infinite` has no mean.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.panels import MARKER_POINTS, StyledCurve, varied
from qkpbench.core.arithmetic import Array

# What would be hidden is drawn larger than what covers it, and never moved. These lengths are in points.
MARKER_STEP, MOST_MARKER_GROWTH = 1.8, 5.0
BAR_WIDTH, BAR_STEP, MOST_BAR_GROWTH = 2.0, 1.8, 5.4
BAR_OPACITY = 0.3
STRIP_LOOK: dict[str, Any] = {"color": ".94", "linewidth": 0}
MARK_ROW, TALLEST_STRIP = 0.075, 0.4  # as shares of the axes' height
MARK_COLUMN = 0.12  # as a share of their width
# Points without a finite figure are marked in a strip above the others: each kind's marker, size and meaning.
_MARKS = {"all_failed": ("x", 4.5, "every run failed"), "infinite": (r"$\infty$", 7, "infinite")}


def draw_points(canvas: Canvas, axes: Axes, curves: list[StyledCurve]) -> None:
    """Draw the curves into axes whose scales are set."""
    placed = [rows.dropna(subset="x").sort_values("x") for rows, _ in curves]
    markers = _growth(axes, placed, "mean", "mean", MARKER_STEP, MOST_MARKER_GROWTH)
    bars = _growth(axes, placed, "low", "high", BAR_STEP, MOST_BAR_GROWTH)
    for (rows, style), points, marker_growth, bar_growth in zip(curves, placed, markers, bars, strict=True):
        # A solver without the swept parameter is the same all along the axis.
        for level in rows.loc[rows["x"].isna(), "mean"].dropna():
            axes.axhline(level, **varied(style, marker=""))
        if len(points) or not len(rows):
            _draw_markers(axes, points, style, marker_growth)
            _draw_bars(axes, points, style, bar_growth)
    mark_missing(canvas, axes, curves)


def explain_points(canvas: Canvas, points: pd.DataFrame) -> None:
    if (points["high"] > points["low"]).any():
        bar = Line2D([], [], **varied(_mark_style(".75", "|", 7), markeredgewidth=BAR_WIDTH))
        canvas.explain(bar, "from the best run to the worst")
    if not points.dropna(subset="mean")["proved"].all():
        hollow = Line2D([], [], **_mark_style(".3", "o", MARKER_POINTS), markerfacecolor="white")
        canvas.explain(hollow, "unproved, with a whisker to its upper end")


def _growth(
    axes: Axes, curves: list[pd.DataFrame], low: str, high: str, step: float, most: float
) -> list[Array]:
    """Return how much each mark from `low` to `high` must grow, to show behind those of later curves."""
    places = np.unique(np.concatenate([points["x"].to_numpy(float) for points in curves]))
    columns = [np.searchsorted(places, points["x"].to_numpy(float)) for points in curves]
    reach = MARKER_POINTS / 4 if low == high else 0  # a marker that is half in view needs no help
    bottoms, tops = np.full((2, len(curves), len(places)), np.nan)
    for row, (points, at) in enumerate(zip(curves, columns, strict=True)):
        has_mark = (points[high] > points[low]) | (low == high)
        bottoms[row, at] = _height_on_paper(axes, points["x"], points[low].where(has_mark)) - reach
        tops[row, at] = _height_on_paper(axes, points["x"], points[high].where(has_mark)) + reach
    layers = np.zeros(bottoms.shape)
    for row in reversed(range(len(curves))):
        covering = (bottoms[row + 1 :] < tops[row]) & (bottoms[row] < tops[row + 1 :])
        layers[row] = np.where(covering, layers[row + 1 :] + 1, 0).max(axis=0, initial=0)
    growth = layers * np.minimum(step, most / layers.max(axis=0, initial=1))
    return [growth[row, at] for row, at in enumerate(columns)]


def _height_on_paper(axes: Axes, x: pd.Series, y: pd.Series) -> Array:
    """Return how high these data lie in the figure, in points."""
    return axes.transData.transform(np.column_stack([x, y]).astype(float))[:, 1] * 72 / axes.figure.dpi


def _draw_markers(axes: Axes, points: pd.DataFrame, style: dict[str, Any], growth: Array) -> None:
    x, mean, proved = points["x"].to_numpy(float), points["mean"].to_numpy(float), points["proved"]
    axes.plot(x, mean, **style)
    looks = points.assign(growth=growth).dropna(subset="mean").groupby(["growth", proved.astype(bool)])
    for (grown, is_proved), alike in looks:
        if grown or not is_proved:
            look = varied(style, linestyle="", markersize=style["markersize"] + grown, label="_markers")
            face = style["color"] if is_proved else "white"
            axes.plot(alike["x"].to_numpy(float), alike["mean"].to_numpy(float), **look, markerfacecolor=face)


def _draw_bars(axes: Axes, points: pd.DataFrame, style: dict[str, Any], growth: Array) -> None:
    """Draw the range of each point's runs, and the whisker of an unproved one."""
    x, mean, low, high, upper = (
        points[name].to_numpy(float) for name in ("x", "mean", "low", "high", "upper")
    )
    colour, spread = style["color"], high > low
    if spread.any():
        look: dict[str, Any] = {"linewidth": BAR_WIDTH + growth[spread], "alpha": BAR_OPACITY, "zorder": 1.8}
        axes.vlines(x[spread], low[spread], high[spread], colour, **look)
    unproved = ~points["proved"].to_numpy(bool) & ~np.isnan(mean)
    if unproved.any():
        axes.vlines(x[unproved], mean[unproved], upper[unproved], colour, linewidth=0.7, zorder=1.9)
        cap = varied(style, linestyle="", marker="_", label="_upper", zorder=1.9)
        axes.plot(x[unproved], upper[unproved], **cap)


def _mark_style(colour: str, marker: str, size: float) -> dict[str, Any]:
    edge = 0.3 if marker.startswith("$") else 1
    return {"color": colour, "marker": marker, "markersize": size, "markeredgewidth": edge, "linestyle": ""}


def mark_missing(canvas: Canvas, axes: Axes, curves: list[StyledCurve]) -> None:
    """Mark the points without a finite figure in a strip at the top, with a row for each curve."""
    marked = [curve for curve in curves if curve.rows[list(_MARKS)].to_numpy().any()]
    if not marked:
        return
    row_height = min(MARK_ROW, TALLEST_STRIP / len(marked))
    add_strip(axes, row_height * len(marked))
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
                canvas.explain(Line2D([], [], **_mark_style(".3", marker, size)), meaning)


def add_strip(axes: Axes, share: float, at_top: bool = True) -> None:
    """Extend the y axis by a grey strip without ticks, which takes this share of the height."""
    bottom, top = axes.get_ylim()
    far, near = (bottom, top) if at_top else (top, bottom)
    ticks = [tick for tick in axes.get_yticks() if bottom <= tick <= top]
    scale = axes.yaxis.get_transform()
    start, end = scale.transform(np.array([far, near]))
    (edge,) = scale.inverted().transform(np.array([start + (end - start) / (1 - share)]))
    axes.axhspan(near, edge, zorder=3, **STRIP_LOOK)
    axes.set(yticks=ticks, ylim=sorted([far, edge]))


def add_strip_for_infinity(axes: Axes) -> float:
    """Extend the x axis by a grey strip without ticks, and return the x of its middle."""
    left, right = axes.get_xlim()
    ticks = [tick for tick in axes.get_xticks() if left <= tick <= right]
    scale = axes.xaxis.get_transform()
    start, end = scale.transform(np.array([left, right]))
    width = (end - start) * MARK_COLUMN / (1 - MARK_COLUMN)
    middle, edge = scale.inverted().transform(np.array([end + width / 2, end + width]))
    axes.axvspan(right, edge, zorder=1.5, **STRIP_LOOK)
    axes.set(xticks=ticks, xlim=(left, edge))
    return middle


def mark_infinite(canvas: Canvas, axes: Axes, x: float, heights: Array, colour: str) -> None:
    """Put a mark into that strip at each of the heights, if there are any."""
    marker, size, meaning = _MARKS["infinite"]
    if len(heights):
        look = _mark_style(colour, marker, size)
        axes.plot(np.full(len(heights), x), heights, zorder=4, label=f"_{meaning}", **look)
        canvas.explain(Line2D([], [], **_mark_style(".3", marker, size)), meaning)
