"""The seam between coalitions and whatever plans them, and the plain way of doing it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.assign import solution_of
from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.figures import Figures, exact_figures, unbounded, unbounded_figures
from dpsc.coalition.instance import Instance, instance_of
from dpsc.coalition.method import Method
from dpsc.coalition.solution import FINISHED, Solution
from dpsc.coalition.sorted_network import Members
from dpsc.coalition.ties import Alone, untied
from dpsc.solvers.settings import Status
from dpsc.support import budget
from dpsc.support.errors import InputError

FIRST_PLAN_GAP = 0.5


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What is known of one coalition.

    Until it is final, the bounds hold for the plan in hand and for whichever plan the coalition ends with.
    """

    figures: Figures | None  # None while there is no plan, and if the coalition cannot form
    solution: Solution | None  # the best so far
    effort: int  # the highest that was carried to its end
    final: bool  # whether this is the coalition's plan, or proof that it has none
    cached: bool = False

    @property
    def tied(self) -> bool:
        """Whether its plan is optimal, and only the choice among the optimal plans is left."""
        return bool(self.solution and self.solution.tied)


Alones = Mapping[int, Alone]  # by firm


class Evaluator(Protocol):
    """Plans batches of coalitions. Efforts count from 1, and each costs several times the one before."""

    @property
    def costs(self) -> CostModel: ...

    @property
    def method(self) -> Method: ...

    @property
    def top(self) -> int:
        """The effort at which every evaluation is final."""

    @property
    def search_off(self) -> str | None:
        """Why dpsc's own search cannot take this network, though it was asked for."""

    def batch_size(self, coalitions: Sequence[Members], effort: int) -> int:
        """How many of these coalitions make one task for a worker."""

    def evaluate(
        self, coalitions: Sequence[Members], effort: int, earlier: Sequence[Evaluation | None], alone: Alones
    ) -> list[Evaluation]:
        """Take each coalition up to this effort. If the run's budget runs out, give what is known by then.

        Ties between plans are broken at the top effort, where `alone` has each member of a coalition of several.
        """

    def priced(self, coalitions: Sequence[Members], solutions: Sequence[Solution], effort: int) -> list[Evaluation]:
        """The evaluations of final plans, to the last digit as if it had just found them."""


@dataclass(frozen=True, eq=False)
class Plain:
    """Hands each coalition's model whole to the solver. It knows no bounds, so it has one effort."""

    costs: CostModel
    method: Method
    top: int = 1
    search_off: str | None = None

    def batch_size(self, coalitions: Sequence[Members], effort: int) -> int:
        return 1

    def evaluate(
        self, coalitions: Sequence[Members], effort: int, earlier: Sequence[Evaluation | None], alone: Alones
    ) -> list[Evaluation]:
        instances = (instance_of(self.costs, members, split=self.method.split) for members in coalitions)
        return [solved(instance, self.method, known, effort, alone) for instance, known in zip(instances, earlier)]

    def priced(self, coalitions: Sequence[Members], solutions: Sequence[Solution], effort: int) -> list[Evaluation]:
        instances = (instance_of(self.costs, members, split=self.method.split) for members in coalitions)
        return [final_evaluation(instance, solution, effort) for instance, solution in zip(instances, solutions)]


def solved(instance: Instance, method: Method, earlier: Evaluation | None, effort: int, alone: Alones) -> Evaluation:
    """By the solver, starting from the earlier plan. It is final unless the budget cuts it short."""
    start = earlier.solution.flows if earlier and earlier.solution and not method.plain else None
    solution = earlier.solution if earlier and earlier.solution and earlier.tied else None
    if earlier and earlier.cached and method.assignment == "exact" and not instance.costs.is_linear:
        solution = None  # the check for ties needs the last MIP, and a cache has only its plan
    models: list[Any] = []
    solution = solution or solution_of(instance, _keeping(models, method), start)
    if solution.tied:
        several = instance.firms.tolist() if len(instance.firms) > 1 else []
        solution = untied(instance, method, solution, [alone[firm] for firm in several], *models[-1:])
        if solution.tied and budget.expired():
            return earlier if earlier and earlier.tied else tied_evaluation(instance, solution, effort - 1)
    if solution.status in (*FINISHED, Status.INFEASIBLE) and (solution.flows or len(instance.firms) > 1):
        return final_evaluation(instance, solution, effort)
    if not budget.expired():
        return final_evaluation(instance, solution, effort)
    if solution.flows is None:
        return earlier or Evaluation(None, None, 0, final=False)
    figures = unbounded_figures(accounts_of(instance, solution.flows), solution.bound)
    if earlier and earlier.figures and start:  # their bounds hold for any plan that is no worse
        figures = Figures(*map(_within, vars(figures).values(), vars(earlier.figures).values()))
    return Evaluation(figures, replace(solution, status=Status.TIME_LIMIT), earlier.effort if earlier else 0, False)


def _keeping(models: list[Any], method: Method) -> Method:
    """The same method, which also keeps each model that it extends. The search for ties then need not build it."""
    if (extend := method.extend) is None:
        return method

    def extend_and_keep(model: Any) -> None:
        extend(model)
        models.append(model)

    return replace(method, extend=extend_and_keep)


def final_evaluation(instance: Instance, solution: Solution, effort: int) -> Evaluation:
    figures = exact_figures(accounts_of(instance, solution.flows)) if solution.flows and solution.feasible else None
    return Evaluation(figures, solution, effort, final=True)


def tied_evaluation(instance: Instance, solution: Solution, effort: int) -> Evaluation:
    """For an optimal plan that may give way to another, of which nothing more is known."""
    assert solution.flows is not None
    return Evaluation(unbounded_figures(accounts_of(instance, solution.flows), solution.bound), solution, effort, False)


def reopened(found: Evaluation) -> Evaluation:
    """A final evaluation as one that is not, if a gap or a limit left its plan short of the one that it should be."""
    if not (found.final and found.figures and found.solution and (found.solution.gap or found.tied)):
        return found
    return replace(found, figures=unbounded(found.figures, found.solution.bound), final=False)


def first_plan(costs: CostModel, method: Method, members: Members) -> Evaluation:
    """Any feasible plan, soon. Every answer needs one for each firm alone, however short the budget."""
    instance = instance_of(costs, members, split=method.split)
    hasty = replace(method, solver=replace(method.solver, gap=FIRST_PLAN_GAP), solve_obvious=method.extend is not None)
    with budget.limited(None):
        solution = solution_of(instance, hasty)
    if not (solution.mip or solution.tied) or solution.flows is None:
        return final_evaluation(instance, solution, 1)
    figures = unbounded_figures(accounts_of(instance, solution.flows), solution.bound)
    return Evaluation(figures, replace(solution, tied=False), 0, False)  # the search starts afresh


def require_distances(costs: CostModel, method: Method) -> None:
    """A lane may have a cost and no distance, unless zones go to DCs by distance."""
    network = costs.network
    if method.by_distance and np.isnan(network.distance).any():
        needed = (network.open & (network.demand > 0)[:, :, None]).any(axis=0)
        for zone, dc in np.argwhere(needed & np.isnan(network.distance)):
            raise InputError(
                f'assignment "{method.assignment}" needs the distance from DC "{network.dcs[dc]}" to zone '
                f'"{network.zones[zone]}". Give coordinates or a distance, or use assignment "profit".'
            )


def _within(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    return np.array([np.maximum(new[0], old[0]), new[1], np.minimum(new[2], old[2])])
