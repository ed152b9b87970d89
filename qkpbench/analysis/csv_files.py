"""CSV files that keep integers exact and text as text."""

import csv
import json
import re
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qkpbench.analysis.columns import TEXT_COLUMNS
from qkpbench.core.atomic import replacing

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


def read_runs(path: Path) -> pd.DataFrame:
    """The inverse of `write_csv`, for runs.csv and the tables made from it.

    Empty text is "". Columns of integers or truth values that have gaps get pandas' nullable types.
    """
    cells = pd.read_csv(path, dtype=object, na_filter=False, encoding="utf-8-sig")
    return pd.DataFrame({_text(name): _column(name, column.tolist()) for name, column in cells.items()})


def as_read(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with the types that it would have after `write_csv` and `read_runs`."""
    return pd.DataFrame(
        {name: _column(name, [_cell(value) for value in column.tolist()]) for name, column in frame.items()}
    )


def _text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _column(name: str, cells: list[str]) -> pd.Series:
    filled = set(cells) - {""}
    gaps = "" in cells
    if name not in TEXT_COLUMNS:
        if filled and filled <= {"True", "False"}:
            truths = [cell == "True" if cell else None for cell in cells]
            return pd.Series(truths, dtype="boolean" if gaps else bool)
        if all(map(_NUMBER.fullmatch, filled)):
            numbers = {cell: int(cell) if _INTEGER.fullmatch(cell) else float(cell) for cell in filled}
            return pd.Series(list(map(numbers.get, cells)), dtype=_exact_type(list(numbers.values()), gaps))
    return pd.Series(list(map(_text, cells)), dtype=object)


def _exact_type(numbers: list[int | float], gaps: bool) -> str:
    integers = [abs(number) for number in numbers if isinstance(number, int)]
    if integers and len(integers) == len(numbers) and max(integers) < 2**63:
        return "Int64" if gaps else "int64"
    return "float64" if max(integers, default=0) <= 2**53 else "object"
