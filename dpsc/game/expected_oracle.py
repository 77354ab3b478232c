"""The game of several networks with weights, in which every payoff is the weighted mean of its payoffs in each."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dpsc.coalition.sorted_network import Members, by_name
from dpsc.game.family import Family, family_of
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.game.oracle import Oracle
from dpsc.game.rules import TARIFF
from dpsc.game.table import UPPER, Ids, Table
from dpsc.network.network import Network, require_network
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import InputError, number
from dpsc.support.formatting import few
from dpsc.support.progress import progress_bar
from dpsc.support.wording import Wording


class ExpectedTable(Table):
    """The mean of bounds is a bound on the mean, so the master still solves only the plans that can matter."""

    def __init__(self, rank: Ints, tables: Sequence[Table], weights: Sequence[float]) -> None:
        super().__init__(tables[0].names, rank, tables[0].family)
        self.tables, self.weights = tables, weights
        self.wording, self.min_gain, self.dear_effort = tables[0].wording, tables[0].min_gain, tables[0].dear_effort
        self._average()

    def refine(self, ids: Ids) -> None:
        ids = np.asarray(ids, dtype=np.intp)
        try:
            for table in self.tables:
                table.allowance = self.allowance
                table.refine(ids[~table.exact[ids]])
        finally:
            self._average()

    def known(self) -> Table:
        return ExpectedTable(self.rank, [table.known() for table in self.tables], self.weights)

    def _average(self) -> None:
        tables = self.tables
        self.totals = np.sum([weight * table.totals for weight, table in zip(self.weights, tables)], axis=0)
        self.payoffs = sum((weight * table.payoffs for weight, table in zip(self.weights, tables)), np.zeros(1))
        unable = self.totals[UPPER] == -np.inf  # in one network, and so in all
        self.exact = np.all([table.exact for table in tables], axis=0) | unable
        self.final = np.all([table.final for table in tables], axis=0) | unable
        # A coalition's effort is the least among its plans that are still open.
        most = np.max([table.effort for table in tables], axis=0)
        self.effort = np.min([np.where(table.final, most, table.effort) for table in tables], axis=0)
        self.dear_solves = max(table.dear_solves for table in tables)


@dataclass(frozen=True, eq=False)
class ExpectedOracle(Oracle):
    parts: tuple[NetworkOracle, ...]  # they all have this oracle's options
    weights: tuple[float, ...]  # above 0, with a sum of 1
    numbers: tuple[int, ...]  # each network's place in the user's list, from 1

    @cached_property
    def wording(self) -> Wording:
        return self.parts[0].wording

    @cached_property
    def family(self) -> Family:
        return family_of(len(self.firms), self.scope, tariff=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(warning for part in self.parts for warning in part.warnings))

    @cached_property
    def ceilings(self) -> Floats:
        return np.asarray(np.array(self.weights) @ [part.ceilings for part in self.parts])

    def looked_at(self) -> Collection[Members]:
        return set(self.parts[0].looked_at()).intersection(*(part.looked_at() for part in self.parts))

    def around(self, members: Members) -> Family:
        return self.parts[0].around(members)

    def bounds(self, family: Family) -> Table:
        return self._mean([part.bounds(family) for part in self.parts])

    def sure_bounds(self, family: Family | None = None) -> Table:
        return self._mean([part.sure_bounds(family or self.family) for part in self.parts])

    @contextmanager
    def table(self, family: Family | None = None) -> Iterator[Table]:
        everything, family = family is None, family or self.family
        if self.is_stopped:
            yield self.bounds(family).known()
            return
        progress = self.options.progress if everything else self.options.progress and None
        with progress_bar(progress, len(family) * len(self.parts), "plans") as bar:
            tables = [part.bounds(family, bar) for part in self.parts]
            for at, table in zip(self.numbers, tables):
                with _in_network(at):
                    table.prepare(exhaustive=self.options.exhaustive and everything)
            yield self._mean(tables)

    def value(self, members: Members) -> float | None:
        total = 0.0
        for at, weight, part in zip(self.numbers, self.weights, self.parts):
            with _in_network(at):
                if (value := part.value(members)) is None:
                    return None
            total += weight * value
        return total

    def exact_total(self, members: Members) -> tuple[float, float]:
        total, size = np.array(self.weights) @ [part.exact_total(members) for part in self.parts]
        return float(total), float(size)

    def why_unable(self, members: Members) -> str:
        at, part = next((at, part) for at, part in zip(self.numbers, self.parts) if _is_unable(part, members))
        return f"in network {at}, {part.why_unable(members)}"

    def for_cwa(self) -> Self:
        return self._of(part.for_cwa() for part in self.parts)

    def changed(self, **given: Any) -> Self:
        if given.get("forbid") is not None:  # it may be an iterator, which only one network could read
            given["forbid"] = super().changed(forbid=given["forbid"]).options.forbid
        oracle = self._of(part.changed(**given) for part in self.parts)
        if oracle.options.sharing == TARIFF:
            raise InputError(
                'sharing "tariff" prices the DCs of one network, and this game has several. Use "epm" or "nucleolus".'
            )
        return oracle

    def between_runs(self) -> Self:
        return self._of(part.between_runs() for part in self.parts)

    def up_to_date(self) -> Self:
        return self._of(part.up_to_date() for part in self.parts)

    def stopped(self) -> Self:
        return self._of(part.stopped() for part in self.parts)

    @property
    def is_stopped(self) -> bool:
        return self.parts[0].is_stopped

    def is_final(self, members: Members) -> bool:
        return all(part.is_final(members) for part in self.parts) or any(_is_unable(p, members) for p in self.parts)

    def finish(self, coalitions: Sequence[Members]) -> None:
        for part in self.parts:
            part.finish(coalitions)

    def value_each_firm(self) -> None:
        for at, part in zip(self.numbers, self.parts):
            with _in_network(at):
                part.value_each_firm()

    def leave_executor(self) -> None:
        for part in self.parts:
            part.leave_executor()

    def _mean(self, tables: Sequence[Table]) -> Table:
        return ExpectedTable(by_name(self.firms), tables, self.weights)

    def _of(self, parts: Iterable[NetworkOracle]) -> Self:
        parts = tuple(parts)
        return replace(self, options=parts[0].options, parts=parts)


def networks_of(oracle: Oracle) -> tuple[NetworkOracle, ...]:
    """The networks whose plans a game rests on: one, several or none."""
    if isinstance(oracle, ExpectedOracle):
        return oracle.parts
    return (oracle,) if isinstance(oracle, NetworkOracle) else ()


def _is_unable(part: NetworkOracle, members: Members) -> bool:
    return part.is_final(members) and part.planner.known[members].figures is None


@contextmanager
def _in_network(at: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(f"Network {at}: {problem}" for problem in error.problems)) from error


def expected_oracle(networks: Iterable[Network], weights: Iterable[float] | None, **options: Any) -> ExpectedOracle:
    if not isinstance(networks, Iterable) or not (networks := list(networks)):
        raise InputError("networks must be a list of one or more networks of the same firms.")
    shares, parts = _shares(weights, len(networks)), list[NetworkOracle]()
    for at, network in enumerate(networks, 1):
        with _in_network(at):
            parts.append(network_oracle(require_network(network), cost_lines=options.get("cost_lines")))
            if apart := sorted(set(parts[0].firms) ^ set(parts[-1].firms)):
                raise InputError(f"its firms differ from those of network 1 in {few(apart)}. Give all the same firms.")
            if parts[-1].kind != parts[0].kind:
                raise InputError("give prices in all the networks, or in none.")
            if len({part.wording.currency for part in parts} - {""}) > 1:
                raise InputError(f"its currency is {parts[-1].wording.currency}. Give all the networks the same.")
    used = [at for at, share in enumerate(shares) if share]
    kept = tuple(parts[at] for at in used), tuple(shares[at] for at in used), tuple(at + 1 for at in used)
    return ExpectedOracle(parts[0].firms, parts[0].kind, parts[0].options, *kept).changed(**options)


def _shares(weights: Iterable[float] | None, count: int) -> list[float]:
    if weights is None:
        return [1 / count] * count
    if isinstance(weights, str | dict) or not isinstance(weights, Iterable):
        raise InputError(f"weights is {weights!r:.60}. Give a list with a number for each network.")
    given = [number(f"The weight of network {at}", weight) for at, weight in enumerate(weights, 1)]
    if len(given) != count or not any(given):
        raise InputError(f"weights is {given}. Give one for each of the {count} networks, with at least one above 0.")
    return [weight / math.fsum(given) for weight in given]
