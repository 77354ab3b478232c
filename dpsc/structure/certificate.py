"""How far an answer can be from the true one, by the bounds in hand, and the work that narrows that soonest."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass

import numpy as np

from dpsc.game.table import LOWER, UPPER, Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.lazy_master import admissible
from dpsc.structure.outcome import Outcome
from dpsc.structure.partitions import MOST_FIRMS, best_partition
from dpsc.structure.provisional import best_gain_through, choice_among, outcome_in_time
from dpsc.support import budget
from dpsc.support.arrays import Floats, Ints
from dpsc.support.formatting import amount
from dpsc.support.layout import as_html

SECONDS_TO_SEARCH = 0.5  # for the best structure that nothing surely blocks; without it, a looser bound is taken
FIRST_BATCHES = {0: 256, 1: 16}  # by the effort spent so far: how many coalitions are refined at once, else 2


@dataclass(frozen=True)
class Certificate:
    """What more time could change at most, in money. Both figures come from bounds that are proved.

    Attributes
    ----------
    gain
        No structure that may still be the answer has a total that is better than this one's by more than this. It is
        0 in a proven result.
    excess
        No group of firms could gain more than this by leaving, measured as `epsilon` is. In a proven result it is
        `epsilon`. It is None where stability was not asked for.
    """

    gain: float
    excess: float | None

    def _repr_html_(self) -> str:
        bounds = {"More time could improve the total by": self.gain, "A group that leaves could gain": self.excess}
        lines = [
            f"{what} {f'at most {amount(most)}' if most < np.inf else 'any amount'}."
            for what, most in bounds.items()
            if most is not None
        ]
        return as_html([lines])


def certificate_of(bounds: Table, outcome: Outcome, criteria: Criteria) -> Certificate:
    """It solves no plan."""
    if not bounds.exact[bounds.family.singles].all():  # then no least gain is known either
        bounds = copy(bounds)
        bounds.min_gain = 0.0
    structure, paid = _places(bounds, outcome)
    best = bounds.alone.sum() + _best_gain(bounds, structure, criteria)
    excess = float(_temptations(bounds, paid, criteria).max())
    gain, excess = (most if most > outcome.tolerance else 0.0 for most in (best - outcome.total_profit, excess))
    return Certificate(float(gain), excess if criteria.core else None)


def tighten(table: Table, criteria: Criteria, most_effort: int) -> None:
    """Refine what keeps the certificate wide, broad before deep, until that would take more than this effort."""
    for effort in range(1, most_effort + 1):
        rounds = 0
        while len(due := _widest(table, criteria, effort)):
            cheapest = due[table.effort[due] == table.effort[due].min()]
            table.refine(cheapest[: FIRST_BATCHES.get(int(table.effort[cheapest[0]]), 2) << rounds // 2])
            rounds += 1


def _widest(table: Table, criteria: Criteria, effort: int) -> Ints:
    """The coalitions below this effort that leave more room for doubt than any that has reached it, widest first."""
    known = table.known()
    structure = choice_among(known, criteria).structure
    outcome = outcome_in_time(known, structure, criteria)[0]
    budget.check()
    lead = best_gain_through(table, admissible(table, criteria)) - (outcome.total_profit - table.alone.sum())
    tempted = _temptations(table, _places(table, outcome)[1], criteria) if criteria.core else np.zeros(len(lead))
    is_open = ~table.final & (table.effort < effort)
    due = is_open & np.isin(np.arange(len(lead)), structure)
    width = np.where(due, np.inf, np.maximum(lead, tempted))
    due |= is_open & (tempted > max(tempted[~is_open].max(), outcome.tolerance))
    # Only the structure of the highest bound sets the certificate's gain.
    due |= is_open & (lead > outcome.tolerance) & (lead >= (1 - 0.5 * (effort == 1)) * lead.max() - outcome.tolerance)
    ids = np.flatnonzero(due)
    return ids[np.argsort(-width[ids], kind="stable")]


def _places(table: Table, outcome: Outcome) -> tuple[Ints, Floats]:
    """The outcome's coalitions and payoffs, in the table's order."""
    place = {name: at for at, name in enumerate(table.names)}
    ids = [table.family.index[tuple(sorted(place[name] for name in group))] for group in outcome.structure]
    return np.array(ids), outcome.payoffs[list(table.names)].to_numpy()


def _temptations(bounds: Table, paid: Floats, criteria: Criteria) -> Floats:
    """For each group, the most that it could gain by leaving."""
    return bounds.pooled_excess(UPPER, paid) if criteria.payments else bounds.least_gains(UPPER, paid)


def _best_gain(bounds: Table, structure: Ints, criteria: Criteria) -> float:
    """A bound on the gain of any structure that may still be the master's answer."""
    possible = admissible(bounds, criteria)
    # The answer is at least as stable as a structure that is surely rational, so whatever is surely less so is out.
    sure = bounds.exact[bounds.family.singles].all() and bounds.rational(LOWER)[structure].all()
    if criteria.core and not criteria.payments and sure and bounds.family.firms <= MOST_FIRMS:
        epsilon = float(bounds.excess(UPPER, LOWER, structure).max()) + 2 * bounds.tolerance
        weights = np.where(possible, bounds.gains(UPPER), -np.inf)
        with suppress(budget.OutOfTime), budget.limited(SECONDS_TO_SEARCH):
            if (best := best_partition(bounds, weights, epsilon, [])) is not None:
                return float(weights[best].sum())
    return float(best_gain_through(bounds, possible).max())
