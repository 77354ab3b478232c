"""The strategy that lists the coalitions and solves the master over them, with the CWA beside it."""

from collections.abc import Generator
from dataclasses import replace
from typing import Any

import numpy as np

from dpsc.game.family import MAX_COALITIONS, Family
from dpsc.game.oracle import Oracle
from dpsc.game.table import LOWER, Table, TooDear
from dpsc.game.tables.given import label
from dpsc.structure.certificate import Certificate, certificate_of, tighten
from dpsc.structure.comparison import Comparison, beside_payments, compared
from dpsc.structure.criteria import Criteria
from dpsc.structure.forgone import forgone_by
from dpsc.structure.master import best_structure, outcome_for, whole_master
from dpsc.structure.outcome import Outcome, Structure, named_structure
from dpsc.structure.provisional import Doubt, best_known, choice_among
from dpsc.structure.ranking import ranked_structures
from dpsc.structure.strategy import Judgement, Strategy
from dpsc.support.arrays import Ints
from dpsc.support.errors import LimitError

MOST_ENTRIES = 20_000_000


class MasterStrategy(Strategy):
    @property
    def criteria(self) -> Criteria:
        options = self.oracle.options
        payments = options.sharing if options.side_payments else None
        floors = tuple(options.floors.get(firm, -np.inf) for firm in self.oracle.names.names if options.floors)
        return Criteria(options.stability, options.exact_solver, payments, options.method == "plain", floors)

    def work(self, *, reference: bool = True, forgone: bool = True, strike_out: bool = True) -> None:
        oracle, criteria = self.oracle, self.criteria
        with oracle.table() as table:
            structure, epsilon = self._broad_first(table) or best_structure(table, criteria)
            # With side payments, ties between plans may have been left until now.
            oracle.finish([table.family.coalitions[chosen] for chosen in structure])
            self.outcome = outcome_for(table, structure, criteria, judged=criteria.core)
            if reference and criteria.payments:
                self.reference = beside_cwa(oracle, self.outcome, strike_out)
            elif reference:
                self.reference = compared(table, self.outcome, epsilon, criteria.core, strike_out)
            if forgone:
                self.forgone = forgone_by(table, self.outcome, criteria)

    def _broad_first(self, table: Table) -> tuple[Ints, float] | None:
        """Under a budget, the master's answer if it needs no long solve. Otherwise a tight certificate comes first."""
        if self.seconds is None:
            return None
        table.allowance = 0
        try:
            return best_structure(table, self.criteria)
        except TooDear:
            tighten(table, self.criteria, table.dear_effort - 1)
            return None
        finally:
            table.allowance = np.inf

    def certificate(self, outcome: Outcome) -> Certificate:
        if self.oracle.unbounded():
            return Certificate(np.inf, np.inf if self.criteria.core else None)
        return certificate_of(self.oracle.sure_bounds(), outcome, self.criteria)

    def present(self) -> tuple[Structure, float]:
        known = self.oracle.bounds(self.oracle.family).known()
        chosen = choice_among(known, self.criteria).structure
        return named_structure(known, chosen), float(known.totals[LOWER, chosen].sum())

    def conclude(self, seconds: float) -> Outcome:
        if self.outcome:
            return self.outcome
        self.oracle.value_each_firm()
        outcome, self.doubts = best_known(self.oracle.bounds(self.oracle.family), self.criteria, seconds)
        if unbounded := self.oracle.unbounded():
            listed = unbounded[:MAX_COALITIONS]  # naming a million would take far longer than the stop may
            self.doubts += [Doubt(self.oracle.named(members), "is not valued yet", np.inf) for members in listed]
            return replace(outcome, stable=None, epsilon=None, blocking=None)
        return outcome

    def judge(self, structure: Structure, family: Family | None = None) -> Judgement | str:
        oracle = self.oracle
        alone, groups = oracle.alone(), [oracle.names.places(coalition) for coalition in structure]
        if obstacle := self.obstacle(structure):
            return obstacle
        with oracle.table(family) as table:
            chosen = np.array([table.family.index[members] for members in groups])
            outcome = outcome_for(table, chosen, self.criteria, judged=True)
            signed = table.solvent(LOWER) if oracle.options.side_payments else table.rational(LOWER)
        return Judgement(self.checked(outcome), alone, rational=bool(signed[chosen].all()))

    def ranked(self) -> Generator[Outcome, None, None]:
        oracle, criteria = self.oracle, self.criteria
        with oracle.table() as table:
            for structure in ranked_structures(table, criteria):
                oracle.finish([table.family.coalitions[chosen] for chosen in structure])
                yield self.checked(outcome_for(table, structure, criteria, judged=criteria.core))

    def model(self, epsilon: float) -> Any:
        criteria, count = self.criteria, len(self.oracle.family)
        if criteria.stability == ("internal" if criteria.payments else "core") and count**2 > MOST_ENTRIES:
            raise LimitError(
                f"Written out, the rows of {count:,} coalitions may have {count**2:,} entries; the "
                f"limit is {MOST_ENTRIES:,}. Give a max_size, or use dpsc.master, which adds rows as it needs them."
            )
        import pyomo.environ  # noqa: F401  the model's own `write` needs it

        with self.oracle.table() as table:
            return whole_master(table, criteria, [label(table.named(c)) for c in table.family.coalitions], epsilon)


def beside_cwa(oracle: Oracle, best: Outcome, strike_out: bool) -> Comparison:
    """An outcome with side payments, beside what the CWA finds without them."""
    with oracle.for_cwa().table() as fixed:
        return beside_payments(fixed, best, oracle.options.stability == "core", strike_out)
