"""A worst case of the refined algorithm: it finds one of q blocks, and loses a factor of about n^(2/7)."""

import math
from typing import NamedTuple

import numpy as np

from qkpbench.families.base import Generated, SizedParams
from qkpbench.instance import Instance

SCALES = range(4, 130)  # the last has more items than an instance may


class Sizes(NamedTuple):
    """How many items each part has."""

    pads: int
    centres: int
    leaves: int
    heavy: int  # in the blocks
    light: int


def weight_ratio(q: int) -> int:
    """Return d, a power of two near √q."""
    return max(2, 2 ** round(math.log2(q) / 2))


def sizes_at(q: int) -> Sizes:
    d = weight_ratio(q)
    return Sizes(math.ceil(q**4 / d), q * q, q * q * (d * q + 1), q * q, d * q * q)


class Params(SizedParams):
    def scale(self) -> int:
        """Return the q whose instance is nearest to n in size."""
        return min(SCALES, key=lambda q: abs(sum(sizes_at(q)) - self.n))

    def expected_size(self) -> tuple[int, float]:
        q = self.scale()
        sizes = sizes_at(q)
        return sum(sizes), sizes.pads + sizes.leaves + q * sizes.light


def build(params: Params, rng: np.random.Generator) -> Generated:
    q = params.scale()
    d, sizes = weight_ratio(q), sizes_at(q)
    # The pads come first, so that they win every tie. The proof of the ratio needs that.
    others = sizes.pads + rng.permutation(sum(sizes) - sizes.pads)
    labels = np.concatenate([rng.permutation(sizes.pads), others])
    pads, centres, leaves, heavy, light = np.split(labels, np.cumsum(sizes[:-1]))
    weights = np.full(len(labels), 2 * d)
    weights[leaves] = weights[light] = 2
    partners = np.repeat(light.reshape(q, d * q), q, axis=0)  # a row for each heavy item of a block
    first = np.concatenate([pads, np.repeat(centres, d * q + 1), np.repeat(heavy, d * q)])
    second = np.concatenate([np.resize(leaves, len(pads)), leaves, partners.ravel()])
    instance = Instance.from_pairs(weights, first, second, np.ones(len(first), int), 4 * d * q * q)
    return Generated(instance, planted=np.concatenate([heavy, light]), optimum=d * q**3)
