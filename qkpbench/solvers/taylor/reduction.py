"""The steps of the reduction in the order of the proof, and the greedy completion of its candidates."""

from collections.abc import Iterator

import numpy as np

from qkpbench.core.budget import Budget
from qkpbench.core.errors import Skip
from qkpbench.dks.oracle import DksOracle
from qkpbench.flat import flatten
from qkpbench.instance import Instance
from qkpbench.solution import evaluate
from qkpbench.solvers.packing import Packing
from qkpbench.solvers.taylor import branches
from qkpbench.solvers.taylor.branches import TwoBuckets
from qkpbench.solvers.taylor.refinement import by_shared_neighbours, needed_cases
from qkpbench.solvers.taylor.subinstances import bucket_weights, prune, round_profits, split
from qkpbench.solvers.taylor.trace import Entry, ReductionTrace

OUT_OF_TIME = "the time limit left sub-instances unsolved"


def approximate(
    instance: Instance,
    oracle: DksOracle,
    epsilon: float,
    refined: bool,
    budget: Budget,
    searches: Budget,
    smallest_first: bool = False,
) -> ReductionTrace:
    """Taylor's reduction: within O(n^(2α/(1+α)) log³ n) of optimal, given an O(n^α) oracle.

    With `refined`, the exponent is max(α, 2α/(1+3α)). The oracle and case 5.3 spend `searches`, which is
    a share of `budget`. When only that is spent, the other sub-instances still get their quick candidates.
    """
    pruned = prune(instance)
    rounded, buckets = round_profits(pruned), bucket_weights(pruned)
    trace = ReductionTrace(pruned, rounded, buckets, oracle.alpha, refined)
    trace.add(branches.solve_own_profits(pruned, rounded, epsilon), budget)
    further: dict[str, list[TwoBuckets]] = {"5.1": [], "5.3": [], "5.2": []}  # in the order of trying
    for part in split(pruned, rounded, buckets, smallest_first):
        if budget.expired:
            trace.note(OUT_OF_TIME, "clock")
            return trace
        candidate = branches.solve_part(part, pruned, oracle, searches)
        if refined and candidate.branch in ("5.1", "5.2"):
            sides = TwoBuckets.of(part, pruned.capacity)
            cases = needed_cases(sides, oracle.alpha)
            if "5.2" not in cases:
                candidate = candidate._replace(omission="")
            for case in cases - {candidate.branch}:
                further[case].append(sides)
        trace.parts += 1
        trace.add(candidate, budget)
    # These come last, so that the paper's candidates get the same work and random numbers as in a plain run.
    for case, waiting in further.items():
        for sides in waiting:
            if budget.expired:
                trace.note(OUT_OF_TIME, "clock")
                return trace
            _add_case(trace, case, sides, oracle, searches)
    return trace


def _add_case(trace: ReductionTrace, case: str, sides: TwoBuckets, oracle: DksOracle, budget: Budget) -> None:
    """Try a case of class 5 that the refined proof needs, and that the paper does not try."""
    if case == "5.1":
        trace.add(branches.solve_by_degree(sides), budget)
    elif case == "5.3":
        trace.add(branches.searched(case, sides.part, by_shared_neighbours(sides, budget), budget), budget)
    elif not sides.can_be_copied:
        trace.note(branches.TOO_MANY_COPIES)
    else:
        try:
            trace.add(branches.solve_by_copying(sides, oracle, budget), budget)
        except Skip as reason:  # the paper's candidates are still an answer
            trace.note(f"case 5.2 was left out: {reason}")


def completed_candidates(
    instance: Instance, trace: ReductionTrace, budget: Budget
) -> Iterator[tuple[Entry, Packing]]:
    """Yield each distinct candidate with its completion, from the most valuable candidate down."""
    flat, seen = flatten(instance), set()
    for entry in sorted(trace.entries, key=lambda entry: -entry.value):
        key = np.sort(entry.candidate.items).tobytes()
        if key not in seen:
            seen.add(key)
            packing = Packing(flat)
            packing.flip(trace.pruned.restore(entry.candidate.items), budget)
            packing.fill(budget)
            yield entry, packing


def fill_candidates(instance: Instance, trace: ReductionTrace, budget: Budget) -> None:
    """Complete each candidate greedily, and record the best result in `trace`.

    This is not in the paper. No value falls, so the guarantee holds.
    """
    best_value = trace.winner.value
    for entry, packing in completed_candidates(instance, trace, budget):
        if packing.value >= best_value * (1 - 1e-9):  # a float sum, so it only preselects
            filled = evaluate(instance, np.flatnonzero(packing.chosen))
            if filled.value > best_value:
                best_value, trace.filled = filled.value, (entry, filled)
                budget.report(filled.items)
        if budget.expired:
            trace.note(stopped_by="clock")
            return
