"""Dolan-Moré profiles: the share of instances on which a solver is within the factor tau of the best one."""

import numpy as np
import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels
from qkpbench.analysis.means import counts, per_graph
from qkpbench.analysis.tables.comparison import attempted_by_all, can_compare, scopes
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset import sheet as printed

COLUMNS = "scope measure solver tau share graphs timed_elsewhere failed dropped"
MEASURES = {"quality": "ratio", "time": "running time", "time_to_best_known": "time to the best known value"}
PRINTED_FACTORS = (1, 1.01, 1.1, 2, 10, 100)
_COUNTS = ["timed_elsewhere", "failed", "dropped"]


def make(data: Data) -> pd.DataFrame:
    """A failed run is within no factor. An instance that a solver skipped is left out for all."""
    runs = data.sample
    costs = {
        "quality": runs["log_ratio_lower"],
        "time": runs["log_seconds"],
        "time_to_best_known": pd.Series(np.log(data.trajectories.time_to_gap(0)), runs.index),
    }
    runs = runs.assign(**{name: cost.fillna(np.inf) for name, cost in costs.items()})
    untimed = set(runs.loc[runs["answered"] & runs["log_seconds"].isna(), "solver"])
    rows = []
    for scope, group in scopes(by_instance(runs, ["solver"], list(MEASURES))).items():
        common = attempted_by_all(group)
        graphs, run_counts = per_graph(common, ["solver"], list(MEASURES)), counts(common, ["solver"])
        for measure in MEASURES:
            solvers = [each for each in run_counts.index if measure == "quality" or each not in untimed]
            if not solvers:
                continue
            logs = graphs[measure].unstack("solver")[solvers]
            excess = logs.sub(logs.min(axis=1), axis=0).where(logs < np.inf)
            for solver in solvers:
                taus, at = np.unique(np.exp(excess[solver].dropna().to_numpy()).round(12), return_counts=True)
                if not len(taus) or taus[0] > 1:
                    taus, at = np.append(1.0, taus), np.append(0, at)
                beside = len(logs), *run_counts.loc[solver, _COUNTS]
                steps = zip(taus, np.cumsum(at) / len(logs), strict=True)
                rows += [(scope, measure, solver, *step, *beside) for step in steps]
    return pd.DataFrame(rows, columns=COLUMNS.split())


def sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    by = ["scope", "measure", "solver"]
    rows = table.drop_duplicates(by)
    measures = rows["measure"].map(MEASURES)
    if rows["scope"].nunique() > 1:
        measures = measures + ", " + rows["scope"]
    shares = [
        table[table["tau"] <= factor].drop_duplicates(by, keep="last")["share"] for factor in PRINTED_FACTORS
    ]
    fields = (
        printed.decimals(f"{factor:g}", 100 * share, 0)
        for factor, share in zip(PRINTED_FACTORS, shares, strict=True)
    )
    return printed.Sheet(
        [printed.text("Measure", measures), printed.timed_solvers(rows)],
        [*printed.under("% of instances within a factor of the best", *fields), *printed.run_counts(rows)],
    )


PROFILES = Table(
    "profiles", "Performance profiles", make, sheet, caveats.warnings_on_times, is_telling=can_compare
)
