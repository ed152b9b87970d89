"""The instances that a hunt may visit, and the random choices from which its moves are made."""

import math
from random import Random
from typing import NamedTuple, TypeVar

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.kernel import kernel
from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.scope import BIPARTITE, DKS

SCALE, SHIFT, ROUND_DOWN, ROUND_UP, SET, SET_UNLESS_ZERO = range(6)

Option = TypeVar("Option")


class Change(NamedTuple):
    """One way to change several numbers alike. Rounding goes to a power of two, and then adds `amount`."""

    kind: int
    amount: float

    def of(self, number: int) -> int:
        """Return the changed number."""
        return _changed(number, self.kind, self.amount)

    def apply(self, numbers: Array, mask: Array) -> None:
        """Change the numbers under `mask`, in place."""
        _change_all(numbers.ravel(), mask.ravel(), self.kind, self.amount)


class Space:
    """At most `size` items, with weights from 1 to `max_weight` and profits from 0 to `max_profit`.

    `within` is a built-in class of instances.
    """

    def __init__(
        self, size: int, max_weight: int, max_profit: int, rng: Random, within: str | None = None
    ) -> None:
        self.size, self.max_weight, self.max_profit, self.rng = size, max_weight, max_profit, rng
        self.within = within

    def below(self, count: int) -> int:
        """Draw a number from 0 to `count` - 1."""
        return int(count * self.rng.random())

    def pick(self, *options: Option) -> Option:
        return options[self.below(len(options))]

    def number(self, largest: int) -> int:
        """Draw a number from 1 to `largest`: mostly log-uniform, and often an end of the range."""
        draw = self.rng.random()
        if draw < 0.15:
            return 1
        if draw < 0.35:
            return largest
        return int((largest + 1) ** self.rng.random())

    def factor(self, sign: int) -> float:
        """Draw a factor whose logarithm has this sign, and a size that is log-uniform from 0.02 to 2."""
        return math.exp(sign * 2 * 0.01 ** self.rng.random())

    def sign(self) -> int:
        return 2 * self.below(2) - 1

    def change(self, largest: int, present: Array, direction: int = 0) -> Change:
        """Draw a change. Solvers compare and round, so it aims at ties with `present` and at powers of two.

        A `direction` of 1 or -1 asks for a rise or a fall.
        """
        draw, sign = self.rng.random(), direction or self.sign()
        if draw < 0.4:
            return Change(SCALE, self.factor(sign))
        if draw < 0.5:
            return Change(SHIFT, float(sign))
        if draw < 0.6:
            return Change(ROUND_UP if sign > 0 else ROUND_DOWN, self.below(3) - 1.0)
        if draw < 0.72:
            new = present.item(self.member(present)) + sign * self.below(2)
        elif draw < 0.88:
            new = self.number(largest)
        else:
            new = largest if sign > 0 else 0
        return Change(SET_UNLESS_ZERO if self.rng.random() < 0.4 else SET, float(new))

    def group(self, draft: Draft) -> Array:
        """Draw a mask of similar items (in the same sets, neighbours, or of like weight), or of one item."""
        draw, item = self.rng.random(), self.below(draft.n)
        if draw < 0.25:
            return only(item, draft.n)
        if draw < 0.5:
            return (draft.best == draft.best[item]) & (draft.answer == draft.answer[item])
        if draw < 0.58:
            return draft.best == draft.best[item]
        if draw < 0.66:
            return draft.answer == draft.answer[item]
        if draw < 0.76:
            return (draft.profits[item] > 0) | only(item, draft.n)
        return self.near(draft.weights, item)

    def near(self, numbers: Array, place: int) -> Array:
        """Return a mask of the numbers that are about as large as the one at `place`."""
        return _near(numbers, numbers.item(place), self.pick(1.0, 1.2, 2.0))

    def member(self, mask: Array) -> int:
        """Draw a place where `mask` is not zero, or any place if there is none."""
        places = mask.nonzero()[0]
        return places.item(self.below(len(places))) if len(places) else self.below(len(mask))

    def hold(self, draft: Draft) -> Draft:
        """Clip every number to its range, and drop the profits that the class forbids, in place."""
        total = _clip(draft.weights, 1, self.max_weight)
        _clip(draft.profits.ravel(), 0, self.max_profit)
        if self.within == DKS:
            np.fill_diagonal(draft.profits, 0)
        elif self.within == BIPARTITE:
            _make_bipartite(draft.profits)
        draft.capacity = max(1, min(int(draft.capacity), total))
        return draft


def only(item: int, n: int) -> Array:
    """Return the mask of one item."""
    mask = np.zeros(n, bool)
    mask[item] = True
    return mask


@kernel
def between(rows: Array, columns: Array, own: bool) -> Array:
    """Return a symmetric mask of the pairs between two masks of items. `own` includes the diagonal."""
    block = np.empty((len(rows), len(rows)), np.bool_)
    for i in range(len(rows)):
        for j in range(len(rows)):
            block[i, j] = (own or i != j) and ((rows[i] and columns[j]) or (rows[j] and columns[i]))
    return block


@kernel
def _near(numbers: Array, centre: int, width: float) -> Array:
    mask = np.empty(len(numbers), np.bool_)
    for place, number in enumerate(numbers):
        mask[place] = centre <= number * width and number <= centre * width
    return mask


@kernel
def _clip(numbers: Array, low: int, high: int) -> int:
    """Clip in place, and return the total."""
    total = 0
    for place, number in enumerate(numbers):
        numbers[place] = min(max(number, low), high)
        total += numbers[place]
    return total


@kernel
def _make_bipartite(profits: Array) -> None:
    """Split the items in two along a spanning forest of the largest pairs, and drop pairs inside a side."""
    n = len(profits)
    side, link, placed = np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.int64)
    for _ in range(n):
        item = -1
        for other in range(n):
            if not placed[other] and (item < 0 or link[other] > link[item]):
                item = other
        for other in range(n):
            if placed[other] and side[other] == side[item]:
                profits[item, other] = profits[other, item] = 0
            elif not placed[other] and other != item and profits[item, other] > link[other]:
                link[other], side[other] = profits[item, other], 1 - side[item]
        placed[item] = 1


@kernel
def _changed(old: int, kind: int, amount: float) -> int:
    if old == 0 and kind != SET:
        return 0
    if kind == SCALE:
        return math.ceil(old * amount) if amount > 1 else math.floor(old * amount)
    if kind == SHIFT:
        return old + int(amount)
    if kind == ROUND_DOWN:
        return (1 << (math.frexp(old)[1] - 1)) + int(amount)
    if kind == ROUND_UP:
        return (1 << math.frexp(old)[1]) + int(amount)
    return int(amount)


@kernel
def _change_all(numbers: Array, mask: Array, kind: int, amount: float) -> None:
    for place in range(len(numbers)):
        if mask[place]:
            numbers[place] = _changed(numbers[place], kind, amount)
