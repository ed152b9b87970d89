"""`hybrid`, and the reference that builds on it."""

import numpy as np
import pytest

from qkpbench import evaluate, generate, solve
from qkpbench.core.budget import Budget
from qkpbench.families import build
from qkpbench.solvers import hybrid, taylor
from qkpbench.solvers.reference import compute_reference, weak_reference
from tests.support import KINDS, announced, enumerate_optimum, short_and_long, small_instance

# benchmarks/targets.py has more of these.
HARD = [
    ("decoy", {"n": 3000}),
    ("blocks", {"n": 3000}),
    ("lure", {"n": 240}),
    ("buried", {"n": 3000, "k": 14, "profit": 1, "degree_share": 3}),  # too small for the caterpillar
]


@pytest.mark.parametrize(("family", "params"), HARD)
def test_it_and_the_reference_reach_the_planted_value(family, params):
    made = build(family, 0, params)
    planted = evaluate(made.instance, made.planted).value
    assert solve(made.instance, "hybrid", budget=10**8).value >= planted
    assert evaluate(made.instance, compute_reference(made.instance, 0.05).items).value >= planted


@pytest.mark.parametrize("seeds", short_and_long(len(KINDS), 2 * len(KINDS)))
def test_it_is_never_below_the_sampled_algorithm(seeds):
    for seed in announced(range(seeds)):
        instance = small_instance(seed, max_n=40)
        starts = hybrid.find_starts(instance, hybrid.Params(), seed, Budget())
        found = [evaluate(instance, items) for items in starts.sets]
        assert all(each.fits for each in found)
        assert max(each.value for each in found) >= solve(instance, "taylor", sampled=True, seed=seed).value


def test_it_has_the_sampled_guarantee_and_explains_itself():
    solution = solve(generate("decoy", n=1000), "hybrid")
    assert (solution.value, solution.guaranteed, solution.message) == (1024, True, "")
    assert "Return: branch 5.3" in solution.trace.explain()
    assert hybrid.guarantee(hybrid.Params()) == (0.29, 1 / 4)


def test_the_reduction_keeps_to_its_share_of_a_budget():
    solution = solve(generate("dks", n=400, k=8, density=0.1), "hybrid", budget=10**8, taylor_share=0.1)
    assert (solution.guaranteed, solution.stopped_by) == (False, "budget")
    assert solution.message == "the budget cut the oracle's search short"
    assert solution.details["work"] == pytest.approx(10**8, rel=0.2)
    assert solution.value > solve(generate("dks", n=400, k=8, density=0.1), "taylor", budget=10**7).value


def test_under_a_clock_the_small_sub_instances_go_first():
    trace = hybrid.find_starts(generate("buried", n=400), hybrid.Params(), 0, Budget(1000)).trace
    assert trace.entries[1].value == 20 * 19 // 2


def test_the_reduction_is_left_out_where_its_share_of_the_time_is_too_short():
    solution = solve(generate("random", n=100), "hybrid", time_limit=100, budget=10**6, taylor_share=1e-9)
    assert (solution.guaranteed, solution.message) == (False, hybrid.NO_TIME)
    assert solution.value > 0 and "Not guaranteed" in solution.trace.explain()


@pytest.mark.parametrize(
    ("solver", "params"), [(taylor, {"fill": True, "refined": True}), (hybrid, {"budget": 10**7})]
)
def test_the_answer_is_among_the_reported_sets(solver, params):
    instance, reported = generate("random", n=80), []
    budget = Budget(listener=lambda items: reported.append(evaluate(instance, np.array(items))))
    answer = solver.run(instance, solver.Params(**params), 0, budget)
    assert len(reported) > 2 and all(each.fits for each in reported)
    assert max(each.value for each in reported) == evaluate(instance, answer.items).value


@pytest.mark.parametrize("seeds", short_and_long(len(KINDS), 3 * len(KINDS)))
def test_the_weak_reference_brackets_the_optimum(seeds):
    for seed in announced(range(seeds)):
        instance = small_instance(seed)
        weak = weak_reference(instance)
        found, optimum = evaluate(instance, weak.items), enumerate_optimum(instance)
        assert found.fits and found.value <= optimum * (1 + 1e-12) and optimum <= weak.upper_bound
