"""Not in the paper: two more cases for class 5, which lower the exponent, and the rule for trying them.

docs/refined.md has the proof for case 5.3, and docs/sampled.md that for case 5.4.
"""

import math
from fractions import Fraction

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.kernel import kernel
from qkpbench.dks.graph import Graph, rank_top, tally_neighbours
from qkpbench.dks.oracle import DksOracle, Found, next_slice
from qkpbench.solvers.taylor.branches import TwoBuckets, Variant, by_degree


def needed_cases(sides: TwoBuckets, alpha: Fraction) -> set[str]:
    """Return the cases that the refined proof needs, by comparing the three factors that they lose."""
    case, log_loss = _best_without_oracle(sides)
    cases = {"5.1", case}
    if alpha * math.log(len(sides.part.a) + sides.d * len(sides.part.b)) < log_loss:
        cases.add("5.2")
    return cases


def cases_to_try(sides: TwoBuckets, alpha: Fraction, variant: Variant) -> dict[str, bool]:
    """Return the cases of a refined or sampled run, each with whether the guarantee rests on it."""
    refined = needed_cases(sides, alpha)
    if variant == "refined" or len(sides.part.a) <= sides.a:  # if 5.1 takes all of A, 5.4 cannot beat it
        return dict.fromkeys(refined, True)
    _, log_loss = _best_without_oracle(sides)
    needed = {"5.1", "5.4"} if alpha * math.log(sides.part.graph.n) < log_loss else refined
    return {case: case in needed for case in refined | {"5.4"}}


def _best_without_oracle(sides: TwoBuckets) -> tuple[str, float]:
    """Return which of 5.1 and 5.3 has the lower bound on its loss, and the logarithm of that bound."""
    size_a = len(sides.part.a)
    if size_a**2 * sides.d <= sides.a**3:  # β1 <= β3, in integers
        return "5.1", math.log(size_a) - math.log(sides.a)
    return "5.3", math.log(size_a / sides.d) / 3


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
    picked_a = kept[picked][part.in_a[kept[picked]]]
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
