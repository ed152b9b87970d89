"""The proved factor of docs/factor.md: against enumeration, against planted bugs, and in a study."""

import math
from collections import Counter
from fractions import Fraction
from importlib import import_module

import numpy as np
import pytest

from qkpbench import ContradictionError, Instance, generate, solve
from qkpbench.dks.graph import Graph, top
from qkpbench.solvers import taylor
from qkpbench.solvers.taylor import branches, ceilings
from qkpbench.solvers.taylor.trace import ReductionTrace
from tests.archive.archives import archived, contents, forged, lines_of, with_lines
from tests.experiment.studies import config, run_here
from tests.solvers.taylor.support import drawn, only_part, unit_pairs
from tests.support import announced, enumerate_optimum, short_and_long, small_instance

RUNS = [
    {},
    {"dks": "exact", "budget": 10**5},
    {"dks": "degree", "epsilon": 1, "fill": True},
    {"dks": "fkp", "sampled": True, "budget": 0},
    {"dks": lambda adjacency, k: [], "alpha": 0},
]


def far_apart(seed):
    """Few items on up to three scales of weight, so that some are light. Every third has real profits."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(4, 13))
    weights = rng.choice(rng.choice([1, 2, 4, 8, 200], 3), n) * 4 - rng.integers(0, 2, n)
    matrix = rng.choice(rng.choice([1, 2, 3, 1000], 2), (n, n)) * (rng.random((n, n)) < rng.uniform(0.3, 1))
    if seed % 3 == 0:
        matrix = matrix * rng.uniform(1, 1.2, (n, n)) / 7
    capacity = int(weights.max() * rng.uniform(1, 4))
    return Instance.from_matrix(np.triu(matrix, seed % 4 > 0), weights, capacity, convention="upper")


def with_optimum(seed):
    """An instance of one of three recipes, and its optimum by enumeration."""
    if seed % 4 == 3:
        graph, _ = drawn(seed)
        return graph.instance(), graph.optimum()[0]
    instance = far_apart(seed) if seed % 4 else small_instance(seed // 4)
    return instance, enumerate_optimum(instance)


@pytest.mark.parametrize("count", short_and_long(300, 6000))
def test_the_factor_holds_on_enumerated_instances(count):
    reached, met, tight = Counter(), Counter(), 0
    for seed in announced(range(count)):
        instance, optimum = with_optimum(seed)
        for params in (RUNS[0], RUNS[1 + seed // 4 % 4]):
            solution = solve(instance, "taylor", **params)
            if solution.status == "skipped" or (callable(params.get("dks")) and not solution.trace.floor):
                continue
            assert optimum <= Fraction(solution.proved_factor) * Fraction(solution.value)
            assert optimum <= Fraction(solution.proved_factor) * Fraction(solution.trace.floor)
            tight += solution.value < optimum >= solution.proved_factor * solution.value / 1.001
            for candidate in (entry.candidate for entry in solution.trace.entries):
                reached[candidate.branch] += 1
                met[candidate.branch] += candidate.accounted == candidate.floor > 0
    assert min(reached[branch] for branch in branches.BRANCHES["sampled"]) >= count / 100
    assert min(met[branch] for branch in ("1", "2", "3", "4", "5.1", "star")) >= 1 and tight >= 1


@pytest.mark.parametrize("count", short_and_long(100, 2000))
def test_each_ceiling_holds_and_most_are_met(count):
    met = 0
    for seed in announced(range(count)):
        rng = np.random.default_rng(seed)
        weights = rng.integers(9, 17, 11) * np.where(np.arange(11) < 4, rng.choice([1, 2, 4]), 1)
        is_one_bucket = weights.max() <= 16
        possible = [(i, j) for i in range(11) for j in range(i) if is_one_bucket or j < 4 <= i]
        pairs = [possible[place] for place in rng.permutation(len(possible))[: rng.integers(1, 56)]]
        instance = unit_pairs(weights, pairs, int(rng.integers(80, 160)))
        ceiling = ceilings.of_part(only_part(instance)[0], instance.units.capacity)
        assert ceiling >= enumerate_optimum(instance)
        met += ceiling == enumerate_optimum(instance)
    assert met > count / 4


def test_a_worked_example():
    # Item 0 is free, and brings 5. At the capacity 6 no pair fits, Dantzig's bound is 7 + 3·2/4, and greedy
    # has a rounded 4. At 12, three items have at most 2 pairs of the path; greedy has a rounded 4 + 2.
    instance = Instance.from_pairs(
        [0, 4, 4, 4, 4], [1, 2, 3], [2, 3, 4], [3, 3, 2], 6, profits=[5, 7, 3, 0, 0]
    )
    assert solve(instance, "taylor").proved_factor == pytest.approx((5 + 8) / (5 + 4))
    assert solve(instance.with_capacity(12), "taylor").proved_factor == pytest.approx(
        (5 + 10 + 2 * 3) / (5 + 6)
    )


def test_the_factor_is_rounded_up():
    third = solve(Instance([1, 1, 1], [2, 1, 1], None, 3), "taylor", epsilon=0.4).proved_factor
    assert Fraction(math.nextafter(third, 0)) < Fraction(4, 3) <= Fraction(third)
    huge = solve(Instance.from_pairs([1, 1], [0], [1], [2**60 + 1], 2), "taylor")
    assert huge.proved_factor == math.nextafter(1, 2)
    assert 1.5 < solve(Instance.from_pairs([1, 1], [0], [1], [0.75], 2), "taylor").proved_factor < 1.5 + 1e-12


def two_weights(seed, light, heavy, capacity, density):
    """90 light and 10 heavy items, with pairs between them."""
    pairs = np.argwhere(np.random.default_rng(seed).random((90, 10)) < density) + np.array([0, 90])
    return unit_pairs([light] * 90 + [heavy] * 10, pairs, capacity)


def bottom(count, among, scores):
    return top(count, among, -scores)


def with_half_the_capacity(profits, weights, capacity, epsilon, solver=branches.knapsack_fptas):
    return solver(profits, weights, capacity // 2, epsilon)


def without_the_last_leaf(part, pruned, find=branches.best_star):
    return np.delete(find(part, pruned), -2)


def preset(name):
    return lambda seed: generate("two_scale", n=100, preset=name, seed=seed)


BUGS = {
    "1": (
        lambda seed: generate("random", n=100, capacity_fraction=0.1, seed=seed),
        branches,
        "knapsack_fptas",
        with_half_the_capacity,
    ),
    "2": (preset("branch_2"), Graph, "vertices", property(lambda graph: np.arange(1, graph.n))),
    "3": (
        lambda seed: generate("dks", n=100, k=30, seed=seed),
        import_module("qkpbench.dks.degree"),
        "top",
        bottom,
    ),
    "4": (preset("branch_4"), branches, "top", bottom),
    "5.1": (preset("branch_5_1"), branches, "top", bottom),
    "5.2": (lambda seed: two_weights(seed, 2, 4, 8, 0.1), branches, "top", bottom),
    "star": (lambda seed: two_weights(seed, 2, 32, 48, 0.2), branches, "best_star", without_the_last_leaf),
}


@pytest.mark.parametrize("branch", BUGS)
def test_a_bug_in_each_branch_is_caught_without_any_optimum(branch, monkeypatch):
    make, *bug = BUGS[branch]
    instances = [make(seed) for seed in range(5)]
    assert all(each.n == 100 and solve(each, "taylor").details[f"parts_{branch}"] for each in instances)
    monkeypatch.setattr(*bug)
    for instance in instances:
        with pytest.raises(ContradictionError, match=f"branch {branch} found .* but its proof promises"):
            solve(instance, "taylor")


def test_a_bug_in_the_choice_of_the_winner_is_caught(monkeypatch):
    instance = generate("random", n=100)
    solve(instance, "taylor")
    monkeypatch.setattr(ReductionTrace, "winner", property(lambda trace: trace.entries[-1]))
    with pytest.raises(ContradictionError, match="the answer is worth"):
        solve(instance, "taylor")


@pytest.mark.parametrize("params", [{}, {"density": 0.25, "k": 250}])
def test_it_is_small_on_dense_graphs(params):
    assert solve(generate("dks", n=1000, **params), "taylor").proved_factor <= 8


def test_it_is_the_same_for_every_variant_and_budget():
    instance = generate("dks", n=400, density=0.05)
    plain = solve(instance, "taylor")
    for params in ({"fill": True}, {"sampled": True}, {"budget": 0}, {"dks": "fkp"}):
        assert solve(instance, "taylor", **params).proved_factor == plain.proved_factor > 1
    assert solve(instance, "hybrid", budget=10**6).proved_factor == plain.proved_factor


def test_it_is_empty_where_nothing_is_proved():
    instance = generate("dks", n=100)
    assert solve(instance, "taylor", time_limit=0).proved_factor is None
    assert solve(instance, "taylor", dks=lambda adjacency, k: range(k), alpha=0.5).proved_factor is None
    assert solve(instance, "hybrid", time_limit=100, budget=10**5, taylor_share=1e-9).proved_factor is None


DECOY = [{"family": "decoy", "n": 20}]


def test_a_study_has_it_as_a_column():
    rows, _ = run_here(instances=DECOY, solvers=["taylor", "greedy"])
    assert [(row["ratio_lower"], row["proved_factor"]) for row in rows] == [(3, 3), (1, None)]
    assert "detail.proved_factor" not in rows[0]


@pytest.mark.parametrize("instances", [DECOY, [{"hunt": "taylor", "n": 8, "evaluations": 300}]])
def test_a_broken_floor_stops_a_study(instances, monkeypatch):
    monkeypatch.setattr(branches, "top", lambda count, among, scores: among[:0])
    monkeypatch.setattr(taylor, "warm_up", lambda params: None)  # or that would be the first to fail
    with pytest.raises(ContradictionError, match=r": taylor raised .* found 0 on the pairs"):
        run_here(instances=instances, solvers=["taylor"])


def test_a_best_known_value_above_the_factor_stops_a_study(monkeypatch):
    monkeypatch.setattr(ceilings, "of_part", lambda part, capacity: 17)
    with pytest.raises(
        ContradictionError, match="the value 18 from planted is above the value 6 of taylor times"
    ):
        run_here(instances=DECOY, solvers=["taylor"])


def test_the_factor_of_an_archive_is_only_a_claim():
    paper = archived(config(instances=DECOY, solvers=[{"solver": "taylor", "repeats": 3}]), "paper.zip")
    files, name = contents(paper), "experiments/test/records/runs.jsonl"
    runs = lines_of(files, name)
    for run, claimed in zip(runs, [3.5, 2.5, "small"], strict=True):
        run["details"]["proved_factor"] = claimed
    rows, _ = run_here(
        name="later", instances=DECOY, solvers=[{"archive": forged(with_lines(files, name, runs))}]
    )
    assert [(row["ratio_lower"], row["proved_factor"]) for row in rows] == [(3, 3.5), (3, None), (3, None)]
