"""The columns that the table for a paper can show for each solver."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from qkpbench.analysis.by_instance import Figure, Repeats

VALUES, TIMES, RATES = ("best", "mean", "worst"), ("time", "time_to_best"), ("hits", "success")
FLAGS = ["dropped"]  # runs that stay in the figures, and are counted beside them


class Column(NamedTuple):
    header: str
    of_instance: Callable[[Repeats], Figure]
    sign: int  # 1 if the highest figure is bold, -1 if the lowest, and 0 if none
    meaning: str = ""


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
}


def default_columns(group_by: Sequence[str], repeats: Mapping[str, int]) -> list[str]:
    """Take the most telling columns, as many as leave the solvers side by side. Values need more room."""
    if "instance" not in group_by:
        wanted, room = ["gap", "hits", "time"], 8
    elif any(count > 1 for count in repeats.values()):
        wanted, room = ["mean", "best", "hits", "time"], 6
    else:
        wanted, room = ["best", "time", "gap"], 6
    each = max(1, room // max(1, len(repeats)))
    return [name for name in ("best", "mean", "gap", "hits", "time") if name in wanted[:each]]
