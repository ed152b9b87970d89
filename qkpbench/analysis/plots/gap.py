"""The gap in percent, which separates solvers whose ratios are all near 1."""

from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.curves import Curves, has_points_to_compare
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.scales import gap_axis

CAPTION = (
    "The gap is 100 (best known − value) / best known, and a point is its mean, in which a failed run has"
    " 100%. Where gaps differ widely, the axis is logarithmic but for its lowest part, which holds 0."
)


def applies(data: Data) -> bool:
    return has_points_to_compare(data) and bool((data.sample["gap_percent"] > 0).any())


def draw(data: Data, canvas: Canvas) -> Figure:
    curves = Curves(data, canvas, "gap_percent")
    curves.draw(lambda axes, points: gap_axis(axes, points["mean"].to_numpy(), points["high"].max()))
    return canvas.finish(curves.xlabel, "gap (%)")


PLOT = Plot("gap", "The gap to the best known value", CAPTION, applies, draw, caveats.warnings_on_values)
