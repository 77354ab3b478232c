"""The table of payoffs that come from a network's plans."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.figures import ESTIMATE, LOWER, UPPER, Figures
from dpsc.coalition.screen import screen
from dpsc.coalition.sorted_network import Members
from dpsc.game.family import Family
from dpsc.game.rules import OWN_SHARES, Rule
from dpsc.game.table import DEAR_EFFORT, Ids, Table, TooDear
from dpsc.planning.planner import Planner
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import InputError
from dpsc.support.formatting import listed

SHARES_ROUNDING = 1e-6  # relative

# A run makes several tables over one family, and one of them after its budget has run out.
_screens: WeakKeyDictionary[Family, tuple[CostModel, Figures]] = WeakKeyDictionary()


class PlannedTable(Table):
    """It starts from the screen's bounds and whatever the planner knows. With no rule, it has totals only."""

    def __init__(self, planner: Planner, rank: Ints, family: Family, rule: Rule | None, bar: Any = None) -> None:
        super().__init__(planner.costs.network.firms, rank, family)
        self.planner, self.rule, self.bar = planner, rule, bar
        self.figures = _screened(planner.costs, family)
        self.effort[:], self.dear_effort = 0, min(planner.evaluator.top, DEAR_EFFORT)
        # Whether each coalition has some plan; has its final one, or proof of none; and has that proof.
        self.planned, self.final, self.infeasible = np.zeros((3, len(family)), dtype=bool)
        self._unproved: set[int] = set()  # by the longest search, so that the solver may need minutes
        self._counts_final_only, self._counted = False, set[Members]()
        self._read([family.index[members] for members in family.index.keys() & planner.known.keys()])
        self._share()

    def prepare(self, *, exhaustive: bool) -> None:
        """Solve what every use of the table rests on. An evaluator with no bounds solves everything."""
        family, evaluator = self.family, self.planner.evaluator
        exhaustive = self._counts_final_only = exhaustive or evaluator.method.plain
        while not self.final[family.singles].all():
            self._climb(family.singles)
        # The screen cannot tell what can form, and a Shapley share rests on every subset.
        always_forms = evaluator.method.always_forms and self.planner.costs.always_fits
        if exhaustive or not always_forms or (self.rule and self.rule.needs_subsets):
            smallest_first = np.argsort(family.sizes, kind="stable")
            self._climb(smallest_first[self.effort[smallest_first] == 0], eager=exhaustive)
        while not always_forms and (unknown := ~self.planned & ~self.final).any():
            self._climb(np.flatnonzero(unknown))
        while exhaustive and not self.final.all():
            self._climb(np.arange(len(family)), eager=True)
        self._share()

    def refine(self, ids: Ids) -> None:
        wanted = np.zeros(len(self.family), dtype=bool)
        wanted[np.asarray(ids, dtype=np.intp)] = True
        if self.rule and self.rule.needs_subsets:
            wanted |= self._with_subsets(wanted & self.final)
        self._climb(np.flatnonzero(wanted))
        self._share()

    def known(self) -> Table:
        table = Table(self.names, self.rank, self.family)
        table.wording, table.min_gain = self.wording, self.min_gain
        estimates = Figures(*(np.array([layers[ESTIMATE]] * 3) for layers in vars(self.figures).values()))
        table.totals, table.payoffs = self._shared(estimates, ~self.planned, self.planned)
        return table

    def _with_subsets(self, chosen: Bools) -> Bools:
        marked = np.append(chosen, False)
        for size in range(self.family.sizes.max(), 1, -1):
            marked[self.family.without[marked[:-1] & (self.family.sizes == size)]] = True
        return marked[:-1]

    def _climb(self, ids: Ints, *, eager: bool = False) -> None:
        """Take each coalition that is not final to its next effort, the cheapest first."""
        ids = ids[~self.final[ids]]
        efforts = self.effort[ids] + 1
        for effort in np.unique(efforts).tolist():
            group = ids[efforts == effort].tolist()
            dear = group if effort == self.dear_effort > 1 else []
            rationed = self.allowance < np.inf and not self._unproved.isdisjoint(group)
            if rationed or (dear and self.dear_solves + len(dear) > self.allowance):
                self._share()
                raise TooDear
            self.dear_solves += len(dear)
            self.planner.evaluate([self.family.coalitions[c] for c in group], effort, self._tick, eager=eager)
            self._read(group)
            self._unproved.update(c for c in dear if not self.planner.known[self.family.coalitions[c]].tied)

    def _tick(self, members: Members) -> None:
        if self.bar is not None and not self.bar.disable:
            fresh = members not in self._counted and (self.planner.known[members].final or not self._counts_final_only)
            self._counted.update([members] * fresh)
            self.bar.update(int(fresh))

    def _read(self, ids: list[int]) -> None:
        """Take in the planner's evaluations. Bounds only ever narrow."""
        by_size: dict[int, list[tuple[int, Figures]]] = {}
        for c in ids:
            members = self.family.coalitions[c]
            found = self.planner.known[members]
            if found.tied and found.figures and members[1:] and self.rule is None and self.planner.costs.is_linear:
                # Tied plans then have the same total, and nothing else is asked of them.
                total = np.repeat(found.figures.total[ESTIMATE], 3)
                found = replace(found, figures=replace(found.figures, total=total), final=True)
            self.effort[c], self.final[c], self.planned[c] = found.effort, found.final, found.figures is not None
            self._tick(members)
            if found.figures:
                by_size.setdefault(len(members), []).append((c, found.figures))
        self.infeasible = self.final & ~self.planned
        for size, found_of_size in by_size.items():
            rows = np.array([c for c, _ in found_of_size])
            for name, held in vars(self.figures).items():
                new = np.stack([getattr(figures, name) for _, figures in found_of_size], axis=1)
                held = held[:, :, :size] if held.ndim == 3 else held
                open_rows = ~self.final[rows]
                new[LOWER, open_rows] = np.maximum(new[LOWER, open_rows], held[LOWER, rows[open_rows]])
                new[UPPER, open_rows] = np.minimum(new[UPPER, open_rows], held[UPPER, rows[open_rows]])
                held[:, rows] = new
        if self.bar is not None:
            self.bar.set_postfix_str(f"{self.final.sum():,} solved", refresh=False)

    def _share(self) -> None:
        family = self.family
        exact = np.append(self.final, True)
        for size in range(2, family.sizes.max() + 1) if self.rule and self.rule.needs_subsets else ():
            rows = np.flatnonzero(family.sizes == size)
            exact[rows] &= exact[family.without[rows]].all(axis=1)
        self.exact = exact[:-1] | self.infeasible
        self.totals, self.payoffs = self._shared(self.figures, self.infeasible, self.exact & ~self.infeasible)

    def _shared(self, figures: Figures, unable: Bools, exact: Bools) -> tuple[Floats, Floats]:
        """Totals and payoffs, where the coalitions marked `unable` cannot form, and the `exact` need no bounds."""
        family, totals = self.family, np.where(unable, -np.inf, figures.total)
        if self.rule is None:
            return totals, self.payoffs
        if unable.any():  # for the Shapley rule, such a coalition costs what its members cost alone
            apart = np.array([family.sums(layer[family.singles]) for layer in figures.pooled])
            figures = replace(figures, pooled=np.where(unable, apart, figures.pooled))
        shares = self.rule.shares(figures, family)
        if self.rule.shares not in OWN_SHARES:
            self._check_sums(self.rule, shares[ESTIMATE], figures.pooled[ESTIMATE], np.flatnonzero(exact))
        payoffs = figures.earnings - shares[::-1]
        payoffs[:, unable] = np.where(family.filled[unable], -np.inf, 0)
        return totals, payoffs

    def _check_sums(self, rule: Rule, shares: Floats, costs: Floats, rows: Ints) -> None:
        """A user's rule that makes or loses money would void the proof."""
        shares, costs = np.where(self.family.filled[rows], shares[rows], 0), costs[rows]
        sums, slack = shares.sum(axis=1), SHARES_ROUNDING * (np.abs(shares).sum(axis=1) + np.abs(costs).max(initial=0))
        if (wrong := ~np.isfinite(sums) | (np.abs(sums - costs) > slack)).any():
            at = wrong.argmax()
            raise InputError(
                f'The sharing rule "{rule.meaning}" does not add up: for '
                f"{listed(self.named(self.family.coalitions[rows[at]]))} its shares come to {sums[at]:,.8g}, but the "
                f"pooled costs are {costs[at]:,.8g}. Make each coalition's shares sum to figures.pooled."
            )


def _screened(costs: CostModel, family: Family) -> Figures:
    """A copy of the screen's bounds, for a table to narrow."""
    kept = _screens.get(family)
    if kept is None or kept[0] is not costs:
        kept = _screens[family] = costs, screen(costs, family.members)
    return Figures(*(layers.copy() for layers in vars(kept[1]).values()))
