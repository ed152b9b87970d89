"""The table by instance, in which a solver's repeats become one row. Other tables and the plots group it."""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from statistics import fmean
from typing import NamedTuple

import numpy as np
import pandas as pd

from qkpbench.analysis.measures import COUNTED_KINDS
from qkpbench.core.arithmetic import Number

Figure = int | float | Fraction  # NaN where there is none

_SUMMED = ["runs", "answered", *COUNTED_KINDS]
_AVERAGED = [
    *("log_ratio_lower", "log_ratio_upper", "log_ratio_answered", "gap_percent"),
    *("at_best", "share_feasible", "success", "log_seconds", "log_shifted"),
]


def by_instance(runs: pd.DataFrame, by: Sequence[str], further_means: Sequence[str] = ()) -> pd.DataFrame:
    """Return a row for each instance within each group, in the order of their first runs.

    A count or a mean keeps the name of the runs' column. `by` must tell the solvers apart.
    """
    repeats = runs.groupby([*by, "graph", "digest"], sort=False, dropna=False)
    counts = repeats[_SUMMED].sum()
    means = repeats[[*_AVERAGED, *further_means]].mean()
    seconds_per_sample = repeats["sampling_seconds"].sum(min_count=1) / repeats["timed_samples"].sum()
    others = {
        "runs_at_best": repeats["at_best"].sum().astype(int),
        "timed_elsewhere": repeats["timed_elsewhere"].any(),
        "best_log_ratio": repeats["log_ratio_lower"].min(),
        "worst_lower": repeats["ratio_lower"].max(),
        "worst_upper": repeats["ratio_upper"].max(),
        "tts99": _tts99(seconds_per_sample, means["success"]),
    }
    return pd.concat([counts, means, pd.DataFrame(others)], axis=1).reset_index()


def _tts99(seconds_per_sample: pd.Series, success: pd.Series) -> pd.Series:
    """The seconds of sampling after which a hit has the chance 99%.

    It is infinite without a hit, and missing without times.
    """
    with np.errstate(divide="ignore"):
        samples_needed = np.maximum(1, np.log(0.01) / np.log1p(-success))
    return (seconds_per_sample * samples_needed).mask((success == 0) & seconds_per_sample.notna(), np.inf)


class Run(NamedTuple):
    """The columns of a run that the exact figures read."""

    answered: bool
    failed: bool
    at_best: bool
    value: Number
    success: float
    seconds: float
    seconds_to_best: float


class Repeats:
    """One solver's runs on one instance. Their figures are exact for integer profits, however large.

    Skipped runs are left out, and at least one other is needed.
    """

    def __init__(self, best_known: Number, runs: Sequence[Run]) -> None:
        self.best_known = best_known
        self._runs = [run for run in runs if run.answered or run.failed]
        self._hits = sum(run.at_best for run in self._runs)
        self._values = [self._counted_value(run) for run in self._runs]

    def _counted_value(self, run: Run) -> Number:
        if run.failed:
            return 0
        return self.best_known if run.at_best else whole_if_possible(run.value)

    def best(self) -> Figure:
        return max(self._values)

    def mean(self) -> Figure:
        return exact_mean(self._values)

    def worst(self) -> Figure:
        return min(self._values)

    def sd(self) -> float:
        """Failing on every run gives no spread either, so a value of 0 leaves no figure."""
        if len(self._runs) < 2 or (0 in self._values and self._hits < len(self._runs)):
            return math.nan
        # These differences are exact, even for huge integers.
        return float(np.std([float(value - self._values[0]) for value in self._values], ddof=1))

    def hit_rate(self) -> float:
        return self._hits / len(self._runs)

    def success(self) -> float:
        return sum(run.success for run in self._runs) / len(self._runs)

    def gap(self) -> float:
        if self._hits == len(self._runs):
            return 0.0
        if not self.best_known:
            return 100 * (len(self._runs) - self._hits) / len(self._runs)
        most = self.best_known * len(self._runs)
        return 100 * (most - sum(self._values)) / most

    def best_gap(self) -> float:
        if not self.best_known:
            return 0.0 if self._hits else 100.0
        return 100 * (self.best_known - max(self._values)) / self.best_known

    def deviation(self) -> float:
        if self._hits == len(self._runs):
            return 0.0
        if 0 in self._values:
            return math.inf
        return fmean(100 * (self.best_known - value) / value for value in self._values)

    def time(self) -> float:
        return fmean(run.seconds for run in self._runs)

    def time_to_best(self) -> float:
        return fmean(run.seconds_to_best for run in self._runs)


def exact_by_instance(runs: pd.DataFrame, figures: Mapping[str, Callable[[Repeats], Figure]]) -> pd.DataFrame:
    """Return the table by solver and instance, with a column for each of these exact figures."""
    table, repeats = by_instance(runs, ["solver"]), _repeats(runs)
    ran = (table["skipped"] < table["runs"]).tolist()
    exact = {
        name: [figure(own) if has_run else math.nan for own, has_run in zip(repeats, ran, strict=True)]
        for name, figure in figures.items()
    }
    return table.assign(**{name: pd.Series(column, dtype=object) for name, column in exact.items()})


def _repeats(runs: pd.DataFrame) -> list[Repeats]:
    """Return the repeats of each solver and instance, in the order of their first runs."""
    read = runs[list(Run._fields)].assign(
        at_best=runs["at_best"] == 1,
        seconds=runs["counted_seconds"],
        seconds_to_best=runs["counted_seconds_to_best"],
    )
    each_run = map(Run._make, read.astype(object).to_numpy().tolist())
    grouped: dict[tuple[str, str], list[Run]] = {}
    for solver, digest, run in zip(runs["solver"].tolist(), runs["digest"].tolist(), each_run, strict=True):
        grouped.setdefault((solver, digest), []).append(run)
    best_known = best_known_values(runs)
    return [Repeats(best_known[digest], own) for (_, digest), own in grouped.items()]


def best_known_values(runs: pd.DataFrame) -> dict[str, Number]:
    """Return each instance's best known value, by its digest."""
    instances = runs.drop_duplicates("digest")
    values = map(whole_if_possible, instances["best_known"].tolist())
    return dict(zip(instances["digest"], values, strict=True))


def whole_if_possible(value: Number) -> Number:
    """Whole values come as floats from a column that also holds real ones."""
    return int(value) if value == int(value) else value


def exact_mean(figures: Sequence[Figure]) -> Figure:
    """The mean is a fraction, unless some figure is real."""
    if len(figures) == 1:
        return figures[0]
    if any(isinstance(figure, float) for figure in figures):
        return fmean(figures)
    return Fraction(sum(figures)) / len(figures)
