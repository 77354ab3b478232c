"""The table of a comparison of solvers, and the file that keeps it. docs/solvers.md describes the columns."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.analysis.rows import Values
from dpsc.game.table import EQUAL_WITHIN
from dpsc.support.errors import InputError
from dpsc.support.output import FORMULA_START, as_path, check_target

# The types can hold a missing value, so that a failed run does not turn counts into floats.
TEXT, COUNT, REAL, YES_NO = "string", "Int64", "float64", "boolean"
COLUMNS = {
    "run": {
        "network": TEXT, "firms": COUNT, "zones": COUNT, "solver": TEXT, "version": TEXT, "repeat": COUNT,
        "status": TEXT, "mips": COUNT, "variables": COUNT, "rows": COUNT, "build_seconds": REAL,
        "solve_seconds": REAL, "nodes": COUNT, "statuses": TEXT, "worst_gap": REAL, "total_profit": REAL,
        "structure": TEXT, "agrees": YES_NO, "agrees_with_cwa": YES_NO, "verdict": TEXT, "error": TEXT,
        "formulation": TEXT, "cpu_seconds": REAL, "handed_over": COUNT, "fingerprint": TEXT,
    },
    "mip": {
        "network": TEXT, "firms": COUNT, "zones": COUNT, "coalition": TEXT, "members": COUNT, "formulation": TEXT,
        "solver": TEXT, "version": TEXT, "repeat": COUNT, "status": TEXT, "variables": COUNT, "integers": COUNT,
        "rows": COUNT, "nonzeros": COUNT, "lp_bound": REAL, "root_bound": REAL, "bound": REAL, "objective": REAL,
        "gap": REAL, "nodes": COUNT, "build_seconds": REAL, "solve_seconds": REAL, "cpu_seconds": REAL,
        "handed_over": COUNT, "agrees": YES_NO, "error": TEXT, "fingerprint": TEXT,
    },
}  # fmt: skip

SOLVED = ("optimal", "within_gap", "infeasible")
PENDING, MISSING, UNSUPPORTED = "pending", "missing", "unsupported"
OBJECTIVES_WITHIN = 1e-7  # a solver's own objective carries its tolerances, which exact accounts do not

Key = tuple[Any, ...]


def key_of(row: Values) -> Key:
    """What was solved, and then by whom."""
    return tuple(row.get(name) for name in ("network", "coalition", "formulation", "solver", "repeat"))


def table_of(rows: Iterable[Values], per: str) -> pd.DataFrame:
    rows, solved = list(rows), defaultdict[Key, list[Values]](list)
    for row in rows:
        if row["status"] in SOLVED:
            solved[key_of(row)[:3]].append(row)
    judged = [row | {"agrees": _agrees(row, solved[key_of(row)[:3]])} for row in rows]
    columns = COLUMNS[per].items()
    return pd.DataFrame({name: pd.Series([row.get(name) for row in judged], dtype=kind) for name, kind in columns})


def _agrees(row: Values, solved: list[Values]) -> bool | None:
    """With every other solver that finished the same problem. None if there is nothing to compare."""
    figure, within = ("objective", OBJECTIVES_WITHIN) if row.get("coalition") else ("total_profit", EQUAL_WITHIN)
    others = [other for other in solved if other["solver"] != row["solver"]]
    if not others or (row.get(figure) is None and row["status"] != "infeasible"):
        return None

    def same(other: Values) -> bool:
        if "infeasible" in (row["status"], other["status"]):
            return bool(row["status"] == other["status"])
        return row.get("structure") == other.get("structure") and math.isclose(
            row[figure], other[figure], rel_tol=within
        )

    return all(map(same, others))


def earlier_rows(resume: object, per: str) -> tuple[dict[Key, Values], Path | None]:
    """The rows of a table or a file, and the file's path."""
    if resume is None:
        return {}, None
    if isinstance(resume, pd.DataFrame):
        return _rows(resume, per, "resume"), None
    if not isinstance(resume, str | os.PathLike):
        raise InputError(f"resume is {resume!r:.80}. Give a table that compare_solvers made, or a CSV file's path.")
    path = as_path(resume)
    check_target(path, "comparison", folder=False, tables=(), force=True)
    if not path.exists() or not path.stat().st_size:
        return {}, path
    try:
        table = pd.read_csv(path, dtype=str, keep_default_na=False, encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise _foreign(str(path), per) from error
    rows = _rows(table.map(lambda cell: cell.removeprefix("'") if FORMULA_START.match(cell) else cell), per, str(path))
    for name in table.columns.difference(list(COLUMNS[per])):
        raise InputError(f'{path}: its column "{name}" would be lost. Resume from a copy without it.')
    return rows, path


def _rows(table: pd.DataFrame, per: str, place: str) -> dict[Key, Values]:
    columns = COLUMNS[per]
    needed = {"network", "formulation", "solver", "repeat", "status", "fingerprint"}
    if not needed <= set(table.columns) or ("coalition" in table.columns) != (per == "mip"):
        raise _foreign(place, per)
    try:
        rows = [_typed(row, columns) for row in table.to_dict("records")]
    except (ValueError, OverflowError) as error:
        raise _foreign(place, per) from error
    if not all(needed <= row.keys() for row in rows):
        raise _foreign(place, per)
    return {key_of(row): row for row in rows if row["status"] != PENDING}


def _typed(row: Mapping[Any, Any], columns: Mapping[str, str]) -> Values:
    readers: Values = {TEXT: str, COUNT: lambda cell: int(float(cell)), REAL: float}
    readers[YES_NO] = lambda cell: str(cell).lower() == "true"
    filled = (name for name in columns if not pd.isna(row.get(name)) and row[name] != "")
    return {name: readers[columns[name]](row[name]) for name in filled}


def _foreign(place: str, per: str) -> InputError:
    return InputError(
        f'{place} is not a table that compare_solvers made with per="{per}", so the comparison cannot go on from it. '
        "Give another, or a new file."
    )
