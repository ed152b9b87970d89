"""Whole studies, through Snakemake, in folders made by `init`."""

import fcntl
import json
import os
import random
import re
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
import yaml

import qkpbench
from qkpbench.analysis.closing import closing_of
from qkpbench.analysis.data import Data
from qkpbench.experiment.execution import job
from qkpbench.study import rules
from qkpbench.study.scaffold import create_study
from qkpbench.study.schedule import prepare
from tests.experiment.studies import (
    SNAKEMAKE,
    config,
    in_one_job,
    rows_of,
    run_here,
    run_stages,
    run_whole,
    snakemake,
    stored_runs,
    write_examples,
)
from tests.support import ROOT, enumerate_optimum

pytestmark = pytest.mark.slow

UNRULY = """
import os, subprocess, time
def good(instance): return [int(instance.weights.argmin())]
def hanging(instance):
    child = subprocess.Popen(["sh", "-c", "sleep 600 & echo $! >> orphans.log"], start_new_session=True)
    time.sleep(600)
def crashing(instance):
    print("last words", flush=True)
    os.abort()
def hungry(instance):
    heap = [b"x" * 10**7 for _ in range(300)]
    time.sleep(600)
def lying(instance): return range(instance.n)
"""


def new_study(folder, study):
    create_study(folder)
    (folder / "config/config.yaml").write_text(yaml.safe_dump(study))
    return folder


def test_each_unruly_solver_gets_its_row(tmp_path):
    solvers = [f"unruly.py:{name}" for name in ("good", "crashing", "hungry", "lying")]
    solvers += [
        {"solver": "unruly.py:hanging", "time_limit": 0.5},
        {"command": "sleep 600", "time_limit": 0.5},
    ]
    folder = tmp_path
    (folder / "unruly.py").write_text(UNRULY)
    run_whole(config(solvers=solvers, grace=0.5, memory_limit_mb=100), as_jobs=True)
    printed = "\n".join(closing_of(Data.read(folder / "results/test")).warnings)
    rows = {row["solver"]: row for row in rows_of(folder / "results/test/runs.csv")}
    failures = {
        "crashing": "error",
        "hungry": "out_of_memory",
        "lying": "invalid",
        "hanging": "timeout",
        "sleep": "timeout",
    }
    assert {name: row["status"] for name, row in rows.items()} == {"good": "feasible"} | failures
    assert all(f"FAILED: {name}, 1 of 1 runs, {status}" in printed for name, status in failures.items())
    assert all(rows[name]["value"] == rows[name]["ratio_lower"] == "" for name in failures)
    assert "last words" in (folder / "results/test" / rows["crashing"]["log"]).read_text()
    assert float(rows["hungry"]["peak_memory_mb"]) > 100 > float(rows["good"]["peak_memory_mb"])
    assert not psutil.pid_exists(int((folder / "orphans.log").read_text()))


MINE = ("--configfile", "mine.yaml")
OWN_RULES = """
rule by_shell:
    input: "results/mine/comparison.csv", "results/mine/plots/time_vs_n.pdf", "results/mine/logs",
        "results/mine/plots/losses.pdf", "results/overview/tables/summary.md"
    output: "paper/copy.csv"
    shell: "cp {input[0]} {output}"

rule by_script:
    input: "results/mine/tables/summary.tex"
    output: "paper/script.txt"
    script: "script.py"

onstart:
    print("my own hook")
"""


def contents(folder):
    paths = (path for path in folder.rglob("*") if ".snakemake" not in path.parts)
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in paths}


def new_manuals_study(parent):
    """The files of own_solvers.md, with the rules of workflow.md and some more."""
    create_study(folder := parent / "it's here")
    write_examples("own_solvers.md", folder)
    in_one_job(folder / "mine.yaml")
    (rules,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/workflow.md").read_text(), re.DOTALL)
    snakefile = (folder / "Snakefile").read_text().partition("rule all:")[0]
    (folder / "Snakefile").write_text(
        snakefile + rules + '        "paper/copy.csv", "paper/script.txt"' + OWN_RULES
    )
    (folder / "script.py").write_text("open(snakemake.output[0], 'w').write(open(snakemake.input[0]).read())")
    return folder


@pytest.fixture(scope="module")
def finished_study(tmp_path_factory):
    """The folder of the manual's study after one run, and what that printed. Tests must not change it."""
    folder = new_manuals_study(tmp_path_factory.mktemp("manual"))
    return folder, snakemake(folder, "--jobs", "8", *MINE)


def test_a_dry_run_in_an_empty_folder_changes_nothing(tmp_path):
    folder = new_manuals_study(tmp_path)
    before = contents(folder)
    assert "72 runs, 72 of them still to do" in snakemake(folder, *MINE, "--dry-run")
    assert contents(folder) == before


def test_the_manuals_examples_from_an_empty_folder(finished_study):
    folder, printed = finished_study
    assert "mine: warning: The time of lightest includes starting" in printed
    assert re.search(r"\n  taylor +0.25 +n\^0.4 +≥?[\d.]+ / [\d.]+ = [\d.]+", printed)
    assert printed.endswith("The report is results/report.html\n")
    assert not re.search("Select jobs|steps|If every run", printed)
    rows = rows_of(folder / "results/mine/runs.csv")
    assert (len(rows), {row["status"] for row in rows}) == (72, {"feasible"})
    assert {path.name for path in (folder / "results").iterdir()} == {
        "mine",
        "overview",
        "report.html",
        "store",
    }
    assert f"numpy=={np.__version__}\n" in (folder / "constraints.txt").read_text()
    assert "taylor,feasible,12" in (folder / "paper/mine_statuses.csv").read_text()
    assert rows_of(folder / "paper/copy.csv") == rows_of(folder / "results/mine/comparison.csv")
    assert "toprule" in (folder / "paper/script.txt").read_text()
    # Neither applies, but a rule asks for the first.
    assert (folder / "results/mine/plots/losses.pdf").exists()
    assert not (folder / "results/mine/tables/losses.tex").exists()

    # Both a built-in family's instance and one of the user's come back, from another working folder.
    results = qkpbench.load(folder / "results")["mine"]
    solutions = (folder / "results/mine/solutions.jsonl").read_text().splitlines()
    for row in (0, -1):
        instance = results.instance(rows[row]["digest"])
        assert qkpbench.evaluate(instance, json.loads(solutions[row])["items"]).value == int(
            rows[row]["value"]
        )
    assert rows[0]["digest"] == qkpbench.generate("random", n=20, capacity_fraction=0.25).digest


def test_a_copy_reruns_nothing(finished_study, tmp_path):
    folder, _ = finished_study
    # A copy has new dates, in any order.
    copy = shutil.copytree(folder, tmp_path / "copy", copy_function=shutil.copyfile)
    assert "Nothing to be done" in snakemake(copy, "results/report.html", *MINE)
    (copy / "results/mine/plots/time_vs_n.pdf").unlink()
    assert rules_due(copy, *MINE) & {"runs", "tables", "plots"} == {"plots"}


def test_an_edit_reaches_the_users_rules_and_the_dry_run_that_shows_it_changes_nothing(
    finished_study, tmp_path
):
    # This copy keeps the dates, so only the edit can make the user's rule due.
    folder = shutil.copytree(finished_study[0], tmp_path / "edited")
    (folder / "lightest.sh").write_text("echo")
    before = contents(folder)
    ours = {"plan", "runs", "tables", "plots", "report", "requested"}  # its inputs include the overview
    assert rules_due(folder, "paper/copy.csv", *MINE) == {*ours, "by_shell"}
    assert contents(folder) == before


def rules_due(folder, *arguments):
    done = subprocess.run([*SNAKEMAKE, "--dry-run", *arguments], cwd=folder, capture_output=True, text=True)
    return set(re.findall(r"^(\w+) +\d+$", done.stdout + done.stderr, re.MULTILINE)) - {"total"}


def test_a_killed_study_resumes_to_the_same_values(tmp_path):
    slow = "import time\ndef solve(instance, seed):\n    time.sleep(0.05)\n    return [seed]\n"
    keys = {
        "instances": [{"family": "random", "n": [9, 12], "seeds": 5}],
        "solvers": ["taylor", {"solver": "slow.py:solve", "repeats": 6}],
    }
    folder, chance = new_study(tmp_path / "study", config(**keys)), random.Random(0)
    for place in (folder, tmp_path):
        (place / "slow.py").write_text(slow)
    for _ in range(2):
        target = len(stored_runs(folder)) + chance.randint(1, 15)
        study = subprocess.Popen(SNAKEMAKE, cwd=folder, stderr=subprocess.DEVNULL)
        while len(stored_runs(folder)) < target and study.poll() is None:
            time.sleep(chance.uniform(0, 0.05))
        for process in [
            psutil.Process(study.pid),
            *reversed(psutil.Process(study.pid).children(recursive=True)),
        ]:
            with suppress(psutil.Error):
                process.kill()
        assert study.wait() == -9
    before = stored_runs(folder)
    snakemake(folder, "results/test/runs.csv")
    assert before.items() < stored_runs(folder).items()
    resumed, columns = (
        rows_of(folder / "results/test/runs.csv"),
        ("digest", "status", "value", "best_known", "ratio_upper"),
    )
    assert [[row[key] for key in columns] for row in resumed] == [
        [str(row[key]) for key in columns] for row in run_here(**keys)[0]
    ]
    assert int(resumed[0]["best_known"]) == enumerate_optimum(qkpbench.generate("random", n=9))


def test_a_job_that_is_stopped_keeps_its_finished_runs(monkeypatch):
    study, real = config(solvers=[{"solver": "greedy", "repeats": 5}]), job.run_record

    def until_the_fourth(instance, entrant, setting, seed, results):
        if seed == 3:
            raise KeyboardInterrupt
        return real(instance, entrant, setting, seed, results)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(job, "run_record", until_the_fourth)
        run_stages(study)
    assert run_stages(study)[1] == 2


@pytest.mark.long
def test_no_more_jobs_run_at_once_than_the_machine_has_cores(tmp_path):
    """The study is confined to one core, and its two batches fail if they overlap."""
    alone = {"command": ["sh", "-c", "mkdir busy && sleep 1 && rmdir busy && echo []"], "repeats": 2}
    study = config(solvers=[alone], time_limit=100, reference={"effort": 0})
    assert len(prepare(study).plans["test"].batches) >= 2
    study["experiments"].append(config(name="other")["experiments"][0])
    folder, core = new_study(tmp_path / "study", study), min(os.sched_getaffinity(0))
    command = [*SNAKEMAKE, "--jobs", "8", "results/test/"]
    done = subprocess.run(
        command,
        cwd=folder,
        capture_output=True,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, [core]),
    )
    assert done.returncode == 0, done.stderr
    assert [row["status"] for row in rows_of(folder / "results/test/runs.csv")] == ["feasible"] * 2
    # Only the experiment that was asked for is run and announced.
    assert "test: 1 instance, 2 runs, 2 of them still to do" in done.stderr
    assert "other:" not in done.stderr
    assert not (folder / "results/other/runs.csv").exists()
    assert done.stderr.endswith("The results are in results/test\n")


def test_the_tables_of_another_config_are_stale_though_no_run_is_due():
    for solver in ("taylor", "greedy"):
        run_whole(config(solvers=[solver]))
    assert prepare(config(solvers=["greedy"])).stale["test"] == ["plots"]
    schedule = prepare(config(solvers=["taylor"]))
    assert (schedule.plans["test"].batches, schedule.stale["test"]) == ([], ["tables", "plots"])


@pytest.mark.long
def test_going_back_to_an_earlier_config_leaves_nothing_stale(tmp_path):
    folder = new_study(tmp_path / "study", config())
    Path(folder / "other.yaml").write_text(yaml.safe_dump(config(solvers=["taylor"])))
    for arguments, solver in (
        ([], "greedy"),
        (["--configfile", "other.yaml", "--"], "taylor"),
        ([], "greedy"),
    ):
        snakemake(folder, *arguments, "results/test/runs.csv")
        assert [row["solver"] for row in rows_of(folder / "results/test/runs.csv")] == [solver]


def test_a_contradiction_leaves_no_report_that_looks_current(tmp_path):
    folder = tmp_path
    digest = qkpbench.generate("random", n=8, capacity_fraction=0.5).digest
    (folder / "best.csv").write_text(f"digest,value,status\n{digest},1,optimal\n")
    earlier = [folder / "results/report.html", folder / "results/test/plots/ratio_vs_n.png"]
    for path in (*earlier, folder / "results/test/.qkpbench/plots.done"):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("of an earlier config")
    with pytest.raises(qkpbench.ContradictionError, match="one is wrong"):
        run_whole(config(known_values="best.csv"))
    assert not any(path.exists() for path in earlier)


@pytest.mark.parametrize(
    ("options", "status"), [([], 2), pytest.param(["--no-hooks", "--keep-going"], 1, marks=pytest.mark.long)]
)
def test_a_second_study_in_the_same_folder_is_refused(tmp_path, options, status):
    folder = new_study(tmp_path / "study", config())
    (folder / "results/store").mkdir(parents=True)
    with open(folder / "results/store/lock", "w") as lock:
        fcntl.lockf(lock, fcntl.LOCK_EX)
        assert "another study is running in results" in snakemake(folder, *options, status=status)
    assert not stored_runs(folder)


@pytest.mark.long
def test_a_syntax_error_names_its_line(tmp_path):
    create_study(tmp_path)
    (tmp_path / "config/config.yaml").write_text("experiments:\n  - name: a\n   solvers: [greedy]\n")
    assert "qkpbench: config/config.yaml, line 3: this is not YAML" in snakemake(tmp_path, status=2)


def test_a_config_error_is_one_line(tmp_path):
    printed = snakemake(new_study(tmp_path / "study", config(solver=["greedy"])), status=2)
    assert (
        printed.splitlines()[-1]
        == "qkpbench: config/config.yaml: experiments[0]: unknown key 'solver'; did you mean 'solvers'?"
    )
    assert "Traceback" not in printed


def test_a_damaged_file_is_written_again_and_load_refuses_a_cut_runs_file():
    study = config(instances=[{"family": "random", "n": [6, 7, 8]}])
    summary = run_whole(study, with_plots=True)["test"].summary
    rules.report(Path("results"))
    assert not prepare(study).report_is_stale
    plot = next(Path("results/test/plots").glob("*.png")).relative_to("results")
    for name, stages in (("test/summary.csv", ["tables"]), (plot, ["plots"]), ("report.html", [])):
        path = Path("results", name)
        whole = path.read_bytes()
        path.write_bytes(whole[:50])
        schedule = prepare(study)
        assert (schedule.stale["test"], schedule.report_is_stale) == (stages, True)
        assert qkpbench.load()["test"].summary.equals(summary)
        path.write_bytes(whole)
    runs = Path("results/test/runs.csv")
    runs.write_text("".join(runs.read_text().splitlines(keepends=True)[:2]))
    with pytest.raises(qkpbench.InputError, match=r"runs\.csv is damaged or was edited"):
        _ = qkpbench.load()["test"].runs
    assert len(run_whole(study)["test"].runs) == 3


def test_a_job_ends_with_its_snakemake(tmp_path):
    stuck = {"command": ["sh", "-c", "echo $$ > pid.log; sleep 600"]}
    folder = new_study(tmp_path / "study", config(solvers=[stuck]))
    study = subprocess.Popen(SNAKEMAKE, cwd=folder, stderr=subprocess.DEVNULL)
    while not (folder / "pid.log").exists() and study.poll() is None:
        time.sleep(0.05)
    started = psutil.Process(study.pid).children(recursive=True)
    assert len(started) >= 3  # the job, its worker and the program
    study.kill()
    study.wait()
    _, alive = psutil.wait_procs(started, timeout=30)
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    assert not stored_runs(folder)


def test_a_job_of_an_earlier_start_does_nothing():
    earlier, later = prepare(config()), prepare(config())
    for schedule in (earlier, later):
        schedule.draft().install(schedule.results)
    with pytest.raises(qkpbench.InputError, match="was started again"):
        rules.runs(earlier.plans["test"].folder, earlier.invocation, 0)
