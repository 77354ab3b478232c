"""The public `Game`: what every coalition would pay its members."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dpsc.coalition.assign import Method
from dpsc.coalition.bounds import LOW
from dpsc.coalition.plans import Plan, plan_of
from dpsc.coalition.problem import ASSIGNMENTS, Members, by_name, market_of, problem_of
from dpsc.game.cache import Cache
from dpsc.game.family import Family, Scope, family_of, family_with, scope_of, subsets
from dpsc.game.given import Given, label, read_given, totals_of
from dpsc.game.payments import split_alone
from dpsc.game.planner import Planner
from dpsc.game.rules import RULES, SHARINGS, SIDE_PAYMENTS, shapley_shares
from dpsc.game.table import PlannedTable, Table, given_table, require_coalitions
from dpsc.game.workers import Workers
from dpsc.network.network import Network, data_of, require_network
from dpsc.solvers.catalogue import require
from dpsc.solvers.settings import Solver, as_solver
from dpsc.spreadsheets.names import Names
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import InputError, choose
from dpsc.support.layout import as_html
from dpsc.support.output import PathLike, as_path
from dpsc.support.progress import progress_bar
from dpsc.support.words import counted, listed

VALUE_SHARINGS = (*SIDE_PAYMENTS, "shapley")


class Game:
    """The payoffs of a network's coalitions under one sharing rule. Each plan is solved when first needed.

    >>> import dpsc
    >>> game = Game(dpsc.example("tiny"), sharing="egalitarian")
    >>> game.payoffs(["A", "B"]).round().to_dict()
    {'A': 45800.0, 'B': 45800.0}
    """

    firms: tuple[str, ...]
    """In input order."""
    sharing: str | None
    """None if the payoffs were given."""
    network: Network | None = None
    kind: str = "profit"
    """In a game of "cost", a payoff is a cost with its sign reversed."""
    solver: Solver = Solver()
    _planner: Planner | None = None
    _given: Given | None = None
    _progress: bool | None = None

    def __init__(
        self,
        network: Network,
        *,
        sharing: str = "proportional",
        assignment: str = "profit",
        solver: str | Solver = "highs",
        workers: int | None = None,
        executor: Any = None,
        cache: PathLike | None = None,
        progress: bool | None = None,
    ) -> None:
        self.network, self.sharing = require_network(network), choose("sharing", sharing, SHARINGS)
        self.firms, self.solver, self._progress = data_of(network).firms, as_solver(solver), progress
        method = Method(choose("assignment", assignment, ASSIGNMENTS), self.solver)
        require(self.solver.name)
        pool, store = Workers(workers, executor), None if cache is None else Cache(as_path(cache))
        self._planner = Planner(market_of(data_of(network)), method, pool, store)

    @classmethod
    def from_payoffs(
        cls, payoffs: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None
    ) -> "Game":
        """A game from each member's payoff in each coalition. A coalition that is not listed cannot form.

        `payoffs` is a dict of dicts, or a DataFrame or CSV file with the columns coalition, firm and payoff.
        With `kind="cost"`, or a column cost, the figures are what each member pays.
        """
        given = read_given(payoffs, kind, decimal, encoding)
        if not given.by_member:
            raise InputError(
                'The table has one figure for each coalition. Give each member\'s, as in {("A", "B"): '
                '{"A": 3, "B": 2}}, or use Game.from_values.'
            )
        return cls._of(given, None)

    @classmethod
    def from_values(
        cls,
        values: Any,
        *,
        kind: str | None = None,
        sharing: str = "epm",
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> "Game":
        """A game with side payments, from each coalition's total. One that is not listed cannot form.

        `values` is a dict, or a DataFrame or CSV file with the columns coalition and profit (or cost).
        `kind` is "cost" or "profit"; unless it or the column says so, the values are profits.
        """
        given = totals_of(read_given(values, kind, decimal, encoding))
        return cls._of(given, choose("sharing", sharing, VALUE_SHARINGS))

    @classmethod
    def _of(cls, given: Given, sharing: str | None) -> "Game":
        game = cls.__new__(cls)
        game.firms, game.sharing, game.kind, game._given = given.firms, sharing, given.kind, given
        return game

    def with_sharing(self, sharing: str) -> "Game":
        """The same game under another rule. The two share every plan that either solves."""
        game = copy(self)
        game.sharing = choose("sharing", sharing, VALUE_SHARINGS if self._given else SHARINGS)
        game._given = self._given and totals_of(self._given)
        return game

    @property
    def assignment(self) -> str | None:
        return self._planner.method.assignment if self._planner else None

    @property
    def side_payments(self) -> bool:
        return self.sharing in SIDE_PAYMENTS

    @property
    def alone(self) -> pd.Series:
        """Each firm's profit on its own."""
        with self._table(family_with(len(self.firms), [])) as table:
            return series(table, table.alone, name="alone")

    def payoffs(self, firms: Iterable[str]) -> pd.Series | None:
        """What each member gets in this coalition, or None if it cannot form."""
        members = self._names.places(firms)
        if self.value(self._names.names[firm] for firm in members) is None:
            return None
        with self._table(self._around(members)) as table:
            at = table.family.index[members]
            if self.sharing in SIDE_PAYMENTS:
                return series(table, split_alone(table, at, self.sharing, self._exact_solver), members)
            table.settle([at])
            return series(table, table.payoffs[LOW, at], members)

    def value(self, firms: Iterable[str]) -> float | None:
        """The coalition's whole profit, or None if it cannot form."""
        members = self._names.places(firms)
        if self._given:
            return float(np.sum(self._given.figures[members])) if members in self._given.figures else None
        plan = self._plan(members)
        return plan.profit if plan.feasible else None

    def plan(self, firms: Iterable[str]) -> Plan:
        """As `dpsc.plan`, but solved at most once."""
        return self._plan(self._names.places(firms))

    def to_frame(self, *, max_size: int | None = None) -> pd.DataFrame:
        """Every coalition that can form, solved: a table for `from_payoffs` or `from_values`."""
        with self._table(self._family(self._scope(max_size, None)), exhaustive=True) as table:
            coalitions, totals = table.family.coalitions, table.totals[LOW]
        ids = sorted(np.flatnonzero(np.isfinite(totals)), key=lambda c: table.place(coalitions[c]))
        labels, sign = [label(table.named(coalitions[c])) for c in ids], -1 if self.kind == "cost" else 1
        if self.side_payments or (self._given and not self._given.by_member):
            return pd.DataFrame({"coalition": labels, self.kind: sign * totals[ids] + 0.0})
        rows = [
            (name, firm, sign * payoff + 0.0)
            for name, c in zip(labels, ids)
            for firm, payoff in table.by_name(table.payoffs[LOW, c], coalitions[c]).items()
        ]
        return pd.DataFrame(rows, columns=["coalition", "firm", "cost" if sign < 0 else "payoff"])

    def __repr__(self) -> str:
        return f"<Game: {self._facts()}>"

    def _repr_html_(self) -> str:
        return as_html([[f"Game: {self._facts()}.", f"Firms: {listed(self.firms)}."]])

    def _facts(self) -> str:
        facts = [
            counted(len(self.firms), "firm"),
            f"{self.sharing} sharing" if self.sharing else "given payoffs",
        ]
        if self._planner:
            solved = sum(finding.solution is not None for finding in self._planner.known.values())
            facts += [f"{self.assignment} assignment", f"{counted(solved, 'plan')} solved"]
        if self._given:
            facts.append(f"the {self.kind}s of {counted(len(self._given.figures), 'coalition')}")
        return ", ".join(facts)

    # The rest serves the package's other layers.

    @cached_property
    def _names(self) -> Names:
        return Names("firm", sorted(self.firms))

    @property
    def _exact_solver(self) -> Solver:
        """For the master and the payments, which no gap, limit or option may cut short."""
        return Solver(self.solver.name, time_limit=None)

    def _with(
        self,
        assignment: str | None,
        solver: str | Solver | None,
        workers: int | None,
        executor: Any,
        cache: PathLike | None,
        progress: bool | None,
    ) -> "Game":
        """The game with those options that are not None. It keeps its plans if they still hold."""
        game = copy(self)
        game.solver = self.solver if solver is None else as_solver(solver)
        game._progress = self._progress if progress is None else progress
        assignment = None if assignment is None else choose("assignment", assignment, ASSIGNMENTS)
        pool = Workers(workers, executor)
        require(game.solver.name)
        if old := self._planner:
            method = replace(old.method, assignment=assignment or old.method.assignment, solver=game.solver)
            pool = old.workers if workers is None and executor is None else pool
            store = old.cache if cache is None else Cache(as_path(cache))
            game._planner = Planner(old.market, method, pool, store, old.known if method == old.method else {})
        return game

    def _scope(self, max_size: int | None, forbid: Iterable[Iterable[str]] | None) -> Scope:
        return scope_of(self._names, max_size, forbid)

    def _family(self, scope: Scope) -> Family:
        if self._given:
            return family_with(len(self.firms), filter(scope.admits, self._given.figures))
        return family_of(len(self.firms), scope)

    def _around(self, members: Members) -> Family:
        """The coalitions on which one coalition's payoffs rest."""
        if self._given:
            return family_with(len(self.firms), filter(set(members).issuperset, self._given.figures))
        rule = RULES.get(self.sharing or "")
        return family_with(len(self.firms), [members] if rule and not rule.needs_subsets else subsets(members))

    def _plan(self, members: Members) -> Plan:
        if self._planner is None or self.network is None:
            raise InputError("A game from a table has no plans. Make the game from a network.")
        problem = problem_of(self._planner.market, members)
        return plan_of(data_of(self.network), problem, self._planner.solved(members))

    @contextmanager
    def _table(self, family: Family, *, exhaustive: bool = False) -> Iterator[Table]:
        rank = by_name(self.firms)
        if self._planner is None:
            yield self._given_table(rank, family)
            return
        # A few coalitions get a bar only if they turn out to be slow.
        wanted = self._progress if len(family) > len(self.firms) + 1 or not self._progress else None
        with progress_bar(wanted, len(family), "coalitions") as bar:
            yield PlannedTable(self._planner, rank, family, RULES.get(self.sharing or ""), bar, exhaustive)
            bar.update(len(family) - bar.n)  # the rest were settled by a bound

    def _given_table(self, rank: Ints, family: Family) -> Table:
        assert self._given is not None
        table = given_table(self._names.names, rank, family, self._given.figures)
        if self.sharing == "shapley":
            parts = (m[:seat] + m[seat + 1 :] for m in family.coalitions for seat in range(len(m)) if m[1:])
            require_coalitions(table, parts, "Shapley value")
            table.payoffs = shapley_shares(table.totals, family)
        return table


def require_game(game: object) -> Game:
    """The game itself, or a network's game under the default rule."""
    if isinstance(game, Game | Network):
        return game if isinstance(game, Game) else Game(game)
    raise InputError(
        f"A network or a game is needed, not a {type(game).__name__}. Make one with dpsc.read, dpsc.example, "
        "dpsc.Game.from_values or dpsc.Game.from_payoffs."
    )


def series(table: Table, figures: Floats, members: Members | None = None, name: str = "payoff") -> pd.Series:
    return pd.Series(table.by_name(figures + 0.0, members), name=name).rename_axis("firm")
