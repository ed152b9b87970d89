"""What a plot is, and how it is drawn and saved."""

from collections.abc import Callable, Iterable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qkpbench.analysis.data import Data
from qkpbench.analysis.files import files_of_plot
from qkpbench.analysis.plots.canvas import DPI, Canvas, NothingToShow
from qkpbench.analysis.plots.lettering import SMALL_POINTS
from qkpbench.analysis.typeset.font import FONT
from qkpbench.core.atomic import replacing

# It applies on top of matplotlib's defaults, so that no matplotlibrc can change or break a plot.
THEME: dict[Any, Any] = {
    "font.family": FONT,
    "mathtext.fontset": "stix",
    "mathtext.default": "regular",  # each further font would have to be embedded too
    "font.size": 8,
    "text.hinting": "no_hinting",  # so that a text is as wide in the PNG as in the PDF
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.titley": 1.0,  # a fixed place spares matplotlib the search for one
    "axes.edgecolor": ".6",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": ".92",
    "grid.linewidth": 0.5,
    "xtick.bottom": False,
    "ytick.left": False,
    **{f"{axis}tick.major.size": 0 for axis in "xy"},
    **{f"{axis}tick.major.pad": 2.5 for axis in "xy"},
    **{f"{axis}tick.labelsize": SMALL_POINTS for axis in "xy"},
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
}


class Plot(NamedTuple):
    name: str
    title: str
    caption: str
    applies: Callable[[Data], bool]  # whether it says something about an experiment
    draw: Callable[[Data, Canvas], Figure]  # may raise `NothingToShow`
    remarks: Callable[[Data], Iterable[str]]  # sentences beside it in the report


def figure_of(plot: Plot, data: Data, ax: Axes | None = None) -> Figure:
    """A plot with nothing to show says why. A user's axes keep the user's theme."""
    canvas = Canvas(ax)
    with style.context(THEME, after_reset=True) if ax is None else nullcontext():
        try:
            return plot.draw(data, canvas)
        except NothingToShow as reason:
            return canvas.explain_absence(str(reason))


def save(plot: Plot, data: Data, folder: Path) -> bool:
    """Write the plot's files into an experiment's folder. Return whether it had something to show."""
    figure, title = figure_of(plot, data), {"Title": plot.title}
    png, pdf = files_of_plot(plot.name)
    with style.context(THEME, after_reset=True):
        with replacing(folder / png) as scratch:
            figure.savefig(scratch, format="png", dpi=DPI, metadata=title, pil_kwargs={"compress_level": 3})
        with replacing(folder / pdf) as scratch:
            figure.savefig(scratch, format="pdf", dpi=DPI, metadata=title | {"CreationDate": None})
    return bool(figure.axes)
