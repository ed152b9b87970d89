"""A picture of a small instance, with some sets of items marked."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from qkpbench.core.arithmetic import Array, Number
from qkpbench.core.atomic import replacing
from qkpbench.core.errors import InputError
from qkpbench.instance import Instance
from qkpbench.solution import Evaluation, evaluate

MAX_DRAWN = 48  # items
MAX_LABELLED = 40  # pairs; with more, only the width of a line shows its profit

# The palette of Okabe and Ito, which the colour-blind can tell apart.
COLOURS = ("#009E73", "#D55E00", "#0072B2", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#B0B0B0"


def draw(instance: Instance, sets: Mapping[str, Iterable[int]], ax: Axes | None = None) -> Figure:
    """Draw the items on a circle and the pairs as lines. Each set rings its items and colours its pairs."""
    if instance.n > MAX_DRAWN:
        raise InputError(f"{instance.n:,} items are too many to draw; the limit is {MAX_DRAWN}")
    if ax is None:
        side = 6.5 if instance.n <= 16 else 10
        ax = Figure(figsize=(side, side + 1), layout="constrained").add_subplot()
    marked = {name: evaluate(instance, items) for name, items in sets.items()}
    members = [set(each.items.tolist()) for each in marked.values()]
    graph = instance.to_networkx()
    # Items of the same sets stand side by side, so that each set is an arc with its pairs close to it.
    order = sorted(
        graph, key=lambda item: ([item not in each for each in members], graph.nodes[item]["weight"])
    )
    places = _on_a_circle(order)
    _draw_pairs(ax, graph, places, members)
    _draw_items(ax, instance, graph, places, members)
    _add_legend(ax, instance, marked)
    key = "w is an item's weight and p its own profit; a line is a pair's profit"
    ax.set_title(f"{instance.n} items, capacity {_short(instance.capacity)}\n{key}", fontsize=10)
    ax.set(xlim=(-1.45, 1.45), ylim=(-1.35, 1.35), aspect="equal")
    ax.set_axis_off()
    figure = ax.figure.figure  # the whole figure, also where `ax` lies in a subfigure
    assert isinstance(figure, Figure)
    return figure


def save(instance: Instance, sets: Mapping[str, Iterable[int]], path: Path, dpi: int) -> None:
    """Write the picture in matplotlib's default style, so that no matplotlibrc can change or break it."""
    with style.context("default"), replacing(path) as scratch:
        draw(instance, sets).savefig(scratch, format=path.suffix[1:].lower(), dpi=dpi)


def _on_a_circle(order: list[int]) -> dict[int, Array]:
    angles = math.pi / 2 - 2 * math.pi * np.arange(len(order)) / max(1, len(order))
    return dict(zip(order, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))


def _add_legend(ax: Axes, instance: Instance, marked: dict[str, Evaluation]) -> None:
    entries = {}
    for rank, (name, each) in enumerate(marked.items()):
        ring = Line2D([], [], color=_colour(rank), marker="o", mfc="white", mew=2, ms=9, lw=2)
        entries[f"{name}: value {_short(each.value)}, weight {_short(each.weight)}"] = ring
    if instance.edges > MAX_LABELLED:
        profits = np.sort(instance.pairs.data).tolist()
        for profit in (profits[-1], profits[len(profits) // 2], profits[0]):
            width = _width(profit, profits[-1], instance.edges)
            entries[f"a pair of profit {_short(profit)}"] = Line2D([], [], color=GREY, lw=width)
    if entries:
        look: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "frameon": False,
            "fontsize": 9,
        }
        legend = ax.legend(entries.values(), entries, ncols=2 if len(entries) > 3 else 1, **look)
        for text in legend.get_texts():
            text.set_parse_math(False)


def _width(profit: Number, largest: Number, pairs: int) -> float:
    return 0.4 + (3.5 if pairs <= 66 else 1.5) * math.sqrt(profit / largest)


def _draw_pairs(ax: Axes, graph: nx.Graph, places: dict[int, Array], members: list[set[int]]) -> None:
    """Draw each pair in the colour of every set that earns it, in dashes where there are several."""
    profits = nx.get_edge_attributes(graph, "profit")
    largest, by_sets = max(profits.values(), default=0), defaultdict(list)
    for pair in profits:
        by_sets[tuple(rank for rank, items in enumerate(members) if items.issuperset(pair))].append(pair)
    for ranks in sorted(by_sets, key=len):
        widths = [_width(profits[pair], largest, len(profits)) for pair in by_sets[ranks]]
        for turn, colour in enumerate([_colour(rank) for rank in ranks] or [GREY]):
            lines = nx.draw_networkx_edges(graph, places, by_sets[ranks], widths, colour, ax=ax)
            if turn:
                lines.set_linestyle((0, (4 * (len(ranks) - turn), 4 * turn)))
    if len(profits) <= MAX_LABELLED:
        _label_pairs(ax, profits, places)


def _label_pairs(ax: Axes, profits: dict[tuple[int, int], Number], places: dict[int, Array]) -> None:
    """Put each profit on its line, as far as it can be from the items and the other labels and lines."""
    taken = list(places.values())
    along = {(first, second): np.linspace(places[first], places[second], 41) for first, second in profits}
    for pair in sorted(profits, key=lambda pair: math.dist(places[pair[0]], places[pair[1]])):
        spots = along[pair][8:-8]
        others = [points for other, points in along.items() if other != pair]
        room = np.minimum(_distances(spots, np.array(taken)), 0.25)
        if others:
            room = np.minimum(room, 0.05 + 2 * _distances(spots, np.concatenate(others)))
        off_centre = abs(np.arange(len(spots)) - len(spots) // 2)
        spot = spots[np.argmax(room - 0.001 * off_centre)]
        taken.append(spot)
        box = {"boxstyle": "round,pad=0.12", "fc": "white", "ec": "none"}
        ax.text(spot[0], spot[1], _short(profits[pair]), size=8, ha="center", va="center", bbox=box)


def _distances(spots: Array, points: Array) -> Array:
    return np.linalg.norm(spots[:, None] - points, axis=2).min(axis=1)


def _draw_items(
    ax: Axes, instance: Instance, graph: nx.Graph, places: dict[int, Array], members: list[set[int]]
) -> None:
    diameter, ring = (19, 6) if instance.n <= 24 else (14, 4.5)  # in points
    for rank, items in reversed(list(enumerate(members))):
        sizes = [
            (diameter + ring * sum(item in each for each in members[: rank + 1])) ** 2
            for item in sorted(items)
        ]
        nx.draw_networkx_nodes(graph, places, sorted(items), sizes, _colour(rank), ax=ax)
    nx.draw_networkx_nodes(graph, places, None, diameter**2, "white", edgecolors="#505050", ax=ax)
    nx.draw_networkx_labels(graph, places, font_size=8, ax=ax)
    for item, numbers in graph.nodes(data=True):
        lines = [instance.item_names[item][:14]] if instance.item_names else []
        lines.append(f"w {_short(numbers['weight'])}")
        if numbers["profit"]:
            lines.append(f"p {_short(numbers['profit'])}")
        x, y = places[item] * ((1.24, 1.21) if instance.n <= 16 else (1.16, 1.14))
        size = 9 if instance.n <= 24 else 7
        ax.text(x, y, "\n".join(lines), size=size, ha="center", va="center", parse_math=False)


def _colour(rank: int) -> str:
    return COLOURS[rank % len(COLOURS)]


def _short(number: Number) -> str:
    return str(number) if isinstance(number, int) and number < 10**9 else f"{number:.4g}"
