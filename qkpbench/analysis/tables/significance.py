"""Whether solvers differ: Wilcoxon's test for each pair, and Friedman's ranks, with Holm's correction."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
import scipy  # it loads `stats` on first use, which spares the report a second

from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels, counted, listed
from qkpbench.analysis.measures import counts, floats, per_graph
from qkpbench.analysis.registry import TableDefinition
from qkpbench.analysis.tables.comparison import (
    IN_WORDS,
    INFINITE_LOG,
    quality,
    scope_column,
    scopes,
    where_all,
)
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.arithmetic import Array

TESTS_COLUMNS = (
    "measure solver other common_graphs left_out_instances better tied worse quotient p p_holm"
    " overran timed_elsewhere note"
)
RANKS_COLUMNS = (
    "scope solver graphs mean_rank friedman_p control p p_holm skipped failed infinite overran note"
)
LEVEL = 0.05
TIE = 1e-12
MOST_EXACT = 50  # with more differences, the test is asymptotic
SILENT = "used up the time limit without reporting progress, so the time to a given value is unknown"


def signed_rank_p(differences: Array) -> float:
    """The two-sided p-value. Ties between the two solvers are dropped, as Wilcoxon did."""
    if not len(differences):
        return math.nan
    unequal = differences[abs(differences) > TIE].round(12)
    if not len(unequal):
        return 1.0
    if len(unequal) > MOST_EXACT:
        return float(scipy.stats.wilcoxon(unequal, method="asymptotic").pvalue)
    # SciPy's exact test assumes distinct ranks, and its permutation test takes seconds.
    doubled = np.rint(2 * scipy.stats.rankdata(abs(unequal))).astype(int)
    smaller = min(doubled[unequal > 0].sum(), doubled[unequal < 0].sum())
    return min(1.0, 2 * float(_chances_of_sums(tuple(sorted(doubled)))[: smaller + 1].sum()))


@lru_cache(maxsize=256)
def _chances_of_sums(ranks: tuple[int, ...]) -> Array:
    """The chance of each sum, when a coin decides for each rank whether it counts."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances[rank:] = chances[rank:] + chances[:-rank]
        chances /= 2
    return chances


def holm(p_values: Sequence[float]) -> Array:
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted


def powerless(tests: int, graphs: int) -> str:
    """Say so if even a win on every instance would not be significant after Holm's correction."""
    smallest = min(1.0, tests * 2.0 ** (1 - graphs))
    if smallest < LEVEL:
        return ""
    among = f"{tests} tests" if tests > 1 else "one test"
    return f"with {among} on {counted(graphs, 'instance')}, no p can be below {smallest:.3g}"


class _RunMatrix:
    """Turns a figure for each run into a matrix of instances by solvers."""

    def __init__(self, runs: pd.DataFrame) -> None:
        self.instance, digests = pd.factorize(runs["digest"])
        self.solver, self.solvers = pd.factorize(runs["solver"])
        self.shape = len(digests), len(self.solvers)
        self.graph = np.zeros(len(digests), int)
        self.graph[self.instance] = pd.factorize(runs["graph"])[0]

    def mean(self, figures: Array) -> Array:
        """Average the repeats. The mean is missing if any repeat is."""
        cells, size = self.instance * self.shape[1] + self.solver, math.prod(self.shape)
        with np.errstate(invalid="ignore"):
            return (np.bincount(cells, figures, size) / np.bincount(cells, minlength=size)).reshape(
                self.shape
            )

    def lowest(self, figures: Array) -> Array:
        lowest = np.full(self.shape, np.inf)
        np.fmin.at(lowest, (self.instance, self.solver), figures)
        return lowest

    def per_graph(self, figures: Array, kept: Array) -> Array:
        counts = np.bincount(self.graph[kept])
        return np.bincount(self.graph[kept], figures[kept])[counts > 0] / counts[counts > 0]


def _tests(data: Data) -> pd.DataFrame:
    runs = data.sample
    if runs["solver"].nunique() < 2:
        return pd.DataFrame(columns=TESTS_COLUMNS.split())
    grid, pairs = _RunMatrix(runs), list(itertools.combinations(range(runs["solver"].nunique()), 2))
    logs, times = grid.mean(quality(runs).to_numpy()), _log_times(data, grid)
    infinite = grid.mean(runs["infinite"].to_numpy(float)) > 0
    overran = np.bincount(grid.solver, runs["overran"]).astype(int)
    elsewhere = np.bincount(grid.solver, runs["timed_elsewhere"]) > 0
    silent = np.bincount(grid.solver, data.trajectories.silent) > 0
    untimed = np.bincount(grid.solver, runs["answered"] & ~data.trajectories.timed) > 0
    rows = []
    for measure, (a, b) in itertools.product(("quality", "time"), pairs):
        pair, timing = np.array([a, b]), measure == "time"
        gaps = times[b][:, a] - times[a][:, b] if timing else logs[:, a] - logs[:, b]
        if not timing:
            # Equal shares of infinite ratios cancel; the rounding of their stand-in must not decide.
            gaps = np.where(infinite[:, pair].any(axis=1) & (abs(gaps) < INFINITE_LOG * TIE), 0, gaps)
        known = ~np.isnan(gaps)
        differences = grid.per_graph(gaps, known)
        finite = grid.per_graph(gaps, known & (timing | ~infinite[:, pair].any(axis=1)))
        reasons = ((silent, SILENT), (untimed, "gave no time")) if timing else ()
        notes = [f"{listed(grid.solvers[pair[who[pair]]])} {why}" for who, why in reasons if who[pair].any()]
        rows.append(
            {
                "measure": measure,
                "solver": grid.solvers[a],
                "other": grid.solvers[b],
                "common_graphs": len(differences),
                "left_out_instances": int((~known).sum()),
                "better": int((differences < -TIE).sum()),
                "tied": int((abs(differences) <= TIE).sum()),
                "worse": int((differences > TIE).sum()),
                "quotient": math.exp(finite.mean()) if len(finite) else math.nan,
                "p": signed_rank_p(differences),
                "overran": overran[pair].sum(),
                "timed_elsewhere": timing and elsewhere[pair].any(),
                "note": "; ".join(notes),
            }
        )
    table = pd.DataFrame(rows)
    for _, tests in table.dropna(subset="p").groupby("measure"):
        table.loc[tests.index, "p_holm"] = holm(tests["p"])
        weak = powerless(len(tests), int(tests["common_graphs"].max()))
        if weak:
            table.loc[tests.index, "note"] = [f"{note}; {weak}".removeprefix("; ") for note in tests["note"]]
    return table.reindex(columns=TESTS_COLUMNS.split())


def _log_times(data: Data, grid: _RunMatrix) -> list[Array]:
    """For each rival, the time that each solver takes to the highest value that all runs of both reach."""
    progress = data.trajectories
    reached = grid.lowest(floats(data.sample["value"]))
    own, known = reached[grid.instance, grid.solver], progress.timed & ~progress.silent
    times = (progress.time_to(np.minimum(own, rival[grid.instance])) for rival in reached.T)
    return [grid.mean(np.where(known & np.isfinite(each), np.log(each), np.nan)) for each in times]


def _tests_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    note = (
        "Wins, ties and losses count instances. A quotient below 1 favours the solver. Time is the time to"
        " the highest value that both reach. p has Holm's correction."
    )
    measures = table["measure"] + table["timed_elsewhere"].map({True: printed.ELSEWHERE, False: ""})
    return printed.Sheet(
        [
            printed.text("Measure", measures),
            printed.text("Solver", table["solver"]),
            printed.text("Against", table["other"]),
        ],
        [
            printed.whole("Wins", table["better"]),
            printed.whole("Ties", table["tied"]),
            printed.whole("Losses", table["worse"]),
            printed.decimals("Quotient", table["quotient"], 3, 4),
            printed.p_values("p", table["p_holm"]),
            *printed.omissions(table),
        ],
        " ".join([note, *_weakness(table)]),
    )


def _weakness(table: pd.DataFrame) -> Iterator[str]:
    tests = table[table["measure"] == "quality"].dropna(subset="p")
    if not len(tests):
        return
    graphs = int(tests["common_graphs"].max())
    weak = powerless(len(tests), graphs)
    if weak:
        against_best = tests[["solver", "other"]].stack().nunique() - 1
        advice = "More instances are needed."
        if not powerless(against_best, graphs):
            advice = "The tests against the best solver, in the table of ranks, can reach it."
        yield f"No difference can be significant at {LEVEL}: {weak}. {advice}"


def _tests_remarks(data: Data) -> Iterator[str]:
    runs = data.sample
    silent = data.trajectories.silent
    if silent.any():
        which = f"{counted(silent.sum(), 'run')} of {listed(runs['solver'][silent])}"
        yield f"The time test leaves out {which}, which {SILENT}."
    seeds = runs.groupby(["series", "size"])[["graph", "edges", "capacity", "best_known"]].nunique()
    seeds = seeds[seeds["graph"] > 1]
    alike = (seeds.drop(columns="graph") == 1).all(axis=1).groupby("series").all()
    if alike.any():
        names = listed(alike.index[alike].map(data.labels.short_names(runs["series"])))
        yield (
            f"On {names}, all seeds of a size agree in their count of pairs, capacity and best value. If they"
            " only relabel one instance, the counts and p-values overstate the evidence."
        )


def _ranks(data: Data) -> pd.DataFrame:
    tables = []
    for scope, group in scopes(data.sample).items():
        common = where_all(group, group["answered"])
        if common["solver"].nunique() < 2:
            continue
        logs = per_graph(common.assign(cost=quality(common)), ["solver"], ["cost"])["cost"].unstack("solver")
        logs = logs[list(common["solver"].unique())].dropna()
        ranks = logs.round(12).rank(axis=1)
        table = ranks.mean().sort_values(kind="stable").to_frame("mean_rank")
        control, *others = table.index
        p = [math.nan, *(signed_rank_p((logs[other] - logs[control]).to_numpy()) for other in others)]
        table = table.assign(scope=scope, graphs=len(logs), friedman_p=_friedman_p(ranks), control=control)
        table = table.assign(p=p, p_holm=holm(p), note=powerless(len(others), len(logs)))
        tables.append(table.join(counts(group, ["solver"])).reset_index())
    return (pd.concat(tables) if tables else pd.DataFrame()).reindex(columns=RANKS_COLUMNS.split())


def _friedman_p(ranks: pd.DataFrame) -> float:
    """The test needs three solvers."""
    if ranks.shape[1] < 3:
        return math.nan
    if (ranks.nunique(axis=1) == 1).all():
        return 1.0
    return float(scipy.stats.friedmanchisquare(*ranks.to_numpy().T).pvalue)


def _ranks_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    among, explanation = scope_column(table)
    first = frozenset(row for row, best in enumerate(table["solver"] == table["control"]) if best)
    overall = [
        f" Friedman's test of {IN_WORDS[row.scope]} gives p = {row.friedman_p:.2g}."
        for row in table.drop_duplicates("scope").dropna(subset="friedman_p").itertuples()
    ]
    return printed.Sheet(
        [*among, printed.text("Solver", table["solver"])],
        [
            printed.whole("Instances", table["graphs"]),
            printed.decimals("Mean rank", table["mean_rank"])._replace(bold=first),
            printed.p_values("p", table["p_holm"]),
            *printed.omissions(table),
        ],
        "Rank 1 is best. p tests a solver against the one in bold, with Holm's correction."
        + "".join([explanation, *overall]),
    )


def _ranks_remarks(data: Data) -> Iterator[str]:
    for scope, ranks in data.table("ranks").groupby("scope", sort=False):
        first = ranks.iloc[0]
        leaders = ranks.loc[ranks["mean_rank"] == first["mean_rank"], "solver"]
        ties = f" (level with {listed(leaders[1:])})" if len(leaders) > 1 else ""
        start = f"Among {IN_WORDS[scope]}, {first['solver']} ranks first{ties}"
        behind = ranks.loc[ranks["p_holm"] < LEVEL, "solver"]
        if ranks["mean_rank"].nunique() == 1:
            yield f"Among {IN_WORDS[scope]}, no solver ranks ahead of another."
        elif first["note"]:
            yield f"{start}, but {first['note']}."
        elif first["friedman_p"] >= LEVEL or not len(behind):
            yield f"{start}, but no solver is significantly worse."
        else:
            yield f"{start}, and is significantly better than {listed(behind, 5)}."


TESTS = TableDefinition(_tests, _tests_sheet, _tests_remarks)
RANKS = TableDefinition(_ranks, _ranks_sheet, _ranks_remarks)
