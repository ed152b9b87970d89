"""The oracle `exact`. It loses nothing, so a run with it shows what the reduction itself loses."""

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.errors import Skip
from qkpbench.core.kernel import kernel, subroutine
from qkpbench.dks.degree import degree
from qkpbench.dks.graph import Graph
from qkpbench.dks.oracle import Found, next_slice

MAX_VERTICES = 128
FREE, IN, OUT = 0, 1, 2
DEPTH, SIZE, EDGES, BEST = range(4)  # the places in a search's `totals`


def exact(graph: Graph, k: int, budget: Budget) -> Found:
    """Find the densest k vertices by depth-first branch and bound, in exponential time."""
    n = graph.n
    if n > MAX_VERTICES:
        raise Skip(f"the exact oracle takes at most {MAX_VERTICES} vertices, and a sub-instance has {n}")
    start = degree(graph, k)
    best, totals = graph.mask(start), np.array([0, 0, 0, graph.edges_inside(start)])
    state, path, into_chosen = np.zeros((3, n), np.int64)
    into_free = graph.degrees
    while totals[DEPTH] >= 0 and (work := next_slice(budget)):
        budget.spend(_search(graph, k, state, path, into_chosen, into_free, totals, best, work))
    return Found(np.flatnonzero(best), bool(totals[DEPTH] < 0))


@kernel
def _search(
    graph: Graph,
    k: int,
    state: Array,
    path: Array,
    into_chosen: Array,
    into_free: Array,
    totals: Array,
    best: Array,
    work: int,
) -> int:
    """Continue the search for about `work` units, and return the work done.

    `path` holds the vertices branched on. `into_chosen` and `into_free` count each vertex's neighbours that
    are `IN` and `FREE`.
    """
    depth, size, edges, most = totals[DEPTH], totals[SIZE], totals[EDGES], totals[BEST]
    histogram, spent = np.zeros(2 * k + 1, np.int64), 0
    while depth >= 0 and spent < work:
        spent += 4 * len(state)
        if edges > most:
            most = edges
            for vertex in range(len(state)):
                best[vertex] = state[vertex] == IN
        gain, vertex = _best_gain(k - size, state, into_chosen, into_free, histogram)
        if edges + gain > most:
            state[vertex], path[depth] = IN, vertex
            depth, size, edges = depth + 1, size + 1, edges + into_chosen[vertex]
            _update_neighbours(graph, vertex, into_chosen, 1, into_free, -1)
            continue
        while depth and state[path[depth - 1]] == OUT:
            depth -= 1
            state[path[depth]] = FREE
            _update_neighbours(graph, path[depth], into_chosen, 0, into_free, 1)
        if depth == 0:
            depth = -1
        else:
            vertex = path[depth - 1]
            state[vertex] = OUT
            size, edges = size - 1, edges - into_chosen[vertex]
            _update_neighbours(graph, vertex, into_chosen, -1, into_free, 0)
    totals[DEPTH], totals[SIZE], totals[EDGES], totals[BEST] = depth, size, edges, most
    return spent


@subroutine
def _best_gain(
    room: int, state: Array, into_chosen: Array, into_free: Array, histogram: Array
) -> tuple[int, int]:
    """Return a bound on the edges that `room` more vertices add, and the vertex to branch on."""
    if room == 0:
        return 0, -1
    highest, leader = -1, -1
    for vertex in range(len(state)):
        if state[vertex] == FREE:
            half_edges = 2 * into_chosen[vertex] + min(room - 1, into_free[vertex])
            histogram[half_edges] += 1
            if half_edges > highest:
                highest, leader = half_edges, vertex
    total = 0
    for half_edges in range(highest, -1, -1):
        taken = min(room, histogram[half_edges])
        total, room, histogram[half_edges] = total + taken * half_edges, room - taken, 0
    return total // 2, leader


@subroutine
def _update_neighbours(
    graph: Graph, vertex: int, into_chosen: Array, chosen: int, into_free: Array, free: int
) -> None:
    for other in graph.indices[graph.indptr[vertex] : graph.indptr[vertex + 1]]:
        into_chosen[other] += chosen
        into_free[other] += free
