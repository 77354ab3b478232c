"""A structure as users see it, and the coalition that tempts firms away from it."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from dpsc.api.game import series
from dpsc.coalition.bounds import HIGH, LOW
from dpsc.game.table import Table
from dpsc.support.arrays import Floats, Ints
from dpsc.support.words import amount, partition

Structure = tuple[tuple[str, ...], ...]
ROUGH_AT_ONCE = 64


@dataclass(frozen=True)
class Blocking:
    """Firms that would all gain by leaving together. With side payments, their gain is shown split evenly."""

    coalition: tuple[str, ...]
    gains: dict[str, float]

    def __str__(self) -> str:
        scale = 10 * min(self.gains.values())
        gains = ", ".join(f"{firm} {amount(gain, scale, signed=True)}" for firm, gain in self.gains.items())
        return f"{' + '.join(self.coalition)} ({gains})"


@dataclass(frozen=True, eq=False)
class Outcome:
    """Who joins whom, and what each gets. `stable` and `epsilon` are None unless `stability` is "core"."""

    structure: Structure
    total_profit: float
    payoffs: pd.Series = field(repr=False)
    stable: bool | None = None
    epsilon: float | None = None
    blocking: Blocking | None = None

    def __str__(self) -> str:
        stability = {None: "", True: ", stable", False: f", blocked by {self.blocking}"}[self.stable]
        return f"{partition(self.structure)}: total {amount(self.total_profit)}{stability}"


def named_structure(table: Table, structure: Ints) -> Structure:
    coalitions = [table.family.coalitions[c] for c in structure]
    return tuple(table.named(members) for members in sorted(coalitions, key=lambda m: table.place(m)[1]))


def outcome_of(table: Table, structure: Ints, *, judged: bool) -> Outcome:
    """For a rule that fixes the payoffs. If `judged`, with its stability."""
    table.settle(structure)
    paid = table.paid(LOW, structure)
    figures = (
        named_structure(table, structure),
        float(table.totals[LOW, structure].sum()),
        series(table, paid),
    )
    if not judged:
        return Outcome(*figures)
    tempting = highest(table, lambda: table.least_gains(HIGH, paid), above=table.tolerance)
    if not tempting:
        return Outcome(*figures, stable=True, epsilon=0.0)
    members = table.family.coalitions[tempting[0]]
    gains = table.by_name(table.payoffs[LOW, tempting[0], : len(members)] - paid[list(members)], members)
    return Outcome(*figures, False, min(gains.values()), Blocking(table.named(members), gains))


def highest(table: Table, score: Callable[[], Floats], count: int = 1, above: float = -np.inf) -> list[int]:
    """The coalitions with the highest score over a mark. `score` is an upper bound until one is exact."""
    while True:
        scores = score()
        ranked = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > above)]
        doubtful = ranked[:count][~table.exact[ranked[:count]]]
        if not len(doubtful):
            return [int(c) for c in ranked[:count]]
        table.refine(ranked[table.rough[ranked]][:ROUGH_AT_ONCE] if table.rough[doubtful].any() else doubtful)
