"""The settings that decide a coalition's plan."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from dpsc.solvers.settings import Solver

ASSIGNMENTS = {
    "profit": "zones go to DCs for the best total, within capacity",
    "distance": "zones go to DCs for the least distance, within capacity",
    "nearest": "each zone goes to its nearest DC, and a coalition that overflows one cannot form",
    "split": "zones go to DCs for the best total, within capacity, and a zone may be shared between DCs",
    "exact": "zones go to DCs for the best total by the exact costs, within capacity",
}
METHODS = ("fast", "plain", "search")

Extension = Callable[[Any], object]


@dataclass(frozen=True)
class Method:
    """Two runs on one network have the same plans if their methods are equal."""

    assignment: str = "profit"
    solver: Solver = field(default_factory=Solver)
    plain: bool = False  # each coalition's Pyomo model goes whole to the solver
    extend: Extension | None = None  # adds the user's rows to each model
    solve_obvious: bool = False  # the solver runs even where every pair's best DC has room

    @property
    def by_distance(self) -> bool:
        return self.assignment in ("distance", "nearest")

    @property
    def split(self) -> bool:
        return self.assignment == "split"

    @property
    def always_forms(self) -> bool:
        """Whether every coalition has a plan, given that each firm has one alone."""
        return self.assignment != "nearest" and self.extend is None
