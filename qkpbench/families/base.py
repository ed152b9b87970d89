"""What a family module provides, and the parts that families share."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from qkpbench.core.arithmetic import Array, Number
from qkpbench.core.params import BaseParams
from qkpbench.instance import MAX_ITEMS, Instance, check_size


@dataclass(frozen=True)
class Generated:
    """An instance, with what its family knows about it. That goes to the analysis, never to a solver."""

    instance: Instance
    planted: Array | None = None  # a set that fits
    optimum: Number | None = None  # only where the construction proves it


class Family(Protocol):
    """A module. The first line of its docstring is its summary in `qkpbench list`."""

    Params: type[BaseParams]

    def build(self, params: Any, rng: np.random.Generator) -> Generated: ...


class SizedParams(BaseParams):
    n: int = Field(100, ge=1, le=MAX_ITEMS, description="number of items")

    def expected_size(self) -> tuple[int, float]:
        """Return the numbers of items and pairs that `build` will make, to refuse too many beforehand."""
        return self.n, getattr(self, "density", 0) * math.comb(self.n, 2)


class CapacityParams(SizedParams):
    """For families that take any capacity. The capacity does not change a seed's weights and profits."""

    capacity: int | float | None = Field(
        None, ge=0, description="the capacity; default: the family's own rule"
    )
    capacity_fraction: float | None = Field(
        None, ge=0, description="the capacity as a share of the total weight"
    )

    @model_validator(mode="after")
    def _one_capacity(self) -> Self:
        if self.capacity is not None and self.capacity_fraction is not None:
            raise ValueError("give capacity or capacity_fraction, not both")
        return self

    def capacity_for(self, weights: Array, default: Number) -> Number:
        if self.capacity_fraction is not None:
            return share_of(weights, self.capacity_fraction)
        return default if self.capacity is None else self.capacity


def share_of(weights: Array, fraction: float) -> Number:
    """Return `fraction` of the total weight, rounded down for integer weights. 0.29 of 100 is 29."""
    if weights.dtype.kind == "f":
        return fraction * math.fsum(weights)
    return math.floor(Fraction(repr(fraction)) * int(weights.sum()))


def random_pairs(n: int, density: float, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw each pair i < j with probability `density`, in O(n + m). Returns the i and the j."""
    total = n * (n - 1) // 2
    check_size(n, total * density)
    ranks = random_subset(total, density, rng)
    starts = np.arange(n, dtype=np.int64) * (np.arange(n) - 1) // 2
    second = np.searchsorted(starts, ranks, side="right") - 1
    return ranks - starts[second], second


def random_subset(total: int, density: float, rng: np.random.Generator) -> Array:
    """Draw each of 0..total-1 with probability `density`, by drawing the gaps. The result is sorted."""
    chunks, last = [np.empty(0, np.int64)], -1
    while density > 0 and last < total - 1:
        gaps = rng.geometric(density, size=int((total - last) * density * 1.01) + 16)
        chunks.append(last + np.cumsum(np.minimum(gaps, total + 1)))
        last = int(chunks[-1][-1])
    ranks = np.concatenate(chunks)
    return ranks[ranks < total]
