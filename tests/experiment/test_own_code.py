import json
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import qkpbench
from qkpbench import InputError
from qkpbench.experiment.planning.batches import batch_resources
from qkpbench.solvers import reference
from qkpbench.worst_case import shrink
from tests.experiment.studies import TINY, config, plan_of, run_here, run_whole, stored_runs
from tests.support import enumerate_optimum

TINY_PARAMS = {"n": 8, "capacity_fraction": 0.5}

ANSWERS = """
import numpy as np, os, qkpbench, random, sys, time
def mask(instance): return np.ones(instance.n, bool)
def nothing(instance): return None
def twice(instance): return [0, 0]
def leaves(instance): sys.exit(0)
def declines(instance): raise qkpbench.Skip("too small")
def lazily(instance): yield 0
def wraps(instance): return qkpbench.solve(instance, "greedy")
def tampers(instance):
    vars(instance).pop("units", None)
    vars(instance)["capacity"] = 10**6
    return range(instance.n)
def forks(instance):
    if os.fork() == 0:
        return [1]
    time.sleep(0.05)
    return [0]
def boasts(instance): return {"items": [0], "upper_bound": np.int64(1), "details": {"steps": np.float32(0.5)}}
def draws(instance): return [random.randrange(instance.n)]
"""


def test_whatever_a_function_returns_is_checked():
    Path("answers.py").write_text(ANSWERS)
    expected = dict.fromkeys(["mask", "nothing", "twice", "tampers"], "invalid")
    expected |= {"leaves": "error", "declines": "skipped", "lazily": "feasible", "wraps": "feasible"}
    rows, _ = run_here(solvers=[f"answers.py:{name}" for name in expected])
    assert {row["solver"]: row["status"] for row in rows} == expected


def test_repeats_differ_even_with_the_global_generator():
    Path("answers.py").write_text(ANSWERS)
    rows, _ = run_here(solvers=[{"solver": "answers.py:draws", "repeats": 6}])
    assert len({row["weight"] for row in rows}) > 2


def test_odd_paths_and_values_stay_plain_arguments():
    script, text = Path('it\'s a "dir"/s.py'), "a b; touch pwned $(x) {seed}"
    script.parent.mkdir()
    script.write_text(
        f"import sys\nassert sys.argv[1:] == [{text!r}, '4', '2', '{{}}'], sys.argv\nprint(0)\n"
    )
    command = [sys.executable, str(script), "{text}", "{seed}", "{time_limit}", "{{}}"]
    (row,), _ = run_here(solvers=[{"command": command, "text": text, "repeats": [4]}], time_limit=2)
    assert (row["status"], row["message"]) == ("feasible", "")


def test_a_family_that_fails_is_named():
    Path("families.py").write_text("def make(n): return n\n")
    with pytest.raises(
        InputError, match=r"make, seed 0: the function must return a qkpbench\.Instance, not int"
    ):
        run_here(instances=[{"family": "families.py:make", "n": 3}])


def test_two_families_of_one_name_stay_two_series():
    for name in "ab":
        Path(f"{name}.py").write_text(
            f"import qkpbench\ndef make(n): return qkpbench.generate('random', n=n)  # {name}\n"
        )
    rows, _ = run_here(instances=[{"family": ["a.py:make", "b.py:make"], "n": 5}])
    assert [row["series"] for row in rows] == ["a.py:make", "b.py:make"]


def test_the_answer_is_that_of_the_function_and_not_of_its_child():
    Path("answers.py").write_text(ANSWERS)
    (row,), _ = run_here(solvers=["answers.py:forks"])
    assert row["weight"] == qkpbench.generate("random", n=8).weights[0]


def test_a_functions_bound_is_shown_and_certifies_nothing():
    Path("answers.py").write_text(ANSWERS)
    (row,), _ = run_here(solvers=["answers.py:boasts"])
    assert (row["status"], row["run_bound"], row["detail.steps"]) == ("feasible", 1, 0.5)
    assert row["upper_bound"] == enumerate_optimum(qkpbench.generate("random", **TINY_PARAMS))
    assert "boasts: its bound 1 on random(" in Path("results/test/.qkpbench/view.json").read_text()


def test_claims_and_guarantees_give_the_theory():
    Path("mine.py").write_text("def first(adjacency, k): return range(k)\ndef none(instance): return []\n")
    solvers = [
        "greedy",
        "taylor",
        {"solver": "taylor", "refined": True},
        {"solver": "taylor", "dks": "mine.py:first", "alpha": 0.6},
        {"solver": "mine.py:none", "claimed_exponent": 0.5},
    ]
    rows, _ = run_here(solvers=solvers)
    assert [row["theory_kind"] for row in rows] == [None, "guarantee", "guarantee", "claim", "claim"]
    exponents = [0.4, 2 * 0.29 / (1 + 3 * 0.29), 0.75, 0.5]
    assert [row["theory"] for row in rows[1:]] == pytest.approx([8**each for each in exponents])
    assert ({row["status"] for row in rows}, rows[-1]["solver"]) == ({"feasible"}, "none")


def test_a_full_disk_is_not_blamed_on_the_solver(monkeypatch):
    run_here()
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(total=10**9, free=0))
    before = stored_runs()
    with pytest.raises(OSError, match="No space left"):
        run_here(solvers=["greedy", "taylor"])
    assert stored_runs() == before


def test_a_reference_without_memory_gives_way_to_a_weaker_one(monkeypatch):
    def starved(*_):
        raise MemoryError

    instances = [{"family": "random", "n": 12, "capacity_fraction": 0.3}]
    with monkeypatch.context() as patch:
        patch.setattr(reference, "compute_reference", starved)
        (weak,), _ = run_here(instances=instances, losses=True)
    assert "the reference ran out of memory" in Path("results/test/.qkpbench/view.json").read_text()
    (strong,), _ = run_here(instances=instances, retry_failed=True)
    assert weak["best_known"] <= strong["best_known"] == strong["upper_bound"] < weak["upper_bound"]


def test_answers_from_elsewhere_are_checked_and_keep_their_time():
    instances = [qkpbench.generate("random", seed=seed, **TINY_PARAMS) for seed in range(3)]
    lines = [
        {"digest": instances[0].digest, "items": [1], "seconds": 7.5, "upper_bound": 10**6},
        {"digest": instances[0].digest, "x": [1, 0, 0, 0, 0, 0, 0, 0, 1, 1], "seed": 0},
        {"digest": instances[1].digest, "items": list(range(8))},
        {"digest": "stray", "items": []},
    ]
    Path("cpsat.jsonl").write_text("\n".join(map(json.dumps, lines)))
    study = {"instances": [TINY[0] | {"seeds": 3}], "solvers": [{"answers": "cpsat.jsonl"}]}
    rows, _ = run_here(**study)
    assert [(row["seed"], row["status"], row["seconds"], row["value"]) for row in rows] == [
        (1, "feasible", 7.5, instances[0].profits[1]),
        (0, "feasible", None, instances[0].profits[0]),
        (0, "invalid", None, None),
        (0, "skipped", None, None),
    ]
    assert all(row["timed_elsewhere"] and row["solver"] == "cpsat" for row in rows)
    assert "line 4 answers no instance" in Path("results/test/.qkpbench/view.json").read_text()
    Path("cpsat.jsonl").write_text(json.dumps({"digest": instances[2].digest, "items": []}))
    assert [row["status"] for row in run_here(**study)[0]] == ["skipped", "skipped", "feasible"]


@pytest.mark.long
def test_a_family_that_draws_from_the_global_generators_follows_its_seed():
    Path("drawn.py").write_text(
        "import random, numpy as np, qkpbench\n"
        "def by_numpy(n): return qkpbench.Instance([1] * n, np.random.randint(1, 999, n), None, 2)\n"
        "def by_python(n): return qkpbench.Instance([1] * n, random.sample(range(999), n), None, 2)\n"
    )
    families = [{"family": ["drawn.py:by_numpy", "drawn.py:by_python"], "n": 6, "seeds": 4}]
    digests = [row["digest"] for row in run_here(instances=families)[0]]
    assert len(set(digests)) == 8
    shutil.rmtree("results")
    assert [row["digest"] for row in run_here(instances=families)[0]] == digests


BURN = """
import multiprocessing, subprocess, sys, time
def burn(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end: pass
"""


def test_cpu_time_counts_an_open_pool_and_not_the_import():
    Path("pooled.py").write_text(
        BURN + "pool = multiprocessing.Pool(1)\npool.apply(burn, [0.3])\n"
        "def pooled(instance): pool.apply(burn, [0.2]); return []\n"
    )
    Path("compiled.py").write_text(
        f"import subprocess, sys\nsubprocess.run([sys.executable, '-c', {BURN + 'burn(0.3)'!r}])\n"
        "def compiled(instance): return []\n"
    )
    (pooled, compiled), _ = run_here(solvers=["pooled.py:pooled", "compiled.py:compiled"])
    assert pooled["cpu_seconds"] == pytest.approx(0.2, abs=0.09)
    assert compiled["cpu_seconds"] < 0.1


@pytest.mark.parametrize(
    ("body", "keys", "words"),
    [
        ("heap = b'x' * 2**28; time.sleep(600)", {"memory_limit_mb": 100}, "above the limit of 100 MB"),
        ("time.sleep(600)", {"time_limit": 0.05, "grace": 0.05}, "gave no answer within 0.1 s"),
    ],
)
def test_a_hunt_keeps_to_the_studys_limits(body, keys, words, monkeypatch):
    monkeypatch.setattr(shrink, "FEWEST_STEPS", 1)
    Path("hog.py").write_text(f"import time\ndef hog(instance):\n    {body}\n")
    run_here(instances=[{"hunt": "hog", "n": 1, "evaluations": 1}], solvers=["hog.py:hog"], **keys)
    (note,) = json.loads(Path("results/test/.qkpbench/view.json").read_text())["notes"]
    assert "on the find of seed 0" in note
    assert words in note


def test_a_hunts_job_asks_for_the_time_and_memory_of_its_calls():
    hunt = {"hunt": "greedy", "n": 12, "evaluations": 20_000}
    plan = plan_of(config(instances=[hunt], time_limit=10, memory_limit_mb=9000))
    resources = batch_resources(plan, plan.batch(0))
    assert resources.minutes >= 20_000 * 10 / 60
    assert resources.memory_mb > 9000


def test_a_wild_stated_value_reaches_the_tables():
    stated = ["18446744073709551615", "-nan", "1e999"]
    command = ["sh", "-c", "echo value: {stated}; echo 0"]
    results = run_whole(config(solvers=[{"command": command, "stated": stated}]))["test"]
    assert results.runs["stated_value"][0] == 2**64 - 1
    assert [message.split()[3] for message in results.runs["message"]] == [stated[0], "nan", "inf"]
    assert results.runs["value"].nunique() == 1
