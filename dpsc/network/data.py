"""A checked network as plain arrays: what the mathematics works on."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpsc.network.columns import TABLES, columns_of
from dpsc.spreadsheets.headers import keyword
from dpsc.support.arrays import Bools, Floats, Ints

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"mi": 1.609344, "km": 1.0}
# Sums of decimal fractions are inexact (100 × 1.1 exceeds 110), so a load fits up to this much over.
CAPACITY_ROUNDING = 1e-12
ANY_STORAGE = "any"  # a DC that offers this takes every firm's goods


def kinds_in(storage: str) -> frozenset[str]:
    """The kinds that a cell such as "ambient + chilled" lists."""
    return frozenset(map(keyword, re.split(r"[+,;/&|]|\band\b", keyword(storage)))) - {""}


@dataclass(frozen=True, eq=False)
class Parameters:
    """Each parameter in `COLUMNS` is an attribute, with the value that was given or else its default.

    `currency`, `unit` and `credit` are "" when not given. `inbound_fixed`, `inbound_per_distance`, `max_distance` and
    `co2_per_unit_distance` are then None. The last is in kg, for one unit over one `distance_unit`.
    """

    given: Mapping[str, float | str]
    has_prices: bool

    def __getattr__(self, name: str) -> Any:
        if (column := columns_of("parameters").get(name)) is None:
            raise AttributeError(f"There is no parameter {name!r}.")
        differs = not self.has_prices and column.default_without_prices is not None
        return self.given.get(name, column.default_without_prices if differs else column.default)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Parameters) and all(
            getattr(self, name) == getattr(other, name) for name in columns_of("parameters")
        )

    def in_use(self) -> dict[str, Any]:
        """The paper's parameters, and those of the others that were given."""
        return {
            n: getattr(self, n) for n, column in columns_of("parameters").items() if column.usual or n in self.given
        }

    def uplift(self, distance: Floats) -> Floats:
        """Equation 2: the factor by which demand grows when it is served from this far."""
        beyond_near = np.where(distance < self.mid_distance, self.mid_uplift, 0.0)
        return 1 + np.where(distance < self.near_distance, self.near_uplift, beyond_near)


@dataclass(frozen=True, eq=False)
class Data:
    """Everything is in input order."""

    firms: tuple[str, ...]
    dcs: tuple[str, ...]
    zones: tuple[str, ...]
    owner: Ints  # of each DC
    suppliers: tuple[str, ...]  # the rows of the suppliers table
    supplied: Ints  # the firm of each of those
    # By table and column, as given: an empty cell is NaN or "", and a column with nothing in it is left out.
    # A table of pairs has a matrix for each column.
    given: Mapping[str, Mapping[str, NDArray[Any]]]
    demand: Floats  # firm × zone
    geographic: bool
    parameters: Parameters

    @property
    def has_prices(self) -> bool:
        """False for a network of costs."""
        return self.parameters.has_prices

    def names(self, table: str) -> list[tuple[str, ...]]:
        """The names along each axis of a table's arrays."""
        if table in ("firms", "dcs", "zones", "suppliers"):
            return [getattr(self, table)]
        return [getattr(self, f"{axis.name}s") for axis in TABLES[table].keys]

    def as_given(self, table: str, name: str) -> Floats:
        """A numeric column, with NaN wherever it was not given."""
        values = self.given[table].get(name)
        return np.full([len(names) for names in self.names(table)], np.nan) if values is None else values

    def column(self, table: str, name: str) -> Floats:
        """A numeric column. A gap takes the parameter of the same name, or else its fallback or default."""
        column, values = columns_of(table)[name], self.as_given(table, name)
        filler = getattr(self.parameters, name, None)
        if filler is None:
            filler = self.column(table, column.fallback) if column.fallback else column.default
        return values if filler is None else np.where(np.isnan(values), filler, values)

    def columns(self, table: str) -> dict[str, Floats]:
        """A table's figures by column name, with defaults filled in and without the coordinates."""
        return {n: self.column(table, n) for n, c in columns_of(table).items() if c.is_numeric and not c.is_coordinate}

    @property
    def firm_columns(self) -> dict[str, Floats]:
        return self.columns("firms")

    @property
    def dc_columns(self) -> dict[str, Floats]:
        return self.columns("dcs")

    @property
    def capacity(self) -> Floats:
        """Of each DC; infinite where it is unlimited."""
        return self.column("dcs", "capacity")

    def sites(self, table: str) -> Floats:
        """A row of (x, y) or (lon, lat) for each row of a table. A firm's site is its one supplier's."""
        prefix = "supplier_" if table == "firms" else ""
        axes = ("lon", "lat") if f"{prefix}lon" in self.given[table] else ("x", "y")
        return np.column_stack([self.as_given(table, prefix + axis) for axis in axes])

    @property
    def dc_site(self) -> Floats:
        return self.sites("dcs")

    @property
    def given_outbound(self) -> Floats:
        """DC × zone: the distances that were given, and NaN elsewhere."""
        return self.as_given("outbound", "distance")

    @property
    def zone_site(self) -> Floats:
        return self.sites("zones")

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
        """Firm × DC: the distance from the firm's suppliers, as a mean by their shares. NaN where it is unknown."""
        computed = self.between(self.sites("firms"), self.dc_site)
        each, shares = self.between(self.sites("suppliers"), self.dc_site), self.column("suppliers", "share")
        for firm in np.unique(self.supplied):
            own = self.supplied == firm
            computed[firm] = (shares[own, None] * each[own]).sum(axis=0) / shares[own].sum()
        return self._given_or("inbound", computed)

    def outbound(self) -> Floats:
        """DC × zone: the distance, or NaN where it is unknown."""
        return self._given_or("outbound", self.between(self.dc_site, self.zone_site))

    def _given_or(self, table: str, computed: Floats) -> Floats:
        given = self.as_given(table, "distance")
        return np.where(np.isnan(given), computed * self.parameters.circuity, given)

    @property
    def has_suppliers(self) -> bool:
        """Whether anything says where goods come from. If not, only inbound lanes with a `cost` cost anything."""
        return bool(self.suppliers or "distance" in self.given["inbound"] or not np.isnan(self.sites("firms")).all())

    def uplift(self) -> Floats:
        """DC × zone: the factor by which demand grows."""
        return self.parameters.uplift(self.outbound())

    def inbound_rate(self) -> Floats:
        """Firm × DC: the cost of bringing in one unit. It is 0 where there is neither a distance nor a cost."""
        fixed, per_distance = (self.column("firms", f"inbound_{part}") for part in ("fixed", "per_distance"))
        return self._cost_or("inbound", fixed[:, None] + per_distance[:, None] * self.inbound())

    def outbound_rate(self) -> Floats:
        """Firm × DC × zone: the cost of delivering one unit. The first axis has length 1 if all firms pay alike."""
        rates = np.array([self.column("firms", f"transport_{part}") for part in ("fixed", "per_distance")])
        fixed, per_distance = (rates[:, :1] if (rates == rates[:, :1]).all() else rates)[:, :, None, None]
        return self._cost_or("outbound", fixed + per_distance * self.outbound())

    def _cost_or(self, table: str, by_distance: Floats) -> Floats:
        cost = self.as_given(table, "cost")
        return np.where(np.isnan(cost), np.where(np.isnan(by_distance), 0.0, by_distance), cost)

    def storage(self, table: str) -> list[frozenset[str]]:
        """The kinds of storage that each firm needs, or that each DC offers."""
        texts = self.given[table].get("storage", [""] * len(self.names(table)[0]))
        return [kinds_in(text) for text in texts]

    def can_store(self) -> Bools:
        """Firm × DC: whether the DC offers the storage that the firm needs."""
        if not all("storage" in self.given[table] for table in ("firms", "dcs")):
            return np.ones((len(self.firms), len(self.dcs)), dtype=bool)
        offers = self.storage("dcs")
        return np.array(
            [[needs <= kinds or ANY_STORAGE in kinds for kinds in offers] for needs in self.storage("firms")]
        )

    def allowed(self, table: str) -> Bools:
        """The lanes of "outbound" or "inbound" that the table does not close."""
        allowed: Bools = self.column(table, "allowed") != 0
        return allowed

    def permitted_routes(self) -> Bools:
        """Firm × DC × zone: the routes that neither a closed lane nor storage rules out."""
        return (self.allowed("inbound") & self.can_store())[:, :, None] & self.allowed("outbound")

    def open_routes(self) -> Bools:
        """Firm × DC × zone: whether the firm's goods may go that way, `max_distance` included."""
        routes, limits = self.permitted_routes(), self.column("firms", "max_distance")
        if np.isfinite(limits).any():
            distance, has_room = self.outbound(), self.capacity > 0
            for firm, limit in enumerate(limits):
                # The limit gives way to the firm's nearest DC of its own, so that it can still serve every zone.
                own = routes[firm] & ((self.owner == firm) & has_room)[:, None]
                nearest = np.where(own, distance, np.inf).min(axis=0)
                routes[firm] &= ~(distance > np.where(nearest < np.inf, np.maximum(limit, nearest), limit))
        return routes

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Data):
            return NotImplemented
        return all(_same(getattr(self, field.name), getattr(other, field.name)) for field in fields(self))

    def __hash__(self) -> int:
        return hash((self.firms, self.dcs, self.zones))


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, Mapping):
        return a.keys() == b.keys() and all(_same(a[name], b[name]) for name in a)
    return np.array_equal(a, b, equal_nan=a.dtype.kind == "f") if isinstance(a, np.ndarray) else bool(a == b)
