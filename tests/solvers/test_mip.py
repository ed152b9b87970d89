import itertools
import os
import signal
import subprocess
import sys
import threading
import traceback
from importlib.util import find_spec

import highspy
import numpy as np
import pytest

from qkpbench import InputError, Instance, evaluate, generate, solve
from qkpbench.core.budget import Budget
from qkpbench.solvers import load_solver, scip
from tests.support import KINDS, ROOT, enumerate_optimum, short_and_long, small_instance

needs_scip = pytest.mark.skipif(find_spec("pyscipopt") is None, reason="the scip extra is not installed")
BOTH = ["highs", pytest.param("scip", marks=needs_scip)]


@pytest.mark.parametrize(
    ("solver", "params", "seeds"),
    [
        ("highs", {"warm_start": False}, range(260)),
        ("highs", {}, range(260, 312)),
        ("highs", {"linearisation": "rlt", "warm_start": False}, range(39)),
        ("highs", {"linearisation": "standard", "warm_start": False}, range(39)),
        pytest.param("scip", {"warm_start": False}, range(39), marks=needs_scip),
    ],
)
@pytest.mark.parametrize("count", short_and_long(len(KINDS), None))
def test_equals_enumeration(solver, params, seeds, count):
    for seed in seeds[:count]:
        instance = small_instance(seed, 10)
        optimum, found = enumerate_optimum(instance), solve(instance, solver, **params)
        assert found.status == "optimal", instance
        assert found.value == (optimum if instance.integral else pytest.approx(optimum, rel=1e-9)), instance


def test_near_ties_are_not_called_optimal_until_they_are_resolved():
    matrix = np.triu(10**15 + np.random.default_rng(0).integers(0, 3, (6, 6)), 1)
    instance = Instance.from_matrix(matrix, np.ones(6), 3, convention="upper")
    optimum = enumerate_optimum(instance)
    cut_short = solve(instance, "highs", max_solves=2)
    assert cut_short.status == "feasible" and cut_short.upper_bound >= optimum
    assert "max_solves" in cut_short.message
    assert solve(instance, "highs").upper_bound == optimum


def test_one_unit_of_a_huge_capacity_counts():
    big = 10**17
    instance = Instance([big + 1, big, big, big + 1], [10, 1, 2, 10], None, 2 * big + 1)
    assert solve(instance, "highs", warm_start=False).value == 12


@pytest.mark.parametrize("solver", BOTH)
@pytest.mark.parametrize(("limit", "cause"), [({"time_limit": 0}, "clock"), ({"budget": 1}, "budget")])
def test_a_stopped_run_brackets_the_optimum(solver, limit, cause):
    instance = generate("random", n=24, density=1, capacity_fraction=0.3, seed=2)
    stopped = solve(instance, solver, **limit)
    assert stopped.stopped_by == cause
    assert 0 < stopped.value <= solve(instance, "branch_and_bound").value < stopped.upper_bound


def test_scip_skips_with_a_reason_when_it_is_missing(monkeypatch):
    monkeypatch.setattr(scip, "find_spec", lambda name: None)
    skipped = solve(small_instance(0), "scip")
    assert skipped.status == "skipped" and "not installed" in skipped.message


def test_a_model_that_is_too_large_is_skipped():
    assert "max_pairs" in solve(small_instance(0), "highs", max_pairs=1).message


def test_an_unknown_linearisation_is_refused():
    with pytest.raises(InputError, match="glover"):
        solve(small_instance(0), "highs", linearisation="glower")


@pytest.mark.long
def test_warm_up_leaves_no_thread_behind():
    script = (
        "import psutil; from qkpbench.solvers import highs; import scipy.linalg;"
        "before = psutil.Process().num_threads(); highs.warm_up(highs.Params());"
        "assert psutil.Process().num_threads() == before"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT)


def run_with(listener, solver, instance, time_limit=None, **params):
    module = load_solver(solver)
    return module.run(instance, module.Params(**params), 0, Budget(time_limit, listener=listener))


@pytest.mark.parametrize("solver", BOTH)
def test_each_incumbent_is_reported_while_the_solver_runs(solver):
    instance, reports = generate("random", n=25, seed=3), []

    def listen(items):
        callers = [frame.name for frame in traceback.extract_stack()]
        reports.append((evaluate(instance, items), "announce" in callers))

    answer = run_with(listen, solver, instance, warm_start=False)
    values = [found.value for found, _ in reports]
    assert all(found.fits for found, _ in reports) and any(inside for _, inside in reports)
    assert values == sorted(set(values)) and values[-1] == evaluate(instance, answer.items).value == 2068


@pytest.mark.parametrize("solver", BOTH)
def test_the_warm_start_is_reported_before_the_model_is_built(solver):
    instance, reports = generate("random", n=25, seed=3), []
    run_with(reports.append, solver, instance, time_limit=0)
    assert [tuple(items) for items in reports] == [solve(instance, "greedy").items]


@pytest.mark.parametrize("solver", BOTH)
@pytest.mark.parametrize("error", [KeyboardInterrupt, BrokenPipeError])
def test_ctrl_c_and_a_failing_listener_stop_the_solver_and_reach_the_caller(solver, error):
    instance = generate("random", n=45, density=1, capacity_fraction=0.3, seed=2)
    params = {"linearisation": "standard"} if solver == "highs" else {}  # so that it is slow

    def listen(items):
        if error is not KeyboardInterrupt:
            raise error
        if sender.ident is None:
            sender.start()  # so that the signal may arrive anywhere, not only in this callback

    sender = threading.Thread(target=os.kill, args=(os.getpid(), signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
    try:
        with pytest.raises(error):
            run_with(listen, solver, instance, warm_start=False, **params)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)


@needs_scip
def test_scip_stops_when_the_time_runs_out_while_it_takes_in_the_model(monkeypatch):
    instance, looks = generate("random", n=25, seed=3), itertools.count()
    monkeypatch.setattr(Budget, "remaining", property(lambda self: 100.0 * (next(looks) < 10)))
    answer = run_with(None, "scip", instance, time_limit=100)
    assert next(looks) == 12  # the translation and the driver each saw once that the time was over
    monkeypatch.undo()
    assert (answer.stopped_by, tuple(answer.items)) == ("clock", solve(instance, "greedy").items)


def test_highs_and_the_callers_own_highspy_may_differ_in_threads():
    def run_on_two_threads():
        own = highspy.Highs()
        own.silent()
        own.setOptionValue("threads", 2)
        own.maximize(own.addBinary())
        return own.getModelStatus()

    try:
        assert run_on_two_threads() == highspy.HighsModelStatus.kOptimal
        found = solve(generate("random", n=25, seed=3), "highs")
        assert (found.value, found.status) == (2068, "optimal")
        assert run_on_two_threads() == highspy.HighsModelStatus.kOptimal
    finally:
        highspy.Highs.resetGlobalScheduler(True)
