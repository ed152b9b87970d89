"""The columns that the table for a paper can show for each solver."""

import math
from collections.abc import Callable, Sequence
from statistics import fmean
from typing import NamedTuple

from qkpbench.analysis.by_instance import Figure, Repeats, exact_mean

VALUES, TIMES, RATES = ("best", "mean", "worst"), ("time", "time_to_best"), ("hits", "success")
RATIOS = ("ratio", "worst_ratio")
DETAIL = "detail."
FLAGS = ["dropped"]  # runs that stay in the figures, and are counted beside them


def _geometric_mean(figures: Sequence[Figure]) -> Figure:
    if len(set(figures)) == 1:
        return figures[0]  # exactly
    return math.exp(fmean(math.log(figure) if figure else -math.inf for figure in figures))


def _largest(figures: Sequence[Figure]) -> Figure:
    return math.nan if any(map(math.isnan, figures)) else max(figures)


class Column(NamedTuple):
    header: str
    source: Callable[[Repeats], Figure] | str  # an instance's exact figure, or else a column of the runs
    sign: int  # 1 if the highest figure is bold, -1 if the lowest, and 0 if none
    meaning: str = ""
    join: Callable[[Sequence[Figure]], Figure] = exact_mean  # gives no figure if one of them is missing


COLUMNS = {
    "best": Column("Best", Repeats.best, 1),
    "mean": Column("Mean", Repeats.mean, 1),
    "worst": Column("Worst", Repeats.worst, 1),
    "sd": Column("SD", Repeats.sd, 0, "SD is the standard deviation of an instance's runs."),
    "hits": Column(
        "Hits",
        Repeats.hit_rate,
        1,
        "Hits are the runs that reach the best known value.",
    ),
    "success": Column(
        "Success (%)",
        Repeats.success,
        1,
        "Success is the share of runs or samples that reach the best known value.",
    ),
    "gap": Column("Gap (%)", Repeats.gap, -1, "Gap is the mean of 100 (best known - value) / best known."),
    "best_gap": Column("Best gap (%)", Repeats.best_gap, -1, "Best gap is that of an instance's best run."),
    "deviation": Column(
        "Dev. (%)", Repeats.deviation, -1, "Dev. is the mean of 100 (best known - value) / value."
    ),
    "time": Column("Time (s)", Repeats.time, 0),
    "time_to_best": Column(
        "To best (s)", Repeats.time_to_best, 0, "To best is the time to a run's best set."
    ),
    "ratio": Column(
        "Ratio", "ratio_lower", -1, "Ratio is the geometric mean of optimum / value.", _geometric_mean
    ),
    "worst_ratio": Column(
        "Worst ratio", "ratio_lower", -1, "Worst ratio is the largest optimum / value of any run.", _largest
    ),
    "bound": Column(
        "Bound",
        "theory",
        0,
        "Bound is the geometric mean of n to the solver's exponent, without constants and logarithms.",
        _geometric_mean,
    ),
    "proved_factor": Column(
        "Proved factor",
        "proved_factor",
        0,
        "Proved factor is the largest G of any run, each of which proves that its ratio is at most its G.",
        _largest,
    ),
}
# A ratio is an interval, so paper.csv has its other end too.
UPPER_ENDS = {f"{name}_upper": COLUMNS[name]._replace(source="ratio_upper", sign=0) for name in RATIOS}


def is_shown(name: str) -> bool:
    """Return whether this column of paper.csv is one that the config can ask for."""
    return name in COLUMNS or name.startswith(DETAIL)


def column(name: str) -> Column:
    if not name.startswith(DETAIL):
        return UPPER_ENDS.get(name) or COLUMNS[name]
    words = name.removeprefix(DETAIL).replace("_", " ")
    header = words[:1].upper() + words[1:]
    return Column(header, name, 0, f"{header} is the mean of the solver's own figure.")


def with_upper_ends(names: Sequence[str]) -> list[str]:
    return [each for name in names for each in ([name, f"{name}_upper"] if name in RATIOS else [name])]


def default_columns(group_by: Sequence[str], has_repeats: bool, headings: int) -> list[str]:
    """Take the most telling columns, as many as leave the solvers side by side. Values need more room."""
    if "instance" not in group_by:
        wanted, room = ["gap", "hits", "time"], 8
    elif has_repeats:
        wanted, room = ["mean", "best", "hits", "time"], 6
    else:
        wanted, room = ["best", "time", "gap"], 6
    each = max(1, room // max(1, headings))
    return [name for name in ("best", "mean", "gap", "hits", "time") if name in wanted[:each]]
