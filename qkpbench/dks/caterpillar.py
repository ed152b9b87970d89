"""The oracle `caterpillar`: Bhaskara, Charikar, Chlamtac, Feige and Vijayaraghavan (arXiv 1001.2891)."""

from __future__ import annotations

import heapq
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.kernel import kernel_with, subroutine
from qkpbench.dks.degree import degree, hubs
from qkpbench.dks.graph import Graph, rank_top, tally_neighbours
from qkpbench.dks.oracle import Found, next_slice

EPSILON = 0.04  # the default; with it the shapes 1/3, 1/2 and 2/3 suffice
ROUND_WORK = 30  # the cost of rebuilding the graph between two searches, for each edge and vertex

SEEN_BITS = 16  # a set that drops out of this table is searched again, which costs only time
DEPTH, EDGES, SIZE = range(3)  # the places in a search's `totals`


def caterpillar(graph: Graph, k: int, budget: Budget, gamma: Fraction) -> Found:
    """Find k vertices with at least 1/O(n^γ) of the most edges, for γ = 1/4 + ε, in n^O(1/ε) time.

    Return the denser of the set of `degree`, and of this one:
    1. Remove H, the k/2 vertices of highest degree. Let D be the largest degree that is left.
    2. Choose a fraction r/s that is within n^γ for this k and D. It gives a sequence of s steps.
    3. Start from S = V. A backbone step replaces S by its neighbours, Γ(S). A hair step replaces it by
       S ∩ Γ(j), for each vertex j in turn.
    4. For each S and each k' <= k, take the k' vertices with most edges into S, and the k' of S with most
       edges into those. Keep the set of the highest average degree.
    5. Remove that set's edges and search again, until the union has k vertices. Trim it to k.

    No step is random: the proof in docs/exponent.md needs no thinning of the edges.
    """
    greedy, removed = degree(graph, k), hubs(graph, k)
    largest_degree = int(np.delete(graph.degrees - graph.degrees_into(removed), removed).max())
    shape = choose_shape(graph.n, k, largest_degree, gamma)
    if shape is None:
        return Found(greedy)
    if budget.spent:
        return Found(greedy, finished=False)
    union = accumulate(graph.without(removed), k, shape, budget)
    return Found(graph.densest([greedy, trim(graph, union.vertices, k)]), union.finished)


def choose_shape(n: int, k: int, largest_degree: int, gamma: Fraction) -> Fraction | None:
    """Return the simplest r/s (least r, then least s) that is within n^γ, or None if `degree` already is.

    The sets of `degree` have an average degree of about λ = max(1, kD/n), so they lose min(k, D)/λ.
    The shape r/s loses the s-th root of max((k/λ)^r, D^(s-r)/λ).
    """
    allowed, free_degree = n ** float(gamma), max(1, k * largest_degree / n)
    if min(k, largest_degree) / free_degree <= allowed:
        return None
    for r in itertools.count(1):
        s = max(r + 1, math.ceil(r * math.log(k / free_degree, allowed)))
        if (s - r) * math.log(largest_degree, allowed) - math.log(free_degree, allowed) <= s:
            return Fraction(r, s)
    raise AssertionError("unreachable")


def steps(shape: Fraction) -> str:
    """Step t is a hair, H, if [(t-1)r/s, tr/s] contains an integer, and otherwise backbone, B."""
    return "".join(
        "H" if math.ceil((t - 1) * shape) <= t * shape else "B" for t in range(1, shape.denominator + 1)
    )


def accumulate(graph: Graph, k: int, shape: Fraction, budget: Budget) -> Found:
    """Search, remove the edges found, and search again, until there are k vertices or no edges."""
    union = np.empty(0, np.int64)
    while len(graph.indices):
        found, finished = densest_local_set(graph, k, steps(shape), budget)
        union = np.union1d(union, found)
        budget.spend(ROUND_WORK * (len(graph.indices) // 2 + graph.n))
        if len(union) >= k or not finished:
            return Found(union, finished)
        inside, (first, second) = graph.mask(found), graph.edges()
        kept = ~(inside[first] & inside[second])
        graph = Graph.from_edges(graph.n, first[kept], second[kept])
    return Found(union)


def trim(graph: Graph, vertices: Array, k: int) -> Array:
    """Drop the vertex of lowest degree inside the set, until k are left. Ties drop the higher index."""
    inside, degrees = graph.mask(vertices), graph.degrees_into(vertices)
    queue = sorted(zip(degrees[vertices].tolist(), (-vertices).tolist(), strict=True))
    for _ in range(len(vertices) - k):
        vertex = -heapq.heappop(queue)[1]
        while not inside[vertex]:  # an outdated entry of a vertex that is gone
            vertex = -heapq.heappop(queue)[1]
        inside[vertex] = False
        neighbours = graph.indices[graph.indptr[vertex] : graph.indptr[vertex + 1]]
        for other in neighbours[inside[neighbours]].tolist():
            degrees[other] -= 1
            heapq.heappush(queue, (int(degrees[other]), -other))
    return np.flatnonzero(inside)


class CaterpillarState(NamedTuple):
    """The depth-first search over a caterpillar's leaves. Row t belongs to S before step t + 1.

    The search runs in the bipartite double cover: S lies on one side and Γ(S) on the other, so a vertex may
    be in both. It skips only sets that it has seen, and sets too small to beat the best so far.
    """

    hairs: Array  # which steps are hairs
    only_hairs_left: Array  # from this step on S can only shrink
    members: Array  # S, as a list
    sizes: Array  # of S
    inside: Array  # S, as a mask
    neighbours: Array  # Γ(S)
    neighbour_counts: Array
    into: Array  # each vertex's degree into S
    cursors: Array  # the next leaf to try, or -1 for a set that is yet to be recorded
    seen: Array  # a hash table of the sets that were searched
    totals: Array  # the depth, and the edges and size in the cover of the best subgraph
    best: Array  # the vertices of that subgraph
    ranked: Array  # the last three are scratch space of the local step
    degrees: Array
    histogram: Array

    @classmethod
    def start(cls, graph: Graph, k: int, pattern: str) -> CaterpillarState:
        n, depths = graph.n, len(pattern)
        search = cls(
            hairs=np.array([step == "H" for step in pattern]),
            only_hairs_left=np.array(["B" not in pattern[t:] for t in range(depths)]),
            members=np.empty((depths, n + 1), np.uint32),
            sizes=np.zeros(depths, np.int64),
            inside=np.zeros((depths, n), np.uint8),
            neighbours=np.empty((depths, n + 1), np.uint32),
            neighbour_counts=np.zeros(depths, np.int64),
            into=np.zeros((depths, n), np.int32),
            cursors=np.full(depths, -1),
            seen=np.zeros((depths, 2 ** min(SEEN_BITS, (n * n).bit_length())), np.uint64),
            totals=np.zeros(3, np.int64),
            best=np.zeros(2 * k, np.int64),
            ranked=np.empty(k, np.int64),
            degrees=np.zeros(n, np.int32),
            histogram=np.zeros(n + 2, np.int64),
        )
        search.members[0, :n], search.sizes[0] = graph.vertices, n
        return search


def densest_local_set(graph: Graph, k: int, pattern: str, budget: Budget) -> Found:
    """Find the local set with the highest average degree in the cover. It has at most 2k vertices."""
    search = CaterpillarState.start(graph, k, pattern)
    while search.totals[DEPTH] >= 0 and (work := next_slice(budget)):
        budget.spend(advance(graph, k, search, work))
    return Found(np.unique(search.best[: search.totals[SIZE]]), bool(search.totals[DEPTH] < 0))


# The search allocates nothing, and counting references to its many arrays would double its time.
@kernel_with(_nrt=False)
def advance(graph: Graph, k: int, search: CaterpillarState, work: int) -> int:
    """Continue the search for about `work` units, and for at least one move. Returns the work done."""
    depth, last, spent = search.totals[DEPTH], len(search.hairs) - 1, 0
    while depth >= 0 and spent < work:
        spent += 10
        members, into = search.members[depth, : search.sizes[depth]], search.into[depth]
        if search.cursors[depth] < 0:
            count, visits = tally_neighbours(graph, members, into, search.neighbours[depth])
            search.neighbour_counts[depth], search.cursors[depth] = count, 0
            spent += 50 + 2 * visits + 2 * count
            for vertex in members:
                search.inside[depth, vertex] = 1
            if depth > 0 and _may_improve(k, search, depth):
                spent += _record_local(graph, k, search, depth)
        elif depth < last and search.cursors[depth] < search.neighbour_counts[depth]:
            spent += _step(graph, k, search, depth)
            if search.sizes[depth + 1] and _is_new(search, depth + 1):
                depth += 1
                search.cursors[depth] = -1
        else:
            for vertex in members:
                search.inside[depth, vertex] = 0
            for vertex in search.neighbours[depth, : search.neighbour_counts[depth]]:
                into[vertex] = 0
            depth -= 1
    search.totals[DEPTH] = depth
    return spent


@subroutine
def _step(graph: Graph, k: int, search: CaterpillarState, depth: int) -> int:
    """Write the next set below this one: Γ(S) for a backbone step, S ∩ Γ(j) for a hair."""
    count, cursor = search.neighbour_counts[depth], search.cursors[depth]
    neighbours, child, into = search.neighbours[depth], search.members[depth + 1], search.into[depth]
    if not search.hairs[depth]:
        for place in range(count):
            child[place] = neighbours[place]
        search.sizes[depth + 1], search.cursors[depth] = count, count
        return count
    edges, size = search.totals[EDGES], search.totals[SIZE]
    # s vertices with k of their neighbours have at most sk/(s + k) edges for each vertex.
    while edges and search.only_hairs_left[depth] and cursor < count:
        shared = min(k, into[neighbours[cursor]])
        if shared * k * size > edges * (shared + k):
            break
        cursor += 1
    spent, kept = cursor - search.cursors[depth], 0
    if cursor < count:
        leaf, inside = neighbours[cursor], search.inside[depth]
        for vertex in graph.indices[graph.indptr[leaf] : graph.indptr[leaf + 1]]:
            child[kept] = vertex
            kept += inside[vertex]
        spent += 30 + graph.indptr[leaf + 1] - graph.indptr[leaf]
    search.sizes[depth + 1], search.cursors[depth] = kept, cursor + 1
    return spent


@subroutine
def _is_new(search: CaterpillarState, depth: int) -> bool:
    """Enter the set at this depth in `seen`, and return whether it was not there yet."""
    digest = np.uint64(0)
    for vertex in search.members[depth, : search.sizes[depth]]:
        mixed = np.uint64(vertex + 1) * np.uint64(0x9E3779B97F4A7C15)
        mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0xBF58476D1CE4E5B9)
        digest += mixed ^ mixed >> np.uint64(29)
    slot = digest & np.uint64(search.seen.shape[1] - 1)
    known = search.seen[depth, slot] == digest
    search.seen[depth, slot] = digest
    return not known


@subroutine
def _may_improve(k: int, search: CaterpillarState, depth: int) -> bool:
    """Whether the top k' of Γ(S) could beat the best, were all their edges into S kept."""
    size, into, histogram, highest = search.sizes[depth], search.into[depth], search.histogram, 0
    for vertex in search.neighbours[depth, : search.neighbour_counts[depth]]:
        histogram[np.uint32(into[vertex])] += 1
        highest = max(highest, into[vertex])
    best_edges, best_size = search.totals[EDGES], search.totals[SIZE]
    promising, taken, edges = best_size == 0, 0, 0
    for level in range(highest, 0, -1):
        for _ in range(min(histogram[level], k - taken)):
            taken, edges = taken + 1, edges + level
            side = min(taken, size)
            promising |= min(edges, taken * side) * best_size > best_edges * (taken + side)
        histogram[level] = 0
    return promising


@subroutine
def _record_local(graph: Graph, k: int, search: CaterpillarState, depth: int) -> int:
    """local(S): for each k', the top k' of Γ(S), with the top min(k', |S|) of S by degree into those."""
    members, inside = search.members[depth, : search.sizes[depth]], search.inside[depth]
    neighbours = search.neighbours[depth, : search.neighbour_counts[depth]]
    ranked, degrees, histogram = search.ranked, search.degrees, search.histogram
    count = rank_top(k, neighbours, search.into[depth], ranked)
    spent, highest, best_count = 3 * len(neighbours) + 50 * count, 0, 0
    for taken in range(1, count + 1):
        vertex = ranked[taken - 1]
        for other in graph.indices[graph.indptr[vertex] : graph.indptr[vertex + 1]]:
            if inside[other]:
                degrees[other] += 1
                histogram[degrees[other]] += 1  # how many of S have at least this degree
                highest = max(highest, degrees[other])
        side, edges = min(taken, len(members)), 0
        for level in range(1, highest + 1):
            edges += min(side, histogram[level])
        if edges * max(1, search.totals[SIZE]) > search.totals[EDGES] * (taken + side):
            search.totals[EDGES], search.totals[SIZE], best_count = edges, taken + side, taken
        spent += highest + 2 * (graph.indptr[vertex + 1] - graph.indptr[vertex])
    for level in range(highest + 1):
        histogram[level] = 0
    if best_count:
        _keep(graph, ranked[:best_count], members, inside, degrees, search.best)
    for vertex in members:
        degrees[vertex] = 0
    return spent


@subroutine
def _keep(graph: Graph, chosen: Array, members: Array, inside: Array, degrees: Array, best: Array) -> None:
    """Write `chosen` into `best`, followed by as many of S with the most edges into them."""
    for vertex in members:
        degrees[vertex] = 0
    for place, vertex in enumerate(chosen):
        best[place] = vertex
        for other in graph.indices[graph.indptr[vertex] : graph.indptr[vertex + 1]]:
            degrees[other] += inside[other]
    rank_top(len(chosen), members, degrees, best[len(chosen) :])
