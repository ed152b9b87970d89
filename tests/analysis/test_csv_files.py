import csv
import math

import numpy as np
import pandas as pd
import pytest

from qkpbench.analysis.csv_files import read_csv, typed, write_csv


def round_trip(tmp_path, **columns):
    write_csv(pd.DataFrame(columns, dtype=object), tmp_path / "runs.csv")
    return read_csv(tmp_path / "runs.csv")


def test_numbers_come_back_exactly(tmp_path):
    big = 2**62 - 1
    back = round_trip(
        tmp_path,
        value=[big, None, 0],
        best_known=[big, 0.1, None],
        ratio_lower=[1 / 3, math.inf, 1e-300],
        proved=[True, None, False],
    )
    assert back["value"].tolist() == [big, pd.NA, 0]
    assert back["best_known"].tolist() == [big, 0.1, None]
    assert back["ratio_lower"].tolist() == [1 / 3, math.inf, 1e-300]
    assert back["proved"].tolist() == [True, pd.NA, False]


def test_text_that_looks_like_something_else_stays_text(tmp_path):
    columns = {
        "solver": ["NA", "None", "True"],
        "digest": ["0012", "1e10", "123"],
        "branch": ["1", "5.1", ""],
        "message": ['a "b", c\nd', " é ", "nan"],
    }
    assert round_trip(tmp_path, **columns).to_dict("list") == columns


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "  =1", "'=1", "''-x"])
def test_a_formula_is_defused_and_read_back(tmp_path, text):
    back = round_trip(tmp_path, solver=[text], gap=[-1.5])
    with open(tmp_path / "runs.csv", newline="") as file:
        assert list(csv.reader(file))[1] == [f"'{text}", "-1.5"]
    assert back["solver"].tolist() == [text]


def test_a_progress_bar_in_a_message_starts_no_new_row(tmp_path):
    assert round_trip(tmp_path, message=["10%\r=20%"], n=[3]).values.tolist() == [["10%\n=20%", 3]]


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    round_trip(tmp_path, n=[1])
    monkeypatch.setattr(csv, "writer", lambda *_, **__: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        round_trip(tmp_path, n=[2])
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("runs.csv", "n\n1\n")]


def test_a_table_in_memory_has_the_types_that_its_file_gives(tmp_path):
    columns = {
        "value": [2**62 - 1, None, np.int64(3)],
        "best_known": [2**62 - 1, 0.1, math.nan],
        "mean": [1, 2.5, pd.NA],
        "runs": [1, 2, 3],
        "ratio_lower": [1.0, 2.0, 3.0],
        "proved": [True, math.nan, np.False_],
        "theory": [None, "", math.nan],
        "branch": ["1", None, "5.1"],
        "family.tag": ["007", 8, None],
    }
    frame = typed(pd.DataFrame(columns, index=[5, 3, 4], dtype=object))
    pd.testing.assert_frame_equal(frame, round_trip(tmp_path, **columns), check_exact=True)
    assert frame["best_known"].tolist() == [2**62 - 1, 0.1, None]
    assert frame["family.tag"].tolist() == ["007", "8", ""]
