"""From the lists that a reader found to an instance. Every reader ends here."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from qkpbench.core.arithmetic import Array, Number
from qkpbench.core.errors import InputError, blame
from qkpbench.core.words import counted
from qkpbench.formats.text import Source
from qkpbench.instance import Instance

Content = tuple[Instance, Sequence[Number]]  # what a reader returns: the items, and the file's capacities
Names = Sequence[str] | None


class Entries(NamedTuple):
    """The columns `i j profit` of a file."""

    first: Array
    second: Array
    profits: Array
    line_of: Callable[[int], int] | None = None  # finds the k-th entry in the file, for messages


def assemble_instance(
    source: Source, weights: Array, entries: Entries, names: Names = None, profits: Array | None = None
) -> Instance:
    """An entry with i = j is an own profit, and no entry may be given twice."""
    earlier, later = _repeats(entries, len(weights))
    if len(later):
        old, new = earlier[later.argmin()], later.min()
        what = _describe(entries, new, names)
        if entries.line_of is None:
            raise source.error(None, f"{what} is given twice")
        place = f"{source.path}, line {entries.line_of(new)}"
        raise InputError(f"{place}: {what} is already given on line {entries.line_of(old)}")
    is_own = entries.first == entries.second
    if is_own.any():
        profits = np.zeros(len(weights), entries.profits.dtype)
        profits[entries.first[is_own]] = entries.profits[is_own]
    return _instance(source, weights, entries, ~is_own, names, profits)


def assemble_graph(
    source: Source, weights: Array, entries: Entries, names: Names = None, profits: Array | None = None
) -> Instance:
    """Loops are dropped, and equal repeats count once. Both get a note."""
    kept = entries.first != entries.second
    if not kept.all():
        _note_loops(source, entries, np.flatnonzero(~kept & (entries.profits != 0)), names)
    earlier, later = _repeats(entries, len(weights))
    earlier, later = earlier[kept[later]], later[kept[later]]
    if len(later):
        _refuse_unequal_repeats(source, entries, earlier, later, names)
        if not _lists_both_directions(entries, earlier, later, int(kept.sum())):
            repeats, example = counted(len(later), "repeat"), _example(entries, later.min(), names)
            source.note(None, f"a repeated or mirrored edge counts once: {repeats} passed over, {example}")
        kept[later] = False
    return _instance(source, weights, entries, kept, names, profits)


def folded(name: str) -> str:
    """A name without what a misprint or a spreadsheet may change: case, form, a last stop, or 2.0 for 2."""
    whole = re.fullmatch(r"(\d+)[.,]0{1,2}", name)
    return whole[1] if whole else unicodedata.normalize("NFKC", name).casefold().rstrip(".")


def look_alikes(names: Iterable[str]) -> tuple[str, str] | None:
    """The first two distinct names that may be meant as one."""
    seen: dict[str, str] = {}
    for name in names:
        earlier = seen.setdefault(folded(name), name)
        if earlier != name:
            return earlier, name
    return None


def note_look_alikes(source: Source, labels: Iterable[str]) -> None:
    """Where no table lists the items, each spelling of a label is an item of its own."""
    twins = look_alikes(labels)
    if twins:
        source.note(None, f"{twins[0]!a:.60} and {twins[1]!a:.60} look alike, but are read as two items")


def _instance(
    source: Source, weights: Array, entries: Entries, kept: Array, names: Names, profits: Array | None
) -> Instance:
    first, second, values, _ = entries
    if not kept.all():
        first, second, values = first[kept], second[kept], values[kept]
    with blame(source.path):
        return Instance.from_pairs(weights, first, second, values, 0, profits=profits, item_names=names)


def _repeats(entries: Entries, n: int) -> tuple[Array, Array]:
    """For each entry that repeats a pair in either direction, the previous such entry, and itself."""
    first, second = entries.first, entries.second
    keys = np.minimum(first, second).astype(np.int64) * n + np.maximum(first, second)
    if _rises(keys) or _rises(np.sort(keys)):  # most files are sorted, and `sort` is faster than `argsort`
        return np.empty(0, np.int64), np.empty(0, np.int64)
    order = np.argsort(keys, kind="stable")
    places = np.flatnonzero(np.diff(keys[order]) == 0)
    return order[places], order[places + 1]


def _rises(keys: Array) -> bool:
    return bool((keys[1:] > keys[:-1]).all())


def _lists_both_directions(entries: Entries, earlier: Array, later: Array, edges: int) -> bool:
    """Whether each edge is listed once in each direction, which is one way to write an undirected graph."""
    are_mirrors = (entries.first[earlier] == entries.second[later]).all()
    has_triple = (earlier[1:] == later[:-1]).any()
    return bool(2 * len(later) == edges and are_mirrors and not has_triple)


def _refuse_unequal_repeats(
    source: Source, entries: Entries, earlier: Array, later: Array, names: Names
) -> None:
    unequal = entries.profits[earlier] != entries.profits[later]
    if not unequal.any():
        return
    old, new = earlier[unequal][later[unequal].argmin()], later[unequal].min()
    profits = f"has the profit {entries.profits[new]}, but {entries.profits[old]}"
    rule = "mirrored entries must be equal"
    if entries.line_of is None:
        raise source.error(None, f"{_describe(entries, new, names)} {profits} as well; {rule}")
    place = f"{source.path}, line {entries.line_of(new)}"
    raise InputError(f"{place}: this pair {profits} on line {entries.line_of(old)}; {rule}")


def _note_loops(source: Source, entries: Entries, loops: Array, names: Names) -> None:
    if not len(loops):
        return
    found = f"{counted(len(loops), 'loop')}, {_example(entries, loops[0], names)}"
    if (entries.profits == 1).all():
        source.note(None, f"an edge from an item to itself is passed over: {found}")
    else:
        source.note(
            None, f"the profits of loops are passed over: {found}; csv and edge_list hold own profits"
        )


def _example(entries: Entries, k: int, names: Names) -> str:
    if entries.line_of is None:
        return f"the first at item {_name(entries.first[k], names)}"
    return f"the first on line {entries.line_of(k)}"


def _describe(entries: Entries, k: int, names: Names) -> str:
    first, second = _name(entries.first[k], names), _name(entries.second[k], names)
    if entries.first[k] == entries.second[k]:
        return f"the own profit of item {first}"
    return f"the pair ({first}, {second})"


def _name(item: int, names: Names) -> str:
    return str(item) if names is None else repr(names[item])
