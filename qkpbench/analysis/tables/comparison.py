"""Solvers side by side, on the instances that they have in common."""

import math
from collections.abc import Iterator

import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data, computed_once
from qkpbench.analysis.labels import Labels, listed
from qkpbench.analysis.means import counts, figures
from qkpbench.analysis.tables.table import Table
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.words import counted

COLUMNS = (
    "scope solver common_graphs finite_graphs runs skipped failed infinite ratio_lower ratio_upper"
    " worst_lower worst_upper best_of_repeats share_best_known seconds gap_percent timed_elsewhere"
    " attempted_graphs share_answered gap_with_failures share_feasible success tts99 dropped"
    " ratio_answered share_proved"
)

# The values of the column `scope`, which says among which solvers a row compares. Scripts select by them.
ALL_SOLVERS, NO_SKIPS = "all solvers", "solvers that skipped nothing"
_IN_A_COLUMN = {ALL_SOLVERS: "all", NO_SKIPS: "no skips"}
COUNTING_NOTE = " Instances that differ only in capacity or in the order of their items count once."


def scopes(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of all solvers that ran, and if those are others, of the solvers that skipped nothing.

    Otherwise a solver that skips most instances would confine the comparison to the few that are left.
    The rows are runs, or of the table by instance.
    """
    totals = rows.groupby("solver")[["runs", "skipped"]].transform("sum")
    ran, no_skips = totals["skipped"] < totals["runs"], totals["skipped"] == 0
    groups = {ALL_SOLVERS: rows[ran]}
    if not no_skips.equals(ran):
        groups[NO_SKIPS] = rows[no_skips]
    return {name: group for name, group in groups.items() if len(group)}


@computed_once
def can_compare(data: Data) -> bool:
    """Whether there are two solvers and two instances, without which ranks and tests say nothing."""
    ran = data.sample[~data.sample["skipped"]]
    return ran["solver"].nunique() > 1 and ran["digest"].nunique() > 1


def scope_column(table: pd.DataFrame) -> list[printed.Field]:
    """The printed column that tells several scopes apart."""
    return [printed.text("Among", table["scope"].map(_IN_A_COLUMN))] if table["scope"].nunique() > 1 else []


def attempted_by_all(instances: pd.DataFrame) -> pd.DataFrame:
    """The rows of those instances on which no solver skipped a run."""
    return _where_all(instances, instances["skipped"] == 0)


def _where_all(instances: pd.DataFrame, holds: pd.Series) -> pd.DataFrame:
    """The rows of those instances where `holds` is true of every solver."""
    return instances[~instances["digest"].isin(instances.loc[~holds, "digest"])]


def make(data: Data) -> pd.DataFrame:
    instances = by_instance(data.sample, ["solver"], ["is_proved"])
    tables = [_compared(group).assign(scope=scope) for scope, group in scopes(instances).items()]
    return (pd.concat(tables).reset_index() if tables else pd.DataFrame()).reindex(columns=COLUMNS.split())


def _compared(instances: pd.DataFrame) -> pd.DataFrame:
    """Each figure covers the same instances for all solvers, so that none is judged on easier ones."""
    common = attempted_by_all(instances)
    finite = _where_all(common, common["log_ratio_lower"] < math.inf)
    table = counts(instances, ["solver"]).join(figures(common, ["solver"]))
    return table.assign(
        share_answered=counts(common, ["solver"])["share_answered"].reindex(table.index),
        share_proved=common["is_proved"].mean(),
        common_graphs=common["graph"].nunique(),
        attempted_graphs=common["graph"].nunique(),
        finite_graphs=finite["graph"].nunique(),
    )


def sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    return printed.Sheet(
        [*scope_column(table), printed.timed_solvers(table)],
        [
            printed.whole("Instances", table["common_graphs"]),
            *printed.mean_ratios(table),
            printed.ratio_intervals("Worst ratio", table["worst_lower"], table["worst_upper"]),
            printed.percents("Gap (%)", table["gap_percent"]),
            printed.seconds("Time (s)", table["seconds"]),
            printed.shares("Hits (%)", table["share_best_known"]),
            *printed.sampling(table),
            *printed.run_counts(table),
        ],
        "Ratios and gaps are to the best known value, and a hit is a run that reaches it. "
        + printed.note_on_means(table)
        + COUNTING_NOTE,
    )


def remarks(data: Data) -> Iterator[str]:
    """Name the best and the worst solver by their gap."""
    table = COMPARISON.frame(data).dropna(subset="gap_percent")
    if not len(table):
        return
    sizes = table.groupby("scope").agg(instances=("common_graphs", "first"), solvers=("solver", "size"))
    # Take the scope with the most instances, and of those the most solvers, unless it compares nothing.
    sizes = sizes.assign(compares=sizes["solvers"] > 1).sort_values(["compares", "instances", "solvers"])
    ranked = table[table["scope"] == sizes.index[-1]].sort_values(["gap_percent", "solver"])
    gaps = pd.Series(printed.percents("", ranked["gap_percent"]).cells, ranked["solver"])
    best, last = (listed(sorted(gaps.index[gaps == gaps.iloc[end]])) for end in (0, -1))
    sentence = (
        f"On {counted(sizes['instances'].iloc[-1], 'common instance')}, the mean gap to the best known value"
        f" is {gaps.iloc[0]}% for {best}"
    )
    if best != last:
        sentence += f", and rises to {gaps.iloc[-1]}% for {last}"
    if (ranked["share_answered"] < 1).any():
        sentence += ", with a failed run counted as 100%"
    yield f"{sentence}."


def overview_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    own = sheet(table, labels)
    return own._replace(keys=[printed.text("Experiment", table["experiment"]), *own.keys])


COMPARISON = Table(
    "comparison", "The solvers on their common instances", make, sheet, caveats.warnings_on_times, remarks
)
