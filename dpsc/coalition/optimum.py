"""The best plan of a packing, in two steps: a quick draft, and the work that proves or betters it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dpsc.coalition.exchange import moves_under
from dpsc.coalition.mip import Answer, Effort, least_size, solve_packing
from dpsc.coalition.packing import Packing
from dpsc.coalition.polish import polished
from dpsc.coalition.relaxation import Relaxation, relax
from dpsc.solvers.settings import Solver, Status
from dpsc.support.arrays import Bools, Ints

# Each pass of the search, as (greed, steps). Steps, unlike seconds, give the same plan on every machine.
QUICK_PASSES = ((0.5, 100_000), (0.25, 100_000), (0.12, 100_000), (0.06, 100_000), (0.0, 300_000))
LONG_PASSES = ((0.12, 1_000_000), (0.06, 2_000_000), (0.0, 400_000_000))
QUICK_MOVES, LONG_MOVES = 2_000, 20_000
STEPS_PER_SECOND = 20_000_000  # a low estimate, to keep the search inside a short time limit


@dataclass(frozen=True, eq=False)
class Draft:
    packing: Packing
    relaxation: Relaxation
    choice: Ints | None = None
    proven: bool = False

    @cached_property
    def loss(self) -> float:
        """How far the plan is below the LP bound."""
        return math.inf if self.choice is None else self.relaxation.bound - self.packing.worth(self.choice)

    @property
    def reachable(self) -> Bools:
        """The cells that a plan at least this good can use."""
        return self.packing.allowed & (self.relaxation.reduced <= self.loss + 2 * self.packing.rounding)

    def enough(self, gap: float) -> float:
        """The loss at which a plan is within the gap."""
        return gap * least_size(self.relaxation.bound - self.loss, self.relaxation.bound)

    def answer(self, gap: float) -> Answer | None:
        """The plan, if it needs no more work."""
        if self.choice is not None and (self.proven or self.loss <= 2 * self.packing.rounding):
            return Answer(self.choice, Status.OPTIMAL, self.packing.worth(self.choice), Effort())
        if self.loss <= self.enough(gap):
            return Answer(self.choice, Status.WITHIN_GAP, self.relaxation.bound, Effort())
        return None


def draft_of(packing: Packing, gap: float) -> Draft:
    relaxation = relax(packing)
    return _searched(Draft(packing, relaxation, _repaired(packing, relaxation)), QUICK_PASSES, QUICK_MOVES, gap)


def finish(draft: Draft, solver: Solver) -> Answer:
    """The plan is never worse than the draft's, so the bounds drawn from the draft hold for it."""
    packing = draft.packing
    if solver.built_in and draft.choice is not None:
        draft = _persevered(draft, solver)
        if answer := draft.answer(solver.gap):
            return answer
        packing = replace(packing, allowed=draft.reachable)
    answer = solve_packing(packing, solver, draft.choice)
    if draft.choice is not None and (
        answer.choice is None or packing.worth(answer.choice) < packing.worth(draft.choice) - packing.rounding
    ):
        # A solver that calls a feasible packing infeasible has proved nothing.
        doubted = answer.status is Status.INFEASIBLE
        answer = replace(answer, status=Status.ERROR, bound=math.inf) if doubted else answer
        answer = replace(answer, choice=draft.choice)
    return replace(answer, bound=min(answer.bound, draft.relaxation.bound))


def _persevered(draft: Draft, solver: Solver) -> Draft:
    most = int(min((solver.time_limit or math.inf) * STEPS_PER_SECOND / len(LONG_PASSES), 1e12))
    if draft.choice is not None and not draft.answer(solver.gap) and most >= LONG_PASSES[0][1]:
        draft = replace(draft, choice=polished(draft.packing, draft.relaxation, draft.choice, draft.enough(solver.gap)))
    return _searched(draft, tuple((greed, min(steps, most)) for greed, steps in LONG_PASSES), LONG_MOVES, solver.gap)


def _repaired(packing: Packing, relaxation: Relaxation) -> Ints | None:
    """The LP's choice, with pairs moved out of overfull DCs at the least cost for each unit of relief."""
    choice: Ints = relaxation.reduced.argmin(axis=1)
    while True:
        slack = packing.slack(choice)
        full = slack.argmin()
        if slack[full] >= 0:
            return choice
        pairs = np.flatnonzero(choice == full)
        relief = np.minimum(packing.load[pairs, full, None], -slack[full])
        cost = (packing.value[pairs, full, None] - packing.value[pairs]) / relief
        fits = packing.allowed[pairs] & (packing.load[pairs] <= slack)
        if not fits.any():
            return None
        at, target = np.unravel_index(np.where(fits, cost, np.inf).argmin(), cost.shape)
        choice[pairs[at]] = target


def _searched(draft: Draft, passes: tuple[tuple[float, int], ...], most: int, gap: float) -> Draft:
    packing = draft.packing
    for greed, steps in passes:
        if draft.answer(gap):
            break
        # Listing the moves again after a better plan shortens every later step.
        limit = draft.loss - packing.rounding
        if greed == passes[0][0] or not greed:
            moves = moves_under(packing, draft.relaxation, limit, most)
        choice, proven = moves.search(limit, max(draft.enough(gap), 0.0), greed, steps)
        if choice is None or not packing.overfull(choice).any():
            draft = replace(draft, choice=draft.choice if choice is None else choice, proven=proven)
    return draft
