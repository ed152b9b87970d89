"""The main table of a paper: chosen solvers side by side, with a row for each instance or class."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import Labels, listed
from qkpbench.analysis.registry import TableDefinition
from qkpbench.analysis.sweep import axis_title, ranges
from qkpbench.analysis.tables.literature import published_figures
from qkpbench.analysis.tables.per_instance import instance_names
from qkpbench.analysis.typeset import sheet as printed
from qkpbench.core.arithmetic import REAL_TOLERANCE, Number
from qkpbench.core.words import counted
from qkpbench.experiment.case import FILES
from qkpbench.experiment.known_values import ROUNDING

Figure = int | float | Fraction  # NaN where there is none

NOTHING = "–"
ROUNDING_ERROR = 1e-12  # relative, of a mean of quotients
_ABOUT_THE_ROW = ["instances", "best_known", "proved", "is_last_row"]
_ABOUT_THE_SOLVER = ["solver", "published", "timed_elsewhere", "runs", "failed", "missing", "estimated"]
_FLAGS = ["overran", "dropped", "starved"]  # runs that stay in the figures, and are counted beside them
_VALUES, _TIMES = ("best", "mean", "worst"), ("time", "time_to_best")


@dataclass(slots=True)
class Repeats:
    """One solver's runs on one instance. A run without an answer has the value 0, and no times."""

    best_known: Number
    values: list[Number] = field(default_factory=list)
    seconds: list[float] = field(default_factory=list)
    seconds_to_best: list[float] = field(default_factory=list)
    success: float = 0  # summed over the runs
    hits: int = 0
    failed: int = 0
    flagged: Counter[str] = field(default_factory=Counter)
    is_estimate: bool = False  # its value follows from a rounded deviation

    def add_answer(self, value: Number, seconds: float, seconds_to_best: float, success: float) -> None:
        self.values.append(value)
        self.seconds.append(seconds)
        self.seconds_to_best.append(seconds_to_best)
        self.success += success
        self.hits += value == self.best_known

    def add_failure(self) -> None:
        self.values.append(0)
        self.seconds.append(math.nan)
        self.seconds_to_best.append(math.nan)
        self.failed += 1

    def gap(self) -> float:
        most = self.best_known * len(self.values)
        if self.hits == len(self.values):
            return 0.0
        return 100 * (most - sum(self.values)) / most if most else 100 * self.failed / len(self.values)

    def best_gap(self) -> float:
        if not self.best_known:
            return 0.0 if self.hits else 100.0
        return 100 * (self.best_known - max(self.values)) / self.best_known

    def deviation(self) -> float:
        if self.hits == len(self.values):
            return 0.0
        if 0 in self.values:
            return math.inf
        return math.fsum(100 * (self.best_known - value) / value for value in self.values) / len(self.values)

    def sd(self) -> float:
        if len(self.values) < 2 or self.failed == len(self.values):
            return math.nan
        # These differences are exact, even for huge integers.
        return float(np.std([float(value - self.values[0]) for value in self.values], ddof=1))


def _mean(figures: Sequence[Any]) -> Figure:
    """Exact, unless some figure is real."""
    if len(figures) == 1:
        return figures[0]
    if any(isinstance(figure, float) for figure in figures):
        return math.fsum(figures) / len(figures)
    return Fraction(sum(figures), len(figures))


class _Column(NamedTuple):
    header: str
    of_instance: Callable[[Repeats], Figure]
    sign: int  # 1 if the highest figure is bold, -1 if the lowest, and 0 if none
    meaning: str = ""


COLUMNS = {
    "best": _Column("Best", lambda own: max(own.values), 1),
    "mean": _Column("Mean", lambda own: _mean(own.values), 1),
    "worst": _Column("Worst", lambda own: min(own.values), 1),
    "sd": _Column("SD", Repeats.sd, 0, "SD is the standard deviation of an instance's runs."),
    "hits": _Column(
        "Hits",
        lambda own: own.hits / len(own.values),
        1,
        "Hits are the runs that reach the best known value.",
    ),
    "success": _Column(
        "Success (%)",
        lambda own: own.success / len(own.values),
        1,
        "Success is the share of runs or samples that reach the best known value.",
    ),
    "gap": _Column("Gap (%)", Repeats.gap, -1, "Gap is the mean of 100 (best known - value) / best known."),
    "best_gap": _Column("Best gap (%)", Repeats.best_gap, -1, "Best gap is that of an instance's best run."),
    "deviation": _Column(
        "Dev. (%)", Repeats.deviation, -1, "Dev. is the mean of 100 (best known - value) / value."
    ),
    "time": _Column("Time (s)", lambda own: _mean(own.seconds), 0),
    "time_to_best": _Column(
        "To best (s)", lambda own: _mean(own.seconds_to_best), 0, "To best is the time to a run's best set."
    ),
}


# The figures.


def make(data: Data) -> pd.DataFrame:
    """A line for each solver in each printed row. The columns that name the row come first."""
    runs, asked = data.sample, data.view.table
    instances = runs.drop_duplicates(["series", "digest"])
    group_by = asked.get("group_by") or _default_groups(instances)
    about = instances.drop_duplicates("digest").set_index("digest")
    best_known = dict(zip(about.index, map(_exact, about["best_known"].tolist()), strict=True))
    proved = set(about.index[about["is_proved"] == 1])

    own_solvers = runs["solver"].unique().tolist()
    solvers = asked.get("solvers") or own_solvers
    elsewhere = set(runs.loc[runs["timed_elsewhere"], "solver"])
    results = _own_results(runs[runs["solver"].isin(solvers)], best_known)
    results |= {name: _published(name, data, best_known) for name in solvers if name not in own_solvers}
    repeats = {name: max((len(own.values) for own in results[name].values()), default=1) for name in solvers}
    columns = asked.get("columns") or _default_columns(group_by, repeats)

    groups, lines = _groups(instances, group_by, data.labels), []
    last_row = [((None,) * len(group_by), list(best_known))] if len(groups) > 1 else []
    for place, (keys, digests) in enumerate([*groups, *last_row]):
        row = dict(zip(group_by, keys, strict=True)) | {
            "instances": len(digests),
            "best_known": _stored(_mean([best_known[digest] for digest in digests])),
            "proved": proved.issuperset(digests),
            "is_last_row": place == len(groups),
        }
        cells = [
            _cells([results[name].get(each) for each in digests], repeats[name], columns) for name in solvers
        ]
        for name, (counts, figures), best_in in zip(solvers, cells, _wins(cells, columns), strict=True):
            solver = {
                "solver": name,
                "published": name not in own_solvers,
                "timed_elsewhere": name in elsewhere,
            }
            stored = {column: _stored(figure) for column, figure in figures.items()}
            lines.append(row | solver | stored | counts | {"best_in": " ".join(best_in)})
    names = [*group_by, *_ABOUT_THE_ROW, *_ABOUT_THE_SOLVER, *columns, "best_in", *_FLAGS]
    return pd.DataFrame(lines, columns=names, dtype=object)


def _default_groups(instances: pd.DataFrame) -> list[str]:
    is_file = instances["family"] == FILES
    if is_file.any():
        return ["instance"] if is_file.all() else ["class"]
    return ["series", "n"] if instances["series"].nunique() > 1 else ["n"]


def _default_columns(group_by: Sequence[str], repeats: dict[str, int]) -> list[str]:
    """Take the most telling columns, as many as leave the solvers side by side. Values need more room."""
    if "instance" not in group_by:
        wanted, room = ["gap", "hits", "time"], 8
    elif any(count > 1 for count in repeats.values()):
        wanted, room = ["mean", "best", "hits", "time"], 6
    else:
        wanted, room = ["best", "time", "gap"], 6
    each = max(1, room // max(1, len(repeats)))
    return [name for name in ("best", "mean", "gap", "hits", "time") if name in wanted[:each]]


def _exact(value: Number) -> Number:
    """Whole values come as floats from a column that also holds real ones."""
    return int(value) if value == int(value) else value


def _stored(figure: Figure) -> Number:
    if isinstance(figure, Fraction):
        return figure.numerator if figure.denominator == 1 else float(figure)
    return figure


def _own_results(runs: pd.DataFrame, best_known: dict[str, Number]) -> dict[str, dict[str, Repeats]]:
    """Return each solver's runs by the digest of their instance, unless it skipped that instance."""
    # An instance that the config gives twice is run once, and so it counts once. Imported runs may be alike.
    entry = runs.groupby(["series", "instance", "instance_seed"], sort=False, dropna=False).ngroup()
    runs = runs[entry == entry.groupby(runs["digest"]).transform("first")]
    runs = runs[runs["timed_elsewhere"] | ~runs.duplicated(["digest", "solver", "seed", "value", "seconds"])]
    # Skipping only some of its repeats must not help a solver, so those count as failures.
    runs = runs[~runs.groupby(["digest", "solver"])["skipped"].transform("all").astype(bool)]
    times = runs[["seconds", "seconds_to_best"]].astype(float)
    read = (
        runs[["solver", "digest", "answered", "at_best", "value", "success", *_FLAGS]]
        .astype(object)
        .join(times)
    )
    results: dict[str, dict[str, Repeats]] = defaultdict(dict)
    for run in read.itertuples():
        own = results[run.solver].setdefault(run.digest, Repeats(best_known[run.digest]))
        own.flagged.update(name for name in _FLAGS if getattr(run, name))
        if run.answered:
            value = own.best_known if run.at_best else _exact(run.value)
            own.add_answer(value, run.seconds, run.seconds_to_best, run.success)
        else:
            own.add_failure()
    return results


def _published(method: str, data: Data, best_known: dict[str, Number]) -> dict[str, Repeats]:
    """A published method has one run on an instance, of which the deviation and the time are known."""
    figures, results = published_figures(method), {}
    for digest, known in best_known.items():
        key = data.view.published_as.get(digest, digest)
        if key not in figures:
            continue
        their_best, deviation, seconds = figures[key]
        # Their best value is printed to one decimal, so within that it is ours.
        value = known if known <= their_best + float(ROUNDING) else _exact(their_best)
        if deviation:
            estimate = value / (1 + deviation / 100)
            value = min(round(estimate), value - 1) if isinstance(known, int) else estimate
        results[digest] = own = Repeats(known, is_estimate=deviation > 0)
        own.add_answer(value, seconds, math.nan, float(value == known))
    return results


class _Cells(NamedTuple):
    """One solver's part of a row."""

    counts: dict[str, int]
    figures: dict[str, Figure]  # `hits` is compared as this share, and stored as the count


def _cells(results: list[Repeats | None], repeats: int, columns: Sequence[str]) -> _Cells:
    """A mean that left out an instance could flatter, so there is none. Such an instance gives no hit."""
    present = [own for own in results if own is not None]
    missing = len(results) - len(present)
    counts = {
        "runs": sum(len(own.values) for own in present) + missing * repeats,
        "failed": sum(own.failed for own in present),
        "missing": missing,
        "estimated": sum(own.is_estimate for own in present),
        **{name: sum(own.flagged[name] for own in present) for name in _FLAGS},
    }
    figures: dict[str, Figure] = dict.fromkeys(columns, math.nan)
    if present:
        counts["hits"] = sum(own.hits for own in present)
        for name in columns:
            if not missing or name in ("hits", "success"):
                figures[name] = _mean([*map(COLUMNS[name].of_instance, present), *[0.0] * missing])
    return _Cells(counts, figures)


def _wins(cells: list[_Cells], columns: Sequence[str]) -> list[list[str]]:
    """Return, for each solver, the columns in which none is better. It takes an answer, or a hit, to win."""
    wins: list[list[str]] = [[] for _ in cells]
    if len(cells) < 2:
        return wins
    for name in columns:
        sign = COLUMNS[name].sign
        scores = {
            place: sign * figures[name]
            for place, (counts, figures) in enumerate(cells)
            if sign and math.isfinite(figures[name]) and counts["failed"] < counts["runs"]
        }
        top = max(scores.values(), default=0)
        if top == 0 and name in ("hits", "success"):
            continue
        tolerance = REAL_TOLERANCE if name in _VALUES else ROUNDING_ERROR
        for place, score in scores.items():
            is_real = isinstance(score, float) or isinstance(top, float)
            if score == top or (is_real and math.isclose(score, top, rel_tol=tolerance)):
                wins[place].append(name)
    return wins


# The rows.


def _groups(
    instances: pd.DataFrame, group_by: Sequence[str], labels: Labels
) -> list[tuple[tuple[Any, ...], list[str]]]:
    """Return each row's keys and the digests of its instances, in natural order."""
    keys = zip(*(_keys(instances, name, labels) for name in group_by), strict=True)
    members: dict[tuple[Any, ...], dict[str, None]] = defaultdict(dict)
    for row, digest in zip(keys, instances["digest"], strict=True):
        members[row][digest] = None
    return [(tuple(key.shown for key in row), list(members[row])) for row in sorted(members)]


class _Key(NamedTuple):
    order: tuple[Any, ...]
    shown: Any


def _keys(instances: pd.DataFrame, name: str, labels: Labels) -> list[_Key]:
    if name == "instance":
        distinct = instances.drop_duplicates("digest")
        values = instances["digest"].map(
            dict(zip(distinct["digest"], instance_names(distinct, labels), strict=True))
        )
    elif name == "class":
        series = instances["series"].map(labels.short_names(instances["series"]))
        generated = series + ", n = " + instances["n"].astype(str)
        values = instances["instance"].map(_class_of_file).where(instances["family"] == FILES, generated)
    else:
        values = instances.reindex(columns=[name])[name]
    if not name.startswith("feature."):
        return [_key(value) for value in values.astype(object)]
    parts = values.astype(float).groupby(ranges(values), dropna=False)
    ends = zip(parts.transform("min"), parts.transform("max"), strict=True)
    return [_key(low) if pd.isna(low) else _key(low)._replace(shown=_span(low, high)) for low, high in ends]


def _key(value: Any) -> _Key:
    """Numbers come first, then texts with their numbers in order, so that `a_2` is before `a_10`."""
    if pd.isna(value) or value == "":
        return _Key((2,), None)
    if not isinstance(value, str):
        return _Key((0, value), value)
    parts = re.split(r"([0-9]+(?:\.[0-9]+)?)", value)
    return _Key(
        (1, *(float(part) if place % 2 else part.casefold() for place, part in enumerate(parts))), value
    )


def _class_of_file(name: str) -> str:
    return re.sub(r"(?<=.)[_. -][0-9]+$", "", name)


def _span(low: float, high: float) -> str:
    ends = (f"{end:.0f}" if abs(end) >= 100 else f"{end:.3g}" for end in (low, high))
    return " to ".join(dict.fromkeys(ends))


# The printed table.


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
        blocks = [_class_of_file(name.partition(", capacity ")[0]) for name in blocks]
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
    is_timed = any(name in _TIMES for name in names)
    # All solvers share the decimals of a figure, for comparing by eye. Times differ too much for that.
    shared = {name: pd.Series(_printed(table, name), table.index) for name in names if name not in _TIMES}
    for solver, own in table.groupby("solver", sort=False):
        title = str(solver)
        if own["published"].any():
            title += " (published)"
        elif is_timed and own["timed_elsewhere"].any():
            title += printed.ELSEWHERE
        for name in [name for name in names if own[name].notna().any()] or names[:1]:
            cells = _times(own, name) if name in _TIMES else shared[name][own.index]
            marked = list(map(_marked, cells, own["failed"] > 0, (own["estimated"] > 0) & (name in _VALUES)))
            bold = frozenset(row for row, wins in enumerate(own["best_in"]) if name in wins.split())
            yield printed.Field(COLUMNS[name].header, marked, group=title, bold=bold)
        flags = own[[name for name in _FLAGS if is_timed or name != "starved"]]
        yield from printed.under(title, *printed.omissions(flags))


def _printed(table: pd.DataFrame, name: str) -> list[str]:
    if name == "hits":
        counts = zip(table["hits"], table["runs"], strict=True)
        return ["" if pd.isna(hits) else f"{int(hits)}/{runs}" for hits, runs in counts]
    if name == "success":
        return printed.shares("", table[name]).cells
    if name in _VALUES:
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
        yield "† Some runs failed; each counts with the value 0, and no time is given."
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


def warnings(data: Data) -> Iterator[str]:
    """Only the warnings that concern the chosen solvers and columns."""
    table = data.table("paper")
    is_chosen = data.rows["solver"].isin(table["solver"])
    chosen = data if is_chosen.all() or not is_chosen.any() else data.narrowed(is_chosen, "n")
    is_timed = any(name in table for name in _TIMES)
    yield from caveats.warnings_on_times(chosen) if is_timed else caveats.warnings_on_values(chosen)
    yield from caveats.overruns(chosen.sample)


PAPER = TableDefinition(make, sheet, warnings)
