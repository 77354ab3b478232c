"""The exact revenue and costs of a plan. Every reported figure comes from here."""

from dataclasses import dataclass

import numpy as np

from dpsc.coalition.instance import Instance
from dpsc.coalition.problem import Flows
from dpsc.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Accounts:
    """Equations 6 to 11, and the further cost lines."""

    loads: Floats  # shipper × DC, as are the lots
    lots: Floats
    firm_lots: Floats  # by firm, over all DCs
    own: dict[str, Floats]  # each own line's amount, by firm
    pooled: dict[str, Floats]  # each pooled line's amount, by DC
    earnings: Floats  # each firm's profit before its share of the pooled lines

    @property
    def pooled_total(self) -> float:
        return float(sum(amounts.sum() for amounts in self.pooled.values()))

    @property
    def profit(self) -> float:
        return float(self.earnings.sum()) - self.pooled_total


def accounts_of(instance: Instance, flows: Flows) -> Accounts:
    network, problem, shippers, dcs = instance.network, instance.problem, instance.shippers, instance.dcs
    member, served, loads = problem.member[flows.pair], flows.of(problem.load), problem.loads(flows)
    routes, used = (shippers[member], instance.zone[flows.pair], dcs[flows.dc]), loads > 0
    own, pooled, earnings = {}, {}, np.zeros(len(instance.firms))
    for name, line in instance.costs.lines.items():
        by_site = line.per_site[np.ix_(shippers, dcs)] * used
        if line.falling_rate:
            by_site += line.falling_rate(network, shippers, dcs, loads) * loads
        if line.pooled:
            pooled[name] = by_site.sum(axis=0) + np.where(used.any(axis=0), line.per_dc[dcs], line.per_idle_dc[dcs])
        else:
            by_route = np.broadcast_to(line.per_unit, network.open.shape)[routes] * served
            own[name] = instance.by_firm(by_site.sum(axis=1) + np.bincount(member, by_route, len(shippers)))
            earnings += line.sign * own[name]
        if line.limit:
            excess = (instance.usage(flows, line.limit) - instance.costs.limits[line.limit].room[dcs, None]).clip(0)
            pooled[name] += np.where(np.isfinite(line.per_excess), line.per_excess, 0)[dcs] * excess.sum(axis=1)
    lots = network.lots(shippers, dcs, loads)
    return Accounts(loads, lots, instance.by_firm(lots.sum(axis=1)), own, pooled, earnings)
