"""An edit to what a user's code reads redoes its runs. Three items are worth 10, 20 and 30; one fits."""

import os
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

import qkpbench
from qkpbench.core import kernel_cache
from tests.experiment.studies import run_here, run_stages

STUDIES = Path(__file__).parent / "stale_studies"


def values(study="c.yaml"):
    rows, new = run_stages(study)
    return [row["value"] for row in rows], new


@pytest.mark.parametrize(
    ("name", "before", "edits", "after"),
    [
        ("module_clash", [10], {"sol/utils.py": "K=1"}, [20]),
        ("twin_solvers", [10, 30], {"v2/k.txt": "1"}, [10, 20]),
        ("package_init", [10], {"pkg/__init__.py": "K=1"}, [20]),
        ("wrapped_program", [10], {"a.out": "#!/bin/sh\necho 1\n"}, [20]),
        ("family_data", [10], {"d/k.txt": "15"}, [15]),
        (
            "five_more",
            [10] * 5,
            {"src/sub/k.txt": "1", "m.txt": "1", "lib/h.py": "K=1", "cur.py": "K = 1\n", "old.py": "K = 0\n"},
            [20] * 5,
        ),
    ],
)
def test_the_cases_that_a_release_got_wrong(name, before, edits, after):
    shutil.copytree(STUDIES / name, ".", dirs_exist_ok=True)
    assert values() == (before, len(before))
    assert values() == (before, 0)
    for path, text in edits.items():
        Path(path).write_text(text)
    assert values() == (after, sum(old != new for old, new in zip(before, after, strict=True)))
    assert not {"utils", "pkg", "fam", "h"} & sys.modules.keys()


def test_unreadable_output_before_a_blank_line_is_quoted():
    shutil.copytree(STUDIES / "blank_line", ".", dirs_exist_ok=True)
    rows, _ = run_stages("c.yaml")
    assert [row["status"] for row in rows] == ["invalid", "invalid"]
    assert "'items: 2'" in rows[0]["message"]


def outcome(solver, **keys):
    qkpbench.write(qkpbench.Instance([1, 1, 1], [10, 20, 30], None, 1), "i.txt")
    rows, new = run_here(instances=[{"files": "i.txt"}], solvers=[solver | {"repeats": 2}], **keys)
    return rows[0]["value"], new


@pytest.mark.parametrize(
    "reading",
    [
        "np.loadtxt('data/k.txt')",
        "Path(sorted(glob.glob('data/*.txt'))[0]).read_text()",
        "subprocess.check_output(['cat', 'data/k.txt'])",
        "subprocess.check_output(['cat', 'k.txt'], cwd='data')",
        "open('data/k.txt', 'r+').read()",
        "multiprocessing.Pool(1).apply(np.loadtxt, ['data/k.txt'])",
    ],
)
def test_a_function_depends_on_what_it_reads_and_not_on_what_it_writes(reading):
    Path("data").mkdir()
    Path("data/k.txt").write_text("0")
    Path("calls.txt").touch()
    Path("mine.py").write_text(
        "import glob, multiprocessing, os, subprocess, numpy as np\nfrom pathlib import Path\n"
        "def solve(instance, log):\n"
        "    Path(log).write_text(Path(log).read_text() + 'x')\n"
        "    os.system('date +%N > made.txt'); open('made.txt').close()\n"
        f"    return [int({reading})]\n"
    )
    solver = {"solver": "mine.py:solve", "log": "calls.txt"}
    assert [outcome(solver), outcome(solver)] == [(10, 2), (10, 0)]
    for unrelated in ("calls.txt", "made.txt", "notes.txt"):
        Path(unrelated).write_text("other")
    assert outcome(solver) == (10, 0)
    Path("data/k.txt").write_text("1")
    assert outcome(solver) == (20, 2)


@pytest.mark.parametrize("path", ["settings.txt", "data/a.txt"])
def test_a_file_that_appears_counts_too(path):
    Path("data").mkdir()
    Path("mine.py").write_text(
        "import os\ndef solve(instance):\n"
        "    try: return [len(open('settings.txt').read())]\n"
        "    except OSError: return [len(os.listdir('data'))]\n"
    )
    assert outcome({"solver": "mine.py:solve"}) == (10, 2)
    Path(path).write_text("x")
    assert outcome({"solver": "mine.py:solve"}) == (20, 2)


def test_a_program_depends_on_the_folders_that_it_names_but_for_its_outputs():
    Path("work/deep").mkdir(parents=True)
    Path("work/deep/k.txt").write_text("0\n")
    Path("tally.txt").touch()
    Path("go.sh").write_text('date +%N > "$1/out_$2.txt"; echo x >> "$3"; cat "$1/deep/k.txt"\n')
    solver = {"command": "sh go.sh work {seed} tally.txt run.log"}
    assert [outcome(solver), outcome(solver)] == [(10, 2), (10, 0)]
    for unrelated in ("run.log", "work/slurm.out", "work/out_0.txt", "tally.txt"):
        Path(unrelated).write_text("other")
    assert outcome(solver) == (10, 0)
    Path("work/deep/k.txt").write_text("1\n")
    assert [outcome(solver), outcome(solver)] == [(20, 2), (20, 0)]
    Path("work/new.txt").touch()
    assert outcome(solver) == (20, 2)


def test_an_edit_during_a_run_is_not_taken_for_its_output():
    Path("k.txt").write_text("0\n")
    Path("go.sh").write_text('cat "$1"; test -e edited || { echo 1 > "$1"; touch edited; }\n')
    solver = {"command": "sh go.sh k.txt"}
    assert [outcome(solver) for _ in range(3)] == [(10, 2), (20, 1), (20, 0)]


def test_an_oracles_files_count():
    Path("k.txt").write_text("0")
    Path("mine.py").write_text("def pick(adjacency, k): open('k.txt').close(); return range(k)\n")
    study = {
        "instances": [{"family": "dks", "n": 12, "k": 8}],
        "solvers": [{"solver": "taylor", "dks": "mine.py:pick", "alpha": 1}],
    }
    assert [run_here(**study)[1] for _ in range(2)] == [1, 0]
    Path("k.txt").write_text("1")
    assert run_here(**study)[1] == 1
    assert "mine" not in sys.modules


def test_a_family_may_list_what_cannot_be_seen():
    Path("k.txt").write_text("5")
    Path("go.sh").write_text("cat k.txt")
    Path("mine.py").write_text(
        "import qkpbench, subprocess\n"
        "def make(n):\n"
        "    return qkpbench.Instance([1], [int(subprocess.check_output(['sh', 'go.sh']))], None, 1)\n"
    )
    instances = [{"family": "mine.py:make", "n": 1, "depends": "k.txt"}]
    assert run_here(instances=instances)[0][0]["value"] == 5
    Path("k.txt").write_text("6")
    assert run_here(instances=instances)[0][0]["value"] == 6


@pytest.mark.parametrize("solver", [{"solver": "mine.py:solve"}, {"command": "cat k.txt"}])
@pytest.mark.long
def test_a_hunt_is_redone_only_when_its_solver_changes(solver):
    Path("k.txt").write_text("\n")
    Path("mine.py").write_text("def solve(instance): return map(int, open('k.txt').read().split())\n")
    study = {
        "instances": [{"hunt": "mine", "n": 4, "evaluations": 30}],
        "solvers": [solver | {"label": "mine"}],
    }

    def hunts():
        return {path.read_bytes() for path in Path("results/store/instances").glob("*.json")}

    (row,), _ = run_here(**study)
    assert (row["hunted"], row["value"], row["ratio_lower"], row["proved"]) == ("mine", 0, float("inf"), True)
    first = hunts()
    rows, _ = run_here(**study | {"solvers": [*study["solvers"], "greedy"]})
    assert (hunts(), rows[1]["digest"], rows[1]["hunted"]) == (first, row["digest"], "mine")
    Path("k.txt").write_text("0 0\n")
    assert run_here(**study)[0][0]["status"] == "invalid"
    assert hunts() != first


def test_an_output_stays_an_output_when_one_run_fails_to_write_it():
    Path("sol.txt").touch()
    solver = {
        "command": ["sh", "-c", 'test {seed} = 1 || { date +%N > "$0"; echo 0; }', "sol.txt"],
        "repeats": 3,
    }
    assert [run_here(solvers=[solver])[1] for _ in range(2)] == [3, 0]


def test_a_listed_folder_counts_beside_the_runs_own_files_in_it():
    Path("models").mkdir()
    Path("mine.py").write_text(
        "import glob\ndef solve(instance, seed):\n"
        "    found = glob.glob('models/*.json'); open(f'models/last_{seed}.txt', 'w').close()\n"
        "    return [len(found)]\n"
    )
    assert outcome({"solver": "mine.py:solve"}) == (10, 2)
    Path("models/.DS_Store").touch()
    assert outcome({"solver": "mine.py:solve"}) == (10, 0)
    Path("models/a.json").touch()
    assert outcome({"solver": "mine.py:solve"}) == (20, 2)


def test_a_log_below_a_folder_of_depends_does_not_count():
    Path("src/logs").mkdir(parents=True)
    solver = {"command": ["sh", "-c", "echo x >> src/logs/run.log; echo 0"], "depends": "src"}
    assert [outcome(solver), outcome(solver)] == [(10, 2), (10, 0)]


def test_max_n_goes_by_the_true_size_of_an_instance():
    study = {
        "instances": [{"family": "mine.py:make", "n": 24}],
        "solvers": [{"solver": "greedy", "max_n": 20}],
    }
    Path("mine.py").write_text(
        "import qkpbench\ndef make(n): \n"
        "    return qkpbench.Instance([1] * int(open('n.txt').read()), None, None, 1)"
    )
    for n, status in ((3, "feasible"), (21, "skipped"), (4, "feasible")):
        Path("n.txt").write_text(str(n))
        assert run_here(**study)[0][0]["status"] == status


def test_an_infinite_parameter_reaches_the_function():
    Path("mine.py").write_text("def solve(instance, cutoff): return [int(cutoff > 1e308)]")
    solver = {"solver": "mine.py:solve", "cutoff": float("inf")}
    assert [outcome(solver), outcome(solver)] == [(20, 2), (20, 0)]


def test_every_python_process_of_a_run_is_observed(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    shutil.copytree(STUDIES / "stale_imports", ".", dirs_exist_ok=True)
    assert [values(), values()] == [([10] * 5, 5), ([10] * 5, 0)]
    subprocess.run(["sh", "edit.sh"], check=True)
    assert values() == ([20] * 5, 5)


def test_the_users_own_sitecustomize_still_runs(monkeypatch):
    Path("site").mkdir()
    Path("site/sitecustomize.py").write_text("ITEM = 2")
    monkeypatch.setenv("PYTHONPATH", os.path.abspath("site"))
    command = [sys.executable, "-c", "import sys; print(sys.modules['sitecustomize'].ITEM)"]
    assert outcome({"command": command}) == (30, 2)


def test_settings_at_home_count(tmp_path_factory, monkeypatch):
    settings = tmp_path_factory.mktemp("home") / ".config/k.txt"
    settings.parent.mkdir()
    monkeypatch.setenv("HOME", str(settings.parents[1]))
    Path("mine.py").write_text(
        "import os\ndef solve(instance): return [int(open(os.path.expanduser('~/.config/k.txt')).read())]"
    )
    for item in (0, 1):
        settings.write_text(str(item))
        assert outcome({"solver": "mine.py:solve"}) == (10 * (item + 1), 2)


def test_a_database_behind_a_uri_counts():
    Path("mine.py").write_text(
        "import sqlite3\ndef solve(instance):\n"
        "    database = sqlite3.connect('file:my%20data.db?mode=ro', uri=True)\n"
        "    return database.execute('pragma user_version').fetchone()"
    )
    for item in (1, 2):
        with closing(sqlite3.connect("my data.db")) as database:
            database.execute(f"pragma user_version = {item}")
        assert outcome({"solver": "mine.py:solve"}) == (10 * (item + 1), 2)


def test_a_users_cached_kernel_follows_a_constant_in_another_file():
    Path("mine.py").write_text(
        "import numba\nfrom helper import K\n@numba.njit(cache=True)\ndef pick(): return K\n"
        "def solve(instance): return {'items': [pick()], 'details': {'hits': len(pick.stats.cache_hits)}}"
    )
    qkpbench.write(qkpbench.Instance([1, 1, 1], [10, 20, 30], None, 1), "i.txt")
    for item in (0, 1):
        Path("helper.py").write_text(f"K = {item}")
        rows, _ = run_here(
            instances=[{"files": "i.txt"}], solvers=[{"solver": "mine.py:solve", "repeats": 2}]
        )
        assert [(row["value"], row["detail.hits"]) for row in rows] == [
            (10 * (item + 1), hits) for hits in (0, 1)
        ]


def test_our_own_cached_kernels_are_neither_a_users_files_nor_outdated_by_their_edits():
    kernel = Path(kernel_cache.FOLDER_NAME, "version", "mine.pick-1.py311.1.nbc").absolute()
    kernel.parent.mkdir(parents=True)
    kernel.write_text("2")
    os.utime(kernel, (0, 0))
    Path("mine.py").write_text(f"def solve(instance): return [int(open({str(kernel)!r}).read())]")
    assert outcome({"solver": "mine.py:solve"}) == (30, 2)
    kernel.unlink()
    assert outcome({"solver": "mine.py:solve"}) == (30, 0)
