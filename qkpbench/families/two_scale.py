"""Light and heavy items, with unit pair profits. Each preset leads Taylor's algorithm into one branch."""

import math
from typing import Literal

import numpy as np
from pydantic import Field

from qkpbench.families.base import CapacityParams, Generated, random_pairs, random_subset
from qkpbench.instance import Instance

FAR_APART = 16  # times n, up to a power of two: this puts the weight 1 in the light bucket
TIGHT = 3  # the capacity of `branch_5_2`, in heavy items


class Params(CapacityParams):
    preset: Literal["branch_2", "branch_4", "branch_5_1", "branch_5_2"] = Field(
        "branch_5_2", description="sets the weights, where the pairs lie, and the capacity"
    )
    density: float = Field(0.3, ge=0, le=1, description="chance that a possible pair has a profit")
    heavy_fraction: float = Field(0.1, gt=0, lt=1, description="share of the items that are heavy")
    light_weight: int | None = Field(None, ge=1, le=2**40, description="default: the preset's")
    heavy_weight: int | None = Field(None, ge=1, le=2**40, description="default: the preset's")

    def expected_size(self) -> tuple[int, float]:
        heavy = max(1, round(self.heavy_fraction * self.n))
        light = self.n - heavy
        return self.n, self.density * (math.comb(light, 2) if self.preset == "branch_2" else light * heavy)


def build(params: Params, rng: np.random.Generator) -> Generated:
    n = params.n
    far_apart = params.preset in ("branch_2", "branch_4")
    light_weight = params.light_weight or (1 if far_apart else 2)
    weight_ratio = FAR_APART * 2 ** (n - 1).bit_length() if far_apart else 4
    heavy_weight = params.heavy_weight or light_weight * weight_ratio
    heavy, light = np.split(rng.permutation(n), [max(1, round(params.heavy_fraction * n))])
    weights = np.full(n, light_weight)
    weights[heavy] = heavy_weight
    if params.preset == "branch_2":
        first, second = (light[ends] for ends in random_pairs(len(light), params.density, rng))
    else:
        rows, columns = np.divmod(random_subset(len(light) * len(heavy), params.density, rng), len(heavy))
        first, second = light[rows], heavy[columns]
    loose = max(int(weights.sum()) // 2, 4 * heavy_weight)
    capacity = params.capacity_for(weights, TIGHT * heavy_weight if params.preset == "branch_5_2" else loose)
    return Generated(Instance.from_pairs(weights, first, second, np.ones(len(first), int), capacity))
