import math

import pandas as pd
import pytest

from qkpbench.analysis.labels import Labels
from qkpbench.analysis.tables.literature import (
    LITERATURE,
    LITERATURE_SUMMARY,
    literature_summary,
    literature_table,
)
from qkpbench.analysis.tables.literature import beaten as is_beaten
from qkpbench.families import generate

REAL = generate("dispersion", kind="expo", capacity_fraction=0.025).digest  # published as 3599.6
WHOLE = generate("large_qkp", capacity_fraction=0.025).digest  # 9872, and QKBP 0.79% off
OTHER = generate("large_qkp", capacity_fraction=0.05).digest  # 19063, and QKBP 0.65% off


def runs(*rows):
    table = pd.DataFrame(rows, columns=["digest", "value"]).assign(solver="mine", seconds=1.0)
    return table.assign(status=table["value"].isna().map({True: "timeout", False: "feasible"}))


@pytest.mark.parametrize(
    ("digest", "value", "matched", "beaten"),
    [
        (REAL, 3599.54, False, False),
        (REAL, 3599.55, True, False),
        (REAL, 3599.65, True, False),
        (REAL, 3599.66, True, True),
        (WHOLE, 9871, False, False),
        (WHOLE, 9872, True, False),
        (WHOLE, 9873, True, True),
        (WHOLE, None, False, False),
    ],
)
def test_a_value_is_compared_allowing_for_rounding(digest, value, matched, beaten):
    assert literature_table(runs((digest, value)))[["matched", "beaten"]].values.tolist() == [
        [matched, beaten]
    ]
    assert value is None or is_beaten(digest, value) == beaten


@pytest.mark.parametrize("frame", [runs(("unpublished", 5)), runs(), pd.DataFrame()])
def test_without_published_instances_both_tables_are_empty(frame):
    assert literature_table(frame).empty
    assert literature_summary(literature_table(frame)).empty


@pytest.mark.parametrize("dtype", ["float64", "Int64", "object"])
def test_the_summary_averages_repeats_first_and_counts_failures(dtype):
    frame = runs(("unpublished", 1), (WHOLE, 9872), (WHOLE, 4936), (OTHER, 19063), (OTHER, None))
    (row,) = literature_summary(literature_table(frame.astype({"value": dtype}))).itertuples()
    assert (row.collection, row.cases, row.runs, row.failed, row.matched) == ("Large-QKP", 2, 4, 1, 2)
    assert (row.mean_deviation, row.worst_deviation) == (math.inf, math.inf)
    (answered,) = literature_summary(literature_table(frame[:-1].astype({"value": dtype}))).itertuples()
    assert (answered.mean_deviation, answered.worst_deviation) == (25, 100)
    assert row.qkbp_deviation == pytest.approx(0.72)


def test_cases_are_counted_with_cases_and_runs_with_runs():
    frame = runs(*[(WHOLE, 9872)] * 9, (WHOLE, 9873), *[(OTHER, 19000)] * 10).assign(seconds_to_best=0.25)
    table = literature_table(frame)
    (row,) = (summary := literature_summary(table)).itertuples()
    assert (row.cases, row.matched_cases, row.beaten_cases, row.runs, row.matched) == (2, 1, 1, 20, 10)
    assert [field.cells for field in LITERATURE_SUMMARY.sheet(summary, Labels({})).fields[:2]] == [
        ["1/2"],
        ["10/20"],
    ]
    assert set(table["seconds_to_best"]) == {0.25}


def test_an_instance_may_be_published_under_another_key():
    table = literature_table(runs(("own", 9873)), {"own": WHOLE})
    assert table[["digest", "published", "beaten"]].to_numpy().tolist() == [["own", 9872, True]]


@pytest.mark.parametrize(
    ("limit", "printed", "bold"), [(0.2, "0.2", set()), (None, "", set()), (120, "120", {0})]
)
def test_both_time_limits_are_stated_and_only_equal_ones_have_a_winner(limit, printed, bold):
    table = literature_table(runs((WHOLE, 9873)).assign(time_limit=limit))
    each_run = LITERATURE.sheet(table, Labels({}))
    for sheet in (each_run, LITERATURE_SUMMARY.sheet(literature_summary(table), Labels({}))):
        assert [field.cells for field in sheet.fields if field.group == "Time limit (s)"] == [
            [printed],
            ["120"],
        ]
    assert each_run.fields[1].bold == bold
