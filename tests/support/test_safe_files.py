"""Files keep their locks, their permissions and their only copy, and paths are quoted for the user's shell."""

import errno
import os
import shlex
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest

import dpsc
from dpsc.planning.cachefile import CacheFile
from dpsc.support import output
from dpsc.support.shell import quoted

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX locks, modes or limits")
TINY = dpsc.example("tiny")
DEARER = TINY.replace(price={"B": 1234.5})
ENTRY = (b"\x01\0\0\0", "optimal", 0.0, None, True)
TRY_TO_WRITE = "import sqlite3, sys; sqlite3.connect(sys.argv[1], timeout=0).execute('BEGIN EXCLUSIVE')"


def contents(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@posix
def test_opening_a_cache_keeps_the_locks_that_this_process_holds(tmp_path, monkeypatch):
    path = tmp_path / "plans.db"
    CacheFile(path)
    monkeypatch.setattr("dpsc.planning.cachefile.WAIT_SECONDS", 0)
    with closing(sqlite3.connect(path)) as writer:
        writer.execute("BEGIN IMMEDIATE")
        with pytest.raises(dpsc.InputError, match="locked"):
            CacheFile(path)
        other = subprocess.run([sys.executable, "-c", TRY_TO_WRITE, path], capture_output=True, text=True)
    assert "database is locked" in other.stderr


@pytest.mark.parametrize("name", ["plans.db", "50% #1 é.db", pytest.param("what?mode=rw.db", marks=posix)])
def test_entries_come_back_under_any_file_name(tmp_path, name):
    CacheFile(tmp_path / name).put({b"key": ENTRY})
    assert CacheFile(tmp_path / name).get([b"key", b"other"]) == {b"key": ENTRY}
    assert os.listdir(tmp_path) == [name]  # noqa: PTH208


@pytest.mark.parametrize("journal", ["WAL", "DELETE"])
def test_a_strangers_database_with_a_journal_is_not_recovered(tmp_path, journal):
    (live := tmp_path / "live").mkdir()
    with closing(sqlite3.connect(live / "theirs.db")) as database:
        database.executescript(f"PRAGMA journal_mode = {journal}; PRAGMA cache_size = 1; CREATE TABLE t (x)")
        database.executemany("INSERT INTO t VALUES (?)", [(bytes(4000),)] * 50)
        crashed = shutil.copytree(live, tmp_path / "crashed")
    before = contents(crashed)
    assert len(before) > 1
    with pytest.raises(dpsc.InputError, match="not a dpsc cache"):
        CacheFile(crashed / "theirs.db")
    assert contents(crashed) == before


@posix
@pytest.mark.parametrize("mode", [0o600, 0o640, 0o400])
@pytest.mark.parametrize("name", ["network.xlsx", "network"])
def test_a_file_keeps_its_mode_and_its_draft_is_no_more_open(tmp_path, monkeypatch, name, mode):
    TINY.write(tmp_path / name)
    before, drafts, write = contents(tmp_path), [], Path.write_bytes
    for file in before:
        (tmp_path / file).chmod(mode)
    monkeypatch.setattr(Path, "write_bytes", lambda path, body: (write(path, body), drafts.append(path.stat())))
    DEARER.write(tmp_path / name)
    assert contents(tmp_path) != before
    assert {(tmp_path / file).stat().st_mode & 0o777 for file in contents(tmp_path)} == {mode}
    assert {draft.st_mode & 0o077 for draft in drafts} == {0}


@pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="only root may give a file away")
def test_a_file_keeps_its_group_or_else_shuts_the_new_one_out(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    (path := tmp_path / "file").touch(0o640)
    os.chown(path, 1234, 5678)
    output.write_file(path, b"new")
    assert (path.stat().st_uid, path.stat().st_gid, path.stat().st_mode & 0o777) == (1234, 5678, 0o640)
    monkeypatch.setattr(os, "chown", refuse)
    output.write_file(path, b"newer")
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "fault", [OSError(errno.EIO, "Input/output error"), KeyboardInterrupt()], ids=["disk", "ctrl-c"]
)
@pytest.mark.parametrize("good_moves", [1, 3, 7, 9])
def test_a_failed_roll_back_deletes_no_old_file(tmp_path, monkeypatch, good_moves, fault):
    TINY.write(tmp_path)
    before, moves, move = contents(tmp_path), [], Path.replace

    def failing(source, target):
        moves.append(source)
        if len(moves) > good_moves:
            raise fault
        return move(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(dpsc.InputError if isinstance(fault, OSError) else KeyboardInterrupt) as caught:
        DEARER.write(tmp_path)
    kept = {(file.name, body) for file, body in contents(tmp_path).items()}
    assert kept == {(file.name, body) for file, body in before.items()}
    (aside,) = tmp_path.glob("old-files-*")
    assert isinstance(fault, KeyboardInterrupt) or str(aside) in str(caught.value)


def test_windows_tries_again_when_a_file_is_held_for_a_moment(tmp_path, monkeypatch):
    refusals, move = [PermissionError(13, "Access is denied")], Path.replace

    def held(source, target):
        if refusals:
            raise refusals.pop()
        return move(source, target)

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(sys, "platform", "win32")
    output.write_file(tmp_path / "file", b"new")
    assert contents(tmp_path) == {Path("file"): b"new"}


FULL_DISK = """
import resource, sys, dpsc
network = dpsc.example("us-retail")
import openpyxl
resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))
try:
    network.write(sys.argv[1])
except dpsc.InputError as error:
    print(error)
"""


@posix
def test_a_workbook_when_the_temporary_folder_is_full(tmp_path):
    """A limit on the size of files fails a write as a full disk does."""
    run = subprocess.run([sys.executable, "-c", FULL_DISK, tmp_path / "n.xlsx"], capture_output=True, text=True)
    assert "temporary folder" in run.stdout and "set TMPDIR" in run.stdout
    assert not any(tmp_path.iterdir())


@pytest.mark.skipif(not shutil.which("glpsol"), reason="no glpk")
def test_a_solver_when_the_temporary_folder_cannot_be_written(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "gone"))
    with pytest.raises(dpsc.InputError, match=r"temporary folder .*gone.* set TMPDIR"):
        dpsc.solve(dpsc.Game.from_values({"A": 1, "B": 1, "A+B": 4}), solver="glpk")


@pytest.mark.parametrize("path", ["net", "my net", "O'Neil & $HOME", 'a"b'])
def test_quoting_for_a_posix_shell(monkeypatch, path):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert shlex.split(f"dpsc solve {quoted(path)}") == ["dpsc", "solve", path]


@pytest.mark.parametrize(
    ("path", "in_cmd", "in_powershell"),
    [
        (r"C:\data\München.xlsx", r"C:\data\München.xlsx", r"C:\data\München.xlsx"),
        (r"My Files\net", r'"My Files\net"', r'"My Files\net"'),
        ("R&D,O'Neil", '"R&D,O\'Neil"', '"R&D,O\'Neil"'),
        ("$5 o'clock", '"$5 o\'clock"', "'$5 o''clock'"),
        ("\\\\host\\my share\\", '"\\\\host\\my share\\\\"', '"\\\\host\\my share\\\\"'),
        ("-net", "./-net", "./-net"),
    ],
)
def test_quoting_for_windows(monkeypatch, path, in_cmd, in_powershell):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setenv("PROMPT", "$P$G")
    assert quoted(path) == in_cmd
    monkeypatch.delenv("PROMPT")
    assert quoted(path) == in_powershell
