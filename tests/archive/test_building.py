"""The entries `archive:` of `instances` and of `solvers`."""

import json
import shutil
from pathlib import Path

import pytest

import qkpbench
from qkpbench import InputError
from qkpbench.archive.verifying import verify_archive
from qkpbench.experiment import collections
from qkpbench.experiment.execution import job
from qkpbench.experiment.records import ReferenceRecord
from tests.archive.archives import archived, contents, forged, lines_of, with_lines
from tests.experiment.studies import config, plan_of, rows_of, run_here, run_stages

RUNS, INSTANCES = (f"experiments/all/records/{name}.jsonl" for name in ("runs", "instances"))
ROSTER = "experiments/all/records/roster.json"


def built_on(archives, **keys):
    entries = [{"archive": archives}]
    return config(**{"name": "all", "instances": entries, "solvers": entries} | keys)


def part(paper, path, keep, change=lambda run: None):
    """Write an archive with some of the paper's runs. Building on one reads only its records."""
    runs = [run for run in lines_of(paper.files, RUNS) if keep(run)]
    places, instances = sorted({run["instance"] for run in runs}), lines_of(paper.files, INSTANCES)
    roster = json.loads(paper.files[ROSTER])
    names = {run["solver"].partition("[")[0] for run in runs}
    roster["solvers"] = [label for label in roster["solvers"] if label["name"] in names]
    for run in runs:
        change(run)
        run["instance"] = places.index(run["instance"])
    files = with_lines(with_lines(paper.files, RUNS, runs), INSTANCES, [instances[place] for place in places])
    return forged(files | {ROSTER: json.dumps(roster)}, path)


def is_climber(run):
    return run["solver"].startswith("climber")


@pytest.mark.long
def test_runs_enter_as_they_are_and_halves_join_however_they_were_split(paper):
    splits = {
        "instance": (lambda run: run["instance"] < 2, lambda run: run["instance"] >= 2),
        "seed": (lambda run: run["seed"] != 3, lambda run: run["seed"] != 5),  # these overlap, too
        "solver": (lambda run: run["solver"] != "found", lambda run: run["solver"] == "found"),
    }
    for split, (first, second) in splits.items():
        halves = [part(paper, f"{split}_1.zip", first), part(paper, f"{split}_2.zip", second)]
        run_stages(built_on(halves, x="heaviest"))
        for name in ("runs.csv", "progress.csv", "solutions.jsonl", "reference.csv", "provenance.json"):
            assert Path("results/all", name).read_text() == paper.files[f"experiments/all/{name}"], (
                split,
                name,
            )


def test_a_join_of_joins_drops_the_rows_that_only_held_a_place(paper):
    skipped = {"status": "skipped", "seed": 0, "seconds": None, "items": None, "value": None, "progress": []}
    without = part(paper, "a.zip", lambda run: run["seed"] == 3, lambda run: run.update(skipped))
    for archives in ([without, paper.path], [paper.path, without]):
        rows, _ = run_stages(built_on(paper.path, solvers=[{"archive": archives, "solver": "climber"}]))
        assert [(row["seed"], row["status"]) for row in rows] == [(3, "feasible"), (5, "feasible")] * 5


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"items": [], "value": 0, "weight": 0}, "a set worth 0"),
        ({"status": "timeout", "items": None, "value": None}, "the status timeout"),
    ],
)
def test_two_different_answers_to_one_run_are_refused(paper, change, words):
    shutil.copyfile(paper.path, "ann.zip")
    part(
        paper,
        "bob.zip",
        lambda run: run["seed"] == 5 and run["instance"] == 1,
        lambda run: run.update(change),
    )
    cause = rf"seed 5 on random\(n=8.* answers: ann.zip has a set worth \d+, and bob.zip has {words}"
    with pytest.raises(InputError, match=cause):
        plan_of(built_on(["ann.zip", "bob.zip"]))
    elsewhere = [{"family": "random", "n": 6, "capacity_fraction": 0.5}]
    assert len(plan_of(built_on(["ann.zip", "bob.zip"], instances=elsewhere)).entrants) == 5


def test_halves_with_different_limits_get_a_warning(paper):
    first = part(paper, "a.zip", lambda run: run["seed"] == 3)
    second = part(
        paper, "b.zip", lambda run: run["seed"] == 5, lambda run: run["conditions"].update(time_limit=9)
    )
    (note,) = plan_of(built_on([first, second])).view.notes
    assert "time limit differ between a.zip and b.zip" in note


def test_a_false_set_stops_the_study(paper):
    path = part(paper, "a.zip", is_climber, lambda run: run.update(weight=0))
    with pytest.raises(
        InputError, match=r"a\.zip: the run of climber.* the weight is \d+, but the archive says 0"
    ):
        run_stages(built_on(path))


def test_a_foreign_bound_certifies_nothing(paper):
    runs = [run for run in lines_of(paper.files, RUNS) if run["instance"] == 1 and run["seed"] == 3]
    instance, (run,) = lines_of(paper.files, INSTANCES)[1], runs
    optimum, value = instance["reference"]["value"], run["value"]
    assert value < optimum
    run |= {"instance": 0, "status": "optimal", "upper_bound": value}
    run["conditions"] |= {"is_built_in": True, "method": "highs"}
    instance["reference"] |= {"items": run["items"], "value": value, "upper_bound": value}
    instance["metadata"]["optimum"] = value
    roster = json.loads(paper.files[ROSTER])
    roster["solvers"] = roster["solvers"][1:2]
    files = with_lines(with_lines(paper.files, RUNS, runs), INSTANCES, [instance]) | {
        ROSTER: json.dumps(roster)
    }
    (row,), _ = run_stages(built_on(forged(files)))
    assert (row["status"], row["run_bound"], row["upper_bound"]) == ("feasible", value, optimum)
    assert row["ratio_lower"] == optimum / value


def test_the_best_set_of_an_archive_counts_without_its_solver(paper, monkeypatch):
    poor = ReferenceRecord(items=[], value=0, source="none", upper_bound=10**6, bound_source="none")
    monkeypatch.setattr(job, "reference_record", lambda instance, effort: poor)
    rows, _ = run_stages(built_on(paper.path, solvers=[{"archive": paper.path, "solver": "broken"}]))
    best = [each["reference"]["value"] for each in lines_of(paper.files, INSTANCES)]
    assert [(row["best_known"], row["best_known_source"]) for row in rows] == [
        (each, "archive") for each in best
    ]
    assert not any(row["proved"] for row in rows)


def test_archived_runs_meet_instances_from_anywhere_and_none_counts_twice(paper):
    own = {"family": "random", "n": [6, 7], "capacity_fraction": 0.5}
    solvers = [{"archive": paper.path, "solver": "sampler", "label": "theirs", "experiment": "all"}]
    rows, _ = run_here(instances=[own, {"archive": paper.path}], solvers=solvers)
    assert [(row["n"], row["status"]) for row in rows[:3]] == [
        (6, "feasible"),
        (7, "skipped"),
        (8, "feasible"),
    ]
    assert len(rows) == 6
    assert {(row["solver"], row["time_limit"], row["theory_exponent"]) for row in rows} == {
        ("theirs", 7, 0.5)
    }


def test_mistakes_in_an_entry_are_named(paper):
    twice = {name.replace("/all/", "/twin/"): text for name, text in paper.files.items()}
    both = forged(paper.files | twice, experiments=["all", "twin"])
    for keys, cause in [
        ({"instances": [{"archive": both}]}, "name one of all, twin as `experiment`"),
        ({"instances": [{"archive": both, "experiment": "twn"}]}, "did you mean 'twin'"),
        ({"instances": [{"archive": paper.path, "seeds": 3}]}, "unknown key 'seeds'"),
        ({"solvers": [{"archive": both, "solver": "smpler"}]}, "did you mean 'sampler'"),
        ({"solvers": [{"archive": both, "solver": "taylor[dks=a.py:f]"}]}, r"forged\.zip: unknown solver"),
        ({"solvers": [{"archive": both, "label": "one"}]}, "it can rename only one solver"),
        (
            {"solvers": [{"archive": both}], "instances": [{"hunt": "sampler"}]},
            "cannot answer a new instance",
        ),
    ]:
        with pytest.raises(InputError, match=cause):
            plan_of(config(**keys))
    assert len(plan_of(built_on(both, instances=[{"archive": both, "experiment": "twin"}])).cases) == 5


def test_a_users_parameters_may_be_named_archive_and_experiment():
    Path("own.py").write_text(
        "import qkpbench\n"
        "def make(archive, experiment): return qkpbench.generate('random', n=archive + experiment)\n"
        "def solve(instance, archive, experiment):\n"
        "    return {'items': [], 'details': {'sum': archive + experiment}}\n"
    )
    keys = {"params": {"archive": 2}, "experiment": 3}
    solvers = [
        {"solver": "own.py:solve"} | keys,
        {"command": "echo value: {archive}{experiment}\\\\n[]"} | keys,
    ]
    (function, program), _ = run_here(instances=[{"family": "own.py:make"} | keys], solvers=solvers)
    assert (function["n"], function["detail.sum"]) == (5, 5)
    assert (program["method"], program["solver.params.archive"], program["solver.experiment"]) == (
        "command",
        2,
        3,
    )


def test_a_collection_is_named_and_a_find_is_held(monkeypatch, tmp_path, without_tables):
    cached = tmp_path / "cache/group2/a.txt"
    qkpbench.write(instance := qkpbench.generate("random", n=6), cached)
    monkeypatch.setenv(collections.CACHE_VARIABLE, str(tmp_path / "cache"))
    blobs = {"group2": {"a.txt": collections.blob_id(cached)}}
    monkeypatch.setattr(collections, "_blobs", lambda: blobs)
    Path("own.py").write_text(  # it breaks only in the hunt, which gives it other seeds
        "def first(instance, seed):\n"
        "    if seed != 77:\n"
        "        open(__file__ + '.absent')\n"
        "    return [0] if instance.weights[0] <= instance.capacity else []\n"
    )
    instances = [{"collection": "group2"}, {"hunt": "first", "n": 4, "evaluations": 10}]
    solver = {"solver": "own.py:first", "repeats": [77]}
    path = archived(config(name="all", instances=instances, solvers=[solver]), "a.zip")
    assert str(tmp_path) not in "".join(contents(path).values())
    original = rows_of("results/all/runs.csv")
    assert [row["status"] for row in original] == ["feasible", "feasible", "error"]
    Path("own.py").unlink()

    run_stages(built_on(path) | {"results": "again"})
    columns = (
        "instance",
        "series",
        "digest",
        "hunted",
        "method",
        "seed",
        "status",
        "value",
        "best_known",
        "proved",
    )
    for row, again in zip(original, rows_of("again/all/runs.csv"), strict=True):
        assert [row[name] for name in columns] == [again[name] for name in columns]
    rows, _ = run_stages(
        built_on(path, solvers=[{"solver": "greedy", "label": "first"}]) | {"results": "again"}
    )
    assert [row["status"] for row in rows] == ["feasible", "feasible"]  # this is another solver
    assert qkpbench.load(path)["all"].instance(instance.digest) == instance

    cached.unlink()
    verdict = verify_archive(path)
    assert (verdict.faults, verdict.instances) == ([], 1)
    assert verdict.not_checked[-1].endswith("a: it must be downloaded, by `qkpbench fetch group2`")
