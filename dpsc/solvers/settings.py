"""Which solver to use, when it may stop, and how it ended."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from dpsc.support.errors import InputError, choose, number

SOLVERS = ("highs", "scip", "cbc", "glpk", "gurobi", "cplex", "xpress")


class Status(StrEnum):
    """How a solve ended, whichever solver ran. Each member is also a string: `Status.OPTIMAL == "optimal"`.

    Attributes
    ----------
    OPTIMAL
        The solution is proved best, to the solver's tolerances.
    WITHIN_GAP
        The solution is proved to be within `Solver.gap` of the best.
    TIME_LIMIT
        `Solver.time_limit` or the run's budget ran out. The solution, if there is one, is the best found.
    OTHER_LIMIT
        Something in `Solver.options` stopped the solver, such as a limit on nodes or a wider gap.
    INFEASIBLE
        No solution exists.
    UNBOUNDED
        The objective has no limit.
    ERROR
        The solver broke down, or its answer failed dpsc's checks.
    """

    OPTIMAL = "optimal"
    WITHIN_GAP = "within_gap"
    TIME_LIMIT = "time_limit"
    OTHER_LIMIT = "other_limit"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ERROR = "error"


@dataclass(frozen=True)
class Solver:
    """A solver, and when it may stop. Give it wherever a function takes `solver=`.

    Parameters
    ----------
    name : str, default "highs"
        One of "highs", "scip", "cbc", "glpk", "gurobi", "cplex" and "xpress". HiGHS comes with dpsc, and
        `available_solvers()` lists those that are installed.
    gap : float, default 0
        One coalition's MIP may stop once its bound is within this share of its value. It is at least 0, which asks
        for the optimum, and under 1.
    time_limit : float or None, default 120
        Seconds on the clock for one MIP, not for a whole run. None is no limit.
    options : dict, optional
        The solver's own options under its own names, such as {"mip_max_nodes": 1000} for HiGHS. They override
        dpsc's. One that the solver does not take raises InputError at the first solve.

    Raises
    ------
    InputError
        If the name is unknown, or a number is out of range.

    Examples
    --------
    >>> Solver("cbc", gap=0.01, time_limit=30)
    Solver(name='cbc', gap=0.01, time_limit=30.0, options={})
    """

    name: str = "highs"
    gap: float = 0.0
    time_limit: float | None = 120.0
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    def __post_init__(self) -> None:
        if not isinstance(self.options, Mapping) or not all(isinstance(key, str) for key in self.options):
            raise InputError(f"options is {self.options!r}. Give a dict of the solver's own options, by name.")
        unlimited = self.time_limit is None or self.time_limit == math.inf
        if self.time_limit == 0:
            raise InputError("time_limit is 0. Give the seconds for one MIP, or None for no limit.")
        vars(self).update(
            name=choose("solver", self.name, SOLVERS),
            gap=number("gap", self.gap, below=1),
            time_limit=None if unlimited else number("time_limit", self.time_limit),
            options=dict(self.options),
        )

    @property
    def gap_of_larger(self) -> float:
        """The gap for a solver that divides by the larger of abs(value) and abs(bound)."""
        return self.gap / (1 + self.gap)

    @property
    def built_in(self) -> bool:
        """HiGHS with no options of the user's: the case in which dpsc's own search may finish a MIP."""
        return self.name == "highs" and not self.options


def bad_option(solver: str, name: object, value: object) -> InputError:
    return InputError(f"{solver} does not take the option {name}={value!r}. Check its name and its value.")


def as_solver(solver: str | Solver) -> Solver:
    return solver if isinstance(solver, Solver) else Solver(solver)


@dataclass(frozen=True)
class Termination:
    """What a solver said when it stopped."""

    status: Status
    solved: bool  # whether it left values to read
    dual_bound: float | None = None  # on the objective
    nodes: int | None = None
    seconds: float = 0.0
    objective: float | None = None  # its value at the solution, where a Pyomo model was solved
    root_bound: float | None = None  # the dual bound when the root node was done, where the solver tells it
    cpu_seconds: float = 0.0  # where a Pyomo model was solved


def judged(status: Status, solver: Solver, distance: float, value: float) -> Status:
    """Solvers say "optimal" at any gap, even one set through `options`. `distance` is from value to bound."""
    if status is not Status.OPTIMAL:
        return status
    if solver.options and distance > (solver.gap + 1e-9) * abs(value) + 1e-3:
        return Status.OTHER_LIMIT
    return Status.WITHIN_GAP if solver.gap else status
