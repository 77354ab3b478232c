"""The recommended structure together with the game that it came from."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import pandas as pd

from dpsc.api.strategies import Proof, strategy_of
from dpsc.coalition.plans import Plan
from dpsc.coalition.sorted_network import Members
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.oracle import Oracle
from dpsc.game.planned import PlannedTable
from dpsc.game.table import LOWER, Table
from dpsc.structure.outcome import Outcome
from dpsc.structure.strategy import Strategy
from dpsc.support import budget
from dpsc.support.progress import progress_bar


@dataclass(frozen=True, eq=False)
class Deal:
    """All that a result's tables and explanations are worked out from."""

    oracle: Oracle  # with the run's options; frozen if the run was stopped
    outcome: Outcome
    proof: Proof = None
    evicted_firms: tuple[str, ...] = ()  # see `Record`

    @cached_property
    def strategy(self) -> Strategy:
        return strategy_of(self.oracle, self.proof)

    @property
    def plans(self) -> tuple[Plan, ...]:
        if not isinstance(oracle := self.oracle, NetworkOracle):
            return ()
        return tuple(oracle.plan(oracle.names.places(group)) for group in self.outcome.structure)

    @cached_property
    def frozen(self) -> "Deal":
        """The same deal, answering from the plans found so far."""
        return replace(self, oracle=self.oracle.stopped())

    @cached_property
    def alone(self) -> pd.Series:
        """What each firm has alone, by the plans from which the outcome was worked out."""
        return self.oracle.alone()

    @contextmanager
    def table(self) -> Iterator[Table]:
        """The table of all the coalitions. It is dear to make, so it is kept for the next question."""
        oracle, table = self.oracle, self._kept_table()
        vars(self).pop("_kept", None)  # if Ctrl-C leaves it half updated, it is not used again
        if table is None:
            with oracle.table(self.strategy.family if oracle.is_stopped else None) as table, self._keeping(table):
                yield table
            return
        with (
            progress_bar(oracle.options.progress and None, len(table.family), "coalitions") as bar,
            self._keeping(table),
        ):
            if isinstance(table, PlannedTable):
                table.bar = bar
            yield table

    def payoffs(self, members: Members) -> pd.Series:
        """What a rule without side payments gives each member of a coalition that can form."""
        kept = self._kept_table()
        if kept is None or members not in kept.family.index:
            return self.strategy.payoffs(members)
        with self.table() as table:
            table.settle([at := table.family.index[members]])
            return table.series(table.payoffs[LOWER, at], members)

    def _plans_known(self) -> list[Any]:
        """A frozen table holds for these alone. Any other takes in further plans as it needs them."""
        oracle = self.oracle
        return list(oracle.planner.known.values()) if isinstance(oracle, NetworkOracle) and oracle.frozen else []

    def _kept_table(self) -> Table | None:
        table, plans = vars(self).get("_kept", (None, None))
        return table if plans == self._plans_known() else None

    @contextmanager
    def _keeping(self, table: Table) -> Iterator[None]:
        try:
            yield
        except budget.OutOfTime:  # this comes only between updates
            vars(self)["_kept"] = table, self._plans_known()
            raise
        vars(self)["_kept"] = table, self._plans_known()

    def __getstate__(self) -> dict[str, Any]:
        """What is kept can be made again, so it is not pickled."""
        return {field.name: getattr(self, field.name) for field in fields(self)}
