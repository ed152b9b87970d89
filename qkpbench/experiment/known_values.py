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

from qkpbench.core.arithmetic import Number
from qkpbench.core.errors import InputError, InputWarning, blame, unknown
from qkpbench.experiment import PACKAGE
from qkpbench.formats import read
from qkpbench.formats.notation import Notation, split_number
from qkpbench.formats.text import read_text

STATUSES = ("optimal", "best_known", "rounded_best_known")
PUBLISHED = PACKAGE / "data" / "known_values.csv"
NUMBER_COLUMNS = ("value", "upper_bound", "capacity")
ROUNDING = Decimal("0.05")


class Known(BaseModel):
    digest: str
    low: Number  # the value found lies in [low, high]
    high: Number
    upper_bound: Number | None
    source: str
    place: str  # its file and line

    def value(self, integral: bool) -> Number:
        """The value that some solution is sure to reach."""
        whole = math.ceil(self.low)
        return whole if integral and whole <= self.high else math.floor(self.low) if integral else self.low


@cache
def published_values() -> dict[str, Known]:
    return {known.digest: known for known in read_known_values(PUBLISHED, "published")}


def read_known_values(path: Path, source: str) -> list[Known]:
    delimiter, rows = _table(path)
    numbers = (row.get(column, "") for _, row in rows for column in NUMBER_COLUMNS)
    notation, values = Notation.of(numbers, trust_point=delimiter != ";"), []
    for line, row in rows:
        with blame(place := f"{path}, line {line}"):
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
        if (text := row.get(column, "")) or column == "value":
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
    bound = (
        high
        if status == "optimal"
        else _number(Decimal(row["upper_bound"]))
        if row.get("upper_bound")
        else None
    )
    return Known(digest=_digest(row, path), low=low, high=high, upper_bound=bound, source=source, place=place)


def _digest(row: dict[str, str], table: Path) -> str:
    if row.get("digest"):
        return row["digest"].lower()
    if not row.get("file"):
        raise InputError("the row has neither a file nor a digest")
    places = [path for path in (table.parent / row["file"], Path(row["file"])) if path.is_file()]
    if not places:
        raise InputError(f"there is no file {row['file']!r} beside the table or in the working folder")
    return read(places[0], capacity=_number(Decimal(row["capacity"])) if row.get("capacity") else None).digest


def _number(value: Decimal) -> Number:
    return int(value) if value == value.to_integral_value() else float(value)


def _table(path: Path) -> tuple[str, list[tuple[int, dict[str, str]]]]:
    """The separator, and the numbered rows below the header, which may follow a title."""
    text = read_text(path)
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
    if twice := [column for column in NUMBER_COLUMNS if header.count(column) > 1]:
        raise InputError(f"{path}: the header has the column `{twice[0]}` twice")
    for line, row in lines:
        if not any(row) or row[0].startswith("#"):
            continue
        with blame(f"{path}, line {line}"):
            if any(row[len(header) :]):
                raise InputError("there are more cells than the header has")
            for k in (k for k, column in enumerate(header) if column in NUMBER_COLUMNS):
                if doubt := split_number(row[k : k + 2]):
                    raise InputError(doubt)
        yield line, dict(zip(header, row, strict=False))
