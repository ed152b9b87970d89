"""Which runs go into which panel, and the colours, markers and dashes that tell their curves apart."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.measures import COUNTED_KINDS
from qkpbench.analysis.plots.canvas import Canvas, NothingToShow
from qkpbench.analysis.sweep import along, names_without, with_size

MOST_PANELS = 12
# From the colour-blind-safe sets of Okabe and Ito and of Paul Tol, without the pale ones.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#E69F00"),
    *("#332288", "#999933", "#882255", "#117733", "#AA4499", "#EE6677"),
)
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", ">", "p", "*", "h", "d")
DASHES = ("-", "--", "-.", ":")
MARKER_POINTS = 3.8


def varied(style: Mapping[str, Any], **changes: Any) -> dict[str, Any]:
    return {**style, **changes}


class Styles:
    """The style of each curve of `runs`, which is that of its first solver's place in the study."""

    def __init__(self, places: Mapping[str, int], runs: pd.DataFrame, by: str = "solver") -> None:
        self._groups = dict(iter(runs.groupby(by, sort=False)))
        self._places = {name: places[group["solver"].iloc[0]] for name, group in self._groups.items()}
        self.names = list(self._groups)

    def in_order(self, table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
        """Return each curve of the table with its rows, in the order of the legend."""
        curves = dict(iter(table.groupby("curve", sort=False)))
        return [(name, curves[name]) for name in self.names if name in curves]

    def marker(self, name: str) -> dict[str, Any]:
        place = self._places[name]
        marker = MARKERS[place % len(MARKERS)]
        return {
            "color": COLOURS[place % len(COLOURS)],
            "marker": marker,
            "markersize": MARKER_POINTS * (0.85 if marker in "sD" else 1),  # those two look larger
            "markeredgewidth": 0.7,
        }

    def line(self, name: str, joined: bool = True) -> dict[str, Any]:
        return self.marker(name) | {"linestyle": "-" if joined else "", "linewidth": 0.9}

    def described(self, name: str, timed: bool = False) -> str:
        """The name, with the runs that were skipped or went wrong."""
        runs = self._groups[name]
        kinds = list(COUNTED_KINDS)
        notes = []
        largest = runs.loc[~runs["skipped"], "n"].max()
        if runs.loc[runs["skipped"], "n"].min() > largest:
            kinds.remove("skipped")
            notes.append(f"up to n = {int(largest)}")
        notes += [f"{count} {kind}" for kind, count in runs[kinds].sum().items() if count]
        if timed and runs["timed_elsewhere"].any():
            notes.append("timed elsewhere")
        return f"{name} ({', '.join(notes)})" if notes else name

    def add_keys(self, canvas: Canvas, timed: bool = False, joined: bool = True) -> None:
        for name in self.names:
            canvas.key(Line2D([], [], **self.line(name, joined)), self.described(name, timed))


class StyledCurve(NamedTuple):
    """One curve's rows, and how to draw them."""

    rows: pd.DataFrame
    style: dict[str, Any]


def sample_of(data: Data) -> pd.DataFrame:
    if not len(data.sample):
        raise NothingToShow("All instances are the finds of hunts, which are in no mean.")
    if not data.sample["answered"].any():
        raise NothingToShow("No run gave an answer.")
    return data.sample


def pooled(runs: pd.DataFrame, canvas: Canvas, what: str = "series pooled") -> pd.DataFrame:
    """Where the panels would be too many, each holds a family, or one holds everything."""
    if canvas.shared or runs["panel"].nunique() <= MOST_PANELS:
        return runs
    family = runs["family"] if runs["family"].nunique() <= MOST_PANELS else pd.Series("all", runs.index)
    sizes = runs["panel"].groupby(family).transform("nunique")
    return runs.assign(panel=runs["panel"].mask(sizes > 1, family + " (" + sizes.astype(str) + f" {what})"))


def in_order_of_size(runs: pd.DataFrame, x: str, labels: Labels) -> pd.DataFrame:
    """Sort each series by size, and with it its panels. Files come by name, which puts 1000 before 200."""
    series, _ = names_without(runs, x, labels)
    return runs.iloc[np.lexsort([runs["size"], pd.factorize(series)[0]])]


def by_size(runs: pd.DataFrame, canvas: Canvas, labels: Labels) -> pd.DataFrame:
    """A panel for each series and size, since times at different sizes do not mix.

    Where those are too many, only the largest size of each series is kept. The sizes of a lone series,
    such as a collection of files, are pooled instead.
    """
    runs = in_order_of_size(along(runs, "n", labels), "n", labels)
    if runs.groupby(["series", "size"]).ngroups > MOST_PANELS and runs["series"].nunique() > 1:
        runs = runs[runs["size"] == runs.groupby("series")["size"].transform("max")]
    what = "series at their largest n" if runs["series"].nunique() > 1 else "sizes pooled"
    return pooled(runs.assign(panel=with_size(runs)), canvas, what)


def curves_by_axes(
    table: pd.DataFrame,
    styles: Styles,
    canvas: Canvas,
    timed: bool = False,
    joined: bool = True,
    height: float = 0,
) -> Iterator[tuple[Axes, pd.DataFrame, list[StyledCurve]]]:
    """Each axes, with its rows of `table` and their curves. The curves are added to the legend."""
    panels = dict(iter(table.groupby("panel", sort=False)))
    styles.add_keys(canvas, timed, joined)
    if not canvas.shared or len(panels) == 1:
        for axes, rows in zip(canvas.panels(list(panels), height), panels.values(), strict=True):
            yield (
                axes,
                rows,
                [_styled(name, own, styles, canvas, joined) for name, own in styles.in_order(rows)],
            )
        return
    # In one axes, the colour tells the solver, and the marker and dashes tell the series.
    drawn = []
    for place, (panel, rows) in enumerate(panels.items()):
        look: dict[str, Any] = {
            "marker": MARKERS[place % len(MARKERS)],
            "linestyle": DASHES[place % len(DASHES)] if joined else "",
        }
        canvas.key(Line2D([], [], color=".4", linewidth=0.9, markersize=4, **look), panel)
        for name, own in styles.in_order(rows):
            label = canvas.text(f"{name} on {panel}")
            drawn.append(StyledCurve(own, styles.line(name) | look | {"label": label}))
    yield canvas.panels([""])[0], table, drawn


def _styled(name: str, rows: pd.DataFrame, styles: Styles, canvas: Canvas, joined: bool) -> StyledCurve:
    return StyledCurve(rows, styles.line(name, joined) | {"label": canvas.text(name)})
