"""The game of a table that the user gave, with each coalition's total or with its members' payoffs."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from dpsc.coalition.sorted_network import Members, by_name
from dpsc.game.family import Family, family_with
from dpsc.game.options import Options
from dpsc.game.oracle import Oracle
from dpsc.game.rules import TARIFF, shapley_shares
from dpsc.game.table import Table, given_table, in_each_layer, require_coalitions
from dpsc.game.tables.given import Given, totals_of
from dpsc.support.errors import InputError, choose

VALUE_SHARINGS = ("epm", "nucleolus", "shapley")


@dataclass(frozen=True, eq=False)
class OwnOracle(Oracle):
    """A game of the user's own, which has figures and no plans."""

    source = "a table"

    def for_cwa(self) -> Self:
        if self.options.side_payments:
            raise InputError("The CWA needs each member's payoff, and this game has totals. Use Game.from_payoffs.")
        return self

    @property
    def has_reference(self) -> bool:
        return self.options.reference and self.options.sharing is None

    @property
    def splits_by_shapley(self) -> bool:
        return self.options.sharing == "shapley"

    def changed(self, **given: Any) -> Self:
        origin = f"this game came from {self.source}"
        if given.get("sharing") is not None:
            value_sharing(given["sharing"], self.source)
        if given.get("extend") is not None:
            raise InputError(f"extend adds rows to a network's MIPs, and {origin}. Leave it out.")
        if given.get("cost_lines") is not None:
            raise InputError(f"cost_lines are charged on a network, and {origin}. Leave them out.")
        return super().changed(**given)


@dataclass(frozen=True, eq=False)
class GivenOracle(OwnOracle):
    given: Given

    @cached_property
    def family(self) -> Family:
        return Family(len(self.firms), list(filter(self.scope.admits, self.given.figures)))

    def around(self, members: Members) -> Family:
        return family_with(len(self.firms), filter(set(members).issuperset, self.given.figures))

    def bounds(self, family: Family) -> Table:
        table = given_table(self.names.names, by_name(self.firms), family, self.given.figures)
        if self.splits_by_shapley:
            parts = (m[:at] + m[at + 1 :] for m in family.coalitions for at in range(len(m)) if m[1:])
            if ((family.without == len(family)) & family.filled)[family.sizes > 1].any():
                require_coalitions(table, parts, "Shapley value")
            table.payoffs = in_each_layer(shapley_shares(table.totals[:1], family)[0])
        table.wording, table.min_gain = self.wording, self.options.min_gain
        return table

    def value(self, members: Members) -> float | None:
        return float(np.sum(self.given.figures[members])) if members in self.given.figures else None

    def exact_total(self, members: Members) -> tuple[float, float]:
        figures = self.given.figures[members]
        return float(np.sum(figures)), float(np.abs(figures).sum())

    def why_unable(self, members: Members) -> str:
        return "the table does not list it"

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.given.warnings

    def changed(self, **given: Any) -> Self:
        figures = self.given if given.get("sharing") is None else totals_of(self.given)
        return replace(super().changed(**given), given=figures)


def value_sharing(sharing: object, source: str = "a table") -> str:
    """A rule for a game of the user's own."""
    if str(sharing).strip().lower() == TARIFF:
        raise InputError(
            f'sharing "tariff" prices the DCs of a network, and this game came from {source}. Give a network, or use '
            f"one of: {', '.join(VALUE_SHARINGS)}."
        )
    return choose("sharing", sharing, VALUE_SHARINGS)


def given_oracle(given: Given, sharing: str | None) -> GivenOracle:
    return GivenOracle(given.firms, given.kind, Options(sharing=None).changed(sharing=sharing), given)
