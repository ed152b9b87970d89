import numpy as np
import pytest

from qkpbench import solve
from qkpbench.core.budget import Budget
from qkpbench.families import generate
from qkpbench.flat import flatten
from qkpbench.instance import Instance
from qkpbench.solution import evaluate
from qkpbench.solvers.greedy import greedy
from qkpbench.solvers.tabu.annealing import Annealing
from qkpbench.solvers.tabu.base import dense_block
from tests.support import short_and_long, small_instance


def proposals(instance, count):
    flat = flatten(instance)
    movable = np.flatnonzero((flat.weights > 0) & (flat.weights <= flat.capacity))
    annealing, start = Annealing(flat, movable, np.random.default_rng(0)), greedy(flat)
    if not len(movable):
        return
    for _ in range(count):
        packing = annealing.propose(start, Budget())
        annealing.learn(packing)
        yield packing


def test_a_block_holds_the_scaled_profits_among_its_items():
    instance, items = generate("random", n=150), np.random.default_rng(0).permutation(150)[:70]
    expected = np.zeros((128, 128))
    expected[:70, :70] = 2 * instance.pairs.toarray()[np.ix_(items, items)]
    assert (dense_block(flatten(instance), items, 2.0, Budget()) == expected).all()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seeds", short_and_long(26, 130))
def test_proposals_fit_and_know_their_value_on_every_kind_of_instance(seeds):
    extremes = [Instance.from_pairs([1] * 4, [0, 1], [1, 2], [x, 2 * x], 2) for x in (1e-300, 1e140)]
    for instance in [*map(small_instance, range(seeds)), *extremes]:
        for packing in proposals(instance, 4):
            found = evaluate(instance, np.flatnonzero(packing.chosen))
            assert found.fits, instance
            assert packing.value == pytest.approx(found.value), instance


@pytest.mark.parametrize("scale", [1, 1e-7, 10**9])
def test_annealing_alone_beats_greedy_whatever_the_unit_of_profit(scale):
    matrix = np.triu(np.random.default_rng(0).integers(0, 11, (400, 400)), 1)
    instance = Instance.from_matrix(matrix * scale, np.ones(400), 40, convention="upper")
    assert max(each.value for each in proposals(instance, 12)) > 1.005 * solve(instance, "greedy").value
