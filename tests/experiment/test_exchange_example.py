"""The manual's example: a study goes out to a real annealer, and its samples come back onto the plot."""

import json
import re
import runpy
import shlex
import sys
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from qkpbench.cli import main
from tests.experiment.studies import run_whole, write_examples
from tests.support import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.long
def test_the_annealers_samples_reach_the_plot(monkeypatch):
    pytest.importorskip("dwave.samplers")
    write_examples("exchange.md", ".")
    script = re.search(r"```bash\n(.*?)\n```", (ROOT / "docs/exchange.md").read_text(), re.DOTALL)[1]
    loop, export, anneal, _, study = script.splitlines()
    penalties = loop.removeprefix("for penalty in ").removesuffix("; do").split()
    for penalty in penalties:
        monkeypatch.setattr(sys, "argv", shlex.split(export.replace("$penalty", penalty)))
        with pytest.raises(SystemExit, match="0"):
            main()
        _, program, folder, _, answers = anneal.replace("$penalty", penalty).split()
        assert f"\n# penalty={penalty}\n" in next(Path(folder).glob("*.qubo")).read_text()
        monkeypatch.setattr(sys, "argv", [program, folder])
        with open(answers, "w") as file, redirect_stdout(file):
            runpy.run_path(program)
    results = run_whole(study.split()[-1])["annealed"]

    runs = results.runs.set_index(["solver", "digest"])
    lines = [json.loads(line) for line in Path("sa_3.jsonl").read_text().splitlines()]
    for digest, run in runs.loc["sa[penalty=3,repair=false]"].iterrows():
        instance, own = results.instance(digest), [line for line in lines if line["digest"] == digest]
        x, counts = np.array([line["x"] for line in own]), np.array([line["count"] for line in own])
        assert x.shape[1] > instance.n
        x = x[:, : instance.n]
        fits = x @ instance.weights <= instance.capacity
        assert (run["samples"], run["samples_feasible"]) == (100, counts[fits].sum())
        assert run["value"] == max(
            bits @ instance.profits + bits @ instance.pairs @ bits // 2 for bits in x[fits]
        )
        assert run["seconds"] == pytest.approx(sum(line["seconds"] for line in own), abs=1e-3)

    gaps = results.summary.set_index("solver")["gap_percent"]
    repaired = [gaps[f"sa[penalty={penalty},repair=true]"] for penalty in penalties]
    assert repaired[0] < gaps["random_bits[repair=true]"] < repaired[-1]
    assert gaps["sa[penalty=0.3,repair=false]"] == 100
    ax = Figure().add_subplot()
    results.plot("gap", ax=ax)
    drawn = [list(line.get_ydata()) for line in ax.lines]
    assert pytest.approx(repaired, abs=1e-3) in drawn
