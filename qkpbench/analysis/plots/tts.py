"""Time to solution, as papers on annealers and Ising machines report it."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots.canvas import Canvas
from qkpbench.analysis.plots.curves import Curves
from qkpbench.analysis.plots.scales import seconds_axis

CAPTION = (
    "TTS99 is how long a solver must sample to reach the best known value with a chance of 99%. A point is"
    " the median over the instances, which is infinite if half of them have no hit."
)


def draw(data: Data, canvas: Canvas) -> Figure:
    curves = Curves(data, canvas, "tts99")
    for axes, points, _ in curves.draw():
        seconds_axis(axes, points["mean"].to_numpy())
    return canvas.finish(curves.xlabel, "TTS99 (seconds)")


def remarks(data: Data) -> Iterator[str]:
    yield from caveats.about_times(data)
