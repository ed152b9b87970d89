"""The *floor* of each branch: the least that its candidate must have, by the proof in docs/factor.md.

A floor follows from the sub-instance alone, and never from what a branch found. So a bug cannot lower it.
"""

import math

import numpy as np

from qkpbench.core.arithmetic import Array, Number
from qkpbench.solvers.taylor.subinstances import Part, Pruned, Rounded


def of_own_profits(pruned: Pruned, rounded: Rounded, epsilon: float) -> Number:
    """Class 1, in rounded profit: greedy's items fit, as does the best one, and the FPTAS loses 1 + ε."""
    shares = np.where(rounded.own_levels <= rounded.q, 0.5 ** rounded.own_levels.astype(float), 0)
    order = np.argsort(-shares / pruned.units, kind="stable")
    fitting = order[np.cumsum(pruned.units[order]) <= pruned.instance.units.capacity]
    least = math.ldexp(max(shares[fitting].sum(), shares.max(initial=0)) / (1 + epsilon), rounded.top)
    return math.ceil(least) if pruned.instance.integral else least


def of_oracle(degrees: Array, k: int, includes_degree: bool) -> int:
    """Φ, the edges that an oracle finds for k vertices. Nothing is known of one without `degree`."""
    n, edges, hubs = len(degrees), int(degrees.sum()) // 2, k // 2
    if k >= n:
        return edges
    if not includes_degree:
        return 0
    hub_degrees = _top_sum(np.sort(degrees), hubs)
    around_hubs = min(_divide_up(hub_degrees, 2), _divide_up(hub_degrees * (k - hubs), n - hubs))
    return max(min(edges, hubs), around_hubs)


def of_top_degrees(part: Part, h: int, a: int) -> int:
    """Class 4 and case 5.1: the top a of A keep all edges of the top h of B, or one each, or their share."""
    heavy_edges = _top_sum(part.side_b.degrees, h)
    return min(heavy_edges, max(a, _divide_up(heavy_edges * a, len(part.a))))


def of_copying(part: Part, d: int, k: int, h: int, a: int, includes_degree: bool) -> int:
    """Case 5.2: the way back from the oracle's k vertices loses at most k²/4ha."""
    copied_degrees = np.concatenate([d * part.side_a.degrees, np.tile(part.side_b.degrees, d)])
    return _divide_up(4 * h * a * of_oracle(copied_degrees, k, includes_degree), k * k)


def of_star(part: Part, pruned: Pruned) -> int:
    """The star: the neighbours that fit beside an item of B even if all were as heavy as any of A."""
    rooms = pruned.instance.units.capacity - pruned.units[part.items[part.b]]
    leaves = np.minimum(part.graph.degrees[part.b], rooms // part.side_a.weights[-1])
    return max(1, int(leaves.max()))


def _top_sum(ascending: Array, count: int) -> int:
    return int(ascending[::-1][:count].sum())


def _divide_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)
