"""Made-up results, so that the right figure is known without running a solver."""

import json
import math

import numpy as np
import pandas as pd

from qkpbench.analysis.columns import PROGRESS
from qkpbench.analysis.csv_files import typed, write_csv
from qkpbench.analysis.data import Data, View
from qkpbench.analysis.files import LABELS, VIEW
from qkpbench.analysis.tables import TABLES
from qkpbench.migration.results import completed, final_progress, parsed_labels

BEST = 720_720


class MadeUp(Data):
    """An experiment that gives its tables by name."""

    def table(self, name):
        return TABLES[name].frame(self)

    def sheet(self, name):
        return TABLES[name].printed(self)


def run(solver, graph, ratio=1.0, *, n=10, capacity=0, seconds=1.0, status="feasible", series="s", **columns):
    """A row of runs.csv. `steps` lists the (seconds, value) that it reported before its answer."""
    answered = status == "feasible"
    ratio = ratio if answered else math.nan
    return {
        "experiment": "made_up",
        "instance": f"{series.partition('[')[0]}(n={n}, seed={graph})",
        "family": series.partition("[")[0],
        "series": series,
        "solver": solver,
        "seed": 0,
        "graph": f"{series}-{n}-{graph}",
        "digest": f"{series}-{n}-{graph}-{capacity}",
        "capacity": capacity,
        "n": n,
        "size": n,
        "status": status,
        "stopped_by": "done",
        "seconds": seconds,
        "seconds_to_best": seconds if answered else None,
        "value": BEST / ratio,
        "best_known": BEST,
        "upper_bound": BEST,
        "ratio_lower": ratio,
        "ratio_upper": ratio,
        "proved": True,
    } | columns


def _frame(rows):
    names = list(dict.fromkeys(key for row in rows for key in row if key != "steps"))
    return completed(
        typed(pd.DataFrame([[row.get(key) for key in names] for row in rows], None, names, object))
    )


def data(rows, x="n", **view):
    runs = _frame(rows)
    return MadeUp(runs, final_progress(runs), parsed_labels(runs), View(x, **view))


def printed_columns(experiment, name):
    """The cells of a printed table, by their header."""
    return {field.header: field.cells for field in experiment.sheet(name).columns}


def write_experiment(folder, rows, x="n", notes=(), **view):
    """The base files of an experiment, as the workflow leaves them for the tables."""
    write_csv(runs := _frame(rows), folder / "runs.csv")
    steps = [
        (row["digest"], row["solver"], row["seed"], *step) for row in rows for step in row.get("steps", ())
    ]
    steps += final_progress(runs).astype(object).to_numpy().tolist()
    write_csv(pd.DataFrame(steps, columns=PROGRESS, dtype=object), folder / "progress.csv")
    best = [{"digest": each, "made_by": f"make {each}", "items": []} for each in runs["digest"].unique()]
    (folder / "best_solutions.jsonl").write_text("".join(json.dumps(line) + "\n" for line in best))
    for name in ("config.yaml", ".qkpbench/shared_config.yaml"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("experiments: []\n")
    (folder / "provenance.json").write_text("[]")
    (folder / VIEW).parent.mkdir(exist_ok=True)
    (folder / VIEW).write_text(
        json.dumps({"x": x, "styles": {}, "notes": list(notes), "placeholders": True} | view)
    )
    labels = {text: label.model_dump() for text, label in parsed_labels(runs).by_text.items()}
    (folder / LABELS).write_text(json.dumps(labels))
    return folder


def grid(solvers, series, sizes, graphs=3, repeats=1):
    """Noisy runs with progress. Each solver is a little worse and quicker than the one before it."""
    rng, rows = np.random.default_rng(0), []
    for name, n, graph in ((name, n, graph) for name in series for n in sizes for graph in range(graphs)):
        for place, solver in enumerate(solvers):
            for seed in range(repeats):
                value = round(BEST / (1 + rng.random() * place**2 / 500 * n**0.3))
                seconds = n / 100 * (1 + rng.random()) / (1 + place)
                steps = [(seconds / 30, value // 2), (seconds / 4, value - 500)]
                own = {"seconds": seconds, "series": name, "seed": seed, "steps": steps, "value": value}
                rows.append(run(solver, graph, BEST / value, n=n, **own))
    return rows


def crowded():
    """Twelve solvers with awkward labels, and each kind of run that needs a mark."""
    solvers = [f"taylor[dks=caterpillar,epsilon=0.{place}5,fill=true]" for place in range(5)]
    solvers += ["inf", "日本語", "=a_b & 50% $x$ <i> {é} α--\\", "W" * 45, "greedy", "mine", "cpsat"]
    series = [f"random[capacity_fraction=0.25,density=0.{place}5,own=WPMR]" for place in range(3)]
    rows = grid(solvers, series, (60, 200, 10_000), graphs=2, repeats=2)
    for row in rows:
        if row["solver"].startswith("taylor"):
            row |= {"theory_exponent": 0.4, "theory_kind": "guarantee", "method": "taylor", "branch": "5.1"}
            row |= {
                f"detail.parts_{branch}": 2 for branch in ("1", "2", "3", "4", "5.1", "5.2", "5.3", "star")
            }
            row |= {"detail.accounted_value": row["value"] // 2, "losses_proved": True}
            row |= {"part_best": 0.7 * BEST, "rounded_best": 0.9 * BEST}
        if row["solver"] == "mine":
            row |= {"theory_exponent": 0.123, "theory_kind": "claim"}
        if row["solver"] == "greedy" and row["n"] == 10_000:
            row |= {
                "status": "error" if row["seed"] else "skipped",
                "value": None,
                "steps": [],
                "message": "no",
            }
        if row["solver"] == "inf" and row["n"] == 200 and row["seed"]:
            row |= {"value": 0, "ratio_lower": math.inf, "ratio_upper": math.inf, "steps": []}
        if row["n"] == 10_000:
            row |= {"proved": False, "upper_bound": 1.2 * BEST, "ratio_upper": 1.2 * row["ratio_upper"]}
        row["timed_elsewhere"] = row["solver"] == "cpsat"
    return rows + finds(solvers, "greedy")


def finds(solvers, hunted):
    """A hunt whose finds cost the hunted solver the ratio 100 n + graph, and all others n / 30."""
    about = {"family.max_weight": 1000, "family.max_profit": 1000, "family.evaluations": 50}
    about |= {"series": f"hunt({hunted})", "family": "hunt", "hunted": hunted}
    return [
        run(solver, graph, 100 * n + graph if solver == hunted else n / 30, n=n - graph, size=n, **about)
        for n in (60, 90)
        for graph in range(2)
        for solver in solvers
    ]
