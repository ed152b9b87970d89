"""Where the profit goes: the best values after rounding, and after splitting. No oracle plays a part."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qkpbench.core.arithmetic import Number
from qkpbench.instance import Instance
from qkpbench.solvers.taylor.subinstances import bucket_weights, prune, round_profits, split

Bracket = Callable[[Instance], tuple[Number, Number]]  # the best value found, and an upper bound


class Losses(NamedTuple):
    rounded_best: Number  # the best value found for the rounded instance
    part_best: Number  # the best value found for any sub-instance, in rounded profit
    losses_proved: bool  # whether both are proved optimal


def measure_losses(instance: Instance, bracket: Bracket) -> Losses:
    """Return the best values of the rounded instance and of its best sub-instance, found by `bracket`."""
    pruned = prune(instance)
    rounded, buckets = round_profits(pruned), bucket_weights(pruned)
    # Profits count in units of the lowest level in use, so that they are whole.
    levels = np.concatenate([rounded.own_levels, rounded.pair_levels])
    lowest = int(levels[levels <= rounded.q].max(initial=0))
    unit = rounded.profit(lowest)
    in_units = np.append(2.0 ** (lowest - np.arange(lowest + 1)), np.zeros(rounded.q + 1 - lowest))

    def bracket_times(factor: Number, sub_instance: Instance) -> tuple[Number, Number]:
        value, bound = bracket(sub_instance)
        return factor * value, factor * bound

    weights, capacity = pruned.units, instance.units.capacity
    own, shared = in_units[rounded.own_levels], in_units[rounded.pair_levels]
    whole = Instance.from_pairs(weights, pruned.first, pruned.second, shared, capacity, profits=own)
    whole_best, whole_bound = bracket_times(unit, whole)
    best, bound = bracket_times(unit, Instance(weights, own, None, capacity))
    parts = [(part.profit * (len(part.graph.indices) // 2), part) for part in split(pruned, rounded, buckets)]
    for total, part in sorted(parts, key=lambda each: -each[0]):
        if total <= best:
            break
        first, second = part.graph.edges()
        pairs = Instance.from_pairs(weights[part.items], first, second, np.ones(len(first)), capacity)
        part_best, part_bound = bracket_times(part.profit, pairs)
        best, bound = max(best, part_best), max(bound, part_bound)
    free = pruned.free_value
    return Losses(free + max(whole_best, best), free + best, whole_bound <= whole_best and bound <= best)
