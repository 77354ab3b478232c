"""The solvers that dpsc knows, and how Pyomo reaches each."""

import logging
from dataclasses import dataclass
from functools import cache
from typing import Any

from dpsc.errors import SolverError


@dataclass(frozen=True)
class Entry:
    interface: str
    install: str
    # Pyomo's older interfaces take the gap and the time limit under the solver's own names.
    gap_option: str = ""
    time_option: str = ""


CATALOGUE = {
    "highs": Entry("highs", "pip install highspy"),
    "scip": Entry("scip_direct", "pip install pyscipopt"),
    "cbc": Entry("cbc", "apt install coinor-cbc, or conda install coincbc", "ratioGap", "seconds"),
    "glpk": Entry("glpk", "apt install glpk-utils, or conda install glpk", "mipgap", "tmlim"),
    "gurobi": Entry("gurobi_direct", "pip install gurobipy"),
    "cplex": Entry("cplex_direct", "pip install cplex", "mip_tolerances_mipgap", "timelimit"),
    "xpress": Entry("xpress_direct", "pip install xpress"),
}


def interface(name: str) -> Any:
    """A new Pyomo solver. One that is used twice keeps its old options."""
    import pyomo.environ as pyo
    from pyomo.contrib.solver.common.factory import SolverFactory

    entry = CATALOGUE[name]
    return (pyo.SolverFactory if entry.gap_option else SolverFactory)(entry.interface)


@cache
def version(name: str) -> str | None:
    """The solver's version, or None if it is not installed."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        solver = interface(name)
        if not (solver.available(exception_flag=False) if CATALOGUE[name].gap_option else solver.available()):
            return None
        return ".".join(map(str, solver.version()[:3]))
    finally:
        logger.setLevel(level)


def require(name: str) -> None:
    if name != "highs" and version(name) is None:
        raise SolverError(f'The solver "{name}" is not installed. To get it: {CATALOGUE[name].install}.')


def available_solvers() -> list[str]:
    """The names of the solvers that are installed.

    >>> "highs" in available_solvers()
    True
    """
    return [name for name in CATALOGUE if version(name)]
