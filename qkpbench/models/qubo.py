"""The QKP as a quadratic unconstrained binary optimisation problem (QUBO). It is dense by nature.

The energy of items x and slack s is `penalty * (weight(x) + s - capacity)^2 - value(x)`. The slack is a sum
of bits that reaches every whole number from 0 to the capacity, so each set that fits has the energy -value.
"""

import math
from numbers import Real
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbench.core.arithmetic import EXACT_IN_FLOAT, Array
from qkpbench.core.errors import InputError
from qkpbench.models.problem import Problem

MAX_VARIABLES = 6_500  # a matrix of 340 MB
REAL_PRECISION = 1e-6  # the rounding of an energy, relative to the optimum, that real numbers may cost


class Qubo(NamedTuple):
    matrix: Array  # upper triangular, over the items and then the slack bits
    offset: float  # the energy's constant term
    penalty: float


def check_penalty(penalty: float | None) -> None:
    if penalty is not None and not (isinstance(penalty, Real) and 0 < penalty < 1e200):
        raise InputError(f"the penalty must be a finite number above 0, got {penalty!r}")


def qubo(problem: Problem, penalty: float | None = None) -> Qubo:
    check_penalty(penalty)
    weights, capacity = _reduced_weights(problem)
    sizes = np.array([*weights, *_slack_sizes(capacity)], dtype=float)
    if len(sizes) > MAX_VARIABLES:
        raise InputError(
            f"the QUBO would be too large: it couples all of its {len(sizes):,} variables, "
            f"and the limit is {MAX_VARIABLES:,}"
        )
    problem = problem.attainable()
    penalty = _sufficient_penalty(problem) if penalty is None else float(penalty)
    _check_precision(problem, penalty, penalty * (math.fsum(sizes) ** 2 + capacity**2))
    matrix = np.triu(np.outer(2 * penalty * sizes, sizes))
    np.fill_diagonal(matrix, penalty * (sizes * (sizes - 2 * capacity)))
    upper, items = sparse.triu(problem.pairs, format="coo"), np.arange(problem.n)
    matrix[upper.row, upper.col] -= upper.data
    matrix[items, items] -= problem.profits
    return Qubo(matrix, penalty * capacity**2, penalty)


def _reduced_weights(problem: Problem) -> tuple[Array, int]:
    """Smaller weights and capacity under which the same sets fit."""
    fits = problem.weights <= problem.capacity
    if problem.weights[fits].sum() <= problem.capacity:
        return (~fits).astype(np.int64), 0
    divisor = int(np.gcd.reduce(problem.weights[fits]))
    capacity = problem.capacity // divisor
    return np.where(fits, problem.weights // divisor, capacity + 1), capacity


def _slack_sizes(capacity: int) -> list[int]:
    """1, 2, 4, and so on, with the last cut down so that they add up to the capacity."""
    return [min(2**bit, capacity - (2**bit - 1)) for bit in range(capacity.bit_length())]


def _sufficient_penalty(problem: Problem) -> float:
    """A number above D, the most that an item with weight adds to any set.

    A set that is e units too heavy fits once at most e such items are taken out, so it is worth at most
    optimum + e D. It pays at least penalty * e^2, which is more than e D, so its energy is above -optimum.
    """
    gains = problem.profits + problem.pairs.sum(axis=1)
    most = float(gains[problem.weights > 0].max(initial=0))
    if problem.profits.dtype.kind == "i":
        return most + 1
    # A margin of 1 to 2%, in few bits, so that the penalty times a whole number is exact.
    fraction, exponent = math.frexp(most or problem.largest_profit or 1.0)
    return math.ldexp(math.ceil(fraction * 256) + 2, exponent - 8)


def _check_precision(problem: Problem, penalty: float, penalty_terms: float) -> None:
    """Refuse a QUBO whose energies would be rounded. `reach` bounds every partial sum of an energy."""
    reach = penalty_terms + float(problem.profits.sum()) + float(problem.pairs.sum()) / 2
    whole = problem.profits.dtype.kind == "i" and penalty.is_integer()
    if reach >= EXACT_IN_FLOAT * (1 if whole else REAL_PRECISION * (problem.largest_profit or penalty)):
        loss = "differences of 1" if whole else "a millionth of the optimum"
        raise InputError(
            f"the QUBO would be too inexact: its terms add up to {reach:.1e}, where floating point loses "
            f"{loss}; round the weights or the profits to fewer digits"
        )
