"""The kernel that finds the few improvements among a solver's reports, as `progress.py` encodes them."""

from typing import Any

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.kernel import kernel, subroutine


@kernel
def find_improvements(
    words: Array,
    pairs: tuple[Array, Array, Array],
    profits: Array,
    weights: Array,
    capacity: int,
    rounding: float,
) -> tuple[Array, int, int]:
    """Return where each report starts that beats all before it, the words used, and the reports dropped.

    A value follows from the items that changed since the last set. With real profits that gathers rounding
    errors, so a set that comes within them of the best is added up afresh.
    """
    indptr, indices, pair_profits = pairs
    n = len(profits)
    inside = np.zeros(n, np.bool_)  # the last valid set, whose items are words[held_first:held_end]
    gains = profits.copy()  # what each item adds to that set
    seen_in = np.full(n, -1)  # the start of the last report that named each item
    starts = np.empty(len(words) // 2, np.int64)
    value = profits.dtype.type(0)
    best, flips = value - 1, 0.0
    held_first = held_end = start = found = dropped = 0
    while start + 2 <= len(words) and start + 2 + words[start + 1] <= len(words):
        first, end = start + 2, start + 2 + max(words[start + 1], 0)
        valid, weight = words[start + 1] >= 0, 0
        for place in range(first, end):
            item = words[place]
            valid = valid and 0 <= item < n and seen_in[item] != start
            if valid:
                seen_in[item] = start
                weight += weights[item]
        if valid and weight <= capacity:
            flips_before = flips
            # An item that changes sides is in the last set or in this one.
            for side_first, side_end in ((held_first, held_end), (first, end)):
                for place in range(side_first, side_end):
                    item = words[place]
                    if inside[item] != (seen_in[item] == start):
                        inside[item] = not inside[item]
                        sign = 1 if inside[item] else -1
                        value += sign * gains[item]
                        for pair in range(indptr[item], indptr[item + 1]):
                            gains[indices[pair]] += sign * pair_profits[pair]
                        flips += 1
            held_first, held_end = first, end
            exact = value
            if rounding:
                is_new = flips > flips_before or not found
                may_win = is_new and value + rounding * flips * (flips + 1) > best
                exact = _value_of(words[first:end], inside, pairs, profits) if may_win else best
            if exact > best:
                best, starts[found] = exact, start
                found += 1
        else:
            dropped += 1
        start = end
    return starts[:found], start, dropped


@subroutine
def _value_of(items: Array, inside: Array, pairs: tuple[Array, Array, Array], profits: Array) -> Any:
    indptr, indices, pair_profits = pairs
    value = profits.dtype.type(0)
    for item in items:
        value += profits[item]
        for pair in range(indptr[item], indptr[item + 1]):
            if indices[pair] < item and inside[indices[pair]]:
                value += pair_profits[pair]
    return value
