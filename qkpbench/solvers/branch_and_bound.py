"""Exact: branch and bound on spectral and linear bounds, with variable fixing and a `tabu` start.

Stopped early, it returns its best set and a valid bound. With a budget and no time limit, a seed always gives
the same answer.
"""

import math
from collections.abc import Sequence

import numpy as np
from pydantic import Field

from qkpbench import bounds
from qkpbench.bounds.tree import Tree
from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.core.params import BaseParams
from qkpbench.instance import Instance
from qkpbench.solvers import tabu
from qkpbench.solvers.base import Answer

GROWTH = 4  # of the work from one round to the next
NAME = "branch_and_bound"


class Params(BaseParams):
    budget: int | None = Field(
        None, ge=0, description="work units, about 1e9 a second; default: search until the optimum is proved"
    )
    tabu_share: float = Field(0.1, gt=0, lt=1, description="of the work, for finding better sets by `tabu`")


def run(instance: Instance, params: Params, seed: int, budget: Budget) -> Answer:
    return search(instance, budget.share(work=params.budget), seed, params.tabu_share)


def search(
    instance: Instance, budget: Budget, seed: int, tabu_share: float, starts: Sequence[Array] = ()
) -> Answer:
    """Alternate ever longer rounds of `tabu` and of the tree, so that an easy proof stays cheap.

    `starts` are sets that fit, as index arrays. The answer is no worse than any of them.
    """
    tabu_work = tabu_share * budget.work_left
    tree = Tree(instance, budget.share(work=(1 - tabu_share) * budget.work_left))
    seeds = np.random.default_rng(seed)
    searched = 0.0  # the work that `tabu` has had
    round_work = 2e4 * instance.n + 60 * instance.edges + 1e5
    tabu_value = 0.0
    while True:
        round_work = min(round_work, tabu_work - searched)
        found = tabu.search(
            instance, budget.share(time=0.5, work=round_work), int(seeds.integers(2**62)), starts
        )
        if tree.offer(np.asarray(found.items)):
            tabu_value = tree.best.value
        searched += round_work
        starts = ()
        last = searched >= tabu_work * (1 - 1e-9)
        tree.run(math.inf if last else searched * (1 - tabu_share) / tabu_share)
        if tree.proved or last or budget.expired:
            break
        round_work = math.inf if tree.budget.spent else GROWTH * round_work
    details = {
        "nodes": tree.nodes,
        "found_by": "tabu" if tree.best.value == tabu_value else NAME,
        "bound_source": tree.source,
    }
    return Answer(tree.best.items, tree.bound, "done" if tree.proved else budget.cause, details=details)


def warm_up(params: Params | None = None) -> None:
    tabu.warm_up()
    bounds.warm_up()
