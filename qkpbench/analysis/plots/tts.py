"""Time to solution, as papers on annealers and Ising machines report it."""

from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.curves import Curves, has_points_to_compare
from qkpbench.analysis.plots.plot import Plot
from qkpbench.analysis.plots.scales import seconds_axis

CAPTION = (
    "TTS99 is how long a solver must sample to reach the best known value with a chance of 99%. A point is"
    " the median over the instances, which is infinite if half of them have no hit."
)


def applies(data: Data) -> bool:
    """Where every instance is either always or never hit, the time to solution is just the running time."""
    timed = data.sample[data.sample["seconds"].notna()]
    success = timed.groupby(["solver", "digest"])["success"].mean()
    return bool(success.between(0, 1, inclusive="neither").any()) and has_points_to_compare(data)


def draw(data: Data, canvas: Canvas) -> Figure:
    curves = Curves(data, canvas, "tts99")
    curves.draw(lambda axes, points: seconds_axis(axes, points["mean"].to_numpy()))
    return canvas.finish(curves.xlabel, "TTS99 (seconds)")


PLOT = Plot("tts", "Time to solution", CAPTION, applies, draw, caveats.about_times)
