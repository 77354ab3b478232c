"""CPLEX, through its Python package."""

from functools import reduce
from importlib import import_module
from typing import Any

import numpy as np

from dpsc.solvers.interrupt import SWAPPING_HANDLER, watched
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status, Termination, bad_option
from dpsc.support.arrays import Floats

# CPLEX's codes: those of an LP are under 100.
CODES = {
    Status.OPTIMAL: (1, 101, 102),
    Status.TIME_LIMIT: (11, 107, 108),
    Status.INFEASIBLE: (3, 4, 103, 119),
    Status.UNBOUNDED: (2, 118),
    Status.OTHER_LIMIT: (10, 12, 13, 21, 22, 25, 104, 105, 106, 111, 112, 113, 114, 116, 117, 131, 132),
}


def _package() -> Any:
    """Imported on use, so that this module loads where the solver is not installed."""
    return import_module("cplex")


def version() -> str:
    return ".".join(_package().__version__.split(".")[:3])


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    cplex = _package()
    with cplex.Cplex() as model:
        _configure(model, solver)
        # Giving types at all would make an LP a MIP.
        types = "".join("I" if whole else "C" for whole in program.integers) if program.is_mip else ""
        lower, upper = np.clip([program.lower, program.upper], -cplex.infinity, cplex.infinity).tolist()
        model.variables.add(obj=program.cost.tolist(), lb=lower, ub=upper, types=types)
        if sides := list(program.sides()):
            _, places, entries, senses, limits = zip(*sides)
            model.linear_constraints.add(list(map(cplex.SparsePair, places, entries)), "".join(senses), limits)
        with SWAPPING_HANDLER, cplex.Aborter() as aborter:
            model.use_aborter(aborter)
            watched(model.solve, aborter.abort)
        solution = model.solution
        status = next((status for status, codes in CODES.items() if solution.get_status() in codes), Status.ERROR)
        solved = solution.is_primal_feasible()
        values = np.array(solution.get_values() if solved else [])
        if not program.is_mip:
            return Termination(status, solved), values
        nodes = solution.progress.get_num_nodes_processed()
        return Termination(status, solved, solution.MIP.get_best_objective(), nodes), values


def _configure(model: Any, solver: Solver) -> None:
    for silence in (
        model.set_log_stream,
        model.set_results_stream,
        model.set_warning_stream,
        model.set_error_stream,
    ):
        silence(None)
    options = {
        "threads": 1,
        "mip.tolerances.mipgap": solver.gap,
        "mip.tolerances.absmipgap": 0.0,
        "timelimit": min(solver.time_limit or 1e75, 1e75),
    }
    for name, value in (options | dict(solver.options)).items():
        try:
            reduce(getattr, name.replace("_", ".").split("."), model.parameters).set(value)
        except (AttributeError, TypeError, ValueError, _package().exceptions.CplexError) as error:
            raise bad_option("cplex", name, value) from error
