"""Oracles for densest k-subgraph (DkS). They know graphs, not knapsacks."""

from fractions import Fraction
from functools import partial
from typing import Literal

import numpy as np

from qkpbench.dks.caterpillar import caterpillar
from qkpbench.dks.degree import degree
from qkpbench.dks.exact import exact
from qkpbench.dks.fkp import fkp
from qkpbench.dks.oracle import DksOracle, Found

OracleName = Literal["caterpillar", "fkp", "degree", "exact"]

ORACLES: dict[str, DksOracle] = {
    "exact": DksOracle(Fraction(0), exact),
    "caterpillar": DksOracle(Fraction(1, 4), caterpillar),
    "fkp": DksOracle(Fraction(1, 3), fkp),
    "degree": DksOracle(Fraction(1, 2), lambda graph, k, budget: Found(degree(graph, k))),
}


def built_in_oracle(name: str, epsilon: float, seed: int) -> DksOracle:
    """Return the oracle for one run. Only `caterpillar` takes ε, and its calls share one random stream."""
    if name != "caterpillar":
        return ORACLES[name]
    search = partial(caterpillar, epsilon=epsilon, rng=np.random.default_rng(seed))
    return ORACLES[name]._replace(search=search)
