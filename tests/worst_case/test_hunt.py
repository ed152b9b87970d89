import math
import subprocess
import sys
from random import Random

import numpy as np
import pytest

from qkpbench import InputError, Instance, Skip, evaluate, hunt, solve
from qkpbench.solvers.running import prepare
from qkpbench.worst_case import HuntParams, hunting, quiet_runner, run_hunt, shrink
from tests.support import enumerate_optimum
from tests.worst_case.naive import best_pair, first_fit, worst_ratios

pytestmark = pytest.mark.slow


def ratio_on(instance, solver):
    best, value = enumerate_optimum(instance), solve(instance, solver).value
    return best / value if best else 1


def test_the_find_is_a_fact_within_its_range():
    find = hunt("greedy", 8, evaluations=300, max_weight=50, max_profit=200)
    instance = find.instance
    assert instance.n <= 8
    assert 1 <= instance.weights.min() <= instance.weights.max() <= 50
    assert instance.to_matrix(convention="upper").max() <= 200
    assert find.optimum == enumerate_optimum(instance) == evaluate(instance, find.optimum_items).value
    assert (find.value, find.items) == (solve(instance, "greedy").value, solve(instance, "greedy").items)
    assert find.ratio == find.optimum / find.value > 1
    assert (find.proved, find.varies, find.broke, find.interrupted) == (True, False, None, False)


@pytest.mark.parametrize(("solver", "worst"), worst_ratios(6, 5).items())
def test_known_worst_cases_are_never_passed(solver, worst):
    """benchmarks/targets.py checks how near a longer hunt comes."""
    assert 1 < hunt(solver, 6, evaluations=150, max_weight=9, max_profit=5).ratio <= worst


def test_an_exact_solver_stays_at_1():
    find = hunt("branch_and_bound", 8, evaluations=150)
    assert (find.ratio, find.broke, find.instance.n) == (1, None, 1)


def test_a_seed_gives_one_find_and_every_call_is_counted(tmp_path):
    def counted(instance):
        with open(tmp_path / "calls", "a") as calls:
            calls.write(".")
        return first_fit(instance)

    find = hunt(counted, 7, evaluations=200, max_profit=9, seed=3)
    assert find.evaluations == 200
    assert len((tmp_path / "calls").read_text()) == find.evaluations + find.checks
    assert hunt(first_fit, 7, evaluations=200, max_profit=9, seed=3) == find
    assert hunt(first_fit, 7, evaluations=200, max_profit=9, seed=4) != find


def test_nothing_can_be_taken_from_a_find():
    find = hunt(first_fit, 6, evaluations=300)
    matrix = find.instance.to_matrix(convention="upper").toarray()
    weights, capacity = find.instance.weights, find.instance.capacity
    smaller = [(matrix, weights, capacity - 1)]
    for item in range(len(weights)):
        kept = np.arange(len(weights)) != item
        smaller.append((matrix[kept][:, kept], weights[kept], capacity))
        if weights[item] > 1:
            smaller.append((matrix, weights - ~kept, capacity))
    for first, second in np.argwhere(matrix):
        for profit in (0, matrix[first, second] - 1):
            lowered = matrix.copy()
            lowered[first, second] = profit
            smaller.append((lowered, weights, capacity))
    for numbers in smaller:
        assert ratio_on(Instance.from_matrix(*numbers, convention="upper"), first_fit) < find.ratio


@pytest.mark.long
def test_a_larger_hunt_begins_with_the_smaller_ones():
    def weak_only_when_small(instance):
        if instance.n > 12:
            raise Skip("too large")
        return best_pair(instance)

    small, middle, large = (
        hunt(weak_only_when_small, n, evaluations=100, max_profit=9) for n in (12, 24, 48)
    )
    assert 1 < small.ratio <= middle.ratio <= large.ratio
    assert [find.evaluations for find in (small, middle, large)] == [100, 150, 200]


@pytest.mark.long
def test_the_optimum_of_a_find_past_the_first_size_is_proved():
    find = hunt(best_pair, 24, evaluations=300, max_profit=9)
    assert find.instance.n > 12
    assert find.ratio <= 276
    assert find.proved
    assert find.optimum == solve(find.instance, "branch_and_bound").value


@pytest.mark.parametrize("bad_luck", [0.05, 0.5])
@pytest.mark.long
def test_bad_luck_is_not_weakness(bad_luck):
    def sometimes_nothing(instance, seed):
        # On two items the best pair is optimal.
        return [] if Random(seed).random() < bad_luck else best_pair(instance)

    find = hunt(sometimes_nothing, 2, evaluations=400, max_profit=9)
    assert find.varies
    assert not find.broke
    assert find.ratio == pytest.approx(1 / (1 - bad_luck), rel=0.2)


def test_the_value_of_a_random_solver_is_its_mean():
    def either(instance, seed):
        return best_pair(instance) if seed % 2 else first_fit(instance)

    find = hunt(either, 5, evaluations=600, max_profit=9)
    values = [solve(find.instance, either, seed=seed).value for seed in (0, 1)]
    assert find.value == pytest.approx(np.mean(values), rel=0.2)
    assert find.varies


def test_an_interrupted_hunt_returns_its_best_find(monkeypatch):
    seen = []

    def progress(find):
        seen.append(find.ratio)
        if find.evaluations >= 100:
            raise KeyboardInterrupt

    monkeypatch.setattr(hunting, "PROGRESS_SECONDS", 0)
    find = run_hunt(quiet_runner(prepare(first_fit, {}), None), HuntParams(n=8), 0, progress)
    assert find.interrupted
    assert seen == sorted(seen)
    assert 1 < find.ratio == seen[-1] == ratio_on(find.instance, first_fit)


def test_declining_is_no_break():
    def decline(instance):
        raise Skip("not today")

    with pytest.raises(InputError, match="declined every instance: not today"):
        hunt(decline, 5, evaluations=20)


@pytest.mark.parametrize("evaluations", [1, 2, 7])
def test_the_smallest_hunts(evaluations):
    find = hunt(best_pair, 1, evaluations=evaluations, max_weight=1, max_profit=2)
    assert (find.ratio, find.evaluations) == (1, evaluations)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n: should be greater than or equal to 1"),
        ({"evaluations": 0}, "evaluations: should be greater"),
        ({"max_profit": 10**12}, "max_profit: should be less"),
        ({"max_weight": 2.5}, "max_weight: should be a valid integer"),
        ({"seed": -1}, "the seed must be"),
        ({"time_limit": math.nan}, "the time limit must be"),
        ({"fil": True}, "did you mean 'fill'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        hunt("taylor", **{"n": 5} | arguments)


def test_the_parameters_import_cheaply():
    code = "import sys, qkpbench.worst_case; sys.exit(bool({'numba', 'matplotlib'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_higher_profits_begin_with_the_whole_hunts_at_lower_ones(monkeypatch):
    finds, run_stage = {}, hunting.Hunt._run_stage

    def noting(self, stage, earlier):
        found = run_stage(self, stage, earlier)
        finds.setdefault(stage, []).append(found.draft.to_bytes())
        return found

    monkeypatch.setattr(hunting.Hunt, "_run_stage", noting)
    monkeypatch.setattr(shrink, "FEWEST_STEPS", 10)
    low, high = (hunt(best_pair, 13, evaluations=40, max_profit=profit) for profit in (1, 1000))
    assert 1 < low.ratio <= high.ratio
    shared = {stage[:2]: both for stage, both in finds.items() if len(both) == 2}
    assert list(shared) == [(12, 1), (13, 1)]
    assert all(first == second for first, second in shared.values())


@pytest.mark.parametrize(
    ("max_profit", "evaluations"),
    [(1, [20]), (9, [20, 60]), (100, [20, 10, 10]), (1000, [20, 10, 10, 40]), (10**4, [20, 10, 10, 40, 20])],
)
def test_the_stages_share_the_evaluations(max_profit, evaluations):
    stages = HuntParams(n=12, evaluations=80, max_profit=max_profit).stages()
    assert ([stage.evaluations for stage in stages], stages[-1].max_profit) == (evaluations, max_profit)


def test_the_capacity_of_a_find_is_at_most_its_total_weight(monkeypatch):
    def crashes_if_all_fit(instance):
        return 1 // 0 if instance.weights.sum() <= instance.capacity else best_pair(instance)

    # The first step drops items and keeps the capacity.
    monkeypatch.setattr(shrink, "MOST_STEPS", 1)
    find = hunt(crashes_if_all_fit, 4, start=Instance([5] * 4, None, None, 20))
    assert (find.instance.n, find.instance.capacity) == (2, 10)


def test_a_find_has_a_positive_optimum_if_the_hunt_met_one():
    def seldom_nothing(instance, seed):
        return [] if Random(seed).random() < 0.01 else best_pair(instance)

    assert hunt(seldom_nothing, 2, evaluations=30, start=Instance([1], None, None, 1)).optimum > 0
