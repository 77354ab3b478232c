"""Why not these firms: what each would get there, against what it gets now."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from dpsc.coalition.bounds import HIGH
from dpsc.coalition.problem import Members
from dpsc.game.given import label
from dpsc.game.payments import LP_ROUNDING
from dpsc.game.table import equal_within
from dpsc.structure.outcome import highest
from dpsc.support.arrays import Floats
from dpsc.support.errors import InputError, LimitError, whole
from dpsc.support.layout import Block, Grid, as_html, as_text
from dpsc.support.words import amount, listed

if TYPE_CHECKING:
    from dpsc.api.result import Result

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


def _group(result: "Result", members: Members) -> Explanation:
    game = result.game
    group = tuple(firm for firm in game.firms if game._names.place(firm) in members)
    now, value = result.payoffs[list(group)], game.value(group)
    if value is None:
        why = "its nearest zones would overflow a DC" if result.network else "the table does not list it"
        return Explanation(group, f"{label(group)} cannot form: {why}.", (), pd.DataFrame(columns=COLUMNS))
    there, note = _offer(result, now, value)
    change, tolerance = there - now, _tolerance(result)
    could_pay = game.side_payments and change.sum() > tolerance
    refuses = (change <= tolerance) & (group not in result.structure and not could_pay)
    table = pd.DataFrame({"coalition": label(group), "now": now, "there": there, "change": change, "refuses": refuses})
    reason = _verdict(result, table)
    if not game._scope(result.max_size, result.forbid).admits(members):
        reason += " It is ruled out by max_size or forbid."
    blocks = _members_grid(result, table), note
    return Explanation(group, reason, tuple(table.index[refuses]), table.reset_index()[COLUMNS], (), blocks)


def _tolerance(result: "Result") -> float:
    """As the master's, so that nobody is said to gain by leaving a stable structure."""
    rounding = LP_ROUNDING * result.firms["change"].abs().sum() if result.game.side_payments else 0
    return equal_within(result.firms["alone"].to_numpy()) + float(rounding)


def _offer(result: "Result", now: pd.Series, value: float) -> tuple[pd.Series, list[str]]:
    """What each member would get in the group, and a note on how that is split."""
    game, group, surplus = result.game, tuple(now.index), value - now.sum()
    if group in result.structure:
        return now, []
    if not game.side_payments or len(group) == 1:
        return game.payoffs(group), []
    # A group with money to spare is not bound by the rule, under which some member might lose.
    if surplus <= _tolerance(result):
        with suppress(InputError, LimitError):  # the rule may have no answer for this group
            rule = "EPM" if game.sharing == "epm" else game.sharing
            return game.payoffs(group), [f"The split there is the {rule} of this group on its own."]
    return now + surplus / len(group), ["The difference is shown split evenly."]


def _verdict(result: "Result", table: pd.DataFrame) -> str:
    group, change, tolerance = tuple(table.index), table["change"], _tolerance(result)
    name, surplus = label(group), change.sum()

    def money(figure: float) -> str:
        """As in the grid, unless that would round it to 0."""
        rounded = amount(abs(figure), _scale(table))
        return amount(abs(figure)) if rounded == "0" else rounded

    if group in result.structure:
        return f"{name} {'is' if group[1:] else 'stays alone'} in the recommended structure."
    if len(group) == 1:
        effect = f"{'gain' if surplus > 0 else 'lose'} {money(surplus)}"
        return f"{name} would {effect if abs(surplus) > tolerance else 'neither gain nor lose'} by standing alone."
    if result.game.side_payments:
        return _pooled_verdict(name, result.game.kind, surplus if abs(surplus) > tolerance else 0, money(surplus))
    if not table["refuses"].any():
        return f"Every member of {name} would gain, by {money(change.min())} or more."
    losses = (
        f"{firm} (loses {money(figure)})" if figure < -tolerance else f"{firm} (gains nothing)"
        for firm, figure in change[table["refuses"]].items()
    )
    return f"{name} would be refused by {listed(losses)}."


def _pooled_verdict(name: str, kind: str, surplus: float, size: str) -> str:
    """With side payments, only the group's total counts."""
    verb, now, sign = ("cost", "pay", -1) if kind == "cost" else ("earn", "get", 1)
    against = f"{size} {'more' if sign * surplus > 0 else 'less'} than" if surplus else "just what"
    outlook = "all could gain" if surplus > 0 else "no split could make all better off"
    return f"{name} would {verb} {against} its members {now} now, so {outlook}."


def _scale(table: pd.DataFrame) -> float:
    return float(np.abs(table[["now", "there"]].to_numpy()).max())


def _members_grid(result: "Result", table: pd.DataFrame) -> Grid:
    kind, scale = result.game.kind, _scale(table)
    sign, title = (-1, "saving") if kind == "cost" else (1, "change")
    rows = [
        [
            firm,
            amount(sign * now, scale),
            amount(sign * there, scale),
            amount(change, scale, signed=True),
            "refuses" if refuses else "",
        ]
        for firm, _, now, there, change, refuses in table.itertuples()
    ]
    return Grid([["firm", f"{kind} now", "there", title, ""], *rows])


def _alternatives(result: "Result", firm: int, count: int) -> Explanation:
    name, (best, willing) = result.game._names.names[firm], _search(result, firm, count)
    options = tuple(_group(result, members) for members in best)
    if not options:
        return Explanation((name,), f"No other coalition is open to {name}.", (), pd.DataFrame(columns=COLUMNS))
    if willing:
        way = f", with partners who would agree, in {label(willing)}" if willing[1:] else " alone"
        reason = f"{name} could do better{way}. These are its best alternatives."
    elif result.game.side_payments:
        reason = f"No group with {name} could make all its members better off. These come nearest."
    elif name not in options[0].refusers:
        reason = f"{name} would do better elsewhere, but some partner always refuses. These are its best alternatives."
    else:
        reason = f"No alternative leaves {name} better off. These come nearest."
    if result.max_size or result.forbid:
        reason += " What max_size or forbid rules out is not counted."
    table = pd.concat([option.table for option in options], ignore_index=True)
    return Explanation((name,), reason, (), table, options, (_alternatives_grid(result, name, options),))


def _search(result: "Result", firm: int, count: int) -> tuple[list[Members], tuple[str, ...]]:
    """The firm's best alternatives, and one that all its members would take, if there is any."""
    game, names = result.game, result.game._names
    paid = result.payoffs[list(names.names)].to_numpy()
    family = game._family(game._scope(result.max_size, result.forbid))
    seats = family.members == firm
    others = seats.any(axis=1)
    others[family.index[names.places(next(c for c in result.structure if names.names[firm] in c))]] = False
    with game._table(family) as table:

        def appeal() -> Floats:
            """With side payments, the group's surplus; else the least that a member gains."""
            gains = table.totals[HIGH] - family.sums(paid) if game.side_payments else table.least_gains(HIGH, paid)
            return np.where(others, gains, -np.inf)

        def own_payoff() -> Floats:
            return np.where(others, np.where(seats, table.payoffs[HIGH], 0).sum(axis=1), -np.inf)

        best = highest(table, appeal if game.side_payments else own_payoff, count)
        willing = [] if result.stable else highest(table, appeal, above=_tolerance(result))
    return [family.coalitions[c] for c in best], table.named(family.coalitions[willing[0]]) if willing else ()


def _alternatives_grid(result: "Result", name: str, options: Iterable[Explanation]) -> Grid:
    scale, word = result.payoffs.abs().max(), "saving" if result.game.kind == "cost" else "gain"
    rows = [["alternative", "turned down by", f"{word} for {name}", "for the group"]]
    for option in options:
        change = option.table.set_index("firm")["change"]
        title = label(option.coalition) if option.coalition[1:] else "standing alone"
        figures = (amount(figure, scale, signed=True) for figure in (change[name], change.sum()))
        rows.append([title, listed(option.refusers) or "nobody", *figures])
    # The group's sum means something only if its members can pay each other.
    return Grid(rows if result.game.side_payments else [row[:-1] for row in rows], names=2)
