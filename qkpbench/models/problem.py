"""The arrays that a model is built from."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from qkpbench.core.arithmetic import Array, Number

PROFIT_BITS = 7  # solvers' tolerances suit a largest profit just below 2^PROFIT_BITS


@dataclass(frozen=True)
class Problem:
    """Whole weights and capacity, own profits, and the symmetric matrix of pair profits."""

    weights: Array
    capacity: int
    profits: Array
    pairs: sparse.csr_array

    @property
    def n(self) -> int:
        return len(self.weights)

    @property
    def largest_profit(self) -> Number:
        return max(self.profits.max(initial=0), self.pairs.data.max(initial=0)).item()

    @property
    def best_shift(self) -> int:
        """The power of two that gives the profits the size that solvers handle best."""
        return PROFIT_BITS - math.frexp(self.largest_profit)[1]

    def row(self, item: int) -> tuple[Array, Array]:
        """The item's partners, and its pair profits with them."""
        span = slice(self.pairs.indptr[item], self.pairs.indptr[item + 1])
        return self.pairs.indices[span], self.pairs.data[span]

    def upper_pairs(self) -> list[tuple[int, int, Number]]:
        upper = sparse.triu(self.pairs, format="coo")
        return list(zip(upper.row.tolist(), upper.col.tolist(), upper.data.tolist(), strict=True))

    def attainable(self) -> Problem:
        """Drop the profits of items and pairs that do not fit. Then the optimum is at least every profit.

        If there are none, this returns the problem itself.
        """
        weights, pairs = self.weights, self.pairs
        if 2 * int(weights.max(initial=0)) <= self.capacity:
            return self
        rooms = self.capacity - weights
        fits = weights[pairs.indices] <= np.repeat(rooms, np.diff(pairs.indptr))
        if fits.all() and not self.profits[rooms < 0].any():
            return self
        pairs = pairs.copy()
        pairs.data[~fits] = 0
        pairs.eliminate_zeros()
        return replace(self, profits=np.where(rooms >= 0, self.profits, 0), pairs=pairs)

    def scaled(self, shift: int, smallest: float = 0.0) -> Problem:
        """Multiply the profits by 2^shift, as floats, and raise positive ones to at least `smallest`."""
        pairs = self.pairs.astype(float)
        pairs.data = np.maximum(np.ldexp(pairs.data, shift), smallest)
        profits = np.ldexp(self.profits.astype(float), shift)
        profits = np.where(self.profits > 0, np.maximum(profits, smallest), 0.0)
        return replace(self, profits=profits, pairs=pairs)
