"""From arrays back to tables: to show them, to change them and to write them."""

import math
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import pandas as pd

from dpsc.network.columns import PAIR_TABLES, TABLES, columns_of
from dpsc.network.data import Data
from dpsc.spreadsheets.names import Names
from dpsc.support.errors import InputError


def frame_of(data: Data, table: str) -> pd.DataFrame:
    """A table with its keys and the columns that were given. One of pairs has the rows that say anything."""
    given, firms = dict(data.given[table]), np.array(data.firms, dtype=object)
    keys: dict[str, Any]
    if table == "demand":
        given["demand"] = np.where(data.demand > 0, data.demand, np.nan)
    if table in PAIR_TABLES:
        at = np.nonzero(~np.isnan(list(given.values())).all(axis=0))
        axes = zip(TABLES[table].keys, data.names(table), at)
        keys = {axis.name: np.array(names, dtype=object)[places] for axis, names, places in axes}
        given = {name: matrix[at] for name, matrix in given.items()}
        if "allowed" in given:
            given["allowed"] = given["allowed"] != 0
    elif table == "dcs":
        keys = {"dc": data.dcs, "firm": firms[data.owner].tolist()}
    elif table == "suppliers":
        keys = {"firm": firms[data.supplied].tolist(), "supplier": data.suppliers}
    else:
        keys = {TABLES[table].keys[0].name: data.names(table)[0]}
    return pd.DataFrame(keys | {name: given[name] for name in columns_of(table) if name in given})


def tables_of(data: Data) -> dict[str, Any]:
    """The arguments from which `Network` makes the same network again."""
    tables: dict[str, Any] = {}
    for table, schema in TABLES.items():
        if table == "parameters":
            tables[table] = dict(data.parameters.given)
        elif schema.required or table == "firms" or data.given.get(table):
            tables[table] = frame_of(data, table)
    return tables


def for_writing(data: Data) -> dict[str, pd.DataFrame]:
    """The tables with words where a spreadsheet has no number: unlimited, yes and no."""
    frames = tables_of(data)
    for table in frames.keys() - {"parameters"}:
        frame = frames[table]
        for name, column in columns_of(table).items():
            if name in frame and (frame[name].dtype == bool or (column.is_numeric and np.isinf(frame[name]).any())):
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
