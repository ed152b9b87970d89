"""What each rule of the workflow does. Every function is one job, and imports only what it needs."""

import json
import shutil
import time
from pathlib import Path

from qkpbench.analysis.registry import OVERVIEW_FOLDER
from qkpbench.core.atomic import write_text
from qkpbench.experiment.plan import WrittenPlan
from qkpbench.experiment.staleness import Batch, ReusePolicy, survey
from qkpbench.study.schedule import (
    REPORT_STAMP,
    Schedule,
    installed_experiments,
    plots_stamp,
    progress_file,
    read_stamp,
    report_stamp,
    stamp_of,
    stamp_path,
    write_stamp,
)

LATENCY_SECONDS = 60


def plan(draft: Path) -> None:
    Schedule.model_validate(json.loads(draft.read_bytes())).install()


def runs(results: Path, spec: Path) -> None:
    from qkpbench.experiment.execution.job import Job

    batch = Batch.model_validate(json.loads(spec.read_bytes()))
    batch.plan.results = str(results)
    with open(progress_file(spec), "w", buffering=1) as progress:
        start = time.monotonic()
        for place, _ in enumerate(Job(batch).run()):
            earlier, start = start, time.monotonic()
            print(place, f"{start - earlier:.4f}", file=progress)


def tables(folder: Path) -> None:
    from qkpbench.analysis import outputs, records

    written = WrittenPlan.read(folder)
    (found,) = survey([written.plan], ReusePolicy())
    for _ in range(LATENCY_SECONDS // 2):  # Snakemake waits for a job's outputs, but not for its records
        if not found.missing:
            break
        time.sleep(2)
        (found,) = survey([written.plan], ReusePolicy())
    outdated = sum(task.solver is not None for task in found.due)
    notes = []
    if outdated:
        notes.append(f"files changed while the study ran, so the same command will redo runs: {outdated:,}")
    try:
        records.write_base_files(written, notes)
    except BaseException:
        # If this job stops on a contradiction, no earlier figure may look current.
        stamp_path(folder, "plots").unlink(missing_ok=True)
        shutil.rmtree(folder / "plots", ignore_errors=True)
        raise
    write_stamp(folder, "tables", stamp_of(written, found), outputs.write_tables(folder))


def plots(folder: Path, cores: int = 1) -> None:
    from qkpbench.analysis import outputs

    digest, _ = read_stamp(folder, "tables")
    write_stamp(folder, "plots", plots_stamp(digest), outputs.write_plots(folder, cores))


def requested(folder: Path, file: Path) -> None:
    from qkpbench.analysis import outputs

    if (folder / file).exists():
        return
    if folder.name == OVERVIEW_FOLDER:
        outputs.write_overview(
            outputs.read_study(folder.parent, installed_experiments(folder.parent)), folder, str(file)
        )
    else:
        outputs.write_requested(folder, str(file))


def report(results: Path) -> None:
    from qkpbench.analysis import outputs

    experiments = installed_experiments(results)
    outputs.write_report(results, experiments)
    write_text(report_stamp(results, experiments), results / REPORT_STAMP)
