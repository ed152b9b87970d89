"""Measuring the solver's ratio on a draft, without mistaking bad luck for weakness."""

from __future__ import annotations

import math
from functools import partial
from random import Random
from statistics import mean
from typing import NamedTuple

import numpy as np

from qkpbench.core.errors import InputError
from qkpbench.core.words import counted
from qkpbench.instance import Instance
from qkpbench.solvers.running.runner import IsolatedRunner, Rebuild, Run
from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.find import CONFIRMATIONS, Break
from qkpbench.worst_case.optimum import prove_optimum, quick_optimum, value_of
from qkpbench.worst_case.scope import ClassTest, Opponent

REPEATS = 8  # the seeds on which the search measures a solver that is known to vary
RECORD_REPEATS = 32  # the same, for a record and for a step of shrinking
AGREEMENTS = 16  # the fresh seeds for the final find of a solver that has never varied

_ZERO = Break("zero", "got the value 0")


class Trial(NamedTuple):
    """A draft, and how the solver did on it. `draft.answer` is its set on `seed`."""

    draft: Draft
    optimum: int
    value: int | float
    seed: int
    broke: Break | None = None
    varies: bool = False
    proved: bool = False
    cause: tuple[str, str, int | None] | None = None  # tells one kind of crash from another
    against_value: int | float | None = None  # the other solver's
    was_first_call: bool = False  # of its process
    worst_call: Trial | None = None  # where `value` is a mean

    @property
    def target(self) -> int | float:
        """The value that the solver's is compared with."""
        return self.optimum if self.against_value is None else self.against_value

    @property
    def ratio(self) -> float:
        """At least 1: being ahead of the other solver is no nearer to a find than a tie is."""
        if self.broke:
            return math.inf
        return self.target / self.value if self.target > self.value else 1.0

    def rank(self) -> tuple[float, bool]:
        """Of equal ratios, one with a positive optimum counts for more, since only that can show a loss."""
        return self.ratio, self.optimum > 0


class Judge:
    """Runs the solver, each time on a fresh seed, and counts the calls."""

    def __init__(self, runner: IsolatedRunner, opponent: Opponent | None, test: ClassTest | None) -> None:
        self.runner, self.opponent, self.test = runner, opponent, test
        self.rng = Random(0)  # each stage brings its own
        self.limits = runner.limits
        self.calls = 0
        self.refusals = 0  # by the user's test
        self.slowest = 0.0  # the seconds of the slowest call that ended, apart from each process's first
        self.solver_varies = False
        self._accepted = b""  # the last draft that passed the user's test
        self._void = ""  # why the last instance did not count
        self._unrepeated = ""  # what the solver once did, but not in a fresh process

    def is_within(self, draft: Draft) -> bool:
        if self.test is None or draft.to_bytes() == self._accepted:
            return True
        if not self.test.accepts(_rebuilding(draft)):
            self.refusals += 1
            return False
        self._accepted = draft.to_bytes()
        return True

    def run(
        self,
        draft: Draft,
        optimum: int,
        seed: int | None = None,
        patience: float = math.inf,
        ratio: float = 0,
    ) -> Trial | None:
        """Call the solver once. `optimum` is the value of `draft.best`.

        Returns None if the instance does not count, or if no other solver could reach `ratio` on it.
        """
        if not self.is_within(draft):
            return None
        seed = self.rng.getrandbits(31) if seed is None else seed
        instance, is_first = draft.to_instance(), not self.runner.is_warm
        run = self._call(instance, _rebuilding(draft), seed, patience)
        if run.status == "skipped":
            self._void = f"the solver declined every instance: {run.message}"
            return None
        draft = Draft(draft.weights, draft.profits, draft.capacity, draft.best, np.zeros(draft.n, bool))
        if broke := break_of(run):
            draft.answer[run.returned_items or []] = True
            cause = (run.status, run.error_class, run.exit_code) if broke.kind == "crash" else None
            return Trial(draft, optimum, 0, seed, broke, cause=cause, was_first_call=is_first)
        assert run.best is not None
        draft.answer[run.best.items] = True
        value, against_value = int(run.best.value), None
        if value > optimum:
            optimum, draft.best = value, draft.answer.copy()
        if self.opponent:
            chosen = None if value * ratio > optimum else self._opponents_set(draft, instance, seed)
            if chosen is None:
                return None
            against_value = value_of(draft, chosen)
            if against_value > optimum:
                optimum, draft.best = against_value, chosen
        trial = Trial(draft, optimum, value, seed, against_value=against_value, was_first_call=is_first)
        return _with_zero_as_break(trial)

    def _call(self, instance: Instance, rebuild: Rebuild, seed: int, patience: float) -> Run:
        self.calls += 1
        is_impatient = patience < self.limits.seconds
        self.runner.limits = self.limits._replace(seconds=patience) if is_impatient else self.limits
        was_warm = self.runner.is_warm
        run = self.runner.run(instance, seed, rebuild)
        if run.in_set_up:
            raise InputError(run.message)
        if was_warm and not run.killed:
            self.slowest = max(self.slowest, run.seconds or 0)
        return run

    def _opponents_set(self, draft: Draft, instance: Instance, seed: int) -> np.ndarray | None:
        assert self.opponent
        answer = self.opponent.answer(instance, seed, _rebuilding(draft))
        if isinstance(answer, str):
            self._void = f"against: no instance got an answer from both solvers: {answer}"
            return None
        chosen = np.zeros(draft.n, bool)
        chosen[answer] = True
        return chosen

    def reaches(
        self, draft: Draft, ratio: float, optimum: int | None = None, seeds: int = REPEATS
    ) -> Trial | None:
        """Return the trial of a draft, if the solver's ratio on it is at least `ratio`."""
        trial = self.run(draft, quick_optimum(draft) if optimum is None else optimum, ratio=ratio)
        if trial and trial.ratio >= ratio and (self.solver_varies or trial.broke):
            trial = self.repeat(trial, seeds, ratio)
        return trial if trial and trial.ratio >= ratio else None

    def recheck(self, trial: Trial) -> Trial:
        """Measure a record again. One more call is enough until the solver is seen to vary."""
        if not self.solver_varies:
            trial = self.repeat(trial, 1)
        return self.repeat(trial, RECORD_REPEATS) if self.solver_varies else trial

    def repeat(self, first: Trial, seeds: int, ratio: float = 0, *, afresh: bool = False) -> Trial:
        """Measure again on fresh seeds, unless it turns out early that the mean cannot reach `ratio`.

        The first trial is left out of the mean, since it was picked for being bad. One crash, hang or invalid
        set is a break, but a value of 0 is one only if every seed gives it. With `afresh`, each call gets a
        new process.
        """
        if _failure_of(first):
            return first
        trials: list[Trial] = []
        total = 0.0
        for count in range(CONFIRMATIONS):
            if (count >= seeds and (total > 0 or not first.target)) or total * ratio > first.optimum * seeds:
                break
            if afresh:
                self.runner.restart()
            if trial := self.run(first.draft, first.optimum):
                if _failure_of(trial):
                    return trial
                trials.append(trial)
                total += trial.value
        if not trials:
            return first
        value, best = mean(trial.value for trial in trials), max(trials, key=lambda trial: trial.optimum)
        varies = any(
            (each.value, each.against_value) != (first.value, first.against_value) for each in trials
        )
        self.solver_varies |= varies
        typical = min(trials, key=lambda trial: abs(trial.value - value))
        typical.draft.best = best.draft.best
        return _with_zero_as_break(
            Trial(
                typical.draft,
                best.optimum,
                value,
                typical.seed,
                varies=varies,
                against_value=mean(trial.target for trial in trials) if self.opponent else None,
                worst_call=min(trials, key=lambda trial: trial.value),
            )
        )

    def confirm(self, trial: Trial) -> Trial | None:
        """Prove the optimum if possible, and measure the value on seeds that played no part in the search."""
        draft = trial.draft.copy()
        optimum, proved = prove_optimum(draft)
        trial = trial._replace(draft=draft, optimum=optimum)
        if not self.solver_varies:
            trial = self.repeat(trial, AGREEMENTS)
        if self.solver_varies:
            trial = self.repeat(trial, CONFIRMATIONS)
        fresh = self._in_fresh_process(trial)
        return fresh and fresh._replace(proved=proved)

    def _in_fresh_process(self, trial: Trial) -> Trial | None:
        """Return the trial if its worst call repeats in a new process, and else what new processes give."""
        worst = trial.worst_call or trial
        if worst.was_first_call or trial.ratio == 1 or not self.runner.solver.runs_users_code:
            return trial
        self.runner.restart()
        again = self.run(trial.draft, trial.optimum, worst.seed)
        if again and (again.value, _failure_of(again)) == (worst.value, _failure_of(worst)):
            return trial
        self._unrepeated = trial.broke.message if trial.broke else f"had the ratio {trial.ratio:,.6g}"
        return again and self.repeat(again, AGREEMENTS, afresh=True)

    def why_nothing(self) -> str:
        """Say why no instance of the whole hunt counted."""
        refused = f"within: the test refused all {self.refusals:,} instances; give a `start` that it accepts"
        return self._void or refused

    def notes(self) -> tuple[str, ...]:
        notes = []
        if self._unrepeated:
            notes.append(
                f"in the search the solver {self._unrepeated}, which did not repeat in a fresh process with "
                "the same seed: it keeps state between calls, or depends on the clock or on unseeded chance"
            )
        if self.opponent and self.opponent.failures:
            failures = counted(self.opponent.failures, "call")
            notes.append(
                f"the other solver failed in {failures}, which did not count: {self.opponent.last_failure}"
            )
        return tuple(notes)


def _rebuilding(draft: Draft) -> Rebuild:
    return partial(_instance_from, draft.to_bytes())


def _instance_from(numbers: bytes) -> Instance:
    return Draft.from_bytes(numbers).to_instance()


def break_of(run: Run) -> Break | None:
    if run.flaw:
        return Break(*run.flaw)
    if not run.failed:
        return None
    if run.status == "timeout":
        return Break("hang", run.message)
    return Break("invalid" if run.status == "invalid" else "crash", run.message)


def _with_zero_as_break(trial: Trial) -> Trial:
    return trial._replace(broke=_ZERO) if trial.value == 0 < trial.target else trial


def _failure_of(trial: Trial) -> str | None:
    """Return the kind of a break that one call is enough to show."""
    return trial.broke.kind if trial.broke and trial.broke.kind != "zero" else None
