"""A worst case of Taylor's algorithm: branch 5.1 takes b decoys and loses a factor b = round(n^exponent)."""

import numpy as np
from pydantic import Field

from qkpbench.families.base import Generated, SizedParams
from qkpbench.instance import Instance


class Params(SizedParams):
    exponent: float = Field(0.4, gt=0, le=0.5, description="b = round(n^exponent); the true size exceeds n")

    def shape(self) -> tuple[int, int]:
        """Return b, the number of heavy items, and d, the weight of one in light items."""
        b = max(2, round(self.n**self.exponent))
        return b, max(2, round(self.n / b**2))

    def expected_size(self) -> tuple[int, float]:
        b, d = self.shape()
        return b * (3 + d + d * b), b * (2 * d * b + 1)


def build(params: Params, rng: np.random.Generator) -> Generated:
    b, d = params.shape()
    sizes = b, b, d * b, b * (d * b + 1)
    labels = rng.permutation(sum(sizes))
    heavy, decoys, light, leaves = np.split(labels, np.cumsum(sizes[:-1]))
    weights = np.full(len(labels), 2)
    weights[heavy] = weights[decoys] = 2 * d
    first = np.concatenate([np.repeat(heavy, d * b), np.repeat(decoys, d * b + 1)])
    second = np.concatenate([np.tile(light, b), leaves])
    instance = Instance.from_pairs(weights, first, second, np.ones(len(first), int), 4 * d * b)
    return Generated(instance, planted=np.concatenate([heavy, light]), optimum=d * b * b)
