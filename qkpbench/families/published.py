"""What the families that regenerate published instances share.

The stream and the capacities are those of Hochbaum, Baumann, Goldschmidt and Zhang (arXiv 2408.12183).
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Generic, TypeVar

import numpy as np

from qkpbench.families.base import CapacityParams, Generated, share_of
from qkpbench.instance import Instance

STREAM_SEED = 24
CAPACITY_FRACTIONS = (0.025, 0.05, 0.1, 0.25, 0.5, 0.75)
DEFAULT_FRACTION = 0.25
CHUNK = 2**20  # matrix entries drawn at a time

Key = TypeVar("Key")


class GraphStream(Generic[Key]):
    """Graphs that are drawn one after another from one generator.

    To reach a graph, `skip` draws and discards those before it. The generator's state at the start of each
    graph is kept, so each is skipped only once.
    """

    def __init__(
        self,
        keys: Sequence[Key],
        start: np.random.RandomState,
        skip: Callable[[Key, np.random.RandomState], object],
    ) -> None:
        self._keys, self._skip = keys, skip
        self._states: list[Any] = [start.get_state()]

    def at(self, key: Key) -> np.random.RandomState:
        """Return a generator that is about to draw the graph `key`."""
        place, random = self._keys.index(key), np.random.RandomState(STREAM_SEED)
        random.set_state(self._states[min(place, len(self._states) - 1)])
        for earlier in self._keys[len(self._states) - 1 : place]:
            self._skip(earlier, random)
            self._states.append(random.get_state())
        return random


def row_blocks(n: int) -> Iterator[tuple[int, int]]:
    """The first row and the row count of blocks that cover an n by n matrix."""
    step = max(1, CHUNK // n)
    return ((row, min(step, n - row)) for row in range(0, n, step))


def check_published(what: str, value: float, published: Sequence[float], where: str = "") -> None:
    if value not in published:
        listed = ", ".join(f"{each:g}" for each in published)
        raise ValueError(f"{what} {value:g} was not published{where}; choose from {listed}")


def under_capacity(graph: Instance, params: CapacityParams) -> Generated:
    """Give the graph the capacity that `params` ask for, by default a quarter of its weight."""
    default = share_of(graph.weights, DEFAULT_FRACTION)
    return Generated(graph.with_capacity(params.capacity_for(graph.weights, default)))


def check_published_graph(n: int, density: float, densities: Mapping[int, Sequence[float]]) -> None:
    """Raise unless this graph was published. `densities` lists the published ones for each n."""
    check_published("n =", n, list(densities))
    check_published("density", density, densities[n], f" for n = {n}")
