"""What a study prints about an experiment when it ends: a small table of ratios, and the warnings."""

import math
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from qkpbench.analysis import caveats
from qkpbench.analysis.by_instance import by_instance
from qkpbench.analysis.data import Data
from qkpbench.analysis.formulas import power_of_n
from qkpbench.analysis.means import mean_over_graphs, proved_factor
from qkpbench.analysis.typeset.sheet import AT_LEAST, DOWN, UP, as_bound
from qkpbench.experiment.plan import Closing

WIDTH = 120  # characters; further series go into another block
MOST_SOLVERS, MOST_SERIES = 12, 8
GAP = "   "

Column = list[str]  # a header, and a cell for each solver


def closing_of(data: Data) -> Closing:
    runs = data.runs
    warnings = [*data.view.notes, *caveats.warnings_on_times(data)]
    warnings += caveats.unprintable_labels(runs)
    return Closing(
        certainty=caveats.certainty(runs),
        table=list(_table(data)),
        has_theory=data.has_theory,
        has_factor=bool(runs["log_factor"].notna().any()),
        warnings=[*caveats.failures(runs), *(f"warning: {warning}" for warning in warnings)],
    )


def _table(data: Data) -> Iterator[str]:
    """Yield the lines of a table with a row for each solver and a column for each series."""
    runs = data.runs
    solvers, series = runs["solver"].unique(), runs["series"].unique()
    shown = runs[runs["solver"].isin(solvers[:MOST_SOLVERS]) & runs["series"].isin(series[:MOST_SERIES])]
    keys, cells = _solver_columns(shown), _cells(shown)
    names = data.labels.short_names(series)
    block = list(keys)
    for each in series[:MOST_SERIES]:
        column = _series_column(names[each], cells[cells["series"] == each], keys[0][1:])
        if len(block) > len(keys) and len(_lines([*block, column])[0]) > WIDTH:
            yield from (line.rstrip() for line in _lines(block))
            block = list(keys)
        block.append(column)
    yield from (line.rstrip() for line in _lines(block))
    if len(shown) < len(runs):
        yield "The other solvers and series are in summary.csv."


def _solver_columns(runs: pd.DataFrame) -> list[Column]:
    theory = runs.groupby("solver", sort=False)[["alpha", "theory_exponent", "theory_kind"]].first()
    alphas = ["" if pd.isna(alpha) else f"{alpha:.3g}" for alpha in theory["alpha"]]
    bounds = [
        "" if pd.isna(exponent) else f"{power_of_n(exponent)}{' (claimed)' if kind == 'claim' else ''}"
        for exponent, kind in zip(theory["theory_exponent"], theory["theory_kind"], strict=True)
    ]
    columns = [["solver", *theory.index], ["α", *alphas], ["bound", *bounds]]
    return [column for column in columns if any(column[1:])]


def _cells(runs: pd.DataFrame) -> pd.DataFrame:
    """Return the figures of each series and solver: at its largest n, or on the worst find of a hunt."""
    by = ["series", "solver"]
    runs = runs[~runs["skipped"]]
    is_find = runs["hunted"] != ""
    height = runs["ratio_lower"].where(is_find, runs["n"].astype(float))
    highest = runs[height == height.groupby([runs[key] for key in by]).transform("max")]
    highest = highest[~(is_find[highest.index] & highest.duplicated(by))]
    counts = highest.groupby(by, sort=False).agg(
        n=("n", "first"),
        hunted=("hunted", "first"),
        theory=("theory", "first"),
        proved=("is_proved", "min"),
        runs=("runs", "sum"),
        failed=("failed", "sum"),
        infinite=("infinite", "sum"),
    )
    means = mean_over_graphs(by_instance(highest, by), by, ["log_ratio_lower"])
    table = counts.assign(ratio_lower=np.exp(means["log_ratio_lower"]), factor=proved_factor(highest, by))
    return table.reset_index()


def _series_column(name: str, cells: pd.DataFrame, solvers: list[str]) -> Column:
    if not len(cells):
        return [name, *["skipped"] * len(solvers)]
    n = cells["n"].max()
    header = f"{name}, worst find" if cells["hunted"].iloc[0] else f"{name}, n = {n:,}"
    texts = {
        cell.solver: _cell(cell, is_n_in_header=cell.n == n and not cell.hunted)
        for cell in cells.itertuples()
    }
    return [header, *(texts.get(solver, "skipped") for solver in solvers)]


def _cell(cell: Any, is_n_in_header: bool) -> str:
    """An infinite mean is followed by the count of the runs that cause it."""
    parts = [] if is_n_in_header else [f"n = {cell.n:,}"]
    if math.isinf(cell.ratio_lower):
        text = "failed" if cell.failed == cell.runs else "infinite"
    else:
        text = _number(cell.ratio_lower) if cell.proved else _at_least(cell.ratio_lower)
        if pd.notna(cell.theory):
            text += f" / {_number(cell.theory)} = {_number(cell.ratio_lower / cell.theory)}"
        if pd.notna(cell.factor):
            text += f", G = {as_bound(_rounded(cell.factor), cell.factor, UP):,}"
    for count, kind in ((cell.failed, "failed"), (cell.infinite, "with the value 0")):
        if 0 < count < cell.runs:
            parts.append(f"{count:,} of {cell.runs:,} {kind}")
    return f"{text} ({', '.join(parts)})" if parts else text


def _number(number: float) -> str:
    return f"{number:.2g}" if number < 0.1 else f"{_rounded(number):,}"


def _at_least(ratio: float) -> str:
    return f"{AT_LEAST}{as_bound(_rounded(ratio), ratio, DOWN):,}"


def _rounded(number: float) -> Decimal:
    """Keep three or four digits, and more where they tell a ratio from 1."""
    places = 2 if number < 100 else 0
    if 1 < number < 1.1:
        places = 5 if number < 1.001 else 3
    cleaned = Decimal(f"{number:.12g}")  # without the rounding error of a mean, which could tip a digit
    return Decimal(f"{cleaned:.{places}f}")


def _lines(columns: list[Column]) -> list[str]:
    widths = [max(map(len, column)) for column in columns]
    return [GAP.join(map(str.ljust, row, widths)) for row in zip(*columns, strict=True)]
