"""From the record of a run to its row."""

from typing import NamedTuple

from qkpbench.analysis.columns import Row
from qkpbench.analysis.measures import OVERRUN_SECONDS, OVERRUN_SHARE
from qkpbench.analysis.records.claims import Bracket, ratio
from qkpbench.core.arithmetic import Number, exceeds
from qkpbench.core.budget import StoppedBy
from qkpbench.experiment.case import Case
from qkpbench.experiment.records import (
    Conditions,
    InstanceRecord,
    LossesRecord,
    Provenance,
    ReferenceRecord,
    RunRecord,
)
from qkpbench.solution import ANSWERED
from qkpbench.solvers.running.samples import Tally
from qkpbench.solvers.running.solver import DEFAULT_TIME_LIMIT

CLOCK_SHARE = 0.98  # a user's solver that answers after this share of its limit has watched the clock


class StoredInstance(NamedTuple):
    name: str
    case: Case
    metadata: InstanceRecord
    reference: ReferenceRecord
    losses: LossesRecord
    features: dict[str, Number | None]


class StoredRun(NamedTuple):
    instance: StoredInstance
    solver: str  # its label
    conditions: Conditions
    seed: int
    record: RunRecord
    origin: Provenance | None


def row_of(experiment: str, run: StoredRun, bracket: Bracket) -> Row:
    (name, case, metadata, _, losses, features), solver, conditions, seed, record, origin = run
    value, details = record.value, dict(record.details)
    branch = guaranteed = None
    if conditions.is_built_in:  # these have columns of their own
        branch, guaranteed = details.pop("branch", None), details.pop("guaranteed", None)
        details.pop("alpha", None)
    exponent = conditions.theory_exponent
    tally = record.tally or _as_one_sample(record)
    is_hit = tally.best_value is not None and not exceeds(
        bracket.best.value, tally.best_value, metadata.integral
    )
    return Row(
        experiment=experiment,
        instance=name,
        digest=metadata.digest,
        family=case.family,
        series=case.series,
        instance_seed=case.seed,
        n=metadata.n,
        edges=metadata.edges,
        capacity=metadata.capacity,
        graph=metadata.graph,
        size=case.size or metadata.n,
        family_params=metadata.params | case.arguments,
        features=features,
        solver=solver,
        method=conditions.method,
        solver_params=conditions.params,
        seed=seed,
        status=_status(run, bracket),
        stopped_by=_stopped_by(run),
        value=value,
        weight=record.weight,
        seconds=record.seconds,
        message=record.message,
        cpu_seconds=record.cpu_seconds,
        peak_memory_mb=record.peak_memory_mb,
        time_limit=conditions.time_limit,
        run_bound=record.upper_bound,
        best_known=bracket.best.value,
        best_known_source=bracket.best.source,
        upper_bound=bracket.bound.value,
        upper_bound_source=bracket.bound.source,
        proved=bracket.proved,
        ratio_lower=None if value is None else ratio(bracket.best.value, value, metadata.integral),
        ratio_upper=None if value is None else ratio(bracket.bound.value, value, metadata.integral),
        alpha=conditions.alpha,
        theory=None if exponent is None else metadata.n**exponent,
        branch=None if branch is None else str(branch),
        guaranteed=None if guaranteed is None else bool(guaranteed),
        theory_exponent=exponent,
        theory_kind=conditions.theory_kind,
        seconds_to_best=_seconds_to_best(record),
        overran=_overran(run),
        dropped_reports=record.dropped_reports,
        timed_elsewhere=conditions.timed_elsewhere,
        machine=origin.machine.id if origin else None,
        hunted=case.hunted_solver,
        stated_value=record.stated_value,
        samples=tally.total,
        samples_feasible=tally.feasible,
        samples_hit=tally.best_count if is_hit else 0,
        rounded_best=losses.rounded_best,
        part_best=losses.part_best,
        losses_proved=losses.losses_proved,
        details=details,
    )


def _status(run: StoredRun, bracket: Bracket) -> str:
    """An archive's proof counts for nothing, so its run stays `optimal` only if this study proves that."""
    record = run.record
    if record.status == "optimal" and run.conditions.from_archive:
        is_proved = not exceeds(bracket.bound.value, record.value or 0, run.instance.metadata.integral)
        return "optimal" if is_proved else "feasible"
    return record.status


def _as_one_sample(record: RunRecord) -> Tally:
    answers = int(record.status in ANSWERED)
    return Tally(
        total=int(record.status != "skipped"), feasible=answers, best_value=record.value, best_count=answers
    )


def _seconds_to_best(record: RunRecord) -> float | None:
    return record.progress[-1][0] if record.progress else None


def _overran(run: StoredRun) -> bool:
    if run.record.status not in ANSWERED or run.conditions.timed_elsewhere:
        return False
    answered_at = _seconds_to_best(run.record) if run.record.killed else run.record.seconds
    limit = run.conditions.time_limit or DEFAULT_TIME_LIMIT
    return (answered_at or 0) > OVERRUN_SHARE * limit + OVERRUN_SECONDS


def _stopped_by(run: StoredRun) -> StoppedBy:
    """A user's solver does not say why it stopped. One that overran was not stopped by the clock."""
    conditions, record = run.conditions, run.record
    if conditions.is_built_in or conditions.timed_elsewhere or record.killed:
        return record.stopped_by
    limit = run.conditions.time_limit or DEFAULT_TIME_LIMIT
    used_up = record.status in ANSWERED and (record.seconds or 0) >= CLOCK_SHARE * limit
    return "clock" if conditions.is_told_limit and used_up and not _overran(run) else "done"
