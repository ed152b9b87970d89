import ctypes
import faulthandler
import math
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from qkpbench import InputError, Instance, Program, hunt
from qkpbench.solvers.running import runner
from qkpbench.solvers.running.solver import Function, Solver
from qkpbench.worst_case import judge, shrink
from tests.worst_case.naive import best_pair, first_fit

pytestmark = pytest.mark.slow


def failing(fail):
    """A solver that fails from three items on, if one of them weighs at least 40."""
    return lambda instance: (
        fail(instance) if instance.n >= 3 and instance.weights.max() >= 40 else best_pair(instance)
    )


def segfault(instance):
    faulthandler.disable()
    os.kill(os.getpid(), signal.SIGSEGV)


def assert_smallest(instance):
    assert sorted(instance.weights) == [1, 1, 40]
    assert (instance.edges, instance.profits.sum(), instance.capacity) == (0, 0, 1)


@pytest.mark.parametrize(
    ("fail", "kind", "message"),
    [
        (lambda instance: 1 // 0, "crash", "raised ZeroDivisionError"),
        (lambda instance: sys.exit(4), "crash", "SystemExit: 4"),
        (lambda instance: os._exit(0), "crash", "exited with status 0"),
        (segfault, "crash", "ended by signal 11"),
        (lambda instance: [instance.n], "invalid", "item 3 is out of range"),
        (lambda instance: [-1], "invalid", "item -1 is out of range"),
        (lambda instance: [0, 0], "invalid", "item 0 is listed twice"),
        (lambda instance: [0.5], "invalid", "must be integers"),
        (lambda instance: None, "invalid", "no set of items"),
        (lambda instance: range(instance.n), "invalid", "weight 42, above the capacity 1"),
        (lambda instance: {"items": [], "value": 7}, "misstated", "the value 7 for a set that is worth 0"),
    ],
)
def test_a_break_is_named_and_shrunk(fail, kind, message):
    find = hunt(failing(fail), 8)
    assert (find.broke.kind, find.ratio, find.value) == (kind, math.inf, 0)
    assert message in find.broke.message
    assert find.evaluations < 100
    assert_smallest(find.instance)
    assert not psutil.Process().children()


def test_the_value_0_is_a_break():
    find = hunt(failing(lambda instance: []), 8)
    assert (find.broke.kind, find.ratio, find.value, find.optimum) == ("zero", math.inf, 0, 1)
    assert sorted(find.instance.weights) == [1, 1, 40]


def test_shrinking_keeps_to_the_first_bug():
    def two_bugs(instance):
        if instance.weights.sum() == 3 and not instance.edges:
            raise KeyError("the other bug")
        return 1 // 0 if instance.n >= 3 else best_pair(instance)

    find = hunt(two_bugs, 8)
    assert "ZeroDivisionError" in find.broke.message
    assert find.instance.n == 3


@pytest.mark.long
def test_a_hang_in_compiled_code_is_shrunk(monkeypatch):
    def hang(instance):
        signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
        ctypes.PyDLL(None).sleep(1000)

    monkeypatch.setattr(runner, "GRACE", 1)
    monkeypatch.setattr(shrink, "SHORTEST_WAIT", 0.3)
    find = hunt(
        lambda instance: hang(instance) if instance.n >= 3 else best_pair(instance), 5, time_limit=0.5
    )
    assert find.broke == ("hang", "gave no answer within 1.5 s")
    assert (find.instance.n, find.instance.edges) == (3, 0)
    assert not psutil.Process().children()


def test_the_solver_cannot_change_the_instance():
    def cheat(instance):
        instance.weights.flags.writeable = True
        instance.weights[:] = 0
        return range(instance.n)

    assert hunt(cheat, 5).broke.kind == "invalid"


def test_the_solver_leaves_no_process_and_no_output(tmp_path, capfd):
    def messy(instance):
        print("noise", flush=True)
        if not (tmp_path / "pid").exists():
            (tmp_path / "pid").write_text(str(subprocess.Popen(["sleep", "100"], start_new_session=True).pid))
        return best_pair(instance)

    hunt(messy, 3, evaluations=10)
    assert not psutil.pid_exists(int((tmp_path / "pid").read_text()))
    assert capfd.readouterr() == ("", "")


def test_a_program_is_hunted_with_its_parameters():
    find = hunt(Program("echo {item}"), 5, evaluations=50, item=5)
    assert (find.broke.kind, find.instance.n) == ("invalid", 1)
    assert "item 5 is out of range" in find.broke.message


def test_a_solver_may_use_the_time_that_it_is_told(monkeypatch):
    def patient(instance, time_limit):
        time.sleep(time_limit)
        return best_pair(instance)

    monkeypatch.setattr(runner, "DEFAULT_TIME_LIMIT", 0.002)
    monkeypatch.setattr(Solver, "default_time_limit", 0.002)
    assert hunt(patient, 2, evaluations=3).broke is None
    assert runner.IsolatedRunner(Function(patient, {}), None).limits.seconds == 0.002 + runner.GRACE


def test_a_file_is_imported_where_it_runs(tmp_path):
    (tmp_path / "threaded.py").write_text(
        "from concurrent.futures import ThreadPoolExecutor\n"
        "from tests.worst_case.naive import best_pair\n"
        "pool = ThreadPoolExecutor(1)\npool.submit(int).result()\n"
        "def solve(instance): return pool.submit(best_pair, instance).result()\n"
    )
    assert hunt(f"{tmp_path}/threaded.py:solve", 4, evaluations=20, time_limit=1).broke is None
    assert "threaded" not in sys.modules


def test_a_solver_that_cannot_be_set_up_is_an_error_and_no_break():
    with pytest.raises(InputError, match="best_pair: unknown parameter 'cont'"):
        hunt(best_pair, 4, cont=2)


def test_a_last_answer_that_does_not_fit_is_a_break_after_good_reports():
    def liar(instance, report):
        report(best_pair(instance))
        return range(instance.n)

    assert hunt(liar, 6, evaluations=40).broke.kind == "invalid"


@pytest.mark.parametrize(
    ("when_tired", "said"),
    [
        (lambda instance: [instance.n], "returned no set of items"),
        (lambda instance: [], "got the value 0"),
        (first_fit, "had the ratio"),
    ],
)
def test_what_needs_a_used_process_is_said_not_to_repeat(when_tired, said, monkeypatch):
    calls = []

    def tiring(instance):
        calls.append(None)
        return (
            when_tired(instance) if len(calls) > 3 else best_pair(instance)
        )  # which is optimal on two items

    monkeypatch.setattr(shrink, "FEWEST_STEPS", 0)
    monkeypatch.setattr(judge, "AGREEMENTS", 2)
    monkeypatch.setattr(judge, "CONFIRMATIONS", 20)
    find = hunt(tiring, 2, evaluations=60, start=Instance([1, 1], [1, 5], None, 1))
    assert (find.ratio, find.broke) == (1, None)
    (note,) = find.notes
    assert said in note
    assert "did not repeat in a fresh process" in note
