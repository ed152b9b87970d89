"""Where each solver stands in the table for a paper. In an ablation, its parameters decide that."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from qkpbench.analysis.labels import Labels
from qkpbench.analysis.tables.paper.rows import Value, is_of_solver, natural_order
from qkpbench.core.params import as_number, written

Setting = tuple[Value, ...]  # the values of the solvers' parameters that `group_by` names


class Heading(NamedTuple):
    """A group of columns, with the solver that it shows at each setting."""

    title: str
    across: Value
    solvers: dict[Setting, str]

    @property
    def is_baseline(self) -> bool:
        """Whether its solver has none of the rows' parameters. It then stands in every row."""
        return all(value is None for setting in self.solvers for value in setting)

    def solver_at(self, setting: Setting) -> str | None:
        return next(iter(self.solvers.values())) if self.is_baseline else self.solvers.get(setting)


class _Place(NamedTuple):
    name: str  # the solver's label, without the parameters that the table lays out
    across: Value
    setting: Setting


def headings(
    solvers: Sequence[str], runs: pd.DataFrame, labels: Labels, group_by: Sequence[str], across: str | None
) -> list[Heading]:
    """Return the groups of columns: in the order of the solvers, and then of the values of `across`."""
    in_rows = list(filter(is_of_solver, group_by))
    places = {solver: _place(solver, runs, labels, in_rows, across) for solver in solvers}
    uses = Counter(places.values())
    by_name: dict[str, dict[Value, dict[Setting, str]]] = defaultdict(lambda: defaultdict(dict))
    for solver, place in places.items():
        # A parameter may be given to one solver, and be the default of another. Their runs are never pooled.
        name = place.name if uses[place] == 1 else solver
        by_name[name][place.across][place.setting] = solver
    return [
        Heading(_title(name, across, value), value, by_value[value])
        for name, by_value in by_name.items()
        for value in sorted(by_value, key=natural_order)
    ]


def settings(all_headings: Sequence[Heading]) -> list[Setting]:
    """Return the settings that get rows of their own."""
    varied = [heading for heading in all_headings if not heading.is_baseline] or all_headings
    return list(dict.fromkeys(setting for heading in varied for setting in heading.solvers))


def _place(solver: str, runs: pd.DataFrame, labels: Labels, in_rows: list[str], across: str | None) -> _Place:
    if solver not in labels.by_text or not (in_rows or across):
        return _Place(solver, None, (None,) * len(in_rows))
    label, own = labels.by_text[solver], runs[runs["solver"] == solver]
    values = {}
    for column in [*in_rows, across] if across else in_rows:
        parameter = column.removeprefix("solver.")
        values[column] = _value(label.settings.get(parameter), own.reindex(columns=[column])[column])
        label = label.without(parameter)
    return _Place(str(label), values[across] if across else None, tuple(values[each] for each in in_rows))


def _value(in_label: str | None, in_runs: pd.Series) -> Value:
    """The label comes first, since a parameter that scales with n has one spelling there."""
    if in_label is not None:
        return as_number(in_label)
    distinct = set(in_runs.dropna().tolist()) - {""}
    return as_number(written(distinct.pop())) if len(distinct) == 1 else None


def _title(name: str, across: str | None, value: Value) -> str:
    if across is None or value is None:
        return name
    return f"{name}, {across.removeprefix('solver.')}={str(value).removesuffix('.0')}"
