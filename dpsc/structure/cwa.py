"""The paper's collaborative warehousing algorithm, on payoffs that are solved only when a step needs them."""

import numpy as np

from dpsc.game.table import ESTIMATE, LOWER, UPPER, Table
from dpsc.structure.outcome import SCREENED_AT_ONCE
from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats, Ints


def cwa_structure(table: Table, strike_out: bool) -> Ints:
    family = table.family
    # The order of Σ 2^i is that of the members' places in the input, compared from the last.
    order = np.lexsort(np.sort(np.append(table.rank, -1)[family.members], axis=1).T)
    turn = np.argsort(order)
    places = [np.nonzero(family.members[order] == firm) for firm in range(family.firms)]
    free, accepted, now = set(range(family.firms)), [], 0
    while free:
        budget.check()
        listed = family.inside(free) & ((turn >= now) | (not strike_out))
        # One step of step 3 for all coalitions at once: the best sure offer that each member still has.
        sure = np.where((listed & table.rational(LOWER))[:, None], table.payoffs[LOWER], -np.inf)
        outbid = np.zeros(len(family), dtype=bool)
        for at, place in places:
            offers = sure[order[at], place]
            best = np.maximum.accumulate(offers[::-1])[::-1] if strike_out else offers.max()
            outbid[order[at]] |= best > table.payoffs[UPPER, order[at], place] + table.tolerance
        listed &= table.rational(UPPER)
        waiting = order[now:][(listed & ~outbid)[order[now:]]]
        if not len(waiting):
            break
        coalition, now = waiting[0], turn[waiting[0]]
        if table.screened[coalition]:
            table.refine(waiting[table.screened[waiting]][:SCREENED_AT_ONCE])
        elif not _narrow(table, coalition, listed & ((turn > now) | (not strike_out)), table.tolerance, True):
            accepted.append(coalition)
            free -= set(family.coalitions[coalition])
    return np.array([*accepted, *family.singles[sorted(free)]], dtype=np.intp)


def is_max_profitable(table: Table, structure: Ints, margin: float) -> bool:
    """Whether the coalitions can be ordered so that no member has a better offer, by more than the margin,
    from the firms not yet placed. A negative margin rules out ties."""
    table.settle(structure)
    left = structure.tolist()
    while left:
        among = table.family.inside([firm for c in left for firm in table.family.coalitions[c]])
        first = next((c for c in left if _pays_best(table, c, among, margin)), None)
        if first is None:
            return False
        left.remove(first)
    return True


def _pays_best(table: Table, coalition: int, among: Bools, margin: float) -> bool:
    while (_outbidding(table, LOWER, UPPER, coalition)[among] <= margin).all():
        if not _narrow(table, coalition, among, margin, False):
            return True
    return False


def _outbidding(table: Table, there: int, here: int, coalition: int) -> Floats:
    """For each other coalition, the most by which it outbids this one for a member."""
    family = table.family
    paid = np.full(family.firms + 1, np.inf)
    paid[family.members[coalition]] = np.where(family.filled[coalition], table.payoffs[here, coalition], np.inf)
    lead: Floats = (table.payoffs[there] - paid[family.members]).max(axis=1)
    lead[coalition] = -np.inf
    return lead


def _narrow(table: Table, coalition: int, rivals: Bools, margin: float, only_rational: bool) -> bool:
    """Refine the coalition, or a rival that may outbid it. False if neither is left."""
    rivals = rivals & ~table.exact & (_outbidding(table, UPPER, LOWER, coalition) > margin)
    likely = _outbidding(table, ESTIMATE, UPPER, coalition)
    if only_rational:
        likely[~table.rational(ESTIMATE)] = -np.inf
    ranked = np.flatnonzero(rivals)[np.argsort(-likely[rivals], kind="stable")]
    clear = ranked[(likely[ranked] > margin) & ~table.screened[ranked]]
    if len(clear):
        table.refine(clear[[table.family.sizes[clear].argmin()]])
    elif table.screened[ranked].any():
        table.refine(ranked[table.screened[ranked]][:SCREENED_AT_ONCE])
    elif not table.exact[coalition]:
        table.refine([coalition])
    elif len(ranked):
        table.refine(ranked[:2])
    else:
        return False
    return True
