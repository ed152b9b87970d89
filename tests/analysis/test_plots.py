"""Plotted coordinates are checked against the tables, through `load`, as a user would draw them."""

import itertools
import math

import numpy as np
import pytest
from matplotlib.figure import Figure

from qkpbench import InputError, load
from qkpbench.analysis.data import Data
from qkpbench.analysis.plots import PLOTS
from qkpbench.analysis.plots.curves import is_continuous
from qkpbench.analysis.plots.panels import MARKERS
from tests.analysis.made_up import BEST, crowded, data, finds, grid, run, write_experiment


@pytest.fixture
def experiment(tmp_path):
    def make(rows, x="n"):
        write_experiment(tmp_path / "e", rows, x)
        return load(tmp_path)["e"]

    return make


def axes():
    return Figure().add_subplot()


def points(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line.get_xydata()


def height(ax, label, x):
    """The height of a step function."""
    steps = points(ax, label)
    return steps[np.searchsorted(steps[:, 0], x, "right") - 1, 1]


def legend(figure):
    """The entries of the legend, and the notes below it."""
    texts = [text for each in figure.legends for text in each.get_texts()]
    return [text.get_text().replace("\n", " ") for text in (*texts, *figure.texts)]


def ticks(ax):
    return [label.get_text().replace("\n", "") for label in ax.get_xticklabels()]


def markers(ax):
    """The x and the size of each marker as it is drawn, by its colour. Of several at one x, the largest."""
    found = {}
    for line in ax.lines:
        if line.get_marker() in MARKERS:
            drawn = (line.get_transform() - ax.transData).transform(line.get_xydata())
            for x in drawn[:, 0].round(6):
                sizes = found.setdefault(line.get_color(), {})
                sizes[x] = max(sizes.get(x, 0), line.get_markersize())
    return list(found.values())


def with_theory(rows, exponent, alpha=None, kind="guarantee", solver="a"):
    theory = {"theory_exponent": exponent, "theory_kind": kind, "alpha": alpha}
    return [row | theory if row["solver"] == solver else row for row in rows]


@pytest.mark.parametrize(
    ("plot", "column"), [("ratio", "ratio_lower"), ("gap", "gap_percent"), ("time", "seconds")]
)
def test_curves_stand_at_the_figures_of_the_summary(experiment, plot, column):
    results = experiment(grid("abc", ["s", "t"], (20, 60, 500), repeats=2))
    panels = {ax.get_title(): ax for ax in results.plot(plot).axes}
    results.plot(plot, ax=(shared := axes()))
    for (series, solver), rows in results.summary.groupby(["series", "solver"]):
        expected = pytest.approx(rows[["n", column]].to_numpy(float))
        assert points(panels[series], solver) == expected
        assert points(shared, f"{solver} on {series}") == expected


def test_one_size_is_one_tick_and_the_bar_ends_at_the_worst_run(experiment):
    results = experiment([run("a", 0, ratio, n=60, seed=ratio) for ratio in (1, 9)])
    (ax,) = (figure := results.plot("ratio")).axes
    assert points(ax, "a").tolist() == [[60, pytest.approx(3)]]
    assert ticks(ax) == ["60"]
    assert ax.collections[0].get_segments()[0][1, 1] == pytest.approx(results.summary["worst_lower"][0])
    assert legend(figure) == ["a", "from the best run to the worst"]  # and no theory


def test_an_ablation_at_one_size_stands_side_by_side(experiment):
    ratios = {"a": 2, "a[fill=true]": 2, "a[refined=true]": 4}
    rows = [run(solver, 0, ratio, n=64) for solver, ratio in ratios.items()]
    (ax,) = experiment(with_theory(rows, 0.5)).plot("ratio").axes
    assert (ax.get_title(), ticks(ax)) == ("s, n = 64", list(ratios))
    assert np.vstack([points(ax, solver) for solver in ratios]) == pytest.approx(
        np.array([[0, 2], [1, 2], [2, 4]])
    )
    assert points(ax, "n^(1/2), the bound of a")[:, 1] == pytest.approx(8)


@pytest.mark.parametrize("plot", ["ratio", "gap", "worst"])
def test_equal_values_stand_at_their_n_and_show_behind_each_other(experiment, plot):
    ratios = {"a": (9, 1), "b": (9, 9), "c": (9, 3)}
    rows = [run(each, 0, ratios[each][place], n=n) for each in ratios for place, n in enumerate((144, 360))]
    (ax,) = experiment(rows).plot(plot).axes
    a, b, c = markers(ax)
    assert list(a) == list(b) == list(c) == [144, 360]
    assert a[144] > b[144] + 1 > c[144] + 2
    assert a[360] == c[360] == c[144]


def test_the_ranges_of_four_solvers_stand_at_their_n_and_do_not_cover_each_other(experiment):
    rows = [run(solver, graph, 1 + graph, n=n) for solver in "abcd" for graph in range(2) for n in (10, 99)]
    (ax,) = experiment(rows).plot("gap").axes
    assert [each.get_segments()[0].tolist() for each in ax.collections] == [[[10, 0], [10, 50]]] * 4
    assert all(each.get_transform() == ax.transData for each in ax.collections)
    assert np.diff([each.get_linewidth()[0] for each in ax.collections]).max() < -1


def test_the_proved_factor_stands_beside_the_ratio_and_the_curve(experiment):
    factors = {10: (4, 9), 20: (50, 200), 40: (3, None)}
    rows = [
        run(solver, graph, 2, n=n, proved_factor=factor, method=solver)
        for solver in ("hybrid", "taylor")
        for n in factors
        for graph, factor in enumerate(factors[n])
    ]
    results = experiment(with_theory(rows, 0.4, 0.25, solver="taylor"))
    (ax,) = (figure := results.plot("ratio")).axes
    expected = pytest.approx(np.array([[10, 6], [20, 100], [40, np.nan]]), nan_ok=True)
    assert points(ax, "proved factor of taylor") == expected
    assert ax.get_ylim()[1] > 100
    assert "G, the proved factor of taylor" in legend(figure)
    assert points(results.plot("ratio", solvers="hybrid").axes[0], "proved factor of hybrid") == expected


def test_solvers_are_chosen_by_label_or_name_and_keep_their_style(experiment):
    results = experiment(grid(["a", "b[p=1]", "b[p=2]", "c"], ["s"], (20, 50), 1))
    assert legend(results.plot("ratio", solvers=["c", "b[p=2]"])) == ["b[p=2]", "c"]
    assert legend(results.plot("gap", solvers="b", series="s")) == ["b[p=1]", "b[p=2]"]
    alone, among_all = (results.plot("ratio", solvers=chosen).axes[0] for chosen in ("c", None))
    assert alone.lines[0].get_color() == next(e.get_color() for e in among_all.lines if e.get_label() == "c")
    with pytest.raises(InputError, match="unknown solver 'd'"):
        results.plot("ratio", solvers=["a", "d"])


@pytest.mark.parametrize(("plot", "x"), [("convergence", "n"), ("ratio", "solver.p")])
def test_panels_come_in_the_order_of_n(experiment, plot, x):
    rows = [
        run(f"a[p={p}]", 0, n=n, series=series, **{"solver.p": p})
        for series in "ts"
        for n in (1000, 100, 200)
        for p in (1, 2)
    ]
    titles = [ax.get_title() for ax in experiment(rows, x).plot(plot).axes]
    assert titles == [f"{series}, n = {n}" for series in "ts" for n in (100, 200, 1000)]


def test_each_bound_has_its_curve_and_its_formula(experiment):
    bounds = {
        "a": (2 / 5, 1 / 4, "guarantee", "n^(2α/(1+α)) = n^(2/5) at α = 1/4, the bound of a"),
        "b": (2 / 7, 1 / 4, "guarantee", "n^(2α/(1+3α)) = n^(2/7) at α = 1/4, the bound of b"),
        "c": (1 / 4, 1 / 4, "guarantee", "n^(α) = n^(1/4) at α = 1/4, the bound of c"),
        "d": (1 / 3, 0.2, "claim", "n^(2α/(1+α)) = n^(1/3) at α = 1/5, claimed for d"),
        "e": (0.123, 1 / 4, "claim", "n^(0.123), claimed for e"),
        "f": (0.5, None, "claim", "n^(1/2), claimed for f"),
    }
    rows = grid(bounds, ["s"], (20, 500), 1)
    for solver, (exponent, alpha, kind, _) in bounds.items():
        rows = with_theory(rows, exponent, alpha, kind, solver)
    experiment(rows).plot("ratio", ax=(ax := axes()))
    for exponent, _, _, label in bounds.values():
        n, ratio = points(ax, label).T
        assert ratio == pytest.approx(n**exponent)


def test_the_hidden_constant_is_named_where_a_figure_lies_above_its_bound(experiment):
    results = experiment(with_theory([run("a", 0, 3 * n, n=n) for n in (4, 16, 100)], 0.4, 0.25))
    for plot in ("ratio", "worst"):
        _, bound, note = legend(results.plot(plot))
        assert bound == "$n^{2α/(1{+}α)}$ = $n^{2/5}$ at α = 1/4, the bound of a"
        assert "omits a constant" in note
        assert "a reaches 48 times its curve" in note  # 300 / 100^0.4
    assert "omits a constant" in legend(results.plot("exponents"))[-1]


def test_a_measured_column_is_a_scatter_plot_of_the_instances(experiment):
    density = {(n, graph): (n + graph) / 100 for n in (10, 20) for graph in range(3)}
    rows = [
        run(solver, graph, 1 + seed * own, n=n, seed=seed, **{"feature.density": own})
        for (n, graph), own in density.items()
        for solver in "ab"
        for seed in (0, 1)
    ]
    rows.append(run("a", 9, 5, **{"feature.density": math.nan}))
    (ax,) = experiment(rows, "feature.density").plot("gap").axes
    assert points(ax, "a") == pytest.approx(np.array([[x, 50 * x / (1 + x)] for x in density.values()]))
    assert {line.get_linestyle() for line in ax.lines} == {"None"}


def test_a_run_without_a_finite_x_is_still_counted_in_the_legend(experiment):
    rows = [run("a", graph, 2) for graph in range(6)]
    rows += [run("a", 6, math.inf), run("a", 7, status="error")]
    (ax,) = (figure := experiment(rows).plot("time", x="ratio_lower")).axes
    assert points(ax, "a") == pytest.approx(np.array([[2, 1]] * 6))
    assert legend(figure) == ["a (1 failed, 1 infinite)"]


def test_a_scatter_plot_shows_where_each_solver_hits_and_how_its_mean_runs(experiment):
    shares = [*np.linspace(0.1, 0.2, 5), *np.linspace(0.8, 0.9, 5)]
    rows = [
        run(solver, graph, ratio, **{"feature.capacity_share": share})
        for graph, share in enumerate(shares)
        for solver, ratio in (("a", 2 if share > 0.5 else 1), ("b", 1))
    ]
    (ax,) = experiment(rows).plot("gap", x="capacity_share").axes
    assert points(ax, "a") == pytest.approx(np.array([[share, 50] for share in shares[5:]]))
    assert points(ax, "_trend of a") == pytest.approx(np.array([[0.15, 0], [0.85, 50]]))
    hits_a, hits_b = points(ax, "_hits of a"), points(ax, "_hits of b")
    assert (hits_a[:, 0], hits_b[:, 0]) == (pytest.approx(shares[:5]), pytest.approx(shares))
    assert ax.get_ylim()[0] < hits_b[0, 1] < hits_a[0, 1] < min(ax.get_yticks()) == 0


@pytest.mark.parametrize(
    ("x", "graphs", "value", "continuous"),
    [
        ("edges", 4, lambda graph, step: 10 * graph + step, True),
        ("edges", 4, lambda graph, step: step, False),  # the graphs share each value
        ("capacity", 1, lambda graph, step: step, False),
        ("capacity", 4, lambda graph, step: 10 * graph + step, True),
        ("family.p", 4, lambda graph, step: 10 * graph + step, False),
        ("seconds", 1, lambda graph, step: 1 + step, True),
        ("branch", 4, lambda graph, step: f"{graph}.{step}", False),
    ],
)
def test_which_axes_are_continuous(x, graphs, value, continuous):
    rows = [
        run("a", graph, capacity=step) | {x: value(graph, step)}
        for graph in range(graphs)
        for step in range(5)
    ]
    assert is_continuous(data(rows, x)) == continuous


def _heuristics(**changes):
    """Two solvers that are within 1% at every size, and report nothing on the way."""
    return [
        run(solver, graph, 1 + place * graph / 1000, n=n, **changes)
        for place, solver in enumerate("ab")
        for n in (100, 200, 300)
        for graph in range(4)
    ]


_COMPARISON = {"gap", "distribution", "time", "profiles"}
_GROWTH = {"ratio", "exponents", "worst"}
_PROGRESS = [(0.1, 1), (0.2, 2)]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (_heuristics(), _COMPARISON),
        (_heuristics(steps=_PROGRESS), _COMPARISON | {"convergence", "target"}),
        (_heuristics(steps=_PROGRESS, method="taylor"), _COMPARISON),
        ([*_heuristics(), run("a", 0, 1.001, n=100, seed=1)], _COMPARISON | {"tts"}),
        (with_theory(_heuristics(), 0.4), _COMPARISON),
        (with_theory(_heuristics(), 0.4, kind="claim"), _COMPARISON | _GROWTH),
        (with_theory([*_heuristics(), run("a", 9, 1.2, n=100)], 0.4), _COMPARISON | _GROWTH),
        ([run("a", 0, n, n=n) for n in (10, 20, 40)], {"ratio", "gap", "exponents", "time"}),
        ([run("a", 0, n=n, seconds=None) for n in (10, 20, 40)], set()),
        (with_theory([run("a", graph, 2 + graph) for graph in range(3)], 0.4), set()),
        ([run("a", 0, 1.1), run("b", 0)], {"gap", "time"}),
        ([run("a", 0, status="error"), run("b", 0)], {"ratio", "gap", "time"}),
        (finds("ab", "a"), {"worst"}),
        ([run(solver, 0, n=n, status="error") for solver in "ab" for n in (10, 20)], set()),
    ],
)
def test_a_plot_applies_only_where_it_says_something(tmp_path, rows, expected):
    made_up = Data.read(write_experiment(tmp_path, rows)) if "steps" in rows[0] else data(rows)
    assert {name for name, plot in PLOTS.items() if plot.applies(made_up)} == expected


def test_a_grid_of_a_solver_joins_into_one_curve(experiment):
    rows = [
        run(f"anneal[cooling={cooling},steps={steps}]", 0, steps + cooling, **{"solver.cooling": cooling})
        for cooling in (0.9, 0.5)
        for steps in (1, 2)
    ]
    (ax,) = experiment([*rows, run("greedy", 0, 4)], "solver.cooling").plot("ratio").axes
    assert points(ax, "anneal[steps=2]") == pytest.approx(np.array([[0.5, 2.5], [0.9, 2.9]]))
    assert points(ax, "greedy")[:, 1] == pytest.approx(4)
    assert ax.get_xlabel() == "cooling"


@pytest.mark.parametrize(("settings", "x"), [((0.25, 0.5), [0.25, 0.5]), (("low", "high"), [0, 1])])
def test_a_grid_of_a_family_joins_at_each_size(experiment, settings, x):
    rows = [
        run("a", 0, n + place, n=n, series=f"classic[density={density}]", **{"family.density": density})
        for place, density in enumerate(settings)
        for n in (10, 20)
    ]
    results = experiment(rows)
    results.plot("ratio", x="density", ax=(ax := axes()), series="classic, n = 20")
    assert points(ax, "a") == pytest.approx(np.array([x, [20, 21]]).T)
    for keywords, message in (
        ({"x": "densty"}, "did you mean 'density'"),
        ({"series": "z"}, "unknown series"),
    ):
        with pytest.raises(InputError, match=message):
            results.plot("ratio", **keywords)


def test_a_setting_that_always_fails_stays_on_the_axis(experiment):
    hits = {1: 0, 2: 1, 3: 4}  # of four runs, for each penalty; the other runs fail
    too_heavy = {"status": "invalid", "weight": 99}
    rows = [
        run(f"sa[p={p}]", 0, seed=seed, **({} if seed < hits[p] else too_heavy), **{"solver.p": p})
        for p in hits
        for seed in range(4)
    ]
    rows += [run("sa[p=4]", 0, 2, **{"solver.p": 4})]
    results = experiment(rows, "solver.p")
    expected = {
        "gap": [100, 75, 0, 50],
        "ratio": [np.nan, np.nan, 1, 2],
        "tts": [np.nan, np.log(0.01) / np.log(0.75), 1, np.nan],
    }
    for plot, heights in expected.items():
        (ax,) = (figure := results.plot(plot)).axes
        assert points(ax, "sa") == pytest.approx(np.array([[1, 2, 3, 4], heights]).T, nan_ok=True)
        assert ticks(ax) == ["1", "2", "3", "4"]
        assert points(ax, "_every run failed")[:, 0].tolist() == [1]
        assert {"sa (7 failed)", "every run failed"} <= set(legend(figure))
        assert plot == "gap" or points(ax, "_infinite")[:, 0].tolist() == [2 if plot == "ratio" else 4]


def test_a_control_that_never_hits_is_marked_all_along_the_sweep(experiment):
    rows = [run(f"sa[p={p}]", 0, **{"solver.p": p}) for p in (1, 2)]
    (ax,) = experiment([*rows, run("control", 0, 2)], "solver.p").plot("tts").axes
    assert points(ax, "_infinite")[:, 0].tolist() == [1, 2]


def test_progress_by_hand(experiment):
    rows = [
        run("a", 0, 1, seconds=4, steps=[(1, BEST / 2), (2, 0.95 * BEST)]),
        run("a", 0, 2, seconds=3, seed=1, steps=[(1.5, BEST / 10)]),
        run("a", 1, status="error"),
    ]
    results = experiment([row | {"time_limit": 20} for row in rows])
    convergence, target = (results.plot(name).axes[0] for name in ("convergence", "target"))
    # Each repeat weighs a quarter, and the failed run on the other graph a half.
    assert height(convergence, "a", [1.5, 2, 3, 4]) == pytest.approx([85, 73.75, 63.75, 62.5])
    assert height(target, "a", [0.9, 1, 2, 3, 4]) == pytest.approx([0, 0, 0.05, 0.05, 0.25])
    assert points(convergence, "a")[0, 0] == 1.5  # when both repeats have a set
    for ax in (convergence, target):
        assert points(ax, "_time limit")[0, 0] == 20 < ax.get_xlim()[1]
        assert "time limit, 20 s" in legend(ax.figure)


def test_the_search_fills_the_plot_of_convergence(experiment):
    steps = [(0.5, 0.98 * BEST), (0.6, 0.99 * BEST)]
    (ax,) = experiment([run("a", 0, steps=steps, time_limit=3600)]).plot("convergence").axes
    assert ax.get_ylim()[1] < 3
    assert 0.4 < ax.get_xlim()[0] < ax.get_xlim()[1] < 2
    assert legend(ax.figure)[-1] == "The time limit, 3600 s, lies far beyond the axis."


def test_a_flood_of_steps_still_ends_at_the_mean_gap(experiment):
    steps = [(step / 5000, step) for step in range(1, 5000)]
    results = experiment([run("a", graph, 1.5 + graph, steps=steps) for graph in range(2)])
    curve = points(results.plot("convergence").axes[0], "a")
    assert len(curve) < 500
    assert curve[-1, 1] == pytest.approx(results.summary["gap_percent"][0])


def test_the_other_plots_stand_at_their_tables(experiment):
    rows = grid("ab", ["s"], (20, 50, 500))
    known = {"method": "taylor", "part_best": BEST / 2, "rounded_best": BEST / 1.5, "losses_proved": True}
    results = experiment([row | known | {"detail.accounted_value": BEST / 5} for row in rows])
    drawn = {
        name: results.plot(name, ax=axes()).axes[0]
        for name in ("exponents", "worst", "profiles", "losses", "distribution")
    }
    assert results.plot("distribution").axes[0].get_legend() is None  # it would cover the data
    for solver in "ab":
        own = f"solver == '{solver}'"
        fit = results.growth.query(f"{own} and measure == 'ratio_lower' and statistic == 'mean'")["exponent"]
        assert points(drawn["exponents"], solver)[:, 0] == pytest.approx(fit.to_numpy())
        assert points(drawn["worst"], solver) == pytest.approx(
            results.worst.query(own)[["n", "ratio_lower"]].to_numpy()
        )
        steps = results.profiles.query(f"{own} and measure == 'quality'")[["tau", "share"]]
        assert points(drawn["profiles"], solver)[:-1] == pytest.approx(steps.to_numpy())
        assert points(drawn["distribution"], solver)[:, 0] == pytest.approx(
            results.runs.query(own)["ratio_lower"].to_numpy()
        )
    assert results.losses.loc[0, ["rounding", "splitting", "solving"]].tolist() == pytest.approx(
        [1.5, 4 / 3, 2.5]
    )
    assert [bars[0].get_y() + bars[0].get_height() for bars in drawn["losses"].containers] == pytest.approx(
        [1.5, 2, 5]
    )


def test_a_plot_gives_the_n_of_the_tables_and_not_the_size_that_was_asked_for(experiment):
    known = {"method": "taylor", "part_best": BEST, "rounded_best": BEST, "detail.accounted_value": BEST / 2}
    rows = [run("a", 0, 2, n=n, size=size, losses_proved=True, **known) for size, n in ((1, 18), (20, 33))]
    results = experiment(rows)
    assert ticks(results.plot("losses").axes[0]) == [str(n) for n in results.losses["n"]] == ["18", "33"]
    assert [ax.get_title() for ax in results.plot("convergence").axes] == ["s, n = 18", "s, n = 33"]


def test_a_find_is_drawn_once_at_its_own_size(experiment):
    results = experiment([row | {"n": 2} if row["n"] in (60, 90) else row for row in finds("ab", "a")])
    (ax,) = results.plot("worst").axes
    assert ax.get_title() == "hunt for a: n ≤ 90, numbers up to 1,000"
    assert points(ax, "a").tolist() == [[2, 9000], [59, 6001], [89, 9001]]
    assert "finds of hunts" in results.plot("ratio").texts[0].get_text()


def test_hunts_of_one_solver_in_different_scopes_have_their_own_panels(experiment):
    scope = {"series": "hunt(a)[within=dks]", "family.within": "dks"}
    figure = experiment([*finds("a", "a"), *(row | scope for row in finds("a", "a"))]).plot("worst")
    assert [ax.get_title().partition(":")[0] for ax in figure.axes] == ["hunt for a", "hunt for a within dks"]


def test_an_infinite_or_failed_worst_case_is_marked_above_the_ticks(experiment):
    rows = [
        run("a", 0, 1, n=10),
        run("a", 0, math.inf, n=20),
        run("a", 1, 1, n=20),
        run("a", 0, n=40, status="error"),
    ]
    (ax,) = (figure := experiment(rows).plot("worst")).axes
    assert points(ax, "a") == pytest.approx(np.array([[10, 1], [20, np.nan], [40, np.nan]]), nan_ok=True)
    highest_tick = (ax.transData - ax.transAxes).transform((10, max(ax.get_yticks())))[1]
    for mark, n in (("infinite", 20), ("every run failed", 40)):
        ((x, share_of_height),) = points(ax, f"_{mark}")
        assert (x, share_of_height > highest_tick, mark in legend(figure)) == (n, True, True)


def _with_a_bad_seed(**instead):
    """The solver a does badly in one run at n = 50, or else what is given `instead`."""
    rows = grid("ab", ["s", "t"], (20, 50, 500), graphs=2)
    known = {"method": "taylor", "part_best": BEST, "rounded_best": BEST, "losses_proved": True}
    known["detail.accounted_value"] = BEST / 50
    rows = [row | known for row in (*rows, run("b", 2, n=50))]
    return with_theory([*rows, run("a", 2, 37, n=50, seconds=9, **known) | instead], 0.4, 0.25)


@pytest.mark.parametrize(
    "lost",
    [
        {"status": "error", "value": None, "ratio_lower": None, "ratio_upper": None},
        {"value": 0, "ratio_lower": math.inf, "ratio_upper": math.inf},
    ],
)
def test_losing_a_bad_run_improves_no_plot(experiment, lost):
    honest = experiment(_with_a_bad_seed())
    before = {name: honest.plot(name, series="s").axes[0] for name in ("gap", "tts", "profiles")}
    before |= {name: honest.plot(name, series="s").axes[1] for name in ("convergence", "target")}
    results = experiment(_with_a_bad_seed(**lost, seconds=0.001, **{"detail.accounted_value": 0}))
    after = {name: results.plot(name, series="s") for name in PLOTS}
    for name in ("ratio", "time", "worst"):
        (ax,) = after[name].axes
        assert np.isnan(points(ax, "a")[:, 1]).tolist() == [False, True, False]
        assert points(ax, "_infinite")[:, 0] == pytest.approx([50])
    assert points(after["losses"].axes[0], "_infinite")[:, 0].tolist() == [1]
    assert points(after["tts"].axes[0], "a")[1, 1] >= points(before["tts"], "a")[1, 1]
    for name in ("exponents", "distribution"):
        (ax,) = after[name].axes
        ((x, _),) = points(ax, "_infinite")
        assert max(ax.get_xticks()) < x < ax.get_xlim()[1]
        assert "infinite" in legend(after[name])
    assert legend(after["ratio"])[-1].endswith("a has an infinite ratio.")
    assert points(after["gap"].axes[0], "a")[1, 1] > points(before["gap"], "a")[1, 1]
    times, factors = [0.6, 1, 5, 10], [1, 2, 50]
    assert all(height(after["convergence"].axes[1], "a", 10) >= height(before["convergence"], "a", [10]))
    assert all(height(after["target"].axes[1], "a", times) <= height(before["target"], "a", times))
    assert all(height(after["profiles"].axes[0], "a", factors) <= height(before["profiles"], "a", factors))


def test_infinite_ratios_count_in_the_quartiles_and_fill_a_plot_alone(experiment):
    rows = [run("a", graph, 1 + graph, status="error" if graph > 2 else "feasible") for graph in range(5)]
    results = experiment(rows)
    (ax,) = results.plot("distribution").axes
    infinity = points(ax, "_infinite")[0, 0]
    median, whisker = (line.get_xdata() for line in ax.lines[-2:])
    assert (*median, np.nanmin(whisker), np.nanmax(whisker)) == pytest.approx((3, 2, infinity))
    assert points(results.plot("ratio").axes[0], "_infinite")[:, 0].tolist() == [10]


def test_a_solver_that_skips_the_large_sizes_says_where_it_ends(experiment):
    rows = [run("a", 0, n=10), run("a", 0, n=20, status="skipped"), run("b", 0, n=10, status="skipped")]
    assert legend(experiment([*rows, run("b", 0, n=20)]).plot("gap")) == ["a (up to n = 10)", "b (1 skipped)"]


@pytest.mark.long
def test_every_plot_goes_into_a_users_axes(experiment):
    rows = [row for row in crowded() if row["solver"].endswith(("05,fill=true]", "mine", "greedy"))]
    results = experiment([row for row in rows if "density=0.25" not in row["series"]])
    for name in PLOTS:
        figure = Figure()
        own, other = figure.subplots(1, 2)
        assert results.plot(name, ax=own) is figure
        assert (len(figure.axes), bool(own.lines), bool(other.lines)) == (2, True, False), name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("hundred", [False, True])
def test_a_crowded_figure_fits_a_page_and_nothing_overlaps(experiment, hundred):
    rows = (
        grid("a", [f"f{each % 11}[d={each}]" for each in range(100)], (20, 9000), 1) if hundred else crowded()
    )
    figure = experiment(rows).plot("ratio")
    boxes = [each.get_tightbbox() for each in (*figure.axes, *figure.legends, *figure.texts)]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 and box.y1 <= figure.bbox.y1 for box in boxes)
    assert (figure.get_size_inches() * 72.27 <= (345.01, 550)).all()


def test_narrow_panels_keep_their_numbers_apart(experiment):
    sizes = (1136, 3325, 9960, 31434, 101300)
    rows = [run(solver, 0, n=n, series="s0") for solver in "abcdefghi" for n in sizes]
    rows += [run("a", 0, n=sizes[0], series=f"s{each}") for each in range(1, 7)]
    ax = experiment(rows).plot("ratio").axes[0]
    assert ticks(ax) == ["1000", "10000", "100000"]


def test_a_crowded_axis_drops_numbers_but_never_names(experiment):
    def drawn(settings):
        rows = [
            run(f"a[p={p}]", 0, 2, series=f"s{panel}", **{"solver.p": p})
            for p in settings
            for panel in range(7)
        ]
        return ticks(experiment(rows, "solver.p").plot("gap").axes[0])

    names = [f"{digit}000x" for digit in range(1, 8)]
    assert drawn(names) == names
    assert drawn([-400_000.5, -300_000, -200_000, -100_000]) == ["−400000", "−200000"]
