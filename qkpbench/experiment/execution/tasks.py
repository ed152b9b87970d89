"""What each kind of task does: from an instance to the record that the store gets."""

import itertools
import time
from collections.abc import Callable
from typing import TypeVar

from qkpbench.core.arithmetic import Number
from qkpbench.core.errors import ContradictionError, InputError, blame
from qkpbench.experiment.answers import ForeignAnswer
from qkpbench.experiment.entrant import AnswersEntrant, Entrant, Setting
from qkpbench.experiment.records import AnswersRecord, LossesRecord, ReferenceRecord, RunRecord
from qkpbench.instance import Instance
from qkpbench.own_code.isolation import Usage, is_kill, isolated
from qkpbench.own_code.observer import Observation
from qkpbench.solution import evaluate, evaluate_fitting
from qkpbench.solvers import reference
from qkpbench.solvers.running.runner import IsolatedRunner, Run

LOSSES_EFFORT = 0.2  # of the reference's, for each of the several instances that the losses take

Computed = TypeVar("Computed", ReferenceRecord, LossesRecord)


def run_record(
    instance: Instance, entrant: Entrant, setting: Setting, seed: int, results: str
) -> tuple[RunRecord, Observation | None]:
    """Run a solver in a worker of its own. Also returns which of the user's files it depended on."""
    run, usage, observation = _observed_run(instance, entrant, setting, seed, results)
    if is_kill(run.exit_code):
        # A study that is being killed may lose the run a moment before this process: that is no result.
        time.sleep(1)
        run, usage, observation = _observed_run(instance, entrant, setting, seed, results)
    record = RunRecord(
        status=run.status,
        message=run.message,
        warns=run.warns,
        stopped_by=run.stopped_by,
        killed=run.killed,
        seconds=run.seconds,
        cpu_seconds=usage.cpu_seconds,
        peak_memory_mb=round(usage.peak_memory_mb, 1),
        log=usage.log,
        items=run.best.items.tolist() if run.best else None,
        value=run.best.value if run.best else None,
        weight=run.best.weight if run.best else None,
        stated_value=run.stated_value,
        upper_bound=run.upper_bound,
        details=dict(run.details),
        progress=list(run.points),
        dropped_reports=run.dropped_reports,
    )
    return record, observation


def _observed_run(
    instance: Instance, entrant: Entrant, setting: Setting, seed: int, results: str
) -> tuple[Run, Usage, Observation | None]:
    with entrant.observer(setting, seed, results) as observer:
        with IsolatedRunner(
            entrant.solver(setting),
            entrant.time_limit(setting),
            grace=entrant.grace,
            memory_mb=setting.memory_limit_mb,
            observer=observer,
        ) as runner:
            run, usage = runner.run(instance, seed), runner.usage()
        return run, usage, observer.finish() if observer else None


def answers_record(instance: Instance, entrant: AnswersEntrant) -> AnswersRecord:
    """Check the sets that were found elsewhere. Each is a run, by default with the lowest free seed."""
    answers = entrant.answers().get(instance.digest)
    if not answers:
        message = f"{entrant.target} has no answer for this instance"
        return AnswersRecord(runs=[(0, RunRecord(status="skipped", message=message))])
    stated = {answer.seed for answer in answers}
    free_seeds = (seed for seed in itertools.count() if seed not in stated)
    runs: dict[int, RunRecord] = {}
    for answer in answers:
        seed = next(free_seeds) if answer.seed is None or answer.seed in runs else answer.seed
        runs[seed] = _checked(answer, instance)
    return AnswersRecord(runs=list(runs.items()))


def _checked(answer: ForeignAnswer, instance: Instance) -> RunRecord:
    try:
        items = answer.items_for(instance)
        with blame(answer.place):
            _, value, weight, _ = evaluate_fitting(instance, items)
    except InputError as cause:
        return RunRecord(status="invalid", message=str(cause), seconds=answer.seconds)
    return RunRecord(
        status="feasible",
        items=items,
        value=value,
        weight=weight,
        seconds=answer.seconds,
        upper_bound=answer.upper_bound,
        progress=[] if answer.seconds is None else [(answer.seconds, value)],
    )


def reference_record(instance: Instance, effort: float) -> ReferenceRecord:
    def record(found: reference.Reference, shortfall: str = "") -> ReferenceRecord:
        items, value, _, fits = evaluate(instance, found.items)
        if not fits:
            raise ContradictionError(f"the reference of {instance.name} does not fit")
        return ReferenceRecord(
            **found._asdict() | {"items": items.tolist(), "value": value, "shortfall": shortfall}
        )

    found = _unless_out_of_memory(
        lambda: record(reference.compute_reference(instance, effort)), ReferenceRecord
    )
    shortfall = "the reference ran out of memory, so a weaker one is used and the ratios are wider"
    return found or record(reference.weak_reference(instance), shortfall)


def losses_record(instance: Instance, effort: float) -> LossesRecord:
    from qkpbench.solvers.taylor.losses import measure_losses

    def bracket(part: Instance) -> tuple[Number, Number]:
        found = reference.compute_reference(part, LOSSES_EFFORT * effort)
        return evaluate(part, found.items).value, found.upper_bound

    found = _unless_out_of_memory(
        lambda: LossesRecord(**measure_losses(instance, bracket)._asdict()), LossesRecord
    )
    return found or LossesRecord(shortfall="measuring the losses ran out of memory")


def _unless_out_of_memory(compute: Callable[[], Computed], model: type[Computed]) -> Computed | None:
    """Compute in a worker, so that running out of memory ends no study."""
    reference.warm_up()
    # The kernel kills a process that exhausts the memory. So may a user, hence the second try.
    for _ in range(2):
        outcome = isolated(lambda: compute().model_dump())
        if outcome.status == "done":
            return model.model_validate(outcome.reply)
        if outcome.status == "out_of_memory":
            break
        if not is_kill(outcome.exit_code):
            raise ContradictionError(f"the reference failed; please report this: {outcome.message}")
    return None
