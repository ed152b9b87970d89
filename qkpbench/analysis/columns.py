"""The schema of the result files. A row of runs.csv is a `Row`, and the columns follow from its fields."""

# ruff: noqa: RUF009  (the helpers below return fields)

from collections.abc import Collection, Iterable, Set
from dataclasses import Field, dataclass, field, fields
from types import NoneType
from typing import Any, NamedTuple, get_args

from qkpbench.core.arithmetic import Number
from qkpbench.core.errors import InputError, unknown


def _prefixed(prefix: str) -> Any:
    """A mapping, each key of which becomes a column `prefix.key`."""
    return field(default_factory=dict, metadata={"prefix": f"{prefix}."})


def _optional() -> Any:
    """A column that is left out where no run has it."""
    return field(default=None, metadata={"optional": True})


@dataclass(kw_only=True, slots=True)
class Row:
    """One run. docs/results.md describes the columns."""

    # The instance.
    experiment: str
    instance: str
    digest: str
    family: str
    series: str
    instance_seed: int | None
    n: int
    edges: int
    capacity: Number
    graph: str
    structure: str
    size: int
    family_params: dict[str, Any] = _prefixed("family")
    features: dict[str, Any] = _prefixed("feature")
    # The run.
    solver: str
    method: str
    solver_params: dict[str, Any] = _prefixed("solver")
    seed: int
    status: str
    stopped_by: str
    value: Number | None
    weight: Number | None
    seconds: float | None
    message: str
    cpu_seconds: float | None
    peak_memory_mb: float | None
    time_limit: float | None
    run_bound: Number | None
    log: str | None = None
    # The reference.
    best_known: Number
    best_known_source: str
    upper_bound: Number
    upper_bound_source: str
    proved: bool
    ratio_lower: float | None
    ratio_upper: float | None
    # The theory.
    alpha: float | None
    theory: float | None
    branch: str | None
    guaranteed: bool | None
    proved_factor: float | None
    theory_exponent: float | None
    theory_kind: str | None
    # Progress, and how far the run can be trusted.
    seconds_to_best: float | None
    overran: bool
    late_value: Number | None
    dropped_reports: int
    timed_elsewhere: bool
    machine: str | None
    hunted: str | None
    stated_value: Number | None
    # An ordinary run is one sample, and a skipped one has none.
    samples: int
    samples_feasible: int
    samples_hit: int
    # The loss analysis, and the solver's own figures.
    rounded_best: Number | None = _optional()
    part_best: Number | None = _optional()
    losses_proved: bool | None = _optional()
    details: dict[str, Any] = _prefixed("detail")

    def cells(self) -> dict[str, Any]:
        """Return the values by the names of their columns."""
        cells: dict[str, Any] = {}
        for name, column in _COLUMN_OF.items():
            value = getattr(self, name)
            if column.name.endswith("."):
                cells |= {column.name + key: each for key, each in value.items()}
            elif value is not None or not column.optional:
                cells[name] = value
        return cells


class Column(NamedTuple):
    name: str  # one that ends in a dot stands for all the columns that start with it
    kind: type
    optional: bool = False  # left out where no run has it


def _column(declared: Field[Any]) -> Column:
    if "prefix" in declared.metadata:
        return Column(declared.metadata["prefix"], object, optional=True)
    kinds: set[Any] = set(get_args(declared.type) or [declared.type]) - {NoneType}
    return Column(declared.name, float if float in kinds else kinds.pop(), "optional" in declared.metadata)


_COLUMN_OF = {declared.name: _column(declared) for declared in fields(Row)}
RUNS = tuple(_COLUMN_OF.values())
NUMERIC = tuple(column.name for column in RUNS if column.kind in (int, float))
PAPER_FIGURES = (
    *("best", "mean", "worst", "sd", "hits", "success"),
    *("gap", "best_gap", "deviation", "time", "time_to_best"),
    *("ratio", "worst_ratio", "bound", "proved_factor"),
)
PUBLISHED_METHODS = ("qkbp", "rg", "ihea", "qk", "gurobi", "hexaly")  # those of data/published.csv
PROGRESS = ("digest", "solver", "seed", "seconds", "value")
_FIXED_AXES = ("n", "edges", "capacity", "time_limit")  # never taken for a parameter of the same name

# These stay text whatever they hold: a solver may be labelled "NA", a digest may be all digits,
# and branch "1" stands beside "5.1".
TEXT_COLUMNS = frozenset(
    {column.name for column in RUNS if column.kind is str}
    | {"other", "control", "note", "made_by", "collection", "published_name", "value_source", "bound_source"}
    | {"class", "best_in", "heading"}
)


def ordered(present: Iterable[str]) -> list[str]:
    """Return the columns of runs.csv, given those that some row has. Unknown ones come last."""
    given = dict.fromkeys(present)
    names = []
    for column in RUNS:
        if column.name.endswith("."):
            names += [name for name in given if name.startswith(column.name)]
        elif not column.optional or column.name in given:
            names.append(column.name)
    return list(dict.fromkeys([*names, *given]))


def axis_column(
    x: str,
    parameters: Set[str],
    numeric: Set[str],
    columns: Collection[str],
    defaults: Set[str] = frozenset(),
) -> str:
    """Return the column that a name such as `density` stands for as an axis, or refuse the name.

    It means one of the `parameters`, or else one that is left at its default, or else a `numeric` one of the
    `columns`, or else a feature.
    """
    if x in _FIXED_AXES:
        return x
    for candidates in (parameters, defaults):
        meant = sorted(candidates & {x, f"family.{x}", f"solver.{x}"})
        if len(meant) > 1:
            raise InputError(f"both a family and a solver have {x!r}; write {' or '.join(meant)}")
        if meant:
            return meant[0]
    if x in numeric:
        return x
    if x in columns:
        raise InputError(f"the column {x!r} holds no numbers, so it cannot be an axis")
    if f"feature.{x}" in numeric:
        return f"feature.{x}"
    raise InputError(unknown("parameter", x, spellings(x, {*parameters, *defaults, *numeric})))


def spellings(typed: str, names: Iterable[str]) -> set[str]:
    """Return the columns to suggest in place of `typed`: with their prefix only if it has one."""
    return {name if "." in typed else name.rpartition(".")[2] for name in names}
