"""A whole hunt: at each size search, shrink and confirm, and keep the worst case of all sizes."""

from collections.abc import Callable
from random import Random
from time import perf_counter

import numpy as np

from qkpbench.core.errors import InputError
from qkpbench.solvers.running.runner import IsolatedRunner
from qkpbench.worst_case.find import Find, HuntParams, Stage
from qkpbench.worst_case.judge import Judge, Trial
from qkpbench.worst_case.moves import MOVES
from qkpbench.worst_case.optimum import prove_optimum, value_of
from qkpbench.worst_case.search import Search
from qkpbench.worst_case.shrink import shrink
from qkpbench.worst_case.space import Space
from qkpbench.worst_case.starts import random_draft

PROGRESS_SECONDS = 0.2


class Hunt:
    def __init__(
        self,
        runner: IsolatedRunner,
        params: HuntParams,
        seed: int,
        on_progress: Callable[[Find], None] | None,
    ) -> None:
        self.params, self.on_progress, self.rng = params, on_progress, Random(seed)
        self.judge = Judge(runner, self.rng)
        self.confirmed: Trial | None = None  # the worst case of the finished stages
        self.latest: Trial | None = None  # that of the stage in hand
        self.search: Search | None = None
        self.earlier_evaluations = 0
        self.next_progress = 0.0

    def run(self) -> Find:
        try:
            for stage in self.params.stages():
                self._run_stage(stage)
                if self.confirmed and self.confirmed.broke:
                    break
        except KeyboardInterrupt:
            if not self.latest:
                raise
            draft = self.latest.draft.copy()
            optimum, proved = prove_optimum(draft)
            latest = self.latest._replace(draft=draft, optimum=optimum, proved=proved)
            return self._find(latest, interrupted=True)
        assert self.confirmed
        return self._find(self.confirmed)

    def _run_stage(self, stage: Stage) -> None:
        space = Space(stage.size, self.params.max_weight, self.params.max_profit, self.rng)
        self.earlier_evaluations = self._evaluations()
        self.search = Search(self.judge, space, stage.evaluations, self._note)
        found = self.search.run(self.confirmed)
        if found is None:
            raise InputError(f"the solver declined every instance: {self.judge.declined}")
        if found is not self.confirmed:
            small = self.judge.confirm(shrink(self.judge, found, stage.evaluations, self._note))
            found = small if small.broke or not found.broke else self.judge.confirm(found)
        if not self.confirmed or found.ratio > self.confirmed.ratio:
            self.confirmed = found
        self.latest = self.confirmed

    def _evaluations(self) -> int:
        return self.earlier_evaluations + (self.search.spent if self.search else 0)

    def _note(self, trial: Trial) -> None:
        self.latest = trial
        if self.on_progress and perf_counter() >= self.next_progress:
            self.on_progress(self._find(trial))
            self.next_progress = perf_counter() + PROGRESS_SECONDS

    def _find(self, trial: Trial, interrupted: bool = False) -> Find:
        return Find(
            instance=trial.draft.to_instance(),
            ratio=trial.ratio,
            value=trial.value,
            items=tuple(np.flatnonzero(trial.draft.answer).tolist()),
            solver_seed=trial.seed,
            varies=trial.varies,
            optimum=trial.optimum,
            optimum_items=tuple(np.flatnonzero(trial.draft.best).tolist()),
            proved=trial.proved,
            broke=trial.broke,
            evaluations=self._evaluations(),
            checks=self.judge.calls - self._evaluations(),
            interrupted=interrupted,
        )


def warm_up() -> None:
    """Compile the kernels of the search."""
    space = Space(4, 9, 9, Random(0))
    for move in [*MOVES] * 10:  # often enough for each move to take each of its ways to a kernel
        draft = space.hold(move(random_draft(space), space))
    prove_optimum(draft)
    value_of(draft, draft.best)
    draft.to_instance()
