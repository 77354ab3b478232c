"""Relative changes to a network, such as "+20%", worked out as the values that `Network.replace` takes."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from dpsc.network.columns import columns_of, tables_with
from dpsc.network.data import Data
from dpsc.network.frames import frame_of
from dpsc.spreadsheets.names import Names
from dpsc.support.arrays import Bools, Floats
from dpsc.support.errors import InputError

_PERCENTAGE = re.compile(r"\s*([-+−]?)\s*(\d+(?:[.,]\d+)?|[.,]\d+)\s*%\s*")
AS_A_CHANGE = 'Give a change with its sign, such as "+20%" or "-10%", or "0%" for none.'


def factor_of(subject: str, value: object) -> float | None:
    """The factor that a relative change stands for, or None for any other value.

    >>> factor_of("price", "+20%"), factor_of("price", "-5%"), factor_of("price", 20)
    (1.2, 0.95, None)
    """
    if not isinstance(value, str) or not (match := _PERCENTAGE.fullmatch(value)):
        return None
    size = float(match[2].replace(",", "."))
    if size and not match[1]:
        raise InputError(f'{subject} is "{value}". {AS_A_CHANGE}')
    if match[1] != "+" and size > 100:
        raise InputError(f'{subject} is "{value}". Nothing can fall by more than 100%.')
    return (100 + size if match[1] == "+" else 100 - size) / 100


def shippers_of(data: Data, name: object) -> Bools:
    """Which shippers a firm's name stands for, or a pair of a firm and a product."""
    if isinstance(name, tuple) and len(name) != 2:
        raise InputError(f"{name!r} is neither a name nor a pair of a firm and a product.")
    own: Bools = data.firm_of == Names("firm", data.firms).place(name[0] if isinstance(name, tuple) else name)
    if not isinstance(name, tuple):
        return own
    products = np.array(data.products)
    if not any(products[own]):
        raise InputError(f'firm "{name[0]}" has no products. Name the firm alone.')
    one: Bools = own & (products == products[own][Names("product", products[own]).place(name[1])])
    return one


def demand_factors(data: Data, subject: str, value: object) -> Floats:
    """Shipper × 1 × 1, for a relative change to all demand, or a dict of them by firm or by firm and product."""
    factors = np.ones((len(data.firm_of), 1, 1))
    for name, change in value.items() if isinstance(value, Mapping) else [(None, value)]:
        if (factor := factor_of(subject, change)) is None:
            raise InputError(f"{subject} is {change!r}. {AS_A_CHANGE}")
        factors[slice(None) if name is None else shippers_of(data, name)] *= factor
    return factors


def with_demand_times(data: Data, factors: Floats) -> Data:
    """The factors are shipper × zone × period, and any axis may have length 1. The new data is not checked."""
    by_period = data.given["demand"].get("demand")
    if by_period is None and factors.shape[2] == 1:
        return replace(data, demand=data.demand * factors[:, :, 0])
    # A change to some periods gives the year another shape, so demand by period takes the place of the seasons.
    by_period = factors * (data.demand[:, :, None] * data.season_shares() if by_period is None else by_period)
    given = {**data.given, "demand": {**data.given["demand"], "demand": by_period}, "seasons": {}}
    return replace(data, demand=by_period.sum(axis=2), given=given)


def demand_arguments(data: Data) -> dict[str, Any]:
    """The arguments of `Network.replace` that give a network this demand."""
    arguments: dict[str, Any] = {"demand": frame_of(data, "demand")}
    if data.has_products and not data.demand.any(axis=1).all():  # or a product with no demand left would be unknown
        arguments["products"] = frame_of(data, "products")
    return arguments | ({} if data.given["seasons"] else {"seasons": None})


def replacements(data: Data, changes: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The arguments of `Network.replace` for one row of a sweep, and warnings of what a relative change misses."""
    arguments, doubts, factors = dict[str, Any](), list[str](), list[Floats]()
    for label, value in changes.items():
        name, is_for_one, whose = label.partition(":")
        if is_for_one:
            if name != "demand" and (name in changes or not tables_with(name)):
                fault = "is given for all too" if name in changes else "is a parameter of the whole network"
                raise InputError(f'"{label}" cannot be swept, as {name} {fault}. Sweep {name} alone.')
            value = {_firm_or_product(data, name, whose): value}
        if name == "demand":
            factors.append(demand_factors(data, label, value))
            continue
        absolute = _absolute(data, name, value, doubts)
        arguments[name] = arguments.get(name, {}) | absolute if is_for_one else absolute
    if factors:
        arguments |= demand_arguments(with_demand_times(data, np.prod(factors, axis=0)))
    return {name: value for name, value in arguments.items() if not (isinstance(value, dict) and not value)}, doubts


def _firm_or_product(data: Data, column: str, text: str) -> str | tuple[str, str]:
    """Text such as "A:chilled" names a product, unless it is a name itself."""
    firm, colon, product = text.rpartition(":")
    is_pair = colon and "dcs" not in tables_with(column) and not Names("firm", data.firms).matches(text)
    return (firm, product) if is_pair else text


def _absolute(data: Data, name: str, value: Any, doubts: list[str]) -> Any:
    """The value with its relative changes worked out. An empty dict changes nothing."""
    tables = tables_with(name)
    column = columns_of(tables[0] if tables else "parameters")[name]
    if column.form == "fraction" and isinstance(value, str) and re.match(r"\s*\+.*%", value):
        doubts.append(f'{name} is a share itself, so "{value}" is taken as its new value, and not as a change.')
    if not column.is_numeric or column.form != "amount":
        return value
    if isinstance(value, Mapping) and tables:
        absolute: dict[Any, Any] = {}
        for whose, item in value.items():
            factor = factor_of(name, item)
            absolute |= {whose: item} if factor is None else dict(_scaled(data, name, whose, factor, doubts))
        return absolute
    if (factor := factor_of(name, value)) is None:
        return value
    if tables:
        return dict(_scaled(data, name, None, factor, doubts))
    if (now := getattr(data.parameters, name)) is None:
        raise InputError(f'{name} is "{value}", but the network has no {name} to change. Give a number.')
    return _times(now, factor)


def _times(value: float, factor: float) -> float:
    """Without the noise of floating point, by which a distance of 110 would count as under 100 + 10%.

    >>> _times(100, 1.1)
    110.0
    """
    return float(f"{value * factor:.14g}")


def _scaled(data: Data, name: str, whose: object, factor: float, doubts: list[str]) -> Iterator[tuple[Any, float]]:
    """The value in force for each firm, product or DC that is meant, times the factor. None means all of them."""
    table = tables_with(name)[0]
    values, keys = data.column(table, name), list[Any](getattr(data, table))
    meant = np.ones(len(values), dtype=bool)
    if table == "firms":
        keys = [(keys[firm], product) if product else keys[firm] for firm, product in zip(data.firm_of, data.products)]
        meant = meant if whose is None else shippers_of(data, whose)
    elif whose is not None:
        meant = np.arange(len(keys)) == Names(table.removesuffix("s"), keys).place(whose)
    meant &= np.isfinite(values) & (values != 0)
    if factor == 1:
        return
    lanes = ["inbound"] * name.startswith(("inbound_", "transport_")) + ["outbound"] * name.startswith("transport_")
    if not meant.any():
        subject = name if whose is None else f"{name} of {whose}"
        doubts.append(f"A relative change to {subject} changes nothing, as it is 0, unlimited or not given.")
    elif any(data.gives(each, "cost") for each in lanes):
        doubts.append(f"A change to {name} does not reach the lanes that have a cost of their own.")
    yield from ((keys[at], _times(values[at], factor)) for at in np.flatnonzero(meant))
