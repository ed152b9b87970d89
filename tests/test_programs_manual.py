"""docs/programs.md as it stands."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import qkpbench
from qkpbench.cli import main
from tests.experiment.studies import write_examples
from tests.support import ROOT, enumerate_optimum

pytestmark = pytest.mark.skipif(not shutil.which("g++"), reason="g++ is not installed")


def block(language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / "docs/programs.md").read_text(), re.DOTALL)[1]


@pytest.fixture
def commands():
    write_examples("programs.md", ".")
    compiling, *others = map(shlex.split, block("sh").splitlines())
    subprocess.run(compiling, check=True)
    return others


def test_the_sample_file_is_what_a_program_gets():
    Path("tiny.txt").write_text(block("text"))
    copying = qkpbench.Program(["sh", "-c", 'cp "$0" handed.txt; echo 0', "{instance}"])
    qkpbench.solve(qkpbench.read("tiny.txt"), copying)
    assert Path("handed.txt").read_text() == block("text")


def test_the_example_solves_and_a_hunt_finds_its_overflow(commands, monkeypatch, capsys):
    Path("tiny.txt").write_text(block("text"))
    for words in commands:
        monkeypatch.setattr(sys, "argv", words)
        with pytest.raises(SystemExit, match="0"):
            main()
    printed = capsys.readouterr().out
    assert "value 7, weight 3, feasible" in printed
    assert "stated the value -2147483648 for a set that is worth 2147483648" in printed
    assert qkpbench.read("overflow.txt").n <= 2


@pytest.mark.long
def test_the_recipe_tunes_it(commands):
    names = runpy.run_path("tune.py")
    tuning, tiny = names["tuning"], qkpbench.generate("random", n=10)
    gaps = [trial.value for trial in tuning.trials]
    assert 0 <= tuning.best_value < gaps[0] < 1
    assert 0 < qkpbench.solve(tiny, names["program"], **tuning.best_params).value <= enumerate_optimum(tiny)
