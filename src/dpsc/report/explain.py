"""Why not these firms: what each would get there, against what it gets now."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dpsc.arrays import Floats
from dpsc.coalition.bounds import HIGH
from dpsc.errors import InputError, whole
from dpsc.game.given import label
from dpsc.game.table import equal_within
from dpsc.report.layout import Block, Grid, as_html, as_text
from dpsc.structure.outcome import highest
from dpsc.words import amount, listed

if TYPE_CHECKING:
    from dpsc.report.result import Result

COLUMNS = ["coalition", "firm", "now", "there", "change", "refuses"]


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """For a group, who would refuse it. For one firm, the same for each of its best `alternatives`."""

    coalition: tuple[str, ...]
    reason: str
    refusers: tuple[str, ...]
    """The members who would gain nothing by moving."""
    table: pd.DataFrame
    """coalition, firm, now, there, change, refuses"""
    alternatives: tuple["Explanation", ...] = ()
    _blocks: tuple[Block, ...] = field(default=())

    def to_dict(self) -> dict[str, Any]:
        return {
            "coalition": list(self.coalition),
            "reason": self.reason,
            "refusers": list(self.refusers),
            "firms": self.table.to_dict("records"),
            "alternatives": [alternative.to_dict() for alternative in self.alternatives],
        }

    def __repr__(self) -> str:
        return as_text([[self.reason], *self._blocks])

    def _repr_html_(self) -> str:
        return as_html([[self.reason], *self._blocks])


def explain(result: "Result", firms: str | Iterable[str], count: int) -> Explanation:
    places = result.game._names.places(firms)
    if isinstance(firms, str) or not isinstance(firms, Iterable):
        return _alternatives(result, places[0], whole("count", count))
    return _group(result, places)


def _group(result: "Result", members: tuple[int, ...]) -> Explanation:
    game, names = result.game, result.game._names.names
    group = tuple(firm for firm in game.firms if firm in {names[member] for member in members})
    now, value = result.payoffs[list(group)], game.value(group)
    if value is None:
        why = "its nearest zones would overflow a DC" if result.network else "the table does not list it"
        return Explanation(group, f"{label(group)} cannot form: {why}.", (), pd.DataFrame(columns=COLUMNS))
    tolerance, surplus = equal_within(result.firms["alone"].to_numpy()), value - now.sum()
    there = now + surplus / len(group)
    if group in result.structure:
        there = now
    elif game.side_payments:
        with suppress(InputError):  # the rule has no answer for this group, so the difference is split evenly
            there = game.payoffs(group)
    else:
        there = game.payoffs(group)
    change = there - now
    could_pay = game.side_payments and surplus > tolerance
    refuses = (change <= tolerance) & (group not in result.structure and not could_pay)
    refusers, scale = tuple(change.index[refuses]), max(now.abs().max(), there.abs().max())
    if group in result.structure:
        reason = f"{label(group)} is in the recommended structure."
    elif game.side_payments:
        reason = (
            f"{label(group)} would have {amount(abs(surplus), scale)} {'more' if could_pay else 'less'} to share than "
            f"its members get now, so {'all could gain' if could_pay else 'no split could make all better off'}."
        )
    elif refusers:
        losses = (f"{firm} ({amount(change[firm], scale, signed=True)})" for firm in refusers)
        reason = f"{label(group)} would be refused by {listed(losses)}."
    else:
        reason = f"Every member of {label(group)} would gain, by {amount(change.min())} or more."
    if not game._scope(result.max_size, result.forbid).admits(members):
        reason += " It is ruled out by max_size or forbid."
    table = pd.DataFrame({"coalition": label(group), "now": now, "there": there, "change": change, "refuses": refuses})
    sign, title = (-1, "saving") if game.kind == "cost" else (1, "change")
    rows = [
        [
            firm,
            *(amount(sign * figures[firm], scale) for figures in (now, there)),
            amount(change[firm], scale, signed=True),
            "refuses" * (firm in refusers),
        ]
        for firm in group
    ]
    grid = Grid([["firm", f"{game.kind} now", "there", title, ""], *rows])
    return Explanation(group, reason, refusers, table.reset_index()[COLUMNS], (), (grid,))


def _alternatives(result: "Result", firm: int, count: int) -> Explanation:
    game = result.game
    name, paid = game._names.names[firm], result.payoffs[list(game._names.names)].to_numpy()
    family = game._family(game._scope(result.max_size, result.forbid))
    seats = family.members == firm
    others = seats.any(axis=1)
    others[family.index[game._names.places(next(c for c in result.structure if name in c))]] = False
    with game._table(family) as table:

        def promise() -> Floats:
            """With side payments, the group's surplus; else the firm's own payoff."""
            own = np.where(seats, table.payoffs[HIGH], 0).sum(axis=1)
            return np.where(others, table.totals[HIGH] - family.sums(paid) if game.side_payments else own, -np.inf)

        best = highest(table, promise, count)
    options = tuple(_group(result, family.coalitions[c]) for c in best)
    if not options:
        return Explanation((name,), f"{name} has no other coalition.", (), pd.DataFrame(columns=COLUMNS))
    frame = pd.concat([option.table for option in options], ignore_index=True)
    changes, scale = frame["change"][frame["firm"] == name].tolist(), result.payoffs.abs().max()
    better = [option for option in options if name not in option.refusers]
    if any(not option.refusers for option in options):
        reason = f"{name} could do better, with partners who would agree."
    elif game.side_payments:
        reason = f"No group with {name} earns more than its members get now. These come nearest."
    elif better:
        reason = f"{name} would do better in some coalitions, but a partner would refuse. These pay it most."
    else:
        reason = f"No coalition pays {name} more than its own. These come nearest."
    rows = [
        [label(option.coalition), listed(option.refusers) or "nobody", amount(change, scale, signed=True)]
        for option, change in zip(options, changes)
    ]
    grid = Grid([["alternative", "turned down by", f"gain for {name}"], *rows], names=2)
    return Explanation((name,), reason, (), frame, options, (grid,))
