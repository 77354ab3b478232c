"""The LP of all firms as arrays, over some of its cells. models/tariff.md names its rows and their duals."""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.problem import AssignmentProblem
from dpsc.coalition.program import COST_SIZE, ROW_SIZE, Rows, add_limit_rows, excess_prices, with_excesses
from dpsc.solvers.program import Program, unit
from dpsc.support.arrays import Bools, Floats, Ints, ratio
from dpsc.tariff.prices import Prices, can_fill


@dataclass(frozen=True, eq=False)
class PricingModel:
    """The program minimises regret plus charges, with no upper bound on any column.

    Its columns are the cells, how far each DC is open, how far each site with a charge is used, and the excesses. Its
    first rows are those of the pairs; then for each DC, that it is at most fully open, unless it is for rent; then for
    each DC, its capacity; then for each site, its capacity. Its last rows are the further limits.
    """

    problem: AssignmentProblem
    program: Program
    cells: tuple[Ints, Ints]  # pair and DC
    sites: tuple[Ints, Ints]  # member and DC
    money: float  # the unit of the objective
    volume: Floats  # the unit of each DC's loads
    limit_volume: Floats  # the unit of each further limit's row

    @property
    def rent_rows(self) -> Ints:
        pairs, dcs = self.problem.load.shape
        return np.arange(pairs + dcs, pairs + 2 * dcs)

    @property
    def limit_rows(self) -> Ints:
        return np.arange(-len(self.limit_volume), 0) + len(self.program.row_upper)

    def prices(self, duals: Floats) -> Prices:
        """From the rows' duals, as a solver gives them for a minimum."""
        problem, (scarce, scarce_site) = self.problem, can_fill(self.problem)
        pairs, dcs = problem.load.shape
        money, site_rent = -self.money * duals, np.zeros(problem.site_charge.shape)
        site_rent[self.sites] = money[pairs + 2 * dcs :][: len(self.sites[0])]
        rent, site_rent = (money[self.rent_rows] * scarce).clip(0), (site_rent * scarce_site).clip(0)
        limit_rent = None
        if limits := problem.limits:
            limit_rent = np.zeros(limits.room.shape)
            limit_rent[np.isfinite(limits.room)] = money[self.limit_rows] / self.limit_volume
            limit_rent = limit_rent.clip(0, limits.price)
        return Prices(problem.best + money[:pairs], rent / self.volume + 0.0, site_rent / self.volume, limit_rent)

    def opens(self, columns: Floats) -> Floats:
        """By DC."""
        return columns[len(self.cells[0]) :][: len(self.volume)]

    def shares(self, columns: Floats) -> Floats:
        """Pair × DC."""
        shares = np.zeros(self.problem.load.shape)
        shares[self.cells] = columns[: len(self.cells[0])]
        return shares

    def columns(self, shares: Floats, opened: Floats) -> Floats:
        """The columns for these shares, with the least that they must pay of each charge and excess.

        It can pay to open a DC further than its shares need, for the room. `opened` is how far the LP did.
        """
        opens, uses = least_switches(self.problem, shares)
        opens = np.maximum(opens, opened) if self.problem.limits else opens
        return with_excesses(self.program, np.concatenate([shares[self.cells], opens, uses[self.sites]]))


def least_switches(problem: AssignmentProblem, shares: Floats) -> tuple[Floats, Floats]:
    """How far these shares open each DC, and use each site. What has no charge is fully open."""
    pair, dc = np.nonzero(shares)
    largest, loads = np.zeros((2, *problem.site_charge.shape))
    np.maximum.at(largest, (problem.member[pair], dc), shares[pair, dc])
    np.add.at(loads, (problem.member[pair], dc), shares[pair, dc] * problem.load[pair, dc])
    opens = np.maximum(largest.max(axis=0), ratio(loads.sum(axis=0), problem.capacity))
    return np.where((problem.dc_charge > 0) | (problem.for_rent & (opens > 1)), opens, 1.0), np.maximum(
        largest, loads / problem.capacity
    )


def pricing_model(problem: AssignmentProblem, among: Bools, linked: Bools) -> PricingModel:
    """Over the cells `among`. Only at the `linked` DCs must a cell be within its DC's or its site's column.

    Those rows are most of the LP, and elsewhere than at a DC with a charge they never bind.
    """
    (pairs, dcs), (pair, dc) = among.shape, np.nonzero(among)
    load, (scarce, scarce_site) = problem.load[pair, dc], can_fill(problem)
    charged = problem.switched[problem.member[pair], dc]
    site, of_cell = np.unique((problem.member[pair] * dcs + dc)[charged], return_inverse=True)
    site_member, site_dc = np.divmod(site, dcs)
    cell, opens, uses = np.split(np.arange(len(pair) + dcs + len(site)), [len(pair), len(pair) + dcs])
    switch = opens[dc]
    switch[charged] = uses[of_cell]
    capacity = np.where(scarce, problem.capacity, 0.0)
    volume = np.array([unit(size, ROW_SIZE) for size in capacity])
    load, capacity = load / volume[dc], capacity / volume

    rows = Rows()
    each_dc, each_site, full = np.arange(dcs), np.arange(len(site)), scarce_site[site_member, site_dc]
    rows.add(np.ones(pairs), (pair, cell, 1.0))
    rows.add(np.ones(dcs), (each_dc, opens, np.where(problem.for_rent, 0.0, 1.0)))
    rows.add(np.zeros(dcs), (dc, cell, load * scarce[dc]), (each_dc, opens, -capacity))
    site_loads = of_cell, cell[charged], load[charged] * full[of_cell]
    rows.add(np.zeros(len(site)), site_loads, (each_site, uses, -capacity[site_dc] * full))
    rows.add(np.zeros(len(site)), (each_site, uses, 1.0), (each_site, opens[site_dc], -1.0))
    within = np.flatnonzero(linked[dc])
    each = np.arange(len(within))
    rows.add(np.zeros(len(within)), (each, within, 1.0), (each, switch[within], -1.0))

    regret = problem.best[pair] - problem.value[pair, dc]
    cost = np.concatenate([regret, problem.dc_charge, problem.site_charge[site_member, site_dc]])
    limit_volume = np.zeros(0)
    if problem.limits:
        charges = np.vstack([np.full(problem.site_charge.shape, -1), opens])
        charges[site_member, site_dc] = uses
        limit_volume = add_limit_rows(rows, problem, among, charges, len(cost))
        cost = np.append(cost, excess_prices(problem, limit_volume))
    money = unit(cost.max(initial=0), COST_SIZE)
    program = rows.program(cost / money, np.full(len(cost), np.inf), pairs)
    return PricingModel(problem, program, (pair, dc), (site_member, site_dc), money, volume, limit_volume)
