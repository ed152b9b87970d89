"""Where an archived file differs from the one that is derived from the archive's records."""

import csv
import io
import json
import math
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any, NamedTuple

from qkpbench.core.arithmetic import REAL_TOLERANCE
from qkpbench.core.params import as_number

NOISE = 1e-12  # a fitted slope of 0 comes out as some such number


class Difference(NamedTuple):
    words: str
    column: str = ""
    is_absent: bool = False  # only one of the two files has the column


def differences(name: str, archived: bytes, derived: bytes) -> Iterator[Difference]:
    if archived == derived:
        return
    try:
        if name.endswith((".csv", ".jsonl")):
            yield from _in_rows(_rows(name, archived), _rows(name, derived))
        else:
            yield from _in_lines(archived.decode().split("\n"), derived.decode().split("\n"))
    except (ValueError, TypeError, csv.Error, RecursionError):
        yield Difference("it cannot be read as the table or text that it should be")


def _rows(name: str, content: bytes) -> list[dict[str, Any]]:
    """The first row of a CSV file is its header, so that a table without rows is compared too."""
    if name.endswith(".jsonl"):
        lines = [dict(json.loads(line)) for line in content.splitlines()]
        return [{key: json.dumps(value) for key, value in line.items()} for line in lines]
    csv.field_size_limit(2**31 - 1)
    header, *rows = csv.reader(io.StringIO(content.decode(), newline=""))
    if len(set(header)) < len(header):
        raise ValueError("a column is there twice")
    return [dict(zip(header, row, strict=True)) for row in (header, *rows)]


def _in_rows(archived: list[dict[str, str]], derived: list[dict[str, str]]) -> Iterator[Difference]:
    absent = set()
    for number, (given, true) in enumerate(zip(archived, derived, strict=False), start=1):
        if given == true:
            continue
        for column in true | given:
            if column not in given or column not in true:
                if column not in absent:
                    absent.add(column)
                    what = "is missing" if column in true else "does not belong there"
                    yield Difference(f"line {number}: {column!r:.60} {what}", column, is_absent=True)
            elif not agree(given[column], true[column]):
                words = (
                    f"line {number}: {column} is {given[column]!r:.60}, but should be {true[column]!r:.60}"
                )
                yield Difference(words, column)
    if len(archived) != len(derived):
        yield Difference(f"it has {len(archived):,} lines, but should have {len(derived):,}")


def agree(given: str, true: str) -> bool:
    """Compare two cells. Real numbers may differ by rounding error, as they do between processors."""
    if given == true:
        return True
    first, second = as_number(given), as_number(true)
    if not (isinstance(first, float) and isinstance(second, float)):
        return False
    is_noise = max(abs(first), abs(second)) < NOISE
    return is_noise or math.isclose(first, second, rel_tol=REAL_TOLERANCE)


def _in_lines(archived: list[str], derived: list[str]) -> Iterator[Difference]:
    for number, (given, true) in enumerate(zip_longest(archived, derived), start=1):
        if given != true:
            given, true = given or "", true or ""
            place = next((k for k, (a, b) in enumerate(zip_longest(given, true)) if a != b), 0)
            window = slice(max(0, place - 20), place + 30)
            yield Difference(f"line {number} has {given[window]!r}, but should have {true[window]!r}")
