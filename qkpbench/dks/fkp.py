"""The oracle `fkp`: Feige, Kortsarz and Peleg, *The dense k-subgraph problem* (Algorithmica, 2001)."""

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.kernel import kernel, subroutine
from qkpbench.dks.degree import degree, hubs
from qkpbench.dks.graph import Graph, rank_top, tally_neighbours
from qkpbench.dks.oracle import Found, next_slice


def fkp(graph: Graph, k: int, budget: Budget) -> Found:
    """Find k vertices with at least 1/O(n^(1/3)) of the most edges, in O(n m log k) time at worst.

    Return the densest of the two sets of `degree`, and of one set for each vertex v. That set is found
    without H, the k/2 vertices of highest degree: it has the k/2 vertices at which most walks of two steps
    from v end, and the k/2 neighbours of v that have most edges to those.

    This is the simpler algorithm of the paper. Its other one, with a slightly lower exponent, is not here.
    """
    walks = two_step_walks(graph, k, budget)
    return Found(graph.densest([degree(graph, k), walks.vertices]), walks.finished)


def two_step_walks(graph: Graph, k: int, budget: Budget) -> Found:
    """Return the densest of the sets that `fkp` builds from the two-step walks of each vertex."""
    if budget.spent:
        return Found(np.empty(0, np.int64), finished=False)
    rest = graph.without(hubs(graph, k))
    best, most_edges, root = np.empty(0, np.int64), 0, 0
    while root < graph.n and (work := next_slice(budget)):
        found, edges, root, spent = _walk_from(graph, rest, k, root, work)
        budget.spend(spent)
        if edges > most_edges:
            best, most_edges = np.sort(found), edges
    return Found(best, root == graph.n)


@kernel
def _walk_from(graph: Graph, rest: Graph, k: int, root: int, work: int) -> tuple[Array, int, int, int]:
    """Try the vertices from `root` on, for about `work` units. `rest` is the graph without H.

    Returns the best set, its edges, the next root and the work done.
    """
    n = len(graph.indptr) - 1
    counts, reached, inside = np.zeros(n, np.int32), np.empty(n + 1, np.uint32), np.zeros(n, np.uint8)
    chosen, best = np.empty(k, np.int64), np.empty(k, np.int64)
    best_size = most_edges = spent = 0
    while root < n and spent < work:
        neighbours = rest.indices[rest.indptr[root] : rest.indptr[root + 1]]
        root += 1
        ends, walks = tally_neighbours(rest, neighbours, counts, reached)
        size = rank_top(k // 2, reached[:ends], counts, chosen)
        for vertex in reached[:ends]:
            counts[vertex] = 0
        for vertex in chosen[:size]:
            inside[vertex] = 1
        for vertex in neighbours:
            counts[vertex] = _neighbours_inside(rest, vertex, inside)
        attached = rank_top(k - k // 2, neighbours, counts, chosen[size:])
        for vertex in neighbours:
            counts[vertex] = 0
        for vertex in chosen[size : size + attached]:
            if not inside[vertex]:
                inside[vertex], chosen[size] = 1, vertex
                size += 1
        edges = 0
        for vertex in chosen[:size]:  # each edge counts at the end that leaves first
            inside[vertex] = 0
            edges += _neighbours_inside(graph, vertex, inside)
            spent += 40 + graph.indptr[vertex + 1] - graph.indptr[vertex]
        if edges > most_edges:
            most_edges, best_size = edges, size
            best, chosen = chosen, best
        spent += 20 + 2 * walks + 3 * ends
    return best[:best_size], most_edges, root, spent


@subroutine
def _neighbours_inside(graph: Graph, vertex: int, inside: Array) -> int:
    count = 0
    for place in range(np.uint64(graph.indptr[vertex]), np.uint64(graph.indptr[vertex + 1])):
        count += inside[graph.indices[place]]
    return count
