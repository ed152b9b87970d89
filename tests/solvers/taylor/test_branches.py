"""Each branch by itself: its factor against enumeration, and its exact set on a worked example."""

from collections import Counter
from math import floor

import numpy as np
import pytest

import qkpbench
from qkpbench import Instance, evaluate
from qkpbench.core.budget import Budget
from qkpbench.dks import ORACLES
from qkpbench.dks.oracle import DksOracle, Found
from qkpbench.solvers.taylor import branches, reduction
from qkpbench.solvers.taylor.branches import TwoBuckets
from tests.solvers.taylor.support import Bipartite, blocks_and_decoys, leaders, only_part, unit_pairs
from tests.support import announced, enumerate_optimum


def only_candidate(instance, oracle):
    """The paper's candidate, which comes right after that of the own profits."""
    part, pruned = only_part(instance)
    trace = reduction.approximate(instance, ORACLES[oracle], 0.1, "paper", 0, Budget(), Budget())
    candidate = trace.entries[1].candidate
    return part, candidate, evaluate(instance, pruned.restore(candidate.items))


def drawn(rng, weights_a, weights_b, between, capacity):
    a, n = len(weights_a), len(weights_a) + len(weights_b)
    possible = [(i, j) for i in range(a) for j in (range(a, n) if between else range(i))]
    density = rng.uniform(0.3, 1)
    pairs = [pair for pair in possible if rng.random() < density] or possible[:1]
    return unit_pairs([*weights_a, *weights_b], pairs, capacity)


RECIPES = {
    "2": lambda r: drawn(r, r.integers(1, 5, 12), [200], False, 200),
    "3": lambda r: drawn(r, r.integers(9, 17, 13), [], False, int(r.integers(32, 120))),
    "5.1": lambda r: drawn(r, r.integers(3, 5, 8), r.integers(5, 9, 6), True, int(r.integers(16, 50))),
    "star": lambda r: drawn(r, r.integers(3, 5, 9), r.integers(17, 33, 5), True, int(r.integers(36, 64))),
}


@pytest.mark.parametrize("branch", RECIPES)
def test_each_branch_keeps_its_factor(branch):
    seen = Counter()
    for seed in announced(range(40)):
        instance = RECIPES[branch](np.random.default_rng(seed))
        part, candidate, result = only_candidate(instance, "exact")
        factor = {"2": 1, "3": 10, "5.2": 11, "star": 3}.get(candidate.branch)
        if candidate.branch == "3" and instance.capacity < 4 * part.low_a:
            factor = 3
        if candidate.branch == "5.1":
            factor = 7 * max(1, len(part.a) / floor(instance.capacity / part.low_a / 4))
        assert result.fits
        assert candidate.accounted == result.value
        assert factor * result.value >= enumerate_optimum(instance)
        seen[candidate.branch] += 1
    assert seen[branch] >= 30


def assert_all_hold_and_bind(slacks, nearest):
    """Each column is one inequality, as its larger side over its smaller. Some case must come near 1."""
    least = np.min(slacks, axis=0)
    assert (least >= 1).all() and (least <= nearest).all(), least


def test_the_steps_of_class_four():
    slacks = []
    for seed in announced(range(100)):
        rng = np.random.default_rng(seed)
        matrix = blocks_and_decoys(rng, rng.integers(5, 9), rng.integers(3, 60), rng.integers(0, 3))
        graph = Bipartite.of(matrix, 1, 1025, int(rng.choice([4096, 8000, 9000])))
        _, candidate, result = only_candidate(graph.instance(), "degree")
        rows, columns = graph.sides(result.items)
        of_rows, optimum = graph.matrix[rows].sum(), graph.optimum()[0]
        assert (candidate.branch, len(rows)) == ("4", graph.capacity // 4096)
        assert len(columns) == max(1, graph.matrix.shape[1] // 4)
        slacks.append([7 * of_rows / optimum, 7 * result.value / of_rows, 49 * result.value / optimum])
    assert_all_hold_and_bind(slacks, [1, 2, 2])


def test_the_steps_of_case_5_2():
    slacks = []
    for seed in announced(range(100)):
        rng = np.random.default_rng(seed)
        d = int(rng.choice([2, 4]))
        k = int(rng.integers(4 * d, 8 * d))
        matrix = blocks_and_decoys(rng, rng.integers(3, 9), rng.integers(k // 2, 2 * k), 2)
        graph = Bipartite.of(matrix, 65, 64 * d + 1, 64 * k + 63)
        size_b, size_a = graph.matrix.shape
        optimum, rows, columns = graph.optimum()
        # The oracle answers with the optimum, copied d times, or else with any k vertices.
        copies = size_a + (rows + size_b * np.arange(d)[:, None]).ravel()
        picked = rng.permutation(size_a + d * size_b)[:k] if seed % 2 else np.concatenate([columns, copies])
        asked = []

        def search(copied, count, budget, picked=picked, asked=asked):
            asked.append((copied, count))
            return Found(picked)

        part, pruned = only_part(graph.instance())
        candidate = branches.solve_by_copying(
            TwoBuckets.of(part, pruned.capacity), DksOracle(0, 0, search), Budget()
        )
        if not asked:  # the whole copied graph has at most k vertices
            continue
        ((copied, count),) = asked
        expected = np.tile(graph.matrix, (d, 1))
        assert np.array_equal(
            copied.adjacency().toarray()[size_a:], np.pad(expected, [(0, 0), (0, d * size_b)])
        )
        assert len(picked) <= count == k
        assert copied.edges_inside(np.concatenate([columns, copies])) == d * optimum
        heavy, light = graph.sides(candidate.items)
        picked_a = np.sort(picked[picked < size_a])
        into = graph.matrix[heavy][:, picked_a].sum(axis=0)
        assert len(heavy) == k // (4 * d) and np.array_equal(light, picked_a[leaders(k // 4, into)])
        if found := copied.edges_inside(picked):
            value = candidate.accounted
            way_back = k * k / (4 * (k // (4 * d)) * (k // 4))
            assert way_back <= 11 * d
            slacks.append([8 * d * into.sum() / found, 5.5 * value / into.sum(), way_back * value / found])
    assert len(slacks) > 80
    assert_all_hold_and_bind(slacks, [2, 2, 1.5])


STAIRS = [(a, 8 + b) for b, first in enumerate((6, 2, 4)) for a in range(first, 8)]  # B has degrees 2, 6, 4
WORKED = [
    ("2", [1, 1, 1, 1, 100], [(0, 1), (1, 3)], 100, [0, 1, 3]),
    ("3", [3, 4, 4, 3, 4], [(0, 1), (1, 2), (2, 3), (3, 4), (2, 4)], 13, [2, 3, 4]),
    ("3", [3, 4, 3], [(1, 2), (0, 2)], 7, [0, 2]),
    ("4", [1] * 8 + [100] * 3, STAIRS, 520, [4, 9, 10]),
    ("5.1", [2] * 8 + [4] * 3, STAIRS, 16, [4, 5, 6, 7, 9, 10]),
    ("star", [4, 3, 4, 3, 4, 4, 3, 4, 20, 32, 25], STAIRS, 36, [4, 5, 6, 10]),
]


@pytest.mark.parametrize(("branch", "weights", "pairs", "capacity", "items"), WORKED)
def test_worked_examples(branch, weights, pairs, capacity, items):
    _, candidate, result = only_candidate(unit_pairs(weights, pairs, capacity), "exact")
    assert (candidate.branch, result.items.tolist()) == (branch, items)


def test_copying_sees_the_block_that_degrees_miss():
    # Item 11 has the highest degree, but 12 and 13 share their neighbours. With d = 2 and k = 8 the oracle
    # takes their four copies and the items 0 to 3; then one item of B and two of A are kept.
    pairs = [(a, b) for a in range(4) for b in (12, 13)] + [(a, 11) for a in range(4, 9)]
    instance = unit_pairs([2] * 11 + [4] * 3, pairs, 8)
    for oracle, expected in (("exact", ("5.2", [0, 1, 12])), ("degree", ("5.1", [4, 5, 11]))):
        _, candidate, result = only_candidate(instance, oracle)
        assert (candidate.branch, result.items.tolist()) == expected


def test_class_one_on_a_worked_example():
    solution = qkpbench.solve(Instance([6, 5, 5, 1], [17, 9, 15, 2], None, 10), "taylor")
    assert (solution.branch, solution.items, solution.details["accounted_value"]) == ("1", (0, 3), 18)


def test_the_two_cases_of_class_five_part_exactly():
    for size, branch in ((32, "5.1"), (33, "5.2")):  # 8^(5/3) = 32
        star = unit_pairs([2] * size + [4], [(a, size) for a in range(size)], 8)
        assert only_candidate(star, "caterpillar")[1].branch == branch


def test_a_copied_graph_past_the_limit_is_never_built():
    # d = 2^18 and 2^20 pairs would give 2^38 edges.
    leaves = 2**20 + 1
    weights = np.append(np.full(leaves, 2), 2**19)
    pairs = np.column_stack([np.arange(leaves), np.full(leaves, leaves)])
    solution = qkpbench.solve(unit_pairs(weights, pairs, 2**20), "taylor", dks="exact")
    assert (solution.branch, solution.details["parts_5.2"], solution.guaranteed) == ("5.1", 0, True)
    assert solution.value == 2**18


def test_a_missing_case_5_2_voids_the_guarantee_only_if_h_is_above_the_bound(monkeypatch):
    monkeypatch.setattr(branches, "MAX_COPIED_EDGES", 0)
    leaves = 40_000  # its power 2/5 is 69.3, and 5.2 runs up to h = 72
    for h, message in ((69, ""), (70, reduction.TOO_MANY_COPIES)):
        star = Instance.from_pairs([2] * leaves + [4], range(leaves), [leaves] * leaves, [1] * leaves, 8 * h)
        solution = qkpbench.solve(star, "taylor")
        assert (solution.message, solution.guaranteed) == (message, not message)
