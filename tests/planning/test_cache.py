"""The cache saves every MIP that still holds, and never harms a file."""

import os
import random
import shutil
import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import dpsc
from dpsc.coalition.evaluator import Evaluation
from dpsc.coalition.problem import Flows, whole_flows
from dpsc.coalition.solution import Solution
from dpsc.planning import planner
from dpsc.planning.cache import Cache, Keys

FORMAT_1 = Path(__file__).parents[1] / "formats" / "cache-v1.db"
NETWORK = dpsc.generate(5, 10, 1, mu=1.5)
PLAN = Solution(whole_flows(np.array([0, 2, 1])), dpsc.Status.OPTIMAL, 0.0, 12.5, mip=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "plans.db"


@pytest.fixture
def solved(monkeypatch):
    """The coalitions that have needed a MIP."""
    names, work = [], planner._work

    def watched(evaluator, task):
        evaluations, firms = work(evaluator, task), evaluator.costs.network.firms
        names.extend(
            {firms[i] for i in members} for members, e in zip(task[0], evaluations) if e.final and e.solution.mip
        )
        return evaluations

    monkeypatch.setattr(planner, "_work", watched)
    return names


def solve(network, cache, **options):
    return dpsc.solve(network, cache=cache, workers=1, **options)


def answer(result):
    return result.to_dict() | {"stats": None}


def without(network, firm):
    tables = {name: getattr(network, name) for name in ("firms", "dcs", "demand")}
    return network.replace(**{name: table[table["firm"] != firm] for name, table in tables.items()})


@pytest.mark.parametrize(
    "options",
    [{}, {"exhaustive": True}, {"sharing": "shapley"}, {"assignment": "distance", "max_size": 2}],
    ids=str,
)
def test_a_second_run_solves_no_mip(path, options):
    first, second = (solve(NETWORK, path, **options) for _ in range(2))
    assert first.stats["mips_solved"] == second.stats["reused"] > 0
    assert second.stats["mips_solved"] == 0
    assert answer(first) == answer(second) == answer(solve(NETWORK, None, **options))


@pytest.mark.parametrize(
    "before", [NETWORK.replace(price={"B": 1234.5}), without(NETWORK, "B")], ids=["changed", "new"]
)
def test_only_one_firms_coalitions_are_solved_again(path, solved, before):
    solve(before, path, exhaustive=True)
    solved.clear()
    result = solve(NETWORK, path, exhaustive=True)
    assert solved and all("B" in coalition for coalition in solved)
    assert answer(result) == answer(solve(NETWORK, None, exhaustive=True))


def test_the_key_has_what_decides_a_plan_and_no_more(path):
    tiny = dpsc.example("tiny")
    solve(tiny, path, exhaustive=True)

    def reused(network=tiny, **options):
        return solve(network, path, exhaustive=True, **options).stats["reused"]

    assert reused(tiny.replace(firms=tiny.firms[::-1], dcs=tiny.dcs[::-1], demand=tiny.demand[::-1])) == 4
    assert reused(sharing="epm", stability="none", solver=dpsc.Solver(time_limit=77)) == 4
    assert reused(solver=dpsc.Solver(gap=0.01)) == 0
    assert reused(assignment="distance") == 0
    assert reused(tiny.replace(capacity=tiny.dcs["capacity"] + 1)) == 0


def both(keys):
    return {key: Keys(key, key) for key in keys}


def test_plans_come_back_as_they_went_in_unless_cut_short(path):
    plans = {
        b"numpy": replace(PLAN, gap=np.float64(-0.0), bound=np.float64(3), quick=np.False_),
        b"unbounded": replace(PLAN, status=dpsc.Status.WITHIN_GAP, gap=1e-3, bound=None),
        b"shares": replace(PLAN, flows=Flows(np.array([0, 0, 1]), np.array([0, 2, 1]), np.array([0.3, 0.7, 1]))),
        b"late": replace(PLAN, status=dpsc.Status.TIME_LIMIT, gap=0.1),
    }
    Cache(path).put({Keys(key, key): Evaluation(None, plan, 2 - plan.quick, True) for key, plan in plans.items()})
    found = Cache(path).get(both(plans))
    assert found.keys() == {b"numpy", b"unbounded", b"shares"}
    for key, (plan, _) in found.items():
        assert all(map(np.array_equal, vars(plan.flows).values(), vars(plans[key].flows).values()))
        assert all(getattr(plan, name) == getattr(plans[key], name) for name in ("status", "gap", "bound", "quick"))


def test_a_run_goes_on_after_ctrl_c(path, solved, monkeypatch):
    put = Cache.put

    def interrupted(cache, plans):
        put(cache, plans)
        if len(solved) >= 4:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Cache, "put", interrupted)
        solve(NETWORK, path, exhaustive=True)
    done = len(solved)
    assert solve(NETWORK, path, exhaustive=True).stats["reused"] == done


KILLED_WHILE_WRITING = """
import os, sqlite3, sys
database = sqlite3.connect(sys.argv[1])
database.execute("PRAGMA cache_size = 1")
database.executemany("INSERT INTO plans VALUES (?, ?, '', 0, 0, 0, 0)", [(n, bytes(4000)) for n in range(200)])
os.kill(os.getpid(), 9)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_a_run_goes_on_after_a_kill_in_the_middle_of_a_write(path):
    done = solve(NETWORK, path, max_size=3, exhaustive=True).stats["mips_solved"]
    size = path.stat().st_size
    assert subprocess.run([sys.executable, "-c", KILLED_WHILE_WRITING, path]).returncode == -signal.SIGKILL
    assert path.stat().st_size > size
    assert solve(NETWORK, path, exhaustive=True).stats["reused"] == done


def test_two_runs_share_a_new_file(path):
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(lambda _: solve(NETWORK, path, exhaustive=True), range(2))
    assert answer(first) == answer(second)
    assert solve(NETWORK, path, exhaustive=True).stats["mips_solved"] == 0


def test_a_game_outlives_its_file(path):
    game = dpsc.Game(NETWORK, cache=path, workers=1)
    path.unlink()
    assert len(game.to_frame(max_size=2)) == 25


def test_plans_made_without_the_charges_are_kept_and_not_taken(path):
    """This file has plans of `tiny` for linear ordering rates. tests/released has a file that is reused."""
    shutil.copy(FORMAT_1, path)
    with closing(sqlite3.connect(path)) as database:
        keys = [key for (key,) in database.execute("SELECT key FROM plans")]
    assert solve(dpsc.example("tiny"), path, exhaustive=True).stats["reused"] == 0
    assert len(Cache(path).get(both(keys))) == len(keys) == 6


def refused(path, message):
    before = path.read_bytes()
    with pytest.raises(dpsc.InputError, match=message):
        solve(dpsc.example("tiny"), path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


@pytest.mark.parametrize("content", [b"x", b"firm,price\nA,3\n", b"SQLite format 3\0", bytes(5000)], ids=len)
def test_a_foreign_file_is_left_alone(path, content):
    path.write_bytes(content)
    refused(path, "not a dpsc cache")


def test_a_foreign_database_is_left_alone(path):
    execute(path, "CREATE TABLE plans (key)")
    refused(path, "not a dpsc cache")


@pytest.mark.parametrize(
    ("statement", "message"),
    [
        ("PRAGMA user_version = 2", "format 2. Upgrade"),
        ("UPDATE plans SET choice = zeroblob(length(choice))", "damaged"),
        ("UPDATE plans SET gap = 'none'", "damaged"),
        ("DROP TABLE plans", "damaged"),
    ],
)
def test_an_altered_cache_is_left_alone(path, statement, message):
    shutil.copy(FORMAT_1, path)
    execute(path, statement)
    refused(path, message)


@pytest.mark.parametrize("length", [80, 100, 4096, 9000])
def test_a_cache_cut_short_is_left_alone(path, length):
    path.write_bytes(FORMAT_1.read_bytes()[:length])
    refused(path, "damaged")


@pytest.mark.filterwarnings("ignore:.*stores no more plans")
def test_a_changed_byte_is_refused_or_harmless(path):
    whole, draw = FORMAT_1.read_bytes(), random.Random(0)
    path.write_bytes(whole)
    with closing(sqlite3.connect(path)) as database:
        choices = dict(database.execute("SELECT key, choice FROM plans"))
    for at in draw.sample([at for at, byte in enumerate(whole) if byte], 150):
        content = whole[:at] + bytes([whole[at] ^ draw.randrange(1, 256)]) + whole[at + 1 :]
        path.write_bytes(content)
        try:
            found = Cache(path).get(both(choices))
        except dpsc.InputError:
            assert path.read_bytes() == content
        else:
            assert all(plan.flows.dc.astype("<i4").tobytes() == choices[key] for key, (plan, _) in found.items())


def test_a_path_that_cannot_be_a_file(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "file" / "plans.db"):
        with pytest.raises(dpsc.InputError, match="Give the cache"):
            solve(NETWORK, path)


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
def test_a_cache_that_fills_its_disk_does_not_cost_the_answer(path, tmp_path):
    NETWORK.write(tmp_path / "network")
    Cache(path).put({Keys(b"", b"earlier"): Evaluation(None, PLAN, effort=1, final=True)})
    full = "import resource; from dpsc import cli; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99)); cli.main()"
    command = [sys.executable, "-B", "-c", full, "solve", tmp_path / "network", "--cache", path, "--workers", "1"]
    done = subprocess.run([*command, "--method", "plain"], capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout.splitlines()[:2] == str(solve(NETWORK, None)).splitlines()[:2]
    (line,) = done.stderr.splitlines()
    assert line.startswith(f"Warning: {path}: ") and "stores no more plans" in line
    assert Cache(path).get(both([b"earlier"]))


def test_a_cache_that_is_damaged_during_a_run_does_not_cost_the_answer(path, monkeypatch):
    work = planner._work
    monkeypatch.setattr(planner, "_work", lambda *task: (path.write_text("other " * 99), work(*task))[1])
    with pytest.warns(UserWarning, match="damaged") as caught:
        result = solve(NETWORK, path)
    assert len(caught) == 1 and result.proven and path.read_text() == "other " * 99
