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
from qkpbench.solvers.taylor.branches import Candidate, TwoBuckets, Variant
from qkpbench.solvers.taylor.refinement import by_sampling, by_shared_neighbours, cases_to_try, draw_sample
from qkpbench.solvers.taylor.subinstances import bucket_weights, prune, round_profits, split
from qkpbench.solvers.taylor.trace import Entry, ReductionTrace

OUT_OF_TIME = "the time limit left sub-instances unsolved"
ORDER_OF_CASES = ("5.1", "5.3", "5.2", "5.4")


def approximate(
    instance: Instance,
    oracle: DksOracle,
    epsilon: float,
    variant: Variant,
    seed: int,
    budget: Budget,
    searches: Budget,
    smallest_first: bool = False,
) -> ReductionTrace:
    """Taylor's reduction: within O(n^(2α/(1+α)) log³ n) of optimal, given an O(n^α) oracle.

    The variant `refined` has the exponent max(α, 2α/(1+3α)). The variant `sampled`, whose samples `seed`
    draws, is within O(n^α log⁵ n) with high probability.

    The oracle and case 5.3 spend `searches`, which is a share of `budget`. When only that is spent, the other
    sub-instances still get their quick candidates.
    """
    pruned = prune(instance)
    rounded, buckets = round_profits(pruned), bucket_weights(pruned)
    trace = ReductionTrace(pruned, rounded, buckets, oracle.alpha, variant)
    trace.add(branches.solve_own_profits(pruned, rounded, epsilon), budget)
    further: dict[str, list[tuple[TwoBuckets, bool]]] = {case: [] for case in ORDER_OF_CASES}
    for part in split(pruned, rounded, buckets, smallest_first):
        if budget.expired:
            trace.note(OUT_OF_TIME, "clock")
            return trace
        candidate = branches.solve_part(part, pruned, oracle, searches)
        if variant != "paper" and candidate.branch in ("5.1", "5.2"):
            sides = TwoBuckets.of(part, pruned.capacity)
            cases = cases_to_try(sides, oracle.alpha, variant)
            if not cases.get("5.2"):
                candidate = candidate._replace(omission="")
            if "5.2" in cases and not sides.can_be_copied:
                trace.note(branches.TOO_MANY_COPIES if cases["5.2"] else "")
                del cases["5.2"]
            for case in cases.keys() - {candidate.branch}:
                further[case].append((sides, cases[case]))
        trace.parts += 1
        trace.add(candidate, budget)
    # These come last, and 5.4 last of all, so that the candidates of a plainer variant get the same work and
    # random numbers as in a run of that variant.
    rng = np.random.default_rng([seed, 1])  # not the oracle's stream
    for case, waiting in further.items():
        for sides, is_needed in waiting:
            if budget.expired:
                trace.note(OUT_OF_TIME, "clock")
                return trace
            try:
                candidate = _solve_case(case, sides, oracle, rng, searches)
            except Skip as reason:  # the other candidates are still an answer
                if is_needed:
                    trace.note(f"case {case} was left out: {reason}")
            else:
                trace.add(candidate if is_needed else candidate._replace(omission=""), searches)
    return trace


def _solve_case(
    case: str, sides: TwoBuckets, oracle: DksOracle, rng: np.random.Generator, budget: Budget
) -> Candidate:
    """Try a case of class 5 that the paper does not try on this sub-instance."""
    if case == "5.1":
        return branches.solve_by_degree(sides)
    if case == "5.2":
        return branches.solve_by_copying(sides, oracle, budget)
    if case == "5.3":
        found = by_shared_neighbours(sides, budget)
    else:
        found = by_sampling(sides, draw_sample(sides, rng), oracle, budget)
    return branches.searched(case, sides.part, found, budget)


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
