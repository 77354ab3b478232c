"""Solving a Pyomo model with any solver, so that gaps, limits and terminations mean the same for each.

Pyomo's own solver interfaces are not used. They give each solver a different model (SCIP's objective
becomes a row), cut CBC's values to 8 digits, mistake some of GLPK's terminations, and take over the process's
standard output while they run. Here every solver gets the same matrix.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from dpsc.solvers.catalogue import require
from dpsc.solvers.checked import solve_checked
from dpsc.solvers.clocks import stopwatch
from dpsc.solvers.matrix import Matrix, matrix_of, with_constant
from dpsc.solvers.program import Program, unit
from dpsc.solvers.settings import Solver, Status, Termination
from dpsc.support import budget

LARGEST_COST = 1e4  # solvers' tolerances are absolute, and suit costs of about this size


@dataclass(frozen=True, eq=False)
class Scaled:
    """A model as a solver gets it. The model's objective is `offset` + `scale` × the program's."""

    matrix: Matrix
    program: Program
    offset: float
    scale: float

    def unscaled(self, cost: float | None) -> float | None:
        return None if cost is None else float(self.offset + self.scale * cost)


def scaled(model: Any, solver: Solver) -> Scaled:
    """If `model.foreign_rows` is set, the rows may be in any units, so they are scaled. Solvers ignore tiny numbers."""
    matrix = matrix_of(model)
    money = unit(np.abs(matrix.program.cost).max(initial=0), LARGEST_COST)
    # A relative gap needs the constant. Without a gap it would only cost the solver digits.
    inside = matrix.constant if solver.gap else 0.0
    program = matrix.program.with_rows_scaled() if getattr(model, "foreign_rows", False) else matrix.program
    program = with_constant(program, matrix.sign * inside)
    return Scaled(matrix, replace(program, cost=program.cost / money), matrix.constant - inside, matrix.sign * money)


def solve_model(model: Any, solver: Solver) -> Termination:
    """Solve a linear model, and load the values into it if there are any. Whole variables are rounded."""
    require(solver.name)
    watch = stopwatch(solver.name)
    try:
        given = scaled(model, solver)
    except budget.OutOfTime:
        return Termination(Status.TIME_LIMIT, False, seconds=watch.read()[0])
    termination, values = solve_checked(given.program, solver)
    matrix, objective = given.matrix, None
    if termination.solved:
        for variable, value in zip(matrix.variables, values.tolist()):
            variable.set_value(value, skip_validation=True)
        # Pyomo could not work this out if the objective names a variable of weight 0, which gets no value.
        objective = matrix.sign * float(matrix.program.cost @ values[: len(matrix.variables)]) + matrix.constant
    bound, root = given.unscaled(termination.dual_bound), given.unscaled(termination.root_bound)
    seconds, cpu = watch.read()
    return replace(
        termination, objective=objective, dual_bound=bound, root_bound=root, seconds=seconds, cpu_seconds=cpu
    )
