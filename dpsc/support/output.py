"""Writing files: whole or not at all, never over someone else's work, and with names kept as text."""

import csv
import hashlib
import io
import json
import math
import os
import re
import shutil
import uuid
import zipfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.support.errors import InputError, LimitError

PathLike = str | os.PathLike[str]

MANIFEST = ".dpsc"
SHEET_ROWS = 1_048_575
NARROWEST, WIDEST = 14, 110  # a sheet's columns, in characters
# A spreadsheet runs a CSV cell that starts so. The writer adds an apostrophe and the reader removes it.
FORMULA_START = re.compile(r"'*[=+\-@]")


def as_path(path: PathLike) -> Path:
    """A path as the user gave it, with ~ filled in."""
    try:
        expanded = Path(path).expanduser()
        expanded.resolve().exists()  # raises if a name is too long, or a folder on the way is closed
    except (TypeError, ValueError, RuntimeError, OSError) as error:
        raise InputError(f"{str(path)!r:.80} is not a usable path. Give that of a folder or a file.") from error
    return expanded


def signature(kind: str) -> str:
    """The mark by which dpsc knows a file that it made."""
    return f"dpsc {kind}"


def check_target(
    path: Path, kind: str, *, folder: bool, tables: Collection[str], force: bool, reuse: bool = True
) -> None:
    """Refuse a path that cannot be written, or that holds something which would be lost."""
    try:
        parent = next((p for p in path.resolve().parents if p.exists()), path)
        if not parent.is_dir() or not os.access(path if path.is_dir() else parent, os.W_OK):
            raise InputError(f"{path}: cannot write in {parent}. Choose a folder that you may write to.")
        if not path.exists():
            return
        if not (path.is_dir() or path.is_file()):
            raise InputError(f"{path} is neither a plain file nor a folder. Choose another path.")
        if path.is_dir() != folder:
            found, wanted = ("file", "folder") if folder else ("folder", "file")
            raise InputError(f"{path} is a {found}, and a {wanted} is needed there. Choose another name.")
        if folder:
            made = _manifest(path, kind) if reuse else {}
            others = [f for f in _table_files(path, tables) if made.get(f.name) != _digest(f.read_bytes())]
        else:
            others = [] if reuse and _is_signed(path, kind) else [path]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another path.") from error
    if others and not force:
        raise InputError(
            f"{others[0]} exists and would be lost. Choose another path, "
            "or overwrite it with --force (force=True in Python)."
        )


def write_file(path: Path, content: bytes) -> None:
    path = path.resolve()
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error


def write_folder(path: Path, kind: str, frames: Mapping[str, pd.DataFrame], tables: Collection[str]) -> None:
    """Write a CSV file for each frame, and remove older files of the other `tables`."""
    files = {f"{name}.csv": csv_bytes(frame) for name, frame in frames.items()}
    files[MANIFEST] = json.dumps({kind: {name: _digest(body) for name, body in files.items()}}).encode()
    path = path.resolve()
    draft = (path if path.exists() else path.parent) / f".{uuid.uuid4().hex}.tmp"
    try:
        draft.mkdir(parents=True)
        for name, body in files.items():
            (draft / name).write_bytes(body)
        if not path.exists():
            draft.rename(path)
            return
        old = {*_table_files(path, tables), *(path / name for name in files)}
        (draft / "old").mkdir()
        _move_all(
            [(file, draft / "old" / file.name) for file in sorted(old)]
            + [(draft / name, path / name) for name in files]
        )
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Move every file that exists, or none: one that is open in a spreadsheet may refuse."""
    done = []
    try:
        for source, target in moves:
            if source.is_file():
                source.replace(target)
                done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise


def csv_bytes(frame: pd.DataFrame) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(value) for value in row] for row in _rows(frame))
    # Excel takes a file for UTF-8 only if it has the byte-order mark.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def workbook_bytes(kind: str, frames: Mapping[str, pd.DataFrame], formats: Mapping[str, str] | None = None) -> bytes:
    """A sheet for each frame. `formats` gives Excel's number format by column name."""
    from openpyxl import Workbook

    book = Workbook()
    book.remove(book.active)
    for name, frame in frames.items():
        if len(frame) > SHEET_ROWS:
            raise LimitError(f"{name} has {len(frame):,} rows, too many for a sheet. Write a folder instead.")
        sheet = book.create_sheet(name)
        rows = _rows(frame)
        styles = [(formats or {}).get(column) for column in frame.columns]
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                _fill(sheet.cell(r, c), value, styles[c - 1])
        _dress(sheet, rows)
    content = io.BytesIO()
    book.save(content)
    # A spreadsheet drops the comment on saving, so an edited workbook no longer counts as ours.
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = signature(kind).encode()
    return content.getvalue()


def _dress(sheet: Any, rows: list[list[Any]]) -> None:
    """A header that stays in view and lines up with its column, a filter, and room for the text."""
    from openpyxl.styles import Alignment, Font, PatternFill

    for at, header in enumerate(sheet[1]):
        texts = [row[at] for row in rows[1:] if isinstance(row[at], str)]
        width = max(map(len, [str(header.value), *texts])) + 2
        sheet.column_dimensions[header.column_letter].width = min(max(width, NARROWEST), WIDEST)
        header.font, header.fill = Font(bold=True), PatternFill("solid", fgColor="DDE7F0")
        header.alignment = Alignment(horizontal="left" if texts else "right", vertical="top")
        if texts and (width > WIDEST or any(isinstance(row[at], int | float) for row in rows)):
            for cell in sheet[header.column_letter][1:]:
                cell.alignment = Alignment(horizontal="left", vertical="top", wrap_text=True)
    sheet.freeze_panes = "A2"
    if len(rows[0]) > 1:
        sheet.auto_filter.ref = sheet.dimensions
        sheet.row_dimensions[1].height = 32  # the filter's buttons sit below the titles, not over them


def _fill(cell: Any, value: object, style: str | None) -> None:
    if isinstance(value, str):
        cell.value = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", value)
        cell.data_type = "s"
    elif isinstance(value, float):
        cell.value = repr(float(value))  # openpyxl would keep 16 digits of the 17
        cell.data_type = "n" if math.isfinite(value) else "s"
        if style:
            cell.number_format = style
    else:
        cell.value = value


def _rows(frame: pd.DataFrame) -> list[list[Any]]:
    body = frame.astype(object).where(frame.notna(), None).to_numpy().tolist()
    return [list(frame.columns), *body]


def _csv_cell(value: object) -> object:
    if isinstance(value, str):
        return f"'{value}" if FORMULA_START.match(value) else value
    if isinstance(value, float) and math.isfinite(value):
        text = repr(float(value)).removesuffix(".0")
        # 1.234 could be taken for a thousand and more; 1.2340 cannot.
        return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    return value


def is_table_file(file: Path, tables: Collection[str]) -> bool:
    return file.name.lower().replace(" ", "") in {f"{table}.csv" for table in tables}


def _table_files(folder: Path, tables: Collection[str]) -> list[Path]:
    return sorted(file for file in folder.iterdir() if is_table_file(file, tables))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _manifest(folder: Path, kind: str) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes())[kind])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _is_signed(path: Path, kind: str) -> bool:
    mark = signature(kind).encode()
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError), zipfile.ZipFile(path) as archive:
        return archive.comment == mark
    with path.open("rb") as file:
        return re.search(rb'"generator"(: | content=)"' + mark + b'"', file.read(300)) is not None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: {error.strerror}. Close it if it is open, or choose another path.")
