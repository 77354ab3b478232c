"""The paper's collaborative warehousing algorithm, on payoffs that are solved only when a step needs them."""

import numpy as np

from dpsc.api.game import Game, require_game
from dpsc.coalition.bounds import GUESS, HIGH, LOW
from dpsc.game.table import Table
from dpsc.structure.master import Rivals
from dpsc.structure.outcome import ROUGH_AT_ONCE, Outcome, outcome_of
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import InputError


def cwa(
    game: Game,
    *,
    max_size: int | None = None,
    forbid: Rivals = None,
    strike_out: bool = True,
    exhaustive: bool = False,
) -> Outcome:
    """The CWA's structure, and whether it is stable.

    With `strike_out=False` a rejected coalition goes on vetoing others, as in the paper's figure 4.
    """
    game = fixed_payoffs(require_game(game))
    with game._table(game._family(game._scope(max_size, forbid)), exhaustive=exhaustive) as table:
        return outcome_of(table, cwa_structure(table, strike_out), judged=True)


def fixed_payoffs(game: Game) -> Game:
    """The game that the CWA runs on."""
    if game.side_payments and game.network is None:
        raise InputError("The CWA needs each member's payoff, and this game has totals. Use Game.from_payoffs.")
    return game.with_sharing("proportional") if game.side_payments else game


def cwa_structure(table: Table, strike_out: bool) -> Ints:
    family = table.family
    # The order of Σ 2^i is that of the members' places in the input, compared from the last.
    order = np.lexsort(np.sort(np.append(table.rank, -1)[family.members], axis=1).T)
    turn = np.argsort(order)
    seats = [np.nonzero(family.members[order] == firm) for firm in range(family.firms)]
    free, accepted, now = set(range(family.firms)), [], 0
    while free:
        listed = family.inside(free) & ((turn >= now) | (not strike_out))
        # One step of step 3 for all coalitions at once: the best sure offer that each member still has.
        sure = np.where((listed & table.rational(LOW))[:, None], table.payoffs[LOW], -np.inf)
        outbid = np.zeros(len(family), dtype=bool)
        for at, seat in seats:
            offers = sure[order[at], seat]
            best = np.maximum.accumulate(offers[::-1])[::-1] if strike_out else offers.max()
            outbid[order[at]] |= best > table.payoffs[HIGH, order[at], seat] + table.tolerance
        listed &= table.rational(HIGH)
        waiting = order[now:][(listed & ~outbid)[order[now:]]]
        if not len(waiting):
            break
        coalition, now = waiting[0], turn[waiting[0]]
        if table.rough[coalition]:
            table.refine(waiting[table.rough[waiting]][:ROUGH_AT_ONCE])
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
    while (_excess(table, LOW, HIGH, coalition)[among] <= margin).all():
        if not _narrow(table, coalition, among, margin, False):
            return True
    return False


def _excess(table: Table, there: int, here: int, coalition: int) -> Floats:
    """For each other coalition, the most by which it outbids this one for a member."""
    family = table.family
    paid = np.full(family.firms + 1, np.inf)
    paid[family.members[coalition]] = np.where(family.filled[coalition], table.payoffs[here, coalition], np.inf)
    excess: Floats = (table.payoffs[there] - paid[family.members]).max(axis=1)
    excess[coalition] = -np.inf
    return excess


def _narrow(table: Table, coalition: int, rivals: Bools, margin: float, only_rational: bool) -> bool:
    """Refine the coalition, or a rival that may outbid it. False if neither is left."""
    rivals = rivals & ~table.exact & (_excess(table, HIGH, LOW, coalition) > margin)
    likely = _excess(table, GUESS, HIGH, coalition)
    if only_rational:
        likely[~table.rational(GUESS)] = -np.inf
    ranked = np.flatnonzero(rivals)[np.argsort(-likely[rivals], kind="stable")]
    clear = ranked[(likely[ranked] > margin) & ~table.rough[ranked]]
    if len(clear):
        table.refine(clear[[table.family.sizes[clear].argmin()]])
    elif table.rough[ranked].any():
        table.refine(ranked[table.rough[ranked]][:ROUGH_AT_ONCE])
    elif not table.exact[coalition]:
        table.refine([coalition])
    elif len(ranked):
        table.refine(ranked[:2])
    else:
        return False
    return True
