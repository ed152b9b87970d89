"""Turn a floating-point solver's answers into an exact set and a safe bound.

The solver's bound is raised by a margin for its tolerances. If that leaves a gap to the recomputed value, the
set found and its subsets are cut off and the rest is solved again, until the rest is clearly no better.
"""

import math
from typing import Any

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget, StoppedBy
from qkpbench.core.errors import Skip
from qkpbench.flat import flatten
from qkpbench.instance import Instance, problem_of
from qkpbench.models.problem import Problem
from qkpbench.models.quadratic import dot, set_start
from qkpbench.solution import evaluate
from qkpbench.solvers.base import Answer
from qkpbench.solvers.greedy import complete, greedy
from qkpbench.solvers.mip import MipParams
from qkpbench.solvers.mip.backends import Backend, Request

MARGIN = 1e-6  # relative; the solvers' feasibility tolerance
SMALLEST_PROFIT = 1e-6  # after scaling; solvers drop much smaller coefficients, so these are rounded up


class _Incumbent:
    """The best set so far that fits. Each better one is reported."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        self._instance, self._budget = instance, budget
        self.items, self.value, *_ = evaluate(instance, ())

    def offer(self, items: Array) -> bool:
        """Keep the set if it is better, and say whether it fits."""
        found = evaluate(self._instance, items)
        if found.fits and found.value > self.value:
            self.items, self.value = found.items, found.value
            self._budget.report(found.items)
        return found.fits


def solve_exactly(instance: Instance, backend: Backend, params: MipParams, budget: Budget) -> Answer:
    """Solve, check the set exactly, cut it off, and solve again until the bound proves the best set."""
    if (size := max(instance.edges, instance.n)) > params.max_pairs:
        raise Skip(f"{size:,} pairs or items are past max_pairs = {params.max_pairs:,}")
    items, problem, shift = _conditioned(problem_of(instance))
    if not problem.largest_profit:
        return Answer((), 0)
    flat, best = flatten(instance), _Incumbent(instance, budget)
    start = greedy(flat).chosen if params.warm_start else np.zeros(instance.n, dtype=np.bool_)
    best.offer(np.flatnonzero(start))
    # `rest` bounds the sets that are not cut off yet.
    rest = _safe_bound(problem.profits.sum() + problem.pairs.sum() / 2, problem, shift)
    model = None if budget.expired else backend.build(problem)
    if model is None or budget.expired:
        return Answer(best.items, rest, "clock")
    set_start(model, problem, start[items])
    step = 1 if instance.integral else 0  # a better set is better by at least this much
    stopped_by: StoppedBy = "budget"
    message = f"the tolerances leave near ties open after max_solves = {params.max_solves}"
    for solves in range(1, params.max_solves + 1):
        request = Request(
            model,
            backend.options,
            absolute_gap=math.ldexp(step / 4, shift),
            warm_start=params.warm_start and solves == 1,
            budget=budget,
            on_incumbent=lambda x: best.offer(items[x > 0.5]),
        )
        reply = backend.solve(request)
        if reply.ending == "infeasible" and solves > 1:
            return Answer(best.items, best.value, details={"solves": solves})
        chosen = None if reply.x is None else np.isin(np.arange(instance.n), items[reply.x > 0.5])
        takes_all = False
        if chosen is not None:
            fits = evaluate(instance, np.flatnonzero(chosen)).fits
            if fits:
                complete(flat, chosen)
                best.offer(np.flatnonzero(chosen))
                takes_all = bool(chosen[items].all())
            if reply.bound is not None and math.isfinite(reply.bound):
                rest = min(rest, _safe_bound(reply.bound, problem, shift))
        if rest < best.value + step or takes_all:
            return Answer(best.items, best.value, details={"solves": solves})
        if reply.ending != "optimal" or chosen is None or budget.expired:
            out_of_time = budget.expired or reply.ending == "out of time"
            stopped_by = "clock" if out_of_time else "budget"
            expected = out_of_time or params.budget is not None
            message = "" if expected else f"the solver ended with the status {reply.status!r}"
            break
        _cut_off(model, chosen[items], fits)
    return Answer(best.items, max(rest, best.value), stopped_by, message, {"solves": solves})


def _conditioned(whole: Problem) -> tuple[Array, Problem, int]:
    """Scale the problem for a floating-point solver.

    Returns the items that fit, their problem, and a shift: its profits are at least the true ones times
    2^shift.
    """
    items = np.flatnonzero(whole.weights <= whole.capacity)
    pairs = whole.pairs[items][:, items]
    problem = Problem(whole.weights[items], whole.capacity, whole.profits[items], pairs).attainable()
    return items, problem.scaled(problem.best_shift, SMALLEST_PROFIT), problem.best_shift


def _safe_bound(bound: float, problem: Problem, shift: int) -> float:
    """Return a model's bound in the instance's units, raised by the margin for the tolerances.

    The margin is relative to at least the largest profit, since no optimum is below that.
    """
    return math.ldexp(bound + MARGIN * max(bound, problem.largest_profit), -shift)


def _cut_off(model: Any, chosen: Array, fits: bool) -> None:
    """Exclude a set with its subsets, which are no better, or if it does not fit, with its supersets."""
    items = np.flatnonzero(~chosen if fits else chosen).tolist()
    count = dot(np.ones(len(items)), (model.x[item] for item in items))
    model.rows.add(count >= 1 if fits else count <= len(items) - 1)
