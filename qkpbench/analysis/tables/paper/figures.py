"""The figures of the table for a paper: exact means over each row's instances, and which of them win."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import pandas as pd

from qkpbench.analysis.by_instance import Figure, best_known_values, exact_mean
from qkpbench.analysis.data import Data
from qkpbench.analysis.tables.paper import layout
from qkpbench.analysis.tables.paper.columns import (
    FLAGS,
    RATES,
    RATIOS,
    VALUES,
    column,
    default_columns,
    with_upper_ends,
)
from qkpbench.analysis.tables.paper.results import Results, distinct_attempts, own_results, published_results
from qkpbench.analysis.tables.paper.rows import Row, default_groups, is_of_solver, rows_of
from qkpbench.core.arithmetic import REAL_TOLERANCE, Number

ROUNDING_ERROR = 1e-12  # relative, of a mean of quotients
_ABOUT_THE_ROW = ["instances", "best_known", "proved", "is_last_row"]
_ABOUT_THE_SOLVER = ["solver", "published", "timed_elsewhere", "runs", "failed", "missing", "estimated"]
_LIMITS = ["shortest_limit", "longest_limit", "cores", "equal_limits"]

Orders = list[str]  # the digests of the instances that differ only in the order of their items


def make(data: Data) -> pd.DataFrame:
    """A line for each heading in each printed row. The columns that name the row come first."""
    runs, asked = data.sample, data.view.table
    instances = runs.drop_duplicates(["series", "digest"])
    best_known = best_known_values(instances)
    proved = set(instances.loc[instances["is_proved"] == 1, "digest"])
    elsewhere = set(runs.loc[runs["timed_elsewhere"], "solver"])
    graphs_and_capacities = zip(instances["graph"], instances["capacity"], strict=True)
    identities = dict(zip(instances["digest"], graphs_and_capacities, strict=True))

    own_solvers = runs["solver"].unique().tolist()
    solvers = asked.get("solvers") or own_solvers
    published = [name for name in solvers if name not in own_solvers]
    attempts = distinct_attempts(runs[runs["solver"].isin(solvers)])
    repeats = _most_repeats(attempts, solvers)
    group_by, across = asked.get("group_by") or default_groups(instances), asked.get("across", [])
    headings = layout.headings(solvers, runs, data.labels, group_by, next(iter(across), None))
    has_repeats = any(count > 1 for count in repeats.values())
    columns = with_upper_ends(asked.get("columns") or default_columns(group_by, has_repeats, len(headings)))
    results = own_results(attempts, columns)
    for name in published:
        results[name] = published_results(name, instances, data.view.published_as, columns)

    rows = rows_of(instances, layout.settings(headings), group_by, data.labels)
    # A mean over several settings of a solver would be the figure of none.
    has_last_row = len(rows) > 1 and not any(map(is_of_solver, group_by))
    last_row = [Row((None,) * len(group_by), (), list(best_known))] if has_last_row else []
    lines = []
    for place, row in enumerate([*rows, *last_row]):
        distinct = _distinct_instances(row.digests, identities)
        names = [heading.solver_at(row.setting) for heading in headings]
        cells = [
            _cells(results[name], distinct, repeats[name], columns) if name else _EMPTY for name in names
        ]
        equal_limits = _have_equal_limits([results[name] for name in names if name], row.digests)
        means = [exact_mean([best_known[digest] for digest in orders]) for orders in distinct]
        about_row = dict(zip(group_by, row.keys, strict=True)) | {
            "instances": len(distinct),
            "permutations": len(row.digests) - len(distinct),
            "best_known": _stored(exact_mean(means)),
            "proved": proved.issuperset(row.digests),
            "is_last_row": place == len(rows),
            "equal_limits": equal_limits,
        }
        wins = _wins(cells, columns if equal_limits else [])
        for heading, name, (about, figures), best_in in zip(headings, names, cells, wins, strict=True):
            about_solver = dict.fromkeys(across, heading.across) | {
                "heading": heading.title,
                "solver": name,
                "published": name in published,
                "timed_elsewhere": name in elsewhere,
                "best_in": " ".join(best_in),
            }
            stored = {each: _stored(figure) for each, figure in figures.items()}
            lines.append(about_row | about_solver | stored | about)
    order = [*group_by, *_ABOUT_THE_ROW, *across, *_ABOUT_THE_SOLVER, *columns, "best_in", *FLAGS]
    order += ["heading", "permutations", *_LIMITS, *(["theory_kind"] if "bound" in columns else [])]
    return pd.DataFrame(lines, columns=order, dtype=object)


def _most_repeats(attempts: pd.DataFrame, solvers: Sequence[str]) -> Mapping[str, int]:
    """Return how many runs each solver has on an instance, at most. A published method has one."""
    most = attempts.groupby(["solver", "digest"]).size().groupby("solver").max()
    return {name: int(most.get(name, 1)) for name in solvers}


def _distinct_instances(digests: Sequence[str], identities: Mapping[str, Any]) -> list[Orders]:
    orders = defaultdict(list)
    for digest in digests:
        orders[identities[digest]].append(digest)
    return list(orders.values())


def _stored(figure: Figure) -> Number:
    if isinstance(figure, Fraction):
        return figure.numerator if figure.denominator == 1 else float(figure)
    return figure


class _Cells(NamedTuple):
    """One solver's part of a row."""

    about: dict[str, Any]  # its counts and limits
    figures: dict[str, Figure]  # `hits` is compared as this share, and stored as the count


_EMPTY = _Cells(dict.fromkeys(["runs", "failed", "missing", "estimated", *FLAGS], 0), {})


def _cells(results: Results, instances: Sequence[Orders], repeats: int, columns: Sequence[str]) -> _Cells:
    """A mean that left out an instance could flatter, so there is none. Such an instance gives no hit."""
    digests = [digest for orders in instances for digest in orders]
    present = [results[digest] for digest in digests if digest in results]
    about: dict[str, Any] = {
        name: sum(result[name] for result in present) for name in ("runs", "failed", "estimated", *FLAGS)
    }
    about["runs"] += (len(digests) - len(present)) * repeats
    about["missing"] = sum(any(digest not in results for digest in orders) for orders in instances)
    if not present:
        return _Cells(about, {})
    limits = {limit for result in present for limit in result["limits"]}
    seconds = [limit.seconds for limit in limits if limit.seconds is not None]
    about |= {
        "hits": sum(result["runs_at_best"] for result in present),
        "shortest_limit": min(seconds, default=None),
        "longest_limit": max(seconds, default=None),
        "cores": max(limit.cores for limit in limits),
        "theory_kind": present[0]["theory_kind"],
    }
    figures = {
        name: _figure(name, results, instances) for name in columns if not about["missing"] or name in RATES
    }
    return _Cells(about, figures)


def _figure(name: str, results: Results, instances: Sequence[Orders]) -> Figure:
    """The orders of one instance are joined first, so that they count once."""
    join = column(name).join
    return join(
        [join([results[each][name] if each in results else 0.0 for each in orders]) for orders in instances]
    )


def _have_equal_limits(solvers: Sequence[Results], digests: Sequence[str]) -> bool:
    """A limit may scale with n, so the solvers are compared on each instance."""
    return all(
        len({limit for results in solvers if digest in results for limit in results[digest]["limits"]}) < 2
        for digest in digests
    )


def _wins(cells: list[_Cells], columns: Sequence[str]) -> list[list[str]]:
    """Return, for each solver, the columns in which none is better. It takes an answer, or a hit, to win."""
    wins: list[list[str]] = [[] for _ in cells]
    if sum(each is not _EMPTY for each in cells) < 2:
        return wins
    for name in columns:
        sign = column(name).sign
        # A ratio is compared by its excess, so that no miss ties with the optimum.
        base = 1 if name in RATIOS else 0
        scores = {
            place: sign * (figures[name] - base)
            for place, (about, figures) in enumerate(cells)
            if sign and math.isfinite(figures.get(name, math.nan)) and about["failed"] < about["runs"]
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
