"""The figures of the table for a paper: exact means over each row's instances, and which of them win."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qkpbench.analysis.data import Data
from qkpbench.analysis.tables.literature import published_figures
from qkpbench.analysis.tables.paper.rows import default_groups, groups
from qkpbench.core.arithmetic import REAL_TOLERANCE, Number

Figure = int | float | Fraction  # NaN where there is none

PUBLISHED_ROUNDING = 0.05
ROUNDING_ERROR = 1e-12  # relative, of a mean of quotients
_ABOUT_THE_ROW = ["instances", "best_known", "proved", "is_last_row"]
_ABOUT_THE_SOLVER = ["solver", "published", "timed_elsewhere", "runs", "failed", "missing", "estimated"]
FLAGS = ["overran", "dropped", "starved"]  # runs that stay in the figures, and are counted beside them
VALUES, TIMES = ("best", "mean", "worst"), ("time", "time_to_best")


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


def make(data: Data) -> pd.DataFrame:
    """A line for each solver in each printed row. The columns that name the row come first."""
    runs, asked = data.sample, data.view.table
    instances = runs.drop_duplicates(["series", "digest"])
    group_by = asked.get("group_by") or default_groups(instances)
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

    rows, lines = groups(instances, group_by, data.labels), []
    last_row = [((None,) * len(group_by), list(best_known))] if len(rows) > 1 else []
    for place, (keys, digests) in enumerate([*rows, *last_row]):
        row = dict(zip(group_by, keys, strict=True)) | {
            "instances": len(digests),
            "best_known": _stored(_mean([best_known[digest] for digest in digests])),
            "proved": proved.issuperset(digests),
            "is_last_row": place == len(rows),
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
    names = [*group_by, *_ABOUT_THE_ROW, *_ABOUT_THE_SOLVER, *columns, "best_in", *FLAGS]
    return pd.DataFrame(lines, columns=names, dtype=object)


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
        runs[["solver", "digest", "answered", "at_best", "value", "success", *FLAGS]]
        .astype(object)
        .join(times)
    )
    results: dict[str, dict[str, Repeats]] = defaultdict(dict)
    for run in read.itertuples():
        own = results[run.solver].setdefault(run.digest, Repeats(best_known[run.digest]))
        own.flagged.update(name for name in FLAGS if getattr(run, name))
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
        value = known if known <= their_best + PUBLISHED_ROUNDING else _exact(their_best)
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
        **{name: sum(own.flagged[name] for own in present) for name in FLAGS},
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
        tolerance = REAL_TOLERANCE if name in VALUES else ROUNDING_ERROR
        for place, score in scores.items():
            is_real = isinstance(score, float) or isinstance(top, float)
            if score == top or (is_real and math.isclose(score, top, rel_tol=tolerance)):
                wins[place].append(name)
    return wins
