"""Why not these firms: what each would get there, against what it gets now."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from dpsc.api.deal import Deal
from dpsc.coalition.sorted_network import Members
from dpsc.game.given_oracle import OwnOracle
from dpsc.game.tables.given import label
from dpsc.structure.alternatives import alternatives
from dpsc.support import budget
from dpsc.support.errors import InputError, LimitError, whole
from dpsc.support.formatting import amount, listed
from dpsc.support.layout import Block, Grid, as_html, as_text
from dpsc.support.wording import Wording

COLUMNS = ["coalition", "firm", "now", "there", "change", "refuses"]


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """For a group, who would refuse it. For one firm, the same for each of its best alternatives.

    Attributes
    ----------
    coalition
        The firms that were asked about.
    reason
        The answer, in a sentence or two.
    refusers
        The members who would not gain enough by moving.
    table
        A row for each member: coalition, firm, now, there, change, refuses. Costs are negative profits in it.
    alternatives
        For one firm, an `Explanation` of each of its best alternatives.
    """

    coalition: tuple[str, ...]
    reason: str
    refusers: tuple[str, ...]
    table: pd.DataFrame
    alternatives: tuple["Explanation", ...] = ()
    _blocks: tuple[Block, ...] = field(default=())

    def to_dict(self) -> dict[str, Any]:
        """Give the answer as plain values: coalition, reason, refusers, firms and alternatives."""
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


def blocks_of(explanation: Explanation) -> tuple[Block, ...]:
    """Its sentences and tables, for a page."""
    return [explanation.reason], *vars(explanation)["_blocks"]


def explain(deal: Deal, firms: str | Iterable[str], count: int) -> Explanation:
    """It solves what it needs. After a stop, or once the caller's budget has run out, it uses the plans in hand."""
    places, one = deal.oracle.names.places(firms), deal.oracle.names.is_one(firms)
    try:
        found = _alternatives(deal, places[0], whole("count", count)) if one else _group(deal, places)
    except budget.OutOfTime:
        with budget.limited(None):
            return explain(deal.frozen, firms if one else [deal.oracle.names.names[firm] for firm in places], count)
    if deal.oracle.is_stopped:
        known = "totals" if isinstance(deal.oracle, OwnOracle) else "plans"
        return replace(found, reason=f"{found.reason} This rests on the {known} found so far.")
    return found


def _group(deal: Deal, members: Members) -> Explanation:
    oracle, outcome = deal.oracle, deal.outcome
    group = oracle.named(members)
    now, value = outcome.payoffs[list(group)], oracle.value(members)
    if value is None:
        return Explanation(group, _unable(deal, members), (), pd.DataFrame(columns=COLUMNS))
    least = oracle.options.min_gain * (deal.alone[list(group)] if oracle.options.min_gain else now).abs()
    there, note = _offer(deal, members, now, value, least)
    change = there - now
    could_pay = oracle.options.side_payments and (change - least).sum() > outcome.tolerance
    refuses = (change - least <= outcome.tolerance) & (group not in outcome.structure and not could_pay)
    table = pd.DataFrame({"coalition": label(group), "now": now, "there": there, "change": change, "refuses": refuses})
    reason = _verdict(deal, table)
    if not oracle.scope.admits(members):
        reason += " It is ruled out by max_size or forbid."
    blocks = _members_grid(deal, table), note
    return Explanation(group, reason, tuple(table.index[refuses]), table.reset_index()[COLUMNS], (), blocks)


def _unable(deal: Deal, members: Members) -> str:
    if deal.oracle.is_final(members):
        return deal.strategy.cannot_form(members)
    promise = deal.strategy.promise(members)
    return f"{label(deal.oracle.named(members))} has no plan yet{f', and {promise}' if promise else ''}."


def _offer(deal: Deal, members: Members, now: pd.Series, value: float, least: pd.Series) -> tuple[pd.Series, list[str]]:
    """What each member would get in the group, and a note on how that is split."""
    oracle, group, surplus = deal.oracle, tuple(now.index), value - now.sum()
    if group in deal.outcome.structure:
        return now, []
    if len(group) == 1:
        return now * 0 + value, []
    if not oracle.options.side_payments:
        return deal.payoffs(members), []
    # A group with money to spare is not bound by the rule, under which some member might lose.
    if surplus - least.sum() > deal.outcome.tolerance and least.any():
        return now + least + (surplus - least.sum()) / len(group), [
            "What is left after min_gain is shown split evenly."
        ]
    if surplus <= deal.outcome.tolerance and deal.strategy.splits_quickly:
        with suppress(InputError, LimitError):  # the rule may have no answer for this group
            rule = "EPM" if oracle.options.sharing == "epm" else oracle.options.sharing
            return deal.strategy.payoffs(members), [f"The split there is the {rule} of this group on its own."]
    return now + surplus / len(group), ["The difference is shown split evenly."]


def _verdict(deal: Deal, table: pd.DataFrame) -> str:
    group, change, tolerance = tuple(table.index), table["change"], deal.outcome.tolerance
    name, surplus, words = label(group), change.sum(), deal.oracle.wording
    gain, lose = words.to_gain, "pay" if words.of_costs else "lose"

    def money(figure: float) -> str:
        return words.difference(abs(figure), _scale(table)) + (" more" if words.of_costs and figure < 0 else "")

    if group in deal.outcome.structure:
        return f"{name} {'is' if group[1:] else 'stays alone'} in the recommended structure."
    if len(group) == 1:
        effect = f"{gain if surplus > 0 else lose} {money(surplus)}"
        return f"{name} would {effect if abs(surplus) > tolerance else f'neither {gain} nor lose'} by standing alone."
    if deal.oracle.options.side_payments:
        size, too_little = money(abs(surplus)), surplus > tolerance and table["refuses"].any()
        return _pooled_verdict(name, words, surplus if abs(surplus) > tolerance else 0, size, too_little)
    if not table["refuses"].any():
        return f"Every member of {name} would {gain}, by {money(change.min())} or more."

    def refusal(figure: float) -> str:
        if figure > tolerance:
            return f"{gain}s {money(figure)}, which is not above min_gain"
        return f"{lose}s {money(figure)}" if figure < -tolerance else f"{gain}s nothing"

    refusals = (f"{firm} ({refusal(figure)})" for firm, figure in change[table["refuses"]].items())
    return f"{name} would be refused by {listed(refusals)}."


def _pooled_verdict(name: str, words: Wording, surplus: float, size: str, too_little: bool) -> str:
    """With side payments, only the group's total counts."""
    verb, now = ("cost", "pay") if words.of_costs else ("earn", "get")
    against = f"{size} {'more' if words.sign * surplus > 0 else 'less'} than" if surplus else "just what"
    outlook = f"all could {words.to_gain}" if surplus > 0 else "no split could make all better off"
    outlook = f"not all could {words.to_gain} more than min_gain" if too_little else outlook
    return f"{name} would {verb} {against} its members {now} now, so {outlook}."


def _scale(table: pd.DataFrame) -> float:
    return float(np.abs(table[["now", "there"]].to_numpy()).max())


def _members_grid(deal: Deal, table: pd.DataFrame) -> Grid:
    words, scale = deal.oracle.wording, _scale(table)
    rows = [
        [
            firm,
            amount(words.sign * now, scale),
            amount(words.sign * there, scale),
            amount(change, scale, signed=True),
            "refuses" if refuses else "",
        ]
        for firm, _, now, there, change, refuses in table.itertuples()
    ]
    header = ["firm", words.in_money(f"{words.figure} now"), "there", "saving" if words.of_costs else "change", ""]
    return Grid([header, *rows]).evened()


def _alternatives(deal: Deal, firm: int, count: int) -> Explanation:
    if not deal.strategy.listable:
        return _alone_or_bound(deal, firm)
    name, side_payments = deal.oracle.names.names[firm], deal.oracle.options.side_payments
    with deal.table() as payoffs:
        best, willing = alternatives(payoffs, deal.outcome, firm, count, side_payments=side_payments)
    options = tuple(_group(deal, members) for members in best)
    if not options:
        untried = deal.oracle.is_stopped
        reason = (
            f"No other coalition with {name} has a plan yet." if untried else f"No other coalition is open to {name}."
        )
        return Explanation((name,), reason, (), pd.DataFrame(columns=COLUMNS))
    enough = " by more than min_gain" if deal.oracle.options.min_gain else ""
    if willing:
        way = f", with partners who would agree, in {label(willing)}" if willing[1:] else " alone"
        reason = f"{name} could do better{way}. These are its best alternatives."
    elif side_payments:
        reason = f"No group with {name} could make all its members better off{enough}. These come nearest."
    elif name not in options[0].refusers:
        reason = f"{name} would do better elsewhere, but some partner always refuses. These are its best alternatives."
    else:
        reason = f"No alternative leaves {name} better off{enough}. These come nearest."
    if deal.oracle.options.max_size or deal.oracle.options.forbid:
        reason += " What max_size or forbid rules out is not counted."
    table = pd.concat([option.table for option in options], ignore_index=True)
    return Explanation((name,), reason, (), table, options, (_alternatives_grid(deal, name, options),))


def _alone_or_bound(deal: Deal, firm: int) -> Explanation:
    """With too many groups to list, the firm can be shown only standing alone, and the proved bound on the rest."""
    name, epsilon, alone = deal.oracle.names.names[firm], deal.outcome.epsilon, _group(deal, (firm,))
    reason = f"{alone.reason} The groups with {name} are too many to list."
    if epsilon is not None:
        words = deal.oracle.wording
        most = words.difference(epsilon, deal.outcome.payoffs.abs().max())
        reason += f" None could {words.to_gain} more than {most} in all by leaving."
    if (name,) in deal.outcome.structure:
        return Explanation((name,), reason, (), pd.DataFrame(columns=COLUMNS))
    return Explanation((name,), reason, (), alone.table, (alone,), (_alternatives_grid(deal, name, [alone]),))


def _alternatives_grid(deal: Deal, name: str, options: Iterable[Explanation]) -> Grid:
    scale, words = deal.outcome.payoffs.abs().max(), deal.oracle.wording
    rows = [
        ["alternative", "turned down by", words.in_money(f"{words.gain} for {name} against this deal"), "for the group"]
    ]
    for option in options:
        change = option.table.set_index("firm")["change"]
        title = label(option.coalition) if option.coalition[1:] else "standing alone"
        figures = (amount(figure, scale, signed=True) for figure in (change[name], change.sum()))
        rows.append([title, listed(option.refusers) or "nobody", *figures])
    # The group's sum means something only if its members can pay each other.
    return Grid(rows if deal.oracle.options.side_payments else [row[:-1] for row in rows], names=2).evened()
