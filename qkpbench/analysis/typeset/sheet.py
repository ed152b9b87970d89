"""A table as it is printed, whether in LaTeX, Markdown or HTML."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from qkpbench.analysis.labels import Labels, in_percent
from qkpbench.analysis.measures import COUNTED_KINDS, floats

HUGE = 1e12  # from here on, a column of real numbers is written with powers of ten
ELSEWHERE = " (timed elsewhere)"
FOOTNOTE_MARKS = "*†"  # the sheet's note says what they mean
AT_LEAST = "≥"
EMPTY_SET = "A failed run counts as the empty set, whose ratio and time are infinite."
DOWN, UP = -1, 1  # directions of rounding
ROUNDING_ERROR = 1e-12  # relative; a mean of 2 may come out a little lower, and is still at least 2


class Field(NamedTuple):
    header: str
    cells: list[str]
    numeric: bool = True
    group: str = ""  # a header over this field and its neighbours of the same group
    bold: frozenset[int] = frozenset()  # the rows of the winners


class Sheet(NamedTuple):
    """Columns of printed cells. A number may start with <, ≥ or ≈, and end in one of `FOOTNOTE_MARKS`."""

    keys: list[Field]  # these name a row, and are repeated where a wide table is split
    fields: list[Field]
    note: str = ""
    block_starts: frozenset[int] = frozenset()  # the rows that begin a new class, and get some space above
    has_footer: bool = False  # the last row sums up the others: it stands under a rule, and is never sorted
    keep_together: bool = False  # LaTeX splits it only on a narrow page, and then into parts that can float

    @property
    def columns(self) -> list[Field]:
        return [*self.keys, *self.fields]

    @property
    def length(self) -> int:
        return len(self.keys[0].cells)

    def warned(self, warnings: Iterable[str]) -> "Sheet":
        """The sheet with the warnings, and a word on any unproved ratio, in its note."""
        if not self.length:
            return self
        sentences = [self.note]
        if any(cell.startswith(AT_LEAST) for field in self.fields if field.numeric for cell in field.cells):
            sentences.append(f"A ratio with {AT_LEAST} is at least that, since the optimum is not proved.")
        sentences += [f"Warning: {warning}" for warning in warnings]
        return self._replace(note=" ".join(sentences).strip())


def groups(fields: Sequence[Field]) -> list[list[Field]]:
    """The fields, with neighbours under one header together."""
    return [list(members) for _, members in groupby(fields, key=lambda field: field.group)]


def text(header: str, values: Iterable[Any]) -> Field:
    return Field(header, ["" if pd.isna(value) else " ".join(str(value).split()) for value in values], False)


def short(header: str, texts: pd.Series, labels: Labels) -> Field:
    """The short names of series or instances."""
    return text(header, texts.map(labels.short_names(texts)))


def timed_solvers(table: pd.DataFrame) -> Field:
    """The solvers of a table that shows times. Imported times come from another machine, and say so."""
    rows = zip(table["solver"], table["timed_elsewhere"], strict=True)
    return text("Solver", (solver + ELSEWHERE if elsewhere else solver for solver, elsewhere in rows))


def whole(header: str, values: Iterable[Any]) -> Field:
    return Field(header, ["" if pd.isna(value) else str(int(value)) for value in values])


def decimals(header: str, values: Iterable[Any], least: int = 2, most: int = 0, base: float = 0) -> Field:
    """Numbers with the same count of decimals: `least`, or up to `most` so that none looks like `base`."""
    numbers = [math.nan if pd.isna(value) else float(value) for value in values]
    finite = [number for number in numbers if math.isfinite(number)]
    nearest = min((abs(number - base) for number in finite if abs(number - base) > 1e-14), default=1)
    places = max(least, min(most, math.ceil(-math.log10(nearest) - 1e-9)))
    form = ".3e" if max(map(abs, finite), default=0) >= HUGE else f"z.{places}f"

    def cell(number: float) -> str:
        if math.isnan(number):
            return ""
        if math.isinf(number):
            return "∞" if number > 0 else "-∞"
        if most and 1e-14 < number - base < 0.5 * 10**-places:
            return f"<{base + 10**-places:{form}}"
        return f"{number:{form}}"

    return Field(header, list(map(cell, numbers)))


def ratios(header: str, values: Iterable[Any]) -> Field:
    return decimals(header, values, 3, 5, base=1)


def at_least(field: Field, values: Iterable[Any], unproved: Iterable[Any]) -> Field:
    """Mark the unproved ratios of a field. They are rounded down, so that the mark is true."""
    return _as_bounds(field, values, unproved, DOWN, AT_LEAST)


def ratio_ends(lower: pd.Series, upper: pd.Series) -> list[Field]:
    """Both ends of ratios. Those of an unproved ratio are rounded away from each other."""
    unproved = floats(upper) > floats(lower)
    return [
        _as_bounds(ratios("At least", lower), lower, unproved, DOWN),
        _as_bounds(ratios("At most", upper), upper, unproved, UP),
    ]


def _as_bounds(
    field: Field, values: Iterable[Any], unproved: Iterable[Any], direction: int, mark: str = ""
) -> Field:
    cells = []
    for cell, value, is_unproved in zip(field.cells, values, unproved, strict=True):
        if not cell or not is_unproved or math.isinf(value):
            cells.append(cell)
            continue
        bound = as_bound(Decimal(cell.removeprefix("<")), value, direction)
        cells.append(f"{mark}{bound:g}")
    return field._replace(cells=cells)


def as_bound(rounded: Decimal, value: float, direction: int) -> Decimal:
    """Move a rounded value's last digit `DOWN` or `UP`, if that is needed to make it a bound of the value."""
    if direction * (value - float(rounded)) <= ROUNDING_ERROR * value:
        return rounded
    return rounded + Decimal(direction).scaleb(int(rounded.as_tuple().exponent))


def ratio_intervals(header: str, lower: pd.Series, upper: pd.Series, brief: bool = False) -> Field:
    """The lower ends of ratios, marked where the upper end lies above. A `brief` one has fewer decimals."""
    field = decimals(header, lower, 2, 3, base=1) if brief else ratios(header, lower)
    return at_least(field, lower, floats(upper) > floats(lower))


def seconds(header: str, values: Iterable[Any]) -> Field:
    return decimals(header, values, 2, 4)


def percents(header: str, values: Iterable[Any]) -> Field:
    return decimals(header, values, 2, 3)


def p_values(header: str, values: Iterable[Any]) -> Field:
    return decimals(header, (value if pd.isna(value) else max(value, 1e-9) for value in values), 4, 4)


def profits(header: str, values: Iterable[Any]) -> Field:
    """Values of solutions: exact if all are whole."""
    numbers = list(values)
    known = [number for number in numbers if not pd.isna(number)]
    if all(number == int(number) and abs(number) < 2**63 for number in known):
        return whole(header, numbers)
    return decimals(header, numbers, 2 if max(known) >= 10 else 4, 6)


def shares(header: str, values: Iterable[Any]) -> Field:
    """Shares in percent, with one decimal. A rare event never looks like none."""
    texts = ["" if pd.isna(value) else in_percent(value) for value in values]
    return Field(header, [f"{each}.0" if each.isdigit() else each for each in texts])


def proved_factors(values: pd.Series) -> Field:
    """They are rounded up, so that they stay true."""
    return _as_bounds(decimals("Proved factor", values), values, values.notna(), UP)


def mean_ratios(table: pd.DataFrame) -> list[Field]:
    """The mean ratio, and where that is infinite, also the mean of the finite ratios."""
    fields = [ratio_intervals("Mean ratio", table["ratio_lower"], table["ratio_upper"])]
    if (floats(table["ratio_lower"]) == math.inf).any() and table["ratio_answered"].notna().any():
        answered = ratios("Ratio, answered", table["ratio_answered"])
        fields.append(at_least(answered, table["ratio_answered"], floats(table["share_proved"]) < 1))
    return fields


def note_on_means(table: pd.DataFrame) -> str:
    note = "Mean ratios and times are geometric means."
    if (floats(table["ratio_lower"]) == math.inf).any():
        note += f" {EMPTY_SET} A column that says answered leaves out such runs, and so compares nothing."
    return note


def sampling(table: pd.DataFrame) -> list[Field]:
    """The figures that tell a solver's reliability, where some run failed or has several samples."""
    has_samples = (table["success"] < table["share_best_known"]).any()
    if not has_samples and not (table["share_feasible"] < 1).any():
        return []
    return [
        shares("Feasible (%)", table["share_feasible"]),
        shares("Success (%)", table["success"]),
        seconds("TTS99 (s)", table["tts99"]),
    ]


def run_counts(table: pd.DataFrame) -> list[Field]:
    """The counts of skipped, failed and otherwise marked runs, as far as there are any."""
    return [
        whole(name.capitalize(), table[name]) for name in COUNTED_KINDS if name in table and table[name].any()
    ]


def under(group: str, *fields: Field) -> list[Field]:
    return [field._replace(group=group) for field in fields]
