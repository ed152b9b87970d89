"""What each rule of the workflow does. Every function is one job, and imports only what it needs."""

import json
import shutil
import sys
import time
from pathlib import Path

from qkpbench.core.atomic import write_text
from qkpbench.experiment.plan import WrittenPlan
from qkpbench.experiment.staleness import Batch, ReusePolicy, survey
from qkpbench.study.schedule import REPORT_STAMP, STUDY_FILE, Schedule, report_stamp, stamp_of, stamp_path

LATENCY_SECONDS = 60


def plan(draft: Path) -> None:
    Schedule.model_validate(json.loads(draft.read_bytes())).install()


def runs(results: Path, spec: Path) -> None:
    from qkpbench.experiment.execution.job import Job

    batch = Batch.model_validate(json.loads(spec.read_bytes()))
    batch.plan.results = str(results)
    Job(batch).run()


def tables(folder: Path) -> None:
    from qkpbench.analysis import outputs, records

    # If this job stops on a contradiction, no earlier figure may look current.
    stamp_path(folder, "plots").unlink(missing_ok=True)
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
        notes = records.write_base_files(written, notes)
    except BaseException:
        shutil.rmtree(folder / "plots", ignore_errors=True)
        raise
    for note in notes[len(written.plan.notes) :]:
        print(f"{folder.name}: warning: {note}", file=sys.stderr)
    outputs.write_tables(folder)
    write_text(stamp_of(written, found), stamp_path(folder, "tables"))


def plots(folder: Path) -> None:
    from qkpbench.analysis import outputs

    outputs.write_plots(folder)
    write_text(stamp_path(folder, "tables").read_text(), stamp_path(folder, "plots"))


def report(results: Path) -> None:
    from qkpbench.analysis import outputs

    experiments = json.loads((results / STUDY_FILE).read_text())["experiments"]
    print(outputs.write_report(results, experiments), file=sys.stderr)
    write_text(report_stamp(results, experiments), results / REPORT_STAMP)
