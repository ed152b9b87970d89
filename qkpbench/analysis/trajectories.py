"""When each run reached which value."""

import numpy as np
import pandas as pd

from qkpbench.analysis.measures import floats
from qkpbench.core.arithmetic import Array

SHORTEST = 1e-9  # seconds; logarithms need a positive time
ROUNDING = 1e-12  # relative
USED_UP = 0.9  # a run that takes this share of its time limit has used it up


class Trajectories:
    """The rows of progress.csv, each joined to its run. Arrays "for each run" follow the order of `runs`."""

    def __init__(self, runs: pd.DataFrame, rows: pd.DataFrame) -> None:
        self.runs = runs
        owners = _keys(runs).assign(run=np.arange(len(runs)))[runs["answered"].to_numpy()]
        steps = _keys(rows).assign(seconds=floats(rows["seconds"]), value=floats(rows["value"]))
        steps = steps.dropna().drop_duplicates().merge(owners, on=["digest", "solver", "seed"])
        steps = steps.sort_values(["run", "seconds", "value"])
        self.run: Array = steps["run"].to_numpy(int)
        self.seconds: Array = np.maximum(steps["seconds"].to_numpy(float), SHORTEST)
        self.value: Array = steps["value"].to_numpy(float)

    @property
    def timed(self) -> Array:
        """For each run, whether it answered at a known time."""
        return np.bincount(self.run, minlength=len(self.runs)) > 0

    @property
    def silent(self) -> Array:
        """For each run, whether it used up its time limit and reported nothing on the way.

        Such a run may have held its answer from the start, so its time to any value is unknown.
        """
        seconds, limit = floats(self.runs["seconds"]), floats(self.runs["time_limit"])
        used_up = (self.runs["stopped_by"] == "clock").to_numpy() | (seconds >= USED_UP * limit)
        return used_up & self._only_final & ~self.total_only

    @property
    def total_only(self) -> Array:
        """For each run, whether it was imported with a total time and no progress.

        Nothing says why it ended, so its time to any value is unknown too.
        """
        return self.runs["timed_elsewhere"].to_numpy() & self._only_final

    @property
    def _only_final(self) -> Array:
        first = self.time_to(np.zeros(len(self.runs)))
        return self.timed & (first >= floats(self.runs["seconds"]) * (1 - 1e-6))

    def time_to(self, targets: Array) -> Array:
        """For each run, the first time at which it held its target or more; infinite if it never did."""
        reached = self.value >= targets[self.run] * (1 - ROUNDING)
        times = np.full(len(self.runs), np.inf)
        np.minimum.at(times, self.run[reached], self.seconds[reached])
        return times

    def time_to_gap(self, percent: float) -> Array:
        """For each run, the first time at which it was within `percent` of the best known value."""
        best, own = floats(self.runs["best_known"]), floats(self.runs["value"])
        # The ratio decides who reached the best value, since it is exact where floats are not.
        best = np.where(self.runs["at_best"] == 1, own, best)
        times = self.time_to(best * (1 - percent / 100))
        if percent > 0:
            return times
        return np.where(self.runs["at_best"] == 1, times, np.inf)


def _keys(table: pd.DataFrame) -> pd.DataFrame:
    seeds = ["" if pd.isna(seed) else str(int(seed)) for seed in table["seed"].tolist()]
    keys = {"digest": table["digest"].tolist(), "solver": table["solver"].tolist(), "seed": seeds}
    return pd.DataFrame(keys, dtype=object)
