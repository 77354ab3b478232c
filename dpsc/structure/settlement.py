"""The master with side payments, as a partition and LPs. models/side-payments.md shows why that is exact."""

import numpy as np

from dpsc.api.game import Game, series
from dpsc.coalition.bounds import HIGH, LOW
from dpsc.game.payments import LP_ROUNDING, shortfall, split, with_singles
from dpsc.game.table import Table
from dpsc.solvers.settings import Solver
from dpsc.structure.loop import Loop
from dpsc.structure.outcome import Blocking, Outcome, highest, named_structure
from dpsc.support.arrays import Floats, Ints


def best_with_payments(table: Table, stability: str, solver: Solver) -> Ints:
    """The partition of the highest total. Under "internal", of coalitions whose cores are not empty."""
    family, loop, tested = table.family, Loop(table, solver, rational=False), set[int]()

    def has_cores(structure: Ints | None) -> bool:
        """It bans each coalition that fails."""
        assert structure is not None  # the firms can always stand alone
        for c in sorted(set(structure[family.sizes[structure] > 1].tolist()) - tested):
            tested.add(c)
            inside = family.inside(family.coalitions[c])
            loop.banned[c] = shortfall(table, with_singles(table, c), inside, solver) > table.tolerance
        return not loop.banned[structure].any()

    while True:
        # `find` is the cheaper, as it breaks no ties.
        if stability == "internal" and not has_cores(loop.find()):
            continue
        structure = loop.best()[0]
        if stability != "internal" or has_cores(structure):
            return structure


def settled(game: Game, table: Table, structure: Ints, stability: str, *, judged: bool) -> Outcome:
    """The structure with its payments. If `judged`, with the group that could do best by leaving."""
    family, solver = table.family, game._exact_solver
    among = np.any([family.inside(family.coalitions[c]) for c in structure], axis=0) | (stability == "core")
    binding = stability in ("internal", "core")
    give = shortfall(table, structure, among, solver) if binding else 0.0
    if game.sharing == "epm" and not binding:  # no group has a claim, though the nucleolus still weighs them
        among = family.sizes == 1
    paid = split(table, structure, game.sharing or "", among, solver, give)
    for c in structure:  # the master never chooses a coalition that loses, but other demand can make it lose
        paid[list(family.coalitions[c])] += min(table.gains(LOW)[c], 0) / family.sizes[c]
    figures = named_structure(table, structure), float(table.totals[LOW, structure].sum()), series(table, paid)
    if not judged:
        return Outcome(*figures)
    tempted = _most_tempted(table, structure, paid)
    if tempted is None:
        return Outcome(*figures, stable=True, epsilon=0.0)
    group = table.named(family.coalitions[tempted])
    epsilon = float((table.totals[LOW] - family.sums(paid))[tempted])
    return Outcome(*figures, False, epsilon, Blocking(group, dict.fromkeys(group, epsilon / len(group))))


def _most_tempted(table: Table, structure: Ints, paid: Floats) -> int | None:
    """Several groups are short by the same ε. The first by name is given, not the one that rounding favours."""
    noise = LP_ROUNDING * abs(table.gains(LOW)[structure]).max()
    held = table.family.sums(paid) + np.linspace(0, noise, len(table.family))
    return next(iter(highest(table, lambda: table.totals[HIGH] - held, above=table.tolerance + noise)), None)
