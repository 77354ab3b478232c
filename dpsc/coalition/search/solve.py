"""The search of one problem, from its LP to the proof."""

import numpy as np

from dpsc.coalition.search.cells import all_cells, all_live
from dpsc.coalition.search.charges import search_charges
from dpsc.coalition.search.stages import search_cells
from dpsc.coalition.search.state import Assignment, Search, copy_assignment, has_charges, offer
from dpsc.support.kernels import WHOLE, compiled

OPEN, OPTIMAL, WITHIN_GAP, INFEASIBLE, DOUBTFUL, TIE = range(6)  # under TIE the plan is optimal, and others may be


@compiled
def solve(search: Search, start: Assignment, known: float) -> tuple[int, float]:
    """Search until the steps run out. It returns how it ended, and a bound on the value of any plan.

    `start` is a plan to begin from, if its DCs are not −1, and `known` a bound found before, or infinity. The best
    plan is left in `search.incumbent`. It is the start, unless a better one was found.
    """
    if not len(start.dc) or start.dc[0] >= 0:
        copy_assignment(start, search.trial)
        offer(search)
    cells = all_cells(search)
    if cells.fixed_value == -np.inf:
        bound = -np.inf
    elif WHOLE and len(start.dc) and has_charges(search.problem):
        bound = search_charges(search, cells, known)
    else:
        bound = search_cells(search, cells, all_live(cells), np.zeros(len(cells.room), np.float64), known)
    value, cutoff = search.state.value, search.state.cutoff
    if bound > cutoff:
        return DOUBTFUL if search.state.doubt else OPEN, max(bound, value)
    if value == -np.inf:
        return INFEASIBLE, value
    if bound <= value + search.tolerance:
        return TIE if search.seeks_ties and (search.state.tie or bound > value - search.tolerance) else OPTIMAL, value
    return WITHIN_GAP, bound
