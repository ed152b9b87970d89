"""The runs of studies and hunts, whose figures are compared. Each gets the same time and the same cores."""

from contextlib import ExitStack
from typing import Any

from qkpbench.core.errors import InputError
from qkpbench.core.limits import DEFAULT_TIME_LIMIT, deadline_of
from qkpbench.instance import Instance
from qkpbench.own_code.cores import (
    StarvationWatch,
    allowed_cores,
    claimed_cores,
    is_any_busy,
    tie_to,
    usable_cores,
    use_threads,
)
from qkpbench.own_code.isolation import Outcome
from qkpbench.solvers.running.progress import Point, Progress
from qkpbench.solvers.running.runner import IsolatedRunner, Rebuild, Run
from qkpbench.solvers.running.solver import Solver

TRIES = 3  # of a run that the machine starves
# These are shares of the time limit.
NOTICEABLE_COMPILING = 0.01
FAR_FROM_LIMIT = 0.1  # a run that ends before this was not cut short by its clock

STARVED = f"the machine starved it of its cores in each of {TRIES} tries; the study's next start tries again"


class FairRunner(IsolatedRunner):
    """A run is worth what it held at its deadline, on `cores` cores that it had to itself."""

    def __init__(self, solver: Solver, time_limit: float | None, *, cores: int = 1, **options: Any) -> None:
        super().__init__(solver, time_limit, **options)
        if cores > 1 and cores > usable_cores():
            raise InputError(f"{solver.name}: `cores` is {cores}, but this machine has only {usable_cores()}")
        self.deadline = deadline_of(time_limit)
        self._seconds_allowed = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
        self._core_count, self._claim = cores, ExitStack()

    def run(self, instance: Instance, seed: int, rebuild: Rebuild | None = None) -> Run:
        """Run the solver until the machine does not starve it. If it always does, the run is `skipped`."""
        is_machine_busy = False
        for _ in range(TRIES):
            run = self._run_compiled(instance, seed, rebuild)
            lost = self._watch.lost_seconds()
            if not lost or run.status == "skipped":
                return run
            if not run.killed and (run.seconds or 0) < FAR_FROM_LIMIT * self._seconds_allowed:
                return _without_waiting(run, lost)
            # With the solver's processes gone, whatever keeps its cores busy is none of its doing.
            self.restart()
            is_machine_busy = is_machine_busy or is_any_busy(self._cores)
            self._claim_cores()
        return Run("skipped", STARVED, starved=True) if is_machine_busy else run

    def _run_compiled(self, instance: Instance, seed: int, rebuild: Rebuild | None) -> Run:
        """Our clock stops while numba compiles, but the solver's own does not. So that call is made again."""
        self._watch = StarvationWatch(self._cores, self._worker, self.deadline)
        run = super().run(instance, seed, rebuild)
        if run.compile_seconds > NOTICEABLE_COMPILING * self._seconds_allowed:
            self._worker.restart_cpu_count()
            self._watch = StarvationWatch(self._cores, self._worker, self.deadline)
            run = super().run(instance, seed, rebuild)
        return run

    def _open(self) -> None:
        super()._open()
        self._allowed, self._is_beside_worker = allowed_cores(), False
        self._resources.enter_context(self._claim)
        self._claim_cores()

    def _claim_cores(self) -> None:
        self._claim.close()
        self._cores = self._claim.enter_context(claimed_cores(self._core_count))
        self._claim.callback(self._leave_worker)

    def _set_up(self) -> None:
        tie_to(self._cores)
        if self._core_count > 1:
            use_threads(self._core_count)
        super()._set_up()

    def _ask(self, request: object, progress: Progress) -> Outcome:
        # Quick calls are quickest if this process and the worker take turns on one core.
        if not self._is_beside_worker:
            tie_to(self._cores)
            self._is_beside_worker = True
        outcome = super()._ask(request, progress)
        self._watch.look_last()
        return outcome

    def _meanwhile(self, progress: Progress) -> None:
        self._leave_worker()
        super()._meanwhile(progress)
        self._watch.look()

    def _leave_worker(self) -> None:
        """A longer call is watched from another core, if one is free."""
        if self._is_beside_worker:
            tie_to(self._allowed)
            self._is_beside_worker = False


def _without_waiting(run: Run, lost: float) -> Run:
    """Starving a run that ended by itself only made it slower, so its times are corrected."""
    if run.seconds:
        share = max(0, 1 - lost / run.seconds)
        run.seconds *= share
        run.points = [Point(share * point.seconds, point.value) for point in run.points]
    return run
