"""What is measured of each run. by_instance.py joins a solver's repeats, and means.py the instances."""

import numpy as np
import pandas as pd

from qkpbench.core.arithmetic import Array
from qkpbench.core.status import ANSWERED

SHIFT_SECONDS = 0.01
# The kinds of run that are counted beside a figure. `starved` concerns only figures on time.
OMISSIONS = ["skipped", "failed", "infinite", "overran", "dropped", "starved"]
# A run was starved if its CPU time is below this share of its wall time, and by at least these seconds.
STARVED_SHARE, STARVED_SECONDS = 2 / 3, 0.05
# Even an idle machine pauses now and then. A wait does not count if it is both this brief and this rare.
BRIEF_SECONDS, RARE_SHARE = 0.25, 0.1


def floats(column: pd.Series) -> Array:
    """The column as floats, with NaN for its gaps."""
    return column.to_numpy(float, na_value=np.nan)


def annotate(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that the statistics read. A logarithm is missing where a run gave no finite figure."""
    answered = runs["status"].isin(ANSWERED)
    lower, upper, seconds = (
        pd.Series(floats(runs[name]), runs.index).where(answered)
        for name in ("ratio_lower", "ratio_upper", "seconds")
    )
    infinite = np.isinf(lower) | np.isinf(upper)
    added = {
        "runs": 1,
        "answered": answered,
        "skipped": runs["status"] == "skipped",
        "failed": ~answered & (runs["status"] != "skipped"),
        "infinite": infinite,
        "overran": floats(runs["overran"]) == 1,
        "timed_elsewhere": floats(runs["timed_elsewhere"]) == 1,
        "theory_exponent": floats(runs["theory_exponent"]),
        "ratio_lower": lower,
        "ratio_upper": upper,
        "gap_percent": 100 * (1 - 1 / lower),
        "log_ratio_lower": np.log(lower).where(~infinite),
        "log_ratio_upper": np.log(upper).where(~infinite),
        "log_seconds": np.log(seconds.clip(lower=1e-9)),
        "log_shifted": np.log(seconds + SHIFT_SECONDS),
        "dropped": floats(runs["dropped_reports"]) > 0,
        "starved": _starved(runs),
        "graph": runs["structure"],  # so that all orders of its items count once
        **_with_failures(runs, lower, answered),
        **_sampling(runs),
        "is_proved": floats(runs["proved"]),
        "log_n": np.log(np.maximum(floats(runs["n"]), 1)),
    }
    kept = runs.drop(columns=list(added), errors="ignore")
    return pd.concat([kept, pd.DataFrame(added, index=runs.index)], axis=1).copy()


def _starved(runs: pd.DataFrame) -> pd.Series:
    wall, cpu = floats(runs["seconds"]), floats(runs["cpu_seconds"])
    waited = pd.Series((cpu < STARVED_SHARE * wall) & (wall - cpu >= STARVED_SECONDS), runs.index)
    share = waited.where(~np.isnan(wall - cpu)).astype(float).groupby(runs["solver"]).transform("mean")
    return waited & ((share >= RARE_SHARE) | (wall - cpu >= BRIEF_SECONDS))


def _with_failures(runs: pd.DataFrame, ratio: pd.Series, answered: pd.Series) -> dict[str, pd.Series]:
    """The one rule for failures: a failed run has the value 0 and no hit. Only a skipped run is missing.

    Ranks, tests, profiles and hit rates read these columns, so that failing never helps a solver.
    """
    ratio = ratio.where(answered, np.inf)
    hit, feasible, samples = (
        pd.Series(floats(runs[name]), runs.index) for name in ("samples_hit", "samples_feasible", "samples")
    )
    columns = {
        "ratio_with_failures": ratio,
        "gap_with_failures": 100 * (1 - 1 / ratio),
        "at_best": (ratio == 1).astype(float),
        "success": (hit / samples).where(answered, 0),
        "share_feasible": (feasible / samples).where(answered, 0),
    }
    return {name: column.where(runs["status"] != "skipped") for name, column in columns.items()}


def _sampling(runs: pd.DataFrame) -> dict[str, pd.Series]:
    """The time that a run spent, even if it failed, and the samples that it drew in that time."""
    seconds = pd.Series(floats(runs["seconds"]), runs.index).mask(runs["status"] == "skipped")
    samples = pd.Series(np.fmax(floats(runs["samples"]), 1), runs.index)
    return {"seconds_spent": seconds, "timed_samples": samples.where(seconds.notna())}
