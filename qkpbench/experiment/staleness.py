"""Which stored records are still current, and so which tasks are due."""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pydantic import BaseModel

from qkpbench.experiment.case import Case
from qkpbench.experiment.plan import RECORDS, Plan, Task
from qkpbench.experiment.records import InstanceRecord, Record
from qkpbench.experiment.store import Store
from qkpbench.own_code.observer import FileRoles, Observation

RETRIED = "they failed, and `retry_failed` is set"


class ObservedRun(NamedTuple):
    observation: str  # its key
    owner: str  # the solver's label, or the family's name
    failed: bool


class ReusePolicy(BaseModel):
    """Decides whether a stored record can be reused. Planning and the jobs use the same one."""

    invocation: str = ""  # what was made since this start of the workflow is always current
    retry_failed: bool = False
    rerun: list[str] = []  # the labels of solvers, and the names of families, to run again
    outputs: set[str] = set()  # the files that some run of the study changed
    roles: dict[str, FileRoles] = {}  # by owner

    def is_current(self, record: Record, owner: str, store: Store) -> bool:
        """`owner` is the solver's label, or the family's name."""
        return self.why_stale(record, owner, store) is None

    def why_stale(self, record: Record, owner: str, store: Store) -> str | None:
        if self.invocation and record.invocation == self.invocation:
            return None
        if owner in self.rerun:
            return "`rerun` asks for it"
        if self.retry_failed and record.failed:
            return RETRIED
        return self.changed_file(record, owner, store)

    def changed_file(self, record: Record, owner: str, store: Store) -> str | None:
        """Say which of the files that the record depends on has changed, if any has."""
        if record.observation is None:
            return None
        key = record.observation, owner
        if key not in self._checked_observations:
            seen, roles = store.find(record.observation, Observation), self.roles.get(owner, FileRoles())
            if seen is None:
                self._checked_observations[key] = "the list of the files that it read is damaged"
            else:
                path = seen.changed_file(store.results, self.outputs, roles)
                self._checked_observations[key] = path and f"{path} changed"
        return self._checked_observations[key]

    def metadata(self, case: Case, store: Store) -> InstanceRecord | None:
        """Return the record of a case's instance, if it is current."""
        record = store.find(case.key, InstanceRecord)
        if record is None or not self.is_current(record, case.owner, store):
            return None
        return record if not case.is_kept or store.has_instance(record.digest) else None

    def learn_outputs(self, observed: Counter[ObservedRun], store: Store) -> None:
        """A file is a solver's output if a run of it wrote the file, or if it changed in most of its runs.

        A failed run is no evidence, since it may have ended before it came to write.
        """
        votes: dict[str, Counter[str]] = defaultdict(Counter)
        for (key, owner, failed), runs in observed.items():
            if seen := store.find(key, Observation):
                self.outputs.update(seen.written, seen.changed)
                roles = self.roles.setdefault(owner, FileRoles())
                if not failed:
                    roles.outputs.update(seen.written)
                    votes[owner].update(dict.fromkeys(seen.changed, runs))
                    votes[owner].subtract(dict.fromkeys(seen.files, runs))
        for owner, tally in votes.items():
            roles = self.roles[owner]
            roles.outputs.update(path for path, count in tally.items() if count > 0)
            roles.inputs.update(tally.keys() - roles.outputs)

    @cached_property
    def _checked_observations(self) -> dict[tuple[str, str], str | None]:
        return {}


class Batch(BaseModel):
    """The tasks of one job. It checks each against the store again, since another job may have done it."""

    plan: Plan  # with the cases of these tasks alone
    tasks: list[Task]
    policy: ReusePolicy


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
        for task, record, failed, ruled_out in stored:
            is_missing = record is None and not ruled_out
            cause = policy.why_stale(record, task.solver or "", store) if record else None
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
    for task, record, failed, _ in stored:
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
            key = plan.key(task, instance.record)
            stored = store.read(key, RECORDS[task.kind]) if key else None
            if stored is None:
                yield _StoredTask(task, ruled_out=key is None)
                continue
            checksums.update(stored.checksum.encode())
            slim = Record(invocation=stored.record.invocation, observation=stored.record.observation)
            yield _StoredTask(task, slim, stored.record.failed)
    into.digest = checksums.hexdigest()
