"""What the other layers need of a game: what any coalition is worth, under one set of options."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from dpsc.coalition.sorted_network import Members
from dpsc.game.family import Family, Scope, family_with, scope_of
from dpsc.game.options import Options
from dpsc.game.table import Table
from dpsc.solvers.catalogue import require
from dpsc.spreadsheets.names import Names
from dpsc.support.arrays import Floats
from dpsc.support.progress import progress_bar
from dpsc.support.wording import Wording


@dataclass(frozen=True, eq=False)
class Oracle(ABC):
    """Each source of a game is a subclass: a network, several, a table or a function. A strategy needs only this."""

    firms: tuple[str, ...]  # in input order
    kind: str
    options: Options

    @cached_property
    def names(self) -> Names:
        return Names("firm", sorted(self.firms))

    @cached_property
    def wording(self) -> Wording:
        return Wording(self.kind)

    @cached_property
    def scope(self) -> Scope:
        return scope_of(self.names, self.options.max_size, self.options.forbid)

    @cached_property
    @abstractmethod
    def family(self) -> Family:
        """The coalitions that the options allow."""

    @abstractmethod
    def around(self, members: Members) -> Family:
        """The coalitions on which one coalition's payoffs rest."""

    @abstractmethod
    def bounds(self, family: Family) -> Table:
        """The table as it stands, with nothing more solved."""

    def sure_bounds(self, family: Family | None = None) -> Table:
        """As `bounds`, but a plan that a gap or a limit left short of the rule's counts as not final."""
        return self.bounds(family or self.family)

    @abstractmethod
    def value(self, members: Members) -> float | None:
        """The coalition's whole profit, or None if it cannot form."""

    @abstractmethod
    def exact_total(self, members: Members) -> tuple[float, float]:
        """The profit of a chosen coalition, worked out afresh, and the size of the figures that add up to it."""

    @abstractmethod
    def why_unable(self, members: Members) -> str:
        """Why a coalition that has no value cannot form."""

    @abstractmethod
    def for_cwa(self) -> Self:
        """The game that the CWA runs on, in which the rule fixes each member's payoff."""

    @property
    @abstractmethod
    def warnings(self) -> tuple[str, ...]:
        """What may have been misread in the input."""

    @property
    def has_reference(self) -> bool:
        """Whether a run sets the CWA's answer beside its own."""
        return self.options.reference

    @property
    def splits_by_shapley(self) -> bool:
        """Whether payoffs are Shapley values of the totals, and so may be stable and yet lie outside the core."""
        return False

    @property
    def needs_subsets(self) -> bool:
        """Whether a member's payoff rests on the coalition's subsets."""
        return self.splits_by_shapley or bool(self.options.rule and self.options.rule.needs_subsets)

    @cached_property
    def ceilings(self) -> Floats:
        """By firm: figures whose sum over any coalition bounds its total. They are infinite where none are known."""
        return np.full(len(self.firms), np.inf)

    @cached_property
    def players(self) -> Mapping[str, Hashable]:
        """The user's own object for each name. It is empty where the players are their names."""
        return {}

    @contextmanager
    def table(self, family: Family | None = None) -> Iterator[Table]:
        """A table over these coalitions, or over all that the options allow, with a progress bar while it is used."""
        family = family or self.family
        with progress_bar(self.options.progress and None, len(family), "coalitions"):
            yield self.bounds(family)

    def alone(self) -> pd.Series:
        with self.table(family_with(len(self.firms), [])) as table:
            return table.series(table.alone, name="alone")

    def named(self, members: Members) -> tuple[str, ...]:
        """The members' names, in input order."""
        names = {self.names.names[firm] for firm in members}
        return tuple(firm for firm in self.firms if firm in names)

    def changed(self, **given: Any) -> Self:
        """With those options that are not None."""
        options = self.options.changed(**given)
        options = replace(options, forbid=scope_of(self.names, None, options.forbid).named_rivals(self.names))
        require(options.solver.name)
        return replace(self, options=options)

    def between_runs(self) -> Self:
        """As a `Game` keeps it: the options that belong to one run go back to their defaults."""
        return replace(self, options=self.options.kept())

    # The rest matter only where values take work to find. As they stand here, all is known from the start.

    def up_to_date(self) -> Self:
        """For a game that is used again, when the global tables may have changed."""
        return self

    def stopped(self) -> Self:
        """The same game, which solves nothing more and answers from what has been found so far."""
        return self

    @property
    def is_stopped(self) -> bool:
        return False

    def is_final(self, members: Members) -> bool:
        """Whether more work could not change what is known of this coalition."""
        return True

    def looked_at(self) -> Collection[Members]:
        """The coalitions on which some work has been spent."""
        return self.family.coalitions

    def finish(self, coalitions: Sequence[Members]) -> None:  # noqa: B027
        """Make these coalitions final."""

    def value_each_firm(self) -> None:  # noqa: B027
        """Make sure that every firm has some value alone, whatever the budget."""

    def unbounded(self) -> list[Members]:
        """The allowed coalitions of which nothing is known yet, not even a bound."""
        return []

    def leave_executor(self) -> None:  # noqa: B027
        """Do any further work without the user's executor, since a result may outlive it."""


@dataclass(frozen=True, eq=False)
class StoppableOracle(Oracle):
    """A game whose values take work to find."""

    frozen: bool = field(default=False, kw_only=True)  # it does no more work, and answers from what it has found

    def between_runs(self) -> Self:
        return replace(super().between_runs(), frozen=False)

    def stopped(self) -> Self:
        return replace(self, frozen=True)

    @property
    def is_stopped(self) -> bool:
        return self.frozen
