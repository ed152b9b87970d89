"""The columns of runs.csv that describe an instance, and those that describe a run."""

from typing import Any

from qkpbench import solvers
from qkpbench.analysis.measures import OVERRUN_SECONDS, OVERRUN_SHARE
from qkpbench.analysis.records.claims import Bracket, ratio
from qkpbench.core.arithmetic import Number
from qkpbench.core.budget import StoppedBy
from qkpbench.experiment.planning.cases import Case
from qkpbench.experiment.planning.entrants import Entrant, Setting
from qkpbench.experiment.planning.spelling import with_numbers
from qkpbench.experiment.store.records import ANSWERED, InstanceRecord, RunRecord
from qkpbench.solvers.own import DEFAULT_TIME_LIMIT

Row = dict[str, Any]  # by the names of `columns.RUNS`

USED_UP = (
    0.98  # a user's solver that answers after this share of its limit is taken to have watched the clock
)
_COPIED = (
    "status",
    "value",
    "weight",
    "seconds",
    "message",
    "cpu_seconds",
    "peak_memory_mb",
    "dropped_reports",
)


def instance_columns(experiment: str, case: Case, facts: InstanceRecord) -> Row:
    params = facts.params | with_numbers(case.params, case.unquoted)
    return {
        "experiment": experiment,
        "instance": case.name(facts),
        "family": case.family,
        "series": case.series,
        "instance_seed": case.seed,
        "size": case.size or facts.n,
        "hunted": case.hunted and case.hunted.label,
        **facts.model_dump(include={"digest", "n", "edges", "capacity", "graph"}),
        **{f"family.{key}": value for key, value in params.items()},
    }


def solver_columns(entrant: Entrant, setting: Setting, n: int) -> Row:
    """What all the runs of a solver on one instance share. A claim takes the place of a guarantee."""
    is_built_in, guarantee = entrant.kind == "built_in", None
    if is_built_in:
        guarantee = solvers.guarantee_of(
            entrant.target, solvers.solver_params(entrant.target, setting.params)
        )
    params = with_numbers(setting.params, entrant.unquoted) if entrant.kind == "function" else setting.params
    row = {
        "solver": entrant.label,
        "method": entrant.target if is_built_in else entrant.kind,
        "time_limit": setting.time_limit,
        "timed_elsewhere": entrant.kind == "answers",
        "alpha": None if guarantee is None or guarantee.alpha is None else float(guarantee.alpha),
        **{f"solver.{key}": value for key, value in params.items()},
    }
    if entrant.claimed_exponent is not None:
        exponent, kind = entrant.claimed_exponent, "claim"
    elif guarantee:
        # The guarantee with a user's oracle is only as good as their word for its α.
        exponent, kind = float(guarantee.exponent), "claim" if entrant.functions else "guarantee"
    else:
        return row
    return row | {"theory_exponent": exponent, "theory_kind": kind, "theory": n**exponent}


def run_columns(entrant: Entrant, setting: Setting, seed: int, record: RunRecord) -> Row:
    details, seconds_to_best = dict(record.details), record.progress[-1][0] if record.progress else None
    limit = setting.time_limit or DEFAULT_TIME_LIMIT
    answered_at = seconds_to_best if record.killed else record.seconds
    is_timed = record.status in ANSWERED and entrant.kind != "answers"
    overran = is_timed and (answered_at or 0) > OVERRUN_SHARE * limit + OVERRUN_SECONDS
    row = {
        "seed": seed,
        "stopped_by": _stopped_by(entrant, record, limit, overran),
        "run_bound": record.upper_bound,
        "seconds_to_best": seconds_to_best,
        "overran": overran,
        **{key: getattr(record, key) for key in _COPIED},
    }
    if entrant.kind == "built_in":
        details.pop("alpha", None)
        row |= {key: details.pop(key, None) for key in ("branch", "guaranteed")}
    return row | {f"detail.{key}": value for key, value in details.items()}


def _stopped_by(entrant: Entrant, record: RunRecord, limit: float, overran: bool) -> StoppedBy:
    """A user's solver does not say why it stopped. One that overran was not stopped by the clock."""
    if entrant.kind not in ("function", "command") or record.killed:
        return record.stopped_by
    used_up = record.status in ANSWERED and (record.seconds or 0) >= USED_UP * limit
    return "clock" if entrant.hears_limit and used_up and not overran else "done"


def reference_columns(bracket: Bracket, value: Number | None, integral: bool) -> Row:
    return {
        "best_known": bracket.best.value,
        "best_known_source": bracket.best.source,
        "upper_bound": bracket.bound.value,
        "upper_bound_source": bracket.bound.source,
        "proved": bracket.proved,
        "ratio_lower": None if value is None else ratio(bracket.best.value, value, integral),
        "ratio_upper": None if value is None else ratio(bracket.bound.value, value, integral),
    }
