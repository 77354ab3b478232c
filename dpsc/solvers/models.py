"""Solving a Pyomo model with any solver, so that gaps, limits and terminations mean the same for each.

Pyomo's own solver interfaces are not used. They give each solver a different model (SCIP's objective
becomes a row), cut CBC's values to 8 digits, mistake some of GLPK's terminations, and take over the process's
standard output while they run. Here every solver gets the same matrix.
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np

from dpsc.solvers.catalogue import require
from dpsc.solvers.checked import solve_checked
from dpsc.solvers.matrix import matrix_of, with_constant
from dpsc.solvers.program import unit
from dpsc.solvers.settings import Solver, Status, Termination
from dpsc.support import budget

LARGEST_COST = 1e4  # solvers' tolerances are absolute, and suit costs of about this size


def solve_model(model: Any, solver: Solver) -> Termination:
    """Solve a linear model, and load the values into it if there are any. Whole variables are rounded.

    If `model.foreign_rows` is set, the rows may be in any units, so they are scaled. Solvers ignore tiny numbers.
    """
    require(solver.name)
    began = time.perf_counter()
    try:
        matrix = matrix_of(model)
    except budget.OutOfTime:
        return Termination(Status.TIME_LIMIT, False, seconds=time.perf_counter() - began)
    money = unit(np.abs(matrix.program.cost).max(initial=0), LARGEST_COST)
    constant = matrix.sign * matrix.constant
    # A relative gap needs the constant. Without a gap it would only cost the solver digits.
    inside = constant if solver.gap else 0.0
    program = matrix.program.with_rows_scaled() if getattr(model, "foreign_rows", False) else matrix.program
    program = with_constant(program, inside)
    termination, values = solve_checked(replace(program, cost=program.cost / money), solver)
    if termination.solved:
        for variable, value in zip(matrix.variables, values.tolist()):
            variable.set_value(value, skip_validation=True)
        # Pyomo could not work this out if the objective names a variable of weight 0, which gets no value.
        cost = float(matrix.program.cost @ values[: len(matrix.variables)])
        termination = replace(termination, objective=matrix.sign * (cost + constant))
    bound = (
        None
        if termination.dual_bound is None
        else float(matrix.sign * (termination.dual_bound * money + constant - inside))
    )
    return replace(termination, dual_bound=bound, seconds=time.perf_counter() - began)
