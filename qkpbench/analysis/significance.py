"""Wilcoxon's signed-rank test, Friedman's test and Holm's correction.

scipy.stats has the first two, but takes longer to import than a small study's tables take to write.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
import scipy  # it loads `special` on first use

from qkpbench.analysis.measures import floats
from qkpbench.core.arithmetic import Array
from qkpbench.core.words import counted

LEVEL = 0.05
TIE = 1e-12
MOST_EXACT = 50  # with more differences, Wilcoxon's test is asymptotic
FEWEST_FOR_FRIEDMAN = 10  # instances that are not ties; with fewer, its chi-squared approximation is poor


def signed_rank_p(differences: Array) -> float:
    """The two-sided p-value. Ties between the two solvers are dropped, as Wilcoxon did."""
    if not len(differences):
        return math.nan
    unequal = differences[abs(differences) > TIE].round(12)
    if not len(unequal):
        return 1.0
    if len(unequal) > MOST_EXACT:
        return _asymptotic_p(unequal)
    # Tied ranks may be halves, which the usual tables do not allow for. Doubled, all are whole.
    doubled = np.rint(2 * _ranks_by_size(unequal)).astype(int)
    smaller = min(doubled[unequal > 0].sum(), doubled[unequal < 0].sum())
    return min(1.0, 2 * float(_chances_of_sums(tuple(sorted(doubled)))[: smaller + 1].sum()))


def _asymptotic_p(differences: Array) -> float:
    """The sum of the positive differences' ranks is nearly normal."""
    count, ranks = len(differences), _ranks_by_size(differences)
    mean = count * (count + 1) / 4
    variance = (count * (count + 1) * (2 * count + 1) - _tie_term(ranks) / 2) / 24
    z = (ranks[differences > 0].sum() - mean) / math.sqrt(variance)
    return 2 * float(scipy.special.ndtr(-abs(z)))


def signed_rank_effect(differences: Array) -> float:
    """The direction of the test: the rank-biserial correlation, from 1 if all differences are negative to -1.

    It may disagree with the count of wins, since large differences weigh more.
    """
    if not len(differences):
        return math.nan
    unequal = differences[abs(differences) > TIE].round(12)
    if not len(unequal):
        return 0.0
    ranks = _ranks_by_size(unequal)
    return float((ranks[unequal < 0].sum() - ranks[unequal > 0].sum()) / ranks.sum())


def _ranks_by_size(differences: Array) -> Array:
    """Equal sizes share the mean of their ranks."""
    return pd.Series(abs(differences)).rank().to_numpy()


@lru_cache(maxsize=256)
def _chances_of_sums(ranks: tuple[int, ...]) -> Array:
    """The chance of each sum, when a coin decides for each rank whether it counts."""
    chances = np.zeros(sum(ranks) + 1)
    chances[0] = 1
    for rank in ranks:
        chances[rank:] = chances[rank:] + chances[:-rank]
        chances /= 2
    return chances


def friedman_p(ranks: pd.DataFrame) -> float:
    """`ranks` has a row for each instance. The test needs three solvers, and enough instances."""
    instances, solvers = ranks.shape
    informative = int((ranks.max(axis=1) > ranks.min(axis=1)).sum())
    if solvers < 3 or 0 < informative < FEWEST_FOR_FRIEDMAN:
        return math.nan
    if not informative:
        return 1.0
    squares = (ranks.sum() ** 2).sum()
    statistic = 12 / (instances * solvers * (solvers + 1)) * squares - 3 * instances * (solvers + 1)
    tied_share = sum(map(_tie_term, ranks.to_numpy())) / (instances * (solvers**3 - solvers))
    return float(scipy.special.chdtrc(solvers - 1, statistic / (1 - tied_share)))


def _tie_term(ranks: Array) -> int:
    """The sum of t³ − t over each set of t equal ranks. Ties lower the variance of a rank sum by this."""
    sizes = np.unique(ranks, return_counts=True)[1]
    return int((sizes**3 - sizes).sum())


def holm(p_values: Sequence[float]) -> Array:
    p = np.asarray(p_values, dtype=float)
    order = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    adjusted = np.full(len(p), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p[order] * np.arange(len(order), 0, -1)))
    return adjusted


def verdicts(tests: pd.DataFrame) -> pd.Series:
    """For each test, whether its solver is significantly `better` or `worse`. Otherwise it is empty."""
    directions = np.where(floats(tests["effect"]) > 0, "better", "worse")
    return pd.Series(np.where(floats(tests["p_holm"]) < LEVEL, directions, ""), tests.index)


def powerless(tests: int, graphs: int) -> str:
    """Say so if even a win on every instance would not be significant after Holm's correction."""
    smallest = min(1.0, tests * 2.0 ** (1 - graphs))
    if smallest < LEVEL:
        return ""
    among = f"{tests} tests" if tests > 1 else "one test"
    return f"with {among} on {counted(graphs, 'instance')}, no p can be below {smallest:.3g}"
