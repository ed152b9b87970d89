"""Pyomo's interfaces to HiGHS and SCIP, extended to announce each incumbent and to pass on Ctrl-C.

Pyomo offers no callbacks, so these classes reach the solver's own model through Pyomo's private attributes.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.results import TerminationCondition
from pyomo.contrib.solver.solvers.highs import Highs
from pyomo.contrib.solver.solvers.scip.scip_direct import ScipDirect
from pyomo.core.expr import InequalityExpression, SumExpression
from pyomo.repn import generate_standard_repn

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget

IncumbentListener = Callable[[Array], object]  # gets the values of the model's `x` in each new incumbent


class OutOfTime(Exception):
    """The time ran out before the solver had the whole model."""


class _Callbacks:
    """Holds an exception back until the solver has stopped, since solvers swallow those of callbacks."""

    def __init__(self, listener: IncumbentListener) -> None:
        self.listener = listener
        self.error: BaseException | None = None

    def call(self, function: Callable[..., object], *arguments: object) -> None:
        try:
            function(*arguments)
        except BaseException as error:
            self.error = error

    @contextmanager
    def solving(self) -> Iterator[None]:
        """Wrap a solve: hold back what the Ctrl-C handler raises too, and raise the held error at the end."""
        handler = signal.getsignal(signal.SIGINT)
        if callable(handler) and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, lambda *arguments: self.call(handler, *arguments))
            try:
                yield
            finally:
                signal.signal(signal.SIGINT, handler)
        else:
            yield
        if self.error:
            raise self.error


class Reporting:
    """What both interfaces add to Pyomo's."""

    def attach(self, budget: Budget, listener: IncumbentListener) -> None:
        """Call this before `solve`. It is no constructor, since Pyomo calls that again to reset a solver."""
        self._budget, self._callbacks = budget, _Callbacks(listener)

    def _limit_time(self, config: Any) -> None:
        """Give the solver the seconds that are left once Pyomo has handed it the model."""
        if self._budget.time_limit is not None:
            config.time_limit = self._budget.remaining


class ReportingHighs(Reporting, Highs):
    def set_instance(self, model: Any) -> None:
        super().set_instance(model)
        highs, callbacks = self._solver_model, self._callbacks
        columns = [self._pyomo_var_to_solver_var_map[id(variable)] for variable in model.x.values()]

        def announce(event: Any) -> None:
            callbacks.call(callbacks.listener, np.asarray(event.data_out.mip_solution)[columns])

        def stop_on_error(event: Any) -> None:
            if callbacks.error:
                event.interrupt()

        highs.cbMipImprovingSolution.subscribe(announce)
        highs.cbMipInterrupt.subscribe(stop_on_error)
        highs.cbSimplexInterrupt.subscribe(stop_on_error)

    def _solve(self) -> Any:
        self._limit_time(self._active_config)
        # HiGHS keeps the thread count of its first run, and fails on another. Neither this run nor the
        # caller's next one may inherit a count.
        self._solver_model.resetGlobalScheduler(False)
        try:
            with self._callbacks.solving():
                return super()._solve()
        finally:
            self._solver_model.resetGlobalScheduler(False)


class _ToScip:
    """Translates sums and inequalities in linear time. Pyomo copies the whole sum for each term."""

    def __init__(self, solver: Any) -> None:
        self._solver = solver

    def variable(self, variable: Any) -> Any:
        known = self._solver._pyomo_var_to_solver_var_map.get(variable)
        return self._solver._add_var(variable) if known is None else known

    def walk_expression(self, expression: Any) -> Any:
        from pyscipopt import quicksum

        if self._solver._budget.expired:
            raise OutOfTime
        if type(expression) is SumExpression:
            return quicksum(map(self.walk_expression, expression.args))
        if isinstance(expression, InequalityExpression):
            smaller, larger = expression.args
            return self.walk_expression(smaller - larger) <= 0
        terms, variable = generate_standard_repn(expression), self.variable
        linear = zip(terms.linear_coefs, terms.linear_vars, strict=True)
        products = zip(terms.quadratic_coefs, terms.quadratic_vars, strict=True)
        total = quicksum(factor * variable(x) for factor, x in linear) + terms.constant
        return total + quicksum(factor * variable(x) * variable(y) for factor, (x, y) in products)


class ReportingScip(Reporting, ScipDirect):
    def solve(self, model: Any, **options: Any) -> Any:
        results = super().solve(model, **options)
        if self._callbacks.error:
            raise self._callbacks.error
        if results.termination_condition == TerminationCondition.interrupted:
            signal.raise_signal(signal.SIGINT)  # SCIP caught it
        return results

    def _create_solver_model(self, model: Any, config: Any) -> Any:
        from pyscipopt import SCIP_EVENTTYPE

        self._expr_visitor = translator = _ToScip(self)
        created = super()._create_solver_model(model, config)
        variables = [translator.variable(each) for each in model.x.values()]
        callbacks = self._callbacks

        def announce(scip: Any, _event: Any) -> None:
            best = scip.getBestSol()
            callbacks.call(callbacks.listener, np.array([scip.getSolVal(best, each) for each in variables]))
            if callbacks.error:
                scip.interruptSolve()

        self._solver_model.attachEventHandlerCallback(announce, [SCIP_EVENTTYPE.BESTSOLFOUND])
        self._solver_model.setParam("misc/catchctrlc", signal.getsignal(signal.SIGINT) != signal.SIG_IGN)
        self._limit_time(config)
        return created
