"""From an archive's records to its other files, by the code that writes a study's own.

Packing and verifying both come here, so an archive is sound exactly if deriving it again changes nothing.
"""

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from qkpbench.analysis import outputs
from qkpbench.analysis.records import write_rows
from qkpbench.analysis.records.gathering import Gathered
from qkpbench.analysis.registry import LABELS, OVERVIEW_FOLDER, VIEW
from qkpbench.core.atomic import write_text
from qkpbench.experiment.archive_format import EXPERIMENTS, ArchivedExperiment, Release
from qkpbench.experiment.case import ArchivedCase
from qkpbench.experiment.entrant import ArchivedEntrant
from qkpbench.experiment.known_values import Known
from qkpbench.experiment.plan import OWN_FOLDER, Plan, Task
from qkpbench.experiment.records import AnswersRecord, FeaturesRecord, InstanceRecord, RunRecord
from qkpbench.experiment.store import Model, Store, Stored
from qkpbench.study.schedule import analysis_digest

OWN_NAME = "archive.zip"  # in the commands under `made_by`, since the file's true name may change
README = "README.md"


def this_release() -> Release:
    return Release(version=metadata.version("qkpbench"), code=analysis_digest())


class _MemoryStore(Store):
    def __init__(self) -> None:
        super().__init__("")
        self.records: dict[str, Any] = {}

    def read(self, key: str, model: type[Model]) -> Stored[Model] | None:
        return Stored(self.records[key], "") if key in self.records else None

    def put(self, key: str, record: BaseModel) -> None:
        self.records[key] = record


class _ArchivedPlan(Plan):
    """The plan of an experiment as it was archived. Its store holds the records, bounds included."""

    @cached_property
    def store(self) -> Store:
        return _MemoryStore()

    @property
    def known_values(self) -> list[Known]:
        return self.known  # with the published ones of the release that wrote it

    def key(self, task: Task, metadata: InstanceRecord | None = None) -> str:
        return repr(task)


def _plan_of(experiment: ArchivedExperiment) -> Plan:
    labels = {str(label): label for label in experiment.roster.solvers}
    known = {each.metadata.digest: each.known for each in experiment.instances}
    plan = _ArchivedPlan(
        name=experiment.name,
        results=OWN_NAME,
        cases=[ArchivedCase.of(each, OWN_NAME) for each in experiment.instances],
        entrants={
            text: ArchivedEntrant(label=label, target=OWN_NAME, archives=[], archived_as=text)
            for text, label in labels.items()
        },
        effort=0,
        reference_code="",
        losses_code="archived",
        known=[each for values in known.values() for each in values],
    )
    runs: dict[Task, list[tuple[int, RunRecord]]] = defaultdict(list)
    for run in experiment.runs:
        runs[Task("answers", run.instance, run.solver)].append((run.seed, run))
    for task, of_task in runs.items():
        plan.store.put(plan.key(task), AnswersRecord(runs=of_task))
    for place, (case, instance) in enumerate(zip(plan.cases, experiment.instances, strict=True)):
        case.source = str(place)
        plan.store.put(case.key, instance.metadata)
        plan.store.put(plan.key(Task("reference", place)), instance.reference)
        plan.store.put(plan.key(Task("losses", place)), instance.losses)
        plan.store.put(plan.key(Task("features", place)), FeaturesRecord(values=instance.features))
    for key, origin in experiment.roster.provenance.items():
        plan.store.put(key, origin)
    return plan


def derive_experiment(experiment: ArchivedExperiment, view: str, root: Path) -> Gathered:
    """Write the experiment's base files and tables under `root`, where they lie in the archive."""
    folder = root / EXPERIMENTS / experiment.name
    gathered = Gathered(_plan_of(experiment))
    write_text(view, folder / VIEW)
    write_rows(gathered, folder)
    outputs.write_tables(folder)
    return gathered


def derive_overview(names: list[str], root: Path) -> None:
    outputs.write_overview(outputs.read_study(root / EXPERIMENTS, names), root / OVERVIEW_FOLDER)
    write_text((Path(__file__).parent / README).read_text(encoding="utf-8"), root / README)


def derived_files(root: Path) -> Mapping[str, Path]:
    """Return the files under `root` that belong in the archive, by their names there."""
    files = {}
    for path in sorted(filter(Path.is_file, root.rglob("*"))):
        name = path.relative_to(root)
        inside = "/".join(name.parts[2:])
        if inside in (VIEW, LABELS) or not inside.startswith(("logs/", f"{OWN_FOLDER}/")):
            files[name.as_posix()] = path
    return files
