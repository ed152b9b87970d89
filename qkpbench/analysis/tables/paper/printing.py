"""The table for a paper, as it is printed."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import pandas as pd

from qkpbench.analysis.labels import Labels, listed
from qkpbench.analysis.sweep import axis_title
from qkpbench.analysis.tables.paper.columns import DETAIL, FLAGS, RATIOS, TIMES, VALUES, column, is_shown
from qkpbench.analysis.tables.paper.rows import class_of_file, is_of_solver
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.words import counted

NOTHING = "–"


def sheet(table: pd.DataFrame, labels: Labels) -> printed.Sheet:
    group_by = list(table.columns[: table.columns.get_loc("instances")])
    rows = table[table["heading"] == table["heading"].iloc[0]] if len(table) else table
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
        " ".join(_note(table, body, group_by, fields)) if len(table) else "",
        block_starts,
        has_footer,
        keep_together=True,
    )


def _key_field(values: pd.Series, name: str, labels: Labels) -> printed.Field:
    if name == "series":
        return printed.short("Series", values, labels)
    texts = [f"{value:.8g}" if isinstance(value, float) and value == value else value for value in values]
    if name == "n" or name.startswith("solver."):
        header = name.removeprefix("solver.")  # as the labels spell it
    else:
        header = axis_title(name).capitalize()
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
    names = list(filter(is_shown, table.columns))
    is_timed = any(name in TIMES for name in names)
    # All solvers share the decimals of a figure, for comparing by eye. Times differ too much for that.
    shared = {name: pd.Series(_printed(table, name), table.index) for name in names if name not in TIMES}
    for heading, own in table.groupby("heading", sort=False):
        title = str(heading)
        if own["published"].any():
            title += " (published)"
        elif is_timed and own["timed_elsewhere"].any():
            title += printed.ELSEWHERE
        for name in [name for name in names if own[name].notna().any()] or names[:1]:
            cells = _times(own, name) if name in TIMES else shared[name][own.index]
            marked = list(map(_marked, cells, own["failed"] > 0, (own["estimated"] > 0) & (name in VALUES)))
            bold = frozenset(row for row, wins in enumerate(own["best_in"]) if name in wins.split())
            is_claim = name == "bound" and (own["theory_kind"] == "claim").any()
            yield printed.Field(
                "Claimed bound" if is_claim else column(name).header, marked, group=title, bold=bold
            )
        yield from printed.under(title, *printed.run_counts(own[FLAGS]))


def _printed(table: pd.DataFrame, name: str) -> list[str]:
    if name == "hits":
        counts = zip(table["hits"], table["runs"], strict=True)
        return ["" if pd.isna(hits) else f"{int(hits)}/{runs}" for hits, runs in counts]
    if name == "success":
        return printed.shares("", table[name]).cells
    if name in RATIOS:
        return printed.ratio_intervals("", table[name], table[f"{name}_upper"]).cells
    if name == "bound":
        return printed.decimals("", table[name]).cells
    if name == "proved_factor":
        return printed.proved_factors(table[name]).cells
    if name in VALUES or name.startswith(DETAIL):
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


def _note(
    table: pd.DataFrame, body: pd.DataFrame, group_by: Sequence[str], fields: list[printed.Field]
) -> Iterator[str]:
    names = list(filter(is_shown, table.columns))
    if body["instances"].nunique() > 1:
        yield "Each row has the means over its instances."
    elif body["instances"].iloc[0] > 1:
        yield f"Each row has the means over {body['instances'].iloc[0]:,} instances."
    if table["is_last_row"].any():
        yield f"The last row covers all {counted(table['instances'].iloc[-1], 'instance')}."
    if table["permutations"].any():
        yield "Instances that differ only in the order of their items count once."
    yield from _limits(table)
    if table["proved"].any():
        yield "* Proved optimal."
    if any(each.bold for each in fields):
        yield "Bold is the best of its row, decided before rounding."
    if not table["equal_limits"].all():
        yield "Nothing is bold in a row whose solvers had different limits."
    yield from (column(name).meaning for name in names if column(name).meaning)
    if table["failed"].any():
        yield "† Some runs failed. Each counts with the value 0, and so with an infinite ratio and time."
    if table["published"].any():
        yield (
            "Published figures are those of Hochbaum et al. (arXiv 2408.12183), timed on their machine,"
            " and count as one run. Their values follow from deviations rounded to 0.01%, so one within"
            " 0.005% of the best published value counts as equal to it."
        )
    yield from _missing_results(table, group_by)
    filled = table.groupby("heading", sort=False)[names].count() > 0
    for name in names:
        lacking = filled.index[~filled[name] & filled.any(axis=1)]
        if len(lacking):
            yield f"There is no column {column(name).header.partition(' (')[0]} for {_all_of(list(lacking))}."


def _limits(table: pd.DataFrame) -> Iterator[str]:
    headings = defaultdict(list)
    for heading, own in table[table["cores"].notna()].groupby("heading", sort=False):
        headings[_limit_in_words(own)].append(str(heading))
    if len(headings) == 1:
        yield f"Time limit: {next(iter(headings))}."
    elif headings:
        yield f"Time limits: {'; '.join(f'{limit} for {_all_of(some)}' for limit, some in headings.items())}."


def _limit_in_words(own: pd.DataFrame) -> str:
    shortest, longest, cores = own["shortest_limit"].min(), own["longest_limit"].max(), own["cores"].max()
    if pd.isna(longest):
        words = "none set"
    else:
        words = f"{longest:g} s" if shortest == longest else f"{shortest:g} to {longest:g} s"
    if cores == 1:
        return words
    return f"{words} on {'' if own['cores'].min() == cores else 'up to '}{cores} cores"


def _missing_results(table: pd.DataFrame, group_by: Sequence[str]) -> Iterator[str]:
    lines = table[table["is_last_row"]] if table["is_last_row"].any() else table
    # A baseline stands in several rows of the same instances.
    lines = lines.drop_duplicates(["solver", *(name for name in group_by if not is_of_solver(name))])
    totals = lines.groupby("solver", sort=False)[["missing", "instances"]].sum()
    for solver, missing, instances in totals[totals["missing"] > 0].itertuples():
        yield f"There is no result of {solver} on {missing:,} of {counted(instances, 'instance')}."
    if totals["missing"].any():
        yield "A row with such an instance has no mean, and counts it as no hit."


def _all_of(names: Sequence[str]) -> str:
    return listed(names, most=len(names))
