"""Simulated annealing, for instances on which hundreds or thousands of items are undecided.

An item's margin is its gain less the price of its weight. The best sets so far are the elite. A run either
anneals every item whose margin the others could overturn, or recombines elite sets by annealing the items
on which they disagree, or reheats the borderline items of one elite set.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.kernel import kernel
from qkpbench.flat import Flat
from qkpbench.solvers.packing import SLICE, Packing
from qkpbench.solvers.tabu.base import (
    LEVELS,
    MAX_BLOCK,
    Method,
    dense_block,
    marginal_price,
    next_random,
    pick,
    smallest,
)

STIFFNESS = 0.3  # a unit of overweight raises the price by the mean pair profit and this many temperatures
FOLLOWING = 0.03  # the base price moves by this many temperatures a sweep, for each unit of overweight
OFFSETS = 8192  # a sweep reads the table of noise from one of this many places
MAX_MARGIN = 2**14  # at the start of a run. Should a margin overflow later, the run merely ends in a poor set


class RunKind(NamedTuple):
    """A kind of run. Temperatures are in the unit of `_undecided`, where random profits freeze near 1/6."""

    share: float  # of the work
    parents: int  # sets drawn from the elite
    temperatures: tuple[float, ...]  # at the start of a run
    lengths: tuple[float, ...]  # of a run, as a share of the work that runs of its kind have had


WIDE = RunKind(0.55, 4, (0.2, 0.25, 0.3), (0.01, 0.02, 0.04, 0.1))
RECOMBINE = RunKind(0.25, 3, (0.15, 0.2, 0.3), (0.01, 0.03))
REHEAT = RunKind(0.2, 1, (0.1, 0.14, 0.2), (0.005, 0.02))
KINDS = WIDE, RECOMBINE, REHEAT
ELITE = 8  # how many of the best sets are kept
REACH = 2.0  # c items can overturn a margin of this many times √c deviations of a pair profit
MANY_PARTNERS = 4  # annealing pays once an item has this many partners in a random set that fits
MIN_CORE = 64
NEARLY_ALL = 0.9  # a core with this share of the items takes them all
LAST_TEMPERATURE = 0.04
MIN_SWEEPS = 200
SWEEP_WORK = 6  # for each item; only to plan the length of a run
RUN_WORK = 300_000  # of the Python around a run
ITEM_WORK = 100


class _ProfitStatistics(NamedTuple):
    """Statistics of the profits of all pairs, zeros included."""

    largest: float
    mean: float
    deviation: float


class Annealing(Method):
    def __init__(self, flat: Flat, movable: Array, rng: np.random.Generator) -> None:
        super().__init__(flat, movable, rng)
        self.weights = flat.weights[movable]
        self.elite: list[Packing] = []
        self.effort = dict.fromkeys(KINDS, 0.0)
        self._reheated: Packing | None = None
        self._whole_block: tuple[Array, float] | None = None

    def share(self, best: Packing) -> float:
        """Return a low share where kicks do better: on unequal weights, and on sparse graphs."""
        partners = len(self.flat.indices) * np.count_nonzero(best.chosen) / len(best.chosen) ** 2
        return 4.0 if self._even_weights and partners >= MANY_PARTNERS else 0.25

    def learn(self, improved: Packing) -> None:
        """Admit a set to the elite. A reheated set competes with its parent, to keep the elite varied."""
        parent, self._reheated = self._reheated, None
        if parent is not None and improved.value <= parent.value:
            return
        self.elite = [other for other in self.elite if other is not parent]
        if not any(math.isclose(improved.value, other.value, rel_tol=1e-12) for other in self.elite):
            self.elite = sorted([*self.elite, improved.copy()], key=lambda each: -each.value)[:ELITE]

    def propose(self, best: Packing, budget: Budget) -> Packing:
        work_before = budget.work
        self.learn(best)
        kind = WIDE
        if len(self.elite) > 2:
            kind = min(KINDS, key=lambda each: self.effort[each] / each.share)
        parents = [pick(self.elite, self.rng) for _ in range(kind.parents)]
        self._reheated = parents[0] if kind is REHEAT else None
        packing = parents[0].copy()
        gains = np.mean([parent.gains[self.movable] for parent in parents], axis=0)
        price = marginal_price(gains, self.weights, packing.chosen[self.movable])
        distances = np.abs(gains - price * self.weights)
        size, unit = self._undecided(distances)
        if kind is not WIDE:
            disputed = np.any([other.chosen != packing.chosen for other in parents], axis=0)[self.movable]
            distances[disputed] = -1
            size = min(size, max(MIN_CORE, size // 4 + int(disputed.sum())))
        core = self.movable[np.sort(smallest(distances, size, self.rng))]
        sweeps = MIN_SWEEPS + int(pick(kind.lengths, self.rng) * self.effort[kind] / (SWEEP_WORK * len(core)))
        temperatures = pick(kind.temperatures, self.rng) * unit, LAST_TEMPERATURE * unit
        self._anneal(packing, core, price, temperatures, sweeps, budget)
        packing.peel(budget)
        packing.fill(budget)
        budget.spend(RUN_WORK + ITEM_WORK * len(self.movable))
        self.effort[kind] += budget.work - work_before
        return packing

    def _undecided(self, distances: Array) -> tuple[int, float]:
        """The size of the wide core, and the unit of temperature, from the absolute margins.

        As in a spin glass, the unit is the variance of a pair profit times the density of margins near 0.
        """
        deviation = self._profits.deviation
        ranked = np.sort(distances)[:MAX_BLOCK]
        within = np.flatnonzero(ranked <= REACH * deviation * np.sqrt(np.arange(1, len(ranked) + 1)))
        size = min(len(ranked), max(MIN_CORE, int(within.max(initial=0)) + 1))
        if size > NEARLY_ALL * len(ranked):  # then the block of all items can be kept
            size = len(ranked)
        span = max(4 * float(ranked[size // 2]), deviation * math.sqrt(size))
        return size, deviation * size * (deviation / span) if span else 0.0

    def _anneal(
        self,
        packing: Packing,
        core: Array,
        price: float,
        temperatures: tuple[float, float],
        sweeps: int,
        budget: Budget,
    ) -> None:
        """Move `packing` to where one run on `core` ends, which may be a little overweight."""
        block, scale = self._block(packing, core, price, budget)
        weights, inside = self.flat.weights[core], packing.chosen[core]
        typical = int(weights.sum()) / len(core)
        first, last, mean = (scale * each for each in (*temperatures, self._profits.mean))
        margins = (packing.gains[core] - price * weights) * scale
        cooling = Cooling(sweeps, first, last, mean, -packing.room / typical)
        ends_inside = cool(block, margins, weights / typical, inside, cooling, self.rng, budget)
        packing.flip(core[ends_inside != inside], budget)

    def _block(self, packing: Packing, core: Array, price: float, budget: Budget) -> tuple[Array, float]:
        """Return the dense block of `core`, and its scale, at which a margin is unlikely to overflow."""
        whole = len(core) == len(self.movable)
        if whole and self._whole_block:
            return self._whole_block
        largest, mean, deviation = self._profits
        # A margin moves by chance, and by what a cluster earns above the mean.
        clustered = price * int(self.flat.weights[core].sum()) / len(core) - mean * int(packing.chosen.sum())
        swing = 4 * deviation * math.sqrt(len(core)) + abs(clustered)
        scale = 1 / max(largest / LEVELS, swing / MAX_MARGIN, 1e-290)
        if scale >= 1 and largest >= 1:  # small whole profits stay exact
            scale = float(math.floor(scale))
        scaled = dense_block(self.flat, core, scale, budget), scale
        if whole:
            self._whole_block = scaled
        return scaled

    @cached_property
    def _even_weights(self) -> bool:
        return int(self.weights.max()) <= 2 * int(self.weights.min())

    @cached_property
    def _profits(self) -> _ProfitStatistics:
        n, largest = len(self.flat.weights), float(self.flat.pair_profits.max(initial=0))
        total, squares = _moments(self.flat.pair_profits, 1 / max(largest, 1e-290))
        mean, mean_square = total / max(1, n * (n - 1)), squares / max(1, n * (n - 1))
        deviation = math.sqrt(max(0.0, mean_square - mean * mean))
        return _ProfitStatistics(largest, largest * mean, largest * deviation)


@kernel
def _moments(values: Array, scale: float) -> tuple[float, float]:
    """The sum and the sum of squares of the scaled values, added in order so that every processor agrees."""
    total, squares = 0.0, 0.0
    for value in values:
        total += value * scale
        squares += (value * scale) * (value * scale)
    return total, squares


class Cooling(NamedTuple):
    """Profits are in the units of the block, and weights in units of a typical item's."""

    sweeps: int  # each offers every item one flip
    first_temperature: float
    last_temperature: float
    mean_profit: float  # of a pair
    overweight: float  # at the start


class _CoolingState(NamedTuple):
    margins: Array  # int16, padded like the block
    signs: Array  # float32: 1 for an item that is out, -1 for one that is in
    weights: Array  # float32
    thresholds: Array  # float32: what a flip must earn in this sweep
    soft_capacity: Array  # float64: the base price of weight, and the overweight


def cool(
    block: Array,
    margins: Array,
    weights: Array,
    inside: Array,
    cooling: Cooling,
    rng: np.random.Generator,
    budget: Budget,
) -> Array:
    """Anneal by single flips from the mask `inside`, and return the last mask.

    `margins` are the gains less the price of weight. The capacity is soft: each unit of overweight raises
    that price, and the base price follows slowly. So a flip costs one row of the block, and no swap has to be
    looked for.
    """
    state = _CoolingState(
        np.zeros(len(block), np.int16),
        np.where(inside, -1, 1).astype(np.float32),
        weights.astype(np.float32),
        np.empty(len(inside), np.float32),
        np.array([0.0, cooling.overweight]),
    )
    state.margins[: len(inside)] = np.rint(np.clip(margins, -MAX_MARGIN, MAX_MARGIN))
    done = 0
    while done < cooling.sweeps and not budget.spent:
        done, work = _sweep_slice(block, state, cooling, _noise(), done, int(rng.integers(2**62)))
        budget.spend(work)
    return state.signs < 0


@cache
def _noise() -> Array:
    """Exponential draws, rounded so that the last bit of a logarithm plays no part."""
    draws = np.random.default_rng(0).standard_exponential(OFFSETS + MAX_BLOCK)
    return (np.rint(256 * draws) / 256).astype(np.float32)


@kernel
def _sweep_slice(
    block: Array, state: _CoolingState, cooling: Cooling, noise: Array, done: int, seed: int
) -> tuple[int, int]:
    """Go on from sweep `done` for one slice of work. Returns the sweeps done by then, and the work."""
    margins, signs, weights, thresholds, soft_capacity = state
    price, overweight, random, work = soft_capacity[0], soft_capacity[1], np.uint64(seed), 0
    fall = (cooling.first_temperature - cooling.last_temperature) / cooling.sweeps
    while done < cooling.sweeps and work < SLICE:
        temperature = np.float32(cooling.first_temperature - fall * done)
        stiffness = cooling.mean_profit + STIFFNESS * temperature
        random = next_random(random)
        draws, half = noise[np.int64(random >> np.uint64(40)) % OFFSETS :], np.float32(stiffness / 2)
        for i in range(len(signs)):
            thresholds[i] = half * weights[i] * weights[i] - temperature * draws[i]
        rate = np.float32(price + stiffness * overweight)
        for i in range(len(signs)):
            if signs[i] * (np.float32(margins[i]) - rate * weights[i]) > thresholds[i]:
                if signs[i] > 0:
                    for other in range(len(margins)):
                        margins[other] += block[i, other]
                else:
                    for other in range(len(margins)):
                        margins[other] -= block[i, other]
                overweight += signs[i] * weights[i]
                signs[i] = -signs[i]
                rate = np.float32(price + stiffness * overweight)
                work += 20 + len(margins) // 14
        price += FOLLOWING * temperature * overweight
        work += 30 + 3 * len(signs) // 2
        done += 1
    soft_capacity[0], soft_capacity[1] = price, overweight
    return done, work
