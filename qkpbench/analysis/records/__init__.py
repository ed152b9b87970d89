"""From stored records to an experiment's base files, from which its tables and plots are all derived."""

import json
import shutil
from collections import Counter
from dataclasses import asdict
from pathlib import Path

import pandas as pd
import yaml

from qkpbench import formats
from qkpbench.analysis import columns
from qkpbench.analysis.csv_files import write_csv
from qkpbench.analysis.data import View
from qkpbench.analysis.records.gathering import Gathered
from qkpbench.analysis.registry import LABELS, VIEW
from qkpbench.analysis.tables.literature import beaten
from qkpbench.core.arithmetic import Number
from qkpbench.core.atomic import write_text
from qkpbench.experiment.plan import WrittenPlan

_SOLUTION_FIELDS = ("instance", "digest", "solver", "seed", "n", "capacity", "value", "weight", "status")


def write_base_files(written: WrittenPlan, further_notes: list[str]) -> None:
    """Write runs.csv and the files beside it."""
    plan, folder = written.plan, written.plan.folder
    gathered = Gathered(plan)
    write_rows(gathered, folder)
    _write_finds(gathered, folder)
    # This is a config itself, with its defaults.
    config = {"results": plan.results, "placeholders": written.placeholders, "experiments": [plan.config]}
    write_text(yaml.safe_dump(config, sort_keys=False, allow_unicode=True), folder / "config.yaml")
    view = View(
        x=plan.x,
        table=plan.table,
        styles=written.styles,
        notes=[*gathered.notes, *further_notes],
        published_as=plan.published_as,
        description=str(plan.config.get("description") or ""),
        placeholders=written.placeholders,
    )
    write_text(json.dumps(asdict(view)), folder / VIEW)


def write_rows(gathered: Gathered, folder: Path) -> None:
    """Write the base files that follow from the records alone."""
    _write_runs(gathered, folder)
    _write_references(gathered, folder)
    _write_provenance(gathered, folder)
    labels = {text: label.model_dump() for text, label in gathered.labels.items()}
    write_text(json.dumps(labels), folder / LABELS)


def _write_runs(gathered: Gathered, folder: Path) -> None:
    cells = [row.cells() for row in gathered.rows]
    names = columns.ordered(name for row in cells for name in row)
    table = [[row.get(name) for name in names] for row in cells]
    write_csv(pd.DataFrame(table, columns=names, dtype=object), folder / "runs.csv")

    shutil.rmtree(folder / "logs", ignore_errors=True)
    (folder / "logs").mkdir()
    solutions, progress = [], {}
    for number, (row, run) in enumerate(zip(gathered.rows, gathered.runs, strict=True), start=1):
        if row.log:
            write_text(run.record.log, folder / row.log)
        if row.value is not None:
            named = {name: getattr(row, name) for name in _SOLUTION_FIELDS}
            solutions.append(json.dumps({"row": number, **named, "items": run.record.items}) + "\n")
            progress[row.digest, row.solver, row.seed] = run.record.progress  # two series may share a run
    write_text("".join(solutions), folder / "solutions.jsonl")
    points = [(*run, *point) for run, improvements in progress.items() for point in improvements]
    write_csv(pd.DataFrame(points, columns=columns.PROGRESS, dtype=object), folder / "progress.csv")


def _write_references(gathered: Gathered, folder: Path) -> None:
    rows, lines, plan = [], [], gathered.plan
    for digest, (instance, _) in gathered.instances.items():
        best, bound, proved, found = gathered.brackets[digest]
        about = {"digest": digest, "instance": instance.name, "capacity": instance.metadata.capacity}
        rows.append(
            {
                **about,
                "value": _exactly(best.value),
                "status": "optimal" if proved else "best_known",
                "upper_bound": _exactly(bound.value),
                "value_source": best.source,
                "bound_source": bound.source,
            }
        )
        made_by = instance.case.command(digest, plan.results, plan.name)
        solution = {"solver": found.source, "value": found.value, "made_by": made_by, "items": found.items}
        lines.append(json.dumps(about | solution) + "\n")
        if beaten(plan.published_as.get(digest, digest), found.value):
            write_text(lines[-1], folder / "beaten" / f"{digest}.json")
    write_csv(pd.DataFrame(rows, dtype=object), folder / "reference.csv")
    write_text("".join(lines), folder / "best_solutions.jsonl")


def _write_finds(gathered: Gathered, folder: Path) -> None:
    shutil.rmtree(folder / "finds", ignore_errors=True)
    cases = {
        run.instance.metadata.digest: run.instance.case
        for run in gathered.runs
        if run.instance.case.hunted_solver
    }
    for digest, case in cases.items():
        formats.write(case.instance(digest, gathered.plan.store), folder / "finds" / f"{digest}.txt")


def _write_provenance(gathered: Gathered, folder: Path) -> None:
    counts = Counter(run.record.provenance for run in gathered.runs)
    origins = {run.record.provenance: run.origin for run in gathered.runs if run.origin}
    entries = [
        {"runs": counts[key], "format_version": 1, "machine_id": origin.machine.id, **origin.model_dump()}
        for key, origin in origins.items()
    ]
    write_text(json.dumps(entries, indent=1), folder / "provenance.json")


def _exactly(value: Number) -> str:
    """Add a second decimal to a value that has one, since one decimal is read as rounded."""
    return f"{value}0" if str(value)[-2:-1] == "." else str(value)
