"""The tariff of one group of firms: the steps that lead to it, and the deal that the work so far supports."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpsc.coalition.figures import ESTIMATE, UPPER
from dpsc.coalition.instance import Instance, side_by_side
from dpsc.coalition.problem import Flows
from dpsc.coalition.sorted_network import Members
from dpsc.game.table import EQUAL_WITHIN, ROUNDING
from dpsc.planning.planner import Planner
from dpsc.support import budget
from dpsc.support.arrays import Floats
from dpsc.support.errors import internal_error
from dpsc.tariff.choice import NoChoice, chosen_prices
from dpsc.tariff.joint_plan import JointPlan
from dpsc.tariff.prices import Prices, as_guest, bills_at, claims_at, halfway, open_problem, owners, rent_for_a_unit
from dpsc.tariff.relaxation import Relaxation

FIRST_SHARE = 0.5  # of the time left, for each step at its first turn, so that a slow one cannot starve the others
BREACH = 1e-7  # of the figures' size: far more than a solver's tolerance can add to a plan


@dataclass(frozen=True, eq=False)
class Tariff:
    """A deal and its proof. Firms and DCs are in the order of their sorted names."""

    together: bool  # whether the firms form one coalition; otherwise each stays alone
    alone: Floats
    claims: Floats  # no group can earn more than the sum of its members' claims
    payoffs: Floats
    rent: Floats  # by DC
    hosted: Floats  # by DC: its guests' units
    bills: Floats  # firm × DC: what a guest owes its host
    tolerance: float
    doubts: tuple[tuple[Members, str, float], ...]  # who, why, and the most money by which it could matter

    @property
    def shortfall(self) -> float:
        """No group could gain more than this by leaving."""
        shortfall = float((self.claims - self.payoffs).clip(0).sum())
        return shortfall if shortfall > self.tolerance else 0.0


class Pricing:
    """The work on a tariff. It may be stopped at any moment, and `tariff` still gives a deal with a sound proof."""

    def __init__(self, planner: Planner, members: Members) -> None:
        self.planner, self.members = planner, members
        self.singles = [(firm,) for firm in members]
        self.chosen: Prices | None = None  # optimal prices, on their way to the rule's
        self.choice_ended = self.by_rule = False

    @cached_property
    def instance(self) -> Instance:
        return self.planner.instance(self.members)

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(open_problem(self.instance))

    @cached_property
    def joint(self) -> JointPlan:
        return JointPlan(self.planner, self.members, self.instance, self.relaxation)

    @property
    def steps(self) -> dict[str, Callable[[], None]]:
        """Each does nothing once it has been carried to its end."""
        return {
            "each firm alone": lambda: self.planner.finish(self.singles),
            "the prices": lambda: self.relaxation.solve(self._apart()),
            "a first plan": lambda: self.joint.round(self._apart()),
            "the fairest prices": self._choose,
            "the best plan": lambda: self.joint.finish(),
        }

    def run(self, report: Callable[[str], object] = len) -> None:
        """Take every step to its end, or raise `OutOfTime`. `report` is told the name of each step as it begins."""
        for name, step in list(self.steps.items())[:-1] if budget.remaining() < np.inf else ():
            report(name)
            with budget.part(FIRST_SHARE), suppress(budget.OutOfTime):
                step()
        for name, step in self.steps.items():
            report(name)
            step()

    def tariff(self, together: bool | None = None) -> Tariff:
        """The deal that the plans and prices in hand support. It solves nothing, but for a firm with no plan yet.

        The firms join if that pays. `together` holds them to a choice made before, as far as they have a plan for it.
        """
        alone, most_alone = self._alone()
        prices, found = self._prices(), self.joint.best()
        claims = claims_at(self.instance, prices)
        total = float(found.figures.total[ESTIMATE]) if found and found.figures else -np.inf
        tolerance = max(EQUAL_WITHIN * (float(np.abs(alone).max()) or 1), ROUNDING * total)
        if max((alone - claims).max(), total - claims.sum()) > tolerance + BREACH * np.abs([alone, claims]).sum():
            raise internal_error("a plan earns more than the tariff's prices allow")
        # While a firm's plan alone may yet change, it is promised the most that any such plan could earn.
        floors = np.maximum(alone, np.minimum(most_alone, claims))
        wanted = total > floors.sum() + tolerance if together is None else together
        together = bool(wanted) and len(self.members) > 1 and total > -np.inf
        instance, rent = self.instance, prices.rent
        payoffs, (guests, bills) = alone, np.zeros((2, len(instance.firms), len(instance.dcs)))
        if together:
            assert found and found.solution and found.solution.flows
            surplus = (claims - floors).clip(0)
            shares = surplus / surplus.sum() if surplus.any() else 1 / len(surplus)
            payoffs = floors + (total - floors.sum()) * shares
            guests = instance.by_firm(instance.problem.loads(found.solution.flows)) * as_guest(instance)
            bills = bills_at(instance, prices, found.solution.flows)
            rent = rent_for_a_unit(instance.problem, prices, found.solution.flows)
        doubts = self._doubts(floors - alone, claims.sum() - max(total, alone.sum()), claims.sum() - alone.sum())
        return Tariff(together, alone, claims, payoffs, rent, guests.sum(axis=0), bills, tolerance, doubts)

    def _alone(self) -> tuple[Floats, Floats]:
        """What each firm earns alone with the plan in hand, and the most that it could with its final plan."""
        if not all(map(self.planner.is_final, self.singles)):
            self.planner.plan_each_firm()
        totals = np.array([figures.total for single in self.singles if (figures := self.planner.known[single].figures)])
        return totals[:, ESTIMATE], totals[:, UPPER]

    def _apart(self) -> Flows:
        """The plan of all the firms in which each does as it does alone."""
        self._alone()
        solutions = (self.planner.known[single].solution for single in self.singles)
        plans = [solution.flows for solution in solutions if solution and solution.flows]
        return side_by_side(self.instance.network, self.members, plans)

    def _choose(self) -> None:
        # With charges, the rule rests on what each firm earns alone.
        ready = not self.instance.problem.has_charges or all(map(self.planner.is_final, self.singles))
        if self.choice_ended or not (ready and self.relaxation.solved):
            return
        claimant = np.append(self.instance.player[self.instance.problem.member], owners(self.instance))
        constant = self.instance.costs.constant[self.instance.firms]
        with suppress(NoChoice):
            for prices in chosen_prices(self.relaxation, claimant, self._alone()[0], constant):
                self.chosen = prices
            self.by_rule = True
        self.choice_ended = True

    def _prices(self) -> Prices:
        problem, prices = self.relaxation.problem, self.relaxation.prices
        return self.chosen or (prices if problem.has_charges else halfway(problem, prices))

    def _doubts(self, alone: Floats, plan: float, gain: float) -> tuple[tuple[Members, str, float], ...]:
        """The arguments are the most by which each firm's plan alone, the joint plan and the prices could matter."""
        changing, is_final = "its plan could still change", self.planner.is_final
        doubts: list[tuple[Members, str, float]] = [
            (single, changing, float(most)) for single, most in zip(self.singles, alone) if not is_final(single)
        ]
        if len(self.members) > 1 and not self.by_rule:
            reason = "prices are not yet the rule's"
            doubts.append(
                (self.members, f"its {reason}" if is_final(self.members) else f"{changing}, and its {reason}", gain)
            )
        elif len(self.members) > 1 and not is_final(self.members):
            doubts.append((self.members, changing, plan))
        return tuple((members, reason, max(float(most), 0.0)) for members, reason, most in doubts)
