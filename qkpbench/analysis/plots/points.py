"""Draw a table of points: their markers, lines and bars, and marks for those without a finite figure.

A point has an `x`, a `mean`, the `low` and `high` of its runs, and the share that `answered`. If it is not
`proved`, its figure may be as high as `upper`. One that is `all_failed` or `infinite` has no mean.
"""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from qkpbench.analysis.labels import in_percent
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.panels import MARKER_POINTS, StyledCurve, varied
from qkpbench.analysis.plots.scales import inches_across

NARROWEST_STEP, WIDEST_STEP, WIDEST_GROUP = 2.4, 3.2, 16  # in points, of curves that are moved apart
WIDEST_SHARE = 0.11  # of the axes' width; a wider group would seem to stand at other sizes
RANGE_LOOK: dict[str, Any] = {"alpha": 0.3, "linewidth": 2.4}
STRIP_LOOK: dict[str, Any] = {"color": ".94", "linewidth": 0}
MARK_ROW, TALLEST_STRIP = 0.075, 0.4  # as shares of the axes' height
# Points without a finite figure are marked in a strip above the others: each kind's marker, size and meaning.
_MARKS = {"all_failed": ("x", 4.5, "every run failed"), "infinite": (r"$\infty$", 7, "infinite")}


def draw_points(canvas: Canvas, axes: Axes, curves: list[StyledCurve]) -> None:
    """Draw the curves into axes whose scales are set."""
    offsets = _offsets(axes, curves)
    if any(offsets):
        canvas.note("Curves that would hide each other are moved slightly sideways.")
    for curve, offset in zip(curves, offsets, strict=True):
        _draw(axes, *curve, offset)
    _mark_missing(axes, curves)


def explain_points(canvas: Canvas, points: pd.DataFrame) -> None:
    if (points["high"] > points["low"]).any():
        bar = Line2D([], [], **_mark_style(".75", "|", 7) | {"markeredgewidth": RANGE_LOOK["linewidth"]})
        canvas.explain(bar, "from the best run to the worst")
    if not points.dropna(subset="mean")["proved"].all():
        hollow = Line2D([], [], **_mark_style(".3", "o", MARKER_POINTS), markerfacecolor="white")
        canvas.explain(hollow, "unproved, with a whisker to its upper end")
    for kind, (marker, size, meaning) in _MARKS.items():
        if points[kind].any():
            canvas.explain(Line2D([], [], **_mark_style(".3", marker, size)), meaning)
    if len(_partly_answered(points)):
        canvas.explain(Line2D([], [], **_mark_style(".3", r"$\%$", 6)), "share of runs that answered")


def _offsets(axes: Axes, curves: list[StyledCurve]) -> list[float]:
    """Return how many points each curve is moved sideways, so that none hides another.

    A curve that touches no other stays where it is.
    """
    placed = [rows.dropna(subset=["x", "mean"]) for rows, _ in curves]
    places = np.unique(np.concatenate([rows["x"].to_numpy(float) for rows in placed]))
    low, high = np.full((2, len(curves), len(places)), np.nan)
    for own_low, own_high, rows in zip(low, high, placed, strict=True):
        at = np.searchsorted(places, rows["x"].to_numpy(float))
        own_low[at] = _on_paper(axes, rows["x"], rows["low"])[:, 1] - MARKER_POINTS / 2
        own_high[at] = _on_paper(axes, rows["x"], rows["high"])[:, 1] + MARKER_POINTS / 2
    touched = [
        ((low < top) & (bottom < high)).any(axis=1).sum() for bottom, top in zip(low, high, strict=True)
    ]
    moved = np.array(touched) > 1  # each curve touches itself
    if not moved.any():
        return [0.0] * len(curves)
    room = np.diff(_on_paper(axes, places, np.ones(len(places)))[:, 0]).min(initial=np.inf)
    widest = min(WIDEST_GROUP, WIDEST_SHARE * inches_across(axes) * 72)
    step = min(np.clip(room / moved.sum(), NARROWEST_STEP, WIDEST_STEP), widest / moved.sum())
    return np.where(moved, step * (moved.cumsum() - (moved.sum() + 1) / 2), 0).tolist()


def _on_paper(axes: Axes, x: Any, y: Any) -> np.ndarray:
    """Return where these data lie in the figure, in points."""
    return axes.transData.transform(np.column_stack([x, y]).astype(float)) * 72 / axes.figure.dpi


def _draw(axes: Axes, points: pd.DataFrame, style: dict[str, Any], offset: float) -> None:
    # A solver without the swept parameter is the same all along the axis.
    for level in points.loc[points["x"].isna(), "mean"].dropna():
        axes.axhline(level, **varied(style, marker=""))
    if len(points) and points["x"].isna().all():
        return
    points = points.dropna(subset="x").sort_values("x")
    x, mean, low, high, upper = (
        points[name].to_numpy(float) for name in ("x", "mean", "low", "high", "upper")
    )
    # Only the drawing moves. The line's data stay true, for those who read them.
    moved = axes.transData + ScaledTranslation(offset / 72, 0, axes.figure.dpi_scale_trans)
    colour = style["color"]
    axes.plot(x, mean, transform=moved, **style)
    if (high > low).any():
        axes.vlines(x, low, high, colour, transform=moved, zorder=1.8, **RANGE_LOOK)
    unproved = ~points["proved"].to_numpy(bool) & ~np.isnan(mean)
    if unproved.any():
        x, mean, upper = x[unproved], mean[unproved], upper[unproved]
        axes.vlines(x, mean, upper, colour, transform=moved, linewidth=0.7)
        axes.plot(x, upper, transform=moved, **varied(style, linestyle="", marker="_", label="_upper"))
        hollow = varied(style, linestyle="", markerfacecolor="white", label="_unproved")
        axes.plot(x, mean, transform=moved, **hollow)
    for point in _partly_answered(points).itertuples():
        axes.annotate(
            f"{in_percent(point.answered)}%",
            (point.x, point.mean),
            xytext=(offset, 4),
            textcoords="offset points",
            ha="center",
            color=colour,
            fontsize=6,
        )


def _partly_answered(points: pd.DataFrame) -> pd.DataFrame:
    return points[points["answered"] < 1].dropna(subset=["x", "mean"])


def _mark_style(colour: str, marker: str, size: float) -> dict[str, Any]:
    edge = 0.3 if marker.startswith("$") else 1
    return {"color": colour, "marker": marker, "markersize": size, "markeredgewidth": edge, "linestyle": ""}


def _mark_missing(axes: Axes, curves: list[StyledCurve]) -> None:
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
