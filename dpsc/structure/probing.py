"""Striking out coalitions that no stable structure can have, before the master of many firms is solved.

Suppose that a coalition forms. A group that might block needs one content member. Where only one can still be,
that firm must get as much, which rules out more coalitions, and so on. If a firm is left with none, the
coalition cannot form. docs/proof.md has the argument.
"""

import numpy as np

from dpsc.game.table import LOWER, UPPER, Table
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.budget import check
from dpsc.support.kernels import Kernel

STEPS_A_COALITION = 4  # looking at one takes about as long as this many of the other kernels' steps
STEPS_AT_ONCE = 20_000_000
# What is left after this many steps, or is this few for each firm, goes to the solver as it is.
STEPS_TO_PROBE, STEPS_TO_BRANCH = 40_000_000_000, 4_000_000_000
FEW = 0.25


def survivors(table: Table, columns: Bools, epsilon: float) -> Bools:
    """The columns that may be part of a structure in which no group's members all gain more than `epsilon`."""
    family = table.family
    high = np.where(family.filled, table.payoffs[UPPER], np.inf)
    asked = np.where(family.filled, table.offers(LOWER) - epsilon, np.inf)
    kept, branches, steps = np.zeros_like(columns), [columns], 0
    while branches and steps < STEPS_TO_BRANCH:
        alive, used = _probed(table, branches.pop(), high, asked)
        steps += used + 100 * STEPS_A_COALITION * len(family)
        counts = np.bincount(family.members[alive].ravel(), minlength=family.firms)[: family.firms]
        if (alive & ~kept).sum() <= FEW * family.firms or counts.max() <= 1:
            kept |= alive
            continue
        # Take the firm with the fewest coalitions left. A structure has just one, so it survives in one half.
        own = np.flatnonzero(alive & (family.members == np.where(counts > 1, counts, np.inf).argmin()).any(axis=1))
        branches += [alive & ~np.isin(np.arange(len(family)), half) for half in np.array_split(own, 2)]
    return np.asarray(np.any([kept, *branches], axis=0))


def _probed(table: Table, alive: Bools, high: Floats, asked: Floats) -> tuple[Bools, int]:
    """Sweep over the coalitions, the least attractive first, until none falls."""
    family, steps, before = table.family, 0, -1
    waiting = np.zeros(0, dtype=np.int64)
    while steps < STEPS_TO_PROBE and alive.any() and (len(waiting) or alive.sum() != before):
        check()
        live = np.flatnonzero(alive)
        if not len(waiting):
            waiting, before = np.append(-1, live[np.argsort(_appeal(table, live), kind="stable")]), len(live)
        least = np.full(family.firms + 1, np.inf)
        np.minimum.at(least, family.members[live], high[live])
        least[-1] = -np.inf
        groups = np.flatnonzero((asked > least[family.members]).all(axis=1))
        arrays = waiting, alive, groups, family.members, family.sizes, high, asked
        used, done, alive = _PROBE(STEPS_AT_ONCE, STEPS_AT_ONCE, family.firms, *arrays)
        steps, waiting = steps + used, waiting[done:]
    return alive, steps


def _appeal(table: Table, live: Ints) -> Floats:
    """The mean place of each coalition in its members' preferences."""
    members, payoffs = table.family.members[live], table.payoffs[UPPER, live]
    places = np.empty(members.size)
    order = np.lexsort((payoffs.ravel(), members.ravel()))
    firms = members.ravel()[order]
    places[order] = np.arange(members.size) - np.searchsorted(firms, firms)
    appeal: Floats = (places.reshape(members.shape) * table.family.filled[live]).sum(axis=1) / table.family.sizes[live]
    return appeal


def _probe(
    budget: int,
    full_budget: int,
    firms: int,
    waiting: Ints,
    live: Bools,
    groups: Ints,
    members: Ints,
    sizes: Ints,
    high: Floats,
    asked: Floats,
) -> tuple[int, int, Bools]:
    """Try the waiting coalitions in turn. -1 supposes nothing, so all that follows from it holds.

    With less than the `full_budget` this is a trial, which is thrown away if it runs out, so it may stop anywhere.
    """
    live, steps, done = live.copy(), 0, 0
    while done < len(waiting) and steps < budget:
        supposed, done = waiting[done], done + 1
        if supposed >= 0 and not live[supposed]:
            continue
        columns, need = np.flatnonzero(live), np.full(firms, -np.inf)
        if supposed >= 0:
            need[members[supposed, : sizes[supposed]]] = np.inf
        count, possible, changed = len(columns), True, True
        while possible and changed:
            # Each firm's best payoff, the coalition that pays it, and its next best.
            best, source, second, kept = np.full(firms, -np.inf), np.full(firms, -1), np.full(firms, -np.inf), 0
            steps += STEPS_A_COALITION * (count + len(groups))
            if budget < full_budget and steps >= budget:
                return steps, done, live
            for c in columns[:count]:
                fits = True
                for place in range(sizes[c] if c != supposed else 0):
                    fits = fits and high[c, place] >= need[members[c, place]]
                if fits:
                    columns[kept], kept = c, kept + 1
                    for place in range(sizes[c]):
                        firm = members[c, place]
                        second[firm] = max(second[firm], min(best[firm], high[c, place]))
                        if high[c, place] > best[firm]:
                            best[firm], source[firm] = high[c, place], c
            count, possible, changed = kept, source.min() >= 0, False
            for group in groups if possible else groups[:0]:
                content, last, forms = 0, 0, True
                for place in range(sizes[group]):
                    firm = members[group, place]
                    forms = forms and best[firm] >= asked[group, place]
                    if (second[firm] if source[firm] == group else best[firm]) >= asked[group, place]:
                        content, last = content + 1, place
                        if content > 1:
                            break
                if not content and not forms:
                    possible = False
                    break
                if content <= 1 and asked[group, last] > need[members[group, last]]:
                    need[members[group, last]], changed = asked[group, last], True
        if supposed < 0:
            live[:] = False
            live[columns[: count if possible else 0]] = True
        elif not possible:
            live[supposed] = False
    return steps, done, live


_PROBE = Kernel(_probe)
KERNELS = (_PROBE,)
