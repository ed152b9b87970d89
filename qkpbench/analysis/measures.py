"""What is measured of each run, and how runs are averaged.

Instances that differ only in capacity share a `graph`. They and their repeats are not independent, so they
are averaged first, and each graph counts once in a mean, fit or test.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qkpbench.core.arithmetic import Array
from qkpbench.solution import ANSWERED

SHIFT_SECONDS = 0.01
OMISSIONS = ["skipped", "failed", "infinite", "overran"]  # counted beside every figure
# A run has overrun when it answers later than its limit, times the share, plus the seconds.
OVERRUN_SHARE, OVERRUN_SECONDS = 1.1, 0.1


def floats(column: pd.Series) -> Array:
    """The column as floats, with NaN for its gaps."""
    return column.to_numpy(float, na_value=np.nan)


def annotate(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that the statistics read. A logarithm is missing where a run gave no finite figure."""
    answered = runs["status"].isin(ANSWERED)
    lower, upper, seconds = (
        pd.Series(floats(runs[name]), runs.index).where(answered)
        for name in ("ratio_lower", "ratio_upper", "seconds")
    )
    infinite = np.isinf(lower) | np.isinf(upper)
    added = {
        "runs": 1,
        "answered": answered,
        "skipped": runs["status"] == "skipped",
        "failed": ~answered & (runs["status"] != "skipped"),
        "infinite": infinite,
        "overran": floats(runs["overran"]) == 1,
        "timed_elsewhere": floats(runs["timed_elsewhere"]) == 1,
        "theory_exponent": floats(runs["theory_exponent"]),
        "ratio_lower": lower,
        "ratio_upper": upper,
        "gap_percent": 100 * (1 - 1 / lower),
        "log_ratio_lower": np.log(lower).where(~infinite),
        "log_ratio_upper": np.log(upper).where(~infinite),
        "log_seconds": np.log(seconds.clip(lower=1e-9)),
        "log_shifted": np.log(seconds + SHIFT_SECONDS),
        "at_best": (lower == 1).astype(float).where(answered),
        "is_proved": floats(runs["proved"]),
        "log_n": np.log(np.maximum(floats(runs["n"]), 1)),
    }
    kept = runs.drop(columns=list(added), errors="ignore")
    return pd.concat([kept, pd.DataFrame(added, index=runs.index)], axis=1).copy()


def per_graph(
    runs: pd.DataFrame, by: Sequence[str], columns: Sequence[str], repeats: str = "mean"
) -> pd.DataFrame:
    """Average each instance's repeats, or take their `min`; then average each graph's capacities."""
    instances = runs.groupby([*by, "graph", "digest"], sort=False, dropna=False)[list(columns)].agg(repeats)
    return instances.groupby([*by, "graph"], sort=False, dropna=False).mean()


def graph_weights(runs: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    """Each run's weight in a mean over the graphs of its group. A group's weights sum to 1."""
    repeats = runs.groupby([*by, "graph", "digest"])["runs"].transform("size")
    capacities = runs.groupby([*by, "graph"])["digest"].transform("nunique")
    return 1 / (repeats * capacities * runs.groupby(list(by))["graph"].transform("nunique"))


def figures(runs: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The figures that the summary and the comparison share, for each group."""
    by = list(by)
    columns = ["log_ratio_lower", "log_ratio_upper", "log_shifted", "at_best", "gap_percent"]
    means = per_graph(runs, by, columns).groupby(by, sort=False, dropna=False).mean()
    best = per_graph(runs, by, ["log_ratio_lower"], "min").groupby(by, sort=False, dropna=False).mean()
    groups = runs.groupby(by, sort=False, dropna=False)
    return pd.DataFrame(
        {
            "ratio_lower": np.exp(means["log_ratio_lower"]),
            "ratio_upper": np.exp(means["log_ratio_upper"]),
            "worst_lower": groups["ratio_lower"].max(),
            "worst_upper": groups["ratio_upper"].max(),
            "best_of_repeats": np.exp(best["log_ratio_lower"]),
            "share_best_known": means["at_best"],
            "seconds": np.exp(means["log_shifted"]) - SHIFT_SECONDS,
            "gap_percent": means["gap_percent"],
        }
    )


def counts(runs: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Count the runs of each group that its means leave out, or that had more time than was allowed."""
    groups = runs.groupby(list(by), sort=False, dropna=False)
    return groups[["runs", *OMISSIONS]].sum().assign(timed_elsewhere=groups["timed_elsewhere"].any())


def omissions(runs: pd.DataFrame) -> str:
    """The counts in words, such as '3 skipped, 1 overran'."""
    totals = runs[OMISSIONS].sum()
    return ", ".join(f"{count} {name}" for name, count in totals.items() if count)
