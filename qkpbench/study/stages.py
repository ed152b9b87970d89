"""What each rule of the workflow does. Every function is one job."""

import json
import shutil
import sys
import time
from pathlib import Path

from qkpbench import solvers
from qkpbench.core.atomic import write_text
from qkpbench.experiment.execution.worker import Batch, run_batch
from qkpbench.experiment.planning.plan import WrittenPlan
from qkpbench.experiment.planning.staleness import Rules, survey
from qkpbench.study.schedule import REPORT_STAMP, STUDY_FILE, Schedule, report_stamp, stamp_of, stamp_path

LATENCY_SECONDS = 60


def plan(draft: Path) -> None:
    Schedule.model_validate(json.loads(draft.read_bytes())).install()


def compile_kernels(part: str) -> None:
    """Fill numba's cache once, rather than in every job at the same time."""
    if part == "bounds":
        from qkpbench import bounds

        bounds.warm_up()
    elif part == "hunt":
        from qkpbench import worst_case

        worst_case.warm_up()
    elif part == "tabu":
        from qkpbench.solvers import progress

        progress.warm_up()
        solvers.prepare("tabu", {}).warm_up()
    else:
        for oracle in ("caterpillar", "fkp", "exact"):
            solvers.prepare("taylor", {"dks": oracle, "refined": True}).warm_up()


def runs(results: Path, spec: Path) -> None:
    batch = Batch.model_validate(json.loads(spec.read_bytes()))
    batch.plan.results = str(results)
    run_batch(batch)


def tables(folder: Path) -> None:
    from qkpbench.analysis import outputs, records

    # If this job stops on a contradiction, no earlier figure may look current.
    stamp_path(folder, "plots").unlink(missing_ok=True)
    written = WrittenPlan.read(folder)
    (found,) = survey([written.plan], Rules())
    for _ in range(LATENCY_SECONDS // 2):  # Snakemake waits for a job's outputs, but not for its records
        if not found.missing:
            break
        time.sleep(2)
        (found,) = survey([written.plan], Rules())
    outdated = sum(task.solver is not None for task in found.due)
    notes = [f"files changed while the study ran, so the same command will redo runs: {outdated:,}"] * bool(
        outdated
    )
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
