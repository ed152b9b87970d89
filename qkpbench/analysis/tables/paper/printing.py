"""The table for a paper, as it is printed."""

from collections.abc import Iterator, Sequence

import pandas as pd

from qkpbench.analysis.labels import Labels, listed
from qkpbench.analysis.sweep import axis_title
from qkpbench.analysis.tables.paper.columns import COLUMNS, FLAGS, TIMES, VALUES
from qkpbench.analysis.tables.paper.rows import class_of_file
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.words import counted

NOTHING = "–"


def sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    group_by = list(table.columns[: table.columns.get_loc("instances")])
    rows = table[table["solver"] == table["solver"].iloc[0]] if len(table) else table
    has_footer = bool(rows["is_last_row"].any())
    body = rows.iloc[:-1] if has_footer else rows
    keys = [_key_field(body[name], name, labels) for name in group_by]
    block_starts = _block_starts(keys, group_by)
    if has_footer:
        keys = [key._replace(cells=[*key.cells, "" if place else "Mean"]) for place, key in enumerate(keys)]
    sizes = [printed.whole("Instances", rows["instances"])] if body["instances"].nunique() > 1 else []
    best_known = _values("Best known", rows["best_known"], rows["is_last_row"])
    starred = [
        cell + "*" if proved else cell for cell, proved in zip(best_known.cells, rows["proved"], strict=True)
    ]
    fields = list(_fields(table))
    return printed.Sheet(
        [*keys, *sizes, best_known._replace(cells=starred)],
        fields,
        " ".join(_note(table, body, fields)) if len(table) else "",
        block_starts,
        has_footer,
        keep_together=True,
    )


def _key_field(values: pd.Series, name: str, labels: Labels) -> printed.Field:
    if name == "series":
        return printed.short("Series", values, labels)
    texts = [f"{value:.8g}" if isinstance(value, float) and value == value else value for value in values]
    header = "n" if name == "n" else axis_title(name).capitalize()
    return printed.text(header, texts)._replace(numeric=values.dtype.kind in "if")


def _block_starts(keys: list[printed.Field], group_by: Sequence[str]) -> frozenset[int]:
    """A block holds the rows of one first key, or of one class of files."""
    blocks = keys[0].cells
    if group_by == ["instance"]:
        blocks = [class_of_file(name.partition(", capacity ")[0]) for name in blocks]
    starts = frozenset(row for row in range(1, len(blocks)) if blocks[row] != blocks[row - 1])
    return starts if 2 * len(starts) < len(blocks) else frozenset()


def _values(header: str, values: pd.Series, is_last_row: pd.Series) -> printed.Field:
    """Whole values stay whole, though their mean in the last row is not."""

    def cells(numbers: pd.Series) -> list[str]:
        if _are_whole(numbers) or numbers.max() < 1000:
            return printed.profits(header, numbers).cells
        return printed.decimals(header, numbers, 1).cells

    body, last = values[~is_last_row.astype(bool)], values[is_last_row.astype(bool)]
    return printed.Field(header, cells(body) + cells(last) if _are_whole(body) else cells(values))


def _are_whole(numbers: pd.Series) -> bool:
    return all(number == int(number) for number in numbers.dropna())


def _fields(table: pd.DataFrame) -> Iterator[printed.Field]:
    """Yield each solver's columns, but for those in which it has nothing."""
    names = [name for name in table.columns if name in COLUMNS]
    is_timed = any(name in TIMES for name in names)
    # All solvers share the decimals of a figure, for comparing by eye. Times differ too much for that.
    shared = {name: pd.Series(_printed(table, name), table.index) for name in names if name not in TIMES}
    for solver, own in table.groupby("solver", sort=False):
        title = str(solver)
        if own["published"].any():
            title += " (published)"
        elif is_timed and own["timed_elsewhere"].any():
            title += printed.ELSEWHERE
        for name in [name for name in names if own[name].notna().any()] or names[:1]:
            cells = _times(own, name) if name in TIMES else shared[name][own.index]
            marked = list(map(_marked, cells, own["failed"] > 0, (own["estimated"] > 0) & (name in VALUES)))
            bold = frozenset(row for row, wins in enumerate(own["best_in"]) if name in wins.split())
            yield printed.Field(COLUMNS[name].header, marked, group=title, bold=bold)
        yield from printed.under(title, *printed.omissions(own[FLAGS]))


def _printed(table: pd.DataFrame, name: str) -> list[str]:
    if name == "hits":
        counts = zip(table["hits"], table["runs"], strict=True)
        return ["" if pd.isna(hits) else f"{int(hits)}/{runs}" for hits, runs in counts]
    if name == "success":
        return printed.shares("", table[name]).cells
    if name in VALUES:
        return _values("", table[name], table["is_last_row"]).cells
    if name == "sd":
        return printed.decimals("", table[name], 1, 2).cells
    return printed.percents("", table[name]).cells


def _times(own: pd.DataFrame, name: str) -> list[str]:
    as_field = printed.decimals if own["published"].any() else printed.seconds  # published with two decimals
    return as_field("", own[name]).cells


def _marked(cell: str, has_failures: bool, is_estimate: bool) -> str:
    if not cell:
        return NOTHING
    if is_estimate:
        return f"≈{cell}"
    return f"{cell}†" if has_failures else cell


def _note(table: pd.DataFrame, body: pd.DataFrame, fields: list[printed.Field]) -> Iterator[str]:
    names = [name for name in table.columns if name in COLUMNS]
    totals = table.drop_duplicates("solver", keep="last")
    instances = counted(totals["instances"].iloc[0], "instance")
    if body["instances"].nunique() > 1:
        yield "Each row has the means over its instances."
    elif body["instances"].iloc[0] > 1:
        yield f"Each row has the means over {body['instances'].iloc[0]:,} instances."
    if len(body) > 1:
        yield f"The last row covers all {instances}."
    if table["proved"].any():
        yield "* Proved optimal."
    if any(each.bold for each in fields):
        yield "Bold is the best of its row, decided before rounding."
    yield from (COLUMNS[name].meaning for name in names if COLUMNS[name].meaning)
    if table["failed"].any():
        yield "† Some runs failed; each counts with the value 0, and an infinite time."
    if table["published"].any():
        yield (
            "Published figures are those of Hochbaum et al. (arXiv 2408.12183), timed on their machine,"
            " and count as one run. Their values follow from deviations rounded to 0.01%, so one within"
            " 0.005% of the best published value counts as equal to it."
        )
    for total in totals[totals["missing"] > 0].itertuples():
        yield f"There is no result of {total.solver} on {total.missing:,} of {instances}."
    if totals["missing"].any():
        yield "A row with such an instance has no mean, and counts it as no hit."
    filled = table.groupby("solver", sort=False)[names].count() > 0
    for name in names:
        lacking = filled.index[~filled[name] & filled.any(axis=1)]
        if len(lacking):
            header = COLUMNS[name].header.partition(" (")[0]
            yield f"There is no column {header} for {listed(lacking, most=len(lacking))}."
