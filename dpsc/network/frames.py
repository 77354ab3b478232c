"""From arrays back to tables: to show them, to change them and to write them."""

import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from dpsc.network.columns import FORMAT, TABLES, columns_of
from dpsc.network.data import ONE_OFF_COLUMNS, PRICES, STOCK_COLUMNS, Data
from dpsc.spreadsheets.names import Names
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError


def frame_of(data: Data, table: str) -> pd.DataFrame:
    """A table with its keys and the columns that were given. One of pairs has the rows that say anything."""
    if table in ("outbound", "inbound"):
        return _lanes(data, table)
    given, firms = dict(data.given[table]), np.array([*data.firms, None], dtype=object)  # a site for rent has none
    keys: dict[str, Any]
    if table in ("demand", "seasons"):
        name = next(iter(columns_of(table)))
        values = given.get(name, data.demand)
        by_period = [data.periods] * (name in given)
        # Every period of a row is listed, so that none is lost for having no demand.
        is_listed = np.broadcast_to(values.sum(axis=-1, keepdims=True) > 0 if by_period else values > 0, values.shape)
        shipper, *places = np.nonzero(is_listed)
        axes = {"zone": data.zones} if table == "demand" else {}
        axes |= {"period": data.periods} if by_period else {}
        keys = _shipper_keys(data, shipper)
        keys |= {axis: np.array(names, dtype=object)[at] for (axis, names), at in zip(axes.items(), places)}
        given = {name: values[is_listed]}
        if table == "demand" and data.has_today:
            given["current_dc"] = np.array([*data.dcs, None], dtype=object)[data.current_dc()[shipper, places[0]]]
    elif table == "products":
        named = np.flatnonzero([product != "" for product in data.products])
        keys, given = _shipper_keys(data, named), {name: values[named] for name, values in given.items()}
    elif table == "dcs":
        keys = {"dc": data.dcs, "firm": firms[data.owner].tolist()}
        given |= {"for_rent": data.for_rent} if data.for_rent.any() else {}
    elif table == "suppliers":
        keys = {"firm": firms[data.supplied].tolist(), "supplier": data.suppliers}
        keys |= {"product": given["product"]} if "product" in given else {}
    else:
        keys = {TABLES[table].keys[0].name: getattr(data, table)}
    return pd.DataFrame(keys | {name: given[name] for name in columns_of(table) if name in given})


def _shipper_keys(data: Data, shippers: Ints) -> dict[str, Any]:
    keys = {"firm": np.array(data.firms, dtype=object)[data.firm_of[shippers]]}
    return keys | ({"product": np.array(data.products, dtype=object)[shippers]} if data.has_products else {})


def _lanes(data: Data, table: str) -> pd.DataFrame:
    """The rows for everyone, and then those for one firm or product."""
    scopes = {(-1, ""): data.given[table]} | {key[1:]: own for key, own in data.own_lanes.items() if key[0] == table}
    ends = {axis.name: np.array(getattr(data, f"{axis.name}s"), dtype=object) for axis in TABLES[table].keys}
    names = [name for name in columns_of(table) if data.gives(table, name)]
    parts = []
    for (firm, product), given in ((scope, given) for scope, given in scopes.items() if given):
        at = np.nonzero(~np.isnan(list(given.values())).all(axis=0))
        part: dict[str, Any] = {axis: ends[axis][places] for axis, places in zip(ends, at)}
        if any(firm >= 0 for firm, _ in scopes):
            part["firm"] = data.firms[firm] if firm >= 0 else ""
        if any(product for _, product in scopes):
            part["product"] = product
        part |= {name: given[name][at] if name in given else np.full(len(at[0]), np.nan) for name in names}
        if "allowed" in part:  # a narrower row that does not say leaves it to the wider ones
            says = ~np.isnan(part["allowed"]) | ((firm, product) == (-1, ""))
            part["allowed"] = part["allowed"] != 0 if says.all() else np.where(says, part["allowed"] != 0, None)
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)


def has_table(data: Data, table: str) -> bool:
    """Whether an optional table says anything."""
    if table == "products":
        return data.has_products
    return bool(data.given.get(table)) or any(lanes == table for lanes, *_ in data.own_lanes)


def needs_new_format(data: Data) -> bool:
    """Whether a release that knows only format 1 would pass over something, and so answer another question."""
    newer = {*STOCK_COLUMNS, "carrying_cost", "storage_capacity", *PRICES.values()}
    newer |= {*ONE_OFF_COLUMNS, "actual_cost", "current_dc", "years", "discount_rate"}
    given = [name for table in ("firms", "dcs", "demand") for name in data.given[table]]
    has_columns = not newer.isdisjoint([*given, *data.parameters.given])
    return bool(has_columns or data.has_products or data.periods or data.own_lanes or data.for_rent.any())


def tables_of(data: Data) -> dict[str, Any]:
    """The arguments from which `Network` makes the same network again."""
    tables: dict[str, Any] = {}
    for table, schema in TABLES.items():
        if table == "parameters":
            tables[table] = ({"format": FORMAT} if needs_new_format(data) else {}) | dict(data.parameters.given)
        elif schema.required or table == "firms" or has_table(data, table):
            tables[table] = frame_of(data, table)
    if data.suppliers and "share" not in tables["suppliers"]:  # without the column, it may pass for a mere list
        tables["suppliers"]["share"] = np.nan
    return tables


def for_writing(data: Data) -> dict[str, pd.DataFrame]:
    """The tables with words where a spreadsheet has no number: unlimited, yes and no."""
    frames = tables_of(data)
    for table in frames.keys() - {"parameters"}:
        frame = frames[table]
        for name, column in columns_of(table).items():
            if name in frame and (column.form == "switch" or (column.is_numeric and np.isinf(frame[name]).any())):
                words = {value: word for word, value in reversed(list(column.words.items())) if not math.isnan(value)}
                frame[name] = pd.Series([words.get(value, value) for value in frame[name].tolist()], dtype=object)
    return frames | {"parameters": pd.DataFrame(frames["parameters"].items(), columns=["parameter", "value"])}


def is_one_value(value: object) -> bool:
    return isinstance(value, str) or not np.iterable(value)


def set_column(frames: Mapping[str, pd.DataFrame], column: str, value: Any) -> None:
    """Set a column in the tables that have it, as `Network.replace` describes."""
    if value is None:
        for frame in frames.values():
            if column in frame:
                del frame[column]
    elif len(frames) == 1:
        _set(next(iter(frames.values())), column, value)
    else:
        for table, part in _by_table(frames, column, value).items():
            _set(frames[table], column, part)


def with_current_dc(demand: pd.DataFrame, today: Any) -> pd.DataFrame:
    if today is not None and (isinstance(today, Mapping | Set) or is_one_value(today) or len(today) != len(demand)):
        raise InputError(f"current_dc needs None, or {len(demand)} names: one for each row of the network's demand.")
    return demand.assign(current_dc=today if today is None else list(today))


def set_products(tables: dict[str, Any], column: str, value: Any) -> Any:
    """Set the products' part of a column of the firms, and return the rest. A firm's value replaces theirs."""
    products = tables["products"]
    if isinstance(value, pd.Series) and set(value.index) != set(tables["firms"].index):
        value = value.to_dict()
    if not isinstance(value, Mapping):
        tables["products"] = products.drop(columns=column, errors="ignore")
        return value
    firms, cells = _names(tables["firms"]), list(products.get(column, [None] * len(products)))
    whole = {firms.names[at] for name in value if not isinstance(name, tuple) for at in firms.matches(name)}
    cells = [None if firm in whole else cell for firm, cell in zip(products["firm"], cells)]
    for name in (name for name in value if isinstance(name, tuple)):
        if len(name) != 2:
            raise InputError(f"{column}: {name!r} is neither a name nor a pair of a firm and a product.")
        rows = np.flatnonzero(products["firm"] == firms.names[firms.place(name[0])])
        cells[rows[Names("product", products["product"].iloc[rows]).place(name[1])]] = value[name]
    products[column] = pd.Series(cells, dtype=object)
    return {name: item for name, item in value.items() if not isinstance(name, tuple)}


def _names(frame: pd.DataFrame) -> Names:
    return Names(frame.columns[0], frame.iloc[:, 0])


def _by_table(frames: Mapping[str, pd.DataFrame], column: str, value: Any) -> dict[str, dict[Any, Any]]:
    """Share out a dict by name among several tables with a column of one name."""
    tables = " and ".join(frames)
    if not isinstance(value, Mapping | pd.Series):
        raise InputError(f"{column} is a column of {tables}. Give a dict by name, or replace the tables.")
    names = {table: _names(frame) for table, frame in frames.items()}
    parts: dict[str, dict[Any, Any]] = {table: {} for table in frames}
    for name, item in value.items():
        holders = [table for table in frames if names[table].matches(name)]
        if not holders:
            raise InputError(Names("the name", [n for each in names.values() for n in each.names]).complaint(name))
        if holders[1:]:
            raise InputError(f'"{name}" is a name in both {tables}. To set its {column}, replace the tables.')
        parts[holders[0]][name] = item
    return parts


def _set(frame: pd.DataFrame, column: str, value: Any) -> None:
    names = _names(frame)
    # A Series is by name, unless it carries the table's own row numbers.
    if isinstance(value, pd.Series) and not (value.index.is_unique and set(value.index) == set(frame.index)):
        value = value.to_dict()
    if isinstance(value, Mapping):
        changed = {names.place(name): item for name, item in value.items()}
        # Where there was no column, the other rows keep its default. Some columns must then spell that out.
        entry = columns_of(f"{names.kind}s")[column]
        before = frame.get(column, [None if entry.may_be_empty else entry.default] * len(frame))
        value = [changed.get(at, old) for at, old in enumerate(before)]
    if np.asarray(value, dtype=object).shape not in ((), (len(frame),)) or isinstance(value, Set):
        raise InputError(f"{column} needs one value, or {len(frame)}: one for each {names.kind}.")
    frame[column] = value
