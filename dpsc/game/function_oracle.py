"""The game of a function that the user gave. It lists no coalitions until it is asked for a table of them all."""

from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dpsc.coalition.sorted_network import Members, by_name
from dpsc.game.family import MOST_PLAYERS, Family, family_of, family_of_totals, family_with, subsets
from dpsc.game.given_oracle import OwnOracle
from dpsc.game.options import Options
from dpsc.game.oracle import StoppableOracle
from dpsc.game.rules import shapley_shares
from dpsc.game.table import Table, in_each_layer
from dpsc.game.tables.listing import KINDS
from dpsc.game.valuer import Function, Valuer
from dpsc.planning.cache import Cache
from dpsc.planning.parcels import Parcel
from dpsc.planning.workers import Workers
from dpsc.spreadsheets.names import name_of
from dpsc.support.errors import InputError, choose
from dpsc.support.progress import progress_bar


@dataclass(frozen=True, eq=False)
class FunctionOracle(StoppableOracle, OwnOracle):
    valuer: Valuer

    source = "a function"

    @cached_property
    def players(self) -> Mapping[str, Hashable]:
        players = self.valuer.function.players
        return {} if all(type(player) is str and player == name for name, player in players.items()) else players

    @cached_property
    def family(self) -> Family:
        if self.options.method == "plain":  # each coalition is then a variable of a Pyomo model
            return family_of(len(self.firms), self.scope, tariff=False)
        return family_of_totals(len(self.firms), self.scope)

    def around(self, members: Members) -> Family:
        return family_with(len(self.firms), _parts(members))

    def bounds(self, family: Family) -> Table:
        """Nothing bounds a value that has not been asked for. Such a coalition cannot form in this table."""
        table, known = Table(self.names.names, by_name(self.firms), family), self.valuer.known
        table.wording, table.min_gain = self.wording, self.options.min_gain
        table.totals[:] = self.wording.sign * np.array([known.get(m, np.nan) for m in family.coalitions]) + 0.0
        if self.splits_by_shapley:  # the NaN of a missing value spreads to every share that rests on it
            shares = shapley_shares(table.totals[:1], family)[0]
            table.totals[:, np.isnan(shares).any(axis=1)] = np.nan
            table.payoffs = in_each_layer(np.where(family.filled, np.where(np.isnan(shares), -np.inf, shares), 0))
        table.totals[np.isnan(table.totals)] = -np.inf
        return table

    @contextmanager
    def table(self, family: Family | None = None) -> Iterator[Table]:
        family = family or self.family
        todo = [] if self.frozen else [members for members in family.coalitions if members not in self.valuer.known]
        with progress_bar(self.options.progress if todo else False, len(todo), "coalitions") as bar:
            self.valuer.ask(todo, bar.update)
        with super().table(family) as table:
            yield table

    def value(self, members: Members) -> float | None:
        if self.frozen and not self.is_final(members):
            return None
        self.valuer.ask([members])
        return self.wording.sign * self.valuer.known[members] + 0.0

    def exact_total(self, members: Members) -> tuple[float, float]:
        total = self.wording.sign * self.valuer.known[members]
        return total, abs(total)

    def why_unable(self, members: Members) -> str:
        return "the function has not been asked for it"

    @property
    def warnings(self) -> tuple[str, ...]:
        return ()

    def changed(self, **given: Any) -> Self:
        oracle, valuer = super().changed(**given), replace(self.valuer)
        if given.get("workers") is not None or given.get("executor") is not None:
            valuer.workers = Workers(given.get("workers"), given.get("executor"))
        if given.get("cache") is not None and oracle.options.cache:
            if valuer.function.name is None:
                raise InputError(
                    "A cache cannot tell one function from another. Give Game.from_function a name for this one, as "
                    'in name="routing, seed 1", and change the name whenever the function or its data change.'
                )
            valuer.cache = Cache(oracle.options.cache)
        return replace(oracle, valuer=valuer)

    def is_final(self, members: Members) -> bool:
        known = self.valuer.known
        return members in known and (not self.splits_by_shapley or all(s in known for s in _parts(members)))

    def looked_at(self) -> Collection[Members]:
        return self.valuer.known

    def finish(self, coalitions: Sequence[Members]) -> None:
        shapley = self.splits_by_shapley
        self.valuer.ask(part for members in coalitions for part in (_parts(members) if shapley else [members]))

    def value_each_firm(self) -> None:
        self.valuer.ask((firm,) for firm in range(len(self.firms)))

    def unbounded(self) -> list[Members]:
        return [members for members in self.family.coalitions if members not in self.valuer.known]

    def leave_executor(self) -> None:
        self.valuer.workers = self.valuer.workers.without_executor()


def _parts(members: Members) -> list[Members]:
    return subsets(members, 2**MOST_PLAYERS)


def function_oracle(
    players: Iterable[Hashable], function: Callable[[Any], float], kind: str, name: str | None, **options: Any
) -> FunctionOracle:
    if not callable(function):
        raise InputError(f"function is {function!r:.60}. Give a function that takes a tuple of players.")
    if not (name is None or isinstance(name, str)):
        raise InputError(f'name is {name!r:.60}. Give text, such as "routing, seed 1".')
    named = _by_name(players)
    valuer = Valuer(Function(Parcel(function), named, name))
    return FunctionOracle(tuple(named), choose("kind", kind, KINDS), Options(sharing="epm"), valuer).changed(**options)


def _by_name(players: Iterable[Hashable]) -> dict[str, Hashable]:
    """Reports call each player by its text, so no two may have the same."""
    if not isinstance(players, Iterable) or not (listed := list(players)):
        raise InputError(f'players is {players!r:.60}. Give one or more, as in ["A", "B"] or range(5).')
    named: dict[str, Hashable] = {}
    for player in listed:
        if not isinstance(player, Hashable) or not (name := name_of(player)):
            raise InputError(f"The player {player!r:.60} cannot serve as a name. Give text, a number or a tuple.")
        if name in named:
            raise InputError(f'The players {named[name]!r} and {player!r} are both called "{name}". Rename one.')
        named[name] = player
    return named
