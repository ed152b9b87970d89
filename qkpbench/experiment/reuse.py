"""Whether one stored record may be used again."""

from collections import Counter, defaultdict
from functools import cached_property
from typing import NamedTuple

from pydantic import BaseModel

from qkpbench.experiment.case import Case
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
        """Say which of the files and variables that the record depends on has changed, if any has."""
        if record.observation is None:
            return None
        key = record.observation, owner
        if key not in self._checked_observations:
            seen, roles = store.find(record.observation, Observation), self.roles.get(owner, FileRoles())
            if seen is None:
                self._checked_observations[key] = "the list of the files that it read is damaged"
            else:
                path = seen.changed_file(store.results, self.outputs, roles)
                variable = None if path else seen.changed_variable()
                changed = f"the environment variable {variable}" if variable else path
                self._checked_observations[key] = changed and f"{changed} changed"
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
