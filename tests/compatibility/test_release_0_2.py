"""study_0.2.tar.gz is a folder that `qkpbench init` made and ran at release 0.2, less its plots and report.

Its solvers add a line to calls.log whenever they run.
"""

import json
import math
from pathlib import Path

import pytest

import qkpbench
from tests.compatibility.released import run_script, unpack
from tests.experiment.studies import in_one_job, rows_of, run_stages, snakemake

pytestmark = pytest.mark.slow
TIMES = {"seconds", "cpu_seconds", "peak_memory_mb", "seconds_to_best"}


@pytest.fixture(autouse=True)
def released_folder(in_empty_folder):
    unpack("study_0.2.tar.gz")
    in_one_job("config/config.yaml")


def test_it_loads_whole():
    results = qkpbench.load("results")
    for name in ("old", "worst"):
        for path in Path("results", name).glob("*.csv"):
            rows, table = rows_of(path), getattr(results[name], path.stem)
            assert len(table) >= len(rows), path
            assert not rows or set(rows[0]) - {"overran"} <= set(table), path
        for line in Path("results", name, "solutions.jsonl").read_text().splitlines():
            solution = json.loads(line)
            instance = results[name].instance(solution["digest"])
            assert qkpbench.evaluate(instance, solution["items"]).value == solution["value"]


def test_it_runs_again_with_its_own_snakefile_and_without_its_solvers():
    before = {name: rows_of(f"results/{name}/runs.csv") for name in ("old", "worst")}
    snakemake(".", "results/old/runs.csv", "results/worst/runs.csv")
    assert not Path("calls.log").exists()
    for name, rows in before.items():
        for old, new in zip(rows, rows_of(f"results/{name}/runs.csv"), strict=True):
            assert [column for column in new if column in old] == list(old)
            assert float(new["feature.density"]) == int(old["edges"]) / max(1, math.comb(int(old["n"]), 2))
            changed = {column for column in old if old[column] != new[column]}
            assert changed <= (TIMES if old["solver"] == "greedy" else set())


def test_an_edit_still_redoes_the_runs_that_read_the_file():
    Path("lib/shift.py").write_text("SHIFT = 1\n")
    run_stages("config/config.yaml")
    calls = Path("calls.log").read_text().split()
    assert (calls.count("function"), calls.count("program")) == (8, 0)


def test_its_script_still_passes():
    run_script("script_0_2.py")
