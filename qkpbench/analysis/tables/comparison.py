"""Solvers side by side, on the instances that they have in common."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels, counted, listed
from qkpbench.analysis.measures import counts, figures
from qkpbench.analysis.registry import TableDefinition
from qkpbench.analysis.typeset import sheet as printed

COLUMNS = (
    "scope solver common_graphs finite_graphs runs skipped failed infinite ratio_lower ratio_upper"
    " worst_lower worst_upper best_of_repeats share_best_known seconds gap_percent overran timed_elsewhere"
)

# The values of the column `scope`, which says among which solvers a row compares.
ALL_SOLVERS, COMPLETE, NO_ANSWER = "all solvers", "solvers without gaps", "no answer"
IN_WORDS = {ALL_SOLVERS: "all solvers", COMPLETE: "solvers that always answered", NO_ANSWER: "no answer"}
IN_A_COLUMN = {ALL_SOLVERS: "all", COMPLETE: "complete", NO_ANSWER: "none"}
INFINITE_LOG = 1e4  # ranks above the logarithm of any finite ratio


def scopes(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """All solvers that ever answered and, if that is fewer, those that always gave a finite ratio.

    Otherwise a solver that skips most instances would confine the comparison to the few that are left.
    """
    answered = runs["answered"].groupby(runs["solver"]).transform("any").astype(bool)
    complete = (runs["answered"] & ~runs["infinite"]).groupby(runs["solver"]).transform("all").astype(bool)
    groups = {ALL_SOLVERS: runs[answered]}
    if (answered & ~complete).any():
        groups[COMPLETE] = runs[complete]
    return {name: group for name, group in groups.items() if len(group)}


def scope_column(table: pd.DataFrame) -> tuple[list[printed.Field], str]:
    """The printed column that tells several scopes apart, and the sentence that explains it."""
    if table["scope"].nunique() < 2:
        return [], ""
    column = printed.text("Among", table["scope"].map(IN_A_COLUMN))
    if COMPLETE not in set(table["scope"]):
        return [column], ""
    return [column], " The complete solvers are those that gave a finite ratio in every run."


def where_all(runs: pd.DataFrame, holds: pd.Series) -> pd.DataFrame:
    """The runs on those instances where `holds` is true of every run."""
    return runs[holds.groupby(runs["digest"]).transform("all").astype(bool)]


def quality(runs: pd.DataFrame) -> pd.Series:
    """The logarithm of the ratio, in which an infinite ratio is a loss like any other."""
    return np.log(runs["ratio_lower"]).clip(upper=INFINITE_LOG)


def make(data: Data) -> pd.DataFrame:
    runs, tables = data.sample, []
    for scope, group in scopes(runs).items():
        common = where_all(group, group["answered"])
        finite = where_all(common, ~common["infinite"])
        table = counts(group, ["solver"]).join(figures(common, ["solver"]))
        # A solver's infinite ratio must not make its mean that of easier instances than the others'.
        means = ["ratio_lower", "ratio_upper", "best_of_repeats"]
        table[means] = figures(finite, ["solver"])[means].reindex(table.index)
        graphs = {"common_graphs": common["graph"].nunique(), "finite_graphs": finite["graph"].nunique()}
        tables.append(table.assign(scope=scope, **graphs))
    never = runs[~runs["solver"].isin(runs.loc[runs["answered"], "solver"])]
    if len(never) or not tables:
        tables.append(counts(never, ["solver"]).assign(scope=NO_ANSWER, common_graphs=0, finite_graphs=0))
    return pd.concat(tables).reset_index().reindex(columns=COLUMNS.split())


def sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    among, explanation = scope_column(table)
    instances = [printed.whole("Instances", table["common_graphs"])]
    if (table["finite_graphs"] < table["common_graphs"]).any():
        instances.append(printed.whole("With finite ratios", table["finite_graphs"]))
    return printed.Sheet(
        [*among, printed.timed_solvers(table)],
        [
            *instances,
            printed.ratios("Mean ratio", table["ratio_lower"]),
            printed.ratios("Worst ratio", table["worst_lower"]),
            printed.decimals("Hits (%)", 100 * table["share_best_known"], 1),
            printed.seconds("Time (s)", table["seconds"]),
            *printed.omissions(table),
        ],
        "Ratios are to the best known value, and a hit is a run that reaches it." + explanation,
    )


def remarks(data: Data) -> Iterator[str]:
    ranked = data.table("comparison").dropna(subset="ratio_lower")
    if not len(ranked):
        return
    # The last scope has the most instances. It is passed over if it compares nothing.
    sizes = ranked.groupby("scope", sort=False).size()
    scope = sizes.index[-1] if sizes.iloc[-1] > 1 else sizes.index[0]
    ranked = ranked[ranked["scope"] == scope].sort_values("ratio_lower", kind="stable")
    means = pd.Series(printed.ratios("", ranked["ratio_lower"]).cells, ranked["solver"])
    graphs, common = ranked[["finite_graphs", "common_graphs"]].iloc[0]
    where = f"On {counted(graphs, 'common instance')}"
    if graphs < common:
        where += f", without {common - graphs} on which some ratio is infinite"
    best, last = (listed(means.index[means == means.iloc[end]]) for end in (0, -1))
    rest = f", and rises to {means.iloc[-1]} for {last}" if best != last else ""
    yield f"{where}, the mean ratio to the best known value is {means.iloc[0]} for {best}{rest}."


def overview_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    own = sheet(table, labels)
    return own._replace(keys=[printed.text("Experiment", table["experiment"]), *own.keys])


COMPARISON = TableDefinition(make, sheet, remarks)
