"""A real study, read as its user would."""

import base64
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import qkpbench
from qkpbench.analysis.data import Data
from qkpbench.analysis.outputs.tables import write_tables
from qkpbench.analysis.plots import PLOTS
from qkpbench.analysis.plots.plot import save
from qkpbench.analysis.report import write_report
from qkpbench.analysis.report.worst_instances import worst_cases
from qkpbench.analysis.tables import TABLES
from tests.experiment.studies import run_stages

NEW_COLUMNS = "theory_exponent theory_kind seconds_to_best overran dropped_reports timed_elsewhere hunted"
SAMPLE_COLUMNS = ["samples", "samples_feasible", "samples_hit"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    main = {
        "name": "main",
        "instances": [
            {"family": "random", "n": 15, "seeds": 3},
            {"family": "random", "n": 5, "capacity": 0},
            {"family": "dks", "n": 8, "k": 50, "density": 0.1},
        ],
        "solvers": ["taylor", "greedy"],
        "losses": True,
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("study"))
        run_stages({"experiments": [main]})
        write_tables(Data.read(Path("results/main")), Path("results/main"))
        return qkpbench.load()


def test_the_example_of_the_manual(results, monkeypatch):
    manual = (Path(__file__).parents[2] / "docs/plots.md").read_text()
    monkeypatch.chdir(results.folder.parent)
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], names := {})
    plt.close(names["figure"])
    assert names["instance"].digest == names["worst"].digest
    assert any(line.get_color() == "black" for line in names["ax"].lines)
    assert Path("gap.pdf").stat().st_size


def test_the_losses_multiply_to_the_ratio(results):
    losses, summary = results["main"].losses.iloc[0], results["main"].summary.iloc[0]
    product = losses.rounding * losses.splitting * losses.solving / losses.recovered
    assert product == pytest.approx(summary.ratio_lower)
    assert (1 < losses.rounding < 2, losses.splitting > 1, losses.share_proved) == (True, True, 1)


def test_the_report_draws_the_worst_instance_and_gives_its_command(results, monkeypatch):
    write_report(results.folder, ["main"])
    page = (results.folder / "report.html").read_text()
    worst = results["main"].worst.sort_values("ratio_lower").iloc[-1]
    assert worst.made_by.startswith("qkpbench generate random") and worst.made_by in page
    assert 'alt="The instance, with the best set and that of taylor"' in page
    assert f"<code>{worst.instance}</code>, on which taylor has a ratio of {worst.ratio_lower:.2f}" in page

    # Another label needs no new drawing.
    monkeypatch.setattr("qkpbench.worst_case.drawing.draw", None)
    data = Data.read(results.folder / "main")
    renamed = replace(data, rows=data.rows.replace({"solver": {"taylor": "renamed"}}))
    drawings = [case.worst.picture for case in worst_cases({"main": renamed}) if case.misses]
    assert drawings and all(base64.b64encode(drawing).decode() in page for drawing in drawings)


def test_each_command_writes_a_file_of_its_own(results):
    commands = [line["made_by"] for line in Data.read(results.folder / "main").best_solutions.values()]
    assert len({command.split()[-1] for command in commands}) == len(commands) == 5


def test_a_notebooks_backend_and_a_matplotlibrc_change_no_picture(results):
    write_report(results.folder, ["main"])
    shutil.copytree(results.folder, "copy", ignore=shutil.ignore_patterns("drawings"))
    Path("matplotlibrc").write_text("text.usetex: true\nsavefig.bbox: tight\naxes.facecolor: red\n")
    environment = os.environ | {"MPLBACKEND": "a_notebooks_own"}
    for job in (["report", os.devnull, "copy"], ["requested", os.devnull, "copy/main", "plots/gap.png"]):
        subprocess.run([sys.executable, "-m", "qkpbench.jobs", *job], env=environment, check=True)
    assert Path("copy/report.html").read_text() == (results.folder / "report.html").read_text()
    save(PLOTS["gap"], Data.read(results.folder / "main"), Path())
    assert Path("copy/main/plots/gap.png").read_bytes() == Path("plots/gap.png").read_bytes()


def test_trivial_instances_are_named(results):
    table = (results.folder / "main/tables/summary.md").read_text()
    assert "On 1 instance of random, capacity 0, no item fits" in table
    assert "On 1 instance of dks, all items fit" in table


def test_a_folder_of_an_earlier_release_loads_whole_and_stays_as_it_is(results, tmp_path):
    (old := tmp_path / "main").mkdir()
    shutil.copy(results.folder / "main/best_solutions.jsonl", old)
    runs = pd.read_csv(results.folder / "main/runs.csv", dtype=str)
    features = [name for name in runs if name.startswith("feature.")]
    runs.drop(columns=NEW_COLUMNS.split() + SAMPLE_COLUMNS + features).to_csv(old / "runs.csv", index=False)
    before, new = sorted(tmp_path.rglob("*")), results["main"]
    loaded = qkpbench.load(tmp_path)["main"]
    assert list(loaded.runs) == list(new.runs.drop(columns=features))
    assert loaded.runs["theory_exponent"].equals(new.runs["theory_exponent"])
    assert loaded.runs[SAMPLE_COLUMNS].equals(new.runs[SAMPLE_COLUMNS])
    assert len(loaded.progress) == len(new.runs)
    for name in TABLES:
        assert list(getattr(loaded, name)) == list(getattr(new, name)), name
    pd.testing.assert_frame_equal(loaded.summary, new.summary)
    assert loaded.plot("convergence").axes
    for x, message in (("own_share", "run their study again"), ("densty", "did you mean 'density'")):
        with pytest.raises(qkpbench.InputError, match=message):
            loaded.plot("gap", x=x)
    assert sorted(tmp_path.rglob("*")) == before


def test_mistakes_are_named(results):
    for mistake, error, message in (
        (lambda: qkpbench.load(results.folder / "none"), qkpbench.InputError, "no such folder"),
        (lambda: qkpbench.load(results.folder / "main"), qkpbench.InputError, "the folder above"),
        (lambda: results["mian"], KeyError, "did you mean 'main'"),
        (lambda: results["main"].sumary, AttributeError, "did you mean 'summary'"),
        (lambda: results["main"].plot("ratios"), qkpbench.InputError, "did you mean 'ratio'"),
    ):
        with pytest.raises(error, match=message):
            mistake()
