"""The solvers that dpsc knows. Each has a module of its name here, with `version` and `solve`."""

from functools import cache
from importlib import import_module
from typing import Any

from dpsc.support.errors import SolverError

INSTALL = {
    "highs": "pip install highspy",
    "scip": "pip install pyscipopt",
    "cbc": "apt install coinor-cbc, brew install cbc, or conda install -c conda-forge coincbc",
    "glpk": "apt install glpk-utils, brew install glpk, or conda install -c conda-forge glpk",
    "gurobi": "pip install gurobipy",
    "cplex": "pip install cplex",
    "xpress": "pip install xpress",
}


def interface(name: str) -> Any:
    return import_module(f"dpsc.solvers.{name}")


@cache
def _version(name: str) -> str:
    return str(interface(name).version())


def version(name: str) -> str | None:
    """The solver's version, or None if it is not installed. Its licence is not asked for."""
    try:
        return _version(name)
    except (ImportError, OSError):
        return None


def require(name: str) -> None:
    if version(name) is None:
        raise SolverError(f'The solver "{name}" is not installed. To get it: {INSTALL[name]}.')


def available_solvers() -> list[str]:
    """The names of the solvers that are installed. Whether one has a licence shows only when it solves.

    Returns
    -------
    list of str
        Names for `solver=` and `Solver`, in the order highs, scip, cbc, glpk, gurobi, cplex, xpress.

    Examples
    --------
    >>> "highs" in available_solvers()
    True
    """
    return [name for name in INSTALL if version(name)]
