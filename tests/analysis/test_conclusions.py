"""Made-up solvers with a known truth: what is concluded from their runs must be as sure as it says."""

import math

import numpy as np
import pytest
from scipy import stats

from qkpbench.analysis.tables import comparison, exponents, trends
from qkpbench.analysis.tables.pair_tests import TOTAL_ONLY
from qkpbench.analysis.tables.ranks import RANKS
from tests.analysis.made_up import data, printed_columns, run

long = pytest.mark.long
FAILED = {"status": "invalid", "weight": 99}  # its set does not fit


def noisy(rng, solver, shift=0.0, failing=0.0, instances=20, repeats=1):
    """Runs whose log ratio is normal, with the standard deviation 0.1, and `shift` of those more."""
    return [
        run(solver, graph, seed=seed, **FAILED)
        if rng.random() < failing
        else run(solver, graph, math.exp(1 + 0.1 * rng.normal(shift)), seed=seed, seconds=rng.lognormal())
        for graph in range(instances)
        for seed in range(repeats)
    ]


def quality_test(experiment):
    return experiment.table("tests").query("measure == 'quality'").iloc[0]


def ranking(experiment):
    return next(RANKS.remarks(experiment))


@pytest.mark.parametrize(
    ("trials", "most", "failing"),
    [(5, 1, 0.2), pytest.param(400, 30, 0, marks=long), pytest.param(400, 30, 0.2, marks=long)],
)
def test_equal_solvers_are_seldom_called_different(trials, most, failing):
    rng, by_test, in_words = np.random.default_rng(0), 0, 0
    for _ in range(trials):
        experiment = data([*noisy(rng, "a", failing=failing), *noisy(rng, "b", failing=failing)])
        by_test += quality_test(experiment)["p_holm"] < 0.05
        in_words += " than " in ranking(experiment)
    print(f"called different in {by_test} of {trials} trials")
    assert by_test == in_words <= most


@pytest.mark.parametrize(("trials", "share"), [(5, 0.6), pytest.param(400, 0.8, marks=long)])
def test_a_shift_of_one_standard_deviation_is_found(trials, share):
    rng, found = np.random.default_rng(0), 0
    for _ in range(trials):
        test = quality_test(data([*noisy(rng, "a"), *noisy(rng, "b", shift=1)]))
        found += test["p_holm"] < 0.05 and test["effect"] > 0
    print(f"found in {found} of {trials} trials")
    assert found >= share * trials


def t_width(log_n, logs):
    """The width of the textbook interval of a slope, from all instances at once."""
    fit = stats.linregress(np.repeat(log_n, logs.shape[1]), logs.ravel())
    return 2 * stats.t.ppf(0.975, logs.size - 2) * fit.stderr


@pytest.mark.parametrize(
    ("trials", "sizes", "instances", "noise"),
    [
        (30, (30, 300, 3000), 3, "normal"),
        *(
            pytest.param(400, sizes, instances, noise, marks=long)
            for sizes in ((30, 300, 3000), (30, 100, 300, 1000, 3000))
            for instances in (3, 10)
            for noise in ("normal", "skewed", "shrinking")
        ),
    ],
)
def test_the_interval_of_the_mean_exponent_covers_and_is_narrow(trials, sizes, instances, noise):
    rng, log_n = np.random.default_rng(0), np.log(sizes)
    draw = rng.exponential if noise == "skewed" else rng.normal
    spreads = 0.2 * np.array(sizes) ** (-0.25 if noise == "shrinking" else 0.0)
    logs = 0.4 * log_n[:, None] + spreads[:, None] * draw(size=(trials, len(sizes), instances))
    rows = [
        run("a", graph, math.exp(log), n=sizes[size], series=f"trial {trial}")
        for (trial, size, graph), log in np.ndenumerate(logs)
    ]
    fits = data(rows).table("growth").query("measure == 'ratio_lower' and statistic == 'mean'")
    covered = ((fits["ci_low"] <= 0.4) & (fits["ci_high"] >= 0.4)).sum()
    width = (fits["ci_high"] - fits["ci_low"]).mean() / np.mean([t_width(log_n, trial) for trial in logs])
    print(f"covered in {covered} of {trials} trials, at {width:.2f} times the width of the t interval")
    assert covered >= 0.9 * trials
    # The textbook interval assumes equal spreads. With unequal ones on three instances it covers under 93%,
    # and Welch's is 1.6 times as wide.
    assert width <= (1.7 if (noise, instances) == ("shrinking", 3) else 1.5)


def coarse(rng, solvers):
    """Few distinct ratios, so that solvers often tie. Each solver has its own quality and rate of failure."""
    rows = []
    for solver in solvers:
        worst, failing = rng.integers(1, 4), rng.choice([0, 0.15])
        for n, graph, seed in np.ndindex(3, 4, 2):
            ratio = 1 + rng.integers(worst) * (n + 1) / 4
            status = "error" if rng.random() < failing else "feasible"
            claim = {"theory_exponent": 0.1, "theory_kind": "claim"}
            own = {"n": 10 ** (n + 1), "seed": seed, "seconds": 1 + rng.integers(3), "status": status}
            rows.append(run(solver, graph, ratio, **own, **claim))
    return rows


def conclusions(rows, names):
    """The figures and sentences of a comparison, with each solver under its entry in `names`."""
    experiment = data(rows)
    found = {}
    for table, keys, columns in (
        ("ranks", ["scope"], ["mean_rank", "friedman_p"]),
        ("comparison", ["scope"], ["gap_percent", "success", "tts99", "ratio_lower"]),
        ("exponents", [], ["exponent", "ci_low", "ci_high"]),
    ):
        for row in experiment.table(table).to_dict("records"):
            for column in columns:
                found[*(row[key] for key in keys), names[row["solver"]], column] = row[column]
    for row in experiment.table("tests").itertuples():
        for pair, sign in (((row.solver, row.other), 1), ((row.other, row.solver), -1)):
            found[row.measure, *map(names.get, pair), "p"] = row.p_holm
            found[row.measure, *map(names.get, pair), "effect"] = sign * row.effect
    for row in experiment.table("profiles").itertuples():
        found[row.scope, row.measure, names[row.solver], row.tau] = row.share
    sources = (RANKS.remarks, comparison.remarks, trends.steepest, trends.beside_theory)
    sentences = [sentence for source in sources for sentence in source(experiment)]
    # The names in a list may come in any order, so the words are sorted.
    words = [
        sorted(names.get(word, word) for word in each.replace(",", "").replace(")", "").rstrip(".").split())
        for each in sentences
    ]
    return found, sorted(words)


@pytest.mark.parametrize("trials", [1, pytest.param(40, marks=long)])
def test_renaming_and_reordering_solvers_changes_no_conclusion(trials):
    rng = np.random.default_rng(0)
    for _ in range(trials):
        rows = coarse(rng, "ABC")
        new_names = dict(zip("ABC", "ZYX", strict=True))
        places = dict(zip("ABC", np.roll(range(3), rng.integers(1, 3)), strict=True))
        reordered = sorted(rows, key=lambda row: places[row["solver"]])
        renamed = [row | {"solver": new_names[row["solver"]]} for row in reordered]
        figures, words = conclusions(rows, new_names)
        new_figures, new_words = conclusions(renamed, {name: name for name in "XYZ"})
        assert new_figures == pytest.approx(figures, nan_ok=True)
        assert new_words == words


@pytest.mark.parametrize("trials", [3, pytest.param(400, marks=long)])
def test_a_sentence_points_the_way_of_scipys_one_sided_test(trials):
    rng, seen = np.random.default_rng(0), set()
    for _ in range(trials):
        # A wins often and narrowly, and B seldom and widely, by amounts that vary between the trials.
        a_wins = rng.random(60) < rng.uniform(0.45, 0.8)
        logs = np.where(a_wins, -rng.uniform(0, 0.004, 60), rng.uniform(0.2, 0.3, 60))
        rows = [run("A", graph, 2 * math.exp(log)) for graph, log in enumerate(logs)]
        sentence = ranking(data(rows + [run("B", graph, 2) for graph in range(60)]))
        a_is_better, b_is_better = (
            stats.wilcoxon(logs, alternative=side).pvalue < 0.025 for side in ("less", "greater")
        )
        assert ("better than B" in sentence or "worse than A" in sentence) == a_is_better
        assert ("better than A" in sentence or "worse than B" in sentence) == b_is_better
        seen.add((a_is_better, b_is_better))
    assert len(seen) > 1


def test_a_sampler_that_seldom_fits():
    rows = [run("sa", 0, seed=seed, seconds=2, **({} if seed < 37 else FAILED)) for seed in range(300)]
    experiment = data([*rows, run("greedy", 0, 1.25)])
    share = 37 / 300
    for name in ("summary", "comparison", "per_instance"):
        row = experiment.table(name).iloc[0]
        assert row[["success", "share_feasible", "share_answered"]].tolist() == pytest.approx([share] * 3)
        assert row[["gap_percent", "gap_with_failures"]].tolist() == pytest.approx([100 * 263 / 300] * 2)
        assert row["tts99"] == pytest.approx(2 * math.log(0.01) / math.log(1 - share))
        assert name == "per_instance" or row["share_best_known"] == pytest.approx(share)
    for name in ("summary", "comparison"):
        columns = printed_columns(experiment, name)
        assert [columns[header][0] for header in ("Mean ratio", "Ratio, answered", "Failed")] == [
            "∞",
            "1.000",
            "263",
        ]
    assert {
        field.group
        for field in experiment.sheet("per_instance").fields
        if field.bold and field.header == "Mean"
    } == {"greedy"}
    assert next(comparison.remarks(experiment)) == (
        "On 1 common instance, the mean gap to the best known value is 20.00% for greedy, and rises to 87.67%"
        " for sa, with a failed run counted as 100%."
    )


def test_success_and_time_to_solution_by_hand():
    def sampled(graph, samples, feasible, hit, seconds, **columns):
        counts = {"samples": samples, "samples_feasible": feasible, "samples_hit": hit}
        return run("sa", graph, 1 if hit else 2, seconds=seconds, **counts, **columns)

    rows = [sampled(0, 100, 50, 20, 3), sampled(0, 300, 30, 0, 5, seed=1)]  # success 0.1, 0.02 s a sample
    rows += [sampled(1, 10, 10, 10, 1), sampled(2, 10, 4, 0, 1), sampled(3, 10, 0, 0, None, **FAILED)]
    rows += [sampled(4, 0, 0, 0, None, status="skipped")]
    experiment, tts = data(rows), 0.02 * math.log(0.01) / math.log(0.9)
    assert experiment.table("per_instance")["tts99"].tolist() == pytest.approx(
        [tts, 0.1, math.inf, math.nan, math.nan], nan_ok=True
    )
    assert experiment.table("summary").loc[
        0, ["success", "share_feasible", "tts99"]
    ].tolist() == pytest.approx([(0.1 + 1) / 4, (0.3 + 1 + 0.4) / 4, tts])


def test_a_solver_that_fails_now_and_then_or_always_is_ranked_and_tested():
    rows = [
        run(solver, graph, seed=seed, **(FAILED if seed < failures else {}))
        for solver, failures in (("broken", 9), ("flaky", 1), ("steady", 0))
        for graph in range(12)
        for seed in range(9)
    ]
    experiment = data(rows)
    assert experiment.table("ranks")[["solver", "graphs", "mean_rank"]].to_numpy().tolist() == [
        ["steady", 12, 1],
        ["flaky", 12, 2],
        ["broken", 12, 3],
    ]
    assert ranking(experiment).endswith(
        "steady ranks first, and is significantly better than flaky and broken."
    )
    assert experiment.table("tests").query("solver == 'broken'")["worse"].tolist() == [12] * 4
    tests = experiment.table("tests").query("solver == 'flaky'")
    assert tests[["measure", "worse", "p"]].to_numpy().tolist() == [
        ["quality", 12, 2**-11],
        ["time", 12, 2**-11],
    ]
    assert "rises to 100.00% for broken" in next(comparison.remarks(experiment))


def test_one_solvers_skips_do_not_hide_anothers_failures():
    rows = [run("exact", graph, status="skipped" if graph else "feasible") for graph in range(4)]
    rows += [run("flaky", graph, **(FAILED if graph else {})) for graph in range(4)]
    experiment = data(rows + [run(solver, graph) for solver in "ab" for graph in range(4)])
    assert "On 4 common instances" in next(comparison.remarks(experiment))
    assert "75.00% for flaky" in next(comparison.remarks(experiment))


def test_many_narrow_wins_lose_to_fewer_wide_ones():
    rows = [run("A", graph, 1 if graph < 32 else 1.2 + graph / 1000) for graph in range(60)]
    rows += [run("B", graph, 1.0001 + graph / 10_000 if graph < 32 else 1) for graph in range(60)]
    experiment = data(rows)
    assert quality_test(experiment)["effect"] == pytest.approx((528 - 1302) / 1830)
    assert printed_columns(experiment, "tests")["Verdict"][0] == "worse"
    assert ranking(experiment) == "Among all solvers, A ranks first, but is significantly worse than B."


def test_friedmans_p_is_withheld_on_few_instances():
    experiment = data([run(solver, graph, 1 + i) for i, solver in enumerate("abc") for graph in range(3)])
    assert experiment.table("ranks")["friedman_p"].isna().all()
    assert "Friedman" not in experiment.sheet("ranks").note


def test_a_total_time_without_progress_gives_no_time_test():
    rows = [run("own", graph) for graph in range(8)]
    rows += [
        run("far", graph, seconds=50, timed_elsewhere=True, **({} if graph else FAILED)) for graph in range(8)
    ]
    test = data(rows).table("tests").query("measure == 'time'").iloc[0]
    assert test[["p", "quotient"]].isna().all()
    assert test["note"] == f"far {TOTAL_ONLY}"


def against_a_claim(ratios, **last_run):
    claim = {"theory_exponent": 0.5, "theory_kind": "claim"}
    rows = [run("a", 0, ratio, n=60 * 2**size, **claim) for size, ratio in enumerate(ratios)]
    if last_run:
        rows.append(run("a", 1, n=60, **claim, **last_run))
    return data(rows)


@pytest.mark.parametrize(
    ("ratios", "verdict"),
    [
        ((6, 12, 25, 50, 100), "is 1.02, on s, which contradicts its claim of 0.50 over these sizes."),
        ((1, 5, 3), "is 0.79, on s, which cannot be told from its claim of 0.50."),
    ],
)
def test_one_instance_of_each_size_beside_a_claim(ratios, verdict):
    assert next(trends.beside_theory(against_a_claim(ratios))).endswith(verdict)


def test_a_solver_that_failed_on_one_series_has_no_largest_exponent():
    rows = [
        run("a", 0, n**power, n=n, series=series, theory_exponent=0.5, theory_kind="claim")
        for series, power in (("s[x=1]", 0.1), ("s[x=2]", 0.9))
        for n in (10, 100, 1000)
    ]
    experiment = data([*rows[:-1], rows[-1] | FAILED])
    assert list(trends.beside_theory(experiment)) == [
        "The ratio of a is infinite on s, x=2, where a run failed or had the value 0."
    ]
    assert next(trends.steepest(experiment)).endswith("but the ratio of a is infinite on some series.")
    by_family = exponents.overview_sheet(experiment.table("exponents"), experiment.labels)
    assert [field.header for field in by_family.fields] == ["Claim", "Worst", "Failed"]


def test_the_ranks_say_why_a_small_p_has_no_verdict():
    rows = [run(solver, graph, 1 + i * (1 + graph)) for i, solver in enumerate("abcd") for graph in range(7)]
    assert printed_columns(data(rows), "ranks")["p"][1:] == ["0.0469"] * 3
    assert printed_columns(data(rows), "ranks")["Verdict"] == [""] * 4
    assert "no verdict on b, c and d, though p is below 0.05" in data(rows).sheet("ranks").note
    assert "no verdict" not in data(rows[:14]).sheet("ranks").note
