"""The gain that stability costs, the group that stands in its way, and what would unlock it."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from dpsc.game.table import LOWER, UPPER, Table, TooDear
from dpsc.structure.criteria import Criteria
from dpsc.structure.lazy_master import LazyMaster
from dpsc.structure.master import outcome_for
from dpsc.structure.outcome import Blocking, Outcome, Structure, blocking_by, highest, named_structure
from dpsc.structure.settlement import has_stable_split
from dpsc.support.arrays import Floats, Ints
from dpsc.support.formatting import listed, partition, percent, share_text
from dpsc.support.layout import as_html, as_text

MATTERS = 0.01  # of the better structure's gain
MOST_SUBSETS = 200  # that are planned for its Shapley shares


@dataclass(frozen=True, eq=False)
class Forgone:
    """A structure with a better total than the recommended one, which would not last. Printing it says why.

    Attributes
    ----------
    structure, total_profit
        That structure, and its total.
    blocking
        The group that is most tempted to leave it, or None if finding that group would have taken too long.
    best
        Whether it is proved to have the highest total of all structures. If not, it is the best one known.
    min_gain
        A `min_gain` under which it was checked to be stable, or None.
    side_payments
        Whether it was checked that side payments can make it stable.
    """

    structure: Structure
    total_profit: float
    blocking: Blocking | None
    best: bool
    min_gain: float | None = None
    side_payments: bool = False
    _text: str = field(default="", repr=False)

    def __str__(self) -> str:
        return as_text([self._text.splitlines()])

    def _repr_html_(self) -> str:
        return as_html([self._text.splitlines()])


def forgone_by(table: Table, outcome: Outcome, criteria: Criteria) -> Forgone | None:
    """It may spend only a few of the dearest solves, and says less where those are not enough."""
    if criteria.stability == "none":
        return None
    table.allowance = 2 + 1.25 * table.dear_solves
    try:
        return _forgone(table, outcome, criteria)
    finally:
        table.allowance = np.inf


def _forgone(table: Table, outcome: Outcome, criteria: Criteria) -> Forgone | None:
    unconstrained = replace(criteria, stability="none", payments=None)
    alone = table.alone.sum()

    def matters(total: float) -> bool:
        return bool(total - outcome.total_profit > max(MATTERS * (total - alone), 2 * table.tolerance))

    master, known, best = LazyMaster(table, unconstrained), table, True
    try:
        while (structure := master.optimistic(np.inf)) is not None and not table.final[structure].all():
            if not matters(table.totals[UPPER, structure].sum()):
                return None
            master.refiner.narrow(structure[~table.final[structure]], np.inf, table.gains(UPPER))
    except TooDear:
        known, best = table.known(), False
        structure = LazyMaster(known, unconstrained).find()
    assert structure is not None  # the firms can always stand alone
    total = float(known.totals[LOWER, structure].sum())
    if not matters(total):
        return None
    found = Forgone(named_structure(table, structure), total, None, best)
    # Each check stands by itself, so one that is too dear does not cost the others.
    with suppress(TooDear):
        found = replace(found, blocking=_blocking(table, structure, criteria))
    if not criteria.payments:
        with suppress(TooDear):
            found = replace(found, min_gain=_unlocking_share(table, structure))
        with suppress(TooDear):
            _settle(table, structure)
            payable = table.solvent(LOWER)[structure].all() and has_stable_split(table, structure, criteria)
            found = replace(found, side_payments=bool(payable))
    return replace(found, _text=_sentences(table, found, outcome, structure))


def _settle(table: Table, structure: Ints) -> None:
    """Where a coalition's plan is final and its shares are not, they rest on its subsets, which may be thousands."""
    family = table.family
    resting = structure[table.final[structure] & ~table.exact[structure]]
    if sum(np.count_nonzero(family.inside(family.coalitions[c]) & ~table.final) for c in resting) > MOST_SUBSETS:
        raise TooDear
    table.settle(structure)


def _blocking(table: Table, structure: Ints, criteria: Criteria) -> Blocking | None:
    _settle(table, structure)
    if criteria.payments:
        # The nucleolus gives the least ε, and unlike the EPM it has an answer for every game.
        judged = replace(criteria, payments="nucleolus")
        return (
            outcome_for(table, structure, judged, judged=True).blocking
            if table.solvent(LOWER)[structure].all()
            else None
        )
    paid = table.paid(LOWER, structure)
    # A firm that loses is the plainest reason, and the only one where no more is asked.
    excess = np.where(table.family.sizes == 1, table.least_gains(LOWER, paid), -np.inf)
    if excess.max() > table.tolerance:
        return blocking_by(table, int(excess.argmax()), paid)
    tempted = highest(table, lambda: table.least_gains(UPPER, paid), above=table.tolerance) if criteria.core else []
    return blocking_by(table, tempted[0], paid) if tempted else None


def _unlocking_share(table: Table, structure: Ints) -> float | None:
    """The least `min_gain`, rounded up to two digits, for which no group leaves; if all partners still sign for it."""
    _settle(table, structure)
    family, paid, size = table.family, table.paid(LOWER, structure), np.abs(table.alone)
    if not size.all():
        return None

    def least_shares() -> Floats:
        gains = table.payoffs[UPPER] - np.append(paid, -np.inf)[family.members]
        least = (gains / np.append(size, 1)[family.members]).min(axis=1)
        mean = (table.totals[UPPER] - family.sums(paid)) / family.sums(size)
        shares: Floats = np.where(table.exact, least, np.minimum(least, mean))
        return shares

    tempted = highest(table, least_shares, above=table.min_gain)
    if not tempted:
        return None
    share = float(least_shares()[tempted[0]])
    digits = 1 - math.floor(math.log10(share))
    share = round((math.floor(share * 10**digits) + 1) / 10**digits, digits)
    partners = [firm for c in structure if family.sizes[c] > 1 for firm in family.coalitions[c]]
    return share if share < 1 and ((paid - table.alone)[partners] >= share * size[partners]).all() else None


def _sentences(table: Table, found: Forgone, outcome: Outcome, structure: Ints) -> str:
    verb, alone = table.wording.to_gain, table.alone.sum()
    money = partial(table.wording.difference, scale=outcome.payoffs.abs().max())
    who = f"All {table.family.firms} firms together" if len(structure) == 1 else partition(found.structure)
    share = f" ({percent((found.total_profit - alone) / abs(alone))})" if alone else ""
    text = [
        f"{who} would {verb} {money(found.total_profit - alone)}{share}, which is "
        f"{money(found.total_profit - outcome.total_profit)} more."
    ]
    if not found.best:
        text.append("That is the best total known, and a better one may exist.")
    if found.blocking and len(found.blocking.coalition) == 1:
        ((firm, gain),) = found.blocking.gains.items()
        text.append(f"But {firm} would {verb} {money(gain)} by staying alone.")
    elif found.blocking:
        least = _least(table, found.blocking, money)
        text.append(f"But {listed(found.blocking.coalition)} would leave it together. {least}")
    elif table.min_gain and table.exact[structure].all() and not _all_sign(table, structure):
        text.append(f"But it does not give every partner the min_gain of {share_text(table.min_gain)}.")
    if found.min_gain:
        given = share_text(found.min_gain)
        text.append(f"It is stable if no firm moves for less than {given}: give --min-gain {given}.")
    if found.side_payments:
        text.append(f"Side payments {'also ' * bool(found.min_gain)}make it stable: give --sharing nucleolus.")
    return "\n".join(text)


def _least(table: Table, blocking: Blocking, money: Callable[[float], str]) -> str:
    """Who has least reason to leave: in money, and for its size, which is what `min_gain` goes by."""
    words, gains = table.wording, blocking.gains
    sizes = table.by_name(np.abs(table.alone))
    shares = {firm: gain / sizes[firm] for firm, gain in gains.items() if sizes[firm]}
    firm = min(gains, key=gains.__getitem__)
    text = f"{firm} would {words.to_gain} least by that: {money(gains[firm])}"
    if firm not in shares:
        return f"{text}."
    other = min(shares, key=shares.__getitem__)
    text += f" ({100 * shares[firm]:.2g}% of its {words.figure} alone)."
    return text if other == firm else f"{text} For {other} it is only {100 * shares[other]:.2g}%."


def _all_sign(table: Table, structure: Ints) -> bool:
    """A table for side payments holds totals alone."""
    return bool((table.rational(LOWER) if table.payoffs.any() else table.solvent(LOWER))[structure].all())
