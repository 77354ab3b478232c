"""The one table of a network's columns and parameters.

The reader, the checks, `Network`'s tables, `replace`, the writer and `sweep` all work from `COLUMNS`, and look at
it afresh each time. So a new numeric column is one more entry, which a script may append at run time.
"""

import math
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

from dpsc.spreadsheets.fields import Field
from dpsc.spreadsheets.headers import key
from dpsc.support.arrays import Bools, Floats

Unit = Literal[
    "name",
    "text",
    "yes or no",
    "money",
    "money per distance",
    "distance",
    "degrees",
    "units",
    "stock",
    "weeks",
    "kg",
    "",
]


@dataclass(frozen=True)
class Range:
    """The values that a column may take, and what to tell a user who gives another."""

    low: float
    high: float
    mend: str
    excludes_low: bool = False

    def excludes(self, values: Floats) -> Bools:
        """Which values are out of range. An empty cell is not, nor one that is infinite for being unreadable."""
        too_low = values <= self.low if self.excludes_low else values < self.low
        return too_low | ((values > self.high) & (values < math.inf))


ANY = Range(-math.inf, math.inf, "")
NOT_NEGATIVE = Range(0, math.inf, "Give a number of 0 or more.")
POSITIVE = Range(0, math.inf, "Give a number above 0.", excludes_low=True)


@dataclass(frozen=True, eq=False)
class Column(Field):
    """A column of one of a network's tables, or a parameter.

    Parameters
    ----------
    name
        Its title in files, and its keyword in `replace` and `sweep`.
    table
        A name in `TABLES`. A parameter's is "parameters".
    unit
        What it measures, against which a unit in its header is checked.
    range
        The values that it may take.
    default
        Its value where it is not given. None is NaN in an array.
    default_without_prices
        The default in a network of costs, if that is another.
    may_be_empty
        Whether an empty cell stands for the default. If not, it is refused.
    basis
        Whether it is for one "unit" of goods, for one unit and a "year", or a "whole" sum for a year, for an
        "order" or only "once". A title that says "monthly" matters to all but the first, and to demand by "period".
    meaning
        What follows its name in a sentence that tells a user what its figures are taken for. The unit and the basis
        give a default.
    fallback
        A column of the same table that stands in where neither this nor the parameter of its name is given.

    `Field` has the rest, such as `synonyms`.
    """

    table: str
    _: KW_ONLY
    unit: Unit = ""
    range: Range = NOT_NEGATIVE
    default: float | str | None = None
    default_without_prices: float | None = None
    may_be_empty: bool = True
    basis: Literal["unit", "year", "whole", "order", "once", "period"] = "unit"
    meaning: str = ""
    fallback: str = ""

    @property
    def is_numeric(self) -> bool:
        return self.unit not in ("name", "text")


@dataclass(frozen=True)
class Schema:
    """One of a network's tables: what its file may be called, and the columns that say what a row is about."""

    synonyms: str
    keys: tuple[Column, ...]
    required: bool = False
    hints: str = ""  # words too vague to choose a file by, but worth a question
    part_of: str = ""  # for a table that gives only the costs of another table's lanes


def _key_column(name: str, synonyms: str, plural: str = "") -> Column:
    words = [word + ending for word in [name, *synonyms.split()] for ending in ("", "s", "name", "id", "code")]
    return Column(name, "", synonyms=" ".join([*words, plural]), unit="name", required=True)


FIRM = _key_column("firm", "company owner", "companies")
DC = _key_column("dc", "warehouse depot distributioncentre distributioncenter")
ZONE = _key_column("zone", "customer customerzone")
SUPPLIER = _key_column("supplier", "plant")
PRODUCT = _key_column("product", "productgroup productfamily")
PERIOD = _key_column("period", "month quarter week season date weeknumber weekstarting weekending")
LANE_FIRM = replace(_key_column("firm", "company", "companies"), required=False)  # a lane's owner would be its DC's

# That of a network with products, seasons, stock, priced limits, sites for rent, lanes for one firm or a today.
FORMAT = 2
FORM = "form"  # the row of the parameters that marks a form, with the value "firm" or "broker"
TO_ADD = "demand_to_add"  # the header under which rows for one firm and zone are added up


def _ends(origin: Column, destination: Column) -> tuple[Column, ...]:
    """The keys of a table of lanes, which route planners call origin and destination."""
    return tuple(
        replace(
            end, stand_ins=" ".join(w + e for w in words.split() for e in ("", "s", "name", "id", "code", end.name))
        )
        for end, words in ((origin, "origin orig from source shipfrom"), (destination, "destination dest to shipto"))
    )


TABLES = {
    "firms": Schema("firm companies", (FIRM,), hints="firm compan"),
    "dcs": Schema("dc warehouses depots distributioncentres distributioncenters", (DC, FIRM), True, "dcs"),
    "zones": Schema("zone customers customerzones", (ZONE,), True, "zones"),
    "demand": Schema("demands", (FIRM, ZONE), True, "demand"),
    "parameters": Schema("parameter params", (), hints="parameters setting assumption config constant"),
    "outbound": Schema("outbounddistances outboundlanes", _ends(DC, ZONE), hints="outbound distance"),
    "inbound": Schema("inbounddistances inboundlanes", _ends(FIRM, DC), hints="inbound"),
    "suppliers": Schema("supplier", (FIRM, SUPPLIER)),
    "outbound_costs": Schema("outboundcost outboundrates", _ends(DC, ZONE), part_of="outbound"),
    "inbound_costs": Schema("inboundcost inboundrates", _ends(FIRM, DC), part_of="inbound"),
    "products": Schema("product", (FIRM, PRODUCT)),
    "seasons": Schema("season seasonality", (FIRM, PERIOD)),
}
NAME_TABLES = ("firms", "dcs", "zones")  # a row defines a name
# A list that is no part of the network may have one of these names. The columns that make it ours tell them apart.
COMMON_NAMES = {"products": "firm and product", "seasons": "firm, period and share, or firm and one for each period"}
PAIR_TABLES = ("demand", "outbound", "inbound")  # a row is about two names, and the table may be a matrix

_DASH = dict.fromkeys(("-", "–"), math.nan)
_NOTHING = _DASH | dict.fromkeys(("na", "n/a", "nan", "none", "null"), math.nan)
_INFINITE = dict.fromkeys(("inf", "infinity", "∞"), math.inf)
_UNLIMITED = dict.fromkeys(("unlimited", "no limit"), math.inf) | _INFINITE
_NO_ROUTE = dict.fromkeys(("no route", "no_route", "no-route"), math.inf) | _INFINITE
_YES_OR_NO = dict.fromkeys(("yes", "y", "true"), 1.0) | dict.fromkeys(("no", "n", "false"), 0.0)
_SWAPPED = "Are latitude and longitude swapped?"


def _site(table: str, prefix: str = "") -> list[Column]:
    """The coordinates of a table's sites, on a plane or on the globe."""
    latitudes, longitudes = (Range(-n, n, f"It must lie between -{n} and {n}. {_SWAPPED}") for n in (90, 180))
    axes = [
        Column("x", table, synonyms="xcoord xcoordinate", form="coordinate", unit="distance", range=ANY),
        Column("y", table, synonyms="ycoord ycoordinate", form="coordinate", unit="distance", range=ANY),
        Column("lat", table, synonyms="latitude", form="latitude", unit="degrees", range=latitudes),
        Column("lon", table, synonyms="lng long longitude", form="longitude", unit="degrees", range=longitudes),
    ]
    return [replace(c, name=prefix + c.name, synonyms=" ".join(prefix + s for s in c.synonyms.split())) for c in axes]


def _lane(table: str) -> list[Column]:
    """What may be said of a lane."""
    close = 'Give a plain number, or "no route"'
    figures = Range(0, math.inf, 'Give a number of 0 or more. If there is no way, write "no route".')
    money = (
        r"(?<![a-z])((cost|rate|tariff?|price|charge|fee|spend|expense|euro|dollar|co[uû]t|costo|coste)s?|usd|eur|gbp|chf|sek|nok|dkk|pln|cad|aud)"
        r"(?![a-z])|kosten|preis|\bprix\b|precio|^(freight|fracht)$|[$€£¥₹]"
    )
    length = r"distances?|mileage|\b(km|mi|miles?|kilomet\w+)\b"
    return [
        Column(
            "distance",
            table,
            synonyms="dist roaddistance",
            unit="distance",
            range=figures,
            words=_NO_ROUTE,
            mend=close,
            mentions=length,
            meaning="is a length: the figures were read as distances, one way and in distance_unit",
        ),
        Column(
            "cost",
            table,
            synonyms="costs lanecost lanerate costperunit freightcost transportcost",
            unit="money",
            range=figures,
            words=_NO_ROUTE,
            mend=close,
            mentions=money,
            meaning="is for carrying one unit of goods. Divide a total by the units that it covers",
        ),
        Column(
            "allowed",
            table,
            synonyms="permitted",
            unit="yes or no",
            form="switch",
            range=ANY,
            default=1,
            words=_YES_OR_NO,
            mend="Give yes or no",
            mentions="allowed|permitted",
        ),
    ]


def _papers(name: str, default: float | str, unit: Unit = "") -> Column:
    """A parameter of the paper's model. Every network shows these, and the others only where they are given."""
    return Column(name, "parameters", unit=unit, default=default, usual=True, may_be_empty=False)


# A table's columns are written in this order.
COLUMNS = [
    Column(
        "price",
        "firms",
        synonyms="unitprice sellingprice priceperunit",
        unit="money",
        default=0,
        usual=True,
        size="large",
    ),
    Column(
        "order_cost",
        "firms",
        synonyms="orderingcost costperorder",
        unit="money",
        basis="order",
        default=0,
        usual=True,
        size="large",
    ),
    *_site("firms", "supplier_"),
    *_site("firms"),  # taken for the supplier's, where those are not given
    Column("orders_per_year", "firms", synonyms="ordersyear annualorders", range=POSITIVE, words=_NOTHING),
    Column("unit_cost", "firms", synonyms="costofgoods", unit="money", default=0, size="large", words=_DASH),
    Column("site_cost", "firms", unit="money", basis="whole", default=0, size="large", words=_DASH),
    Column("transport_fixed", "firms", unit="money", words=_NOTHING),
    Column("transport_per_distance", "firms", unit="money per distance", words=_NOTHING),
    Column("inbound_fixed", "firms", unit="money", fallback="transport_fixed", words=_NOTHING),
    Column(
        "inbound_per_distance", "firms", unit="money per distance", fallback="transport_per_distance", words=_NOTHING
    ),
    Column(
        "max_distance",
        "firms",
        synonyms="maximumdistance",
        unit="distance",
        default=math.inf,
        size="large",
        words=_UNLIMITED | _NOTHING,
    ),
    Column("storage", "firms", synonyms="storagetype", unit="text", words=_NOTHING | {"any": math.nan}),
    Column("cover_weeks", "firms", synonyms="weeksofcover weekscover", unit="weeks", default=0, words=_DASH),
    Column("safety_weeks", "firms", synonyms="safetystockweeks", unit="weeks", default=0, words=_DASH),
    Column(
        "site_stock",
        "firms",
        unit="stock",
        default=0,
        size="large",
        words=_DASH,
        meaning="counts the goods that are kept at each DC in use",
    ),
    Column("carrying_cost", "firms", unit="money", basis="year", default=0, words=_DASH),
    Column("setup_cost", "firms", unit="money", basis="once", default=0, size="large", words=_DASH),
    Column("actual_cost", "firms", unit="money", basis="whole", size="large", words=_NOTHING),
    *_site("dcs"),
    Column(
        "capacity",
        "dcs",
        synonyms="annualcapacity yearlycapacity",
        unit="units",
        basis="year",
        default=math.inf,
        may_be_empty=False,
        usual=True,
        size="large",
        words=_UNLIMITED,
        meaning="is what can pass through in a year, not room for stock. Multiply a stock by its turns in a year",
        mend='Give a plain number, or "unlimited"',
    ),
    Column("holding_cost", "dcs", unit="money", basis="year", range=POSITIVE, usual=True),
    Column(
        "warehousing_cost",
        "dcs",
        synonyms="warehousecost",
        unit="money",
        default=0,
        may_be_empty=False,
        usual=True,
        meaning="is a rate for one unit of goods that passes through. A DC's sum for the year is fixed_cost",
    ),
    Column(
        "fixed_cost",
        "dcs",
        synonyms="fixedcosts annualfixedcost",
        unit="money",
        basis="whole",
        default=0,
        size="large",
        words=_DASH,
    ),
    Column("closing_cost", "dcs", unit="money", basis="once", default=0, size="large", words=_DASH),
    Column("storage", "dcs", synonyms="storagetype", unit="text", words=_NOTHING),
    Column(
        "storage_capacity",
        "dcs",
        unit="stock",
        default=math.inf,
        size="large",
        words=_UNLIMITED | _NOTHING,
        meaning="is the room for stock at any one time, in the unit of demand",
        mend='Give a plain number, or "unlimited"',
    ),
    # A limit with no price is hard, as if to exceed it cost without end.
    Column("overtime_cost", "dcs", unit="money", default=math.inf, words=_NOTHING),
    Column("overflow_cost", "dcs", unit="money", basis="year", default=math.inf, words=_NOTHING),
    Column(
        "for_rent",
        "dcs",
        unit="yes or no",
        form="switch",
        range=ANY,
        default=0,
        words=_YES_OR_NO | _DASH,
        mend="Give yes or no",
    ),
    *_site("zones"),
    Column(
        "demand",
        "demand",
        synonyms=f"basedemand annualdemand yearlydemand quantity qty volume {TO_ADD}",
        unit="units",
        basis="year",
        default=0,
        required=True,
        meaning="counts goods, not money, and is for one year",
        size="large",
        words=_DASH,
    ),
    Column("current_dc", "demand", unit="name", words=_NOTHING),
    *_lane("outbound"),
    *_lane("inbound"),
    Column(
        "share",
        "suppliers",
        synonyms="shares",
        range=Range(0, 1, "Give a fraction, as 0.7 or 70%."),
        default=1,
        form="fraction",
        size="small",
    ),
    *_site("suppliers"),
    Column("share", "seasons", synonyms="shares weight", required=True, form="fraction", words=_DASH),
    replace(
        _papers("scale_exponent", 1.0),
        range=Range(0, 1, "Give a number above 0 and at most 1.", True),
        form="fraction",
        size="small",
    ),
    replace(_papers("transport_fixed", 20.0, "money"), default_without_prices=0.0),
    replace(_papers("transport_per_distance", 0.1, "money per distance"), default_without_prices=0.0),
    _papers("near_distance", 100.0, "distance"),
    replace(_papers("near_uplift", 0.2), default_without_prices=0.0, form="fraction"),
    _papers("mid_distance", 300.0, "distance"),
    replace(_papers("mid_uplift", 0.1), default_without_prices=0.0, form="fraction"),
    _papers("distance_unit", "mi", "text"),
    Column("inbound_fixed", "parameters", unit="money"),
    Column("inbound_per_distance", "parameters", unit="money per distance"),
    Column("circuity", "parameters", synonyms="circuityfactor", range=POSITIVE, default=1.0, size="small"),
    Column("max_distance", "parameters", synonyms="maximumdistance", unit="distance", size="large", words=_UNLIMITED),
    Column("years", "parameters", range=POSITIVE, size="small", meaning="is the length of the contract, in years"),
    Column(
        "discount_rate",
        "parameters",
        range=Range(0, 1, "Give a fraction for one year, as 0.08 or 8%."),
        default=0.0,
        form="fraction",
        size="small",
    ),
    Column("currency", "parameters", unit="text", default=""),
    Column("unit", "parameters", unit="text", default=""),
    Column("credit", "parameters", unit="text", default=""),
    Column("co2_per_unit_distance", "parameters", unit="kg"),
]

# Given like parameters, these only say how to read the tables, and are no part of the network.
INSTRUCTIONS = {name: Column(name, "parameters", unit="text") for name in ("format", "group_by")}

# The columns of the parameters table itself.
PARAMETER_FIELDS = (
    Field("parameter", synonyms="parameters name key setting", required=True, form="text"),
    Field("value", synonyms="values", required=True, form="mixed"),
    Field("unit", synonyms="units", form="text"),
)


def columns_of(table: str) -> dict[str, Column]:
    """A table's columns by name, without its keys."""
    if whole := TABLES[table].part_of:
        return {"cost": columns_of(whole)["cost"]}
    return {column.name: column for column in COLUMNS if column.table == ("firms" if table == "products" else table)}


def demand_by_period() -> Column:
    """The column of demand, in a table that has periods."""
    yearly = columns_of("demand")["demand"]
    synonyms = [word for word in yearly.synonyms.split() if not word.startswith(("annual", "yearly"))]
    return replace(
        yearly,
        synonyms=" ".join([*synonyms, "weeklydemand monthlydemand quarterlydemand"]),
        basis="period",
        meaning="counts goods, not money, and is for one period",
    )


def tables_with(name: str) -> list[str]:
    """The tables in which `replace` can set a column of this name."""
    return [table for table in NAME_TABLES if (c := columns_of(table).get(name)) and not c.is_coordinate]


def variable_names() -> list[str]:
    """The parameters and columns that `replace` can set, and so `sweep` can vary."""
    return list(dict.fromkeys([*columns_of("parameters"), *(c.name for c in COLUMNS if tables_with(c.name))]))


def table_spellings(table: str) -> set[str]:
    """The keys of the names that a table's file or sheet may have."""
    return {key(table), *TABLES[table].synonyms.split()}


def known_titles() -> frozenset[str]:
    """The keys of all headers that mean something in some table."""
    headed = [column for column in COLUMNS if column.table not in ("parameters", "seasons")]
    return frozenset().union(*(field.spellings for field in [FIRM, DC, ZONE, SUPPLIER, *PARAMETER_FIELDS, *headed]))


def adopt(columns: Iterable[Column]) -> None:
    """Add the entries that are missing here: a worker process has not run the script that added them."""
    COLUMNS.extend([column for column in columns if column.name not in columns_of(column.table)])
