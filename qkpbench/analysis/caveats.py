"""What a reader must know before trusting a figure, in sentences."""

import math
from collections.abc import Iterator

import pandas as pd

from qkpbench.analysis.data import Data
from qkpbench.analysis.labels import counted, listed
from qkpbench.analysis.measures import floats
from qkpbench.analysis.tables.growth import ENOUGH_SEEDS


def _about_runs(runs: pd.DataFrame, which: pd.Series, what: str) -> Iterator[str]:
    """Yield a sentence such as '3 runs of tabu <what>.', if `which` selects any run."""
    if which.any():
        yield f"{counted(int(which.sum()), 'run')} of {listed(runs.loc[which, 'solver'])} {what}."


def certainty(runs: pd.DataFrame) -> str:
    answered = runs[runs["answered"]]
    rest = answered[answered["is_proved"] != 1]
    if not len(answered):
        return f"None of the {len(runs):,} runs gave an answer, so there is no ratio."
    if not len(rest):
        return (
            f"All {len(answered):,} ratios are proved." if len(answered) > 1 else "The one ratio is proved."
        )
    proved = len(answered) - len(rest)
    widths = pd.Series(floats(rest["upper_bound"])) / floats(rest["best_known"]) - 1
    median, widest = (100 * width for width in (widths.quantile(0.5, "higher"), widths.max()))
    return (
        f"{proved:,} of {len(answered):,} ratios ({math.floor(100 * proved / len(answered))}%) are proved;"
        f" the others are intervals, {float(f'{median:.3g}'):g}% wide at the median"
        f" and {float(f'{widest:.3g}'):g}% at most."
    )


def failures(runs: pd.DataFrame) -> Iterator[str]:
    for (solver, status), group in runs[runs["failed"]].groupby(["solver", "status"], sort=False):
        total = (runs["solver"] == solver).sum()
        yield f"FAILED: {solver}, {len(group):,} of {total:,} runs, {status}: {group['message'].iloc[0]}"


def overruns(runs: pd.DataFrame) -> Iterator[str]:
    yield from _about_runs(
        runs, runs["overran"], "overran the time limit, and so had more time than was allowed"
    )


def dropped_reports(runs: pd.DataFrame) -> Iterator[str]:
    dropped = pd.Series(floats(runs["dropped_reports"]) > 0, runs.index)
    yield from _about_runs(
        runs, dropped, "reported sets that were unreadable or did not fit, and were dropped"
    )


def about_ratios(runs: pd.DataFrame) -> Iterator[str]:
    zero = runs.loc[floats(runs["upper_bound"]) == 0, "digest"].nunique()
    if zero:
        yield f"On {counted(zero, 'instance')} the optimum is 0, so every ratio there is 1."
    yield from _about_runs(runs, runs["infinite"], "had the value 0, whose infinite ratio is in no mean")
    yield from _about_runs(runs, runs["failed"], "failed, and no mean includes a failed run")
    yield from _about_runs(runs, runs["skipped"], "did not start, since the solver skips such instances")
    yield from overruns(runs)
    stopped = runs["answered"] & (runs["stopped_by"] == "clock") & ~runs["overran"]
    yield from _about_runs(runs, stopped, "ended at the time limit, and may give another value next time")
    unguaranteed = pd.Series(floats(runs["guaranteed"]) == 0, runs.index)
    yield from _about_runs(runs, unguaranteed, "left out a step that the guarantee needs")


def about_times(runs: pd.DataFrame) -> Iterator[str]:
    untimed = runs["answered"] & runs["log_seconds"].isna()
    yield from overruns(runs)
    yield from _about_runs(runs, untimed, "came without a time")
    elsewhere = runs["timed_elsewhere"] & runs["answered"] & ~untimed
    yield from _about_runs(runs, elsewhere, "came with times measured elsewhere, which may not be comparable")


def about_progress(data: Data) -> Iterator[str]:
    runs = data.sample
    silent = pd.Series(data.trajectories.silent, runs.index)
    yield from about_times(runs)
    yield from _about_runs(
        runs, silent, "used up the time limit without reporting, and may have had the answer sooner"
    )
    yield from dropped_reports(runs)


def about_fits(growth: pd.DataFrame) -> Iterator[str]:
    yield "An exponent is a fit over the sizes tried. It neither proves nor refutes a bound."
    if growth.dropna(subset="exponent")["min_seeds"].min() < ENOUGH_SEEDS:
        yield f"Some sizes have fewer than {ENOUGH_SEEDS} instances, so their intervals are too narrow."
