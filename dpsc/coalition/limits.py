"""The table of the DCs' limits, beyond a year's capacity. The MIP, the accounts, the bounds and the tariff read it."""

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


LIMITS: dict[str, Callable[[SortedNetwork], Limit]] = {}
