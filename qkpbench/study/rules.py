"""What each rule of the workflow does. Every function is one job, and imports only what it needs."""

import os
import time
from pathlib import Path

from qkpbench.core.errors import InputError
from qkpbench.study.installing import JOBS_FOLDER, Draft, installed_experiments, planned_file

LATENCY_SECONDS = 60


def plan(draft: Path, results: Path) -> None:
    Draft.read(draft).install(results)


def batch_file(folder: Path, invocation: str, batch: int | str, suffix: str) -> Path:
    """Return a file of the job that does a batch of the experiment in `folder`."""
    return folder.parent / JOBS_FOLDER / invocation / folder.name / f"{batch}.{suffix}"


def runs(folder: Path, invocation: str, batch: int) -> None:
    from qkpbench.experiment.execution.job import Job
    from qkpbench.experiment.plan import Plan

    plan = Plan.read(folder)
    planned, parent = folder.parent / planned_file(invocation), os.getppid()

    def stop_if_orphaned() -> None:
        """Only Linux tells a job of its parent's death, and a cluster's job has another parent."""
        if not planned.exists() or os.getppid() != parent:
            raise InputError("this job stops, since its study has ended or was started again")

    stop_if_orphaned()
    progress_file = batch_file(folder, invocation, batch, "progress")
    progress_file.parent.mkdir(parents=True, exist_ok=True)
    with open(progress_file, "wb", buffering=0) as progress:
        for _ in Job(plan, plan.batch(batch)).run():
            progress.write(b".")
            stop_if_orphaned()


def tables(folder: Path) -> None:
    from qkpbench.analysis.data import Data
    from qkpbench.analysis.outputs.tables import write_tables
    from qkpbench.experiment.plan import Plan
    from qkpbench.experiment.reuse import ReusePolicy
    from qkpbench.experiment.staleness import survey
    from qkpbench.experiment.stamps import tables_stamp, write_stamp
    from qkpbench.study.experiment_folder import experiment_files, write_experiment

    plan = Plan.read(folder)
    (found,) = survey([plan], ReusePolicy())
    for _ in range(LATENCY_SECONDS // 2):  # Snakemake waits for a job's outputs, but not for its records
        if not found.missing:
            break
        time.sleep(2)
        (found,) = survey([plan], ReusePolicy())
    stamp = tables_stamp(plan.digest, found.digest, plan.config)
    write_experiment(plan, outdated_runs=sum(task.solver is not None for task in found.due))
    write_stamp(
        folder, "tables", stamp, [*experiment_files(folder), *write_tables(Data.read(folder), folder)]
    )


def plots(folder: Path, cores: int = 1) -> None:
    from qkpbench.analysis.data import Data
    from qkpbench.analysis.outputs.plots import write_plots
    from qkpbench.experiment.stamps import Stamp, read_stamp, write_stamp

    of_tables = read_stamp(folder, "tables")
    assert of_tables is not None
    files = write_plots(Data.read(folder, use_stored=True), folder, cores)
    write_stamp(folder, "plots", Stamp(sources=of_tables.sources), files)


def requested(folder: Path, file: str) -> None:
    from qkpbench.analysis.files import OVERVIEW_FOLDER
    from qkpbench.analysis.outputs.overview import read_study, write_overview
    from qkpbench.analysis.outputs.requested import write_requested

    if (folder / file).exists():
        return
    if folder.name == OVERVIEW_FOLDER:
        study = read_study(folder.parent, installed_experiments(folder.parent))
        write_overview(study, folder, file)
    else:
        write_requested(folder, file)


def report(results: Path) -> None:
    from qkpbench.analysis.files import report_files
    from qkpbench.analysis.report import write_report
    from qkpbench.experiment.stamps import report_stamp, write_stamp

    experiments = installed_experiments(results)
    write_report(results, experiments)
    files = [file for file in report_files() if (results / file).exists()]
    write_stamp(results, "report", report_stamp(results, experiments), files)
