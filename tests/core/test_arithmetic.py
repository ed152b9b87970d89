import math
from fractions import Fraction

import numpy as np
import pytest

from qkpbench import InputError, Instance, evaluate, solve
from tests.support import announced, short_and_long

TINY = 5e-324


@pytest.mark.parametrize("third", [5, 10 / 3 + 1, 1e15, 1e140, 1 / 3, 1e-9 / 7])
def test_decimal_weights_fit_beside_an_odd_or_huge_one(third):
    instance = Instance.from_pairs([1.1, 2.2, third], [0], [1], [10], 3.3)
    assert evaluate(instance, [0, 1]).fits and not evaluate(instance, [0, 1, 2]).fits
    assert not evaluate(instance.with_capacity(3.29999999999999), [0, 1]).fits
    found = solve(instance, "highs")
    assert (found.value, found.status) == (10, "optimal")


@pytest.mark.parametrize("seeds", short_and_long(20, 60))
def test_decimals_fit_exactly_as_fractions_do_whatever_the_other_weights(seeds):
    for seed in announced(range(seeds)):
        rng = np.random.default_rng(seed)
        unit = Fraction(1, 10 ** int(rng.integers(1, 21)))
        written = [int(digits) * unit for digits in rng.integers(1, 1000, rng.integers(2, 300))]
        total, items = sum(written), range(len(written))
        others = float(total) * rng.random(rng.integers(1, 500)) * rng.choice([0.01, 1, 3, 1e20])
        instance = Instance([*map(float, written), *others], None, None, float(total))
        assert evaluate(instance, items).fits
        assert not evaluate(instance.with_capacity(float(total - unit / 1000)), items).fits


def test_an_item_above_the_capacity_never_fits():
    for weight in (0.3, 1.1, 1 / 3):
        instance = Instance([weight, 1 / 7], None, None, math.nextafter(weight, 0))
        assert [evaluate(instance, [item]).fits for item in (0, 1)] == [False, True]


def test_subnormal_profits_are_refused_unless_a_normal_one_fits():
    with pytest.raises(InputError, match="underflows"):
        Instance([1, 1], [13 * TINY, 13 * TINY], None, 1)
    with pytest.raises(InputError, match="underflows"):
        Instance.from_pairs([1, 1], [0], [1], [13 * TINY], 0).with_capacity(2)
    mixed = Instance([1, 5], [13 * TINY, 0.5], None, 6)
    assert solve(mixed, "highs").upper_bound == evaluate(mixed, [0, 1]).value == 0.5
    with pytest.raises(InputError, match="underflows"):
        mixed.with_capacity(4)
