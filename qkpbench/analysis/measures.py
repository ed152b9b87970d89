"""What is measured of each run. by_instance.py joins a solver's repeats, and means.py the instances.

The rule for failures lives here: a failed run is the empty set, with the gap 100%, an infinite ratio, an
infinite time and no hit. Only a skipped run has no figures. So no table or plot needs a rule of its own.
"""

import numpy as np
import pandas as pd

from qkpbench.core.arithmetic import Array
from qkpbench.core.status import ANSWERED

SHIFT_SECONDS = 0.01
# The kinds of run that are counted beside a figure.
COUNTED_KINDS = ["skipped", "failed", "infinite", "dropped"]


def floats(column: pd.Series) -> Array:
    """The column as floats, with NaN for its gaps."""
    return column.to_numpy(float, na_value=np.nan)


def annotate(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the columns that the statistics read."""
    answered = runs["status"].isin(ANSWERED)
    skipped = (runs["status"] == "skipped") & ~_is_selective_skip(runs)
    failed = ~answered & ~skipped

    def measured(name: str, if_failed: float) -> pd.Series:
        return pd.Series(floats(runs[name]), runs.index).where(answered).mask(failed, if_failed)

    lower, upper = measured("ratio_lower", np.inf), measured("ratio_upper", np.inf)
    empty = np.isinf(lower)
    guaranteed = measured("guaranteed", 0).where(_solver_has(runs, "guaranteed"))
    added = {
        "runs": 1,
        "answered": answered,
        "skipped": skipped,
        "failed": failed,
        "empty": empty,  # it failed, or its set is worth nothing though another is
        "infinite": empty & answered,
        "dropped": floats(runs["dropped_reports"]) > 0,
        "timed_elsewhere": floats(runs["timed_elsewhere"]) == 1,
        "theory_exponent": floats(runs["theory_exponent"]),
        "ratio_lower": lower,
        "ratio_upper": upper,
        "gap_percent": 100 * (1 - 1 / lower),
        "at_best": (lower == 1).astype(float).mask(skipped),
        "success": measured("samples_hit", 0) / measured("samples", 1),
        "share_feasible": measured("samples_feasible", 0) / measured("samples", 1),
        "log_ratio_lower": np.log(lower),
        "log_ratio_upper": np.log(upper),
        "log_ratio_answered": np.log(lower).mask(empty),
        "log_factor": np.log(measured("proved_factor", np.nan)),
        **_times(runs, skipped, empty),
        "graph": runs["structure"],  # so that all orders of its items count once
        "is_guaranteed": guaranteed,
        "is_proved": floats(runs["proved"]),
        "log_n": np.log(np.maximum(floats(runs["n"]), 1)),
    }
    kept = runs.drop(columns=list(added), errors="ignore")
    return pd.concat([kept, pd.DataFrame(added, index=runs.index)], axis=1).copy()


def _is_selective_skip(runs: pd.DataFrame) -> pd.Series:
    """Whether a user's function raised `Skip`, though it took other runs of the same series and n.

    It could drop its bad seeds or instances that way. A skip that the solver had no say in has no time.
    """
    is_skip = runs["status"] == "skipped"
    took_others = (~is_skip).groupby([runs["solver"], runs["series"], runs["n"]]).transform("any")
    return is_skip & took_others & (runs["method"] == "function") & runs["seconds"].notna()


def _solver_has(runs: pd.DataFrame, column: str) -> pd.Series:
    """For each run, whether any run of its solver has a value in this column."""
    return runs[column].notna().groupby(runs["solver"]).transform("any").astype(bool)


def _times(runs: pd.DataFrame, skipped: pd.Series, empty: pd.Series) -> dict[str, pd.Series]:
    """An empty run never reached a result, so its time is infinite, however soon it ended."""
    seconds, to_best, samples = (
        pd.Series(floats(runs[name]), runs.index).mask(skipped)
        for name in ("seconds", "seconds_to_best", "samples")
    )
    endless = empty & _solver_has(runs, "seconds")
    counted = seconds.mask(endless, np.inf)
    # Samples that do not fit are ordinary misses, so the time to solution charges them what they took.
    has_missed = (samples > 1) | ((runs["status"] == "invalid") & runs["weight"].notna())
    sampling = seconds.where(has_missed, counted)
    return {
        "counted_seconds": counted,
        "counted_seconds_to_best": to_best.mask(endless, np.inf),
        "log_seconds": np.log(counted.clip(lower=1e-9)),
        "log_shifted": np.log(counted + SHIFT_SECONDS),
        "sampling_seconds": sampling,
        "timed_samples": samples.clip(lower=1).where(sampling.notna()),
    }
