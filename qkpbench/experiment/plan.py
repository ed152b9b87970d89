"""An experiment, spelt out: its cases, its entrants, and the tasks that follow from them."""

import json
import math
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, Field, JsonValue

from qkpbench.core.digests import digest_of
from qkpbench.experiment.case import AnyCase
from qkpbench.experiment.entrant import AnyEntrant, Entrant, Setting
from qkpbench.experiment.features import OwnFeature, built_in_code
from qkpbench.experiment.known_values import Known, published_values
from qkpbench.experiment.records import (
    AnswersRecord,
    FeaturesRecord,
    InstanceRecord,
    LossesRecord,
    Record,
    ReferenceRecord,
    RunRecord,
)
from qkpbench.experiment.store import Store
from qkpbench.own_code.isolation import Limits
from qkpbench.solvers.running.solver import DEFAULT_TIME_LIMIT

OWN_FOLDER = ".qkpbench"  # marks an experiment's folder, and holds its plan and stamps
PLAN_FILE, CLOSING_FILE = f"{OWN_FOLDER}/plan.json", f"{OWN_FOLDER}/closing.json"

TaskKind = Literal["reference", "losses", "features", "run", "answers"]
RECORDS: dict[TaskKind, type[Record]] = {
    "reference": ReferenceRecord,
    "losses": LossesRecord,
    "features": FeaturesRecord,
    "run": RunRecord,
    "answers": AnswersRecord,
}


class Task(NamedTuple):
    kind: TaskKind
    case: int  # its place in the plan
    solver: str | None = None  # an entrant's label
    seed: int = 0
    feature: str | None = None  # the name of a user's feature; a task without it measures the built-in ones


class Plan(BaseModel):
    name: str
    results: str = Field("", exclude=True)  # never stored, so that the folder can move
    config: dict[str, JsonValue] = {}
    cases: list[AnyCase]
    entrants: dict[str, AnyEntrant]  # by label
    effort: float
    reference_code: str
    losses_code: str | None
    features: dict[str, OwnFeature] = {}  # by name
    x: str = "n"  # a column of runs.csv
    table: dict[str, list[str]] = {}  # the keys of the config's `table` that are given
    known: list[Known] = []
    notes: list[str] = []

    @property
    def folder(self) -> Path:
        return Path(self.results) / self.name

    @property
    def store(self) -> Store:
        return Store(self.results)

    @property
    def known_values(self) -> list[Known]:
        return [*published_values().values(), *self.known]

    @cached_property
    def published_as(self) -> dict[str, str]:
        """For a collection's instance whose digest is not shipped, its name in the published tables."""
        return {known.digest: known.place for known in self.known if known.place.startswith("blob:")}

    def tasks(self, case: int) -> Iterator[Task]:
        yield Task("reference", case)
        if self.losses_code:
            yield Task("losses", case)
        yield from (Task("features", case, feature=name) for name in (None, *self.features))
        for label, entrant in self.entrants.items():
            kind: TaskKind = "run" if entrant.runs_here else "answers"
            yield from (Task(kind, case, label, seed) for seed in entrant.seeds)

    def entrant(self, task: Task) -> Entrant:
        assert task.solver is not None
        return self.entrants[task.solver]

    def is_likely_run(self, task: Task) -> bool:
        """Return whether `max_n` admits the config's n. Only the instance's true size settles it."""
        return task.solver is None or self.entrant(task).takes(self.cases[task.case].size or 0)

    def setting(self, task: Task) -> Setting:
        key = task.solver, self.cases[task.case].size
        if key not in self._settings:
            self._settings[key] = self.entrant(task).at(key[1])
        return self._settings[key]

    @cached_property
    def _settings(self) -> dict[tuple[str | None, int | None], Setting]:
        return {}

    def feature_limits(self, task: Task) -> Limits:
        """A user's feature gets as much as any run on its instance, and at least the default time."""
        settings = [self.setting(Task("run", task.case, label)) for label in self.entrants]
        seconds = max(DEFAULT_TIME_LIMIT, *(setting.time_limit or 0 for setting in settings))
        return Limits(seconds, max(setting.memory_limit_mb or math.inf for setting in settings))

    def key(self, task: Task, metadata: InstanceRecord) -> str | None:
        """Return where the task's record is stored, or None for a run that `max_n` rules out."""
        if task.kind == "features":
            feature_code = self.features[task.feature].code if task.feature else built_in_code()
            return f"features/{metadata.digest}-{feature_code}"
        if task.solver is None:
            code = self.reference_code if task.kind == "reference" else self.losses_code
            return f"runs/{metadata.digest}/{task.kind}-{digest_of(code, self.effort)}"
        if not self.entrant(task).takes(metadata.n):
            return None
        return f"runs/{metadata.digest}/{self.setting(task).digest}-{task.seed}"


class WrittenPlan(BaseModel):
    """What the experiment's plan.json holds: the plan, and all else that its tables and plots depend on."""

    plan: Plan
    styles: dict[str, int]  # each solver's place in the whole study, which picks its colour and marker
    placeholders: bool = True
    analysis_code: str
    working_folder: str  # relative to the results

    @classmethod
    def read(cls, folder: Path) -> Self:
        written = cls.model_validate(json.loads((folder / PLAN_FILE).read_bytes()))
        written.plan.results = str(folder.parent)
        return written


class Closing(BaseModel):
    """What the study prints about an experiment when it ends, even if it had nothing to do."""

    certainty: str  # how many of the ratios are proved
    table: list[str]
    has_theory: bool
    warnings: list[str]
