"""What people call the tables and their columns."""

import re
import unicodedata

from dpsc.spreadsheets.sheets import Cell

TABLES = {
    "firms": "firms firm companies",
    "dcs": "dcs dc warehouses depots distributioncentres distributioncenters",
    "zones": "zones zone customers customerzones",
    "demand": "demand demands",
    "parameters": "parameters parameter params",
    "outbound": "outbound outbounddistances",
    "inbound": "inbound inbounddistances",
}
REQUIRED_TABLES = ("firms", "dcs", "zones", "demand")
LONGEST_TITLE = 200


def _named(words: str) -> str:
    return " ".join(word + ending for word in words.split() for ending in ("", "s", "name", "id", "code"))


_SITE = {
    "x": "x xcoord xcoordinate",
    "y": "y ycoord ycoordinate",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
}
# Each column's spellings, after `key`. The column's own name wins over the others.
SPELLINGS = {
    column: frozenset(words.split())
    for column, words in {
        "firm": _named("firm company owner") + " companies",
        "dc": _named("dc warehouse depot distributioncentre distributioncenter"),
        "zone": _named("zone customer customerzone"),
        "price": "price unitprice sellingprice priceperunit",
        "order_cost": "ordercost orderingcost costperorder",
        "orders_per_year": "ordersperyear ordersyear annualorders",
        "capacity": "capacity annualcapacity yearlycapacity",
        "holding_cost": "holdingcost",
        "warehousing_cost": "warehousingcost warehousecost",
        "demand": "demand basedemand annualdemand yearlydemand quantity volume",
        "distance": "distance dist roaddistance",
        "parameter": "parameter parameters name key setting",
        "value": "value values",
        "unit": "unit units",
        **_SITE,
        **{f"supplier_{c}": " ".join(f"supplier{w}" for w in words.split()) for c, words in _SITE.items()},
    }.items()
}
VOCABULARY = frozenset({"coalition"}).union(*SPELLINGS.values())

TOTAL = re.compile(r"((grand|sub) ?-?)?(total[se]?|totaal|sum|summe|suma|somme|gesamt)\b.*|.*\btotal|all", re.I)
_DIGITS = re.compile(r"[0-9.,]+")
_UNIT = re.compile(r"(.+?)(?:\s*[(\[]([^()\[\]]*)[)\]]|(?:[\s_]+in)?[\s_]+(km|mi|miles|%|units))\W*", re.DOTALL | re.I)


def key(text: str) -> str:
    """A title without its case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def split_title(cell: Cell) -> tuple[str, str]:
    """A header's key and the unit that it states.

    >>> split_title(" Holding Cost ($/unit)")
    ('holdingcost', '$/unit')
    """
    if not isinstance(cell, str) or len(cell) > LONGEST_TITLE or _DIGITS.fullmatch(cell):
        return "", ""
    match = _UNIT.fullmatch(cell.lower())
    return (key(match[1]), (match[2] or match[3] or "").strip()) if match else (key(cell), "")


def without_unit(title: str) -> str:
    match = None if len(title) > LONGEST_TITLE or _DIGITS.fullmatch(title) else _UNIT.fullmatch(title)
    return match[1] if match else title
