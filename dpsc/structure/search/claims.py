"""What may be said of a structure that the search found. Nothing here solves a plan, or rests on a guess."""

from dataclasses import replace

import numpy as np

from dpsc.game.family import MAX_COALITIONS, Family, size_within
from dpsc.game.oracle import Oracle
from dpsc.game.table import LOWER, UPPER, Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.outcome import Outcome, blocking_by
from dpsc.structure.provisional import Doubt
from dpsc.structure.settlement import pooled_blocking
from dpsc.support.arrays import Bools, Floats, Ints

MOST_UNBOUNDED = 5_000  # groups to list, in a game without bounds


def temptations(table: Table, layer: int, paid: Floats, criteria: Criteria) -> Floats:
    """For each group, what it would gain by leaving, measured as ε is."""
    return table.pooled_excess(layer, paid) if criteria.payments else table.least_gains(layer, paid)


def paid_in(table: Table, outcome: Outcome) -> Floats:
    return np.asarray(outcome.payoffs[list(table.names)].to_numpy())


def structure_in(oracle: Oracle, family: Family, outcome: Outcome) -> Ints:
    """Those of the outcome's coalitions that the family has."""
    groups = map(oracle.names.places, outcome.structure)
    return np.array([family.index[members] for members in groups if members in family.index], dtype=np.intp)


def with_stability(oracle: Oracle, bounds: Table, listed: Family, outcome: Outcome, criteria: Criteria) -> Outcome:
    """`bounds` is the pool's table. `stable` is stated only if it holds whatever plans the groups end with."""
    known, tolerance = bounds.known(), outcome.tolerance
    structure, paid = structure_in(oracle, bounds.family, outcome), paid_in(known, outcome)
    found = temptations(known, LOWER, paid, criteria)
    group, epsilon = int(found.argmax()), float(found.max())
    if epsilon > tolerance:
        blocking = pooled_blocking(known, group, epsilon) if criteria.payments else blocking_by(known, group, paid)
        outcome = replace(outcome, epsilon=epsilon, blocking=blocking)
    if not bounds.exact[bounds.family.singles].all():
        return replace(outcome, checked_size=0)
    most = most_tempted(oracle, listed, outcome, criteria)
    unchecked = ~(most <= (outcome.epsilon or 0) + tolerance)
    outcome = replace(outcome, checked_size=_size_below(oracle, listed, unchecked))
    settled = bool(bounds.exact[structure].all())
    if outcome.blocking is None:
        is_stable = settled and outcome.checked_size == oracle.scope.max_size
        return replace(outcome, stable=True, epsilon=0.0) if is_stable else outcome
    surely = (
        bounds.pooled_excess(LOWER, paid) * settled if criteria.payments else bounds.excess(LOWER, UPPER, structure)
    )
    return replace(outcome, stable=False) if (surely > tolerance).any() else outcome


def size_looked_at(oracle: Oracle, pool: Family, listed: Family) -> int:
    """The size up to which the pool has every coalition."""
    return _size_below(oracle, listed, _missing(listed, pool))


def most_tempted(oracle: Oracle, listed: Family, outcome: Outcome, criteria: Criteria) -> Floats:
    """For each listed group, a bound on what it could gain by leaving."""
    bounds = oracle.sure_bounds(listed)
    most = temptations(bounds, UPPER, paid_in(bounds, outcome), criteria)
    if not has_bounds(oracle):  # such a table takes a coalition that has no value yet for one that cannot form
        most[np.isinf(bounds.totals[UPPER])] = np.inf
    most[structure_in(oracle, listed, outcome)] = 0
    return most


def has_bounds(oracle: Oracle) -> bool:
    """Whether anything is known of a coalition before it is looked at."""
    return bool(np.isfinite(oracle.ceilings).all())


def most_gain(oracle: Oracle, outcome: Outcome) -> float:
    """A bound on what any structure could add to this one's total."""
    return max(float(oracle.ceilings.sum()) - outcome.total_profit, 0.0)


def most_excess(oracle: Oracle, listed: Family, outcome: Outcome, criteria: Criteria) -> float:
    """A bound on what any group could gain by leaving. A group that is not listed has only its members' ceilings."""
    room = np.sort(oracle.ceilings - outcome.payoffs[list(oracle.names.names)].to_numpy())[::-1]
    sizes = np.arange(1, oracle.scope.max_size + 1)
    by_size = np.cumsum(room)[: len(sizes)] / (1 if criteria.payments else sizes)
    if outcome.checked_size:  # then the firms' plans alone are final, on which the bounds of the listed groups rest
        by_size[: listed.sizes.max()] = most_tempted(oracle, listed, outcome, criteria).max()
    most = float(np.nan_to_num(by_size, nan=np.inf, posinf=np.inf).max())
    return most if most > outcome.tolerance else 0.0


def doubts_of(oracle: Oracle, bounds: Table, outcome: Outcome, *, paid_by_rule: bool) -> list[Doubt]:
    """The doubt with no firms stands for all the coalitions outside the structure."""
    known, family = bounds.known(), bounds.family
    doubts = [Doubt((), "could be part of a better structure", most_gain(oracle, outcome))]
    for c in structure_in(oracle, family, outcome):
        group = known.named(family.coalitions[c])
        if not bounds.exact[c]:
            room = max(bounds.totals[UPPER, c] - known.totals[LOWER, c], np.ptp(bounds.payoffs[:, c], axis=0).max())
            doubts.append(Doubt(group, "its plan could still change", float(room)))
        elif group[1:] and not paid_by_rule:
            doubts.append(Doubt(group, "its payments are not yet the rule's", float(known.gains(LOWER)[c])))
    return doubts


def _missing(listed: Family, pool: Family) -> Bools:
    return np.array([members not in pool.index for members in listed.coalitions])


def _size_below(oracle: Oracle, listed: Family, failing: Bools) -> int:
    """The size up to which every allowed group is listed, and none fails."""
    return int(listed.sizes[failing].min()) - 1 if failing.any() else listed_size(oracle)


def listed_size(oracle: Oracle) -> int:
    """The size up to which the search lists every group. Where there are no bounds, each must be looked at."""
    most = MAX_COALITIONS if has_bounds(oracle) else MOST_UNBOUNDED
    return size_within(len(oracle.firms), oracle.scope.max_size, most)
