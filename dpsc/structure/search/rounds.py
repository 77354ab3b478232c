"""The rounds of the search: look for groups that would block or improve the structure, and choose again.

Every limit here counts rounds or coalitions, and every draw is seeded. So only a budget makes the answer depend on
the machine.
"""

from collections.abc import Callable

import numpy as np

from dpsc.allocation.payments import shortfall, with_singles
from dpsc.game.family import Family, Members, family_with, subsets
from dpsc.game.table import LOWER, UPPER, Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.cwa import cwa_structure
from dpsc.structure.lazy_master import LazyMaster, admissible
from dpsc.structure.search.claims import has_bounds, listed_size, temptations
from dpsc.structure.search.guesses import Guesser
from dpsc.structure.search.moves import Ranking, after_moves, likeliest, moves_to, nearby_groups
from dpsc.structure.search.pool import Pool
from dpsc.structure.search.relaxation import prices_for, recombined
from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats, Ints

MASTER_UP_TO = 20  # firms; with more, the exact master on the pool can take too long
LOOKS_FOR_A_FIRM, MOST_LOOKS = 8, 1_000  # in one batch
PATIENCE = 3  # rounds in which nothing changes
SEEDS, SEEDS_BY_FIRM = 24, 16
LEAST_CHECK = 5_000  # a check may look at this many listed groups, or at as many as the pool has
REFINED = {2: 500, 3: 16}  # by effort: how many groups that may yet be tempted a check takes that far


def highest_ids(scores: Floats, count: int, above: float = -np.inf) -> Ints:
    ids = np.flatnonzero(scores > above)
    return ids[np.argsort(-scores[ids], kind="stable")[:count]]


class Search:
    """`listed` holds every group up to some size. `tick` is told of the pool's size."""

    def __init__(self, pool: Pool, criteria: Criteria, listed: Family, tick: Callable[[int], object] = int) -> None:
        self.pool, self.criteria, self.listed, self.tick = pool, criteria, listed, tick
        self.firms = pool.table.family.firms
        self.random = np.random.RandomState(0)  # its stream is the same in every NumPy release
        self.guesser = Guesser(pool, self.random)
        self.structure = pool.table.family.singles
        self.prices = np.zeros(self.firms)
        self.blocks = criteria.core and not criteria.payments  # else the highest total wins
        self.smooth = self.blocks
        self.batch = min(LOOKS_FOR_A_FIRM * self.firms, MOST_LOOKS)
        self.was_hurried = False  # whether the budget cut a master short
        self._used = np.zeros(0)  # by coalition: how much it has lately served as a seed
        self._has_core: dict[int, bool] = {}
        self._blockers: list[int] = []

    @property
    def chosen(self) -> list[Members]:
        return self.pool.named(self.structure)

    @property
    def has_seen_all(self) -> bool:
        return listed_size(self.pool.oracle) == self.pool.oracle.scope.max_size and len(self.pool) == len(self.listed)

    def improve(self, effort: int, rounds: int, most_looks: int) -> None:
        """Go on until neither a move, nor the master, nor the listed groups change anything, or up to these limits."""
        quiet = 0
        for _ in range(rounds):
            before = self.structure
            self.polish(effort)
            if not self.blocks:
                self.prices = prices_for(self.pool.table.family, self._gains(), self.structure, self.prices)
            self.hunt(self._paid() if self.blocks else None)
            self._move()
            quiet = quiet + 1 if np.array_equal(before, self.structure) else 0
            if len(self.pool) >= most_looks:
                break
            if quiet >= PATIENCE:
                self.smooth, quiet = False, 0
                if not (self._master() or (self._check(effort) and self._master())):
                    break
        self.smooth = False
        self.polish(effort)

    def _check(self, effort: int) -> bool:
        """`check`, at the payoffs or the prices by which the structure is chosen."""
        table = self.pool.table
        if self.criteria.payments:
            return self.check(table.alone + self.prices - table.thresholds, 1)
        return self.blocks and self.check(self._paid(), effort)

    def polish(self, effort: int) -> bool:
        """Give the structure and its worst threats better plans. True if that changes what anyone gets.

        A coalition that then fails a member breaks up.
        """
        pool, threats = self.pool, self.structure[:0]
        if self.blocks:
            threats = highest_ids(self._excess(self._paid()), 16 if effort <= 2 else 2, pool.table.tolerance)
        ids = np.append(self.structure, threats)

        def figures() -> Floats:
            return np.asarray(pool.member_gains(ids)[pool.table.family.filled[ids]])

        before = figures()
        pool.look(pool.named(ids), effort)
        if changed := not np.allclose(figures(), before, rtol=0, atol=pool.table.tolerance):
            self._has_core = {c: has for c, has in self._has_core.items() if c not in self.structure}
            self._have_cores(self.structure)
        self.structure = without_failing(pool.table, self.structure, np.isfinite(self._gains()))
        return changed

    def hunt(self, paid: Floats | None) -> None:
        """Look at a batch of the groups likeliest to be tempted at these payoffs, or else to beat the LP's prices."""
        table, family = self.pool.table, self.pool.table.family
        if paid is None:
            asked, scores = self.prices, self._gains() - family.sums(self.prices)
        else:
            asked, scores = paid + table.thresholds - table.alone, temptations(table, LOWER, paid, self.criteria)

        def appeal(members: Ints, gains: Floats) -> Floats:
            surplus, filled = gains - np.append(asked, 0)[members], members < self.firms
            if paid is None or self.criteria.payments:
                return np.asarray(surplus.sum(axis=1, where=filled))
            return np.asarray(surplus.min(axis=1, where=filled, initial=np.inf))

        self.guesser.learn()
        likely = self.guesser.neighbours(self._seeds(scores), appeal, self.batch)
        self.pool.look([*likely, *self.guesser.at_random(self.batch // 10)])
        self.tick(len(self.pool))

    def check(self, paid: Floats, effort: int) -> bool:
        """Look at the listed groups that no bound rules out, the smallest first. True if ε has risen."""
        pool, listed, oracle = self.pool, self.listed, self.pool.oracle
        before = self.epsilon(paid)

        def doubtful() -> tuple[Table, Floats]:
            bounds, mark = oracle.bounds(listed), self.epsilon(paid)
            return bounds, temptations(bounds, UPPER, paid, self.criteria) - mark - bounds.tolerance

        is_open = (doubtful()[1] > 0) | (not has_bounds(oracle))
        ids = np.flatnonzero(is_open)[np.argsort(listed.sizes[is_open], kind="stable")]
        unseen = self.guesser.unseen((listed.coalitions[c] for c in ids), max(LEAST_CHECK, len(pool)))
        for at in range(0, len(unseen), 2 * MOST_LOOKS):
            pool.look(unseen[at : at + 2 * MOST_LOOKS])
            self.tick(len(pool))
        for level, count in REFINED.items():
            if level <= effort:
                bounds, room = doubtful()
                due = ~bounds.exact & (bounds.effort > 0) & (bounds.effort <= level) & (room > 0)
                likely = np.where(due, temptations(bounds.known(), LOWER, paid, self.criteria), -np.inf)
                groups = {listed.coalitions[c] for c in highest_ids(likely, count)}
                pool.look(groups.difference(self.chosen), level)
        return self.epsilon(paid) > before + pool.table.tolerance

    def epsilon(self, paid: Floats) -> float:
        """What the most tempted group of the pool would gain."""
        return float(self._excess(paid).max(initial=0))

    def _excess(self, paid: Floats) -> Floats:
        return temptations(self.pool.table, LOWER, paid, self.criteria)

    def _paid(self) -> Floats:
        return self.pool.table.paid(LOWER, self.structure)

    def _gains(self) -> Floats:
        """Each coalition's gain, or −∞ if it may not form. Nobody collaborates for nothing."""
        table = self.pool.table
        gains = table.gains(LOWER)
        usable = admissible(table, self.criteria) & ((gains > table.tolerance) | (table.family.sizes == 1))
        usable[[c for c, has_core in self._has_core.items() if not has_core]] = False
        return np.where(usable, gains, -np.inf)

    def _seeds(self, scores: Floats) -> Ints:
        """The best coalitions that have not served lately, and the best of some firms, which spreads the search."""
        family = self.pool.table.family
        self._used = 0.9 * np.pad(self._used, (0, len(family) - len(self._used)))
        ranked = highest_ids(np.where(self._used < 1, scores, -np.inf), 50 * SEEDS)
        firms = self.random.permutation(self.firms)[:SEEDS_BY_FIRM]
        holds = (family.members[ranked] == firms[:, None, None]).any(axis=2)
        own = self.random.permutation(self.structure)[:SEEDS_BY_FIRM]
        theirs = [ranked[row.argmax()] for row in holds if row.any()]
        seeds = np.unique(np.array([*ranked[:SEEDS], *theirs, *own], dtype=np.intp))
        self._used[seeds] += 1
        return seeds

    def _move(self) -> None:
        """Let the pool's most promising groups form, and try the exchanges that are guessed to help most."""
        pool, chosen, table = self.pool, self.chosen, self.pool.table
        gains, weights = self._gains(), np.ones(self.firms)
        scores = self._excess(self._paid()) if self.blocks else gains - table.family.sums(self.prices)
        if self.blocks and len(tempted := highest_ids(scores, 200, table.tolerance)):
            # A group stays once its least tempted member is content, so it helps most to pay those firms more.
            members = table.family.members[tempted]
            leads = table.offers(LOWER)[tempted] - np.append(self._paid(), -np.inf)[members]
            pull = np.bincount(members[np.arange(len(tempted)), leads.argmin(axis=1)], scores[tempted] ** 2, self.firms)
            weights = 0.1 + pull / pull.max()
        scores[self.structure] = -np.inf
        best = pool.named(highest_ids(np.where(np.isfinite(gains), scores, -np.inf), self.batch // 2))
        tried, fresh = [], set[Members]()
        for groups, share in ((best, 0.4), (nearby_groups(chosen, 4 * self.batch, self.random), 1)):
            moves = [m for m in moves_to(groups, chosen, self.random) if all(map(pool.oracle.scope.admits, m.forms))]
            for move in likeliest(moves, self.guesser, self.structure, weights):
                if len(fresh) < share * self.batch or all(members in pool for members in move.forms):
                    tried.append(move)
                    fresh.update(part for members in move.forms for part in pool.parts(members) if part not in pool)
        pool.look(fresh)
        usable = np.isfinite(self._gains())
        tried = [move for move in tried if usable[pool.ids(move.forms)].all()]
        ranking = Ranking(pool.table, self.structure, blocks=self.blocks, smooth=self.smooth)
        self.structure = after_moves(self.structure, tried, ranking, self._have_cores)

    def _master(self) -> bool:
        """Choose afresh among the pool's coalitions. True if that changes anything, or rules out a coalition."""
        table, gains, found = self.pool.table, self._gains(), None
        ranking = Ranking(table, self.structure, blocks=self.blocks)
        if not self.blocks:
            found = recombined(table.family, gains, self.structure, self.prices)
        elif self.firms <= MASTER_UP_TO:
            master, epsilon = LazyMaster(table, self.criteria, self._blockers), ranking(self.structure)[0]
            master.banned = ~np.isfinite(gains)
            try:
                with budget.part(0.5):
                    answers = (master.find(level + table.tolerance) for level in sorted({0, epsilon / 2, epsilon}))
                    found = next((answer for answer in answers if answer is not None), None)
            except budget.OutOfTime:
                self.was_hurried = True
        else:
            found = without_failing(table, cwa_structure(table, strike_out=False), np.isfinite(gains))
        if found is None or not ranking.beats(ranking(found), ranking(self.structure)):
            return False
        if self._have_cores(found):
            self.structure = np.sort(found)
        return True

    def _have_cores(self, ids: Ints) -> bool:
        """Under "internal", whether no part of these coalitions could do better by itself."""
        if self.criteria.stability != "internal":
            return True
        for c, members in zip(ids.tolist(), self.pool.named(ids)):
            if c not in self._has_core:
                self.pool.look(subsets(members))
                self._has_core[c] = has_core(
                    self.pool.oracle.bounds(family_with(self.firms, subsets(members))).known(), members, self.criteria
                )
        return all(self._has_core[c] for c in ids.tolist())


def has_core(known: Table, members: Members, criteria: Criteria) -> bool:
    structure = with_singles(known, known.family.index[members])
    return shortfall(known, structure, known.family.inside(members), criteria.solver) <= known.tolerance


def without_failing(table: Table, structure: Ints, usable: Bools) -> Ints:
    """The structure, in which the members of a coalition that may not form stand alone."""
    family = table.family
    alone = [firm for c in structure[~usable[structure]] for firm in family.coalitions[c]]
    return np.sort(np.append(structure[usable[structure]], family.singles[alone]))
