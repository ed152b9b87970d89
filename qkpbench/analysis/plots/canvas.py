"""What a plot is drawn on: a grid of panels as wide as a page's text, or a user's own axes."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qkpbench.analysis.plots.legend import SAMPLE, Entry, add_legend, columns_within
from qkpbench.analysis.plots.lettering import SMALL_POINTS, escaped, width_of, wrap
from qkpbench.analysis.typeset.font import FONT, drawable

# All lengths are in inches.
WIDTH, MOST_HEIGHT = 345 / 72.27, 7.0  # the text of LaTeX's `article`, less the room for a caption
LINE = 0.135  # of text
TICK_GAP = 0.04  # between two numbers of an axis
DPI = 200
MOST_KEYS = 36  # in a legend


class NothingToShow(Exception):
    """The experiment has nothing for this plot. The message says why."""


class _Key(NamedTuple):
    handle: Artist
    label: str
    formula: str = ""  # in mathtext; it comes before the label


class Canvas:
    def __init__(self, ax: Axes | None = None) -> None:
        self._user_axes = ax
        self._axes: list[Axes] = []
        self._with_names: list[Axes] = []  # the x axis of any other has numbers
        self._curves: list[_Key] = []
        self._explanations: list[_Key] = []
        self._notes: list[str] = []

    @property
    def shared(self) -> bool:
        """Whether all series go into the user's one axes."""
        return self._user_axes is not None

    def text(self, label: str, room: float = 0) -> str:
        """Escape a user's label, so that it is no formula. Given its `room`, also wrap it for display."""
        if room:
            label = wrap(label if self.shared else drawable(label), room)
        return escaped(label)

    def panels(self, titles: Sequence[str], height: float = 0) -> list[Axes]:
        if self._user_axes is not None:
            return [self._user_axes] * len(titles)
        self._columns = min(len(titles), 2) if len(titles) <= 6 else 3
        self._height = height or (2.3, 1.5, 1.1)[self._columns - 1]
        self._figure = Figure(figsize=(WIDTH, MOST_HEIGHT), dpi=DPI)
        for title in titles:
            axes = self._figure.add_axes((0.1, 0.1, 0.82 / self._columns, self._height / MOST_HEIGHT))
            axes.set_title(self.text(title, 0.74 * WIDTH / self._columns), linespacing=1.1)
            axes.tick_params(labelfontfamily=FONT)  # ticks may be made later, outside the theme
            self._axes.append(axes)
        return self._axes

    def keep_all_ticks(self, axes: Axes) -> None:
        """Say that the x axis has names. Unlike numbers, none of them may be left out."""
        self._with_names.append(axes)

    def key(self, handle: Artist, label: str) -> None:
        """Name a curve in the legend."""
        self._curves.append(_Key(handle, label))

    def explain(self, handle: Artist, label: str, formula: str = "") -> None:
        """Say in the legend what a mark means, unless that is said already."""
        if not any((key.label, key.formula) == (label, formula) for key in self._explanations):
            self._explanations.append(_Key(handle, label, formula))

    def note(self, sentence: str) -> None:
        """Add a sentence at the foot of the plot, unless it is there already."""
        if sentence not in self._notes:
            self._notes.append(sentence)

    def finish(self, xlabel: str, ylabel: str) -> Figure:
        if len(self._curves) > MOST_KEYS:
            self._curves[MOST_KEYS:] = [_Key(_blank(), f"and {len(self._curves) - MOST_KEYS} more")]
        if self._user_axes is not None:
            notes = [_Key(_blank(), note) for note in self._notes]
            entries = self._entries([*self._curves, *self._explanations, *notes], 0.6 * WIDTH)
            self._user_axes.set(xlabel=xlabel, ylabel=ylabel)
            if entries:
                self._user_axes.legend(*zip(*entries, strict=True), fontsize="small")
            return _whole_figure(self._user_axes)
        for place, axes in enumerate(self._axes):
            axes.set_xlabel(xlabel if place >= len(self._axes) - self._columns else "")
            axes.set_ylabel("" if place % self._columns else ylabel)
        self._lay_out(bool(xlabel), bool(ylabel))
        return self._figure

    def _entries(self, keys: list[_Key], room: float) -> list[Entry]:
        """Formulas get lines of their own, unless each fits beside its label."""
        texts = [self.text(key.label, room) for key in keys]
        widths = [
            width_of(key.formula) + width_of(f" {text}")
            for key, text in zip(keys, texts, strict=True)
            if key.formula
        ]
        separator = " " if max(widths, default=0) <= room else "\n"
        return [
            Entry(key.handle, key.formula + separator + text if key.formula else text)
            for key, text in zip(keys, texts, strict=True)
        ]

    def _lay_out(self, has_xlabel: bool, has_ylabel: bool) -> None:
        """Place the panels and the legend. Matplotlib's layout engines would triple the time of a plot."""
        columns, rows = self._columns, math.ceil(len(self._axes) / self._columns)
        left = 0.1 + max(map(width_of, self._tick_labels("y")), default=0)
        above = 0.06 + LINE * max(len(axes.get_title().splitlines()) for axes in self._axes)
        under = 0.04 + LINE * max((len(text.splitlines()) for text in self._tick_labels("x")), default=0)
        start = LINE + 0.03 if has_ylabel else 0
        cell, row = (WIDTH - start - 0.08) / columns, self._height + above + under

        below = self._add_notes()
        beside = self._entries_for_free_cell(cell, min(row, (MOST_HEIGHT - below - LINE) / rows))
        if not beside:
            below = self._add_legends_below(below)
        below += LINE + 0.02 if has_xlabel else 0.06
        row = max(min(row, (MOST_HEIGHT - below) / rows), above + under + 0.6)
        wide, tall, height = cell - left - 0.04, row - above - under, below + rows * row

        self._figure.set_size_inches(WIDTH, height)
        for place, axes in enumerate(self._axes):
            x, y = start + place % columns * cell + left, height - (place // columns + 1) * row + under
            axes.set_position((x / WIDTH, y / height, wide / WIDTH, tall / height))
            if axes not in self._with_names:
                _thin_out_numbers(axes)
            # At fixed places, so that matplotlib need not measure every tick again.
            axes.xaxis.set_label_coords(0.5, -(under + 0.01) / tall)
            axes.yaxis.set_label_coords(-(left - 0.01) / wide, 0.5)
        if beside:
            centre = WIDTH - cell / 2 - 0.06, below + (row - LINE) / 2
            add_legend(self._figure, beside, 1, "center", centre)

    def _tick_labels(self, which: str) -> list[str]:
        axis_of_each = [axes.xaxis if which == "x" else axes.yaxis for axes in self._axes]
        return [text for axis in axis_of_each for text in _labels_of(axis)]

    def _add_notes(self) -> float:
        """Return the height that the notes take."""
        text = "\n".join(self.text(note, WIDTH - 0.1) for note in self._notes)
        if not text:
            return 0.02
        figure = self._figure
        place = {"ha": "center", "va": "bottom", "transform": figure.dpi_scale_trans}
        notes = figure.text(WIDTH / 2, 0.02, text, place, size=SMALL_POINTS)
        return 0.05 + notes.get_window_extent(FigureCanvasAgg(figure).get_renderer()).height / DPI

    def _entries_for_free_cell(self, width: float, height: float) -> list[Entry]:
        """Return the legend's entries if the grid has a free cell that holds them all, and else none."""
        if len(self._axes) % self._columns == 0:
            return []
        entries = self._entries([*self._curves, *self._explanations], width - SAMPLE + 0.1)
        lines = sum(len(entry.text.splitlines()) for entry in entries)
        return entries if (lines + 1) * LINE <= height and columns_within(entries, width + 0.1) else []

    def _add_legends_below(self, height: float) -> float:
        """Add the curves above the explanations, unless one row holds both. Return where they end."""
        blocks = [self._entries(keys, WIDTH - SAMPLE) for keys in (self._curves, self._explanations) if keys]
        together = [entry for block in blocks for entry in block]
        if blocks and columns_within(together, WIDTH) == len(together):
            blocks = [together]
        renderer = FigureCanvasAgg(self._figure).get_renderer()
        for block in reversed(blocks):
            columns = columns_within(block, WIDTH)
            legend = add_legend(self._figure, block, columns, "lower center", (WIDTH / 2, height))
            height += legend.get_window_extent(renderer).height / DPI + 0.03
        self._figure.legends.reverse()  # the curves come first
        return height

    def explain_absence(self, reason: str) -> Figure:
        """A figure that holds only the reason why it is empty."""
        if self._user_axes is None:
            figure = Figure(figsize=(WIDTH, 0.5), dpi=DPI)
            figure.text(0.5, 0.5, self.text(reason, 0.9 * WIDTH), ha="center", va="center", color=".4")
            return figure
        self._user_axes.text(
            0.5, 0.5, self.text(reason, 0.4 * WIDTH), ha="center", transform=self._user_axes.transAxes
        )
        return _whole_figure(self._user_axes)


def _labels_of(axis: Axis) -> list[str]:
    return axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))


def _thin_out_numbers(axes: Axes) -> None:
    """Keep every k-th number of the x axis, so that none touches the next."""
    low, high = sorted(axes.get_xlim())
    ticks = np.asarray(axes.xaxis.get_majorticklocs())
    labels = np.array(_labels_of(axes.xaxis))
    in_view = (low <= ticks) & (ticks <= high)
    ticks, labels = ticks[in_view], labels[in_view]
    centres = axes.get_xaxis_transform().transform(np.column_stack([ticks, np.zeros(len(ticks))]))[:, 0] / DPI
    reach = np.array([width_of(label) + TICK_GAP for label in labels]) / 2
    stride = 1
    while (abs(np.diff(centres[::stride])) < reach[::stride][1:] + reach[::stride][:-1]).any():
        stride += 1
    if stride > 1:
        axes.set_xticks(ticks[::stride], labels[::stride])


def _blank() -> Line2D:
    return Line2D([], [], linestyle="")


def _whole_figure(axes: Axes) -> Figure:
    """Return the figure itself, also where the axes lie in a subfigure."""
    figure = axes.figure.figure
    assert isinstance(figure, Figure)
    return figure
