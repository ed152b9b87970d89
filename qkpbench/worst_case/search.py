"""One stage of a hunt: short annealing runs, or *climbs*, from random drafts and from the best so far."""

import math
from bisect import bisect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.judge import Judge, Trial
from qkpbench.worst_case.moves import MOVES, Move
from qkpbench.worst_case.optimum import quick_optimum, value_of
from qkpbench.worst_case.space import Space
from qkpbench.worst_case.starts import random_draft

CLIMBS = 60  # the evaluations of a stage are split into about this many climbs
SHORTEST_CLIMB = 100  # evaluations
RESTARTS = 0.3  # the chance that a climb starts from a random draft
GROWING = 0.15  # the share of a later stage's evaluations that first goes to growing the earlier finds
POLISHING = 0.15  # the share of the evaluations that goes to the best find, at the end
STALL = 0.03  # a climb has stalled if the ratio's logarithm rose by less than this share
FADING = 0.75  # the factor by which each stall in a row lowers a climber's priority
SIZE_PENALTY = 0.05  # on the ratio's logarithm, for having the most items, and again for having all profits
TEMPERATURE = 0.03  # in units of the ratio's logarithm; it falls to 0 during each climb
FURTHER_MOVE = 0.4  # the chance that a step has yet another move
EXPLORATION = 0.15  # the chance of trying a step that helps only if the solver changes its set
MOST_PROPOSALS = 8  # for one evaluation
REFUSALS = 10  # by a user's test of the class; so many count as one evaluation, so that the search ends


@dataclass
class Climber:
    """A line of climbs: its worst case so far, and how many climbs in a row have stalled."""

    top: Trial
    stalls: int = 0

    def priority(self) -> float:
        return math.log(self.top.ratio) * FADING**self.stalls

    def reach(self, top: Trial) -> None:
        self.stalls = 0 if top.ratio > self.top.ratio ** (1 + STALL) else self.stalls + 1
        self.top = top


class Search:
    """The search of one stage. `best` is the worst case so far; `on_call` gets it after each evaluation.

    With a `start`, no climb starts from a random draft.
    """

    def __init__(
        self,
        judge: Judge,
        space: Space,
        evaluations: int,
        on_call: Callable[[Trial], None],
        start: Draft | None,
    ) -> None:
        self.judge, self.space, self.evaluations, self.on_call = judge, space, evaluations, on_call
        self.best: Trial | None = None
        self.calls = 0  # of the solver
        self._start, self._calls_before, self._refusals_before = start, judge.calls, judge.refusals
        self._seen: set[int] = set()
        self._moves, self._cumulative_weights = list(MOVES), list(accumulate(MOVES.values()))

    def run(self, earlier: Mapping[Move, Trial]) -> Trial | None:
        """Search until the evaluations are spent or the solver breaks.

        `earlier` has the finds of earlier stages, each under the move that grows it into this stage's limits.
        """
        self.best = max(earlier.values(), key=Trial.rank, default=None)
        growing = math.ceil(GROWING * self.evaluations / max(1, len(earlier)))
        climbers = [
            Climber(self._grow(find, move, growing)) for move, find in earlier.items() if find.ratio > 1
        ]
        length = max(SHORTEST_CLIMB, self.evaluations // CLIMBS)
        while self._left() > (POLISHING * self.evaluations if self.best else 0):
            if not climbers or self.space.rng.random() < RESTARTS:
                start = self._sample(length // 2)
                if not start:
                    continue
                climber = Climber(start)
                climbers.append(climber)
            else:
                climber = max(climbers, key=Climber.priority)
            climber.reach(self._climb(climber.top, length, TEMPERATURE, SIZE_PENALTY))
        for temperature in (TEMPERATURE / 2, TEMPERATURE / 10):
            if self.best:
                self._climb(self.best, math.ceil(POLISHING * self.evaluations / 2), temperature, 0)
        return self.best

    def _left(self) -> int:
        if self.best and self.best.broke:
            return 0
        return max(
            0, self.evaluations - self.calls - (self.judge.refusals - self._refusals_before) // REFUSALS
        )

    def _steps(self, evaluations: int) -> Iterator[float]:
        """Go on until so many evaluations are spent, and yield the share of them that is left."""
        end = max(0, self._left() - evaluations)
        while (left := self._left() - end) > 0:
            yield left / evaluations

    def _grow(self, earlier: Trial, move: Move, evaluations: int) -> Trial:
        """Apply the move to an earlier stage's find, and later to the best result."""
        top = earlier
        for share in self._steps(evaluations):
            draft, optimum = self._propose(earlier if share > 0.5 else top, top.ratio, move)
            top = self._try(draft, top.ratio, optimum) or top
        return top

    def _sample(self, evaluations: int) -> Trial | None:
        """Return the worst case among new drafts."""
        top = None
        for _ in self._steps(evaluations):
            top = self._try(self._new_draft(), top.ratio if top else 0) or top
        return top

    def _new_draft(self) -> Draft:
        """Return a random draft. With a start, return that itself first, and later a few moves from it."""
        if self._start is None:
            return random_draft(self.space)
        draft = self._start.copy()
        for _ in range(1 + self.space.below(6) if self._seen else 0):
            draft = self._move(draft)
        return draft

    def _climb(self, start: Trial, evaluations: int, temperature: float, size_penalty: float) -> Trial:
        """Anneal from `start`, and return the worst case that it met."""
        current = top = start
        for share in self._steps(evaluations):
            threshold = current.ratio * math.exp(-temperature * share * self.space.rng.expovariate(1))
            draft, optimum = self._propose(current, threshold)
            threshold *= math.exp(
                size_penalty * (self._relative_size(draft) - self._relative_size(current.draft))
            )
            if trial := self._try(draft, threshold, optimum):
                current = trial
                gain = math.log(trial.ratio / top.ratio)
                if gain >= size_penalty * (self._relative_size(draft) - self._relative_size(top.draft)):
                    top = trial
        return top

    def _relative_size(self, draft: Draft) -> float:
        return draft.n / self.space.size + np.count_nonzero(draft.profits) / self.space.size**2

    def _propose(
        self, current: Trial, threshold: float, first: Move | None = None
    ) -> tuple[Draft, int | None]:
        """Return a neighbour that is worth a call of the solver, and its optimum if that is known."""
        rng = self.space.rng
        if current.ratio == 1 and rng.random() < 0.5:  # there is nothing to climb yet
            return self._new_draft(), None
        for _ in range(MOST_PROPOSALS):
            draft = self._move(current.draft.copy(), first)
            while rng.random() < FURTHER_MOVE:
                draft = self._move(draft)
            if hash(draft.to_bytes()) in self._seen:
                continue
            optimum = quick_optimum(draft)
            if optimum >= threshold * max(1, value_of(draft, draft.answer)) or rng.random() < EXPLORATION:
                return draft, optimum
        return draft, None

    def _move(self, draft: Draft, move: Move | None = None) -> Draft:
        move = (
            move
            or self._moves[
                bisect(self._cumulative_weights, self._cumulative_weights[-1] * self.space.rng.random())
            ]
        )
        return self.space.hold(move(draft, self.space))

    def _try(self, draft: Draft, threshold: float, optimum: int | None = None) -> Trial | None:
        """Run the solver on a draft, and update `best`. Returns the trial if it reaches `threshold`."""
        self._seen.add(hash(draft.to_bytes()))
        trial = self.judge.reaches(draft, threshold, optimum)
        if trial and not trial.broke and (not self.best or trial.rank() > self.best.rank()):
            trial = self.judge.recheck(trial)
        if trial and (not self.best or trial.rank() > self.best.rank()):
            self.best = trial
        self.calls = min(self.evaluations, self.judge.calls - self._calls_before)
        if self.best:
            self.on_call(self.best)
        return trial
