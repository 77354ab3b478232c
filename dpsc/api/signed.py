"""A signed deal, and what it comes to on other demand. Nothing here solves anything.

`year_of(signed_deal(result), data_of(network))` holds the routes and the shares of a result fixed.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from dpsc.api.game import oracle_of
from dpsc.api.recording import record_of
from dpsc.api.result import Result
from dpsc.api.saving import UnsolvableGame
from dpsc.api.tables import Plans, joined_plans, own_bills
from dpsc.coalition.cost_model import CostModel, cost_model
from dpsc.coalition.costs import COST_LINES, CostLine
from dpsc.coalition.instance import Instance, instance_of
from dpsc.coalition.problem import Flows
from dpsc.coalition.routes import PAIR, broken_limits, flows_along, routes_of
from dpsc.coalition.solution import Solution
from dpsc.game.table import EQUAL_WITHIN
from dpsc.network.data import Data
from dpsc.network.network import Network, data_of
from dpsc.report.record import Record
from dpsc.solvers.settings import Status
from dpsc.structure.outcome import Structure
from dpsc.structure.strategy import ACCOUNTS_ROUNDING
from dpsc.support.errors import InputError

BROKEN = ["dc", "firm", "limit", "period", "used", "room"]
LIMIT_COLUMNS = {"flow": "capacity", "stock": "storage_capacity"}


@dataclass(frozen=True, eq=False)
class Signed:
    """What the firms agreed on. It is taken from the result's tables, which no later work on its game can change."""

    network: Network
    lines: Mapping[str, CostLine]
    record: Record
    structure: Structure
    together: pd.DataFrame  # the routes: firm, product, zone, dc and share
    alone: pd.DataFrame


@dataclass(frozen=True, eq=False)
class Year:
    """The signed plans on some demand."""

    costs: CostModel
    before: Plans  # of the firms alone
    after: Plans
    alone: pd.Series  # by firm, as are the next two
    profit: pd.Series  # the figure alone, and the signed share of the coalition's gain
    share: pd.Series
    broken: pd.DataFrame  # the hard limits that the plans together pass, with the columns of BROKEN
    broken_alone: pd.DataFrame


def signed_deal(result: Result) -> Signed:
    record, game = record_of(result), result.game
    if not record.has_network:
        raise InputError("This deal comes from a table of coalitions, and has no routes. Give the deal of a network.")
    if (network := game.network) is None:
        raise InputError(vars(game)["needs"])  # a loaded deal whose network this dpsc cannot read
    lines = COST_LINES if isinstance(game, UnsolvableGame) else oracle_of(game).options.cost_lines
    rows = record.assignments
    alone = record.split_alone if len(record.split_alone) else rows.assign(dc=rows["dc_alone"], share=1.0)
    together, alone = (table.reindex(columns=[*PAIR, "dc", "share"], fill_value="") for table in (rows, alone))
    signed = Signed(network, dict(lines), record, result.structure, together, alone.drop_duplicates([*PAIR, "dc"]))
    forecast, figures = year_of(signed, data_of(network)), record.firms.set_index("firm")[["alone", "profit"]]
    slack = ACCOUNTS_ROUNDING * record.breakdown[["alone", "together"]].abs().to_numpy().sum()
    if not np.allclose(figures, pd.concat([forecast.alone, forecast.profit], axis=1), rtol=0, atol=slack):
        raise InputError(
            "The cost lines here do not give the deal's own figures on its forecast. If it was made with cost lines of "
            "your own, give those to dpsc.load as cost_lines."
        )
    return signed


def year_of(signed: Signed, data: Data) -> Year:
    """Price the signed plans on a network's base demand, and give each firm its signed share of the gain.

    The network must have every firm of the signed structure. Firms that it has besides are left out.
    """
    costs, firms = cost_model(data, signed.lines), [firm for members in signed.structure for firm in members]
    together = _laid(costs, signed.structure, signed.together)
    apart = _laid(costs, [(firm,) for firm in firms], signed.alone)
    before, after = (
        joined_plans(data, [(instance, Solution(flows, Status.OPTIMAL)) for instance, flows in plans])
        for plans in (apart, together)
    )
    alone, group = own_bills(costs, before), after.group
    gain = (own_bills(costs, after) - alone).groupby(group).transform("sum")
    promised = signed.record.firms.set_index("firm")["change"][group.index]
    forecast = promised.groupby(group).transform("sum")
    # Where no gain was forecast there are no shares of it, and the members take equal parts.
    has_shares = forecast.abs() > EQUAL_WITHIN * signed.record.firms["alone"].abs().max()
    share = (promised / forecast).where(has_shares, 1 / group.groupby(group).transform("size"))
    broken = _broken(data, broken_limits(*together[0], *together[1:]))
    broken_alone = _broken(data, [row for plan in apart for row in broken_limits(*plan)])
    return Year(costs, before, after, alone, alone + promised + share * (gain - forecast), share, broken, broken_alone)


def _broken(data: Data, rows: list[tuple[Any, ...]]) -> pd.DataFrame:
    owners = dict(zip(data.dcs, data.owners))
    named = [(dc, owners[dc], LIMIT_COLUMNS.get(limit, limit), *figures) for dc, limit, *figures in rows]
    return pd.DataFrame(named, columns=BROKEN).astype({"used": float, "room": float})


def routes_on(signed: Signed, data: Data) -> pd.DataFrame:
    """The signed routes together, for just the pairs that have demand in this network, the new ones included."""
    plans = _laid(cost_model(data, signed.lines), signed.structure, signed.together)
    return pd.concat([routes_of(*plan) for plan in plans], ignore_index=True)


def without_uplift(signed: Signed, data: Data) -> tuple[Signed, Data]:
    """Actual volumes already hold any uplift. This gives the base demand that brings them on the signed plan.

    The deal comes back with a route for each new pair, since the uplift of that route is the one taken out.
    """
    routes = routes_on(signed, data)
    shippers = pd.MultiIndex.from_arrays([np.array(data.firms, dtype=object)[data.firm_of], data.products])
    shipper = shippers.get_indexer(pd.MultiIndex.from_frame(routes[PAIR[:2]]))
    zone, dc = pd.Index(data.zones).get_indexer(routes["zone"]), pd.Index(data.dcs).get_indexer(routes["dc"])
    factor = np.zeros(data.demand.shape)
    np.add.at(factor, (shipper, zone), routes["share"].to_numpy(float) * data.uplift()[dc, zone])
    return replace(signed, together=routes), replace(data, demand=data.demand / np.where(factor, factor, 1))


def _laid(costs: CostModel, structure: Iterable[tuple[str, ...]], routes: pd.DataFrame) -> list[tuple[Instance, Flows]]:
    place, rows = {firm: at for at, firm in enumerate(costs.network.firms)}, routes.groupby("firm").indices
    plans = []
    for members in structure:
        instance = instance_of(costs, tuple(sorted(place[firm] for firm in members)))
        own = routes.iloc[[at for firm in members for at in rows.get(firm, ())]]
        plans.append((instance, flows_along(instance, own)))
    return plans
