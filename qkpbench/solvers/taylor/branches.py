"""Step 5: one candidate for each sub-instance, by the paper's five classes. Each fits by construction.

Each function says what factor it loses at most. There, s is the ratio that the oracle achieves on that call.
"""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Literal, NamedTuple

import numpy as np

from qkpbench.core.arithmetic import Array, Number
from qkpbench.core.budget import Budget, StoppedBy
from qkpbench.core.kernel import kernel
from qkpbench.dks.graph import Graph, top
from qkpbench.dks.oracle import DksOracle, Found
from qkpbench.solvers.taylor import floors
from qkpbench.solvers.taylor.subinstances import Part, Pruned, Rounded

Variant = Literal["paper", "refined", "sampled"]  # each has all the candidates of the one before

BRANCHES: dict[Variant, tuple[str, ...]] = {
    "paper": ("1", "2", "3", "4", "5.1", "5.2", "star"),
    "refined": ("1", "2", "3", "4", "5.1", "5.2", "5.3", "star"),
    "sampled": ("1", "2", "3", "4", "5.1", "5.2", "5.3", "5.4", "star"),
}
MAX_COPIED_EDGES = 10_000_000  # in case 5.2; a graph of this size takes about 0.6 GB
SHORT_DENOMINATOR = 100  # an α with a denominator up to this is treated as an exact fraction


class Candidate(NamedTuple):
    branch: str
    items: Array  # indices in the pruned instance
    accounted: Number  # its rounded profit inside the sub-instance, which is all that the proof counts
    floor: Number  # the least that the proof allows `accounted` to be; 0 if it says nothing
    origin: str  # the sub-instance, in words
    omission: str = ""  # what the proof needs and was not done
    stopped_by: StoppedBy = "done"


class TwoBuckets(NamedTuple):
    """A sub-instance of class 5, in units in which the weights lie in (1, 2] on A and in (d, 2d] on B."""

    part: Part
    capacity: Fraction  # at least 4d
    d: int
    h: int  # any h items of B fill at most half of the knapsack
    a: int  # any a items of A fill at most the other half

    @classmethod
    def of(cls, part: Part, capacity: Fraction) -> TwoBuckets | None:
        """Return None for a sub-instance of another class, or one that is left to the star."""
        if part.low_a is None or part.low_b is None or not len(part.b):
            return None
        scaled, d = capacity / part.low_a, part.low_b // part.low_a
        h = scaled // (4 * d)
        return cls(part, scaled, d, h, scaled // 4) if h else None

    @property
    def can_be_copied(self) -> bool:
        return self.d * len(self.part.graph.indices) // 2 <= MAX_COPIED_EDGES

    def a_is_small(self, alpha: Fraction) -> bool:
        """Whether |A| <= c^((1+α)/(1-α)), the paper's condition for case 5.1. It always holds at α = 1."""
        size, p, q = len(self.part.a), alpha.numerator, alpha.denominator
        if size <= self.capacity:
            return True
        if q <= SHORT_DENOMINATOR:
            return bool(size ** (q - p) <= self.capacity ** (q + p))
        return (1 - alpha) * math.log(size) <= (1 + alpha) * math.log(self.capacity)


def solve_own_profits(pruned: Pruned, rounded: Rounded, epsilon: float) -> Candidate:
    """Class 1: the own profits alone are a 0-1 knapsack problem. The FPTAS loses at most 1 + ε."""
    items = np.flatnonzero(rounded.own_levels <= rounded.q)
    levels = rounded.own_levels[items]
    chosen = knapsack_fptas(
        0.5 ** levels.astype(float), pruned.units[items], pruned.instance.units.capacity, epsilon
    )
    accounted = sum(
        count * rounded.profit(level) for level, count in enumerate(np.bincount(levels[chosen]).tolist())
    )
    floor = floors.of_own_profits(pruned, rounded, epsilon)
    return Candidate("1", items[chosen], accounted, floor, f"the own profits of {len(items)} items")


def solve_part(part: Part, pruned: Pruned, oracle: DksOracle, budget: Budget) -> Candidate:
    """Solve a sub-instance of pairs that is not `TwoBuckets`, and so has only one case."""
    if part.low_b is None:
        return solve_light(part)
    if part.low_a == part.low_b:
        return solve_one_bucket(part, pruned.capacity // (2 * part.low_b), oracle, budget)
    if pruned.capacity < 4 * part.low_b:
        return solve_few_heavy(part, pruned)
    return solve_light_and_bucket(part, pruned.capacity // (4 * part.low_b))


def solve_light(part: Part) -> Candidate:
    """Class 2: the light items fit all together, so nothing is lost."""
    return candidate("2", part, part.graph.vertices, floor=len(part.graph.indices) // 2)


def solve_one_bucket(part: Part, t: int, oracle: DksOracle, budget: Budget) -> Candidate:
    """Class 3: any t items fit, so ask the oracle for t, and lose at most 10s.

    If t < 2, take one pair, which fits after pruning and loses at most 3.
    """
    if t < 2:
        return candidate("3", part, np.array([0, part.graph.indices[0]]), floor=1)
    floor = floors.of_oracle(part.side_a.degrees, t, oracle.includes_degree)
    return searched("3", part, oracle(part.graph, t, budget), budget, floor)


def solve_light_and_bucket(part: Part, h: int) -> Candidate:
    """Class 4: h items of B and a quarter of the light items, by degree. It loses at most 49."""
    a = max(1, len(part.a) // 4)
    return candidate("4", part, by_degree(part, h, a), floors.of_top_degrees(part, h, a))


def solve_by_degree(sides: TwoBuckets) -> Candidate:
    """Case 5.1: h items of B and a items of A, by degree. It loses at most min(38.5h, 7 max(1, |A|/a))."""
    part, h, a = sides.part, sides.h, sides.a
    return candidate("5.1", part, by_degree(part, h, a), floors.of_top_degrees(part, h, a))


def solve_by_copying(sides: TwoBuckets, oracle: DksOracle, budget: Budget) -> Candidate:
    """Case 5.2: ask the oracle about the graph with d copies of B. It loses at most 11s."""
    k = math.floor(sides.capacity)
    floor = floors.of_copying(sides.part, sides.d, k, sides.h, sides.a, oracle.includes_degree)
    return searched("5.2", sides.part, by_copying(sides, oracle, budget), budget, floor)


def solve_few_heavy(part: Part, pruned: Pruned) -> Candidate:
    """Classes 4 and 5, where at most three items of B fit. The best star loses at most 3."""
    return candidate("star", part, best_star(part, pruned), floors.of_star(part, pruned))


def candidate(branch: str, part: Part, chosen: Array, floor: int) -> Candidate:
    """The candidate that consists of the vertices `chosen` of a sub-instance, and must have `floor` edges."""
    accounted = part.profit * part.graph.edges_inside(chosen)
    return Candidate(branch, part.items[chosen], accounted, part.profit * floor, part.description)


def searched(branch: str, part: Part, found: Found, budget: Budget, floor: int = 0) -> Candidate:
    """The candidate of a search. If the search did not finish, the candidate says why."""
    result = candidate(branch, part, found.vertices, floor)
    if found.finished:
        return result
    cause = budget.cause
    search = "case 5.3" if branch == "5.3" else "the oracle's search"
    limit = "time limit" if cause == "clock" else "budget"
    return result._replace(omission=f"the {limit} cut {search} short", stopped_by=cause)


def best_star(part: Part, pruned: Pruned) -> Array:
    """The item of B beside which most neighbours fit, with those neighbours."""
    graph, units = part.graph, pruned.units[part.items]
    lightest_first = part.a[np.argsort(units[part.a], kind="stable")]
    counts = _neighbours_that_fit(graph, lightest_first, units, pruned.instance.units.capacity - units)
    centre = int(np.argmax(counts))
    neighbours = lightest_first[graph.degrees_into(np.array([centre]))[lightest_first] > 0]
    return np.append(neighbours[: counts[centre]], centre)


@kernel
def _neighbours_that_fit(graph: Graph, lightest_first: Array, units: Array, rooms: Array) -> Array:
    counts = np.zeros(len(units), np.int64)
    for item in lightest_first:
        for centre in graph.indices[graph.indptr[item] : graph.indptr[item + 1]]:
            if units[item] <= rooms[centre]:
                rooms[centre] -= units[item]
                counts[centre] += 1
    return counts


def by_degree(part: Part, from_b: int, from_a: int, scores: Array | None = None) -> Array:
    """Take the top of B by degree, or by `scores`, and then the top of A by degree into those."""
    heavy = top(from_b, part.b, part.graph.degrees if scores is None else scores)
    return np.concatenate([heavy, top(from_a, part.a, part.graph.degrees_into(heavy))])


def by_copying(sides: TwoBuckets, oracle: DksOracle, budget: Budget) -> Found:
    """Replace each item of B by d copies as light as A's, ask the oracle, and go by degree in its set."""
    part, a, b = sides.part, sides.part.a, sides.part.b
    picked, finished = oracle(copied_graph(part, sides.d), math.floor(sides.capacity), budget)
    picked_a = a[np.sort(picked[picked < len(a)])]
    picked_b = b[(picked[picked >= len(a)] - len(a)) % len(b)]
    # All copies of an item have the same degree into the picked items of A.
    heavy = top(sides.h, b, part.graph.degrees_into(picked_a) * part.graph.mask(picked_b))
    return Found(np.concatenate([heavy, top(sides.a, picked_a, part.graph.degrees_into(heavy))]), finished)


def copied_graph(part: Part, d: int) -> Graph:
    """The graph with d copies of B. Its vertices are those of A, and then those of each copy in turn."""
    size_a, size_b = len(part.a), len(part.b)
    labels = np.empty(part.graph.n, np.int32)
    labels[part.a], labels[part.b] = np.arange(size_a), size_a + np.arange(size_b)
    ends = [labels[each] for each in part.graph.edges()]
    copies = np.maximum(*ends) + size_b * np.arange(d, dtype=np.int32)[:, None]
    return Graph.from_edges(size_a + d * size_b, np.tile(np.minimum(*ends), d), copies.ravel())


def knapsack_fptas(profits: Array, weights: Array, capacity: int, epsilon: float) -> Array:
    """Solve a 0-1 knapsack within 1 + ε, in O(n log n + 1/ε²), after Ibarra and Kim (1975).

    The profits must be powers of two, and each item must fit alone. Large items go through a table by profit,
    and small ones fill up by profit per weight, which loses at most one small item.
    """
    if not len(profits):
        return np.empty(0, np.int64)
    order = np.argsort(-profits / weights, kind="stable")
    prefix = order[: np.searchsorted(np.cumsum(weights[order]), capacity, side="right")]
    lower = max(profits[prefix].sum(), profits.max())  # the optimum lies between this and twice this
    is_large = profits > lower * epsilon / (1 + epsilon)
    small, large = order[~is_large[order]], _useful(order[is_large[order]], profits, 2 * lower)
    # Powers of two are multiples of the smallest of them, so the table needs no further rounding.
    unit = profits[large].min(initial=lower)
    steps = np.rint(profits[large] / unit).astype(np.int64)
    lightest, took = _lightest_by_profit(steps, weights[large], int(2 * lower / unit), capacity)
    reachable = np.flatnonzero(lightest <= capacity)
    fillers = np.searchsorted(np.cumsum(weights[small]), capacity - lightest[reachable], side="right")
    best = np.argmax(reachable * unit + np.append(0, np.cumsum(profits[small]))[fillers])
    chosen, total = small[: fillers[best]].tolist(), reachable[best]
    for place in reversed(range(len(large))):
        if took[place, total]:
            chosen.append(large[place])
            total -= steps[place]
    return np.sort(np.array(chosen, dtype=np.int64))


def _useful(large: Array, profits: Array, most: float) -> Array:
    """Keep, for each profit, only as many of the lightest items as a set worth `most` can hold."""
    groups = [large[profits[large] == profit][: int(most / profit)] for profit in np.unique(profits[large])]
    return np.concatenate([large[:0], *groups])


def _lightest_by_profit(steps: Array, weights: Array, most: int, capacity: int) -> tuple[Array, Array]:
    """Return the least weight for each total profit, and the table of choices that leads to it."""
    lightest = np.full(most + 1, capacity + 1)
    lightest[0] = 0
    took = np.zeros((len(steps), most + 1), dtype=bool)
    for place, (step, weight) in enumerate(zip(steps, weights, strict=True)):
        with_item = lightest[:-step] + weight
        took[place, step:] = with_item < lightest[step:]
        lightest[step:] = np.minimum(with_item, lightest[step:])
    return lightest, took
