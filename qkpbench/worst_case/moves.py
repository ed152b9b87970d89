"""The moves that turn one draft into a similar one.

Each may edit the draft that it gets, and may leave numbers out of range. They know nothing of the solver
but the set that it last returned.
"""

from collections.abc import Callable

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.space import Space, between, only

Move = Callable[[Draft, Space], Draft]


def change_profit(draft: Draft, space: Space) -> Draft:
    """Change one profit, most often one that the best set or the solver's set earns."""
    among = space.pick(draft.best, draft.answer, _all_items(draft))
    first, draw = space.member(among), space.rng.random()
    if draw < 0.4:
        second = space.member(draft.profits[first])
    elif draw < 0.8:
        second = space.member(among)
    else:
        second = space.below(draft.n)
    old = draft.profits.item(first, second)
    new = space.change(space.max_profit, draft.profits[first]).of(old)
    draft.set_profit(first, second, new if old or new else space.number(space.max_profit))
    return draft


def change_block(draft: Draft, space: Space) -> Draft:
    """Change the own profits of a group, or the profits inside it, or those between two groups."""
    rows, draw = space.group(draft), space.rng.random()
    if draw < 0.2:
        block = np.diag(rows)
    elif draw < 0.45:
        block = between(rows, rows, False)
    else:
        block = between(rows, space.group(draft), False)
    return _change_profits(draft, space, block)


def change_level(draft: Draft, space: Space) -> Draft:
    """Change all profits of about one size."""
    profits = draft.profits.ravel()
    return _change_profits(draft, space, space.near(profits, space.member(profits)))


def widen_gap(draft: Draft, space: Space) -> Draft:
    """Raise profits that only the best set earns, or lower those that the solver earns or might earn."""
    direction, own, draw = space.sign(), space.rng.random() < 0.5, space.rng.random()
    if direction > 0:
        rows, columns = draft.best & ~draft.answer, draft.best
    elif space.below(2):
        rows, columns = draft.answer, draft.answer
    else:
        rows, columns = ~draft.best, _all_items(draft)
    if draw < 0.3:
        rows = rows & space.group(draft)
    elif draw < 0.6:
        rows = only(space.member(rows), draft.n)
    return _change_profits(draft, space, between(rows, columns, own), direction)


def stretch_profits(draft: Draft, space: Space) -> Draft:
    """Scale up all profits, or those of the best set or of a group, to use a range that has become wider."""
    among = space.pick(_all_items(draft), draft.best, ~draft.answer, space.group(draft))
    block = between(among, among, True)
    draft.profits[block] *= max(2, space.max_profit // max(1, int(draft.profits[block].max(initial=0))))
    return draft


def _change_profits(draft: Draft, space: Space, block: Array, direction: int = 0) -> Draft:
    space.change(space.max_profit, draft.profits.ravel(), direction).apply(draft.profits, block)
    return draft


def change_weights(draft: Draft, space: Space) -> Draft:
    """Change the weights of a group, and perhaps move the capacity with the best set."""
    spare = _spare(draft)
    space.change(space.max_weight, draft.weights).apply(draft.weights, space.group(draft))
    if space.below(2):
        draft.capacity = _weight(space.hold(draft), draft.best) + spare
    return draft


def change_capacity(draft: Draft, space: Space) -> Draft:
    """Make the best set fill the knapsack exactly, or change the capacity like any other number."""
    if space.rng.random() < 0.4:
        draft.capacity = _weight(draft, draft.best)
    else:
        draft.capacity = space.change(sum(draft.weights.tolist()), draft.weights).of(draft.capacity)
    return draft


def fill_room(draft: Draft, space: Space) -> Draft:
    """Give one item the weight that just fills the knapsack beside some others, or one unit more."""
    item, other = space.below(draft.n), only(space.below(draft.n), draft.n)
    draft.weights[item] = 0
    others = space.pick(draft.best, draft.answer, other)
    draft.weights[item] = draft.capacity - _weight(draft, others) + space.below(2)
    return draft


def rescale(draft: Draft, space: Space) -> Draft:
    """Scale all weights with the capacity. That changes little, but makes room for finer or wider steps."""
    factor, spare = space.factor(space.sign()), _spare(draft)
    draft.weights[:] = draft.weights * factor + 0.5
    draft.capacity = _weight(space.hold(draft), draft.best) + int(spare * factor)
    return draft


def copy_item(draft: Draft, space: Space) -> Draft:
    """Add a twin of one item."""
    item = space.member(draft.best if space.rng.random() < 0.6 else _all_items(draft))
    return _with_twins(draft, space, [item])


def copy_pair(draft: Draft, space: Space) -> Draft:
    """Add twins of two items that share a profit."""
    item = space.member(draft.best if space.rng.random() < 0.8 else _all_items(draft))
    return _with_twins(draft, space, [item, space.member(draft.profits[item])])


def copy_group(draft: Draft, space: Space) -> Draft:
    """Add twins of a group, up to as many as there is room for."""
    group, room = space.group(draft).nonzero()[0].tolist(), space.size - draft.n
    count = max(1, min(room, space.pick(len(group), 1 + space.below(space.size), room)))
    start = space.below(len(group))
    return _with_twins(draft, space, [group[(start + k) % len(group)] for k in range(count)])


def _with_twins(draft: Draft, space: Space, originals: list[int]) -> Draft:
    """Add a twin of each original. To make room, items that are in neither set tend to go first."""
    rng, order = space.rng, list(range(draft.n))
    originals = originals[: space.size - 1]
    if not originals:
        return draft
    surplus = draft.n + len(originals) - space.size
    if surplus > 0:
        in_a_set = (draft.best | draft.answer).tolist()
        order.sort(key=lambda item: rng.random() + (0.5 if in_a_set[item] else 0))
        order = sorted(order[surplus:])
    place = space.below(len(order) + 1)
    order[place:place] = originals
    grown, origins, is_twin = draft.take(order), np.array(order), np.zeros(len(order), bool)
    is_twin[place : place + len(originals)] = True
    same = origins[:, None] == origins
    np.fill_diagonal(same, False)
    if len(originals) > 1 and space.below(2):  # a separate copy, not linked to its originals
        grown.profits[between(is_twin, same.any(0) & ~is_twin, False)] = 0
    profits = draft.profits[originals[0]]
    grown.profits[same] = profits[space.member(profits)] * space.below(2)
    grown.answer &= ~is_twin
    _make_room(grown, space, is_twin)
    return grown


def _make_room(draft: Draft, space: Space, is_new: Array) -> None:
    """Let the best set fit with its new items, by a larger capacity or by lower weights."""
    excess, draw = -_spare(draft), space.rng.random()
    if excess <= 0 or draw < 0.1:
        return
    if draw < 0.4:  # an item that blocked the knapsack should go on blocking it
        blockers = 2 * draft.weights > draft.capacity if draw < 0.25 else draft.answer
        draft.weights[blockers & ~draft.best] += excess
    if draw < 0.65:
        draft.capacity += excess
    else:
        lightened = draft.best
        if draw < 0.82:
            lightened = lightened & space.near(draft.weights, space.member(is_new))
        draft.weights[lightened] = draft.weights[lightened] * (1 - excess / max(1, _weight(draft, lightened)))


def add_item(draft: Draft, space: Space) -> Draft:
    """Add a new item with a profit of its own or with one partner."""
    grown = draft.take([*range(min(draft.n, space.size - 1)), 0])
    grown.profits[-1] = grown.profits[:, -1] = grown.best[-1] = grown.answer[-1] = 0
    grown.weights[-1] = space.number(min(space.max_weight, draft.capacity))
    grown.set_profit(-1, space.below(grown.n) if space.below(2) else -1, space.number(space.max_profit))
    return grown


def drop_item(draft: Draft, space: Space) -> Draft:
    """Drop one item, most often one outside the best set."""
    item = space.member(~draft.best if space.rng.random() < 0.8 else _all_items(draft))
    return draft.take([other for other in range(draft.n) if other != item] or [item])


def strip(draft: Draft, space: Space) -> Draft:
    """Drop the items that neither set holds, or the profits that neither earns, or all small profits."""
    draw = space.rng.random()
    if draw < 0.4:
        return draft.take((draft.best | draft.answer | only(space.below(draft.n), draft.n)).nonzero()[0])
    earned = between(draft.answer, draft.answer, True)
    if draw < 0.7:
        draft.profits *= earned | between(draft.best, draft.best, True)
    else:
        draft.profits *= earned | (draft.profits > draft.profits.max() * space.rng.random())
    return draft


def merge_items(draft: Draft, space: Space) -> Draft:
    """Replace two items of a group by one with the weight and the profits of both."""
    group = space.group(draft)
    kept, gone = space.member(group), space.member(group)
    if kept == gone:
        return draft
    own = draft.profits[kept, kept] + draft.profits[gone, gone] + draft.profits[kept, gone]
    draft.profits[kept] = draft.profits[:, kept] = draft.profits[kept] + draft.profits[gone]
    draft.profits[kept, kept] = own
    draft.weights[kept] += draft.weights[gone]
    return draft.take([item for item in range(draft.n) if item != gone])


def reorder(draft: Draft, space: Space) -> Draft:
    """Move one item to another place, since solvers break ties by index."""
    order = list(range(draft.n))
    order.insert(space.below(draft.n), order.pop(space.below(draft.n)))
    return draft.take(order)


def _all_items(draft: Draft) -> Array:
    return np.ones(draft.n, bool)


def _weight(draft: Draft, items: Array) -> int:
    return sum(draft.weights[items].tolist())


def _spare(draft: Draft) -> int:
    """Return the room that the best set leaves."""
    return draft.capacity - _weight(draft, draft.best)


# How often each move is made, relative to the others.
MOVES: dict[Move, float] = {
    change_profit: 20,
    change_block: 14,
    change_level: 6,
    widen_gap: 18,
    change_weights: 14,
    change_capacity: 4,
    fill_room: 3,
    rescale: 3,
    copy_item: 8,
    copy_pair: 4,
    copy_group: 3,
    add_item: 2,
    drop_item: 4,
    strip: 2,
    merge_items: 1,
    reorder: 2,
}
