"""What the driver asks of a MIP solver, and what it gets back.

Pyomo's own interfaces offer no callbacks, so `to_highs` and `to_scip` hand its model to the solver directly.
"""

import signal
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Literal, NamedTuple

from pyomo.common.tee import redirect_fd

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.models.problem import Problem

Ending = Literal["optimal", "infeasible", "out of time", "stopped"]

_STDOUT, _STDERR = 1, 2  # their file descriptors


class Request(NamedTuple):
    """One solve of a Pyomo model, on one thread."""

    model: Any
    options: Mapping[str, Any]  # by the solver's own names
    absolute_gap: float
    warm_start: bool  # from the values that the model's integer variables hold
    budget: Budget
    on_incumbent: Callable[[Array], object]  # gets the values of the model's `x`


class Reply(NamedTuple):
    ending: Ending
    status: str  # the ending in the solver's own words
    x: Array | None = None  # the values of the model's `x` in the best solution
    bound: float | None = None


class Backend(NamedTuple):
    build: Callable[[Problem], Any]
    solve: Callable[[Request], Reply]
    options: Mapping[str, Any]


class Callbacks:
    """Holds an exception back until the solver has stopped, since solvers swallow those of callbacks."""

    def __init__(self) -> None:
        self.error: BaseException | None = None

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        try:
            function(*arguments)
        except BaseException as error:
            self.error = error

    @contextmanager
    def solving(self) -> Iterator[None]:
        """Wrap a solve, and raise the held error at its end."""
        # Even a silenced solver prints some warnings, which would spoil `solve --json`.
        with redirect_fd(_STDOUT), redirect_fd(_STDERR), self._holding_ctrl_c():
            yield
        if self.error:
            raise self.error

    @contextmanager
    def _holding_ctrl_c(self) -> Iterator[None]:
        handler = signal.getsignal(signal.SIGINT)
        if not callable(handler) or threading.current_thread() is not threading.main_thread():
            yield
            return
        signal.signal(signal.SIGINT, lambda *arguments: self.call(handler, *arguments))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
