"""The headline: each solver's mean ratio, beside the curves of theory."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.curves import Curves, has_points_to_compare
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.scales import ratio_axis
from qkpbench.analysis.plots.theory import HIDDEN, Theory
from qkpbench.analysis.tables.growth import is_worth_comparing

CAPTION = (
    "A point is a geometric mean over the runs that answered, and 1 is optimal. Curves that would hide each"
    " other are drawn a little apart sideways."
)
FAR_FROM_OPTIMAL = 1.5  # below this ratio, the gap shows the same more clearly


def applies(data: Data) -> bool:
    ratios = np.exp(data.sample["log_ratio_lower"].dropna())
    if not len(ratios) or not has_points_to_compare(data):
        return False
    return is_worth_comparing(data) or bool(ratios.max() >= FAR_FROM_OPTIMAL)


def draw(data: Data, canvas: Canvas) -> Figure:
    curves = Curves(data, canvas, "log_ratio_lower")
    theory = Theory(curves.runs if data.view.x == "n" else curves.runs[:0], curves.styles)

    def set_y_axis(axes: Axes, points: pd.DataFrame) -> None:
        bounds = theory.draw(axes, points["n"].max() if curves.side_by_side else None)
        ratio_axis(axes, "y", np.nanmax([points["high"].max(), points["upper"].max(), bounds]))

    theory.add_keys(canvas)
    curves.draw(set_y_axis)
    theory.note_the_constant(canvas)
    return canvas.finish(curves.xlabel, "optimum / value")


def remarks(data: Data) -> Iterator[str]:
    yield caveats.certainty(data.sample)
    yield from caveats.about_ratios(data)
    if data.view.x == "n" and data.has_theory:
        yield f"Each bound omits a {HIDDEN}, so a ratio may lie above its curve."


PLOT = Plot("ratio", "The ratio of the optimum to each solver's value", CAPTION, applies, draw, remarks)
