"""A function and a program go through `solve`, the command line, `show`, a hunt and a study, and fare alike.

Each behaviour is the same on every instance, so the hunt's find is where the other four are tried.
"""

import json
import shlex
import sys
import warnings
from pathlib import Path

import pytest

import qkpbench
from qkpbench.cli import main
from qkpbench.solvers.running import runner
from qkpbench.worst_case import shrink
from tests.experiment.studies import run_here

FUNCTION = """
import os, time, numpy as np, qkpbench

def mine(instance, seed, time_limit, report, mode, shift):
    fitting = np.flatnonzero(instance.weights <= instance.capacity)
    assert np.random.rand() == np.random.RandomState(seed).rand() and time_limit == 0.25
    good = fitting[[(seed + shift) % len(fitting)]] if len(fitting) else []
    if mode == "dropped": report(good)
    if mode == "exits": os._exit(3)
    if mode == "hangs": time.sleep(600)
    if mode == "raises": raise KeyError("oops")
    if mode == "misstated": return {"items": good, "value": -1}
    return good if mode == "good" else [0, 0]
"""
PROGRAM = """
test "$3" = 0.25 || exit 9
good=$(tail -n 2 "$1" | awk -v pick=$(($2 + $5)) 'NR == 1 {n = split($0, weight)}
  NR == 2 {for (i = 1; i <= n; i++) if (weight[i] <= $1) fit[count++] = i - 1}
  END {print count ? fit[pick % count] : "[]"}')
case $4 in
  dropped) echo "improved: $good";;
  exits) exit 3;;
  hangs) sleep 600;;
  misstated) echo "value: -1";;
esac
case $4 in good|misstated) echo "$good";; *) echo 0 0;; esac
"""
COMMAND = "sh mine.sh {instance} {seed} {time_limit} {mode} {shift}"
TWICE = "returned no set of items: "
# The status, the start of the message, and the break that a hunt makes of it.
EXPECTED = {
    "good": ("feasible", "", None),
    "misstated": ("feasible", "stated the value -1 for a set that is worth ", "misstated"),
    "dropped": (
        "feasible",
        f"the last answer was dropped, and the best reported set counts: it {TWICE}",
        "invalid",
    ),
    "invalid": ("invalid", TWICE, "invalid"),
    "raises": ("error", "raised KeyError: 'oops' (mine.py, line 11)", "crash"),
    "exits": ("error", "exited with status 3", "crash"),
    "hangs": ("timeout", "gave no answer within 0.75 s", "hang"),
}
CASES = [(kind, mode) for kind in ("function", "program") for mode in EXPECTED]
CASES.remove(("program", "raises"))
CASES = [pytest.param(*case, marks=pytest.mark.long) if case[1] == "hangs" else case for case in CASES]


@pytest.fixture
def cli(in_empty_folder, monkeypatch, capsys):
    def call(*words):
        monkeypatch.setattr(sys, "argv", ["qkpbench", *map(str, words)])
        with pytest.raises(SystemExit):
            main()
        return capsys.readouterr()

    return call


@pytest.mark.filterwarnings("always::qkpbench.InputWarning")
@pytest.mark.parametrize(("kind", "mode"), CASES)
def test_all_five_entry_points_agree(kind, mode, cli, monkeypatch):
    monkeypatch.setattr(runner, "GRACE", 0.5)
    monkeypatch.setattr(shrink, "FEWEST_STEPS", 0)
    Path("mine.py").write_text(FUNCTION)
    Path("mine.sh").write_text(PROGRAM)
    solver = "mine.py:mine" if kind == "function" else qkpbench.Program(COMMAND)
    entry = {"solver": solver} if kind == "function" else {"command": COMMAND}
    params = {"mode": mode, "shift": 1}
    options = [f"--{key}={value}" for key, value in entry.items()]
    options += shlex.split(f"--param mode={mode} --param shift=1 --time-limit 0.25")
    status, message, broke = EXPECTED[mode]

    hunted = json.loads(
        cli("hunt", *options, "--n", 5, "--evaluations", 1, "--seed", 1, "--output", "i.txt", "--json").out
    )
    instance, seed = qkpbench.read("i.txt"), hunted["solver_seed"]
    (row,), _ = run_here(
        instances=[{"files": "i.txt"}],
        solvers=[entry | params | {"repeats": [seed]}],
        time_limit=0.25,
        grace=0.5,
    )
    assert (row["status"], row["message"][: len(message)]) == (status, message)
    assert row["stated_value"] == (-1 if mode == "misstated" else None)
    # A hunt's words for a dropped answer are those of the answer itself.
    said = row["message"].rpartition("counts: it ")[2]
    assert (hunted["broke"], hunted["message"]) == (broke, said)

    shown = cli("show", "i.txt", *options, "--seed", seed).out
    solved = cli("solve", "i.txt", *options, "--seed", seed, "--json")
    assert not message or f": {status}: {row['message']}\n" in shown
    assert not message or solved.err.endswith(f": {row['message']}\n")
    if status != "feasible":
        if kind == "program" or mode == "invalid":  # `solve` calls a function in this very process
            with pytest.raises(qkpbench.InputError) as caught:
                qkpbench.solve(instance, solver, seed=seed, time_limit=0.25, **params)
            assert str(caught.value).endswith(f": {row['message']}")
        return

    items = json.loads(Path("results/test/solutions.jsonl").read_text())["items"]
    with warnings.catch_warnings(record=True) as warned:
        solution = qkpbench.solve(instance, solver, seed=seed, time_limit=0.25, **params)
    line = json.loads(solved.out)
    assert (list(solution.items), solution.status, solution.message) == (items, status, row["message"])
    assert (line["items"], line["status"], line["message"]) == (items, status, row["message"])
    assert [str(each.message).partition(": ")[2] for each in warned] == ([row["message"]] if message else [])
    assert f"; items {items[0]}\n" in shown.partition("optimum")[2].partition("\n")[2]
    assert mode == "dropped" or hunted["items"] == items
    assert not message or row["message"] in Path("results/test/.qkpbench/view.json").read_text()
