"""The search as a strategy: it improves a structure, examines it, and then says what it knows."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from dpsc.game.family import Family, Members, family_of, family_with, size_within, subsets
from dpsc.game.oracle import Oracle
from dpsc.game.table import LOWER, Table, TooDear
from dpsc.structure.certificate import Certificate
from dpsc.structure.comparison import on_pool
from dpsc.structure.lazy_master import admissible
from dpsc.structure.master import best_structure, outcome_for
from dpsc.structure.master_strategy import MasterStrategy
from dpsc.structure.outcome import Outcome, Structure, named_structure, unjudged
from dpsc.structure.provisional import choice_among, outcome_in_time
from dpsc.structure.search import claims
from dpsc.structure.search.pool import FINISHED, Pool, looked_at
from dpsc.structure.search.rounds import Search, has_core, highest_ids, without_failing
from dpsc.structure.settlement import payment_tolerance
from dpsc.structure.strategy import Judgement
from dpsc.support import budget
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import LimitError
from dpsc.support.progress import progress_bar

FEW = 2_047  # so many coalitions go to the master first, and the smallest so many open the pool
MOST_WITH_SUBSETS = 12  # firms in a coalition, where every part of it must be looked at
# For each stage: the effort for the structure's plans, the most rounds, and its share of the time that is left.
STAGES = ((2, 150, 0.55), (3, 12, 0.3), (FINISHED, 3, 0.2))
MOST_TO_IMPROVE, MOST_TO_EXAMINE = 50_000, 30_000  # new coalitions; each plan is kept in memory
QUIET_HUNTS = 8  # so many in a row must find no group that is more tempted
ROWS_FOR_A_FIRM, PAYMENT_PASSES = 15, 4
SECONDS_FOR_EACH_FIRM, SHARE_FOR_THE_RESULT = 0.08, 0.15  # of a budget, kept back to put the answer together
MOST_SAVED = 2_000  # plans


class SearchStrategy(MasterStrategy):
    """Where every coalition is asked for, as by `ranked` and `model`, it is the master."""

    splits_quickly = False

    def __init__(self, oracle: Oracle) -> None:
        super().__init__(oracle)
        self.search: Search | None = None
        self.given: list[Members] = []  # a structure that is only to be examined
        self.given_payoffs: Floats | None = None
        self.split: Outcome | None = None  # with side payments, the last that the rule gave

    @property
    def family(self) -> Family:
        if self.oracle.is_stopped or not self._is_few or self.doubts:
            return looked_at(self.oracle)
        return self.oracle.family

    @property
    def seconds(self) -> float | None:
        seconds, firms = self.oracle.options.budget, len(self.oracle.firms)
        return seconds and seconds - min(SECONDS_FOR_EACH_FIRM * firms, SHARE_FOR_THE_RESULT * seconds)

    @property
    def is_unfinished(self) -> bool:
        return bool(self.stopped or self.doubts)

    @cached_property
    def listed(self) -> Family:
        """Every allowed group up to some size."""
        return family_of(len(self.oracle.firms), replace(self.oracle.scope, max_size=claims.listed_size(self.oracle)))

    @property
    def _opening_size(self) -> int:
        return size_within(len(self.oracle.firms), self.oracle.scope.max_size, FEW)

    @property
    def _is_few(self) -> bool:
        return self._opening_size == self.oracle.scope.max_size and len(self.oracle.firms) <= FEW

    def check_size(self) -> None:
        options = self.oracle.options
        needs = self.oracle.needs_subsets or options.stability == "internal"
        if needs and self.oracle.scope.max_size > MOST_WITH_SUBSETS:
            what = f'sharing "{options.sharing}"' if self.oracle.needs_subsets else 'stability "internal"'
            raise LimitError(
                f"With {what}, the search must look at every part of a coalition, so it takes coalitions of at most "
                f"{MOST_WITH_SUBSETS} firms. Give a max_size (--max-size), best 6 or less."
            )

    def work(self, *, reference: bool = True, forgone: bool = True, strike_out: bool = True) -> None:
        self.check_size()
        if self._is_few and not self.given and self._is_quick_to_prove():
            super().work(reference=reference, forgone=forgone, strike_out=strike_out)
            return
        with progress_bar(self.oracle.options.progress, MOST_TO_IMPROVE + MOST_TO_EXAMINE, "coalitions") as bar:
            search = self._opened(lambda count: bar.update(count - bar.n))
            most = len(search.pool) + MOST_TO_IMPROVE
            for effort, rounds, share in () if self.given else STAGES:
                with self._part(share):
                    if effort == STAGES[0][0] or search.polish(effort):
                        search.improve(effort, rounds, most)
            with self._part(0.85):
                self._examine(search)
            self.stopped = "budget" if search.was_hurried else self.stopped
            self.outcome = self._concluded()
            if reference and not self.given:
                fixed = (
                    self.oracle.for_cwa().bounds(search.pool.table.family).known() if self.criteria.payments else None
                )
                self.reference = on_pool(fixed or search.pool.table, self.outcome, self.criteria, strike_out)

    def _is_quick_to_prove(self) -> bool:
        """Whether the master finds its answer without a long solve."""
        with suppress(TooDear), self._part(0.5), self.oracle.table() as table:
            table.allowance = 0
            best_structure(table, self.criteria)
            return True
        return False

    @contextmanager
    def _part(self, share: float) -> Iterator[None]:
        """A step that may take this share of the time that is left. If it needs more, the run goes on without it."""
        try:
            with budget.part(share):
                yield
        except budget.OutOfTime:
            self.stopped = "budget"

    def _opened(self, tick: Callable[[int], object]) -> Search:
        pool = Pool(self.oracle)
        search = self.search = Search(pool, self.criteria, self.listed, tick)
        if self.given:
            pool.look(self.given)
            search.structure = pool.ids(self.given)
        with self._part(0.2):
            pool.look(members for members in self.listed.coalitions if len(members) <= self._opening_size)
        return search

    def _examine(self, search: Search) -> None:
        """Keep the structure, settle its payments, and seek the group that it tempts most."""
        pool, criteria, rows = search.pool, self.criteria, set[Members]()
        most = len(pool) + MOST_TO_EXAMINE
        pays = criteria.payments and self.given_payoffs is None
        if pays and not criteria.core and (criteria.payments == "nucleolus" or criteria.stability == "internal"):
            pool.look(
                part for members in search.chosen if len(members) <= MOST_WITH_SUBSETS for part in subsets(members)
            )
        paid = pool.table.alone + search.prices if criteria.payments else pool.table.paid(LOWER, search.structure)
        paid = paid if self.given_payoffs is None else self.given_payoffs
        for left in reversed(range(PAYMENT_PASSES if pays else 1)):
            if pays:
                with self._part(0.6):
                    table = self._claimants(pool.table, search.structure, paid, rows)
                    self.split = outcome_for(table, _ids(table, search.chosen), criteria, judged=criteria.core)
                    paid = claims.paid_in(table, self.split)
            if not self._judges:
                return
            with self._part(0.4 if left else 1):
                search.check(paid, STAGES[0][0])
                quiet = 0
                while quiet < QUIET_HUNTS and len(pool) < most and not search.has_seen_all:
                    before = search.epsilon(paid)
                    search.hunt(paid)
                    quiet = quiet + 1 if search.epsilon(paid) <= before else 0
                search.check(paid, STAGES[1][0])
            if not self.split or search.epsilon(paid) <= (self.split.epsilon or 0) + self.split.tolerance:
                return

    @property
    def _judges(self) -> bool:
        return self.criteria.core or bool(self.given)

    def _claimants(self, known: Table, structure: Ints, paid: Floats, rows: set[Members]) -> Table:
        """The table on which the payments rest. `rows` takes in the groups with the best claims at these payoffs."""
        family = known.family
        if self.criteria.core:
            ids = highest_ids(known.pooled_excess(LOWER, paid), max(ROWS_FOR_A_FIRM * family.firms, FEW))
        else:
            ids = np.flatnonzero(np.any([family.inside(family.coalitions[c]) for c in structure], axis=0))
        rows.update(family.coalitions[c] for c in (*ids, *structure))
        return self.oracle.bounds(family_with(family.firms, rows)).known()

    def present(self) -> tuple[Structure, float]:
        if self.search is None:
            if self._is_few:
                return super().present()
            return tuple((firm,) for firm in self.oracle.firms), float(self.oracle.alone().sum())
        table, structure = self.search.pool.table, self.search.structure
        return named_structure(table, structure), float(table.totals[LOWER, structure].sum())

    def conclude(self, seconds: float) -> Outcome:
        if self.outcome:
            return self.outcome if self.doubts else replace(self.outcome, checked_size=self.oracle.scope.max_size)
        self.oracle.value_each_firm()
        return self._concluded()

    def _concluded(self) -> Outcome:
        """It reads every plan afresh, since a stop may have come while the pool was taking them in."""
        oracle, criteria = self.oracle, self.criteria
        bounds = oracle.sure_bounds(looked_at(oracle))
        known = bounds.known()
        outcome, paid_by_rule = self._paid(known, self._standing(known))
        outcome = replace(outcome, stable=None, epsilon=None, blocking=None)
        self.doubts = claims.doubts_of(oracle, bounds, outcome, paid_by_rule=paid_by_rule)
        if self._judges:
            return claims.with_stability(oracle, bounds, self.listed, outcome, criteria)
        return replace(outcome, checked_size=claims.size_looked_at(oracle, bounds.family, self.listed))

    def _standing(self, known: Table) -> Ints:
        """The structure, without any coalition that fails its members under the latest plans."""
        if self.given:
            return _ids(known, self.given)
        if self.search is None:
            return choice_among(known, self.criteria).structure
        structure, usable = _ids(known, self.search.chosen), admissible(known, self.criteria)
        for c in structure if self.criteria.stability == "internal" else ():
            usable[c] &= has_core(known, known.family.coalitions[c], self.criteria)
        return without_failing(known, structure, usable)

    def _paid(self, known: Table, structure: Ints) -> tuple[Outcome, bool]:
        """The structure with its payoffs, and whether they are the rule's."""
        if not self.criteria.payments:
            return unjudged(known, structure, known.paid(LOWER, structure), known.tolerance), True
        paid = claims.paid_in(known, self.split) if self.split else self.given_payoffs
        tolerance = payment_tolerance(known, structure)
        if paid is not None and (
            self.given_payoffs is not None
            or abs(known.pooled_excess(LOWER, paid - known.thresholds)[structure]).max() <= tolerance
        ):
            return unjudged(known, structure, paid, tolerance), True
        table = self._claimants(known, structure, known.alone + (self.search.prices if self.search else 0), set())
        return outcome_in_time(table, _ids(table, [known.family.coalitions[c] for c in structure]), self.criteria)

    def certificate(self, outcome: Outcome) -> Certificate:
        oracle = self.oracle
        gain = claims.most_gain(oracle, outcome)
        if claims.listed_size(oracle) == oracle.scope.max_size:
            gain = min(gain, super().certificate(outcome).gain)
        excess = claims.most_excess(oracle, self.listed, outcome, self.criteria) if self.criteria.core else None
        return Certificate(gain, excess)

    def judge(self, structure: Structure, family: Family | None = None) -> Judgement | str:
        if family or self._is_few:
            return super().judge(structure, family)
        return self.obstacle(structure) or self._examined(structure)

    def judge_payoffs(self, structure: Structure, paid: Floats, family: Family | None = None) -> Judgement:
        if family or self._is_few:
            return super().judge_payoffs(structure, paid, family)
        self.given_payoffs = paid
        return self._examined(structure)

    def _examined(self, structure: Structure) -> Judgement:
        oracle, self.given = self.oracle, list(map(self.oracle.names.places, structure))
        alone = oracle.alone()
        oracle.finish(
            [part for members in self.given for part in (subsets(members) if oracle.needs_subsets else [members])]
        )
        with suppress(budget.OutOfTime), budget.limited(self.seconds):
            self.work()
        outcome = self.outcome or self._concluded()
        partners = alone.index.isin([firm for group in structure if group[1:] for firm in group])
        least = alone + partners * oracle.options.min_gain * alone.abs() - outcome.tolerance
        return Judgement(outcome, alone, bool((outcome.payoffs >= least).all()), complete=False)

    def promise(self, members: Members) -> str | None:
        return "the search did not look at it. The game's `payoffs` solves any group"

    def worth_saving(self, outcome: Outcome) -> set[Members] | None:
        """The structure's plans, and those of the groups that come nearest to leaving it."""
        if len(family := self.family) <= MOST_SAVED:
            return None
        oracle, known = self.oracle, self.oracle.bounds(family).known()
        tempted = claims.temptations(known, LOWER, claims.paid_in(known, outcome), self.criteria)
        own = [*family.singles, *claims.structure_in(oracle, family, outcome)]
        kept = set[Members]()
        for at, c in enumerate([*own, *highest_ids(tempted, MOST_SAVED)]):
            if at <= len(own) or len(kept) < MOST_SAVED:
                kept.update(subsets(family.coalitions[c]) if oracle.needs_subsets else [family.coalitions[c]])
        return kept


def _ids(table: Table, coalitions: list[Members]) -> Ints:
    return np.array([table.family.index[members] for members in coalitions], dtype=np.intp)
