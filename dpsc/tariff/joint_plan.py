"""The plan of all the firms under the tariff: the planner's, or one rounded from the LP where that is better."""

from dataclasses import replace
from functools import cached_property

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.assign import obvious_solution
from dpsc.coalition.evaluator import Evaluation, final_evaluation, tied_evaluation
from dpsc.coalition.figures import unbounded_figures
from dpsc.coalition.instance import Instance
from dpsc.coalition.problem import VALUE_ROUNDING, Flows
from dpsc.coalition.solution import FINISHED, Solution, with_gap
from dpsc.coalition.sorted_network import Members
from dpsc.game.family import MAX_COALITIONS
from dpsc.planning.planner import Planner
from dpsc.solvers.settings import Status
from dpsc.support import budget
from dpsc.tariff.relaxation import Relaxation
from dpsc.tariff.rounding import Optima, plans_from

MOST_CELLS = 100_000  # in minutes, a larger MIP comes nowhere near the rounded plan, which is then the last word


class JointPlan:
    """Whatever plan it ends with is left with the planner, where the result's tables find it."""

    def __init__(self, planner: Planner, members: Members, instance: Instance, relaxation: Relaxation) -> None:
        self.planner, self.members, self.instance = planner, members, instance
        self.method, self._by_profit = planner.evaluator.method, relaxation
        self.problem = instance.distance_problem if self.method.by_distance else instance.problem
        self.rounded: Flows | None = None
        self.rounding_ended = False
        self._optima: Optima = {}

    @cached_property
    def relaxation(self) -> Relaxation:
        """The LP of the MIP that decides the plan."""
        return Relaxation(self.problem) if self.method.by_distance else self._by_profit

    @cached_property
    def obvious(self) -> Solution | None:
        """The plan, if each pair's best DC has room and the user has added no rows."""
        return None if self.method.extend else obvious_solution(self.instance, self.method)

    @cached_property
    def can_round(self) -> bool:
        """A rounded plan knows nothing of the user's rows or of further limits, and an obvious plan needs none."""
        simple = self.method.always_forms and self.planner.costs.always_fits and self.problem.limits is None
        return simple and self.obvious is None

    def round(self, feasible: Flows) -> None:
        """Find a good plan from the LP's solution so far."""
        if self.rounding_ended or self.planner.is_final(self.members) or not self.can_round:
            return
        self.rounded = self.rounded or feasible
        if self.method.by_distance:
            self.relaxation.solve(feasible)
        for flows in plans_from(self.problem, self.relaxation, feasible, self._optima):
            self.rounded = max(self.rounded, flows, key=self._worth)
        self.rounding_ended = self.relaxation.solved

    def finish(self) -> None:
        """Make the plan final."""
        planner = self.planner
        # Fewer firms share their plans with the other rules, and so get the plan that those would find.
        is_large = self.instance.open.size > MOST_CELLS and 2 ** len(self.members) - 1 > MAX_COALITIONS
        if is_large and not planner.is_final(self.members):
            solution = self._solution(self.rounded, Status.OTHER_LIMIT, None) if self.rounded else self.obvious
            if solution and not solution.tied:
                planner.known[self.members] = final_evaluation(self.instance, solution, planner.evaluator.top)
        if not planner.is_final(self.members) and budget.expired():
            raise budget.OutOfTime
        planner.solved(self.members)

    def best(self) -> Evaluation | None:
        """The planner's evaluation, once the rounded plan has replaced any worse one that is not the optimum."""
        found = self.planner.known.get(self.members)
        theirs, flows = found and found.solution, self.rounded
        if not found and self.obvious:
            evaluation = tied_evaluation if self.obvious.tied else final_evaluation
            found = self.planner.known[self.members] = evaluation(self.instance, self.obvious, 0)
        if flows is None or (found and (found.final or found.tied) and theirs and theirs.status in FINISHED):
            return found
        if theirs and theirs.flows and self._worth(theirs.flows) >= self._worth(flows):
            return found
        if found and found.final and theirs:
            found = final_evaluation(self.instance, self._solution(flows, theirs.status, theirs.bound), found.effort)
        else:
            solution = self._solution(flows, Status.TIME_LIMIT, theirs.bound if theirs else None)
            figures = unbounded_figures(accounts_of(self.instance, flows), solution.bound)
            found = Evaluation(figures, solution, 0, final=False)
        self.planner.known[self.members] = found
        return found

    def _worth(self, flows: Flows) -> float:
        exact = self.method.assignment == "exact"
        return accounts_of(self.instance, flows).profit if exact else self.problem.objective(flows)

    def _solution(self, flows: Flows, status: Status, other_bound: float | None) -> Solution:
        bound = self.relaxation.bound if other_bound is None else min(self.relaxation.bound, other_bound)
        solution = with_gap(flows, status, self._worth(flows), bound, self.problem.rounding, self.method.solver)
        if self.method.by_distance:  # even the least haul is not the plan until its ties are broken by profit
            solution = replace(solution, status=status, gap=max(solution.gap, VALUE_ROUNDING), bound=None)
        return replace(solution, quick=False)
