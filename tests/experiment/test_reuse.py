"""What is run again, and what is not."""

import json
import shutil
import sys
from pathlib import Path

import pytest

import qkpbench
from qkpbench import InputError
from qkpbench.core import PACKAGE
from qkpbench.own_code import fingerprint
from qkpbench.own_code.fingerprint import with_imports
from qkpbench.study.schedule import prepare
from tests.experiment.studies import config, run_here, run_stages, stored_runs


def family(n, seeds):
    return [{"family": "random", "n": n, "capacity_fraction": 0.5, "seeds": seeds}]


def test_only_what_is_added_runs():
    first, new = run_here(instances=family([8, 9], 2))
    assert new == 4
    assert run_here(instances=family([8, 9], 2)) == (first, 0)
    assert run_here(instances=family([7, 8, 9], 2))[1] == 2
    assert run_here(instances=family([9, 8, 7], 3))[1] == 3
    assert (
        run_here(instances=family([7, 8, 9], 3), solvers=["taylor", {"solver": "greedy", "label": "g"}])[1]
        == 9
    )
    assert run_here(instances=family(8, 1), time_limit=3)[1] == 1


def test_an_edit_reruns_what_it_touches():
    Path("helper.py").write_text("ITEM = 0\n")
    Path("mine.py").write_text("from helper import ITEM\ndef solve(instance): return [ITEM]\n")
    Path("answer.txt").write_text("1\n")
    for name, profit in (("a.txt", 5), ("b.txt", 6)):
        qkpbench.write(qkpbench.Instance([1, 1, 1], [profit, 7, 9], None, 1), name)
    study = {
        "instances": [{"files": "?.txt"}],
        "solvers": ["greedy", "mine:solve", {"command": "cat answer.txt"}],
    }

    def values():
        rows, new = run_here(**study)
        return [row["value"] for row in rows], new

    assert values() == ([9, 5, 7, 9, 6, 7], 6)
    Path("helper.py").write_text("ITEM = 2\n")
    assert values() == ([9, 9, 7, 9, 9, 7], 2)
    Path("answer.txt").write_text("0\n")
    assert values() == ([9, 9, 5, 9, 9, 6], 2)
    qkpbench.write(qkpbench.Instance([1, 1, 1], [50, 7, 9], None, 1), "b.txt")
    assert values() == ([9, 9, 5, 50, 9, 50], 3)
    Path("b.txt").write_text(Path("b.txt").read_text() + "\n")
    assert values()[1] == 0


def test_a_built_in_solver_depends_on_its_own_code_alone():
    files = with_imports([PACKAGE / "solvers/taylor/__init__.py"], (PACKAGE.parent,))
    assert {PACKAGE / "dks/caterpillar.py", PACKAGE / "solvers/packing.py"} <= files
    assert PACKAGE / "solvers/highs.py" not in files


@pytest.mark.parametrize(
    "line", ["from . import helper", "from .helper import K", "import qkpbench.solvers.helper"]
)
def test_a_built_in_solver_depends_on_an_import_of_any_form(line, tmp_path, monkeypatch):
    (folder := tmp_path / "qkpbench/solvers").mkdir(parents=True)
    (folder / "new.py").write_text(f"def run():\n    {line}\n")
    (folder / "helper.py").touch()
    monkeypatch.setattr(fingerprint, "PACKAGE", folder.parent)
    assert folder / "helper.py" in with_imports([folder / "new.py"], (tmp_path,))


def test_other_installed_libraries_are_not_followed(tmp_path):
    installed = tmp_path / "site-packages"
    (installed / "mine").mkdir(parents=True)
    files = {"mine/solver.py": "import library, mine.helper", "mine/helper.py": "", "library.py": ""}
    for name, text in files.items():
        (installed / name).write_text(text)
    found = with_imports([installed / "mine/solver.py"], (installed,))
    assert {path.name for path in found} == {"solver.py", "helper.py"}


def test_a_moved_folder_reruns_nothing(tmp_path_factory, monkeypatch):
    Path("mine.py").write_text("def solve(instance): return []\n")
    rows, _ = run_here(solvers=["greedy", "mine.py:solve"])
    monkeypatch.chdir(shutil.copytree(".", tmp_path_factory.mktemp("elsewhere") / "copy"))
    assert run_here(solvers=["greedy", "mine.py:solve"]) == (rows, 0)


def test_failures_are_kept_until_a_retry_is_asked_for():
    solvers = ["greedy", {"command": "false"}]
    assert [run_here(solvers=solvers)[1] for _ in range(2)] == [2, 0]
    assert (
        "2 runs, 1 of them still to do"
        in prepare(config(solvers=solvers) | {"retry_failed": True}).sizes["test"]
    )


def test_a_retry_runs_the_failures_and_planning_it_runs_nothing():
    solvers = ["greedy", {"command": ["sh", "-c", "test -e fixed && echo 0"]}]
    run_here(solvers=solvers)
    before = stored_runs()
    prepare(config(solvers=solvers) | {"retry_failed": True})
    assert stored_runs() == before
    Path("fixed").touch()
    rows, new = run_here(solvers=solvers, retry_failed=True)
    assert ([row["status"] for row in rows], new) == (["feasible"] * 2, 1)


def test_a_module_run_with_dash_m_is_tracked():
    weights = []
    for item in (0, 1):
        Path("algo.py").write_text(f"print({item})")
        weights.append(run_here(solvers=[{"command": [sys.executable, "-B", "-m", "algo"]}])[0][0]["weight"])
    assert weights == qkpbench.generate("random", n=8).weights[:2].tolist()


@pytest.mark.parametrize("library", ["highspy", "pyomo"])
def test_another_version_of_its_libraries_outdates_highs(library, monkeypatch):
    before = fingerprint.builtin_digest("solvers.highs")
    real = fingerprint.version_of
    monkeypatch.setattr(fingerprint, "version_of", lambda name: "0" if name == library else real(name))
    assert fingerprint.builtin_digest.__wrapped__("solvers.highs") != before


def test_damaged_and_edited_records_are_all_repaired_in_one_go():
    rows, _ = run_here(instances=family(8, 4))
    paths = sorted(stored_runs())
    records = [json.loads(path.read_text()) for path in paths]
    paths[0].write_text("")
    paths[1].write_text('{"format_version": 2, "sta')
    paths[2].write_text(json.dumps(records[2] | {"value": records[2]["value"] - 1}))
    paths[3].write_text(json.dumps({key: each for key, each in records[3].items() if key != "seconds"}))
    next(Path("results/store/instances").iterdir()).write_text("[]")
    again, new = run_here(instances=family(8, 4))
    assert ([row["value"] for row in again], new) == ([row["value"] for row in rows], 4)


def test_a_record_of_a_later_release_is_left_alone():
    run_here()
    (path,) = stored_runs()
    path.write_text(json.dumps({"format_version": 3}))
    with pytest.raises(InputError, match="upgrade qkpbench"):
        run_here()


def test_rerun_forces_the_solvers_that_it_names():
    study = config(solvers=["greedy", {"solver": "taylor", "dks": ["fkp", "degree"]}])
    asked = False, "taylor", True, "true", "false", False  # `--config rerun=true` gives text
    assert [run_stages(study | {"rerun": each})[1] for each in asked] == [3, 2, 3, 3, 0, 0]


def test_a_record_whose_version_has_a_flipped_bit_is_computed_again():
    run_here()
    (path,) = stored_runs()
    path.write_text(path.read_text().replace('"format_version": 2', '"format_version": 3'))
    assert run_here()[1] == 1
