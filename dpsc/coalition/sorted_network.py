"""A network's arrays with firms, zones and DCs sorted by name, so that the order of the input changes nothing."""

from dataclasses import dataclass

import numpy as np

from dpsc.network.data import Data
from dpsc.support.arrays import Bools, Floats, Ints, ratio

Members = tuple[int, ...]  # a coalition, as ascending places among the sorted firms


@dataclass(frozen=True, eq=False)
class SortedNetwork:
    """`network["price"]` gives any numeric column of the firms or of the DCs. DCs with no capacity are left out."""

    firms: tuple[str, ...]
    zones: tuple[str, ...]
    dcs: tuple[str, ...]
    owner: Ints  # by DC
    columns: dict[str, Floats]
    has_prices: bool
    scale_exponent: float
    demand: Floats  # firm × zone
    distance: Floats  # zone × DC; NaN where it is not known
    uplift: Floats  # zone × DC
    inbound_rate: Floats  # firm × DC, for one unit
    outbound_rate: Floats  # firm × zone × DC, for one unit; the first axis has length 1 if all firms pay alike
    open: Bools  # firm × zone × DC: whether the goods may go that way

    def __getitem__(self, column: str) -> Floats:
        return self.columns[column]

    @property
    def fixed_orders(self) -> Floats:
        """Each firm's orders a year, or NaN for economic lots. With no cost of ordering, a lot is a year's load."""
        orders = self["orders_per_year"]
        return np.where(np.isnan(orders) & (self["order_cost"] == 0), 1.0, orders)

    def lots(self, firms: Ints, dcs: Ints, loads: Floats) -> Floats:
        """Equation 6, for loads by firm and DC."""
        orders = self.fixed_orders[firms, None]
        economic = np.sqrt(ratio(2 * self["order_cost"][firms, None] * loads, self["holding_cost"][dcs]))
        return np.where(np.isnan(orders), economic, loads / orders)


def by_name(names: tuple[str, ...]) -> Ints:
    """The places of the names, in the order in which they sort."""
    return np.array(sorted(range(len(names)), key=names.__getitem__), dtype=np.intp)


def sorted_network(data: Data) -> SortedNetwork:
    firms, zones, dcs = by_name(data.firms), by_name(data.zones), by_name(data.dcs)
    dcs = dcs[data.dc_columns["capacity"][dcs] > 0]

    def by_zone_and_dc(table: np.ndarray) -> np.ndarray:
        table = table[firms] if table.ndim == 3 and len(table) > 1 else table
        return np.ascontiguousarray(table[..., dcs, :][..., zones].swapaxes(-1, -2))

    return SortedNetwork(
        firms=tuple(data.firms[i] for i in firms),
        zones=tuple(data.zones[z] for z in zones),
        dcs=tuple(data.dcs[j] for j in dcs),
        owner=np.argsort(firms)[data.owner[dcs]],
        columns={name: values[firms] for name, values in data.firm_columns.items()}
        | {name: values[dcs] for name, values in data.dc_columns.items()},
        has_prices=data.has_prices,
        scale_exponent=data.parameters.scale_exponent,
        demand=data.demand[np.ix_(firms, zones)],
        distance=by_zone_and_dc(data.outbound()),
        uplift=by_zone_and_dc(data.uplift()),
        inbound_rate=data.inbound_rate()[np.ix_(firms, dcs)],
        outbound_rate=by_zone_and_dc(data.outbound_rate()),
        open=by_zone_and_dc(data.open_routes()),
    )
