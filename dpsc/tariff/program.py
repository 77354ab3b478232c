"""The LP of all firms as arrays, over some of its cells. models/tariff.md names its rows and their duals."""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.problem import AssignmentProblem
from dpsc.coalition.program import COST_SIZE, ROW_SIZE
from dpsc.solvers.program import Program, unit
from dpsc.support.arrays import Bools, Floats, Ints, ratio
from dpsc.tariff.prices import Prices, can_fill


@dataclass(frozen=True, eq=False)
class PricingModel:
    """The program minimises regret plus charges, with no upper bound on any column.

    Its columns are the cells, how far each DC is open, and how far each site with a charge is used. Its first rows
    are those of the pairs; then for each DC, that it is at most fully open; then for each DC, its capacity; then for
    each site, its capacity.
    """

    problem: AssignmentProblem
    program: Program
    cells: tuple[Ints, Ints]  # pair and DC
    sites: tuple[Ints, Ints]  # member and DC
    money: float  # the unit of the objective
    volume: Floats  # the unit of each DC's loads

    @property
    def rent_rows(self) -> Ints:
        pairs, dcs = self.problem.load.shape
        return np.arange(pairs + dcs, pairs + 2 * dcs)

    def prices(self, duals: Floats) -> Prices:
        """From the rows' duals, as a solver gives them for a minimum."""
        problem, (scarce, scarce_site) = self.problem, can_fill(self.problem)
        pairs, dcs = problem.load.shape
        money, site_rent = -self.money * duals, np.zeros(problem.site_charge.shape)
        site_rent[self.sites] = money[pairs + 2 * dcs :][: len(self.sites[0])]
        rent, site_rent = (money[self.rent_rows] * scarce).clip(0), (site_rent * scarce_site).clip(0)
        return Prices(problem.best + money[:pairs], rent / self.volume + 0.0, site_rent / self.volume)

    def shares(self, columns: Floats) -> Floats:
        """Pair × DC."""
        shares = np.zeros(self.problem.load.shape)
        shares[self.cells] = columns[: len(self.cells[0])]
        return shares

    def columns(self, shares: Floats) -> Floats:
        """The columns for these shares, with the least that they must pay of each charge."""
        opens, uses = least_switches(self.problem, shares)
        return np.concatenate([shares[self.cells], opens, uses[self.sites]])


def least_switches(problem: AssignmentProblem, shares: Floats) -> tuple[Floats, Floats]:
    """How far these shares open each DC, and use each site. What has no charge is fully open."""
    pair, dc = np.nonzero(shares)
    largest, loads = np.zeros((2, *problem.site_charge.shape))
    np.maximum.at(largest, (problem.member[pair], dc), shares[pair, dc])
    np.add.at(loads, (problem.member[pair], dc), shares[pair, dc] * problem.load[pair, dc])
    opens = np.maximum(largest.max(axis=0), ratio(loads.sum(axis=0), problem.capacity))
    return np.where(problem.dc_charge > 0, opens, 1.0), np.maximum(largest, loads / problem.capacity)


def pricing_model(problem: AssignmentProblem, among: Bools, linked: Bools) -> PricingModel:
    """Over the cells `among`. Only at the `linked` DCs must a cell be within its DC's or its site's column.

    Those rows are most of the LP, and elsewhere than at a DC with a charge they never bind.
    """
    (pairs, dcs), (pair, dc) = among.shape, np.nonzero(among)
    load, (scarce, scarce_site) = problem.load[pair, dc], can_fill(problem)
    charged = problem.site_charge[problem.member[pair], dc] > 0
    site, of_cell = np.unique((problem.member[pair] * dcs + dc)[charged], return_inverse=True)
    site_member, site_dc = np.divmod(site, dcs)
    cell, opens, uses = np.split(np.arange(len(pair) + dcs + len(site)), [len(pair), len(pair) + dcs])
    switch = opens[dc]
    switch[charged] = uses[of_cell]
    capacity = np.where(scarce, problem.capacity, 0.0)
    volume = np.array([unit(size, ROW_SIZE) for size in capacity])
    load, capacity = load / volume[dc], capacity / volume

    blocks: list[tuple[Ints, Ints, Floats]] = []
    upper: list[Floats] = []

    def add_rows(bounds: Floats, *terms: tuple[Ints, Ints, Floats | float]) -> None:
        """Each term is rows counted from the first of these, columns, and entries."""
        first = sum(map(len, upper))
        blocks.extend((first + row, column, np.broadcast_to(entry, len(row))) for row, column, entry in terms)
        upper.append(bounds)

    each_dc, each_site, full = np.arange(dcs), np.arange(len(site)), scarce_site[site_member, site_dc]
    add_rows(np.ones(pairs), (pair, cell, 1.0))
    add_rows(np.ones(dcs), (each_dc, opens, 1.0))
    add_rows(np.zeros(dcs), (dc, cell, load * scarce[dc]), (each_dc, opens, -capacity))
    site_loads = of_cell, cell[charged], load[charged] * full[of_cell]
    add_rows(np.zeros(len(site)), site_loads, (each_site, uses, -capacity[site_dc] * full))
    add_rows(np.zeros(len(site)), (each_site, uses, 1.0), (each_site, opens[site_dc], -1.0))
    within = np.flatnonzero(linked[dc])
    each = np.arange(len(within))
    add_rows(np.zeros(len(within)), (each, within, 1.0), (each, switch[within], -1.0))

    regret = problem.best[pair] - problem.value[pair, dc]
    cost = np.concatenate([regret, problem.dc_charge, problem.site_charge[site_member, site_dc]])
    money, row_upper = unit(cost.max(initial=0), COST_SIZE), np.concatenate(upper)
    row, column, entry = (np.concatenate(parts) for parts in zip(*blocks))
    program = Program(
        cost=cost / money,
        lower=np.zeros(len(cost)),
        upper=np.full(len(cost), np.inf),
        row_lower=np.where(np.arange(len(row_upper)) < pairs, 1.0, -np.inf),
        row_upper=row_upper,
        row=row[entry != 0],
        column=column[entry != 0],
        entry=entry[entry != 0],
    )
    return PricingModel(problem, program, (pair, dc), (site_member, site_dc), money, volume)
