"""A budget is checked often, little is left to do once it has run out, and a signal then loses nothing.

Nothing here is timed. The tests count calls, steps and tables.
"""

import json
import os
import pickle
import random
import signal
import subprocess
import sys
from collections import Counter

import brute
import numpy as np
import pandas as pd
import pytest

import dpsc
from dpsc.allocation import leximin
from dpsc.allocation.payments import shortfall
from dpsc.api import recording, solving
from dpsc.api.game import oracle_of
from dpsc.game import planned
from dpsc.solvers import highs
from dpsc.solvers.program import Program
from dpsc.structure import master_strategy, probing
from dpsc.structure.selection import solve_master
from dpsc.support import budget
from dpsc.tariff.strategy import TariffStrategy

TINY = dpsc.example("tiny")


def random_table(players, largest):
    draw, firms = random.Random(0), [f"F{firm:02}" for firm in range(players)]
    payoffs = {g: {f: draw.random() * (len(g) > 1) for f in g} for g in brute.groups(firms, largest)}
    oracle = oracle_of(dpsc.Game.from_payoffs(payoffs))
    return oracle.bounds(oracle.family)


def counted(monkeypatch, owner, name, key=lambda *_, **__: None):
    """Count the calls of a function, by a key of their arguments."""
    calls, real = Counter(), getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: calls.update([key(*a, **k)]) or real(*a, **k))
    return calls


@pytest.mark.parametrize("share", [0.05, 0.3, 0.55, 0.75])
def test_a_master_with_many_rows_stops_while_it_is_built(share, monkeypatch, caplog):
    """The clock counts Python's calls, and the solver is never reached."""
    table, calls = random_table(17, 3), [0]
    monkeypatch.setattr(budget, "clock", lambda: calls[0])

    def reached(*_):
        raise budget.OutOfTime

    def work(seconds):
        calls[0] = 0
        sys.setprofile(lambda *_: calls.__setitem__(0, calls[0] + 1))
        try:
            with pytest.raises(budget.OutOfTime), budget.limited(seconds):
                solve_master(table, table.totals[0], 0.3, list(range(1, 800, 8)), dpsc.Solver())
        finally:
            sys.setprofile(None)
        return calls[0]

    monkeypatch.setattr("dpsc.solvers.models.solve_checked", reached)
    whole = min(work(None), work(None))  # the first imports Pyomo
    assert work(share * whole) < (share + 0.15) * whole and not caplog.records


def test_a_trial_of_probing_in_python_keeps_to_its_steps(monkeypatch):
    table, used, probe = random_table(30, 2), [], probing._PROBE.function

    def trial(_, *arguments):
        used.append(probe(100, *arguments)[0])
        raise budget.OutOfTime

    monkeypatch.setattr(probing, "_PROBE", trial)
    with pytest.raises(budget.OutOfTime):
        probing.survivors(table, np.ones(len(table.family), dtype=bool), 1e-9)
    assert 100 <= used[0] <= probing.STEPS_A_COALITION * 2 * len(table.family)  # it is stopped at its first pass


@pytest.mark.parametrize("sharing", ["proportional", "epm", "tariff"])
def test_the_work_on_a_results_tables_does_not_grow_with_the_firms(sharing, monkeypatch):
    frames, made = counted(monkeypatch, pd.DataFrame, "__init__"), []
    for network in (dpsc.generate(firms, 3, seed=0) for firms in (4, 12)):
        frames.clear()
        dpsc.solve(network, sharing=sharing, budget=1e-9, max_size=None if sharing == "tariff" else 2)
        made.append(frames.total())
    assert made[1] < made[0] + 8


@pytest.mark.parametrize("sharing", ["proportional", "epm"])
def test_a_stopped_run_screens_its_coalitions_once(sharing, monkeypatch):
    screens = counted(monkeypatch, planned, "screen", lambda _, members: len(members))
    assert dpsc.solve(dpsc.generate(6, 3, seed=0), sharing=sharing, max_size=2, budget=1e-9).stopped
    assert screens[6 + 15] == 1


@pytest.mark.parametrize(("seconds", "for_the_page"), [(None, 1e9), (None, 0), (1e-9, 4)])
def test_a_page_makes_one_table_for_all_its_firms(seconds, for_the_page, monkeypatch):
    result = dpsc.solve(dpsc.generate(8, 3, seed=0), max_size=2, min_gain=0.001, budget=seconds)
    monkeypatch.setattr(recording, "SECONDS_FOR_ALTERNATIVES", for_the_page)
    tables = counted(monkeypatch, planned.PlannedTable, "__init__")
    assert len(recording.record_with_alternatives(result).alternatives) == 8
    assert tables.total() <= 4  # of all the coalitions and of the firms alone, before the time runs out and after


@pytest.mark.parametrize("sharing", ["proportional", "shapley", "nucleolus"])
def test_an_explanation_does_not_depend_on_those_before_it(sharing):
    network = dpsc.generate(4, 4, seed=2, mu=1.3)
    result = dpsc.solve(network, sharing=sharing)
    for firm in "ABCD":
        assert str(result.explain(firm)) == str(dpsc.solve(network, sharing=sharing).explain(firm))
    assert str(pickle.loads(pickle.dumps(result)).explain("A")) == str(result.explain("A"))


def test_a_stopped_result_explains_by_the_plans_that_its_game_has_found_since():
    result = dpsc.solve(TINY, budget=1e-9)
    assert not result.explain("A").alternatives
    dpsc.solve(result.game, exhaustive=True)
    assert len(result.explain("A").alternatives) == 3


def signalled_in(owner, name, monkeypatch, times=1):
    """A real Ctrl-C comes as the function begins."""
    left, real = [signal.SIGINT] * times, getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *a, **k: (left and signal.raise_signal(left.pop())) or real(*a, **k))


@pytest.fixture
def ctrl_c():
    """A test that runs in the background may have inherited a handler that ignores it."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize(
    ("owner", "name", "options"),
    [
        (solving, "tables_of", {}),
        (solving, "tables_of", {"sharing": "tariff"}),
        (solving, "caveats_of", {"budget": 1e-9}),
        (master_strategy, "best_known", {"budget": 1e-9}),
        (TariffStrategy, "conclude", {"sharing": "tariff", "budget": 1e-9}),
    ],
)
def test_ctrl_c_while_the_answer_is_put_together_carries_that_answer(owner, name, options, monkeypatch, ctrl_c):
    usual = dpsc.solve(TINY, **options)
    signalled_in(owner, name, monkeypatch)
    with pytest.raises(KeyboardInterrupt) as caught:
        dpsc.solve(TINY, **options)
    assert isinstance(caught.value, dpsc.Interrupted)
    assert caught.value.result.to_dict() | {"stats": None} == usual.to_dict() | {"stats": None}


def test_a_second_ctrl_c_does_not_wait_for_the_tables(monkeypatch, ctrl_c):
    signalled_in(solving, "tables_of", monkeypatch, times=2)
    with pytest.raises(KeyboardInterrupt) as caught:
        dpsc.solve(TINY)
    assert not isinstance(caught.value, dpsc.Interrupted)


# The command, which waits for a signal when it first comes to the result's tables.
WAITING = """
import signal, sys, time
from dpsc import cli
from dpsc.api import solving

def wait(*_, real=solving.tables_of):
    solving.tables_of = real
    print(file=sys.__stderr__, flush=True)
    time.sleep(1000)

solving.tables_of = wait
signal.signal(signal.SIGINT, signal.default_int_handler)
cli.main()
"""


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGTERM, pytest.param(signal.SIGINT, marks=pytest.mark.slow)])
def test_a_signal_to_the_command_while_the_tables_are_built_loses_nothing(number, tmp_path):
    command = [sys.executable, "-c", WAITING, "solve", "tiny", "--out", "r.json"]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.stderr.readline()
            process.send_signal(number)
            printed, said = process.communicate(timeout=120)
        finally:
            process.kill()
    assert (process.returncode, said) == (128 + number, "Wrote r.json\n") and printed.startswith("A, B and C share")
    assert json.loads((tmp_path / "r.json").read_text())["proven"]


@pytest.mark.parametrize(("columns", "presolve"), [(100, None), (20_000, "off")])
def test_highs_does_not_presolve_a_master_with_very_long_rows(columns, presolve, monkeypatch):
    """After its presolve of such a master, HiGHS works on without a look at its time limit or its callbacks."""
    ones, one = np.ones(columns), np.ones(1)
    program = Program(ones, 0 * ones, ones, one, one, np.zeros(columns, int), np.arange(columns), ones, True)
    monkeypatch.setattr(highs, "solve_program", lambda _, options: (options, None, None))
    assert highs.solve(program, dpsc.Solver())[0].get("presolve") == presolve
    assert highs.solve(program, dpsc.Solver(options={"presolve": "on"}))[0]["presolve"] == "on"


def test_the_payments_of_many_coalitions_stop_before_their_first_lp(monkeypatch):
    """The clock counts products of matrices, each of which takes a while with hundreds of firms."""
    table, products = random_table(40, 2), counted(monkeypatch, leximin, "_product")
    pairs = np.array([table.family.index[firm, firm + 1] for firm in range(0, 40, 2)])
    monkeypatch.setattr(budget, "clock", products.total)
    with pytest.raises(budget.OutOfTime), budget.limited(4):
        shortfall(table, pairs, table.exact, dpsc.Solver())
    assert products.total() <= 6
