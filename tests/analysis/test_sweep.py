import pandas as pd
import pytest

from qkpbench import InputError
from qkpbench.analysis.sweep import ranges
from tests.analysis.made_up import data, printed_columns, run

DENSITIES = [0.24, 0.25, 0.26, 0.29, 0.49, 0.5, 0.51, 0.99, 1, 0.98]


def test_a_name_means_a_parameter_before_a_feature():
    measured = {"feature.density": 0.26, "detail.moves": 3, "detail.mode": "quick"}
    of_files = data([run("a", 0, **measured)])
    assert (
        data([run("a", 0, **measured, **{"family.density": 0.25})]).axis_column("density") == "family.density"
    )
    assert of_files.axis_column("density") == "feature.density"
    for x in ("feature.density", "detail.moves", "best_known", "seconds", "size"):
        assert of_files.axis_column(x) == x
    for x, message in (
        ("detail.mode", "holds no numbers"),
        ("proved", "holds no numbers"),
        ("feature.densty", "did you mean 'feature.density'"),
    ):
        with pytest.raises(InputError, match=message):
            of_files.axis_column(x)


def test_ranges_have_equal_widths_on_a_scale_that_suits_the_values():
    assert ranges(pd.Series([0.9, 0.1, 0.11, 0.1])).tolist() == [3, 1, 2, 1]
    assert ranges(pd.Series(range(11))).tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]
    assert ranges(pd.Series([2**power for power in range(10)])).tolist() == [0, 0, 1, 1, 2, 2, 3, 3, 4, 4]


def test_the_summary_cuts_a_continuous_feature_into_ranges():
    rows = [run("a", graph, 1 + (x > 0.9), **{"feature.density": x}) for graph, x in enumerate(DENSITIES)]
    rows += [rows[0] | {"seed": 1}, run("a", 10, 4)]
    experiment = data(rows[::-1], x="feature.density")
    summary = experiment.table("summary")
    assert summary["runs"].tolist() == [5, 3, 3, 1]
    assert summary["ratio_lower"].tolist() == pytest.approx([1, 1, 2, 4])
    assert printed_columns(experiment, "summary")["Density"] == ["0.2600", "0.5000", "0.9900", ""]


@pytest.mark.parametrize("x", ["seconds", "value", "alpha", "detail.absent"])
def test_the_summary_is_never_split_by_the_outcome_of_a_run(x):
    rows = [run("a", 0, seconds=2), run("a", 1, 2), run("a", 2, status="error", seconds=9)]
    assert data(rows, x).table("summary").equals(data(rows).table("summary"))
