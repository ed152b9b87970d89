"""The config's keys that name columns of runs.csv, checked against the columns that a plan will give.

This runs while the config is read, so it imports no pandas.
"""

from qkpbench import families, solvers
from qkpbench.analysis import columns
from qkpbench.core.errors import InputError, blame, unknown
from qkpbench.experiment.case import FamilyCase
from qkpbench.experiment.features import BUILT_IN
from qkpbench.experiment.plan import Plan


def resolve_view_keys(plan: Plan) -> None:
    """Spell out the names in the plan's `x`, or refuse them."""
    with blame(f"experiment {plan.name!r}"), blame("x"):
        plan.x = _axis_column(plan.x, plan)


def _axis_column(x: str, plan: Plan) -> str:
    # A solver's own figures are known only once it has run.
    if x in ("n", "edges", "capacity", "time_limit") or x.startswith("detail."):
        return x
    given, defaults = _given_parameters(plan), _default_parameters(plan)
    for parameters in (given, defaults):
        meant = sorted(parameters & {x, f"family.{x}", f"solver.{x}"})
        if len(meant) > 1:
            raise InputError(f"both a family and a solver have {x!r}; write {' or '.join(meant)}")
        if meant:
            return meant[0]
    numeric = {*columns.NUMERIC, *_features(plan)}
    if column := columns.numeric_column(x, numeric, [column.name for column in columns.RUNS]):
        return column
    raise InputError(unknown("parameter", x, columns.spellings(x, given | defaults | numeric)))


def _given_parameters(plan: Plan) -> set[str]:
    given = {f"family.{key}" for case in plan.cases for key in case.params}
    given |= {f"solver.{key}" for entrant in plan.entrants.values() for key in entrant.params}
    return given | {"solver.repair" for entrant in plan.entrants.values() if entrant.repair is not None}


def _default_parameters(plan: Plan) -> set[str]:
    defaults = set()
    for family in {case.family for case in plan.cases if isinstance(case, FamilyCase)}:
        defaults |= {f"family.{key}" for key in families.load_family(family).Params.model_fields}
    for solver in {entrant.target for entrant in plan.entrants.values() if entrant.is_built_in}:
        defaults |= {f"solver.{key}" for key in solvers.load_solver(solver).Params.model_fields}
    return defaults


def _features(plan: Plan) -> set[str]:
    return {f"feature.{name}" for name in (*BUILT_IN, *plan.features)}
