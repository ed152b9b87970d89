"""Solvers side by side, on the instances that they have in common."""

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
    " worst_lower worst_upper best_of_repeats share_best_known seconds gap_percent overran timed_elsewhere"
    " attempted_graphs share_answered gap_with_failures share_feasible success tts99 dropped starved"
)
_WITH_FAILURES = ["share_best_known", "gap_with_failures", "share_feasible", "success", "tts99"]
_MEAN_RATIOS = ["ratio_lower", "ratio_upper", "best_of_repeats"]

# The values of the column `scope`, which says among which solvers a row compares. Scripts select by them.
ALL_SOLVERS, NO_SKIPS = "all solvers", "solvers that skipped nothing"
COMPLETE, NO_ANSWER = "solvers without gaps", "no answer"
IN_WORDS = {ALL_SOLVERS: ALL_SOLVERS, NO_SKIPS: NO_SKIPS, COMPLETE: "solvers that always answered"}
_IN_A_COLUMN = {ALL_SOLVERS: "all", NO_SKIPS: "no skips", COMPLETE: "complete", NO_ANSWER: "none"}
COUNTING_NOTE = " Instances that differ only in capacity count once."


def scopes(rows: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The rows of all solvers that ran, of those that skipped nothing, and of those that were never at 0.

    Otherwise a solver that skips most instances would confine the comparison to the few that are left.
    A scope with the same solvers as another is left out. The rows are runs, or of the table by instance.
    """
    totals = rows.groupby("solver")[["runs", "answered", "skipped", "infinite"]].transform("sum")
    ran, no_skips = totals["skipped"] < totals["runs"], totals["skipped"] == 0
    complete = (totals["answered"] == totals["runs"]) & (totals["infinite"] == 0)
    groups = {ALL_SOLVERS: rows[ran]}
    if not no_skips.equals(ran) and not no_skips.equals(complete):
        groups[NO_SKIPS] = rows[no_skips]
    if not complete.equals(ran):
        groups[COMPLETE] = rows[complete]
    return {name: group for name, group in groups.items() if len(group)}


@computed_once
def can_compare(data: Data) -> bool:
    """Whether there are two solvers and two instances, without which ranks and tests say nothing."""
    ran = data.sample[~data.sample["skipped"]]
    return ran["solver"].nunique() > 1 and ran["digest"].nunique() > 1


def scope_column(table: pd.DataFrame) -> tuple[list[printed.Field], str]:
    """The printed column that tells several scopes apart, and the sentence that explains it."""
    if table["scope"].nunique() < 2:
        return [], ""
    column = printed.text("Among", table["scope"].map(_IN_A_COLUMN))
    if COMPLETE not in set(table["scope"]):
        return [column], ""
    return [column], " The complete solvers are those that gave a finite ratio in every run."


def attempted_by_all(instances: pd.DataFrame) -> pd.DataFrame:
    """The rows of those instances on which no solver skipped a run."""
    return _where_all(instances, instances["skipped"] == 0)


def _where_all(instances: pd.DataFrame, holds: pd.Series) -> pd.DataFrame:
    """The rows of those instances where `holds` is true of every solver."""
    return instances[~instances["digest"].isin(instances.loc[~holds, "digest"])]


def make(data: Data) -> pd.DataFrame:
    instances = by_instance(data.sample, ["solver"])
    ever_answered = instances.groupby("solver")["answered"].transform("sum") > 0
    compared = scopes(instances[ever_answered])
    tables = [_compared(group).assign(scope=scope) for scope, group in compared.items()]
    never = instances[~ever_answered]
    if len(never) or not tables:
        table = counts(never, ["solver"]).join(figures(never, ["solver"])[_WITH_FAILURES])
        attempted = never["graph"].where(never["failed"] > 0).groupby(never["solver"]).nunique()
        tables.append(
            table.assign(scope=NO_ANSWER, common_graphs=0, finite_graphs=0, attempted_graphs=attempted)
        )
    return pd.concat(tables).reset_index().reindex(columns=COLUMNS.split())


def _compared(instances: pd.DataFrame) -> pd.DataFrame:
    """Each figure covers the same instances for all solvers, so that none is judged on easier ones."""
    attempted = attempted_by_all(instances)
    common = _where_all(attempted, attempted["answered"] > 0)
    finite = _where_all(common, common["infinite"] == 0)
    table = counts(instances, ["solver"]).join(figures(common, ["solver"]))
    if len(common) < len(attempted):
        table[_WITH_FAILURES] = figures(attempted, ["solver"])[_WITH_FAILURES].reindex(table.index)
    if len(finite) < len(common):
        table[_MEAN_RATIOS] = figures(finite, ["solver"])[_MEAN_RATIOS].reindex(table.index)
    return table.assign(
        share_answered=counts(attempted, ["solver"])["share_answered"].reindex(table.index),
        attempted_graphs=attempted["graph"].nunique(),
        common_graphs=common["graph"].nunique(),
        finite_graphs=finite["graph"].nunique(),
    )


def sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    among, explanation = scope_column(table)
    instances = [printed.whole("Instances", table["attempted_graphs"])]
    if (table["common_graphs"] < table["attempted_graphs"]).any():
        instances.append(printed.whole("Answered by all", table["common_graphs"]))
    if (table["finite_graphs"] < table["common_graphs"]).any():
        instances.append(printed.whole("With finite ratios", table["finite_graphs"]))
    return printed.Sheet(
        [*among, printed.timed_solvers(table)],
        [
            *instances,
            printed.ratio_intervals("Mean ratio", table["ratio_lower"], table["ratio_upper"]),
            printed.ratio_intervals("Worst ratio", table["worst_lower"], table["worst_upper"]),
            printed.seconds("Time (s)", table["seconds"]),
            *printed.answered(table["share_answered"]),
            printed.shares("Hits (%)", table["share_best_known"]),
            *printed.with_failures(table),
            *printed.omissions(table),
        ],
        "Ratios are to the best known value, and a hit is a run that reaches it."
        + COUNTING_NOTE
        + explanation,
    )


def remarks(data: Data) -> Iterator[str]:
    """Name the best and the worst solver by their gap with failures."""
    table = COMPARISON.frame(data).dropna(subset="gap_with_failures")
    answering = table[table["scope"] != NO_ANSWER]
    if not len(answering):
        return
    sizes = answering.groupby("scope").agg(
        instances=("attempted_graphs", "first"), solvers=("solver", "size")
    )
    # Take the scope with the most instances, and of those the most solvers, unless it compares nothing.
    sizes = sizes.assign(compares=sizes["solvers"] > 1).sort_values(["compares", "instances", "solvers"])
    ranked = table[table["scope"].isin([sizes.index[-1], NO_ANSWER])].sort_values(
        ["gap_with_failures", "solver"]
    )
    gaps = pd.Series(printed.percents("", ranked["gap_with_failures"]).cells, ranked["solver"])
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
