"""Fit the exponent of a power law, with an interval."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy  # it loads `special` on first use

from qkpbench.core.arithmetic import Array

MIN_INSTANCES = 3  # of each size, for an interval
NO_SPREAD = 1e-12


class Fit(NamedTuple):
    exponent: float
    ci_low: float
    ci_high: float
    scatter_margin: float  # half the width of a 95% interval from the scatter of the sizes about the line


def fit_mean(log_n: Array, samples: Sequence[Array]) -> Fit:
    """Least squares through the mean of each size, with a 95% interval over its instances.

    Too few instances give no interval, and nor do instances that all agree.
    """
    weights = slope_weights(log_n)
    points = np.array([sample.mean() for sample in samples])
    exponent = float(weights @ points)
    residuals = points - points.mean() - exponent * (log_n - log_n.mean())
    freedom = len(points) - 2
    scatter = _t_margin(residuals @ residuals / freedom * (weights @ weights), freedom)
    margin = _welch_margin(weights, samples) if min(map(len, samples)) >= MIN_INSTANCES else 0.0
    if margin < NO_SPREAD:
        return Fit(exponent, math.nan, math.nan, scatter)
    return Fit(exponent, exponent - margin, exponent + margin, scatter)


def fit_worst(log_n: Array, samples: Sequence[Array]) -> Fit:
    """Least squares through the worst of each size. A sample does not show how its maximum varies."""
    points = np.array([sample.max() for sample in samples])
    return Fit(float(slope_weights(log_n) @ points), math.nan, math.nan, math.nan)


def _welch_margin(weights: Array, samples: Sequence[Array]) -> float:
    """Half the width of Welch's interval for a weighted sum of means, each with a variance of its own."""
    sizes = np.array([len(sample) for sample in samples])
    variances = weights**2 * np.array([sample.var(ddof=1) for sample in samples]) / sizes
    if math.sqrt(variances.sum()) < NO_SPREAD:
        return 0.0
    return _t_margin(variances.sum(), variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum())


def _t_margin(variance: float, freedom: float) -> float:
    return float(scipy.special.stdtrit(freedom, 0.975)) * math.sqrt(variance)


def slope_weights(x: Array) -> Array:
    return (x - x.mean()) / ((x - x.mean()) ** 2).sum()
