import itertools
import math

import numpy as np
import pytest

from qkpbench import Instance, generate, solve
from qkpbench.bounds import best_bound, common_neighbours
from qkpbench.bounds.relaxation import Request
from qkpbench.core.budget import Budget
from tests.bounds.subproblems import root
from tests.support import announced


def bound(instance):
    return common_neighbours.relax(root(instance), Request(0.0, math.inf), Budget()).bound


@pytest.mark.parametrize("density", [0.01, 0.3])  # a row is read back in one of two ways
def test_the_excess_equals_that_of_the_dense_square(density):
    rng = np.random.default_rng(0)
    upper = np.triu(rng.integers(1, 9, (300, 300)) * (rng.random((300, 300)) < density), 1)
    pairs = Instance.from_matrix(upper, np.ones(300), 5, convention="upper").pairs
    graph = common_neighbours.SparseRows(
        pairs.indptr.copy(), pairs.indices.copy(), pairs.data.astype(np.float32)
    )
    square = (pairs @ pairs).toarray()
    np.fill_diagonal(square, 0)
    threshold = float(np.median(square[square > 0]))
    expected = np.maximum(square - threshold, 0)
    sums, kept = common_neighbours._excess(graph, threshold, 300**2, Budget())
    assert (sums == expected.sum(axis=1)).all()
    assert (kept.toarray() == np.triu(expected)).all()
    assert common_neighbours._excess(graph, threshold, kept.nnz - 1, Budget())[1] is None


@pytest.mark.parametrize("scale", [1, 1e-200 / 3, 1e120 / 7])
def test_it_is_tight_on_a_clique_in_a_cycle(scale):
    first, second = np.array([*itertools.combinations(range(12), 2), *((i, i + 1) for i in range(12, 200))]).T
    instance = Instance.from_pairs(np.ones(201), first, second, np.full(len(first), scale), 12)
    assert 66 <= bound(instance) / scale < 66.01


def test_it_holds_for_a_planted_set_with_weights_and_profits():
    for seed in announced(range(8)):
        rng, n, k = np.random.default_rng(seed), 400, 20
        present = rng.random((n, n)) < 0.03
        present[:k, :k] = rng.random((k, k)) < rng.uniform(0.5, 1)
        profits = np.triu(present * rng.uniform(1 - seed / 8, 1, (n, n)))
        weights = rng.integers(10, 12 + seed, n)
        instance = Instance.from_matrix(profits, weights, int(weights[:k].sum()), convention="upper")
        assert profits[:k, :k].sum() <= bound(instance) < 4 * profits[:k, :k].sum()


def test_it_gives_the_bound_on_the_log_density_gap():
    instance = generate("dks", preset="log_density_gap", n=4096)
    found = best_bound(instance, Budget(None, 3 * 10**8))
    assert found.source == "common_neighbours"
    assert solve(instance, "greedy").value <= found.value
