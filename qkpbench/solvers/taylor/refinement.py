"""Not in the paper: two more cases for class 5, which lower the exponent.

docs/refined.md has the proof for case 5.3, and docs/sampled.md that for case 5.4.
"""

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.kernel import kernel
from qkpbench.dks.graph import Graph, rank_top, tally_neighbours
from qkpbench.dks.oracle import DksOracle, Found, next_slice
from qkpbench.solvers.taylor.branches import TwoBuckets, by_degree


def draw_sample(sides: TwoBuckets, rng: np.random.Generator) -> Array:
    """Keep each item of A with probability 1/d."""
    light = sides.part.a
    return light[rng.random(len(light)) < 1 / sides.d]


def by_sampling(sides: TwoBuckets, sample: Array, oracle: DksOracle, budget: Budget) -> Found:
    """Case 5.4: ask the oracle about the graph between a sample of A and B, and go by degree from its set.

    Take the top h of B by degree into the sampled items that it picks, and the top a of all of A into those.
    """
    part, graph = sides.part, sides.part.graph
    # An oracle never gets a vertex without an edge.
    kept = np.flatnonzero(graph.mask(sample) | (graph.degrees_into(sample) > 0))
    picked, finished = oracle(graph.induced(kept), 2 * sides.capacity // sides.d, budget)
    picked_a = np.intersect1d(kept[picked], sample)
    return Found(by_degree(part, sides.h, sides.a, graph.degrees_into(picked_a)), finished)


def by_shared_neighbours(sides: TwoBuckets, budget: Budget) -> Found:
    """Case 5.3: for each b in B, take the top h of B by degree into Γ(b), and the top a of A into those.

    Keep the best. It takes O(m + |B| log h) time for each b at worst, and O(n) memory.
    """
    part, graph, centres = sides.part, sides.part.graph, sides.part.b
    h, a = min(sides.h, len(centres)), min(sides.a, graph.n)
    best, most_edges, tried = centres[0], 0, 0
    while tried < len(centres) and (work := next_slice(budget)):
        centre, edges, count, spent = _try_centres(graph, centres[tried:], h, a, work)
        budget.spend(spent)
        tried += count
        if edges > most_edges:
            best, most_edges = centre, edges
    shared = graph.degrees_into(graph.indices[graph.indptr[best] : graph.indptr[best + 1]])
    return Found(by_degree(part, h, a, shared), tried == len(centres))


@kernel
def _try_centres(graph: Graph, centres: Array, h: int, a: int, work: int) -> tuple[int, int, int, int]:
    """Try centres for about `work` units. Returns the best, its edges, how many were tried, and the work.

    Items of B that share no neighbour with the centre are left out here, since the proof counts none of them.
    """
    n = len(graph.indptr) - 1
    counts, reached = np.zeros(n, np.int32), np.empty(n + 1, np.uint32)
    heavy, histogram = np.empty(h, np.int64), np.zeros(h + 1, np.int64)
    best = most_edges = tried = spent = 0
    while tried < len(centres) and spent < work:
        centre = centres[tried]
        tried += 1
        neighbours = graph.indices[graph.indptr[centre] : graph.indptr[centre + 1]]
        sharing, walks = tally_neighbours(graph, neighbours, counts, reached)
        size = rank_top(h, reached[:sharing], counts, heavy)
        for vertex in reached[:sharing]:
            counts[vertex] = 0
        light, visits = tally_neighbours(graph, heavy[:size], counts, reached)
        for vertex in reached[:light]:
            histogram[counts[vertex]] += 1
            counts[vertex] = 0
        edges, room = 0, a
        for degree in range(size, 0, -1):
            taken = min(room, histogram[degree])
            edges, room, histogram[degree] = edges + taken * degree, room - taken, 0
        if edges > most_edges:
            best, most_edges = centre, edges
        spent += 30 + 2 * (walks + visits) + 3 * (sharing + light) + 40 * size
    return best, most_edges, tried, spent
