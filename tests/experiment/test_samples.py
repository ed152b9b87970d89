"""Runs of many samples, from a function and from a file, raw and repaired."""

import json
from pathlib import Path

import numpy as np
import pytest

import qkpbench
from qkpbench import InputError
from qkpbench.solvers.running import samples
from tests.experiment.studies import config, plan_of, run_here, run_stages
from tests.support import KINDS, small_instance

# Item i is worth 10 (i + 1), and one fits.
THREE = qkpbench.Instance([2, 2, 3], [10, 20, 30], None, 3)
DRAWN = {(0, 0, 1): 12, (0, 1, 0): 30, (1, 0, 1): 50, (1, 1, 0): 8}
COLUMNS = ("status", "value", "weight", "samples", "samples_feasible", "samples_hit")


def outcomes(*solvers, **keys):
    qkpbench.write(THREE, "i.txt")
    rows, _ = run_here(instances=[{"files": "i.txt"}], solvers=list(solvers), **keys)
    return rows, {row["solver"]: tuple(row[name] for name in COLUMNS) for row in rows}


def write_lines(path, lines):
    Path(path).write_text("\n".join(json.dumps({"digest": THREE.digest} | line) for line in lines))


@pytest.mark.parametrize("seed", range(2 * len(KINDS)))
def test_the_tally_and_the_repair_agree_with_evaluate(seed):
    instance, rng = small_instance(seed, max_n=6), np.random.default_rng(seed)
    bits, counts = rng.random((40, instance.n)) < rng.random(), rng.integers(1, 9, 40)
    found = [qkpbench.evaluate(instance, np.flatnonzero(row)) for row in bits]
    fitting = [(each.value, count) for each, count in zip(found, counts, strict=True) if each.fits]
    tally, best = samples.tally(samples.read_samples(bits, counts, instance.n), instance)
    assert (tally.total, tally.feasible) == (counts.sum(), sum(count for _, count in fitting))
    assert tally.best_value == max((value for value, _ in fitting), default=None)
    assert tally.best_count == sum(count for value, count in fitting if value == tally.best_value)
    assert fitting or best.weight == min(each.weight for each in found)

    for before, row in zip(found, samples.repair(bits, instance)[0], strict=True):
        after = qkpbench.evaluate(instance, np.flatnonzero(row))
        assert after.fits
        assert not before.fits or set(before.items) <= set(after.items)
        assert not any(
            qkpbench.evaluate(instance, [*after.items, item]).fits for item in np.flatnonzero(~row)
        )


def test_a_function_and_a_file_give_the_same_run():
    with_slack = [[*bits, 7] for bits in DRAWN]
    Path("mine.py").write_text(
        f"def draw(instance): return {{'samples': {with_slack}, 'counts': {list(DRAWN.values())}}}"
    )
    keys = ["count", "num_occurrences"] * 2
    write_lines(
        "sa.jsonl",
        [
            {"x": x, key: count, "seconds": 0.5}
            for x, key, count in zip(with_slack, keys, DRAWN.values(), strict=True)
        ],
    )
    both = {"repair": [False, True]}
    rows, found = outcomes({"solver": "mine.py:draw"} | both, {"answers": "sa.jsonl"} | both)
    for name in ("draw", "sa"):
        assert found[f"{name}[repair=false]"] == ("feasible", 30, 3, 100, 42, 12)
        assert found[f"{name}[repair=true]"] == ("feasible", 30, 3, 100, 100, 62)
    assert [row["solver.repair"] for row in rows] == [False, True] * 2
    assert rows[2]["seconds"] == 2 < rows[3]["seconds"]


def test_lines_with_a_count_are_one_run_for_each_seed():
    lines = [
        {"items": [0, 1], "count": 2, "seed": 5},
        {"items": [1]},
        {"items": [0, 2], "count": 1, "seed": 5},
        {"items": [2], "count": 1},
        {"items": [1]},
        {"items": [0], "count": 3},
    ]
    write_lines("sa.jsonl", lines)
    rows, _ = outcomes({"answers": "sa.jsonl"})
    assert [(row["seed"], *(row[name] for name in COLUMNS)) for row in rows] == [
        (5, "invalid", None, 4, 3, 0, 0),
        (0, "feasible", 20, 2, 1, 1, 0),
        (1, "feasible", 30, 3, 4, 4, 1),
        (2, "feasible", 20, 2, 1, 1, 0),
    ]


def test_an_ordinary_run_is_one_sample_and_can_be_repaired():
    heavy = {"command": "echo 0 2", "label": "heavy", "repair": [False, True]}
    _, found = outcomes("greedy", heavy, {"command": "false"}, {"solver": "taylor", "max_n": 1})
    assert found == {
        "greedy": ("feasible", 30, 3, 1, 1, 1),
        "heavy[repair=false]": ("invalid", None, 5, 1, 0, 0),
        "heavy[repair=true]": ("feasible", 30, 3, 1, 1, 1),
        "false": ("error", None, None, 1, 0, 0),
        "taylor": ("skipped", None, None, 0, 0, 0),
    }


def test_a_parameter_named_repair_repairs_nothing():
    Path("mine.py").write_text(
        "def named(instance, repair): return [0] if repair else []\n"
        "def any_key(instance, **keys): return [0] if keys['repair'] else []\n"
    )
    solvers = [{"solver": ["mine.py:named", "mine.py:any_key"]}, {"command": "sh -c '{repair} && echo 0'"}]
    rows, _ = outcomes(*(solver | {"params": {"repair": True}} for solver in solvers))
    assert [row["value"] for row in rows] == [10] * 3


def test_answers_take_parameters():
    for penalty, item in (("0.3", 0), ("1e3", 2)):
        write_lines(f"sa_{penalty}.jsonl", [{"items": [item]}])
    qkpbench.write(THREE, "i.txt")
    entry = '{answers: "sa_{penalty}.jsonl", penalty: [0.3, 1e3], sweeps: 9}'
    Path("c.yaml").write_text(
        f"experiments: [{{name: e, x: penalty, instances: [{{files: i.txt}}], solvers: [{entry}]}}]"
    )
    assert [(row["solver"], row["solver.penalty"], row["value"]) for row in run_stages("c.yaml")[0]] == [
        ("sa[penalty=0.3,sweeps=9]", 0.3, 10),
        ("sa[penalty=1e3,sweeps=9]", 1000, 30),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"lable": "x"}, "did you mean 'label'"),
        ({"penalty": [1, 2]}, r"put \{penalty\} into the file's name"),
        ({"repair": "maybe"}, "repair: should be a valid boolean"),
    ],
)
def test_a_mistake_in_an_entry_of_answers(keys, message):
    write_lines("sa.jsonl", [{"items": []}])
    with pytest.raises(InputError, match=message):
        plan_of(config(solvers=[{"answers": "sa.jsonl"} | keys]))


@pytest.mark.parametrize(
    ("returned", "message"),
    [
        ({"samples": [0, 1, 0]}, "no matrix"),
        ({"samples": [[0, 1, 0], [1]]}, "different lengths"),
        ({"samples": [[0, 1]]}, "2 bits, but the instance has 3 items"),
        ({"samples": [[1, -1, 1]]}, "turn each spin"),
        ({"samples": [[0, 0.5, 0]]}, "sample 0 has 0.5"),
        ({"samples": [[0, float("nan"), 0]]}, "sample 0 has nan"),
        ({"samples": np.zeros((0, 3))}, "no samples"),
        ({"samples": [[0, 1, 0]], "counts": [1, 2]}, "1 samples, but"),
        ({"samples": [[0, 1, 0]], "counts": [0.5]}, "whole numbers"),
        ({"items": [0], "counts": [1]}, "no `samples`"),
        ({"samples": [[1, 1, 1], [1, 1, 0]]}, "no sample that fits, and the lightest has weight 4"),
    ],
)
def test_what_is_wrong_with_samples_is_named(returned, message):
    with pytest.raises(InputError, match=message):
        qkpbench.solve(THREE, lambda instance: returned)
