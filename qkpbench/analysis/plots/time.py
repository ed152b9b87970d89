"""Running time along the experiment's axis."""

from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.curves import Curves, has_points_to_compare
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.scales import seconds_axis

CAPTION = (
    "This is the time until a solver ends, so it does not say who is faster to a value. A run that fails or"
    " has the value 0 makes it infinite."
)


def applies(data: Data) -> bool:
    return has_points_to_compare(data) and bool(data.sample["log_seconds"].lt(float("inf")).any())


def draw(data: Data, canvas: Canvas) -> Figure:
    curves = Curves(data, canvas, "log_shifted")
    curves.draw(lambda axes, points: seconds_axis(axes, points[["low", "high"]].to_numpy()))
    return canvas.finish(curves.xlabel, "seconds")


PLOT = Plot("time", "Running time", CAPTION, applies, draw, caveats.about_times)
