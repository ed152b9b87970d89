"""Instance files of the same name are told apart by their folders."""

from pathlib import Path

import pytest

import qkpbench
from qkpbench.experiment.files import short_names
from tests.experiment.studies import run_here


@pytest.mark.parametrize(
    "names",
    [
        {"data/a.txt": "a", "data/b.1.txt.gz": "b.1", "c": "c"},
        {"x/a/g.txt": "x/a/g", "y/a/g.txt": "y/a/g", "y/b/g.txt": "b/g"},
        {"d/g.txt": "g.txt", "d/g.csv": "g.csv"},
        {"g.txt": "./g", "d/g.txt": "d/g", "../g.txt": "../g"},
        {"d/g.txt": "g", "./d/g.txt": "g"},
    ],
)
def test_a_name_is_as_short_as_it_can_be(names):
    assert short_names(names) == names


def test_a_namesake_renames_an_instance_and_reruns_nothing_of_it():
    for seed, folder in enumerate(("easy", "hard")):
        Path("data", folder).mkdir(parents=True)
        qkpbench.write(qkpbench.generate("random", n=5, seed=seed), f"data/{folder}/g_1.txt")
    rows, _ = run_here(instances=[{"files": "data/easy/g_1.txt"}])
    assert [row["instance"] for row in rows] == ["g_1"]
    rows, new_runs = run_here(instances=[{"files": str(Path("data/**/*.txt").absolute())}])
    assert ([row["instance"] for row in rows], new_runs) == (["easy/g_1", "hard/g_1"], 1)
