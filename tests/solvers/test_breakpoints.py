from itertools import combinations

import pytest

from qkpbench import solve
from qkpbench.families import generate
from qkpbench.instance import Instance
from tests.support import enumerate_optimum, short_and_long, small_instance


@pytest.mark.parametrize("seeds", short_and_long(39, 260))
def test_value_and_bound_enclose_the_optimum(seeds):
    for instance in map(small_instance, range(seeds)):
        found, optimum = solve(instance, "breakpoints"), enumerate_optimum(instance)
        slack = 0 if instance.integral else 1e-9 * optimum
        assert found.value - slack <= optimum <= found.upper_bound + slack, instance


def test_it_proves_a_breakpoint_optimal():
    clique, star = list(combinations(range(5), 2)), [(5, leaf) for leaf in range(6, 30)]
    first, second = zip(*clique, *star, strict=True)
    found = solve(Instance.from_pairs([1] * 30, first, second, [2] * 10 + [3] * 24, 5), "breakpoints")
    assert (found.items, found.status) == ((0, 1, 2, 3, 4), "optimal")


def test_a_run_says_what_stopped_it():
    instance = generate("random", n=80)
    assert solve(instance, "breakpoints").stopped_by == "done"
    assert solve(instance, "breakpoints", budget=0).stopped_by == "budget"
    assert solve(instance, "breakpoints", time_limit=0).stopped_by == "clock"
