"""A warning goes wherever its figure goes: into the terminal, the report and the printed table."""

import html
import json

import pytest

from qkpbench.analysis import caveats
from qkpbench.analysis.closing import closing_of
from qkpbench.analysis.data import Data
from qkpbench.analysis.outputs.tables import write_tables
from qkpbench.analysis.report import write_report
from qkpbench.analysis.tables import TABLES, trends
from qkpbench.study.terminal import closing_lines
from tests.analysis.made_up import MadeUp, data, printed_columns, run, write_experiment

ON_VALUES = (
    "On 1 instance of tight, no item fits",
    "On 1 instance of loose, all items fit",
    "On same, all seeds of a size give one instance",
    "4 runs of mine gave sets that were dropped",
)
ON_TIMES = ("The time of mine includes starting a program and reading the instance",)


def test_each_warning_reaches_the_terminal_the_report_and_the_tables(tmp_path):
    solvers = {"greedy": {}, "mine": {"method": "command", "dropped_reports": 1}}
    instances = [{"series": "tight", "best_known": 0, "upper_bound": 0}, {"series": "loose"}]
    instances += [{"series": "same", "instance_seed": seed} for seed in range(2)]
    rows = [run(solver, 0, **own, **instance) for solver, own in solvers.items() for instance in instances]
    folder = write_experiment(tmp_path / "e", rows)
    best = [{"digest": row["digest"], "made_by": "", "items": []} for row in rows[:3]]
    best[1]["items"] = list(range(10))
    (folder / "best_solutions.jsonl").write_text("".join(json.dumps(line) + "\n" for line in best))
    write_tables(Data.read(folder), folder)
    write_report(tmp_path, ["e"])
    terminal = "\n".join(closing_lines({"e": closing_of(Data.read(folder))}))
    page = html.unescape((tmp_path / "report.html").read_text())
    for warning in (*ON_VALUES, *ON_TIMES):
        assert f"e: warning: {warning}" in terminal
        assert f'"alert">warning: {warning}' in page
        assert f"Warning: e: {warning}" in (tmp_path / "overview/tables/summary.tex").read_text()
    assert "All 8 ratios are proved, 4 of them on trivial instances." in terminal
    experiment = MadeUp.read(folder)
    for name in TABLES:
        if len(experiment.table(name)):
            latex, columns = (folder / f"tables/{name}.tex").read_text(), printed_columns(experiment, name)
            shows_times = name not in ("exponents", "worst", "ranks")
            assert all(warning in latex for warning in ON_VALUES), name
            assert [warning in latex for warning in ON_TIMES] == [shows_times], name
            assert "Dropped" in columns, name


def test_ordinary_runs_get_no_warning():
    rows = [run("a", seed, instance_seed=seed, edges=seed) for seed in range(2)]
    assert list(caveats.warnings_on_times(data(rows))) == []


def test_trivial_instances_support_no_guarantee():
    guarantee = {"theory_exponent": 0.4, "theory_kind": "guarantee"}
    experiment = data([run("a", 0, n=n, best_known=0, upper_bound=0, **guarantee) for n in (10, 20, 40)])
    assert "says nothing about its guarantee" in next(trends.beside_theory(experiment))
    assert "proved" not in caveats.certainty(experiment.runs)


def test_permuting_seeds_count_once_in_results_that_lack_the_hash():
    rows = [
        run(solver, seed, n**0.4 * (factor + seed / 100), n=n, series="decoy", edges=n, instance_seed=seed)
        for solver, factor in (("a", 1), ("b", 2))
        for n in (10, 100, 1000)
        for seed in range(10)
    ]
    experiment = data(rows)
    assert set(experiment.table("summary")["graphs"]) == {1}
    assert set(experiment.table("tests")["common_graphs"]) == {3}
    assert experiment.table("exponents")["exponent"].tolist() == pytest.approx([0.4, 0.4])
    assert experiment.table("growth")["ci_low"].isna().all()
