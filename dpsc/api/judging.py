"""`evaluate` and `structures`: a structure of the user's own, and all those that would last."""

from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from itertools import islice
from typing import Any

from dpsc.api.game import Game, options_among, oracle_to_solve
from dpsc.api.stages import Rivals, presented
from dpsc.api.strategies import strategy_of
from dpsc.api.totals import as_profits
from dpsc.coalition.sorted_network import Members
from dpsc.game.family import family_with
from dpsc.game.oracle import Oracle
from dpsc.game.tables.given import label
from dpsc.game.tables.notation import pieces
from dpsc.network.network import Network
from dpsc.spreadsheets.names import name_of
from dpsc.structure.outcome import Outcome, outcome_blocks
from dpsc.support.errors import InputError, choose, whole
from dpsc.support.formatting import few
from dpsc.support.layout import as_html


class Structures(list[Outcome]):
    """A list that a notebook shows as a table."""

    def _repr_html_(self) -> str:
        return as_html(outcome_blocks(self) if self else [["No structure meets the stability that was asked for."]])


def evaluate(
    game: Game | Network,
    structure: Any,
    payoffs: Any = None,
    *,
    stability: str = "core",
    max_size: int | None = None,
    forbid: Rivals = None,
    min_gain: float | str = 0.0,
) -> Outcome:
    """Judge a structure of your own: its total, each firm's payoff, and the group that is most tempted to leave.

    Parameters
    ----------
    game
        A `Game`, or a network for its game under the default rule.
    structure
        The coalitions, as in `[("A", "B"), ("C",)]` or "A + B | C". Every firm must be in one.
    payoffs
        With side payments, what each firm gets in place of the rule's payoff: a dict or Series by firm, or a list in
        the firms' order. They must add up to each coalition's total. Costs may be positive, or negative profits.
    stability
        "core" asks every group whether it would leave. With side payments, "internal" asks only those inside a
        coalition.
    max_size, forbid, min_gain
        As for `dpsc.solve`.

    Returns
    -------
    Outcome

    Examples
    --------
    >>> import dpsc
    >>> game = dpsc.Game.from_values({"A": 1, "B": 1, "C": 1, "A+B": 6, "B+C": 5})
    >>> print(evaluate(game, "A + B | C", {"A": 4, "B": 2, "C": 1}))
    A + B | C: total 7, blocked by B + C (B +1, C +1)
    """
    oracle = oracle_to_solve(game, **options_among(locals()))
    internal = choose("stability", oracle.options.stability, ("core", "internal")) == "internal"
    strategy, groups = strategy_of(oracle), _coalitions(oracle, structure)
    if payoffs is not None and not oracle.options.side_payments:
        raise InputError(
            "This game's rule fixes each firm's payoff. Leave payoffs out, or allow side payments with "
            'game.with_sharing("nucleolus").'
        )
    named = tuple(map(oracle.named, groups))
    if obstacle := strategy.obstacle(named):
        raise InputError(f"{obstacle} Give another structure.")
    inside = (part for members in groups for part in oracle.around(members).coalitions)
    family = family_with(len(oracle.firms), inside) if internal else None
    if payoffs is None:
        judged = strategy.judge(named, family)
    else:
        judged = strategy.judge_payoffs(named, as_profits(oracle, payoffs, "payoffs", groups), family)
        _check_sums(oracle, judged.outcome)
    if isinstance(judged, str):
        raise InputError(f"{judged} Give another structure.")
    return presented(oracle, [replace(judged.outcome, rational=judged.rational)])[0]


def structures(
    game: Game | Network,
    limit: int | None = 10,
    *,
    stability: str = "core",
    max_size: int | None = None,
    forbid: Rivals = None,
    min_gain: float | str = 0.0,
) -> list[Outcome]:
    """List the structures that meet `stability`, the best total first.

    Among equal totals, the one with the most coalitions comes first, and then the first by names.

    Parameters
    ----------
    game
        A `Game`, or a network for its game under the default rule.
    limit
        The most structures to give, or None for all.
    stability, max_size, forbid, min_gain
        As for `dpsc.solve`.

    Returns
    -------
    list of Outcome
        It is empty if no structure is stable. `dpsc.master` then gives the one that comes nearest.

    Examples
    --------
    >>> import dpsc
    >>> for outcome in structures(dpsc.example("tiny")):
    ...     print(outcome)
    A + B + C: total 108,840, stable
    A + B | C: total 108,700, stable
    """
    oracle = oracle_to_solve(game, **options_among(locals()))
    with closing(strategy_of(oracle).ranked()) as ranked:
        found = list(islice(ranked, None if limit is None else whole("limit", limit)))
    return Structures(presented(oracle, found))


def _coalitions(oracle: Oracle, structure: Any) -> list[Members]:
    """The user's structure, checked to be a partition that the options allow."""
    if isinstance(structure, str):
        structure = [structure] if oracle.names.matches(structure) else structure.split("|")
    if not isinstance(structure, Iterable):
        raise InputError(f'structure has the type {type(structure).__name__}. Give coalitions, as in "A + B | C".')
    groups, placed = [_members(oracle, coalition) for coalition in structure], set[int]()
    for members in groups:
        if twice := oracle.named(tuple(placed.intersection(members))):
            raise InputError(f"The structure has {few(twice)} in two coalitions. Put each firm in one.")
        if not oracle.scope.admits(members):
            raise InputError(f"{label(oracle.named(members))} is ruled out by max_size or forbid. Change one of them.")
        placed.update(members)
    if missing := oracle.named(tuple(set(range(len(oracle.firms))) - placed)):
        raise InputError(f"The structure leaves out {few(missing)}. Give a firm that stays alone a coalition of one.")
    return groups


def _members(oracle: Oracle, coalition: Any) -> Members:
    """A coalition is one firm, text such as "A + B", or several firms."""
    is_list = isinstance(coalition, str) and name_of(coalition) not in oracle.firms
    return oracle.names.places(pieces(coalition) if is_list else coalition)


def _check_sums(oracle: Oracle, outcome: Outcome) -> None:
    words = oracle.wording
    for group in outcome.structure:
        paid, total = outcome.payoffs[list(group)].sum(), oracle.value(oracle.names.places(group)) or 0.0
        if abs(paid - total) > outcome.tolerance:
            raise InputError(
                f"The payoffs of {label(group)} add up to {words.sign * paid:,.12g}, but its {words.figure} is "
                f"{words.sign * total:,.12g}. Make each coalition's payoffs add up to its total."
            )
