"""The tables of a result, from the plans of the firms alone and together."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from dpsc.allocation.invoices import INVOICES, invoices_of
from dpsc.api.deal import Deal
from dpsc.api.today import RunningDeal, Today, payback, today_of
from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.costs import breakdown_name, plan_column
from dpsc.coalition.instance import Instance
from dpsc.coalition.plans import in_input_order, plan_columns, shippers_in
from dpsc.coalition.solution import Solution
from dpsc.coalition.sorted_network import Members
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.tables.given import label
from dpsc.network.data import Data
from dpsc.network.network import data_of
from dpsc.structure.outcome import Structure
from dpsc.support.arrays import ratio

COLUMNS = {
    "dcs": "dc firm coalition capacity load_alone load use_alone use closes fixed_cost_saved",
    "loads": "firm dc load_alone load lot_alone lot",
    "assignments": "firm zone dc demand base_demand distance dc_alone demand_alone distance_alone share share_alone",
    "periods": "dc period load_alone load stock_alone stock capacity storage_capacity",
    "rentals": "dc firm load_alone load paid_alone paid",
    "breakdown": "firm line alone together change",
    "service": "firm base_demand distance_alone distance near_alone near mid_alone mid",
    "payments": "payer payee dc amount",
    "invoices": " ".join(INVOICES),
}
# The further columns of those tables, in a network with current_dc or one-off costs.
OF_TODAY = "today load_today opens kept_empty closing_cost dc_today demand_today distance_today near_today mid_today"


@dataclass(frozen=True, eq=False)
class Plans:
    """The tables of all a structure's plans, joined. Hundreds of firms would take seconds with tables for each plan."""

    group: pd.Series  # each firm's coalition, by number
    firms: pd.DataFrame
    dcs: pd.DataFrame
    loads: pd.DataFrame
    assignments: pd.DataFrame
    periods: pd.DataFrame


def tables_of(deal: Deal, running: RunningDeal | None = None) -> dict[str, Any]:
    oracle, outcome = deal.oracle, deal.outcome
    alone, profit = deal.alone, outcome.payoffs
    coalition = {firm: label(members) for members in outcome.structure for firm in members}
    firms = pd.DataFrame({"coalition": coalition, "alone": alone, "profit": profit}, index=alone.index)
    firms["change"] = profit - alone
    firms["gain"] = firms["change"] / alone.abs().where(alone != 0)
    if oracle.kind == "cost":
        firms["cost_alone"], firms["cost"] = 0 - alone, 0 - profit
    if not isinstance(oracle, NetworkOracle):
        return {"firms": firms.reset_index()} | {name: pd.DataFrame(columns=c.split()) for name, c in COLUMNS.items()}

    data, costs, side_payments = data_of(oracle.network), oracle.planner.costs, oracle.options.side_payments
    before, after = plans_of(oracle, tuple((firm,) for firm in oracle.firms)), plans_of(oracle, outcome.structure)
    lines_alone, lines = _lines(costs, before, None), _lines(costs, after, None if side_payments else profit)
    if side_payments:
        firms["operations"] = lines.sum(axis=1)
        firms["payment"] = lines["payment"] = profit - firms["operations"]
        lines_alone["payment"] = 0.0
    elif running:  # so that today's payments have a line
        lines["payment"] = lines_alone["payment"] = 0.0
    breakdown = pd.DataFrame({"alone": lines_alone.stack(), "together": lines.stack()})
    today = today_of(data, costs, running) if data.has_today else None
    firms = _with_today(firms, data, costs, after, today)
    breakdown["change"] = breakdown["together"] - breakdown["alone"]
    loads = after.loads.merge(before.loads, "outer", [*_shipper(data), "dc"], suffixes=("", "_alone"))
    tables = {
        "dcs": _dcs(data, costs, before, after, coalition, today),
        "loads": in_input_order(data, loads).fillna(0.0),
        "assignments": _assignments(data, before, after),
        "periods": _periods(data, before, after),
        "rentals": rentals_of(data, costs, before, after),
        "breakdown": breakdown.rename_axis(["firm", "line"]).reset_index(),
        "service": _service(data, {"_alone": before, "": after} | ({"_today": today} if today else {})),
    }
    due, visits = profit - own_bills(costs, after), visits_of(costs, after)
    tables |= deal.strategy.tables(outcome, due)
    price_list = tables.get("tariff", ())
    if len(price_list):  # its bills are among the payments
        bills = visits[["payer", "dc", "units"]].merge(tables["payments"].astype({"dc": visits["dc"].dtype}), "left")
        visits["price"] = bills["amount"].fillna(0.0) / bills["units"]
    tables["invoices"] = invoices_of(visits, outcome.structure, due, outcome.tolerance, price_list)
    if today:
        routes = today.assignments.drop(columns=["base_demand", *["product"] * (not data.has_products)])
        rows = tables["assignments"].merge(routes, "left", [*_shipper(data), "zone"], suffixes=("", "_today"))
        tables["assignments"] = rows.assign(demand_today=rows["demand_today"] * rows["share"])
        by_line = today.lines.assign(payment=today.lines.get("payment", 0 * today.lines.iloc[:, 0]))[lines.columns]
        tables["breakdown"]["today"] = by_line.to_numpy().ravel()
    named = tables | {
        name: tables[name][[*columns.split(), *(extra for extra in OF_TODAY.split() if extra in tables[name])]]
        for name, columns in COLUMNS.items()
    }
    for name in ("loads", "assignments") if data.has_products else ():
        named[name].insert(1, "product", tables[name]["product"])
    return {"firms": firms.reset_index(), "co2": _co2(data, before, after)} | named


def _with_today(firms: pd.DataFrame, data: Data, costs: CostModel, after: Plans, today: Today | None) -> pd.DataFrame:
    """A firm pays its own one-off lines and those of its own DCs. The yearly payments even out the pooled ones."""
    once = [name for name, line in costs.lines.items() if line.one_off]
    paid = pd.concat([0 - own_lines(costs, after), _pooled_lines(costs, after)], axis=1)[once].sum(axis=1)
    one_off = paid.astype(float) * costs.network.annuity
    if today is None:
        return firms.assign(one_off=one_off) if once else firms
    figure = today.lines.sum(axis=1, skipna=False)
    firms = firms.assign(today=figure, **({} if data.has_prices else {"cost_today": 0 - figure}), one_off=one_off)
    firms["payback"] = payback(firms["one_off"], firms["profit"] - firms["today"], costs.network.annuity)
    firms["today_breaks"] = today.breaks
    return firms.assign(actual_cost=data.actual_costs()) if data.gives("firms", "actual_cost") else firms


def _shipper(data: Data) -> list[str]:
    """The columns that name a shipper."""
    return ["firm", "product"] if data.has_products else ["firm"]


def plans_of(oracle: NetworkOracle, structure: Structure) -> Plans:
    def plan(members: Members) -> tuple[Instance, Solution]:
        found = oracle.evaluation(members)
        assert found and found.solution
        return oracle.planner.instance(members), found.solution

    return joined_plans(data_of(oracle.network), map(plan, map(oracle.names.places, structure)))


def joined_plans(data: Data, plans: Iterable[tuple[Instance, Solution]]) -> Plans:
    parts, number = [], dict[str, int]()
    for at, (instance, solution) in enumerate(plans):
        parts.append(plan_columns(instance, solution)[1])
        parts[-1]["dcs"]["group (number)"] = np.full(len(instance.dcs), at)
        number |= dict.fromkeys(instance.names, at)

    def joined(table: str) -> pd.DataFrame:
        columns = {name: np.concatenate([part[table][name] for part in parts]) for name in parts[0][table]}
        return in_input_order(data, pd.DataFrame(columns))

    group = pd.Series({firm: number[firm] for firm in data.firms if firm in number})
    return Plans(group, *map(joined, ("firms", "dcs", "loads", "assignments", "periods")))


def own_lines(costs: CostModel, plans: Plans) -> pd.DataFrame:
    """What each of a firm's own lines adds to its profit."""
    amounts = plans.firms.set_index("firm")
    own = {name: line for name, line in costs.lines.items() if not line.pooled}
    return pd.DataFrame({name: 0 + line.sign * amounts[plan_column(name, False)] for name, line in own.items()})


def _pooled_lines(costs: CostModel, plans: Plans) -> pd.DataFrame:
    """For each firm, the amount of each pooled line at its own DCs, and its part by load at the sites it rents."""
    names = _pooled_columns(costs)
    billed = plans.dcs[["firm", *names]]
    if plans.dcs["firm"].isna().any() and len(users := _landlords_bills(costs, plans)):
        billed = pd.concat([billed, users[billed.columns]])
    amounts = billed.groupby("firm")[list(names)].sum().rename(columns=names)
    return amounts.reindex(plans.group.index, fill_value=0.0)


def _pooled_columns(costs: CostModel) -> dict[str, str]:
    """The name of each pooled line, by its column in a plan's table of DCs."""
    return {plan_column(name, True): name for name, line in costs.lines.items() if line.pooled}


def _landlords_bills(costs: CostModel, plans: Plans) -> pd.DataFrame:
    """For each shipper at each site for rent: firm, dc, load, and its part by load of each pooled line."""
    lines, site = list(_pooled_columns(costs)), ["dc", "group (number)"]
    users = plans.loads[["firm", "dc", "load"]].assign(**{site[1]: plans.loads["firm"].map(plans.group)})
    users = users.merge(plans.dcs[plans.dcs["firm"].isna()][[*site, *lines]], on=site)
    users[lines] = users[lines].mul(users["load"] / users.groupby(site)["load"].transform("sum"), axis=0)
    return users


def rentals_of(data: Data, costs: CostModel, before: Plans, after: Plans) -> pd.DataFrame:
    if not data.for_rent.any():
        return pd.DataFrame(columns=COLUMNS["rentals"].split())
    sides = []
    for plans in (before, after):
        users = _landlords_bills(costs, plans)
        paid = users[list(_pooled_columns(costs))].sum(axis=1)
        sides.append(users[["dc", "firm", "load"]].assign(paid=paid).groupby(["dc", "firm"]).sum().astype(float))
    rows = sides[1].join(sides[0].add_suffix("_alone"), how="outer").fillna(0.0)
    return in_input_order(data, rows.reset_index())


def _lines(costs: CostModel, plans: Plans, payoffs: pd.Series | None) -> pd.DataFrame:
    """What each line adds to each firm's profit. A firm bears the same fraction of every pooled line of its coalition.

    That fraction is the sharing rule's if there are `payoffs`, and else in proportion to lots.
    """
    lines, pooled = own_lines(costs, plans), _pooled_lines(costs, plans).groupby(plans.group).transform("sum")
    whole = pooled.sum(axis=1).to_numpy(float)
    if payoffs is None:
        lots = plans.loads.groupby("firm")["lot"].sum().reindex(lines.index, fill_value=0.0)
        shares = whole * ratio(lots.to_numpy(float), lots.groupby(plans.group).transform("sum").to_numpy(float))
    else:
        shares = (lines.sum(axis=1) - payoffs[lines.index]).to_numpy()
    for name, total in pooled.items():
        # With nothing to pool, the Shapley rule may still move money between members.
        lines[name] = 0 - shares * np.where(whole, ratio(total.to_numpy(float), whole), name == "warehousing")
    return lines[list(costs.lines)].rename(columns=breakdown_name)


def own_bills(costs: CostModel, plans: Plans) -> pd.Series:
    """What each firm is left with once it has paid its own lines, and the pooled lines of its own DCs."""
    return own_lines(costs, plans).sum(axis=1) - _pooled_lines(costs, plans).sum(axis=1)


def visits_of(costs: CostModel, plans: Plans) -> pd.DataFrame:
    """Each guest at each partner's DC: payer, payee, dc, units, and as price the DC's pooled costs over its load."""
    dcs = plans.dcs.dropna(subset="firm").set_index("dc")
    loads = plans.loads.groupby(["firm", "dc"], sort=False, as_index=False)["load"].sum()
    loads = loads[loads["dc"].isin(dcs.index) & (loads["firm"] != loads["dc"].map(dcs["firm"]))]
    hosts = dcs.loc[loads["dc"]]
    price = hosts[list(_pooled_columns(costs))].sum(axis=1) / hosts["load"]
    columns = {
        "payer": loads["firm"],
        "payee": hosts["firm"],
        "dc": loads["dc"],
        "units": loads["load"],
        "price": price,
    }
    return pd.DataFrame({name: column.to_numpy() for name, column in columns.items()})


def _assignments(data: Data, before: Plans, after: Plans) -> pd.DataFrame:
    """A row for each part of a firm's zone that one DC serves together.

    A zone that is split alone shows its main DC and mean distance, and each row has its share of its demand.
    """
    alone, keys = before.assignments.copy(), [*_shipper(data), "zone"]
    if alone.duplicated(keys).any():
        pair = alone.groupby(keys).ngroup().to_numpy()
        alone["demand"] = np.bincount(pair, alone["demand"])[pair]
        alone["distance"] = np.bincount(pair, alone["distance"] * alone["share"])[pair]
        alone = alone.sort_values("share", ascending=False, kind="stable").drop_duplicates(keys)
    rows = after.assignments.merge(alone, on=keys, suffixes=("", "_alone"))
    return in_input_order(data, rows.assign(demand_alone=rows["demand_alone"] * rows["share"]))


def _dcs(
    data: Data, costs: CostModel, before: Plans, after: Plans, coalition: dict[str, str], today: Today | None
) -> pd.DataFrame:
    """A site for rent has no firm and no coalition. Its load is that of all who rent it.

    Whether a firm's DC closes, and what that saves, is set against today if that is known, and else against alone.
    """
    owners, capacity = data.owners, data.dc_columns["capacity"]
    dcs = pd.DataFrame({"dc": data.dcs, "firm": owners, "capacity": capacity})
    dcs["coalition"] = [firm and coalition[firm] for firm in owners]
    users = []
    for suffix, plans in (("_alone", before), ("", after)):
        load = plans.dcs.groupby("dc")["load"].sum().reindex(data.dcs, fill_value=0.0).to_numpy(float)
        dcs[f"load{suffix}"], dcs[f"use{suffix}"] = load, ratio(load, capacity)
        users.append((plans.dcs["load"] > 0).groupby(plans.dcs["dc"]).sum().reindex(data.dcs, fill_value=0).to_numpy())
    # A DC that has a closing cost and would not pay it is kept empty if idle, and still pays its fixed cost.
    closing = _yearly_closing(data, costs)
    kept = data.sites_today().any(axis=0) & (data.dc_columns["closing_cost"] > 0) & (closing == 0) & ~data.for_rent
    was, will_be = (np.maximum(count, kept) for count in users)
    idle = (dcs["load"] == 0) & ~data.for_rent
    if today:
        dcs["load_today"] = today.loads.to_numpy()
        dcs["opens"] = (dcs["load_today"] == 0) & (dcs["load"] > 0) & ~data.for_rent
        was = np.where(dcs["load_today"].isna() | data.for_rent, was, dcs["load_today"] > 0)
    if today or any(line.one_off for line in costs.lines.values()) or kept.any():
        dcs["kept_empty"], dcs["closing_cost"] = idle & kept, idle * closing * costs.network.annuity
    dcs["closes"] = idle & ~kept & ((was > 0) | (closing > 0))
    # It is negative for a DC that was idle and is used together.
    dcs["fixed_cost_saved"] = data.dc_columns["fixed_cost"] * (was - will_be) + 0.0
    return dcs


def _yearly_closing(data: Data, costs: CostModel) -> np.ndarray:
    """By DC in input order, what it pays in a year for closing, if nothing passes through."""
    charges = costs.lines["closing"].per_idle_dc if "closing" in costs.lines else 0.0
    return np.asarray(pd.Series(charges, list(costs.network.dcs)).reindex(data.dcs, fill_value=0.0))


def _periods(data: Data, before: Plans, after: Plans) -> pd.DataFrame:
    """With each DC's limits for one period."""
    alone, together = (plans.periods.groupby(["dc", "period"], sort=False).sum() for plans in (before, after))
    rows = together.join(alone.add_suffix("_alone")).reset_index()
    dc, limits = pd.Index(data.dcs).get_indexer(rows["dc"]), data.dc_columns
    flow_limit = limits["capacity"][dc] / (len(data.periods) or 1)
    return rows.assign(capacity=flow_limit, storage_capacity=limits["storage_capacity"][dc])


def _service(data: Data, sides: dict[str, Plans | Today]) -> pd.DataFrame:
    """Weighted by base demand. A firm that uses a lane of unknown length has no figures."""
    totals = np.bincount(data.firm_of, data.demand.sum(axis=1), len(data.firms))
    service = pd.DataFrame({"firm": data.firms, "base_demand": totals})
    for suffix, plans in sides.items():
        rows = plans.assignments
        firm, weight = pd.Index(data.firms).get_indexer(rows["firm"]), rows["base_demand"].to_numpy(float)
        distance = rows["distance"].to_numpy(float)
        near, mid = distance < data.parameters.near_distance, distance < data.parameters.mid_distance
        for name, figure in (("distance", distance), ("near", near), ("mid", mid)):
            sums = np.bincount(firm, np.where(np.isnan(distance), np.nan, weight * figure), len(totals))
            service[name + suffix] = sums / np.where(service["firm"].isin(rows["firm"]), totals, np.nan)
    return service


def _co2(data: Data, before: Plans, after: Plans) -> pd.DataFrame | None:
    """From outbound and inbound transport. A firm with no supplier has no inbound part."""
    factor = data.parameters.co2_per_unit_distance
    if factor is None:
        return None
    co2, inbound = pd.DataFrame({"firm": data.firms}), data.inbound()
    inbound = np.where(np.isnan(inbound).all(axis=1, keepdims=True), 0.0, inbound)
    for side, plans in (("alone", before), ("together", after)):
        rows = plans.assignments
        shipper, dc = shippers_in(data, rows), pd.Index(data.dcs).get_indexer(rows["dc"])
        haul = rows["demand"].to_numpy(float) * (rows["distance"].to_numpy(float) + inbound[shipper, dc])
        co2[side] = factor * np.bincount(data.firm_of[shipper], haul, len(data.firms))
    return co2.assign(saved=co2["alone"] - co2["together"])
