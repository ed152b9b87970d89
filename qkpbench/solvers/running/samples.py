"""Many sets from one run, as annealers and Ising machines give them: reading, repairing and counting."""

import base64
from time import perf_counter
from typing import Any, Self

import numpy as np
from pydantic import BaseModel

from qkpbench.core.arithmetic import EXACT_IN_FLOAT, Array, Number, exceeds
from qkpbench.core.errors import InputError
from qkpbench.instance import Instance
from qkpbench.solution import Evaluation, evaluate

INTEGRALITY = 1e-4  # MIP solvers return binaries such as 0.9999996
_CHUNK_BITS = 2**21  # valued at a time


class Samples(BaseModel):
    """The distinct sets of a run, and how often each was drawn."""

    packed: str  # a bit for each item, a whole number of bytes for each set, in base64
    counts: list[int]

    @classmethod
    def of(cls, bits: Array, counts: Array) -> Self:
        """Join equal rows of a bool matrix."""
        rows = np.packbits(bits, axis=1)
        # Each row becomes one opaque value. The further byte keeps that from being empty, where n is 0.
        padded = np.zeros((len(rows), rows.shape[1] + 1), np.uint8)
        padded[:, :-1] = rows
        opaque = padded.view(f"V{padded.shape[1]}").ravel()
        _, first, places = np.unique(opaque, return_index=True, return_inverse=True)
        totals = np.zeros(len(first), np.int64)
        np.add.at(totals, places, counts)
        return cls(packed=base64.b64encode(rows[first].tobytes()).decode(), counts=totals.tolist())

    def bits(self, n: int) -> Array:
        rows = np.frombuffer(base64.b64decode(self.packed), np.uint8).reshape(len(self.counts), (n + 7) // 8)
        return np.unpackbits(rows, axis=1, count=n).view(bool)


class Tally(BaseModel):
    """What the samples are worth. Only those of the best value can hit, whatever the best known value is."""

    total: int
    feasible: int
    best_value: Number | None
    best_count: int


def read_samples(samples: Any, counts: Any, n: int) -> Samples:
    """Check a matrix with a row of bits for each sample. Bits past the items, such as slack, do not count."""
    try:
        matrix = np.asarray(samples)
    except ValueError:
        raise InputError("its `samples` have rows of different lengths") from None
    if matrix.ndim != 2 or matrix.dtype.kind not in "biuf":
        raise InputError(f"its `samples` are no matrix with a row of bits for each sample: {samples!r:.40}")
    if matrix.shape[1] < n:
        raise InputError(f"its samples have {matrix.shape[1]} bits, but the instance has {n} items")
    entries = matrix[:, :n]
    bits = entries > 0.5
    is_bit = np.abs(entries - bits) <= INTEGRALITY if matrix.dtype.kind == "f" else entries == bits
    if not is_bit.all():
        row, item = np.argwhere(~is_bit)[0]
        hint = "; turn each spin s into (s + 1) / 2" if entries[row, item] == -1 else ""
        raise InputError(f"samples must hold zeros and ones, but sample {row} has {entries[row, item]}{hint}")
    times = np.ones(len(matrix), np.int64) if counts is None else _read_counts(counts, len(matrix))
    if not times.any():
        raise InputError("it has no samples")
    return Samples.of(bits[times > 0], times[times > 0])


def _read_counts(counts: Any, rows: int) -> Array:
    try:
        numbers = np.asarray(counts, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"its `counts` are not numbers: {counts!r:.40}") from None
    if numbers.shape != (rows,):
        raise InputError(f"there are {rows} samples, but the `counts` have the shape {numbers.shape}")
    if not (numbers.sum() < EXACT_IN_FLOAT and (numbers >= 0).all() and (numbers % 1 == 0).all()):
        raise InputError(f"its `counts` must be whole numbers from 0 on, got {counts!r:.40}")
    return numbers.astype(np.int64)


def tally(samples: Samples, instance: Instance) -> tuple[Tally, Evaluation]:
    """Count the samples that fit and the best ones. Also returns the best set, or else the lightest."""
    bits, counts = samples.bits(instance.n), np.array(samples.counts)
    chunks = np.array_split(bits, 1 + bits.size // _CHUNK_BITS)
    weights = np.concatenate([chunk @ instance.units.weights for chunk in chunks])
    fits, total = weights <= instance.units.capacity, int(counts.sum())
    if not fits.any():
        lightest = evaluate(instance, np.flatnonzero(bits[weights.argmin()]))
        return Tally(total=total, feasible=0, best_value=None, best_count=0), lightest
    bits, counts = bits[fits], counts[fits]
    values = np.concatenate([_values(chunk, instance) for chunk in np.array_split(bits, len(chunks))])
    best = evaluate(instance, np.flatnonzero(bits[values.argmax()]))
    ties = [
        value for value in np.unique(values).tolist() if not exceeds(best.value, value, instance.integral)
    ]
    best_count = int(counts[np.isin(values, ties)].sum())
    return Tally(total=total, feasible=int(counts.sum()), best_value=best.value, best_count=best_count), best


def _values(bits: Array, instance: Instance) -> Array:
    x = np.ascontiguousarray(bits.T, instance.profits.dtype)
    twice_shared = (x * (instance.pairs @ x)).sum(axis=0)
    return instance.profits @ x + (twice_shared // 2 if instance.integral else twice_shared / 2)


def repair(bits: Array, instance: Instance) -> tuple[Array, float]:
    """Peel each row's set until it fits, and then fill it greedily. Also returns the seconds that took."""
    from qkpbench import solvers
    from qkpbench.flat import flatten
    from qkpbench.solvers.packing import Packing  # this loads numba

    solvers.warm_up("greedy", solvers.solver_params("greedy", {}))
    start = perf_counter()
    flat, repaired = flatten(instance), np.empty_like(bits)
    can_fit = flat.weights <= flat.capacity
    for row, chosen in enumerate(bits):
        packing = Packing(flat, chosen & can_fit)
        packing.peel()
        packing.fill()
        repaired[row] = packing.chosen
    return repaired, perf_counter() - start
