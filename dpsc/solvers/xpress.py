"""FICO Xpress, through its Python package."""

import warnings
from importlib import import_module
from typing import Any

import numpy as np

from dpsc.solvers.interrupt import SWAPPING_HANDLER, watched
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status, Termination, bad_option
from dpsc.support.arrays import Floats

STATUSES = {"OPTIMAL": Status.OPTIMAL, "INFEASIBLE": Status.INFEASIBLE, "UNBOUNDED": Status.UNBOUNDED}
STOPS = {"TIMELIMIT": Status.TIME_LIMIT, "MIPGAP": Status.OPTIMAL}


def _package() -> Any:
    """Imported on use, so that this module loads where the solver is not installed."""
    return import_module("xpress")


def version() -> str:
    return str(_package().__version__)


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    xpress = _package()
    with SWAPPING_HANDLER, warnings.catch_warnings():
        warnings.simplefilter("ignore", xpress.LicenseWarning)  # that the free licence is in use
        model = xpress.problem()
        _configure(model, solver)
        _load(model, program)
        progress, solution = watched(model.optimize, lambda: model.interrupt(xpress.StopType.USER))
    facts = model.attributes
    status = STATUSES.get(solution.name) or STOPS.get(xpress.StopType(facts.stopstatus).name, Status.OTHER_LIMIT)
    solved = solution.name in ("OPTIMAL", "FEASIBLE")
    termination = Termination(
        Status.ERROR if progress.name == "FAILED" else status, solved, facts.bestbound, facts.nodes
    )
    return termination, np.array(model.getSolution() if solved else [])


def _configure(model: Any, solver: Solver) -> None:
    xpress = _package()
    options = {
        "outputlog": 0,
        "threads": 1,
        "miprelstop": solver.gap_of_larger,
        "mipabsstop": 0.0,
        # By default a new solution must be better by these margins, whatever the gap.
        "miprelcutoff": 0.0,
        "mipaddcutoff": 0.0,
        "timelimit": min(solver.time_limit or 1e20, 1e20),
    }
    for name, value in (options | dict(solver.options)).items():
        try:
            model.setControl(name.lower(), value)
        except (xpress.InterfaceError, xpress.ModelError, xpress.SolverError, TypeError, ValueError) as error:
            raise bad_option("xpress", name, value) from error


def _load(model: Any, program: Program) -> None:
    xpress = _package()
    lower, upper = np.clip([program.lower, program.upper], -xpress.infinity, xpress.infinity).tolist()
    model.addCols(program.cost.tolist(), [0] * (len(lower) + 1), [], [], lower, upper)
    if sides := list(program.sides()):
        _, places, entries, senses, limits = zip(*sides)
        model.addRows(
            rowtype=list(senses),
            rhs=list(limits),
            start=np.cumsum([0, *map(len, places)]).tolist(),
            colind=[j for row in places for j in row],
            rowcoef=[entry for row in entries for entry in row],
        )
    if whole := np.flatnonzero(program.integers).tolist():
        model.chgColType(whole, ["I"] * len(whole))
