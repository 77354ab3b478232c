"""Where else one firm could go, once a structure is chosen."""

import numpy as np

from dpsc.game.family import Members
from dpsc.game.table import UPPER, Table
from dpsc.structure.outcome import Outcome, highest
from dpsc.support.arrays import Floats


def alternatives(
    table: Table, outcome: Outcome, firm: int, count: int, *, side_payments: bool
) -> tuple[list[Members], tuple[str, ...]]:
    """The firm's best alternatives, and one that all its members would take, if there is any."""
    family, paid = table.family, outcome.payoffs[list(table.names)].to_numpy()
    partners = next(group for group in outcome.structure if table.names[firm] in group)
    places = family.members == firm
    others = places.any(axis=1)
    others[family.index[tuple(at for at, name in enumerate(table.names) if name in partners)]] = False

    def appeal() -> Floats:
        """With side payments, the group's surplus; else the least that a member gains."""
        gains = table.pooled_excess(UPPER, paid) if side_payments else table.least_gains(UPPER, paid)
        return np.where(others, gains, -np.inf)

    def own_payoff() -> Floats:
        return np.where(others, np.where(places, table.payoffs[UPPER], 0).sum(axis=1), -np.inf)

    best = highest(table, appeal if side_payments else own_payoff, count)
    willing = [] if outcome.stable else highest(table, appeal, above=outcome.tolerance)
    return [family.coalitions[c] for c in best], table.named(family.coalitions[willing[0]]) if willing else ()
