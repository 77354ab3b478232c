"""A structure as users see it, and the coalition that tempts firms away from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from dpsc.game.table import LOWER, UPPER, Table
from dpsc.support.arrays import Floats, Ints
from dpsc.support.formatting import amount, partition
from dpsc.support.layout import Block, Grid, as_html
from dpsc.support.wording import Wording

Structure = tuple[tuple[str, ...], ...]
SCREENED_AT_ONCE = 64
MOST_SHOWN = 60  # rows of a table of outcomes


@dataclass(frozen=True)
class Blocking:
    """Firms that would all gain by leaving together.

    Attributes
    ----------
    coalition
        Their names, in input order.
    gains
        What each would gain, in money. With side payments, what is left after each firm's least gain is split evenly.
    """

    coalition: tuple[str, ...]
    gains: dict[str, float]
    _wording: Wording = field(default=Wording(), repr=False, compare=False)
    _scale: float = field(default=0.0, repr=False, compare=False)  # of the firms' figures

    def __str__(self) -> str:
        words, least = self._wording, min(self.gains.values())
        scale = 10 * least if amount(least, self._scale) == "0" else max(self._scale, 10 * least)
        # Among costs, a plus sign would read as a higher cost.
        verb, signed = ("saves ", False) if words.of_costs else ("", True)
        gains = (f"{firm} {verb}{words.money(gain, scale, signed=signed)}" for firm, gain in self.gains.items())
        return f"{partition([self.coalition])} ({', '.join(gains)})"

    def _repr_html_(self) -> str:
        return as_html([[f"These firms would {self._wording.to_gain} by leaving together: {self}."]])


@dataclass(frozen=True, eq=False)
class Outcome:
    """Who joins whom, and what each gets.

    Attributes
    ----------
    structure
        The coalitions, as tuples of names in input order.
    total_profit, payoffs
        The sum of the firms' profits, and each firm's as a Series. Costs are negative profits.
    stable
        Whether no group could do better by leaving. None if that was not asked, or is not known.
    epsilon
        The least that a member of the most tempted group would gain beyond its `min_gain`; with side payments, what
        the group would gain in all. It is 0 if the structure is stable.
    blocking
        That group, as a `Blocking`, if the structure is not stable.
    wording
        Whether the printed text speaks of profits or of costs, and in which currency.
    tolerance
        The amount of money within which payoffs counted as equal.
    rational
        From `dpsc.evaluate`: whether every partner gains its `min_gain`, and no firm does worse than alone.
    outside_core
        Under "shapley" on a game of totals, a group that leaves is held to its own Shapley split. This is the group
        that would gain most if it could share as it liked, as a `Blocking`, or None if the split is in the core.
    checked_size
        From the search, as in `Result`. `epsilon` and `blocking` are then those of the most tempted group found.
    """

    structure: Structure
    total_profit: float
    payoffs: pd.Series = field(repr=False)
    stable: bool | None = None
    epsilon: float | None = None
    blocking: Blocking | None = None
    wording: Wording = field(default=Wording(), repr=False)
    tolerance: float = field(default=0.0, repr=False)
    rational: bool | None = field(default=None, repr=False)
    outside_core: Blocking | None = field(default=None, repr=False)
    checked_size: int | None = field(default=None, repr=False)

    def __str__(self) -> str:
        total = "cost " * self.wording.of_costs + self.wording.money(self.wording.sign * self.total_profit)
        return f"{partition(self.structure)}: total {total}, {_standing(self)}".removesuffix(", ")

    def _repr_html_(self) -> str:
        words, scale = self.wording, self.payoffs.abs().max()
        coalition = {firm: partition([group]) for group in self.structure for firm in group}
        rows = [[str(firm), coalition[firm], amount(words.sign * paid, scale)] for firm, paid in self.payoffs.items()]
        return as_html([[f"{self}."], Grid([["firm", "coalition", words.in_money(words.figure)], *rows], 2).evened()])


def _standing(outcome: Outcome) -> str:
    verdict = {None: "", True: "stable", False: f"blocked by {outcome.blocking}"}[outcome.stable]
    if outcome.stable is None and outcome.blocking:
        verdict = f"blocked by {outcome.blocking} under the plans found"
    if outcome.stable and outcome.rational is False:
        verdict = "not blocked, though some partner gains less than min_gain"
    if outcome.outside_core and outcome.stable is not False:
        verdict += f"{', but ' * bool(verdict)}outside the core for {outcome.outside_core}"
    return verdict


def outcome_blocks(outcomes: Sequence[Outcome]) -> list[Block]:
    """A table of several outcomes of one game, with a column for each firm."""
    words, firms = outcomes[0].wording, list(map(str, outcomes[0].payoffs.index))
    scale = max(outcome.payoffs.abs().max() for outcome in outcomes)
    rows = [["", "structure", "", words.in_money(f"total {words.figure}"), *firms]]
    for at, outcome in enumerate(outcomes[:MOST_SHOWN]):
        figures = (amount(words.sign * figure, scale) for figure in (outcome.total_profit, *outcome.payoffs))
        rows.append([str(at), partition(outcome.structure), _standing(outcome), *figures])
    more = len(outcomes) - MOST_SHOWN
    return [Grid(rows, names=3).evened(), [f"... and {more:,} more."] * (more > 0)]


def named_structure(table: Table, structure: Ints) -> Structure:
    coalitions = [table.family.coalitions[c] for c in structure]
    return tuple(table.named(members) for members in sorted(coalitions, key=lambda m: table.place(m)[1]))


def unjudged(table: Table, structure: Ints, paid: Floats, tolerance: float) -> Outcome:
    """An exact structure with these payoffs, and no word on its stability."""
    total = float(table.totals[LOWER, structure].sum())
    named = named_structure(table, structure)
    return Outcome(named, total, table.series(paid), wording=table.wording, tolerance=tolerance)


def outcome_of(table: Table, structure: Ints, *, judged: bool) -> Outcome:
    """For a rule that fixes the payoffs. If `judged`, with its stability."""
    table.settle(structure)
    paid = table.paid(LOWER, structure)
    outcome = unjudged(table, structure, paid, table.tolerance)
    if not judged:
        return outcome
    tempting = highest(table, lambda: table.least_gains(UPPER, paid), above=table.tolerance)
    if not tempting:
        return replace(outcome, stable=True, epsilon=0.0)
    epsilon = float(table.least_gains(LOWER, paid)[tempting[0]])
    return replace(outcome, stable=False, epsilon=epsilon, blocking=blocking_by(table, tempting[0], paid))


def blocking_by(table: Table, group: int, paid: Floats) -> Blocking:
    members = table.family.coalitions[group]
    gains = table.payoffs[LOWER, group, : len(members)] - paid[list(members)]
    return Blocking(table.named(members), table.by_name(gains, members), table.wording, np.abs(paid).max())


def highest(table: Table, score: Callable[[], Floats], count: int = 1, above: float = -np.inf) -> list[int]:
    """The coalitions with the highest score over a mark. `score` is an upper bound until one is exact."""
    while True:
        scores = score()
        ranked = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > above)]
        doubtful = ranked[:count][~table.exact[ranked[:count]]]
        if not len(doubtful):
            return [int(c) for c in ranked[:count]]
        table.refine(ranked[table.screened[ranked]][:SCREENED_AT_ONCE] if table.screened[doubtful].any() else doubtful)
