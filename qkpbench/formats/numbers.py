"""Numbers as text: read as people write them, and written so that they read back exactly."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from qkpbench.core.arithmetic import EXACT_IN_FLOAT, Array, Number
from qkpbench.core.errors import InputError

_EXPONENT = r"(?:[eE][-+]?[0-9]+)?"
_SPACES = " '’\u00a0\u202f\u2009"  # noqa: RUF001
_MAX_LENGTH = 1000
_LINES_AT_A_TIME = 2**16


def _pattern(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group}{_SPACES}][0-9]{{3}})+)"
    return re.compile(rf"[-+−]?(?:{whole}(?:[{point}][0-9]*)?|[{point}][0-9]+){_EXPONENT}")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_UNGROUPED = {
    point: str.maketrans({point: ".", "−": "-"} | dict.fromkeys(group + _SPACES))
    for point, group in [(".", ","), (",", ".")]
}


def decimal_marks(text: str) -> list[str]:
    """The decimal marks under which `text` is a number. `1,234` has two."""
    return [point for point, pattern in _PATTERNS.items() if pattern.fullmatch(text)]


def is_number(text: str) -> bool:
    return bool(decimal_marks(text))


def refuse_split_number(words: Sequence[str]) -> None:
    """Refuse neighbours such as `10` and `000`: they are one number that was split at its separator."""
    found = re.search(r"(?<!\S)([1-9][0-9]{0,2}) (0[0-9]{2}(?:[.,][0-9]*)?)(?!\S)", " ".join(words))
    if found:
        raise InputError(
            f"{found[1]} and {found[2]} look like one number; write it without a thousands separator"
        )


@dataclass(frozen=True)
class Notation:
    """How one file writes its numbers."""

    point: str | None = None  # the decimal mark, where some number in the file settles it
    # Whether 1.234 is a decimal if no number settles the mark. Files with semicolons often mean 1234 by it.
    trust_point: bool = True

    @classmethod
    def of(cls, words: Iterable[str], *, trust_point: bool = True) -> "Notation":
        """Learn from the first word that is a number under one decimal mark only."""
        for word in words:
            if "." in word or "," in word:
                points = decimal_marks(word)
                if len(points) == 1:
                    return cls(points[0])
        return cls(None, trust_point)

    @property
    def plain_point(self) -> str:
        """The decimal mark that pandas may assume, or "" if each real needs a closer look."""
        if self.point:
            return self.point
        return "." if self.trust_point else ""

    def plain(self, text: str) -> str:
        """The same number with a decimal point, and without groups."""
        return text.translate(_UNGROUPED[self._point_in(text)])

    def parse(self, text: str) -> Number:
        """The finite number that `text` spells, exact if whole. An error's message lacks its subject."""
        if len(text) > _MAX_LENGTH:
            raise InputError(f"is too long for a number: {text:.20}...")
        if text.isascii() and text.isdigit():
            return int(text)
        plain = self.plain(text)
        whole, _, fraction = plain.partition(".")
        if not fraction.strip("0") and whole.lstrip("+-").isdigit():
            return int(whole)
        value = float(plain)
        if math.isinf(value):
            raise InputError(f"overflows: {text:.40}")
        return value

    def amount(self, text: str) -> Number:
        """Like `parse`, for a weight, profit or capacity."""
        value = self.parse(text)
        if value < 0:
            raise InputError(f"is negative: {text:.40}")
        return value

    def _point_in(self, text: str) -> str:
        points = decimal_marks(text)
        if not points:
            if not text:
                raise InputError("is missing")
            special = text.lower().lstrip("+-") in ("nan", "inf", "infinity")
            raise InputError(f"is not finite: {text}" if special else f"is not a number: {text[:40]!r}")
        if "." not in text and "," not in text:
            return "."
        if self.point in points:
            return str(self.point)
        if self.point:
            mark = "point" if self.point == "." else "comma"
            raise InputError(
                f"is written {text:.40}, but the file has a decimal {mark} elsewhere; use one kind"
            )
        if len(points) == 1:
            return points[0]
        if self.trust_point and "," not in text:
            return "."
        raise InputError(
            f"is ambiguous: {text} may be a decimal or have a thousands separator; "
            f"write {re.sub('[.,]', '', text)} or {text}0"
        )


def spell(value: Number) -> str:
    # Without an exponent, a large real would come back as an integer.
    return f"{value:.16e}" if isinstance(value, float) and EXACT_IN_FLOAT < value < 1e16 else repr(value)


def line_of(values: Array) -> str:
    return " ".join(map(str, _printable(values))) + "\n"


def lines_of(columns: Sequence[Array], separator: str) -> Iterator[str]:
    """A line for each row of the columns. Many lines are formatted at once, which is much faster."""
    template = separator.join(["%s"] * len(columns)) + "\n"
    for start in range(0, len(columns[0]), _LINES_AT_A_TIME):
        count = min(_LINES_AT_A_TIME, len(columns[0]) - start)
        cells: list[object] = [None] * (count * len(columns))
        for k, column in enumerate(columns):
            cells[k :: len(columns)] = _printable(column[start : start + count])
        yield (template * count) % tuple(cells)


def _printable(values: Array) -> list[Number] | list[str]:
    """Return values whose `str` reads back exactly."""
    if values.dtype.kind == "f" and values.max(initial=0) > EXACT_IN_FLOAT:
        return [spell(value) for value in values.tolist()]
    return values.tolist()
