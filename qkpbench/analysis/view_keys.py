"""The config's keys `x` and `table`, checked against the columns and solvers that a plan will give.

This runs while the config is read, so it imports no pandas.
"""

from qkpbench import families
from qkpbench.analysis import columns
from qkpbench.analysis.columns import PUBLISHED_METHODS
from qkpbench.core.errors import InputError, blame, unknown
from qkpbench.experiment.case import ArchivedCase, FamilyCase
from qkpbench.experiment.features import BUILT_IN
from qkpbench.experiment.plan import Plan

_PLAIN_GROUPS = ("instance", "class", "series", "family", "n", "size", "edges", "capacity", "instance_seed")


def resolve_view_keys(plan: Plan) -> None:
    """Spell out the names in the plan's `x` and `table`, or refuse them."""
    meanings = {"solvers": _table_solvers, "columns": _table_column, "group_by": _table_group}
    with blame(f"experiment {plan.name!r}"):
        with blame("x"):
            plan.view.x = _axis_column(plan.view.x, plan)
        for key, names in plan.view.table.items():
            with blame(f"table: {key}"):
                meant = [each for name in names for each in meanings[key](name, plan)]
            plan.view.table[key] = list(dict.fromkeys(meant))


def _table_solvers(name: str, plan: Plan) -> list[str]:
    """A label without its brackets stands for the whole grid. A label comes before a published method."""
    if name in plan.entrants:
        return [name]
    if grid := [label for label, entrant in plan.entrants.items() if entrant.label.name == name]:
        return grid
    if name in PUBLISHED_METHODS:
        return [name]
    grids = {entrant.label.name for entrant in plan.entrants.values()}
    raise InputError(unknown("solver", name, {*plan.entrants, *grids, *PUBLISHED_METHODS}))


def _table_column(name: str, plan: Plan) -> list[str]:
    if name not in columns.PAPER_FIGURES:
        raise InputError(unknown("column", name, columns.PAPER_FIGURES))
    return [name]


def _table_group(name: str, plan: Plan) -> list[str]:
    parameters = _given_parameters(plan) | _default_parameters(plan)
    groups = {*_PLAIN_GROUPS, *(each for each in parameters if each.startswith("family.")), *_features(plan)}
    for column in (name, f"family.{name}", f"feature.{name}"):
        if column in groups:
            return [column]
    if name in parameters or name in [column.name for column in columns.RUNS]:
        plain = ", ".join(_PLAIN_GROUPS)
        raise InputError(
            f"the column {name!r} cannot name a row; take {plain}, a family's parameter or a feature"
        )
    feature = f"feature.{name.removeprefix('family.')}"
    if feature in groups:
        raise InputError(f"no instance has the parameter {name!r}; did you mean {feature!r}, or 'class'?")
    raise InputError(unknown("group", name, columns.spellings(name, groups)))


def _axis_column(x: str, plan: Plan) -> str:
    # A solver's own figures are known only once it has run.
    if x.startswith("detail."):
        return x
    numeric = {*columns.NUMERIC, *_features(plan)}
    names = [column.name for column in columns.RUNS]
    return columns.axis_column(x, _given_parameters(plan), numeric, names, _default_parameters(plan))


def _given_parameters(plan: Plan) -> set[str]:
    given = {f"family.{key}" for case in plan.cases for key in case.params}
    given |= {f"solver.{key}" for entrant in plan.entrants.values() for key in entrant.params}
    return given | {"solver.repair" for entrant in plan.entrants.values() if entrant.repair is not None}


def _default_parameters(plan: Plan) -> set[str]:
    defaults = set()
    for family in {case.family for case in plan.cases if isinstance(case, FamilyCase)}:
        defaults |= {f"family.{key}" for key in families.load_family(family).Params.model_fields}
    for entrant in plan.entrants.values():
        defaults |= {f"solver.{key}" for each in entrant.settings.values() for key in each.conditions.params}
    for case in plan.cases:
        if isinstance(case, ArchivedCase):
            defaults |= {f"family.{key}" for key in case.archived.metadata.params}
    return defaults


def _features(plan: Plan) -> set[str]:
    carried = {name for case in plan.cases for name in case.carried_features}
    return {f"feature.{name}" for name in (*BUILT_IN, *plan.features, *carried)}
