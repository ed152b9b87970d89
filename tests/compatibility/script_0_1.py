"""Uses each function, argument, command and flag of release 0.1, and passes under that release."""

import contextlib
import io
import json
import pickle
import sys

import networkx as nx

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


instance = qkpbench.Instance.from_pairs([2, 3, 4], [0, 1], [1, 2], [5, 9], 5, profits=[1, 0, 2], name="small")
assert (instance.n, instance.edges, instance.capacity, instance.integral) == (3, 2, 5, True)
assert qkpbench.Instance(instance.weights, instance.profits, instance.pairs, 5) == instance
assert qkpbench.Instance.from_networkx(instance.to_networkx()) == pickle.loads(pickle.dumps(instance))
matrix = instance.to_matrix(convention="upper")
assert qkpbench.Instance.from_matrix(matrix, instance.weights, 5, convention="upper") == instance
assert qkpbench.Instance.from_networkx(nx.path_graph(3), capacity=2).edges == 2
assert tuple(qkpbench.evaluate(instance, [1, 0])[1:]) == (6, 5, True)
assert qkpbench.upper_bound(instance, time_limit=1) == 6

qkpbench.write([instance, instance.with_capacity(7)], "two.txt", format="edge_list")
assert [each.capacity for each in qkpbench.read_all("two.txt", format="edge_list")] == [5, 7]
assert qkpbench.read("two.txt", capacity=5, format=None).digest == instance.digest

for solver, params in {
    "taylor": {"dks": "fkp", "epsilon": 0.2, "fill": True, "budget": 10**6},
    "greedy": {},
    "breakpoints": {"budget": 10**6},
    "tabu": {"budget": 10**6},
    "branch_and_bound": {"budget": 10**7, "tabu_share": 0.2},
    "highs": {"linearisation": "rlt", "warm_start": False, "budget": 99, "max_solves": 9, "max_pairs": 99},
}.items():
    solution = qkpbench.solve(instance, solver=solver, seed=1, time_limit=30, **params)
    assert isinstance(solution, qkpbench.Solution)
    assert (solution.items, solution.value, solution.weight, solution.message) == ((0, 1), 6, 5, ""), solver
    assert solution.status in ("optimal", "feasible") and solution.stopped_by in ("done", "budget")
    assert solution.seconds >= 0 and (solution.upper_bound or 6) >= 6 and solution.item_names is None
    assert solution.guaranteed is (True if solver == "taylor" else None)
assert qkpbench.solve(instance, "tabu").details.keys() >= {"seconds_to_best", "work"}
assert issubclass(qkpbench.InputError, ValueError) and issubclass(qkpbench.ContradictionError, RuntimeError)
assert issubclass(qkpbench.Skip, Exception)

command("generate random --param n=9 --param density=0.5 --seed 3 --output g.txt --format soutif")
assert qkpbench.read("g.txt") == qkpbench.generate("random", n=9, density=0.5, seed=3)
command("convert two.txt one.csv --format csv --capacity 5 --input-format edge_list")
line = command("solve one.csv --solver taylor --param dks=degree --seed 1 --time-limit 9 --json")
fields = "instance solver n capacity value weight items status upper_bound seconds stopped_by message"
assert json.loads(line).keys() >= {*fields.split(), "digest", "details", "branch", "guaranteed"}
assert command("verify one.csv 0,1") == "valid: value 6, weight 5, capacity 5\n"
assert "1. Prune" in command("solve two.txt --capacity 5 --solver taylor --explain")
assert json.loads(command("bound one.csv --time-limit 1 --json"))["upper_bound"] == 6
assert "breakpoints" in command("list")
assert "snakemake" in command("init folder")
