"""The rows of runs.csv. They follow from an experiment's records alone."""

from collections.abc import Iterator

from qkpbench.analysis.columns import Row
from qkpbench.analysis.measures import OVERRUN_SECONDS, OVERRUN_SHARE
from qkpbench.analysis.records.claims import Bracket, brackets_of, checked_factor, ratio
from qkpbench.core.arithmetic import exceeds
from qkpbench.core.budget import StoppedBy
from qkpbench.core.status import ANSWERED
from qkpbench.experiment.entries import ExperimentRecords, RunEntry
from qkpbench.solvers.running.samples import Tally
from qkpbench.solvers.running.solver import DEFAULT_TIME_LIMIT

CLOCK_SHARE = 0.98  # a user's solver that answers after this share of its limit has watched the clock


def rows_of(records: ExperimentRecords) -> list[Row]:
    brackets, rows = brackets_of(records), []
    for number, run in enumerate(runs_with_rows(records), start=1):
        row = _row(records, run, brackets[records.instances[run.instance].metadata.digest])
        row.log = f"logs/row-{number}.txt" if run.log else None
        rows.append(row)
    return rows


def runs_with_rows(records: ExperimentRecords) -> Iterator[RunEntry]:
    """Yield the run of each row. That on which a hunt broke its solver has one, unless others fail too."""
    solvers = set(map(str, records.solvers))
    for place, runs in enumerate(records.runs_by_instance()):
        yield from runs
        hunted, failed_run = records.instances[place].hunted, records.instances[place].metadata.failed_run
        if failed_run and hunted in solvers and not any(run.solver == hunted and run.failed for run in runs):
            seed, record = failed_run
            yield RunEntry(instance=place, solver=hunted, seed=seed, **vars(record))


def _row(records: ExperimentRecords, run: RunEntry, bracket: Bracket) -> Row:
    instance, conditions = records.instances[run.instance], run.conditions
    metadata, losses = instance.metadata, instance.losses
    value, details = run.value, dict(run.details)
    branch = guaranteed = None
    if conditions.is_built_in:  # these have columns of their own
        branch, guaranteed = details.pop("branch", None), details.pop("guaranteed", None)
        details.pop("alpha", None)
        details.pop("proved_factor", None)
    exponent = conditions.theory_exponent
    tally = run.tally or _as_one_sample(run)
    is_hit = tally.best_value is not None and not exceeds(
        bracket.best.value, tally.best_value, metadata.integral
    )
    return Row(
        experiment=records.name,
        instance=instance.name,
        digest=metadata.digest,
        family=instance.family,
        series=str(instance.series),
        instance_seed=instance.seed,
        n=metadata.n,
        edges=metadata.edges,
        capacity=metadata.capacity,
        graph=metadata.graph,
        size=instance.size or metadata.n,
        family_params=metadata.params | instance.params,
        features=instance.features,
        solver=run.solver,
        method=conditions.method,
        solver_params=conditions.params,
        seed=run.seed,
        status=_status(run, bracket, metadata.integral),
        stopped_by=_stopped_by(run),
        value=value,
        weight=run.weight,
        seconds=run.seconds,
        message=run.message,
        cpu_seconds=run.cpu_seconds,
        peak_memory_mb=run.peak_memory_mb,
        time_limit=conditions.time_limit,
        run_bound=run.upper_bound,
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
        proved_factor=checked_factor(run, bracket.best, instance),
        theory_exponent=exponent,
        theory_kind=conditions.theory_kind,
        seconds_to_best=_seconds_to_best(run),
        overran=_overran(run),
        dropped_reports=run.dropped_reports,
        timed_elsewhere=conditions.timed_elsewhere,
        machine=records.provenance[run.provenance].machine.id if run.provenance else None,
        hunted=instance.hunted,
        stated_value=run.stated_value,
        samples=tally.total,
        samples_feasible=tally.feasible,
        samples_hit=tally.best_count if is_hit else 0,
        rounded_best=losses.rounded_best,
        part_best=losses.part_best,
        losses_proved=losses.losses_proved,
        details=details,
    )


def _status(run: RunEntry, bracket: Bracket, integral: bool) -> str:
    """An archive's proof counts for nothing, so its run stays `optimal` only if this study proves that."""
    if run.status == "optimal" and run.conditions.from_archive:
        is_proved = not exceeds(bracket.bound.value, run.value or 0, integral)
        return "optimal" if is_proved else "feasible"
    return run.status


def _as_one_sample(run: RunEntry) -> Tally:
    answers = int(run.status in ANSWERED)
    return Tally(
        total=int(run.status != "skipped"), feasible=answers, best_value=run.value, best_count=answers
    )


def _seconds_to_best(run: RunEntry) -> float | None:
    return run.progress[-1][0] if run.progress else None


def _overran(run: RunEntry) -> bool:
    if run.status not in ANSWERED or run.conditions.timed_elsewhere:
        return False
    answered_at = _seconds_to_best(run) if run.killed else run.seconds
    limit = run.conditions.time_limit or DEFAULT_TIME_LIMIT
    return (answered_at or 0) > OVERRUN_SHARE * limit + OVERRUN_SECONDS


def _stopped_by(run: RunEntry) -> StoppedBy:
    """A user's solver does not say why it stopped. One that overran was not stopped by the clock."""
    conditions = run.conditions
    if conditions.is_built_in or conditions.timed_elsewhere or run.killed:
        return run.stopped_by
    limit = run.conditions.time_limit or DEFAULT_TIME_LIMIT
    used_up = run.status in ANSWERED and (run.seconds or 0) >= CLOCK_SHARE * limit
    return "clock" if conditions.is_told_limit and used_up and not _overran(run) else "done"
