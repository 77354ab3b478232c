"""Guessing what a coalition would pay, so that the search looks at the likeliest first. No claim rests on a guess."""

from collections.abc import Callable, Iterable

import numpy as np

from dpsc.game.family import Members
from dpsc.game.table import LOWER
from dpsc.structure.search.pool import Pool
from dpsc.support.arrays import Floats, Ints

LESSONS, SWEEPS = 3_000, 3  # how many coalitions each round learns from, and how often
MOST_NEIGHBOURS, MOST_PAIRS = 30_000, 2_000_000  # guessed at a time; the work grows with the pairs of members
Appeal = Callable[[Ints, Floats], Floats]  # from coalition × member of firms and of their gains, a score for each row


class Guesser:
    """A member's gain is taken as its usual gain in a coalition of that size, plus the mean effect of its partners.

    Rows of members are padded with the number of firms, in any place.
    """

    def __init__(self, pool: Pool, random: np.random.RandomState) -> None:
        self.pool, self.random, self.firms = pool, random, pool.table.family.firms
        self.usual = np.zeros((self.firms + 1, self.firms + 1))  # firm × size
        self.effect = np.zeros((self.firms + 1, self.firms + 1))  # firm × partner

    def gains(self, members: Ints) -> Floats:
        sizes = (members < self.firms).sum(axis=1, keepdims=True)
        effects = sum(self.effect[members, partner[:, None]] for partner in members.T)
        return np.asarray(self.usual[members, sizes] + effects / np.maximum(sizes - 1, 1))

    def learn(self) -> None:
        """Move each figure by its mean error, over the latest coalitions and some drawn from the rest."""
        family, count = self.pool.table.family, len(self.pool)
        lessons = min(LESSONS, MOST_PAIRS // family.members.shape[1] ** 2) // 2
        ids = np.union1d(np.arange(count)[-lessons:], self.random.randint(count, size=lessons))
        ids = ids[np.isfinite(self.pool.table.totals[LOWER, ids]) & (family.sizes[ids] > 1)]
        members, gains, side = family.members[ids], self.pool.member_gains(ids), self.firms + 1
        by_size = members * side + family.sizes[ids, None]
        by_partner = members[:, :, None] * side + members[:, None, :]
        for figures, cells in [(self.usual, by_size[:, :, None]), (self.effect, by_partner)] * SWEEPS:
            errors = np.repeat(gains - self.gains(members), cells.shape[2])
            sums, counts = (np.bincount(cells.ravel(), weights, side**2) for weights in (errors, None))
            figures += (sums / (counts + 0.5)).reshape(side, side)
            self.effect[:, -1] = 0
            np.fill_diagonal(self.effect, 0)
        largest = family.members.shape[1]
        self.usual[:, largest + 1 :] = self.usual[:, [largest]]

    def neighbours(self, seeds: Ints, appeal: Appeal, count: int) -> list[Members]:
        """The most appealing new coalitions that differ from a seed by a member or two: added, dropped or exchanged."""
        family, firms, random = self.pool.table.family, self.firms, self.random
        width = min(family.members.shape[1] + 1, self.pool.oracle.scope.max_size)
        extra = (0, 0), (0, width - family.members.shape[1])
        members = np.pad(family.members[seeds], extra, constant_values=firms)
        # What the guess misses in a seed, it is likely to miss in the seed's neighbours.
        missed = np.pad(self.pool.member_gains(seeds), extra) - self.gains(members)
        drawn = random.randint(len(seeds), size=min(MOST_NEIGHBOURS, MOST_PAIRS // width**2, 40 * count))
        members, missed, places = members[drawn], missed[drawn], np.minimum(family.sizes[seeds][drawn] + 1, width)
        for rows in (np.arange(len(drawn)), np.flatnonzero(random.rand(len(drawn)) < 0.3)):
            place = random.randint(places[rows])
            leaves = random.rand(len(rows)) < 0.1
            members[rows, place] = np.where(leaves, firms, random.randint(firms, size=len(rows)))
            missed[rows, place] = 0
        ordered = np.sort(members, axis=1)
        valid = ~((ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] < firms)).any(axis=1) & (ordered[:, 0] < firms)
        scores = appeal(members[valid], self.gains(members[valid]) + missed[valid])
        ranked = ordered[valid][np.argsort(-scores, kind="stable")]
        return self.unseen((tuple(firm for firm in row.tolist() if firm < firms) for row in ranked), count)

    def at_random(self, count: int) -> list[Members]:
        """New coalitions of any size up to just above the largest in the pool."""
        largest = min(self.pool.table.family.members.shape[1] + 1, self.pool.oracle.scope.max_size)
        sizes = self.random.randint(min(2, largest), largest + 1, size=count)
        return self.unseen(
            (tuple(sorted(self.random.permutation(self.firms)[:size].tolist())) for size in sizes), count
        )

    def unseen(self, coalitions: Iterable[Members], count: int) -> list[Members]:
        """The first of these that are allowed and new, with the parts that they need, up to about this many."""
        pool, found = self.pool, dict[Members, None]()
        for members in coalitions:
            if len(found) >= count:
                break
            if members not in pool and members not in found and pool.oracle.scope.admits(members):
                found |= dict.fromkeys(part for part in pool.parts(members) if part not in pool)
        return list(found)
