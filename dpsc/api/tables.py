"""The tables of a result, from the plans of the firms alone and together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from dpsc.api.deal import Deal
from dpsc.api.tariff import price_list, tariff_payments
from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.costs import breakdown_name, plan_column
from dpsc.coalition.plans import Plan, in_input_order
from dpsc.game.given import label
from dpsc.network.data import Data
from dpsc.network.network import data_of
from dpsc.support.arrays import ratio

COLUMNS = {
    "dcs": "dc firm coalition capacity load_alone load use_alone use closes fixed_cost_saved",
    "loads": "firm dc load_alone load lot_alone lot",
    "assignments": "firm zone dc demand base_demand distance dc_alone demand_alone distance_alone share share_alone",
    "breakdown": "firm line alone together change",
    "service": "firm base_demand distance_alone distance near_alone near mid_alone mid",
    "payments": "payer payee dc amount",
}


def tables_of(deal: Deal) -> dict[str, Any]:
    oracle, outcome = deal.oracle, deal.outcome
    alone, profit = oracle.alone(), outcome.payoffs
    coalition = {firm: label(members) for members in outcome.structure for firm in members}
    firms = pd.DataFrame({"coalition": coalition, "alone": alone, "profit": profit}, index=alone.index)
    firms["change"] = profit - alone
    firms["gain"] = firms["change"] / alone.abs().where(alone != 0)
    if oracle.kind == "cost":
        firms["cost_alone"], firms["cost"] = 0 - alone, 0 - profit
    if oracle.network is None or oracle.planner is None:
        return {"firms": firms.reset_index()} | {name: pd.DataFrame(columns=c.split()) for name, c in COLUMNS.items()}

    data, costs, side_payments = data_of(oracle.network), oracle.planner.costs, oracle.options.side_payments
    before, after = [oracle.plan(oracle.names.places([firm])) for firm in oracle.firms], deal.plans
    lines_alone = pd.concat(_lines(costs, plan, None) for plan in before)
    lines = pd.concat(_lines(costs, plan, None if side_payments else profit) for plan in after).loc[alone.index]
    if side_payments:
        firms["operations"] = lines.sum(axis=1)
        firms["payment"] = lines["payment"] = profit - firms["operations"]
        lines_alone["payment"] = 0.0
    breakdown = pd.DataFrame({"alone": lines_alone.stack(), "together": lines.stack()})
    breakdown["change"] = breakdown["together"] - breakdown["alone"]
    loads = _joined(after, "loads").merge(_joined(before, "loads"), "outer", ["firm", "dc"], suffixes=("", "_alone"))
    tables = {
        "dcs": _dcs(data, before, after, coalition),
        "loads": in_input_order(data, loads).fillna(0.0),
        "assignments": _assignments(data, before, after),
        "breakdown": breakdown.rename_axis(["firm", "line"]).reset_index(),
        "service": _service(data, before, after),
    }
    if deal.tariff:
        due = profit - pd.concat(own_bills(costs, plan) for plan in after)
        tables["payments"] = tariff_payments(oracle, deal.tariff, due)
    else:
        tables["payments"] = _payments(costs, after, profit, outcome.tolerance)
    named = {name: tables[name][columns.split()] for name, columns in COLUMNS.items()}
    named |= {"tariff": price_list(oracle, deal.tariff)} if deal.tariff else {}
    return {"firms": firms.reset_index(), "co2": _co2(data, before, after)} | named


def _own_lines(costs: CostModel, plan: Plan) -> pd.DataFrame:
    """What each of a firm's own lines adds to its profit."""
    amounts = plan.firms.set_index("firm")
    own = {name: line for name, line in costs.lines.items() if not line.pooled}
    return pd.DataFrame({name: 0 + line.sign * amounts[plan_column(name, False)] for name, line in own.items()})


def _lines(costs: CostModel, plan: Plan, payoffs: pd.Series | None) -> pd.DataFrame:
    """What each line adds to each member's profit. A member bears the same fraction of every pooled line.

    That fraction is the sharing rule's if there are `payoffs`, and else in proportion to lots.
    """
    lines = _own_lines(costs, plan)
    if payoffs is None:
        shares = plan.loads.groupby("firm")["lot"].sum().reindex(lines.index, fill_value=0).to_numpy(float)
        shares = plan.warehousing * ratio(shares, shares.sum())
    else:
        shares = (lines.sum(axis=1) - payoffs[lines.index]).to_numpy()
    pooled = {name: plan.dcs[plan_column(name, True)].sum() for name, line in costs.lines.items() if line.pooled}
    for name, total in pooled.items():
        # With nothing to pool, the Shapley rule may still move money between members.
        lines[name] = 0 - shares * (total / plan.warehousing if plan.warehousing else name == "warehousing")
    return lines[list(costs.lines)].rename(columns=breakdown_name)


def own_bills(costs: CostModel, plan: Plan) -> pd.Series:
    """What each member is left with once it has paid its own lines, and the pooled lines of its own DCs."""
    pooled = plan.dcs.set_index("firm")[[plan_column(name, True) for name, line in costs.lines.items() if line.pooled]]
    return _own_lines(costs, plan).sum(axis=1).sub(pooled.sum(axis=1).groupby("firm").sum(), fill_value=0.0)


def _payments(costs: CostModel, plans: Sequence[Plan], payoffs: pd.Series, tolerance: float) -> pd.DataFrame:
    """In each coalition, every net payer pays the net receivers in proportion to what they are due."""
    rows = []
    for plan in plans:
        due = (payoffs - own_bills(costs, plan))[list(plan.members)]
        receivers = due[due > tolerance / 1e3]
        rows += [
            (payer, payee, None, -owed * receives / receivers.sum())
            for payer, owed in due[due < -tolerance / 1e3].items()
            for payee, receives in receivers.items()
        ]
    return pd.DataFrame(rows, columns=COLUMNS["payments"].split()).astype({"amount": float})


def _joined(plans: Sequence[Plan], table: str) -> pd.DataFrame:
    parts = [getattr(plan, table) for plan in plans]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def _assignments(data: Data, before: Sequence[Plan], after: Sequence[Plan]) -> pd.DataFrame:
    """A row for each part of a firm's zone that one DC serves together.

    A zone that is split alone shows its main DC and mean distance, and each row has its share of its demand.
    """
    alone, keys = _joined(before, "assignments"), ["firm", "zone"]
    if alone.duplicated(keys).any():
        pair = alone.groupby(keys).ngroup().to_numpy()
        alone["demand"] = np.bincount(pair, alone["demand"])[pair]
        alone["distance"] = np.bincount(pair, alone["distance"] * alone["share"])[pair]
        alone = alone.sort_values("share", ascending=False, kind="stable").drop_duplicates(keys)
    rows = _joined(after, "assignments").merge(alone, on=keys, suffixes=("", "_alone"))
    return in_input_order(data, rows.assign(demand_alone=rows["demand_alone"] * rows["share"]))


def _dcs(data: Data, before: Sequence[Plan], after: Sequence[Plan], coalition: dict[str, str]) -> pd.DataFrame:
    owners, capacity = [data.firms[i] for i in data.owner], data.dc_columns["capacity"]
    dcs = pd.DataFrame({"dc": data.dcs, "firm": owners, "capacity": capacity})
    dcs["coalition"] = [coalition[firm] for firm in owners]
    for suffix, plans in (("_alone", before), ("", after)):
        load = _joined(plans, "dcs").set_index("dc")["load"].reindex(data.dcs, fill_value=0.0).to_numpy(float)
        dcs[f"load{suffix}"], dcs[f"use{suffix}"] = load, ratio(load, capacity)
    dcs["closes"] = (dcs["load_alone"] > 0) & (dcs["load"] == 0)
    # It is negative for a DC that is idle alone and opens together.
    dcs["fixed_cost_saved"] = data.dc_columns["fixed_cost"] * (1.0 * (dcs["load_alone"] > 0) - (dcs["load"] > 0)) + 0.0
    return dcs


def _service(data: Data, before: Sequence[Plan], after: Sequence[Plan]) -> pd.DataFrame:
    """Weighted by base demand. A firm that uses a lane of unknown length has no figures."""
    totals = data.demand.sum(axis=1)
    service = pd.DataFrame({"firm": data.firms, "base_demand": totals})
    for suffix, plans in (("_alone", before), ("", after)):
        rows = _joined(plans, "assignments")
        firm, weight = pd.Index(data.firms).get_indexer(rows["firm"]), rows["base_demand"].to_numpy(float)
        distance = rows["distance"].to_numpy(float)
        near, mid = distance < data.parameters.near_distance, distance < data.parameters.mid_distance
        for name, figure in (("distance", distance), ("near", near), ("mid", mid)):
            sums = np.bincount(firm, np.where(np.isnan(distance), np.nan, weight * figure), len(totals))
            service[name + suffix] = sums / np.where(totals, totals, np.nan)
    return service


def _co2(data: Data, before: Sequence[Plan], after: Sequence[Plan]) -> pd.DataFrame | None:
    """From outbound and inbound transport. A firm with no supplier has no inbound part."""
    factor = data.parameters.co2_per_unit_distance
    if factor is None:
        return None
    co2, inbound = pd.DataFrame({"firm": data.firms}), data.inbound()
    inbound = np.where(np.isnan(inbound).all(axis=1, keepdims=True), 0.0, inbound)
    for side, plans in (("alone", before), ("together", after)):
        rows = _joined(plans, "assignments")
        firm, dc = pd.Index(data.firms).get_indexer(rows["firm"]), pd.Index(data.dcs).get_indexer(rows["dc"])
        haul = rows["demand"].to_numpy(float) * (rows["distance"].to_numpy(float) + inbound[firm, dc])
        co2[side] = factor * np.bincount(firm, haul, len(data.firms))
    return co2.assign(saved=co2["alone"] - co2["together"])
