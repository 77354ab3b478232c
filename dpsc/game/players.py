"""Inside dpsc a player is its name. Results give back the user's own objects, and reports take the names again."""

from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import Any, TypeVar

import pandas as pd

from dpsc.game.oracle import Oracle
from dpsc.spreadsheets.names import name_of

T = TypeVar("T")

# The fields of public results that hold other results.
NESTED = ("blocking", "outside_core", "master", "cwa", "reference", "forgone")


def with_players(found: T, oracle: Oracle) -> T:
    """A result, or a Series by firm, with the players as the user gave them."""
    result: T = _renamed(found, oracle.players.__getitem__) if oracle.players else found
    return result


def with_names(found: T, oracle: Oracle) -> T:
    """The reverse of `with_players`."""
    result: T = _renamed(found, name_of) if oracle.players else found
    return result


def _renamed(found: Any, rename: Callable[[Any], Any]) -> Any:
    def group(firms: Iterable[Any]) -> tuple[Any, ...]:
        return tuple(map(rename, firms))

    def index(firms: Iterable[Any]) -> pd.Index:
        renamed = group(firms)
        plain = set(map(type, renamed)) in ({int}, {str})
        return pd.Index(renamed, dtype=None if plain else object, name="firm", tupleize_cols=False)

    if found is None:
        return None
    if isinstance(found, pd.Series):
        return found.set_axis(index(found.index))
    changes: dict[str, Any] = {}
    for name, value in ((field.name, getattr(found, field.name)) for field in fields(found)):
        if name in ("coalition", "refusers"):
            changes[name] = group(value)
        elif name in ("structure", "forbid", "witness"):
            changes[name] = tuple(map(group, value))
        elif name == "gains":
            changes[name] = dict(zip(group(value), value.values()))
        elif name in ("firms", "table"):
            changes[name] = value.assign(firm=index(value["firm"]))
        elif name == "alternatives":
            changes[name] = tuple(_renamed(alternative, rename) for alternative in value)
        elif name in (*NESTED, "payoffs"):
            changes[name] = _renamed(value, rename)
    return replace(found, **changes)
