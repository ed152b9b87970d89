"""What narrows a hunt: another solver to compare with, a class of instances, and a start."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from qkpbench.core.errors import InputError, blame, unknown
from qkpbench.core.limits import DEFAULT_TIME_LIMIT
from qkpbench.instance import Instance
from qkpbench.own_code.functions import describe_error, file_of, is_target, load_function, name_of
from qkpbench.own_code.isolation import Limits, Worker
from qkpbench.own_code.observer import Observer
from qkpbench.worst_case.find import HuntParams, Stage

if TYPE_CHECKING:
    from qkpbench.solvers.running.runner import IsolatedRunner, Rebuild

DKS, BIPARTITE = "dks", "bipartite"

Within = str | Callable[[Instance], Any]


class Scope(NamedTuple):
    against: "IsolatedRunner | None" = None
    within: Within | None = None
    start: Instance | None = None
    observer: Observer | None = None  # of the files that a user's test of `within` reads

    @property
    def built_in_class(self) -> str | None:
        return self.within if isinstance(self.within, str) and self.within in (DKS, BIPARTITE) else None

    def checked(self, params: HuntParams) -> HuntParams:
        """Refuse an unknown class, and a start that the search cannot hold. Returns the range in force."""
        if not (
            self.within is None or self.built_in_class or callable(self.within) or is_target(self.within)
        ):
            cause = unknown("class", self.within, (DKS, BIPARTITE))
            raise InputError(f"within: {cause} (your own test is written file.py:name)")
        if self.built_in_class == DKS:
            params = params.model_copy(update={"max_weight": 1, "max_profit": 1})
        if self.start is not None:
            with blame("start"):
                _check_start(self.start, params, self.built_in_class)
        return params

    def stages(self, params: HuntParams) -> list[Stage]:
        if self.start is not None:
            return params.stages(least_size=self.start.n, by_profit=False)
        return params.stages(by_profit=self.built_in_class != DKS)


def _check_start(start: Instance, params: HuntParams, within: str | None) -> None:
    if not start.n or not start.integral or start.weights.dtype.kind != "i" or start.weights.min() < 1:
        raise InputError("a hunt needs whole weights from 1 on, and whole profits")
    if start.capacity < 1:
        raise InputError("a hunt needs a capacity of at least 1")
    weight, profit = start.weights.max(), max(start.profits.max(), start.pairs.data.max(initial=0))
    if within == DKS and (weight > 1 or profit > 1 or start.profits.any()):
        raise InputError("it is not within dks, where weights and pair profits are 1 and own profits 0")
    if start.n > params.n:
        raise InputError(f"it has {start.n:,} items, and n is {params.n}")
    for name, largest in (("weight", weight), ("profit", profit)):
        if largest > (limit := getattr(params, f"max_{name}")):
            raise InputError(f"it has the {name} {largest:,}, and max_{name} is {limit:,}")
    if within == BIPARTITE:
        import networkx as nx

        if not nx.is_bipartite(start.to_networkx()):
            raise InputError("it is not within bipartite, since its pairs have an odd cycle")


class Opponent:
    """The solver of `against`. Its failures are not what is hunted, so they only void an instance."""

    def __init__(self, runner: "IsolatedRunner") -> None:
        self.runner, self.failures, self.last_failure = runner, 0, ""

    def answer(self, instance: Instance, seed: int, rebuild: "Rebuild") -> np.ndarray | str:
        """Return its set, or why there is none."""
        run = self.runner.run(instance, seed, rebuild)
        if run.best is not None and not run.failed:
            return run.best.items
        name = self.runner.solver.name
        if run.in_set_up:
            raise InputError(f"against: {run.message}")
        if run.status == "timeout":  # each further one would cost the same wait
            raise InputError(f"against: {name} {run.message}; hunt it by itself to see where")
        if not run.failed:
            return f"{name} declined it: {run.message}"
        self.failures += 1
        self.last_failure = f"{name} {run.message}"
        return self.last_failure


class ClassTest:
    """A user's function that says whether an instance is within their class. It runs in a worker."""

    def __init__(self, test: Within, observer: Observer | None) -> None:
        self.name, self._given, self._observer = name_of(test), test, observer
        self._worker = Worker(self._serve, self._set_up, "discard")

    def accepts(self, rebuild: "Rebuild") -> bool:
        outcome = self._worker.ask(rebuild, Limits(DEFAULT_TIME_LIMIT))
        if outcome.status != "done":
            raise InputError(f"within: {self.name}: {outcome.message}")
        return bool(outcome.reply)

    def close(self) -> None:
        self._worker.close()

    def _set_up(self) -> None:
        if self._observer:
            self._observer.listen()
        self._test = load_function(self._given) if isinstance(self._given, str) else self._given

    def _serve(self, rebuild: "Rebuild") -> bool:
        try:
            verdict = self._test(rebuild())
        except (Exception, SystemExit) as error:
            raise InputError(f"raised {describe_error(error, file_of(self._test))}") from None
        if not isinstance(verdict, bool | np.bool_):
            raise InputError(f"expected True or False, got {verdict!r:.40}")
        return bool(verdict)
