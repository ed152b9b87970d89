"""Exact: the MIQP in Pyomo, given to SCIP as it stands. Needs the `scip` extra."""

from importlib.util import find_spec

from qkpbench.core.budget import Budget
from qkpbench.core.errors import Skip
from qkpbench.instance import Instance
from qkpbench.solvers import greedy
from qkpbench.solvers.base import Answer
from qkpbench.solvers.mip import MipParams


class Params(MipParams):
    pass


def run(instance: Instance, params: Params, seed: int, budget: Budget) -> Answer:
    if find_spec("pyscipopt") is None:
        raise Skip("SCIP is not installed: pip install pyscipopt")
    from qkpbench.models.quadratic import quadratic_model  # Pyomo takes a second to import
    from qkpbench.solvers.mip import backends, driver, to_scip

    options = {"randomization/randomseedshift": seed % 2**31}
    if params.budget is not None:
        options["limits/totalnodes"] = min(params.budget, 2**62)
    backend = backends.Backend(quadratic_model, to_scip.solve, options)
    return driver.solve_exactly(instance, backend, params, budget)


def warm_up(params: Params) -> None:
    greedy.warm_up(greedy.Params())
    run(Instance.from_pairs([1, 1, 1], [0, 1], [1, 2], [1.5, 2], 2), Params(), 0, Budget())
