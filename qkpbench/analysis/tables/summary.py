"""Means for each series, solver and size."""

import numpy as np
import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.means import counts, figures, proved_factor
from qkpbench.analysis.measures import floats
from qkpbench.analysis.sweep import (
    along,
    axis_title,
    is_measured_on_instances,
    is_swept,
    names_without,
    ranges,
)
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset import sheet as printed

BY_SIZE = ["experiment", "family", "series", "solver", "n"]
_FIGURES = (
    "graphs runs skipped failed infinite ratio_lower ratio_upper worst_lower worst_upper best_of_repeats"
    " share_best_known seconds share_proved mean_width max_width alpha theory share_guaranteed"
    " gap_percent timed_elsewhere share_answered gap_with_failures share_feasible success tts99"
    " dropped ratio_over_theory ratio_answered proved_factor"
)


def make(data: Data) -> pd.DataFrame:
    """The axis follows `n`, and the other parameters of the families come last."""
    x = data.view.x
    is_measured = is_measured_on_instances(x) and x in data.runs
    if not is_swept(x) and not is_measured:
        x = "n"  # rows by a run's outcome, such as its time, would set its failures apart from its successes
    runs = along(data.runs, x, data.labels)
    width = pd.Series(floats(runs["upper_bound"]), runs.index) / floats(runs["best_known"]) - 1
    runs = runs.assign(
        width=width.where(runs["is_proved"] == 0),
        point=0 if x == "n" else pd.factorize(runs["at"])[0],
    )
    if is_measured:
        runs["point"] = ranges(runs[x])
    by = [*BY_SIZE, "point"]
    groups = runs.groupby(by, sort=False, dropna=False)
    own = groups.agg(
        graphs=("graph", "nunique"),
        share_proved=("is_proved", "mean"),
        mean_width=("width", "mean"),
        max_width=("width", "max"),
        alpha=("alpha", "first"),
        theory=("theory", "first"),
        share_guaranteed=("is_guaranteed", "mean"),
        panel=("panel", "first"),
        curve=("curve", "first"),
    )
    axis = [x] if x != "n" and x in runs else []
    parameters = [name for name in runs if name.startswith("family.") and name != x]
    settings = groups[axis + parameters]
    shared = settings.first().astype(object).where(settings.nunique() == 1)
    if is_measured:
        means = runs.assign(at=floats(runs[x])).drop_duplicates([*by, "digest"])
        shared[x] = shared[x].where(
            shared[x].notna(), means.groupby(by, sort=False, dropna=False)["at"].mean()
        )
    instances = by_instance(runs, by)
    own["proved_factor"] = proved_factor(runs, by).to_numpy()
    table = pd.concat([own, counts(instances, by), figures(instances, by), shared], axis=1).reset_index()
    table["ratio_over_theory"] = table["ratio_lower"] / floats(table["theory"])
    position = pd.to_numeric(table[x], errors="coerce").astype(float) if axis else table["n"]
    order = np.lexsort([position, pd.factorize(table["curve"])[0], pd.factorize(table["panel"])[0]])
    return table.iloc[order][[*BY_SIZE, *axis, *_FIGURES.split(), *parameters]]


def sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    keys = [printed.short("Series", table["series"], labels), printed.timed_solvers(table)]
    points = [printed.whole("n", table["n"])]
    x = table.columns[len(BY_SIZE)]
    if x != "graphs":  # a sweep
        series, solvers = names_without(table, x, labels)
        keys = [printed.text("Series", series), printed.timed_solvers(table.assign(solver=solvers))]
        as_field = printed.text if is_swept(x) else printed.profits
        points.append(as_field(axis_title(x).capitalize(), table[x]))
    note = (
        "Ratios and gaps are to the best known value; Proved is the share of runs in which that is optimal. "
        + printed.note_on_means(table)
    )
    if is_measured_on_instances(x):
        note += f" A row may pool instances of similar {axis_title(x)}, and then shows their mean."
    against_theory = []
    if table["proved_factor"].notna().any():
        against_theory.append(printed.proved_factors(table["proved_factor"]))
        note += (
            " The proved factor is the same mean of what the runs proved, so the mean ratio is at most that."
        )
    if table["ratio_over_theory"].notna().any():
        field = printed.decimals("Ratio over bound", table["ratio_over_theory"], 2, 4)
        unproved = floats(table["ratio_upper"]) > floats(table["ratio_lower"])
        against_theory.append(printed.decimals("Bound", table["theory"]))
        against_theory.append(printed.at_least(field, table["ratio_over_theory"], unproved))
        note += (
            " The bound is the power of n that a solver guarantees or claims. It hides a constant and"
            " logarithmic factors, so a ratio above it is no violation."
        )
    return printed.Sheet(
        [*keys, *points],
        [
            *printed.mean_ratios(table),
            *against_theory,
            printed.ratio_intervals("Worst ratio", table["worst_lower"], table["worst_upper"]),
            printed.percents("Gap (%)", table["gap_percent"]),
            printed.seconds("Time (s)", table["seconds"]),
            *printed.sampling(table),
            printed.decimals("Proved (%)", 100 * table["share_proved"], 0),
            *printed.run_counts(table),
        ],
        note,
    )


# A mean over a hunt's finds alone says nothing, since they are picked to be bad.
SUMMARY = Table(
    "summary",
    "Means by size",
    make,
    sheet,
    caveats.warnings_on_times,
    is_telling=lambda data: len(data.sample) > 0,
)
