"""A checked network as plain arrays: what the mathematics works on."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpsc.network.columns import NAME_TABLES, TABLES, columns_of
from dpsc.spreadsheets.headers import keyword
from dpsc.support.arrays import Bools, Floats, Ints

EARTH_RADIUS_KM = 6371.0088
KM_PER_UNIT = {"mi": 1.609344, "km": 1.0}
# Sums of decimal fractions are inexact (100 × 1.1 exceeds 110), so a load fits up to this much over.
CAPACITY_ROUNDING = 1e-12
ANY_STORAGE = "any"  # a DC that offers this takes every firm's goods
WEEKS = 52
STOCK_COLUMNS = ("cover_weeks", "safety_weeks", "site_stock")
ONE_OFF_COLUMNS = ("setup_cost", "closing_cost")
PRICES = {"capacity": "overtime_cost", "storage_capacity": "overflow_cost"}  # of going over each limit of a DC


def shipper_labels(firms: Sequence[str], firm_of: Ints, products: Sequence[str]) -> tuple[str, ...]:
    return tuple(firms[firm] + f" ({product})" * bool(product) for firm, product in zip(firm_of, products))


def kinds_in(storage: str) -> frozenset[str]:
    """The kinds that a cell such as "ambient + chilled" lists."""
    return frozenset(map(keyword, re.split(r"[+,;/&|]|\band\b", keyword(storage)))) - {""}


@dataclass(frozen=True, eq=False)
class Parameters:
    """Each parameter in `COLUMNS` is an attribute, with the value that was given or else its default.

    `currency`, `unit` and `credit` are "" when not given. `inbound_fixed`, `inbound_per_distance`, `max_distance`,
    `years` and `co2_per_unit_distance` are then None. The last is in kg, for one unit over one `distance_unit`.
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

    @property
    def annuity(self) -> float:
        """What 1 at the end of each year of the contract is worth today. A cost that is paid once is divided by it."""
        years, rate = self.years or 1.0, self.discount_rate
        return float(-np.expm1(-years * np.log1p(rate)) / rate if rate else years)

    def uplift(self, distance: Floats) -> Floats:
        """Equation 2: the factor by which demand grows when it is served from this far."""
        beyond_near = np.where(distance < self.mid_distance, self.mid_uplift, 0.0)
        return 1 + np.where(distance < self.near_distance, self.near_uplift, beyond_near)


@dataclass(frozen=True, eq=False)
class Data:
    """Everything is in input order.

    The firms are the players. A shipper is one product of a firm, or the whole of a firm that has no products. Shippers
    are in the order of their firms, and the methods give the columns of the table "firms" by shipper.
    """

    firms: tuple[str, ...]
    dcs: tuple[str, ...]
    zones: tuple[str, ...]
    owner: Ints  # of each DC; -1 for a site for rent
    suppliers: tuple[str, ...]  # the rows of the suppliers table
    supplied: Ints  # the firm of each of those
    # By table and column, as given: an empty cell is NaN or "", and a column with nothing in it is left out.
    # A table of pairs has a matrix for each column. Here "firms" is by firm and "products" by shipper. The share in
    # "seasons" is shipper × period, and demand is here only if it was given by period: shipper × zone × period.
    # current_dc is shipper × zone, and holds the places of DCs.
    given: Mapping[str, Mapping[str, NDArray[Any]]]
    demand: Floats  # shipper × zone, for the year
    geographic: bool
    parameters: Parameters
    firm_of: Ints  # each shipper
    products: tuple[str, ...]  # of each shipper; "" for a firm without products
    periods: tuple[str, ...]  # in the order of the year; none without seasons
    # The matrices of the rows that hold only for some, by table, firm (or -1 for any) and product (or "" for any).
    own_lanes: Mapping[tuple[str, int, str], Mapping[str, Floats]]
    signed_sites: Bools | None = None  # in a signed deal with other demand, `sites_today` as the deal had them

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An earlier release pickled no shippers and no periods."""
        vars(self).update(_without_products(len(state["firms"])) | {"periods": ()} | state)
        vars(self)["given"] = {"products": {}, "seasons": {}, **state.get("given", {})}

    def by_firm(self) -> "Data":
        """The network with only what holds for whole firms, and for the whole year."""
        demand = np.zeros((len(self.firms), len(self.zones)))
        np.add.at(demand, self.firm_of, self.demand)
        given = {**self.given, "products": {}, "seasons": {}, "demand": {}}
        return replace(self, given=given, demand=demand, periods=(), **_without_products(len(self.firms)))

    @property
    def has_prices(self) -> bool:
        """False for a network of costs."""
        return self.parameters.has_prices

    @property
    def has_products(self) -> bool:
        return any(self.products)

    @property
    def shippers(self) -> tuple[str, ...]:
        """How a message names each: the firm, and any product in brackets."""
        return shipper_labels(self.firms, self.firm_of, self.products)

    @property
    def owners(self) -> list[str | None]:
        """By DC, its firm's name. A site for rent has none."""
        return [None if owner < 0 else self.firms[owner] for owner in self.owner]

    @property
    def for_rent(self) -> Bools:
        return self.owner < 0

    def names(self, table: str) -> list[tuple[str, ...]]:
        """The names along each axis of a table's arrays."""
        axes = [table] if table in (*NAME_TABLES, "suppliers") else [f"{axis.name}s" for axis in TABLES[table].keys]
        return [self.shippers if axis == "firms" else getattr(self, axis) for axis in axes]

    def gives(self, table: str, name: str) -> bool:
        """Whether the column has anything in it, if only for one product or in a row for one firm."""
        narrower = [self.given["products"]] * (table == "firms")
        narrower += [columns for (lanes, *_), columns in self.own_lanes.items() if lanes == table]
        return any(name in columns for columns in [self.given[table], *narrower])

    def as_given(self, table: str, name: str) -> Floats:
        """A numeric column, with NaN wherever it was not given. For "outbound", it is what holds for everyone."""
        values = self.given[table].get(name)
        if values is None:
            values = np.full([len(names) for names in self.names(table)], np.nan)
        elif table in ("firms", "inbound"):
            values = values[self.firm_of]
        if table == "firms" and name in self.given["products"]:
            values = _or_else(self.given["products"][name], values)
        for (lanes, _, product), columns in self.own_lanes.items():
            if lanes == table == "inbound" and name in columns:
                own = np.array(self.products) == product
                values[own] = _or_else(columns[name][self.firm_of[own]], values[own])
        return values

    def outbound_as_given(self, name: str) -> Floats:
        """Shipper × DC × zone, from the most specific row that fills the cell. The first axis may have length 1."""
        values = self.as_given("outbound", name)[None]
        scopes = [key for key, columns in self.own_lanes.items() if key[0] == "outbound" and name in columns]
        if scopes:
            values = values.repeat(len(self.firm_of), axis=0)
        for key in sorted(scopes, key=lambda key: (bool(key[2]), key[1])):  # the widest first
            _, firm, product = key
            own = ((self.firm_of == firm) | (firm < 0)) & ((np.array(self.products) == product) | (not product))
            values[own] = _or_else(self.own_lanes[key][name], values[own])
        return values

    def column(self, table: str, name: str) -> Floats:
        """A numeric column. A gap takes the parameter of the same name, or else its fallback or default."""
        column, values = columns_of(table)[name], self.as_given(table, name)
        filler: Any = getattr(self.parameters, name, None)
        if filler is None:
            filler = self.column(table, column.fallback) if column.fallback else column.default
        return values if filler is None else _or_else(values, filler)

    def columns(self, table: str) -> dict[str, Floats]:
        """A table's figures by column name, with defaults filled in and without the coordinates."""
        figures = [c for c in columns_of(table).values() if c.is_numeric and not c.is_coordinate and c.form != "switch"]
        return {column.name: self.column(table, column.name) for column in figures}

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

    def hard_limit(self, name: str) -> Floats:
        """Each DC's "capacity" or "storage_capacity"; infinite where there is none, or a price for going over it."""
        return np.where(np.isinf(self.column("dcs", PRICES[name])), self.column("dcs", name), np.inf)

    def season_shares(self) -> Floats:
        """Shipper × zone × period: the share of the year's demand. The second axis has length 1 if zones are alike."""
        weights = self.given["demand"].get("demand")
        if weights is None:
            flat = np.ones((len(self.firm_of), len(self.periods) or 1))
            weights = _or_else(self.given["seasons"].get("share", flat), flat)[:, None, :]
        weights = np.where(weights.any(axis=2, keepdims=True), weights, 1.0)
        shares: Floats = weights / weights.sum(axis=2, keepdims=True)
        return shares

    def demand_by_period(self) -> Floats:
        """Shipper × period: base demand, over all zones."""
        demand: Floats = (self.demand[:, :, None] * self.season_shares()).sum(axis=1)
        return demand

    @property
    def has_today(self) -> bool:
        return "current_dc" in self.given["demand"]

    def current_dc(self) -> Ints:
        """Shipper × zone: the DC that serves it today; −1 where none is named."""
        places: Ints = np.nan_to_num(self.as_given("demand", "current_dc"), nan=-1).astype(np.intp)
        return places

    def lacks_today(self) -> Bools:
        """By shipper: whether it has demand and no `current_dc`. Without that column, every shipper does."""
        return np.asarray(((self.demand > 0) & (self.current_dc() < 0)).any(axis=1) | (not self.has_today))

    def knows_today(self) -> Bools:
        """By firm: whether `current_dc` says how all its demand is served."""
        return np.asarray(np.bincount(self.firm_of, self.lacks_today(), len(self.firms)) == 0)

    def sites_today(self) -> Bools:
        """Shipper × DC: those in use. With no `current_dc`, they are those of its firm that its goods may enter."""
        if self.signed_sites is not None:
            return self.signed_sites
        sites: Bools = (self.owner == self.firm_of[:, None]) & self.may_enter() & self.lacks_today()[:, None]
        shipper, zone = np.nonzero((current := self.current_dc()) >= 0)
        sites[shipper, current[shipper, zone]] = True
        return sites

    def actual_costs(self) -> Floats:
        """By firm: its own `actual_cost`, or else the sum of its products'. NaN where that is not known."""
        by_product = self.given["products"].get("actual_cost", np.full(len(self.firm_of), np.nan))
        summed = np.bincount(self.firm_of, by_product, len(self.firms)).astype(float)
        return _or_else(self.given["firms"].get("actual_cost", summed), summed)

    def dcs_today(self) -> Ints:
        """How many DCs each shipper uses today, and at least one."""
        counts: Ints = np.maximum(self.sites_today().sum(axis=1), 1)
        return counts

    def stock_per_load(self) -> Floats:
        """By shipper: its stock at a DC in a period, for each unit that passes through in that period.

        Safety stock follows the square-root law, drawn as the line through today's count of DCs and four times that.
        So two thirds of it move with the load, and a third comes with each DC, in `stock_per_site`.
        """
        weeks = self.column("firms", "cover_weeks") + 2 * self.column("firms", "safety_weeks") / 3
        return (len(self.periods) or 1) / WEEKS * weeks

    def stock_per_site(self) -> Floats:
        """Shipper × period: its further stock at each DC that it uses, whatever the load."""
        weeks = self.column("firms", "safety_weeks") / (3 * self.dcs_today())
        safety = (len(self.periods) or 1) / WEEKS * weeks[:, None] * self.demand_by_period()
        return self.column("firms", "site_stock")[:, None] + safety

    def keeps_stock(self) -> Bools:
        """By shipper."""
        return np.asarray(sum(self.column("firms", name) for name in STOCK_COLUMNS) > 0)

    @property
    def holding_cost_is_uncharged(self) -> bool:
        """Whether a `holding_cost`, which only sets lot sizes, is given while no stock has a carrying cost."""
        is_charged = self.keeps_stock() & (self.column("firms", "carrying_cost") > 0)
        return "holding_cost" in self.given["dcs"] and not is_charged.any()

    def sites(self, table: str) -> Floats:
        """A row of (x, y) or (lon, lat) for each row of a table. A shipper's site is its one supplier's."""
        prefix = "supplier_" if table == "firms" else ""
        axes = ("lon", "lat") if self.gives(table, f"{prefix}lon") else ("x", "y")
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

    def sources(self) -> Bools:
        """Shipper × row of the suppliers table. A product's own rows come first, then its own site, then its firm's."""
        product = self.given["suppliers"].get("product", np.full(len(self.suppliers), ""))
        of_firm = self.firm_of[:, None] == self.supplied
        own: Bools = of_firm & (np.array(self.products)[:, None] == product)
        has_own = np.asarray(own.any(axis=1))
        for name in self.given["products"].keys() & {"supplier_x", "supplier_lon"}:
            has_own |= ~np.isnan(self.given["products"][name])
        return np.where(has_own[:, None], own, of_firm & (product == ""))

    def inbound(self) -> Floats:
        """Shipper × DC: the distance from its suppliers, as a mean by their shares. NaN where it is unknown."""
        computed = self.between(self.sites("firms"), self.dc_site)
        each, shares = self.between(self.sites("suppliers"), self.dc_site), self.column("suppliers", "share")
        for shipper, own in enumerate(self.sources()):
            if own.any():
                computed[shipper] = (shares[own, None] * each[own]).sum(axis=0) / shares[own].sum()
        return self._given_or("inbound", computed)

    def outbound(self) -> Floats:
        """DC × zone: the distance, or NaN where it is unknown."""
        return self._given_or("outbound", self.between(self.dc_site, self.zone_site))

    def _given_or(self, table: str, computed: Floats) -> Floats:
        return _or_else(self.as_given(table, "distance"), computed * self.parameters.circuity)

    @property
    def has_suppliers(self) -> bool:
        """Whether anything says where goods come from. If not, only inbound lanes with a `cost` cost anything."""
        return bool(self.suppliers or self.gives("inbound", "distance") or not np.isnan(self.sites("firms")).all())

    def uplift(self) -> Floats:
        """DC × zone: the factor by which demand grows."""
        return self.parameters.uplift(self.outbound())

    def inbound_rate(self) -> Floats:
        """Shipper × DC: the cost of bringing in one unit. It is 0 where there is neither a distance nor a cost."""
        fixed, per_distance = (self.column("firms", f"inbound_{part}") for part in ("fixed", "per_distance"))
        by_distance = fixed[:, None] + per_distance[:, None] * self.inbound()
        return _or_else(self.as_given("inbound", "cost"), _or_else(by_distance, 0.0))

    def outbound_rate(self) -> Floats:
        """Shipper × DC × zone: the cost of delivering one unit. The first axis has length 1 if all pay alike."""
        rates = np.array([self.column("firms", f"transport_{part}") for part in ("fixed", "per_distance")])
        fixed, per_distance = (rates[:, :1] if (rates == rates[:, :1]).all() else rates)[:, :, None, None]
        return _or_else(self.outbound_as_given("cost"), _or_else(fixed + per_distance * self.outbound(), 0.0))

    def storage_texts(self, table: str) -> list[str]:
        """The storage of each shipper or DC, as it was written."""
        texts = self.given[table].get("storage", np.full(len(getattr(self, table)), ""))
        if table == "firms":
            own = self.given["products"].get("storage", np.full(len(self.firm_of), ""))
            texts = np.where(
                own == "", texts[self.firm_of], ["" if keyword(text) == ANY_STORAGE else text for text in own]
            )
        return list(map(str, texts))

    def storage(self, table: str) -> list[frozenset[str]]:
        """The kinds of storage that each shipper needs, or that each DC offers."""
        return [kinds_in(text) for text in self.storage_texts(table)]

    def can_store(self) -> Bools:
        """Shipper × DC: whether the DC offers the storage that the shipper needs."""
        if not all(self.gives(table, "storage") for table in ("firms", "dcs")):
            return np.ones((len(self.firm_of), len(self.dcs)), dtype=bool)
        offers = self.storage("dcs")
        return np.array(
            [[needs <= kinds or ANY_STORAGE in kinds for kinds in offers] for needs in self.storage("firms")]
        )

    def allowed(self, table: str) -> Bools:
        """The lanes of "outbound" or "inbound" that `as_given` does not close."""
        allowed: Bools = self.column(table, "allowed") != 0
        return allowed

    def may_enter(self) -> Bools:
        """Shipper × DC: whether it is neither barred from the DC nor kept out by storage."""
        return self.allowed("inbound") & self.can_store()

    def permitted_routes(self) -> Bools:
        """Shipper × DC × zone: the routes that neither a closed lane nor storage rules out."""
        routes: Bools = self.may_enter()[:, :, None] & (self.outbound_as_given("allowed") != 0)
        return routes

    def open_routes(self) -> Bools:
        """Shipper × DC × zone: whether its goods may go that way, `max_distance` included."""
        routes, limits = self.permitted_routes(), self.column("firms", "max_distance")
        if np.isfinite(limits).any():
            distance, has_room = self.outbound(), self.hard_limit("capacity") > 0
            for shipper, limit in enumerate(limits):
                # The limit gives way to the firm's nearest DC of its own, so that it can still serve every zone.
                # Where none of those has a lane, it gives way to the nearest site for rent.
                own, rented = (
                    np.where(routes[shipper] & (dcs & has_room)[:, None], distance, np.inf).min(axis=0)
                    for dcs in (self.owner == self.firm_of[shipper], self.for_rent)
                )
                nearest = np.where(own == np.inf, rented, own)
                routes[shipper] &= ~(distance > np.where(nearest < np.inf, np.maximum(limit, nearest), limit))
        return routes

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Data):
            return NotImplemented
        return all(_same(getattr(self, field.name), getattr(other, field.name)) for field in fields(self))

    def __hash__(self) -> int:
        return hash((self.firms, self.dcs, self.zones))


def _without_products(firms: int) -> dict[str, Any]:
    return {"firm_of": np.arange(firms), "products": ("",) * firms, "own_lanes": {}}


def _or_else(values: Floats, filler: Floats | float) -> Floats:
    return np.where(np.isnan(values), filler, values)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, Mapping):
        return a.keys() == b.keys() and all(_same(a[name], b[name]) for name in a)
    return np.array_equal(a, b, equal_nan=a.dtype.kind == "f") if isinstance(a, np.ndarray) else bool(a == b)
