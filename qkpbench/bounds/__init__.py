"""Certified upper bounds: a ladder of relaxations, and a tree that branches over them."""

import math
from functools import cache
from numbers import Real
from typing import NamedTuple

import numpy as np

from qkpbench.bounds import min_cut
from qkpbench.bounds.ladder import RUNGS
from qkpbench.bounds.relaxation import Request
from qkpbench.bounds.rounding import round_and_improve
from qkpbench.bounds.subproblem import FREE, LEFT, Subproblem
from qkpbench.bounds.tree import Tree
from qkpbench.core.arithmetic import Number, float_above
from qkpbench.core.budget import Budget
from qkpbench.core.errors import InputError
from qkpbench.flat import flatten
from qkpbench.instance import Instance


class Bound(NamedTuple):
    value: Number
    source: str  # a rung's name, or branch_and_bound


def best_bound(instance: Instance, budget: Budget) -> Bound:
    """Return the lowest bound that the budget allows. The search ends early at a proof."""
    tree = Tree(instance, budget)
    tree.run()
    return Bound(tree.bound, tree.source)


def upper_bound(instance: Instance, *, time_limit: float | None = None) -> float:
    """Return a certified upper bound on the optimum.

    It comes from branch and bound on linear and semidefinite relaxations, and is valid whenever the search
    stops. Rounding errors are added to it. If the search ends with a proof, the bound is the optimum.

    Parameters
    ----------
    instance : Instance
        The instance to bound.
    time_limit : float, optional
        Seconds to search for. Without it, the search gets a fixed amount of work, about two seconds and one
        more for each million items and pairs, and the bound is the same on every machine.

    Returns
    -------
    float
        The bound. With integer profits it is a whole number.

    References
    ----------
    Chaillou, Hansen and Mahieu (1989) for the minimum-cut bound; Caprara, Pisinger and Toth (1999) for the
    upper planes. docs/bounds.md describes all relaxations.

    Examples
    --------
    Two of these three items fit, and the best pair earns 7.

    >>> import qkpbench
    >>> triangle = qkpbench.Instance.from_pairs([1, 1, 1], [0, 0, 1], [1, 2, 2], [7, 5, 3], capacity=2)
    >>> qkpbench.upper_bound(triangle)
    7.0
    """
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 <= time_limit < math.inf):
        raise InputError(f"the time limit must be a finite number of seconds, at least 0, got {time_limit!r}")
    warm_up()
    work_limit = default_budget(instance) if time_limit is None else math.inf
    return float_above(best_bound(instance, Budget(time_limit, work_limit)).value)


def default_budget(instance: Instance) -> int:
    """Return the work of about two seconds, and of one more for each million items and pairs."""
    return 2 * 10**9 + 1000 * (instance.n + instance.edges)


@cache
def warm_up() -> None:
    """Load every kernel."""
    min_cut.warm_up()
    cycle = np.arange(9)
    instance = Instance.from_pairs(2 + cycle % 2, cycle, (cycle + 1) % 9, 5 + cycle, 7)
    sub = Subproblem.whole(flatten(instance))._replace(most=3)
    for rung in RUNGS.values():
        relaxed = rung.relax(sub, Request(0.0, math.inf), Budget())
        if relaxed and relaxed.warm_start:
            relaxed.warm_start.restrict(np.where(cycle > 0, FREE, LEFT).astype(np.int8))
    round_and_improve(sub.flat, cycle)
    best_bound(instance, Budget())
