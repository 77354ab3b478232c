"""A kill in the middle of writing leaves nothing hidden, and the next run clears away what it does leave."""

import os
import signal
import subprocess
import sys

import pytest

from dpsc import cli
from dpsc.support import output

COSTS = "coalition,cost\nA,10\nB,10\nA+B,15\n"
KILLED = """
import itertools, os, signal, sys
from dpsc import cli
from dpsc.support import output

def move(source, target, real=output._move, moves=itertools.count()):
    if next(moves) == int(sys.argv[1]):
        os.kill(os.getpid(), signal.SIGKILL)
    real(source, target)

output._move = move
cli.run(sys.argv[2:])
"""
REPORTS = ["reports", *(f"reports/{stem}.{ending}" for stem in ("A", "B", "joint") for ending in ("html", "xlsx"))]


def everything(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*"))


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize(("earlier", "moves"), [(False, 0), (True, 3), (True, 8)])
def test_a_kill_while_the_reports_are_written(tmp_path, earlier, moves):
    (tmp_path / "costs.csv").write_text(COSTS)
    command = ["solve", str(tmp_path / "costs.csv"), "--firm-reports", str(tmp_path / "reports")]
    assert not earlier or cli.run(command) == 0
    killed = subprocess.run([sys.executable, "-c", KILLED, str(moves), *command], capture_output=True)
    assert killed.returncode == -signal.SIGKILL and not list(tmp_path.rglob(".*"))
    assert cli.run(command) == 0
    assert everything(tmp_path) == ["costs.csv", *REPORTS]


def test_a_releases_hidden_drafts_go_and_the_users_own_files_stay(tmp_path):
    (tmp_path / "costs.csv").write_text(COSTS)
    kept = ["reports/.notes/A.html", "reports/old-files-0123abcd/A.html", "reports/unfinished-letters/A.html"]
    for name in ["reports/.0123456789ab.tmp/A.html", *kept]:
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("<p>")
    assert cli.run(["solve", str(tmp_path / "costs.csv"), "--firm-reports", str(tmp_path / "reports")]) == 0
    assert [name for name in everything(tmp_path) if name.count("/") == 2] == kept


def test_the_draft_of_a_file_goes_once_no_run_can_be_writing_it(tmp_path):
    abandoned, fresh, other = (tmp_path / output._draft_name(tmp_path / name) for name in ("a.json", "a.json", "b"))
    for draft in (abandoned, fresh, other):
        draft.touch()
    for draft in (abandoned, other):
        os.utime(draft, (0, 0))
    output.write_file(tmp_path / "a.json", b"{}")
    assert set(tmp_path.iterdir()) == {tmp_path / "a.json", fresh, other}
