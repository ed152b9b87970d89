from fractions import Fraction

import numpy as np
import pytest

from qkpbench import Instance, evaluate
from qkpbench.solvers.taylor.branches import knapsack_fptas
from qkpbench.solvers.taylor.subinstances import (
    bucket_weights,
    ceil_log2,
    floor_log2,
    prune,
    round_profits,
    split,
)
from tests.support import announced, enumerate_optimum, short_and_long, small_instance


def test_pruning_on_a_worked_example():
    weights, first, second = [0, 0, 3, 4, 9, 2], [0, 0, 1, 2, 2, 4], [1, 2, 2, 3, 5, 5]
    pruned = prune(
        Instance.from_pairs(weights, first, second, [7, 5, 1, 8, 2, 6], 6, profits=[1, 0, 10, 0, 9, 0])
    )
    assert (pruned.items.tolist(), pruned.free.tolist(), pruned.free_value) == ([2, 3, 5], [0, 1], 8)
    assert pruned.profits.tolist() == [16, 0, 0]
    assert (pruned.first.tolist(), pruned.second.tolist(), pruned.pair_profits.tolist()) == ([0], [2], [2])


def test_exponents_are_exact_next_to_powers_of_two():
    values = [2**power + step for power in (1, 29, 49, 53, 54, 61) for step in (-1, 0, 1)]
    assert floor_log2(np.array(values)).tolist() == [value.bit_length() - 1 for value in values]
    assert ceil_log2(np.array(values)).tolist() == [(value - 1).bit_length() for value in values]
    assert ceil_log2(np.array([0.25, 0.3, 1.0, np.nextafter(1, 2)])).tolist() == [-2, -1, 0, 1]


def test_rounding_on_a_worked_example():
    rounded = round_profits(prune(Instance([1, 1, 1, 1], [100, 63, 2, 1], None, 2)))
    assert (rounded.top, rounded.q) == (6, 5)
    assert [rounded.profit(level) for level in rounded.own_levels.tolist()] == [64, 32, 2, 0]


def test_the_light_items_fit_together_where_the_papers_do_not():
    instance = Instance([513] + [64] * 14, None, 1 - np.eye(15), 513)
    buckets = bucket_weights(prune(instance))
    assert (buckets.top, buckets.light) == (10, 6)
    assert buckets.of_item.tolist() == [1] + [5] * 14


@pytest.mark.parametrize("seeds", short_and_long(26, 80))
def test_the_parts_share_out_the_rounded_pairs(seeds):
    for seed in announced(range(seeds)):
        instance = small_instance(seed)
        pruned = prune(instance)
        rounded, matrix = round_profits(pruned), np.zeros((pruned.n, pruned.n))
        buckets = bucket_weights(pruned)
        for part in split(pruned, rounded, buckets):
            first, second = (part.items[ends] for ends in part.graph.edges())
            matrix[first, second] += part.profit
            for side, low in ((part.a, part.low_a), (part.b, part.low_b)):
                limits = (0, buckets.low(buckets.light - 1)) if low is None else (low, 2 * low)
                assert all(
                    limits[0] < Fraction(w) <= limits[1] for w in pruned.weights[part.items[side]].tolist()
                )
        kept, true = matrix[pruned.first, pruned.second], pruned.pair_profits
        assert np.count_nonzero(matrix) == np.count_nonzero(kept)
        assert ((kept <= true) & ((true < 2 * kept) | (true < 2.0 ** (rounded.top - rounded.q)))).all()
        np.fill_diagonal(matrix, [rounded.profit(level) for level in rounded.own_levels.tolist()])
        coarse = Instance.from_matrix(matrix, pruned.units, instance.units.capacity, convention="upper")
        assert 4 * (enumerate_optimum(coarse) + pruned.free_value) >= enumerate_optimum(instance)
        one = np.arange(min(1, pruned.n))
        assert pruned.value(one) == pytest.approx(evaluate(instance, pruned.restore(one)).value, rel=1e-12)


@pytest.mark.parametrize("epsilon", [0.01, 0.1, 1])
def test_the_fptas_against_dynamic_programming(epsilon):
    rng = np.random.default_rng(0)
    for _ in range(150):
        n, capacity = int(rng.integers(1, 60)), int(rng.integers(40, 400))
        profits = 2.0 ** -rng.integers(0, rng.integers(1, 9), n)
        weights = np.ceil(profits * 30).astype(int) + rng.integers(0, 10, n)
        best = np.zeros(capacity + 1)
        for profit, weight in zip(profits, weights, strict=True):
            best[weight:] = np.maximum(best[weight:], best[:-weight] + profit)
        chosen = knapsack_fptas(profits, weights, capacity, epsilon)
        assert len(set(chosen)) == len(chosen)
        assert weights[chosen].sum() <= capacity
        assert (1 + epsilon) * profits[chosen].sum() >= best[-1]
