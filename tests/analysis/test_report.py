"""Small and odd experiments still give every file, and truthful sentences."""

import html
import math
import re

import pytest

from qkpbench.analysis import caveats, outputs, report
from qkpbench.analysis.registry import plot_files, report_files, table_files
from qkpbench.analysis.tables import comparison, growth
from tests.analysis.made_up import data, finds, grid, printed_columns, run, write_experiment

ODD = "=1+1 <script>alert(1)</script> $\\x$ 日本"


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    results = tmp_path_factory.mktemp("results")
    rows = [
        row | {"overran": row["solver"] == "late"}
        for row in grid(["good", "late"], ["r[d=1]"], (60, 99, 600))
    ]
    experiments = {
        "broken": [run(ODD, 0, status="error", message="no")],
        "main": rows + finds(["good", "late"], "late"),
    }
    for name, each in experiments.items():
        outputs.write_tables(write_experiment(results / name, each, notes=["a.txt looks odd"]))
        outputs.write_plots(results / name)
    closing = outputs.write_report(results, list(experiments))
    return results, (results / "report.html").read_text(), closing


def test_every_declared_file_is_written(study):
    results, _, _ = study
    files = [f"{name}/{file}" for name in ("broken", "main") for file in table_files() + plot_files()]
    assert all((results / file).stat().st_size for file in files + report_files())
    assert (results / "broken/ranks.csv").read_text().startswith("scope,solver,")


def test_the_report_opens_with_a_plot_a_table_and_five_sentences(study):
    _, page, _ = study
    opening = page[page.index("<header>") : page.index("<nav")]
    assert (opening.count("<img"), opening.count("<table"), opening.count('"finding"')) == (1, 1, 5)
    assert "r[d=1]" not in opening
    assert "9 runs of late overran the time limit" in opening
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert set(re.findall(r'href="#(.*?)"', page)) <= set(re.findall(r'id="(.*?)"', page))


def test_caveats_stand_beside_their_figures_and_empty_plots_are_left_out(study):
    _, page, _ = study
    figures = dict(re.findall(r'<figure class="beside" id="(.*?)">(.*?)</figure>', page, re.DOTALL))
    assert set(figures) == {
        f"experiment-2-{name}" for name in ("gap", "worst", "convergence", "target", "time")
    }
    assert all("9 runs of late overran" in figure for figure in figures.values())
    assert "ratio 9001.000 on hunt" in page and "make hunt(late)-89-1-0" in page
    assert "a.txt looks odd" in page


def test_failures_and_odd_labels(study):
    _, page, closing = study
    assert "<script>alert" not in page
    assert f"FAILED: {ODD}, 1 of 1 runs, error: no" in html.unescape(page)
    assert f"broken: warning: the plots cannot show all characters of {ODD}" in closing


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
    assert list(growth.beside_theory(data(rows))) == [
        f"The largest exponent of a is {power:.2f}, on s, which {relation}."
    ]


def test_a_mean_names_the_instances_that_it_covers():
    experiment = data([run("a", 0, 2), run("a", 1, math.inf)])
    assert list(comparison.remarks(experiment)) == [
        "On 2 common instances, the mean gap to the best known value is 75.00% for a."
    ]
    cells = printed_columns(experiment, "comparison")
    assert [cells[name] for name in ("Instances", "With finite ratios", "Mean ratio")] == [
        ["2"],
        ["1"],
        ["2.000"],
    ]


def test_a_zero_optimum_and_an_overrun_are_named():
    rows = [run("a", 0, upper_bound=0, best_known=0), run("b", 1, overran=True, stopped_by="clock")]
    assert list(caveats.about_ratios(data(rows))) == [
        "On 1 instance of s, no item fits, or no set that fits has a profit."
        " Such an instance is trivial: check its capacity.",
        "1 run of b overran the time limit, and so had more time than was allowed.",
    ]


def test_seeds_that_may_only_permute_an_instance_are_named():
    rows = [
        run("a", graph, edges=edges, series=name)
        for name in ("same", "other")
        for graph, edges in enumerate((5, 5 + (name == "other")))
    ]
    (warning,) = caveats.warnings_on_values(data(rows))
    assert warning.startswith("On same, all seeds")


def test_the_opening_table_stays_small():
    sheet = report.opening_table(
        data(grid([f"s{i}" for i in range(14)], [f"f{i}" for i in range(10)], [60], 1))
    )
    assert (sheet.length, len(sheet.fields)) == (12, 8)
    assert "The rest is in exponents.csv" in sheet.note
