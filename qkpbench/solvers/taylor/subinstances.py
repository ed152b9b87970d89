"""Steps 1 to 4 of the reduction: prune, round profits, bucket weights, and split into sub-instances."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qkpbench.core.arithmetic import Array, Number
from qkpbench.core.kernel import kernel
from qkpbench.dks.graph import Graph
from qkpbench.instance import Instance


@dataclass(frozen=True)
class Pruned:
    """The items that are left, numbered from 0, and each of their pairs once, sorted by `first`."""

    instance: Instance
    items: Array  # their numbers in the instance
    free: Array  # the items of weight 0, which every answer includes
    free_value: Number
    profits: Array  # with the pairs to free items folded in
    first: Array
    second: Array
    pair_profits: Array

    @property
    def n(self) -> int:
        return len(self.items)

    @cached_property
    def weights(self) -> Array:
        return self.instance.weights[self.items]

    @cached_property
    def units(self) -> Array:
        return self.instance.units.weights[self.items]

    @cached_property
    def capacity(self) -> Fraction:
        """The lower of the capacity's binary and decimal values, so that what fits here fits the instance."""
        return min(Fraction(self.instance.capacity), Fraction(repr(self.instance.capacity)))

    def restore(self, chosen: Array) -> Array:
        """Return these items by their numbers in the instance, together with the free items."""
        return np.concatenate([self.items[chosen], self.free])

    def value(self, chosen: Array) -> Number:
        """The true value of a set that fits, with the free items."""
        shared = _pair_value(
            self._starts, self.second, self.pair_profits, chosen.astype(np.int64), self._marks
        )
        return self.free_value + self.profits[chosen].sum().item() + shared

    @cached_property
    def _starts(self) -> Array:
        return np.searchsorted(self.first, np.arange(self.n + 1, dtype=np.int32))

    @cached_property
    def _marks(self) -> Array:
        return np.zeros(self.n, np.uint8)


def prune(instance: Instance) -> Pruned:
    """Step 1: drop the items and pairs that cannot fit, and take the items that weigh nothing."""
    units, capacity, pairs = instance.units.weights, instance.units.capacity, instance.pairs
    items, free = np.flatnonzero((units > 0) & (units <= capacity)), np.flatnonzero(units == 0)
    folded = pairs[free].sum(axis=0) if len(free) else np.zeros_like(instance.profits)
    among_free = folded[free].sum().item()
    free_value = instance.profits[free].sum().item()
    free_value += among_free // 2 if instance.integral else among_free / 2
    labels = np.full(instance.n, -1, np.int32)
    labels[items] = np.arange(len(items))
    first, second, places = _pairs_that_fit(pairs.indptr, pairs.indices, labels, units, capacity)
    profits = (instance.profits + folded)[items]
    return Pruned(instance, items, free, free_value, profits, first, second, pairs.data[places])


@kernel
def _pairs_that_fit(
    indptr: Array, indices: Array, labels: Array, units: Array, capacity: int
) -> tuple[Array, Array, Array]:
    """Return the new labels of both items of each pair that fits, and the pair's place in `indices`."""
    most = len(indices) // 2
    first, second, places = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most, np.int64)
    count = 0
    for i in range(len(labels)):
        if labels[i] >= 0:
            for place in range(indptr[i], indptr[i + 1]):
                j = indices[place]
                if labels[j] > labels[i] and units[i] + units[j] <= capacity:
                    first[count], second[count], places[count] = labels[i], labels[j], place
                    count += 1
    return first[:count], second[:count], places[:count]


@kernel
def _pair_value(starts: Array, second: Array, profits: Array, chosen: Array, marks: Array) -> Number:
    """Return the profit of the pairs among `chosen`. `marks` is all zeros, before and after."""
    total = profits.dtype.type(0)
    for item in chosen:
        marks[item] = 1
    for item in chosen:
        for place in range(np.uint64(starts[item]), np.uint64(starts[item + 1])):
            total += profits[place] * marks[np.uint32(second[place])]
    for item in chosen:
        marks[item] = 0
    return total


class Rounded(NamedTuple):
    """A profit of level j counts as 2^(top - j). Level `q + 1` counts as zero."""

    top: int  # the paper's l
    q: int
    own_levels: Array
    pair_levels: Array

    def profit(self, level: int) -> Number:
        return 2 ** (self.top - level) if level <= self.q else 0


def round_profits(pruned: Pruned) -> Rounded:
    """Step 2: round each profit down to a power of two, or to zero. This loses at most a factor 4."""
    largest = max(pruned.profits.max(initial=0), pruned.pair_profits.max(initial=0))
    top = int(floor_log2(np.array([largest]))[0]) if largest else 0
    q = (pruned.n**2).bit_length()  # floor(2 log2 n) + 1

    def levels(profits: Array) -> Array:
        return np.where(profits > 0, np.minimum(top - floor_log2(profits), q + 1), q + 1).astype(np.uint16)

    return Rounded(top, q, levels(pruned.profits), levels(pruned.pair_profits))


def floor_log2(values: Array) -> Array:
    """Return the exact floor of log2 of each positive value, and -1 for zero."""
    exponents = np.frexp(values)[1] - 1
    if values.dtype.kind == "i" and values.max(initial=0) > 2**53:  # as a float it may round up to a power
        rounded_up = (values > 0) & (values >> np.maximum(exponents, 0) == 0)
        exponents[rounded_up] -= 1
    return exponents


class Buckets(NamedTuple):
    """Bucket i = 1..L holds 2^(top - i) < w <= 2^(top + 1 - i). Bucket L + 1 is the light one."""

    top: int  # the paper's k
    light: int
    of_item: Array

    def low(self, bucket: int) -> Fraction | None:
        """The weights of a bucket lie in (low, 2 low]. The light one has no such limit."""
        return None if bucket == self.light else Fraction(2) ** (self.top - bucket)


def bucket_weights(pruned: Pruned) -> Buckets:
    """Step 3: group the items by weight, in factors of two."""
    exponents = ceil_log2(pruned.weights)
    top = int(exponents.max()) if pruned.n else 0
    # L = floor(log2 n) + 2, one more than the paper's, or the light items might not fit together.
    light = pruned.n.bit_length() + 2
    return Buckets(top, light, np.minimum(top + 1 - exponents, light).astype(np.uint16))


def ceil_log2(weights: Array) -> Array:
    """Return the exact ceiling of log2 of each weight."""
    if weights.dtype.kind == "i":
        return floor_log2(weights - 1) + 1
    mantissas, exponents = np.frexp(weights)
    return exponents - (mantissas == 0.5)


class Side(NamedTuple):
    """The weights, in units, and the degrees of a bucket's vertices. Each is in ascending order by itself."""

    weights: Array
    degrees: Array

    @classmethod
    def of(cls, vertices: Array, weights: Array, degrees: Array) -> "Side":
        side = cls(weights[vertices], degrees[vertices])
        side.weights.sort()
        side.degrees.sort()
        return side


class Part(NamedTuple):
    """A sub-instance: pairs of one rounded profit between a bucket A and a bucket B that is no lighter."""

    items: Array  # sorted indices in the pruned instance; vertex v of `graph` is items[v]
    graph: Graph
    profit: Number
    largest_profit: Number  # before rounding
    a: Array  # the vertices in A
    b: Array  # the others, so none if both buckets are the same
    side_a: Side
    side_b: Side
    low_a: Fraction | None  # A's weights lie in (low, 2 low]; None for the light bucket
    low_b: Fraction | None
    description: str


def split(pruned: Pruned, rounded: Rounded, buckets: Buckets, smallest_first: bool = False) -> Iterator[Part]:
    """Step 4: yield a sub-instance for each profit level and pair of buckets that has any pairs.

    They come from the highest profit down, or with `smallest_first` from the fewest pairs up.
    """
    base = buckets.light + 1
    ends = buckets.of_item[pruned.first], buckets.of_item[pruned.second]
    keys = (rounded.pair_levels * base + np.maximum(*ends)) * base + np.minimum(*ends)
    order = np.argsort(keys, kind="stable")  # a radix sort: at the largest n the keys still fit 16 bits
    counts = np.bincount(keys)
    stops, labels = np.cumsum(counts), np.full(pruned.n, -1, np.int32)
    used = np.flatnonzero(counts[: (rounded.q + 1) * base * base]).tolist()
    if smallest_first:
        used.sort(key=counts.item)
    lows = {bucket: buckets.low(bucket) for bucket in np.flatnonzero(np.bincount(buckets.of_item)).tolist()}
    ranges = {bucket: _describe_bucket(low) for bucket, low in lows.items()}
    for key in used:
        level, a, b = key // base**2, key // base % base, key % base
        group = order[stops[key] - counts[key] : stops[key]]
        first, second = pruned.first[group], pruned.second[group]
        items = np.sort(_end_points(first, second, labels))
        labels[items] = np.arange(len(items))
        graph = Graph.from_edges(len(items), labels[first], labels[second])
        labels[items] = -1
        in_a = buckets.of_item[items] == a
        (vertices_a,), (vertices_b,) = in_a.nonzero(), (~in_a).nonzero()
        profit, weights, degrees = rounded.profit(level), pruned.units[items], graph.degrees
        where = f"within {ranges[a]}" if a == b else f"{ranges[a]} to {ranges[b]}"
        yield Part(
            items=items,
            graph=graph,
            profit=profit,
            largest_profit=pruned.pair_profits[group].max().item(),
            a=vertices_a,
            b=vertices_b,
            side_a=Side.of(vertices_a, weights, degrees),
            side_b=Side.of(vertices_b, weights, degrees),
            low_a=lows[a],
            low_b=lows[b],
            description=f"the pairs of profit {profit:g} with weights {where}",
        )


def _describe_bucket(low: Fraction | None) -> str:
    return "light" if low is None else f"({float(low):g}, {2 * float(low):g}]"


@kernel
def _end_points(first: Array, second: Array, labels: Array) -> Array:
    """Return the distinct items of these pairs. `labels` must be -1 for them, and becomes 0."""
    items, count = np.empty(min(len(labels), 2 * len(first)), np.int64), 0
    for ends in (first, second):
        for item in ends:
            if labels[item] < 0:
                labels[item], items[count] = 0, item
                count += 1
    return items[:count]
