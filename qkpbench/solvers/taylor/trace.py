"""Step 6: keep the best candidate, and a record of all, which a reader of the paper can follow."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from qkpbench.core.arithmetic import SMALLEST_NORMAL, Array, Number, exceeds, float_above
from qkpbench.core.budget import Budget, StoppedBy
from qkpbench.core.errors import ContradictionError
from qkpbench.core.words import rounded_up
from qkpbench.dks.oracle import DksOracle
from qkpbench.solution import Evaluation
from qkpbench.solvers.taylor.branches import BRANCHES, SHORT_DENOMINATOR, Candidate, Variant
from qkpbench.solvers.taylor.cases import exponent
from qkpbench.solvers.taylor.subinstances import Buckets, Pruned, Rounded

ERROR_PER_TERM = 2.0**-50  # eight times the relative error that a term can add to a sum of floats


class Entry(NamedTuple):
    """A candidate with its value as the proof counts it, and with its true value."""

    candidate: Candidate
    accounted: Number  # both values include the free items
    value: Number


@dataclass
class ReductionTrace:
    """The record of one run: each step's result, every candidate, and what was left out."""

    pruned: Pruned
    rounded: Rounded
    buckets: Buckets
    oracle: DksOracle
    variant: Variant
    parts: int = 1  # the sub-instances solved, counting the own profits
    ceiling: Number | None = None  # on the optimum; None until every sub-instance has been seen
    entries: list[Entry] = field(default_factory=list)
    omissions: list[str] = field(default_factory=list)
    stopped_by: StoppedBy = "done"
    best: Entry | None = None
    filled: tuple[Entry, Evaluation] | None = None  # set if a completed candidate beat all the bare ones

    def add(self, candidate: Candidate, budget: Budget) -> None:
        """Check and record a candidate. If it is the best so far, report it to `budget`."""
        pruned = self.pruned
        if pruned.units[candidate.items].sum() > pruned.instance.units.capacity:
            raise ContradictionError(f"taylor: a candidate of branch {candidate.branch} does not fit")
        if candidate.accounted < candidate.floor:
            raise ContradictionError(
                f"taylor: branch {candidate.branch} found {candidate.accounted} on {candidate.origin},"
                f" but its proof promises {candidate.floor}"
            )
        entry = Entry(candidate, pruned.free_value + candidate.accounted, pruned.value(candidate.items))
        self.entries.append(entry)
        if self.best is None or entry.value > self.best.value:
            self.best = entry
            budget.report(pruned.restore(candidate.items))
        self.note(candidate.omission, candidate.stopped_by)

    def note(self, omission: str = "", stopped_by: StoppedBy = "done") -> None:
        """Record a step that the proof needs and that was left out, or a limit that was met, or both."""
        if omission and omission not in self.omissions:
            self.omissions.append(omission)
        if stopped_by != "done" and self.stopped_by != "clock":
            self.stopped_by = stopped_by

    @property
    def winner(self) -> Entry:
        """The first candidate with the highest true value, which is never below the proof's count."""
        assert self.best is not None
        return self.filled[0] if self.filled else self.best

    @property
    def branches(self) -> tuple[str, ...]:
        return BRANCHES[self.variant]

    @property
    def items(self) -> Array:
        return self.filled[1].items if self.filled else self.pruned.restore(self.winner.candidate.items)

    @property
    def floor(self) -> Number:
        """The least that the answer is worth, by the floors of the candidates."""
        return self.pruned.free_value + max(entry.candidate.floor for entry in self.entries)

    @property
    def proved_factor(self) -> float | None:
        """G, such that the optimum is at most G times the answer's value. None where nothing is proved."""
        instance, ceiling, floor = self.pruned.instance, self.ceiling, self.floor
        if ceiling == 0:
            return 1.0
        if ceiling is None or floor < SMALLEST_NORMAL:  # below that, floats lose their relative precision
            return None
        if instance.integral:
            return float_above(Fraction(ceiling) / Fraction(floor))
        factor = ceiling / floor * (1 + ERROR_PER_TERM * (instance.n + instance.edges + 1))
        return factor if math.isfinite(factor) else None

    def check_answer(self, value: Number) -> None:
        """Check that the answer, whatever became of the best candidate, lies between floor and ceiling."""
        if self.proved_factor is None or self.ceiling is None:
            return
        integral = self.pruned.instance.integral
        if exceeds(self.floor, value, integral) or exceeds(value, self.ceiling, integral):
            raise ContradictionError(
                f"taylor: the answer is worth {value}, but its proof promises {self.floor} to {self.ceiling}"
            )

    def of_branch(self, branch: str) -> list[Entry]:
        return [entry for entry in self.entries if entry.candidate.branch == branch]

    def details(self) -> dict[str, Any]:
        return {
            "alpha": float(self.oracle.alpha),
            "branch": self.winner.candidate.branch,
            "guaranteed": not self.omissions,
            "proved_factor": self.proved_factor,
            "accounted_value": max(entry.accounted for entry in self.entries),
            "winner_accounted_value": self.winner.accounted,
            **{f"parts_{branch}": len(self.of_branch(branch)) for branch in self.branches},
        }

    def explain(self) -> str:
        pruned, rounded, buckets, winner = self.pruned, self.rounded, self.buckets, self.winner
        instance = pruned.instance
        lost = int((rounded.pair_levels > rounded.q).sum())
        rule = ""
        if self.variant != "paper":
            rule = f" and the {self.variant} rule, which may try several cases of class 5"
        lines = [
            f"1. Prune: {pruned.n} of {instance.n} items and {len(pruned.first)} of {instance.edges} pairs"
            f" are left; {len(pruned.free)} items weigh nothing and are taken.",
            f"2. Round: profits go down to 2^{rounded.top}, ..., 2^{rounded.top - rounded.q} or 0"
            f" (l = {rounded.top}, q = {rounded.q}); {lost} pairs go to 0.",
            f"3. Bucket: {buckets.light - 1} buckets below 2^{buckets.top}; items of weight up to"
            f" 2^{buckets.top + 1 - buckets.light} are light.",
            f"4. Split: {self.parts} sub-instances.",
            f"5. Solve, with α = {_fraction(self.oracle.alpha)}{rule}. The best of each branch, by the"
            " proof's count and in truth:",
            f"   {'branch':<7}{'sub-instances':>14}{'by the proof':>14}{'in truth':>14}",
        ]
        for branch in self.branches:
            entries = self.of_branch(branch)
            accounted = max((entry.accounted for entry in entries), default=None)
            value = max((entry.value for entry in entries), default=None)
            lines.append(f"   {branch:<7}{len(entries):>14}{_figure(accounted):>14}{_figure(value):>14}")
        lines.append(
            f"6. Return: branch {winner.candidate.branch}, on {winner.candidate.origin}. Its"
            f" {len(winner.candidate.items)} items count {_figure(winner.accounted)} in the proof and are"
            f" worth {_figure(winner.value)}."
        )
        if self.filled:
            lines.append(f"   Filled greedily, which is not in the paper: {_figure(self.filled[1].value)}.")
        if (factor := self.proved_factor) is not None:
            lines.append(
                f"Proved factor {rounded_up(factor)}: no set is worth more than {_figure(self.ceiling)}, and"
                f" the answer had to be worth at least {_figure(self.floor)}."
            )
        if self.omissions:
            lines.append(f"Not guaranteed: {'; '.join(self.omissions)}.")
        else:
            proved = exponent(self.variant, self.oracle.alpha, self.oracle.gamma)
            chance = ", with high probability over the samples" if self.variant == "sampled" else ""
            lines.append(
                f"Guaranteed: no step of the proof was skipped."
                f" The exponent is {rounded_up(float(proved))}{chance}."
            )
        return "\n".join(lines)


def _fraction(value: Fraction) -> str:
    return str(value if value.denominator <= SHORT_DENOMINATOR else float(value))


def _figure(value: Number | None) -> str:
    if value is None:
        return "-"
    return str(value) if isinstance(value, int) else f"{value:.8g}"
