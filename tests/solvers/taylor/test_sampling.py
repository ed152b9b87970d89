"""The sampled algorithm: each step of the proof in docs/sampled.md against enumeration, and whole runs.

On instances this small the proof's slack 2 log n could never bind. So each sample gets the least slack that
makes E1 true for it.
"""

import math
from fractions import Fraction
from functools import cache
from itertools import product
from statistics import median
from typing import NamedTuple

import numpy as np
import pytest

import qkpbench
from qkpbench.core.budget import Budget
from qkpbench.dks.oracle import DksOracle, Found
from qkpbench.families import build
from qkpbench.solvers import taylor
from qkpbench.solvers.taylor import branches
from qkpbench.solvers.taylor.cases import cases_to_try
from qkpbench.solvers.taylor.refinement import by_sampling, draw_sample
from tests.solvers.taylor.support import Bipartite, class_five, drawn, leaders
from tests.support import announced, short_and_long

ROUNDING = 1e-9


class Proof(NamedTuple):
    """The quantities of the proof. Only v1, v4, T and the oracle's k come from the code under test."""

    optimum: int
    v1: int
    v4: int
    c: Fraction
    d: int
    h: int
    a: int
    k: int
    reached: int  # |Γ(H)|
    matrix: np.ndarray
    S: np.ndarray  # columns
    X: np.ndarray  # rows
    Y: np.ndarray
    T: np.ndarray
    picked_a: np.ndarray
    picked_b: np.ndarray
    densest: int  # the most edges that the oracle could have found

    @property
    def M(self):
        return max(self.v1, self.v4)

    @property
    def threshold(self):
        return self.M // self.a

    @property
    def E(self):
        return self.edges(self.picked_b, self.picked_a)

    @property
    def e(self):
        return self.edges(self.T, self.picked_a)

    @property
    def has_e2_and_e3(self):
        sampled = np.intersect1d(self.Y, self.S)
        few_items = 2 * self.d * len(sampled) <= 3 * len(self.Y) + self.c
        return few_items and 2 * self.d * self.edges(self.X, sampled) >= self.optimum

    def edges(self, rows, columns):
        return int(self.matrix[np.ix_(rows, columns)].sum())

    def excess(self, threshold):
        """Return the size of each T ⊆ B but the empty one, and for each its deg(v, T) - λ, or 0 if less."""
        subsets = np.array(list(product((0, 1), repeat=len(self.matrix))))[1:]
        return subsets.sum(axis=1), np.maximum(subsets @ self.matrix - threshold, 0)

    def slack(self, threshold):
        """The least number that can stand for 2 log n in E1, at this λ."""
        sizes, excess = self.excess(threshold)
        beyond = excess > 0
        return max(0, ((beyond[:, self.S].sum(axis=1) - 1.5 / self.d * beyond.sum(axis=1)) / sizes).max())


def proof(graph, sides, seed):
    """Run case 5.4 with an oracle that is exact for an even seed, and answers at random for an odd one."""
    rng, matrix = np.random.default_rng(seed), graph.matrix
    sample = draw_sample(sides, rng)
    if seed % 3 == 0:  # a sample that overfits: the columns of the lowest degree above 1
        sample = leaders(len(sample), np.where(matrix.sum(axis=0) > 1, -matrix.sum(axis=0), -len(matrix)))
    rows = np.flatnonzero(matrix[:, sample].any(axis=1))
    between, k = matrix[np.ix_(rows, sample)], math.floor(2 * sides.capacity / sides.d)
    densest, best_rows, best_columns = Bipartite(between, 1, 1, k).optimum()
    picked = np.arange(len(sample) + len(rows))
    if k < len(picked):
        exact = np.concatenate([best_columns, len(sample) + best_rows])
        picked = rng.choice(picked, k, replace=False) if seed % 2 else exact
    calls = []

    def search(given, given_k, budget):
        calls.append(given_k)
        upper = np.block([[np.zeros((len(sample),) * 2), between.T], [np.zeros((len(rows), given.n))]])
        assert np.array_equal(given.adjacency().toarray(), upper + upper.T)
        return Found(picked)

    found = by_sampling(sides, sample, DksOracle(0, 0, search), Budget())
    assert calls == ([k] if k < len(sample) + len(rows) else [])
    assert qkpbench.evaluate(graph.instance(), found.vertices).fits
    heavy, light = graph.sides(found.vertices)
    picked_a = sample[picked[picked < len(sample)]]
    assert heavy.tolist() == leaders(sides.h, matrix[:, picked_a].sum(axis=1)).tolist()
    assert light.tolist() == leaders(sides.a, matrix[heavy].sum(axis=0)).tolist()
    optimum, best_rows, best_columns = graph.optimum()
    return Proof(
        optimum=optimum,
        v1=branches.solve_by_degree(sides).accounted,
        v4=graph.edges(heavy, light),
        c=sides.capacity,
        d=sides.d,
        h=sides.h,
        a=sides.a,
        k=k,
        reached=int(matrix[leaders(sides.h, matrix.sum(axis=1))].any(axis=0).sum()),
        matrix=matrix,
        S=sample,
        X=best_rows,
        Y=best_columns,
        T=heavy,
        picked_a=picked_a,
        picked_b=rows[picked[picked >= len(sample)] - len(sample)],
        densest=densest,
    )


def dense(seed):
    """An instance on which h reaches 4, so that T can pass the threshold."""
    rng = np.random.default_rng(seed)
    d, h = int(rng.choice([2, 4])), int(rng.integers(2, 5))
    return class_five(rng.random((8, 10 * d * h)) < rng.uniform(0.1, 0.7), d, 4 * d * h + seed % (4 * d))


@cache
def proofs(count):
    return [proof(*make(seed), seed) for seed in range(count) for make in (drawn, dense)]


def main_cases(count):
    return [case for case in proofs(count) if case.reached > case.a]


counts = pytest.mark.parametrize("count", short_and_long(40, 1000))


@counts
def test_step_0_the_easy_cases(count):
    assert 0 < len(main_cases(count)) < len(proofs(count))
    for case in proofs(count):
        assert len(case.X) <= 7 * case.h and len(case.Y) <= 5.5 * case.a
        assert case.d * len(case.X) + len(case.Y) < case.c
        if case.reached <= case.a:
            assert case.optimum <= 7 * case.v1 and case.v4 <= case.v1
        else:
            assert case.v1 >= case.a


def test_the_three_events_fail_less_often_than_claimed():
    for n in (4, 5, 10, 100, 10**6):
        least_r = 154 + 64 * math.log2(n) ** 2
        e1 = sum(math.comb(n, j) * (j - 1) / n ** (2 * j) for j in range(2, 40))
        assert e1 + 2 ** (-least_r / 19.25) + math.exp(-least_r / 56) < 1 / n**2


@counts
def test_step_1_the_identity(count):
    for case in proofs(count):
        rows = case.matrix[case.X][:, case.S]
        degrees = rows.sum(axis=0)
        for threshold in range(1, len(rows) + 1):
            whole, without_one = (np.maximum(each - threshold, 0).sum() for each in (degrees, degrees - rows))
            assert (len(rows) - 1) * whole == without_one + threshold * (degrees > threshold).sum()


@counts
def test_step_2_no_set_overfits_the_sample(count):
    shares = []
    for case, threshold in product(proofs(count), (1, 2, 3)):
        sizes, excess = case.excess(threshold)
        overfit = excess[:, case.S].sum(axis=1) - 1.5 / case.d * excess.sum(axis=1)
        allowed = case.slack(threshold) * threshold * sizes * np.log2(sizes)
        assert (overfit <= allowed + ROUNDING).all()
        shares.extend(overfit[allowed > 0] / allowed[allowed > 0])
    assert max(shares) == pytest.approx(1)


# Each gives the smaller side and the larger side, and how near to equality some case must come.
INEQUALITIES = {
    "3, the items": (lambda c: (len(c.X) + len(np.intersect1d(c.Y, c.S)), c.k), 1.5),
    "3, the edges": (lambda c: (c.edges(c.X, np.intersect1d(c.Y, c.S)), c.densest), 1),
    "3": (lambda c: (c.optimum / (2 * c.d), c.densest), 3),
    "4, the items": (lambda c: (len(c.picked_a) + len(c.picked_b) + 1, 16 * c.h), 1.5),
    "4": (lambda c: (c.E, max(1, len(c.picked_b) / c.h) * c.e), 1),
    "5, the items": (lambda c: ((c.matrix[c.T].sum(axis=0) > c.threshold).sum() + 1, c.a), 1.2),
    "5": (lambda c: (np.maximum(c.matrix[c.T].sum(axis=0) - c.threshold, 0).sum(), c.v4), 3),
    "6": (lambda c: (c.e, c.M / c.d * (len(c.picked_a) / c.h + 1.5 + overfit_term(c))), 1.5),
    "7": (lambda c: (c.optimum * c.E, c.densest * (154 + 32 * overfit_term(c)) * c.M), 154),
}


def overfit_term(case):
    """What stands for the 2 log² n of (6)."""
    return case.slack(case.threshold) * math.log2(len(case.T))


@counts
@pytest.mark.parametrize("step", INEQUALITIES)
def test_steps_3_to_7_hold_and_bind(count, step):
    sides, nearest = INEQUALITIES[step]
    cases = [case for case in main_cases(count) if case.has_e2_and_e3 or step[0] not in "37"]
    values = [sides(case) for case in cases]
    assert len(values) > count
    assert (
        1 - ROUNDING <= min(larger / smaller for smaller, larger in values if smaller) <= nearest + ROUNDING
    )


@pytest.mark.parametrize("d", [2, 8])
def test_the_sample_keeps_each_light_item_at_the_rate_1_over_d(d):
    _, sides = class_five(np.ones((2, 50), dtype=bool), d, 4 * d)
    rng = np.random.default_rng(0)
    samples = [draw_sample(sides, rng) for _ in range(2000)]
    assert np.bincount(np.concatenate(samples)) / 2000 == pytest.approx([1 / d] * 50, abs=0.04)
    assert np.var([len(sample) for sample in samples]) == pytest.approx(50 / d * (1 - 1 / d), rel=0.15)


@pytest.mark.parametrize("alpha", [0, Fraction(1, 10), Fraction(1, 4), Fraction(1, 2)])
def test_the_guarantee_rests_on_a_case_within_n_to_the_alpha(alpha):
    for seed in announced(range(15)):
        graph, sides = drawn(seed)
        size_a = graph.matrix.shape[1]
        cases = {case.name: case.is_needed for case in cases_to_try(sides, alpha, "sampled")}
        oracle = sum(graph.matrix.shape) ** float(alpha)
        bounds = {"5.1": size_a / sides.a, "5.2": math.inf, "5.3": np.cbrt(size_a / sides.d), "5.4": oracle}
        assert cases["5.1"] and min(bounds[case] for case in cases if cases[case]) <= oracle
        assert cases.keys() - {"5.4"} == {case.name for case in cases_to_try(sides, alpha, "refined")}
        assert ("5.4" in cases) == (size_a > sides.a)


@pytest.mark.parametrize("params", [{"dks": "fkp", "budget": 3000}, {"epsilon": 0.01}])
def test_sampled_keeps_every_refined_candidate(params):
    instances = [drawn(seed)[0].instance() for seed in range(8)]
    instances += [qkpbench.generate("random", n=100, capacity_fraction=0.02), qkpbench.generate("blocks")]
    gains = []
    for instance in instances:
        refined = qkpbench.solve(instance, "taylor", refined=True, **params)
        sampled = qkpbench.solve(instance, "taylor", sampled=True, **params)
        kept = [entry for entry in sampled.trace.entries if entry.candidate.branch != "5.4"]
        for first, second in zip(refined.trace.entries, kept, strict=True):
            assert np.array_equal(first.candidate.items, second.candidate.items)
        gains.append(sampled.value - refined.value)
    assert min(gains) >= 0 < max(gains)


@pytest.mark.parametrize("n", [3000, 30_000])
def test_it_finds_the_blocks_and_a_seed_fixes_the_sample(n):
    made = build("blocks", 0, {"n": n})
    runs = [qkpbench.solve(made.instance, "taylor", sampled=True, seed=seed) for seed in (0, 0, 1, 2, 3, 4)]
    assert {(run.branch, run.guaranteed) for run in runs} == {("5.4", True)}
    assert median(made.optimum / run.value for run in runs[1:]) <= 1.5
    assert runs[0].items == runs[1].items and len({run.items for run in runs}) > 1


def test_sampled_implies_refined_and_only_it_shows_case_5_4():
    assert taylor.Params(sampled=True, refined=False).refined and not taylor.Params().refined
    instance = qkpbench.generate("blocks", n=3000)
    refined, sampled = (qkpbench.solve(instance, "taylor", **{name: True}) for name in ("refined", "sampled"))
    assert sampled.details.keys() - refined.details.keys() == {"parts_5.4"}
    assert "5.4" not in refined.trace.explain()
    assert "Return: branch 5.4" in sampled.trace.explain()
    assert "The exponent is 0.29, with high probability" in sampled.trace.explain()


def test_a_cut_search_voids_the_guarantee_only_where_the_proof_needs_it():
    blocks = qkpbench.generate("blocks", n=3000)
    dense = class_five(np.ones((30, 20), dtype=bool), 4, 32)[0].instance()
    for instance, dks, message in (
        (blocks, "caterpillar", ""),  # 5.3 is cut, and 5.4 needs no search
        (blocks, "fkp", "the budget cut case 5.3 short"),
        (dense, "exact", "the budget cut the oracle's search short"),
    ):
        solution = qkpbench.solve(instance, "taylor", dks=dks, sampled=True, budget=0)
        assert (solution.message, solution.guaranteed) == (message, not message)
        assert solution.stopped_by == "budget"


def test_the_guarantee_needs_no_copied_graph(monkeypatch):
    monkeypatch.setattr(branches, "MAX_COPIED_EDGES", 0)
    decoy = qkpbench.generate("decoy", n=1000, exponent=0.5)
    assert not qkpbench.solve(decoy, "taylor", refined=True).guaranteed
    assert qkpbench.solve(decoy, "taylor", sampled=True).guaranteed


def test_an_oracle_that_declines_the_sample_leaves_an_answer():
    graph, _ = class_five(np.ones((200, 20), dtype=bool), 2, 32)
    solution = qkpbench.solve(graph.instance(), "taylor", dks="exact", sampled=True)
    assert (solution.value, solution.guaranteed) == (4 * 8, False)
    assert solution.message.startswith("case 5.4 was left out: the exact oracle")


def test_an_empty_sample_gives_a_set_that_fits():
    graph, sides = class_five(np.ones((3, 9), dtype=bool), 4, 16)
    found = by_sampling(sides, np.arange(0), taylor.Params().oracle(), Budget())
    assert found.finished and qkpbench.evaluate(graph.instance(), found.vertices).value == 4
