"""The config's keys `x` and `table`, checked against the columns and solvers that a plan will give.

This runs while the config is read, so it imports no pandas.
"""

from qkpbench import families
from qkpbench.analysis import columns
from qkpbench.analysis.columns import PUBLISHED_METHODS
from qkpbench.core.errors import InputError, blame, nearest, unknown
from qkpbench.experiment.case import ArchivedCase, FamilyCase
from qkpbench.experiment.features import BUILT_IN
from qkpbench.experiment.plan import Plan

_PLAIN_GROUPS = ("instance", "class", "series", "family", "n", "size", "edges", "capacity", "instance_seed")


def resolve_view_keys(plan: Plan) -> None:
    """Spell out the names in the plan's `x` and `table`, or refuse them."""
    meanings = {
        "solvers": _table_solvers,
        "columns": _table_column,
        "group_by": _table_group,
        "across": _table_across,
    }
    with blame(f"experiment {plan.name!r}"):
        with blame("x"):
            plan.view.x = _axis_column(plan.view.x, plan)
        for key, names in plan.view.table.items():
            with blame(f"table: {key}"):
                meant = [each for name in names for each in meanings[key](name, plan)]
            plan.view.table[key] = list(dict.fromkeys(meant))
        for name in plan.view.table.get("across", []):
            if name in plan.view.table.get("group_by", []):
                raise InputError(f"table: {name!r} is in both `across` and `group_by`; keep one")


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
    """A solver's own figures are known only once it has run, so the table checks their names."""
    if name in columns.PAPER_FIGURES or (name.startswith("detail.") and name != "detail."):
        return [name]
    if nearest(name, columns.PAPER_FIGURES, likeness=0.8) and "." not in name:
        raise InputError(unknown("column", name, columns.PAPER_FIGURES))
    raise InputError(
        f"unknown column {name!r}; take {', '.join(columns.PAPER_FIGURES)},"
        f" or a solver's own figure, as in 'detail.{name.rpartition('.')[2] or 'iterations'}'"
    )


def _table_across(name: str, plan: Plan) -> list[str]:
    parameters = _solver_parameters(plan)
    for column in (name, f"solver.{name}"):
        if column in parameters:
            return [column]
    if _instance_groups(plan) & {name, f"family.{name}", f"feature.{name}"}:
        raise InputError(f"{name!r} is no parameter of a solver; it can name the rows, under `group_by`")
    raise InputError(unknown("parameter", name, columns.spellings(name, parameters)))


def _table_group(name: str, plan: Plan) -> list[str]:
    groups = _instance_groups(plan) | _solver_parameters(plan)
    for column in (name, f"family.{name}", f"feature.{name}", f"solver.{name}"):
        if column in groups:
            return [column]
    if name in [column.name for column in columns.RUNS]:
        plain = ", ".join(_PLAIN_GROUPS)
        raise InputError(f"the column {name!r} cannot name a row; take {plain}, a parameter or a feature")
    feature = f"feature.{name.removeprefix('family.')}"
    if feature in groups:
        raise InputError(f"no instance has the parameter {name!r}; did you mean {feature!r}, or 'class'?")
    raise InputError(unknown("group", name, columns.spellings(name, groups)))


def _instance_groups(plan: Plan) -> set[str]:
    parameters = _given_parameters(plan) | _default_parameters(plan)
    return {*_PLAIN_GROUPS, *(each for each in parameters if each.startswith("family.")), *_features(plan)}


def _solver_parameters(plan: Plan) -> set[str]:
    """An archived solver shows its parameters only in its label."""
    parameters = _given_parameters(plan) | _default_parameters(plan)
    parameters |= {f"solver.{key}" for entrant in plan.entrants.values() for key in entrant.label.settings}
    return {each for each in parameters if each.startswith("solver.")} - {"solver.time_limit"} | {
        "time_limit"
    }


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
