"""The sentences that open the report, on made-up runs whose truth is known."""

import math

import pytest

from qkpbench.analysis.report import glossary
from qkpbench.analysis.report.solver_rows import solver_rows
from qkpbench.analysis.report.standings import standings
from qkpbench.analysis.report.verdict import verdicts
from qkpbench.analysis.tables import comparison, ranks
from qkpbench.dks import ORACLES
from qkpbench.families import FAMILIES
from qkpbench.solvers import SOLVERS
from qkpbench.solvers.taylor.branches import BRANCHES
from tests.analysis.made_up import data, finds, run

PAPER = {"method": "taylor", "alpha": 0.25, "theory_exponent": 0.4, "theory_kind": "guarantee"}
CLAIM = {"method": "function", "theory_exponent": 0.1, "theory_kind": "claim"}


def growing(solver, power, factor=1, **columns):
    return [run(solver, 0, factor * n**power, n=n, **columns) for n in (32, 243, 1024)]


def standings_of(**experiments):
    return standings({name: data(rows) for name, rows in experiments.items()})


def sentences(rows):
    (verdict,) = verdicts(standings_of(e=rows))
    return verdict.sentences


def test_the_verdict_counts_all_runs_and_fits_of_a_study():
    study = standings_of(
        easy=[*growing("a", 0.1, proved_factor=9, **PAPER), *growing("a", 0.4, series="tight", **PAPER)],
        hard=[*growing("a", 0.5, series="decoy", proved_factor=32, **PAPER), *growing("other", 1)],
        hunt=[row | PAPER for row in finds("a", "a")],
    )
    assert verdicts(study) == [
        (
            "Does Taylor's algorithm keep to its bound?",
            [
                "No run of a broke its proved factor (6 runs checked; 7 more had none).",
                "Of 13 runs, 7 lie above the curve n^0.4; the furthest has a ratio of 9001.00 at n = 89,"
                f" where the curve is at {89**0.4:.2f}.",
                "The mean ratio grows more slowly than the curve on 1 of 3 series, as fast as it on 1 and"
                " faster than it on 1; it is steepest on decoy (experiment hard), like n^0.50.",
            ],
        )
    ]


@pytest.mark.parametrize(
    ("factors", "sentence"),
    [
        ((3, 3), "No run of a broke its proved factor (2 runs checked)."),
        ((3, 2.99), "1 run of a broke the proved factor (2 runs checked)."),
        ((None, 2), "1 run of a broke the proved factor (1 run checked; 1 more had none)."),
        ((None, None), "No run of a has a proved factor to be checked against."),
    ],
)
def test_only_runs_with_a_factor_count_as_keeping_to_it(factors, sentence):
    rows = [run("a", graph, 3, proved_factor=factor, **PAPER) for graph, factor in enumerate(factors)]
    assert sentences([*rows, run("a", 9, status="skipped", **PAPER)])[0] == sentence


def test_ratios_on_above_and_perhaps_above_the_curve():
    assert sentences(growing("a", 0.4, **PAPER))[1:] == [
        "Of 3 runs, none lies above the curve n^0.4.",
        "The mean ratio grows like n^0.40 on s, as fast as the curve.",
    ]
    assert sentences(growing("a", 0, 5, ratio_upper=10, **PAPER))[1:] == [
        "Of 3 runs, 1 lies above the curve n^0.4, and 1 more may, where the optimum is not proved;"
        " the furthest has a ratio of at least 5.00 at n = 32, where the curve is at 4.00.",
        "The mean ratio does not grow with n.",
    ]
    assert sentences([run("a", 0, n=32, ratio_upper=5, **PAPER)])[1:] == [
        "Of 1 run, none lies above the curve n^0.4, but 1 may, where the optimum is not proved.",
        "How the ratio grows is open, since that takes 3 sizes of one series.",
    ]


@pytest.mark.parametrize("lost", [{"status": "error"}, {"ratio": math.inf, "value": 0}])
def test_a_lost_run_lies_above_the_curve_and_makes_the_growth_infinite(lost):
    rows = [*growing("a", 0, **PAPER), run("a", 1, n=32, **PAPER | lost)]
    assert sentences(rows)[1:] == [
        "Of 4 runs, 1 lies above the curve n^0.4; 1 failed or had the value 0, which is an infinite ratio.",
        "The mean ratio is infinite on 1 series, so no curve bounds it.",
    ]
    (row,) = solver_rows(standings_of(e=rows), shows_growth=True)
    assert (row.figures["Worst ratio"], row.figures["Steepest growth"]) == ("∞", "∞")


def test_the_verdict_is_on_the_papers_own_algorithm_with_its_usual_oracle():
    variants = {
        "filled": {"solver.fill": True, "solver.dks": "caterpillar"},
        "other oracle": {"solver.dks": "fkp"},
        "plain": {"solver.fill": False, "solver.dks": "caterpillar"},
    }
    rows = [run(solver, 0, **PAPER | settings) for solver, settings in variants.items()]
    assert "of plain " in sentences(rows)[0]
    assert "of other oracle " in sentences(rows[:2])[0]
    assert verdicts(standings_of(e=[rows[0], run("hybrid", 0, **PAPER | {"method": "hybrid"})])) == []
    assert verdicts(standings_of(e=[run("a", 0, status="skipped", **PAPER)])) == []


def test_without_the_paper_a_claim_opens_and_a_noisy_fit_does_not_hide_its_contradiction():
    noisy = [run("a", 0, ratio, n=n, series="noisy", **CLAIM) for n, ratio in ((10, 1), (20, 9), (40, 3))]
    study = standings_of(e=[*noisy, *growing("a", 0.3, **CLAIM)])
    ((question, (_, growth)),) = verdicts(study)
    assert question == "Does a keep to its claim?"
    assert growth.startswith("The mean ratio grows faster than the curve on 1 of 2 series, which contradicts")
    assert solver_rows(study, True)[0].figures["Steepest growth"].endswith("the claim is contradicted")


def test_each_solver_has_a_row_with_only_the_columns_that_apply():
    lost = run("a", 1, n=32, guaranteed=False, message="no time", proved_factor=2, **PAPER)
    study = standings_of(
        one=[*growing("a", 0.5, proved_factor=40, **PAPER), lost, *growing("greedy", 0, method="greedy")],
        two=growing("a", 0, **CLAIM),  # the label stands for another solver here
    )
    paper, greedy, own = solver_rows(study, shows_growth=False)
    assert paper.figures == {
        "Runs": "4",
        "Worst ratio": "32.00",
        "Broke the proved factor": "0 of 4",
        "Curve": "n^0.4",
        "Above the curve": "3",
    }
    assert paper.troubles == [("1 run lost the guarantee: no time", "unguaranteed", ["one"])]
    assert (greedy.description, own.figures["Curve"]) == (glossary.METHODS["greedy"], "n^0.1, claimed")
    assert solver_rows(study[1:2], shows_growth=False)[0].figures == {"Runs": "3", "Worst ratio": "1.00"}


def test_every_solver_oracle_branch_and_family_is_explained():
    for method in SOLVERS:
        assert solver_rows(standings_of(e=[run("a", 0, **PAPER | {"method": method})]), False)[0].description
    assert (set(glossary.ORACLES), tuple(glossary.BRANCHES)) == (set(ORACLES), BRANCHES["sampled"])
    families = glossary.families_of(data([run("a", 0, series=name) for name in (*FAMILIES, "files")]).runs)
    assert tuple(families) == FAMILIES
    assert all(words.endswith(".") for words in families.values())


def test_the_best_solver_is_named_with_those_that_it_does_not_beat():
    rows = []
    for graph in range(12):
        rows += [run("top", graph), run("close", graph, 1.01 if graph == 0 else 1), run("far", graph, 2)]
        rows.append(run("exact", graph, status="skipped" if graph else "feasible"))
    assert [*ranks.best_solver(data(rows)), *comparison.remarks(data(rows))] == [
        "By value, top ranks first, and is significantly better than far;"
        " the tests cannot tell it from close.",
        "This leaves out exact, which skipped instances.",
        "On 12 common instances, the mean gap to the best known value is 0.00% for top, and rises to 50.00%"
        " for far.",
    ]
    few = data([run(solver, graph, ratio) for solver, ratio in (("a", 1), ("b", 2)) for graph in range(3)])
    assert next(ranks.best_solver(few)) == (
        "By value, a ranks first, but the instances are too few to tell:"
        " with one test on 3 instances, no p can be below 0.25."
    )
