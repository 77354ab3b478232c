"""The cache's SQLite file: a store of rows by key, each with a checksum."""

import os
import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import quote

from dpsc.support.errors import InputError

FORMAT = 1
APPLICATION_ID = int.from_bytes(b"dpsc")
WAIT_SECONDS = 60
SCHEMA = """CREATE TABLE IF NOT EXISTS plans (
    key BLOB PRIMARY KEY, choice BLOB NOT NULL, status TEXT NOT NULL, gap REAL NOT NULL, bound REAL,
    quick INTEGER NOT NULL, checksum INTEGER NOT NULL)"""
# SQLite's names for the errors that say nothing of what the file holds.
ACCESS_ERRORS = ("BUSY", "READONLY", "CANTOPEN", "FULL", "IOERR", "PERM")

# The columns choice, status, gap, bound and quick.
Entry = tuple[bytes, str, float, float | None, int]


class CacheFile:
    """Opens or makes the file, and checks all of it. A foreign or damaged file is refused and left as it is.

    No connection is held between calls, so runs can share the file, and a kill loses nothing that was put.
    Only SQLite ever opens the file: closing any other descriptor of it would drop this process's POSIX locks.
    """

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self._prepare()

    def get(self, keys: Iterable[bytes]) -> dict[bytes, Entry]:
        """The entries that are stored under any of these keys."""
        self._restore()
        with self._open() as database:
            rows = [database.execute("SELECT * FROM plans WHERE key = ?", (key,)).fetchone() for key in keys]
        return {row[0]: self._entry(row) for row in rows if row}

    def put(self, entries: Mapping[bytes, Entry]) -> None:
        """Store the entries, all or none. A key that is already there keeps its entry."""
        if rows := [_row(key, entry) for key, entry in entries.items()]:
            self._restore()
            with self._open() as database:
                database.executemany("INSERT OR IGNORE INTO plans VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def _prepare(self) -> None:
        if self._has_content() and self._application_id() != APPLICATION_ID:
            raise InputError(f"{self.path} is not a dpsc cache, and was left as it is. Give another file.")
        with self._open() as database:
            database.execute("BEGIN IMMEDIATE")
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise InputError(f"{self.path} is a cache of format {version}. Upgrade dpsc, or give another file.")
            if database.execute("PRAGMA quick_check").fetchone()[0] != "ok":
                raise self._damaged()
            if not version:
                database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                database.execute(f"PRAGMA user_version = {FORMAT}")
                database.execute(SCHEMA)
            for row in database.execute("SELECT * FROM plans"):
                self._entry(row)

    def _restore(self) -> None:
        """A game may outlive its cache's file."""
        if not self.path.exists():
            self._prepare()

    def _has_content(self) -> bool:
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.path} is not a plain file. Give the cache a file, such as plans.db.")
            return self.path.stat().st_size > 0
        except FileNotFoundError:
            return False
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}. Give the cache another file.") from error

    def _application_id(self) -> int | None:
        """Which program made the file, or None if it is no database.

        An ordinary connection would write to a stranger's database that has a journal beside it. An immutable
        one never writes.
        """
        try:
            with closing(sqlite3.connect(f"{uri_of(self.path.as_posix())}?mode=ro&immutable=1", uri=True)) as database:
                # This lets SQLite read the header of a file that is cut short, or that another run is extending.
                database.execute("PRAGMA writable_schema = ON")
                return int(database.execute("PRAGMA application_id").fetchone()[0])
        except sqlite3.Error as error:
            if _is_access_error(error):
                raise InputError(f"{self.path}: {error}. Give the cache another file.") from error
            return None

    def _entry(self, row: tuple[Any, ...]) -> Entry:
        if _checksum(row[:-1]) != row[-1]:
            raise self._damaged()
        _, choice, status, gap, bound, quick, _ = row
        return choice, status, gap, bound, int(quick)

    def _damaged(self) -> InputError:
        return InputError(f"{self.path} is damaged, and was left as it is. Move it away, or give another file.")

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=WAIT_SECONDS)) as database, database:
                yield database
        except (sqlite3.Error, UnicodeDecodeError) as error:
            if _is_access_error(error):
                raise InputError(f"{self.path}: {error}. Give the cache a file that can be written.") from error
            raise self._damaged() from error


def uri_of(path: str) -> str:
    """SQLite's URI for an absolute path. `Path.as_uri` would make a Windows share a host, which SQLite refuses.

    >>> uri_of("/a b/50%?.db"), uri_of("C:/plans.db"), uri_of("//server/share/plans.db")
    ('file:///a%20b/50%25%3F.db', 'file:///C:/plans.db', 'file:////server/share/plans.db')
    """
    return "file:///" + quote(os.fsencode(path.removeprefix("/")), safe="/:")


def _is_access_error(error: Exception) -> bool:
    return any(word in getattr(error, "sqlite_errorname", "") for word in ACCESS_ERRORS)


def _row(key: bytes, entry: Entry) -> tuple[object, ...]:
    """Plain types only, since the checksum must be the same for the values that SQLite gives back."""
    choice, status, gap, bound, quick = entry
    row = bytes(key), bytes(choice), str(status), float(gap), None if bound is None else float(bound), int(quick)
    return *row, _checksum(row)


def _checksum(row: tuple[object, ...]) -> int:
    # Adding 0.0 drops the sign of a zero, as SQLite does.
    return zlib.crc32(repr([value + 0.0 if isinstance(value, float) else value for value in row]).encode())
