"""What the master is asked for."""

from dataclasses import dataclass

from dpsc.solvers.settings import Solver


@dataclass(frozen=True)
class Criteria:
    stability: str
    solver: Solver
    payments: str | None = None  # the rule for side payments, or None if the table fixes each member's payoff
    plain: bool = False  # every master goes to the solver as a Pyomo model, with no search or probing before it
    floors: tuple[float, ...] = ()  # by firm, at a renewal: the least payoff, or −∞. They change only the payments

    @property
    def core(self) -> bool:
        return self.stability == "core"
