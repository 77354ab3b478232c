"""Gurobi, through gurobipy."""

from importlib import import_module
from typing import Any

import numpy as np

from dpsc.solvers.interrupt import watched
from dpsc.solvers.program import Program
from dpsc.solvers.settings import Solver, Status, Termination, bad_option
from dpsc.support.arrays import Floats

# By Gurobi's codes. Any other is a limit.
STATUSES = {
    1: Status.ERROR,  # not solved
    2: Status.OPTIMAL,
    3: Status.INFEASIBLE,
    4: Status.INFEASIBLE,  # or unbounded
    5: Status.UNBOUNDED,
    9: Status.TIME_LIMIT,
    12: Status.ERROR,  # numerical trouble
    13: Status.ERROR,  # short of its tolerances
}
SENSES = {"L": "<", "G": ">", "E": "="}


def _package() -> Any:
    """Imported on use, so that this module loads where the solver is not installed."""
    return import_module("gurobipy")


def version() -> str:
    return ".".join(map(str, _package().gurobi.version()))


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    gurobipy = _package()
    # Options are set before the start, which keeps the licence's banner quiet and lets them name a licence.
    with gurobipy.Env(empty=True) as environment:
        _configure(environment, solver)
        with gurobipy.Model(env=environment.start()) as model:
            kinds = ["I" if whole else "C" for whole in program.integers]
            x = list(map(model.addVar, program.lower, program.upper, program.cost, kinds))
            for _, places, entries, sense, limit in program.sides():
                model.addLConstr(gurobipy.LinExpr(entries, [x[j] for j in places]), SENSES[sense], limit)
            _optimize(model)
            solved = model.SolCount > 0
            bound = getattr(model, "ObjBound", None) if program.is_mip else None
            termination = Termination(
                STATUSES.get(model.Status, Status.OTHER_LIMIT), solved, bound, int(model.NodeCount)
            )
            return termination, np.array(model.getAttr("X", x) if solved else [])


def _optimize(model: Any) -> None:
    gurobipy = _package()
    try:
        watched(model.optimize, model.terminate)
    except gurobipy.GurobiError as error:
        # An error raised in another thread comes without its words, so its code's name stands in.
        names = [name for name in dir(gurobipy.GRB.Error) if getattr(gurobipy.GRB.Error, name) == error.errno]
        raise RuntimeError(f"error {error.errno}, {error.message or ' '.join(names)}") from error


def _configure(environment: Any, solver: Solver) -> None:
    options = {"OutputFlag": 0, "Threads": 1, "MIPGap": solver.gap, "MIPGapAbs": 0.0}
    options["TimeLimit"] = solver.time_limit or np.inf
    for name, value in (options | dict(solver.options)).items():
        try:
            environment.setParam(name, value)
        except (_package().GurobiError, TypeError, ValueError) as error:
            raise bad_option("gurobi", name, value) from error
