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

Value = Number | str | None  # of a key or a parameter


def default_groups(instances: pd.DataFrame) -> list[str]:
    is_file = instances["family"] == FILES
    if is_file.any():
        return ["instance"] if is_file.all() else ["class"]
    return ["series", "n"] if instances["series"].nunique() > 1 else ["n"]


def is_of_solver(column: str) -> bool:
    return column.startswith("solver.") or column == "time_limit"


class Row(NamedTuple):
    keys: tuple[Value, ...]  # as `group_by` names them
    setting: tuple[Value, ...]  # those of the keys that are parameters of a solver
    digests: list[str]


def rows_of(
    instances: pd.DataFrame, settings: Sequence[tuple[Value, ...]], group_by: Sequence[str], labels: Labels
) -> list[Row]:
    """Return a row for each group of instances at each setting of the solvers, in natural order."""
    of_instances = {name: _keys(instances, name, labels) for name in group_by if not is_of_solver(name)}
    rows: dict[tuple[_Key, ...], Row] = {}
    for setting in settings:
        keys = of_instances | {
            name: [_key(value)] * len(instances)
            for name, value in zip(filter(is_of_solver, group_by), setting, strict=True)
        }
        members: dict[tuple[_Key, ...], dict[str, None]] = defaultdict(dict)
        for place, digest in enumerate(instances["digest"]):
            members[tuple(keys[name][place] for name in group_by)][digest] = None
        for row, digests in members.items():
            rows[row] = Row(tuple(key.shown for key in row), setting, list(digests))
    return [rows[row] for row in sorted(rows)]


def natural_order(value: Value) -> tuple[Any, ...]:
    return _key(value).order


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
