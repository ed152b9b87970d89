"""Draw a scatter plot: a point for each instance and solver, and lines through their means."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.panels import DASHES, StyledCurve, Styles, varied
from qkpbench.analysis.plots.points import STRIP_LOOK, TALLEST_STRIP, add_strip, draw_points

HITS_ROW = 0.04  # as a share of the axes' height
_INSTANCE: dict[str, Any] = {"markersize": 2.6, "markeredgewidth": 0.4, "alpha": 0.8}
_TREND: dict[str, Any] = {"linewidth": 1.2, "zorder": 2.5}


def draw_instances(axes: Axes, curves: list[StyledCurve], at_best: float | None, canvas: Canvas) -> None:
    """Points at the figure `at_best` would lie in one heap, so each curve gets a row for them in a strip."""
    hits, others = [], []
    for rows, style in curves:
        # A point that is unproved stays where its whisker can be drawn.
        is_hit = (rows["mean"] == at_best) & rows["proved"]
        hits.append(StyledCurve(rows[is_hit], style | _INSTANCE))
        others.append(StyledCurve(rows[~is_hit], style | _INSTANCE))
    if any(len(rows) for rows, _ in hits):
        _draw_hits(axes, hits)
        canvas.explain(Patch(**STRIP_LOOK), "at the best known value")
    draw_points(canvas, axes, others)


def _draw_hits(axes: Axes, curves: list[StyledCurve]) -> None:
    row_height = min(HITS_ROW, TALLEST_STRIP / len(curves))
    add_strip(axes, row_height * len(curves), at_top=False)
    # In the data's coordinates the rows keep their place, should a strip at the top follow.
    to_data = axes.transAxes + axes.transData.inverted()
    for row, (rows, style) in enumerate(reversed(curves)):
        y = np.full(len(rows), to_data.transform((0, (row + 0.5) * row_height))[1])
        axes.plot(rows["x"].to_numpy(), y, **varied(style, zorder=4, label=f"_hits of {style['label']}"))


def draw_trends(axes: Axes, trends: pd.DataFrame, average: str, styles: Styles, canvas: Canvas) -> None:
    """Each curve has its own dashes, so that lines that agree stay visible."""
    for place, (curve, own) in enumerate(styles.in_order(trends.sort_values("x"))):
        look = varied(_TREND, color=styles.marker(curve)["color"], linestyle=DASHES[place % len(DASHES)])
        for _, rows in own.groupby("panel"):
            if rows["mean"].count() < 2:
                continue
            axes.plot(rows["x"].to_numpy(), rows["mean"].to_numpy(), **look, label=f"_trend of {curve}")
            canvas.explain(Line2D([], [], color=".3", **_TREND), f"{average} of nearby instances")
