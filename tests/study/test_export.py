from pathlib import Path

import pytest
import yaml

import qkpbench
from qkpbench.study.export import export_study
from tests.experiment.studies import TINY, config, rows_of, run_here

INSTANCES = [TINY[0] | {"seeds": 2}, {"family": "mine.py:make", "n": 3}, {"files": "two.txt"}]


@pytest.fixture(autouse=True)
def study(in_empty_folder):
    Path("mine.py").write_text(
        "import qkpbench\ndef make(n): return qkpbench.Instance([1.5] * n, None, None, 2)"
    )
    Path("two.txt").write_text("2 1 int\n0 1 5\n1 1\n1 2\n")
    Path("c.yaml").write_text(
        yaml.safe_dump(config(instances=INSTANCES, solvers=[{"answers": "later.jsonl"}]), sort_keys=False)
    )


def test_each_instance_of_the_study_is_written_before_any_answer_exists():
    assert export_study(Path("c.yaml"), Path("out"), "edge_list") == (5, [])
    assert not Path("results").exists()
    index = rows_of("out/index.csv")
    assert all(qkpbench.read(Path("out", row["file"])).digest == row["digest"] for row in index)
    rows, _ = run_here(instances=INSTANCES)
    assert [(row["digest"], row["instance"]) for row in index] == [
        (row["digest"], row["instance"]) for row in rows
    ]


def test_an_instance_that_the_format_refuses_is_listed_with_the_cause():
    Path("two.txt").write_text(f"2 1 int\n0 1 {2**60}\n{2**40} {2**40 + 1}\n{2**40 + 5}\n")
    written, refused = export_study(Path("c.yaml"), Path("out"), "qubo")
    assert (written, len(refused)) == (3, 1)
    assert [row["message"] for row in rows_of("out/index.csv") if not row["file"]] == refused


def test_a_label_stays_text_in_the_index():
    Path("c.yaml").write_text(yaml.safe_dump(config(instances=[TINY[0] | {"label": "=1+1"}])))
    export_study(Path("c.yaml"), Path("out"), "edge_list")
    assert [row["series"] for row in rows_of("out/index.csv")] == ["'=1+1"]
