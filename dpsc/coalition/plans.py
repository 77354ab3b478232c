"""One coalition's plan, as users see it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from dpsc.coalition.accounts import Accounts, accounts_of
from dpsc.coalition.costs import OWN_LINES_TABLE, POOLED_LINES_TABLE, plan_column
from dpsc.coalition.instance import Instance
from dpsc.coalition.problem import Flows, whole_flows
from dpsc.coalition.solution import Solution
from dpsc.network.data import PRICES, Data
from dpsc.solvers.settings import Status
from dpsc.support.arrays import Ints, ratio
from dpsc.support.formatting import amount, few, listed, percent
from dpsc.support.layout import Block, Grid, as_html, as_text
from dpsc.support.wording import Wording

PERIODS = ["dc", "period", "load", "stock"]


@dataclass(frozen=True, eq=False)
class Plan:
    """Which DC serves each firm's zones in one coalition, and exactly what that earns or costs.

    Attributes
    ----------
    members
        The firms, in input order.
    status, gap
        How the MIP ended, and the relative gap that it left.
    profit
        The coalition's exact profit. In a network of costs it is the cost with its sign reversed. It is NaN if the
        coalition is not `feasible`.
    warehousing
        All that the sharing rule divides: warehousing, and the fixed costs of the DCs in use.
    bound
        No assignment earns more than this. It is None under "distance" and "nearest", and with `extend`.
    firms
        A row for each member: firm, demand, and the amount of each of its own lines, such as revenue, ordering,
        inbound and outbound.
    dcs
        dc, firm (its owner, or None for a site for rent), capacity, load, use, stock (the sum of the lots), and the
        amount of each pooled line, such as warehousing.
    loads
        firm, dc, load, lot. With products, this and the next table have a column `product` too.
    assignments
        firm, zone, dc, demand (with its uplift), base_demand, distance, share. Under "split" a firm's zone may have
        several rows, and each has its share of the demand. If the nearest DCs overflow, this shows how.
    periods
        dc, period, load and stock, in a network with seasons or stock. Otherwise it has no rows.
    """

    members: tuple[str, ...]
    status: Status
    gap: float
    profit: float
    warehousing: float
    bound: float | None
    firms: pd.DataFrame = field(repr=False)
    dcs: pd.DataFrame = field(repr=False)
    loads: pd.DataFrame = field(repr=False)
    assignments: pd.DataFrame = field(repr=False)
    periods: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=PERIODS), repr=False)
    _wording: Wording = field(default=Wording(), repr=False)
    _why_unable: str = field(default="no plan keeps to the limits", repr=False)

    @property
    def feasible(self) -> bool:
        """Whether the coalition can form.

        Only `assignment="nearest"`, `extend`, or a site for rent that cannot hold all its firms can keep it from that.
        """
        return self.status is not Status.INFEASIBLE

    @property
    def bound_gap(self) -> float | None:
        """How far the bound is above the profit, as a share of the profit."""
        return None if self.bound is None or not self.profit else max(self.bound - self.profit, 0) / abs(self.profit)

    def _headline(self) -> str:
        if not self.feasible:
            return f"{listed(self.members)} cannot form: {self._why_unable}."
        ending = self.status.replace("_", " ") + (f", gap {self.gap:.2g}" if self.gap else "")
        money = self._wording.money
        pooled = money(self.warehousing, self.profit)
        if self._wording.of_costs:
            total = f"cost {money(-self.profit)}, of which {pooled} is shared"
        else:
            total = f"profit {money(self.profit)}, after warehousing of {pooled}"
        return f"Plan for {listed(self.members)}: {total} ({ending})."

    def _blocks(self) -> list[Block]:
        grids = []
        for table, names, not_lines in ((self.firms, 1, OWN_LINES_TABLE), (self.dcs, 2, POOLED_LINES_TABLE)):
            table = table.drop(columns=[name for name in table if name not in not_lines and not table[name].any()])
            columns = [table[name].fillna("for rent").tolist() for name in table.columns[:names]]
            for name in table.columns[names:]:
                scale = table[name][np.isfinite(table[name])].abs().max()
                columns.append([_cell(name, figure, scale) for figure in table[name]])
            # Beside real stock, the two columns of that name would mislead.
            titles = {"stock": "carrying stock" if names == 1 else "lots"} if len(self.periods) else {}
            grids.append(Grid([[titles.get(name, name) for name in table], *zip(*columns)], names))
        words = self._wording
        labels = listed(label for label in (words.unit and words.units, words.currency) if label)
        year = f"year, in {labels}:" if labels else "year:"
        blocks: list[Block] = [[self._headline(), f"Each firm's {year}"], grids[0], [f"Each DC's {year}"], grids[1]]
        if "product" in self.loads and len(self.loads):
            blocks += [[words.in_units("Each product's load") + ":"], _products_grid(self.loads)]
        if len(self.periods) and len(self.loads):
            blocks += [[words.in_units("Each DC at its fullest") + ":"], _peaks_grid(self.periods)]
        return blocks

    def __str__(self) -> str:
        return as_text(self._blocks())

    def _repr_html_(self) -> str:
        return as_html(self._blocks())


def _cell(column: str, figure: float, scale: float) -> str:
    return percent(figure) if column == "use" else "unlimited" if figure == np.inf else amount(figure, scale)


def _products_grid(loads: pd.DataFrame) -> Grid:
    rows = [[row.firm, row.product, row.dc, amount(row.load, loads["load"].max())] for row in loads.itertuples()]
    return Grid([["firm", "product", "dc", "load"], *rows], 3).evened()


def _peaks_grid(periods: pd.DataFrame) -> Grid:
    by_dc, columns = periods.groupby("dc", sort=False), {"dc": list(periods["dc"].unique())}
    for name in (name for name in ("load", "stock") if periods[name].any()):
        peaks = periods.loc[by_dc[name].idxmax()]
        varies = ~np.isclose(peaks[name], by_dc[name].min())
        columns[name] = [
            amount(peak, 10 * periods[name].max()) + f" in {period}" * bool(named)
            for peak, period, named in zip(peaks[name], peaks["period"], varies)
        ]
    return Grid([list(columns), *zip(*columns.values())])


def plan_columns(instance: Instance, solution: Solution) -> tuple[Accounts, dict[str, dict[str, Any]]]:
    """A plan's accounts, and the columns of each of its tables, with the rows in the order of their names."""
    network, problem = instance.network, instance.problem
    flows = solution.flows or whole_flows(np.zeros(0, dtype=np.intp))
    accounts = accounts_of(instance, flows)
    firms, dcs = np.array(instance.names, dtype=object), np.array(network.dcs, dtype=object)[instance.dcs]
    member, dc = np.nonzero(accounts.loads)
    capacity, products = network["capacity"][instance.dcs], np.array(network.products, dtype=object)[instance.shippers]

    def named(shippers: Ints) -> dict[str, Any]:
        return {"firm": firms[instance.player[shippers]]} | (
            {"product": products[shippers]} if any(network.products) else {}
        )

    own = {plan_column(name, False): amounts for name, amounts in accounts.own.items()}
    pooled = {plan_column(name, True): amounts for name, amounts in accounts.pooled.items()}
    return accounts, {
        "firms": {"firm": firms, "demand": instance.by_firm(accounts.loads.sum(axis=1))} | own,
        "dcs": {
            "dc": dcs,
            "firm": np.array([*network.firms, None], dtype=object)[network.owner[instance.dcs]],
            "capacity": capacity,
            "load": accounts.loads.sum(axis=0),
            "use": ratio(accounts.loads.sum(axis=0), capacity),
            "stock": accounts.lots.sum(axis=0),
        }
        | pooled,
        "loads": named(member)
        | {
            "dc": dcs[dc],
            "load": accounts.loads[member, dc],
            "lot": accounts.lots[member, dc],
        },
        "assignments": named(problem.member[flows.pair])
        | {
            "zone": np.array(network.zones, dtype=object)[instance.zone[flows.pair]],
            "dc": dcs[flows.dc],
            "demand": flows.of(problem.load),
            "base_demand": network.demand[instance.shipper, instance.zone][flows.pair] * flows.share,
            "distance": instance.distance[flows.pair, flows.dc],
            "share": flows.share,
        },
        "periods": _periods(instance, flows, dcs),
    }


def _periods(instance: Instance, flows: Flows, dcs: np.ndarray) -> dict[str, Any]:
    network = instance.network
    if len(network.periods) == 1 and not (network.stock_per_load.any() or network.stock_per_site.any()):
        return dict(zip(PERIODS, (dcs[:0], dcs[:0], np.zeros(0), np.zeros(0))))
    periods = np.array(network.periods, dtype=object)
    load, stock = (instance.usage(flows, limit).ravel() for limit in ("flow", "stock"))
    return dict(zip(PERIODS, (dcs.repeat(len(periods)), np.tile(periods, len(dcs)), load, stock)))


def why_unable(data: Data, instance: Instance, solution: Solution | None, extended: bool) -> str:
    """A clause on why a coalition cannot form. It is `extended` if the user added rows to its model."""
    dcs = np.array(instance.network.dcs, dtype=object)[instance.dcs]
    if solution and solution.flows:
        overfull = set(dcs[instance.problem.overfull(solution.flows)])
        return f"its nearest zones would overflow {listed(dc for dc in data.dcs if dc in overfull) or 'a DC'}"
    # Each firm fits alone, and has its own DCs in any coalition. So only the room for rent can run out.
    limited = np.isfinite([data.hard_limit(limit) for limit in PRICES]).any(axis=0)
    small = [data.dcs[dc] for dc in np.flatnonzero(data.for_rent & limited) if data.dcs[dc] in dcs]
    if not small:
        return "the added rows leave no plan"
    sites = f"the sites for rent {few(small)} are" if small[1:] else f"the site for rent {small[0]} is"
    return f"{sites} too small for its firms to use at once" + ", or the added rows leave no plan" * extended


def plan_of(data: Data, instance: Instance, solution: Solution, extended: bool = False) -> Plan:
    accounts, tables = plan_columns(instance, solution)
    return Plan(
        members=tuple(firm for firm in data.firms if firm in instance.names),
        status=solution.status,
        gap=solution.gap,
        profit=accounts.profit if solution.feasible else np.nan,
        warehousing=accounts.pooled_total,
        bound=solution.bound,
        _wording=wording_of(data),
        _why_unable="" if solution.feasible else why_unable(data, instance, solution, extended),
        **{name: in_input_order(data, pd.DataFrame(columns)) for name, columns in tables.items()},
    )


def wording_of(data: Data) -> Wording:
    """How to speak of this network's figures."""
    labels = data.parameters
    return Wording("profit" if data.has_prices else "cost", labels.currency, labels.unit, labels.distance_unit)


def in_input_order(data: Data, table: pd.DataFrame) -> pd.DataFrame:
    """Sorted by its first two columns, where they hold names, and by product between them."""
    names = {"firm": data.firms, "dc": data.dcs, "zone": data.zones, "period": data.periods}
    columns = [column for column in table.columns if column != "product"][:2]
    keys = [pd.Index(names[column]).get_indexer(table[column]) for column in columns if column in names]
    if "product" in table:
        keys[0] = shippers_in(data, table)
    return table.iloc[np.lexsort(keys[::-1])].reset_index(drop=True)


def shippers_in(data: Data, table: pd.DataFrame) -> Ints:
    """Each row's shipper, as a place in the input."""
    if "product" not in table:
        return np.asarray(pd.Index(data.firms).get_indexer(table["firm"]))
    shippers = pd.MultiIndex.from_arrays([np.array(data.firms, dtype=object)[data.firm_of], data.products])
    return np.asarray(shippers.get_indexer(pd.MultiIndex.from_frame(table[["firm", "product"]])))
