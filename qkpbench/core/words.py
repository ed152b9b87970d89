"""Words that several messages share."""

from collections.abc import Sequence

COMPILING = "Compiling the kernels that this needs. That can take a minute, and happens only once."


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def first_of(notes: Sequence[str]) -> str:
    """Return one note in place of several of its kind."""
    first, *others = notes
    return f"{first} (and {len(others):,} more like it)" if others else first
