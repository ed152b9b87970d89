"""The linear model as the text of an LP or MPS file, through Pyomo's writers."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO

import numpy as np
import pyomo.environ as pyo

from qkpbench.core.arithmetic import EXACT_IN_FLOAT
from qkpbench.core.errors import InputError, InputWarning
from qkpbench.models import linearisations
from qkpbench.models.problem import Problem
from qkpbench.models.quadratic import DIGIT_BITS, dot

MAX_SIZE = 5_000_000  # items or pairs; Pyomo holds an object for each term
UNSCALED = 2.0**-7, 2.0**62  # solvers take a smaller objective for zero, and a larger cost for infinite
SAFE_FOR_CBC = 1e15  # CBC 2.10 has called a model with profits of 1e16 infeasible
SAFE_IN_ROWS = 1e-6, 2.0**DIGIT_BITS  # solvers drop smaller entries, and their tolerances blur larger ones


def lp_text(problem: Problem) -> Iterator[str]:
    """A model to maximise. Its first n variables are the items, in their order, and are called `x{i}`."""
    model, scale = _scaled_model(problem)
    yield f"\\ {_title(problem)}, and the objective is the value of the set{scale}.\n"
    with _written(model, "lp") as file:
        for line in file:
            yield line
            if line == "value:\n":
                break
        # A solver numbers the variables as it meets them, so the objective must name every item, and first.
        terms = {line.split()[1]: line for line in iter(file.readline, "\n")}
        yield "".join(terms.pop(f"x{i}", f"+0 x{i}\n") for i in range(problem.n))
        yield "".join(terms.values()) + "\n"
        yield from iter(lambda: file.read(2**20), "")


def mps_text(problem: Problem) -> Iterator[str]:
    """As `lp_text`, but minus the value is minimised, since CBC ignores `OBJSENSE` and GLPK refuses it."""
    model, scale = _scaled_model(problem)
    model.value.set_value(-model.value.expr)
    model.value.sense = pyo.minimize
    yield f"* {_title(problem)}, and the objective to minimise is minus the value of the set{scale}.\n"
    with _written(model, "mps", int_marker=True, skip_objective_sense=True) as file:
        # PuLP knows integers by their markers alone, and refuses the bounds LI and UI.
        for lines in iter(lambda: file.readlines(2**20), []):
            yield "".join(lines).replace(" LI BOUND ", " LO BOUND ").replace(" UI BOUND ", " UP BOUND ")


def _title(problem: Problem) -> str:
    return f"A quadratic knapsack: x0 to x{problem.n - 1} are its items"


def _scaled_model(problem: Problem) -> tuple[Any, str]:
    """The linear model, and the factor of its objective in words, if there is one."""
    if not problem.n:
        raise InputError("there are no items, and a model needs a variable")
    size = max(problem.n, problem.pairs.nnz // 2)
    if size > MAX_SIZE:
        raise InputError(f"{size:,} items or pairs are past the limit of {MAX_SIZE:,} for a linear model")
    problem = problem.attainable()
    largest = problem.largest_profit
    if largest and not UNSCALED[0] <= largest < UNSCALED[1]:
        scale = f" times 2^{problem.best_shift}"
        note = f"to suit the tolerances of solvers, the objective has the value of the set{scale}"
        warnings.warn(note, InputWarning, stacklevel=2)
        return _linear_model(problem.scaled(problem.best_shift)), scale
    if problem.profits.dtype.kind == "i" and largest > EXACT_IN_FLOAT:
        warnings.warn("profits above 2^53 are rounded, as solvers read floats", InputWarning, stacklevel=2)
    if largest > SAFE_FOR_CBC:
        warnings.warn("CBC may call a model with profits above 10^15 infeasible", InputWarning, stacklevel=2)
    return _linear_model(problem.scaled(0)), ""


@contextmanager
def _written(model: Any, format: str, int_marker: bool = False, **options: Any) -> Iterator[TextIO]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / f"model.{format}"
        options |= {"labeler": _label, "skip_trivial_constraints": True}
        model.write(str(path), io_options=options, int_marker=int_marker)
        with open(path) as file:
            yield file


def _linear_model(problem: Problem) -> Any:
    # An item that never fits must not cost the others more digits.
    heaviest = max(problem.capacity + 1, 2**DIGIT_BITS - 1)
    problem = replace(problem, weights=np.minimum(problem.weights, heaviest))
    # Glover's model solves far faster, but only the standard one keeps the profits out of the rows.
    safe = ((SAFE_IN_ROWS[0] <= problem.pairs.data) & (problem.pairs.data < SAFE_IN_ROWS[1])).all()
    model = linearisations.glover(problem) if safe else linearisations.standard(problem)
    model.name = "qkp"
    # The writers leave out a variable that is in no row, so weightless items get a row that always holds.
    weightless = np.flatnonzero(problem.weights == 0).tolist()
    if weightless:
        model.rows.add(dot(np.ones(len(weightless)), (model.x[i] for i in weightless)) <= len(weightless))
    if not problem.largest_profit:  # Pyomo prints a warning on an objective without a variable
        model.zero = pyo.Var(bounds=(0, 0))
        model.value.set_value(model.zero)
    return model


def _label(part: Any) -> str:
    """`x[3]` becomes `x3`, and `both[1,2]` becomes `both1_2`."""
    return part.name.replace("[", "").replace("]", "").replace(",", "_")
