"""The headline: each solver's mean ratio, beside the curves of theory."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.curves import Curves
from qkpbench.analysis.plots.panels import varied
from qkpbench.analysis.plots.scales import ratio_axis
from qkpbench.analysis.plots.theory import Theory

CAPTION = "A point is a geometric mean over the runs that answered, and 1 is optimal."


def draw(data: Data, canvas: Canvas) -> Figure:
    curves = Curves(data, canvas, "log_ratio_lower")
    theory = Theory(curves.runs if curves.along_n else curves.runs[:0], curves.styles)
    for axes, points, drawn in curves.draw():
        for curve in drawn:
            draw_intervals(axes, *curve)
        ratio_axis(axes, "y", np.nanmax([points["high"].max(), points["upper"].max(), theory.draw(axes)]))
    add_interval_key(canvas, curves.points)
    theory.add_keys(canvas)
    return canvas.finish(curves.xlabel, "optimum / value")


def draw_intervals(axes: Axes, points: pd.DataFrame, style: dict[str, Any]) -> None:
    """Where the optimum is not proved, hollow the marker and raise a bar to the ratio's upper end."""
    unproved = ~points["proved"].to_numpy() & points["x"].notna().to_numpy()
    if unproved.any():
        x, lower, upper = (points[name].to_numpy(float)[unproved] for name in ("x", "mean", "upper"))
        axes.vlines(x, lower, upper, color=style["color"], linewidth=0.7)
        axes.plot(x, upper, "_", color=style["color"], markersize=style["markersize"], markeredgewidth=0.7)
        axes.plot(x, lower, **varied(style, linestyle="", markerfacecolor="white", label="_unproved"))


def add_interval_key(canvas: Canvas, points: pd.DataFrame) -> None:
    if not points["proved"].all():
        hollow = Line2D([], [], color=".3", marker="o", markersize=4, linestyle="", markerfacecolor="white")
        canvas.key(hollow, "unproved: the ratio lies on the bar")


def remarks(data: Data) -> Iterator[str]:
    yield caveats.certainty(data.sample)
    yield from caveats.about_ratios(data)
    if data.view.x == "n" and (data.sample["theory_kind"] != "").any():
        yield "The curves of theory omit constant and logarithmic factors, so a ratio may lie above them."
