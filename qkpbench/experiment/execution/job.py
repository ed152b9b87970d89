"""A job: work through a batch of tasks, storing each result as it comes."""

import importlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from qkpbench.core.errors import InputError
from qkpbench.experiment.case import Case, FunctionCase, HuntCase
from qkpbench.experiment.entrant import AnswersEntrant, ArchivedEntrant, Entrant, SolverEntrant
from qkpbench.experiment.execution.provenance import provenance
from qkpbench.experiment.execution.tasks import (
    answers_record,
    archived_record,
    losses_record,
    reference_record,
    run_record,
)
from qkpbench.experiment.features import built_in_features
from qkpbench.experiment.plan import RECORDS, Plan, Task
from qkpbench.experiment.records import InstanceRecord, Record
from qkpbench.experiment.scrubbing import Scrubber
from qkpbench.instance import Instance
from qkpbench.own_code.fingerprint import content_digest, imports_of
from qkpbench.own_code.functions import source_of
from qkpbench.own_code.variables import own_variables

# These are safe to load before a fork, which spares each run their import.
_SHARED_LIBRARIES = ("numpy", "scipy", "networkx", "pandas", "numba")


class Job:
    def __init__(self, plan: Plan, tasks: list[Task]) -> None:
        self.plan, self.tasks, self.policy, self.store = plan, tasks, plan.policy, plan.store
        self._scrubber = Scrubber((), own_variables())
        self.provenance = self.store.put_by_content("provenance", provenance())

    def run(self) -> Iterator[Task]:
        """Do the tasks in their order, and yield each when it is done."""
        self._preload_libraries()
        for place, tasks in groupby(self.tasks, key=lambda task: task.case):
            case = self.plan.cases[place]
            metadata, instance = self._metadata(case)
            for task in tasks:
                key = self.plan.key(task, metadata)
                # Another job may have done the task since the study was planned.
                if self.plan.applies(task, metadata.n) and not self._is_stored(key, task):
                    instance = instance or self._instance(case, metadata)
                    record = self._perform(task, instance)
                    if not self._is_stored(key, task):  # experiments that share a run show the same one
                        self._put(key, record)
                yield task

    def _perform(self, task: Task, instance: Instance) -> Record:
        if task.kind == "reference":
            return reference_record(instance, self.plan.effort)
        if task.kind == "losses":
            return losses_record(instance, self.plan.effort)
        if task.kind == "features":
            return self._features(task, instance)
        entrant = self.plan.entrant(task)
        _check_entrant_unchanged(entrant)
        if isinstance(entrant, AnswersEntrant):
            return answers_record(instance, entrant)
        if isinstance(entrant, ArchivedEntrant):
            return archived_record(instance, entrant, self.store)
        record, observation = run_record(
            instance, entrant, self.plan.setting(task), task.seed, self.plan.results
        )
        record.observation = self.store.put_observation(observation)
        record.provenance = self.provenance
        # By the time that the tables are written or archived, a variable may no longer be set.
        record.message, record.details = (
            self._scrubber.message(record.message),
            self._scrubber.output(record.details),
        )
        return record

    def _features(self, task: Task, instance: Instance) -> Record:
        if task.feature is None:
            return built_in_features(instance)
        feature = self.plan.features[task.feature]
        if feature.code_digest() != feature.code:
            raise _changed(f"the code of {feature.target}")
        record, observation = feature.measure(instance, self.plan.feature_limits(task), self.plan.results)
        record.observation = self.store.put_observation(observation)
        return record

    def _metadata(self, case: Case) -> tuple[InstanceRecord, Instance | None]:
        """Return the case's record, and its instance if that had to be made."""
        if stored := self.policy.metadata(case, self.store):
            return stored, None
        _check_case_unchanged(case)
        made = case.make(self.plan.results)
        if stored := self.policy.metadata(case, self.store):  # another job was quicker
            return stored, None
        metadata, instance = case.describe(made), made.generated.instance
        metadata.observation = self.store.put_observation(made.observation)
        if case.is_kept:
            self.store.put_instance(instance)
        self._put(case.key, metadata)
        return metadata, instance

    def _instance(self, case: Case, metadata: InstanceRecord) -> Instance:
        if not case.is_kept:
            _check_case_unchanged(case)
        return case.instance(metadata.digest, self.store)

    def _is_stored(self, key: str, task: Task) -> bool:
        record = self.store.find(key, RECORDS[task.kind])
        if record is None or self.plan.why_unfair(task, record):
            return False
        return self.policy.is_current(record, task.solver or "", self.store)

    def _put(self, key: str, record: Record) -> None:
        record.invocation = self.policy.invocation
        self.store.put(key, record)

    def _preload_libraries(self) -> None:
        solvers = [each.solver() for each in self.plan.entrants.values() if isinstance(each, SolverEntrant)]
        functions = {target for solver in solvers for target in solver.functions}
        functions |= {case.family for case in self.plan.cases if isinstance(case, FunctionCase)}
        functions |= {feature.target for feature in self.plan.features.values()}
        for target in functions:
            for level, name in imports_of(source_of(target)[0]):
                if not level and name.split(".")[0] in _SHARED_LIBRARIES:
                    # It may be a name inside a module, or an error that the run will report.
                    with suppress(ImportError):
                        importlib.import_module(name)


# A result of edited code or data must not be stored under the key of the old.


def _check_case_unchanged(case: Case) -> None:
    _check_files_unchanged(case.depends)
    if isinstance(case, HuntCase):
        for entrant in case.entrants:
            _check_entrant_unchanged(entrant)
    if case.source_digest() != case.source:
        raise _changed(case.params.get("file", case.family))


def _check_entrant_unchanged(entrant: Entrant) -> None:
    _check_files_unchanged(entrant.depends)
    if entrant.code_digest() != entrant.code:
        raise _changed(f"the code of {entrant.name}" if entrant.runs_here else entrant.target)


def _check_files_unchanged(digests: dict[str, str]) -> None:
    for path, digest in digests.items():
        if not Path(path).is_file() or content_digest(Path(path)) != digest:
            raise _changed(path)


def _changed(what: str) -> InputError:
    return InputError(f"{what} changed during the study; run the same command again")
