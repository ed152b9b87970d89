"""The refined algorithm: each step of the proof in docs/refined.md against exact optima, and whole runs."""

from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest

import qkpbench
from qkpbench.core.budget import Budget
from qkpbench.dks import oracle
from qkpbench.families import build
from qkpbench.solvers import taylor
from qkpbench.solvers.taylor import branches
from qkpbench.solvers.taylor.cases import needed_by_refined
from qkpbench.solvers.taylor.refinement import by_shared_neighbours
from tests.solvers.taylor.support import class_five, drawn, leaders
from tests.support import announced, enumerate_optimum, short_and_long


class Lemma(NamedTuple):
    """The quantities of the lemma. Only v1 and v3 come from the code under test."""

    optimum: int
    v1: int
    v3: int
    h: int
    a: int
    d: int
    size_a: int
    reached: int  # |Γ(H)|
    E: int
    x: int
    y: int
    D: int

    @property
    def is_main_case(self):
        return self.optimum < 2 * self.E and self.reached > self.a


def lemma(graph, scaled):
    matrix, degrees = graph.matrix, graph.matrix.sum(axis=1)
    optimum, rows, columns = graph.optimum()
    assert len(rows) <= 7 * scaled.h and len(columns) <= 5.5 * scaled.a and scaled.a >= scaled.d * scaled.h
    top = leaders(scaled.h, degrees)
    rest = np.setdiff1d(rows, top)
    used = columns[matrix[np.ix_(rest, columns)].any(axis=0)]
    return Lemma(
        optimum,
        branches.solve_by_degree(scaled).accounted,
        scaled.part.graph.edges_inside(by_shared_neighbours(scaled, Budget()).vertices),
        scaled.h,
        scaled.a,
        scaled.d,
        matrix.shape[1],
        int(matrix[top].any(axis=0).sum()),
        graph.edges(rest, used),
        len(rest),
        len(used),
        int(np.delete(degrees, top).max(initial=0)),
    )


@cache
def lemmas():
    # Inequality 2 is tight for a dense H, and inequality 3 comes near for seven items with few neighbours.
    dense = class_five(np.ones((8, 40), dtype=bool), 2, 11)
    crowded = class_five(np.array([[0, 0, 1, 1, 1, 1]] + [[1, 1, 0, 0, 0, 0]] * 7, dtype=bool), 8, 63)
    return [lemma(*each) for each in [dense, crowded, *map(drawn, range(300))]]


# Each gives the larger side and the smaller side, and how near to equality some case must come.
INEQUALITIES = {
    1: (lambda c: (c.v1, c.a), 1),
    2: (lambda c: (c.v1, Fraction(c.h * c.D * c.a, c.size_a)), 1),
    3: (lambda c: (c.v3, Fraction(c.E**2, 7 * c.x * c.y) * min(1, Fraction(c.a, c.D))), 1.5),
    4: (lambda c: (Fraction(11, 2) * c.x * min(c.D, c.a), c.E), 2),
}


@pytest.mark.parametrize("number", INEQUALITIES)
def test_each_numbered_inequality_holds_and_binds(number):
    sides, nearest = INEQUALITIES[number]
    slacks = [Fraction(*map(Fraction, sides(case))) for case in lemmas() if case.is_main_case]
    assert len(slacks) > 100
    assert 1 <= min(slacks) <= nearest


def test_the_two_easy_cases_and_the_conclusion():
    touching = [case for case in lemmas() if case.optimum >= 2 * case.E]
    covered = [case for case in lemmas() if case.reached <= case.a]
    assert len(touching) > 10 and all(11 * case.v1 >= case.optimum for case in touching)
    assert len(covered) > 10 and all(7 * case.v1 >= case.optimum for case in covered)
    assert any(case.optimum > 11 * case.v1 for case in lemmas())
    for case in lemmas():
        assert not case.is_main_case or case.E**3 * case.d <= 10_376 * case.size_a * case.v1**2 * case.v3
        assert case.optimum <= max(case.v1, case.v3) * max(11, 44 * (case.size_a / case.d) ** (1 / 3))
        assert case.optimum <= case.v1 * min(38.5 * case.h, 7 * max(1, case.size_a / case.a))


def test_the_optimum_of_these_tests_equals_enumeration():
    for seed in announced(range(10)):
        graph, _ = class_five(np.random.default_rng(seed).random((5, 9)) < 0.6, 2, 8 + seed % 4)
        assert graph.optimum()[0] == enumerate_optimum(graph.instance())


@pytest.mark.parametrize("seeds", short_and_long(16, 60))
def test_case_5_3_equals_its_definition(seeds, monkeypatch):
    for seed in announced(range(seeds)):
        monkeypatch.setattr(oracle, "SLICE", 1 if seed % 2 else 10**6)
        graph, scaled = drawn(seed)
        matrix, values = graph.matrix, []
        for shared in matrix @ matrix.T:
            rows = [row for row in leaders(scaled.h, shared) if shared[row]]
            values.append(graph.edges(rows, leaders(scaled.a, matrix[rows].sum(axis=0))))
        rows = leaders(scaled.h, matrix @ matrix[np.argmax(values)])
        found = by_shared_neighbours(scaled, Budget())
        assert found.finished
        assert [side.tolist() for side in graph.sides(found.vertices)] == [
            rows.tolist(),
            leaders(scaled.a, matrix[rows].sum(axis=0)).tolist(),
        ]


@pytest.mark.parametrize("alpha", [0, Fraction(1, 10), Fraction(1, 4), Fraction(1, 2), 1])
@pytest.mark.parametrize("seeds", short_and_long(15, 60))
def test_the_rule_tries_the_case_with_the_least_bound(seeds, alpha):
    for seed in announced(range(seeds)):
        graph, scaled = drawn(seed)
        size_b, size_a = graph.matrix.shape
        first, third = size_a / scaled.a, np.cbrt(size_a / scaled.d)
        second = (size_a + scaled.d * size_b) ** float(alpha)
        expected = {"5.1": True, "5.2": second < min(first, third), "5.3": third < first}
        assert needed_by_refined(scaled, Fraction(alpha)) == {case for case in expected if expected[case]}


@pytest.mark.parametrize(
    ("params", "plain", "refined", "sampled"),
    [
        ({"dks": "exact"}, 0, 0, 0),
        ({}, 2 / 5, 58 / 187, 0.29),
        ({"epsilon": 0.01}, 2 / 5, 26 / 89, 0.26),
        ({"epsilon": 0.1}, 7 / 17, 0.35, 0.35),
        ({"epsilon": 1}, 1 / 2, 1 / 2, 1 / 2),
        ({"dks": "fkp", "epsilon": 1}, 1 / 2, 1 / 3, 1 / 3),
        ({"dks": "degree"}, 2 / 3, 1 / 2, 1 / 2),
        ({"dks": "mine.py:peel", "alpha": 0.25}, 2 / 5, 2 / 7, 1 / 4),
    ],
)
def test_the_exponents(params, plain, refined, sampled):
    assert taylor.guarantee(taylor.Params(**params, sampled=True)).exponent == sampled
    assert taylor.guarantee(taylor.Params(**params)).exponent == plain
    assert taylor.guarantee(taylor.Params(**params, refined=True)).exponent == refined


@pytest.mark.parametrize(
    "params",
    [
        *short_and_long({"dks": "fkp", "budget": 3000}, {"dks": "fkp"}),
        *short_and_long({"epsilon": 0.01}, {"dks": "degree"}),
    ],
)
def test_refined_keeps_every_candidate_of_the_paper(params):
    instances = [drawn(seed)[0].instance() for seed in range(12)]
    instances += [qkpbench.generate("random", n=150, capacity_fraction=share) for share in (0.005, 0.02)]
    instances += [qkpbench.generate("two_scale", n=400), qkpbench.generate("decoy", n=200)]
    gains = []
    for instance in instances:
        plain, refined = (qkpbench.solve(instance, "taylor", refined=on, **params) for on in (False, True))
        for first, second in zip(plain.trace.entries, refined.trace.entries, strict=False):
            assert np.array_equal(first.candidate.items, second.candidate.items)
        gains.append(refined.value - plain.value)
    assert min(gains) >= 0 < max(gains)


@pytest.mark.parametrize(
    ("n", "exponent"), [(1000, 0.4), (10**4, 0.4), (59_049, 0.4), (10**5, 0.4), (10**4, 1 / 3), (10**4, 0.5)]
)
def test_the_ratio_on_decoy_is_at_most_two(n, exponent):
    made = build("decoy", 0, {"n": n, "exponent": exponent})
    solution = qkpbench.solve(made.instance, "taylor", refined=True)
    assert (solution.branch, solution.guaranteed) == ("5.3", True)
    assert 2 * solution.value >= made.optimum


def test_case_5_3_shows_only_in_a_refined_run():
    instance = qkpbench.generate("decoy", n=1000)
    plain, refined = (qkpbench.solve(instance, "taylor", refined=on) for on in (False, True))
    assert refined.details.keys() - plain.details.keys() == {"parts_5.3"}
    assert "5.3" not in plain.trace.explain()
    assert "2 sub-instances" in refined.trace.explain() and "Return: branch 5.3" in refined.trace.explain()


def test_a_cut_case_5_3_voids_the_guarantee():
    solution = qkpbench.solve(qkpbench.generate("decoy", n=1000), "taylor", refined=True, budget=100)
    assert (solution.guaranteed, solution.stopped_by) == (False, "budget")
    assert solution.message == "the budget cut case 5.3 short"


def test_a_missing_case_5_2_counts_only_where_the_proof_needs_it(monkeypatch):
    monkeypatch.setattr(branches, "MAX_COPIED_EDGES", 0)
    # The paper tries 5.2 on the first, and only the refined proof needs it, on the second.
    wide = class_five(np.ones((2, 1500), dtype=bool), 16, 64)[0].instance()
    decoy = qkpbench.generate("decoy", n=1000, exponent=0.5)
    for instance, expected in ((wide, [True, True]), (decoy, [True, False])):
        runs = [qkpbench.solve(instance, "taylor", refined=on) for on in (False, True)]
        assert [run.guaranteed for run in runs] == expected


def test_an_oracle_that_declines_the_further_case_leaves_an_answer():
    graph, _ = class_five(np.ones((30, 20), dtype=bool), 4, 32)
    solution = qkpbench.solve(graph.instance(), "taylor", dks="exact", refined=True)
    assert (solution.value, solution.guaranteed) == (2 * 8, False)
    assert "case 5.2 was left out: the exact oracle" in solution.message
