"""Dataclasses and tables to JSON and back, by their type annotations.

So a new field or table is saved with no change here. A field that a file lacks takes its default, and one that
this release does not know is passed over. The annotations alone say which classes are made: a file names none.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np
import pandas as pd

T = TypeVar("T")

# A column's type in the file, by NumPy's letter for its kind. Any other column is "text" or "mixed".
NUMERIC = {"f": "float", "i": "int", "b": "bool"}
DTYPES: dict[str, Any] = {"float": float, "int": np.int64, "bool": bool, "text": str, "mixed": object}
SCALARS = (str, int, float, NoneType)


def to_json(value: object) -> bytes:
    """Every number is written with all its digits, so it comes back the same to the bit."""
    return json.dumps(value, default=_plain, separators=(",", ":")).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return {"columns": {name: _column(value[name]) for name in value.columns}} | _index(value.index)
    if isinstance(value, pd.Series):
        return _column(value) | _index(value.index)
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if is_dataclass(value):
        return {field.name.lstrip("_"): getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"a {type(value).__name__} cannot be saved")


def _column(column: pd.Series | pd.Index) -> dict[str, Any]:
    kind = "text" if isinstance(column.dtype, pd.StringDtype) else NUMERIC.get(column.dtype.kind, "mixed")
    values = column.to_numpy(object, na_value=None) if kind == "text" else column
    return {"name": column.name, "type": kind, "values": values.tolist()}


def _index(index: pd.Index) -> dict[str, Any]:
    return {} if index.equals(pd.RangeIndex(len(index))) else {"index": _column(index)}


def from_json(content: bytes, kind: type[T]) -> T:
    """Raises one of Python's usual errors if the content is not of this kind."""
    found: T = _typed(json.loads(content), kind)
    return found


def _typed(value: Any, hint: Any) -> Any:
    kind, inner = get_origin(hint) or hint, get_args(hint)
    if kind is Any:
        return tuple(_typed(item, Any) for item in value) if isinstance(value, list) else value
    if kind in (Union, UnionType):
        return _typed(value, next((option for option in inner if _fits(value, option)), inner[0]))
    if not _fits(value, hint):
        raise TypeError(f"{value!r:.40} stands in place of a {kind.__name__}")
    if kind is pd.DataFrame:
        table = pd.DataFrame({name: _series(column) for name, column in value["columns"].items()})
        return _indexed(table, value, {len(column["values"]) for column in value["columns"].values()})
    if kind is pd.Series:
        return _indexed(_series(value), value, set())
    if kind is np.ndarray:
        return np.array(value, dtype=float)
    if isinstance(kind, type) and is_dataclass(kind):
        return kind(**{name: _typed(value[key], of) for key, name, of in _fields(kind) if key in value})
    if kind in (dict, Mapping):
        return {key: _typed(item, inner[1]) for key, item in value.items()}
    if kind is tuple and inner[-1] is not Ellipsis:
        return tuple(_typed(item, of) for item, of in zip(value, inner, strict=True))
    if kind in (tuple, list, Sequence):
        return (tuple if kind is tuple else list)(_typed(item, inner[0]) for item in value)
    return kind(value) if issubclass(kind, Enum) else value


def _fits(value: Any, hint: Any) -> bool:
    """Whether the value is what JSON makes of this type."""
    kind = get_origin(hint) or hint
    if kind in (tuple, list, Sequence, np.ndarray):
        return isinstance(value, list)
    if issubclass(kind, SCALARS):
        return isinstance(value, (int, float) if kind is float else str if issubclass(kind, str) else kind)
    return isinstance(value, dict)


@cache
def _fields(kind: Any) -> list[tuple[str, str, Any]]:
    """Each field's key in the file, its name and its type."""
    hints = get_type_hints(kind)
    return [(field.name.lstrip("_"), field.name, hints[field.name]) for field in fields(kind)]


def _series(column: dict[str, Any]) -> pd.Series:
    if not isinstance(values := column["values"], list) or not all(isinstance(value, SCALARS) for value in values):
        raise TypeError(f"the column {column['name']!r:.40} is not a list of plain values")
    return pd.Series(values, dtype=DTYPES[column["type"]], name=column["name"])


def _indexed(table: Any, saved: dict[str, Any], lengths: set[int]) -> Any:
    if len(lengths) > 1:
        raise ValueError("a table's columns differ in length")
    return table.set_axis(pd.Index(_series(saved["index"]))) if "index" in saved else table
