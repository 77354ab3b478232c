"""SCIP, through PySCIPOpt."""

from importlib import import_module
from typing import Any

import numpy as np

from dpsc.solvers.interrupt import watched
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status, Termination, bad_option
from dpsc.support.arrays import Floats

STATUSES = {
    "optimal": Status.OPTIMAL,
    "gaplimit": Status.OPTIMAL,
    "timelimit": Status.TIME_LIMIT,
    "infeasible": Status.INFEASIBLE,
    "inforunbd": Status.INFEASIBLE,
    "unbounded": Status.UNBOUNDED,
    "unknown": Status.ERROR,
}


def _package() -> Any:
    """Imported on use, so that this module loads where the solver is not installed."""
    return import_module("pyscipopt")


def version() -> str:
    model = _package().Model()
    return f"{model.getMajorVersion()}.{model.getMinorVersion()}.{model.getTechVersion()}"


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    model = _configured(solver)
    columns = zip(program.lower.tolist(), program.upper.tolist(), program.cost.tolist(), program.integers)
    x = [model.addVar(lb=low, ub=high, obj=cost, vtype="I" if whole else "C") for low, high, cost, whole in columns]
    for _, places, entries, sense, limit in program.sides():
        total = _package().quicksum(entry * x[j] for j, entry in zip(places, entries))
        model.addCons(total <= limit if sense == "L" else total >= limit if sense == "G" else total == limit)
    watched(model.optimizeNogil, model.interruptSolve)
    solved = model.getNSols() > 0
    best = model.getBestSol() if solved else None
    values = np.array([model.getSolVal(best, column) for column in x] if solved else [])
    status = STATUSES.get(model.getStatus(), Status.OTHER_LIMIT)
    bound, nodes = model.getDualbound(), model.getNTotalNodes()
    root = model.getDualboundRoot() if nodes > 1 else bound
    return Termination(status, solved, bound, nodes, root_bound=root), values


def _configured(solver: Solver) -> Any:
    model = _package().Model()
    model.hideOutput()
    options = {
        # SCIP divides by the smaller of |value| and |bound|, which is never looser.
        "limits/gap": solver.gap,
        "limits/absgap": 0.0,
        "limits/time": min(solver.time_limit or 1e20, 1e20),
        "lp/threads": 1,
        "misc/catchctrlc": False,
    }
    # SCIP itself would print an error for a name that it does not know.
    known = model.getParams() if solver.options else options
    for name, value in (options | dict(solver.options)).items():
        if name not in known:
            raise bad_option("scip", name, value)
        try:
            model.setParam(name, value)
        except (TypeError, ValueError, OverflowError) as error:
            raise bad_option("scip", name, value) from error
    return model
