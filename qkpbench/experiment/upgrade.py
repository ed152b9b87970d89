"""All that the study layer knows of earlier releases: one step at the start, after which all is today's.

Store format 1 kept a user's runs under other keys, without checksums, and without the files that they read.
Such a run is checked and stored again under its present key, so that the solver need not run again.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import groupby, product
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, TypeAdapter

from qkpbench.core.digests import digest_of, file_digest
from qkpbench.core.errors import InputError
from qkpbench.experiment.case import FILES, HUNT, AnyCase, Case, HuntCase
from qkpbench.experiment.entrant import LIMIT_KEYS, Entrant, FunctionEntrant, ProgramEntrant, Setting
from qkpbench.experiment.files import matching_files
from qkpbench.experiment.fingerprint import content_digest
from qkpbench.experiment.grid import resolve
from qkpbench.experiment.plan import OWN_FOLDER, PLAN_FILE, Plan, Task
from qkpbench.experiment.records import InstanceRecord, Provenance, RunRecord
from qkpbench.experiment.staleness import ReusePolicy
from qkpbench.experiment.store import Store
from qkpbench.instance import Instance
from qkpbench.own_code.commands import fill_in
from qkpbench.own_code.functions import is_target, load_function
from qkpbench.own_code.isolation import isolated
from qkpbench.own_code.observer import Observation
from qkpbench.solution import evaluate_fitting

Model = TypeVar("Model", bound=BaseModel)
_TAKEN = ".heir"  # the suffix of the file that marks an old record as taken over


class UpgradedRun(BaseModel):
    old_key: str
    record: RunRecord
    observation: Observation


class Upgrade(BaseModel):
    """The runs of format 1 that a study takes over. Finding them only reads, so a dry run changes nothing."""

    runs: dict[str, UpgradedRun] = {}  # by their present key
    provenance: dict[str, Provenance] = {}  # by key; these lack only their checksum

    def apply(self, store: Store) -> None:
        for key, provenance in self.provenance.items():
            store.put(key, provenance)
            store.path(key).with_suffix(_TAKEN).touch()
        for key, run in self.runs.items():
            run.record.observation = store.put_observation(run.observation)
            store.put(key, run.record)
            # An old key is less specific, so after an edit it might pass for the new code's run as well.
            store.path(run.old_key).with_suffix(_TAKEN).write_text(key)


class Upgrader:
    """Finds the runs to take over, experiment by experiment."""

    def __init__(self, plans: Sequence[Plan], policy: ReusePolicy, store: Store) -> None:
        self.upgrade, self._policy, self._store = Upgrade(), policy, store
        # Every job leaves a record of its machine, so these few files tell whether format 1 was ever here.
        for key in (f"provenance/{path.stem}" for path in store.folder.glob("provenance/*.json")):
            if store.find(key, Provenance) is None and (old := _read_any_format(store, key, Provenance)):
                self.upgrade.provenance[key] = old
        had_format_1 = self.upgrade.provenance or any(store.folder.glob(f"provenance/*{_TAKEN}"))
        self._old_digests = _old_digests(plans) if had_format_1 else {}
        self._untaken = {
            f"runs/{path.parent.name}/{path.stem}"
            for digest in set(self._old_digests.values())
            for path in store.folder.glob(f"runs/*/{digest}-*.json")
            if not path.with_suffix(_TAKEN).exists()
        }
        self._imported: dict[str, Observation] = {}  # by the digest of a setting

    def take_over(self, plan: Plan, due: list[Task]) -> set[Task]:
        """Add to the upgrade what it can for these tasks, and return those that then need not run."""
        taken: set[Task] = set()
        if not self._untaken and not self.upgrade.runs:
            return taken
        runs = (task for task in due if task.solver and plan.setting(task).digest in self._old_digests)
        for place, tasks in groupby(runs, key=lambda task: task.case):
            case = plan.cases[place]
            if isinstance(case, HuntCase):  # format 1 had none
                continue
            made = case.make(plan.results)
            metadata = case.describe(made)
            for task in tasks:
                key = plan.key(task, metadata)
                if key and key not in self.upgrade.runs and not self._store.path(key).exists():
                    self._add(key, plan, task, made.generated.instance)
                if key in self.upgrade.runs:
                    taken.add(task)
        return taken

    def _add(self, key: str, plan: Plan, task: Task, instance: Instance) -> None:
        entrant, setting = plan.entrant(task), plan.setting(task)
        old_key = f"runs/{instance.digest}/{self._old_digests[setting.digest]}-{task.seed}"
        record = _read_any_format(self._store, old_key, RunRecord) if old_key in self._untaken else None
        if record is None or not _is_sound(record, instance):
            return
        if not self._policy.is_current(record, entrant.name, self._store):
            return
        if record.failed and isinstance(entrant, FunctionEntrant) and entrant.unquoted:
            return  # a function got `1e-3` as text then, which may be why it failed
        record.killed = record.status == "timeout"
        record.progress = [] if record.value is None else [(record.seconds or 0, record.value)]
        self._untaken.remove(old_key)
        self.upgrade.runs[key] = UpgradedRun(
            old_key=old_key,
            record=record,
            observation=self._observation(entrant, setting, task.seed),
        )

    def _observation(self, entrant: Entrant, setting: Setting, seed: int) -> Observation:
        """Return the files that can be seen without running: those that are named, or read on import."""
        if setting.digest in self._imported:
            return self._imported[setting.digest]
        with entrant.observer(setting, seed, self._store.results) as observer:
            assert observer is not None
            if not entrant.functions:
                return observer.finish()

            def load() -> None:
                observer.listen()
                load_function(entrant.target)

            isolated(load)
            return self._imported.setdefault(setting.digest, observer.finish())


def _is_sound(record: RunRecord, instance: Instance) -> bool:
    """An old record has no checksum, so its set must be worth what it says."""
    if record.value is None:
        return record.seconds is not None
    try:
        _, value, weight, _ = evaluate_fitting(instance, record.items or ())
    except InputError:
        return False
    return record.seconds is not None and (value, weight) == (record.value, record.weight)


def _read_any_format(store: Store, key: str, model: type[Model]) -> Model | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        fields = json.loads(store.path(key).read_bytes())
        if fields["format_version"] == 1:
            return model.model_validate(fields)
    return store.find(key, model)


def _old_digests(plans: Sequence[Plan]) -> dict[str, str]:
    """For the digest of each setting of a user's solver, return the one that it had in format 1.

    An old digest that two solvers share is left out, since its records may be either one's.
    """
    identities: dict[str, dict[str, str]] = defaultdict(dict)
    for plan in plans:
        sizes = {case.size for case in plan.cases}
        for entrant, size in product(plan.entrants.values(), sizes):
            if isinstance(entrant, FunctionEntrant | ProgramEntrant):
                identities[_old_digest(entrant, size)][entrant.at(size).digest] = entrant.identity
    return {
        new: old for old, by_new in identities.items() if len(set(by_new.values())) == 1 for new in by_new
    }


def _old_digest(entrant: FunctionEntrant | ProgramEntrant, size: int | None) -> str:
    name: str | list[str]
    named: Iterable[object]
    if isinstance(entrant, ProgramEntrant):
        arguments = fill_in(entrant.words, entrant.params)[1:]
        name, named = entrant.words, [part for word in arguments for part in (word, word.partition("=")[2])]
    else:
        name, named = entrant.target.rpartition(":")[2], entrant.params.values()
    inputs = [each for each in named if isinstance(each, str) and not each.endswith((".log", ".out"))]
    code = " ".join([entrant.code, *map(file_digest, filter(os.path.isfile, inputs))])
    paths = [path for pattern in entrant.depends_patterns for path in matching_files(pattern, optional=True)]
    depends = [content_digest(Path(path)) for path in dict.fromkeys(paths)]
    limits = entrant.at(size).model_dump(include=set(LIMIT_KEYS))
    params = resolve(entrant.params, size)
    return digest_of(entrant.kind, name, entrant.format, code, depends, params, limits, entrant.grace)


def planned_cases(folder: Path) -> tuple[list[tuple[Case, InstanceRecord]], Path]:
    """Return an experiment's cases as any release last planned them, and the folder in which it ran."""
    if (folder / PLAN_FILE).exists():
        written = json.loads((folder / PLAN_FILE).read_bytes())
        home = folder.parent / written["working_folder"]
    else:
        old_file = folder / OWN_FOLDER / "tables.json"
        written = json.loads(old_file.read_bytes()) if old_file.exists() else {"plan": {"cases": []}}
        home = next((above for above in folder.parents if (above / "Snakefile").exists()), Path.cwd())
    cases = TypeAdapter(list[AnyCase]).validate_python(list(map(_as_today, written["plan"]["cases"])))
    records = [_read_any_format(Store(folder.parent), case.key, InstanceRecord) for case in cases]
    return [(case, record) for case, record in zip(cases, records, strict=True) if record], home


def _as_today(case: dict[str, Any]) -> dict[str, Any]:
    """Up to release 0.2 a case did not name its kind, and labels were text."""
    if "kind" in case:
        return case
    family, hunted = case["family"], case.get("hunted")
    kind = "function" if is_target(family) else {FILES: "file", HUNT: "hunt"}.get(family, "built_in")
    return case | {
        "kind": kind,
        "label": {"name": case["series"]},
        "hunted": hunted and hunted | {"label": {"name": hunted["label"]}},
    }
