"""Solved plans in an SQLite file, keyed by all that a plan depends on."""

import hashlib
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np

from dpsc.coalition.assign import Method, Solution
from dpsc.coalition.problem import Problem
from dpsc.solvers.settings import Status
from dpsc.support.errors import InputError

FORMAT = 1
APPLICATION = b"dpsc"  # SQLite keeps it in bytes 68 to 71
WAIT_SECONDS = 60
SCHEMA = """CREATE TABLE IF NOT EXISTS plans (
    key BLOB PRIMARY KEY, choice BLOB NOT NULL, status TEXT NOT NULL, gap REAL NOT NULL, bound REAL,
    quick INTEGER NOT NULL, checksum INTEGER NOT NULL)"""


def key_of(problem: Problem, method: Method) -> bytes:
    """No name is part of it, and no time limit: a plan that met its limit is not kept."""
    solver = method.solver
    options = sorted((str(name), str(value)) for name, value in solver.options.items())
    digest = hashlib.sha256(repr((method.assignment, solver.name, solver.gap, options, problem.load.shape)).encode())
    matrices = [problem.value, problem.load, problem.capacity]
    for matrix in matrices if method.assignment == "profit" else [*matrices, problem.haul]:
        digest.update(np.ascontiguousarray(matrix, dtype="<f8").tobytes())
    return digest.digest()


class Cache:
    """It holds no connection between calls, so runs can share the file and a kill loses nothing that was put."""

    def __init__(self, path: Path) -> None:
        self.path = path.expanduser().absolute()
        self._prepare()

    def _prepare(self) -> None:
        """Make the file, or check all of it before anything is added."""
        self._check_header()
        with self._open() as database:
            database.execute("BEGIN IMMEDIATE")
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > FORMAT:
                raise InputError(f"{self.path} is a cache of format {version}. Upgrade dpsc, or give another file.")
            if database.execute("PRAGMA quick_check").fetchone()[0] != "ok":
                raise self._damaged()
            if not version:
                database.execute(f"PRAGMA application_id = {int.from_bytes(APPLICATION)}")
                database.execute(f"PRAGMA user_version = {FORMAT}")
                database.execute(SCHEMA)
            for row in database.execute("SELECT * FROM plans"):
                self._solution(row)

    def get(self, keys: list[bytes]) -> dict[bytes, Solution]:
        self._restore()
        with self._open() as database:
            rows = [database.execute("SELECT * FROM plans WHERE key = ?", (key,)).fetchone() for key in keys]
        return {row[0]: self._solution(row) for row in rows if row}

    def put(self, solutions: Mapping[bytes, Solution]) -> None:
        rows = [
            _row(key, solution)
            for key, solution in solutions.items()
            if solution.mip and solution.status in (Status.OPTIMAL, Status.WITHIN_GAP)
        ]
        if rows:
            self._restore()
            with self._open() as database:
                database.executemany("INSERT OR IGNORE INTO plans VALUES (?, ?, ?, ?, ?, ?, ?)", rows)

    def _restore(self) -> None:
        """A game may outlive its cache's file."""
        if not self.path.exists():
            self._prepare()

    def _solution(self, row: tuple[bytes, bytes, str, float, float | None, int, int]) -> Solution:
        if _checksum(row[:-1]) != row[-1]:
            raise self._damaged()
        _, choice, status, gap, bound, quick, _ = row
        return Solution(np.frombuffer(choice, "<i4").astype(np.intp), Status(status), gap, bound, True, bool(quick))

    def _check_header(self) -> None:
        """Read by hand, since SQLite may write to a file on opening it."""
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.path} is not a plain file. Give the cache a file, such as plans.db.")
            with self.path.open("rb") as file:
                header = file.read(100)
        except FileNotFoundError:
            return
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}. Give the cache another file.") from error
        if header and not (header.startswith(b"SQLite format 3\0") and header[68:72] == APPLICATION):
            raise InputError(f"{self.path} is not a dpsc cache, and was left as it is. Give another file.")

    def _damaged(self) -> InputError:
        return InputError(f"{self.path} is damaged, and was left as it is. Move it away, or give another file.")

    @contextmanager
    def _open(self) -> Iterator[sqlite3.Connection]:
        try:
            with closing(sqlite3.connect(self.path, timeout=WAIT_SECONDS)) as database, database:
                yield database
        except (sqlite3.Error, UnicodeDecodeError) as error:
            reason = getattr(error, "sqlite_errorname", "")
            if any(word in reason for word in ("BUSY", "READONLY", "CANTOPEN", "FULL", "IOERR", "PERM")):
                raise InputError(f"{self.path}: {error}. Give the cache a file that can be written.") from error
            raise self._damaged() from error


def _row(key: bytes, solution: Solution) -> tuple[object, ...]:
    """Plain types only, since the checksum must be the same for the values that SQLite gives back."""
    choice, bound = solution.choice.astype("<i4").tobytes(), None if solution.bound is None else float(solution.bound)
    row = key, choice, str(solution.status), float(solution.gap), bound, int(solution.quick)
    return *row, _checksum(row)


def _checksum(row: tuple[object, ...]) -> int:
    # Adding 0.0 drops the sign of a zero, as SQLite does.
    return zlib.crc32(repr([value + 0.0 if isinstance(value, float) else value for value in row]).encode())
