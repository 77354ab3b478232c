"""Any game as a game of totals, and the figures by firm that a user gives for one."""

import math
from collections.abc import Mapping
from contextlib import AbstractContextManager
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from dpsc.allocation.methods import few_needed, shares
from dpsc.coalition.sorted_network import Members
from dpsc.game.family import family_with
from dpsc.game.given_oracle import GivenOracle
from dpsc.game.oracle import Oracle
from dpsc.game.table import Table
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError
from dpsc.support.formatting import few


def as_totals(oracle: Oracle) -> Oracle:
    """Under a rule with side payments, a table holds each coalition's total and nothing else."""
    return oracle if oracle.options.sharing in ("epm", "nucleolus") else oracle.changed(sharing="nucleolus")


def table_within(
    oracle: Oracle, members: Members, needed: list[Members] | None = None
) -> AbstractContextManager[Table]:
    """A table with the coalitions that are `needed`, or else all the subsets. The user's own table may lack some."""
    if isinstance(oracle, GivenOracle):
        return oracle.table()
    return oracle.table(oracle.around(members) if needed is None else family_with(len(oracle.firms), needed))


def split_by(oracle: Oracle, members: Members, method: str, weights: Floats | None, least_core: bool) -> Floats:
    """Each member's part of the total, as a profit. It values only the coalitions that the method rests on."""
    with table_within(oracle, members, few_needed(method, members)) as table:
        return shares(table, members, method, oracle.options.exact_solver, weights, least_core)


def by_firm(oracle: Oracle, figures: Any, what: str) -> Floats:
    """In the order of the sorted names, from a dict or Series by firm, or from a list in the firms' order."""
    if isinstance(figures, Mapping | pd.Series):
        pairs = list(figures.items())
    elif isinstance(figures, list | tuple | np.ndarray) and np.iterable(figures) and len(figures) == len(oracle.firms):
        pairs = list(zip(oracle.firms, figures))
    else:
        raise InputError(f"{what} must be a dict or Series by firm, or a list of {len(oracle.firms)} numbers.")
    found = np.full(len(oracle.firms), np.nan)
    for firm, figure in pairs:
        if not isinstance(figure, Real | Decimal) or isinstance(figure, bool) or not math.isfinite(figure):
            raise InputError(f'{what} has {figure!r:.60} for "{firm}". Give a finite number.')
        if not np.isnan(found[place := oracle.names.place(firm)]):
            raise InputError(f'{what} has "{firm}" twice. Give each firm once.')
        found[place] = float(figure)
    if missing := oracle.named(tuple(np.flatnonzero(np.isnan(found)))):
        raise InputError(f"{what} has no figure for {few(missing)}. Give one for every firm.")
    return found


def weights_of(oracle: Oracle, weights: Any) -> Floats | None:
    if weights is None:
        return None
    if (found := by_firm(oracle, weights, "weights")).min() < 0:
        raise InputError(f'weights has {found.min():g} for "{oracle.names.names[found.argmin()]}". Give 0 or more.')
    return found


def as_profits(oracle: Oracle, figures: Any, what: str, groups: list[Members]) -> Floats:
    """Costs may come as positive figures or as negative profits. The totals of these groups show which is meant."""
    found = by_firm(oracle, figures, what)
    agreement = sum((oracle.value(members) or 0.0) * found[list(members)].sum() for members in groups)
    are_costs = agreement < 0 if agreement else getattr(figures, "name", None) != "payoff"
    return -found if oracle.kind == "cost" and are_costs else found
