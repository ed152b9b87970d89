"""The table of the QKP literature: each solver's best, mean, hits, gap and time to best on each instance."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import Figure, Repeats, exact_by_instance
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.means import share_answered
from qkpbench.analysis.measures import floats
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.arithmetic import REAL_TOLERANCE

COLUMNS = (
    "instance digest solver best_known runs best mean hits gap_percent seconds_to_best"
    " capacity skipped failed timed_elsewhere"
    " share_answered gap_with_failures share_feasible success tts99 dropped"
)
_EXACT_FIGURES: dict[str, Callable[[Repeats], Figure]] = {
    "best": Repeats.best,
    "mean": lambda repeats: float(repeats.mean()),
    "gap_percent": Repeats.gap,
    "seconds_to_best": Repeats.time_to_best,
}
_MARKED = ("failed", "dropped")


def make(data: Data) -> pd.DataFrame:
    # An instance that two entries of the config share is run once, and so it counts once.
    runs = data.runs.drop_duplicates(["digest", "solver", "seed", "status", "value", "seconds"])
    about = runs.drop_duplicates(["digest", "solver"])[
        ["digest", "solver", "instance", "best_known", "capacity"]
    ]
    table = about.merge(exact_by_instance(runs, _EXACT_FIGURES), on=["digest", "solver"])
    table = table.assign(
        hits=table["runs_at_best"],
        share_answered=share_answered(table),
        gap_with_failures=table["gap_percent"],
    )
    return table[COLUMNS.split()]


def sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    instances = table.drop_duplicates("digest")
    # All solvers share each column's decimals, so that their figures can be compared by eye.
    single_runs = (table["runs"] == 1).all()
    hits = [
        "" if skipped == runs else f"{hits}/{runs}"
        for hits, runs, skipped in zip(table["hits"], table["runs"], table["skipped"], strict=True)
    ]
    best = printed.profits("Best", table["best"])
    real = any("." in cell for cell in best.cells)
    mean = printed.profits("Mean", table["mean"]) if real else printed.decimals("Mean", table["mean"], 1)
    shared = [
        best._replace(bold=_winners(table, table["best"].tolist(), real)),
        (best._replace(header="Mean") if single_runs else mean)._replace(
            bold=_winners(table, (-table["gap_percent"]).tolist(), real)
        ),
        printed.Field("Hits", hits),
        printed.percents("Gap (%)", table["gap_percent"]),
        printed.seconds("Time (s)", table["seconds_to_best"]),
    ]
    fields, solvers = [], printed.timed_solvers(table).cells
    for rows in table.groupby("solver", sort=False).indices.values():
        own = table.iloc[rows]
        row_of = dict(zip(own["digest"], rows, strict=True))
        own_rows = [row_of.get(digest) for digest in instances["digest"]]
        marks = [printed.whole(name.capitalize(), table[name]) for name in _MARKED if own[name].any()]
        for field in (*shared, *marks):
            cells = ["" if row is None else field.cells[row] for row in own_rows]
            bold = frozenset(place for place, row in enumerate(own_rows) if row in field.bold)
            fields.append(field._replace(cells=cells, bold=bold, group=solvers[rows[0]]))
    return printed.Sheet(
        [
            printed.text("Instance", instance_names(instances, labels)),
            printed.profits("Best known", instances["best_known"]),
        ],
        fields,
        "Hits are the runs that reach the best known value, and the gap is that of the mean. Time is the mean"
        " time to a run's best set. The highest best and mean of each instance are bold."
        + (f" {printed.EMPTY_SET}" if table["failed"].any() else ""),
    )


def _winners(table: pd.DataFrame, scores: list[Any], real: bool) -> frozenset[int]:
    """The rows with the highest score of their instance. It takes a set of some worth to win."""
    rows = [(row, *pair) for row, pair in enumerate(zip(table["digest"], scores, strict=True))]
    rows = [row for row, gap in zip(rows, floats(table["gap_percent"]), strict=True) if gap < 100]
    top: dict[str, Any] = {}
    for _, digest, score in rows:
        top[digest] = max(score, top.get(digest, score))
    return frozenset(
        row
        for row, digest, score in rows
        if score == top[digest] or (real and math.isclose(score, top[digest], rel_tol=REAL_TOLERANCE))
    )


def instance_names(instances: pd.DataFrame, labels: Labels) -> list[str]:
    """Short names. Instances that share one are told apart by their capacity, or else by their digest."""
    names = instances["instance"].map(labels.short_names(instances["instance"])).tolist()
    for marks in ([f"capacity {each}" for each in instances["capacity"]], instances["digest"].str[:6]):
        uses = Counter(names)
        names = [
            name if uses[name] == 1 else f"{name}, {mark}" for name, mark in zip(names, marks, strict=True)
        ]
    return names


PER_INSTANCE = Table("per_instance", "Results on each instance", make, sheet, caveats.warnings_on_times)
