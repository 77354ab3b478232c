"""The payoffs of a family of coalitions, as ranges that narrow on request. It is all that `structure` sees."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from dpsc.coalition.bounds import GUESS, HIGH, LOW, sieve
from dpsc.coalition.problem import Members
from dpsc.game.family import Family
from dpsc.game.planner import Planner
from dpsc.game.rules import Rule
from dpsc.solvers.settings import Status
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import InputError

EQUAL_WITHIN, ROUNDING = 1e-9, 1e-12
Ids = Sequence[int] | Ints


def equal_within(alone: Floats) -> float:
    """Payoffs closer than this are equal."""
    return EQUAL_WITHIN * (float(np.abs(alone).max()) or 1)


class Table:
    """Payoffs are LOW, GUESS and HIGH × coalition × seat, and −∞ where a coalition cannot form.

    In this base class they are all given, so there is nothing to narrow.
    """

    def __init__(self, names: Sequence[str], rank: Ints, family: Family) -> None:
        self.names, self.family = names, family
        self.rank = rank  # each firm's place in the input
        self.payoffs: Floats = np.zeros((3, *family.members.shape))
        self.totals: Floats = np.zeros((3, len(family)))
        self.exact: Bools = np.ones(len(family), dtype=bool)
        self.rough: Bools = np.zeros(len(family), dtype=bool)  # only sieved, so cheap to narrow

    @property
    def alone(self) -> Floats:
        alone: Floats = self.totals[LOW, self.family.singles]
        return alone

    @cached_property
    def tolerance(self) -> float:
        """In a game of savings, where every firm has 0 alone, it must still be above the rounding of a total."""
        return max(equal_within(self.alone), ROUNDING * float(self.totals[LOW].max()))

    def refine(self, ids: Ids) -> None:
        """Take each of these coalitions one step nearer to exact."""

    def settle(self, ids: Ids) -> None:
        """Make these coalitions exact."""
        while not self.exact[ids].all():
            self.refine(np.asarray(ids)[~self.exact[ids]])

    def least_gains(self, layer: int, current: Floats) -> Floats:
        """For each coalition, the least that a member would gain by leaving these payoffs for it."""
        gains: Floats = (self.payoffs[layer] - np.append(current, -np.inf)[self.family.members]).min(axis=1)
        if layer == HIGH:  # the least is at most the mean, and a total is known far better than its parts
            mean = (self.totals[HIGH] - self.family.sums(current)) / self.family.sizes
            gains = np.where(self.exact, gains, np.minimum(gains, mean))
        return gains

    def temptation(self, there: int, here: int, structure: Ints) -> Floats:
        """`least_gains` over a structure's payoffs, each side at its own layer. Its own coalitions gain nothing."""
        gains = self.least_gains(there, self.paid(here, structure))
        gains[structure] = 0
        return gains

    def gains(self, layer: int) -> Floats:
        """What each coalition earns over its members alone."""
        gains: Floats = self.totals[layer] - self.family.sums(self.alone)
        return gains

    def rational(self, layer: int) -> Bools:
        """Surely so under LOW, and possibly under HIGH."""
        return self.least_gains(layer, self.alone) >= -self.tolerance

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


class PlannedTable(Table):
    """Payoffs that come from a network's plans. With no rule, it has totals only."""

    def __init__(
        self, planner: Planner, rank: Ints, family: Family, rule: Rule | None, bar: Any, exhaustive: bool
    ) -> None:
        super().__init__(planner.market.firms, rank, family)
        self.planner, self.rule, self.bar, self.exhaustive = planner, rule, bar, exhaustive
        self.estimate = sieve(planner.market, family.members)
        self.rough[:] = True
        self.solved, self.infeasible = np.zeros((2, len(family)), dtype=bool)
        self._seen: set[Members] = set()
        self._learn(family.singles, exact=True)
        self._learn([family.index[members] for members in planner.known if members in family.index], exact=False)
        # The sieve cannot tell what can form, and a Shapley share rests on every subset.
        needs_all = exhaustive or planner.method.assignment == "nearest" or (rule and rule.needs_subsets)
        if needs_all and not planner.method.plain:
            self._learn(np.flatnonzero(self.rough), exact=False)
        if exhaustive:
            self._learn(np.flatnonzero(~self.solved), exact=True)
        self._share()

    def refine(self, ids: Ids) -> None:
        ids = np.asarray(ids, dtype=np.intp)
        wanted = np.zeros(len(self.family), dtype=bool)
        wanted[ids] = True
        if self.rule and self.rule.needs_subsets:
            wanted |= self._with_subsets(wanted & self.solved)
        quick = wanted & self.rough
        self._learn(np.flatnonzero(quick), exact=False)
        self._learn(np.flatnonzero(wanted & ~quick & ~self.solved), exact=True)
        self._share()

    def _with_subsets(self, chosen: Bools) -> Bools:
        marked = np.append(chosen, False)
        for size in range(self.family.sizes.max(), 1, -1):
            marked[self.family.without[marked[:-1] & (self.family.sizes == size)]] = True
        return marked[:-1]

    def _tick(self, members: Members) -> None:
        fresh = members not in self._seen and not (self.exhaustive and self.planner.solution(members) is None)
        if fresh:
            self._seen.add(members)
        self.bar.update(int(fresh))

    def _learn(self, ids: Ids, *, exact: bool) -> None:
        coalitions, estimate = [self.family.coalitions[c] for c in ids], self.estimate
        self.planner.learn(coalitions, exact=exact, tick=self._tick)
        for c, members in zip(ids, coalitions):
            finding = self.planner.known[members]
            self._tick(members)
            self.rough[c], self.solved[c] = False, finding.solution is not None
            self.infeasible[c] = finding.solution is not None and finding.solution.status is Status.INFEASIBLE
            if found := finding.estimate:
                estimate.earnings[:, c, : len(members)], estimate.lots[:, c, : len(members)] = (
                    found.earnings,
                    found.lots,
                )
                estimate.warehousing[:, c], estimate.total[:, c] = found.warehousing, found.total
        self.bar.set_postfix_str(f"{self.solved.sum():,} solved", refresh=False)

    def _share(self) -> None:
        estimate, family, infeasible = self.estimate, self.family, self.infeasible
        self.totals, self.exact = np.where(infeasible, -np.inf, estimate.total), self.solved.copy()
        if self.rule is None:
            return
        # For the Shapley rule, a coalition that cannot form costs what its members cost alone.
        estimate.warehousing[:, infeasible] = family.sums(estimate.warehousing[GUESS, family.singles])[infeasible]
        self.payoffs = estimate.earnings - self.rule.shares(estimate, family)[[HIGH, GUESS, LOW]]
        self.payoffs[:, infeasible] = np.where(family.filled[infeasible], -np.inf, 0)
        if self.rule.needs_subsets:
            exact = np.append(self.solved, True)
            for size in range(2, family.sizes.max() + 1):
                rows = np.flatnonzero(family.sizes == size)
                exact[rows] &= exact[family.without[rows]].all(axis=1)
            self.exact = exact[:-1] | infeasible
