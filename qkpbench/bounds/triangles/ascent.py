"""The mixing method with inequalities, in an augmented Lagrangian, on dense float32 matrices.

Each step works out *trial multipliers*: the multipliers plus a penalty on each violation. It adds the
inequalities times those to the objective, turns every vector once, and moves the multipliers a little towards
the trial ones. Nothing here has to be exact: any multipliers of at least 0 give a valid bound.
"""

import math
from typing import NamedTuple

import numpy as np

from qkpbench.bounds.spectral.mixing import LEAK, Ascent, Totals, projected_share, update_multipliers
from qkpbench.bounds.triangles.inequalities import Triangles, add_terms, unpack
from qkpbench.core.arithmetic import Array
from qkpbench.core.kernel import kernel, subroutine

RANK = 32


class StepRule(NamedTuple):
    number: int
    momentum: float
    follow: float  # the part of the way that a triangle's multiplier moves towards its trial value
    follow_totals: float  # the same, for the multipliers of weight and count


class DenseState(NamedTuple):
    """The arrays of the ascent, all float32. Item n, which is always taken, has the last row."""

    objective: Array  # the coefficient of each product of two items
    coefficients: Array  # the same, with the inequalities
    vectors: Array
    previous: Array
    columns: Array  # the vectors, transposed
    gram: Array  # their inner products, below the diagonal


@kernel
def ascend(
    dense: DenseState, totals: Totals, ascent: Ascent, triangles: Triangles, penalties: Array, steps: StepRule
) -> tuple[Array, Array]:
    """Take the steps. Returns the last trial multipliers, and each total less the centre of its range."""
    excess, trial_multipliers = np.empty((2, RANK)), np.empty(len(penalties))
    objective, coefficients = dense.objective.ravel(), dense.coefficients.ravel()
    for left in range(steps.number, 0, -1):
        _extrapolate(dense, totals, steps.momentum, excess)
        fill_gram(dense)
        _step_multipliers(dense.gram, triangles, penalties, steps.follow, trial_multipliers)
        for k in range(len(objective)):
            coefficients[k] = objective[k]
        add_terms(triangles.keys, trial_multipliers, dense.coefficients)
        _sweep(dense, totals, ascent, excess)
        # The certificate needs the very multipliers that the last sweep used.
        update_multipliers(totals, ascent, excess, steps.follow_totals if left > 1 else 1.0)
    return trial_multipliers, excess


@subroutine
def _extrapolate(dense: DenseState, totals: Totals, momentum: float, excess: Array) -> None:
    """Move each vector on along its last step, and sum the totals anew."""
    vectors, previous, sizes, factor = dense.vectors, dense.previous, totals.sizes, np.float32(momentum)
    rank, first = vectors.shape[1], np.zeros(2)
    for axis in range(rank):
        excess[0, axis] = excess[1, axis] = 0.0
    for item in range(len(vectors) - 1):
        for axis in range(rank):
            entry = vectors[item, axis]
            vectors[item, axis], previous[item, axis] = entry + factor * (entry - previous[item, axis]), entry
        scale, half = np.float32(1 / math.sqrt(_dot(vectors, item, vectors, item))), sizes[0, item] / 2
        for axis in range(rank):
            entry = vectors[item, axis] * scale
            vectors[item, axis] = entry
            excess[0, axis] += half * entry
            excess[1, axis] += 0.5 * entry
        first[0] += half
        first[1] += 0.5
    for total in range(2):
        excess[total, 0] += first[total] - totals.centres[total]


@kernel
def fill_gram(dense: DenseState) -> None:
    """Work out the inner products of the vectors."""
    vectors, columns, gram = dense.vectors, dense.columns, dense.gram
    for item in range(len(vectors)):
        for axis in range(RANK):
            columns[axis, item] = vectors[item, axis]
    for item in range(len(vectors)):
        _combine(vectors, item, columns, gram, item, (item + RANK - 1) // RANK * RANK)


@subroutine
def _step_multipliers(
    gram: Array, triangles: Triangles, penalties: Array, follow: float, trial_multipliers: Array
) -> None:
    """Work out the trial multipliers, and move the multipliers towards them."""
    keys, multipliers = triangles
    for k in range(len(keys)):
        a, b, c, ab, ac = unpack(keys[k])
        slack = 1 + ab * gram[b, a] + ac * (gram[c, a] + ab * gram[c, b])
        trial_multipliers[k] = max(0.0, multipliers[k] - penalties[k] * slack)
        multipliers[k] += follow * (trial_multipliers[k] - multipliers[k])


@subroutine
def _sweep(dense: DenseState, totals: Totals, ascent: Ascent, excess: Array) -> None:
    """Turn each vector to its gradient, as `spectral.mixing` does."""
    coefficients, vectors, (sizes, _, radii) = dense.coefficients, dense.vectors, totals
    _, multipliers, penalties, _, gradients = ascent
    rank, on_weight, on_count = vectors.shape[1], penalties[0], penalties[1]
    gradient = np.empty((1, rank), np.float32)
    for item in range(len(vectors) - 1):
        _combine(coefficients, item, vectors, gradient, 0, rank)
        weight, first = sizes[0, item], gradient[0, 0]
        by_weight = projected_share(multipliers, excess, 0, on_weight, radii[0])
        by_count = projected_share(multipliers, excess, 1, on_count, radii[1])
        across_weight, across_count = weight * min(by_weight, LEAK), min(by_count, LEAK)
        for axis in range(rank):
            correction = across_weight * (multipliers[0, axis] / 2 + on_weight * excess[0, axis])
            gradient[0, axis] -= correction + across_count * (
                multipliers[1, axis] / 2 + on_count * excess[1, axis]
            )
        first -= weight * by_weight * (multipliers[0, 0] / 2 + on_weight * excess[0, 0])
        gradient[0, 0] = first - by_count * (multipliers[1, 0] / 2 + on_count * excess[1, 0])
        along, square = _dot(gradient, 0, vectors, item), _dot(gradient, 0, gradient, 0)
        damping = ((by_weight > 0) * on_weight * weight**2 + (by_count > 0) * on_count) / 2
        damping += max(0.0, -along)
        gradients[item] = along
        scale = 1 / math.sqrt(square + damping * (2 * along + damping) + 1e-30)
        for axis in range(rank):
            # The tiny term keeps entries and their products from becoming subnormal, which is slow.
            entry = (gradient[0, axis] + damping * vectors[item, axis]) * scale + 1e-12
            step = (entry - vectors[item, axis]) / 2
            vectors[item, axis] = entry
            excess[0, axis] += weight * step
            excess[1, axis] += step


@subroutine
def _combine(factors: Array, row: int, rows: Array, out: Array, place: int, width: int) -> None:
    """Set `out[place]` to `factors[row] @ rows`. Each column has its own sum, so that the loop vectorises."""
    end, whole = np.uint32(width), len(rows) // 8 * 8
    for k in range(end):
        out[place, k] = 0
    for j in range(0, whole, 8):
        at = np.uint32(j)
        a, b, c, d = factors[row, at], factors[row, at + 1], factors[row, at + 2], factors[row, at + 3]
        e, f, g, h = factors[row, at + 4], factors[row, at + 5], factors[row, at + 6], factors[row, at + 7]
        for k in range(end):
            low = (a * rows[at, k] + b * rows[at + 1, k]) + (c * rows[at + 2, k] + d * rows[at + 3, k])
            high = (e * rows[at + 4, k] + f * rows[at + 5, k]) + (g * rows[at + 6, k] + h * rows[at + 7, k])
            out[place, k] += low + high
    for j in range(whole, len(rows)):
        a = factors[row, j]
        for k in range(end):
            out[place, k] += a * rows[j, k]


@subroutine
def _dot(first: Array, row: int, second: Array, other: int) -> np.float32:
    a = b = c = d = np.float32(0)
    for k in range(0, RANK, 4):
        a += first[row, k] * second[other, k]
        b += first[row, k + 1] * second[other, k + 1]
        c += first[row, k + 2] * second[other, k + 2]
        d += first[row, k + 3] * second[other, k + 3]
    return (a + b) + (c + d)
