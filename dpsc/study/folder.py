"""A study's folder: five tables of rows, and the journal from which a stopped study goes on.

The journal has a line with the settings, and then a line for each network that is done.
"""

import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.study.experiments import Row
from dpsc.support.errors import InputError
from dpsc.support.output import check_target, signature, write_file, write_folder

KIND, JOURNAL = "study", "journal.jsonl"
TABLES = ("structures", "firms", "discarded", "sweeps", "timing")
PAGE, PICTURES = "tables.md", ("figures-5-7", "figure-8", "figures-9-10")
REPORT = (PAGE, *(f"{name}.png" for name in PICTURES))
Found = list[tuple[str, Row]]


def open_folder(folder: Path, settings: Mapping[str, Any], *, force: bool) -> dict[str, Found]:
    """The rows of each task that is done already. With `force`, a journal that does not fit is begun again."""
    check_target(folder, KIND, folder=True, tables=TABLES, force=force)
    header = {"generator": signature(KIND), **settings}
    if (folder / JOURNAL).exists():
        try:
            return _read_journal(folder / JOURNAL, header)
        except InputError:
            if not force:
                raise
    for name in REPORT:
        check_target(folder / name, KIND, folder=False, tables=(), force=force, reuse=False)
    write_file(folder / JOURNAL, json.dumps(header).encode())
    return {}


def _read_journal(path: Path, header: Mapping[str, Any]) -> dict[str, Found]:
    mend = "choose another folder, or start again with --force (force=True in Python)."
    try:
        first, *lines = path.read_bytes().split(b"\n")
        before = {name: json.loads(first)[name] for name in header}
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path} cannot be read as a study's journal. Restore it, {mend}") from error
    for name, value in before.items():
        if value != header[name]:
            raise InputError(f"{path.parent} holds a study with {name} {value}. Give the same {name}, {mend}")
    done = {}
    for line in lines:
        with suppress(ValueError, LookupError, TypeError):  # a kill cut this line short, so its task is done again
            entry = json.loads(line)
            done[entry["task"]] = entry["rows"]
    return done


def add_to_journal(folder: Path, task: str, rows: Found) -> None:
    try:
        with (folder / JOURNAL).open("a", encoding="utf-8") as file:
            # The line break comes first, so that this line does not join one that was cut short.
            file.write("\n" + json.dumps({"task": task, "rows": rows}))
    except OSError as error:
        raise InputError(f"{folder / JOURNAL}: {error.strerror}. Mend that, and run the study again.") from error


def frames_of(found: Iterable[Found]) -> dict[str, pd.DataFrame]:
    tables: dict[str, list[Row]] = {name: [] for name in TABLES}
    for rows in found:
        for name, row in rows:
            tables[name].append(row)
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows}


def write_rows(folder: Path, frames: Mapping[str, pd.DataFrame]) -> None:
    """The report of the rows that were there goes with them."""
    write_folder(folder, KIND, frames, TABLES)
    for name in REPORT:
        with suppress(OSError):
            (folder / name).unlink()


def read_rows(folder: Path) -> dict[str, pd.DataFrame]:
    rows = {}
    for name in TABLES:
        path, mend = folder / f"{name}.csv", "Run the study in that folder to its end."
        try:
            rows[name] = pd.read_csv(path)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: {getattr(error, 'strerror', 'not a CSV table')}. {mend}") from error
        if rows[name].empty or not {"assignment", "seed"} <= set(rows[name]):
            raise InputError(f"{path} holds no rows of a study. {mend}")
    return rows
