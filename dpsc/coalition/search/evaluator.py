"""The fast evaluator."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.evaluator import Evaluation, solved
from dpsc.coalition.figures import unbounded_figures
from dpsc.coalition.instance import instance_of
from dpsc.coalition.method import Method
from dpsc.coalition.sorted_network import Members
from dpsc.solvers.settings import Status


@dataclass(frozen=True, eq=False)
class Fast:
    """A solve to a wide gap, and then one to the end."""

    costs: CostModel
    method: Method
    top: int = 2

    def batch_size(self, coalitions: Sequence[Members], effort: int) -> int:
        return 1

    def evaluate(
        self, coalitions: Sequence[Members], effort: int, earlier: Sequence[Evaluation | None]
    ) -> list[Evaluation]:
        return [self._one(members, effort, known) for members, known in zip(coalitions, earlier)]

    def _one(self, members: Members, effort: int, earlier: Evaluation | None) -> Evaluation:
        method = self.method
        instance = instance_of(self.costs, members, split=method.split)
        if effort == self.top or not method.solver.built_in or method.assignment != "profit":
            found = solved(instance, method, earlier, effort)
            quick = effort == 1
            return replace(found, solution=found.solution and replace(found.solution, quick=quick))
        hasty = replace(method, solver=replace(method.solver, options={"mip_max_nodes": 1}))
        found = solved(instance, hasty, earlier, effort)
        if not found.final or found.solution is None or found.solution.flows is None:
            return found
        if found.solution.status is not Status.OTHER_LIMIT:
            return replace(found, solution=replace(found.solution, quick=True))
        figures = unbounded_figures(accounts_of(instance, found.solution.flows), found.solution.bound)
        return Evaluation(figures, found.solution, effort, final=False)
