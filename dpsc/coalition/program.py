"""The assignment MIP as arrays for HiGHS, which spares building it in Pyomo. Tests hold the two forms equal."""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.problem import AssignmentProblem, Flows, with_rounding
from dpsc.solvers.program import Program, unit
from dpsc.support.arrays import Bools, Floats, Ints

ROW_SIZE, COST_SIZE = 1e3, 1e4  # solvers' tolerances are absolute, and suit figures of about these sizes


@dataclass(frozen=True, eq=False)
class ArrayModel:
    """The program minimises regret plus charges. Its columns are the allowed cells, then a binary for each charge.

    Its first rows are those of the pairs, then one for each DC.
    """

    program: Program
    money: float  # the unit of its objective
    volume: Floats  # the unit of each DC's row
    switches: list[Ints]  # for each charge, the cells that set it off
    charged: list[tuple[int, int]]  # for each charge, its member and its DC; the member is −1 for a DC's own

    def columns(self, problem: AssignmentProblem, flows: Flows) -> Floats:
        """A plan as values of the columns."""
        serve = np.zeros(problem.allowed.shape)
        serve[flows.pair, flows.dc] = flows.share
        cells = serve[problem.allowed]
        return np.append(cells, [cells[switch].any() for switch in self.switches])

    def switched_off(self, values: Floats) -> Bools:
        """The cells whose charge these values do not pay."""
        off = np.zeros(len(values) - len(self.switches), dtype=bool)
        for switch, value in zip(self.switches, values[len(off) :]):
            off[switch] |= value < 0.5
        return off


class _Rows:
    """Rows of the form Σ entry·x ≤ upper, gathered block by block."""

    def __init__(self) -> None:
        self.blocks: list[tuple[Ints, Ints, Floats]] = []
        self.upper: list[float] = []

    def add(self, row: Ints | int, column: Ints, entry: Floats | float, upper: Floats | list[float]) -> None:
        """`row` counts from the first row of this block."""
        rows, columns, entries = np.broadcast_arrays(len(self.upper) + row, column, entry)
        self.blocks.append((rows.ravel(), columns.ravel(), entries.ravel()))
        self.upper += list(upper)


def array_model(problem: AssignmentProblem) -> ArrayModel:
    pair, dc = np.nonzero(problem.allowed)
    cells, pairs, load = np.arange(len(pair)), len(problem.member), problem.load[pair, dc]
    room = problem.capacity if problem.split else with_rounding(problem.capacity)
    volume = np.array([unit(size, ROW_SIZE) for size in np.minimum(room, np.bincount(dc, load, len(room)))])
    rows = _Rows()
    rows.add(pair, cells, 1.0, np.ones(pairs))
    rows.add(dc, cells, load / volume[dc], room / volume)
    for weights, upper in problem.rows:
        rows.add(0, cells, weights[pair, dc] / unit(upper, ROW_SIZE), [upper / unit(upper, ROW_SIZE)])

    charged = [(problem.dc_charge[j], dc == j, -1, j) for j in np.flatnonzero(problem.dc_charge)]
    for i, j in np.argwhere(problem.site_charge):
        charged.append((problem.site_charge[i, j], (dc == j) & (problem.member[pair] == i), i, j))
    charges, switches, sites = [], list[Ints](), []
    for charge, among, i, j in (entry for entry in charged if entry[1].any()):
        switch, column = cells[among], len(cells) + len(switches)
        # Each cell is at most the binary, and their load is at most the binary times the most that it can be.
        each = np.arange(len(switch))
        rows.add(each, np.array([switch, np.full(len(switch), column)]), np.array([[1.0], [-1.0]]), np.zeros(len(each)))
        most = min(load[switch].sum(), room[j])
        rows.add(0, np.append(switch, column), np.append(load[switch], -most) / volume[j], [0.0])
        charges.append(charge)
        switches.append(switch)
        sites.append((int(i), int(j)))

    cost = np.append(problem.regret[pair, dc], charges)
    money = unit(cost.max(initial=0), COST_SIZE)
    row, column_of, entry = (np.concatenate(parts) for parts in zip(*rows.blocks))
    program = Program(
        cost=cost / money,
        lower=np.zeros(len(cost)),
        upper=np.ones(len(cost)),
        row_lower=np.where(np.arange(len(rows.upper)) < pairs, 1.0, -np.inf),
        row_upper=np.array(rows.upper),
        row=row,
        column=column_of,
        entry=entry,
        integer=np.arange(len(cost)) >= (len(cells) if problem.split else 0),
    )
    return ArrayModel(program, money, volume, switches, sites)
