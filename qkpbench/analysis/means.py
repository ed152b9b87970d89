"""Group the table by instance into means and counts.

Instances that differ only in capacity or in the order of their items share a `graph`. They are not
independent, so they are averaged first, and each graph counts once in a mean, fit or test.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.measures import COUNTED_KINDS, SHIFT_SECONDS


def per_graph(instances: pd.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    """Average each graph's capacities, within each group."""
    return instances.groupby([*by, "graph"], sort=False, dropna=False)[list(columns)].mean()


def mean_over_graphs(instances: pd.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pd.DataFrame:
    return per_graph(instances, by, columns).groupby(list(by), sort=False, dropna=False).mean()


def graph_weights(runs: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    """Each run's weight in a mean over the graphs of its group. A group's weights sum to 1."""
    repeats = runs.groupby([*by, "graph", "digest"])["runs"].transform("size")
    capacities = runs.groupby([*by, "graph"])["digest"].transform("nunique")
    return 1 / (repeats * capacities * runs.groupby(list(by))["graph"].transform("nunique"))


def figures(instances: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The figures that the summary and the comparison share, for each group."""
    plain = ["gap_percent", "share_feasible", "success"]
    logarithms = ["log_ratio_lower", "log_ratio_upper", "log_ratio_answered", "best_log_ratio", "log_shifted"]
    means = mean_over_graphs(instances, by, [*plain, *logarithms, "at_best"])
    worst = instances.groupby(list(by), sort=False, dropna=False)[["worst_lower", "worst_upper"]].max()
    return means[plain].assign(
        ratio_lower=np.exp(means["log_ratio_lower"]),
        ratio_upper=np.exp(means["log_ratio_upper"]),
        ratio_answered=np.exp(means["log_ratio_answered"]),
        gap_with_failures=means["gap_percent"],
        worst_lower=worst["worst_lower"],
        worst_upper=worst["worst_upper"],
        best_of_repeats=np.exp(means["best_log_ratio"]),
        share_best_known=means["at_best"],
        seconds=np.exp(means["log_shifted"]) - SHIFT_SECONDS,
        tts99=median_tts99(instances, by),
    )


def proved_factor(runs: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    """The geometric mean of each group's proved factors. It bounds the mean ratio, so all runs need one."""
    means = mean_over_graphs(by_instance(runs, by, ["log_factor"]), by, ["log_factor"])
    lacking = runs.assign(lacks_factor=runs["log_factor"].isna() & ~runs["skipped"])
    is_partial = lacking.groupby(list(by), sort=False, dropna=False)["lacks_factor"].any()
    return np.exp(means["log_factor"]).mask(is_partial.to_numpy())


def median_tts99(instances: pd.DataFrame, by: Sequence[str]) -> pd.Series:
    distinct = instances.drop_duplicates([*by, "digest"])
    return distinct.groupby(list(by), sort=False, dropna=False)["tts99"].median()


def counts(rows: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Count the runs of each group, and those of each kind that is counted beside a figure.

    The `rows` are runs, or those of the table by instance.
    """
    groups = rows.groupby(list(by), sort=False, dropna=False)
    table = groups[["runs", *COUNTED_KINDS]].sum()
    return table.assign(timed_elsewhere=groups["timed_elsewhere"].any(), share_answered=share_answered(table))


def share_answered(totals: pd.DataFrame) -> pd.Series:
    """The answered runs over those not skipped, from the counts `runs`, `skipped` and `failed`."""
    attempted = totals["runs"] - totals["skipped"]
    return (attempted - totals["failed"]) / attempted.where(attempted > 0)
