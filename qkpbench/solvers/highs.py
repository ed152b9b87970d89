"""Exact: the MIQP in Pyomo, linearised for HiGHS. Proves optima up to 50 to 100 items."""

from typing import Literal

from pydantic import Field

from qkpbench.core.budget import Budget
from qkpbench.instance import Instance
from qkpbench.solvers import greedy
from qkpbench.solvers.base import Answer
from qkpbench.solvers.mip import MipParams


class Params(MipParams):
    linearisation: Literal["glover", "rlt", "standard"] = Field(
        "glover", description="glover (one variable per item), or the slower rlt and standard (one per pair)"
    )


def run(instance: Instance, params: Params, seed: int, budget: Budget) -> Answer:
    from qkpbench.models import linearisations  # Pyomo takes a second to import
    from qkpbench.solvers.mip import backends, driver, to_highs

    options = {"random_seed": seed % 2**31}
    if params.budget is not None:
        options["mip_max_nodes"] = min(params.budget, 2**31 - 1)
    backend = backends.Backend(getattr(linearisations, params.linearisation), to_highs.solve, options)
    return driver.solve_exactly(instance, backend, params, budget)


def warm_up(params: Params) -> None:
    """HiGHS runs on one thread and so starts none: the process can still fork."""
    greedy.warm_up(greedy.Params())
    tiny = Instance.from_pairs([1, 1, 1], [0, 1], [1, 2], [1.5, 2], 2)
    run(tiny, Params(linearisation=params.linearisation), 0, Budget())
