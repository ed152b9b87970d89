"""Pajek networks: `*Vertices n`, perhaps a line with each label, and then `*Edges` or `*Arcs`."""

import html
import re

import numpy as np

from qkpbench.formats.parsing.assembly import Content
from qkpbench.formats.parsing.block import Block
from qkpbench.formats.parsing.rows import Rows

HEADER = re.compile(r"^[ \t]*\*vertices[ \t]+\d", re.I | re.M)
_VERTEX = re.compile(r'\s*\S+\s*(?:"(?P<quoted>.*?)"(?!\S)|(?P<plain>\S*))(?P<rest>.*)', re.S)


def read(rows: Rows) -> Content:
    headings = np.flatnonzero(rows.initials[rows.lines] == ord("*")).tolist()
    sections = [range(row + 1, end) for row, end in zip(headings, [*headings[1:], len(rows)], strict=False)]
    n, names, edge_rows = None, None, [np.empty(0, np.int64)]
    for heading, section in zip(headings, sections, strict=True):
        title = rows.words(heading)[0].lower()
        if title == "*vertices" and n is None:
            rows.pass_over(range(heading), "title")
            n, _ = rows.sizes(heading, (1, 1))
            names = _labels(rows, section, n)
        elif title in ("*edges", "*arcs") and n is not None:
            edge_rows.append(np.arange(section.start, section.stop))
        elif title != "*network" or n is not None:
            raise rows.error(
                heading, f"expected one '*Vertices' and then '*Edges' or '*Arcs', found {title!r:.40}"
            )
    if n is None:
        raise rows.error(0, "expected the line '*Vertices n'")

    span = np.concatenate(edge_rows)
    width = max(len(rows.words(span[0])), 2) if len(span) else 2
    block = Block(rows, span, width, "an edge")
    if width > 3:
        rows.note(span[0], "what follows an edge's profit is passed over")
    return block.graph(block.numbered_ends(n, 1)._replace(names=names), has_profits=width > 2), []


def _labels(rows: Rows, section: range, n: int) -> list[str]:
    """A vertex without a label is called by its number. Its position and shape only serve the drawing."""
    lines = rows.original.data.split(b"\n", rows.lines[section.stop - 1] + 1)  # with their quotation marks
    labels: dict[int, str] = {}
    for row in section:
        number = rows.count(row, 0, "the number of a vertex")
        found = _VERTEX.fullmatch(lines[rows.lines[row]].decode())
        if not found or not 1 <= number <= n or number in labels:
            raise rows.error(row, f"expected one line for each of the vertices 1 to {n}, found {number}")
        if {"weight", "profit"}.intersection(found["rest"].split()):
            raise rows.error(row, "the weights and profits of vertices are not read; use GraphML or GML")
        labels[number] = html.unescape(found["quoted"] or found["plain"] or "")
    return [labels.get(number) or str(number) for number in range(1, n + 1)]
