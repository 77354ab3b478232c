"""One split of the grand coalition, from a game or a table of values."""

import warnings
from collections.abc import Iterable
from typing import Any

import pandas as pd

from dpsc.allocation.methods import METHODS
from dpsc.allocation.shapley import shapley_of_masks
from dpsc.api.game import Game, oracle_to_solve
from dpsc.api.totals import as_totals, split_by, weights_of
from dpsc.game.given_oracle import GivenOracle, given_oracle
from dpsc.game.oracle import Oracle
from dpsc.game.players import with_players
from dpsc.game.tables.given import given_of, open_listing, totals_of
from dpsc.game.tables.listing import KINDS
from dpsc.game.tables.masks import masked_game
from dpsc.network.network import Network
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError, choose


def allocate(
    game_or_values: Any,
    method: str,
    *,
    kind: str | None = None,
    weights: Any = None,
    least_core: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Split the total of all the firms together. No structure is chosen.

    Parameters
    ----------
    game_or_values : Game, Network, dict, Series, DataFrame or path
        A game, of which only the totals count. Or each coalition's total: a dict such as
        {"A": 4, "B": 7, ("A", "B"): 10}, whose keys may also be frozensets or text such as "A + B"; or a DataFrame or
        CSV file with the columns coalition and profit (or cost).
    method : str
        "equal", "proportional", "ecm" (equal charge), "acam" (alternative cost avoided), "cgm" (cost gap), "lorenz",
        "shapley", "nucleolus" or "epm" (equal profit). docs/games.md defines each, and says which coalitions it needs.
    kind : {"profit", "cost"}, optional
        What a table's values are. Unless this or the column's title says "cost", they are profits.
    weights : dict, Series or list, optional
        For "proportional": a weight for each firm, such as its volume, in place of its value alone.
    least_core : bool
        For "epm" and "lorenz": if the core is empty, let every group of two or more give way by the least amount that
        leaves some split.
    decimal : {".", ","}, optional
        The decimal mark, for a file that leaves it open.
    encoding : str, optional
        The file's encoding, if it is guessed wrongly.

    Returns
    -------
    pandas.Series
        Each firm's share of the profit or cost, in the firms' order. Costs are positive in it.

    Raises
    ------
    InputError
        If the table cannot be read, a coalition that the method needs is missing, or the method is undefined for
        this game. It says why.

    Warns
    -----
    UserWarning
        If a part of the table was left out, or may have been misread.

    Examples
    --------
    >>> allocate({"A": 10, "B": 20, ("A", "B"): 24}, "equal", kind="cost").to_dict()
    {'A': 7.0, 'B': 17.0}
    """
    method = choose("method", method, METHODS)
    if weights is not None and method != "proportional":
        raise InputError(f'weights are for the method "proportional", and this is "{method}". Leave them out.')
    return _split(method, game_or_values, kind, decimal, encoding, weights, bool(least_core))


def shapley(
    values: Any, *, kind: str | None = None, decimal: str | None = None, encoding: str | None = None
) -> pd.Series:
    """The Shapley value: what each firm adds to those before it, averaged over every order of joining.

    It always exists, but a group may get less under it than it could on its own.

    Parameters
    ----------
    values, kind, decimal, encoding
        A game or a table, as for `dpsc.allocate`.
        Every coalition must be listed.

    Returns
    -------
    pandas.Series
        Each firm's share of the profit or cost of all together.

    Raises
    ------
    InputError
        If the table cannot be read, or a coalition is missing.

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
    values, kind, decimal, encoding
        A game or a table, as for `dpsc.allocate`.
        Every coalition must be listed.

    Returns
    -------
    pandas.Series
        Each firm's share of the profit or cost of all together.

    Raises
    ------
    InputError
        If the table cannot be read, a coalition is missing, or all together do worse than apart.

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
    values, kind, decimal, encoding
        A game or a table, as for `dpsc.allocate`.
        Each firm must be listed alone, and all together. Other coalitions may be left out.

    Returns
    -------
    pandas.Series
        Each firm's share of the profit or cost of all together.

    Raises
    ------
    InputError
        If the table cannot be read, all together do worse than apart, the core is empty, or a stand-alone
        value is 0 (at most 1e-9 of the largest).

    Examples
    --------
    >>> epm({"A": 10, "B": 20, ("A", "B"): 24}, kind="cost").round(6).to_dict()
    {'A': 8.0, 'B': 16.0}
    """
    return _split("epm", values, kind, decimal, encoding)


def _split(
    method: str,
    values: Any,
    kind: str | None,
    decimal: str | None,
    encoding: str | None,
    weights: Any = None,
    least_core: bool = False,
) -> pd.Series:
    oracle: Oracle
    if isinstance(values, Game | Network):
        oracle = as_totals(oracle_to_solve(values))
        if kind is not None and choose("kind", kind, KINDS) != oracle.kind:
            raise InputError(f'kind is "{kind}", but this is a game of {oracle.kind}s. Leave kind out.')
    else:
        listing, kind, found = open_listing(values, kind, decimal, encoding)
        masked = masked_game(listing)
        if method == "shapley" and masked and len(masked.masks) == 2 ** len(masked.firms) - 1:
            # The masks are all that this rule needs, and building a table would take longer than the rest.
            _warn(found.warnings)
            return _by_firm(masked.firms, shapley_of_masks(masked.masks, masked.figures), kind)
        oracle = given_oracle(totals_of(given_of(listing, kind, found, masked)), "nucleolus")
    _warn(oracle.warnings if isinstance(oracle, GivenOracle) else ())
    shares = split_by(oracle, tuple(range(len(oracle.firms))), method, weights_of(oracle, weights), least_core)
    return with_players(_by_firm(oracle.firms, oracle.wording.sign * shares, oracle.kind), oracle)


def _warn(doubts: Iterable[str]) -> None:
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=4)


def _by_firm(firms: tuple[str, ...], shares: Floats, kind: str) -> pd.Series:
    by_name = dict(zip(sorted(firms), (shares + 0.0).tolist()))
    return pd.Series([by_name[firm] for firm in firms], pd.Index(firms, name="firm"), name=kind)
