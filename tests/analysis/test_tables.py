import math

import pytest

from qkpbench.analysis.caveats import HIDDEN_FACTORS
from qkpbench.analysis.closing import closing_of
from qkpbench.analysis.columns import ordered
from qkpbench.analysis.tables import TABLES, per_instance
from qkpbench.analysis.tables.worst import hunted, ratio_in_words
from qkpbench.study.terminal import KEY_WITH_FACTOR, closing_lines
from tests.analysis.made_up import data, finds, grid, printed_columns, run

RELEASED = (
    "experiment instance digest family series instance_seed n edges capacity graph size family.density solver"
    " method solver.fill seed status stopped_by value weight seconds message cpu_seconds peak_memory_mb"
    " time_limit run_bound log best_known best_known_source upper_bound upper_bound_source proved ratio_lower"
    " ratio_upper alpha theory branch guaranteed rounded_best detail.moves"
)


def test_the_released_columns_keep_their_order():
    names = ordered(["detail.moves", "rounded_best", "solver.fill", "family.density"])
    assert [name for name in names if name in RELEASED.split()] == RELEASED.split()


def test_the_fields_table_by_hand():
    def answer(solver, seed, value, to_best):
        ratio = 100 / value if value else math.inf
        return run(solver, 0, ratio, seed=seed, value=value, best_known=100, seconds_to_best=to_best)

    rows = [answer("a", 0, 100, 1), answer("a", 1, 80, 2), answer("a", 2, 0, 6), answer("b", 0, 90, 1)]
    rows += [run("a", 0, seed=3, status="error", best_known=100), rows[0] | {"series": "again"}]
    table = data(rows).table("per_instance")
    columns = ["runs", "best", "mean", "hits", "gap_percent", "seconds_to_best", "failed"]
    assert table[columns].to_numpy().tolist() == [[4, 100, 45, 1, 55, math.inf, 1], [1, 90, 90, 0, 10, 1, 0]]
    fields = per_instance.sheet(table, data(rows).labels).fields
    assert {(field.group, field.header) for field in fields if field.bold} == {("a", "Best"), ("b", "Mean")}
    assert [field.cells[0] for field in fields[:6]] == ["100", "45.0", "1/4", "55.00", "∞", "1"]


def test_huge_integers_that_differ_by_one_have_one_winner():
    best = 2**61 + 1
    rows = [run("a", 0, 1, value=best), run("b", 0, math.nextafter(1, 2), value=best - 1)]
    table = data([row | {"best_known": best} for row in rows]).table("per_instance")
    assert table[["best", "hits"]].to_numpy().tolist() == [[best, 1], [best - 1, 0]]
    assert table["gap_percent"][1] == pytest.approx(100 / best, abs=0)
    assert {field.group for field in per_instance.sheet(table, data(rows).labels).fields if field.bold} == {
        "a"
    }


def test_the_worst_is_the_worst_run():
    rows = [run("a", 0, 1), run("a", 0, 9, seed=1), run("a", 1, 4), run("a", 0, math.inf, n=20)]
    experiment = data([*rows, run("a", 0, n=30), run("a", 2, n=30, status="error")])
    worst = experiment.table("worst")[["n", "digest", "ratio_lower", "failed"]]
    assert worst.to_numpy().tolist() == [
        [10, "s-10-0-0", 9, 0],
        [20, "s-20-0-0", math.inf, 0],
        [30, "s-30-2-0", math.inf, 1],
    ]
    assert experiment.table("summary")["worst_lower"].tolist() == [9, math.inf, math.inf]


def test_finds_change_no_statistic_of_other_instances():
    rows = [
        run(solver, graph, 1 + graph + n, n=n) for solver in "ab" for graph in range(3) for n in (5, 60, 90)
    ]
    plain, hunted = data(rows), data(rows + finds("ab", "a"))
    for name in ("comparison", "tests", "ranks", "profiles", "growth"):
        assert hunted.table(name).equals(plain.table(name)), name
    table = hunted.table("hunts")
    assert table[["hunted", "size", "solver", "worst_lower", "n"]].to_numpy().tolist() == [
        ["a", 60, "a", 6001, 59],
        ["a", 60, "b", 2, 59],
        ["a", 90, "a", 9001, 89],
        ["a", 90, "b", 3, 89],
    ]
    assert "numbers up to 1,000" in hunted.sheet("hunts").note


def test_imported_times_are_marked_wherever_times_are_printed():
    experiment = data([run("far", 0, timed_elsewhere=True), run("near", 0)])
    for name in ("comparison", "summary", "per_instance", "growth", "tests", "profiles"):
        columns = experiment.sheet(name).columns
        assert "timed elsewhere" in str(columns), name


def test_a_claim_is_marked_as_a_claim():
    theories = {"proved": (0.4, "guarantee"), "mine": (0.5, "claim"), "plain": (None, "")}
    rows = [
        run(solver, 0, n**0.25, n=n, theory_exponent=exponent, theory_kind=kind)
        for solver, (exponent, kind) in theories.items()
        for n in (16, 81, 256)
    ]
    growth = data(rows).table("growth").query("measure == 'ratio_lower' and statistic == 'mean'")
    assert growth["theory_kind"].tolist() == ["guarantee", "claim", ""]
    assert {field.header: field.cells for field in data(rows).sheet("exponents").fields} == {
        "Guarantee": ["0.40", "", ""],
        "Claim": ["", "0.50", ""],
        "Exp.": ["0.25"] * 3,
        "Worst": ["4.00"] * 3,
    }
    assert data(rows[3:]).table("growth")["log3_exponent"].isna().all()


def test_a_sweep_is_the_axis_of_the_summary():
    rows = [
        run(
            "a",
            0,
            1 + density,
            series=f"random[density={density},r=7]",
            **{"family.density": density, "family.r": 7},
        )
        for density in (0.5, 0.25)
    ]
    summary = data(rows, "family.density").table("summary")
    assert summary[["series", "family.density", "family.r", "ratio_lower"]].to_numpy().tolist() == [
        ["random[density=0.25,r=7]", 0.25, 7, pytest.approx(1.25)],
        ["random[density=0.5,r=7]", 0.5, 7, pytest.approx(1.5)],
    ]


def test_a_solver_has_only_its_own_branches():
    rows = [
        run("plain", 0, branch="5.1", **{"detail.parts_5.1": 3}),
        run("refined", 0, branch="5.3", **{"detail.parts_5.1": 3, "detail.parts_5.3": 2}),
    ]
    assert data(rows).table("branches").drop(columns="series").to_numpy().tolist() == [
        ["plain", "5.1", 3, 1],
        ["refined", "5.1", 3, 0],
        ["refined", "5.3", 2, 1],
    ]


def test_the_mean_ratio_over_the_bound():
    rows = [run("a", graph, ratio, n=100, theory=10.0) for graph, ratio in enumerate((2, 8))]
    experiment = data([*rows, run("without a guarantee", 0, 3, n=100)])
    assert experiment.table("summary")["ratio_over_theory"].tolist() == pytest.approx(
        [0.4, math.nan], nan_ok=True
    )
    assert printed_columns(experiment, "summary")["Ratio over bound"] == ["0.40", ""]


def test_the_proved_factor_stands_beside_the_ratio_and_the_bound_only_if_every_run_has_one():
    theory = {"n": 100, "theory": 10.0, "theory_exponent": 0.5, "theory_kind": "guarantee"}
    factors = {"all": (3.0, 12.001), "some": (3.0, None)}
    experiment = data(
        [
            run(solver, graph, ratio, proved_factor=own[graph], **theory)
            for solver, own in factors.items()
            for graph, ratio in enumerate((2, 8))
        ]
    )
    means = experiment.table("summary")["proved_factor"].tolist()
    assert means == pytest.approx([36.003**0.5, math.nan], nan_ok=True)
    columns = printed_columns(experiment, "summary")
    assert [columns[name] for name in ("Mean ratio", "Proved factor", "Bound")] == [
        ["4.000", "4.000"],
        ["6.01", ""],
        ["10.00", "10.00"],
    ]
    cells = [line.rpartition("   ")[2] for line in closing_of(experiment).table[1:]]
    assert cells == ["4.00 / 10.00 = 0.40, G = 6.01", "4.00 / 10.00 = 0.40"]
    assert KEY_WITH_FACTOR in closing_lines({"e": closing_of(experiment)})


def test_a_table_of_mean_ratios_says_that_they_are_geometric():
    experiment = data(grid("ab", ["s"], (10, 100, 1000)))
    for name in ("summary", "comparison", "exponents", "growth", "tests", "losses"):
        assert "geometric" in experiment.sheet(name).note, name


def test_an_unproved_ratio_is_a_lower_bound_wherever_it_is_printed():
    unproved = {"ratio_upper": 5, "proved": False}
    experiment = data([run("tabu", 0, 3.4389, **unproved), run("tabu", 0, 3.4389, series="easy")])
    assert printed_columns(experiment, "summary")["Mean ratio"] == ["≥3.438", "3.439"]
    assert printed_columns(experiment, "summary")["Worst ratio"] == ["≥3.438", "3.439"]
    assert printed_columns(experiment, "comparison")["Mean ratio"] == ["≥3.438"]
    assert [field.cells for field in experiment.sheet("exponents").fields] == [["≥3.43"], ["3.44"]]
    assert "A ratio with ≥ is at least that" in experiment.sheet("exponents").note
    assert "≥" not in data([run("tabu", 0, 2)]).sheet("exponents").note
    found = data([row | {"ratio_upper": 1e4} for row in finds("a", "a")])
    assert printed_columns(found, "hunts")["Worst"] == ["≥6001.00", "≥9001.00"]
    assert "a ratio of at least 9001.00" in next(hunted(found))


def test_the_printed_ends_of_a_worst_ratio_enclose_it():
    rows = [run("unproved", 0, 3.4389, ratio_upper=5.0001, proved=False), run("proved", 0, 3.4389)]
    columns = printed_columns(data(rows), "worst")
    assert (columns["At least"], columns["At most"]) == (["3.438", "3.439"], ["5.001", "3.439"])


@pytest.mark.parametrize(
    ("lower", "upper", "words"),
    [
        (1.0216, 1.0216, "1.022"),
        (1.000001, 1.000001, "<1.00001"),
        (1.000001, 2, "at least 1.00000"),
        (math.exp(math.log(3.43)) - 1e-15, 4, "at least 3.43"),
        (1.9999e15, 3e15, "at least 1.999e+15"),
        (1, math.inf, "at least 1.00"),
        (math.inf, math.inf, "∞"),
    ],
)
def test_a_ratio_in_words(lower, upper, words):
    assert ratio_in_words(lower, upper) == words


@pytest.mark.parametrize(("kind", "named"), [("guarantee", True), ("claim", False)])
def test_the_hidden_constant_is_named_beside_a_guarantee(kind, named):
    experiment = data([run("a", 0, n**0.5, n=n, theory_exponent=0.4, theory_kind=kind) for n in (9, 90, 900)])
    for name in ("exponents", "growth"):
        assert (HIDDEN_FACTORS in experiment.sheet(name).note) == named


@pytest.mark.long
def test_which_tables_apply():
    def applying(rows):
        experiment = data(rows)
        return {name for name, entry in TABLES.items() if entry.applies(experiment)}

    on_growth, on_rivals = {"exponents", "growth"}, {"ranks", "tests", "profiles"}
    heuristics = grid("ab", ["s"], (10, 100, 1000))
    assert applying(heuristics) & (on_growth | on_rivals | {"hunts", "losses"}) == on_rivals
    assert on_growth < applying([row | {"theory_exponent": 1, "theory_kind": "claim"} for row in heuristics])
    guaranteed = [row | {"theory_exponent": 0.4, "theory_kind": "guarantee"} for row in heuristics]
    assert not on_growth & applying(guaranteed)
    assert on_growth < applying([row | {"ratio_lower": 2, "ratio_upper": 2} for row in guaranteed])
    growing = applying([run("a", 0, n**0.3, n=n) for n in (10, 100, 1000)])
    assert growing & (on_growth | on_rivals | {"worst"}) == on_growth | {"worst"}
    assert not applying([run("a", 0), run("b", 0)]) & (on_growth | on_rivals | {"worst"})
    assert applying(finds("ab", "a")) & {"hunts", "summary", "comparison", "exponents"} == {"hunts"}
