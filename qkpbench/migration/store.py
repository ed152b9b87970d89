"""The store's half of the migration: one step at the start of a study, after which all is today's.

Store format 1 kept a user's runs under other keys, without checksums, and without the files that they read.
Such a run is checked and stored again under its present key, so that the solver need not run again.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from qkpbench.core.digests import digest_of, file_digest
from qkpbench.core.errors import InputError
from qkpbench.experiment.case import FILES, AnyCase, Case, HuntCase
from qkpbench.experiment.config import ExperimentConfig, as_passed, listed
from qkpbench.experiment.config_file import as_typed
from qkpbench.experiment.entrant import LIMIT_KEYS, Setting, SolverEntrant
from qkpbench.experiment.files import dependencies, matching_files
from qkpbench.experiment.grid import resolve
from qkpbench.experiment.plan import OWN_FOLDER, PLAN_FILE, Plan, run_key
from qkpbench.experiment.planning.planner import StudyPlan
from qkpbench.experiment.records import InstanceRecord, Provenance, RunRecord
from qkpbench.experiment.recovery import Recipes, planned_recipes
from qkpbench.experiment.store import Model, Store
from qkpbench.instance import Instance
from qkpbench.own_code.commands import fill_in
from qkpbench.own_code.fingerprint import content_digest
from qkpbench.own_code.functions import is_target, load_function
from qkpbench.own_code.isolation import isolated
from qkpbench.own_code.observer import Observation
from qkpbench.solution import evaluate_fitting

_TAKEN = ".heir"  # the suffix of the file that marks an old record as taken over


def migrate(study: StudyPlan, *, is_dry_run: bool) -> Iterator[str]:
    """Bring the store up to date, and yield what the user should know. A dry run changes nothing."""
    if any(_older_plan(plan.folder) for plan in study.plans):
        yield "After the upgrade, the built-in solvers and any code that imports qkpbench run again."
    store = Store(study.results)
    # Every job leaves a record of its machine, so these few files tell whether format 1 was ever here.
    keys = [f"provenance/{path.stem}" for path in store.folder.glob("provenance/*.json")]
    machines = {key: old for key in keys if (old := _read_format_1(store, key, Provenance))}
    if not machines and not any(store.folder.glob(f"provenance/*{_TAKEN}")):
        return
    if not is_dry_run:
        for key, provenance in machines.items():
            store.path(key).with_suffix(_TAKEN).touch()
            store.put(key, provenance)
    heir = _Heir(study, store, is_dry_run)
    for plan in study.plans:
        heir.take_over(plan)
    if heir.count:
        counted = ", though they are counted below as still to do" if is_dry_run else ""
        yield f"Of your own solvers' runs, {heir.count:,} are taken over{counted}."


class _Heir:
    """Takes over the runs of format 1."""

    def __init__(self, study: StudyPlan, store: Store, is_dry_run: bool) -> None:
        self.count, self._store, self._is_dry_run = 0, store, is_dry_run
        self._old_digests = _old_digests(study)
        self._untaken = {
            f"runs/{path.parent.name}/{path.stem}"
            for digest in set(self._old_digests.values())
            for path in store.folder.glob(f"runs/*/{digest}-*.json")
            if not path.with_suffix(_TAKEN).exists()
        }
        self._imported: dict[str, Observation] = {}  # by the digest of a setting

    def take_over(self, plan: Plan) -> None:
        for place, case in enumerate(plan.cases):
            if not self._untaken or isinstance(case, HuntCase):  # format 1 had no hunts
                continue
            runs = [task for task in plan.tasks(place) if task.kind == "run"]
            runs = [task for task in runs if plan.setting(task).digest in self._old_digests]
            if metadata := self._store.find(case.key, InstanceRecord):
                runs = [task for task in runs if plan.applies(task, metadata.n)]
                runs = [task for task in runs if not self._store.path(plan.key(task, metadata)).exists()]
            if not runs:
                continue
            instance = case.make(plan.results).generated.instance
            for task in runs:
                entrant = plan.entrant(task)
                assert isinstance(entrant, SolverEntrant)
                if plan.applies(task, instance.n):
                    self._take_run(entrant, plan.setting(task), task.seed, instance)

    def _take_run(self, entrant: SolverEntrant, setting: Setting, seed: int, instance: Instance) -> None:
        key = run_key(instance.digest, setting.digest, seed)
        old_key = run_key(instance.digest, self._old_digests[setting.digest], seed)
        if old_key not in self._untaken or self._store.path(key).exists():
            return
        record = _read_format_1(self._store, old_key, RunRecord)
        if record is None or not _is_sound(record, instance):
            return
        if record.failed and entrant.unquoted:
            return  # a function got `1e-3` as text then, which may be why it failed
        self._untaken.remove(old_key)
        self.count += 1
        if self._is_dry_run:
            return
        record.killed = record.status == "timeout"
        record.progress = [] if record.value is None else [(record.seconds or 0, record.value)]
        record.observation = self._store.put_observation(self._observation(entrant, setting, seed))
        self._store.put(key, record)
        # An old key is less specific, so after an edit it might pass for the new code's run as well.
        self._store.path(old_key).with_suffix(_TAKEN).write_text(key)

    def _observation(self, entrant: SolverEntrant, setting: Setting, seed: int) -> Observation:
        """Return the files that can be seen without running: those that are named, or read on import."""
        if setting.digest in self._imported:
            return self._imported[setting.digest]
        observer = entrant.solver(setting.params).observer(self._store.results, seed, setting.time_limit)
        assert observer is not None
        with observer:
            if entrant.words:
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


def _read_format_1(store: Store, key: str, model: type[Model]) -> Model | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        fields = json.loads(store.path(key).read_bytes())
        if fields["format_version"] == 1:
            return model.model_validate(fields)
    return None


def _old_digests(study: StudyPlan) -> dict[str, str]:
    """For the digest of each setting of a user's solver, return the one that it had in format 1.

    An old digest that two solvers share is left out, since its records may be either one's.
    """
    identities: dict[str, dict[str, str]] = defaultdict(dict)
    experiments = {experiment.name: experiment for experiment in study.experiments}
    for plan in study.plans:
        for entrant in plan.entrants.values():
            if isinstance(entrant, SolverEntrant) and not entrant.solver().is_built_in:
                depends = _old_depends(entrant, experiments[plan.name], plan.results)
                for size, setting in entrant.settings.items():
                    identities[_old_digest(entrant, size, depends)][setting.digest] = (
                        entrant.solver().identity
                    )
    return {
        new: old for old, by_new in identities.items() if len(set(by_new.values())) == 1 for new in by_new
    }


def _old_depends(entrant: SolverEntrant, experiment: ExperimentConfig, results: str) -> list[str]:
    """Format 1 did not look into subfolders, so this goes back to the patterns of the solver's entry."""
    for entry in experiment.solvers:
        patterns = list(map(as_typed, listed(entry.get("depends")))) if isinstance(entry, dict) else []
        if list(dependencies(patterns, results)) == list(entrant.depends):
            paths = [path for pattern in patterns for path in matching_files(pattern, optional=True)]
            return [content_digest(Path(path)) for path in dict.fromkeys(paths)]
    return []


def _old_digest(entrant: SolverEntrant, size: int, depends: list[str]) -> str:
    name: str | list[str]
    named: Iterable[object]
    if entrant.words:
        arguments = fill_in(entrant.words, entrant.params)[1:]
        name, named = entrant.words, [part for word in arguments for part in (word, word.partition("=")[2])]
    else:
        name, named = entrant.target.rpartition(":")[2], entrant.params.values()
    inputs = [each for each in named if isinstance(each, str) and not each.endswith((".log", ".out"))]
    code = " ".join([entrant.code, *map(file_digest, filter(os.path.isfile, inputs))])
    limits = entrant.at(size).model_dump(include=set(LIMIT_KEYS))
    params, kind = as_passed(resolve(entrant.params, size)), entrant.solver().kind
    return digest_of(kind, name, entrant.format, code, depends, params, limits, entrant.grace)


def _older_plan(folder: Path) -> dict[str, Any] | None:
    """Return the experiment's plan if a release up to 0.3 wrote it. Those kept it under the key `plan`."""
    path = folder / PLAN_FILE if (folder / PLAN_FILE).exists() else folder / OWN_FOLDER / "tables.json"
    with suppress(OSError, ValueError), open(path, "rb") as file:
        if file.read(8) == b'{"plan":':
            return json.loads(path.read_bytes())
    return None


def recipes_of_any_release(folder: Path) -> Recipes:
    written = _older_plan(folder)
    if written is None:
        return planned_recipes(folder)
    if "working_folder" in written:
        home = folder.parent / written["working_folder"]
    else:
        home = next((above for above in folder.parents if (above / "Snakefile").exists()), Path.cwd())
    # A hunt's find needs no recipe, since the store has always kept it.
    old_cases = [_as_today(case) for case in written["plan"]["cases"] if not case.get("hunted")]
    store, cases = Store(folder.parent), dict[str, Case]()
    for case in TypeAdapter(list[AnyCase]).validate_python(old_cases):
        if record := store.find(case.key, InstanceRecord) or _read_format_1(store, case.key, InstanceRecord):
            cases[record.digest] = case
    return Recipes(cases, home)


def _as_today(case: dict[str, Any]) -> dict[str, Any]:
    """Up to release 0.2 a case did not name its kind, and labels were text."""
    if "kind" in case:
        return case
    kind = "function" if is_target(case["family"]) else "file" if case["family"] == FILES else "built_in"
    return case | {"kind": kind, "label": {"name": case["series"]}}
