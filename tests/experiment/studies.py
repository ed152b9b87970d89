"""Studies for the tests: in this process where that is enough, else through Snakemake."""

import csv
import os
import re
import subprocess
import sys
from pathlib import Path

import qkpbench
from qkpbench.experiment.config_file import read_config
from qkpbench.experiment.plan import Plan
from qkpbench.study import rules
from qkpbench.study.experiment_folder import write_experiment
from qkpbench.study.schedule import prepare
from tests.support import ROOT

SNAKEMAKE = [sys.executable, "-m", "snakemake", "--cores", "8"]
TINY = [{"family": "random", "n": 8, "capacity_fraction": 0.5}]


def config(**keys):
    return {"experiments": [{"name": "test", "instances": TINY, "solvers": ["greedy"]} | keys]}


def plan_of(study):
    """The plan of a study's first experiment."""
    return next(iter(prepare(study).plans.values()))


def stored_runs(folder="."):
    paths = Path(folder, "results/store/runs").glob("*/*.json")
    return {
        path.relative_to(folder): path.read_bytes() for path in paths if not path.name.startswith("reference")
    }


def _run_batches(study, as_jobs=False):
    schedule = prepare(study if isinstance(study, dict) else read_config(study))
    schedule.draft().install(schedule.results)
    for plan in schedule.plans.values():
        for batch in range(len(plan.batches)):
            words = [plan.folder, schedule.invocation, str(batch)]
            if as_jobs:
                subprocess.run(
                    [sys.executable, "-m", "qkpbench.jobs", "runs", os.devnull, *words], check=True
                )
            else:
                rules.runs(plan.folder, schedule.invocation, batch)
    return schedule


def run_stages(study):
    """Run a config or its file up to the base files. Returns the rows, and how many runs were new."""
    before, rows = stored_runs(), []
    for plan in _run_batches(study).plans.values():
        rows += [row.cells() for row in write_experiment(Plan.read(plan.folder))]
    return rows, len(stored_runs().items() - before.items())


def run_whole(study, with_plots=False, as_jobs=False):
    """Do what the rules do, in this process, and load the results. `as_jobs` gives each batch a process."""
    schedule = _run_batches(study, as_jobs)
    for plan in schedule.plans.values():
        rules.tables(plan.folder)
        if with_plots:
            rules.plots(plan.folder)
    return qkpbench.load(schedule.results)


def run_here(retry_failed=False, **keys):
    return run_stages(config(**keys) | {"retry_failed": retry_failed})


def snakemake(folder, *arguments, status=0):
    done = subprocess.run([*SNAKEMAKE, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return done.stderr


def in_one_job(config_file):
    """Keep a config's experiments from being cut into several jobs, each of which takes seconds to start."""
    text = Path(config_file).read_text()
    Path(config_file).write_text(re.sub(r"(  - name: \w+\n)", r"\1    jobs: 1\n", text))


def rows_of(path):
    with open(path, newline="") as file:
        return list(csv.DictReader(file))


def write_examples(page, folder):
    """Save each block of a manual page that starts with its file's name in a comment."""
    for text, name in re.findall(
        r"```\w+\n((?:#|%|//) ([\w.]+)\b.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL
    ):
        Path(folder, name).write_text(text)
