"""The stages of `leximin` with no rounding, for games whose figures lie too far apart for an LP solver.

This is the dual simplex method in Python's unlimited integers. A vector is (level, x, denominator), and stands for
the point (level, x) / denominator, or for a direction if the denominator is 0. A row is (−1 if it is soft, weights,
−target). So a row holds at a point if their product is 0 or more, and either may be scaled up to whole numbers.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cmp_to_key
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dpsc.support import budget
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.errors import internal_error

Integers = NDArray[Any]  # of Python's own integers

FLOAT_ERROR = 1e-13  # more than the rounding of a product in floats, as a share of its terms
FAR = 2**30  # each LP starts this many times further out than any figure of the game


@dataclass(frozen=True, eq=False)
class _Rows:
    """The same rows twice. Floats settle nearly every sign quickly, and integers settle the rest."""

    floats: Floats
    integers: Integers

    def __getitem__(self, chosen: Ints) -> "_Rows":
        return _Rows(self.floats[chosen], self.integers[chosen])


def exact_stages(
    fixed: tuple[Floats, Floats], weights: Floats, targets: Floats, soft: Bools
) -> Iterator[tuple[float, Ints, Ints, Floats]]:
    """Each stage's level, raised rows, binding rows and point. The floors must have no `floor_shortfall`."""
    rows, places = _rows_of(weights, targets, soft), np.arange(len(targets))
    point, free = _start(fixed)
    far = _far(fixed[1], weights, targets)
    while True:
        places = places[_moving(rows[places], free)]
        if not soft[places].any():
            return
        point, binding = _raise_level(rows[places], point, free, far, ceiling=far)
        for row in rows.integers[places[binding]]:
            free = _keeping(free, row)
        yield point[0] / point[-1], places[soft[places]], places[binding], (point[1:-1] / point[-1]).astype(float)


def floor_shortfall(fixed: tuple[Floats, Floats], weights: Floats, targets: Floats) -> float:
    """The least by which all these rows must give way to hold together, rounded up."""
    rows = _rows_of(weights, targets, np.ones(len(targets), dtype=bool))
    point, _ = _raise_level(rows, *_start(fixed), _far(fixed[1], weights, targets), ceiling=0)
    return math.nextafter(-point[0] / point[-1], math.inf) if point[0] else 0.0


def _rows_of(weights: Floats, targets: Floats, soft: Bools) -> _Rows:
    """A float is a whole number times a power of two, so shifting a row makes it whole and loses nothing."""
    floats = np.column_stack([-1.0 * soft, weights, -targets])
    fractions, powers = np.frexp(floats)
    shifts = powers - powers.min(axis=1, keepdims=True)
    return _Rows(floats, np.ldexp(fractions, 53).astype(np.int64).astype(object) << shifts.astype(object))


def _far(totals: Floats, weights: Floats, targets: Floats) -> int:
    figure = float(max(np.abs(totals).max(), np.abs(targets).max(initial=1)))
    return FAR * math.ceil(figure) * math.ceil(float(np.abs(weights).max(initial=1)))


def _start(fixed: tuple[Floats, Floats]) -> tuple[Integers, Integers]:
    """A point that meets the fixed rows, and the directions that keep them, one in each row."""
    _, *free, point = np.identity(fixed[0].shape[1] + 2, dtype=object)
    directions = np.array(free)
    for row in _rows_of(*fixed, np.zeros(len(fixed[1]), dtype=bool)).integers:
        slopes = directions @ row
        point = _slid(point[None], directions[np.flatnonzero(slopes)[0]], row)[0]
        directions = _keeping(directions, row)
    return point, directions


def _slid(vectors: Integers, direction: Integers, row: Integers) -> Integers:
    """Each vector, moved along the direction until its product with the row is 0."""
    slope, used = direction @ row, np.flatnonzero(row)
    products, slid = vectors[:, used] @ row[used], vectors.copy()
    for at in np.flatnonzero(products):
        vector = abs(slope) * vectors[at] - (products[at] if slope > 0 else -products[at]) * direction
        slid[at] = vector // math.gcd(*vector)
    return slid


def _keeping(free: Integers, row: Integers) -> Integers:
    """The directions along which this row does not change either."""
    moving = np.flatnonzero(free @ row)
    return _slid(np.delete(free, moving[0], axis=0), free[moving[0]], row) if len(moving) else free


def _estimates(rows: _Rows, vector: Integers) -> tuple[Floats, Floats]:
    """Each row's product with the vector, up to one positive factor, and how far rounding may have moved it."""
    scaled = (vector / max(map(abs, vector))).astype(float)
    return rows.floats @ scaled, FLOAT_ERROR * (np.abs(rows.floats) @ np.abs(scaled)) + 1e-280


def _moving(rows: _Rows, free: Integers) -> Bools:
    """Which rows change along some free direction."""
    moving = np.zeros(len(rows.floats), dtype=bool)
    for direction in free:
        products, error = _estimates(rows, direction)
        moving |= np.abs(products) > error
    doubtful = np.flatnonzero(~moving)
    moving[doubtful] = (rows.integers[doubtful] @ free.T != 0).any(axis=1)
    return moving


def _violated(rows: _Rows, point: Integers) -> int | None:
    """A row that the point breaks, and breaks by much, or None if it keeps them all."""
    products, error = _estimates(rows, point)
    if (products < -error).any():
        return int((products + error).argmin())
    doubtful = np.flatnonzero(products <= error)
    exact = rows.integers[doubtful] @ point
    return int(doubtful[exact.argmin()]) if (exact < 0).any() else None


def _raise_level(rows: _Rows, start: Integers, free: Integers, far: int, ceiling: int) -> tuple[Integers, Ints]:
    """The point of the highest level, and the rows with a positive dual.

    It starts at the far corner of a box, and cuts the corner off with one violated row after another. Of equal
    levels it prefers the largest x, in dictionary order. So each pivot makes progress, and it cannot cycle.
    """
    up = np.identity(len(start), dtype=object)[0]
    # The corner's edges all lead down in that order. Each leaves one row of the basis, or one side of the box (−1).
    edges = np.array([-up, *(-edge if edge[np.flatnonzero(edge)[0]] > 0 else edge for edge in free)])
    basis = np.full(len(edges), -1)
    point = start - far * start[-1] * edges[1:].sum(axis=0)
    point[0] = ceiling * start[-1]
    while (violated := _violated(rows, point)) is not None:
        budget.check()
        row = rows.integers[violated]
        leaving = _gentlest(edges, edges @ row)
        others = np.arange(len(edges)) != leaving
        point = _slid(point[None], edges[leaving], row)[0]
        edges[others], basis[leaving] = _slid(edges[others], edges[leaving], row), violated
    binding = basis[edges[:, 0] != 0]
    if ceiling and (binding < 0).any():
        raise internal_error("a payment LP is unbounded")
    return point, binding


def _gentlest(edges: Integers, slopes: Integers) -> int:
    """The ratio test: of the edges that mend the violated row, the one that gives up least for it."""

    def compare(first: int, second: int) -> int:
        differences = (a * slopes[second] - b * slopes[first] for a, b in zip(edges[first], edges[second]))
        return next(filter(None, differences), 0)

    mending: list[int] = np.flatnonzero(slopes > 0).tolist()
    if not mending:
        raise internal_error("a payment LP is infeasible")
    return max(mending, key=cmp_to_key(compare))
