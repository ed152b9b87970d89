"""Reading what a user's program prints: its set, its stated value and its `improved:` lines."""

import re

from qkpbench.core.errors import InputError
from qkpbench.core.params import as_number
from qkpbench.solvers.base import Answer

_IMPROVED = re.compile(r"^[ \t]*improved:(.*)", re.MULTILINE | re.IGNORECASE)
_VALUE = re.compile(r"^[ \t]*value:[ \t]*(\S+)[ \t\r]*$", re.MULTILINE | re.IGNORECASE)
# Whole numbers of up to 18 digits, which fit into an int64.
_INDICES = re.compile(r"\s*+(?:[-+]?[0-9]{1,18}+(?:\s++|\Z))*+")
_PUNCTUATION = str.maketrans(",;[](){}", " " * 8)


def read_output(output: str) -> Answer:
    """Read the set from the last line that is not blank, and the stated value from the last `value:` line.

    There is no last answer if that line is `improved:`. Blank lines alone, or after `value: 0`, are the empty
    set.
    """
    lines = output.splitlines()
    if not lines:
        raise InputError("the program printed nothing; print the indices last, or [] for none")
    last = next((line.strip() for line in reversed(lines) if line.strip()), "")
    numbers = [as_number(text) for text in _VALUE.findall(output)]
    stated = next((number for number in reversed(numbers) if not isinstance(number, str)), None)
    if _IMPROVED.match(last):
        return Answer(None, stated_value=stated)
    if stated == 0 and _VALUE.match(last) and not lines[-1].strip():
        return Answer([], stated_value=stated)
    items = parse_indices(last)
    message = "" if items else "the last line names no item, which is read as the empty set"
    return Answer(items, message=message, stated_value=stated)


def parse_indices(text: str) -> list[int]:
    words = text.translate(_PUNCTUATION)
    if not _INDICES.fullmatch(words):
        raise InputError(f"expected 0-based item indices, got {text.strip()[:60]!r}")
    return [int(word) for word in words.split()]


def improved_lines(output: bytes) -> list[str]:
    """Return what follows `improved:` in each line that starts with it."""
    return _IMPROVED.findall(output.decode(errors="replace"))
