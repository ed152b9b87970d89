"""Draw and save a plot. Its canvas is a grid of panels as wide as a page's text, or a user's own axes."""

import math
import re
import textwrap
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qkpbench.analysis.data import Data
from qkpbench.analysis.registry import PlotEntry, files_of_plot
from qkpbench.analysis.typeset import latex
from qkpbench.core.atomic import replacing

# All lengths are in inches.
WIDTH, MOST_HEIGHT = 345 / 72.27, 7.0  # the text of LaTeX's `article`, less the room for a caption
LINE = 0.135  # of text
KEY = 0.45  # the sample in a legend, with the space around it
LEGEND_POINTS = 7.5
DPI = 200
MOST_KEYS = 36  # in a legend
THEME: dict[Any, Any] = {
    "font.family": "STIXGeneral",  # it comes with matplotlib, suits a paper, and is quick to embed
    "mathtext.fontset": "stix",
    "mathtext.default": "regular",
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 3,
    "axes.titley": 1.0,  # a fixed place spares matplotlib the search for one
    "axes.edgecolor": ".6",
    "axes.linewidth": 0.6,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,
    "pdf.fonttype": 42,
}
_EMPTY = "qkpbench: nothing to show"  # the title in the metadata of such a picture


class NothingToShow(Exception):
    """The experiment has nothing for this plot. The message says why."""


class Canvas:
    def __init__(self, ax: Axes | None = None) -> None:
        self._user_axes = ax
        self._axes: list[Axes] = []
        self._keys: list[tuple[Artist, str]] = []

    @property
    def shared(self) -> bool:
        """Whether all series go into the user's one axes."""
        return self._user_axes is not None

    def text(self, label: str, width: int = 0) -> str:
        """Escape a user's label, so that it is no formula. Given a `width`, also wrap it for display."""
        if width:
            label = wrap(label if self.shared else drawable(label), width)
        return label.replace("$", r"\$")

    def panels(self, titles: Sequence[str], height: float = 0) -> list[Axes]:
        if self._user_axes is not None:
            return [self._user_axes] * len(titles)
        self._columns = min(len(titles), 2) if len(titles) <= 6 else 3
        self._height = height or (2.3, 1.4, 1.1)[self._columns - 1]
        self._figure = Figure(figsize=(WIDTH, MOST_HEIGHT), dpi=DPI)
        for title in titles:
            axes = self._figure.add_axes((0.1, 0.1, 0.8 / self._columns, self._height / MOST_HEIGHT))
            axes.set_title(self.text(title, (84, 38, 24)[self._columns - 1]), linespacing=1.1)
            axes.grid(color=".92", linewidth=0.5)
            axes.tick_params(length=0, pad=2.5, labelsize=7.5, labelfontfamily=THEME["font.family"])
            axes.set_axisbelow(True)
            self._axes.append(axes)
        return self._axes

    def key(self, handle: Artist, label: str, formula: str = "") -> None:
        """Add an entry to the legend."""
        self._keys.append((handle, formula + self.text(label, 76)))

    def finish(self, xlabel: str, ylabel: str) -> Figure:
        keys = self._keys
        if len(keys) > MOST_KEYS:
            keys = [*keys[:MOST_KEYS], (Line2D([], [], linestyle=""), f"and {len(keys) - MOST_KEYS} more")]
        handles, labels = [handle for handle, _ in keys], [label for _, label in keys]
        if self._user_axes is not None:
            self._user_axes.set(xlabel=xlabel, ylabel=ylabel)
            self._user_axes.legend(handles, labels, fontsize="small")
            figure = self._user_axes.figure.figure  # the whole figure, also where the axes lie in a subfigure
            assert isinstance(figure, Figure)
            return figure
        for place, axes in enumerate(self._axes):
            axes.set_xlabel(xlabel if place >= len(self._axes) - self._columns else "", labelpad=2)
            axes.set_ylabel("" if place % self._columns else ylabel, labelpad=3)
        self._lay_out(handles, labels, bool(ylabel))
        return self._figure

    def _lay_out(self, handles: list[Artist], labels: list[str], has_ylabel: bool) -> None:
        """Place the panels over the legend. Matplotlib's layout engines would triple the time of a plot."""
        figure, columns = self._figure, self._columns
        renderer = FigureCanvasAgg(figure).get_renderer()
        font = font_manager.FontProperties(size=LEGEND_POINTS)
        widths = [
            max(renderer.get_text_width_height_descent(line, font, False)[0] for line in _lines(label)) / DPI
            for label in labels
        ]
        # A legend fills column by column, and each column is as wide as its longest label.
        across = max(
            count
            for count in range(1, min(5, len(labels)) + 1)
            if count == 1 or sum(part.max() + KEY for part in np.array_split(widths, count)) <= WIDTH
        )
        spacing = {"handlelength": 2.4, "handletextpad": 0.6, "columnspacing": 1.2, "labelspacing": 0.3}
        legend = figure.legend(
            handles,
            labels,
            loc="lower center",
            ncols=across,
            frameon=False,
            prop=font,
            borderaxespad=0,
            **spacing,
        )
        for text in legend.get_texts():
            text.set_linespacing(1.1)
        box = legend.get_window_extent(renderer)
        ticks = [label for axes in self._axes for label in axes.get_yticklabels()]
        left = 0.08 + max((label.get_window_extent(renderer).width for label in ticks), default=0) / DPI
        title = LINE * max(len(axes.get_title().splitlines()) for axes in self._axes) + 0.06
        rows, below = math.ceil(len(self._axes) / columns), box.height / DPI + LINE + 0.08
        margins = title + LINE + 0.05
        row = max(min(self._height + margins, (MOST_HEIGHT - below) / rows), margins + 0.6)
        height = below + rows * row
        start = 0.16 if has_ylabel else 0
        cell = (WIDTH - start - 0.1) / columns
        figure.set_size_inches(WIDTH, height)
        for place, axes in enumerate(self._axes):
            x, y = start + place % columns * cell + left, height - (place // columns + 1) * row + LINE + 0.05
            axes.set_position((x / WIDTH, y / height, (cell - left - 0.04) / WIDTH, (row - margins) / height))

    def explain_absence(self, reason: str) -> Figure:
        """A figure that holds only the reason why it is empty."""
        if self._user_axes is None:
            figure = Figure(figsize=(WIDTH, 0.5), dpi=DPI)
            figure.text(0.5, 0.5, self.text(reason, 80), ha="center", va="center", color=".4")
            return figure
        self._user_axes.text(
            0.5, 0.5, self.text(reason, 40), ha="center", transform=self._user_axes.transAxes
        )
        whole = self._user_axes.figure.figure
        assert isinstance(whole, Figure)
        return whole


def _lines(label: str) -> list[str]:
    """The lines of a label, without the marks of a formula."""
    return re.sub(r"^\$n\^\{(.*?)\}\$", r"n\1", label).split("\n")


def wrap(text: str, width: int) -> str:
    """Labels have few spaces, so they also break after commas."""
    room = latex.width(text)
    if room > 0.55 * len(text):  # the letters are wider than usual
        width = max(6, round(width * 0.55 * len(text) / room))
    lines = textwrap.wrap(
        text.replace(",", ",\t"), width, expand_tabs=False, replace_whitespace=False, max_lines=4
    )
    return "\n".join(lines).replace("\t", "")


@cache
def _glyphs() -> frozenset[int]:
    return frozenset(font_manager.get_font(font_manager.findfont(THEME["font.family"])).get_charmap())


def drawable(text: str) -> str:
    """The text, with a code such as U+65E5 for each character that the font would draw as a box."""
    return "".join(
        each if each.isascii() or ord(each) in _glyphs() else f"(U+{ord(each):04X})" for each in text
    )


def draw(plot: PlotEntry, data: Data, ax: Axes | None = None) -> Figure:
    """A plot with nothing to show says why. A user's axes keep the user's theme."""
    canvas = Canvas(ax)
    with mpl.rc_context(THEME if ax is None else {}):
        try:
            return plot.module.draw(data, canvas)
        except NothingToShow as reason:
            return canvas.explain_absence(str(reason))


def save(plot: PlotEntry, data: Data, folder: Path) -> None:
    figure = draw(plot, data)
    title = {"Title": plot.title if figure.axes else _EMPTY}
    for file in files_of_plot(plot):
        suffix = file.rpartition(".")[2]
        metadata = title | ({"CreationDate": None} if suffix == "pdf" else {})
        with mpl.rc_context(THEME), replacing(folder / file) as scratch:
            figure.savefig(scratch, format=suffix, dpi=DPI, metadata=metadata)


def saved_picture(plot: PlotEntry, folder: Path) -> bytes | None:
    """The plot's PNG file, unless it has nothing to show."""
    picture = (folder / files_of_plot(plot)[0]).read_bytes()
    return None if _EMPTY.encode() in picture else picture
