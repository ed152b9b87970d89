"""A sheet as LaTeX that needs only booktabs and longtable, and fits the text width of `article`.

Long labels are wrapped. Columns that still do not fit go into further tables, which repeat the keys.
"""

import math
import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from qkpbench.analysis.typeset.sheet import FOOTNOTE_MARKS, Field, Sheet, groups

TEXT_WIDTH = 38.5  # in ems of \footnotesize; `article` has at least this at 10, 11 and 12 points
WIDEST_PAGE = 90.0  # a landscape page with narrow margins
PADDING = 0.8  # between two columns
MARK = 0.4  # more padding, after a column with footnote marks
BOLD = 1.15
WIDEST_KEYS = 21.0
WIDEST_TEXT, NARROWEST_TEXT = 16.0, 6.0
MOST_LINES = 35  # of a table that is not to break across pages

_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi mathrm{o} pi rho varsigma"
    " sigma tau upsilon varphi chi psi omega"
)
_COMMANDS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "`": r"\texttt{\char18}",
    "$": r"$\$$",
    "-": "-{}",  # two of them would make a dash
    "∞": r"$\infty$",
    "≥": r"${\geq}$",
    "×": r"$\times$",
    "≈": r"${\approx}$",
    "†": r"$\dagger$",
    "–": "--",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "ł": r"\l{}",
    **{each: f"{{{each}}}" for each in "[]*"},  # after a row's end they would be its options
    **{each: f"\\{each}" for each in "&%#_{}"},
    **{chr(ord("α") + place): f"$\\{name}$" for place, name in enumerate(_GREEK.split())},
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
# In ems of Computer Modern at 9 points, rounded up.
_WIDTHS = {
    **dict.fromkeys("il.,:;![]'|", 0.29),
    **dict.fromkeys("fjrst() -I", 0.4),
    **dict.fromkeys("0123456789acegoz_/*", 0.5),
    **dict.fromkeys("bdhknpquvxy", 0.56),
    **dict.fromkeys("MW∞", 1.03),
}
WIDEST_OTHER = 0.84


class _SizedField(NamedTuple):
    field: Field
    room: float  # its width in ems


def as_latex(sheet: Sheet) -> str:
    lines = [r"% Needs \usepackage{booktabs,longtable}.", r"\begingroup\footnotesize"]
    lines.append(rf"\setlength{{\tabcolsep}}{{{PADDING / 2}em}}")
    parts = _split(sheet, TEXT_WIDTH)
    (whole,) = _split(sheet, math.inf)
    if sheet.keep_together and len(parts) > 1 and _total(whole) <= WIDEST_PAGE:
        lines += [
            rf"\ifdim\linewidth<{_total(whole):.1f}em % too narrow for one table",
            *_tables(parts, sheet),
        ]
        lines += [r"\else", *_tables([whole], sheet), r"\fi"]
    else:
        lines += _tables(parts, sheet)
    if sheet.note:
        lines.append(rf"\par\smallskip{{\raggedright {escaped(sheet.note)}\par}}")
    return "\n".join([*lines, r"\par\endgroup", ""])


def _tables(parts: list[list[_SizedField]], sheet: Sheet) -> list[str]:
    blocks, lines = [_lines(part, sheet) for part in parts], []
    is_long = any(len(body) > MOST_LINES for _, _, body in blocks)
    for place, (form, head, body) in enumerate(blocks):
        if is_long or (len(blocks) > 1 and not sheet.keep_together):
            lines += [rf"\begin{{longtable}}{{{form}}}", *head, r"\endhead", r"\bottomrule", r"\endfoot"]
            # A longtable takes a number even without a caption, which would shift those of the paper.
            lines += [*body, r"\end{longtable}", r"\addtocounter{table}{-1}"]
            continue
        if place:
            lines.append(r"\par\medskip")
        lines += [rf"\noindent\begin{{tabular}}{{{form}}}", *head, *body, r"\bottomrule", r"\end{tabular}"]
    return lines


def _measured(field: Field) -> _SizedField:
    marks = FOOTNOTE_MARKS if field.numeric else ""
    widths = {cell: width(cell.rstrip(marks)) for cell in set(field.cells)}
    cells = max([0, *widths.values(), *(BOLD * widths[field.cells[row]] for row in field.bold)])
    header = max(map(width, field.header.split()), default=0)
    if field.numeric:
        return _SizedField(
            field, max(cells, min(header, NARROWEST_TEXT)) + (MARK if _has_marks(field) else 0)
        )
    return _SizedField(field, min(max(cells, header), WIDEST_TEXT))


def _has_marks(field: Field) -> bool:
    return field.numeric and any(cell.endswith(tuple(FOOTNOTE_MARKS)) for cell in field.cells)


def _total(columns: list[_SizedField]) -> float:
    return sum(column.room + PADDING for column in columns) - PADDING


def _narrowed(columns: list[_SizedField], room: float) -> list[_SizedField]:
    """Narrow the widest columns of text until all fit into `room`, as far as that goes."""
    limit = WIDEST_TEXT
    while _total(columns) > room and limit > NARROWEST_TEXT:
        limit -= 0.5
        columns = [
            each if each.field.numeric else each._replace(room=min(each.room, limit)) for each in columns
        ]
    return columns


def _split(sheet: Sheet, room: float) -> list[list[_SizedField]]:
    """The columns of each table. A group stays whole if it can."""
    keys = list(map(_measured, sheet.keys))
    units = [_widened(list(map(_measured, group))) for group in groups(sheet.fields)]
    rest = [column for unit in units for column in unit]
    together = _narrowed([*keys, *rest], room)
    if _total(together) <= room:
        return [together]
    widest = max((_total(unit) for unit in units if unit[0].field.group), default=0)
    keys = _narrowed(keys, min(WIDEST_KEYS, room - PADDING - widest))
    blocks = [keys]
    for unit in units:
        stays_whole = unit[0].field.group and _total([*keys, *unit]) <= room
        parts = [unit] if stays_whole else [[column] for column in unit]
        for part in parts:
            if _total([*blocks[-1], *part]) > room and blocks[-1] is not keys:
                blocks.append(keys)
            blocks[-1] = [*blocks[-1], *part]
    return [_narrowed(block, room) for block in blocks]


def _widened(group: list[_SizedField]) -> list[_SizedField]:
    """Widen a narrow group, so that the words of its header need not be cut."""
    words = re.split(r"[ ,\[(_/]", group[0].field.group)
    lacking = min(max(map(width, words)) + 0.6, NARROWEST_TEXT * 1.5) - _total(group)
    return [group[0]._replace(room=group[0].room + max(0, lacking)), *group[1:]]


def _lines(columns: list[_SizedField], sheet: Sheet) -> tuple[str, list[str], list[str]]:
    """A table's column types, its head and its body."""
    types = ["r" if column.field.numeric else "l" for column in columns]
    for place, column in enumerate(columns[:-1]):
        if _has_marks(column.field):
            types[place] += rf"@{{\hspace{{{PADDING + MARK:.1f}em}}}}"
    form = "".join(types)
    head = [r"\toprule", *_group_heads(columns)]
    head += _row([_escaped_lines(column.field.header, column.room) for column in columns], from_top=False)
    cells = [_cells(column) for column in columns]
    if len(columns) > 1 and not columns[1].field.numeric:
        # A first key that repeats is printed once.
        cells[0] = [cell if not row or cell != cells[0][row - 1] else [] for row, cell in enumerate(cells[0])]
    body = []
    for row in range(sheet.length):
        if sheet.has_footer and row == sheet.length - 1:
            body.append(r"\midrule")
        elif row in sheet.block_starts:
            body.append(r"\addlinespace")
        body += _row([column[row] for column in cells])
    return f"@{{}}{form}@{{}}", [*head, r"\midrule"], body


def _group_heads(columns: list[_SizedField]) -> list[str]:
    if not any(column.field.group for column in columns):
        return []
    heads, rules, start = [], [], 0
    for group in groups([column.field for column in columns]):
        end = start + len(group)
        lines = r"\\".join(_escaped_lines(group[0].group, _total(columns[start:end])))
        left = "@{}" if start == 0 else ""
        right = "@{}" if end == len(columns) else ""
        form = f"{left}c{right}"
        heads.append(rf"\multicolumn{{{len(group)}}}{{{form}}}{{\shortstack{{{lines}}}}}")
        if group[0].group:
            rules.append(rf"\cmidrule({'l' if end == len(columns) else 'lr'}){{{start + 1}-{end}}}")
        start = end
    return [" & ".join(heads) + r" \\", "".join(rules)]


def _escaped_lines(text: str, room: float) -> list[str]:
    return [escaped(line) for line in wrapped(text, room + 1e-9)]


def _cells(column: _SizedField) -> list[list[str]]:
    """The lines of each cell."""
    field = column.field
    lines = {
        cell: [_number(cell)] if field.numeric else _escaped_lines(cell, column.room)
        for cell in set(field.cells)
    }
    return [
        [rf"\textbf{{{line}}}" for line in lines[cell]] if row in field.bold else lines[cell]
        for row, cell in enumerate(field.cells)
    ]


def _number(cell: str) -> str:
    """A footnote mark hangs into the padding, so that the digits stay aligned."""
    digits = cell.rstrip(FOOTNOTE_MARKS)
    number, mark = escaped(digits).replace("-{}", "$-$"), cell.removeprefix(digits)
    return rf"{number}\rlap{{\textsuperscript{{{escaped(mark)}}}}}" if mark else number


def _row(cells: list[list[str]], from_top: bool = True) -> list[str]:
    """A row of the sheet as lines of the table, with no page break between them."""
    height = max(map(len, cells))
    padded = [
        [*cell, *[""] * (height - len(cell))] if from_top else [*[""] * (height - len(cell)), *cell]
        for cell in cells
    ]
    lines = [" & ".join(line) for line in zip(*padded, strict=True)]
    return [line + (r" \\*" if place < height - 1 else r" \\") for place, line in enumerate(lines)]


@lru_cache(maxsize=4096)
def _command(character: str) -> str | None:
    if character in _COMMANDS or " " <= character <= "~":
        return _COMMANDS.get(character, character)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return None


def printable(text: str) -> str:
    """The text, with a code such as U+65E5 for each character that plain LaTeX cannot set."""
    return "".join(each if _command(each) else f"(U+{ord(each):04X})" for each in text)


def escaped(text: str) -> str:
    return "".join(_command(character) or "" for character in printable(text))


def width(text: str) -> float:
    """An upper estimate of the text's width, in ems."""
    return sum(_WIDTHS.get(character, WIDEST_OTHER) for character in printable(text))


def wrapped(text: str, room: float) -> list[str]:
    """Lines of at most `room` ems. They end at spaces and punctuation, or within a word that is too long."""
    lines = [""]
    for word in re.findall(r"[^ ,\[(_/]*[ ,_/]*(?=[\[(])|.[^ ,\[(_/]*[ ,_/]*", printable(text)):
        pieces = [word] if width(word.rstrip()) <= room else list(word)
        for piece in pieces:
            if lines[-1] and width((lines[-1] + piece).rstrip()) > room:
                lines.append("")
            lines[-1] += piece
    return [line.strip() for line in lines]
