"""The best set of a draft, in microseconds: a local search, and then a pruned enumeration."""

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.kernel import kernel, subroutine
from qkpbench.solvers.running import solve
from qkpbench.worst_case.draft import Draft

QUICK_NODES = 2**12  # every set of 12 items
PROOF_NODES = 2**22
PROOF_WORK = 10**9


def quick_optimum(draft: Draft) -> int:
    """Put a good set in `draft.best`, and return its value. Up to 12 items it is the optimum."""
    nodes = QUICK_NODES if draft.n <= 12 else QUICK_NODES // 8
    return _optimise(draft.profits, draft.weights, draft.capacity, draft.best, nodes)[0]


def prove_optimum(draft: Draft) -> tuple[int, bool]:
    """Put the best set in `draft.best`. Returns its value, and whether a fixed effort proved it optimal."""
    value, proved = _optimise(draft.profits, draft.weights, draft.capacity, draft.best, PROOF_NODES)
    if proved:
        return value, True
    solution = solve(draft.to_instance(), "branch_and_bound", budget=PROOF_WORK)
    if solution.value > value:
        value, draft.best = int(solution.value), np.isin(np.arange(draft.n), solution.items)
    return value, solution.upper_bound == value


def value_of(draft: Draft, chosen: Array) -> int:
    """Return the value of a mask of items, or -1 if they do not fit."""
    return _value(draft.profits, draft.weights, draft.capacity, chosen)


@kernel
def _value(profits: Array, weights: Array, capacity: int, chosen: Array) -> int:
    value = 0
    for item in range(len(weights)):
        if chosen[item]:
            capacity -= weights[item]
            for other in range(item + 1):
                value += profits[item, other] * chosen[other]
    return value if capacity >= 0 else -1


@kernel
def _optimise(profits: Array, weights: Array, capacity: int, best: Array, nodes: int) -> tuple[int, bool]:
    _improve(profits, weights, capacity, best)
    return _enumerate(profits, weights, capacity, best, nodes)


@subroutine
def _improve(profits: Array, weights: Array, capacity: int, chosen: Array) -> None:
    """Drop items until the set fits, and then add or swap single items while that gains."""
    n, room = len(weights), capacity
    gains = np.empty(n, np.int64)
    for item in range(n):
        room -= weights[item] * chosen[item]
        gains[item] = profits[item, item]
        for other in range(n):
            gains[item] += profits[item, other] * (chosen[other] and other != item)
    while True:
        leaving, entering, most = -1, -1, 0
        for item in range(n):
            if room < 0:
                if chosen[item] and (
                    leaving < 0 or gains[item] / weights[item] < gains[leaving] / weights[leaving]
                ):
                    leaving = item
            elif not chosen[item] and gains[item] > most:
                if weights[item] <= room:
                    leaving, entering, most = -1, item, gains[item]
                    continue
                for other in range(n):
                    gain = gains[item] - gains[other] - profits[item, other]
                    if chosen[other] and gain > most and weights[item] <= room + weights[other]:
                        leaving, entering, most = other, item, gain
        if leaving < 0 and entering < 0:
            return
        for item, sign in ((leaving, -1), (entering, 1)):
            if item >= 0:
                chosen[item] = sign > 0
                room -= sign * weights[item]
                for other in range(n):
                    gains[other] += sign * profits[item, other] * (other != item)


@subroutine
def _enumerate(profits: Array, weights: Array, capacity: int, best: Array, nodes: int) -> tuple[int, bool]:
    """Improve `best` in place by depth-first search. Returns its value, and whether the search finished.

    A set is pruned when adding all later items that fit, with all their pairs, would not beat `best`.
    """
    n, most = len(weights), _value(profits, weights, capacity, best)
    later_pairs = np.zeros(n, np.int64)
    gains = np.zeros((n + 1, n), np.int64)  # row d is for the first d items of `path`
    for item in range(n):
        gains[0, item] = profits[item, item]
        for other in range(item + 1, n):
            later_pairs[item] += profits[item, other] * (weights[item] + weights[other] <= capacity)
    path = np.zeros(n, np.int64)
    depth, value, room, start = 0, 0, capacity, 0
    while nodes >= 0:
        bound, item = value, -1
        for other in range(n - 1, start - 1, -1):
            if weights[other] <= room:
                bound, item = bound + gains[depth, other] + later_pairs[other], other
        if bound > most:
            nodes -= 1
            value, room, path[depth] = value + gains[depth, item], room - weights[item], item
            for other in range(item + 1, n):
                gains[depth + 1, other] = gains[depth, other] + profits[item, other]
            depth += 1
            if value > most:
                most, best[:] = value, False
                for place in range(depth):
                    best[path[place]] = True
        elif depth == 0:
            return most, True
        else:
            depth -= 1
            item = path[depth]
            value, room = value - gains[depth, item], room + weights[item]
        start = item + 1
    return most, False
