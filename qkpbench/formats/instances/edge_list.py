"""The edge lists of Hochbaum, Baumann, Goldschmidt and Zhang: sparse, with one or more capacities."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from qkpbench.core.arithmetic import Number
from qkpbench.formats.numbers import line_of, lines_of, refuse_split_number, spell
from qkpbench.formats.parsing.assembly import Content, Entries, assemble_instance
from qkpbench.formats.parsing.block import Block
from qkpbench.formats.parsing.rows import Rows
from qkpbench.instance import Instance, upper_pairs

HEADER = re.compile(r'^[ \t,;"]*(?:[-+]?\d[\d.e+]*[ \t,;"]+){2}(?:int|float)[ \t,;"]*$', re.I | re.M)


def read(rows: Rows) -> Content:
    top = rows.first(lambda row: bool(HEADER.search(" ".join(rows.words(row)))) or rows.is_numeric(row))
    if top is None or (rows.is_numeric(top) and len(rows.words(top)) != 2):
        raise rows.error(top or 0, "expected the header 'n m int' or 'n m float'")
    rows.pass_over(range(top), "title")
    n, m = rows.sizes(top)
    span = range(top + 1, top + 1 + m)
    block = Block(rows, span, 3, f"the entries 'i j profit' (the header announces {m})")
    ends, profits = block.numbered_ends(n, 0), block.numbers("a profit", 2)
    if rows.words(top)[-1].lower() == "int" and profits.dtype.kind == "f":
        is_real = profits % 1 != 0
        if is_real.any():
            k = int(is_real.argmax())
            raise rows.error(span[k], f"the header says int, but a profit is {profits[k]}")

    weight_span = range(span.stop, span.stop + min(n, 1))  # without items, the line of weights is blank
    weights = Block(rows, weight_span, n, f"the weights (after the header's {m} entries)").numbers("a weight")
    capacities = _capacities(rows, weight_span.stop, m)
    entries = Entries(ends.first, ends.second, profits, block.line)
    return assemble_instance(rows.source, weights, entries), capacities


def _capacities(rows: Rows, last: int, m: int) -> list[Number]:
    if last == len(rows):
        raise rows.error(last, "the file ends before the line of capacities")
    footer = range(last + 1, len(rows))
    for row in footer:
        if rows.is_numeric(row):
            raise rows.error(row, f"more numbers follow the capacities; are there more than {m} entries?")
    rows.pass_over(footer, "footer")
    with rows.blame(last):
        refuse_split_number(rows.words(last))
    return [rows.number(last, word, "a capacity") for word in rows.words(last)]


def write(instance: Instance, capacities: Sequence[Number]) -> Iterator[str]:
    first, second, values = upper_pairs(instance)
    own = np.flatnonzero(instance.profits)
    places = np.searchsorted(first, own)  # an item's own profit stands before its pairs
    yield f"{instance.n} {len(values) + len(own)} {'int' if instance.integral else 'float'}\n"
    columns = [
        np.insert(first, places, own),
        np.insert(second, places, own),
        np.insert(values, places, instance.profits[own]),
    ]
    yield from lines_of(columns, " ")
    yield line_of(instance.weights)
    yield " ".join(map(spell, capacities)) + "\n"
