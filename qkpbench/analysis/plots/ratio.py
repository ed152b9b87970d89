"""The headline: each solver's mean ratio, beside its proved factor and the curves of theory."""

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
from qkpbench.analysis.plots.theory import Factors, Theory
from qkpbench.analysis.tables.growth import is_worth_comparing

CAPTION = "A point is the geometric mean of its runs, and 1 is optimal. One failed run makes it infinite."
FAR_FROM_OPTIMAL = 1.5  # below this ratio, the gap shows the same more clearly


def applies(data: Data) -> bool:
    ratios = np.exp(data.sample["log_ratio_lower"].dropna())
    if not len(ratios) or not has_points_to_compare(data):
        return False
    return is_worth_comparing(data) or bool(ratios.max() >= FAR_FROM_OPTIMAL)


def draw(data: Data, canvas: Canvas) -> Figure:
    curves = Curves(data, canvas, "log_ratio_lower")
    theory = Theory(curves.runs if data.view.x == "n" else curves.runs[:0], curves.styles)
    factors = Factors(curves.runs[:0] if curves.scattered else curves.runs, curves.styles)

    def set_y_axis(axes: Axes, points: pd.DataFrame) -> None:
        bounds = theory.draw(axes, points["n"].max() if curves.side_by_side else None)
        factor = factors.draw(axes, points, canvas)
        ratio_axis(axes, "y", np.nanmax([points["high"].max(), points["upper"].max(), bounds, factor]))

    theory.add_keys(canvas)
    curves.draw(set_y_axis)
    theory.note_the_constant(canvas)
    return canvas.finish(curves.xlabel, "optimum / value")


PLOT = Plot(
    "ratio", "The ratio of the optimum to each solver's value", CAPTION, applies, draw, caveats.about_ratios
)
