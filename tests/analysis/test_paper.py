import csv
import itertools
import math
import re
import statistics
from pathlib import Path

import numpy as np
import pytest

from qkpbench import InputError
from qkpbench.analysis import columns
from qkpbench.analysis.tables.literature import DATA
from qkpbench.analysis.tables.paper.columns import COLUMNS
from qkpbench.analysis.typeset.latex import as_latex
from qkpbench.analysis.typeset.markdown import as_markdown
from qkpbench.experiment.config_file import read_config
from qkpbench.study.schedule import prepare
from tests.analysis import made_up
from tests.experiment.studies import config, plan_of, run_whole

ALL = list(columns.PAPER_FIGURES)


def run(solver, name, value, best_known=100, **more):
    """A run on a file. Without a value it failed, unless its status says otherwise."""
    ratio = max(best_known / value, math.nextafter(1, 2)) if value else math.inf
    status = "error" if value is None else "feasible"
    row = made_up.run(solver, name, 1 if value == best_known else ratio, status=status)
    about = {"instance": name, "digest": name, "family": "files", "best_known": best_known}
    return row | about | {"value": value, "upper_bound": best_known} | more


def repeats(solver, name, values, best_known=100, **more):
    return [run(solver, name, value, best_known, seed=seed, **more) for seed, value in enumerate(values)]


def experiment(rows, **table):
    return made_up.data(rows, table=table)


def printed(rows, **table):
    """The lines of the Markdown table as lists of cells, less its rule, and its note."""
    lines, _, note = as_markdown(experiment(rows, **table).sheet("paper")).replace("\\", "").partition("\n\n")
    header, _, *body = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines.splitlines())
    return header, body, note


def test_the_config_knows_every_column():
    assert list(COLUMNS) == ALL


def test_a_table_by_hand():
    rows = repeats("b", "x_10", [100, 90]) + repeats("a", "x_10", [100, 100]) + repeats("c", "x_10", [1, 1])
    for solver, values in {"b": [40, 40], "a": [50, 20], "c": [1, 1]}.items():
        rows += repeats(solver, "x_2", values, 50, proved=False)
    header, body, note = printed(rows, solvers=["a", "b"], columns=["best", "mean", "sd", "hits"])
    assert header == [
        "Instance",
        "Best known",
        *(f"{s}: {c}" for s in "ab" for c in ("Best", "Mean", "SD", "Hits")),
    ]
    assert body == [
        ["x_2", "50", "**50**", "35", "21.2", "**1/2**", "40", "**40**", "0.0", "0/2"],
        ["x_10", "100*", "**100**", "**100**", "0.0", "**2/2**", "**100**", "95", "7.1", "1/2"],
        ["Mean", "75", "**75**", "**67.50**", "10.6", "**3/4**", "70", "**67.50**", "3.5", "1/4"],
    ]
    assert "* Proved optimal." in note


def test_every_figure_against_its_definition():
    rng, rows, runs_of = np.random.default_rng(1), [], {}
    for place in range(12):
        known, n = int(rng.integers(5, 9)), (10, 20, 100)[place % 3 * (place > 1)]
        for solver in "ab":
            values = [int(value) if value else None for value in rng.integers(solver == "a", known + 1, 3)]
            seconds = float(rng.random())
            rows += repeats(solver, f"i{place}", values, known, n=n, seconds=seconds)
            for group in (n, None):
                runs_of.setdefault((group, solver), []).append(
                    (known, [each or 0 for each in values], seconds)
                )
    definitions = {
        "best": lambda known, values, _: max(values),
        "mean": lambda known, values, _: sum(values) / 3,
        "worst": lambda known, values, _: min(values),
        "sd": lambda known, values, _: statistics.stdev(values) if all(values) else math.nan,
        "success": lambda known, values, _: values.count(known) / 3,
        "gap": lambda known, values, _: sum(100 - 100 * value / known for value in values) / 3,
        "best_gap": lambda known, values, _: 100 - 100 * max(values) / known,
        "deviation": lambda known, values, _: (
            sum(100 * known / v - 100 if v else math.inf for v in values) / 3
        ),
        "time": lambda known, values, seconds: seconds if all(values) else math.inf,
        "time_to_best": lambda known, values, _: 1 if all(values) else math.inf,
    }
    table = experiment(rows, columns=ALL, group_by=["n"]).table("paper")
    assert table["failed"].any() and table["n"].tolist()[:6:2] == [10, 20, 100]
    for line in table.to_dict("records"):
        instances = runs_of.pop((line["n"], line["solver"]))
        assert line["hits"] == sum(values.count(known) for known, values, _ in instances)
        for name, definition in definitions.items():
            expected = statistics.fmean(definition(*each) for each in instances)
            assert line[name] == pytest.approx(expected, nan_ok=True), name
        ratios = [known / value if value else math.inf for known, values, _ in instances for value in values]
        assert line["ratio"] == pytest.approx(math.prod(ratios) ** (1 / len(ratios)))
        assert line["worst_ratio"] == max(ratios)
    assert not runs_of


@pytest.mark.parametrize(
    ("known", "values", "winners"),
    [
        (2**61 + 1, [2**61 + 1, 2**61], "a"),
        (2**61 + 1, [2**61 - 1, 2**61], "b"),
        (10.5, [10.00001, 10.00002], "b"),
        (0.5, [0.1 + 0.2, 0.3], "ab"),
        (5, [None, None], ""),
        (0, [None, 0], "b"),
    ],
)
def test_exact_values_decide_what_is_bold(known, values, winners):
    rows = [run(solver, "x", value, known) for solver, value in zip("ab", values, strict=True)]
    table = experiment(rows, columns=["best", "mean", "gap"]).table("paper")
    assert table["best_in"].tolist() == ["best mean gap" if solver in winners else "" for solver in "ab"]


def test_failing_or_skipping_never_looks_better():
    rows = [each for solver in "abcd" for each in repeats(solver, "easy", [100, 100])]
    rows += repeats("a", "hard", [60, 60]) + repeats("b", "hard", [70, None], seconds=0.01)
    rows += [run("c", "hard", None, status="skipped")]
    rows += [run("d", "hard", 70), run("d", "hard", None, status="skipped", seed=1, method="function")]
    _, (_, hard, means), note = printed(rows, columns=["mean", "hits", "time"])
    failing = ["35†", "0/2†", "∞†"]
    assert hard[2:] == ["**60**", "0/2", "1.00", *failing, "–", "–", "–", *failing]
    failing = ["67.50†", "**2/4†**", "∞†"]
    assert means[2:] == ["**80.00**", "**2/4**", "1.00", *failing, "–", "**2/4**", "–", *failing]
    assert "There is no result of c on 1 of 2 instances." in note


def test_no_failure_or_worse_set_improves_a_figure_or_wins_bold():
    rng = np.random.default_rng(0)
    signs = {name: each.sign for name, each in COLUMNS.items() if each.sign}
    signs |= dict.fromkeys(["time", "time_to_best", "bound", "proved_factor", "detail.steps"], -1)

    def drawn(solver, name, value, seed):
        own = {"theory": 2, "proved_factor": 4 + seed, "detail.steps": 10 + seed} if value is not None else {}
        return run(solver, name, value, 4, seed=seed, seconds=1 if own else 0.1, structure=name[0], **own)

    def lines_of_a(values):
        rows = [drawn(*key[:2], value, key[2]) for key, value in values.items()]
        return experiment(rows, columns=list(signs)).table("paper").query("solver == 'a'").to_dict("records")

    for _ in range(5):
        keys = list(itertools.product("ab", ["x1", "x2", "y"], range(2)))
        values = {key: [None, 1, 2, 3, 4, 4, 4][rng.integers(7)] for key in keys}
        changed = keys[rng.choice([place for place in range(6) if values[keys[place]]])]
        before = lines_of_a(values)
        for worse in (None, values[changed] - 1):
            for old, new in zip(before, lines_of_a(values | {changed: worse}), strict=True):
                assert set(new["best_in"].split()) <= set(old["best_in"].split())
                assert [name for name, sign in signs.items() if sign * new[name] > sign * old[name]] == []


def test_ratios_beside_the_bound_and_a_detail():
    def with_theory(name, value, n, factor, steps, **more):
        own = {"theory": n**0.5, "theory_kind": "guarantee", "proved_factor": factor, "detail.steps": steps}
        return run("a", name, value, n=n, **own, **more)

    unproved = {"proved": False, "upper_bound": 200}
    rows = [
        with_theory("x", 50, 16, 2.001, 3),
        with_theory("y", 60, 81, 4, 6, ratio_upper=200 / 60, **unproved),
    ]
    claim = {"theory": 1, "theory_kind": "claim"}
    rows += [run("b", "x", 25, n=16, **claim), run("b", "y", 100, n=81, ratio_upper=2, **unproved, **claim)]
    header, body, note = printed(
        rows, columns=["ratio", "worst_ratio", "bound", "proved_factor", "detail.steps"]
    )
    assert header[2:] == [
        *(f"a: {name}" for name in ("Ratio", "Worst ratio", "Bound", "Proved factor", "Steps")),
        *(f"b: {name}" for name in ("Ratio", "Worst ratio", "Claimed bound")),
    ]
    assert [line[2:] for line in body] == [
        ["**2.000**", "**2.000**", "4.00", "2.01", "3", "4.000", "4.000", "1.00"],
        ["≥1.666", "≥1.666", "9.00", "4.00", "6", "**≥1.000**", "**≥1.000**", "1.00"],
        ["**≥1.825**", "**≥2.000**", "6.00", "4.00", "4.5000", "≥2.000", "4.000", "1.00"],
    ]
    assert "Ratio is the geometric mean" in note and "A ratio with ≥ is at least that" in note


def test_a_wrong_detail_is_refused_unless_its_solver_never_answered():
    rows = [run("a", "x", 1, **{"detail.iterations": 5, "detail.mode": "fast"}), run("b", "x", 1)]
    for table, message in (
        (
            {"columns": ["detail.iteration"]},
            "table: columns: unknown detail .* did you mean 'detail.iterations'",
        ),
        ({"columns": ["detail.mode"]}, "'detail.mode' holds no numbers"),
        ({"columns": ["detail.iterations"], "solvers": ["b"]}, "these solvers return no details"),
    ):
        with pytest.raises(InputError, match=message):
            printed(rows, **table)
    assert printed([run("a", "x", None)], columns=["detail.iterations"])[1] == [["x", "100*", "–"]]


def test_an_ablation():
    values = {(10, 0.3): 80, (10, 0): 50, (2, 0.3): 25, (2, 0): 100, (0.5, 0): 10}
    rows = [run(f"sa[t0={t0},swap={swap}]", "x", value) for (t0, swap), value in values.items()]
    rows += [run("greedy", "x", 40)]
    header, body, _ = printed(rows, columns=["ratio"], group_by=["solver.t0"], across=["solver.swap"])
    assert header == ["t0", "Best known", "sa, swap=0: Ratio", "sa, swap=0.3: Ratio", "greedy: Ratio"]
    assert body == [
        ["0.5", "100*", "10.000", "–", "**2.500**"],
        ["2", "100*", "**1.000**", "4.000", "2.500"],
        ["10", "100*", "2.000", "**1.250**", "2.500"],
    ]


def test_a_default_has_its_place_in_an_ablation_and_two_solvers_never_share_one():
    given = {"t": (3, 10), "t[tenure=3]": (3, 20), "t[tenure=1]": (1, 30), "u": (2, 40)}
    rows = [run(solver, "x", value, **{"solver.tenure": tenure}) for solver, (tenure, value) in given.items()]
    table = experiment(rows, columns=["best"], across=["solver.tenure"]).table("paper")
    assert table[["solver", "solver.tenure", "best"]].to_numpy().tolist() == [
        ["t[tenure=1]", 1, 30],
        ["t", 3, 10],
        ["t[tenure=3]", 3, 20],
        ["u", 2, 40],
    ]


def test_each_limit_is_stated_and_nothing_is_bold_across_limits():
    with open(DATA / "published.csv") as file:
        case = next(csv.DictReader(file))
    rows = [run("mine", "x", 18558, 18558, digest=case["digest"], time_limit=0.2)]
    _, body, note = printed(rows, solvers=["mine", "qkbp", "ihea"], columns=["best", "ratio"])
    assert body[0][2:] == ["18558", "1.000", "≈18512", "1.002", "18558", "1.000"]
    assert "Time limits: 0.2 s for mine; 120 s for qkbp and ihea." in note and "Nothing is bold" in note

    for of_b, winner, words in (
        ({}, "best", "Time limit: 1 to 2 s."),
        ({"time_limit": None}, "", "1 to 2 s for a; none set for b."),
        ({"solver.cores": 4}, "", "1 to 2 s for a; 1 to 2 s on 4 cores for b."),
    ):
        rows = [run("a", f"x{limit}", 9, time_limit=limit) for limit in (1, 2)]
        rows += [run("b", f"x{limit}", 8, time_limit=limit) | of_b for limit in (1, 2)]
        assert experiment(rows, columns=["best"]).table("paper")["best_in"].tolist() == [winner, ""] * 3
        assert words in printed(rows)[2]


def test_the_orders_of_an_instance_count_once_and_its_capacities_do_not():
    rows = [run("a", f"x{k}", 100, structure="x") for k in range(5)]
    rows += [run("a", "x5", 40, structure="x", capacity=1), run("a", "y", 10, structure="y")]
    table = experiment(rows, columns=["mean", "ratio"], group_by=["n"]).table("paper")
    assert table.loc[0, ["instances", "mean", "ratio"]].tolist() == pytest.approx([3, 50, 25 ** (1 / 3)])


def test_an_instance_that_is_given_twice_counts_once_and_finds_do_not():
    rows = [made_up.run("a", 0, 2), made_up.run("a", 1)]
    rows += [rows[0] | {"series": "again"}, *made_up.finds("a", "a")]
    table = experiment(rows).table("paper")
    assert table[["series", "runs", "gap"]].to_numpy().tolist() == [
        ["again", 1, 50],
        ["s", 2, 25],
        ["", 2, 25],
    ]
    assert not experiment(made_up.finds("a", "a")).sheet("paper").length


def test_published_methods_have_their_printed_deviations_and_no_more():
    with open(DATA / "published.csv") as file:
        cases = [case for case in csv.DictReader(file) if case["collection"] == "Standard-QKP"]
    rows = [
        run("mine", case["name"], int(case["best"]), int(case["best"]), digest=case["digest"], time_limit=120)
        for case in cases
    ]
    keys = {"solvers": ["mine", "qkbp", "ihea", "qk"], "columns": ["best", "deviation", "sd", "hits", "time"]}
    table = experiment(rows, **keys).table("paper").set_index(["instance", "solver"])
    for case in cases:
        line = table.loc[case["name"], "qkbp"]
        assert line["deviation"] == pytest.approx(float(case["qkbp_deviation"]), abs=0.011)
        assert line["time"] == float(case["qkbp_seconds"])
    header, body, note = printed(rows, **keys)
    first, last = (dict(zip(header, body[row], strict=True)) for row in (0, -1))
    assert (first["qkbp (published): Best"], first["ihea (published): Best"]) == ("≈18512", "**18558**")
    assert [last[f"qk (published): {name}"] for name in ("Best", "Hits", "Time (s)")] == ["–", "92/100", "–"]
    assert "no result of qk on 8 of 100" in note and "no column SD for mine, qkbp, ihea and qk" in note

    beaten = [rows[0] | {"value": 18559, "best_known": 18559}]
    assert printed(beaten, solvers=["mine", "ihea"], columns=["best", "hits"])[1] == [
        ["jeu_100_25_1", "18559*", "**18559**", "**1/1**", "18558", "0/1"]
    ]


def test_a_published_value_that_was_rounded_up_does_not_beat_the_optimum():
    with open(DATA / "published.csv") as file:
        case = next(case for case in csv.DictReader(file) if case["name"] == "IMDB")
    assert (case["best"], case["gurobi_deviation"]) == ("23.1", "0.0")
    rows = [run("mine", "IMDB", 23.08, 23.08, digest=case["digest"], time_limit=120)]
    assert printed(rows, solvers=["mine", "gurobi"], columns=["best"])[1][0][2:] == ["**23.08**"] * 2


@pytest.mark.parametrize("solvers", ["a", "ab", "abc", "abcd"])
def test_the_default_table_keeps_up_to_four_solvers_side_by_side(solvers):
    names = [f"jeu_200_100_{k}" for k in range(10)]
    files = [row for s in solvers for name in names for row in repeats(s, name, [937149, 937148], 937149)]
    for rows, keys in (
        (files, ["Instance"]),
        (made_up.grid(solvers, ["random", "dks"], (10, 100)), ["Series", "n"]),
    ):
        sheet = experiment(rows).sheet("paper")
        assert [key.header for key in sheet.keys] == [*keys, "Best known"]
        assert as_latex(sheet).count(r"\begin{tabular}") == 1


def test_files_are_sorted_naturally_and_grouped_by_class_or_feature():
    names = [f"jeu_100_{density}_{k}" for density in (25, 100) for k in (1, 2, 3, 4, 10)]
    densities = [0.24, 0.25, 0.26, 0.27, 0.28, 0.96, 0.97, 0.98, 0.99, 1]
    rows = [run("a", name, 100, **{"feature.density": x}) for name, x in zip(names, densities, strict=True)][
        ::-1
    ]
    sheet = experiment(rows).sheet("paper")
    assert (sheet.keys[0].cells, sheet.block_starts, sheet.has_footer) == ([*names, "Mean"], {5}, True)
    for group, cells in (
        ("class", ["jeu_100_25", "jeu_100_100"]),
        ("feature.density", ["0.24 to 0.28", "0.96 to 1"]),
    ):
        assert experiment(rows, group_by=[group]).sheet("paper").keys[0].cells == [*cells, "Mean"]


def test_from_the_config_to_the_files(monkeypatch):
    monkeypatch.setattr("qkpbench.analysis.outputs.plots.write_plots", lambda *_: [])
    instances = [{"family": "random", "n": [10, 8], "density": [0.5, 0.25]}]
    keys = {"instances": instances, "solvers": ["greedy", {"solver": "taylor", "fill": [True, False]}]}
    table = {"solvers": ["taylor", "greedy"], "columns": "mean", "group_by": ["n", "density"]}
    results = run_whole(config(**keys, table=table), with_plots=True)["test"]
    lines = results.paper
    assert lines["solver"].tolist()[:3] == ["taylor[fill=true]", "taylor[fill=false]", "greedy"]
    means = results.runs.query("solver == 'greedy'").groupby(["n", "family.density"])["value"].mean()
    greedy = lines[(lines["solver"] == "greedy") & ~lines["is_last_row"]]
    assert (
        greedy[["n", "family.density", "mean"]].to_numpy().tolist() == means.reset_index().to_numpy().tolist()
    )
    assert re.search(r"\\midrule\nMean & ", Path("results/test/tables/paper.tex").read_text())

    for changed, stale in (
        ({}, []),
        ({"table": {"columns": "gap"}}, ["tables"]),
        ({"x": "density"}, ["tables", "plots"]),
    ):
        schedule = prepare(config(**keys | {"table": table} | changed))
        assert (schedule.stale["test"], schedule.plans["test"].batches) == (stale, [])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"solvers": ["gredy"]}, "table: solvers: unknown solver 'gredy'; did you mean 'greedy'"),
        ({"solvers": ["IHEA"]}, "did you mean 'ihea'"),
        ({"solvers": []}, "table: solvers: "),
        ({"columns": ["hit"]}, "table: columns: unknown column 'hit'; did you mean 'hits'"),
        ({"group_by": ["family.densty"]}, "table: group_by: .* did you mean 'family.density'"),
        ({"group_by": ["seconds"]}, "table: group_by: the column 'seconds' cannot name a row"),
        ({"columns": ["iterations"]}, "unknown column 'iterations'; take best, .* 'detail.iterations'"),
        ({"across": "time_limt"}, "table: across: unknown parameter 'time_limt'; did you mean 'time_limit'"),
        ({"across": "density"}, "table: across: 'density' is no parameter of a solver"),
        ({"across": ["a", "b"]}, "table: across: takes one parameter"),
        ({"across": "time_limit", "group_by": "time_limit"}, "is in both `across` and `group_by`"),
        ({"groupby": ["n"]}, "unknown key 'groupby'; did you mean 'group_by'"),
        (["best"], "table: "),
    ],
)
def test_a_mistake_is_refused_with_the_config(table, message):
    with pytest.raises(InputError, match=message):
        plan_of(config(table=table))


def test_the_parameters_of_an_ablation_need_no_prefix():
    plan = plan_of(config(solvers=["taylor"], table={"group_by": "epsilon", "across": "fill"}))
    assert plan.view.table == {"group_by": ["solver.epsilon"], "across": ["solver.fill"]}


def test_a_label_that_looks_like_a_number_keeps_its_spelling():
    keys = "solvers: [{solver: greedy, label: 1.10}], table: {solvers: [1.10]}"
    Path("c.yaml").write_text(f"experiments: [{{name: e, instances: [{{family: random}}], {keys}}}]")
    assert plan_of(read_config("c.yaml")).view.table == {"solvers": ["1.10"]}
