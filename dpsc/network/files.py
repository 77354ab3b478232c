"""Finding a network's tables in a folder or a workbook."""

import difflib
import re
from collections.abc import Callable, Collection, Iterable
from pathlib import Path

from dpsc.network.columns import COMMON_NAMES, TABLES, columns_of, known_titles, table_spellings
from dpsc.network.keys import is_ours
from dpsc.spreadsheets.csvfiles import DELIMITERS, peek_csv, read_csv_files
from dpsc.spreadsheets.headers import key
from dpsc.spreadsheets.measures import caution, plain, time_in
from dpsc.spreadsheets.sheets import Findings, Sheet
from dpsc.spreadsheets.unseen import holds_figures, some
from dpsc.support.errors import InputError
from dpsc.support.formatting import listed
from dpsc.support.output import is_table_file

WORKBOOKS = (".xlsx", ".xlsm")
TEXT_FILES = (".csv", ".tsv", ".txt")
OTHER_FORMATS = (*WORKBOOKS, ".xls", ".xlsb", ".ods", ".numbers", ".json", ".parquet")


def read_sheets(path: Path, encoding: str | None, found: Findings, *, is_whole: bool = True) -> dict[str, Sheet | None]:
    """The sheet of each table that is there. A file that is not a whole network may lack any table."""
    try:
        files = sorted(path.iterdir()) if path.is_dir() else None
        exists = path.exists()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from error
    if not exists:
        raise InputError(f"{path} does not exist. Give a folder of CSV files or an .xlsx workbook.")
    if files is not None:
        stems = {file.name: file.stem for file in _ending_in(TEXT_FILES, files)}
        chosen = _match(path, stems, "file", lambda name: holds_figures(peek_csv(path / name)), (), is_whole, found)
        for file in _ending_in(OTHER_FORMATS, files):
            if (table := _table_of(file.stem)) and table not in chosen:
                # A list of suppliers or products may lie beside a network without being part of it.
                (found.warnings if table in ("suppliers", *COMMON_NAMES) else found.problems).append(
                    f"{file.name} is not a CSV file, so it cannot be read. Save it as CSV."
                )
        sheets = read_csv_files({table: path / name for table, name in chosen.items()}, encoding, found, known_titles())
        marks = {DELIMITERS.get(sheet.delimiter, sheet.delimiter) for sheet in sheets.values() if sheet}
        found.notes.append(f"Read {listed(chosen.values())}, separated by {listed(sorted(marks))}.")
        return sheets
    if path.suffix.lower() in WORKBOOKS:
        from dpsc.spreadsheets.workbooks import read_workbook

        return read_workbook(
            path,
            lambda book: _match(
                path, {n: n for n in book.parts}, "sheet", book.holds_figures, book.hidden, is_whole, found
            ),
        )
    raise InputError(
        f"{path} is neither a folder nor an .xlsx workbook. Give the folder that holds the CSV files, "
        "or save the workbook as .xlsx."
    )


def read_table(path: Path, table: str, encoding: str | None, found: Findings) -> Sheet | None:
    """One table by itself: a CSV file, or a workbook's only sheet, or the sheet that has the table's name."""
    if path.suffix.lower() in OTHER_FORMATS and path.suffix.lower() not in WORKBOOKS:
        raise InputError(f"{path.name} is neither a CSV file nor an .xlsx workbook. Save it as one of those.")
    if path.suffix.lower() not in WORKBOOKS:
        return read_csv_files({table: path}, encoding, found, known_titles())[table]
    from dpsc.spreadsheets.workbooks import Workbook, read_workbook

    def select(book: Workbook) -> dict[str, str]:
        named = [name for name in book.parts if _table_of(name) == table]
        shown = [name for name in book.parts if name not in book.hidden]
        names = named or (list(filter(book.holds_figures, shown)) if shown[1:] else shown)
        if len(names) != 1:
            raise InputError(
                f'{path.name}: which sheet holds the {table} is not clear. Give only one the name "{table}".'
            )
        if names[0] in book.hidden:
            found.warnings.append(_hidden_sheet(path, names[0], []))
        return {table: names[0]}

    return read_workbook(path, select)[table]


def _ending_in(suffixes: tuple[str, ...], files: Iterable[Path]) -> list[Path]:
    """Without the hidden and lock files that systems and spreadsheets leave."""
    return [file for file in files if file.suffix.lower().strip() in suffixes and file.name[0] not in ".~"]


def _key(stem: str) -> str:
    return key(stem.lower().removesuffix(".csv"))


def _table_of(stem: str) -> str | None:
    return next((table for table in TABLES if _key(stem) in table_spellings(table)), None)


def _match(
    path: Path,
    stems: dict[str, str],
    noun: str,
    has_figures: Callable[[str], bool],
    hidden: Collection[str],
    is_whole: bool,
    found: Findings,
) -> dict[str, str]:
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
    spare = {name: stem for name, stem in stems.items() if name not in chosen.values()}
    told = set()
    for table in TABLES:
        near = _near(table, spare)
        if table not in chosen:
            told.update(near[:1])
            if near or is_whole:
                _note_absence(path, table, noun, near[0] if near else "", found)
        elif chosen[table] in hidden:
            rivals = [name for name in near if name not in hidden]
            told.update(rivals)
            found.warnings.append(_hidden_sheet(path, chosen[table], rivals))
    if unused := [f'"{name}"' for name in spare if name not in told and has_figures(name)]:
        start = (
            f"{noun}s {some(unused)} hold figures and are" if unused[1:] else f"{noun} {unused[0]} holds figures and is"
        )
        found.warnings.append(f"{path.name}: the {start} not used. What is read is {listed(chosen.values())}.")
    if spare:
        found.notes.append(f"Not used: {', '.join(spare)}.")
    return chosen


def _near(table: str, spare: dict[str, str]) -> list[str]:
    """The spare files or sheets whose names suggest this table. Costs must not be offered as distances."""
    schema = TABLES[table]
    whole, keys = schema.part_of or table, {_key(stem): name for name, stem in spare.items()}
    near = [
        name
        for k, name in keys.items()
        if k in table_spellings(table) or any(w in k for w in TABLES[whole].hints.split())
    ]
    near = near or [keys[k] for k in difflib.get_close_matches(key(table), keys, 1, 0.75 if schema.hints else 0.9)]
    if not (cost := columns_of(whole).get("cost")):
        return near
    other = "inbound" if whole == "outbound" else "outbound"
    return [
        name
        for name in near
        if bool(re.search(cost.mentions + "|cost", plain(spare[name]))) == bool(schema.part_of)
        and other not in _key(spare[name])
        and not time_in(spare[name])
    ]


def _note_absence(path: Path, table: str, noun: str, near: str, found: Findings) -> None:
    hint = f' If "{near}" is meant, rename it.{caution(near)}' if near else ""
    # Without its firms table a network is one of costs, which must not come of a slip in a name.
    if TABLES[table].required or (table == "firms" and hint):
        wanted = f"{table}.csv" if noun == "file" else f'sheet "{table}"'
        found.problems.append(f"{path}: there is no {wanted}.{hint or ' Add it.'}")
    elif hint:
        found.warnings.append(f"{path.name}: there is no {table} table.{hint}")


def _hidden_sheet(path: Path, name: str, rivals: list[str]) -> str:
    start = f'{path.name}: the sheet "{name}" is hidden, and was read'
    if not rivals:
        return f"{start}. Show it, to see that its figures are the right ones."
    visible = some(f'"{rival}"' for rival in rivals)
    return (
        f'{start} in place of {visible}. To read a visible sheet, delete the hidden one and give it the name "{name}".'
    )


def tables_at(path: Path, written: Collection[str]) -> list[str]:
    """The tables whose files a writing replaces or removes. Some other list of products or seasons is left alone."""
    files = _ending_in(TEXT_FILES, path.glob("*")) if path.is_dir() else []
    ours = {table for file in files if (table := _table_of(file.stem)) and not _is_other_list(file, table)}
    return [table for table in TABLES if table not in COMMON_NAMES or table in written or table in ours]


def _is_other_list(file: Path, table: str) -> bool:
    if table not in COMMON_NAMES:
        return False
    sheet = read_csv_files({table: file}, None, Findings(), known_titles())[table]
    return not (sheet and sheet.rows and is_ours(table, sheet))


def refuse_rivals(folder: Path, tables: Collection[str]) -> None:
    """Refuse a folder where a table under another name would outlive the writing, and be read with it."""
    for file in _ending_in(TEXT_FILES, sorted(folder.iterdir())):
        if (table := _table_of(file.stem)) in tables and not is_table_file(file, TABLES):
            raise InputError(
                f"{file} holds a {table} table too. Rename it to {table}.csv, move it, or choose another folder."
            )
