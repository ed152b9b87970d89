"""Uses what release 0.2 added, and passes under that release. It runs in that release's study folder."""

import contextlib
import io
import json
import sys
import warnings
from pathlib import Path

import qkpbench
from qkpbench.cli import main


def command(line):
    sys.argv = ["qkpbench", *line.split()]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        try:
            main()
        except SystemExit as ending:
            assert not ending.code, line
    return printed.getvalue()


instance = qkpbench.Instance.from_pairs([2, 3, 4], [0, 1], [1, 2], [5, 9], 5, profits=[1, 0, 2])
calls = []


def mine(instance, seed, time_limit, report, item=0):
    calls.append((seed, time_limit))
    report([item])
    report([0, 1, 2])
    return {"items": [0], "upper_bound": 99, "details": {"steps": 3}}


def declines(instance):
    raise qkpbench.Skip("not this one")


solution = qkpbench.solve(instance, mine, seed=4, item=2)
assert (solution.items, solution.value, solution.status, calls) == ((2,), 2, "feasible", [(4, 60)])
assert (solution.upper_bound, solution.details) == (99, {"steps": 3})
assert qkpbench.solve(instance, declines).status == "skipped"
assert qkpbench.solve(instance, "mine.py:first").items == (0,)
for function, error in ((lambda instance: [7], qkpbench.InputError), (lambda instance: {}[0], KeyError)):
    with contextlib.suppress(error):
        qkpbench.solve(instance, function)
        raise AssertionError(error)
assert qkpbench.solve(instance, "taylor", refined=True).value == qkpbench.solve(instance, "hybrid").value == 6
assert qkpbench.solve(instance, "taylor", dks=lambda adjacency, k: range(k), alpha=1).trace.explain()
assert issubclass(qkpbench.InputWarning, UserWarning)
warnings.simplefilter("error", qkpbench.InputWarning)

find = qkpbench.hunt(solver="greedy", n=5, evaluations=200, max_weight=9, max_profit=9, time_limit=9, seed=1)
assert find.ratio == find.optimum / find.value > 1 and find.proved and not (find.broke or find.varies)
assert qkpbench.evaluate(find.instance, find.optimum_items).value == find.optimum
assert qkpbench.solve(find.instance, "greedy", seed=find.solver_seed).items == find.items
assert find.evaluations == 200 and find.checks and not find.interrupted
kind, message = qkpbench.hunt(lambda instance: 1 // 0, 3).broke
assert kind == "crash" and message.startswith("raised ZeroDivisionError")

results = qkpbench.load("results")
old = results["old"]
assert set(results) == {"old", "worst"} and len(old.summary) and len(old.progress)
assert old.instance(old.runs["digest"][0]).n == 8

line = command("hunt --solver mine.py:first --n 3 --evaluations 9 --max-weight 5 --output find.txt --json")
fields = (
    "solver n ratio value optimum evaluations checks proved varies interrupted broke message items digest"
)
assert json.loads(line).keys() >= {
    *fields.split(),
    "optimum_items",
    "solver_seed",
    "max_weight",
    "max_profit",
}
assert "greedy: value" in command("show find.txt --solver greedy --solver taylor --param taylor.fill=true")
assert json.loads(command("solve three.txt --solver mine.py:first --json"))["solver"] == "mine.py:first"
command("convert three.txt three.qubo --format qubo")
assert "Wrote" in command("export config/config.yaml exported --format soutif")
assert Path("exported/index.csv").exists() and command("--version").startswith("qkpbench ")
