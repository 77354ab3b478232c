"""A checked network as plain arrays: what the mathematics works on."""

from dataclasses import dataclass, fields

import numpy as np

from dpsc.support.arrays import Bools, Floats, Ints

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"mi": 1.609344, "km": 1.0}
# Sums of decimal fractions are inexact (100 × 1.1 exceeds 110), so a load fits up to this much over.
CAPACITY_ROUNDING = 1e-12


@dataclass(frozen=True)
class Parameters:
    scale_exponent: float = 1.0
    transport_fixed: float = 20.0
    transport_per_distance: float = 0.1
    near_distance: float = 100.0
    near_uplift: float = 0.2
    mid_distance: float = 300.0
    mid_uplift: float = 0.1
    distance_unit: str = "mi"

    def uplift(self, distance: Floats) -> Floats:
        """Equation 2: the factor by which demand grows when it is served from this far."""
        beyond_near = np.where(distance < self.mid_distance, self.mid_uplift, 0.0)
        return 1 + np.where(distance < self.near_distance, self.near_uplift, beyond_near)

    def transport(self, distance: Floats) -> Floats:
        """The cost of carrying one unit this far."""
        return self.transport_fixed + self.transport_per_distance * distance


PARAMETERS = tuple(field.name for field in fields(Parameters))


@dataclass(frozen=True, eq=False)
class Data:
    """Everything is in input order, and NaN stands for what was not given."""

    firms: tuple[str, ...]
    dcs: tuple[str, ...]
    zones: tuple[str, ...]
    price: Floats
    order_cost: Floats
    orders_per_year: Floats
    owner: Ints
    capacity: Floats
    holding_cost: Floats
    warehousing_cost: Floats
    demand: Floats  # firm × zone
    supplier_site: Floats  # a row is (x, y) or (lon, lat)
    dc_site: Floats
    zone_site: Floats
    geographic: bool
    given_inbound: Floats  # firm × DC
    given_outbound: Floats  # DC × zone
    parameters: Parameters

    def between(self, origins: Floats, targets: Floats) -> Floats:
        """Straight-line or great-circle distances, origin × target."""
        if not self.geographic:
            return np.hypot(origins[:, :1] - targets[:, 0], origins[:, 1:] - targets[:, 1])
        (lon1, lat1), (lon2, lat2) = np.radians(origins).T[:, :, None], np.radians(targets).T
        haversine = np.sin((lat2 - lat1) / 2) ** 2 + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
        distance: Floats = 2 * self.earth_radius * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))
        return distance

    @property
    def earth_radius(self) -> float:
        return EARTH_RADIUS_KM / KM_PER_UNIT[self.parameters.distance_unit]

    def inbound(self) -> Floats:
        computed = self.between(self.supplier_site, self.dc_site)
        return np.where(np.isnan(self.given_inbound), computed, self.given_inbound)

    def outbound(self) -> Floats:
        computed = self.between(self.dc_site, self.zone_site)
        return np.where(np.isnan(self.given_outbound), computed, self.given_outbound)

    @property
    def has_prices(self) -> bool:
        """False for a network of costs."""
        return True

    @property
    def firm_columns(self) -> dict[str, Floats]:
        """Each firm's figures by column name, with defaults filled in."""
        given = {name: getattr(self, name) for name in ("price", "order_cost", "orders_per_year")}
        return given | dict.fromkeys(("unit_cost", "site_cost"), np.zeros(len(self.firms)))

    @property
    def dc_columns(self) -> dict[str, Floats]:
        """Each DC's figures by column name, with defaults filled in."""
        given = {name: getattr(self, name) for name in ("capacity", "holding_cost", "warehousing_cost")}
        return given | {"fixed_cost": np.zeros(len(self.dcs))}

    def uplift(self) -> Floats:
        """DC × zone: the factor by which demand grows."""
        return self.parameters.uplift(self.outbound())

    def inbound_rate(self) -> Floats:
        """Firm × DC: the cost of bringing in one unit."""
        return self.parameters.transport(self.inbound())

    def outbound_rate(self) -> Floats:
        """Firm × DC × zone: the cost of delivering one unit. The first axis has length 1 if all firms pay alike."""
        return self.parameters.transport(self.outbound())[None]

    def open_routes(self) -> Bools:
        """Firm × DC × zone: whether the firm's goods may go that way."""
        return np.ones((len(self.firms), len(self.dcs), len(self.zones)), dtype=bool)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Data):
            return NotImplemented
        return all(
            np.array_equal(a, b, equal_nan=True) if isinstance(a, np.ndarray) else a == b
            for a, b in ((getattr(self, f.name), getattr(other, f.name)) for f in fields(self))
        )

    def __hash__(self) -> int:
        return hash((self.firms, self.dcs, self.zones, self.parameters))
