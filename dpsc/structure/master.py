"""The best structure that meets a notion of stability."""

from typing import Any

import numpy as np

from dpsc.game.table import LOWER, Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.lazy_master import LazyMaster
from dpsc.structure.outcome import Outcome, outcome_of
from dpsc.structure.selection import content_with
from dpsc.structure.settlement import best_with_payments, settled
from dpsc.support.arrays import Ints


def best_structure(table: Table, criteria: Criteria, blockers: list[int] | None = None) -> tuple[Ints, float]:
    """The master's structure, and ε: the gain up to which it let a coalition's members be tempted.

    The groups whose blocking ruled other structures out are added to `blockers`.
    """
    if criteria.payments:
        return best_with_payments(table, criteria), np.inf
    master = LazyMaster(table, criteria, blockers)
    return master.best(table.tolerance if criteria.core else np.inf)


def outcome_for(table: Table, structure: Ints, criteria: Criteria, *, judged: bool) -> Outcome:
    """What each firm gets in this structure. If `judged`, also whether it is stable."""
    if criteria.payments:
        return settled(table, structure, criteria, judged=judged)
    return outcome_of(table, structure, judged=judged)


def whole_master(table: Table, criteria: Criteria, labels: list[str], epsilon: float) -> Any:
    """The master of an exact table as a Pyomo model, with every row written out."""
    from dpsc.structure.model import add_payments, partition_model

    family, rational = table.family, criteria.stability != "none" and not criteria.payments
    ids = np.flatnonzero(table.rational(LOWER) if rational else np.isfinite(table.totals[LOWER]))
    members = {labels[c]: table.named(family.coalitions[c]) for c in ids}
    content = {
        labels[group]: [labels[c] for c in ids[content_with(table, ids, group, epsilon + table.tolerance)[0]]]
        for group in ids.tolist()
        if criteria.core and not criteria.payments and family.sizes[group] > 1
    }
    model = partition_model(members, {labels[c]: float(table.totals[LOWER, c]) for c in ids}, content)
    if criteria.payments:
        model.name = "side payments"
        gains = dict(zip(members, table.gains(LOWER)[ids].tolist()))
        add_payments(model, members, gains, gains, table.by_name(table.thresholds), criteria.stability, epsilon)
    return model
