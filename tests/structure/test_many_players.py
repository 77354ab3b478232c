"""The methods for 17 to 20 players, made to run on small games, against brute force and the usual methods."""

import random
from itertools import combinations

import brute
import pytest
from pytest import approx
from test_side_payments import STABILITIES, check, random_game

import dpsc
from dpsc.allocation import claims
from dpsc.game import family, valuer
from dpsc.structure import lazy_master, partitions, settlement


def as_if_large(monkeypatch, at_once):
    monkeypatch.setattr(family, "FEWEST_DENSE", 0)
    monkeypatch.setattr(lazy_master, "MOST_FIRMS", 0)
    monkeypatch.setattr(partitions, "MAX_COALITIONS", 0)
    monkeypatch.setattr(partitions, "STEPS_AT_ONCE", 40)
    monkeypatch.setattr(claims, "FEW_CLAIMS", 0)
    monkeypatch.setattr(claims, "CLAIMS_AT_ONCE", at_once)


@pytest.mark.parametrize("sharing", ["epm", "nucleolus"])
@pytest.mark.parametrize("seed", range(30, 34))
def test_against_every_partition_and_plain_lps(monkeypatch, seed, sharing):
    as_if_large(monkeypatch, 1)
    firms, values = random_game(seed)
    game = dpsc.Game.from_values(values, sharing=sharing)
    for stability in STABILITIES:
        check(dpsc.master(game, stability=stability), firms, values, sharing, stability)


def middling_game(seed):
    """Seven players: with a core, without one, with several coalitions, or with many ties."""
    draw = random.Random(seed)
    size = {firm: draw.randint(1, 9) for firm in "ABCDEFG"}
    total = [
        lambda weight, count: weight**1.3 * draw.uniform(0.9, 1),
        lambda weight, count: weight * draw.uniform(1, 1.2),
        lambda weight, count: -10 * weight**0.5 - count**2 * draw.random(),
        lambda weight, count: -0.7 * -(-weight // 10),
        lambda weight, count: weight + 10 * (2 * weight > sum(size.values())),
    ][seed % 5]
    return {group: total(sum(map(size.get, group)), len(group)) for group in brute.groups(size)}


@pytest.mark.parametrize("sharing", ["epm", "nucleolus", "shapley"])
@pytest.mark.parametrize("seed", range(5))
def test_against_the_master_with_every_row(monkeypatch, seed, sharing):
    values = middling_game(seed)
    options = {
        "stability": "internal" if seed == 2 and sharing != "shapley" else "core",
        "min_gain": 0.01 * (seed % 4 == 0),
    }
    usual = dpsc.master(dpsc.Game.from_values(values, sharing=sharing), **options)
    as_if_large(monkeypatch, 2)
    found = dpsc.master(dpsc.Game.from_values(values, sharing=sharing), **options)
    assert (found.structure, found.stable) == (usual.structure, usual.stable)
    assert found.epsilon == approx(usual.epsilon, abs=1e-8)
    assert found.payoffs.to_dict() == approx(usual.payoffs.to_dict(), abs=1e-8)


def test_batches_ask_for_each_total_once_and_keep_those_before_an_error(monkeypatch):
    monkeypatch.setattr(valuer, "MAX_COALITIONS", 0)
    monkeypatch.setattr(valuer, "BATCHES_A_ROUND", 2)
    given, broken = [], [tuple("ABCD")]

    def total(group):
        if group in broken:
            raise ValueError("not yet")
        given.append(group)
        return len(group) ** 2

    game = dpsc.Game.from_function("ABCDEF", total, workers=1)
    with pytest.raises(dpsc.InputError, match=r"failed for A \+ B \+ C \+ D"):
        dpsc.solve(game)
    broken.clear()
    assert dpsc.solve(game).total_profit == 36
    assert sorted(given) == sorted(brute.groups("ABCDEF"))


def test_min_gain_refuses_a_mip_of_too_many_coalitions(monkeypatch):
    monkeypatch.setattr(settlement, "MAX_COALITIONS", 6)
    game = dpsc.Game.from_function("ABC", lambda group: 10 * len(group) + 6 * (len(group) > 1))
    with pytest.raises(dpsc.LimitError, match="leave out min_gain"):
        dpsc.solve(game, min_gain=0.01)


@pytest.mark.slow
def test_a_function_of_17_players_with_millions_of_ties():
    """Any two gain 0.1. The player left over gains nothing, so it and any other could gain 0.05 more."""
    result = dpsc.solve(dpsc.Game.from_function(range(10, 27), lambda g: sum(g) + 0.1 * (len(g) == 2)), workers=1)
    assert result.structure == ((10,), *((first, first + 1) for first in range(11, 27, 2)))
    assert result.proven and result.stable is False and result.epsilon == approx(0.05)
    gains = result.firms["change"].tolist()
    assert min(map(sum, combinations(gains, 2))) == approx(0.05)
