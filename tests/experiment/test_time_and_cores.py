"""A run is worth what it held at its limit, on its own cores. Item i is worth 10 (i + 1), and one fits."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

import qkpbench
from qkpbench.experiment.planning.batches import batch_resources
from qkpbench.own_code import cores
from qkpbench.own_code.cores import Counters, claimed_cores, lost_seconds, usable_cores
from qkpbench.own_code.isolation import isolated
from qkpbench.solvers import reference
from qkpbench.solvers.running import fair, interactive_runner, prepare, runner
from qkpbench.solvers.running.progress import Progress
from qkpbench.solvers.running.runner import Run, settle
from qkpbench.solvers.running.samples import read_samples
from tests.experiment.studies import config, plan_of, run_here

THREE = qkpbench.Instance([1, 1, 1], [10, 20, 30], None, 1)
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="only Linux ties a process to cores")
on_two_cores = pytest.mark.skipif(usable_cores() < 2, reason="it needs two cores")

SOLVERS = """
import os, time, numba, numpy as np, qkpbench
from numba.core.compiler_lock import global_compiler_lock

def note_call():
    with open("calls.log", "a") as file:
        file.write(".")
def quick(instance): note_call(); return [0]
def late(instance): time.sleep(0.15); return [2]
def declines_late(instance): time.sleep(0.15); raise qkpbench.Skip("too hard")
def improves_late(instance, report): report([0]); time.sleep(1.3); report([1]); return [2]
def hangs_here(instance): time.sleep(600)
def crashes_here(instance): os.abort()
def raises_here(instance): 1 / 0
def lazy(instance): return {"items": (time.sleep(0.15) or item for item in [2])}
def samples(instance): return {"samples": [[0, 0, 1]]}

compiled = []
def compiles_long(instance, time_limit):
    start = time.perf_counter()
    if not compiled:
        with global_compiler_lock:
            compiled.append(b"x" * 2**27)
            time.sleep(1.3)
    return [2 if time.perf_counter() - start < time_limit else 0]

@numba.njit
def draw(): return np.random.random()
def draws(instance): return {"items": [], "details": {"drawn": draw()}}

def counts_cores(instance):
    child = os.popen("env -u OMP_NUM_THREADS nproc").read()
    counts = dict(own=len(os.sched_getaffinity(0)), child=int(child), numba=numba.get_num_threads())
    return {"items": [], "details": counts}
"""


@pytest.fixture(autouse=True)
def files(in_empty_folder):
    Path("mine.py").write_text(SOLVERS)
    qkpbench.write(THREE, "i.txt")


def run(*solvers, **keys):
    return run_here(instances=[{"files": "i.txt"}], solvers=list(solvers), **keys)


def row_of(name, **keys):
    (row,), _ = run(f"mine.py:{name}", **keys)
    return row


def settled(reports, last, **options):
    progress = Progress(THREE, deadline=1)
    for seconds, items in reports:
        progress.note(seconds, items)
    progress.check_noted()
    return settle(last, progress, **options)


def test_a_run_is_worth_the_best_set_that_came_in_time():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        instance = qkpbench.Instance([1] * 500, np.arange(500), None, 1)
        count = int(rng.choice([1, 3, 400]))
        times = np.sort(rng.random(count) * 2)
        items = np.clip(np.sort(rng.integers(500, size=count)) + rng.integers(-5, 5, count), 0, 499)
        progress = Progress(instance, deadline=1)
        for seconds, item in zip(times[:-1], items[:-1], strict=True):
            progress.note(seconds, [item])
        progress.check_noted()
        found = settle(Run(seconds=times[-1], returned_items=[items[-1]]), progress)
        held = max(items[times <= 1], default=None)
        assert (found.best and found.best.value) == held
        assert found.status == ("timeout" if held is None else "feasible")
        assert max(each.value for each in (found.best, found.late) if each) == items.max()
        assert all(point.seconds <= 1 for point in found.points)


def test_a_late_proof_and_late_samples_count_for_nothing():
    proof = Run(seconds=2, returned_items=[2], upper_bound=30, details={"guaranteed": True})
    found = settled([(0.5, [2])], proof, is_built_in=True)
    assert (found.status, found.best.value, found.upper_bound, found.details) == ("feasible", 30, None, {})
    found = settled([(0.5, [0])], Run(seconds=2, samples=read_samples([[0, 0, 1]], None, 3)))
    assert (found.best.value, found.late.value, found.samples, found.tally) == (10, 30, None, None)


def test_a_late_repair_leaves_the_set_as_it_was(monkeypatch):
    monkeypatch.setattr(runner, "repair", lambda bits, instance: (np.array([[False, False, True]]), 5))
    found = settled([], Run(seconds=0.5, returned_items=[0]), is_repaired=True)
    assert (found.best.value, found.late.value, found.seconds) == (10, 30, 5.5)


def test_a_late_set_is_shown_beside_the_value():
    row = row_of("improves_late", time_limit=1)
    assert (row["status"], row["value"], row["late_value"], row["ratio_lower"]) == ("feasible", 10, 30, 3)
    assert (row["overran"], row["stopped_by"]) == (True, "clock")


@pytest.mark.parametrize("name", ["late", "declines_late", "lazy"])
def test_a_run_with_nothing_in_time_is_a_timeout(name):
    row = row_of(name, time_limit=0.01)
    assert (row["status"], row["value"], row["overran"]) == ("timeout", None, True)


def test_a_late_set_serves_the_best_known_value(monkeypatch):
    nothing = reference.weak_reference(THREE)._replace(items=[])
    monkeypatch.setattr(reference, "compute_reference", lambda instance, effort: nothing)
    row = row_of("late", time_limit=0.01)
    assert (row["value"], row["best_known"], row["best_known_source"]) == (None, 30, "late")


def test_a_built_in_solver_is_held_to_its_limit(monkeypatch):
    monkeypatch.setattr(fair, "deadline_of", lambda time_limit: 0)
    (row,), _ = run("greedy")
    assert (row["status"], row["late_value"]) == ("timeout", 30)


def test_solve_takes_a_late_set_and_a_hunt_does_not(monkeypatch):
    assert qkpbench.solve(THREE, "mine.py:late", time_limit=0.01).value == 30
    monkeypatch.setattr(fair, "deadline_of", lambda time_limit: 0)
    assert qkpbench.hunt(lambda instance: [], n=2, evaluations=1).broke.kind == "hang"


def test_a_stored_run_that_counts_a_late_answer_is_redone(monkeypatch):
    solvers = {"solver": "mine.py:late", "time_limit": 0.01}, "mine.py:quick"
    with monkeypatch.context() as patch:
        patch.setattr(fair, "deadline_of", lambda time_limit: np.inf)
        run(*solvers)
    (late, _), new = run(*solvers)
    assert (late["status"], late["message"][:19], new) == ("timeout", "answered only after", 1)
    assert run(*solvers)[1] == 0


def test_compiling_is_on_no_clock_or_meter():
    row = row_of("compiles_long", time_limit=1, grace=0, memory_limit_mb=100)
    assert (row["status"], row["value"], row["overran"]) == ("feasible", 30, False)


def test_reading_an_answer_is_on_no_clock_or_meter(monkeypatch):
    def laborious(*arguments):
        ballast = b"x" * 2**27
        time.sleep(1.3)
        return ballast and read_samples(*arguments)

    monkeypatch.setattr("qkpbench.solvers.running.solver.read_samples", laborious)
    row = row_of("samples", time_limit=1, grace=0, memory_limit_mb=100)
    assert (row["status"], row["value"], row["overran"]) == ("feasible", 30, False)


def test_a_kernel_draws_from_the_runs_seed():
    for seed in (0, 7, 0):
        drawn = qkpbench.solve(THREE, "mine.py:draws", seed=seed).details["drawn"]
        assert drawn == np.random.RandomState(seed).random_sample()


@pytest.mark.parametrize(("name", "limit"), [("hangs_here", 1), ("crashes_here", 60)])
def test_the_log_has_the_stack(name, limit, monkeypatch):
    monkeypatch.setattr("qkpbench.own_code.isolation.STACK_SECONDS", 60)
    row = row_of(name, time_limit=limit, grace=0)
    assert f"in {name}" in Path("results/test", row["log"]).read_text()


def test_a_crash_under_solve_shows_its_traceback(capfd):
    with interactive_runner(prepare("mine.py:raises_here", {}), None, isolate=True) as watched:
        assert watched.run(THREE, 0).status == "error"
    assert "in raises_here" in capfd.readouterr().err


@on_linux
@on_two_cores
def test_a_run_and_its_children_get_the_cores_of_its_entry(monkeypatch):
    monkeypatch.setattr("numba.np.ufunc.parallel.NUM_THREADS", 1)  # as in a job
    allowed = os.sched_getaffinity(0)
    rows, _ = run({"solver": "mine.py:counts_cores", "cores": [1, 2]})
    assert [(row["solver.cores"], row["detail.own"], row["detail.child"]) for row in rows] == [
        (1, 1, 1),
        (2, 2, 2),
    ]
    assert (rows[1]["detail.numba"], os.sched_getaffinity(0)) == (2, allowed)
    assert run("mine.py:counts_cores")[1] == 0


def test_more_cores_than_the_machine_has_are_refused():
    with pytest.raises(qkpbench.InputError, match="`cores` is 9999, but this machine has only"):
        run({"solver": "greedy", "cores": 9999})


def test_a_job_reserves_the_cores_of_its_runs():
    plan = plan_of(config(solvers=["greedy", {"solver": "mine.py:quick", "cores": 4}, "taylor"]))
    batches = [plan.batch(number) for number in range(len(plan.batches))]
    solvers = [[task.solver for task in batch if task.solver] for batch in batches]
    assert solvers == [["greedy", "taylor"], ["quick[cores=4]"]]
    assert [batch_resources(plan, batch).cores for batch in batches] == [1, 4]


@on_linux
@on_two_cores
def test_jobs_side_by_side_claim_different_cores(monkeypatch, tmp_path):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr(cores._libc, "sched_getcpu", lambda: 0, raising=False)

    def claim():
        with claimed_cores(1) as claimed:
            return list(claimed)

    with claimed_cores(1) as ours:
        assert ours.isdisjoint(isolated(claim).reply)
    assert isolated(claim).reply == list(ours)


@pytest.mark.parametrize(
    ("waited", "idle", "used", "count", "lost"),
    [
        (5, 0, 5, 1, 5),  # another process took half of its core
        (10, 0, 10, 2, 5),  # the same, on each of two cores
        (1, 0, 9, 1, 0),  # too little
        (0, 9, 1, 1, 0),  # it slept
        (0, 0, 1, 1, 0),  # it slept, and another process used its core meanwhile
        (70, 0, 10, 1, 0),  # it started eight busy processes
        (35, 5, 5, 1, 0),  # the same, and then it slept
    ],
)
def test_only_waiting_for_other_processes_is_starving(waited, idle, used, count, lost, monkeypatch):
    monkeypatch.setattr(cores, "STARVED_SECONDS", 0.03)
    last = Counters(clock=110, waited=1 + waited, idle=50 + idle, used=2 + used)
    assert lost_seconds(Counters(clock=100, waited=1, idle=50, used=2), last, count) == lost


@on_linux
@pytest.mark.skipif(not Path("/proc/self/schedstat").exists(), reason="this kernel does not count waiting")
def test_a_run_beside_busy_processes_is_seen_to_starve(monkeypatch):
    """More load can only make this surer."""
    monkeypatch.setattr(cores, "STARVED_SECONDS", 0.03)
    monkeypatch.setattr(fair, "TRIES", 1)
    Path("mine.py").write_text("def spins(instance):\n    while True: pass\n")
    core, allowed = min(os.sched_getaffinity(0)), os.sched_getaffinity(0)
    os.sched_setaffinity(0, {core})
    # The system shares a core out among sessions first, and the worker has one of its own.
    rivals = [subprocess.Popen(["sh", "-c", "while :; do :; done"], start_new_session=True) for _ in range(2)]
    try:
        with fair.FairRunner(prepare("mine.py:spins", {}), 1, grace=0) as tied:
            assert tied.run(THREE, 0).starved
    finally:
        os.sched_setaffinity(0, allowed)
        for rival in rivals:
            rival.kill()
            rival.wait()


@pytest.fixture
def starving(monkeypatch):
    """Feed the seconds that each try loses, and whether the machine is busy without the solver."""

    def feed(losses, is_busy=True):
        remaining = iter(losses)
        monkeypatch.setattr(fair, "FAR_FROM_LIMIT", 0)
        monkeypatch.setattr(cores.StarvationWatch, "lost_seconds", lambda self: next(remaining))
        monkeypatch.setattr(fair, "is_any_busy", lambda cores: is_busy)

    return feed


def test_a_starved_run_is_redone(starving):
    starving([1, 0])
    assert (row_of("quick")["status"], Path("calls.log").read_text()) == ("feasible", "..")


def test_a_run_that_stays_starved_is_skipped_until_the_next_start(starving):
    starving([1, 1, 1, 0])
    row = row_of("quick")
    assert (row["status"], row["seconds"], row["message"]) == ("skipped", None, fair.STARVED)
    assert (row_of("quick")["status"], Path("calls.log").read_text()) == ("feasible", "....")


def test_a_solver_cannot_starve_itself_out_of_the_comparison(starving):
    starving([1, 1, 1], is_busy=False)
    assert row_of("raises_here")["status"] == "error"


def test_a_run_far_from_its_limit_only_has_its_waiting_taken_off(starving, monkeypatch):
    starving([1000])
    monkeypatch.setattr(fair, "FAR_FROM_LIMIT", 1)
    row = row_of("quick")
    assert (row["value"], row["seconds"], row["seconds_to_best"]) == (10, 0, 0)


def answers(*lines):
    Path("a.jsonl").write_text("\n".join(json.dumps({"digest": THREE.digest} | line) for line in lines))
    return run({"answers": "a.jsonl"})[0]


@pytest.mark.parametrize("further", [{}, {"count": 1}])
def test_two_runs_with_one_seed_are_refused(further):
    with pytest.raises(qkpbench.InputError, match=r"line 2: .* the seed 5 already, in a.jsonl, line 1"):
        answers({"items": [0], "seed": 5}, {"items": [0], "seed": 5} | further)


def test_samples_have_a_time_only_if_each_has_one():
    timed = {"items": [0], "count": 1, "seconds": 2}
    assert [row["seconds"] for row in answers(timed, timed)] == [4]
    assert [row["seconds"] for row in answers(timed, timed | {"seconds": None})] == [None]
