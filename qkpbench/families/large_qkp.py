"""The 24 Large-QKP graphs of Hochbaum et al., regenerated exactly; 500 to 10,000 items.

The seed plays no part. All graphs come from one stream, so the last takes a few seconds to reach.
"""

from functools import lru_cache
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from qkpbench.families.base import CapacityParams, Generated
from qkpbench.families.published import (
    STREAM_SEED,
    GraphStream,
    check_published_graph,
    row_blocks,
    under_capacity,
)
from qkpbench.instance import Instance

SEEDED = False
DENSITIES = {
    500: (0.05, 0.1, 0.15, 0.2, 0.25, 0.5, 0.75, 1.0),
    1000: (0.05, 0.1, 0.15, 0.2, 0.25, 0.5),
    2000: (0.05, 0.1, 0.15, 0.2, 0.25),
    5000: (0.05, 0.1, 0.15, 0.2),
    10000: (0.05,),
}
GRAPHS = tuple((n, density) for n, densities in DENSITIES.items() for density in densities)


class Params(CapacityParams):
    n: int = Field(500, description="number of items: 500, 1000, 2000, 5000 or 10000")
    density: float = Field(0.05, description="share of the profits that are not zero, as published for n")

    @model_validator(mode="after")
    def _published(self) -> Self:
        check_published_graph(self.n, self.density, DENSITIES)
        return self


def build(params: Params, rng: np.random.Generator) -> Generated:
    return under_capacity(_graph(params.n, params.density), params)


@lru_cache(maxsize=1)
def _graph(n: int, density: float) -> Instance:
    random = _STREAM.at((n, density))
    profits = np.empty((n, n), dtype=np.uint8)
    for row, count in row_blocks(n):
        profits[row : row + count] = random.randint(1, 101, (count, n))
    kept = [np.flatnonzero(random.rand(count, n) < density) + row * n for row, count in row_blocks(n)]
    first, second = np.divmod(np.concatenate(kept), n)
    weights = random.randint(1, 51, n)
    own = np.zeros(n, dtype=np.int64)
    own[first[first == second]] = profits.diagonal()[first[first == second]]
    first, second = first[first < second], second[first < second]
    name = f"large_{n}_{round(100 * density)}"
    return Instance.from_pairs(weights, first, second, profits[second, first], 0, profits=own, name=name)


def _skip(graph: tuple[int, float], random: np.random.RandomState) -> None:
    """Draw the random numbers of one graph, and discard them."""
    n = graph[0]
    for _, count in row_blocks(n):
        random.randint(1, 101, (count, n))
    for _, count in row_blocks(n):
        random.rand(count, n)
    random.randint(1, 51, n)


_STREAM = GraphStream(GRAPHS, np.random.RandomState(STREAM_SEED), _skip)
