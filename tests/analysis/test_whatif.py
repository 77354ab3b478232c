"""`sweep` and `stress` against plain loops."""

from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import combinations, product
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import dpsc
from dpsc.analysis.draws import TESTS
from dpsc.analysis.sweep import SWEEP_COLUMNS
from dpsc.coalition.costs import COST_LINES, CostLine
from dpsc.game.rules import RULES, Rule, egalitarian, proportional
from dpsc.support.formatting import partition

TINY = dpsc.example("tiny")
NETWORK = dpsc.generate(4, 12, 2, mu=1.5)


@pytest.fixture
def no_solving(monkeypatch):
    for module in ("sweep", "stress"):
        monkeypatch.setattr(f"dpsc.analysis.{module}.each_row", lambda *_: pytest.fail("The work began."))


def test_a_sweep_is_a_loop_of_solve():
    values = {"warehousing_cost": np.array([1, 400]), "scale_exponent": (0.5, 1)}
    options = {"sharing": "egalitarian", "max_size": 3}
    table = dpsc.sweep(NETWORK, **values, **options, forbid=(iter(pair) for pair in ["AB"]), workers=1)
    assert list(table) == [*values, *SWEEP_COLUMNS]
    assert list(zip(table["warehousing_cost"], table["scale_exponent"])) == list(product(*values.values()))
    for row in table.to_dict("records"):
        result = dpsc.solve(NETWORK.replace(**{name: row[name] for name in values}), **options, forbid=[["A", "B"]])
        assert (row["structure"], row["coalitions"]) == (partition(result.structure), len(result.structure))
        assert row["collaborating"] == 4 - sum(len(coalition) == 1 for coalition in result.structure)
        assert (row["total_profit"], row["gain"], row["stable"]) == (result.total_profit, result.gain, result.stable)
        assert (row["proven"], row["verdict"]) == (True, result.reference.verdict)
    assert table["problem"].isna().all()


def test_a_value_at_which_a_firm_cannot_stand_alone_is_a_row():
    table = dpsc.sweep(TINY, capacity=[{"West": 10}, 1000, [400, 500, 250]], workers=1)
    assert 'firm "A" cannot stand alone' in table["problem"][0]
    assert table.iloc[0, 1:-1].isna().all()
    assert table["total_profit"][2] == pytest.approx(108_840)
    assert dpsc.sweep(TINY, capacity=[1]).dtypes[1:].equals(table.dtypes[1:])


def test_zones_that_do_not_pack_are_a_row_too():
    dcs = pd.concat([TINY.dcs, TINY.dcs[:1].assign(dc="Annex")])
    table = dpsc.sweep(TINY.replace(dcs=dcs), capacity=[{"West": 250, "Annex": 100}], workers=1)
    assert "does not fit" in table["problem"][0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "nothing to sweep"),
        ({"price": []}, "nothing to sweep"),
        ({"price": 200}, "Give a list"),
        ({"price": np.array(200)}, "Give a list"),
        ({"price": {"A": 200}}, "Give a list"),
        ({"prize": [200]}, 'Did you mean "price"'),
        ({"price": [200], "sharng": "epm"}, 'Did you mean "sharing"'),
        ({"scale_exponent": [0.5, 7]}, "scale_exponent"),
        ({"price": [200, {"Z": 1}]}, '"Z"'),
        ({"capacity": [1], "sharing": "fair"}, "not one of"),
        ({"capacity": [1], "stability": "internal"}, "needs side payments"),
        ({"capacity": [1], "solver": "best"}, "not one of"),
        ({"capacity": [1], "max_size": 0}, "max_size"),
        ({"capacity": [1], "forbid": [["A", "Z"]]}, '"Z"'),
        ({"capacity": [1], "workers": 0}, "workers"),
        ({"capacity": [1], "total_budget": 0}, "total_budget is 0"),
        ({"capacity": ["20%"]}, "with its sign"),
        ({"capacity": ["-120%"]}, "more than 100%"),
        ({"capacity:Wets": ["+5%"]}, 'Did you mean "West"'),
        ({"capacity:West": [500], "capacity": [500]}, "given for all too"),
        ({"circuity:A": [1]}, "of the whole network"),
        ({"co2_per_unit_distance": ["+5%"]}, "no co2_per_unit_distance to change"),
        ({"demand": [1.2]}, "with its sign"),
        ({"demand": [{"Z": "+5%"}]}, '"Z"'),
        ({"demand:A:dry": ["+5%"]}, "has no products"),
        ({"sharing": ["epm", "fair"]}, "not one of"),
        ({"sharing": ["epm", "tariff"], "max_size": 2}, "max_size cannot be used"),
    ],
    ids=str,
)
def test_a_bad_sweep_fails_before_any_solving(no_solving, arguments, message):
    with pytest.raises(dpsc.InputError, match=message):
        dpsc.sweep(TINY, **arguments)


@pytest.mark.parametrize(
    "arguments", [{"demand_error": -0.1}, {"demand_error": 10}, {"samples": 0}, {"seed": -1}, {"workers": 0}], ids=str
)
def test_a_bad_stress_test_fails_before_any_solving(no_solving, arguments):
    with pytest.raises(dpsc.InputError, match=next(iter(arguments))):
        dpsc.stress(TINY, dpsc.solve(TINY), **arguments)


def test_stress_needs_a_result_for_the_same_firms(no_solving):
    for result in (dpsc.solve(TINY), dpsc.solve(dpsc.Game.from_values({"A": 1, "B": 1})), None):
        with pytest.raises(dpsc.InputError, match="these firms"):
            dpsc.stress(NETWORK, result)


def drawn(network, error, seed, sample):
    demand = network.demand.sort_values(["firm", "zone"])
    variance = np.log(1 + error**2)
    factors = np.random.default_rng([seed, sample]).lognormal(-variance / 2, variance**0.5, len(demand))
    return network.replace(demand=demand.assign(demand=demand["demand"] * factors))


@pytest.mark.parametrize("sharing", ["proportional", "shapley", "epm", "nucleolus"])
@pytest.mark.slow
def test_stress_is_a_loop_of_games(sharing):
    network = TINY.replace(firms=TINY.firms[::-1])
    result = dpsc.solve(network, sharing=sharing)
    stress = dpsc.stress(network, result, demand_error=0.25, samples=10, seed=3, workers=1)
    groups = [list(group) for size in (1, 2, 3) for group in combinations("ABC", size)]
    for row in stress.samples.itertuples():
        found = stress.gains[stress.gains["sample"] == row.sample].set_index("firm")
        try:
            game = dpsc.Game(drawn(network, 0.25, 3, row.sample), sharing=sharing)
        except dpsc.InputError:
            assert not (row.feasible or row.rational or row.stable or len(found))
            assert "cannot stand alone" in row.problem
            continue
        paid, alone = found["profit"], game.alone
        assert found["alone"].to_dict() == pytest.approx(alone.to_dict())
        for coalition in map(list, result.structure):
            assert paid[coalition].sum() == pytest.approx(game.value(coalition))
            if not game.side_payments:
                assert paid[coalition].to_dict() == pytest.approx(game.payoffs(coalition).to_dict())
        if game.side_payments:
            temptation = max(game.value(group) - paid[group].sum() for group in groups)
        else:
            temptation = max((game.payoffs(group) - paid[group]).min() for group in groups)
        assert (row.feasible, row.rational, row.stable) == (True, (paid > alone - 1e-3).all(), temptation < 1e-3)
        assert row.epsilon == pytest.approx(temptation, abs=1e-3)
        assert row.gain == pytest.approx(paid.sum() / alone.sum() - 1)
    assert 0 < stress.feasible < 1
    assert [stress.feasible, stress.rational, stress.stable] == stress.samples[list(TESTS)].mean().tolist()
    assert stress.firms["firm"].tolist() == ["C", "B", "A"]
    assert stress.firms["lowest"].tolist() == stress.gains.groupby("firm", sort=False)["gain"].min().tolist()


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sharing": "epm", "stability": "internal"},
        {"assignment": "nearest"},
        {"max_size": 2, "forbid": [["A", "B"]]},
    ],
    ids=str,
)
def test_with_no_error_every_draw_is_the_result(options):
    result = dpsc.solve(NETWORK, **options)
    stress = dpsc.stress(NETWORK, result, demand_error=0, samples=2, workers=1)
    assert (stress.feasible, stress.rational) == (1, 1)
    assert result.stable is None or stress.stable == result.stable
    for column in ("lowest", "median", "highest"):
        assert stress.firms[column].tolist() == pytest.approx(result.firms["gain"].tolist())


def test_a_coalition_that_overflows_its_nearest_dc_is_a_row():
    network = TINY.replace(capacity=[530, 460, 500])
    result = dpsc.solve(network, assignment="nearest")
    stress = dpsc.stress(network, result, samples=8, workers=1)
    overflowed = stress.samples[stress.samples["problem"].notna()]
    assert 0 < len(overflowed) < 8 and not overflowed["feasible"].any()
    assert overflowed["problem"].str.contains("cannot form").all()


def test_when_no_draw_is_feasible():
    stress = dpsc.stress(TINY.replace(capacity=[320, 320, 220]), dpsc.solve(TINY), demand_error=0.5, samples=1, seed=3)
    assert stress.feasible == 0 and stress.gains.empty and stress.firms["lowest"].isna().all()
    assert "feasible in 0.0%" in repr(stress) and "<table" in stress._repr_html_()


@pytest.mark.slow
def test_workers_change_nothing(capsys):
    result = dpsc.solve(TINY)
    with ThreadPoolExecutor(3) as threads:
        ways = [{"workers": 1}, {"executor": threads, "progress": True}]
        sweeps = [dpsc.sweep(TINY, transport_per_distance=[0.01, 0.1, 0.2], **way) for way in ways]
        stresses = [dpsc.stress(TINY, result, samples=4, seed=1, **way) for way in ways]
    assert sweeps[0].equals(sweeps[1])
    assert stresses[0].samples.equals(stresses[1].samples) and stresses[0].gains.equals(stresses[1].gains)
    assert not stresses[0].gains.equals(dpsc.stress(TINY, result, samples=4, seed=2, workers=1).gains)
    printed = capsys.readouterr()
    assert printed.out == "" and "values" in printed.err and "draws" in printed.err


@pytest.mark.slow
def test_another_process_gets_the_users_closures_rules_and_costs(monkeypatch):
    def at_most(firms):
        def rows(model):
            if len(model.firms) > firms:
                model.none = pyo.Constraint(expr=sum(model.serve.values()) <= 0)

        return rows

    def tables(options, **way):
        stress = dpsc.stress(TINY, dpsc.solve(TINY, **options), samples=2, **way)
        return pd.concat([dpsc.sweep(TINY, warehousing_cost=[5, 10], **options, **way), stress.samples, stress.gains])

    def same_there(**options):
        here = tables(options, workers=1)
        pd.testing.assert_frame_equal(tables(options, executor=process), here)
        return here

    plain, weight, fee = tables({}, workers=1), 0.01, 3.0
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        assert not same_there(extend=at_most(2)).equals(plain)
        # These are added once the worker is running.
        blend = Rule(lambda *given: weight * egalitarian(*given) + (1 - weight) * proportional(*given), "a blend")
        monkeypatch.setitem(RULES, "blend", blend)
        assert not same_there(sharing="blend").equals(plain)
        monkeypatch.setitem(COST_LINES, "fee", CostLine("fee", per_unit=lambda _: fee))
        assert not same_there(sharing="tariff").equals(plain)
        monkeypatch.undo()
        assert same_there().equals(plain)


def test_min_gain_holds_in_each_row_and_draw():
    swept = dpsc.sweep(TINY, warehousing_cost=[10], min_gain="1%")
    assert swept["structure"].tolist() == ["A + B | C"]  # C would gain 0.8 %
    result = dpsc.solve(TINY, min_gain=0.008)
    stress = dpsc.stress(TINY, result, samples=8, workers=1)
    enough = stress.gains.groupby("sample")["gain"].min() >= 0.008
    assert stress.samples["rational"].tolist() == enough.tolist() and 0 < stress.rational < 1
    assert (stress.gains["gain"].between(0, 0.008)).any()


def test_the_demand_error_may_be_a_percentage_and_is_printed():
    result = dpsc.solve(TINY)
    text, plain, huge = (dpsc.stress(TINY, result, demand_error=e, samples=2, workers=1) for e in ("10%", 0.1, 5))
    pd.testing.assert_frame_equal(text.gains, plain.gains)
    assert "deviation of 10%.\n" in repr(text) and 'of 500%. For 5%, give demand_error="5%".' in repr(huge)
    with pytest.raises(dpsc.InputError, match=r'2000%, which is too large\. Give "20%"'):
        dpsc.stress(TINY, result, demand_error=20)


@pytest.mark.parametrize("method", ["fast", "plain"])
@pytest.mark.parametrize("factor", [lambda _: 0.5, lambda _: np.nan, lambda sizes: 1 - 0.01 * (sizes[:, None] > 1)])
def test_a_rule_whose_shares_do_not_add_up_is_refused(monkeypatch, method, factor):
    rule = Rule(lambda figures, family: egalitarian(figures, family) * factor(family.sizes), "a part")
    monkeypatch.setitem(RULES, "part", rule)
    with pytest.raises(dpsc.InputError, match='"a part" does not add up'):
        dpsc.solve(TINY, sharing="part", method=method, workers=1)


def test_a_rule_that_reads_subsets_adds_up_while_they_are_open(monkeypatch):
    monkeypatch.setitem(RULES, "copy", Rule(lambda *given: RULES["shapley"].shares(*given), "a copy", True))
    copy, own = (dpsc.solve(NETWORK, sharing=sharing, workers=1) for sharing in ("copy", "shapley"))
    pd.testing.assert_series_equal(copy.payoffs, own.payoffs)
