"""A program as text in the LP format, kept to what every solver reads alike."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from dpsc.solvers.program import Program

RELATIONS = {"L": "<=", "G": ">=", "E": "="}


def lp_text(program: Program, objective: str, columns: Sequence[str], rows: Sequence[str], sign: int = 1) -> str:
    """With `sign` −1 it is written as a maximum. The program needs at least one column."""
    # Readers number the columns as they meet them, so the objective lists them all, in order.
    lines = ["minimize" if sign > 0 else "maximize", f"{objective}:"]
    lines += _terms(columns, (sign * program.cost).tolist())
    lines += ["", "subject to"]
    sides = list(named_sides(program, rows))
    for row, places, entries, sense, limit in sides:
        lines += [f"{row}:", *_terms([columns[j] for j in places or [0]], entries or [0.0])]
        lines.append(f"  {RELATIONS[sense]} {number_text(limit)}")
    if not sides:  # GLPK needs a row
        lines.append(f"no.rows: 0 {columns[0]} >= 0")
    binary = program.integers & (program.lower == 0) & (program.upper == 1)
    sections = {
        "bounds": [_bounds(columns[j], program.lower[j], program.upper[j]) for j in np.flatnonzero(~binary).tolist()],
        "binary": [columns[j] for j in np.flatnonzero(binary).tolist()],
        "general": [columns[j] for j in np.flatnonzero(program.integers & ~binary).tolist()],
    }
    for title, items in sections.items():
        if items:
            lines += ["", title, *(f"  {item}" for item in items)]
    return "\n".join([*lines, "", "end", ""])


def named_sides(program: Program, rows: Sequence[str]) -> Iterator[tuple[str, list[int], list[float], str, float]]:
    """`Program.sides`, with a name of its own for each."""
    sides = list(program.sides())
    count = Counter(side[0] for side in sides)
    for at, places, entries, sense, limit in sides:
        suffix = "" if count[at] == 1 else ".least" if sense == "G" else ".most"
        yield rows[at] + suffix, places, entries, sense, limit


def numbered_text(program: Program) -> str:
    columns, rows = [f"x{j}" for j in range(len(program.cost))], [f"r{i}" for i in range(len(program.row_upper))]
    return lp_text(program, "cost", columns, rows)


def _terms(names: Iterable[str], entries: Iterable[float]) -> Iterator[str]:
    return (f"  {'-' if entry < 0 else '+'} {number_text(abs(entry))} {name}" for name, entry in zip(names, entries))


def _bounds(name: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{name} = {number_text(lower)}"
    if upper < np.inf:
        return f"{number_text(lower)} <= {name} <= {number_text(upper)}"
    return f"{name} >= {number_text(lower)}" if lower > -np.inf else f"{name} free"


def number_text(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")  # adding 0 turns -0 into 0
