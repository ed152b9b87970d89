"""Whether solvers differ: Wilcoxon's test for each pair, and Friedman's ranks, with Holm's correction."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
import scipy  # it loads `stats` on first use, which takes a second and which a small study never needs

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels, listed
from qkpbench.analysis.measures import counts, floats
from qkpbench.analysis.registry import TableDefinition
from qkpbench.analysis.tables.comparison import COUNTING_NOTE, IN_WORDS, can_compare, scope_column, scopes
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.arithmetic import Array
from qkpbench.core.words import counted

TESTS_COLUMNS = (
    "measure solver other common_graphs left_out_instances better tied worse quotient p p_holm"
    " overran timed_elsewhere note effect failed share_answered dropped starved"
)
RANKS_COLUMNS = (
    "scope solver graphs mean_rank friedman_p control p p_holm skipped failed infinite overran note"
    " effect dropped"
)
LEVEL = 0.05
TIE = 1e-12
INFINITE_LOG = 1e4  # outweighs the logarithm of any finite ratio or time
MOST_EXACT = 50  # with more differences, Wilcoxon's test is asymptotic
FEWEST_FOR_FRIEDMAN = 10  # instances that are not ties; with fewer, its chi-squared approximation is poor
SILENT = "used up the time limit without reporting progress, so the time to a given value is unknown"
OTHER_MACHINE = "times from different machines are left out"
TOTAL_ONLY = "came with a total time and no progress, so the time to a given value is unknown"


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
    doubled = np.rint(2 * _ranks_by_size(unequal)).astype(int)
    smaller = min(doubled[unequal > 0].sum(), doubled[unequal < 0].sum())
    return min(1.0, 2 * float(_chances_of_sums(tuple(sorted(doubled)))[: smaller + 1].sum()))


def signed_rank_effect(differences: Array) -> float:
    """The direction of the test: the rank-biserial correlation, from 1 if all differences are negative to -1.

    It may disagree with the count of wins, since large differences weigh more.
    """
    if not len(differences):
        return math.nan
    unequal = differences[abs(differences) > TIE].round(12)
    if not len(unequal):
        return 0.0
    ranks = _ranks_by_size(unequal)
    return float((ranks[unequal < 0].sum() - ranks[unequal > 0].sum()) / ranks.sum())


def _ranks_by_size(differences: Array) -> Array:
    """Equal sizes share the mean of their ranks."""
    return pd.Series(abs(differences)).rank().to_numpy()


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

    def costs(self, logs: Array) -> Array:
        """Average the repeats' logarithms into two parts: the share that is infinite, and the finite rest.

        The parts lie along a last axis. Kept apart, equal shares cancel exactly in a difference.
        A cost is missing if that of any repeat is.
        """
        infinite = np.isinf(logs)
        return np.stack([self._mean(infinite), self._mean(np.where(infinite, 0, logs))], axis=-1)

    def _mean(self, figures: Array) -> Array:
        cells, size = self.instance * self.shape[1] + self.solver, math.prod(self.shape)
        with np.errstate(invalid="ignore"):
            means = np.bincount(cells, figures, size) / np.bincount(cells, minlength=size)
        return means.reshape(self.shape)

    def lowest(self, figures: Array) -> Array:
        lowest = np.full(self.shape, np.inf)
        np.fmin.at(lowest, (self.instance, self.solver), figures)
        return lowest

    def per_graph(self, costs: Array, kept: Array) -> Array:
        """Average the two-part costs of the kept instances into one number for each graph."""
        graphs = self.graph[kept]
        sizes = np.bincount(graphs)
        infinite, finite = (np.bincount(graphs, part)[sizes > 0] / sizes[sizes > 0] for part in costs[kept].T)
        return INFINITE_LOG * infinite.round(12) + finite


def _quality_costs(runs: pd.DataFrame, matrix: _RunMatrix) -> Array:
    return matrix.costs(np.log(runs["ratio_with_failures"].to_numpy()))


def _time_costs(data: Data, matrix: _RunMatrix) -> list[Array]:
    """For each rival, every solver's time to the highest value that all answered runs of both reach.

    A failed run never reaches it.
    """
    runs, progress = data.sample, data.trajectories
    reached = matrix.lowest(np.where(runs["answered"], floats(runs["value"]), np.nan))
    own = reached[matrix.instance, matrix.solver]
    known = progress.timed & ~progress.silent & ~progress.total_only
    costs = []
    for rival in reached.T:
        times = progress.time_to(np.minimum(own, rival[matrix.instance]))
        logs = np.where(known & np.isfinite(times), np.log(times), np.nan)
        costs.append(matrix.costs(np.where(runs["failed"], np.inf, logs)))
    return costs


def _paired_test(matrix: _RunMatrix, own: Array, other: Array) -> dict[str, float]:
    """Compare two solvers' costs on the instances where both are known."""
    known = ~np.isnan(own + other).any(axis=1)
    differences = matrix.per_graph(own - other, known)
    finite = matrix.per_graph(own - other, known & (own[:, 0] == 0) & (other[:, 0] == 0))
    return {
        "common_graphs": len(differences),
        "left_out_instances": int((~known).sum()),
        "better": int((differences < -TIE).sum()),
        "tied": int((abs(differences) <= TIE).sum()),
        "worse": int((differences > TIE).sum()),
        "quotient": math.exp(finite.mean()) if len(finite) else math.nan,
        "p": signed_rank_p(differences),
        "effect": signed_rank_effect(differences),
    }


def _tests(data: Data) -> pd.DataFrame:
    runs = data.sample
    if runs["solver"].nunique() < 2:
        return pd.DataFrame(columns=TESTS_COLUMNS.split())
    matrix = _RunMatrix(runs)
    quality, times = _quality_costs(runs, matrix), _time_costs(data, matrix)
    totals = counts(runs, ["solver"]).to_dict("records")  # in the order of `matrix.solvers`
    without_times = {reason: set(runs["solver"][which]) for reason, which in _unknown_times(data).items()}
    machines = _machines(runs, matrix)
    quality_rows, time_rows = [], []
    for a, b in itertools.combinations(range(len(matrix.solvers)), 2):
        pair = [matrix.solvers[a], matrix.solvers[b]]
        both = {"solver": pair[0], "other": pair[1]}
        both |= {name: totals[a][name] + totals[b][name] for name in ("overran", "failed", "dropped")}
        both["share_answered"] = np.fmin(totals[a]["share_answered"], totals[b]["share_answered"])
        test = _paired_test(matrix, quality[:, a], quality[:, b])
        quality_rows.append(both | test | {"measure": "quality", "timed_elsewhere": False, "note": ""})
        notes = [
            f"{listed(sorted(solvers.intersection(pair)))} {reason}"
            for reason, solvers in without_times.items()
            if solvers.intersection(pair)
        ]
        own, other = times[b][:, a], times[a][:, b]
        is_mixed = machines[:, a] != machines[:, b]
        if (is_mixed & ~np.isnan(own + other).any(axis=1)).any() and _has_times(own) and _has_times(other):
            notes.append(OTHER_MACHINE)
        own = np.where(is_mixed[:, np.newaxis], np.nan, own)
        about_time = {
            "measure": "time",
            "timed_elsewhere": totals[a]["timed_elsewhere"] or totals[b]["timed_elsewhere"],
            "starved": totals[a]["starved"] + totals[b]["starved"],
            "note": "; ".join(notes),
        }
        # Of a solver without any known time, only the failures would be left to test.
        if not _has_times(own) or not _has_times(other):
            own = np.full_like(own, np.nan)
        time_rows.append(both | _paired_test(matrix, own, other) | about_time)
    table = pd.DataFrame(quality_rows + time_rows)
    for _, tests in table.dropna(subset="p").groupby("measure"):
        table.loc[tests.index, "p_holm"] = holm(tests["p"])
        weak = powerless(len(tests), int(tests["common_graphs"].max()))
        if weak:
            table.loc[tests.index, "note"] = [f"{note}; {weak}".removeprefix("; ") for note in tests["note"]]
    return table.reindex(columns=TESTS_COLUMNS.split())


def _machines(runs: pd.DataFrame, matrix: _RunMatrix) -> Array:
    """Number the machine of each instance and solver. Repeats on several give NaN, which equals no other."""
    numbers = np.where(runs["skipped"], np.nan, pd.factorize(runs["machine"])[0])
    lowest, highest = matrix.lowest(numbers), -matrix.lowest(-numbers)
    return np.where(lowest == highest, lowest, np.nan)


def _has_times(costs: Array) -> bool:
    """Whether a solver has a known time on some instance."""
    return bool(((costs[:, 0] < 1) & ~np.isnan(costs[:, 1])).any())


def _unknown_times(data: Data) -> dict[str, Array]:
    """The runs that the time test must leave out, by the reason."""
    progress = data.trajectories
    untimed = data.sample["answered"].to_numpy() & ~progress.timed
    return {SILENT: progress.silent, TOTAL_ONLY: progress.total_only, "gave no time": untimed}


def _tests_sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    note = (
        "Wins, ties and losses count instances. A quotient below 1 favours the solver. Time is the time to"
        " the highest value that both reach. p has Holm's correction, and the verdict is on the solver, where"
        f" p is below {LEVEL}.{COUNTING_NOTE}"
    )
    if table["failed"].any():
        note += (
            " A failed run is a loss. The quotient leaves out its instance, and Answered is the lower share"
            " of the two solvers."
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
            *printed.answered(table["share_answered"]),
            printed.p_values("p", table["p_holm"]),
            printed.text("Verdict", _verdicts(table)),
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
    for reason, which in _unknown_times(data).items():
        if which.any():
            runs = f"{counted(which.sum(), 'run')} of {listed(data.sample['solver'][which])}"
            yield f"The time test leaves out {runs}, which {reason}."
    if data.table("tests")["note"].str.contains(OTHER_MACHINE, regex=False).any():
        yield "The time test of two solvers leaves out each instance that they ran on different machines."


def _verdicts(table: pd.DataFrame) -> pd.Series:
    """For each test, whether its solver is significantly better or worse than the other. Else it is empty."""
    significant = floats(table["p_holm"]) < LEVEL
    if "control" in table:
        # The control was picked for ranking first, so its wins need evidence over all solvers too.
        solvers = table.groupby("scope")["solver"].transform("size").to_numpy()
        friedman = floats(table["friedman_p"])
        among_all_pairs = floats(table["p"]) * solvers * (solvers - 1) / 2
        overall = np.where(np.isnan(friedman), among_all_pairs, friedman) < LEVEL
        significant &= overall | (floats(table["effect"]) > 0)
    directions = np.where(floats(table["effect"]) > 0, "better", "worse")
    return pd.Series(np.where(significant, directions, ""), table.index)


def _ranks(data: Data) -> pd.DataFrame:
    tables = []
    for scope, runs in scopes(data.sample).items():
        matrix = _RunMatrix(runs)
        costs = _quality_costs(runs, matrix)
        common = np.isnan(costs).sum(axis=(1, 2)) == 0
        if len(matrix.solvers) > 1 and common.any():
            table = _ranked(matrix, costs, common).assign(scope=scope)
            tables.append(table.join(counts(runs, ["solver"]), on="solver"))
    return (pd.concat(tables) if tables else pd.DataFrame()).reindex(columns=RANKS_COLUMNS.split())


def _ranked(matrix: _RunMatrix, costs: Array, common: Array) -> pd.DataFrame:
    """Rank the solvers on the common instances, and test each against the first."""
    by_solver = dict(zip(matrix.solvers, costs.swapaxes(0, 1), strict=True))
    logs = pd.DataFrame({name: matrix.per_graph(own, common).round(12) for name, own in by_solver.items()})
    ranks = logs.rank(axis=1)
    mean_ranks = ranks.mean()
    # The results break ties, so that neither the solvers' order nor their names pick the control.
    order = sorted(logs, key=lambda name: (mean_ranks[name], logs[name].mean(), logs[name].tolist(), name))
    control = by_solver[order[0]]
    differences = [matrix.per_graph(by_solver[name] - control, common) for name in order[1:]]
    p = [math.nan, *map(signed_rank_p, differences)]
    return pd.DataFrame(
        {
            "solver": order,
            "graphs": len(logs),
            "mean_rank": mean_ranks[order].to_numpy(),
            "friedman_p": _friedman_p(ranks[order]),
            "control": order[0],
            "p": p,
            "p_holm": holm(p),
            "effect": [math.nan, *map(signed_rank_effect, differences)],
            "note": powerless(len(differences), len(logs)),
        }
    )


def _friedman_p(ranks: pd.DataFrame) -> float:
    """The test needs three solvers, and enough instances."""
    informative = int((ranks.max(axis=1) > ranks.min(axis=1)).sum())
    if ranks.shape[1] < 3 or 0 < informative < FEWEST_FOR_FRIEDMAN:
        return math.nan
    if not informative:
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
            printed.text("Verdict", _verdicts(table)),
            *printed.omissions(table),
        ],
        "Rank 1 is best, and a failed run has the value 0. p tests a solver against the one in bold, with"
        " Holm's correction, and the verdict says where it is significantly better or worse."
        + "".join([COUNTING_NOTE, explanation, *overall]),
    )


def _ranks_remarks(data: Data) -> Iterator[str]:
    for scope, ranks in data.table("ranks").groupby("scope", sort=False):
        yield f"Among {IN_WORDS[scope]}, {_ranking_in_words(ranks)}."


def best_solver(data: Data) -> Iterator[str]:
    """Who ranks first where most instances are compared, and which solvers that leaves open or out."""
    table = data.table("ranks")
    if not len(table) or not can_compare(data):
        return
    sizes = table.groupby("scope").agg(instances=("graphs", "first"), solvers=("solver", "size"))
    ranks = table[table["scope"] == sizes.sort_values(["instances", "solvers"]).index[-1]]
    sentence, has_verdict = _ranking_in_words(ranks), _verdicts(ranks) != ""
    undecided = ranks.loc[~has_verdict, "solver"].iloc[1:]
    if has_verdict.any() and len(undecided):
        sentence += f"; the tests cannot tell it from {listed(undecided)}"
    yield f"By value, {sentence}."
    left_out = data.sample.loc[~data.sample["solver"].isin(ranks["solver"]), "solver"]
    if len(left_out):
        yield f"This leaves out {listed(left_out)}, which skipped instances."


def _ranking_in_words(ranks: pd.DataFrame) -> str:
    first, verdicts = ranks.iloc[0], _verdicts(ranks)
    ahead, behind = (listed(ranks.loc[verdicts == verdict, "solver"], 5) for verdict in ("better", "worse"))
    findings = []
    if ahead:
        findings.append(f"is significantly worse than {ahead}")
    if behind:
        findings.append(f"is significantly better than {behind}")
    found = ", and ".join(findings)
    level = ranks.loc[ranks["mean_rank"] == first["mean_rank"], "solver"].tolist()[1:]
    if len(level) == len(ranks) - 1:
        start = "no solver ranks ahead of another"
        return f"{start}, but {first['solver']} {found}" if found else start
    start = f"{first['solver']} ranks first"
    if level:
        start += f" (level with {listed(level)})"
    if found:
        return f"{start}, {'but' if ahead else 'and'} {found}"
    if first["note"]:
        return f"{start}, but the instances are too few to tell: {first['note']}"
    return f"{start}, but no solver is significantly worse"


TESTS = TableDefinition(_tests, _tests_sheet, caveats.warnings_on_times, _tests_remarks, can_compare)
RANKS = TableDefinition(_ranks, _ranks_sheet, caveats.warnings_on_values, _ranks_remarks, can_compare)
