"""Sub-instances for the tests of the branches, and their exact optima."""

from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from qkpbench import Instance
from qkpbench.solvers.taylor.branches import TwoBuckets
from qkpbench.solvers.taylor.subinstances import bucket_weights, prune, round_profits, split

UNIT = 64  # the weight that scales to 1; items weigh one more than their bucket's floor, so that many fit


def unit_pairs(weights, pairs, capacity):
    first, second = np.array(pairs).T
    return Instance.from_pairs(weights, first, second, np.ones(len(pairs)), capacity)


def only_part(instance):
    pruned = prune(instance)
    (part,) = split(pruned, round_profits(pruned), bucket_weights(pruned))
    return part, pruned


class Bipartite(NamedTuple):
    """Items of A, all of one weight, and then items of B, all of another."""

    matrix: np.ndarray  # a row for each item of B, and a column for each item of A
    weight_a: int
    weight_b: int
    capacity: int

    @classmethod
    def of(cls, matrix, weight_a, weight_b, capacity):
        """Items without a pair are dropped, as the split drops them."""
        return cls(
            matrix[matrix.any(axis=1)][:, matrix.any(axis=0)].astype(int), weight_a, weight_b, capacity
        )

    def instance(self):
        size_b, size_a = self.matrix.shape
        weights = [self.weight_a] * size_a + [self.weight_b] * size_b
        return unit_pairs(weights, np.argwhere(self.matrix.T) + np.array([0, size_a]), self.capacity)

    def optimum(self):
        """The most edges, with the rows and columns that hold them, by trying every subset of B.

        Given the items of B, it is best to fill up with the items of A that have most edges to them.
        """
        subsets = np.array(list(product((0, 1), repeat=len(self.matrix))), dtype=int)
        subsets = subsets[subsets.sum(axis=1) * self.weight_b <= self.capacity]
        into = subsets @ self.matrix
        counts = np.minimum(
            (self.capacity - subsets.sum(axis=1) * self.weight_b) // self.weight_a, into.shape[1]
        )
        totals = np.cumsum(np.insert(-np.sort(-into), 0, 0, axis=1), axis=1)[np.arange(len(into)), counts]
        best = totals.argmax()
        return int(totals[best]), np.flatnonzero(subsets[best]), leaders(counts[best], into[best])

    def edges(self, rows, columns):
        return int(self.matrix[np.ix_(rows, columns)].sum())

    def sides(self, items):
        """The rows and the columns of a set of items."""
        size_a = self.matrix.shape[1]
        return np.sort(items[items >= size_a]) - size_a, np.sort(items[items < size_a])


def leaders(count, scores):
    """The places of the highest scores. Ties go to the lower index."""
    return np.array(sorted(sorted(range(len(scores)), key=lambda place: -scores[place])[:count]), dtype=int)


def blocks_and_decoys(rng, rows, columns, decoys):
    """A random block, beside decoys of higher degree whose neighbours are mostly their own."""
    block = rng.random((rows, columns)) < rng.choice([0.3, 0.7, 1])
    leaves = block.sum(axis=1).max() + rng.integers(1, 3)
    matrix = np.zeros((rows + decoys, columns + decoys * leaves), dtype=bool)
    matrix[:rows, :columns] = block
    matrix[rows:, columns:] = np.repeat(np.eye(decoys, dtype=bool), leaves, axis=1)
    matrix |= rng.random(matrix.shape) < rng.choice([0, 0, 0.02, 0.2])
    matrix[0, 0] = True
    return rng.permutation(rng.permutation(matrix), axis=1)


def class_five(matrix, d, capacity):
    graph = Bipartite.of(matrix, UNIT + 1, d * UNIT + 1, int(capacity * UNIT))
    part, pruned = only_part(graph.instance())
    return graph, TwoBuckets.of(part, pruned.capacity)


def drawn(seed):
    rng = np.random.default_rng(seed)
    d, h = int(rng.choice([2, 4, 8])), int(rng.choice([1, 1, 2]))
    capacity = 4 * d * h + Fraction(int(rng.integers(0, 16 * d)), 4)
    matrix = blocks_and_decoys(rng, rng.integers(2, 9), rng.integers(2, 4 * d * h + 4), h + rng.integers(2))
    # Up to here |A| is too small for the cube root to matter, so give the first row more neighbours.
    tail = np.zeros((len(matrix), rng.choice([0, 0, 100])), dtype=bool)
    tail[0] = True
    return class_five(np.hstack([matrix, tail]), d, capacity)
