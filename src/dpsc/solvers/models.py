"""Solving a Pyomo model with any solver, so that gaps, limits and endings mean the same for each."""

import math
import threading
import time
from dataclasses import replace
from typing import Any

from dpsc.errors import Error, SolverError
from dpsc.solvers.catalogue import CATALOGUE, interface, require
from dpsc.solvers.highs import configured, reset_threads
from dpsc.solvers.settings import Ending, Solver, Status

STATUSES = {
    "convergenceCriteriaSatisfied": Status.OPTIMAL,
    "optimal": Status.OPTIMAL,
    "maxTimeLimit": Status.TIME_LIMIT,
    "provenInfeasible": Status.INFEASIBLE,
    "infeasible": Status.INFEASIBLE,
    "infeasibleOrUnbounded": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "iterationLimit": Status.OTHER_LIMIT,
    "objectiveLimit": Status.OTHER_LIMIT,
}
_ONE_AT_A_TIME = threading.Lock()  # Pyomo hangs when two threads solve at once


def solve_model(model: Any, solver: Solver) -> Ending:
    """Solve, and load the values into the model if there are any."""
    require(solver.name)
    began = time.perf_counter()
    with _ONE_AT_A_TIME:
        try:
            ending = (_older if CATALOGUE[solver.name].gap_option else _newer)(model, solver)
        except Error:
            raise
        except Exception as error:
            raise SolverError(f"{solver.name} failed: {error}") from error
    if ending.status is Status.OPTIMAL and solver.gap:
        ending = replace(ending, status=Status.WITHIN_GAP)
    return replace(ending, seconds=time.perf_counter() - began)


def _newer(model: Any, solver: Solver) -> Ending:
    if solver.name == "highs":
        configured(solver.options)
        reset_threads()
    results = interface(solver.name).solve(
        model,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
        threads=1,
        rel_gap=solver.gap,
        abs_gap=0,
        time_limit=solver.time_limit,
        solver_options=dict(solver.options),
    )
    solved = results.solution_status.name in ("optimal", "feasible")
    if solved:
        results.solution_loader.load_vars()
    return Ending(STATUSES.get(results.termination_condition.name, Status.ERROR), solved, results.objective_bound)


def _older(model: Any, solver: Solver) -> Ending:
    entry = CATALOGUE[solver.name]
    options: dict[str, Any] = {entry.gap_option: solver.gap}
    if solver.time_limit:
        options[entry.time_option] = math.ceil(solver.time_limit)
    results = interface(solver.name).solve(model, load_solutions=False, options=options | dict(solver.options))
    status = STATUSES.get(results.solver.termination_condition.name, Status.ERROR)
    solved = len(results.solution) > 0 and status is not Status.INFEASIBLE
    if solved:
        model.solutions.load_from(results)
    return Ending(status, solved)
