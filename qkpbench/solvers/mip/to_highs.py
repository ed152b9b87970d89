"""Solve a linear Pyomo model with HiGHS, by way of its standard form: maximise cx subject to Ax ≤ b."""

from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler

from qkpbench.core.arithmetic import Array
from qkpbench.solvers.mip.backends import Callbacks, Ending, Reply, Request

_ENDINGS: dict[Any, Ending] = {
    highspy.HighsModelStatus.kOptimal: "optimal",
    highspy.HighsModelStatus.kInfeasible: "infeasible",
    highspy.HighsModelStatus.kTimeLimit: "out of time",
}


def solve(request: Request) -> Reply:
    form = LinearStandardFormCompiler().write(request.model, set_sense=None)
    highs = highspy.Highs()
    highs.silent()
    highs.passModel(_linear_program(form))
    if request.warm_start:
        _set_start(highs, form.columns)
    options = {"threads": 1, "mip_rel_gap": 0.0, "mip_abs_gap": request.absolute_gap, **request.options}
    if request.budget.time_limit is not None:
        options["time_limit"] = request.budget.remaining
    for name, value in options.items():
        highs.setOptionValue(name, value)

    # The standard form has no column for an item without weight and profit.
    all_x = request.model.x
    columns = [column for column, variable in enumerate(form.columns) if variable.parent_component() is all_x]
    items = [form.columns[column].index() for column in columns]

    def x_in(solution: Any) -> Array:
        x = np.zeros(len(all_x))
        x[items] = np.asarray(solution)[columns]
        return x

    callbacks = Callbacks()

    def announce(event: Any) -> None:
        callbacks.call(request.on_incumbent, x_in(event.data_out.mip_solution))

    highs.cbMipImprovingSolution.subscribe(announce)
    _run(highs, callbacks)

    status, info = highs.getModelStatus(), highs.getInfo()
    has_solution = info.primal_solution_status == highspy.kSolutionStatusFeasible
    has_searched = info.mip_node_count >= 0  # Otherwise the dual bound is a meaningless 0.
    return Reply(
        _ENDINGS.get(status, "stopped"),
        highs.modelStatusToString(status).lower(),
        x_in(highs.getSolution().col_value) if has_solution else None,
        info.mip_dual_bound if has_searched else None,
    )


def _linear_program(form: Any) -> highspy.HighsLp:
    program = highspy.HighsLp()
    program.num_row_, program.num_col_ = form.A.shape
    program.sense_ = highspy.ObjSense.kMaximize
    program.col_cost_ = form.c.toarray()[0]
    program.offset_ = form.c_offset[0]
    program.col_lower_ = [-np.inf if variable.lb is None else variable.lb for variable in form.columns]
    program.col_upper_ = [np.inf if variable.ub is None else variable.ub for variable in form.columns]
    program.integrality_ = [
        highspy.HighsVarType.kInteger if variable.is_integer() else highspy.HighsVarType.kContinuous
        for variable in form.columns
    ]
    program.row_lower_ = np.full(len(form.rhs), -np.inf)
    program.row_upper_ = form.rhs
    # Both libraries store a matrix column by column.
    program.a_matrix_.start_ = form.A.indptr
    program.a_matrix_.index_ = form.A.indices
    program.a_matrix_.value_ = form.A.data
    return program


def _set_start(highs: highspy.Highs, variables: list[Any]) -> None:
    columns = [column for column, variable in enumerate(variables) if variable.is_integer()]
    values = [variables[column].value for column in columns]
    highs.setSolution(len(columns), np.array(columns, np.int32), np.array(values, np.float64))


def _run(highs: highspy.Highs, callbacks: Callbacks) -> None:
    def stop_on_error(event: Any) -> None:
        if callbacks.error:
            event.interrupt()

    highs.cbMipInterrupt.subscribe(stop_on_error)
    highs.cbSimplexInterrupt.subscribe(stop_on_error)
    # HiGHS keeps the thread count of its first run, and fails on another. Neither this run nor the
    # caller's next one may inherit a count.
    highs.resetGlobalScheduler(False)
    try:
        with callbacks.solving():
            highs.run()
    finally:
        highs.resetGlobalScheduler(False)
