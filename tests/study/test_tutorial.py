"""docs/tutorial.md as it stands."""

import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

import qkpbench
from tests.experiment.studies import config, run_whole, write_examples

pytestmark = pytest.mark.slow


def test_the_tutorial_gives_a_paper():
    write_examples("tutorial.md", ".")
    tuning = run_whole("tune.yaml")["heat"]
    means = tuning.runs.groupby(["solver.heat", "solver.sweeps"])["ratio_lower"].mean()
    (tuned, *_) = (study := yaml.safe_load(Path("paper.yaml").read_text()))["experiments"][0]["solvers"]
    assert means.idxmin() == (tuned["heat"], tuned["sweeps"])
    assert len(tuning.ranks["solver"].unique()) == 8
    drawn = [list(line.get_xdata()) for line in tuning.plot("gap").axes[0].lines]
    assert drawn.count(pytest.approx([0.01, 0.1, 0.3, 3])) >= 2

    paper = run_whole(study, with_plots=True)["paper"]
    assert set(paper.runs["status"]) <= {"feasible", "optimal"}
    assert len(paper.per_instance) == 6 * 3
    assert paper.progress.query("solver == 'anneal'").groupby(["digest", "seed"]).size().min() > 1
    if not shutil.which("pdflatex"):
        pytest.skip("the paper was not typeset, since pdflatex is not installed")
    done = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "paper.tex"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_a_mistake_in_a_dict_is_an_input_error():
    with pytest.raises(
        qkpbench.InputError, match=r"^experiment 'test': solvers\[0\]: unknown solver 'gready'"
    ):
        qkpbench.run_study(config(solvers=["gready"]))
    with pytest.raises(qkpbench.InputError, match="at the top level of a"):
        qkpbench.run_study(config(solvers=[{"solver": lambda instance: []}]))
