"""The best stable structure by brute force: visit every partition of the firms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpsc.api.game import Game

# Limits on work, unlike those on time, stop it at the same place anywhere. 12 firms have 4.2 million partitions.
MOST_VISITED, MOST_JUDGED = 5_000_000, 300_000


@dataclass(frozen=True)
class Enumeration:
    structure: tuple[tuple[str, ...], ...]
    total_profit: float
    epsilon: float
    partitions: int
    """How many were visited."""
    complete: bool


def payoff_table(game: Game) -> pd.DataFrame:
    """A row for each coalition that can form and a column for each firm, empty where it is no member."""
    return game.to_frame().pivot(index="coalition", columns="firm", values="payoff")[list(game.firms)]


def tolerance(alone: pd.Series) -> float:
    """Payoffs this close count as equal, as they do in dpsc."""
    return 1e-9 * float(alone.abs().max())


def rational(payoffs: pd.DataFrame, alone: pd.Series) -> pd.DataFrame:
    """The rows in which no member earns less than alone."""
    return payoffs[~(payoffs < alone - tolerance(alone)).any(axis=1)]


def partitions(firms: int, placed: tuple[int, ...] = ()) -> Iterator[tuple[int, ...]]:
    """Every partition of a set. Sets are bit masks."""
    if not firms:
        yield placed
        return
    first = firms & -firms
    others = partners = firms ^ first
    while True:
        yield from partitions(others ^ partners, (*placed, first | partners))
        if not partners:
            return
        partners = (partners - 1) & others


def enumerate_structures(payoffs: pd.DataFrame, alone: pd.Series, most: int = MOST_JUDGED) -> Enumeration:
    """Of the partitions into rational coalitions, the least unstable, and of those the one of highest total.

    Once it has judged `most` such partitions it gives up, with the best so far.
    """
    equal = tolerance(alone)
    # Only rational coalitions can block firms that already earn as much as alone.
    offers = rational(payoffs, alone).to_numpy()
    masks = ~np.isnan(offers) @ (1 << np.arange(len(alone)))
    pays = dict(zip(masks.tolist(), np.nan_to_num(offers)))
    offers = np.nan_to_num(offers, nan=np.inf)

    best: tuple[int, ...] = ()
    least, highest, visited, complete = math.inf, -math.inf, 0, True
    for partition in partitions(2 ** len(alone) - 1):
        if not most or visited == MOST_VISITED:
            complete = False
            break
        visited += 1
        if all(map(pays.__contains__, partition)):
            most -= 1
            paid = np.sum([pays[coalition] for coalition in partition], axis=0)
            epsilon, total = float((offers - paid).min(axis=1).max()), float(paid.sum())
            if epsilon < least - equal or (epsilon <= least + equal and total > highest):
                best, least, highest = partition, epsilon, total
    structure = tuple(tuple(firm for i, firm in enumerate(alone.index) if mask >> i & 1) for mask in best)
    return Enumeration(structure, highest, least, visited, complete)
