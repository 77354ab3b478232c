"""Coasts and borders around a network, from the copy of Natural Earth in this package."""

from functools import cache
from importlib.resources import files

import numpy as np

from dpsc.support.arrays import Floats

AREAS, LINES = ("land", "lakes"), ("states", "borders")
CREDIT = "Coasts and borders: Natural Earth."
# The data is good to a few kilometres. On a map narrower than this many degrees, it would put towns in the sea.
NARROWEST = 0.5


def outlines(low: Floats, high: Floats, step: float) -> dict[str, list[Floats]]:
    """Each layer's rings or lines within a box of longitude and latitude, without detail finer than `step` degrees.

    Longitudes may go on past 180, for a box across the date line.
    """
    found: dict[str, list[Floats]] = {}
    for layer in (*AREAS, *LINES):
        lines, lows, highs = _layer(layer)
        visible = (highs - lows).max(axis=1) > (3 * step if layer in AREAS else 0)
        found[layer] = [
            _within(lines[at] + shift, low, high, step)
            for shift in np.array([[-360, 0], [0, 0], [360, 0], [720, 0]])
            for at in np.flatnonzero(visible & (lows + shift < high).all(axis=1) & (highs + shift > low).all(axis=1))
        ]
    return found


@cache
def _layer(name: str) -> tuple[list[Floats], Floats, Floats]:
    """A layer's lines, and the two corners of the box around each."""
    with (files("dpsc.report.pictures") / "natural_earth" / "outlines.npz").open("rb") as file, np.load(file) as arrays:
        points, sizes = arrays[f"{name}_steps"].cumsum(axis=1).T / 100, arrays[f"{name}_sizes"]
    starts = sizes.cumsum() - sizes
    return np.split(points, starts[1:]), np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)


def _within(line: Floats, low: Floats, high: Floats, step: float) -> Floats:
    """The line without the points that would not show. Those outside the box are dropped only where it stays true."""
    sides = np.hstack([line < low, line > high])
    # A point is not needed if it and both its neighbours lie beyond the same side, and beyond no other.
    same = (sides[1:] == sides[:-1]).all(axis=1) & sides[1:].any(axis=1)
    cells = np.floor(line / step)
    moved = (cells[1:] != cells[:-1]).any(axis=1)
    needed = ~(same[:-1] & same[1:]) & (moved[:-1] | sides[1:-1].any(axis=1))
    kept: Floats = line[np.concatenate([[True], needed, [True]])]
    return kept
