"""What a form says of each column. The unit and the default come from `COLUMNS`, so a new column gets a note too."""

import math

from dpsc.network.columns import Column, columns_of

# What a column is, for someone who has not read the manual. One that is not here is described by its `meaning`.
_WHAT = {
    "firm": "Your firm's name, spelt alike on every sheet.",
    "outbound firm": "The only firm for which the row holds. If empty, it holds for all.",
    "dcs firm": "The DC's owner, spelt as in the list of firms. Empty only for a site for rent.",
    "dc": "A DC, by its name in the list of DCs.",
    "dcs dc": "The name of a distribution centre (DC). No other firm's DC may have it, so a town's name may not do.",
    "zone": "A place to which you deliver, such as a city. All firms should call it by one name.",
    "supplier": "A plant or port from which your goods come.",
    "product": "Only for goods that are planned apart, such as chilled and dry. Else leave it empty.",
    "period": "Such as Jan, Q1 or W01. Give a whole year, in the periods that the broker asks for.",
    "demand period": "Leave it empty if each row is for a whole year. Else Jan, Q1 or W01, on every row.",
    "price": "What you sell for. All firms give it, or none. If empty, costs are compared.",
    "order_cost": "The fixed cost of ordering. It needs orders_per_year, or a holding_cost at every DC.",
    "orders_per_year": "How often you order. If empty, the economic lot size decides.",
    "unit_cost": "What the goods cost you.",
    "site_cost": "What it costs you to be present at one partner's DC.",
    "transport_fixed": "The part of the cost of delivery that does not depend on the distance.",
    "transport_per_distance": "The part of the cost of delivery that grows with the distance.",
    "inbound_fixed": "The part of the cost from supplier to DC that does not depend on the distance.",
    "inbound_per_distance": "The part of the cost from supplier to DC that grows with the distance.",
    "max_distance": "The longest delivery that is allowed, or unlimited.",
    "storage": "The kind that the goods need, such as chilled. If empty, any DC will do.",
    "dcs storage": "The kinds that the DC offers, as in ambient + chilled. If empty, only goods that need none.",
    "cover_weeks": "The stock that moves with the flow.",
    "safety_weeks": "Your safety stock today, over all your DCs.",
    "site_stock": "The stock that is kept at every DC in use, such as one unit for each pick face.",
    "carrying_cost": "The cost of keeping stock.",
    "setup_cost": "What it costs you to start at a DC that you do not use today.",
    "actual_cost": "What your distribution really costs today. It is only a check on the other figures.",
    "capacity": "What can pass through the DC, not its room for stock. Write unlimited if there is no limit.",
    "holding_cost": "It only sets lot sizes, and is needed only if some firm gives an order_cost.",
    "warehousing_cost": "The cost of handling.",
    "fixed_cost": "What is saved if the DC closes. Leave out rent that cannot be escaped.",
    "closing_cost": "What it costs to close the DC.",
    "storage_capacity": "The room for stock at any one time, such as pallet positions. If empty, there is no limit.",
    "overtime_cost": "The price of going over capacity. If empty, that limit is hard.",
    "overflow_cost": "The price of going over storage_capacity. If empty, that limit is hard.",
    "for_rent": "Yes for a site that has no owner, and is open to all.",
    "demand": "What you deliver to the zone: in a year, or in the period if the row names one.",
    "current_dc": "The DC that serves this zone today. Give it for all your zones, or for none.",
    "distance": "By road, one way. If empty, it is worked out from the coordinates.",
    "cost": "The whole cost of this lane, in place of the rates. If empty, the rates apply.",
    "allowed": "No closes the lane. If empty, it is open.",
    "share": "The supplier's part of your goods, as 0.7 or 70%. Your shares must add up to 1.",
    "seasons share": "The period's weight in the year. Shares are divided by their sum.",
    "currency": "The currency of all money in this file, such as EUR. All files must agree.",
    "unit": "What all goods in this file are counted in, such as pallet. All files must agree.",
    "distance_unit": "mi or km. All files must agree.",
    "credit": "A line on where the data is from.",
    "scale_exponent": "Below 1, warehousing has economies of scale.",
    "near_distance": "Demand that is served from within this distance grows by near_uplift.",
    "mid_distance": "Demand that is served from beyond near_distance, but within this, grows by mid_uplift.",
    "near_uplift": "A fraction, for a network with prices.",
    "mid_uplift": "A fraction, for a network with prices.",
    "circuity": "Road distance over straight-line distance.",
    "years": "The length of the contract. It is needed if there is a setup_cost or a closing_cost.",
    "discount_rate": "For one year, as 0.08 or 8%.",
    "co2_per_unit_distance": "The CO2 of transport.",
}
_AXES = {"lat": "latitude, as 48.85", "lon": "longitude, as 2.35; west is negative", "x": "x", "y": "y"}
_BASES = {
    "unit": "for one {unit}",
    "year": "for one {unit} and one year",
    "whole": "for one year",
    "order": "for one order",
    "once": "paid once",
}
_UNITS = {
    "money": "In {currency}, {basis}.",
    "money per distance": "In {currency}, for one {unit} and one {distance_unit}.",
    "kg": "In kg, for one {unit} and one {distance_unit}.",
    "distance": "In {distance_unit}.",
    "units": "Counted by the {unit}{year}.",
    "stock": "Counted by the {unit}.",
    "weeks": "In weeks of demand.",
}
_UNNAMED = {"currency": "your currency", "unit": "unit of goods", "distance_unit": "mi or km (see the parameters)"}


def note_on(table: str, name: str, labels: dict[str, str]) -> str:
    """`labels` has those of `currency`, `unit` and `distance_unit` that are known."""
    what = _WHAT.get(f"{table} {name}") or _WHAT.get(name, "")
    if (column := columns_of(table).get(name)) is None:
        return what
    if column.is_coordinate:
        whose = {"dcs": "DC's", "zones": "zone's"}.get(table, "supplier's")
        what = f"The {whose} {_AXES[name.removeprefix('supplier_')]}."
    what = what or f"{name} {column.meaning}." * bool(column.meaning)
    words = _UNNAMED | labels
    year = ", for one year" * (column.basis == "year" and table != "demand")
    unit = _UNITS.get(column.unit, "").format(**words, year=year, basis=_BASES.get(column.basis, "").format(**words))
    empty = "" if "If empty" in what else _if_empty(table, column)
    return " ".join(filter(None, [what, unit, empty]))


def _if_empty(table: str, column: Column) -> str:
    if table == "products":
        return "If empty, the firm's holds."
    if table != "parameters" and not column.may_be_empty:
        return "It must be given."
    if table == "firms" and column.name in columns_of("parameters"):
        return "If empty, the broker's holds." + f" Failing that, {column.fallback} does." * bool(column.fallback)
    if not isinstance(column.default, int | float) or math.isinf(column.default) or column.form == "switch":
        return ""
    without = column.default_without_prices
    return f"If empty, it is {column.default:g}" + ("." if without is None else f", or {without:g} without prices.")
