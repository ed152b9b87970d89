"""Counting paths of two pairs: a dense set needs items with many common neighbours. Memory is O(n + m).

Let W hold the pair profits, and let x mark a set of at most k items, so that its pairs are worth xᵀWx / 2.
Let B be W² without its diagonal. By Cauchy-Schwarz over the items of the set,

    (xᵀWx)² ≤ k·|Wx|², restricted to the set, ≤ k·(max(W)·xᵀWx + xᵀBx).

For any threshold t, xᵀBx is at most t·k(k - 1) + xᵀHx, where H = max(B - t, 0), entry by entry.
The k largest row sums of H bound xᵀHx. So does the same argument applied to H, which allows a lower t.
The cost is the sum of the squared degrees. This is the rung for large sparse graphs in which few items fit.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbench.bounds.relaxation import SLICE, Relaxed, Request, affordable, knapsack_of_loads
from qkpbench.bounds.subproblem import Subproblem
from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.kernel import kernel, subroutine

SAMPLE = 16  # rows of B from which a threshold is chosen
GROWTH = 4  # H may have this many times the entries of W
PATH_WORK = 0.75  # for each entry of a squared degree; symmetry saves half of the paths
ENTRY_WORK = 12  # of finding the row of a neighbour
SMALLEST = 2.0**-40  # smaller profits, relative to the largest, are raised so that no product underflows
MAX_DEGREE = 10**6  # a longer sum in float32 has no useful error bound


class SparseRows(NamedTuple):
    """A symmetric matrix without a diagonal, in sorted rows. Its entries are float32, and at most 1."""

    indptr: Array
    indices: Array
    values: Array


class _Excess(NamedTuple):
    """The matrix H."""

    row_sums: Array
    upper: sparse.csr_array | None  # its upper triangle, unless that was too large to keep


def least_work(sub: Subproblem) -> float:
    """Return the work of squaring W, or infinity on a graph so dense that `cardinality` is better."""
    degrees = np.diff(sub.flat.indptr).astype(np.int64)
    if degrees.max() > MAX_DEGREE or int(degrees @ degrees) > sub.most * len(degrees) ** 2:
        return math.inf
    return _square_work(degrees)


def relax(sub: Subproblem, request: Request, budget: Budget) -> Relaxed | None:
    flat = sub.flat
    budget.spend(30_000 + 100 * len(sub.items))
    own = knapsack_of_loads(flat.profits, flat.weights, flat.capacity)
    to_beat = 2 * (request.to_beat - own.bound)
    pairs = _bound_form(flat.indptr, flat.indices, flat.pair_profits, sub.most, to_beat, budget, recurse=True)
    if pairs == math.inf:
        return None
    return own._replace(
        bound=own.bound + pairs / 2, if_taken=own.if_taken + pairs / 2, if_left=own.if_left + pairs / 2
    )


def _bound_form(
    indptr: Array, indices: Array, values: Array, most: int, to_beat: float, budget: Budget, *, recurse: bool
) -> float:
    """Return a bound on xᵀWx, or infinity if the budget runs out or a sample shows it to be weak.

    With `recurse`, the same argument is applied once more, to H.
    """
    if most < 2 or not len(values):
        return 0.0
    largest, degrees = float(values.max()), np.diff(indptr).astype(np.int64)
    if to_beat <= most * largest or degrees.max() > MAX_DEGREE:
        return math.inf
    graph = SparseRows(indptr, indices, np.maximum(values / largest, SMALLEST).astype(np.float32))
    budget.spend(50_000 + 3 * len(values))
    # The set that is worst for the bound has items of high degree, so their rows decide the threshold.
    hubs = np.argsort(-degrees, kind="stable")[: most : math.ceil(most / SAMPLE)]
    threshold = _entry_at_rank(_sample(graph, hubs, budget), len(hubs) * (most - 1))
    if _largest_root(threshold * most * (most - 1) / 2, most) * largest >= to_beat:
        return math.inf
    if (excess := _excess(graph, threshold, 0, budget)) is None:
        return math.inf
    paths = threshold * most * (most - 1) + float(np.sort(excess.row_sums)[-most:].sum())
    if recurse and _largest_root(paths / 2, most) * largest < to_beat:
        paths = min(paths, _bound_paths_again(graph, most, threshold, paths, budget))
    # Each entry of B is a float32 sum of at most `degree` products. The margin covers every other step too.
    return _largest_root(paths, most) * largest * (1 + (int(degrees.max()) + 16) * 2.0**-22)


def _bound_paths_again(
    graph: SparseRows, most: int, threshold: float, to_beat: float, budget: Budget
) -> float:
    """Bound xᵀBx by a second level, with the lowest threshold whose H fits the memory and the budget."""
    n, room = len(graph.indptr) - 1, GROWTH * len(graph.indices)
    rows = np.arange(0, n, math.ceil(n / (4 * SAMPLE)))
    sample = _sample(graph, rows, budget)
    work = affordable(budget) - _square_work(np.diff(graph.indptr).astype(np.int64))
    degree = min(room / n, math.sqrt(max(work, 0) / (2 * PATH_WORK * n)))  # twice, as degrees vary
    lower = _entry_at_rank(sample, int(degree * len(rows)))
    if lower >= threshold:
        return math.inf
    excess = _excess(graph, lower, room, budget)
    if excess is None or excess.upper is None:
        return math.inf
    matrix, below = excess.upper + excess.upper.T, lower * most * (most - 1)
    budget.spend(10 * matrix.nnz)
    return below + _bound_form(
        matrix.indptr, matrix.indices, matrix.data, most, to_beat - below, budget, recurse=False
    )


def _largest_root(paths: float, most: int) -> float:
    """Return the largest z with z² ≤ k·(z + paths)."""
    return most / 2 + math.sqrt(most * most / 4 + most * paths)


def _square_work(degrees: Array) -> float:
    return PATH_WORK * int(degrees @ degrees) + ENTRY_WORK * int(degrees.sum())


def _sample(graph: SparseRows, rows: Array, budget: Budget) -> Array:
    """Return the entries of these rows of B that are not zero."""
    n = len(graph.indptr) - 1
    matrix = sparse.csr_array((graph.values, graph.indices, graph.indptr), (n, n))
    chosen = matrix[rows]
    square = (chosen @ matrix).tocoo()
    budget.spend(300_000 + 10 * int(np.diff(graph.indptr)[chosen.indices].sum()))
    return square.data[rows[square.row] != square.col]


def _entry_at_rank(entries: Array, rank: int) -> float:
    """Return the least threshold that at most `rank` entries exceed."""
    return float(np.partition(entries, -rank - 1)[-rank - 1]) if rank < len(entries) else 0.0


def _excess(graph: SparseRows, threshold: float, room: int, budget: Budget) -> _Excess | None:
    """Compute H, and keep it if it has fewer than `room` pairs. Returns None if the budget runs out."""
    n, row = len(graph.indptr) - 1, 0
    upper = SparseRows(np.zeros(n + 1, np.int32), np.empty(room, np.int32), np.empty(room, np.float32))
    sums, cursors, scratch = np.zeros(n), graph.indptr.copy(), np.zeros(n, np.float32)
    while row < n:
        if budget.spent:
            return None
        row, work = _excess_rows(graph, threshold, row, cursors, scratch, sums, upper)
        budget.spend(work)
    if (count := upper.indptr[n]) >= room:
        return _Excess(sums, None)
    matrix = sparse.csr_array((upper.values[:count], upper.indices[:count], upper.indptr), (n, n))
    matrix.sort_indices()
    return _Excess(sums, matrix)


@kernel
def _excess_rows(
    graph: SparseRows,
    threshold: float,
    row: int,
    cursors: Array,
    scratch: Array,
    sums: Array,
    upper: SparseRows,
) -> tuple[int, int]:
    """Work out one slice of the upper triangle of H, from `row` on. Returns the next row and the work."""
    indptr, indices, values = graph
    n, work, count = len(sums), 0, upper.indptr[row]
    while row < n and work < SLICE:
        paths = 0
        for k in range(indptr[row], indptr[row + 1]):
            middle, value = indices[k], values[k]
            cursors[middle] += 1  # rows are sorted, so this skips the items up to `row`
            paths += indptr[middle + 1] - cursors[middle]
            for far in range(np.uint32(cursors[middle]), np.uint32(indptr[middle + 1])):
                scratch[np.uint32(indices[far])] += value * values[far]
        work += 3 * paths // 2 + ENTRY_WORK * (indptr[row + 1] - indptr[row])
        # Read the row back along its paths where those are few, and from end to end where they are not.
        if 4 * paths < n - row:
            work += 2 * paths
            for k in range(indptr[row], indptr[row + 1]):
                for far in range(cursors[indices[k]], indptr[indices[k] + 1]):
                    other = indices[far]
                    if scratch[other] > threshold:
                        count = _record(row, other, scratch[other] - threshold, sums, upper, count)
                    scratch[other] = 0
        else:
            work += (n - row) // 2
            for column in range(np.uint32(row + 1), np.uint32(n)):
                if scratch[column] > threshold:
                    count = _record(row, np.int32(column), scratch[column] - threshold, sums, upper, count)
                scratch[column] = 0
        row += 1
        upper.indptr[row] = count
    return row, work


@subroutine
def _record(row: int, column: np.int32, excess: float, sums: Array, upper: SparseRows, count: int) -> int:
    """Add an entry of H to the row sums, and store it if there is room. Returns the new count."""
    sums[row] += excess
    sums[column] += excess
    if count == len(upper.indices):
        return count
    upper.indices[count], upper.values[count] = column, excess
    return count + 1
