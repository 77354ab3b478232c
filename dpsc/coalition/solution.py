"""What solving an assignment problem gives."""

from dataclasses import dataclass

from dpsc.coalition.problem import VALUE_ROUNDING, Flows
from dpsc.solvers.settings import Solver, Status
from dpsc.support.arrays import Floats

FINISHED = (Status.OPTIMAL, Status.WITHIN_GAP)


@dataclass(frozen=True)
class SolverWork:
    """What the MIPs took, for comparing solvers."""

    variables: int = 0
    rows: int = 0
    build_seconds: float = 0.0
    solve_seconds: float = 0.0
    nodes: int | None = None
    cpu_seconds: float = 0.0  # measured only for Pyomo models

    def __add__(self, other: "SolverWork") -> "SolverWork":
        counts = [work.nodes for work in (self, other) if work.nodes is not None]
        return SolverWork(
            self.variables + other.variables,
            self.rows + other.rows,
            self.build_seconds + other.build_seconds,
            self.solve_seconds + other.solve_seconds,
            sum(counts) if counts else None,
            self.cpu_seconds + other.cpu_seconds,
        )


NO_WORK = SolverWork()


@dataclass(frozen=True, eq=False)
class Solution:
    """The best plan found, and how far it may be from the best there is."""

    flows: Flows | None  # None if none was found; under "nearest", an infeasible solution has those that overflow
    status: Status
    gap: float = 0.0  # relative
    bound: float | None = None  # on the objective; for a coalition, on the exact profit of every plan
    mip: bool = False  # whether it took a search or a solver
    quick: bool = True  # whether the first effort was enough
    work: SolverWork = NO_WORK
    tied: bool = False  # it is optimal, but others may be too, and the choice among them is still to be made
    tried: tuple[Floats, ...] = ()  # under "exact", the loads at which its last MIP has the concave costs exactly

    @property
    def feasible(self) -> bool:
        return self.flows is not None and self.status is not Status.INFEASIBLE


def with_gap(flows: Flows, status: Status, value: float, bound: float, rounding: float, solver: Solver) -> Solution:
    """The solution of a MIP that ended with this plan, worth `value`, and with this bound on all plans."""
    absolute_gap = bound - value
    if status is Status.OPTIMAL or absolute_gap <= 2 * rounding:
        return Solution(flows, Status.OPTIMAL, 0.0, value, mip=True)
    gap = absolute_gap / max(abs(value), absolute_gap * VALUE_ROUNDING)
    gap = min(gap, solver.gap) if status is Status.WITHIN_GAP else gap
    return Solution(flows, status, float(gap), min(bound, value + gap * abs(value)) if value else bound, mip=True)
