"""Which cases each variant tries on a sub-instance of class 5, and on which of them its exponent rests."""

import math
from fractions import Fraction
from typing import NamedTuple

from qkpbench.solvers.taylor.branches import TwoBuckets, Variant


class Case(NamedTuple):
    name: str
    sides: TwoBuckets
    is_needed: bool  # without it the run is not guaranteed
    is_plain: bool  # the plain algorithm tries it too


def exponent(variant: Variant, alpha: Fraction, gamma: Fraction) -> Fraction:
    """Return the exponent that the cases below prove. The manual's page on each variant has its proof."""
    if variant == "paper":
        return max(2 * alpha / (1 + alpha), 2 * gamma / (1 + 2 * gamma))
    if variant == "refined":
        return max(gamma, 2 * gamma / (1 + 3 * gamma))
    return gamma


def cases_to_try(sides: TwoBuckets, alpha: Fraction, variant: Variant) -> list[Case]:
    """Return the cases of a variant, which include those of the plainer variants."""
    # The paper tries 5.2 in place of 5.1. Trying both is what makes its exponent true.
    plain = ["5.1"] if sides.a_is_small(alpha) else ["5.2", "5.1"]
    if variant == "paper":
        needed = needed_by_plain(sides, alpha) if "5.2" in plain else {"5.1"}
        return [Case(name, sides, name in needed, True) for name in plain]
    needed = needed_by_refined(sides, alpha)
    further = sorted(needed.difference(plain))
    if variant == "sampled" and len(sides.part.a) > sides.a:  # if 5.1 takes all of A, 5.4 cannot beat it
        needed = needed_by_sampled(sides, alpha)
        further.append("5.4")
    return [Case(name, sides, name in needed, name in plain) for name in plain + further]


def needed_by_plain(sides: TwoBuckets, alpha: Fraction) -> set[str]:
    """Where A is large: case 5.1 loses O(h), so 5.2 is needed only if h is above the paper's bound."""
    if math.log(sides.h) > 2 * alpha / (1 + alpha) * math.log(len(sides.part.a)):
        return {"5.1", "5.2"}
    return {"5.1"}


def needed_by_refined(sides: TwoBuckets, alpha: Fraction) -> set[str]:
    """Compare the three factors that the cases lose."""
    case, log_loss = _best_without_oracle(sides)
    cases = {"5.1", case}
    if alpha * math.log(len(sides.part.a) + sides.d * len(sides.part.b)) < log_loss:
        cases.add("5.2")
    return cases


def needed_by_sampled(sides: TwoBuckets, alpha: Fraction) -> set[str]:
    """Case 5.4 is needed unless a case without an oracle already loses less than the oracle does."""
    case, log_loss = _best_without_oracle(sides)
    return {"5.1", "5.4" if alpha * math.log(sides.part.graph.n) < log_loss else case}


def _best_without_oracle(sides: TwoBuckets) -> tuple[str, float]:
    """Return which of 5.1 and 5.3 has the lower bound on its loss, and the logarithm of that bound."""
    size_a = len(sides.part.a)
    if size_a**2 * sides.d <= sides.a**3:  # β1 <= β3, in integers
        return "5.1", math.log(size_a) - math.log(sides.a)
    return "5.3", math.log(size_a / sides.d) / 3
