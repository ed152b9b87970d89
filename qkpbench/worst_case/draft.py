"""A small instance in dense arrays, which the search and the shrinking edit."""

from __future__ import annotations

import struct
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qkpbench.core.arithmetic import Array, Units
from qkpbench.core.kernel import kernel
from qkpbench.instance import Instance

_HEAD = struct.Struct("qq")
_ONE = Fraction(1)


@dataclass
class Draft:
    """An editable instance. `profits` is symmetric, with the own profits on its diagonal.

    `best` and `answer` are masks of the best known set and of the solver's set. An edited copy keeps those of
    its original, as a first guess, until it is solved itself.
    """

    weights: Array
    profits: Array
    capacity: int
    best: Array
    answer: Array

    @classmethod
    def of(cls, weights: Array, profits: Array, capacity: int) -> Draft:
        return cls(weights, profits, capacity, np.zeros(len(weights), bool), np.zeros(len(weights), bool))

    @classmethod
    def from_instance(cls, instance: Instance) -> Draft:
        """The instance must have whole numbers. A capacity above the total weight is lowered to that."""
        profits = instance.to_matrix(convention="symmetric").toarray()
        return cls.of(instance.weights.copy(), profits, int(min(instance.capacity, instance.weights.sum())))

    @property
    def n(self) -> int:
        return len(self.weights)

    def copy(self) -> Draft:
        return Draft(
            self.weights.copy(), self.profits.copy(), self.capacity, self.best.copy(), self.answer.copy()
        )

    def take(self, items: ArrayLike) -> Draft:
        """Return a draft of these items, in this order. An item that is listed twice is copied."""
        rows = np.asarray(items)
        profits = self.profits.take(rows, 0).take(rows, 1)
        return Draft(self.weights[rows], profits, self.capacity, self.best[rows], self.answer[rows])

    def set_profit(self, first: int, second: int, profit: int) -> None:
        self.profits[first, second] = self.profits[second, first] = profit

    def to_bytes(self) -> bytes:
        """Pack all numbers of the instance, without the two sets."""
        return _HEAD.pack(self.n, self.capacity) + self.weights.tobytes() + self.profits.tobytes()

    @classmethod
    def from_bytes(cls, data: bytes) -> Draft:
        n, capacity = _HEAD.unpack_from(data)
        numbers = np.frombuffer(bytearray(data), np.int64, offset=_HEAD.size)
        return cls.of(numbers[:n], numbers[n:].reshape(n, n), capacity)

    def to_instance(self) -> Instance:
        # SciPy's constructor would take longer than a quick solver does.
        pairs = sparse.csr_array.__new__(sparse.csr_array)
        vars(pairs).update(vars(_no_pairs(self.n)))
        own, pairs.indptr, pairs.indices, pairs.data = _compress(self.profits)
        instance = Instance.unchecked(self.weights.copy(), own, pairs, self.capacity)
        # Whole weights are their own units, and a draft's capacity is at most their total.
        vars(instance)["units"] = Units(instance.weights, self.capacity, _ONE)
        return instance


@cache
def _no_pairs(n: int) -> sparse.csr_array:
    return sparse.csr_array((n, n), dtype=np.int64)


@kernel
def _compress(profits: Array) -> tuple[Array, Array, Array, Array]:
    """Return the diagonal, and the rest of the matrix as the three arrays of CSR."""
    n, count = len(profits), 0
    own, indptr = np.empty(n, np.int64), np.empty(n + 1, np.int32)
    indices, data = np.empty(n * n, np.int32), np.empty(n * n, np.int64)
    for item in range(n):
        own[item], indptr[item] = profits[item, item], count
        for other in range(n):
            if profits[item, other] and other != item:
                indices[count], data[count] = other, profits[item, other]
                count += 1
    indptr[n] = count
    return own, indptr, indices[:count], data[:count]
