"""What Python does not report counts too. Three items are worth 10, 20 and 30, and one fits."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qkpbench
from qkpbench.study.schedule import prepare
from tests.experiment.studies import config, run_stages

needs_compiler = pytest.mark.skipif(not shutil.which("gcc"), reason="gcc is not installed")


def study_of(solver):
    qkpbench.write(qkpbench.Instance([1, 1, 1], [10, 20, 30], None, 1), "i.txt")
    return config(instances=[{"files": "i.txt"}], solvers=[solver | {"label": "mine"}])


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def check_redone(solver, change, cause):
    """The solver picks the item 0 before the change, and the item 2 after it."""
    study = study_of(solver)
    for value, new in ((10, 1), (10, 0)):
        (row,), redone = run_stages(study)
        assert (row["value"], redone) == (value, new), row["message"]
    change()
    assert cause in prepare(study).redone["test"][0]
    for new in (1, 0):
        (row,), redone = run_stages(study)
        assert (row["value"], redone) == (30, new)


@pytest.mark.parametrize(
    ("script", "before", "after"),
    [
        (". ./k.sh; echo $K", {"k.sh": "K=0"}, {"k.sh": "K=2"}),
        ('. "$(dirname "$0")/a.sh"', {"bin/a.sh": "cd data; cat k", "data/k": "0"}, {"data/k": "2"}),
        ("if [ -e big.flag ]; then echo 2; else echo 0; fi", {}, {"big.flag": ""}),
        (
            f"PYTHONPATH=$PWD/lib {sys.executable} -m run",
            {"lib/run.py": "import inner; print(inner.K)", "lib/inner.py": "K = 0"},
            {"lib/inner.py": "K = 1 + 1"},
        ),
    ],
)
def test_a_file_that_a_script_mentions(script, before, after):
    write({"bin/s.sh": script} | before)
    check_redone({"command": "sh bin/s.sh"}, lambda: write(after), f"{next(iter(after))} changed")


def test_what_a_script_writes_or_only_comments_on_does_not_count():
    write({"s.sh": "# see notes.txt\ndate +%N > out.txt; echo results >> out.txt; echo 0", "notes.txt": ""})
    study = study_of({"command": "sh s.sh", "repeats": 2})
    assert run_stages(study)[1] == 2
    write({"notes.txt": "more", "out.txt": "other"})
    assert run_stages(study)[1] == 0


@needs_compiler
def test_a_library_that_a_program_links():
    main = '#include <stdio.h>\nint pick(void);\nint main(void) { printf("%d\\n", pick()); }'
    write({"main.c": main, "lib/pick.c": "int pick(void) { return K; }"})

    def build(k):
        subprocess.run(f"gcc -shared -fPIC -DK={k} lib/pick.c -o lib/libpick.so", shell=True, check=True)

    build(0)
    subprocess.run("gcc main.c -Llib -lpick -Wl,-rpath,'$ORIGIN/lib' -o prog", shell=True, check=True)
    check_redone({"command": "./prog"}, lambda: build(2), "lib/libpick.so changed")


@pytest.mark.parametrize("kind", ["function", "script", "command", pytest.param("c", marks=needs_compiler)])
def test_a_variable_that_the_code_reads(kind, monkeypatch):
    monkeypatch.setenv("UNRELATED", "1")
    write({"mine.py": "import os\ndef solve(instance): return [len(os.getenv('MY_PICK', '')) // 5]"})
    write({"s.sh": "echo $((${#MY_PICK} / 5))"})
    main = 'int main(void) { puts(getenv("MY_PICK") ? "2" : "0"); }'
    write({"p.c": f"#include <stdio.h>\n#include <stdlib.h>\n{main}"})
    if kind == "c":
        subprocess.run(["gcc", "p.c", "-o", "p"], check=True)
    solver = {
        "function": {"solver": "mine.py:solve"},
        "script": {"command": "sh s.sh"},
        "command": {"command": "sh -c '[ $MY_PICK ] && echo 2 || echo 0'"},
        "c": {"command": "./p"},
    }[kind]
    check_redone(solver, lambda: monkeypatch.setenv("MY_PICK", "top-secret"), "variable MY_PICK changed")
    assert not any("top-secret" in path.read_text() for path in Path("results").rglob("*.json"))
    for name in ("UNRELATED", "HOME", "SLURM_JOB_ID"):
        monkeypatch.setenv(name, "2")
    assert run_stages(study_of(solver))[1] == 0


@pytest.mark.parametrize(
    "test", ["os.path.exists('big')", "Path('big').is_file()", "os.access('big', os.R_OK)"]
)
def test_a_file_whose_existence_is_tested(test):
    write({"mine.py": f"import os\nfrom pathlib import Path\ndef solve(instance): return [2 * {test}]"})
    check_redone({"solver": "mine.py:solve"}, Path("big").touch, "big changed")


def test_a_folder_that_a_solver_makes_for_its_output_may_be_deleted():
    write({"mine.py": "import os\ndef solve(instance): os.path.exists('out') or os.mkdir('out'); return []"})
    study = study_of({"solver": "mine.py:solve", "repeats": 2})
    assert run_stages(study)[1] == 2
    os.rmdir("out")
    assert run_stages(study)[1] == 0


@pytest.mark.parametrize("metadata", [{}, {"RECORD": "own/__init__.py,,", "direct_url.json": json.dumps({})}])
def test_an_installed_package_of_ones_own_counts_and_one_from_an_index_does_not(metadata, monkeypatch):
    site = "env/lib/site-packages"
    write({f"{site}/own-1.dist-info/{name}": text for name, text in metadata.items()})
    write({f"{site}/own/__init__.py": "K = 0", f"{site}/public.py": ""})
    write({f"{site}/public-1.dist-info/RECORD": "public.py,,"})
    write({"mine.py": "import own, public\ndef solve(instance): return [own.K]"})
    monkeypatch.syspath_prepend(Path(site).absolute())
    solver = {"solver": "mine.py:solve"}
    check_redone(solver, lambda: write({f"{site}/own/__init__.py": "K = 2"}), "own/__init__.py changed")
    write({f"{site}/public.py": "# upgraded"})
    assert run_stages(study_of(solver))[1] == 0


def test_solve_compiles_a_cached_kernel_again_after_an_edit_to_its_constant():
    kernel = "import numba\nfrom const import K\n@numba.njit(cache=True)\ndef pick(): return K\n"
    write({"nb.py": f"{kernel}def solve(instance): return [pick()]"})
    study_of({})
    for k, value in ((0, 10), (2, 30)):
        write({"const.py": f"K = {k}"})
        command = [Path(sys.executable).with_name("qkpbench"), "solve", "i.txt", "--solver", "nb.py:solve"]
        assert json.loads(subprocess.check_output([*command, "--json"]))["value"] == value
