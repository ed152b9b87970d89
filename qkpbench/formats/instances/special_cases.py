"""Two special cases of the QKP with layouts of their own: maximum diversity, and the 0-1 knapsack."""

import numpy as np

from qkpbench.formats.parsing.assembly import Content, Entries, assemble_instance
from qkpbench.formats.parsing.block import Block
from qkpbench.formats.parsing.rows import Rows


def read_mdplib(rows: Rows) -> Content:
    """`n k`, then every pair with its profit. Items weigh 1, and the capacity is k."""
    top = rows.top
    rows.pass_over(range(top), "title")
    n, k = rows.sizes(top)
    block = Block(rows, range(top + 1, max(top + 1 + n * (n - 1) // 2, len(rows))), 3, "the pairs")
    return block.graph(block.numbered_ends(n), has_profits=True), [k]


def read_knapsack(rows: Rows) -> Content:
    """n and the capacity, on one line or two, then n rows `profit weight`."""
    rows.pass_over(range(rows.top), "title")
    n = rows.count(rows.top, 0, "the number of items")
    capacity_row, width = (rows.top + 1, 1) if len(rows.words(rows.top)) == 1 else (rows.top, 2)
    rows.expect(range(capacity_row, capacity_row + 1), width, "n and the capacity")
    capacity = rows.number(capacity_row, rows.words(capacity_row)[-1], "the capacity")
    end = capacity_row + 1 + n
    block = Block(rows, range(capacity_row + 1, end), 2, "the items 'profit weight'")
    if end + 1 == len(rows) and len(rows.words(end)) == n > 2 and set(rows.words(end)) <= {"0", "1"}:
        rows.note(end, "this row of zeros and ones is passed over as a solution")
    elif end < len(rows):
        raise rows.error(end, f"the file goes on after the {n} items that it announces")
    entries = Entries(np.arange(n), np.arange(n), block.numbers("a profit", 0), block.line)
    return assemble_instance(rows.source, block.numbers("a weight", 1), entries), [capacity]
