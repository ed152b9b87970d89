"""Oracles for densest k-subgraph (DkS). They know graphs, not knapsacks."""

from fractions import Fraction
from functools import partial
from typing import Literal

from qkpbench.dks.caterpillar import EPSILON, caterpillar
from qkpbench.dks.degree import degree
from qkpbench.dks.exact import exact
from qkpbench.dks.fkp import fkp
from qkpbench.dks.oracle import DksOracle, Found

OracleName = Literal["caterpillar", "fkp", "degree", "exact"]


def _caterpillar_oracle(epsilon: float) -> DksOracle:
    """Without any search the oracle has the exponent 1/2, so a larger ε costs no more."""
    alpha = Fraction(1, 4)
    gamma = min(alpha + Fraction(repr(epsilon)), Fraction(1, 2))
    return DksOracle(alpha, gamma, partial(caterpillar, gamma=gamma))


ORACLES: dict[str, DksOracle] = {
    "exact": DksOracle(Fraction(0), Fraction(0), exact),
    "caterpillar": _caterpillar_oracle(EPSILON),
    "fkp": DksOracle(Fraction(1, 3), Fraction(1, 3), fkp),
    "degree": DksOracle(Fraction(1, 2), Fraction(1, 2), lambda graph, k, budget: Found(degree(graph, k))),
}


def built_in_oracle(name: str, epsilon: float) -> DksOracle:
    """Return the oracle of this name. Only `caterpillar` takes ε."""
    return _caterpillar_oracle(epsilon) if name == "caterpillar" else ORACLES[name]
