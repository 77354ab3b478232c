"""The zip archive that holds the parts of a saved result. No part is ever unpacked to the disk."""

import io
import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from dpsc.report.exports import FILES, SAVED, overwrites
from dpsc.support import output
from dpsc.support.errors import Error, InputError
from dpsc.version import __version__

FORMAT = 1
ABOUT = "about.json"
# A small file must not fill the memory. Its parts may come to this many bytes, plus this multiple of its own size.
FREE_BYTES, MOST_GROWTH = 20_000_000, 100
# Python sets no bound on what one step of the other methods unpacks.
METHODS = (zipfile.ZIP_DEFLATED, zipfile.ZIP_STORED)
# What reading raises when the bytes, or the values in them, are not what was written.
DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError),
    *(ValueError, TypeError, LookupError, AttributeError, ArithmeticError, AssertionError),
)

Parts = Mapping[str, bytes]  # by name


def check_target(path: Path, source: Path | None, force: bool) -> None:
    """Refuse a path where a result cannot or must not be saved. `source` is where the input was read."""
    if path.suffix.lower() in (*FILES, ".csv", ".tsv", ".txt", ".xlsm"):
        raise InputError(
            f"{path}: a saved result is neither a report nor a table. Give it the ending .dpsc, or write a report "
            "with --out (write in Python)."
        )
    if source and overwrites(path, source) and not (force and is_saved(path)):
        allow = ", or allow it with --force (force=True in Python)" if is_saved(path) else ""
        raise InputError(f"{path} would overwrite the input. Choose another path{allow}.")
    output.check_target(path, SAVED, folder=False, tables=(), force=force)


def is_saved(path: Path) -> bool:
    """Whether dpsc wrote this file as a saved result."""
    try:
        return path.is_file() and output.is_signed(path, SAVED)
    except OSError:
        return False


def write(path: Path, parts: Parts) -> None:
    """Write the file whole or not at all."""
    about = {"generator": output.signature(SAVED), "format": FORMAT, "version": __version__}
    parts = {ABOUT: json.dumps(about).encode(), **parts}
    content = _packed(parts, zipfile.ZIP_DEFLATED)
    if _is_bomb(sum(map(len, parts.values())), len(content)):
        content = _packed(parts, zipfile.ZIP_STORED)
    output.write_file(path, content)


def _packed(parts: Parts, method: int) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.comment = output.signature(SAVED).encode()
        for name, body in parts.items():
            archive.writestr(name, body, method, compresslevel=3)
    return content.getvalue()


def _is_bomb(unpacked: int, packed: int) -> bool:
    return unpacked > FREE_BYTES + MOST_GROWTH * packed


def read(path: Path) -> Parts:
    """The parts of a file whose format this release knows."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Give a file that --save (result.save in Python) wrote.")
    try:
        with path.open("rb") if path.is_file() else io.BytesIO() as file:
            start = file.read(100)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions.") from error
    if ABOUT.encode() not in start and not (start and zipfile.is_zipfile(path)):
        raise _foreign(path)
    with reading(path), zipfile.ZipFile(path) as archive:
        entries = archive.infolist()
        if ABOUT not in archive.namelist() and ABOUT.encode() not in start:
            raise _foreign(path)
        size = sum(entry.file_size for entry in entries)
        if _is_bomb(size, path.stat().st_size) or any(entry.compress_type not in METHODS for entry in entries):
            raise InputError(
                f"{path} is not packed as dpsc packs a result, and could fill the memory: it claims to hold "
                f"{size:,} bytes. It was not opened. Ask for the file as it was saved."
            )
        _check_format(path, json.loads(_part(archive, archive.getinfo(ABOUT))))
        return {entry.filename: _part(archive, entry) for entry in entries if entry.filename != ABOUT}


def _part(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> bytes:
    """Asking for one byte more than it claims to have bounds the unpacking, and still tests the checksum."""
    with archive.open(entry) as part:
        return part.read(entry.file_size + 1)


def _check_format(path: Path, about: object) -> None:
    if not isinstance(about, dict) or about.get("generator") != output.signature(SAVED):
        raise _foreign(path)
    if about["format"] > FORMAT:
        raise InputError(
            f"{path} was saved by a later dpsc, {about['version']!s:.20}, in format {about['format']}. This one, "
            f"{__version__}, reads up to format {FORMAT}. Upgrade dpsc to open it."
        )


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is not a saved result. Give a file that --save (result.save in Python) wrote. A network is opened "
        "with dpsc solve (dpsc.read in Python), and a report cannot be loaded."
    )


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn whatever goes wrong with the file's content into one clear error."""
    try:
        yield
    except Error:
        raise
    except DAMAGE as error:
        detail = f"{error} is missing" if isinstance(error, KeyError) else str(error) or type(error).__name__
        raise InputError(f"{path} is damaged ({detail:.200}). Use another copy, or solve and save again.") from error
