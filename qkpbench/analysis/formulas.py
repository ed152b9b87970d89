"""The exponents of theory, as the plots and the report write them."""

import math
from fractions import Fraction


def written(number: float) -> str:
    """Write the number as a simple fraction if it is one."""
    simple = Fraction(number).limit_denominator(9)
    return str(simple) if abs(simple - number) < 1e-9 else f"{number:.3g}"


def in_terms_of_alpha(exponent: float, alpha: float) -> str:
    """Return the formula that gives this exponent from the oracle's α, or "" if none does."""
    formulas = {
        "2α/(1+α)": 2 * alpha / (1 + alpha),  # the paper
        "α": alpha,  # with sampling, or refined from α = 1/3 on
        "2α/(1+3α)": 2 * alpha / (1 + 3 * alpha),  # refined
    }
    return next((text for text, value in formulas.items() if math.isclose(value, exponent)), "")
