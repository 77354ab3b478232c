"""Solving a program with any solver, and checking its answer, so that a termination means the same for each."""

import math
import re
from dataclasses import replace

import numpy as np

from dpsc.solvers.catalogue import interface
from dpsc.solvers.interrupt import blamed_on_budget
from dpsc.solvers.program import LOOSE, Program
from dpsc.solvers.settings import Solver, Status, Termination, judged
from dpsc.support.arrays import Floats
from dpsc.support.errors import Error, SolverError

TOO_LARGE = re.compile(r"size.limit|too many rows and columns|too large", re.IGNORECASE)
LICENCE = re.compile(r"licen[cs]", re.IGNORECASE)


def solve_checked(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    """How it ended, and the values of the columns. Whole ones are rounded."""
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
    bound = value if status is Status.OPTIMAL else bound
    return Termination(status, solved, bound, termination.nodes, root_bound=_root_bound(termination, bound)), values


def _root_bound(termination: Termination, bound: float | None) -> float | None:
    """A MIP that was closed without a node was closed at its root. A root that a limit cut short has no bound."""
    closed, root = termination.status is Status.OPTIMAL, termination.root_bound
    if closed and termination.nodes == 0:
        return bound
    if root is None or bound is None or not abs(root) < 1e20 or not (closed or (termination.nodes or 0) > 1):
        return None
    return min(root, bound)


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
