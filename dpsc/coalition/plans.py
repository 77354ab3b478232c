"""One coalition's plan, as users see it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.assign import Method, Solution, solution_of
from dpsc.coalition.packing import packing_of, taken
from dpsc.coalition.problem import ASSIGNMENTS, Problem, market_of, problem_of
from dpsc.network.data import Data
from dpsc.network.network import Network, data_of
from dpsc.solvers.catalogue import require
from dpsc.solvers.settings import Solver, Status, as_solver
from dpsc.spreadsheets.names import Names
from dpsc.support.errors import InputError, choose
from dpsc.support.layout import Block, Grid, as_html, as_text
from dpsc.support.words import amount, listed, percent


@dataclass(frozen=True, eq=False)
class Plan:
    """Which DC serves each firm's zones in one coalition, and exactly what that earns.

    Under `assignment="nearest"` a coalition may not be `feasible`. Its profit is then NaN, and its tables
    show the assignment that overflows.
    """

    members: tuple[str, ...]
    status: Status
    gap: float
    profit: float
    warehousing: float
    bound: float | None
    """No assignment earns more than this. None unless `assignment` is "profit"."""
    firms: pd.DataFrame = field(repr=False)
    """firm, demand, revenue, ordering, inbound, outbound"""
    dcs: pd.DataFrame = field(repr=False)
    """dc, firm (its owner), capacity, load, use, stock, warehousing"""
    loads: pd.DataFrame = field(repr=False)
    """firm, dc, load, lot"""
    assignments: pd.DataFrame = field(repr=False)
    """firm, zone, dc, demand (with its uplift), base_demand, distance"""

    @property
    def feasible(self) -> bool:
        return self.status is not Status.INFEASIBLE

    @property
    def bound_gap(self) -> float | None:
        """How far the bound is above the profit, as a share of the profit."""
        return None if self.bound is None or not self.profit else max(self.bound - self.profit, 0) / abs(self.profit)

    def _headline(self) -> str:
        if not self.feasible:
            full = listed(self.dcs["dc"][self.dcs["use"] > 1])
            return f"{listed(self.members)} cannot form: the nearest zones overflow {full}."
        ending = self.status.replace("_", " ") + (f", gap {self.gap:.2g}" if self.gap else "")
        return (
            f"Plan for {listed(self.members)}: profit {amount(self.profit)}, after warehousing of "
            f"{amount(self.warehousing, self.profit)} ({ending})."
        )

    def _blocks(self) -> list[Block]:
        grids = []
        for table, names in ((self.firms, 1), (self.dcs, 2)):
            columns = [table[name].tolist() for name in table.columns[:names]]
            for name in table.columns[names:]:
                scale = table[name].abs().max()
                columns.append([percent(x) if name == "use" else amount(x, scale) for x in table[name]])
            grids.append(Grid([list(table.columns), *zip(*columns)], names))
        return [[self._headline(), "Each firm's year:"], grids[0], ["Each DC's year:"], grids[1]]

    def __str__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def plan(network: Network, firms: Iterable[str], *, assignment: str = "profit", solver: str | Solver = "highs") -> Plan:
    """The plan of one coalition.

    >>> import dpsc
    >>> plan(dpsc.example("tiny"), ["A", "B"]).assignments["dc"].tolist()
    ['West', 'East', 'West', 'East']
    """
    method = Method(choose("assignment", assignment, ASSIGNMENTS), as_solver(solver))
    require(method.solver.name)
    problem = _problem(network, firms)
    return plan_of(data_of(network), problem, solution_of(problem, method))


def assignment_model(network: Network, firms: Iterable[str], *, assignment: str = "profit") -> Any:
    """The coalition's MIP as a Pyomo model, in the network's own names and units."""
    import pyomo.environ  # noqa: F401  the model's own `write` needs it

    from dpsc.coalition.model import packing_model

    by_profit = choose("assignment", assignment, ("profit", "distance")) == "profit"
    problem = _problem(network, firms)
    market = problem.market
    packing = packing_of(problem.value if by_profit else -problem.haul, problem.load, problem.capacity)
    pairs = [(market.firms[i], market.zones[z]) for i, z in zip(problem.firms[problem.member], problem.zone)]
    everywhere = replace(packing, allowed=np.ones_like(packing.allowed))
    return packing_model(everywhere, pairs, [market.dcs[j] for j in problem.dcs])


def check_alone(network: Network) -> None:
    """Name every firm whose zones cannot be packed into its own DCs."""
    market, problems = market_of(data_of(network)), list[str]()
    for firm in range(len(market.firms)):
        try:
            solution_of(problem_of(market, (firm,)), Method("profit", Solver(gap=0.5)))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)


def _problem(network: Network, firms: Iterable[str]) -> Problem:
    market = market_of(data_of(network))
    return problem_of(market, Names("firm", market.firms).places(firms))


def plan_of(data: Data, problem: Problem, solution: Solution) -> Plan:
    market, choice = problem.market, solution.choice
    accounts = accounts_of(problem, choice)
    firms = np.array(market.firms, dtype=object)[problem.firms]
    dcs = np.array(market.dcs, dtype=object)[problem.dcs]
    member, dc = np.nonzero(accounts.loads)
    tables = {
        "firms": {"firm": firms, "demand": accounts.loads.sum(axis=1)}
        | {line: getattr(accounts, line) for line in ("revenue", "ordering", "inbound", "outbound")},
        "dcs": {
            "dc": dcs,
            "firm": np.array(market.firms, dtype=object)[market.owner[problem.dcs]],
            "capacity": problem.capacity,
            "load": accounts.loads.sum(axis=0),
            "use": accounts.loads.sum(axis=0) / problem.capacity,
            "stock": accounts.lots.sum(axis=0),
            "warehousing": accounts.warehousing,
        },
        "loads": {
            "firm": firms[member],
            "dc": dcs[dc],
            "load": accounts.loads[member, dc],
            "lot": accounts.lots[member, dc],
        },
        "assignments": {
            "firm": firms[problem.member],
            "zone": np.array(market.zones, dtype=object)[problem.zone],
            "dc": dcs[choice],
            "demand": taken(problem.load, choice),
            "base_demand": market.demand[problem.firms[problem.member], problem.zone],
            "distance": taken(problem.distance, choice),
        },
    }
    return Plan(
        members=tuple(firm for firm in data.firms if firm in firms),
        status=solution.status,
        gap=solution.gap,
        profit=np.nan if solution.status is Status.INFEASIBLE else accounts.profit,
        warehousing=float(accounts.warehousing.sum()),
        bound=solution.bound,
        **{name: in_input_order(data, pd.DataFrame(columns)) for name, columns in tables.items()},
    )


def in_input_order(data: Data, table: pd.DataFrame) -> pd.DataFrame:
    """Sorted by its first two columns, where they hold names."""
    names = {"firm": data.firms, "dc": data.dcs, "zone": data.zones}
    keys = [pd.Index(names[column]).get_indexer(table[column]) for column in table.columns[:2] if column in names]
    return table.iloc[np.lexsort(keys[::-1])].reset_index(drop=True)
