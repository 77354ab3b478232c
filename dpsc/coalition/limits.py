"""The table of the DCs' limits. The MIP, the accounts, the bounds and the tariff read it."""

from collections.abc import Callable
from dataclasses import dataclass

from dpsc.coalition.sorted_network import SortedNetwork
from dpsc.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Limit:
    """What a DC may hold or pass in each period. It is hard unless a cost line puts a price on it."""

    per_load: Floats  # what one unit of a year's load takes up; it broadcasts to shipper × zone × period
    per_site: Floats  # shipper × period: what a shipper takes up at each DC that it uses at all
    room: Floats  # by DC, for one period; infinite where there is no limit


def flow(network: SortedNetwork) -> Limit:
    """Each period has an equal part of the year's `capacity`."""
    return Limit(network.season_shares, 0 * network.stock_per_site, network["capacity"] / len(network.periods))


def stock(network: SortedNetwork) -> Limit:
    per_load = network.stock_per_load[:, None, None] * network.season_shares
    return Limit(per_load, network.stock_per_site, network["storage_capacity"])


LIMITS: dict[str, Callable[[SortedNetwork], Limit]] = {"flow": flow, "stock": stock}
