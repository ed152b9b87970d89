import math

import numpy as np
import pytest

from qkpbench.analysis.fitting import fit_mean
from tests.analysis.made_up import data, run

SIZES = (100, 1000, 10_000)


def fits(rows):
    return data(rows).table("growth").set_index(["series", "measure", "statistic"])


@pytest.mark.parametrize("noise", ["normal", "exponential"])
def test_the_interval_covers_a_known_exponent_at_its_rate(noise):
    rng, log_n, covered = np.random.default_rng(0), np.log([30, 100, 300, 1000]), 0
    for _ in range(600):
        samples = [0.4 * x + getattr(rng, noise)(size=10) * 0.3 for x in log_n]
        fit = fit_mean(log_n, samples)
        covered += fit.ci_low <= 0.4 <= fit.ci_high
    assert 0.91 <= covered / 600 <= 0.97


def test_series_and_both_ends_are_fitted_apart():
    rows = [
        run(
            "a",
            graph,
            2 * n**power,
            n=n,
            series=series,
            seconds=n**2,
            ratio_upper=2 * n ** (power + 0.1),
            alpha=0.25,
        )
        for series, power in (("flat", 0), ("steep", 0.4))
        for n in SIZES
        for graph in range(10)
    ]
    growth = fits(rows)
    assert growth.xs("mean", level="statistic")["exponent"].tolist() == pytest.approx(
        [0, 0.1, 2, 0.4, 0.5, 2], abs=1e-12
    )
    row = growth.loc["steep", "ratio_lower", "worst"]
    assert row[["theory_exponent", "n_min", "n_max", "instances", "excluded"]].tolist() == [
        0.4,
        100,
        10_000,
        30,
        0,
    ]
    assert growth.loc[("steep", "ratio_lower", "mean"), "note"].startswith("the seeds agree")
    assert row["log3_exponent"] == pytest.approx(3 * math.log(2) / math.log(100))


def test_repeats_and_capacities_do_not_narrow_the_interval():
    rng = np.random.default_rng(1)
    once = [run("a", graph, 1 + rng.random(), n=n) for n in SIZES for graph in range(4)]
    many = [row | {"digest": f"{row['digest']}-{capacity}"} for row in once for capacity in (0, 0, 1, 2)]
    first, second = (fits(rows).loc["s", "ratio_lower", "mean"] for rows in (once, many))
    assert second[["ci_low", "ci_high", "instances"]].tolist() == pytest.approx(
        [first["ci_low"], first["ci_high"], 12]
    )
    worst = fits(many).loc["s", "ratio_lower", "worst"]
    assert worst[["exponent", "ci_low", "ci_high", "scatter_margin"]].notna().tolist() == [1, 0, 0, 0]


def test_where_no_exponent_is_given():
    assert fits([run("a", 0, n=n) for n in SIZES[:2]])["exponent"].isna().all()
    rows = [run("a", graph, 2, n=n) for n in SIZES for graph in range(2)]
    unequal = fits([*rows, run("a", 2, 2, n=100)]).loc["s", "ratio_lower"]
    assert unequal["exponent"].tolist() == pytest.approx([0, math.nan], nan_ok=True)
    for n in SIZES:
        for last in (run("a", 2, math.inf, n=n), run("a", 2, n=n, status="error")):
            assert fits([*rows, last])["exponent"].isna().all()
