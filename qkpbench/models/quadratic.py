"""The QKP as a Pyomo model: binaries under an exact capacity constraint, and the quadratic objective."""

from collections.abc import Iterable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import LinearExpression, MonomialTermExpression, SumExpression

from qkpbench.core.arithmetic import Array
from qkpbench.models.problem import Problem

DIGIT_BITS = 14  # one unit in a row of such weights is well above the feasibility tolerance


def dot(coefficients: Array, variables: Iterable[Any]) -> Any:
    """A linear expression, built without Pyomo's slow operator overloading."""
    terms = zip(coefficients.tolist(), variables, strict=True)
    return LinearExpression([MonomialTermExpression(term) for term in terms])


def knapsack_model(problem: Problem) -> Any:
    """Binaries `x` under the capacity, with no objective yet.

    Large weights are added digit by digit with integer carries, so that no tolerance lets a set overflow.
    """
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(problem.n), domain=pyo.Binary, initialize=0)
    model.rows = pyo.ConstraintList()
    shifts = _digit_shifts(problem)
    model.carry = pyo.Var(range(len(shifts) - 1), domain=pyo.Integers, bounds=(0, problem.n))
    for place, (digits, room, base) in enumerate(_digits(problem)):
        carried_in = model.carry[place - 1] if place else 0
        carried_out = base * model.carry[place] if base else 0
        model.rows.add(dot(digits, model.x.values()) + carried_in - carried_out <= room)
    return model


def set_start(model: Any, problem: Problem, chosen: Array) -> None:
    """Give the integer variables the values of the bool mask `chosen`."""
    for variable, value in zip(model.x.values(), chosen.tolist(), strict=True):
        variable.value = int(value)
    carry = 0
    for place, (digits, room, base) in enumerate(_digits(problem)[:-1]):
        excess = int(digits[chosen].sum()) + carry - room
        carry = max(0, (excess + base - 1) // base)
        model.carry[place].value = carry


def _digit_shifts(problem: Problem) -> list[int]:
    top = int(problem.weights.max(initial=0)).bit_length() - DIGIT_BITS
    return [0, *reversed(range(top, 0, -DIGIT_BITS))]


def _digits(problem: Problem) -> list[tuple[Array, int, int]]:
    """From the lowest place up: the digits of weights and capacity, and the base (0 at the top)."""
    shifts, places = _digit_shifts(problem), []
    for shift, following in zip(shifts, [*shifts[1:], None], strict=True):
        base = 0 if following is None else 1 << (following - shift)
        mask = base - 1  # all ones at the top
        places.append(((problem.weights >> shift) & mask, (problem.capacity >> shift) & mask, base))
    return places


def quadratic_model(problem: Problem) -> Any:
    """The mixed-integer quadratic program (MIQP), not linearised."""
    model = knapsack_model(problem)
    x = list(model.x.values())
    terms = [dot(problem.profits, x)]
    for item in range(problem.n):
        others, profits = problem.row(item)
        later = others > item
        if later.any():
            terms.append(x[item] * dot(profits[later], (x[j] for j in others[later].tolist())))
    model.value = pyo.Objective(expr=SumExpression(terms), sense=pyo.maximize)
    return model
