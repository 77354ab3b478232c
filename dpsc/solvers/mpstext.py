"""A program as text in the free MPS format, kept to what every solver reads alike."""

from collections.abc import Iterator, Sequence

import numpy as np

from dpsc.solvers.lptext import named_sides, number_text
from dpsc.solvers.program import Program


def mps_text(program: Program, objective: str, columns: Sequence[str], rows: Sequence[str]) -> str:
    """It is always a minimum, since GLPK and CBC do not read a sense from the file."""
    senses, limits = [f" N {objective}"], []
    entries = [[(objective, cost)] for cost in program.cost.tolist()]
    for row, places, weights, sense, limit in named_sides(program, rows):
        senses.append(f" {sense} {row}")
        limits.append(f" limit {row} {number_text(limit)}")
        for place, weight in zip(places, weights):
            entries[place].append((row, weight))
    matrix, bounds = [], list[str]()
    for column, whole, lower, upper, pairs in zip(columns, program.integers, program.lower, program.upper, entries):
        lines = [f" {column} {row} {number_text(weight)}" for row, weight in pairs]
        matrix += [" whole 'MARKER' 'INTORG'", *lines, " whole 'MARKER' 'INTEND'"] if whole else lines
        bounds += _bounds(column, lower, upper)
    # The word FREE keeps CBC from reading the fields by their places in the line.
    sections = ["NAME model FREE", "ROWS", *senses, "COLUMNS", *matrix, "RHS", *limits, "BOUNDS", *bounds, "ENDATA"]
    return "\n".join([*sections, ""])


def _bounds(column: str, lower: float, upper: float) -> Iterator[str]:
    """Both are always written, because readers differ on the defaults of a whole variable."""
    if lower == -np.inf and upper == np.inf:
        yield f" FR bound {column}"
        return
    yield f" LO bound {column} {number_text(lower)}" if lower > -np.inf else f" MI bound {column}"
    yield f" UP bound {column} {number_text(upper)}" if upper < np.inf else f" PL bound {column}"
