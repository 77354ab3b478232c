"""Small changes to a structure: one group forms, and the firms that it displaces fill the gaps that it leaves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from dpsc.game.family import Family, Members
from dpsc.game.table import LOWER, Table
from dpsc.structure.search.guesses import Guesser
from dpsc.support import budget
from dpsc.support.arrays import Floats, Ints

NEAREST_THREATS = 2_000  # a move is tried against these first, and against the whole pool only if it passes
Rank = tuple[float, float]  # how unstable a structure is, and then its total with the sign reversed; less is better


@dataclass(frozen=True)
class Move:
    ends: frozenset[Members]
    forms: tuple[Members, ...]


def moves_to(groups: Sequence[Members], structure: Sequence[Members], random: np.random.RandomState) -> list[Move]:
    """Each group takes the place of the coalition that gives it most of its members."""
    home, moves = {firm: members for members in structure for firm in members}, []
    for group in groups:
        homes = [home[firm] for firm in group]
        rests = {old: [firm for firm in old if firm not in group] for old in homes}
        host = max(rests, key=homes.count)
        displaced = rests[host]
        gaps = [old for old in homes if old != host]
        for at in random.permutation(len(gaps))[: len(displaced)]:
            rests[gaps[at]].append(displaced.pop())
        moves.append(Move(frozenset(rests), (group, *(tuple(sorted(rest)) for rest in rests.values() if rest))))
    return moves


def nearby_groups(structure: Sequence[Members], count: int, random: np.random.RandomState) -> list[Members]:
    """A coalition that exchanges a member, takes one in, lets one go, or merges with another."""
    home = {firm: members for members in structure for firm in members}
    groups = []
    for (firm, other), kind in zip(random.randint(len(home), size=(count, 2)).tolist(), random.rand(count)):
        own = set(home[firm])
        if other in own:
            group = own - {other} or own
        else:
            group = own - {firm} | {other} if kind < 0.6 else own | {other} if kind < 0.85 else own | set(home[other])
        groups.append(tuple(sorted(group)))
    return [group for group in dict.fromkeys(groups) if group != home[group[0]]]


def likeliest(moves: list[Move], guesser: Guesser, structure: Ints, weights: Floats) -> list[Move]:
    """The moves by the guessed change in the firms' gains, each firm with its weight. The best come first."""
    if not moves:
        return []
    pool, formed = guesser.pool, [members for move in moves for members in move.forms]
    now, own = np.zeros(guesser.firms + 1), pool.table.family.members[structure]
    now[own] = guesser.gains(own)
    members = Family(guesser.firms, formed).members
    changes = ((guesser.gains(members) - now[members]) * np.append(weights, 0)[members]).sum(axis=1)
    scores = np.bincount(np.repeat(np.arange(len(moves)), [len(move.forms) for move in moves]), changes)
    return [moves[at] for at in np.argsort(-scores, kind="stable")]


class Ranking:
    """It ranks the structures of a table as the master does: by ε, where groups may block, and then by the total.

    If it is `smooth`, every tempted group counts, and not only the most tempted. Far fewer moves then tie.
    """

    def __init__(self, table: Table, structure: Ints, *, blocks: bool, smooth: bool = False) -> None:
        self.table, self.smooth = table, smooth
        ids = np.argsort(-table.excess(LOWER, LOWER, structure), kind="stable") if blocks else structure[:0]
        self.members, self.offers = table.family.members[ids].T.copy(), table.offers(LOWER)[ids].T.copy()

    def __call__(self, structure: Ints, threats: int | None = None) -> Rank:
        table = self.table
        paid = np.append(table.paid(LOWER, structure), -np.inf)
        excess = (self.offers[:, :threats] - paid[self.members[:, :threats]]).min(axis=0)
        excess = excess[excess > table.tolerance]
        unrest = (excess**4).sum() ** 0.25 if self.smooth else excess.max(initial=0)
        return float(unrest), -float(table.totals[LOWER, structure].sum())

    def beats(self, rank: Rank, other: Rank) -> bool:
        tolerance = self.table.tolerance
        return rank[0] < other[0] - tolerance or (rank[0] <= other[0] and rank[1] < other[1] - tolerance)


def after_moves(structure: Ints, moves: list[Move], ranking: Ranking, may_form: Callable[[Ints], bool]) -> Ints:
    """Make each move that improves the structure, the best first. The table must hold all their coalitions."""
    index = ranking.table.family.index

    def after(move: Move) -> Ints | None:
        ends = {index[members] for members in move.ends}
        kept = [c for c in structure.tolist() if c not in ends]
        is_open = len(kept) + len(ends) == len(structure)  # no earlier move has ended one of them
        return np.array(sorted([*kept, *(index[members] for members in move.forms)])) if is_open else None

    tried = [(ranking(new, NEAREST_THREATS), move) for move in moves if (new := after(move)) is not None]
    near, whole = ranking(structure, NEAREST_THREATS), ranking(structure)
    for _, move in budget.each(sorted(tried, key=lambda pair: pair[0])):
        if (new := after(move)) is None or not ranking.beats(new_near := ranking(new, NEAREST_THREATS), near):
            continue
        if ranking.beats(new_whole := ranking(new), whole) and may_form(np.setdiff1d(new, structure)):
            structure, near, whole = new, new_near, new_whole
    return structure
