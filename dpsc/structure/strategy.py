"""A strategy is a way from a game to an outcome. Every strategy is watched, stopped and checked by the code here."""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from dpsc.allocation.clearing import cleared
from dpsc.allocation.payments import split_alone
from dpsc.game.family import Family, Members
from dpsc.game.oracle import Oracle
from dpsc.game.table import LOWER
from dpsc.structure.certificate import Certificate
from dpsc.structure.comparison import Comparison
from dpsc.structure.forgone import Forgone
from dpsc.structure.outcome import Outcome, Structure, unjudged
from dpsc.structure.provisional import Doubt
from dpsc.structure.settlement import judged_with_payments, payment_tolerance
from dpsc.structure.watching import Halt, Watcher
from dpsc.support import budget, numba_cache
from dpsc.support.arrays import Floats
from dpsc.support.errors import internal_error

T = TypeVar("T")

ACCOUNTS_ROUNDING = 1e-7  # of the figures that are added up: more than the rounding of the LPs for the payments


@dataclass(frozen=True, eq=False)
class Judgement:
    """How a structure that was chosen before fares in a game."""

    outcome: Outcome
    alone: pd.Series
    rational: bool  # whether no firm would rather be alone
    complete: bool = True  # whether the work was carried to its end, and left no doubt


class Strategy(ABC):
    """One run: it holds what has been found so far. Making it refuses the options that it cannot honour.

    A subclass gives `work`, `present`, `conclude`, `certificate`, `judge`, `ranked` and `model`. The other methods
    have defaults that suit a strategy which lists its coalitions.
    """

    listable = True  # whether the coalitions are few enough to list, where an explanation needs them
    splits_quickly = True  # whether `payoffs` is quick enough to be called for each group in an explanation

    def __init__(self, oracle: Oracle, proof: Any = None) -> None:
        self.oracle = oracle
        self.proof = proof  # plain data that a result keeps beside its outcome, such as the tariff's prices
        self.outcome: Outcome | None = None
        self.reference: Comparison | None = None
        self.forgone: Forgone | None = None
        self.doubts: list[Doubt] = []
        self.stopped: str | None = None  # "budget", "interrupt" or "callback"
        self.interrupted = False  # whether Ctrl-C came, even if only once the work had ended

    @abstractmethod
    def work(self, *, reference: bool = True, forgone: bool = True, strike_out: bool = True) -> None:
        """Set `outcome`, and then `reference` and `forgone` if they are wanted. It may be stopped at any moment."""

    @abstractmethod
    def present(self) -> tuple[Structure, float]:
        """The best structure so far and its total, once each firm is final alone. It must not change the work."""

    @abstractmethod
    def conclude(self, seconds: float) -> Outcome:
        """Give the outcome that the work of these seconds supports, however it ended, and set `doubts`."""

    @abstractmethod
    def certificate(self, outcome: Outcome) -> Certificate:
        """For an outcome that is not proven. It solves nothing."""

    @abstractmethod
    def judge(self, structure: Structure, family: Family | None = None) -> Judgement | str:
        """Hold the firms to this structure. If it cannot form, give a sentence that says why.

        With a `family`, no other groups are asked whether they would leave.
        """

    @abstractmethod
    def ranked(self) -> Generator[Outcome, None, None]:
        """Every structure that meets the stability asked for, the best first."""

    @abstractmethod
    def model(self, epsilon: float) -> Any:
        """The master as a Pyomo model, with every row written out."""

    @property
    def family(self) -> Family:
        """The coalitions that an explanation goes through."""
        return self.oracle.family

    @property
    def coalitions(self) -> list[Members]:
        """Those that a run may plan."""
        return self.family.coalitions

    @property
    def is_unfinished(self) -> bool:
        """Whether the outcome rests on the plans in hand, so that its result must solve nothing more."""
        return bool(self.stopped)

    @property
    def seconds(self) -> float | None:
        """The part of the budget that `work` may take."""
        return self.oracle.options.budget

    def check_size(self) -> None:
        """Refuse too many coalitions now, rather than at the first use."""
        len(self.coalitions)

    def run(self) -> Outcome:
        """Work until the end, the budget, Ctrl-C or the callback's request. There is an outcome in every case."""
        watcher, failure = Watcher(self.oracle, self._present), None
        try:
            with budget.limited(self.seconds, watcher):
                self.work(reference=self.oracle.has_reference)
        except budget.OutOfTime:
            self.stopped = "budget"
        except Halt as halt:
            self.stopped, failure = "callback", halt.__cause__
        except KeyboardInterrupt:
            self.stopped, self.interrupted = "interrupt", True
            numba_cache.end_at_exit()
        if failure:
            raise failure

        def end() -> Outcome:
            self.outcome = self.checked(self.conclude(time.monotonic() - watcher.began))
            if watcher.callback and not (self.stopped or self.interrupted):
                watcher.callback(watcher.answer())
            return self.outcome

        return self.despite_interrupt(end)

    def finish(self, *, reference: bool = False, strike_out: bool = True) -> Outcome:
        """Work to the end, for a caller that has no use for a stopped answer."""
        with budget.limited(None, Watcher(self.oracle, self._present)):
            self.work(reference=reference, forgone=False, strike_out=strike_out)
        assert self.outcome is not None
        return self.checked(self.outcome)

    def despite_interrupt(self, work: Callable[[], T]) -> T:
        """Do work without which there is no answer. A first Ctrl-C only starts it again, and a second ends it."""
        try:
            return work()
        except KeyboardInterrupt:
            if self.interrupted:
                raise
            self.interrupted = True
            numba_cache.end_at_exit()
            return work()

    def checked(self, outcome: Outcome) -> Outcome:
        """The outcome, once its total and each coalition's payoffs are found to agree with the exact accounts."""
        exact = [self.oracle.exact_total(self.oracle.names.places(group)) for group in outcome.structure]
        total, size = map(sum, zip(*exact))
        paid = outcome.payoffs.to_dict()
        slack = outcome.tolerance + ACCOUNTS_ROUNDING * (size + sum(map(abs, paid.values())))
        figures = [("the structure's total", outcome.total_profit, total)] + [
            (f"the sum of the payoffs of {' + '.join(group)}", sum(paid[firm] for firm in group), profit)
            for group, (profit, _) in zip(outcome.structure, exact)
        ]
        for name, claimed, true in figures:
            if not abs(claimed - true) <= slack:  # written so, NaN fails too
                raise internal_error(f"{name} is {claimed:,.10g}, but the exact accounts give {true:,.10g}")
        return outcome

    def cannot_form(self, members: Members) -> str:
        return f"{' + '.join(self.oracle.named(members))} cannot form: {self.oracle.why_unable(members)}."

    def obstacle(self, structure: Structure) -> str | None:
        """Why the structure cannot form, if it cannot."""
        groups = map(self.oracle.names.places, structure)
        return next((self.cannot_form(members) for members in groups if self.oracle.value(members) is None), None)

    def judge_payoffs(self, structure: Structure, paid: Floats, family: Family | None = None) -> Judgement:
        """With side payments: `judge` for a structure that can form, with these payoffs in place of the rule's."""
        oracle = self.oracle
        with oracle.table(family) as table:
            chosen = np.array([table.family.index[oracle.names.places(group)] for group in structure])
            table.settle(chosen)
            outcome = unjudged(table, chosen, paid, payment_tolerance(table, chosen))
            outcome = judged_with_payments(table, outcome, paid)
            joins = np.isin(np.arange(len(paid)), table.family.members[chosen[table.family.sizes[chosen] > 1]])
            rational = bool((paid >= table.alone + joins * table.thresholds - outcome.tolerance).all())
        return Judgement(outcome, oracle.alone(), rational)

    def _present(self) -> tuple[Structure, float]:
        return (self.outcome.structure, self.outcome.total_profit) if self.outcome else self.present()

    def payoffs(self, members: Members) -> pd.Series | None:
        """What the rule gives each member if the coalition forms, or None if it cannot."""
        oracle, options = self.oracle, self.oracle.options
        if oracle.value(members) is None:
            return None
        with replace(oracle, options=options.kept()).table(oracle.around(members)) as table:
            at = table.family.index[members]
            if options.side_payments:
                return table.series(split_alone(table, at, options.sharing or "", options.exact_solver), members)
            table.settle([at])
            return table.series(table.payoffs[LOWER, at], members)

    def tables(self, outcome: Outcome, due: pd.Series) -> dict[str, pd.DataFrame]:
        """The result's `payments`, by which each firm gets what it is `due`, and any tables of the strategy's own."""
        return {"payments": cleared(outcome.structure, due.to_dict(), outcome.tolerance)}

    def worth_saving(self, outcome: Outcome) -> set[Members] | None:
        """The coalitions whose plans a saved result keeps, or None for all."""
        return None

    def caveats(self) -> tuple[str, ...]:
        return ()

    def promise(self, members: Members) -> str | None:
        """A clause on what `proof` shows of a group that has no value yet."""
        return None
