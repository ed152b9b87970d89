"""`solve` with a user's function. Item i is worth 10 (i + 1), and one fits."""

import json
import random
import sys

import numpy as np
import pytest

import qkpbench
from qkpbench.cli import main
from qkpbench.solvers.running.printed import read_output

THREE = qkpbench.Instance([1, 1, 1], [10, 20, 30], None, 1)


def test_a_function_gets_what_it_declares():
    def pick(instance, seed, time_limit, shift):
        return {"items": [seed + shift], "upper_bound": 30, "details": {"limit": time_limit}}

    solution = qkpbench.solve(THREE, pick, seed=1, time_limit=2, shift=1)
    assert (solution.value, solution.details) == (30, {"limit": 2})
    assert (solution.upper_bound, solution.status) == (30, "feasible")  # its own bound proves nothing


def test_the_best_reported_set_counts():
    def wanders(instance, report):
        for items in ([2], [0, 1], [1]):
            report(items)
        return [0]

    solution = qkpbench.solve(THREE, wanders)
    assert (solution.items, solution.message) == ((2,), "sets dropped as unreadable or too heavy: 1")


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ([0, 1], "above the capacity"),
        ({"item": [0]}, "did you mean 'items'"),
        (None, "expected item indices"),
    ],
)
def test_a_bad_answer_is_the_users_error(returned, message):
    with pytest.raises(qkpbench.InputError, match=message):
        qkpbench.solve(THREE, lambda instance: returned)


def test_a_file_is_read_again_after_an_edit(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    for item in (0, 2):
        (tmp_path / "edited.py").write_text(f"def pick(instance): return [{item}]" + " " * item)
        assert qkpbench.solve(THREE, f"{tmp_path}/edited.py:pick").items == (item,)


def test_from_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    qkpbench.write(THREE, "i.txt")
    (tmp_path / "typed.py").write_text(
        "def pick(instance, item):\n    print('noise')\n    return [2 // item]\n"
    )
    for item, status in ((2, 0), (0, 2)):
        words = f"qkpbench solve i.txt --solver typed.py:pick --param item={item} --json"
        monkeypatch.setattr(sys, "argv", words.split())
        with pytest.raises(SystemExit, match=str(status)):
            main()
    printed = capsys.readouterr()
    assert json.loads(printed.out)["value"] == 20
    assert printed.err.endswith("by zero (typed.py, line 3)\n")


def test_a_skipped_solution_stays_skipped():
    skipped = qkpbench.Solution((), 0, 0, "skipped", message="too large")
    assert qkpbench.solve(THREE, lambda instance: skipped) == skipped


def test_the_global_generators_follow_the_seed_and_then_go_on_as_before():
    def draws(instance):
        return {"items": [], "details": {"drawn": [random.random(), np.random.rand()]}}  # noqa: NPY002

    random.seed(99)
    expected = random.Random(99).random()
    first, again, other = (qkpbench.solve(THREE, draws, seed=seed).details["drawn"] for seed in (1, 1, 2))
    assert first == again
    assert first[0] != other[0] and first[1] != other[1]
    assert random.random() == expected


def test_an_exception_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        qkpbench.solve(THREE, lambda instance: 1 / 0)


@pytest.mark.parametrize(
    ("profit", "stated", "agrees"),
    [
        (2**60 + 1, 2**60 + 1, True),
        (2**60 + 1, float(2**60), False),
        (2**31, -(2**31), False),
        (30, 30.0, True),
        (30, float("nan"), False),
        (1234.5678, 1234.57, True),
        (1234.5678, 1234.7, False),
        (0.5, 10**400, False),
    ],
)
def test_a_stated_value_is_compared_and_never_used(profit, stated, agrees, recwarn):
    instance = qkpbench.Instance([1], [profit], None, 1)
    solution = qkpbench.solve(instance, lambda instance: {"items": [0], "value": stated})
    assert (solution.value, solution.status) == (profit, "feasible")
    assert [each.category for each in recwarn] == ([] if agrees else [qkpbench.InputWarning])


@pytest.mark.parametrize(
    ("output", "items", "stated"),
    [
        ("x\n1 2\n", [1, 2], None),
        ("[1, 2]\r\n\r\n", [1, 2], None),
        ("\n", [], None),
        ("value: 5\r\nValue: -7\r\n2\r\n", [2], -7),
        ("value: 1.5e3\nvalue: unknown\nvalue: 3 so far\n2", [2], 1500),
        ("value: 0\n\n", [], 0),
    ],
)
def test_the_last_lines_of_a_program(output, items, stated):
    answer = read_output(output)
    assert (answer.items, answer.stated_value) == (items, stated)


@pytest.mark.parametrize(
    "output", ["", "1 2\ndone\n", "1.5\n", "1 2\nvalue: 3\n", "1 2\nDone.\n\n", "1\nvalue: 3\n\n"]
)
def test_output_that_is_no_answer(output):
    with pytest.raises(qkpbench.InputError):
        read_output(output)


def test_a_program_gets_its_format_and_declines_what_that_cannot_hold():
    program = qkpbench.Program(
        ["sh", "-c", 'case "$0" in *.csv) echo 2;; *) echo 0;; esac', "{instance}"], "csv"
    )
    assert qkpbench.solve(THREE, program).items == (2,)
    large = qkpbench.Instance([1] * 10**5, None, None, 1)
    assert qkpbench.solve(large, qkpbench.Program("echo 0", format="soutif")).status == "skipped"
