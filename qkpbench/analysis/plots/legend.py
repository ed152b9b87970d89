"""A plot's legend: first the curves, and then what the marks mean."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.legend import Legend

from qkpbench.analysis.plots.lettering import SMALL_POINTS, width_of

SAMPLE = 0.42  # inches, of an entry's sample with the space around it
MOST_COLUMNS = 6
_LOOK: dict[str, Any] = {
    "frameon": False,
    "fontsize": SMALL_POINTS,
    "borderaxespad": 0,
    "borderpad": 0.2,
    "handlelength": 2.2,
    "handletextpad": 0.6,
    "columnspacing": 1.2,
    "labelspacing": 0.3,
}


class Entry(NamedTuple):
    handle: Artist
    text: str


def columns_within(entries: Sequence[Entry], room: float) -> int:
    """Return the fewest columns that give the fewest rows in `room` inches, or 0 if not even one fits."""
    widths = [width_of(entry.text) + SAMPLE for entry in entries]
    # A legend fills column by column, and each column is as wide as its longest label.
    fitting = [
        count
        for count in range(1, min(MOST_COLUMNS, len(entries)) + 1)
        if sum(column.max() for column in np.array_split(widths, count)) <= room
    ]
    return min(fitting, key=lambda count: math.ceil(len(entries) / count), default=0)


def add_legend(
    figure: Figure, entries: Sequence[Entry], columns: int, loc: Any, anchor: tuple[float, float]
) -> Legend:
    """Add a legend whose point `loc` lies at `anchor`, in inches."""
    handles, texts = zip(*entries, strict=True)
    legend = figure.legend(handles, texts, loc=loc, ncols=max(columns, 1), **_LOOK)
    legend.set_bbox_to_anchor(anchor, figure.dpi_scale_trans)
    for text in legend.get_texts():
        text.set_linespacing(1.1)
    return legend
