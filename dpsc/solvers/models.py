"""Solving a Pyomo model with any solver, so that gaps, limits and terminations mean the same for each.

Pyomo's own solver interfaces are not used. They give each solver a different model (SCIP's objective
becomes a row), cut CBC's values to 8 digits, mistake some of GLPK's terminations, and take over the process's
standard output while they run. Here every solver gets the same matrix.
"""

import math
import re
import time
from dataclasses import replace
from typing import Any

import numpy as np

from dpsc.solvers.catalogue import interface, require
from dpsc.solvers.interrupt import blamed_on_budget
from dpsc.solvers.matrix import matrix_of, with_constant
from dpsc.solvers.program import LOOSE, Program, unit
from dpsc.solvers.settings import Solver, Status, Termination, judged
from dpsc.support import budget
from dpsc.support.arrays import Floats
from dpsc.support.errors import Error, SolverError

LARGEST_COST = 1e4  # solvers' tolerances are absolute, and suit costs of about this size
TOO_LARGE = re.compile(r"size.limit|too many rows and columns|too large", re.IGNORECASE)
LICENCE = re.compile(r"licen[cs]", re.IGNORECASE)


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
    termination, values = _checked(replace(program, cost=program.cost / money), solver)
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


def _checked(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    if _plainly_infeasible(program):
        return Termination(Status.INFEASIBLE, False), np.empty(0)
    termination, values = _run(program, solver)
    if termination.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        return Termination(_why_no_optimum(program, solver), False, nodes=termination.nodes), values
    optimal = termination.status is Status.OPTIMAL
    solved = termination.solved and program.admits(values)
    if termination.status is Status.ERROR or (optimal and not solved):
        return Termination(Status.ERROR, False), values
    value = math.inf
    if solved:
        values = np.where(program.integers, values.round(), values) + 0.0
        value = float(program.cost @ values)
    if not program.is_mip:
        return Termination(termination.status, solved, value if optimal else None), values
    # Solvers write "no bound yet" as 1e20 or more.
    bound = (
        min(termination.dual_bound, value)
        if termination.dual_bound is not None and abs(termination.dual_bound) < 1e20
        else None
    )
    status = judged(termination.status, solver, value - (value if bound is None else bound), value)
    return Termination(status, solved, value if status is Status.OPTIMAL else bound, termination.nodes), values


def _plainly_infeasible(program: Program) -> bool:
    """Limits that cross, or a row with no variables that does not hold. Some solvers take these for errors."""
    empty = np.bincount(program.row, minlength=len(program.row_upper)) == 0
    broken = empty & ((program.row_lower > LOOSE) | (program.row_upper < -LOOSE))
    return bool((program.lower > program.upper).any() or (broken | (program.row_lower > program.row_upper)).any())


def _why_no_optimum(program: Program, solver: Solver) -> Status:
    """Solvers often cannot tell infeasible from unbounded. Looking for any solution at all settles it."""
    cost = program.cost
    if np.isfinite(program.lower[cost > 0]).all() and np.isfinite(program.upper[cost < 0]).all():
        return Status.INFEASIBLE
    termination, _ = _run(replace(program, cost=np.zeros(len(cost))), solver)
    return Status.UNBOUNDED if termination.status is Status.OPTIMAL else termination.status


def _run(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    try:
        termination, values = interface(solver.name).solve(program, solver)
    except Error:
        raise
    except Exception as error:  # each solver has its own kinds, and SCIP raises a bare Exception
        raise SolverError(_refusal(program, solver.name, " ".join(str(error).split()))) from error
    return blamed_on_budget(termination), np.asarray(values, dtype=float)


def _refusal(program: Program, name: str, said: str) -> str:
    if TOO_LARGE.search(said):
        return (
            f"{name}'s licence is too small for this model (variables: {len(program.cost):,}, "
            f'rows: {len(program.row_upper):,}). Get a full licence, or use solver "highs". It said: {said}'
        )
    if LICENCE.search(said):
        return f'{name} has no usable licence. Renew or install one, or use solver "highs". It said: {said}'
    return f"{name} failed. Try another solver. It said: {said}"
