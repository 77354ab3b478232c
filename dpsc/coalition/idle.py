"""The charges for idle DCs, kept out of sight of an evaluator that knows only charges for DCs in use.

An idle DC's charge is a constant that the coalition always pays, less a rebate if the DC is used. The rebate is
already in `CostModel.dc_charge`. The constant changes no choice of plan, so it can be added afterwards.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.evaluator import Alones, Evaluation, Evaluator
from dpsc.coalition.method import Method
from dpsc.coalition.solution import Solution
from dpsc.coalition.sorted_network import Members


@dataclass(frozen=True, eq=False)
class WithConstant:
    """Its figures and bounds have the constant. Those of `inner`, which has `costs.without_constant()`, do not."""

    inner: Evaluator
    costs: CostModel

    @property
    def method(self) -> Method:
        return self.inner.method

    @property
    def top(self) -> int:
        return self.inner.top

    @property
    def search_off(self) -> str | None:
        return self.inner.search_off

    def batch_size(self, coalitions: Sequence[Members], effort: int) -> int:
        return self.inner.batch_size(coalitions, effort)

    def evaluate(
        self, coalitions: Sequence[Members], effort: int, earlier: Sequence[Evaluation | None], alone: Alones
    ) -> list[Evaluation]:
        constants = self._constants(coalitions)
        before = [known and _charged(known, -constant) for known, constant in zip(earlier, constants)]
        return list(map(_charged, self.inner.evaluate(coalitions, effort, before, alone), constants))

    def priced(self, coalitions: Sequence[Members], solutions: Sequence[Solution], effort: int) -> list[Evaluation]:
        constants = self._constants(coalitions)
        before = [_lowered(solution, -constant) for solution, constant in zip(solutions, constants)]
        after = map(_charged, self.inner.priced(coalitions, before, effort), constants)
        return [replace(found, solution=solution) for found, solution in zip(after, solutions)]

    def _constants(self, coalitions: Sequence[Members]) -> list[float]:
        return [float(self.costs.constant[list(members)].sum()) for members in coalitions]


def _charged(found: Evaluation, amount: float) -> Evaluation:
    """With this much more in the pooled costs."""
    figures = found.figures
    figures = figures and replace(figures, pooled=figures.pooled + amount, total=figures.total - amount)
    return replace(found, figures=figures, solution=found.solution and _lowered(found.solution, amount))


def _lowered(solution: Solution, amount: float) -> Solution:
    """The gap is a share of the bound, and stays the same in money."""
    if solution.bound is None:
        return solution
    bound = solution.bound - amount
    scale = abs(solution.bound / bound) if solution.gap and 0 < abs(bound * solution.bound) < float("inf") else 1
    return replace(solution, bound=bound, gap=solution.gap * scale)
