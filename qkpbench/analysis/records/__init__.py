"""From stored records to an experiment's base files, from which its tables and plots are all derived."""

import json
import shutil
from pathlib import Path

import pandas as pd
import yaml

from qkpbench.analysis import columns
from qkpbench.analysis.csv_files import write_csv
from qkpbench.analysis.data import VIEW
from qkpbench.analysis.records.collection import Collection, Improvement
from qkpbench.analysis.records.recipes import recipe
from qkpbench.analysis.tables.literature import beaten
from qkpbench.core.arithmetic import Number
from qkpbench.core.atomic import write_text
from qkpbench.experiment.planning.plan import WrittenPlan
from qkpbench.experiment.store.records import Provenance


def write_base_files(written: WrittenPlan, further_notes: list[str]) -> list[str]:
    """Returns the notes that the report will show."""
    plan, folder = written.plan, written.plan.folder
    collection = Collection(plan)
    names = columns.ordered(key for row in collection.rows for key in row)
    cells = [[row.get(name) for name in names] for row in collection.rows]
    write_csv(pd.DataFrame(cells, columns=names, dtype=object), folder / "runs.csv")
    points = [point for run in collection.progress.values() for point in run]
    write_csv(pd.DataFrame(points, columns=Improvement._fields, dtype=object), folder / "progress.csv")
    write_text("".join(f"{line}\n" for line in collection.solutions), folder / "solutions.jsonl")
    shutil.rmtree(folder / "logs", ignore_errors=True)
    (folder / "logs").mkdir()
    for name, log in collection.logs.items():
        write_text(log, folder / name)
    _write_references(collection, folder)
    config = {"results": plan.results, "experiments": [plan.config]}  # a config itself, with its defaults
    write_text(yaml.safe_dump(config, sort_keys=False, allow_unicode=True), folder / "config.yaml")
    machines = (
        (plan.store.find(key, Provenance, oldest=1), runs) for key, runs in collection.origins.items()
    )
    origins = [
        {"runs": runs, "format_version": 1, **origin.model_dump()} for origin, runs in machines if origin
    ]
    write_text(json.dumps(origins, indent=1), folder / "provenance.json")
    view = {"x": plan.x, "styles": written.styles, "notes": (notes := [*collection.notes, *further_notes])}
    view["published_as"] = plan.published_as
    write_text(json.dumps(view), folder / VIEW)
    return notes


def _write_references(collection: Collection, folder: Path) -> None:
    rows, lines, plan = [], [], collection.plan
    for digest, (case, facts, claims) in collection.subjects.items():
        best, bound, proved, found = collection.brackets[digest]
        about = {"digest": digest, "instance": claims.name, "capacity": facts.capacity}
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
        made_by = recipe(case, digest, plan.results, plan.name)
        solution = {"solver": found.source, "value": found.value, "made_by": made_by, "items": found.items}
        lines.append(json.dumps(about | solution) + "\n")
        if beaten(plan.published_as.get(digest, digest), found.value):
            write_text(lines[-1], folder / "beaten" / f"{digest}.json")
    write_csv(pd.DataFrame(rows, dtype=object), folder / "reference.csv")
    write_text("".join(lines), folder / "best_solutions.jsonl")


def _exactly(value: Number) -> str:
    """Add a second decimal to a value that has one, since one decimal is read as rounded."""
    return f"{value}0" if str(value)[-2:-1] == "." else str(value)
