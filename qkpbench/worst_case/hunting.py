"""A whole hunt: in each stage search, shrink and confirm, and keep the worst case of all stages."""

from collections.abc import Callable
from random import Random
from time import perf_counter

import numpy as np

from qkpbench.core.errors import InputError
from qkpbench.worst_case.draft import Draft
from qkpbench.worst_case.find import Find, HuntParams, Stage
from qkpbench.worst_case.judge import Judge, Trial
from qkpbench.worst_case.moves import MOVES, Move, copy_group, stretch_profits
from qkpbench.worst_case.optimum import prove_optimum, value_of
from qkpbench.worst_case.scope import BIPARTITE, Scope
from qkpbench.worst_case.search import Search
from qkpbench.worst_case.shrink import shrink
from qkpbench.worst_case.space import Space
from qkpbench.worst_case.starts import random_draft

PROGRESS_SECONDS = 0.2


class Hunt:
    def __init__(
        self,
        judge: Judge,
        params: HuntParams,
        scope: Scope,
        seed: int,
        on_progress: Callable[[Find], None] | None,
    ) -> None:
        self.judge, self.params, self.scope, self.seed, self.on_progress = (
            judge,
            params,
            scope,
            seed,
            on_progress,
        )
        self.start = None if scope.start is None else self._checked_start(Draft.from_instance(scope.start))
        self.confirmed: Trial | None = None  # the worst case of the finished stages
        self.latest: Trial | None = None  # the same, with the stage in hand
        self.search: Search | None = None
        self.earlier_evaluations = 0
        self.next_progress = 0.0

    def run(self) -> Find:
        try:
            self._run_stages()
        except KeyboardInterrupt:
            if not self.latest:
                raise
            draft = self.latest.draft.copy()
            optimum, proved = prove_optimum(draft)
            latest = self.latest._replace(draft=draft, optimum=optimum, proved=proved)
            return self._find(latest, interrupted=True)
        if not self.confirmed:
            raise InputError(self.judge.why_nothing())
        return self._find(self.confirmed)

    def _checked_start(self, start: Draft) -> Draft:
        if not self.judge.is_within(start):
            raise InputError("start: the test of `within` refuses it")
        prove_optimum(start)
        return start

    def _run_stages(self) -> None:
        """A stage depends only on the stages with fewer items or lower profits, so a hunt includes theirs."""
        by_size: dict[int, Trial] = {}
        by_profit: dict[int, Trial] = {}
        for stage in self.scope.stages(self.params):
            earlier: dict[Move, Trial] = {}
            if stage.max_profit in by_profit:
                earlier[copy_group] = by_profit[stage.max_profit]
            if stage.size in by_size:
                earlier[stretch_profits] = by_size[stage.size]
            if found := self._run_stage(stage, earlier):
                by_size[stage.size] = by_profit[stage.max_profit] = found
                self.confirmed = max(self.confirmed or found, found, key=Trial.rank)
            self.latest = self.confirmed
            if self.confirmed and self.confirmed.broke:
                return

    def _run_stage(self, stage: Stage, earlier: dict[Move, Trial]) -> Trial | None:
        """Return the worst case so far within the stage's limits. `earlier` is as for `Search.run`."""
        rng = self.judge.rng = Random(f"{self.seed} {stage.size} {stage.max_profit}")
        space = Space(stage.size, self.params.max_weight, stage.max_profit, rng, self.scope.built_in_class)
        self.earlier_evaluations = self._evaluations()
        self.search = Search(self.judge, space, stage.evaluations, self._note, self.start)
        found, finds = self.search.run(earlier), list(earlier.values())
        if found and not any(found is each for each in finds):
            small = self.judge.confirm(shrink(self.judge, found, stage, self._note))
            if found.broke and not (small and small.broke):
                small = self.judge.confirm(found)
            finds += [small] if small else []
        return max(finds, key=Trial.rank, default=None)

    def _evaluations(self) -> int:
        return self.earlier_evaluations + (self.search.calls if self.search else 0)

    def _note(self, trial: Trial) -> None:
        self.latest = max(self.confirmed or trial, trial, key=Trial.rank)
        if self.on_progress and perf_counter() >= self.next_progress:
            self.on_progress(self._find(self.latest))
            self.next_progress = perf_counter() + PROGRESS_SECONDS

    def _find(self, trial: Trial, interrupted: bool = False) -> Find:
        is_behind = trial.against_value is not None and trial.against_value < trial.value
        return Find(
            instance=trial.draft.to_instance(),
            ratio=trial.target / trial.value if is_behind else trial.ratio,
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
            against_value=trial.against_value,
            notes=self.judge.notes(),
        )


def warm_up() -> None:
    """Compile the kernels of the search."""
    space = Space(4, 9, 9, Random(0), BIPARTITE)
    for move in [*MOVES] * 10:  # often enough for each move to take each of its ways to a kernel
        draft = space.hold(move(random_draft(space), space))
    prove_optimum(draft)
    value_of(draft, draft.best)
    draft.to_instance()
