"""The usual methods of splitting one coalition's total. docs/games.md defines each.

They are written for profits. A game of costs holds each cost as a negative profit, and the formulas are the same.
"""

import numpy as np

from dpsc.allocation.payments import IN_CORE, membership, split_alone
from dpsc.allocation.shapley import shapley_of_masks
from dpsc.game.family import MAX_COALITIONS, Members, subsets
from dpsc.game.table import LOWER, UPPER, Table, require_coalitions
from dpsc.solvers.settings import Solver
from dpsc.support.arrays import Floats, Ints
from dpsc.support.errors import InputError

# Each method, with what a sentence calls it.
METHODS = {
    "equal": "equal split of the gain",
    "proportional": "proportional split",
    "ecm": "equal charge method",
    "acam": "alternative cost avoided method",
    "cgm": "cost gap method",
    "lorenz": IN_CORE["lorenz"],
    "shapley": "Shapley value",
    "nucleolus": "nucleolus",
    "epm": IN_CORE["epm"],
}


def few_needed(method: str, members: Members) -> list[Members] | None:
    """The coalitions that the method rests on besides the single firms, or None if it rests on every subset."""
    if method in ("equal", "proportional"):
        return [members]
    return [members, *_all_but_one(members)] if method in ("ecm", "acam") else None


def shares(
    table: Table, members: Members, method: str, solver: Solver, weights: Floats | None = None, least_core: bool = False
) -> Floats:
    """Each member's part of the coalition's total. `weights` are by firm, for the proportional split."""
    title, alone = METHODS[method], table.alone[list(members)]
    if few_needed(method, members) is None and method not in IN_CORE:
        parts = every_part(table, members, title)
    (total,) = totals_of(table, [members], title)
    if method == "equal":
        return alone + float(total - alone.sum()) / len(members)
    if method == "proportional":
        if weights is None:
            return _in_proportion(total, alone, table.tolerance, title, "the values alone")
        return _in_proportion(total, weights[list(members)], 0, title, "the weights")
    if method in ("lorenz", "nucleolus", "epm"):
        return split_alone(table, table.family.index[members], method, solver, least_core=least_core)
    if method == "shapley":
        table.settle(parts)
        masks = membership(table, parts)[:, members] @ 2.0 ** np.arange(len(members))
        return shapley_of_masks(masks.astype(int), table.totals[LOWER, parts])
    # The other three start from what each member adds when it joins last, and differ in how they share the rest.
    separable: Floats = total - (totals_of(table, _all_but_one(members), title) if members[1:] else np.zeros(1))
    rest = float(total - separable.sum())
    if method == "ecm" or abs(rest) <= table.tolerance:
        return separable + rest / len(members)
    if method == "acam":
        return separable + _in_proportion(rest, separable - alone, table.tolerance, title, "the firms' own gaps")
    table.settle(parts)
    holds = membership(table, parts)[:, members]
    gaps = holds @ separable - table.totals[LOWER, parts]
    least = np.where(holds > 0, gaps[:, None], np.inf).min(axis=0)
    return separable + _in_proportion(rest, least, table.tolerance, title, "the firms' least gaps")


def totals_of(table: Table, coalitions: list[Members], title: str) -> Floats:
    """Their exact totals, or an error which says that `title` needs them."""
    require_coalitions(table, coalitions, title)
    ids = np.array([table.family.index[members] for members in coalitions])
    table.settle(ids)
    _require_able(table, ids, title)
    totals: Floats = table.totals[LOWER, ids]
    return totals


def every_part(table: Table, members: Members, title: str) -> Ints:
    """The ids of all the coalition's subsets, or an error which says that `title` needs them."""
    ids = np.flatnonzero(table.family.inside(members))
    if len(ids) < 2 ** len(members) - 1:
        if 2 ** len(members) > MAX_COALITIONS:  # too many to look for
            raise InputError(
                f"The {title} needs every coalition, and some are missing from the table: it has {len(ids):,} of the "
                f"2^{len(members)} − 1. Let dpsc.solve choose among those that are listed."
            )
        require_coalitions(table, subsets(members), title)
    _require_able(table, ids, title)
    return ids


def _require_able(table: Table, ids: Ints, title: str) -> None:
    for c in ids[np.isinf(table.totals[UPPER, ids])]:
        group = " + ".join(table.named(table.family.coalitions[c]))
        raise InputError(f"The {title} needs the total of {group}, which cannot form. Let dpsc.solve choose who joins.")


def _all_but_one(members: Members) -> list[Members]:
    return [members[:at] + members[at + 1 :] for at in range(len(members)) if members[1:]]


def _in_proportion(amount: float, weights: Floats, tolerance: float, title: str, what: str) -> Floats:
    if len(weights) == 1:
        return np.array([amount])
    if abs(weights.sum()) <= tolerance:
        raise InputError(
            f"The {title} is undefined for this game: it shares in proportion to {what}, and they add up to 0. "
            "Use another method."
        )
    parts: Floats = amount * (weights / weights.sum())
    return parts
