from itertools import pairwise

import numpy as np
import pytest

import qkpbench
from qkpbench import Instance
from qkpbench.families import build
from qkpbench.solvers.taylor.losses import measure_losses
from tests.support import announced, enumerate_optimum, short_and_long, small_instance


@pytest.mark.parametrize("oracle", ["degree", "fkp", "caterpillar"])
@pytest.mark.parametrize(
    ("n", "items", "b", "optimum"), [(20, 33, 3, 18), (1000, 1136, 16, 1024), (10**5, 101_300, 100, 10**5)]
)
def test_the_ratio_on_decoy_is_exactly_b(oracle, n, items, b, optimum):
    instance = qkpbench.generate("decoy", n=n)
    solution = qkpbench.solve(instance, "taylor", dks=oracle)
    assert (instance.n, solution.branch, solution.guaranteed) == (items, "5.1", True)
    assert b * solution.value == optimum and solution.proved_factor == b


@pytest.mark.parametrize("params", [{}, {"epsilon": 1}])
@pytest.mark.parametrize("sizes", short_and_long([400, 1300, 4000, 10**5], [13_000, 42_000]))
def test_it_solves_stars(sizes, params):
    for n in sizes:
        made = build("stars", 0, {"n": n})
        solution = qkpbench.solve(made.instance, "taylor", **params)
        assert (solution.value, solution.guaranteed) == (made.optimum, True)


@pytest.mark.parametrize("k", [16, 64])
def test_without_a_search_the_exponent_is_one_half(k):
    # A clique of k items stands beside k hubs, each with k leaves of its own.
    first, second = np.triu_indices(k, 1)
    leaves, hubs, clique = np.split(np.arange(k * k + 2 * k), [k * k, k * k + k])
    ends = np.append(np.tile(hubs, k), clique[first]), np.append(leaves, clique[second])
    instance = Instance.from_pairs(np.ones(k * k + 2 * k), *ends, np.ones(len(ends[0])), k)
    searching, never = (qkpbench.solve(instance, "taylor", epsilon=epsilon) for epsilon in (0.04, 1))
    assert (searching.value, never.value) == (k * (k - 1) // 2, k // 2)
    assert "The exponent is 0.4." in searching.trace.explain()
    assert "The exponent is 0.5." in never.trace.explain()


def test_on_stars_case_5_2_needs_a_search_and_case_5_1_does_not():
    solution = qkpbench.solve(qkpbench.generate("stars", n=4000), "taylor", epsilon=1)
    values = {entry.candidate.branch: entry.value for entry in solution.trace.entries}
    assert values == {"1": 0, "5.2": 1, "5.1": 32}


@pytest.mark.parametrize("branch", ["2", "4", "5.1", "5.2"])
def test_each_preset_of_two_scale_reaches_its_branch(branch):
    instance = qkpbench.generate("two_scale", n=400, preset=f"branch_{branch.replace('.', '_')}")
    assert qkpbench.solve(instance, "taylor").branch == branch


@pytest.mark.parametrize("seeds", short_and_long(13, 60))
def test_the_chain_of_values_from_the_optimum_down(seeds):
    for seed in announced(range(seeds)):
        instance = small_instance(seed, max_n=10)
        bare, filled = (qkpbench.solve(instance, "taylor", fill=fill) for fill in (False, True))
        losses = measure_losses(instance, lambda part: (enumerate_optimum(part),) * 2)
        optimum, accounted = enumerate_optimum(instance), bare.details["accounted_value"]
        assert losses.losses_proved
        for chain in (
            [optimum, losses.rounded_best, losses.part_best, accounted],
            [optimum, filled.value, bare.value, accounted],
        ):
            assert all(higher >= lower * (1 - 1e-12) for higher, lower in pairwise(chain))
        assert bare.value == pytest.approx(bare.trace.winner.value, rel=1e-12)


def test_losses_on_a_worked_example():
    # Rounded, the pairs are worth 4 + 4 + 2, and the two of one level make the best part.
    triangle = Instance.from_pairs([1, 1, 1], [0, 0, 1], [1, 2, 2], [7, 5, 3], 3)
    assert measure_losses(triangle, lambda part: (enumerate_optimum(part),) * 2) == (10, 8, True)


def test_fill_finds_what_the_bare_algorithm_leaves():
    instance = qkpbench.generate("random", n=60, capacity_fraction=0.7)
    bare, filled = (qkpbench.solve(instance, "taylor", fill=fill) for fill in (False, True))
    assert filled.value > 1.1 * bare.value
    assert filled.guaranteed
    assert f"Filled greedily, which is not in the paper: {filled.value}" in filled.trace.explain()


@pytest.mark.parametrize(
    ("limits", "stopped_by"), [({"budget": 1000}, "budget"), ({"time_limit": 0}, "clock")]
)
def test_a_cut_search_voids_the_guarantee(limits, stopped_by):
    solution = qkpbench.solve(qkpbench.generate("dks", n=400, density=0.05), "taylor", **limits)
    assert (solution.guaranteed, solution.stopped_by) == (False, stopped_by)
    assert solution.message and f"Not guaranteed: {solution.message}" in solution.trace.explain()
