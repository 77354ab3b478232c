"""The table of cost lines. The MIP, the exact accounts, the bounds and the reports all read it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from dpsc.coalition.limits import LIMITS
from dpsc.coalition.sorted_network import SortedNetwork
from dpsc.support.arrays import Floats, Ints, ratio
from dpsc.support.errors import InputError

Part = Callable[[SortedNetwork], Floats]
FallingRate = Callable[[SortedNetwork, Ints, Ints, Floats], Floats]


@dataclass(frozen=True)
class CostLine:
    """One line of the accounts. Its amount is the sum of whichever parts it has.

    Parameters
    ----------
    label
        What reports call it.
    pooled
        Whether the coalition shares it by the sharing rule. Otherwise each firm pays its own.
    per_unit
        An amount for each unit delivered, as an array that broadcasts to firm × zone × DC. For own lines only.
    per_site
        A yearly charge for each DC that a firm uses, as an array that broadcasts to firm × DC. For own lines only.
    per_dc
        A yearly charge for each DC through which anything passes, by DC. For pooled lines only.
    falling_rate
        `function(network, firms, dcs, loads)` gives a rate for each unit, by firm and DC, at those loads. The rate
        must never rise with a load. A firm's rate times its load must be concave in that load, and never fall. The
        MIP takes the rate at the largest loads, which is the lowest that it can be.
    income
        Whether it is earned rather than paid.
    always
        Whether reports show it even in a network where it is 0.
    limit, per_excess
        The name of one of the DCs' limits, and by DC the price of one unit above it for one period. Where the price
        is infinite, the limit is hard. For pooled lines only.
    per_idle_dc
        A yearly charge for each firm's DC through which nothing passes, by DC. Over all lines, a DC must cost no more
        idle than in use. For pooled lines only.
    one_off
        Whether its amounts are yearly parts of sums that are paid once. Each firm's payback counts them.

    Notes
    -----
    In a network with products, read "product of a firm" for "firm": its arrays have a row for each.
    """

    label: str
    pooled: bool = False
    per_unit: Part | None = None
    per_site: Part | None = None
    per_dc: Part | None = None
    falling_rate: FallingRate | None = None
    income: bool = False
    always: bool = False
    limit: str | None = None
    per_excess: Part | None = None
    per_idle_dc: Part | None = None
    one_off: bool = False

    def __post_init__(self) -> None:
        if (self.per_unit or self.per_site) if self.pooled else (self.per_dc or self.per_idle_dc or self.per_excess):
            raise InputError(
                f'The cost line "{self.label}" mixes parts. An own line may have per_unit, per_site and '
                "falling_rate, and a pooled line per_dc, per_idle_dc, per_excess and falling_rate. "
                "Make two lines of it."
            )
        if (self.per_excess or self.limit) and not (self.per_excess and self.limit in LIMITS):
            raise InputError(
                f'The cost line "{self.label}" needs both per_excess and a limit, one of: {", ".join(LIMITS)}.'
            )
        if self.income and (self.pooled or self.per_site or self.falling_rate):
            raise InputError(f'The income "{self.label}" has a part other than per_unit. Give it per_unit alone.')


# A line may have any name. These are already taken in the tables where its amounts go.
OWN_LINES_TABLE = ("firm", "demand")
POOLED_LINES_TABLE = ("dc", "firm", "capacity", "load", "use", "stock")
BREAKDOWN = ("payment", "pooled")


def plan_column(name: str, pooled: bool) -> str:
    """The column that holds a line's amounts: in `Plan.dcs` if it is pooled, and else in `Plan.firms`."""
    return f"{name} (line)" if name in (POOLED_LINES_TABLE if pooled else OWN_LINES_TABLE) else name


def breakdown_name(name: str) -> str:
    """What a line is called in a result's breakdown."""
    return f"{name} (line)" if name in BREAKDOWN else name


def economic_ordering(network: SortedNetwork, firms: Ints, dcs: Ints, loads: Floats) -> Floats:
    """Equation 8 under economic lots: each unit bears its part of one order."""
    order_cost = np.where(np.isnan(network.fixed_orders), network["order_cost"], 0.0)
    return ratio(order_cost[firms, None], network.lots(firms, dcs, loads))


def fixed_ordering(network: SortedNetwork) -> Floats:
    """Equation 8 under `orders_per_year`: the same orders at every DC that the firm uses, whatever the load."""
    charge: Floats = (network["order_cost"] * np.nan_to_num(network["orders_per_year"]))[:, None]
    return charge


def warehousing(network: SortedNetwork, firms: Ints, dcs: Ints, loads: Floats) -> Floats:
    """Equation 11: the more stock a DC holds, the less a unit costs to pass through it."""
    stock = network.lots(firms, dcs, loads).sum(axis=0)
    return np.broadcast_to(network["warehousing_cost"][dcs] * ratio(stock**network.scale_exponent, stock), loads.shape)


def partners_sites(network: SortedNetwork) -> Floats:
    """A firm's own DCs cost it no `site_cost`."""
    charge: Floats = network["site_cost"][:, None] * ~network.at_home
    return charge


def moving_stock(network: SortedNetwork) -> Floats:
    """A unit passes in one period of the year, and the carrying cost is paid on the mean stock."""
    return (network["carrying_cost"] * network.stock_per_load / len(network.periods))[:, None, None]


def standing_stock(network: SortedNetwork) -> Floats:
    charge: Floats = (network["carrying_cost"] * network.stock_per_site.mean(axis=1))[:, None]
    return charge


def overflow(network: SortedNetwork) -> Floats:
    """`overflow_cost` is for a whole year."""
    return network["overflow_cost"] / len(network.periods)


def setting_up(network: SortedNetwork) -> Floats:
    charge: Floats = network["setup_cost"][:, None] * ~network.today / network.annuity
    return charge


def falling_idle(network: SortedNetwork) -> Floats:
    """The owner of a DC that is in use today closes it or keeps it empty, whichever costs less in a year."""
    cheaper = np.minimum(network["fixed_cost"], network["closing_cost"] / network.annuity)
    return np.where(network.today.any(axis=0), cheaper, 0.0)


def kept_empty(network: SortedNetwork) -> Floats:
    idle = falling_idle(network)
    return np.where(idle == network["fixed_cost"], idle, 0.0)


def closing(network: SortedNetwork) -> Floats:
    return falling_idle(network) - kept_empty(network)


COST_LINES = {
    "revenue": CostLine("revenue", per_unit=lambda network: network["price"][:, None, None], income=True, always=True),
    "goods": CostLine("cost of goods", per_unit=lambda network: network["unit_cost"][:, None, None]),
    "ordering": CostLine("ordering", per_site=fixed_ordering, falling_rate=economic_ordering, always=True),
    "inbound": CostLine("inbound transport", per_unit=lambda network: network.inbound_rate[:, None], always=True),
    "outbound": CostLine("outbound transport", per_unit=lambda network: network.outbound_rate, always=True),
    "site": CostLine("partners' sites", per_site=partners_sites),
    "stock": CostLine("carrying stock", per_unit=moving_stock, per_site=standing_stock),
    "setup": CostLine("setting up", per_site=setting_up, one_off=True),
    "warehousing": CostLine("warehousing", pooled=True, falling_rate=warehousing, always=True),
    "fixed": CostLine(
        "fixed costs of DCs", pooled=True, per_dc=lambda network: network["fixed_cost"], per_idle_dc=kept_empty
    ),
    "closing": CostLine("closing DCs", pooled=True, per_idle_dc=closing, one_off=True),
    "overtime": CostLine("overtime", pooled=True, limit="flow", per_excess=lambda network: network["overtime_cost"]),
    "overflow": CostLine("overflow storage", pooled=True, limit="stock", per_excess=overflow),
}
