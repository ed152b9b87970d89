"""Models for other solvers, which can only be written."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from qkpbench.core.arithmetic import Number
from qkpbench.core.errors import InputError
from qkpbench.instance import Instance, problem_of
from qkpbench.models.qubo import qubo


def write_lp(instance: Instance, capacities: Sequence[Number]) -> Iterable[str]:
    from qkpbench.models.linear_files import lp_text  # Pyomo takes a second to import

    return lp_text(problem_of(_with_only_capacity(instance, capacities)))


def write_mps(instance: Instance, capacities: Sequence[Number]) -> Iterable[str]:
    from qkpbench.models.linear_files import mps_text

    return mps_text(problem_of(_with_only_capacity(instance, capacities)))


def write_qubo(
    instance: Instance, capacities: Sequence[Number], penalty: float | None = None
) -> Iterator[str]:
    """Three header lines and then `i j value`, as `dimod.serialization.coo` reads them."""
    matrix, offset, penalty = qubo(problem_of(_with_only_capacity(instance, capacities)), penalty)
    yield f"# vartype=BINARY\n# offset={_without_exponent(offset)}\n# penalty={_without_exponent(penalty)}\n"
    for i, row in enumerate(matrix):
        # The diagonal is written even where it is zero, so that the reader meets every variable.
        columns = np.union1d(i, np.flatnonzero(row))
        entries = zip(columns.tolist(), row[columns].tolist(), strict=True)
        yield "".join(f"{i} {j} {_without_exponent(value)}\n" for j, value in entries)


def _with_only_capacity(instance: Instance, capacities: Sequence[Number]) -> Instance:
    if len(set(capacities)) > 1:
        listed = ", ".join(map(str, capacities))
        raise InputError(f"a model has one capacity, but there are {listed}; choose one with --capacity")
    return instance.with_capacity(capacities[0])


def _without_exponent(value: float) -> str:
    """All the digits that the value needs. dimod passes over a line with an exponent in silence."""
    return str(int(value)) if value.is_integer() else np.format_float_positional(value)
