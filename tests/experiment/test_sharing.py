"""What a user shares holds no path of their machine, and no value of an environment variable."""

import json
import zipfile
from pathlib import Path

import pytest

import qkpbench
from qkpbench import InputError
from qkpbench.archive.packing import pack
from qkpbench.archive.verifying import verify_archive
from qkpbench.own_code.commands import assignments
from qkpbench.study import rules
from tests.experiment.studies import config, run_whole

MINE = """
import os, qkpbench
def family(n): return qkpbench.Instance([1] * n, range(n), None, 1)
def talks(instance, model):
    if instance.n == 3:
        raise ValueError(f"cannot use {os.environ['SERVER']} with {model}")
    return {"items": [0], "details": {"server": os.environ["SERVER"], "model": model}}
"""


def test_the_report_the_tables_and_an_archive_hold_no_path_and_no_value(tmp_path, monkeypatch):
    home = tmp_path / "ann"
    home.mkdir()
    monkeypatch.chdir(home)
    monkeypatch.setenv("SERVER", "grid.example")
    Path("mine.py").write_text(MINE)
    Path("i.txt").write_text("2 1 int\n0 1 5\n1 1\n2\n")
    Path("known.csv").write_text("file,value\ni.txt,5\n")
    instances = [{"files": f"{home}/i.txt"}, {"family": f"{home}/mine.py:family", "n": 3}]
    instances += [{"hunt": "licensed", "n": 2, "evaluations": 2}]
    solvers = [
        {"solver": f"{home}/mine.py:talks", "model": f"{home}/i.txt"},
        {"label": "licensed", "command": "env LICENSE_KEY=s3cr3t MODE=quick sh -c 'echo 0'"},
        {"command": ["sh", "-c", "export API_TOKEN={token}; echo $API_TOKEN"], "token": "t0ken99"},
    ]
    study = config(instances=instances, solvers=solvers, known_values=f"{home}/known.csv")
    results = run_whole(study | {"results": f"{home}/out"})
    rules.report(home / "out")
    monkeypatch.delenv("SERVER")
    pack(home / "out", home / "paper.zip")

    local = ("store", ".qkpbench", "logs", "config.yaml")
    files = [path for path in Path("out").rglob("*.*") if not set(local) & set(path.parts)]
    texts = {str(path): path.read_text() for path in files}
    with zipfile.ZipFile("paper.zip") as archive:
        texts |= {name: archive.read(name).decode() for name in archive.namelist()}
    assert {"out/report.html", "out/test/runs.csv", "experiments/test/config.yaml"} <= texts.keys()
    for private in (tmp_path.name, "ann/", "grid.example", "s3cr3t", "MODE=quick", "t0ken99"):
        assert [name for name, text in texts.items() if private in text] == [], private
    assert verify_archive("paper.zip").faults == []

    runs = results["test"].runs
    assert runs["solver"].nunique() == 3
    assert "ValueError: cannot use HIDDEN-" in runs["message"][3]
    for line in Path("out/test/best_solutions.jsonl").read_text().splitlines():
        best = json.loads(line)
        assert "PATH-" not in best["made_by"] and "HIDDEN" not in best["made_by"]
        assert results["test"].instance(best["digest"]).digest == best["digest"]


def test_a_name_that_equals_a_variables_value_stays(monkeypatch):
    monkeypatch.setenv("PROJECT", "annealing")
    solver = {"label": "annealing", "command": "env MODE={mode} echo 0", "mode": ["quickest", "thorough"]}
    runs = run_whole(config(solvers=[solver]))["test"].runs
    assert runs["solver"].tolist() == ["annealing[mode=quickest]", "annealing[mode=thorough]"]


def test_the_variables_that_a_command_sets():
    words = ["/usr/bin/env", "-i", "A=1", "B=x y", "sh", "-c", "C='2 3' run D=4; export E=5", "--f=6", "G=7"]
    assert dict(assignments(words)) == {"A": "1", "B": "x y", "C": "2 3", "E": "5"}


def test_loading_runs_no_code_to_make_a_lost_instance():
    Path("mine.py").write_text(MINE + "open('imported.log', 'w')")
    experiment = run_whole(config(instances=[{"family": "mine.py:family", "n": 3}]))["test"]
    (digest,) = experiment.runs["digest"]
    Path(f"results/store/instances/{digest}.npz").unlink()
    Path("imported.log").unlink()
    with pytest.raises(InputError, match="loading runs no code"):
        qkpbench.load()["test"].instance(digest)
    assert not Path("imported.log").exists()
