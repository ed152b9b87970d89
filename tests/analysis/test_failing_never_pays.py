"""Turning runs into failures, or their sets into worse ones, improves no figure of their solver.

The studies are random and made up. Each instance keeps its best known value and its bound.
"""

import math
import re

import numpy as np
import pandas as pd
import pytest

from qkpbench.analysis.closing import closing_of
from qkpbench.analysis.columns import PAPER_FIGURES, PROGRESS
from qkpbench.analysis.csv_files import typed
from qkpbench.analysis.measures import floats
from qkpbench.analysis.tables import TABLES
from qkpbench.analysis.tables.literature import DATA
from tests.analysis.made_up import MadeUp, data, run

OWN = "A"  # the solver that is made worse; it comes first, so each of its tests has it as `solver`
BEST = 9900
PUBLISHED = pd.read_csv(DATA / "published.csv").query("best == 9872")["digest"].iloc[0]
SIZES = (10, 100, 1000)

# Every numeric column of every table is of one of these kinds, unless it names a row.
LOWER_IS_BETTER = """
    ratio_lower ratio_upper worst_lower worst_upper best_of_repeats ratio_over_theory ratio_against
    proved_factor gap_percent gap_with_failures gap best_gap deviation mean_deviation worst_deviation
    seconds seconds_to_best mean_seconds time time_to_best tts99 failed mean_rank worse quotient p
    rounding splitting solving excluded ratio worst_ratio worst_ratio_upper
"""
HIGHER_IS_BETTER = """
    value best mean worst hits share_best_known success share_feasible share_answered share_guaranteed
    matched beaten matched_cases beaten_cases better effect share recovered finite_graphs
"""
# A failure must not lower these. A worse set may, on the small sizes or on the best run.
SLOPES_AND_SPREADS = """
    exponent ci_low ci_high scatter_margin upper_exponent upper_ci_low upper_ci_high upper_scatter_margin
    log3_exponent sd
"""
OF_THE_STUDY = """
    runs skipped dropped graphs common_graphs attempted_graphs left_out_instances instances cases finds
    missing estimated n_min n_max sizes min_seeds capacity best_known published proved share_proved
    mean_width max_width alpha theory theory_exponent timed_elsewhere is_last_row time_limit
    published_time_limit max_weight max_profit evaluations within start
    bound permutations shortest_limit longest_limit cores equal_limits
"""
UNDIRECTED = {
    "ratio_answered": "its name says that it leaves out failures",
    "infinite": "a count of the empty answers, which turn into `failed`",
    "tied": "a tie is better than a loss, and worse than a win",
    "p_holm": "Holm's correction depends on the other pairs; `p` is checked",
    "friedman_p": "it is about all solvers",
    "n": "it says which find is the worst",
    "tau": "the profiles are read at fixed factors",
    "sub_instances": "it describes the algorithm",
    "wins": "it describes the algorithm",
}
KEYS = {
    "comparison": ["scope"],
    "paper": ["series", "n"],
    "exponents": ["series"],
    "hunts": ["series", "size"],
    "worst": ["n"],
    "ranks": ["scope"],
    "tests": ["measure", "other"],
    "summary": ["series", "n"],
    "per_instance": ["digest"],
    "growth": ["series", "measure", "statistic"],
    "profiles": ["scope", "measure", "tau"],
    "losses": ["series", "n"],
    "branches": ["series", "branch"],
    "literature_summary": ["collection"],
    "literature": ["digest", "seed"],
}
AGAINST_RIVALS = ("ranks", "tests", "profiles")


def kind_of(column):
    if column.startswith("family.") or re.fullmatch(r"(qkbp|rg|ihea|qk|gurobi|hexaly)_\w+", column):
        return OF_THE_STUDY
    kinds = [LOWER_IS_BETTER, HIGHER_IS_BETTER, SLOPES_AND_SPREADS, OF_THE_STUDY]
    kind = next((kind for kind in kinds if column in kind.split()), None)
    assert kind or column in UNDIRECTED, f"say which kind of figure {column} is"
    return kind


def with_value(row, value):
    """The run, with every set that it reported scaled to end at this value."""
    ratio = BEST / value if value else math.inf
    return row | {
        "value": value,
        "ratio_lower": ratio,
        "ratio_upper": ratio * row["upper_bound"] / BEST,
        "samples_hit": row["samples_hit"] if value == BEST else 0,
        "steps": [(seconds, held / row["value"] * value) for seconds, held in row["steps"]],
        "detail.accounted_value": value / 2,
    }


def at_once(row):
    return row | {"seconds": 1e-4, "seconds_to_best": 1e-4, "steps": [], "samples": 1, "samples_feasible": 1}


def failed(row, status):
    nothing = "value weight ratio_lower ratio_upper seconds_to_best guaranteed proved_factor branch"
    nothing = dict.fromkeys([*nothing.split(), "detail.accounted_value"])
    return row | nothing | {"status": status, "steps": [], "samples_feasible": 0, "samples_hit": 0}


FAILURES = {
    "raises at once": lambda row: failed(at_once(row), "error"),
    "returns nothing at once": lambda row: failed(at_once(row), "invalid"),
    "returns the empty set at once": lambda row: with_value(at_once(row), 0),
    "is killed": lambda row: failed(row | {"seconds": 12, "samples": 1}, "timeout"),
    "returns sets that do not fit": lambda row: failed(row, "invalid") | {"weight": 99},
    "raises Skip": lambda row: failed(at_once(row), "skipped") | {"samples": 0},
}
WORSENINGS = FAILURES | {"finds a worse set": lambda row: with_value(row, row["value"] ** 2 / BEST * 0.9)}


def answer(rng, solver, graph, **columns):
    seconds, samples = rng.uniform(0.1, 9), rng.choice([1, 20])
    own = {
        "seconds": seconds,
        "seconds_to_best": seconds / 2,
        "steps": [(seconds / 10, BEST * rng.uniform(0.3, 0.9))],
        "samples": samples,
        "samples_feasible": samples,
        "samples_hit": 1,
        "value": BEST,
        "guaranteed": rng.random() < 0.7,
        "proved_factor": rng.uniform(30, 40),
        "time_limit": 10,
    }
    instance = {"best_known": BEST, "upper_bound": BEST * (1 + graph % 2), "proved": not graph % 2}
    theory = {"theory_exponent": 0.4, "theory_kind": "guarantee", "theory": columns["n"] ** 0.4}
    losses = {"part_best": 0.7 * BEST, "rounded_best": 0.9 * BEST, "losses_proved": True}
    row = run(solver, graph, **own, **instance, **theory, **losses, **columns, branch="1")
    is_hit = rng.random() < 0.4 and columns["seed"] == 0  # so the solvers tie on no instance
    return with_value(row | {"detail.parts_1": 2}, BEST if is_hit else BEST * rng.uniform(0.2, 0.99))


def random_study(rng):
    """B fails now and then, and C skips the largest size."""
    hunt = {"family.max_weight": 9, "family.max_profit": 9, "family.evaluations": 5, "family.against": "B"}
    series = [{"series": "s", "method": "function"}, {"series": "t", "method": "taylor"}]
    places = [about | {"n": n} for about in series for n in SIZES]
    places.append(hunt | {"series": "hunt(A)", "hunted": OWN, "method": "function", "n": 8})
    rows = []
    for place in places:
        for graph, solver, seed in np.ndindex(3, 3, 2):
            row = answer(rng, "ABC"[solver], graph, seed=seed, **place)
            if row["solver"] == "B" and seed and rng.random() < 0.1:
                row = failed(row, "error")
            if row["solver"] == "C" and row["n"] == SIZES[-1]:
                row = failed(row, "skipped") | {"seconds": None, "samples": 0}
            rows.append(row)
    return rows


def victims(rng, rows, how):
    """Some runs of the solver, picked in one of the ways that could flatter it."""
    own = pd.DataFrame(rows).query("solver == @OWN and value > 0")
    if how == "raises Skip":  # only a user's function raises it, and it must take some instance of each size
        own = own[(own["method"] == "function") & ~own["graph"].str.endswith("-0")]
    sizes = own.groupby(["series", "n"])
    choices = [
        sizes["value"].idxmin(),
        sizes["seconds"].idxmax(),
        own.index[own["n"] == rng.choice(SIZES)],
        own.index[own["digest"].isin(own.loc[sizes["value"].idxmin(), "digest"])],
        rng.choice(own.index, 1),
    ]
    return set(choices[rng.integers(len(choices))])


def experiment_of(rows):
    view = {"table": {"columns": list(PAPER_FIGURES), "group_by": ["series", "n"]}}
    view["published_as"] = {row["digest"]: PUBLISHED for row in rows if row["n"] == SIZES[0]}
    made = data(rows, **view)
    steps = [(row["digest"], row["solver"], row["seed"], *step) for row in rows for step in row["steps"]]
    progress = typed(pd.concat([pd.DataFrame(steps, columns=PROGRESS), made.progress]))
    return MadeUp(made.rows, progress, made.labels, made.view)


def comparable(experiment, name):
    """The table by its keys, with each figure in a form that has a direction."""
    table = experiment.table(name)
    if name == "profiles":
        by, factors = ["scope", "measure", "solver"], np.geomspace(1, 100, 40)
        grid = table[by].drop_duplicates().merge(pd.DataFrame({"tau": factors}), how="cross")
        table = pd.merge_asof(grid.sort_values("tau"), table.sort_values("tau"), on="tau", by=by)
    if "p" in table:  # this is the one-sided p of being better
        table = table.assign(p=np.where(floats(table["effect"]) > 0, table["p"] / 2, 1 - table["p"] / 2))
    return table.fillna({"n": 0}).set_index(["solver", *KEYS[name]]).sort_index()


def badness(column, kind):
    """Higher is worse, and having no figure is as bad as any."""
    figures = floats(column) * (-1 if kind == HIGHER_IS_BETTER else 1)
    return np.where(np.isnan(figures), np.inf, figures)


def check_table(name, before, after, is_failure):
    assert len(before) and before.index.equals(after.index), name
    is_own = before.index.get_level_values("solver") == OWN
    columns = before.select_dtypes(["number", "bool", "boolean"]).columns
    if name == "ranks" and (not before["control"].equals(after["control"]) or OWN in set(after["control"])):
        columns = columns.drop(["p", "effect"])  # they are then about different tests
    for column in columns:
        kind = kind_of(column)
        old, new = badness(before[column], kind), badness(after[column], kind)
        is_same = np.isclose(old, new, rtol=1e-9, atol=0)
        if kind == OF_THE_STUDY:
            assert is_same.all(), (name, column)
        elif kind and (is_failure or kind != SLOPES_AND_SPREADS):
            assert (is_same | (new > old))[is_own].all(), (name, column)
        if name not in AGAINST_RIVALS and column != "finite_graphs":
            assert is_same[~is_own].all(), (name, column, "of another solver")


def bold_cells(experiment):
    paper = experiment.table("paper").query("solver == @OWN")
    cells = {("paper", row, column) for row, wins in paper["best_in"].items() for column in wins.split()}
    fields = [field for field in experiment.sheet("per_instance").fields if field.group == OWN]
    cells |= {("per_instance", row, field.header) for field in fields for row in field.bold}
    return cells | {("ranks", scope) for scope in experiment.table("ranks").query("control == @OWN")["scope"]}


def ratios_in_the_terminal(experiment):
    lines = [line for line in closing_of(experiment).table if line.startswith(OWN)]
    cells = [cell.split()[0] for line in lines for cell in re.split(" {3,}", line)[2:]]
    return np.array(
        [math.inf if cell in ("infinite", "failed") else float(cell.lstrip("≥")) for cell in cells]
    )


@pytest.mark.parametrize("studies", [1, pytest.param(10, marks=pytest.mark.long)])
def test_no_figure_improves(studies):
    for seed in range(studies):
        rng = np.random.default_rng(seed)
        rows = random_study(rng)
        # Every other study starts from a solver that has failed already.
        for place in victims(rng, rows, "raises at once") if seed % 2 else ():
            rows[place] = FAILURES["raises at once"](rows[place])
        before = experiment_of(rows)
        tables = {name: comparable(before, name) for name in TABLES}
        bold, in_the_terminal = bold_cells(before), ratios_in_the_terminal(before)
        for how, worsen in WORSENINGS.items():
            chosen = victims(rng, rows, how)
            after = experiment_of([worsen(row) if place in chosen else row for place, row in enumerate(rows)])
            print(f"study {seed}: {OWN} {how} in {len(chosen)} runs")
            for name in TABLES:
                check_table(name, tables[name], comparable(after, name), how in FAILURES)
            assert bold_cells(after) <= bold
            assert len(in_the_terminal) == 3 and (ratios_in_the_terminal(after) >= in_the_terminal).all()


def test_a_skip_is_a_failure_only_where_the_solver_picked_among_the_runs_of_one_size():
    def skipped(solver, graph, **columns):
        return run(solver, graph, status="skipped", method="function", **columns)

    rows = [run(solver, 0, method="function") for solver in ("by seed", "by instance", "by size", "starved")]
    rows += [skipped("by seed", 0, seed=1), skipped("by instance", 1), skipped("by size", 0, n=20)]
    rows.append(skipped("starved", 1, seconds=None))
    totals = data(rows).runs.groupby("solver", sort=False)[["failed", "skipped"]].sum()
    assert totals.to_numpy().tolist() == [[1, 0], [1, 0], [0, 1], [0, 1]]
