"""One split of the grand coalition, from a table of values."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from dpsc.allocation.payments import split_alone
from dpsc.allocation.shapley import shapley_of_masks
from dpsc.game.family import MAX_COALITIONS, Family, subsets
from dpsc.game.table import Table, given_table, require_coalitions
from dpsc.game.tables.given import Given, given_of, open_listing, totals_of
from dpsc.game.tables.masks import masked_game
from dpsc.solvers.settings import Solver
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError


def shapley(
    values: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> pd.Series:
    """The Shapley value: what each firm adds to those before it, averaged over every order of joining.

    It always exists, but a group may get less under it than it could on its own.

    Parameters
    ----------
    values : dict, Series, DataFrame or path
        Each coalition's total: a dict such as {"A": 4, "B": 7, ("A", "B"): 10}, whose keys may also be
        frozensets or text such as "A + B"; or a DataFrame or CSV file with the columns coalition and profit
        (or cost). Every coalition must be listed.
    kind : {"profit", "cost"}, optional
        What the values are. Unless this or the column's title says "cost", they are profits.
    decimal : {".", ","}, optional
        The decimal mark, for a file that leaves it open.
    encoding : str, optional
        The file's encoding, if it is guessed wrongly.

    Returns
    -------
    pandas.Series
        Each firm's share of the profit or cost of all together, in the order in which the firms are listed alone.

    Raises
    ------
    InputError
        If the table cannot be read, or a coalition is missing.

    Warns
    -----
    UserWarning
        If a part of the table was left out, or may have been misread.

    Examples
    --------
    >>> shapley({"A": 10, "B": 20, ("A", "B"): 24}, kind="cost").to_dict()
    {'A': 7.0, 'B': 17.0}
    """
    return _split("shapley", values, kind, decimal, encoding)


def nucleolus(
    values: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> pd.Series:
    """The nucleolus: the split that makes the least surplus of any coalition as large as it can be, then the next.

    No firm does worse than alone. If some split leaves no group better off on its own, this one does not either.

    Parameters
    ----------
    values : dict, Series, DataFrame or path
        Each coalition's total: a dict such as {"A": 4, "B": 7, ("A", "B"): 10}, whose keys may also be
        frozensets or text such as "A + B"; or a DataFrame or CSV file with the columns coalition and profit
        (or cost). Every coalition must be listed.
    kind : {"profit", "cost"}, optional
        What the values are. Unless this or the column's title says "cost", they are profits.
    decimal : {".", ","}, optional
        The decimal mark, for a file that leaves it open.
    encoding : str, optional
        The file's encoding, if it is guessed wrongly.

    Returns
    -------
    pandas.Series
        Each firm's share of the profit or cost of all together, in the order in which the firms are listed alone.

    Raises
    ------
    InputError
        If the table cannot be read, a coalition is missing, or all together do worse than apart.

    Warns
    -----
    UserWarning
        If a part of the table was left out, or may have been misread.

    Examples
    --------
    >>> nucleolus({"A": 0, "B": 0, "C": 0, "A+B": 6, "A+C": 0, "B+C": 0, "A+B+C": 10}).round(6).to_dict()
    {'A': 4.0, 'B': 4.0, 'C': 2.0}
    """
    return _split("nucleolus", values, kind, decimal, encoding)


def epm(values: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None) -> pd.Series:
    """The equal profit method: the split in the core whose relative gains are the most alike.

    In the core, no listed group would be better off on its own. A firm's relative gain is its gain over the size
    of its stand-alone value. The widest difference between two firms is made least, then the next widest.

    Parameters
    ----------
    values : dict, Series, DataFrame or path
        Each coalition's total: a dict such as {"A": 4, "B": 7, ("A", "B"): 10}, whose keys may also be
        frozensets or text such as "A + B"; or a DataFrame or CSV file with the columns coalition and profit
        (or cost). Each firm must be listed alone, and all together; other coalitions may be left out.
    kind : {"profit", "cost"}, optional
        What the values are. Unless this or the column's title says "cost", they are profits.
    decimal : {".", ","}, optional
        The decimal mark, for a file that leaves it open.
    encoding : str, optional
        The file's encoding, if it is guessed wrongly.

    Returns
    -------
    pandas.Series
        Each firm's share of the profit or cost of all together, in the order in which the firms are listed alone.

    Raises
    ------
    InputError
        If the table cannot be read, all together do worse than apart, the core is empty, or a stand-alone
        value is 0 (at most 1e-9 of the largest).

    Warns
    -----
    UserWarning
        If a part of the table was left out, or may have been misread.

    Examples
    --------
    >>> epm({"A": 10, "B": 20, ("A", "B"): 24}, kind="cost").round(6).to_dict()
    {'A': 8.0, 'B': 16.0}
    """
    return _split("epm", values, kind, decimal, encoding)


def _split(sharing: str, values: Any, kind: str | None, decimal: str | None, encoding: str | None) -> pd.Series:
    listing, kind, found = open_listing(values, kind, decimal, encoding)
    masked = masked_game(listing)
    if sharing == "shapley" and masked and len(masked.masks) == 2 ** len(masked.firms) - 1:
        # The masks are all that this rule needs, and building a table would take longer than the rest.
        _warn(found.warnings)
        return _by_firm(masked.firms, shapley_of_masks(masked.masks, masked.figures), kind)
    given = totals_of(given_of(listing, kind, found, masked))
    _warn(given.warnings)
    shares = _shares(given, sharing)
    return _by_firm(given.firms, -shares if kind == "cost" else shares, kind)


def _warn(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=4)


def _shares(given: Given, sharing: str) -> Floats:
    """As profits, in the order of the sorted names."""
    everyone = tuple(range(len(given.firms)))
    rank = np.array(sorted(everyone, key=given.firms.__getitem__))
    table = given_table(sorted(given.firms), rank, Family(len(everyone), list(given.figures)), given.figures)
    if sharing != "epm":
        _require_all(table, "Shapley value" if sharing == "shapley" else sharing)
    elif everyone not in given.figures:
        require_coalitions(table, [everyone], "EPM")
    if sharing == "shapley":
        return shapley_of_masks(table.family.masks, np.array(list(given.figures.values())))
    return split_alone(table, table.family.coalitions.index(everyone), sharing, Solver(time_limit=None))


def _by_firm(firms: tuple[str, ...], shares: Floats, kind: str) -> pd.Series:
    by_name = dict(zip(sorted(firms), (shares + 0.0).tolist()))
    return pd.Series([by_name[firm] for firm in firms], pd.Index(firms, name="firm"), name=kind)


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
