"""The semidefinite relaxation with triangle inequalities, for the hardest small instances.

A node costs some tens of times as much as with `spectral`, but the tree has far fewer of them. Rounds of the
ascent alternate with searches for violated triangles, and a child starts from its parent's inequalities.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qkpbench.bounds import spectral
from qkpbench.bounds.relaxation import Relaxed, Request, affordable
from qkpbench.bounds.spectral import SavedAscent, SemidefiniteProgram
from qkpbench.bounds.spectral.certificate import Certificate, certify, factor_work
from qkpbench.bounds.spectral.mixing import LANES, Ascent, row_profits, set_penalties
from qkpbench.bounds.subproblem import Subproblem
from qkpbench.bounds.triangles.ascent import RANK, DenseState, StepRule, ascend, fill_gram
from qkpbench.bounds.triangles.inequalities import Triangles
from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget

MAX_ITEMS = 600
COLD_ROUNDS, WARM_ROUNDS, MAX_ROUNDS = 10, 2, 30
MAX_CERTIFICATES = 3
LEAST_UNDECIDED = 10  # with fewer undecided items, a node does without triangles
PATIENCE = 5  # rounds go on while this many like the last would prune the node
TIGHTEN = StepRule(number=20, momentum=0.7, follow=0.2, follow_totals=0.3)
# With the multipliers held still the ascent converges, and so the certificate loses little.
SETTLE = StepRule(number=20, momentum=0.75, follow=0.0, follow_totals=0.3)
NEW_TRIANGLES = 4  # for each item, in a round
LEAST_VIOLATION = 0.02
PERTURBATION = 0.1
TRIANGLE_PENALTY = 4.0  # divided by a triangle's `crowding`; with twice this, the ascent oscillates
# These are relative to the typical gradient.
TOTAL_PENALTY = 0.1
LEAST_STIFFNESS = 0.3
FADED = 0.002  # a triangle that holds, and has a smaller multiplier, is dropped
SHIFT, SHIFT_GROWTH = 0.0007, 1.6  # of the certificate


class WarmStart(NamedTuple):
    """The vectors and the inequalities from which a child node starts."""

    saved: SavedAscent
    triangles: Triangles  # in units of profit

    @property
    def nbytes(self) -> int:
        return self.saved.nbytes + sum(part.nbytes for part in self.triangles)

    def restrict(self, states: Array) -> WarmStart:
        return WarmStart(self.saved.restrict(states), self.triangles.restrict(states))


def least_work(sub: Subproblem) -> float:
    n = len(sub.items)
    return math.inf if n > MAX_ITEMS else COLD_ROUNDS * _round_work(n) + 5 * factor_work(n)


def relax(sub: Subproblem, request: Request, budget: Budget) -> Relaxed | None:
    start = request.warm_start
    # Near one set, thousands of triangles are tight, and the ascent oscillates. Branching is cheap there.
    if start and (1 - start.saved.vectors[:, 0] ** 2).sum() < LEAST_UNDECIDED:
        plain = spectral.relax(sub, request._replace(warm_start=start.saved), budget)
        if plain is None:
            return None
        return plain._replace(warm_start=WarmStart(plain.warm_start, Triangles.none()))
    problem = SemidefiniteProgram.of(sub)
    rounds = _CuttingRounds(problem, start, budget)
    certificate = _prove(rounds, request.cutoff / problem.unit, WARM_ROUNDS if start else COLD_ROUNDS)
    if certificate is None:
        return None
    relaxed = problem.relaxed(rounds.ascent, rounds.typical, certificate, request.cutoff, budget)
    return relaxed._replace(warm_start=WarmStart(relaxed.warm_start, rounds.triangles.times(problem.unit)))


def _prove(rounds: _CuttingRounds, cutoff: float, least_rounds: int) -> Certificate | None:
    """Tighten until the bound reaches `cutoff`, or until branching is the faster way there."""
    certificates: list[Certificate] = []
    estimate, loss = math.inf, 0.0
    for done in range(1, MAX_ROUNDS + 1):
        previous, estimate = estimate, rounds.tighten()
        stalled = done >= least_rounds and estimate - cutoff > PATIENCE * max(previous - estimate, 0)
        last = stalled or done == MAX_ROUNDS or rounds.must_end
        if last or estimate + loss < cutoff:
            if (certificate := rounds.certify(cutoff)) is None:
                break
            certificates.append(certificate)
            if last or certificate.bound <= cutoff or len(certificates) == MAX_CERTIFICATES:
                break
            loss = (certificate.bound - estimate) / 2
    return _best(certificates)


def _best(certificates: Iterable[Certificate | None]) -> Certificate | None:
    return min(filter(None, certificates), key=lambda certificate: certificate.bound, default=None)


class _CuttingRounds:
    """The ascent on one subproblem, in rounds that each add violated triangles and drop unused ones."""

    def __init__(self, problem: SemidefiniteProgram, warm_start: WarmStart | None, budget: Budget) -> None:
        self.problem, self.budget = problem, budget
        flat, n = problem.flat, len(problem.flat.weights)
        if warm_start:
            saved, self.triangles = warm_start.saved, warm_start.triangles.times(1 / problem.unit)
        else:
            plain = problem.cold_start(LANES)
            spectral.converge(problem, plain, 60, budget)
            saved, self.triangles = problem.save(plain), Triangles.none()
        self.ascent: Ascent = problem.warm_start(saved, RANK, PERTURBATION)
        self.trial_multipliers, self.penalties = self.triangles.multipliers, np.empty(0)
        linear_terms, mean_profits = row_profits(flat)
        self.typical, _ = set_penalties(problem.totals, self.ascent, linear_terms, mean_profits)
        # Taking more items pays quadratically, so a total's penalty must exceed half the mean pair profit.
        penalty = TOTAL_PENALTY * self.typical + flat.pair_profits.sum() / n**2
        self.ascent.penalties[:] *= penalty / self.ascent.penalties[1]
        self.constant = flat.profits.sum() / 2 + flat.pair_profits.sum() / 8
        self.dense = _dense(problem, linear_terms, self.ascent.vectors)
        budget.spend(200_000 + 10 * n * n)

    @property
    def must_end(self) -> bool:
        """Whether the rest of the budget is needed for the certificate."""
        n = len(self.ascent.vectors)
        return affordable(self.budget) < 2 * _round_work(n) + 8 * factor_work(n)

    def tighten(self) -> float:
        """Renew the triangles, and ascend. Returns an estimate of the bound, usually a little low."""
        n = len(self.ascent.vectors)
        fill_gram(self.dense)
        used = (self.trial_multipliers > 0) | (self.triangles.multipliers > FADED * self.typical)
        self.triangles = self.triangles.renewed(used, self.dense.gram, LEAST_VIOLATION, NEW_TRIANGLES * n)
        stiffness = np.maximum(self.ascent.gradients, LEAST_STIFFNESS * self.typical)
        self.penalties = TRIANGLE_PENALTY / self.triangles.crowding(stiffness)
        self.budget.spend(_renewal_work(n, len(self.penalties)))
        return self._ascend(TIGHTEN)

    def certify(self, cutoff: float) -> Certificate | None:
        """Return a certificate from the present triangles. It tries twice if the cutoff is within reach."""
        for _ in range(2):
            estimate = self._ascend(SETTLE)
            certificate = self._factor(SHIFT * self.typical)
            # A shift that barely makes the quadratic concave leaves it a peak far outside the cube.
            if certificate and certificate.bound > max(
                cutoff, estimate + len(certificate.matrix) * certificate.shift
            ):
                certificate = _best([certificate, self._factor(SHIFT_GROWTH * certificate.shift)])
            if (
                certificate is None
                or not cutoff < certificate.bound < cutoff + (certificate.bound - estimate) / 2
            ):
                break
            if self.must_end:
                break
        return certificate

    def _factor(self, shift: float) -> Certificate | None:
        flat, totals = self.problem.flat, self.problem.totals
        terms = Triangles(self.triangles.keys, self.trial_multipliers).terms(len(flat.weights))
        return certify(flat, totals, self.ascent, shift, self.budget, terms, SHIFT_GROWTH)

    def _ascend(self, steps: StepRule) -> float:
        """Take the steps, and return the value of the Lagrangian, which estimates the bound."""
        dense, totals, ascent, n = self.dense, self.problem.totals, self.ascent, len(self.ascent.vectors)
        self.trial_multipliers, excess = ascend(dense, totals, ascent, self.triangles, self.penalties, steps)
        ascent.vectors[:] = dense.vectors[:n]
        self.budget.spend(steps.number * _step_work(n, len(self.penalties)))
        # Each gradient holds its item's pairs, so their sum holds each pair twice, and the last row once.
        first_axis = (dense.coefficients[n, :n] * ascent.vectors[:, 0]).sum()
        sums = excess.copy()
        sums[:, 0] += totals.centres - totals.sizes.sum(axis=1) / 2
        pairs = (ascent.gradients.sum() + (ascent.multipliers * sums).sum() + first_axis) / 2
        norms = np.sqrt((ascent.multipliers**2).sum(axis=1))
        priced = (totals.radii * norms).sum() - (ascent.multipliers * excess).sum()
        return float(self.constant + self.trial_multipliers.sum() + pairs + priced)


def _dense(problem: SemidefiniteProgram, linear_terms: Array, start: Array) -> DenseState:
    flat, n = problem.flat, len(linear_terms)
    objective = np.zeros((n + 1, n + 1), np.float32)
    objective[np.repeat(np.arange(n), np.diff(flat.indptr)), flat.indices] = flat.pair_profits / 4
    objective[n, :n] = objective[:n, n] = linear_terms
    vectors, width = np.vstack([start, np.eye(1, RANK)]).astype(np.float32), (n // RANK + 1) * RANK
    columns, gram = np.zeros((RANK, width), np.float32), np.zeros((n + 1, width), np.float32)
    return DenseState(objective, objective.copy(), vectors, vectors.copy(), columns, gram)


def _round_work(n: int) -> float:
    """The work of a round with a usual number of triangles."""
    return _renewal_work(n, 20 * n) + TIGHTEN.number * _step_work(n, 20 * n)


def _renewal_work(n: int, triangles: int) -> int:
    return n**3 // 12 + 40 * triangles + 50_000


def _step_work(n: int, triangles: int) -> int:
    return 2 * n * n + 150 * n + 6 * triangles + 3000
