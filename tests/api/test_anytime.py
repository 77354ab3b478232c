"""A run that is stopped gives real plans, and claims no more than is true.

The budget's clock is replaced by a counter, so that each run stops at the same step on any machine.
"""

import itertools
import json
import os
import pickle
import random
import signal
import subprocess
import sys
from functools import partial

import brute
import pytest
from pytest import approx

import dpsc
from dpsc import cli
from dpsc.api.game import oracle_of
from dpsc.structure import provisional, watching
from dpsc.support import budget, progress

RULES = ("egalitarian", "proportional", "shapley", "epm", "nucleolus")


class Counter:
    def __init__(self):
        self.now = 0

    def __call__(self):
        self.now += 1
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(budget, "clock", Counter())
    monkeypatch.setattr(provisional, "SECONDS_TO_CHOOSE", 1e9)
    return budget.clock


def stops(clock, solve, count):
    """The finished run, and runs stopped at steps spread over it, more of them early on."""
    began, full = clock.now, solve(1e12)
    steps = sorted({1 + int((clock.now - began) * (at / count) ** 2) for at in range(count)})
    return full, [solve(step) for step in steps]


def answer(result):
    return result.to_dict() | {"stats": None, "options": None}


def doubted(result):
    return {tuple(name.split(" + ")) for name in result.doubts["coalition"]}


def check_plans(result):
    network, rows = result.network, result.assignments
    assert sorted(itertools.chain(*result.structure)) == sorted(network.firms["firm"])
    assert (
        rows.set_index(["firm", "zone"])["base_demand"].to_dict()
        == network.demand.set_index(["firm", "zone"])["demand"].to_dict()
    )
    assert (
        rows.groupby("dc")["demand"].sum().reindex(network.dcs["dc"], fill_value=0).to_numpy()
        <= network.dcs["capacity"] * (1 + 1e-9)
    ).all()
    coalition, owner = result.firms.set_index("firm")["coalition"], network.dcs.set_index("dc")["firm"]
    assert (coalition[rows["firm"]].to_numpy() == coalition[owner[rows["dc"]]].to_numpy()).all()
    assert sum(plan.profit for plan in result.plans) == approx(result.total_profit) == result.payoffs.sum()
    assert (result.firms["change"] >= -1e-6).all()


def check_claims(result, full, firms, payoffs):
    """`payoffs` are the true ones. With side payments only their sums count."""
    assert result.proven == result.doubts.empty and ("Not proven" in str(result)) != result.proven
    if result.proven:
        assert (result.structure, result.stable) == (full.structure, full.stable)
        assert result.payoffs.tolist() == approx(full.payoffs.tolist())
    if result.game.side_payments:
        excess = {g: sum(offer.values()) - result.payoffs[list(g)].sum() for g, offer in payoffs.items()}
        assert result.stable is None or result.stable == (max(excess.values()) < 1e-2)
    else:
        excess = {g: min(offer[f] - result.payoffs[f] for f in g) for g, offer in payoffs.items()}
        true = brute.epsilon(payoffs, result.structure)
        assert result.stable is None or (result.stable, result.epsilon) == (true == 0, approx(true))
    certificate = result.certificate
    assert full.total_profit - result.total_profit <= certificate.gain + 1e-2
    assert max(excess.values()) <= certificate.excess + 1e-2
    assert not result.proven or (certificate.gain, certificate.excess) == (0, result.epsilon)
    assert ("More time could add" in str(result)) != result.proven
    # A group that truly would leave is among the doubts, unless its figures are already final.
    solved = oracle_of(result.game).planner.is_final if result.network else lambda _: True
    for g in (g for g in payoffs if excess[g] > 1e-2):
        assert g in doubted(result) or solved(tuple(map(firms.index, g)))
    amounts = dict(zip(result.doubts["coalition"], zip(result.doubts["reason"], result.doubts["amount"])))
    for g in payoffs:
        reason, amount = amounts.get(" + ".join(g), ("", 0))
        if reason == "could block this structure":
            assert excess[g] <= amount + 1e-6
        if reason == "could be part of a better structure" and g in full.structure:
            assert full.total_profit - result.total_profit <= amount + 1e-6
    # An answer that is not the true one has a doubt to blame.
    assert result.structure == full.structure or doubted(result)
    if full.total_profit > result.total_profit + 1e-2:
        assert doubted(result) & set(full.structure) or any(
            "block" in r or "not solved" in r for r in result.doubts["reason"]
        )


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.slow
def test_a_run_stopped_anywhere_claims_no_more_than_is_true(seed, clock):
    network = dpsc.generate(5, 7, seed, mu=1.3).replace(price=250)
    options = {"sharing": RULES[seed % 5], "method": "plain" if seed in (3, 7) else "fast"}
    game, firms = dpsc.Game(network, sharing=RULES[min(seed % 5, 2)]), list(network.firms["firm"])
    payoffs = {group: game.payoffs(group).to_dict() for group in brute.groups(firms)}
    full, stopped = stops(clock, lambda steps: dpsc.solve(network, budget=steps, **options), 9)
    assert answer(full) == answer(dpsc.solve(network, **options)) and full.stopped is None
    assert not stopped[0].proven and stopped[0].stopped == "budget"
    for result in stopped:
        check_plans(result)
        check_claims(result, full, firms, payoffs)


@pytest.mark.parametrize("seed", range(12))
def test_a_master_that_is_stopped_claims_no_more_than_is_true(seed, clock, monkeypatch):
    monkeypatch.setattr(provisional, "SECONDS_TO_CHOOSE", 1 + seed % 4)
    draw, firms = random.Random(seed), list("ABCDEF")
    payoffs = {g: {f: 10 + (len(g) > 1) * draw.gauss(1, 1) for f in g} for g in brute.groups(firms, 3)}
    game = dpsc.Game.from_payoffs(payoffs) if seed % 3 else dpsc.Game.from_values(payoffs)
    full, stopped = stops(clock, lambda steps: dpsc.solve(game, budget=steps), 6)
    for result in stopped:
        assert sorted(itertools.chain(*result.structure)) == firms and (result.firms["change"] >= -1e-9).all()
        check_claims(result, full, firms, payoffs)
    assert not stopped[0].proven or seed % 4


def test_many_firms_with_no_time_for_the_master_still_pair_up(clock, monkeypatch):
    monkeypatch.setattr(provisional, "SECONDS_TO_CHOOSE", 1)
    draw, firms = random.Random(0), [f"F{firm:02}" for firm in range(31)]
    payoffs = {g: {f: draw.random() * (len(g) > 1) for f in g} for g in brute.groups(firms, 2)}
    result = dpsc.solve(dpsc.Game.from_payoffs(payoffs), budget=1)
    assert len(result.structure) == 16 and not result.proven
    assert result.epsilon == approx(brute.epsilon(payoffs, result.structure)) and result.epsilon < 0.2


NETWORK = dpsc.generate(5, 7, 1, mu=1.3)


def test_ctrl_c_carries_the_answer_so_far(monkeypatch):
    checks = itertools.count()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as caught:
        patch.setattr(budget, "check", lambda: next(checks) == 3 and signal.default_int_handler(signal.SIGINT, None))
        dpsc.solve(NETWORK)
    result = caught.value.result
    assert isinstance(caught.value, dpsc.Interrupted) and result.stopped == "interrupt" and not result.proven
    check_plans(result)
    assert answer(pickle.loads(pickle.dumps(caught.value)).result) == answer(result)
    assert dpsc.solve(result.game).structure == dpsc.solve(NETWORK).structure


def test_a_stopped_result_solves_nothing_more(clock, tmp_path):
    result = dpsc.solve(NETWORK, budget=4)
    before = repr(result.game)
    assert "plans found so far" in str(result.explain("A")) and "so far" in str(result.explain(list("ABCE")))
    for name in ("r.html", "r.xlsx", "r.json"):
        result.write(tmp_path / name)
    stored = json.loads((tmp_path / "r.json").read_text())
    assert repr(result.game) == before and stored["doubts"] and stored["options"]["budget"] == 4


def test_the_bar_shows_the_present_answer(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_Bar", partial(progress._Bar, mininterval=0))
    monkeypatch.setattr(watching, "SECONDS_BETWEEN_ANSWERS", 0)
    monkeypatch.setattr(watching, "SHARE_FOR_ANSWERS", 1e9)
    dpsc.solve(dpsc.example("tiny"), progress=True)
    assert "so far +30.7% A + B + C" in capsys.readouterr().err


def test_off_a_terminal_a_long_run_names_the_budget(monkeypatch, capsys):
    class AtOnce:
        def __init__(self, _, function, arguments=()):
            self.start, self.cancel = lambda: function(*arguments), lambda: None

    monkeypatch.setattr("threading.Timer", AtOnce)
    assert cli.run(["solve", "tiny"]) == 0 and capsys.readouterr().err.count("--budget") == 1
    assert cli.run(["solve", "tiny", "--budget", "600"]) == 0 and not capsys.readouterr().err


@pytest.mark.parametrize("given", [0, -1, "soon", float("nan")])
def test_a_bad_budget_says_what_would_do(given):
    with pytest.raises(dpsc.InputError, match="Give the seconds"):
        dpsc.solve(NETWORK, budget=given)


# The command, with a master that never ends. With "slow" among the arguments, neither does the wrapping up.
ENDLESS = """
import signal, sys, time
from dpsc import cli
from dpsc.structure import master_strategy

def wait(*_):
    print(file=sys.__stderr__, flush=True)
    time.sleep(1000)

def master(table, criteria):
    table.refine(range(len(table.family)))
    wait()

master_strategy.best_structure = master
sys.modules["dpsc.structure.provisional"].SECONDS_TO_CHOOSE = 1e9  # on a busy machine, a second may not do
master_strategy.best_known = wait if "slow.json" in sys.argv else master_strategy.best_known
signal.signal(signal.SIGINT, signal.default_int_handler)
cli.signals.ECHO_SECONDS = 0
cli.main()
"""


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("number", "out"), [(signal.SIGINT, "r.json"), (signal.SIGTERM, "r.json"), (signal.SIGINT, "slow.json")]
)
@pytest.mark.slow
def test_a_signal_prints_and_writes_the_answer_and_a_second_ends_at_once(number, out, tmp_path):
    command = [sys.executable, "-c", ENDLESS, "solve", "tiny", "--out", out]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            for _ in range(1 if out == "r.json" else 2):
                process.stderr.readline()
                process.send_signal(number)
            printed, said = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 128 + number
    if out == "r.json":
        assert printed.startswith("A, B and C share") and said == "Wrote r.json\n"
        assert json.loads((tmp_path / out).read_text())["structure"] == [["A", "B", "C"]]
    else:
        assert not printed and not (tmp_path / out).exists()
