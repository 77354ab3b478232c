"""The optimal solutions of a program as a program of their own, so that a second objective can choose among them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dpsc.solvers.checked import solve_checked
from dpsc.solvers.highs import solve_program
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status
from dpsc.support.arrays import Floats

# Both are for costs of about 1,000. The first is the least dual that is not rounding.
LEAST_DUAL = 1e-7
WHOLE_SLACK = 1e-4  # a row that holds a MIP to its optimum gets this room, so that no tolerance cuts the optimum off


class Unsolved(Exception):
    """A limit or a numerical failure kept a program from its optimum."""


def optimum(program: Program, solver: Solver) -> Floats | None:
    """None if the program is infeasible."""
    termination, values = solve_checked(program, solver)
    if termination.status not in (Status.OPTIMAL, Status.INFEASIBLE):
        raise Unsolved
    return values if termination.solved else None


def for_proving(solver: Solver) -> Solver:
    """For a MIP that is likely to be infeasible. HiGHS's heuristics would take a third of its time."""
    off = {f"mip_heuristic_run_{name}": False for name in ("feasibility_jump", "rins", "rens", "root_reduced_cost")}
    return replace(solver, options=off | {"mip_heuristic_effort": 0.0}) if solver.built_in else solver


def best_in_turn(program: Program, costs: Sequence[Floats], solver: Solver) -> Floats | None:
    """Minimise the first cost, then the second among those optima, and so on. None if the program is infeasible."""
    values = None
    for cost in costs:
        program = replace(program, cost=cost)
        if program.is_mip:
            if (found := optimum(program, solver)) is not None:
                program = program.with_row(cost, float(cost @ found) + LEAST_DUAL)
        elif face := optimal_face(program):
            program, found = face
        else:
            found = None
        if found is None and values is not None:
            raise Unsolved
        values = found
        if values is None or is_one_point(program):
            break
    return values


def optimal_face(program: Program) -> tuple[Program, Floats] | None:
    """The optima of an LP, and one of them. They are the solutions that keep to every bound that has a dual."""
    if (lp := relaxed(program)) is None:
        return None
    values, duals, reduced = lp
    largest = np.zeros(len(duals))
    np.maximum.at(largest, program.row, np.abs(program.entry))
    lower, upper = _held(program.lower, program.upper, reduced, LEAST_DUAL)
    row_lower, row_upper = _held(program.row_lower, program.row_upper, duals * largest, LEAST_DUAL)
    return replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper), values


def is_one_point(face: Program) -> bool:
    """For what `optimal_face` gives: whether only the columns and rows of its basis are left free."""
    free = np.count_nonzero(face.lower < face.upper) + np.count_nonzero(face.row_lower < face.row_upper)
    return not face.is_mip and bool(free <= len(face.row_lower))


def within_cost(program: Program, most: float) -> Program:
    """The same MIP, less the values of whole columns that no solution of at most this cost can have."""
    if (lp := relaxed(program)) is None:
        raise Unsolved
    values, _, reduced = lp
    spare = max(most - float(program.cost @ values), 0.0) + WHOLE_SLACK
    lower, upper = _held(program.lower, program.upper, reduced * program.integers, spare)
    return replace(program, lower=lower, upper=upper)


def relaxed(program: Program) -> tuple[Floats, Floats, Floats] | None:
    """The LP's values, the duals of its rows and its reduced costs. HiGHS is always there to give them."""
    options = {"solver": "simplex", "time_limit": math.inf}
    termination, values, duals = solve_program(replace(program, integer=False), options)
    if termination.status is Status.INFEASIBLE:
        return None
    if termination.status is not Status.OPTIMAL:
        raise Unsolved
    return values, duals, program.cost - np.bincount(program.column, program.entry * duals[program.row], len(values))


def _held(lower: Floats, upper: Floats, duals: Floats, least: float) -> tuple[Floats, Floats]:
    """Each range, cut down to the end at which it has a dual above `least`."""
    at_lower, at_upper = (duals > least) & np.isfinite(lower), (duals < -least) & np.isfinite(upper)
    return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)
