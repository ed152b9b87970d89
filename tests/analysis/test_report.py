"""Small and odd experiments still give every file, and truthful sentences."""

import html
import math
import re
import shutil
from dataclasses import replace

import pytest

from qkpbench.analysis import caveats, report
from qkpbench.analysis.data import Data
from qkpbench.analysis.files import plot_files, report_files, table_files
from qkpbench.analysis.outputs.plots import write_plots
from qkpbench.analysis.outputs.tables import write_tables
from qkpbench.analysis.report import write_report
from qkpbench.analysis.report.worst_instances import worst_cases
from qkpbench.analysis.tables import comparison, trends
from qkpbench.core.atomic import write_text
from tests.analysis.made_up import data, finds, grid, printed_columns, run, write_experiment

ODD = "=1+1 <script>alert(1)</script> $\\x$ 日本"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    results = tmp_path_factory.mktemp("results")
    rows = [
        row | {"dropped_reports": int(row["solver"] == "late")}
        for row in grid(["good", "late"], ["r[d=1]"], (60, 99, 600))
    ]
    experiments = {
        "broken": [run(ODD, 0, status="error", message="no")],
        "main": rows + finds(["good", "late"], "late"),
    }
    for name, each in experiments.items():
        write_experiment(results / name, each, notes=["a.txt looks odd"], placeholders=name == "broken")
        write_tables(Data.read(results / name), results / name)
        write_plots(Data.read(results / name), results / name)
    write_report(results, list(experiments))
    return results, (results / "report.html").read_text()


def test_every_declared_file_is_written(study):
    results, _ = study
    files = [f"broken/{file}" for file in table_files() + plot_files()]
    files += [f"main/{file}" for file in table_files() if file.endswith(".csv")]
    assert all((results / file).stat().st_size for file in files + report_files())
    assert (results / "broken/ranks.csv").read_text().startswith("scope,solver,")


def page_of(page, name):
    return re.search(rf'<section class="page" id="{name}">(.*?)</section>', page, re.DOTALL)[1]


def shown(page):
    """The plots and tables of a page, in their order."""
    return re.findall(r'<(?:figure|details) id="[^"]*/((?:plot|table)/\w+)"', page)


def test_the_summary_names_what_went_wrong_and_needs_no_other_file(study):
    _, page = study
    summary = html.unescape(page_of(page, "summary"))
    assert re.search(r"<h3>(.*?)</h3>", summary)[1] == "Which solver is best?"
    assert not re.search("Taylor|curve|oracle|factor|branch", summary.partition("<details")[0])
    assert f"FAILED: {ODD}" in summary
    assert "r[d=1]" not in summary
    assert not re.search(r'src="(?!data:)|<link(?![^>]*"data:)|url\(', page)


def test_caveats_stand_beside_their_figures_and_empty_plots_are_left_out(study):
    _, page = study
    assert "<figure" not in page_of(page, "experiment/broken")
    figures = dict(re.findall(r'<figure id="experiment/main/plot/(.*?)">(.*?)</figure>', page, re.DOTALL))
    assert set(figures) == {"gap", "worst", "convergence", "target", "time"}
    assert all("9 runs of late gave sets that were dropped" in figure for figure in figures.values())
    assert "a.txt looks odd" in page


def test_the_comparison_leads_unless_a_solver_has_a_theory(study, tmp_path):
    results, page = study
    heuristics = shown(page_of(page, "experiment/main"))
    assert heuristics[:3] == ["plot/gap", "table/paper", "table/comparison"]
    assert not {"table/exponents", "table/growth", "plot/exponents"} & set(shown(page))

    main = Data.read(results / "main")
    claiming = replace(main, rows=main.rows.assign(theory_exponent=0.5, theory_kind="claim"))
    shutil.copytree(main.folder, tmp_path / "main")
    write_plots(claiming, tmp_path / "main", cores=2)
    report.write({"main": claiming}, {}, tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert shown(page)[:2] == ["plot/ratio", "table/exponents"]
    assert re.search(r"<h3>(.*?)</h3>", page)[1] == "Does good keep to its claim?"
    assert 'id="summary"' not in page  # it would repeat the one experiment
    assert 'href="#worst/late"' in page_of(page, "experiment/main")


def test_each_solvers_worst_instance_is_that_of_the_whole_study(study, tmp_path):
    results, _ = study
    rows = [run("good", 0, 3.4389, n=99, ratio_upper=4), run("late", 0, 2, n=99), run("exact", 0, n=99)]
    rows.append(run("exact", 1, n=200, ratio_upper=1.2))
    other = write_experiment(tmp_path / "other", rows)
    write_text("", other / "finds/s-99-0-0.txt")
    folders = (results / "broken", results / "main", other)
    cases = worst_cases({folder.name: Data.read(folder) for folder in folders})
    assert [(case.solver, case.misses, case.failed) for case in cases] == [
        (ODD, True, 1),
        ("late", True, 0),
        ("good", True, 0),
        ("exact", False, 0),
    ]
    assert [(case.worst.ratio, case.worst.experiment, case.worst.made_by) for case in cases[1:3]] == [
        ("9001.00", "main", "make hunt(late)-89-1-0"),
        ("at least 3.43", "other", "make s-99-0-0"),
    ]
    assert [case.worst.files for case in cases[1:3]] == [[], ["other/finds/s-99-0-0.txt"]]
    assert (cases[0].worst.ratio, cases[3].worst.ratio) == ("∞", "at least 1.00")


def test_failures_and_odd_labels(study):
    _, page = study
    worst = html.unescape(page_of(page, "worst"))
    assert f"<h3>{ODD}: a ratio of ∞</h3>" in worst
    assert "The run failed: no" in worst
    assert "<script>alert" not in page
    assert f"FAILED: {ODD}, 1 of 1 runs, error: no" in html.unescape(page)
    assert f"warning: the plots cannot show all characters of {ODD}" in html.unescape(page)


@pytest.mark.parametrize(
    ("power", "upper", "relation"),
    [
        (0.41, 0, "matches its claim of 0.40"),
        (0.2, 0, "is below its claim of 0.40"),
        (0.6, 0, "contradicts its claim of 0.40 over these sizes"),
        (0.2, 0.3, "cannot be told from its claim of 0.40"),
    ],
)
def test_a_fit_beside_a_claim(power, upper, relation):
    claim = {"theory_exponent": 0.4, "theory_kind": "claim"}
    rows = [
        run("a", g, n**power, n=n, ratio_upper=n ** (power + upper), **claim)
        for n in (9, 90, 900)
        for g in "xy"
    ]
    assert list(trends.beside_theory(data(rows))) == [
        f"The largest exponent of a is {power:.2f}, on s, which {relation}."
    ]


def test_a_mean_covers_every_instance_and_only_the_answered_one_is_finite():
    experiment = data([run("a", 0, 2), run("a", 1, math.inf)])
    assert list(comparison.remarks(experiment)) == [
        "On 2 common instances, the mean gap to the best known value is 75.00% for a."
    ]
    cells = printed_columns(experiment, "comparison")
    assert [cells[name] for name in ("Instances", "Mean ratio", "Ratio, answered")] == [
        ["2"],
        ["∞"],
        ["2.000"],
    ]


def test_a_zero_optimum_and_a_stop_by_the_clock_are_named():
    rows = [run("a", 0, upper_bound=0, best_known=0), run("b", 1, stopped_by="clock")]
    assert list(caveats.about_ratios(data(rows))) == [
        "On 1 instance of s, no item fits, or no set that fits has a profit."
        " Such an instance is trivial: check its capacity.",
        "1 run of b ended at the time limit, and may give another value next time.",
    ]
