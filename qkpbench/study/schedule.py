"""What a start of the workflow has to do. Working that out only reads; the rule `plan` writes it down.

The store decides what is stale, by content, because Snakemake's own triggers miss edited code and fire on a
copied folder. Snakemake sees the result as inputs: a stage that is current has none that must be made.
"""

import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import BaseModel

from qkpbench.analysis.view_keys import resolve_view_keys
from qkpbench.core.atomic import write_text
from qkpbench.core.digests import digest_of, file_digest
from qkpbench.core.errors import InputError, unknown
from qkpbench.core.words import counted
from qkpbench.experiment import PACKAGE
from qkpbench.experiment.case import FunctionCase
from qkpbench.experiment.execution.provenance import usable_cores
from qkpbench.experiment.fingerprint import builtin_digest
from qkpbench.experiment.plan import OWN_FOLDER, PLAN_FILE, Plan, Task, WrittenPlan
from qkpbench.experiment.planning.batches import Resources, batch_resources, split_into_batches, worst_seconds
from qkpbench.experiment.planning.planner import StudyPlan, plan_study
from qkpbench.experiment.records import FileListing
from qkpbench.experiment.redoing import reasons_to_redo
from qkpbench.experiment.staleness import Batch, ReusePolicy, Survey, survey
from qkpbench.experiment.store import Store
from qkpbench.experiment.upgrade import Upgrade, Upgrader

Stage = Literal["tables", "plots"]
REPORT_STAMP, STUDY_FILE = "store/report.done", "store/study.json"


class ScheduledBatch(BaseModel):
    batch: Batch
    resources: Resources


class Work(BaseModel):
    """One experiment's part of a schedule."""

    written: WrittenPlan
    jobs: dict[str, ScheduledBatch]  # by name
    stale: list[Stage]
    size: str  # a line that counts its instances and runs
    redone: list[str]  # a line for each solver whose stored runs are redone
    worst_seconds: float


class Schedule(BaseModel):
    results: str
    invocation: str
    experiments: dict[str, Work]
    report_is_stale: bool
    listings: dict[str, FileListing]
    upgrade: Upgrade
    notices: list[str]  # about the study as a whole
    refusal: str = ""  # why it must not be installed

    @property
    def folder(self) -> Path:
        """Holds the files of this start's jobs."""
        return Store(self.results).folder / "jobs" / self.invocation

    def install(self) -> None:
        """Write down what the jobs need, and remove a report that is about to be outdated."""
        if self.refusal:
            raise InputError(self.refusal)
        results, store = Path(self.results), Store(self.results)
        self.upgrade.apply(store)
        shutil.rmtree(self.folder.parent, ignore_errors=True)
        if self.report_is_stale:
            for name in (REPORT_STAMP, "report.html"):
                (results / name).unlink(missing_ok=True)
        for key, listing in self.listings.items():
            store.put(key, listing)
        for name, work in self.experiments.items():
            for stage in work.stale:
                stamp_path(results / name, stage).unlink(missing_ok=True)
            write_text(as_json(work.written), results / name / PLAN_FILE)
            for job_name, job in work.jobs.items():
                write_text(as_json(job.batch), self.folder / f"{job_name}.json")
        write_text(json.dumps({"experiments": list(self.experiments)}), results / STUDY_FILE)


def installed_experiments(results: Path) -> list[str]:
    """Return the experiments of the schedule that was last installed."""
    return json.loads((results / STUDY_FILE).read_text())["experiments"]


def progress_file(spec: Path) -> Path:
    """Return where the job of this batch notes the place and the seconds of each task that it finishes."""
    return spec.with_suffix(".progress")


def as_json(model: BaseModel) -> str:
    """pydantic's own JSON would turn a parameter `.inf` into null."""
    return json.dumps(model.model_dump(), default=sorted)


def prepare(config: Mapping[str, Any], *, may_download: bool = True) -> Schedule:
    """Plan the study, and compare the plan with the store."""
    study = plan_study(config, may_download=may_download)
    for plan in study.plans:
        resolve_view_keys(plan)
        if not (plan.folder / OWN_FOLDER).is_dir() and any(each.is_file() for each in plan.folder.rglob("*")):
            raise InputError(f"{plan.folder} holds other files; choose another name, or another `results`")
    policy = ReusePolicy(
        invocation=secrets.token_hex(6), retry_failed=study.config.retry_failed, rerun=_to_rerun(study)
    )
    surveys = survey(study.plans, policy)
    upgrader = Upgrader(study.plans, policy, Store(study.results))
    labels = list(dict.fromkeys(label for plan in study.plans for label in plan.entrants))
    analysis_code = analysis_digest()
    experiments = {}
    for place, (plan, found) in enumerate(zip(study.plans, surveys, strict=True)):
        written = WrittenPlan(
            plan=plan,
            styles={label: labels.index(label) for label in plan.entrants},
            placeholders=study.config.placeholders,
            analysis_code=analysis_code,
            working_folder=os.path.relpath(os.getcwd(), os.path.realpath(study.results)),
        )
        batches = split_into_batches(plan, found.due, int(str(plan.config["jobs"])), usable_cores())
        jobs = {f"{place}-{count}": _job(plan, tasks, policy) for count, tasks in enumerate(batches)}
        taken_over = upgrader.take_over(plan, found.due)
        to_do = [task for task in found.due if task not in taken_over and plan.is_likely_run(task)]
        experiments[plan.name] = Work(
            written=written,
            jobs=jobs,
            stale=_stale_stages(written, found),
            size=_size(plan, to_do, len(taken_over)),
            redone=reasons_to_redo(plan, found, to_do, policy),
            worst_seconds=worst_seconds(plan, to_do),
        )
    results = Path(study.results)
    is_current = _read(results / REPORT_STAMP) == report_stamp(results, list(experiments))
    return Schedule(
        results=study.results,
        invocation=policy.invocation,
        experiments=experiments,
        report_is_stale=not is_current or any(work.stale for work in experiments.values()),
        listings=study.listings,
        upgrade=upgrader.upgrade,
        notices=[*study.left_out, *_uncovered(results, list(experiments))],
    )


def _stale_stages(written: WrittenPlan, found: Survey) -> list[Stage]:
    folder = written.plan.folder
    if found.due or not (folder / PLAN_FILE).exists():
        return list(get_args(Stage))
    stamp = stamp_of(written, found)
    stamps: dict[Stage, str] = {"tables": stamp, "plots": plots_stamp(stamp)}
    return [stage for stage, digest in stamps.items() if not _is_done(folder, stage, digest)]


def stamp_path(folder: Path, stage: Stage) -> Path:
    return folder / OWN_FOLDER / f"{stage}.done"


def write_stamp(folder: Path, stage: Stage, digest: str, files: list[str]) -> None:
    """`files` are those that the stage wrote. Snakemake does not know them all, so the stamp lists them."""
    write_text("\n".join([digest, *files]), stamp_path(folder, stage))


def read_stamp(folder: Path, stage: Stage) -> tuple[str, list[str]]:
    digest, *files = (_read(stamp_path(folder, stage)) or "").split("\n")
    return digest, files


def _is_done(folder: Path, stage: Stage, digest: str) -> bool:
    stamped, files = read_stamp(folder, stage)
    return stamped == digest and all((folder / file).exists() for file in files)


def stamp_of(written: WrittenPlan, found: Survey) -> str:
    """Return the stamp of the tables: a digest of the plan and the records, and one of the key `table`."""
    rest = written.model_dump(exclude={"working_folder": True, "plan": {"table": True, "config": {"table"}}})
    return f"{digest_of(rest, found.digest)} {digest_of(written.plan.config.get('table'))}"


def plots_stamp(tables_stamp: str) -> str:
    """The plots depend on all that the tables do, but for the key `table`."""
    return tables_stamp.partition(" ")[0]


def report_stamp(results: Path, experiments: list[str]) -> str:
    return digest_of(experiments, [_read(stamp_path(results / name, "plots")) for name in experiments])


def _read(stamp: Path) -> str | None:
    return stamp.read_text() if stamp.is_file() else None


def analysis_digest() -> str:
    patterns = ("data/*.csv", "analysis/report/*.j2", "analysis/report/*.css", "analysis/report/*.js")
    shipped = [file for pattern in patterns for file in sorted(PACKAGE.glob(pattern))]
    return digest_of(builtin_digest("analysis"), list(map(file_digest, shipped)))


def _to_rerun(study: StudyPlan) -> list[str]:
    names = [
        name
        for plan in study.plans
        for name in (*plan.entrants, *{case.family for case in plan.cases if isinstance(case, FunctionCase)})
    ]
    asked = study.config.rerun
    if isinstance(asked, bool):
        return names if asked else []
    chosen = {each: [name for name in names if each in (name, name.partition("[")[0])] for each in asked}
    for each in asked:
        if not chosen[each]:
            raise InputError(f"rerun: {unknown('label of a solver', each, set(names))}")
    return [name for group in chosen.values() for name in group]


def _job(plan: Plan, tasks: list[Task], policy: ReusePolicy) -> ScheduledBatch:
    places = {case: place for place, case in enumerate(dict.fromkeys(task.case for task in tasks))}
    part = plan.model_copy(update={"cases": [plan.cases[case] for case in places], "known": [], "config": {}})
    renumbered = [task._replace(case=places[task.case]) for task in tasks]
    batch = Batch(plan=part, tasks=renumbered, policy=policy)
    return ScheduledBatch(batch=batch, resources=batch_resources(plan, tasks))


def _size(plan: Plan, to_do: list[Task], taken_over: int) -> str:
    runs = len(plan.cases) * sum(len(entrant.seeds) for entrant in plan.entrants.values())
    new = sum(task.solver is not None for task in to_do)
    kept = f"; {taken_over:,} are taken over from an earlier release" if taken_over else ""
    counts = f"{counted(len(plan.cases), 'instance')}, {counted(runs, 'run')}"
    return f"{plan.name}: {counts}, {new:,} of them still to do{kept}"


def _uncovered(results: Path, experiments: list[str]) -> Iterator[str]:
    others = sorted({path.parent.name for path in results.glob(f"*/{OWN_FOLDER}")} - set(experiments))
    if others:
        yield (
            f"warning: this config no longer covers {', '.join(str(results / name) for name in others)}."
            " The files stay as they are, and the report leaves them out."
        )
