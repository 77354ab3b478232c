"""A plan that was made before, laid on a coalition's instance with other demand. Nothing is planned again."""

from typing import Any

import numpy as np
import pandas as pd

from dpsc.coalition.instance import Instance
from dpsc.coalition.problem import Flows
from dpsc.support.errors import InputError

PAIR = ["firm", "product", "zone"]
# A solver keeps to a limit only within its tolerance.
OVER_BY = 1e-6


def pairs_of(instance: Instance) -> pd.DataFrame:
    """The names of each pair. The product is "" for a firm that has none."""
    network, shipper = instance.network, instance.shipper
    columns = (network.firms, network.firm_of[shipper]), (network.products, shipper), (network.zones, instance.zone)
    return pd.DataFrame({key: np.array(names, dtype=object)[at] for key, (names, at) in zip(PAIR, columns)})


def routes_of(instance: Instance, flows: Flows) -> pd.DataFrame:
    """A plan by names: firm, product, zone, dc and share."""
    dcs = np.array(instance.network.dcs, dtype=object)[instance.dcs]
    return pairs_of(instance).iloc[flows.pair].assign(dc=dcs[flows.dc], share=flows.share).reset_index(drop=True)


def flows_along(instance: Instance, routes: pd.DataFrame) -> Flows:
    """The plan that follows these routes, which have the columns of `routes_of`.

    A pair without an open route goes to the cheapest DC that its shipper uses. If no such DC has an open lane to it,
    it goes to the cheapest other DC of the coalition.
    """
    network, problem = instance.network, instance.problem
    dcs = pd.Index(np.array(network.dcs, dtype=object)[instance.dcs])
    shippers = pd.MultiIndex.from_tuples(
        [(network.firms[network.firm_of[at]], network.products[at]) for at in instance.shippers]
    )
    member = shippers.get_indexer(pd.MultiIndex.from_frame(routes[PAIR[:2]]))
    dc, zone = dcs.get_indexer(routes["dc"]), pd.Index(network.zones).get_indexer(routes["zone"])
    used, known = np.zeros(problem.site_charge.shape, dtype=bool), (member >= 0) & (dc >= 0)
    used[member[known], dc[known]] = True

    # The last row and column take the routes of a shipper or a zone that is not here.
    pair_at = np.full((len(shippers) + 1, len(network.zones) + 1), -1)
    pair_at[problem.member, instance.zone] = np.arange(len(instance.zone))
    pair = pair_at[member, zone]
    kept = known & (pair >= 0)
    kept[kept] = instance.open[pair[kept], dc[kept]]
    pair, dc, share = pair[kept], dc[kept], routes["share"].to_numpy(float)[kept]

    new = np.setdiff1d(np.arange(len(instance.zone)), pair)
    is_open = instance.open[new]
    for at in new[~is_open.any(axis=1)]:
        shipper, place = network.shippers[instance.shipper[at]], network.zones[instance.zone[at]]
        raise InputError(
            f'Firm "{shipper}" has demand in zone "{place}", but no open lane leads there from the DCs of '
            f"{' + '.join(instance.names)}. Count that demand in a zone that it can reach."
        )
    at_hand = is_open & used[problem.member[new]]
    choice = np.where(at_hand.any(axis=1, keepdims=True), at_hand, is_open)
    per_unit = np.where(choice, problem.value[new] / problem.load[new], -np.inf)
    cheapest = per_unit.argmax(axis=1) if len(new) else new
    pair, dc, share = np.append(pair, new), np.append(dc, cheapest), np.append(share, np.ones(len(new)))
    order = np.argsort(pair, kind="stable")
    # A zone that was split may have lost one of its DCs, and the others then take its part.
    return Flows(pair[order], dc[order], (share / np.bincount(pair, share)[pair])[order])


def broken_limits(instance: Instance, flows: Flows, *beside: tuple[Instance, Flows]) -> list[tuple[Any, ...]]:
    """Each hard limit that a plan passes: the DC, the limit's name, the period, what was used, and the room.

    The plans of other coalitions `beside` it count too. At a site for rent, their loads add up.
    """
    costs, rows = instance.costs, list[tuple[Any, ...]]()
    for name, limit in costs.limits.items():
        room = np.where(np.isinf(costs.prices[name]), limit.room, np.inf)
        used = np.zeros((len(room), len(costs.network.periods)))
        for coalition, plan in [(instance, flows), *beside]:
            used[coalition.dcs] += coalition.usage(plan, name)
        rows += [
            (costs.network.dcs[dc], name, costs.network.periods[period], used[dc, period], room[dc])
            for dc, period in np.argwhere(used > room[:, None] * (1 + OVER_BY))
        ]
    return rows
