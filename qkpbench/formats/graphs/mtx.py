"""Matrix Market files, whose values are pair profits. The banner may be missing."""

import re

import numpy as np

from qkpbench.formats.parsing.assembly import Content, Entries, assemble_graph
from qkpbench.formats.parsing.block import Block
from qkpbench.formats.parsing.rows import Rows
from qkpbench.formats.text import Source

BANNER = re.compile(r'^[ \t"]*%%?MatrixMarket\b(.*)$', re.I | re.M)
_BANNER_WORDS = (
    ["matrix"],
    ["coordinate", "array"],
    ["real", "double", "integer", "unsigned-integer", "pattern"],
    ["general", "symmetric"],
)


def read(rows: Rows) -> Content:
    banner = _banner(rows.source)
    rows.pass_over(range(rows.top), "title")
    if not banner:
        return _read_coordinates(rows, has_profits=len(rows.words(rows.top + 1)) != 2, lowest=None)
    _, layout, field, symmetry = banner
    if layout == "array":
        return _read_array(rows, is_symmetric=symmetry == "symmetric")
    return _read_coordinates(rows, has_profits=field != "pattern", lowest=1)


def _read_coordinates(rows: Rows, has_profits: bool, lowest: int | None) -> Content:
    n, m = _sizes(rows, 3)
    block = _entries(rows, m, 3 if has_profits else 2)
    return block.graph(block.numbered_ends(n, lowest), has_profits), []


def _read_array(rows: Rows, is_symmetric: bool) -> Content:
    """The entries come column by column. Of a symmetric matrix, only one triangle is listed."""
    n, _ = _sizes(rows, 2)
    block = _entries(rows, n * (n + 1) // 2 if is_symmetric else n * n, 1)
    second, first = np.triu_indices(n) if is_symmetric else np.divmod(np.arange(n * n), max(n, 1))
    values = block.numbers("a profit", 0)
    kept = np.flatnonzero(values)
    entries = Entries(first[kept], second[kept], values[kept], lambda k: block.line(kept[k]))
    return assemble_graph(rows.source, np.ones(n), entries), []


def _sizes(rows: Rows, width: int) -> tuple[int, int]:
    """The first and the last number of the size line, which is `n n` or `n n m`."""
    top = rows.top
    rows.expect(range(top, top + 1), width, "the size of the matrix")
    n, last = rows.sizes(top, (0, width - 1))
    columns = rows.count(top, 1, "the number of columns")
    if n != columns:
        raise rows.error(top, f"the matrix must be square, not {n} by {columns}")
    return n, last


def _entries(rows: Rows, m: int, width: int) -> Block:
    span = range(rows.top + 1, rows.top + 1 + m)
    block = Block(rows, span, width, "the entries")
    if span.stop < len(rows):
        raise rows.error(span.stop, f"the file goes on after the {m} entries that it announces")
    return block


def _banner(source: Source) -> list[str]:
    found = BANNER.search(source.head())
    if not found:
        return []
    words, offset = re.findall(r"[\w-]+", found[1].lower()), len(found.string[: found.start()].encode())
    if len(words) != len(_BANNER_WORDS):
        raise source.error(offset, "expected a banner like '%%MatrixMarket matrix coordinate real general'")
    for word, valid in zip(words, _BANNER_WORDS, strict=True):
        if word not in valid:
            raise source.error(offset, f"{word!r} cannot hold pair profits; expected {' or '.join(valid)}")
    return words
