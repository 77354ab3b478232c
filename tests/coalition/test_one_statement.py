"""A formula that is changed in the table of cost lines reaches every method."""

from dataclasses import replace

import pytest
from pytest import approx

import dpsc
from dpsc.coalition.costs import COST_LINES

NETWORK = dpsc.generate(3, 4, seed=2, mu=1.3, scale_exponent=0.7).replace(warehousing_cost=400)
WAYS = [{"assignment": name} for name in ("profit", "split", "distance", "exact")]
WAYS += [{"method": "plain"}, {"sharing": "tariff"}, {"sharing": "nucleolus", "solver": "scip"}]


def changed(name, formula):
    rate = COST_LINES[name].falling_rate
    return replace(COST_LINES[name], falling_rate=lambda *site: formula(rate(*site), site[-1]))


@pytest.mark.parametrize("options", WAYS, ids=lambda options: "-".join(options.values()))
def test_a_doubled_formula_gives_the_answer_of_doubled_data(options, monkeypatch):
    before, expected = (dpsc.solve(NETWORK.replace(warehousing_cost=rate), **options) for rate in (400, 800))
    monkeypatch.setitem(COST_LINES, "warehousing", changed("warehousing", lambda rate, _: 2 * rate))
    result = dpsc.solve(NETWORK, **options)
    assert result.structure == expected.structure and result.stats["search_off"] is None
    assert result.payoffs.tolist() == approx(expected.payoffs.tolist(), rel=1e-8)
    assert result.total_profit != approx(before.total_profit)
    assert result.total_profit == approx(sum(plan.profit for plan in result.plans))


@pytest.mark.parametrize("name", ["ordering", "warehousing"])
@pytest.mark.parametrize(
    ("formula", "off"),
    [(lambda rate, _: 30 * rate, False), (lambda rate, loads: rate + 900 / (1 + loads) ** 0.3, True)],
    ids=["scaled", "reshaped"],
)
def test_the_search_follows_a_formula_or_says_that_it_is_off(name, formula, off, monkeypatch):
    monkeypatch.setitem(COST_LINES, name, changed(name, formula))
    fast, plain = (dpsc.solve(NETWORK, method=method) for method in ("fast", "plain"))
    assert fast.payoffs.tolist() == approx(plain.payoffs.tolist(), rel=1e-9)
    assert bool(fast.stats["search_off"]) == ("own search was off" in str(fast)) == off
