"""A network's arrays with firms, zones and DCs sorted by name, so that the order of the input changes nothing."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpsc.network.data import Data, shipper_labels
from dpsc.support.arrays import Bools, Floats, Ints, ratio

Members = tuple[int, ...]  # a coalition, as ascending places among the sorted firms


@dataclass(frozen=True, eq=False)
class SortedNetwork:
    """`network["price"]` gives any numeric column, by shipper or by DC.

    DCs that can hold nothing are left out, unless they serve a zone today or cost something to close.
    Firms are the players. A shipper is one product of a firm, or the firm itself where there are no products.
    """

    firms: tuple[str, ...]
    zones: tuple[str, ...]
    dcs: tuple[str, ...]
    periods: tuple[str, ...]  # in the order of the year; without seasons, the year is the one period
    products: tuple[str, ...]  # by shipper
    firm_of: Ints  # by shipper, ascending
    owner: Ints  # by DC; −1 for a site that any coalition may rent
    columns: dict[str, Floats]
    has_prices: bool
    scale_exponent: float
    demand: Floats  # shipper × zone
    distance: Floats  # zone × DC; NaN where it is not known
    uplift: Floats  # zone × DC
    inbound_rate: Floats  # shipper × DC, for one unit
    outbound_rate: Floats  # shipper × zone × DC, for one unit; the first axis has length 1 if all pay alike
    open: Bools  # shipper × zone × DC: whether the goods may go that way
    season_shares: Floats  # shipper × zone × period; the second axis has length 1 if all zones are alike
    stock_per_load: Floats  # by shipper: its stock in a period for each unit that passes in that period
    stock_per_site: Floats  # shipper × period: its further stock at each DC that it uses
    today: Bools  # shipper × DC: whether it uses the DC today
    annuity: float  # a cost that is paid once, divided by this, is a yearly one

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column]

    @cached_property
    def may_use(self) -> Bools:
        """Firm × DC: the DCs that a firm brings to any coalition."""
        usable: Bools = (self.owner == np.arange(len(self.firms))[:, None]) | (self.owner < 0)
        return usable

    @cached_property
    def holdings(self) -> tuple[Ints, ...]:
        """The same, as a firm and a DC for each."""
        return np.nonzero(self.may_use)

    @property
    def shippers(self) -> tuple[str, ...]:
        """The firm, and any product in brackets. They index the Pyomo model, so one that repeats gets a prime."""
        labels: dict[str, None] = {}
        for label in shipper_labels(self.firms, self.firm_of, self.products):
            while label in labels:
                label += "'"
            labels[label] = None
        return tuple(labels)

    @property
    def at_home(self) -> Bools:
        """Shipper × DC: whether the shipper's firm owns the DC."""
        at_home: Bools = self.firm_of[:, None] == self.owner
        return at_home

    def dcs_of(self, members: Members) -> Ints:
        return np.flatnonzero(self.may_use[list(members)].any(axis=0))

    def shippers_of(self, members: Members) -> Ints:
        return np.flatnonzero((self.firm_of[:, None] == members).any(axis=1))

    @property
    def fixed_orders(self) -> Floats:
        """Each shipper's orders a year, or NaN for economic lots. With no cost of ordering, a lot is a year's load."""
        orders = self["orders_per_year"]
        return np.where(np.isnan(orders) & (self["order_cost"] == 0), 1.0, orders)

    def lots(self, shippers: Ints, dcs: Ints, loads: Floats) -> Floats:
        """Equation 6, for loads by shipper and DC."""
        orders = self.fixed_orders[shippers, None]
        economic = np.sqrt(ratio(2 * self["order_cost"][shippers, None] * loads, self["holding_cost"][dcs]))
        return np.where(np.isnan(orders), economic, loads / orders)


def by_name(names: tuple[str, ...]) -> Ints:
    """The places of the names, in the order in which they sort."""
    return np.array(sorted(range(len(names)), key=names.__getitem__), dtype=np.intp)


def sorted_network(data: Data) -> SortedNetwork:
    firms, zones, dcs = by_name(data.firms), by_name(data.zones), by_name(data.dcs)
    has_room, today = data.hard_limit("capacity") > 0, data.sites_today()
    counts = has_room | (today.any(axis=0) & (data.column("dcs", "closing_cost") > 0))
    counts |= np.isin(np.arange(len(counts)), data.current_dc())
    dcs, rank, shares = dcs[counts[dcs]], np.argsort(firms), data.season_shares()
    shippers = by_name(data.products)
    shippers = shippers[np.argsort(rank[data.firm_of[shippers]], kind="stable")]

    def by_zone_and_dc(table: np.ndarray) -> np.ndarray:
        table = table[shippers] if table.ndim == 3 and len(table) > 1 else table
        return np.ascontiguousarray(table[..., dcs, :][..., zones].swapaxes(-1, -2))

    return SortedNetwork(
        firms=tuple(data.firms[i] for i in firms),
        zones=tuple(data.zones[z] for z in zones),
        dcs=tuple(data.dcs[j] for j in dcs),
        periods=data.periods or ("year",),
        products=tuple(data.products[shipper] for shipper in shippers),
        firm_of=rank[data.firm_of[shippers]],
        owner=np.where(data.for_rent, -1, rank[data.owner])[dcs],
        columns={name: values[shippers] for name, values in data.firm_columns.items()}
        | {name: values[dcs] for name, values in data.dc_columns.items()},
        has_prices=data.has_prices,
        scale_exponent=data.parameters.scale_exponent,
        demand=data.demand[np.ix_(shippers, zones)],
        distance=by_zone_and_dc(data.outbound()),
        uplift=by_zone_and_dc(data.uplift()),
        inbound_rate=data.inbound_rate()[np.ix_(shippers, dcs)],
        outbound_rate=by_zone_and_dc(data.outbound_rate()),
        open=by_zone_and_dc(data.open_routes() & has_room[:, None]),
        season_shares=shares[shippers][:, zones if shares.shape[1] > 1 else [0]],
        stock_per_load=data.stock_per_load()[shippers],
        stock_per_site=data.stock_per_site()[shippers],
        today=today[np.ix_(shippers, dcs)],
        annuity=data.parameters.annuity,
    )
