"""One split of the grand coalition, from a table of values."""

from functools import lru_cache
from math import comb
from typing import Any

import numpy as np
import pandas as pd

from dpsc.api.game import Game, series
from dpsc.coalition.bounds import LOW
from dpsc.game.family import MAX_COALITIONS, subsets
from dpsc.game.payments import split_alone
from dpsc.game.table import Table, require_coalitions
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError


def shapley(
    values: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> pd.Series:
    """Each firm's mean marginal contribution. `values` is as for `Game.from_values`, and must be complete.

    >>> shapley({"A": 10, "B": 20, ("A", "B"): 24}, kind="cost").to_dict()
    {'A': 7.0, 'B': 17.0}
    """
    return _split(Game.from_values(values, kind=kind, decimal=decimal, encoding=encoding), "shapley")


def nucleolus(
    values: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> pd.Series:
    """The split that makes the least surplus of any coalition as large as it can be, then the next least."""
    return _split(Game.from_values(values, kind=kind, decimal=decimal, encoding=encoding), "nucleolus")


def epm(values: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None) -> pd.Series:
    """The equal profit method: the split in the core whose relative gains are the most alike.

    >>> epm({"A": 10, "B": 20, ("A", "B"): 24}, kind="cost").round(6).to_dict()
    {'A': 8.0, 'B': 16.0}
    """
    return _split(Game.from_values(values, kind=kind, decimal=decimal, encoding=encoding), "epm")


def _split(game: Game, sharing: str) -> pd.Series:
    everyone = tuple(range(len(game.firms)))
    with game._table(game._around(everyone)) as table:
        if sharing == "epm":
            require_coalitions(table, [everyone], "EPM")
        else:
            _require_all(table, "Shapley value" if sharing == "shapley" else sharing)
        if sharing == "shapley":
            by_mask = np.zeros(2 ** len(everyone))
            by_mask[table.family.masks] = table.totals[LOW]
            shares = shapley_of_array(by_mask)
        else:
            shares = split_alone(table, table.family.index[everyone], sharing, game._exact_solver)
    return series(table, -shares if game.kind == "cost" else shares, name=game.kind)


def _require_all(table: Table, rule: str) -> None:
    firms, listed = table.family.firms, len(table.family)
    if listed == 2**firms - 1:
        return
    if 2**firms > MAX_COALITIONS:  # too many to look for
        raise InputError(
            f"The {rule} needs every coalition, and some are missing from the table: it has {listed:,} of the "
            f"2^{firms} − 1. Let dpsc.solve choose among those that are listed."
        )
    require_coalitions(table, subsets(tuple(range(firms))), rule)


def shapley_of_array(values: Floats) -> Floats:
    """`values[mask]` is the value of the players whose bits are set in the mask.

    Laid out as a matrix of the high bits by the low bits, all the sums over subsets are two products.
    """
    players = len(values).bit_length() - 1
    low, high, inside, outside = _weights(players)
    matrix = values.reshape(inside.shape)
    # A coalition counts for its members with one weight, and against the others with another.
    both = matrix * inside
    shares: Floats = np.concatenate([both.sum(axis=0) @ low, both.sum(axis=1) @ high])
    return shares - np.vdot(matrix, outside)


@lru_cache(maxsize=2)
def _weights(players: int) -> tuple[Floats, Floats, Floats, Floats]:
    halves = players // 2, players - players // 2
    low, high = (1.0 * (np.arange(2**bits)[:, None] >> np.arange(bits) & 1) for bits in halves)
    sizes = (high.sum(axis=1)[:, None] + low.sum(axis=1)).astype(int)
    joining = np.array([1 / (players * comb(players - 1, size)) for size in range(players)] + [0])
    return low, high, joining[sizes - 1] + joining[sizes], joining[sizes]
