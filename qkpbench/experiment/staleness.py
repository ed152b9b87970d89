"""Which stored records are still current, and so which tasks are due."""

import hashlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from qkpbench.experiment.plan import RECORDS, Plan, Task
from qkpbench.experiment.records import InstanceRecord, Record
from qkpbench.experiment.reuse import RETRIED, ObservedRun, ReusePolicy


@dataclass
class Survey:
    """What the store holds of one experiment."""

    due: list[Task] = field(default_factory=list)
    metadata: dict[int, InstanceRecord] = field(default_factory=dict)  # of the cases whose record is current
    missing: int = 0  # of the tasks that are due, those that have no record at all
    stale_because: dict[str, str] = field(default_factory=dict)  # by owner, for one of its stale records
    digest: str = ""  # of all its records, which the tables are made from


class _StoredTask(NamedTuple):
    task: Task
    record: Record | None = None  # only the fields that the policy looks at, to save memory
    failed: bool = False
    ruled_out: bool = False  # by `max_n`, for as long as the instance stays as it is
    unfair_because: str | None = None


def survey(plans: Sequence[Plan], policy: ReusePolicy) -> list[Survey]:
    """Read each record once. The policy first learns which files are outputs, as no one record can tell."""
    surveys = [Survey() for _ in plans]
    experiments = [(plan, each, list(_read(plan, each))) for plan, each in zip(plans, surveys, strict=True)]
    if plans:
        observed = Counter(run for experiment in experiments for run in _observed_runs(*experiment))
        policy.learn_outputs(observed, plans[0].store)
    for plan, each, stored in experiments:
        store = plan.store
        for place in list(each.metadata):
            case = plan.cases[place]
            if case.is_kept and not policy.metadata(case, store):
                if cause := policy.why_stale(each.metadata[place], case.owner, store):
                    each.stale_because.setdefault(case.owner, cause)
                del each.metadata[place]
        for task, record, failed, ruled_out, unfair_because in stored:
            is_missing = record is None and not ruled_out
            cause = policy.why_stale(record, task.solver or "", store) if record else None
            cause = cause or unfair_because
            if failed and policy.retry_failed:
                cause = cause or RETRIED
            if cause and task.solver:
                each.stale_because.setdefault(task.solver, cause)
            each.missing += is_missing
            if is_missing or cause or task.case not in each.metadata:
                each.due.append(task)
    return surveys


def _observed_runs(plan: Plan, found: Survey, stored: list[_StoredTask]) -> Iterator[ObservedRun]:
    for place, metadata in found.metadata.items():
        if metadata.observation:
            yield ObservedRun(metadata.observation, plan.cases[place].owner, failed=False)
    for task, record, failed, *_ in stored:
        if record and record.observation:
            yield ObservedRun(record.observation, task.solver or "", failed)


def _read(plan: Plan, into: Survey) -> Iterator[_StoredTask]:
    store, checksums = plan.store, hashlib.sha256()
    for place, case in enumerate(plan.cases):
        instance = store.read(case.key, InstanceRecord)
        if instance is None:
            yield from map(_StoredTask, plan.tasks(place))
            continue
        into.metadata[place] = instance.record.model_copy(update={"planted": None})
        checksums.update(instance.checksum.encode())
        for task in plan.tasks(place):
            if not plan.applies(task, instance.record.n):
                yield _StoredTask(task, ruled_out=True)
                continue
            stored = store.read(plan.key(task, instance.record), RECORDS[task.kind])
            if stored is None:
                yield _StoredTask(task)
                continue
            checksums.update(stored.checksum.encode())
            slim = Record(invocation=stored.record.invocation, observation=stored.record.observation)
            unfair_because = plan.why_unfair(task, stored.record)
            yield _StoredTask(task, slim, stored.record.failed, unfair_because=unfair_because)
    into.digest = checksums.hexdigest()
