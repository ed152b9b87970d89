"""Plotted coordinates are checked against the tables, through `load`, as a user would draw them."""

import itertools

import numpy as np
import pytest
from matplotlib.figure import Figure

from qkpbench import InputError, load
from qkpbench.analysis.registry import PLOTS
from tests.analysis.made_up import BEST, crowded, finds, grid, run, write_experiment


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
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    ("plot", "column"), [("ratio", "ratio_lower"), ("gap", "gap_with_failures"), ("time", "seconds")]
)
def test_curves_stand_at_the_figures_of_the_summary(experiment, plot, column):
    results = experiment(grid("abc", ["s", "t"], (20, 60, 500), repeats=2))
    panels = {ax.get_title(): ax for ax in results.plot(plot).axes}
    results.plot(plot, ax=(shared := axes()))
    for (series, solver), rows in results.summary.groupby(["series", "solver"]):
        expected = pytest.approx(rows[["n", column]].to_numpy(float))
        assert points(panels[series], solver) == expected
        assert points(shared, f"{solver} on {series}") == expected


def test_one_size_is_one_tick_and_the_band_ends_at_the_worst_run(experiment):
    results = experiment([run(solver, 0, ratio, n=60, seed=ratio) for solver in "ab" for ratio in (1, 9)])
    (ax,) = (figure := results.plot("ratio")).axes
    assert [points(ax, solver).tolist() for solver in "ab"] == [[[60, pytest.approx(3)]]] * 2
    assert [label.get_text() for label in ax.get_xticklabels()] == ["60"]
    assert ax.collections[0].get_segments()[0][1, 1] == pytest.approx(results.summary["worst_lower"][0])
    assert legend(figure) == ["a", "b", "from the best run to the worst"]  # and no theory


def test_guarantees_and_claims_have_their_curves(experiment):
    theories = {"a": (2 / 7, "guarantee"), "b": (0.123, "claim")}
    rows = grid("ab", ["s"], (20, 500), 1)
    rows = [
        row | dict(zip(("theory_exponent", "theory_kind"), theories[row["solver"]], strict=True))
        for row in rows
    ]
    (ax,) = experiment(rows).plot("ratio").axes
    for label, exponent in (("n^(2/7), guaranteed for a", 2 / 7), ("n^(0.123), claimed for b", 0.123)):
        n, ratio = points(ax, label).T
        assert ratio == pytest.approx(n**exponent)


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
    rows = [
        run(f"sa[p={p}]", 0, seed=seed, status="feasible" if seed < hits[p] else "invalid", **{"solver.p": p})
        for p in hits
        for seed in range(4)
    ]
    rows += [run("sa[p=4]", 0, 2, **{"solver.p": 4})]
    results = experiment(rows, "solver.p")
    expected = {
        "gap": [100, 75, 0, 50],
        "ratio": [np.nan, 1, 1, 2],
        "tts": [np.nan, np.log(0.01) / np.log(0.75), 1, np.nan],
    }
    for plot, heights in expected.items():
        (ax,) = (figure := results.plot(plot)).axes
        assert points(ax, "sa") == pytest.approx(np.array([[1, 2, 3, 4], heights]).T, nan_ok=True)
        assert [label.get_text() for label in ax.get_xticklabels()] == ["1", "2", "3", "4"]
        assert points(ax, "_every run failed")[:, 0].tolist() == [1]
        assert {"sa (7 failed, 46.2% answered)", "every run failed"} <= set(legend(figure))
        assert [text.get_text() for text in ax.texts] == (["25%"] if plot == "ratio" else [])
    assert points(ax, "_infinite")[:, 0].tolist() == [4]


def test_a_control_that_never_hits_is_marked_all_along_the_sweep(experiment):
    rows = [run(f"sa[p={p}]", 0, **{"solver.p": p}) for p in (1, 2)]
    (ax,) = experiment([*rows, run("control", 0, 2)], "solver.p").plot("tts").axes
    assert points(ax, "_infinite")[:, 0].tolist() == [1, 2]


def test_progress_by_hand(experiment):
    rows = [
        run("a", 0, 1, seconds=4, steps=[(1, BEST / 2), (2, 0.95 * BEST)]),
        run("a", 0, 2, seconds=3, seed=1),
        run("a", 1, status="error"),
    ]
    results, times = experiment(rows), [0.9, 1, 2, 3, 4]
    # Each repeat weighs a quarter, and the failed run on the other graph a half.
    assert height(results.plot("convergence").axes[0], "a", times) == pytest.approx(
        [100, 87.5, 76.25, 63.75, 62.5]
    )
    assert height(results.plot("target").axes[0], "a", times) == pytest.approx([0, 0, 0.05, 0.05, 0.25])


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


def test_a_hunt_is_drawn_at_its_sizes_with_its_range(experiment):
    results = experiment(finds("ab", "a"))
    (ax,) = results.plot("worst").axes
    assert ax.get_title() == "hunt for a, numbers up to 1,000"
    assert points(ax, "a").tolist() == [[60, 6001], [90, 9001]]
    assert "finds of hunts" in results.plot("ratio").texts[0].get_text()


def test_every_plot_goes_into_a_users_axes(experiment):
    results = experiment(
        [row for row in crowded() if row["solver"].endswith(("05,fill=true]", "mine", "greedy"))]
    )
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
    boxes = [each.get_tightbbox() for each in (*figure.axes, *figure.legends)]
    assert not any(first.overlaps(second) for first, second in itertools.combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 and box.y1 <= figure.bbox.y1 for box in boxes)
    assert (figure.get_size_inches() * 72.27 <= (345.01, 550)).all()
