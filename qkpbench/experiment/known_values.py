"""Values from outside a study: the published ones that ship with qkpbench, and a user's own."""

import csv
import io
import math
import re
import warnings
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path

from pydantic import BaseModel

from qkpbench.core import PACKAGE
from qkpbench.core.arithmetic import Number
from qkpbench.core.errors import InputError, InputWarning, blame, unknown
from qkpbench.formats import read
from qkpbench.formats.numbers import Notation, refuse_split_number
from qkpbench.formats.text import read_text

STATUSES = ("optimal", "best_known", "rounded_best_known")
PUBLISHED = PACKAGE / "data" / "known_values.csv"
NUMBER_COLUMNS = ("value", "upper_bound", "capacity")
ROUNDING = Decimal("0.05")  # of a value that is printed to one decimal


class Known(BaseModel):
    """A value that someone has reached on an instance, and perhaps a bound on its optimum."""

    digest: str
    low: Number  # the value may be rounded, and lies in [low, high]
    high: Number
    upper_bound: Number | None
    source: str
    place: str  # its file and line

    def value(self, integral: bool) -> Number:
        """The value that some solution is sure to reach."""
        if not integral:
            return self.low
        whole = math.ceil(self.low)
        return whole if whole <= self.high else math.floor(self.low)


@cache
def published_values() -> dict[str, Known]:
    return {
        known.digest: known for known in _known_values(PUBLISHED.read_text("utf-8"), PUBLISHED, "published")
    }


def read_known_values(path: Path, source: str) -> list[Known]:
    return _known_values(read_text(path), path, source)


def _known_values(text: str, path: Path, source: str) -> list[Known]:
    delimiter, rows = _table(text, path)
    numbers = (row.get(column, "") for _, row in rows for column in NUMBER_COLUMNS)
    notation = Notation.of(numbers, trust_point=delimiter != ";")
    values = []
    for line, row in rows:
        place = f"{path}, line {line}"
        with blame(place):
            known = _known(_with_plain_numbers(row, notation), path, source, place)
        if re.fullmatch(r"[0-9a-f]+|blob:[0-9a-f]{40}:[0-9]+", known.digest):
            values.append(known)
        else:
            note = f"{place}: the row is passed over, since {known.digest!r:.40} is no digest"
            warnings.warn(note, InputWarning, stacklevel=2)
    return values


def _with_plain_numbers(row: dict[str, str], notation: Notation) -> dict[str, str]:
    """Numbers follow the same rule as in instance files. They stay text, since their decimals count."""
    plain = {}
    for column in NUMBER_COLUMNS:
        text = row.get(column, "")
        if text or column == "value":
            try:
                notation.amount(text)
            except InputError as cause:
                raise InputError(f"{column} {cause}") from None
            plain[column] = notation.plain(text)
    return row | plain


def _known(row: dict[str, str], path: Path, source: str, place: str) -> Known:
    status = re.sub(r"[ -]", "_", row.get("status", "").lower()) or "best_known"
    if status not in STATUSES:
        raise InputError(unknown("status", status, STATUSES))
    value = Decimal(row["value"])
    slack = ROUNDING if status == "rounded_best_known" or value.as_tuple().exponent == -1 else 0
    low, high = _number(max(Decimal(0), value - slack)), _number(value + slack)
    bound = _optional_number(row, "upper_bound")
    if status == "optimal":
        bound = high
    return Known(digest=_digest(row, path), low=low, high=high, upper_bound=bound, source=source, place=place)


def _digest(row: dict[str, str], table: Path) -> str:
    if row.get("digest"):
        return row["digest"].lower()
    if not row.get("file"):
        raise InputError("the row has neither a file nor a digest")
    places = [path for path in (table.parent / row["file"], Path(row["file"])) if path.is_file()]
    if not places:
        raise InputError(f"there is no file {row['file']!r} beside the table or in the working folder")
    with warnings.catch_warnings(
        action="ignore", category=InputWarning
    ):  # the file's own entry has the notes
        return read(places[0], capacity=_optional_number(row, "capacity")).digest


def _optional_number(row: dict[str, str], column: str) -> Number | None:
    return _number(Decimal(row[column])) if row.get(column) else None


def _number(value: Decimal) -> Number:
    return int(value) if value == value.to_integral_value() else float(value)


def _table(text: str, path: Path) -> tuple[str, list[tuple[int, dict[str, str]]]]:
    """The separator, and the numbered rows below the header, which may follow a title."""
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}, line {reader.line_num}: {error}") from None
        for place, (_, cells) in enumerate(lines):
            header = [cell.lower().replace(" ", "_") for cell in cells]
            if "value" in header and {"file", "digest"} & set(header):
                return delimiter, list(_rows(path, header, lines[place + 1 :]))
    raise InputError(f"{path}: no header line has the columns `value` and `file` or `digest`")


def _rows(
    path: Path, header: list[str], lines: list[tuple[int, list[str]]]
) -> Iterator[tuple[int, dict[str, str]]]:
    for column in NUMBER_COLUMNS:
        if header.count(column) > 1:
            raise InputError(f"{path}: the header has the column `{column}` twice")
    for line, row in lines:
        if not any(row) or row[0].startswith("#"):
            continue
        with blame(f"{path}, line {line}"):
            if any(row[len(header) :]):
                raise InputError("there are more cells than the header has")
            for k, column in enumerate(header):
                if column in NUMBER_COLUMNS:
                    refuse_split_number(row[k : k + 2])
        yield line, dict(zip(header, row, strict=False))
