"""The payoffs of a family of coalitions, as ranges that narrow on request. It is all that `structure` sees."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from dpsc.coalition.figures import ESTIMATE as ESTIMATE
from dpsc.coalition.figures import LOWER as LOWER
from dpsc.coalition.figures import UPPER as UPPER
from dpsc.coalition.sorted_network import Members
from dpsc.game.family import Family
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import InputError
from dpsc.support.wording import Wording

EQUAL_WITHIN, ROUNDING = 1e-9, 1e-12
DEAR_EFFORT = 4  # from here on, one coalition can take seconds
Ids = Sequence[int] | Ints


class TooDear(Exception):
    """A refinement would take more of the dearest solves than the table's `allowance`, or a longer one still."""


class Table:
    """Payoffs are LOWER, ESTIMATE and UPPER × coalition × member, and −∞ where a coalition cannot form.

    In this base class they are all given, so there is nothing to narrow.
    """

    wording = Wording()  # for text only: costs are held as negative profits
    min_gain = 0.0
    dear_effort = DEAR_EFFORT
    dear_solves = 0  # how often a coalition has been taken to the top effort
    allowance = np.inf  # the most that `dear_solves` may reach

    def __init__(self, names: Sequence[str], rank: Ints, family: Family) -> None:
        self.names, self.family = names, family
        self.rank = rank  # each firm's place in the input
        self.payoffs: Floats = np.zeros((3, *family.members.shape))
        self.totals: Floats = np.zeros((3, len(family)))
        self.exact: Bools = np.ones(len(family), dtype=bool)
        self.final: Bools = np.ones(len(family), dtype=bool)  # its own plan is, though its shares may not be exact
        self.effort: Ints = np.ones(len(family), dtype=int)  # the highest spent on each coalition's own plan

    @property
    def screened(self) -> Bools:
        """Which coalitions have only the screen's bounds. They are cheap to narrow."""
        screened: Bools = (self.effort == 0) & ~self.exact
        return screened

    @property
    def alone(self) -> Floats:
        alone: Floats = self.totals[LOWER, self.family.singles]
        return alone

    @property
    def thresholds(self) -> Floats:
        """The gain for which each firm would just not sign, or walk out."""
        thresholds: Floats = self.min_gain * np.abs(self.alone)
        return thresholds

    @cached_property
    def tolerance(self) -> float:
        """Payoffs closer than this are equal. Where all have 0 alone, it must still be above a total's rounding."""
        return max(EQUAL_WITHIN * (float(np.abs(self.alone).max()) or 1), ROUNDING * float(self.totals[LOWER].max()))

    def refine(self, ids: Ids) -> None:
        """Take each of these coalitions one step nearer to exact."""

    def settle(self, ids: Ids) -> None:
        """Make these coalitions exact."""
        while not self.exact[ids].all():
            self.refine(np.asarray(ids)[~self.exact[ids]])

    def known(self) -> "Table":
        """The exact table of the plans found so far. A coalition with no plan yet cannot form in it."""
        return self

    def offers(self, layer: int) -> Floats:
        """Coalition × member: each payoff less the firm's threshold. A firm moves if this beats what it has."""
        payoffs: Floats = self.payoffs[layer]
        return payoffs - np.append(self.thresholds, 0)[self.family.members] if self.min_gain else payoffs

    def least_gains(self, layer: int, current: Floats) -> Floats:
        """For each coalition, the least that a member would gain, beyond its threshold, over these payoffs."""
        wanted = current + self.thresholds
        gains: Floats = (self.payoffs[layer] - np.append(wanted, -np.inf)[self.family.members]).min(axis=1)
        if layer == UPPER:  # the least is at most the mean, and a total is known far better than its parts
            mean = (self.totals[UPPER] - self.family.sums(wanted)) / self.family.sizes
            gains = np.where(self.exact, gains, np.minimum(gains, mean))
        return gains

    def excess(self, there: int, here: int, structure: Ints) -> Floats:
        """`least_gains` over a structure's payoffs, each side at its own layer. Its own coalitions gain nothing."""
        gains = self.least_gains(there, self.paid(here, structure))
        gains[structure] = 0
        return gains

    def pooled_excess(self, layer: int, current: Floats) -> Floats:
        """With side payments: what each coalition would earn beyond its members' payoffs and thresholds."""
        excess: Floats = self.totals[layer] - self.family.sums(current + self.thresholds)
        return excess

    def gains(self, layer: int) -> Floats:
        """What each coalition earns over its members alone."""
        gains: Floats = self.totals[layer] - self.family.sums(self.alone)
        return gains

    def rational(self, layer: int) -> Bools:
        """Whether each member gains its threshold: surely under LOWER, possibly under UPPER. A firm may stay alone."""
        rational: Bools = (self.least_gains(layer, self.alone) >= -self.tolerance) | (self.family.sizes == 1)
        return rational

    def solvent(self, layer: int) -> Bools:
        """The same with side payments: whether the coalition earns enough to pay each member its threshold."""
        solvent: Bools = (self.pooled_excess(layer, self.alone) >= -self.tolerance) | (self.family.sizes == 1)
        return solvent

    def paid(self, layer: int, structure: Ids) -> Floats:
        """Each firm's payoff in a structure."""
        paid = np.zeros(self.family.firms + 1)
        paid[self.family.members[structure]] = self.payoffs[layer, structure]
        return paid[:-1]

    def named(self, members: Members) -> tuple[str, ...]:
        return tuple(self.names[firm] for firm in sorted(members, key=self.rank.__getitem__))

    def place(self, members: Members) -> tuple[int, ...]:
        """A key that sorts coalitions by size, then by input order."""
        return len(members), *sorted(self.rank[list(members)].tolist())

    def by_name(self, figures: Floats, members: Members | None = None) -> dict[str, float]:
        """A figure for each member, or else each firm, in input order."""
        firms = tuple(range(len(figures))) if members is None else members
        values = {self.names[firm]: float(figure) for firm, figure in zip(firms, figures)}
        return {name: values[name] for name in self.named(firms)}

    def series(self, figures: Floats, members: Members | None = None, name: str = "payoff") -> pd.Series:
        """`by_name`, as users get it."""
        return pd.Series(self.by_name(figures + 0.0, members), name=name).rename_axis("firm")


def in_each_layer(figures: Floats) -> Floats:
    """Exact figures as LOWER, ESTIMATE and UPPER. All three are the same memory, which counts with 20 players."""
    return np.lib.stride_tricks.as_strided(figures, (3, *figures.shape), (0, *figures.strides))


def given_table(names: Sequence[str], rank: Ints, family: Family, given: Mapping[Members, Any]) -> Table:
    """From each coalition's payoffs, or from its total alone."""
    table = Table(names, rank, family)
    figures = [given[members] for members in family.coalitions]
    if np.ndim(figures[0]):
        table.payoffs[:, family.filled] = np.concatenate(figures)
        table.totals = table.payoffs.sum(axis=2)
    else:
        table.totals[:] = figures
    return table


def require_coalitions(table: Table, needed: Iterable[Members], rule: str) -> None:
    missing = sorted({members for members in needed if members not in table.family.index}, key=table.place)
    if missing:
        more = f", and {len(missing) - 3:,} more" if missing[3:] else ""
        shown = "; ".join(" + ".join(table.named(members)) for members in missing[:3])
        raise InputError(f"The {rule} needs coalitions that are missing from the table: {shown}{more}. Add them.")
