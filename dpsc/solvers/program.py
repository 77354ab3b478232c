"""A linear or mixed-integer program as plain arrays: the one form in which every solver gets its model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dpsc.support.arrays import Bools, Floats, Ints

# Wider than any solver's tolerance: it tells a solution from what is left of an unfinished search.
LOOSE = 1e-4
LARGEST_ENTRY = 2.0**16  # solvers' tolerances are absolute, and suit a row's entries from 1 to about this


def unit(size: float, target: float) -> float:
    """The power of two that brings `size` near `target`. Dividing by it loses no digit."""
    return 2.0 ** math.floor(math.log2(size / target)) if size > 0 else 1.0


@dataclass(frozen=True)
class Program:
    """Minimise cost·x, with lower ≤ x ≤ upper and row_lower ≤ Ax ≤ row_upper. A is given entry by entry."""

    cost: Floats
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats
    row: Ints
    column: Ints
    entry: Floats
    integer: bool | Bools = False  # for all columns, or for each

    @property
    def integers(self) -> Bools:
        return np.full(len(self.cost), self.integer, dtype=bool)

    @property
    def is_mip(self) -> bool:
        return bool(np.any(self.integer))

    def sides(self) -> Iterator[tuple[int, list[int], list[float], str, float]]:
        """Each row as (place, columns, entries, L or G or E, limit). One with two limits comes twice."""
        order = np.argsort(self.row, kind="stable")
        ends = np.searchsorted(self.row[order], np.arange(len(self.row_upper) + 1)).tolist()
        columns, entries = self.column[order].tolist(), self.entry[order].tolist()
        for at, (least, most) in enumerate(zip(self.row_lower.tolist(), self.row_upper.tolist())):
            span = slice(ends[at], ends[at + 1])
            for sense, limit in [("E", most)] if least == most else [("G", least), ("L", most)]:
                if abs(limit) < np.inf:
                    yield at, columns[span], entries[span], sense, limit

    def with_row(self, weights: Floats, upper: float, lower: float = -np.inf) -> "Program":
        """With one more row, which has a weight for each column."""
        column = np.flatnonzero(weights)
        return replace(
            self,
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
            row=np.append(self.row, np.full(len(column), len(self.row_upper))),
            column=np.append(self.column, column),
            entry=np.append(self.entry, weights[column]),
        )

    def with_columns(self, lower: Floats, upper: Floats) -> "Program":
        """With more columns, which are continuous and cost nothing."""
        return replace(
            self,
            cost=np.append(self.cost, np.zeros(len(lower))),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integers, np.zeros(len(lower), dtype=bool)),
        )

    def with_rows_scaled(self) -> "Program":
        """The same rows, each times the power of two that moves its entries just into the range that suits a solver.

        A row whose entries lie too far apart for that is moved until it spans the range.
        """
        least, most = np.full(len(self.row_upper), np.inf), np.zeros(len(self.row_upper))
        np.minimum.at(least, self.row, np.where(self.entry, np.abs(self.entry), np.inf))
        np.maximum.at(most, self.row, np.abs(self.entry))
        least[most == 0] = most[most == 0] = 1
        powers = np.sort([-np.floor(np.log2(least)), np.floor(np.log2(LARGEST_ENTRY / most))], axis=0)
        factor = 2.0 ** np.clip(0, *powers)
        limits = {"row_lower": self.row_lower * factor, "row_upper": self.row_upper * factor}
        return replace(self, entry=self.entry * factor[self.row], **limits)

    def admits(self, x: Floats) -> bool:
        """Whether the values are whole where they must be, and keep to every row."""
        if len(x) != len(self.cost) or not np.isfinite(x).all():
            return False
        activity = np.bincount(self.row, self.entry * x[self.column], len(self.row_upper))
        size = np.bincount(self.row, np.abs(self.entry) * (1 + np.abs(x[self.column])), len(self.row_upper))
        excess = np.maximum(self.row_lower - activity, activity - self.row_upper)
        fraction = np.abs(x - x.round())[self.integers]
        return bool((fraction <= LOOSE).all() and (excess <= LOOSE * (1 + size)).all())
