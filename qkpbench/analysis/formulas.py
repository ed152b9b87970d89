"""The exponents of theory, as the plots and the report write them."""

import math
from fractions import Fraction

from qkpbench.core.words import rounded_up


def written(number: float) -> str:
    """Write an exponent as a simple fraction if it is one, and otherwise rounded up."""
    simple = Fraction(number).limit_denominator(9)
    return str(simple) if abs(simple - number) < 1e-9 else rounded_up(float(number))


def in_terms_of_alpha(exponent: float, alpha: float) -> str:
    """Return the formula that gives this exponent from the oracle's α, or "" if none does."""
    formulas = {
        "2α/(1+α)": 2 * alpha / (1 + alpha),  # the paper
        "α": alpha,  # with sampling, or refined from α = 1/3 on
        "2α/(1+3α)": 2 * alpha / (1 + 3 * alpha),  # refined
    }
    return next((text for text, value in formulas.items() if math.isclose(value, exponent)), "")


def power_of_n(exponent: float) -> str:
    """Write a bound. Its exponent is rounded up, so that it stays one."""
    return f"n^{rounded_up(float(exponent))}" if exponent else "1"
