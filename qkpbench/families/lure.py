"""A worst case of `greedy` and `breakpoints`: they keep heavy lures, and lose a factor that grows like n."""

import math

import numpy as np
from pydantic import Field

from qkpbench.families.base import Generated, SizedParams
from qkpbench.instance import Instance


class Params(SizedParams):
    clique_share: float = Field(1 / 3, gt=0, le=0.5, description="share of the items that form the clique")
    lure_share: float = Field(1 / 3, gt=0, le=0.5, description="share of the items that are lures")
    lures_that_fit: int = Field(4, ge=1, description="how many lures fill the knapsack")
    bait_profit: int = Field(8, ge=1, le=10**9, description="the profit of each pair in the matching")

    def counts(self) -> tuple[int, int, int]:
        """The items of the clique, the lures, and the pairs of the matching."""
        k = _count(self.clique_share, self.n) // self.lures_that_fit * self.lures_that_fit
        lures = _count(self.lure_share, self.n)
        return k, lures, (self.n - k - lures) // 2

    def expected_size(self) -> tuple[int, float]:
        k, lures, bait_pairs = self.counts()
        return self.n, math.comb(k, 2) + math.comb(lures, 2) + bait_pairs


def build(params: Params, rng: np.random.Generator) -> Generated:
    n, fitting = params.n, params.lures_that_fit
    k, lure_count, bait_pairs = params.counts()
    clique, lures, bait = np.split(rng.permutation(n), [k, k + lure_count])
    weights = np.ones(n, np.int64)
    weights[lures] = lure_weight = max(1, k // fitting)
    # With four lures to a knapsack, this is k²/2N + 1: twice the clique's profit for each unit of weight.
    lure_profit = 2 * k * lure_weight // max(1, lure_count) + 1
    groups = [
        clique[np.array(np.triu_indices(k, 1))],
        lures[np.array(np.triu_indices(lure_count, 1))],
        bait[: 2 * bait_pairs].reshape(2, -1),
    ]
    profits = np.repeat([1, lure_profit, params.bait_profit], [ends.shape[1] for ends in groups])
    first, second = np.concatenate(groups, axis=1)
    # No pair joins two groups. So the optimum is the best over each count of lures and of bait pairs, with
    # the room that is left given to the clique. With the default constants it is the clique from n = 36 on.
    optimum, best = 0, clique[:0]
    for taken in range(min(lure_count, k // lure_weight) + 1):
        room = k - taken * lure_weight
        pairs = np.arange(min(bait_pairs, room // 2) + 1)
        left = room - 2 * pairs
        values = lure_profit * math.comb(taken, 2) + params.bait_profit * pairs + left * (left - 1) // 2
        count = int(values.argmax())
        if values[count] > optimum:
            optimum = int(values[count])
            best = np.concatenate([lures[:taken], groups[2][:, :count].ravel(), clique[: left[count]]])
    return Generated(Instance.from_pairs(weights, first, second, profits, k), best, optimum)


def _count(share: float, n: int) -> int:
    """`share` of n, rounded down. The margin lets the float nearest to 1/3 count as a third."""
    return math.floor(share * n * (1 + 1e-12))
