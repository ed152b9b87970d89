"""A template, and its member at one scale: the instance, and a good set of it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations, permutations
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qkpbench.core.arithmetic import Array
from qkpbench.instance import Instance

HUGE_BITS = 200  # at the scale 2^200, no coefficient hides a power
MOST_ROUNDS = 100  # of exchanges


class Term(NamedTuple):
    """The number coefficient · m^power. The power comes first, so that terms compare as at a large m."""

    power: int
    coefficient: int

    def at(self, m: int) -> int:
        return int(self.coefficient * m**self.power)

    def __str__(self) -> str:
        if self.power == 0:
            return str(self.coefficient)
        factor = "" if self.coefficient == 1 else str(self.coefficient)
        return f"{factor}m" if self.power == 1 else f"{factor}m^{self.power}"


ZERO, ONE = Term(0, 0), Term(0, 1)


class Group(NamedTuple):
    """Identical items."""

    size: Term
    weight: Term
    profit: Term = ZERO


class Join(NamedTuple):
    """Two groups, or one twice, are cut into `parts` equal runs, and matching runs are joined completely."""

    first: int
    second: int  # at least `first`
    profit: Term
    parts: Term = ONE


class Template(NamedTuple):
    capacity: Term
    groups: tuple[Group, ...]
    joins: tuple[Join, ...]
    shuffled: bool = False  # or else the items are numbered group by group

    @property
    def degree(self) -> int:
        """The number of items grows like m to this power."""
        return max(group.size.power for group in self.groups)

    def size(self, m: int) -> int:
        return sum(group.size.at(m) for group in self.groups)

    def scale_nearest(self, n: int) -> int:
        """Return the m whose member has nearest to n items, and of two the smaller."""
        above = bisect_left(range(n + 1), n, lo=1, key=self.size)
        return min(max(1, above - 1), above, key=lambda m: abs(self.size(m) - n))

    def best_power(self) -> int:
        """Return the power of m like which the value of the best known set grows."""
        member = Member(self, 2**HUGE_BITS)
        return round(max(map(member.value, member.equal_shares())).bit_length() / HUGE_BITS)


class _Runs(NamedTuple):
    """A join at one scale. Items that are left over after the last whole run get no pairs from it."""

    first: int
    second: int
    profit: int
    parts: int
    first_length: int
    second_length: int

    def pairs_among(self, counts: Sequence[int]) -> int:
        """Return the number of pairs among the first `counts[g]` items of each group g."""
        first, second, _, parts, first_length, second_length = self
        whole = min(counts[first] // first_length, counts[second] // second_length, parts - 1)
        first_rest = min(counts[first] - whole * first_length, first_length)
        if first == second:
            return (whole * first_length * (first_length - 1) + first_rest * (first_rest - 1)) // 2
        second_rest = min(counts[second] - whole * second_length, second_length)
        return whole * first_length * second_length + first_rest * second_rest


class Member:
    """A template at the scale m. A set is given by its *counts*, of each group's first items."""

    def __init__(self, template: Template, m: int) -> None:
        self.capacity, self.shuffled = template.capacity.at(m), template.shuffled
        self.sizes = [group.size.at(m) for group in template.groups]
        self.weights = [group.weight.at(m) for group in template.groups]
        self.profits = [group.profit.at(m) for group in template.groups]
        self.joins = []
        for first, second, profit, wanted_parts in template.joins:
            parts = min(wanted_parts.at(m), self.sizes[first], self.sizes[second])
            lengths = self.sizes[first] // parts, self.sizes[second] // parts
            self.joins.append(_Runs(first, second, profit.at(m), parts, *lengths))

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def pairs(self) -> int:
        return sum(join.pairs_among(self.sizes) for join in self.joins)

    def weight(self, counts: Sequence[int]) -> int:
        return sum(map(int.__mul__, counts, self.weights))

    def value(self, counts: Sequence[int]) -> int:
        value = sum(map(int.__mul__, counts, self.profits))
        for join in self.joins:
            if counts[join.first] and counts[join.second]:
                value += join.profit * join.pairs_among(counts)
        return value

    def best_counts(self) -> list[int]:
        """Return a set that fits: the best of the equal shares, improved by exchanges between two groups."""
        counts = max(self.equal_shares(), key=self.value)
        for _ in range(MOST_ROUNDS):
            better = max([counts, *self._exchanges(counts)], key=self.value)
            if better is counts:
                break
            counts = better
        return counts

    def equal_shares(self) -> Iterator[list[int]]:
        """For each subset of the groups, yield one item of each, with the other room shared equally."""
        sizes, weights = self.sizes, self.weights
        # The groups that need least come first, and leave what they cannot use to the others.
        groups = sorted(range(len(sizes)), key=lambda group: (sizes[group] - 1) * weights[group])
        for length in range(len(groups) + 1):
            for subset in combinations(groups, length):
                counts, room = [0] * len(sizes), self.capacity - sum(weights[group] for group in subset)
                if room < 0:
                    continue
                for place, group in enumerate(subset):
                    further = min(sizes[group] - 1, room // (length - place) // weights[group])
                    counts[group], room = 1 + further, room - further * weights[group]
                yield counts

    def _exchanges(self, counts: list[int]) -> Iterator[list[int]]:
        """Drop all, half, a quarter, ... or none of one group's items, and fill up from another group."""
        room = self.capacity - self.weight(counts)
        for giver, taker in permutations(range(len(counts)), 2):
            for halvings in range(counts[giver].bit_length() + 1):
                dropped = counts[giver] >> halvings
                freed = room + dropped * self.weights[giver]
                added = min(self.sizes[taker] - counts[taker], freed // self.weights[taker])
                if not added:
                    break
                changed = counts.copy()
                changed[giver] -= dropped
                changed[taker] += added
                yield changed

    def items(self, counts: Sequence[int], labels: Array) -> Array:
        starts = accumulate(self.sizes, initial=0)
        return np.concatenate(
            [labels[start : start + count] for count, start in zip(counts, starts, strict=False)]
        )

    def instance(self, labels: Array) -> Instance:
        """Return the instance in which the items, listed group by group, have these indices.

        It skips the checks of the constructor, since a search makes thousands of these.
        """
        order = np.argsort(labels)
        starts, lengths, profits = (table[order] for table in self._neighbours())
        indptr = np.append(0, np.cumsum(lengths.sum(axis=1))).astype(np.int32)
        starts, lengths = starts.ravel(), lengths.ravel()
        neighbours = np.arange(indptr[-1]) + np.repeat(starts + lengths - np.cumsum(lengths), lengths)
        arrays = np.repeat(profits.ravel(), lengths), labels.astype(np.int32)[neighbours], indptr
        shape = self.n, self.n
        # The matrix is symmetric, and converting it sorts each row in linear time.
        pairs = sparse.csc_array(arrays, shape).tocsr() if self.shuffled else sparse.csr_array(arrays, shape)
        weights, own = (np.repeat(numbers, self.sizes)[order] for numbers in (self.weights, self.profits))
        return Instance.unchecked(weights, own, pairs, self.capacity)

    def _neighbours(self) -> Array:
        """Return three tables with a row for each item: the start, length and profit of its neighbours.

        Column 2g is for group g, and column 2g + 1 for what follows the item in its own run.
        """
        tables = np.zeros((3, self.n, 2 * len(self.sizes)), np.int64)
        offsets = list(accumulate(self.sizes, initial=0))
        for first, second, profit, parts, first_length, second_length in self.joins:
            sides = (first, first_length), (second, second_length)
            for (own, own_length), (other, other_length) in {sides, sides[::-1]}:
                ranks = np.arange(parts * own_length)
                starts, lengths, profits = tables[:, offsets[own] : offsets[own] + len(ranks)]
                starts[:, 2 * other] = offsets[other] + ranks // own_length * other_length
                lengths[:, 2 * other], profits[:, 2 * other : 2 * other + 2] = other_length, profit
                if own == other:
                    lengths[:, 2 * own] = ranks % own_length
                    starts[:, 2 * own + 1] = offsets[own] + ranks + 1
                    lengths[:, 2 * own + 1] = own_length - 1 - ranks % own_length
        return tables
