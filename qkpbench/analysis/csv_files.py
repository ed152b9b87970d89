"""CSV files that keep integers exact and text as text."""

import csv
import json
import re
from functools import lru_cache
from pathlib import Path
from types import NoneType
from typing import Any

import numpy as np
import pandas as pd

from qkpbench.analysis.columns import TEXT_COLUMNS
from qkpbench.core.arithmetic import EXACT_IN_FLOAT
from qkpbench.core.atomic import replacing

Value = bool | int | float | str | None  # of a cell; None is a gap

_PLAIN_TYPES = (np.dtype("int64"), np.dtype("float64"), np.dtype("bool"))
_PLAIN_NUMBERS = frozenset({int, float, bool})
_INTEGER = re.compile(r"-?(0|[1-9][0-9]*)")
_NUMBER = re.compile(r"-?((0|[1-9][0-9]*)(\.[0-9]+)?(e[-+]?[0-9]+)?|inf)")
# Text that already starts with apostrophes gets one more, so that reading can take exactly one off.
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r\n])")


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write atomically. Text that a spreadsheet would run as a formula gets a leading apostrophe.

    Build the frame with `dtype=object`: otherwise pandas rounds a column of integers that has gaps.
    """
    columns = [[_cell(value) for value in column.tolist()] for _, column in frame.items()]
    with (
        replacing(Path(path)) as scratch,
        open(scratch, "w", encoding="utf-8", errors="backslashreplace", newline="") as file,
    ):
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, frame.columns))
        writer.writerows(zip(*columns, strict=True))


def _cell(value: Any) -> str:
    if type(value) in _PLAIN_NUMBERS:  # most cells are, and this test is the quickest
        return str(value) if value == value else ""
    if isinstance(value, str):
        return _text_cell(value)
    if value is None or value is pd.NA:
        return ""
    if isinstance(value, list | tuple | dict):
        return json.dumps(value, default=str)
    if value != value:
        return ""
    return str(value) if isinstance(value, int | float | np.number | np.bool_) else _cell(str(value))


@lru_cache(maxsize=4096)  # names and statuses repeat down a column
def _text_cell(value: str) -> str:
    # The csv module would leave a lone carriage return unquoted, and it would end the row.
    text = value.replace("\r\n", "\n").replace("\r", "\n").replace("\0", "\\0")
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def read_csv(path: Path) -> pd.DataFrame:
    """The inverse of `write_csv`. The columns have the types that `typed` gives.

    pandas' own nullable types would round a huge integer that stands beside a real, and read `007` as 7.
    """
    cells = pd.read_csv(path, dtype=object, na_filter=False, encoding="utf-8-sig")
    return pd.DataFrame(
        {_text(name): _column(name, _parsed(name, column.tolist())) for name, column in cells.items()}
    )


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _parsed(name: str, cells: list[str]) -> list[Value]:
    """A column holds truth values or numbers only if all its filled cells do."""
    filled = set(cells) - {""}
    values: dict[str, Value]
    if name not in TEXT_COLUMNS and filled <= {"True", "False"}:
        values = {"True": True, "False": False}
    elif name not in TEXT_COLUMNS and all(map(_NUMBER.fullmatch, filled)):
        values = {cell: int(cell) if _INTEGER.fullmatch(cell) else float(cell) for cell in filled}
    else:
        values = {cell: _text(cell) for cell in filled}
    return list(map(values.get, cells))


def typed(frame: pd.DataFrame) -> pd.DataFrame:
    """Give each column the narrowest type that holds its values exactly, and number the rows from 0.

    Empty text is "". Columns of integers or truth values that have gaps get pandas' nullable types.
    """
    columns = {}
    for name, column in frame.reset_index(drop=True).items():
        is_settled = name not in TEXT_COLUMNS and len(column) and column.dtype in _PLAIN_TYPES
        columns[name] = column if is_settled else _column(name, list(map(_value, column.tolist())))
    return pd.DataFrame(columns)


def _value(cell: Any) -> Value:
    if pd.isna(cell) or cell == "":
        return None
    return cell.item() if isinstance(cell, np.generic) else cell


def _column(name: str, values: list[Value]) -> pd.Series:
    kinds, has_gaps = set(map(type, values)) - {NoneType}, None in values
    if name not in TEXT_COLUMNS and kinds == {bool}:
        return pd.Series(values, dtype="boolean" if has_gaps else bool)
    if name not in TEXT_COLUMNS and kinds <= {int, float}:
        largest_integer = max((abs(value) for value in values if isinstance(value, int)), default=0)
        if kinds == {int} and largest_integer < 2**63:
            return pd.Series(values, dtype="Int64" if has_gaps else "int64")
        return pd.Series(values, dtype="float64" if largest_integer <= EXACT_IN_FLOAT else object)
    return pd.Series(["" if value is None else str(value) for value in values], dtype=object)
