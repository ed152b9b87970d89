"""What a study says: its closing table, why it redoes runs, its estimate, and what it leaves out."""

import re
import statistics
from pathlib import Path

import pytest

import qkpbench
from qkpbench.analysis.closing import closing_of
from qkpbench.analysis.data import Data
from qkpbench.study import rules
from qkpbench.study.kernels import parts_needed
from qkpbench.study.progress_bar import ProgressBar, in_words
from qkpbench.study.schedule import prepare
from tests.experiment.studies import config, plan_of, run_stages, run_whole
from tests.support import enumerate_optimum

SOLVERS = """
def nothing(instance): return []
def flaky(instance, seed): return [int(instance.weights.argmin())] if seed else 1 / 0
"""


def cells_by_solver(table):
    return {cells[0]: cells[1:] for cells in (re.split(r" {3,}", line) for line in table)}


def test_the_closing_table_has_the_largest_n_of_each_solver_and_hides_no_failure():
    Path("mine.py").write_text(SOLVERS)
    solvers = ["taylor", {"solver": "greedy", "max_n": 8}, {"solver": "tabu", "max_n": 1}]
    solvers += ["mine.py:nothing", {"solver": "mine.py:flaky", "repeats": 2}]
    run_whole(config(instances=[{"family": "random", "n": [8, 11], "seeds": 2}], solvers=solvers))
    cells = cells_by_solver(closing_of(Data.read(Path("results/test"))).table)

    instances = [qkpbench.generate("random", n=11, seed=seed) for seed in range(2)]
    ratio = statistics.geometric_mean(
        enumerate_optimum(each) / qkpbench.solve(each, "taylor").value for each in instances
    )
    assert cells["solver"] == ["α", "bound", "random, n = 11"]
    assert cells["taylor"][:2] == ["0.25", "n^0.4"]
    printed = [float(number) for number in re.split("(?:, G)? [/=] ", cells["taylor"][2])]
    factor = statistics.geometric_mean(qkpbench.solve(each, "taylor").proved_factor for each in instances)
    assert factor <= printed.pop() < factor + 0.01
    assert printed == pytest.approx([ratio, 11**0.4, ratio / 11**0.4], abs=0.0051)
    assert cells["greedy"][0].endswith("(n = 8)")
    assert (cells["tabu"], cells["nothing"]) == (["skipped"], ["infinite"])
    assert cells["flaky"][0].startswith("infinite (2 of 4 failed")


def test_an_unproved_ratio_is_marked():
    instances = [{"family": "random", "n": 40, "capacity_fraction": 0.25}]
    run_whole(config(instances=instances, reference={"effort": 0}))
    closing = closing_of(Data.read(Path("results/test")))
    assert cells_by_solver(closing.table)["greedy"][0].startswith("≥")
    assert not closing.has_theory and not closing.has_factor


def redone(study):
    return prepare(study).redone["test"]


def test_each_cause_of_a_rerun_is_named_once():
    files = {
        "mine.py": "import helper\ndef solve(instance, x): return [helper.ONE - len(open('k.txt').read())]\n",
        "helper.py": "ONE = 1\n",
        "k.txt": "",
        "listed.txt": "",
        "solve.sh": "echo 0\n",
        "i.txt": "2 1 int\n0 1 5\n1 1\n2\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    mine = {"solver": "mine.py:solve", "label": "mine", "x": 1, "depends": "listed.txt", "repeats": 2}
    others = ["greedy", {"command": "sh solve.sh", "label": "program"}]
    keys = {"instances": [{"files": "i.txt", "label": "file"}], "solvers": [mine, *others]}
    study = config(**keys)
    assert redone(study) == []
    run_stages(study)
    assert redone(config(**keys | {"solvers": [mine | {"repeats": 3}, "taylor"]})) == []  # these are new

    for name in files.keys() - {"i.txt"}:
        Path(name).write_text(files[name] + "\n")
        label = "program" if name == "solve.sh" else "mine"
        assert redone(study) == [f"{label}: its stored runs are redone, since {name} changed"]
        Path(name).write_text(files[name])
    for changed, cause in (
        (config(**keys | {"solvers": [mine | {"x": 2}]}), "x changed from 1 to 2"),
        (config(**keys | {"solvers": [mine], "time_limit": 3}), "time_limit changed from none to 3"),
        (study | {"rerun": "mine"}, "`rerun` asks for it"),
    ):
        assert redone(changed) == [f"mine: its stored runs are redone, since {cause}"]
    Path("i.txt").write_text(files["i.txt"].replace("5", "6"))
    (line,) = redone(study)
    assert line.startswith("file: its instances are made again, since i.txt ")


def test_a_second_config_names_the_folders_that_it_leaves():
    run_whole(config(name="earlier"))
    (notice,) = prepare(config()).notices
    assert "no longer covers results/earlier." in notice
    run_whole(config())
    results = qkpbench.load("results")
    assert list(results) == ["test"]
    assert len(results["earlier"].runs) == 1  # the commands in its `made_by` ask for it by name


def test_without_placeholders_only_what_applies_is_written_and_a_deleted_file_is_missed():
    study, folder = config(), Path("results/test")
    run_whole(study | {"placeholders": True})
    every_csv = set(folder.glob("*.csv"))
    assert (folder / "tables/losses.tex").exists()
    run_whole(study)
    assert not (folder / "tables/losses.tex").exists()
    assert set(folder.glob("*.csv")) == every_csv
    assert "tables" not in prepare(study).stale["test"]
    (folder / "tables/summary.tex").unlink()
    assert "tables" in prepare(study).stale["test"]
    rules.requested(folder, "tables/losses.tex")
    assert (folder / "tables/losses.tex").exists()


def test_a_small_study_compiles_less():
    assert parts_needed([plan_of(config())]) == ["small"]
    large = config(instances=[{"family": "random", "n": 100}], solvers=["taylor"])
    assert parts_needed([plan_of(config()), plan_of(large)]) == ["bounds", "tabu", "taylor", "caterpillar"]


def test_the_bar_counts_the_runs_that_a_job_has_finished():
    solvers = [{"solver": "greedy", "repeats": 3}, {"solver": "taylor", "max_n": 1}]
    schedule = prepare(config(solvers=solvers))
    schedule.draft().install(schedule.results)
    plan, bar = schedule.plans["test"], ProgressBar()
    bar.stop()  # so that it draws nothing
    bar.follow(rules.batch_file(plan.folder, schedule.invocation, 0, "progress"), plan, plan.batch(0))
    assert bar.done() == (0, 0)
    rules.runs(plan.folder, schedule.invocation, 0)
    assert bar.done()[0] == 3


def test_a_span_is_rounded():
    assert list(map(in_words, [1, 62, 200, 7000, 10**6])) == [
        *("5 seconds", "60 seconds", "3 minutes", "2 hours", "12 days")
    ]
