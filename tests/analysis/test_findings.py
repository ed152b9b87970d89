"""The sentences that open the report, on made-up runs whose truth is known."""

import math

import pytest

from qkpbench.analysis.report import findings
from tests.analysis.made_up import data, finds, run

PAPER = {"alpha": 0.25, "theory_exponent": 0.4, "theory_kind": "guarantee"}
ALLOWED = "The bound's hidden constant and logarithms allow this."


def growing(solver, power, factor=1, **columns):
    return [run(solver, 0, factor * n**power, n=n, **columns) for n in (32, 243, 1024)]


def measured(rows):
    (finding,) = findings.against_theory({"e": data(rows)})
    return finding.measured


@pytest.mark.parametrize(
    ("alpha", "exponent", "kind", "promise"),
    [
        (1 / 4, 2 / 5, "guarantee", "has the guarantee O(n^(2α/(1+α))), or n^0.40 at α = 1/4."),
        (1 / 4, 2 / 7, "guarantee", "has the guarantee O(n^(2α/(1+3α))), or n^0.29 at α = 1/4."),
        (1 / 4, 1 / 4, "guarantee", "has the guarantee O(n^(α)), or n^0.25 at α = 1/4."),
        (1 / 2, 2 / 3, "claim", "has the claim O(n^(2α/(1+α))), or n^0.67 at α = 1/2."),
        (1 / 4, 0.1, "claim", "has the claim O(n^0.10)."),
        (None, 0.5, "claim", "has the claim O(n^0.50)."),
    ],
)
def test_the_formula_follows_from_the_rows(alpha, exponent, kind, promise):
    rows = [run("a", 0, alpha=alpha, theory_exponent=exponent, theory_kind=kind), run("plain", 0)]
    (finding,) = findings.against_theory({"e": data(rows)})
    assert (finding.solvers, finding.promise) == ("a", promise)


def test_a_study_counts_all_fits_and_its_worst_find():
    study = {
        "easy": data([*growing("a", 0.1, **PAPER), *growing("a", 0.4, series="tight", **PAPER)]),
        "hard": data(growing("a", 0.5, series="decoy", **PAPER)),
        "hunt": data([row | PAPER for row in finds("a", "a")]),
    }
    assert findings.against_theory(study)[0].measured == [
        "The mean ratio grows more slowly in 1 of 3 fits, as fast in 1 and faster in 1;"
        " the steepest is n^0.50, on decoy (in hard).",
        f"One ratio is 9001.00 at n = 89, where the bound is {89**0.4:.2f}.",
        ALLOWED,
    ]


def test_the_hidden_constant_is_named_only_where_something_lies_above():
    assert measured(growing("a", 0.4, **PAPER))[1:] == ["In 3 runs, no ratio is above n^0.40."]
    assert measured(growing("a", 0.5, 0.25, **PAPER))[1:] == [ALLOWED, "In 3 runs, no ratio is above n^0.40."]
    assert measured(growing("a", 0, 5, ratio_upper=6, **PAPER)) == [
        "The mean ratio does not grow with n (1 fit).",
        "One ratio is at least 5.00 at n = 32, where the bound is 4.00.",
        ALLOWED,
    ]


def test_loose_bounds_and_lost_runs_support_no_guarantee():
    assert measured([run("a", 0, n=32, ratio_upper=5, **PAPER)]) == [
        "In 1 run, no ratio to the best known value is above n^0.40."
    ]
    lost = [
        run("a", 1, math.inf, n=32, guaranteed=False, **PAPER),
        run("a", 2, n=32, status="error", **PAPER),
    ]
    assert measured([*growing("a", 0, **PAPER), *lost]) == [
        "No fit can tell whether the mean ratio grows that fast; the steepest is n^0.00, on s.",
        "In 4 runs, no finite ratio is above n^0.40.",
        "Of 5 runs, 2 failed or had the value 0.",
        "Of 5 runs, 1 left out a step that the guarantee needs.",
    ]
    assert measured([run("a", 0, status="skipped", **PAPER)]) == ["Every run was skipped."]


def test_a_steeper_but_noisy_fit_does_not_hide_a_contradicted_claim():
    claim = {"theory_exponent": 0.1, "theory_kind": "claim"}
    noisy = [run("a", 0, ratio, n=n, series="noisy", **claim) for n, ratio in ((10, 1), (20, 9), (40, 3))]
    sentences = measured([*noisy, *growing("a", 0.3, **claim)])
    assert sentences[0].startswith("The mean ratio grows faster in 1 of 2 fits (1 cannot tell)")
    assert sentences[1] == "Faster growth contradicts the claim over these sizes."


def test_one_label_with_two_theories_and_many_labels_with_one():
    claim = {"theory_exponent": 0.1, "theory_kind": "claim"}
    study = {"a": data(growing("mine", 0.3, **PAPER)), "b": data(growing("mine", 0.3, **claim))}
    assert [each.measured[0] for each in findings.against_theory(study)] == [
        "The mean ratio grows more slowly: like n^0.30, on s (in a).",
        "The mean ratio grows faster: like n^0.30, on s (in b).",
    ]
    many = [row for place in range(10) for row in growing(f"s{place}", place / 100, **PAPER)]
    (finding,) = findings.against_theory({"e": data(many)})
    assert finding.solvers == "s0, s1, s2 and 7 more"
    assert finding.measured[0].endswith("the steepest is n^0.09, on s, for s9.")


def test_the_best_solver_is_named_with_those_that_it_does_not_beat():
    rows = []
    for graph in range(12):
        rows += [run("top", graph), run("close", graph, 1.01 if graph == 0 else 1), run("far", graph, 2)]
        rows.append(run("exact", graph, status="skipped" if graph else "feasible"))
    assert findings.best_solver(data(rows)) == [
        "By value, top ranks first, and is significantly better than far;"
        " the tests cannot tell it from close.",
        "This leaves out exact, which skipped instances.",
        "On 12 common instances, the mean gap to the best known value is 0.00% for top, and rises to 50.00%"
        " for far.",
    ]
    few = data([run(solver, graph, ratio) for solver, ratio in (("a", 1), ("b", 2)) for graph in range(3)])
    assert findings.best_solver(few)[0] == (
        "By value, a ranks first, but the instances are too few to tell:"
        " with one test on 3 instances, no p can be below 0.25."
    )
