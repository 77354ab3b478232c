"""Gurobi, through gurobipy."""

import re
from collections.abc import Mapping
from importlib import import_module
from typing import Any

import numpy as np

from dpsc.solvers.interrupt import watched
from dpsc.solvers.program import Program
from dpsc.solvers.sessions import borrowed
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
# The parameters that must be set before an environment starts. Most of them name a licence or a server.
BEFORE_START = re.compile(
    r"(cs|cloud|wls|server|guropar).*|licenseid|tokenserver|tsport|computeserver|username|record|(mem|thread)limit"
)


def _package() -> Any:
    """Imported on use, so that this module loads where the solver is not installed."""
    return import_module("gurobipy")


def version() -> str:
    return ".".join(map(str, _package().gurobi.version()))


def solve(program: Program, solver: Solver) -> tuple[Termination, Floats]:
    gurobipy = _package()
    early = {k: v for k, v in solver.options.items() if BEFORE_START.fullmatch(k.lower().replace("_", ""))}
    late = {name: value for name, value in solver.options.items() if name not in early}
    limits = {"Threads": 1, "MIPGap": solver.gap, "MIPGapAbs": 0.0, "TimeLimit": solver.time_limit or np.inf}
    settings = "gurobi", repr(sorted(early.items()))
    with borrowed(settings, lambda: _started(early)) as environment, gurobipy.Model(env=environment) as model:
        # A model has its own copy of the parameters, so these do not reach the next solve.
        _configure(model, limits | late)
        kinds = ["I" if integer else "C" for integer in program.integers]
        x = list(map(model.addVar, program.lower, program.upper, program.cost, kinds))
        for _, places, entries, sense, limit in program.sides():
            model.addLConstr(gurobipy.LinExpr(entries, [x[j] for j in places]), SENSES[sense], limit)
        _optimize(model)
        status, solved = STATUSES.get(model.Status, Status.OTHER_LIMIT), model.SolCount > 0
        bound = getattr(model, "ObjBound", None) if program.is_mip else None
        values = np.array(model.getAttr("X", x) if solved else [])
        return Termination(status, solved, bound, int(model.NodeCount)), values


def _started(options: Mapping[str, Any]) -> Any:
    """A new environment, which holds a licence. It is silenced before it starts, or it would print a banner."""
    environment = _package().Env(empty=True)
    try:
        _configure(environment, {"OutputFlag": 0, **options})
        environment.start()
    except BaseException:
        environment.close()
        raise
    return environment


def _optimize(model: Any) -> None:
    gurobipy = _package()
    try:
        watched(model.optimize, model.terminate)
    except gurobipy.GurobiError as error:
        # An error raised in another thread comes without its words, so its code's name stands in.
        names = [name for name in dir(gurobipy.GRB.Error) if getattr(gurobipy.GRB.Error, name) == error.errno]
        raise RuntimeError(f"error {error.errno}, {error.message or ' '.join(names)}") from error


def _configure(target: Any, options: Mapping[str, Any]) -> None:
    for name, value in options.items():
        try:
            target.setParam(name, value)
        except (_package().GurobiError, TypeError, ValueError) as error:
            raise bad_option("gurobi", name, value) from error
