"""Writing files: whole or not at all, never over someone else's work, and with names kept as text."""

import csv
import hashlib
import io
import json
import math
import os
import re
import shutil
import sys
import tempfile
import time
import uuid
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.support.errors import InputError, LimitError

PathLike = str | os.PathLike[str]

MANIFEST = ".dpsc"
ACCESS_LIST = "system.posix_acl_access"
WINDOWS_PAUSES = (0.02, 0.1, 0.4)  # seconds
# What a kill can leave in a folder: a draft, which earlier releases hid, and the files that were being replaced.
HIDDEN_DRAFT, ASIDE = f".{'[0-9a-f]' * 12}.tmp", "old-files-"
ABANDONED_AFTER = 60  # seconds; until then, another run may still be writing the draft of a file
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
            others = [] if reuse and is_signed(path, kind) else [path]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Choose another path.") from error
    if others and not force:
        raise InputError(
            f"{others[0]} exists and would be lost. Choose another path, "
            "or overwrite it with --force (force=True in Python)."
        )


def write_file(path: Path, content: bytes) -> None:
    """Write the file whole or not at all. One that is replaced passes on its permissions."""
    path = path.resolve()
    draft = path.with_name(_draft_name(path))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            _write_draft(draft, content, path)
            _move(draft, path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error
    with suppress(OSError):
        for left in _drafts(path.parent, path):
            if time.time() - left.stat().st_mtime > ABANDONED_AFTER:
                left.unlink()


def write_folder(path: Path, kind: str, frames: Mapping[str, pd.DataFrame], tables: Collection[str]) -> None:
    """Write a CSV file for each frame, and remove older files of the other `tables`."""
    files = {f"{name}.csv": csv_bytes(frame) for name, frame in frames.items()}
    files[MANIFEST] = json.dumps({kind: {name: _digest(body) for name, body in files.items()}}).encode()
    write_files(path, files, _table_files(path, tables))


def write_files(folder: Path, files: Mapping[str, bytes], obsolete: Iterable[Path] = ()) -> None:
    """Write the files into the folder and remove the `obsolete` ones from it: all of that, or none."""
    path = folder.resolve()
    draft = (path if path.exists() else path.parent) / _draft_name(path)
    try:
        old = [*obsolete, *(path / name for name in files)]
        # An older "Demand.csv" passes on its permissions to "demand.csv".
        alike = {_plain_name(file): file for file in old if file.is_file()}
        draft.mkdir(parents=True)
        for name, body in files.items():
            target = path / name
            _write_draft(draft / name, body, target if target.is_file() else alike.get(_plain_name(target)))
        if path.exists():
            _swap(path, old, [draft / name for name in files])
        else:
            _move(draft, path)
    except OSError as error:
        raise _unwritable(path, error) from error
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    with suppress(OSError):
        for left in [*path.glob(HIDDEN_DRAFT), *_drafts(path, path), *_drafts(path.parent, path)]:
            shutil.rmtree(left, ignore_errors=True)


def set_aside(folder: Path) -> list[Path]:
    """The folders of old files that a kill or a failed write has left in this one. They may hold the only copy."""
    return sorted(folder.glob(ASIDE + "[0-9a-f]" * 8))


def _swap(folder: Path, old: list[Path], new: list[Path]) -> None:
    """Move the old files out and the new ones in, or do neither: a file that is open in a spreadsheet may refuse."""
    aside = folder / f"{ASIDE}{uuid.uuid4().hex[:8]}"
    aside.mkdir()
    try:
        for file in old:
            if file.is_file():
                _move(file, aside / file.name)
        for file in new:
            _move(file, folder / file.name)
    except BaseException as error:
        _roll_back(folder, aside, [file.name for file in new if not file.exists()])
        if aside.exists():
            raise InputError(
                f"{folder} could not be written, nor put back as it was. The old files that are missing from it "
                f"are in {aside}. Move them back, over any new ones."
            ) from error
        raise
    shutil.rmtree(aside, ignore_errors=True)


def _roll_back(folder: Path, aside: Path, arrived: list[str]) -> None:
    """Undo as much as can be undone. `aside` may hold the only copy of a file, so it goes only if it is empty."""
    for name in arrived:
        with suppress(OSError):
            (folder / name).unlink()
    for file in list(aside.iterdir()):
        with suppress(OSError):
            _move(file, folder / file.name)
    with suppress(OSError):
        aside.rmdir()


def _move(source: Path, target: Path) -> None:
    """On Windows a virus scanner or an indexer holds a new file open for a moment, so a refusal is tried again."""
    for pause in WINDOWS_PAUSES if sys.platform == "win32" else ():
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(pause)
    source.replace(target)


def _draft_name(target: Path) -> str:
    """It is not hidden, so that none is sent along unseen. It is short, since Windows may allow a path 260 letters."""
    return f"{_draft_prefix(target)}{uuid.uuid4().hex[:6]}"


def _draft_prefix(target: Path) -> str:
    return f"unfinished-{_digest(os.fsencode(target.name))[:6]}"


def _drafts(folder: Path, target: Path) -> list[Path]:
    """The drafts of this target that lie in the folder."""
    return list(folder.glob(_draft_prefix(target) + "[0-9a-f]" * 6))


def _write_draft(draft: Path, content: bytes, replaces: Path | None) -> None:
    """A draft is never open to more people than the file that it will replace."""
    if sys.platform == "win32" or replaces is None or not replaces.is_file():
        draft.write_bytes(content)
        return
    old = replaces.stat()
    draft.touch(0o600)
    draft.write_bytes(content)
    for owner in (old.st_uid, -1):  # only root may give a file away, but others may keep its group
        with suppress(OSError):
            os.chown(draft, owner, old.st_gid)
            break
    if sys.platform == "linux":
        with suppress(OSError):  # most files have no access list
            os.setxattr(draft, ACCESS_LIST, os.getxattr(replaces, ACCESS_LIST))
    mode = old.st_mode & 0o777
    with suppress(OSError):  # some drives have no modes
        draft.chmod(mode if draft.stat().st_gid == old.st_gid else mode & ~0o070)


def csv_bytes(frame: pd.DataFrame) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(value) for value in row] for row in _rows(frame))
    # Excel takes a file for UTF-8 only if it has the byte-order mark.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def workbook_bytes(
    kind: str,
    frames: Mapping[str, pd.DataFrame],
    formats: Mapping[str, str] | None = None,
    finish: Callable[[Any], None] | None = None,
) -> bytes:
    """A sheet for each frame. `formats` gives Excel's number format by column name. `finish` gets openpyxl's book."""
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
    if finish:
        finish(book)
    content = _saved(book)
    # A spreadsheet drops the comment on saving, so an edited workbook no longer counts as ours.
    with zipfile.ZipFile(content, "a") as archive:
        archive.comment = signature(kind).encode()
    return content.getvalue()


def _saved(book: Any) -> io.BytesIO:
    """openpyxl puts each sheet in a temporary file, even when it saves to memory."""
    content = io.BytesIO()
    try:
        book.save(content)
    except Exception as error:
        # Where lxml is installed, openpyxl writes through it, and gets lxml's own error for a full disk.
        if isinstance(error, OSError) or type(error).__name__ == "SerialisationError":
            raise temporary_folder_error("A workbook is put together", error) from error
        raise
    return content


def temporary_folder_error(work: str, error: Exception) -> InputError:
    """The error for when some work cannot write to the system's temporary folder."""
    folder = f" {tempfile.tempdir}" if tempfile.tempdir else ""
    return InputError(
        f"{work} in the temporary folder{folder}, which cannot be written: "
        f"{getattr(error, 'strerror', None) or error}. Make room there, or set TMPDIR to another folder."
    )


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
    return _plain_name(file) in {f"{table}.csv" for table in tables}


def _plain_name(file: Path) -> str:
    return file.name.lower().replace(" ", "")


def _table_files(folder: Path, tables: Collection[str]) -> Iterator[Path]:
    if folder.is_dir():
        yield from sorted(file for file in folder.iterdir() if is_table_file(file, tables))


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _manifest(folder: Path, kind: str) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes())[kind])
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def is_signed(path: Path, kind: str) -> bool:
    """Whether dpsc wrote this workbook, page or text file as one of this kind."""
    mark = signature(kind).encode()
    with suppress(zipfile.BadZipFile, NotImplementedError, ValueError), zipfile.ZipFile(path) as archive:
        return archive.comment == mark
    with path.open("rb") as file:
        return re.search(rb'"generator"(: | content=)"' + mark + b'"', file.read(300)) is not None


def _unwritable(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: {error.strerror or error}. Close it if it is open, or choose another path.")
