"""The tables of a result, from the plans of the firms alone and together."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dpsc.api.game import Game
from dpsc.coalition.plans import Plan, in_input_order
from dpsc.coalition.problem import ratio
from dpsc.game.given import label
from dpsc.network.data import Data
from dpsc.network.network import data_of
from dpsc.report.tables import NETWORK_TABLES
from dpsc.structure.outcome import Outcome

COSTS = ("ordering", "inbound", "outbound", "warehousing")


def tables_of(game: Game, outcome: Outcome) -> dict[str, pd.DataFrame]:
    alone, profit = game.alone, outcome.payoffs
    coalition = {firm: label(members) for members in outcome.structure for firm in members}
    firms = pd.DataFrame({"coalition": coalition, "alone": alone, "profit": profit}, index=alone.index)
    firms["change"] = profit - alone
    firms["gain"] = firms["change"] / alone.abs().where(alone != 0)
    if game.kind == "cost":
        firms["cost_alone"], firms["cost"] = 0 - alone, 0 - profit
    if game.network is None:
        empty = {name: pd.DataFrame(columns=columns.split()) for name, columns in NETWORK_TABLES.items()}
        return {"firms": firms.reset_index()} | empty

    data = data_of(game.network)
    before, after = [game.plan([firm]) for firm in game.firms], [game.plan(c) for c in outcome.structure]
    lines_alone, lines = (_lines(plans).loc[alone.index] for plans in (before, after))
    if game.side_payments:
        firms["operations"] = lines.sum(axis=1)
        firms["payment"] = lines["payment"] = profit - firms["operations"]
        lines_alone["payment"] = 0.0
    else:
        lines["warehousing"] += profit - lines.sum(axis=1)
    breakdown = pd.DataFrame({"alone": lines_alone.stack(), "together": lines.stack()})
    breakdown["change"] = breakdown["together"] - breakdown["alone"]
    assignments = _side_by_side(data, before, after, "assignments", ["firm", "zone", "base_demand"])
    tables = {
        "dcs": _dcs(data, before, after, coalition),
        "loads": _side_by_side(data, before, after, "loads", ["firm", "dc"]).fillna(0.0),
        "assignments": assignments,
        "breakdown": breakdown.rename_axis(["firm", "line"]).reset_index(),
        "service": _service(data, assignments),
    }
    return {"firms": firms.reset_index()} | {name: tables[name][c.split()] for name, c in NETWORK_TABLES.items()}


def _lines(plans: Sequence[Plan]) -> pd.DataFrame:
    """What each line adds to each firm's profit, with warehousing shared in proportion to lots."""
    parts = []
    for plan in plans:
        lines = plan.firms.set_index("firm")
        lots = plan.loads.groupby("firm")["lot"].sum().reindex(lines.index, fill_value=0).to_numpy(float)
        lines["warehousing"] = plan.warehousing * ratio(lots, lots.sum())
        lines[list(COSTS)] = 0 - lines[list(COSTS)]
        parts.append(lines[["revenue", *COSTS]])
    return pd.concat(parts)


def _side_by_side(
    data: Data, before: Sequence[Plan], after: Sequence[Plan], table: str, keys: list[str]
) -> pd.DataFrame:
    sides = ([getattr(plan, table) for plan in plans] for plans in (before, after))
    alone, together = (pd.concat([part for part in parts if len(part)] or parts[:1]) for parts in sides)
    return in_input_order(data, together.merge(alone, "outer", keys, suffixes=("", "_alone")))


def _dcs(data: Data, before: Sequence[Plan], after: Sequence[Plan], coalition: dict[str, str]) -> pd.DataFrame:
    owners = [data.firms[i] for i in data.owner]
    dcs = pd.DataFrame({"dc": data.dcs, "firm": owners, "capacity": data.capacity})
    dcs["coalition"] = [coalition[firm] for firm in owners]
    for suffix, plans in (("_alone", before), ("", after)):
        loads = {dc: load for plan in plans for dc, load in zip(plan.dcs["dc"], plan.dcs["load"])}
        load = np.array([loads.get(dc, 0.0) for dc in data.dcs])
        dcs[f"load{suffix}"], dcs[f"use{suffix}"] = load, ratio(load, data.capacity)
    return dcs


def _service(data: Data, assignments: pd.DataFrame) -> pd.DataFrame:
    """Weighted by base demand, which is the same before and after."""
    firm, weight = (
        pd.Index(data.firms).get_indexer(assignments["firm"]),
        assignments["base_demand"].to_numpy(float),
    )
    totals = np.bincount(firm, weight, len(data.firms))
    service = pd.DataFrame({"firm": data.firms, "base_demand": totals})
    for suffix in ("_alone", ""):
        distance = assignments[f"distance{suffix}"].to_numpy(float)
        near, mid = distance < data.parameters.near_distance, distance < data.parameters.mid_distance
        for name, figure in (("distance", distance), ("near", near), ("mid", mid)):
            service[name + suffix] = np.bincount(firm, weight * figure, len(totals)) / np.where(totals, totals, np.nan)
    return service
