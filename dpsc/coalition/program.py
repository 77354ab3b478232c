"""The assignment MIP as arrays for HiGHS, which spares building it in Pyomo. Tests hold the two forms equal."""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.problem import AssignmentProblem, with_rounding
from dpsc.solvers.program import Program, unit
from dpsc.support.arrays import Bools, Floats, Ints

ROW_SIZE, COST_SIZE = 1e3, 1e4  # solvers' tolerances are absolute, and suit figures of about these sizes


@dataclass(frozen=True, eq=False)
class ArrayModel:
    """The program minimises regret, charges and the price of excesses.

    Its columns are the allowed cells, then a binary for each charge, then the excess over each limit with a price.
    """

    program: Program
    money: float  # the unit of its objective
    charges: Ints  # the column of each charge, or −1: a row for each member, and a last one for the DCs' own


class Rows:
    """Rows of the form Σ entry·x ≤ upper, gathered block by block."""

    def __init__(self) -> None:
        self.blocks: list[tuple[Ints, Ints, Floats]] = []
        self.upper: list[float] = []

    def add(self, upper: Floats | list[float], *terms: tuple[Ints | int, Ints | int, Floats | float]) -> None:
        """Each term is rows, counted from the first of this block, with their columns and entries."""
        for row, column, entry in terms:
            rows, columns, entries = np.broadcast_arrays(len(self.upper) + row, column, entry)
            self.blocks.append((rows.ravel(), columns.ravel(), entries.ravel()))
        self.upper += list(upper)

    def program(self, cost: Floats, upper: Floats, equalities: int, integer: Bools | bool = False) -> Program:
        """Over columns from 0 to `upper`. The first rows are equalities."""
        row, column, entry = (np.concatenate(parts) for parts in zip(*self.blocks))
        row_upper, used = np.array(self.upper), entry != 0
        row_lower = np.where(np.arange(len(row_upper)) < equalities, row_upper, -np.inf)
        entries = row[used], column[used], entry[used]
        return Program(cost, np.zeros(len(cost)), upper, row_lower, row_upper, *entries, integer)


def array_model(problem: AssignmentProblem) -> ArrayModel:
    pair, dc = np.nonzero(problem.allowed)
    cells, pairs, load = np.arange(len(pair)), len(problem.member), problem.load[pair, dc]
    room = problem.capacity if problem.split else with_rounding(problem.capacity)
    volume = np.array([unit(size, ROW_SIZE) for size in np.minimum(room, np.bincount(dc, load, len(room)))])
    rows = Rows()
    rows.add(np.ones(pairs), (pair, cells, 1.0))
    rows.add(room / volume, (dc, cells, load / volume[dc]))
    for weights, upper in problem.rows:
        rows.add([upper / unit(upper, ROW_SIZE)], (0, cells, weights[pair, dc] / unit(upper, ROW_SIZE)))

    amounts = np.vstack([problem.site_charge, problem.dc_charge])
    charges, costs = np.full(amounts.shape, -1), problem.regret[pair, dc].tolist()
    for i, j in [(-1, j) for j in np.flatnonzero(problem.dc_charge)] + np.argwhere(problem.switched).tolist():
        if len(switch := cells[(dc == j) & ((problem.member[pair] == i) | (i < 0))]):
            charges[i, j] = column = len(costs)
            costs.append(amounts[i, j])
            # Each cell is at most the binary, and their load is at most the binary times the most that it can be.
            each, most = np.arange(len(switch)), min(load[switch].sum(), room[j])
            rows.add(np.zeros(len(each)), (each, switch, 1.0), (each, column, -1.0))
            rows.add([0.0], (0, switch, load[switch] / volume[j]), (0, column, -most / volume[j]))

    cost, bounded = np.array(costs), len(costs)
    if problem.limits:
        cost = np.append(cost, excess_prices(problem, add_limit_rows(rows, problem, problem.allowed, charges, bounded)))
    money, column_of = unit(cost.max(initial=0), COST_SIZE), np.arange(len(cost))
    integer = (column_of >= (len(cells) if problem.split else 0)) & (column_of < bounded)
    program = rows.program(cost / money, np.where(column_of < bounded, 1.0, np.inf), pairs, integer)
    return ArrayModel(program, money, charges)


def add_limit_rows(rows: Rows, problem: AssignmentProblem, cells: Bools, charges: Ints, first: int) -> Floats:
    """Add a row for each limit of each DC, and return its unit. `charges` is as in `ArrayModel`.

    The excess over each limit with a price gets a column, from `first` on. A DC has room only as far as it is open,
    which changes no plan but makes the LP's bound tighter.
    """
    limits = problem.limits
    assert limits is not None
    (pair, dc), (row_dc, limit) = np.nonzero(cells), np.nonzero(np.isfinite(limits.room))
    room, opens, each = limits.room[row_dc, limit], charges[-1, row_dc], np.arange(len(limit))
    volume = np.array([unit(size, ROW_SIZE) for size in np.maximum(room, problem.load.max(axis=0)[row_dc] * 1e-3)])
    row_of = np.full(limits.room.shape, -1)
    row_of[row_dc, limit] = each
    room = np.where(limits.priced[row_dc, limit] | problem.split, room, with_rounding(room)) / volume
    cell, at = np.nonzero(row_of[dc] >= 0)
    by_cell = row_of[dc[cell], at], cell, problem.load[pair, dc][cell] * limits.per_load[pair[cell], at]
    member, row = np.nonzero(charges[:-1, row_dc] >= 0)
    by_site = row, charges[member, row_dc[row]], limits.per_site[member, limit[row]]
    priced = each[limits.priced[row_dc, limit]]
    rows.add(
        np.where(opens >= 0, 0.0, room),
        *((row, column, entry / volume[row]) for row, column, entry in (by_cell, by_site)),
        (each[opens >= 0], opens[opens >= 0], -room[opens >= 0]),
        (priced, first + np.arange(len(priced)), -1.0),
    )
    return volume


def excess_prices(problem: AssignmentProblem, volume: Floats) -> Floats:
    """The cost of each column that `add_limit_rows` made."""
    assert problem.limits is not None
    price = problem.limits.price[np.isfinite(problem.limits.room)] * volume
    return price[np.isfinite(price)]


def with_excesses(program: Program, values: Floats) -> Floats:
    """These values of the first columns, and then the least excesses that go with them."""
    excess = program.column >= len(values)
    values = np.pad(values, (0, len(program.cost) - len(values)))
    activity = np.bincount(program.row, program.entry * values[program.column], len(program.row_upper))
    values[program.column[excess]] = (activity - program.row_upper)[program.row[excess]].clip(0)
    return values
