"""The best answer known when a run stops early, and the coalitions that could still change it."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from dpsc.game.family import MAX_COALITIONS
from dpsc.game.table import LOWER, UPPER, Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.heuristic import good_structure
from dpsc.structure.lazy_master import admissible
from dpsc.structure.master import best_structure, outcome_for
from dpsc.structure.outcome import Outcome, unjudged
from dpsc.structure.partitions import MOST_FIRMS, best_through
from dpsc.structure.settlement import judged_with_payments, payment_tolerance
from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats, Ints, ratio

# For choosing among the plans in hand, and as much again for the payments.
SECONDS_TO_CHOOSE = 1.0


@dataclass(frozen=True)
class Doubt:
    coalition: tuple[str, ...]
    reason: str
    amount: float  # the most money by which it could matter


@dataclass(frozen=True, eq=False)
class Choice:
    """A structure of the plans in hand."""

    structure: Ints
    finished: bool  # whether it is the master's answer for those plans
    blockers: list[int]  # the groups that ruled out better ones


def choice_among(known: Table, criteria: Criteria, *, hopeless: bool = False) -> Choice:
    """`known` is the table of the plans in hand. `hopeless` says that its master is known to take too long."""
    blockers: list[int] = []
    if not hopeless:
        with suppress(budget.OutOfTime), budget.limited(SECONDS_TO_CHOOSE):
            return Choice(best_structure(known, replace(criteria, plain=False), blockers)[0], True, blockers)
    with budget.limited(SECONDS_TO_CHOOSE / 2):
        return Choice(good_structure(known, criteria), False, blockers)


def best_known(bounds: Table, criteria: Criteria, spent: float) -> tuple[Outcome, list[Doubt]]:
    """It solves no plan. Stability is stated only where the bounds prove it, one way or the other.

    `spent` is the seconds that the run has taken. With given payoffs, they all went on this same choice.
    """
    known = bounds.known()
    hopeless = known is bounds and not criteria.plain and not criteria.payments and spent > 2 * SECONDS_TO_CHOOSE
    choice = choice_among(known, criteria, hopeless=hopeless)
    outcome, paid_by_rule = outcome_in_time(known, choice.structure, criteria)
    paid = outcome.payoffs[list(bounds.names)].to_numpy()
    doubts = _doubts(bounds, known, choice, outcome, paid, criteria, paid_by_rule)
    if criteria.core and doubts and not _stability_is_certain(bounds, choice.structure, outcome, paid, criteria):
        outcome = replace(outcome, stable=None, epsilon=None, blocking=None)
    return outcome, doubts


def outcome_in_time(known: Table, structure: Ints, criteria: Criteria) -> tuple[Outcome, bool]:
    """The outcome of a structure of the plans in hand, and whether there was time for the rule's own payments."""
    try:
        with budget.limited(SECONDS_TO_CHOOSE):
            return outcome_for(known, structure, criteria, judged=criteria.core), True
    except budget.OutOfTime:
        return _in_proportion(known, structure, criteria), False


def _in_proportion(known: Table, structure: Ints, criteria: Criteria) -> Outcome:
    """With no time for the payment LPs, partners share their gain in proportion to their sizes."""
    paid, size = known.alone.copy(), np.abs(known.alone)
    for c in structure:
        members = list(known.family.coalitions[c])
        weight = size[members] if size[members].any() else np.ones(len(members))
        paid[members] += known.gains(LOWER)[c] * ratio(weight, weight.sum())
    outcome = unjudged(known, structure, paid, payment_tolerance(known, structure))
    return judged_with_payments(known, outcome, paid) if criteria.core else outcome


def _stability_is_certain(bounds: Table, structure: Ints, outcome: Outcome, paid: Floats, criteria: Criteria) -> bool:
    """Whether what the plans in hand say of it also holds for the plans that a finished run would have."""
    if not bounds.exact[bounds.family.singles].all():
        return False
    if criteria.payments:
        settled = bounds.exact[structure].all()
        return bool(settled and outcome.stable and bounds.pooled_excess(UPPER, paid).max() <= outcome.tolerance)
    if outcome.stable:
        return bool(bounds.excess(UPPER, LOWER, structure).max() <= outcome.tolerance)
    # The result names the group, its gains and ε, so these must be the final figures too.
    most = bounds.excess(UPPER, LOWER, structure)
    return bool(bounds.exact[structure].all() and most[bounds.exact].max() >= most.max())


def _doubts(
    bounds: Table, known: Table, choice: Choice, outcome: Outcome, paid: Floats, criteria: Criteria, paid_by_rule: bool
) -> list[Doubt]:
    """If each of these kept the plan that it has now, or stayed unable to form, the structure would stand."""
    family, structure, tolerance = bounds.family, choice.structure, bounds.tolerance
    own, inexact = np.isin(np.arange(len(family)), structure), ~bounds.exact
    open_to_doubt = inexact | (not choice.finished)
    lead = best_gain_through(bounds, admissible(bounds, criteria)) - (outcome.total_profit - bounds.alone.sum())
    with np.errstate(invalid="ignore"):  # a coalition that cannot form has no range
        # A plan gives way only to a better one, so with side payments nothing but the bound on its total matters.
        room = bounds.totals[UPPER] - np.where(
            np.isfinite(known.totals[LOWER]), known.totals[LOWER], bounds.totals[LOWER]
        )
        spread = np.nan_to_num(np.maximum(room, np.ptp(bounds.payoffs, axis=0).max(axis=1)))
    threat = bounds.pooled_excess(UPPER, paid) if criteria.payments else bounds.excess(UPPER, LOWER, structure)
    has_claim = criteria.core or criteria.stability == "internal"
    rivalled = np.isfinite(known.totals[LOWER]) & admissible(bounds, criteria)
    if criteria.payments:  # then only a lower total than the highest can have been forced on the master
        rivalled &= criteria.stability == "internal" or bounds.min_gain > 0
    elif family.firms <= MOST_FIRMS and outcome.stable:  # the search over partitions lists the groups that it used
        rivalled = np.isin(np.arange(len(family)), choice.blockers)
    reasons: list[tuple[str, Bools, Floats]] = [
        ("its plan could still change", own & inexact, spread),
        ("its payments are not yet the rule's", own & (family.sizes > 1) & (not paid_by_rule), known.gains(LOWER)),
        ("could block this structure", ~own & open_to_doubt & has_claim & (threat > outcome.tolerance), threat),
        ("could be part of a better structure", open_to_doubt & (lead > -2 * tolerance), lead.clip(0)),
        ("may not block a better structure after all", inexact & rivalled & has_claim, spread),
    ]
    payments_may_move = criteria.payments and not any(applies.any() for _, applies, _ in reasons)
    if outcome.stable is False or inexact[family.singles].any() or payments_may_move:
        # Then a structure of a lower total may be the answer, or any group's claim may move the payments.
        reasons.append(
            ("is not solved yet", inexact & (admissible(bounds, criteria) | bool(criteria.payments)), spread)
        )
    doubts, unlisted = list[Doubt](), np.ones(len(family), dtype=bool)
    for reason, applies, amounts in reasons:
        ids = np.flatnonzero(applies & unlisted)
        unlisted[ids] = False
        if len(ids) > MAX_COALITIONS:  # naming a million would take far longer than the stop may
            ids = ids[np.argsort(-amounts[ids], kind="stable")[:MAX_COALITIONS]]
        doubts += [Doubt(names, reason, amount) for names, amount in zip(_named(bounds, ids), amounts[ids].tolist())]
    return sorted(doubts, key=lambda doubt: -doubt.amount)


def _named(table: Table, ids: Ints) -> list[tuple[str, ...]]:
    """`table.named` for up to 100,000 coalitions at once."""
    ranks = np.sort(np.append(table.rank, len(table.rank))[table.family.members[ids]], axis=1)
    names = np.array([*table.named(tuple(range(len(table.rank)))), ""], dtype=object)[ranks].tolist()
    return [tuple(row[:size]) for row, size in zip(names, table.family.sizes[ids].tolist())]


def best_gain_through(bounds: Table, possible: Bools) -> Floats:
    """For each coalition, a bound on the gain of any structure of possible ones that has it."""
    family = bounds.family
    gains = np.where(possible, bounds.gains(UPPER), -np.inf)
    if family.firms <= MOST_FIRMS:
        return best_through(bounds, gains)
    # No firm adds more to a structure than the best gain for each member among its coalitions.
    worth = np.zeros(family.firms + 1)
    np.maximum.at(worth, family.members, (gains / family.sizes)[:, None])
    through: Floats = gains + worth[:-1].sum() - family.sums(worth[:-1])
    return through
