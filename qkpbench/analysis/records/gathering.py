"""Go through an experiment's records, and gather all that its base files hold."""

from collections import defaultdict
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from qkpbench.analysis.columns import Row
from qkpbench.analysis.records.claims import Claim, Claims
from qkpbench.analysis.records.rows import StoredInstance, StoredRun, row_of
from qkpbench.core.arithmetic import Number, exceeds
from qkpbench.core.label import Label
from qkpbench.core.words import first_of
from qkpbench.experiment.case import ArchivedCase
from qkpbench.experiment.entrant import AnswersEntrant, ArchivedEntrant
from qkpbench.experiment.known_values import Known
from qkpbench.experiment.plan import Plan, Task
from qkpbench.experiment.records import (
    AnswersRecord,
    Conditions,
    FeaturesRecord,
    InstanceRecord,
    LossesRecord,
    Provenance,
    ReferenceRecord,
    RunRecord,
)


class ClaimedInstance(NamedTuple):
    """An instance of the experiment, with every claim about its optimum."""

    instance: StoredInstance
    claims: Claims


class Gathered:
    """An experiment's runs and rows. A row needs the best known value, so all records are read first."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self._store = plan, plan.store
        self.runs: list[StoredRun] = []
        self.instances: dict[str, ClaimedInstance] = {}  # by digest
        self.labels: dict[str, Label] = {name: entrant.label for name, entrant in plan.entrants.items()}
        self._remarks: dict[tuple[str, str], list[str]] = defaultdict(list)  # by who and what they concern
        self._conditions: dict[tuple[str, int | None], Conditions] = {}  # by solver and size
        self._origins: dict[str, Provenance | None] = {}  # by key
        self.known: dict[str, list[Known]] = defaultdict(list)  # by digest
        for each in plan.known_values:
            self.known[each.digest].append(each)
        for place in range(len(plan.cases)):
            self._add_case(place)
        self.brackets = {digest: each.claims.bracket() for digest, each in self.instances.items()}
        self.rows = [self._row(run, number) for number, run in enumerate(self.runs, start=1)]

    @cached_property
    def notes(self) -> list[str]:
        """One line for each kind of thing that a reader of the results should know."""
        self._remark_on_stray_answers()
        owner, _, figure = self.plan.x.partition(".")
        if owner == "detail" and not any(isinstance(row.details.get(figure), Number) for row in self.rows):
            self._remark("x", "absent", f"no run has a number in the column {self.plan.x}")
        remarks = [f"{who}: {first_of(said)}" for (who, _), said in self._remarks.items()]
        return [*self.plan.notes, *remarks]

    def _add_case(self, place: int) -> None:
        case = self.plan.cases[place]
        metadata = self._store.get(case.key, InstanceRecord)
        name, label = case.name(metadata)
        self.labels |= {case.series: case.label, name: label}
        keys = {task: self.plan.key(task, metadata) for task in self.plan.tasks(place)}
        losses_key = keys.get(Task("losses", place))
        losses = self._store.get(losses_key, LossesRecord) if losses_key else LossesRecord()
        reference = self._store.get(str(keys[Task("reference", place)]), ReferenceRecord)
        features = self._features(keys, name)
        features |= {key: value for key, value in case.carried_features.items() if key not in features}
        instance = StoredInstance(name, case, metadata, reference, losses, features)

        if metadata.digest not in self.instances:
            self.instances[metadata.digest] = ClaimedInstance(instance, Claims(name, metadata.integral))
            self.instances[metadata.digest].claims.add_known(self.known[metadata.digest])
        claims, is_find = self.instances[metadata.digest].claims, bool(case.hunted_solver)
        if planted := metadata.planted:
            claims.solutions.append(
                Claim(planted.value, "hunt" if is_find else "planted", items=planted.items)
            )
        claims.add_bound(metadata.optimum, "hunt" if is_find else "construction")
        claims.solutions.append(
            Claim(reference.value, f"reference: {reference.source}", items=reference.items)
        )
        claims.add_bound(reference.upper_bound, f"reference: {reference.bound_source}")
        self._remark(case.series, "instance", metadata.note)
        self._remark(case.series, "reference", reference.shortfall)
        self._remark(case.series, "losses", losses.shortfall)
        first_run = len(self.runs)
        for task, key in keys.items():
            if task.solver is not None:
                self._add_runs(task, key, instance, claims)
        self._add_break(Task("run", place, case.hunted_solver), instance, self.runs[first_run:])
        if archived := metadata.archived_best:  # last, so that it counts only if nothing here is as good
            claims.solutions.append(Claim(archived.value, "archive", items=archived.items))

    def _add_break(self, task: Task, instance: StoredInstance, runs: list[StoredRun]) -> None:
        """Give a row to the run with which a hunt broke its solver, unless the study's own runs fail too."""
        if instance.metadata.failed_run is None or task.solver not in self.plan.entrants:
            return
        if isinstance(instance.case, ArchivedCase) and not isinstance(
            self.plan.entrant(task), ArchivedEntrant
        ):
            return  # an archive's hunt broke another solver of that name
        if not any(run.solver == task.solver and run.record.failed for run in runs):
            seed, record = instance.metadata.failed_run
            conditions = record.conditions or self._conditions_of(task)
            self.runs.append(StoredRun(instance, str(task.solver), conditions, seed, record, None))

    def _features(self, keys: dict[Task, str | None], instance_name: str) -> dict[str, Number | None]:
        values: dict[str, Number | None] = {}
        for task, key in keys.items():
            if task.kind == "features":
                record = self._store.get(str(key), FeaturesRecord)
                values |= record.values
                if record.failed:
                    said = f"no value for {instance_name}: {record.shortfall}"
                    self._remark(f"feature.{task.feature}", "failed", said)
        return values

    def _add_runs(self, task: Task, key: str | None, instance: StoredInstance, claims: Claims) -> None:
        entrant = self.plan.entrant(task)
        solver = entrant.name
        if key is None:
            runs = [(task.seed, RunRecord(status="skipped", message=f"n is above max_n = {entrant.max_n}"))]
        elif task.kind == "answers":
            runs = self._store.get(key, AnswersRecord).runs
        else:
            runs = [(task.seed, self._store.get(key, RunRecord))]
        for seed, record in runs:
            if not (record.failed or record.warns):
                record.log = ""  # nobody reads it, and a study may hold a million
            conditions = record.conditions or self._conditions_of(task)
            self.runs.append(StoredRun(instance, solver, conditions, seed, record, self._origin(record)))
            if record.warns:
                self._remark(solver, " ".join(record.message.split()[:3]), record.message)
            if record.value is not None:
                claims.solutions.append(Claim(record.value, solver, items=record.items))
                # A user's bound, or an archive's, is shown and certifies nothing.
                if conditions.is_built_in and not conditions.from_archive:
                    claims.add_bound(record.upper_bound, solver)

    def _conditions_of(self, task: Task) -> Conditions:
        key = str(task.solver), self.plan.cases[task.case].size
        if key not in self._conditions:
            self._conditions[key] = self.plan.entrant(task).conditions(self.plan.setting(task))
        return self._conditions[key]

    def _origin(self, record: RunRecord) -> Provenance | None:
        key = record.provenance
        if key and key not in self._origins:
            self._origins[key] = self._store.find(key, Provenance)
        return self._origins[key] if key else None

    def _row(self, run: StoredRun, number: int) -> Row:
        row = row_of(self.plan.name, run, self.brackets[run.instance.metadata.digest])
        if run.record.log:
            row.log = f"logs/row-{number}.txt"
        if row.run_bound is not None and exceeds(row.best_known, row.run_bound, False):
            wrong = f"its bound {row.run_bound} on {row.instance} is below the value {row.best_known}"
            self._remark(row.solver, "bound", wrong)
        return row

    def _remark_on_stray_answers(self) -> None:
        for entrant in self.plan.entrants.values():
            if isinstance(entrant, AnswersEntrant):
                strays = [
                    answers
                    for digest, answers in entrant.read().by_digest.items()
                    if digest not in self.instances
                ]
                for answer in chain.from_iterable(strays):
                    self._remark(
                        entrant.name, "stray", f"{answer.place} answers no instance of this experiment"
                    )

    def _remark(self, who: str, what: str, text: str) -> None:
        if text:
            self._remarks[who, what].append(text)
