"""Today's plan, priced by the same cost lines as any other, and what it costs to move away from it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.cost_model import CostModel
from dpsc.coalition.costs import breakdown_name
from dpsc.coalition.instance import Instance, instance_of
from dpsc.coalition.plans import wording_of
from dpsc.coalition.problem import Flows, whole_flows
from dpsc.coalition.routes import broken_limits
from dpsc.network.data import Data
from dpsc.structure.outcome import Structure
from dpsc.support.arrays import Ints, ratio
from dpsc.support.formatting import amount, counted, listed

LIMIT_WORDS = {"flow": ("load", "capacity"), "stock": ("stock", "storage_capacity")}


@dataclass(frozen=True, eq=False)
class Today:
    """A figure is NaN where it rests on a firm that has no `current_dc`."""

    lines: pd.DataFrame  # by firm: what each line adds to its profit
    breaks: pd.Series  # by firm: the hard limits and closed lanes that it breaks, in words
    loads: pd.Series  # by DC
    assignments: pd.DataFrame  # firm, product, zone, dc, demand, base_demand and distance, for the firms with figures


@dataclass(frozen=True, eq=False)
class RunningDeal:
    """The coalitions that follow a signed deal today."""

    structure: Structure
    balances: pd.Series  # by firm: what that deal pays it beyond sharing each DC's costs by load


def today_of(data: Data, costs: CostModel, running: RunningDeal | None = None) -> Today:
    """Firms that share a DC today bear its costs in proportion to their loads. A DC that nobody uses costs nothing."""
    firms, current = pd.Index(data.firms), data.current_dc()
    group = _groups(data, running.structure if running else ())
    known = ~np.isin(group, group[~data.knows_today()])
    lines, breaks = pd.DataFrame(np.nan, firms, list(costs.lines)), {firm: list[str]() for firm in firms}
    for number in np.unique(group[known]):
        instance = instance_of(costs, tuple(sorted(map(costs.network.firms.index, firms[group == number]))))
        flows = _flows(data, instance, current)
        lines.loc[instance.names] = _lines(instance, flows)
        for firm, limit in _limits(data, instance, flows):
            breaks[firm].append(limit)
    shipper, zone = np.nonzero((data.demand > 0) & known[data.firm_of, None])
    dc, base_demand = current[shipper, zone], data.demand[shipper, zone]
    rows = pd.DataFrame(
        {
            "firm": firms[data.firm_of[shipper]],
            "product": np.array(data.products, dtype=object)[shipper],
            "zone": np.array(data.zones, dtype=object)[zone],
            "dc": np.array(data.dcs, dtype=object)[dc],
            "demand": base_demand * data.uplift()[dc, zone],
            "base_demand": base_demand,
            "distance": data.outbound()[dc, zone],
        }
    )
    lane_cost = data.outbound_as_given("cost")
    is_free = rows["distance"].isna() & np.isnan(lane_cost[shipper % len(lane_cost), dc, zone])
    for firm, closed in rows.assign(free=is_free)[~data.open_routes()[shipper, dc, zone]].groupby("firm"):
        breaks[str(firm)].append(_closed_lanes(closed))
    in_doubt = data.sites_today()[~known[data.firm_of]].any(axis=0)
    loads = pd.Series(np.bincount(dc, rows["demand"], len(data.dcs)), list(data.dcs), dtype=float).mask(in_doubt)
    words = pd.Series({firm: "; ".join(found) for firm, found in breaks.items()})
    lines = lines.rename(columns=breakdown_name)
    if running:
        lines["payment"] = running.balances.reindex(firms, fill_value=0.0).where(known)
    return Today(lines, words, loads, rows)


def payback(one_off: pd.Series, change: pd.Series, annuity: float) -> pd.Series:
    """In years. `change` is the yearly gain against today, after its part of the one-off costs."""
    before_them = change + one_off / annuity
    return (one_off / before_them).where(before_them > 0, np.inf).mask(one_off == 0, 0.0).where(change.notna())


def _groups(data: Data, structure: Structure) -> Ints:
    """By firm, a number that it shares with its partners of today, and with the owner of each DC that it uses."""
    group = np.arange(len(data.firms))
    for members in structure:
        group[list(map(data.firms.index, members))] = data.firms.index(members[0])
    for shipper, dc in np.argwhere(data.sites_today() & ~data.for_rent):
        group[group == group[data.firm_of[shipper]]] = group[data.owner[dc]]
    return group


def _flows(data: Data, instance: Instance, current: Ints) -> Flows:
    network = instance.network
    place = {(data.firms[firm], product): at for at, (firm, product) in enumerate(zip(data.firm_of, data.products))}
    shippers = np.array([place[network.firms[network.firm_of[at]], network.products[at]] for at in instance.shippers])
    zones = pd.Index(data.zones).get_indexer(pd.Index(network.zones))
    dcs = pd.Index(network.dcs)[instance.dcs].get_indexer(pd.Index(data.dcs))
    return whole_flows(dcs[current[shippers[instance.problem.member], zones[instance.zone]]])


def _lines(instance: Instance, flows: Flows) -> np.ndarray:
    """Firm × line."""
    accounts = accounts_of(instance, flows)
    parts = instance.by_firm(ratio(accounts.loads, accounts.loads.sum(axis=0)))
    amounts = accounts.own | {name: parts @ by_dc for name, by_dc in accounts.pooled.items()}
    return np.column_stack([0 + line.sign * amounts[name] for name, line in instance.costs.lines.items()])


def _limits(data: Data, instance: Instance, flows: Flows) -> Iterator[tuple[str, str]]:
    """Each hard limit that is passed, in its worst period, with the firm that is told: the owner, or the tenants."""
    worst = {(row[0], row[1]): row for row in sorted(broken_limits(instance, flows), key=lambda row: row[3])}
    loads, dcs = instance.by_firm(instance.problem.loads(flows)), [instance.network.dcs[dc] for dc in instance.dcs]
    for dc, limit, period, used, room in worst.values():
        what, column = LIMIT_WORDS.get(limit, (limit, "limit"))
        figure = wording_of(data).volume(used, 10 * used) + f" in {period}" * bool(data.periods)
        words = f"the {what} of {dc} is {figure}, against a {column} of {amount(room, 10 * used)}"
        if owner := data.owners[data.dcs.index(dc)]:
            yield owner, words
            continue
        tenants = [firm for firm, load in zip(instance.names, loads[:, dcs.index(dc)]) if load]
        # The figures of a site that several rent would tell each of the others' volume.
        yield from ((firm, f"{dc} is over its {column}" if tenants[1:] else words) for firm in tenants)


def _closed_lanes(rows: pd.DataFrame) -> str:
    lanes = rows.drop_duplicates(["dc", "zone"])
    first = f"from {lanes['dc'].iloc[0]} to {lanes['zone'].iloc[0]}"
    which = listed([f"the lane {first}", *[counted(len(lanes) - 1, "other")] * (len(lanes) > 1)])
    free = " (where a lane has neither a distance nor a cost, it counts as free)" * bool(rows["free"].any())
    return f"{which} {'are' if len(lanes) > 1 else 'is'} closed to these goods{free}"
