"""Measuring the solver's ratio on a draft, without mistaking bad luck for weakness."""

import math
from functools import partial
from random import Random
from statistics import mean
from typing import NamedTuple

import numpy as np

from qkpbench.core.errors import InputError
from qkpbench.instance import Instance
from qkpbench.solvers.running.runner import IsolatedRunner, Run
from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.find import CONFIRMATIONS, Break
from qkpbench.worst_case.optimum import prove_optimum, quick_optimum

REPEATS = 8  # the seeds on which the search measures a solver that is known to vary
RECORD_REPEATS = 32  # the same, for a record and for a step of shrinking
AGREEMENTS = 16  # the fresh seeds for the final find of a solver that has never varied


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

    @property
    def ratio(self) -> float:
        if self.broke:
            return math.inf
        return self.optimum / self.value if self.optimum else 1.0


class Judge:
    """Runs the solver, each time on a fresh seed, and counts the calls."""

    def __init__(self, runner: IsolatedRunner, rng: Random) -> None:
        self.runner, self.rng = runner, rng
        self.limits = runner.limits
        self.calls = 0
        self.slowest = 0.0  # the seconds of the slowest call that ended, apart from each process's first
        self.solver_varies = False
        self.declined = ""  # the solver's last reason

    def run(
        self, draft: Draft, optimum: int, seed: int | None = None, patience: float = math.inf
    ) -> Trial | None:
        """Call the solver once. `optimum` is the value of `draft.best`. Returns None if it declines."""
        seed = self.rng.getrandbits(31) if seed is None else seed
        run = self._call(draft, seed, patience)
        if run.status == "skipped":
            self.declined = run.message
            return None
        draft = Draft(draft.weights, draft.profits, draft.capacity, draft.best, np.zeros(draft.n, bool))
        if broke := _break_of(run):
            draft.answer[run.returned_items or []] = True
            cause = (run.status, run.error_class, run.exit_code) if broke.kind == "crash" else None
            return Trial(draft, optimum, 0, seed, broke, cause=cause)
        assert run.best is not None
        draft.answer[run.best.items] = True
        value = int(run.best.value)
        if value > optimum:
            optimum, draft.best = value, draft.answer.copy()
        zero = Break("zero", "got the value 0") if value == 0 < optimum else None
        return Trial(draft, optimum, value, seed, zero)

    def _call(self, draft: Draft, seed: int, patience: float) -> Run:
        self.calls += 1
        self.runner.limits = self.limits._replace(seconds=min(patience, self.limits.seconds))
        was_warm = self.runner.is_warm
        run = self.runner.run(draft.to_instance(), seed, partial(_instance_from, draft.to_bytes()))
        if run.in_set_up:
            raise InputError(run.message)
        if was_warm and not run.killed:
            self.slowest = max(self.slowest, run.seconds or 0)
        return run

    def reaches(
        self, draft: Draft, ratio: float, optimum: int | None = None, seeds: int = REPEATS
    ) -> Trial | None:
        """Return the trial of a draft, if the solver's ratio on it is at least `ratio`."""
        trial = self.run(draft, quick_optimum(draft) if optimum is None else optimum)
        if trial and trial.ratio >= ratio and (self.solver_varies or trial.broke):
            trial = self.repeat(trial, seeds, ratio)
        return trial if trial and trial.ratio >= ratio else None

    def recheck(self, trial: Trial) -> Trial:
        """Measure a record again. One more call is enough until the solver is seen to vary."""
        if not self.solver_varies:
            trial = self.repeat(trial, 1)
        return self.repeat(trial, RECORD_REPEATS) if self.solver_varies else trial

    def repeat(self, first: Trial, seeds: int, ratio: float = 0) -> Trial:
        """Measure again on fresh seeds, unless it turns out early that the mean cannot reach `ratio`.

        The first trial is left out of the mean, since it was picked for being bad. One crash, hang or invalid
        set is a break, but a value of 0 is one only if every seed gives it.
        """
        if _is_failure(first):
            return first
        trials: list[Trial] = []
        total = 0.0
        for count in range(CONFIRMATIONS):
            if (count >= seeds and total > 0) or total * ratio > first.optimum * seeds:
                break
            if trial := self.run(first.draft, first.optimum):
                if _is_failure(trial):
                    return trial
                trials.append(trial)
                total += trial.value
        if not trials:
            return first
        value, best = mean(trial.value for trial in trials), max(trials, key=lambda trial: trial.optimum)
        varies = any(trial.value != first.value for trial in trials)
        self.solver_varies |= varies
        typical = min(trials, key=lambda trial: abs(trial.value - value))
        typical.draft.best = best.draft.best
        return Trial(
            typical.draft, best.optimum, value, typical.seed, None if value else typical.broke, varies
        )

    def confirm(self, trial: Trial) -> Trial:
        """Prove the optimum if possible, and measure the value on seeds that played no part in the search."""
        draft = trial.draft.copy()
        optimum, proved = prove_optimum(draft)
        trial = trial._replace(draft=draft, optimum=optimum)
        if not self.solver_varies:
            trial = self.repeat(trial, AGREEMENTS)
        if self.solver_varies:
            trial = self.repeat(trial, CONFIRMATIONS)
        return trial._replace(proved=proved)


def _instance_from(numbers: bytes) -> Instance:
    return Draft.from_bytes(numbers).to_instance()


def _break_of(run: Run) -> Break | None:
    if run.flaw:
        return Break(*run.flaw)
    if not run.failed:
        return None
    if run.status == "timeout":
        return Break("hang", run.message)
    return Break("invalid" if run.status == "invalid" else "crash", run.message)


def _is_failure(trial: Trial) -> bool:
    return trial.broke is not None and trial.broke.kind != "zero"
