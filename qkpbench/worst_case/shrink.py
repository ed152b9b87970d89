"""Shrinking: take from a find every item, pair and digit that its ratio does not need."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from qkpbench.core.arithmetic import Array
from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.find import FEWEST_STEPS, MOST_STEPS, Stage
from qkpbench.worst_case.judge import RECORD_REPEATS, Judge, Trial
from qkpbench.worst_case.optimum import quick_optimum

MOST_HANGS = 30  # each one costs a wait
SHORTEST_WAIT = 0.25  # seconds


def shrink(judge: Judge, find: Trial, stage: Stage, on_step: Callable[[Trial], None]) -> Trial:
    """Return a smaller draft on which the ratio is no lower, or the solver breaks in the same way."""
    # A hunt has several short stages with low profits, whose finds have few digits to lose.
    fewest = FEWEST_STEPS // 4 if stage.is_short and not find.broke else FEWEST_STEPS
    shrinker = _Shrinker(judge, find, min(max(stage.evaluations, fewest), MOST_STEPS), on_step)
    shrinker.run()
    small = shrinker.trial
    if _hung(small):
        # The steps waited only briefly, so the result must hang for the whole time too.
        judge.runner.restart()
        again = judge.run(small.draft, small.optimum, small.seed)
        return again if again and _hung(again) else shrinker.certain
    return small


class _Shrinker:
    def __init__(self, judge: Judge, find: Trial, calls: int, on_step: Callable[[Trial], None]) -> None:
        self.judge, self.on_step = judge, on_step
        self.trial = self.certain = find  # they differ after a hang that was not waited out
        self.last_call, self.hangs = judge.calls + calls, 0
        # A mean over seeds is noisy, so there the aim stays fixed instead of rising with each lucky step.
        self.noisy_ratio = find.ratio * 0.97
        self.tried: set[bytes] = set()

    @property
    def draft(self) -> Draft:
        return self.trial.draft

    def run(self) -> None:
        before = None
        while self.trial is not before:
            before = self.trial
            self._drop_items()
            self._drop_profits(np.argwhere(np.triu(self.draft.profits)))
            self._lower_together()
            self._lower_each()

    def _accepts(self, draft: Draft) -> bool:
        """Make `draft` the find, if it is as bad for the solver."""
        judge, old = self.judge, self.trial
        draft.capacity = min(draft.capacity, sum(draft.weights.tolist()))
        if judge.calls >= self.last_call or self.hangs >= MOST_HANGS or draft.to_bytes() in self.tried:
            return False
        self.tried.add(draft.to_bytes())
        optimum, hung = quick_optimum(draft), _hung(old)
        if old.broke and (old.broke.kind != "zero" or not judge.solver_varies):
            wait = max(SHORTEST_WAIT, 10 * judge.slowest) if hung else math.inf
            new = judge.run(draft, optimum, old.seed, wait)
            if new and _hung(new):
                self.hangs += 1
            if new and not _broke_alike(new, old):
                new = None
        else:
            ratio = self.noisy_ratio if judge.solver_varies else old.ratio
            new = judge.reaches(draft, ratio, optimum, RECORD_REPEATS) if optimum else None
        if new:
            self.trial = new
            if not hung:
                self.certain = new
        self.on_step(self.certain)
        return new is not None

    def _drop_items(self) -> None:
        """Drop ever shorter runs of items, with or without their share of the capacity."""
        length = self.draft.n
        while length := length // 2:
            for start in reversed(range(0, self.draft.n, length)):
                kept = np.delete(np.arange(self.draft.n), slice(start, start + length))
                if len(kept) and not self._accepts(self.draft.take(kept)):
                    tighter = self.draft.take(kept)
                    tighter.capacity -= int(self.draft.weights.sum() - tighter.weights.sum())
                    if tighter.capacity > 0:
                        self._accepts(tighter)

    def _drop_profits(self, places: Array) -> None:
        """Drop these profits all at once, or else each half in the same way."""
        draft = self.draft.copy()
        draft.profits[places[:, 0], places[:, 1]] = draft.profits[places[:, 1], places[:, 0]] = 0
        if len(places) and not self._accepts(draft) and len(places) > 1:
            for half in np.array_split(places, 2):
                self._drop_profits(half)

    def _lower_together(self) -> None:
        """Lower numbers that only matter in relation to each other."""
        for scale, largest in ((_scale_weights, self.draft.weights), (_scale_profits, self.draft.profits)):
            self._lower(int(largest.max()), partial(scale, self.draft))
        for weight in np.unique(self.draft.weights).tolist():
            self._lower_weights(self.draft.weights == weight)
        for profit in np.unique(self.draft.profits).tolist():
            self._lower(profit, partial(_with_profit, self.draft, self.draft.profits == profit))

    def _lower_each(self) -> None:
        self._lower(self.draft.capacity, partial(_with_capacity, self.draft))
        for item in range(self.draft.n):
            self._lower_weights(np.arange(self.draft.n) == item)
        for first, second in np.argwhere(np.triu(self.draft.profits)).tolist():
            place = [first, second], [second, first]
            self._lower(int(self.draft.profits[first, second]), partial(_with_profit, self.draft, place))

    def _lower_weights(self, group: Array) -> None:
        for follows in (True, False):
            self._lower(
                int(self.draft.weights[group].max(initial=0)),
                partial(_with_weight, self.draft, group, follows),
            )

    def _lower(self, number: int, with_number: Callable[[int], Draft]) -> None:
        """Find by bisection how low a number can go. One that is needed as it is costs three calls."""
        if number <= 1 or self._accepts(with_number(1)):
            return
        low = 1
        if number > 3 and self._accepts(with_number(number // 2)):
            high = number // 2
        elif self._accepts(with_number(number - 1)):
            low, high = number // 2, number - 1
        else:
            return
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._accepts(with_number(middle)) else (middle, high)


def _hung(trial: Trial) -> bool:
    return trial.broke is not None and trial.broke.kind == "hang"


def _broke_alike(new: Trial, old: Trial) -> bool:
    """Compare the kinds of two breaks and their exceptions, so that shrinking keeps to one bug."""
    return bool(new.broke and old.broke and (new.broke.kind, new.cause) == (old.broke.kind, old.cause))


def _scale_weights(draft: Draft, largest: int) -> Draft:
    small, factor = draft.copy(), largest / draft.weights.max()
    small.weights[:] = np.rint(draft.weights * factor).clip(1)
    scaled = max(1, round(draft.capacity * factor), int(small.weights @ small.best))
    small.capacity = min(draft.capacity, scaled)
    return small


def _scale_profits(draft: Draft, largest: int) -> Draft:
    small = draft.copy()
    small.profits[:] = np.rint(draft.profits * (largest / draft.profits.max())).clip(draft.profits > 0)
    return small


def _with_capacity(draft: Draft, capacity: int) -> Draft:
    small = draft.copy()
    small.capacity = capacity
    return small


def _with_weight(draft: Draft, group: Array, capacity_follows: bool, weight: int) -> Draft:
    small = draft.copy()
    small.weights[group] = np.minimum(weight, draft.weights[group])
    if capacity_follows:
        saved = draft.weights - small.weights
        small.capacity = max(1, draft.capacity - int(max(saved @ draft.best, saved.max())))
    return small


def _with_profit(draft: Draft, places: Array | tuple[list[int], list[int]], profit: int) -> Draft:
    small = draft.copy()
    small.profits[places] = profit
    return small
