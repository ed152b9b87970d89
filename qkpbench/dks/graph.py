"""Simple undirected graphs in CSR form, and the steps that all oracles share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qkpbench.core.arithmetic import Array
from qkpbench.core.kernel import kernel, subroutine


class Graph(NamedTuple):
    """The neighbours of vertex v are `indices[indptr[v] : indptr[v + 1]]`."""

    indptr: Array  # int64
    indices: Array  # uint32, which spares numba's test for negative indices

    @classmethod
    def from_edges(cls, n: int, first: ArrayLike, second: ArrayLike) -> Graph:
        """Build a graph from its edges, each of which is given once."""
        ends = (np.ascontiguousarray(each, dtype=np.int32) for each in (first, second))
        return cls(*_to_csr(n, *ends))

    @property
    def n(self) -> int:
        return len(self.indptr) - 1

    @property
    def vertices(self) -> Array:
        return np.arange(self.n)

    @property
    def degrees(self) -> Array:
        return self.indptr[1:] - self.indptr[:-1]

    def edges(self) -> tuple[Array, Array]:
        """The two ends of each edge, the lower one first."""
        rows = np.repeat(np.arange(self.n, dtype=np.int32), self.degrees)
        upper = rows < self.indices
        return rows[upper], self.indices[upper].astype(np.int32)

    def adjacency(self) -> sparse.csr_array:
        """A new symmetric matrix with a 1 for each edge, and with sorted indices."""
        ones, ends = np.ones(len(self.indices), np.int64), self.indices.astype(np.int32)
        matrix = sparse.csr_array((ones, ends, self.indptr.astype(np.int32)), shape=(self.n, self.n))
        matrix.sort_indices()
        return matrix

    def degrees_into(self, vertices: Array) -> Array:
        """How many neighbours each vertex has among `vertices`."""
        return _degrees_into(self.indptr, self.indices, np.array(vertices, dtype=np.int64))

    def edges_inside(self, vertices: Array) -> int:
        return int(self.degrees_into(vertices)[vertices].sum()) // 2

    def mask(self, vertices: Array) -> Array:
        inside = np.zeros(self.n, dtype=bool)
        inside[vertices] = True
        return inside

    def without(self, vertices: Array) -> Graph:
        """The graph without the edges at `vertices`. Every vertex keeps its number."""
        return Graph(*_without(self.indptr, self.indices, self.mask(vertices)))

    def induced(self, vertices: Array) -> Graph:
        """The graph among the sorted `vertices`, which are numbered anew from 0."""
        inside = self.mask(vertices)
        indptr, indices = _without(self.indptr, self.indices, ~inside)
        labels = (np.cumsum(inside) - 1).astype(np.uint32)
        return Graph(np.append(indptr[vertices], indptr[-1]), labels[indices])

    def densest(self, sets: Iterable[Array]) -> Array:
        """The first of `sets` with the most edges."""
        return max(sets, key=self.edges_inside)


def top(m: int, among: Array, scores: Array) -> Array:
    """Return the m of `among` with the highest scores. `among` is sorted, so ties go to the lower index."""
    return among if m >= len(among) else np.sort(among[np.argsort(-scores[among], kind="stable")[:m]])


@kernel
def _to_csr(n: int, first: Array, second: Array) -> tuple[Array, Array]:
    indptr = np.zeros(n + 2, np.int64)
    for edge in range(len(first)):
        indptr[first[edge] + 2] += 1
        indptr[second[edge] + 2] += 1
    for vertex in range(n):
        indptr[vertex + 2] += indptr[vertex + 1]
    indices = np.empty(2 * len(first), np.uint32)
    for edge in range(len(first)):
        u, v = first[edge], second[edge]
        indices[indptr[u + 1]] = v
        indptr[u + 1] += 1
        indices[indptr[v + 1]] = u
        indptr[v + 1] += 1
    return indptr[:-1], indices


@kernel
def _without(indptr: Array, indices: Array, gone: Array) -> tuple[Array, Array]:
    starts, kept, count = np.zeros_like(indptr), np.empty_like(indices), 0
    for vertex in range(len(gone)):
        if not gone[vertex]:
            for other in indices[indptr[vertex] : indptr[vertex + 1]]:
                kept[count] = other
                count += not gone[other]
        starts[vertex + 1] = count
    return starts, kept[:count]


@kernel
def _degrees_into(indptr: Array, indices: Array, vertices: Array) -> Array:
    counts = np.zeros(len(indptr) - 1, np.int64)
    for vertex in vertices:
        for other in indices[indptr[vertex] : indptr[vertex + 1]]:
            counts[other] += 1
    return counts


@subroutine
def tally_neighbours(graph: Graph, vertices: Array, counts: Array, reached: Array) -> tuple[int, int]:
    """List Γ(vertices) in `reached`, and add each one's degree into `vertices` to `counts`.

    `reached` needs one place more than the graph has vertices. Returns the size of Γ(vertices), and the work.
    """
    size = work = 0
    for vertex in vertices:
        start, end = np.uint64(graph.indptr[vertex]), np.uint64(graph.indptr[vertex + 1])
        work += graph.indptr[vertex + 1] - graph.indptr[vertex]
        for place in range(start, end):
            other = graph.indices[place]
            reached[np.uint64(size)] = other
            size += counts[other] == 0
            counts[other] += 1
    return size, work


@subroutine
def rank_top(m: int, among: Array, scores: Array, ranked: Array) -> int:
    """Like `top`, for any order of `among`: write the best first into `ranked`, and return how many."""
    size = min(m, len(among))
    for place in range(size):
        ranked[place] = _key(among[place], scores)
    for place in range(size // 2 - 1, -1, -1):
        _sift(ranked, place, size, ranked[place])
    for vertex in among[size:]:
        if size and _key(vertex, scores) > ranked[0]:
            _sift(ranked, 0, size, _key(vertex, scores))
    for last in range(size - 1, -1, -1):
        lowest = ranked[0]
        _sift(ranked, 0, last, ranked[last])
        ranked[last] = 0xFFFFFFFF - (lowest & 0xFFFFFFFF)
    return size


@subroutine
def _key(vertex: int, scores: Array) -> int:
    """Pack score and vertex into one number, which is larger for a higher score, then for a lower index."""
    return int(np.int64(scores[vertex]) << 32 | (0xFFFFFFFF - np.int64(vertex)))


@subroutine
def _sift(heap: Array, place: int, size: int, key: int) -> None:
    """Put `key` at `place` in a min-heap, and sift it down."""
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if key <= heap[child]:
            break
        heap[place] = heap[child]
        place = child
    heap[place] = key
