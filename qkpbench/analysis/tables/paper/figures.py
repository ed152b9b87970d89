"""The figures of the table for a paper: exact means over each row's instances, and which of them win."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

import pandas as pd

from qkpbench.analysis.by_instance import Figure, best_known_values, exact_mean
from qkpbench.analysis.data import Data
from qkpbench.analysis.tables.paper.columns import COLUMNS, FLAGS, RATES, VALUES, default_columns
from qkpbench.analysis.tables.paper.results import Result, distinct_attempts, own_results, published_results
from qkpbench.analysis.tables.paper.rows import default_groups, groups
from qkpbench.core.arithmetic import REAL_TOLERANCE, Number

ROUNDING_ERROR = 1e-12  # relative, of a mean of quotients
_ABOUT_THE_ROW = ["instances", "best_known", "proved", "is_last_row"]
_ABOUT_THE_SOLVER = ["solver", "published", "timed_elsewhere", "runs", "failed", "missing", "estimated"]


def make(data: Data) -> pd.DataFrame:
    """A line for each solver in each printed row. The columns that name the row come first."""
    runs, asked = data.sample, data.view.table
    instances = runs.drop_duplicates(["series", "digest"])
    best_known = best_known_values(instances)
    proved = set(instances.loc[instances["is_proved"] == 1, "digest"])
    elsewhere = set(runs.loc[runs["timed_elsewhere"], "solver"])

    own_solvers = runs["solver"].unique().tolist()
    solvers = asked.get("solvers") or own_solvers
    attempts = distinct_attempts(runs[runs["solver"].isin(solvers)])
    repeats = _most_repeats(attempts, solvers)
    group_by = asked.get("group_by") or default_groups(instances)
    columns = asked.get("columns") or default_columns(group_by, repeats)
    results = own_results(attempts, columns)
    for name in solvers:
        if name not in own_solvers:
            results[name] = published_results(name, best_known, data.view.published_as, columns)

    rows, lines = groups(instances, group_by, data.labels), []
    last_row = [((None,) * len(group_by), list(best_known))] if len(rows) > 1 else []
    for place, (keys, digests) in enumerate([*rows, *last_row]):
        row = dict(zip(group_by, keys, strict=True)) | {
            "instances": len(digests),
            "best_known": _stored(exact_mean([best_known[digest] for digest in digests])),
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


def _most_repeats(attempts: pd.DataFrame, solvers: Sequence[str]) -> Mapping[str, int]:
    """Return how many runs each solver has on an instance, at most. A published method has one."""
    most = attempts.groupby(["solver", "digest"]).size().groupby("solver").max()
    return {name: int(most.get(name, 1)) for name in solvers}


def _stored(figure: Figure) -> Number:
    if isinstance(figure, Fraction):
        return figure.numerator if figure.denominator == 1 else float(figure)
    return figure


class _Cells(NamedTuple):
    """One solver's part of a row."""

    counts: dict[str, int]
    figures: dict[str, Figure]  # `hits` is compared as this share, and stored as the count


def _cells(results: list[Result | None], repeats: int, columns: Sequence[str]) -> _Cells:
    """A mean that left out an instance could flatter, so there is none. Such an instance gives no hit."""
    present = [result for result in results if result is not None]
    missing = len(results) - len(present)
    counts = {
        name: sum(result[name] for result in present) for name in ("runs", "failed", "estimated", *FLAGS)
    }
    counts["runs"] += missing * repeats
    counts["missing"] = missing
    figures: dict[str, Figure] = dict.fromkeys(columns, math.nan)
    if present:
        counts["hits"] = sum(result["runs_at_best"] for result in present)
        for name in columns:
            if not missing or name in RATES:
                figures[name] = exact_mean([result[name] for result in present] + [0.0] * missing)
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
        if top == 0 and name in RATES:
            continue
        tolerance = REAL_TOLERANCE if name in VALUES else ROUNDING_ERROR
        for place, score in scores.items():
            is_real = isinstance(score, float) or isinstance(top, float)
            if score == top or (is_real and math.isclose(score, top, rel_tol=tolerance)):
                wins[place].append(name)
    return wins
