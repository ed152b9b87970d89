"""Hunts against another solver, within a class, and from a start."""

import json
import os
import shlex
from pathlib import Path
from random import Random

import networkx as nx
import numpy as np
import pytest

import qkpbench
from qkpbench import InputError, Instance, Program, hunt, solve
from qkpbench.own_code import isolation
from qkpbench.worst_case import shrink
from tests.cli.test_hunt_and_show import cli  # noqa: F401
from tests.experiment.studies import config, plan_of, run_here, run_whole
from tests.support import enumerate_optimum
from tests.worst_case.naive import best_pair, first_fit

pytestmark = pytest.mark.slow

MINE = """
def first(instance, count=1):
    return (-instance.profits).argsort(kind="stable")[: min(count, instance.capacity)]

def has_three(instance):
    return instance.n == int(open("size.txt").read())
"""


@pytest.fixture(autouse=True)
def short_shrinking(monkeypatch):
    monkeypatch.setattr(shrink, "FEWEST_STEPS", 30)


def test_the_ratio_against_a_solver_is_not_that_to_the_optimum():
    find = hunt(best_pair, 6, evaluations=100, max_profit=9, against=first_fit)
    own, other = (solve(find.instance, each).value for each in (best_pair, first_fit))
    assert (find.value, find.against_value, find.optimum) == (own, other, enumerate_optimum(find.instance))
    assert find.ratio == other / own > 1


def test_a_solver_never_loses_to_itself():
    find = hunt(first_fit, 6, evaluations=40, against=first_fit)
    assert (find.ratio, find.found) == (1, False)
    assert hunt(lambda instance: [], 3, evaluations=9, against=lambda instance: []).broke is None


def test_the_other_solvers_luck_is_averaged():
    def half_the_time(instance, seed, share):
        return best_pair(instance) if Random(seed).random() < share else []

    find = hunt(best_pair, 2, evaluations=30, max_profit=9, against=(half_the_time, {"share": 0.5}))
    assert (find.varies, find.found) == (True, False)
    assert find.ratio == find.against_value / find.value == pytest.approx(0.5, abs=0.15)


def test_the_other_solvers_failure_is_no_break(monkeypatch):
    def dies_on_three(instance):
        return os._exit(1) if instance.n == 3 else first_fit(instance)

    # As in a study's job, where a worker has no keeper of its own.
    monkeypatch.setattr(isolation, "_adopting_pid", os.getpid())
    find = hunt(best_pair, 5, evaluations=20, max_profit=9, against=dies_on_three)
    assert find.broke is None
    assert "dies_on_three exited with status 1" in find.notes[0]
    with pytest.raises(
        InputError, match=r"no instance got an answer from both solvers: .* ZeroDivisionError"
    ):
        hunt(best_pair, 5, evaluations=5, against=lambda instance: 1 // 0)


def is_dks(instance):
    return set(instance.weights) == {1} and set(instance.pairs.data) <= {1} and not instance.profits.any()


def is_bipartite(instance):
    return nx.is_bipartite(instance.to_networkx())


def has_four(instance):
    return instance.n == 4


@pytest.mark.parametrize(
    ("within", "test"), [("dks", is_dks), ("bipartite", is_bipartite), (has_four, has_four)]
)
def test_the_solver_sees_only_its_class(within, test):
    def strict(instance):
        assert test(instance)
        return best_pair(instance)

    find = hunt(strict, 6, evaluations=120, max_profit=9, within=within)
    assert find.broke is None
    assert test(find.instance)
    assert 1 < find.ratio <= {"dks": 15, "bipartite": 9, has_four: 6}[within]


def test_a_hunt_is_never_below_its_start():
    clique = Instance([1] * 14, None, 1 - np.eye(14), capacity=99)
    find = hunt(best_pair, 14, evaluations=1, start=clique)
    assert (find.ratio, find.instance.capacity) == (91, 14)


def test_a_start_is_improved():
    path = Instance.from_pairs([1] * 4, [0, 1, 2], [1, 2, 3], [1] * 3, 4)
    qkpbench.write(path, "path.txt")
    assert 3 < hunt(best_pair, 5, evaluations=100, start="path.txt", within="dks").ratio <= 10


def test_the_hunts_keywords_are_its_own_and_params_passes_any_name():
    def mine(instance, **options):
        assert options.keys() - {"seed", "time_limit"} == {"start", "n"}
        return best_pair(instance)

    find = hunt(mine, 2, evaluations=1, against=first_fit, params={"start": 3, "n": 4})
    assert (find.broke, find.against_value is None) == (None, False)
    assert (
        "item 7 is out" in hunt(Program("echo {start}"), 1, evaluations=1, params={"start": 7}).broke.message
    )


TRIANGLE = Instance([1, 1, 2], None, 5 * (1 - np.eye(3)), 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"against": "gredy"}, "against: unknown solver 'gredy'"),
        ({"against": 5}, "against: expected a solver"),
        ({"against": "absent.py:f"}, "against: .*no such file"),
        ({"within": "dsk"}, "within: unknown class 'dsk'; did you mean 'dks'"),
        ({"within": lambda instance: None}, "expected True or False, got None"),
        ({"within": lambda instance: 1 // 0}, "within: <lambda>: raised ZeroDivisionError"),
        ({"within": lambda instance: False}, "the test refused all 20 instances"),
        ({"within": has_four, "start": TRIANGLE}, "the test of `within` refuses it"),
        ({"within": "dks", "start": TRIANGLE}, "start: it is not within dks"),
        ({"within": "bipartite", "start": TRIANGLE}, "odd cycle"),
        ({"start": TRIANGLE, "n": 2}, "it has 3 items, and n is 2"),
        ({"start": TRIANGLE, "max_profit": 4}, "it has the profit 5, and max_profit is 4"),
        ({"start": Instance([0.5], [1], None, 1)}, "needs whole weights"),
        ({"start": 5}, "start: expected an instance or its file"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        hunt(best_pair, **{"n": 4, "evaluations": 2} | arguments)


def test_a_study_writes_the_find_that_its_command_makes(cli):  # noqa: F811
    Path("mine.py").write_text(MINE)
    Path("size.txt").write_text("3")
    qkpbench.write(Instance([1, 1, 1], [1, 1, 1], None, 3), "start.txt")
    scope = {"against": "two", "within": "mine.py:has_three", "start": "start.txt"}
    solvers = [
        {"label": "one", "solver": "mine.py:first"},
        {"label": "two", "solver": "mine.py:first", "count": 2},
    ]
    study = config(instances=[{"hunt": "one", "n": 4, "evaluations": 1} | scope], solvers=solvers)
    own, _ = run_whole(study)["test"].hunts.to_dict("records")
    assert own == own | scope | {"ratio_against": 2, "n": 3}
    made_by = json.loads(Path("results/test/best_solutions.jsonl").read_text())["made_by"]
    line = json.loads(cli(" ".join([*shlex.split(made_by)[1:], "--json"])).out)
    assert (line["ratio"], line["against"], line["against_value"]) == (2, "mine.py:first", 2 * line["value"])
    assert qkpbench.read(f"results/test/finds/{own['digest']}.txt") == qkpbench.read(shlex.split(made_by)[-1])
    assert "Ratio against" in Path("results/test/tables/hunts.md").read_text()

    # The test read this file, so the hunt is redone.
    Path("size.txt").write_text("4")
    with pytest.raises(InputError, match="the test of `within` refuses it"):
        run_whole(study)


def test_each_new_key_and_its_file_enter_the_hunts_key():
    def key(count=2, **scope):
        solvers = ["greedy", {"label": "two", "solver": "mine.py:first", "count": count}]
        return plan_of(config(instances=[{"hunt": "greedy", "n": 4} | scope], solvers=solvers)).cases[0].key

    Path("mine.py").write_text(MINE)
    Path("test.py").write_text(MINE)
    qkpbench.write(TRIANGLE, "start.txt")
    scopes = [{"against": "two"}, {"within": "test.py:has_three"}, {"start": "start.txt"}]
    keys = [key(), key(within="dks"), *(key(**scope) for scope in scopes)]
    assert key(against=None, within=None, start=None) == keys[0]
    Path("test.py").write_text(f"{MINE}\n# edited")
    qkpbench.write(TRIANGLE.with_capacity(2), "start.txt")
    keys += [key(3, **scope) for scope in scopes]
    assert len(set(keys)) == len(keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"against": "tabu"}, "against: unknown label of a solver 'tabu'"),
        ({"within": "planar"}, "within: unknown class 'planar'"),
        ({"within": "absent.py:test"}, "no such file"),
        ({"start": "absent.txt"}, "start: absent.txt: cannot be read"),
        ({"agianst": "greedy"}, "did you mean 'against'"),
    ],
)
def test_a_bad_entry_is_refused_before_any_run(keys, message):
    with pytest.raises(InputError, match=message):
        plan_of(config(instances=[{"hunt": "greedy", "n": 4} | keys]))


@pytest.mark.parametrize(
    ("body", "status"),
    [
        ("return 1 // 0 if seed else best", "error"),  # the study's own run has the seed 0
        ("report(best); return [instance.n]", "invalid"),
    ],
)
def test_a_break_has_a_row_where_the_studys_own_run_answers(body, status):
    best = "best = [0] if instance.weights[0] <= instance.capacity else []"
    Path("mine.py").write_text(f"def mine(instance, seed, report):\n    {best}\n    {body}\n")
    rows, _ = run_here(instances=[{"hunt": "mine", "n": 1, "evaluations": 1}], solvers=["mine.py:mine"])
    assert [row["status"] for row in rows] == ["feasible", status]
    assert (rows[1]["seed"] > 0, rows[1]["value"]) == (True, None)
