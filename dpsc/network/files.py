"""Finding a network's tables in a folder or a workbook."""

import difflib
from collections.abc import Iterable
from pathlib import Path

from dpsc.network.columns import TABLES, known_titles, table_spellings
from dpsc.spreadsheets.csvfiles import DELIMITERS, read_csv_files
from dpsc.spreadsheets.headers import key
from dpsc.spreadsheets.sheets import Findings, Sheet
from dpsc.support.errors import InputError
from dpsc.support.output import is_table_file
from dpsc.support.words import listed

WORKBOOKS = (".xlsx", ".xlsm")
TEXT_FILES = (".csv", ".tsv", ".txt")
OTHER_FORMATS = (*WORKBOOKS, ".xls", ".xlsb", ".ods", ".numbers", ".json", ".parquet")


def read_sheets(path: Path, encoding: str | None, found: Findings) -> dict[str, Sheet | None]:
    try:
        files = sorted(path.iterdir()) if path.is_dir() else None
        exists = path.exists()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from error
    if not exists:
        raise InputError(f"{path} does not exist. Give a folder of CSV files or an .xlsx workbook.")
    if files is not None:
        chosen = _match(path, {f.name: f.stem for f in _ending_in(TEXT_FILES, files)}, "file", found)
        for file in _ending_in(OTHER_FORMATS, files):
            if (table := _table_of(file.stem)) and table not in chosen:
                # A list of suppliers may lie beside a network without being part of it.
                (found.warnings if table == "suppliers" else found.problems).append(
                    f"{file.name} is not a CSV file, so it cannot be read. Save it as CSV."
                )
        sheets = read_csv_files({table: path / name for table, name in chosen.items()}, encoding, found, known_titles())
        marks = {DELIMITERS.get(sheet.delimiter, sheet.delimiter) for sheet in sheets.values() if sheet}
        found.notes.append(f"Read {listed(chosen.values())}, separated by {listed(sorted(marks))}.")
        return sheets
    if path.suffix.lower() in WORKBOOKS:
        from dpsc.spreadsheets.workbooks import read_workbook

        return read_workbook(path, lambda names: _match(path, {name: name for name in names}, "sheet", found))
    raise InputError(
        f"{path} is neither a folder nor an .xlsx workbook. Give the folder that holds the CSV files, "
        "or save the workbook as .xlsx."
    )


def _ending_in(suffixes: tuple[str, ...], files: Iterable[Path]) -> list[Path]:
    """Without the hidden and lock files that systems and spreadsheets leave."""
    return [file for file in files if file.suffix.lower().strip() in suffixes and file.name[0] not in ".~"]


def _key(stem: str) -> str:
    return key(stem.lower().removesuffix(".csv"))


def _table_of(stem: str) -> str | None:
    return next((table for table in TABLES if _key(stem) in table_spellings(table)), None)


def _match(path: Path, stems: dict[str, str], noun: str, found: Findings) -> dict[str, str]:
    """The file or sheet that holds each table."""
    keys = {name: _key(stem) for name, stem in stems.items()}
    chosen = {}
    for table in TABLES:
        names = [name for name in keys if keys[name] == key(table)]
        names = names or [name for name in keys if keys[name] in table_spellings(table)]
        if len(names) > 1:
            found.problems.append(f"{path}: {listed(names)} could each be the {table} table. Keep one.")
        if names:
            chosen[table] = names[0]
    if not chosen:
        needed = listed(table for table, schema in TABLES.items() if schema.required)
        wanted, advice = ("CSV file", ", or give a workbook's own path") if noun == "file" else (noun, "")
        raise InputError(
            f"{path} holds no network. It needs a {wanted} for each of {needed}"
            f"{advice}; `dpsc init` writes an example. A table of coalitions must be one CSV file."
        )
    spare = {keys[name]: name for name in keys if name not in chosen.values()}
    for table in (table for table in TABLES if table not in chosen):
        near = [k for k in spare if any(word in k for word in TABLES[table].hints.split())]
        near = near or difflib.get_close_matches(key(table), spare, n=1, cutoff=0.75 if TABLES[table].hints else 0.9)
        hint = f' If "{spare[near[0]]}" is meant, rename it.' if near else ""
        # Without its firms table a network is one of costs, which must not come of a slip in a name.
        if TABLES[table].required or (table == "firms" and hint):
            wanted = f"{table}.csv" if noun == "file" else f'sheet "{table}"'
            found.problems.append(f"{path}: there is no {wanted}.{hint or ' Add it.'}")
        elif hint:
            found.warnings.append(f"{path.name}: there is no {table} table.{hint}")
    if spare:
        found.notes.append(f"Not used: {', '.join(spare.values())}.")
    return chosen


def refuse_rivals(folder: Path) -> None:
    """Refuse a folder where a table under another name would outlive the writing, and be read with it."""
    for file in _ending_in(TEXT_FILES, sorted(folder.iterdir())):
        if (table := _table_of(file.stem)) and not is_table_file(file, TABLES):
            raise InputError(
                f"{file} holds a {table} table too. Rename it to {table}.csv, move it, or choose another folder."
            )
