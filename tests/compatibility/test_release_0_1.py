"""study_0.1.tar.gz is a folder that `qkpbench init` made and ran at release 0.1, less its plots and report.

Its solvers add a line to calls.log whenever they run.
"""

import json
from pathlib import Path

import pytest

import qkpbench
from qkpbench.experiment.config_file import read_config
from qkpbench.study.schedule import prepare
from tests.compatibility.released import run_script, unpack
from tests.experiment.studies import in_one_job, rows_of, run_stages, run_whole, snakemake

pytestmark = pytest.mark.slow
CONFIG = "config/config.yaml"
SAME = (
    "instance",
    "digest",
    "series",
    "solver",
    "seed",
    "status",
    "value",
    "best_known",
    "ratio_upper",
    "theory",
)


@pytest.fixture(autouse=True)
def released_folder(in_empty_folder):
    unpack("study_0.1.tar.gz")
    in_one_job(CONFIG)


def test_it_loads_whole():
    results = qkpbench.load("results")
    assert set(results) == {"old", "twins"}
    for path in Path("results/old").glob("*.csv"):
        rows, table = rows_of(path), getattr(results["old"], path.stem)
        # These have gained a measure or a scope.
        assert len(table) == len(rows) or path.stem in ("profiles", "tests", "comparison")
        assert set(rows[0]) <= set(table)
    # This release did not keep the instances of a user's family, and loading runs no code.
    runs = results["old"].runs
    own = set(runs.loc[runs["family"].str.contains(":"), "digest"])
    solutions = list(map(json.loads, Path("results/old/solutions.jsonl").read_text().splitlines()))
    check_values(results["old"], [each for each in solutions if each["digest"] not in own])
    with pytest.raises(qkpbench.InputError, match="run the study again"):
        results["old"].instance(min(own))
    check_values(run_whole(CONFIG)["old"], solutions)


def check_values(experiment, solutions):
    for solution in solutions:
        instance = experiment.instance(solution["digest"])
        assert qkpbench.evaluate(instance, solution["items"]).value == solution["value"]


@pytest.mark.parametrize("by_snakemake", [False, pytest.param(True, marks=pytest.mark.long)])
def test_it_runs_again_without_its_solvers(by_snakemake):
    before = {path: rows_of(path) for path in Path("results").glob("*/*.csv")}
    if by_snakemake:  # with its own Snakefile and profile
        assert "15 are taken over" in snakemake(".")
        assert "Nothing to be done" in snakemake(".")
    else:
        run_whole(CONFIG)
    assert not Path("calls.log").exists()
    for path, rows in before.items():
        if not by_snakemake and path.parent.name == "overview":  # it is written with the report
            continue
        assert set(rows[0]) <= set(rows_of(path)[0]), path
    old, new = before[path := Path("results/old/runs.csv")], rows_of(path)
    assert [[row[key] for key in SAME] for row in new] == [[row[key] for key in SAME] for row in old]
    assert [row["seconds"] for row in new if row["solver"] == "mine"] == [
        row["seconds"] for row in old if row["solver"] == "mine"
    ]
    assert all(0 < float(row["feature.capacity_share"]) <= 1 for row in new)
    twins = Path("results/twins/runs.csv")
    assert [[row["value"] for row in rows] for rows in (before[twins], rows_of(twins))] == [
        ["10", "10"],
        ["10", "30"],
    ]
    assert not any(plan.batches for plan in prepare(read_config(CONFIG)).plans.values())


@pytest.mark.parametrize(
    ("path", "text", "functions", "programs"),
    [
        ("pick.txt", "1\n", 8, 4),
        ("notes/a.txt", "b", 8, 0),
        ("first.sh", "echo program >> calls.log; echo", 0, 4),
    ],
)
@pytest.mark.parametrize("upgraded_first", [False, True])
@pytest.mark.long
def test_the_released_triggers_stay(path, text, functions, programs, upgraded_first):
    if upgraded_first:
        run_stages(CONFIG)
    Path(path).write_text(text)
    run_stages(CONFIG)
    calls = Path("calls.log").read_text().split()
    assert (calls.count("function"), calls.count("program")) == (functions, programs)


@pytest.mark.parametrize("path", ["lib/shift.py", "notes/deep/b.txt"])
@pytest.mark.long
def test_a_run_that_was_taken_over_has_the_new_triggers_too(path):
    run_stages(CONFIG)
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text("SHIFT = 1\n")
    run_stages(CONFIG)
    assert Path("calls.log").read_text().split().count("function") == 8


@pytest.mark.parametrize("damage", [{"value": 1}, {"items": None}])
@pytest.mark.long
def test_a_damaged_old_record_is_run_again(damage):
    for path in Path("results/store/runs").glob("*/*-1.json"):
        path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    run_stages(CONFIG)
    assert Path("calls.log").read_text().split() == ["function"] * 4


def test_an_old_run_is_taken_over_only_once():
    run_stages(CONFIG)
    assert not prepare(read_config(CONFIG)).notices
    origins = json.loads(Path("results/old/provenance.json").read_text())
    assert {each["versions"]["qkpbench"]: each["runs"] for each in origins}["0.1.0"] == 15


def test_its_script_still_passes():
    run_script("script_0_1.py")
