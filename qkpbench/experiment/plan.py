"""An experiment, spelt out: its cases, its entrants, and the tasks that follow from them."""

import json
import math
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Literal, NamedTuple, Self

from pydantic import BaseModel, Field

from qkpbench.core.digests import digest_of
from qkpbench.core.limits import DEFAULT_TIME_LIMIT
from qkpbench.experiment.case import AnyCase
from qkpbench.experiment.entrant import AnyEntrant, Setting
from qkpbench.experiment.features import OwnFeature, built_in_code
from qkpbench.experiment.known_values import Known
from qkpbench.experiment.records import (
    AnswersRecord,
    FeaturesRecord,
    InstanceRecord,
    LossesRecord,
    Record,
    ReferenceRecord,
    RunRecord,
)
from qkpbench.experiment.reuse import ReusePolicy
from qkpbench.experiment.store import Store
from qkpbench.experiment.view import View
from qkpbench.own_code.isolation import Limits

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
    """All that the jobs of one experiment need. Its file is the only thing that they are handed."""

    name: str
    results: str = Field("", exclude=True)  # never stored, so that the folder can move
    working_folder: str  # relative to the results
    config: str  # the text of its config.yaml, which has this experiment alone, with the defaults
    cases: list[AnyCase]
    entrants: dict[str, AnyEntrant]  # by label
    features: dict[str, OwnFeature] = {}  # by name
    known: list[Known] = []
    effort: float
    view: View
    # Digests of our own code.
    reference_code: str
    losses_code: str | None
    analysis_code: str
    # What this start of the workflow has to do.
    most_batches: int = Field(1, exclude=True)
    digest: str = ""  # of the fields above, as far as the plots depend on them
    policy: ReusePolicy = ReusePolicy()
    batches: list[list[int]] = []  # for each job, the numbers of its tasks

    @classmethod
    def read(cls, folder: Path) -> Self:
        plan = cls.model_validate(json.loads((folder / PLAN_FILE).read_bytes()))
        plan.results = str(folder.parent)
        return plan

    def as_json(self) -> str:
        """pydantic's own JSON would turn a parameter `.inf` into null."""
        return json.dumps(self.model_dump(), default=sorted)

    @property
    def folder(self) -> Path:
        return Path(self.results) / self.name

    @cached_property
    def store(self) -> Store:
        return Store(self.results)

    @cached_property
    def _tasks_of_first_case(self) -> list[Task]:
        tasks = [Task("reference", 0), *([Task("losses", 0)] if self.losses_code else [])]
        tasks += [Task("features", 0, feature=name) for name in (None, *self.features)]
        for label, entrant in self.entrants.items():
            kind: TaskKind = "run" if entrant.runs_here else "answers"
            tasks += [Task(kind, 0, label, seed) for seed in entrant.seeds]
        return tasks

    def tasks(self, case: int) -> list[Task]:
        """Every case has the same tasks. They are numbered through the plan, case by case."""
        return [task._replace(case=case) for task in self._tasks_of_first_case]

    def set_batches(self, batches: Iterable[list[Task]]) -> None:
        places = {task: place for place, task in enumerate(self._tasks_of_first_case)}
        self.batches = [
            [task.case * len(places) + places[task._replace(case=0)] for task in batch] for batch in batches
        ]

    def batch(self, number: int) -> list[Task]:
        tasks = self._tasks_of_first_case
        cases_and_places = (divmod(each, len(tasks)) for each in self.batches[number])
        return [tasks[place]._replace(case=case) for case, place in cases_and_places]

    def entrant(self, task: Task) -> AnyEntrant:
        assert task.solver is not None
        return self.entrants[task.solver]

    def setting(self, task: Task) -> Setting:
        return self.entrant(task).at(self.cases[task.case].size)

    def applies(self, task: Task, n: int) -> bool:
        """Return whether `max_n` admits an instance of n items."""
        return task.solver is None or self.entrant(task).takes(n)

    def likely_applies(self, task: Task) -> bool:
        """This goes by the config's n, though only the instance's true size settles it."""
        return self.applies(task, self.cases[task.case].size or 0)

    def why_unfair(self, task: Task, record: Record) -> str | None:
        """Say why a stored record must be made again, though nothing that it depends on has changed."""
        if self.policy.invocation and record.invocation == self.policy.invocation:
            return None
        if isinstance(record, RunRecord) and record.starved:
            return "the machine starved them"
        if isinstance(record, RunRecord) and record.counts_late_answer(self.setting(task).time_limit):
            return "they overran their time limit"
        if isinstance(record, AnswersRecord) and record.may_have_partial_times:
            return "their times may cover only some of their samples"
        return None

    def feature_limits(self, task: Task) -> Limits:
        """A user's feature gets as much as any run on its instance, and at least the default time."""
        settings = [self.setting(Task("run", task.case, label)) for label in self.entrants]
        seconds = max(DEFAULT_TIME_LIMIT, *(setting.time_limit or 0 for setting in settings))
        return Limits(seconds, max(setting.memory_limit_mb or math.inf for setting in settings))

    def key(self, task: Task, metadata: InstanceRecord) -> str:
        """Return where the task's record is stored."""
        if task.kind == "features":
            feature_code = self.features[task.feature].code if task.feature else built_in_code()
            return f"features/{metadata.digest}-{feature_code}"
        if task.solver is None:
            code = self.reference_code if task.kind == "reference" else self.losses_code
            return f"runs/{metadata.digest}/{task.kind}-{digest_of(code, self.effort)}"
        return run_key(metadata.digest, self.setting(task).digest, task.seed)


def run_key(instance_digest: str, setting_digest: str, seed: int) -> str:
    return f"runs/{instance_digest}/{setting_digest}-{seed}"


class Closing(BaseModel):
    """What the study prints about an experiment when it ends, even if it had nothing to do."""

    certainty: str  # how many of the ratios are proved
    table: list[str]
    has_theory: bool
    has_factor: bool = False
    warnings: list[str]
