"""The 96 Dispersion graphs of Hochbaum et al., regenerated exactly; 300 to 2,000 items.

The seed plays no part. There are no own profits, and pair profits are real but for the kind `ran`.
"""

from functools import cache, lru_cache
from itertools import product
from typing import Literal, Self, get_args

import numpy as np
from pydantic import Field, model_validator

from qkpbench.core.arithmetic import Array
from qkpbench.families.base import CapacityParams, Generated
from qkpbench.families.published import STREAM_SEED, GraphStream, check_published, under_capacity
from qkpbench.instance import Instance

Kind = Literal["geo", "wgeo", "expo", "ran"]

SEEDED = False
SIZES = (300, 500, 1000, 2000)
DENSITIES = (0.05, 0.1, 0.25, 0.5, 0.75, 1.0)
GRAPHS: tuple[tuple[Kind, float], ...] = tuple(product(get_args(Kind), DENSITIES))  # for each size


class Params(CapacityParams):
    n: int = Field(300, description="number of items: 300, 500, 1000 or 2000")
    kind: Kind = Field(
        "geo", description="pair profits: distances, weighted distances, exponential or uniform"
    )
    density: float = Field(0.05, description="share of pairs with a profit: 0.05, 0.1, 0.25, 0.5, 0.75 or 1")

    @model_validator(mode="after")
    def _published(self) -> Self:
        check_published("n =", self.n, SIZES)
        check_published("density", self.density, DENSITIES)
        return self


def build(params: Params, rng: np.random.Generator) -> Generated:
    return under_capacity(_graph(params.n, params.kind, params.density), params)


@lru_cache(maxsize=1)
def _graph(n: int, kind: Kind, density: float) -> Instance:
    weights, stream = _weights_and_stream(n)
    *drawn, chances = _draw(n, kind, stream.at((kind, density)))
    first, second = np.nonzero(np.triu(chances < density, 1))
    profits = np.round(_pair_profits(kind, drawn, first, second), 6)
    name = f"dispersion_{kind}_{n}_{round(100 * density)}"
    return Instance.from_pairs(weights, first, second, profits, 0, name=name)


@cache
def _weights_and_stream(n: int) -> tuple[Array, GraphStream[tuple[Kind, float]]]:
    random = np.random.RandomState(STREAM_SEED)
    weights = random.randint(1, 101, n)
    return weights, GraphStream(GRAPHS, random, lambda graph, random: _draw(n, graph[0], random))


def _draw(n: int, kind: Kind, random: np.random.RandomState) -> list[Array]:
    """All random numbers of one graph. The last array decides which pairs are kept."""
    drawn: list[Array]
    if kind == "expo":
        drawn = [random.exponential(50, (n, n))]
    elif kind == "ran":
        drawn = [random.randint(1, 101, (n, n))]
    else:
        drawn = [random.rand(n, 2) * 100, random.uniform(5, 10, n) if kind == "wgeo" else np.ones(n)]
    return [*drawn, random.rand(n, n)]


def _pair_profits(kind: Kind, drawn: list[Array], first: Array, second: Array) -> Array:
    if kind in ("expo", "ran"):
        both = drawn[0][first, second] + drawn[0][second, first]
        return both / 2 if kind == "expo" else both // 2
    (x, y), factors = drawn[0].T, drawn[1]
    distances = np.sqrt((x[first] - x[second]) ** 2 + (y[first] - y[second]) ** 2)
    return distances * (factors[first] * factors[second])
