"""Defeats case 5.2 of Taylor's algorithm alone: the optimum is one star, which its oracle passes over."""

import math
from typing import NamedTuple

import numpy as np

from qkpbench.families.base import Generated, SizedParams
from qkpbench.instance import Instance

# Any other ratio would leave the pairs to the branch `star`. The last has more items than an instance may.
WEIGHT_RATIOS = [2**power for power in range(1, 15)]


class Sizes(NamedTuple):
    """How many items each part has. The first three parts are light, and the others heavy."""

    leaves: int
    hubs: int
    light_pads: int
    centre: int
    partners: int  # of the hubs
    heavy_pads: int


def sizes_at(d: int) -> Sizes:
    return Sizes(d, 2 * d, math.ceil((4 * d) ** (5 / 3)), 1, 4 * d, math.ceil(d ** (13 / 7)))


class Params(SizedParams):
    def weight_ratio(self) -> int:
        """Return the d whose instance is nearest to n in size."""
        return min(WEIGHT_RATIOS, key=lambda d: abs(sum(sizes_at(d)) - self.n))

    def expected_size(self) -> tuple[int, float]:
        sizes = sizes_at(self.weight_ratio())
        return sum(sizes), sizes.leaves + sizes.partners + sizes.light_pads


def build(params: Params, rng: np.random.Generator) -> Generated:
    d = params.weight_ratio()
    sizes = sizes_at(d)
    labels = rng.permutation(sum(sizes))
    leaves, hubs, light_pads, centre, partners, heavy_pads = np.split(labels, np.cumsum(sizes[:-1]))
    light_ends = np.concatenate([leaves, hubs, hubs, light_pads])
    heavy_ends = np.concatenate([centre.repeat(d), partners, np.resize(heavy_pads, len(light_pads))])
    weights = np.full(len(labels), 2 * d)
    weights[light_ends] = 2
    instance = Instance.from_pairs(weights, light_ends, heavy_ends, np.ones(len(light_ends), int), 4 * d)
    return Generated(instance, planted=np.concatenate([centre, leaves]), optimum=d)
