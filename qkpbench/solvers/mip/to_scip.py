"""Solve a Pyomo model with a quadratic objective with SCIP. This needs the `scip` extra."""

import signal
from typing import Any

import numpy as np
import pyscipopt
from pyomo.common.collections import ComponentMap
from pyomo.core.expr import SumExpression
from pyomo.repn import generate_standard_repn

from qkpbench.core.arithmetic import Array
from qkpbench.core.budget import Budget
from qkpbench.solvers.mip.backends import Callbacks, Ending, Reply, Request

_ENDINGS: dict[str, Ending] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "timelimit": "out of time",
}


class _OutOfTime(Exception):
    """The time ran out before SCIP had the whole model."""


class _Translation:
    """A Pyomo model as one of SCIP."""

    def __init__(self, model: Any, budget: Budget) -> None:
        self.scip = pyscipopt.Model()
        self._variables, self._budget = ComponentMap(), budget
        for row in model.rows.values():
            smaller, larger = row.expr.args
            self.scip.addCons(self._expression(smaller - larger) <= 0)
        # SCIP takes only a linear objective, so it maximises a variable that is at most the true one.
        value = self.scip.addVar(lb=None)
        self.scip.addCons(value <= self._expression(model.value.expr))
        self.scip.setObjective(value, sense="maximize")
        self._x = [self._variable(variable) for variable in model.x.values()]

    def set_start(self) -> None:
        start = self.scip.createPartialSol()
        for variable, translated in self._variables.items():
            start[translated] = variable.value
        self.scip.addSol(start)

    def best_x(self) -> Array:
        best = self.scip.getBestSol()
        return np.array([self.scip.getSolVal(best, variable) for variable in self._x])

    def _variable(self, variable: Any) -> Any:
        """Return SCIP's variable for an item or a carry. Both are integers."""
        if variable not in self._variables:
            kind = "BINARY" if variable.is_binary() else "INTEGER"
            self._variables[variable] = self.scip.addVar(lb=variable.lb, ub=variable.ub, vtype=kind)
        return self._variables[variable]

    def _expression(self, expression: Any) -> Any:
        if self._budget.expired:
            raise _OutOfTime
        if type(expression) is SumExpression:  # Term by term, so that the clock is watched.
            return pyscipopt.quicksum(map(self._expression, expression.args))
        terms = generate_standard_repn(expression)
        linear = pyscipopt.quicksum(
            factor * self._variable(x)
            for factor, x in zip(terms.linear_coefs, terms.linear_vars, strict=True)
        )
        products = pyscipopt.quicksum(
            factor * self._variable(x) * self._variable(y)
            for factor, (x, y) in zip(terms.quadratic_coefs, terms.quadratic_vars, strict=True)
        )
        return linear + terms.constant + products


def solve(request: Request) -> Reply:
    try:
        translation = _Translation(request.model, request.budget)
    except _OutOfTime:
        return Reply("out of time", "not started")
    scip, callbacks = translation.scip, Callbacks()
    scip.hideOutput()
    if request.warm_start:
        translation.set_start()
    options = {"lp/threads": 1, "limits/gap": 0, "limits/absgap": request.absolute_gap, **request.options}
    options["misc/catchctrlc"] = signal.getsignal(signal.SIGINT) != signal.SIG_IGN
    if request.budget.time_limit is not None:
        options["limits/time"] = request.budget.remaining
    scip.setParams(options)

    def announce(_scip: Any, _event: Any) -> None:
        callbacks.call(request.on_incumbent, translation.best_x())
        if callbacks.error:
            scip.interruptSolve()

    scip.attachEventHandlerCallback(announce, [pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND])
    with callbacks.solving():
        scip.optimize()
    status = scip.getStatus()
    if status == "userinterrupt":
        signal.raise_signal(signal.SIGINT)  # SCIP caught the Ctrl-C, so Python has not seen it yet.
    bound = scip.getDualbound()
    return Reply(
        _ENDINGS.get(status, "stopped"),
        status,
        translation.best_x() if scip.getNSols() else None,
        bound if abs(bound) < scip.infinity() else None,
    )
