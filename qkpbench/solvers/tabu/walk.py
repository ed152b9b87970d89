"""Tabu search on a core: a few borderline items, as a small dense problem, with all others fixed.

A walk flips the best item that is not tabu, and is steered in one of two ways. It oscillates about the
capacity, adding while there is room and dropping while there is none. Or it holds the number of items, and
lets the price of weight follow the overweight. At each step it also tries every single flip that ends in a
set that fits, so it sees swaps without a quadratic scan. A step is one vectorised pass over the core.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.kernel import kernel, subroutine
from qkpbench.flat import Flat
from qkpbench.solvers.packing import Packing
from qkpbench.solvers.tabu.base import marginal_price, next_random, padded, pick, smallest

# No setting suits every instance, so each walk draws its own from these.
SIZES = (64, 64, 64, 128, 128, 256)
STEPS = (5, 10, 10, 40)  # of a walk, for each item of the core
TENURES = (4, 8, 16, 32)
DRIFTS = (0.0, 0.0, 0.02, 0.1)
SURPLUSES = (-1, 0, 0, 1)
DISCOUNTS = (1.0, 0.5, 0.25, 0.1)  # at a fixed number of items, weight is worth less than the marginal rate
# Margins are divided by one of these functions of the weight.
DIVISORS: tuple[Callable[[Array], Array], ...] = (np.ones_like, np.sqrt, np.asarray)
ROUND_WORK = 90_000  # of the Python around a walk
ITEM_WORK = 15  # of choosing a core, for each item of the instance

MAX_CORE = 1024  # a place in the core fits the low bits of a key
GAIN_BITS = 30
PRICE_RANGE = 1e3  # a drifting price stays within this factor of its start
_NONE, _MAGNITUDE = -(2**31), 2**31 - 1


class Walk(NamedTuple):
    """The settings of one walk."""

    steps: int
    tenure: int  # a flipped item stays for 1 to this many steps
    price: float  # of a unit of weight
    drift: float  # share by which the price moves in a step; 0 for a walk that oscillates
    surplus: int  # with a drift: the walk holds this many more items than at its start
    seed: int


class _Core(NamedTuple):
    """The core as a dense problem. Profits are scaled to integers, so no rounding error builds up."""

    pairs: Array  # int32, square
    gains: Array  # int32
    signs: Array  # int32: 1 for an item that is out, -1 for one that is in, 0 for padding
    weights: Array  # int64
    score_factors: Array  # float32


def search_core(packing: Packing, movable: Array, rng: np.random.Generator, budget: Budget) -> None:
    """Improve `packing` in place, by one walk with random settings among the borderline items."""
    inside, gains, weights = packing.chosen[movable], packing.gains[movable], packing.flat.weights[movable]
    price = marginal_price(gains, weights, inside)
    # Square roots and quotients, unlike powers, round alike on every processor.
    drift = pick(DRIFTS, rng)
    if drift:
        price, divisors = price * pick(DISCOUNTS, rng), np.ones(len(movable))
    else:
        divisors = pick(DIVISORS, rng)(weights)
    core = _borderline((gains - price * weights) / divisors, inside, pick(SIZES, rng), rng)
    tenure = max(1, min(pick(TENURES, rng), len(core) // 2))
    steps = pick(STEPS, rng) * len(core)
    walk = Walk(steps, tenure, price, drift, pick(SURPLUSES, rng), int(rng.integers(2**62)))
    improve(packing, movable[core], 1 / divisors[core], walk, budget)
    budget.spend(ROUND_WORK + ITEM_WORK * len(movable))


def _borderline(margins: Array, inside: Array, size: int, rng: np.random.Generator) -> Array:
    """The weakest items inside and the strongest outside, in equal numbers where there are enough."""
    if len(margins) <= size:
        return np.arange(len(margins))
    ins, outs = np.flatnonzero(inside), np.flatnonzero(~inside)
    from_inside = min(len(ins), max(size // 2, size - len(outs)))
    weakest = ins[smallest(margins[ins], from_inside, rng)]
    return np.concatenate([weakest, outs[smallest(-margins[outs], size - from_inside, rng)]])


def improve(packing: Packing, items: Array, score_factors: Array, walk: Walk, budget: Budget) -> None:
    """Move `packing`, which fits, to the best set that a walk over `items` meets.

    Flips are ranked by (gain − price × weight) × score_factors.
    """
    flat, count = packing.flat, len(items)
    size = padded(count)
    places = np.full(len(flat.weights), size, np.int32)
    places[items] = np.arange(count)
    gains, signs = np.zeros((2, size), np.int32)
    core = _Core(
        np.zeros((size, size), np.int32), gains, signs, np.ones(size, np.int64), np.ones(size, np.float32)
    )
    core.score_factors[:count] = score_factors
    scale, work = _extract(flat, packing.chosen, packing.gains, items, places, core)
    best_signs = signs.copy()
    _walk(core, best_signs, packing.room, walk._replace(price=walk.price * scale))
    packing.flip(items[(best_signs[:count] < 0) != packing.chosen[items]], budget)
    budget.spend(work + walk.steps * (18 + size // 7))


@kernel
def _extract(
    flat: Flat, chosen: Array, gains: Array, items: Array, places: Array, core: _Core
) -> tuple[float, int]:
    """Fill `core`. Returns the scale of its profits, and the work."""
    indptr, indices, pair_profits = flat.indptr, flat.indices, flat.pair_profits
    size, count = len(core.gains), len(items)
    block, largest, work = np.zeros((count, size + 1)), 1e-290, size * size
    for place in range(count):
        item, row = items[place], block[place]
        work += indptr[item + 1] - indptr[item]
        for k in range(np.uint32(indptr[item]), np.uint32(indptr[item + 1])):
            row[np.uint32(places[np.uint32(indices[k])])] = pair_profits[k]  # the last column takes the rest
        reach = abs(gains[item])
        for other in range(count):
            reach += row[other]
        largest = max(largest, reach)
    scale = 2.0 ** (GAIN_BITS - math.frexp(largest)[1])
    for place in range(count):
        item, row, scaled = items[place], block[place], core.pairs[place]
        for other in range(count):
            scaled[other] = np.int32(row[other] * scale + 0.5)
        core.gains[place] = np.int32(gains[item] * scale + 0.5)
        core.signs[place] = -1 if chosen[item] else 1
        core.weights[place] = flat.weights[item]
    return scale, work


@kernel
def _walk(core: _Core, best_signs: Array, room: int, walk: Walk) -> None:
    """Take the steps of `walk`, and write the best set that fits into `best_signs`."""
    pairs, gains, signs, weights, score_factors = core
    steps, tenure, price, drift, missing, seed = walk
    size = len(gains)
    sizes, needs, free_from = np.empty(size, np.float32), np.empty(size, np.float32), np.empty(size, np.int32)
    for i in range(size):
        sizes[i], free_from[i] = weights[i], 0
        needs[i] = signs[i] * weights[i] if signs[i] else np.inf  # the room that its flip takes
    value: Any = np.int64(0)  # the change since the start
    state, best, last, change = np.uint64(seed), value, 0, np.int32(0)
    for step in range(steps):
        state = next_random(state)
        draw = np.int64(state >> np.uint64(24))
        if missing == 0:
            price *= 1 + drift if room < 0 else 1 - drift
            price = min(max(price, walk.price / PRICE_RANGE), walk.price * PRICE_RANGE)
        # Add while items are missing or there is room, and otherwise drop. At 0, toss a coin.
        lack = missing if drift else room
        side = np.int32(1 if lack > 0 or (lack == 0 and draw >> 39) else -1)
        salt, now, rate = np.int32(draw & (MAX_CORE - 1)), np.int32(step), np.float32(price)
        leader, best_flip, space = np.int32(_NONE), np.int32(_NONE), np.float32(room)
        # Each cast keeps numba from widening to 64 bits, which would halve the speed.
        for i in range(size):
            gain = np.int32(gains[i] + np.int32(change * pairs[last, i]))
            gains[i] = gain
            delta = np.int32(gain * signs[i])
            best_flip = max(best_flip, delta if needs[i] <= space else np.int32(_NONE))
            score = np.float32((np.float32(gain) - rate * sizes[i]) * score_factors[i] * np.float32(side))
            bits = score.view(np.int32)
            ordered = np.int32(bits ^ (np.int32(bits >> 31) & _MAGNITUDE))  # sorts as the float does
            key = np.int32((ordered & -MAX_CORE) | (i ^ salt))  # the salt breaks ties at random
            allowed = (signs[i] == side) & (free_from[i] <= now)
            leader = max(leader, key if allowed else np.int32(_NONE))
        if value + best_flip > best:  # rounded weights can only promise too much, so look again exactly
            best = _record_best_flip(core, best_signs, room, value, best)
        change = np.int32(0)
        if leader != _NONE:
            last, change = int((leader & (MAX_CORE - 1)) ^ salt), side
            value += side * gains[last]
            room -= side * weights[last]
            missing -= int(side)
            signs[last], needs[last] = -side, -needs[last]
            free_from[last] = step + 2 + (((draw >> 10) & 0xFFFF) * tenure >> 16)


@subroutine
def _record_best_flip(core: _Core, best_signs: Array, room: int, value: int, best: int) -> int:
    """Record the best set that fits and is one flip away, if it beats `best`. Returns the new best value."""
    gains, signs, weights, flip = core.gains, core.signs, core.weights, -1
    for i in range(len(gains)):
        if signs[i] and value + gains[i] * signs[i] > best and signs[i] * weights[i] <= room:
            best, flip = value + gains[i] * signs[i], i
    if flip >= 0:
        for i in range(len(gains)):
            best_signs[i] = signs[i]
        best_signs[flip] = -signs[flip]
    return best
