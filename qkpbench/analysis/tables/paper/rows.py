"""The rows of the table for a paper: which instances each holds, what it is called, and their order."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

from qkpbench.analysis.labels import Labels
from qkpbench.analysis.sweep import ranges
from qkpbench.analysis.tables.per_instance import instance_names
from qkpbench.core.arithmetic import Number
from qkpbench.core.params import as_number

FILES = "files"  # the `family` of an instance that was read from a file


def default_groups(instances: pd.DataFrame) -> list[str]:
    is_file = instances["family"] == FILES
    if is_file.any():
        return ["instance"] if is_file.all() else ["class"]
    return ["series", "n"] if instances["series"].nunique() > 1 else ["n"]


def groups(
    instances: pd.DataFrame, group_by: Sequence[str], labels: Labels
) -> list[tuple[tuple[Any, ...], list[str]]]:
    """Return each row's keys and the digests of its instances, in natural order."""
    keys = zip(*(_keys(instances, name, labels) for name in group_by), strict=True)
    members: dict[tuple[Any, ...], dict[str, None]] = defaultdict(dict)
    for row, digest in zip(keys, instances["digest"], strict=True):
        members[row][digest] = None
    return [(tuple(key.shown for key in row), list(members[row])) for row in sorted(members)]


class _Key(NamedTuple):
    order: tuple[Any, ...]
    shown: Any


def _keys(instances: pd.DataFrame, name: str, labels: Labels) -> list[_Key]:
    if name == "instance":
        distinct = instances.drop_duplicates("digest")
        values = instances["digest"].map(
            dict(zip(distinct["digest"], instance_names(distinct, labels), strict=True))
        )
    elif name == "class":
        series = instances["series"].map(labels.short_names(instances["series"]))
        generated = series + ", n = " + instances["n"].astype(str)
        values = instances["instance"].map(class_of_file).where(instances["family"] == FILES, generated)
    else:
        values = instances.reindex(columns=[name])[name]
    if not name.startswith("feature."):
        return [_key(value) for value in values.astype(object)]
    parts = values.astype(float).groupby(ranges(values), dropna=False)
    ends = zip(parts.transform("min"), parts.transform("max"), strict=True)
    return [_key(low) if pd.isna(low) else _key(low)._replace(shown=_span(low, high)) for low, high in ends]


def _key(value: Any) -> _Key:
    """Numbers come first, then texts with their numbers in order, so that `a_2` is before `a_10`."""
    if pd.isna(value) or value == "":
        return _Key((2,), None)
    if not isinstance(value, str):
        return _Key((0, value), value)
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", value)
    return _Key(
        (1, *(float(part) if place % 2 else part.casefold() for place, part in enumerate(parts))), value
    )


def class_of_file(name: str) -> str:
    return re.sub(r"(?<=.)[_. -][0-9]+$", "", name)


def _span(low: float, high: float) -> str | Number:
    """Write a range of a feature. Where both ends round alike, it is a number."""
    start, end = (f"{each:.0f}" if abs(each) >= 100 else f"{each:.3g}" for each in (low, high))
    return as_number(start) if start == end else f"{start} to {end}"
