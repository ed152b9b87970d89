"""Fit the exponent of a power law, with an interval."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy  # it loads `special` on first use

from qkpbench.core.arithmetic import Array

STATISTICS: dict[str, Callable[..., Any]] = {"mean": np.mean, "worst": np.max}
MIN_INSTANCES = 3  # of each size, for an interval
NO_SPREAD = 1e-12
RESAMPLES = 2000


class Fit(NamedTuple):
    exponent: float
    ci_low: float
    ci_high: float
    scatter_margin: float  # half the width of a 95% interval from the scatter of the sizes about the line


def fit_exponent(log_n: Array, samples: Sequence[Array], statistic: str, rng: np.random.Generator) -> Fit:
    """Least squares through one point for each size, with a 95% interval over its instances.

    Too few instances give no interval, and nor do instances that all agree.
    """
    weights = slope_weights(log_n)
    points = np.array([STATISTICS[statistic](sample) for sample in samples])
    exponent = float(weights @ points)
    residuals = points - points.mean() - exponent * (log_n - log_n.mean())
    freedom = len(points) - 2
    scatter = _t_margin(residuals @ residuals / freedom * (weights @ weights), freedom)
    low = high = math.nan
    if min(map(len, samples)) >= MIN_INSTANCES:
        if statistic == "mean":
            margin = _welch_margin(weights, samples)
            low, high = exponent - margin, exponent + margin
        else:
            draws = [rng.choice(sample, (RESAMPLES, len(sample))).max(axis=1) for sample in samples]
            low, high = np.quantile(weights @ np.array(draws), [0.025, 0.975])
    if math.isnan(low) or high - low < NO_SPREAD:
        return Fit(exponent, math.nan, math.nan, scatter)
    return Fit(exponent, min(float(low), exponent), max(float(high), exponent), scatter)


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
