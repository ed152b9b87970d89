import numpy as np
import pytest

from qkpbench import solve
from qkpbench.flat import flatten
from qkpbench.instance import Instance
from qkpbench.solution import evaluate
from qkpbench.solvers import packing
from qkpbench.solvers.greedy import complete
from tests.support import announced, short_and_long, small_instance


def real_instance(seed, n):
    """Real profits, so that no two items tie."""
    rng = np.random.default_rng(seed)
    matrix = np.triu(rng.random((n, n)) * (rng.random((n, n)) < 0.3), 1) + np.diag(rng.random(n))
    weights = rng.integers(1, 30, n)
    capacity = max(30, int(weights.sum() * rng.uniform(0.05, 0.9)))
    return Instance.from_matrix(matrix, weights, capacity, convention="upper")


def plain_greedy(instance, peel):
    weights, x = instance.weights, np.full(instance.n, peel)

    def rates():
        return (instance.profits + instance.pairs @ x) / weights

    while weights @ x > instance.capacity:
        x[np.where(x, rates(), np.inf).argmin()] = False
    while (fitting := ~x & (weights <= instance.capacity - weights @ x)).any():
        x[np.where(fitting, rates(), -1).argmax()] = True
    return evaluate(instance, np.flatnonzero(x))


@pytest.mark.parametrize("seeds", short_and_long(10, 30))
def test_it_is_the_better_of_the_two_plain_methods(seeds):
    for seed in announced(range(seeds)):
        instance = real_instance(seed, 10 + 7 * seed)
        expected = max(
            (plain_greedy(instance, peel) for peel in (False, True)), key=lambda found: found.value
        )
        assert solve(instance, "greedy").items == tuple(expected.items)


def test_it_goes_on_past_an_item_that_does_not_fit():
    assert solve(Instance([5, 6, 2, 3], [50, 54, 8, 9], None, 10), "greedy").items == (0, 2, 3)


def test_without_own_profits_adding_starts_from_the_best_pair():
    instance = Instance.from_pairs([1] * 6, [0, 2, 4], [1, 3, 5], [1, 9, 2], 2)
    chosen = np.zeros(6, bool)
    assert complete(flatten(instance), chosen) == 9
    assert np.flatnonzero(chosen).tolist() == [2, 3]


@pytest.mark.parametrize("seeds", short_and_long(39, 260))
def test_nothing_more_fits_whatever_the_kind_of_instance(seeds):
    for seed in announced(range(seeds)):
        instance = small_instance(seed)
        items, units = list(solve(instance, "greedy").items), instance.units
        assert (np.delete(units.weights, items) > units.capacity - units.weights[items].sum()).all()


def test_a_set_is_made_to_fit_even_when_time_is_up():
    instance = real_instance(0, 200)
    overweight = packing.Packing(flatten(instance), np.ones(200, bool))
    overweight.peel(packing.Budget(0))
    found = evaluate(instance, np.flatnonzero(overweight.chosen))
    assert found.fits
    assert overweight.value == pytest.approx(found.value)
    assert solve(instance, "greedy", time_limit=0).stopped_by == "clock"
