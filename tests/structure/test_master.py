import json
import random

import brute
import pyomo.environ as pyo
import pytest
from pytest import approx

import dpsc
from dpsc.solvers.models import solve_model
from dpsc.structure import lazy_master, partitions


def random_game(seed):
    """Small whole numbers give many ties, and some coalitions are left out."""
    draw = random.Random(seed)
    firms = draw.sample("ABCDEFG", draw.randint(1, 6))
    figure = draw.choice([lambda: draw.randint(0, 3), lambda: draw.randint(-2, 9), lambda: draw.gauss(5, 2)])
    listed = [c for c in brute.groups(firms, draw.choice([2, 3, None])) if len(c) == 1 or draw.random() < 0.8]
    return firms, {c: {firm: figure() - 2 * (len(c) == 1) for firm in c} for c in listed}


@pytest.mark.parametrize("by_mip", [False, True])
@pytest.mark.parametrize("seed", range(60))
def test_master_and_cwa_against_every_partition(seed, by_mip, monkeypatch):
    monkeypatch.setattr(lazy_master, "MOST_FIRMS", 0 if by_mip else 16)
    firms, payoffs = random_game(seed)
    game = dpsc.Game.from_payoffs(payoffs)
    for stability in ("none", "individual", "core"):
        found = dpsc.compare(game, stability=stability)
        assert found.master.structure == brute.master(firms, payoffs, stability)
        assert found.structure == brute.cwa(firms, payoffs)
    assert found.master.epsilon == approx(brute.epsilon(payoffs, found.master.structure))
    assert found.cwa.epsilon == approx(brute.epsilon(payoffs, found.structure))
    assert (found.verdict == "cwa_blocked") == (found.cwa.epsilon > found.master.epsilon)
    assert found.max_profitability == brute.max_profitable(payoffs, found.structure)
    assert dpsc.cwa(game, strike_out=False).structure == brute.cwa(firms, payoffs, strike_out=False)


@pytest.mark.parametrize("seed", range(60, 80))
def test_max_size_and_rivals_limit_blockers_too(seed):
    firms, payoffs = random_game(seed)
    rivals = [firms[:2]] if len(firms) > 1 else []
    allowed = {c: p for c, p in payoffs.items() if len(c) <= 3 and (len(c) == 1 or not set(firms[:2]) <= set(c))}
    found = dpsc.compare(dpsc.Game.from_payoffs(payoffs), max_size=3, forbid=rivals)
    assert found.master.structure == brute.master(firms, allowed, "core")
    assert found.structure == brute.cwa(firms, allowed)


def cycle(seed, firms="ABCDE"):
    """Each firm prefers the next to the one before, so pairs chase each other round."""
    draw = random.Random(seed)
    payoffs = {(firm,): {firm: 1.0} for firm in firms}
    for first, second in zip(firms, firms[1:] + firms[0]):
        payoffs[tuple(sorted([first, second]))] = {first: draw.uniform(5, 9), second: draw.uniform(2, 4)}
    return payoffs


@pytest.mark.parametrize("by_mip", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_least_epsilon(seed, by_mip, monkeypatch):
    monkeypatch.setattr(lazy_master, "MOST_FIRMS", 0 if by_mip else 16)
    payoffs = cycle(seed)
    found = dpsc.master(dpsc.Game.from_payoffs(payoffs))
    assert found.stable is False
    assert found.structure == brute.master(list("ABCDE"), payoffs, "core")
    assert found.epsilon == min(found.blocking.gains.values()) == approx(brute.epsilon(payoffs, found.structure))


def test_a_search_cut_into_pieces_gives_the_same(monkeypatch):
    monkeypatch.setattr(partitions, "STEPS_AT_ONCE", 3)
    for firms, payoffs in map(random_game, range(100, 115)):
        assert dpsc.master(dpsc.Game.from_payoffs(payoffs)).structure == brute.master(firms, payoffs, "core")


def counted_steps(monkeypatch):
    """A list that gets the steps of each search over partitions from now on."""
    search, steps = partitions._SEARCH, []

    def counted(*arguments):
        state = search(*arguments)
        steps.append(state[0])
        return state

    monkeypatch.setattr(partitions, "_SEARCH", counted)
    return steps


def test_a_large_blocking_group_is_seen_before_all_its_members_are_placed(monkeypatch):
    """A partner makes A so rich that nearly all 115,975 partitions beat the stable one. The other nine block them."""
    firms, others = list("ABCDEFGHIJ"), tuple("BCDEFGHIJ")
    payoffs = {c: {firm: 100 if firm == "A" and c[1:] else 1 for firm in c} for c in brute.groups(firms, None)}
    payoffs[others] = dict.fromkeys(others, 2)
    steps = counted_steps(monkeypatch)
    assert set(dpsc.master(dpsc.Game.from_payoffs(payoffs)).structure) == {("A",), others}
    assert 0 < sum(steps) < 20_000


@pytest.mark.parametrize("seed", range(12))
def test_the_written_out_model_has_the_same_optimum(seed):
    game = dpsc.Game.from_payoffs(cycle(seed) if seed < 3 else random_game(seed)[1])
    for stability in ("none", "individual", "core"):
        found = dpsc.master(game, stability=stability)
        model = dpsc.master_model(game, stability=stability, epsilon=found.epsilon or 0)
        assert solve_model(model, dpsc.Solver()).status == "optimal"
        assert pyo.value(model.total) == approx(found.total_profit)
    if not found.stable:
        assert solve_model(dpsc.master_model(game), dpsc.Solver()).status == "infeasible"


def test_totals_a_hair_apart_are_told_apart():
    for extra, joined in ((1e-4, False), (1e-2, True)):
        payoffs = {"A": {"A": 1e6}, "B": {"B": 1e6}, ("A", "B"): {"A": 1e6 + extra, "B": 1e6}}
        payoffs |= {"C": {"C": 0}, "D": {"D": 0}, ("C", "D"): {"C": 1e6, "D": 1e6}}
        assert (("A", "B") in dpsc.master(dpsc.Game.from_payoffs(payoffs)).structure) == joined


def test_a_breach_of_the_two_facts_is_an_error(monkeypatch):
    monkeypatch.setattr(lazy_master.LazyMaster, "best", lambda self, limit: (self.table.family.singles, limit))
    with pytest.raises(dpsc.Error, match="Internal error"):
        dpsc.solve(dpsc.example("tiny"), stability="individual")


def test_published_hedonic_games(reference_data):
    files = sorted((reference_data / "hedonic").glob("*.json"))
    assert files
    for file in files:
        data = json.loads(file.read_text())
        payoffs = {
            tuple(c.split("+")): p if isinstance(p, dict) else dict(zip(c.split("+"), p))
            for c, p in data["payoffs"].items()
        }
        found, stable = dpsc.master(dpsc.Game.from_payoffs(payoffs)), data["computed"]["stable_partitions"]
        assert found.stable == bool(stable), file.name
        totals = {frozenset(map(frozenset, s)): 0 for s in stable}
        for structure in totals:
            totals[structure] = sum(sum(p.values()) for c, p in payoffs.items() if frozenset(c) in structure)
        if stable:
            assert totals[frozenset(map(frozenset, found.structure))] == max(totals.values()), file.name


def tied_game(seed):
    """Payoffs of a few values, which often rest on a coalition's size alone, so that many structures tie."""
    draw = random.Random(seed)
    firms = draw.sample("ABCDEFGH", draw.randint(4, 7))
    by_size, odd = [0, 0] + [draw.randint(0, 2) for _ in firms], draw.choice([0, 0.05, 0.3])
    listed = [c for c in brute.groups(firms, draw.choice([3, None])) if len(c) == 1 or draw.random() < 0.7]
    return firms, {
        c: {firm: draw.randint(0, 3) if c[1:] and draw.random() < odd else by_size[len(c)] for firm in c}
        for c in listed
    }


@pytest.mark.parametrize("seed", range(40))
def test_many_ties_are_broken_as_by_brute_force_and_with_no_solver(seed, monkeypatch):
    monkeypatch.setattr(lazy_master, "solve_master", lambda *_: pytest.fail("a solver was called"))
    monkeypatch.setattr(partitions, "STEPS_AT_ONCE", 200 if seed % 2 else 10**6)
    firms, payoffs = tied_game(seed)
    for stability in ("none", "core"):
        found = dpsc.master(dpsc.Game.from_payoffs(payoffs), stability=stability)
        assert found.structure == brute.master(firms, payoffs, stability)


def test_ties_are_broken_without_visiting_them_all(monkeypatch):
    """Every coalition gains 2 for each pair in it, so thousands of structures tie, and one firm is left over."""
    firms = list("ABCDEFGHI")
    payoffs = {c: dict.fromkeys(c, 1 + len(c) // 2 * 2 / len(c)) for c in brute.groups(firms, None)}
    steps = counted_steps(monkeypatch)
    found = dpsc.master(dpsc.Game.from_payoffs(payoffs), stability="none")
    assert found.structure == (("A",), *map(tuple, ["BC", "DE", "FG", "HI"]))
    assert sum(steps) < 1_500
