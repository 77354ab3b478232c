"""Whatever takes a network keeps its products, seasons, stock, limits and sites for rent."""

import pandas as pd
import pytest
from pytest import approx

import dpsc
from dpsc.analysis.changes import demand_arguments, with_demand_times
from dpsc.analysis.draws import Errors
from dpsc.cli import run
from dpsc.network.network import data_of

QUARTERS = {"Q1": [1, 4, 3], "Q2": [3, 1, 1], "Q3": [4, 0, 1], "Q4": [1, 3, 4]}
# C owns no DC, and the peaks go over both priced limits.
YEAR = dpsc.Network(
    firms={"firm": list("ABC"), "cover_weeks": [2, 3, 2], "safety_weeks": 1, "site_stock": 2, "carrying_cost": 20},
    products={"firm": "A", "product": ["sun", "snow"], "carrying_cost": [None, 40]},
    dcs={"dc": ["West", "East", "Mid"], "firm": ["A", "B", None], "for_rent": ["no", "no", "yes"], "x": [0, 400, 200]}
    | {"y": 0, "capacity": 420, "overtime_cost": 5, "storage_capacity": 35, "overflow_cost": 60}
    | {"warehousing_cost": [5, 5, 7], "fixed_cost": [500, 500, 900]},
    zones={"zone": ["Bay", "Cape", "Dale"], "x": [0, 400, 210], "y": 0},
    demand={"firm": list("AAAAAABBBCCC"), "product": ["sun"] * 3 + ["snow"] * 3 + [""] * 6}
    | {"zone": ["Bay", "Cape", "Dale"] * 4, "demand": [100, 200, 90, 50, 70, 40, 220, 100, 130, 60, 80, 110]},
    seasons={"firm": list("AAB"), "product": ["sun", "snow", ""], **QUARTERS},
    transport_per_distance=0.1,
)
PAIR = ["firm", "product", "zone"]


def by_period(network):
    """The same network, with its seasons in the demand table."""
    flat = pd.DataFrame({"firm": "C", "product": "", "period": network.periods, "share": 1.0})
    rows = network.demand.merge(pd.concat([network.seasons, flat]))
    rows["demand"] *= rows["share"] / rows.groupby(PAIR)["share"].transform("sum")
    return network.replace(demand=rows.drop(columns="share"), seasons=None)


def drawn(network, sample=0):
    data = data_of(network)
    return network.replace(**demand_arguments(with_demand_times(data, Errors(0.3, seed=1).factors(data, sample))))


@pytest.fixture(scope="module")
def result():
    return dpsc.solve(YEAR, sharing="shapley")


def test_the_network_has_every_part(result):
    (plan,) = result.plans
    assert plan.dcs[["overtime", "overflow"]].any().all() and plan.dcs.set_index("dc")["load"]["Mid"] > 0


def test_a_draw_keeps_the_seasons_however_they_were_given():
    yearly, quarterly = drawn(YEAR), drawn(by_period(YEAR))
    assert yearly.replace(demand=YEAR.demand) == YEAR
    factors = yearly.demand["demand"] / YEAR.demand["demand"]
    assert factors.nunique() == len(factors)
    pd.testing.assert_frame_equal(quarterly.demand, by_period(yearly).demand)


def test_a_draw_does_not_depend_on_the_order_of_products():
    turned = YEAR.replace(demand=YEAR.demand[::-1], products=YEAR.products[::-1])
    assert turned.products["product"].tolist() == ["snow", "sun"]
    one, other = (drawn(network).demand.set_index(PAIR)["demand"].to_dict() for network in (YEAR, turned))
    assert one == other


@pytest.mark.parametrize("sharing", ["shapley", "nucleolus", "tariff"])
def test_with_no_error_a_draw_is_the_result(result, sharing):
    deal = dpsc.solve(result.game, sharing=sharing)
    stress = dpsc.stress(by_period(YEAR), deal, demand_error=0, samples=1)
    assert stress.stable == 1 and stress.gains["profit"].tolist() == approx(deal.payoffs.tolist())


@pytest.mark.parametrize(
    ("limit", "price", "room"),
    [("capacity", "overtime_cost", 550), ("storage_capacity", "overflow_cost", 55)],
)
def test_a_draw_that_breaks_a_hard_limit_is_a_row(limit, price, room):
    network = YEAR.replace(**{limit: room, price: None})
    stress = dpsc.stress(network, dpsc.solve(network, max_size=1), demand_error=0.6, samples=6, workers=1)
    problems = stress.samples["problem"].dropna()
    assert problems.index.tolist() == stress.samples.query("not feasible").index.tolist()
    # In the other draws each firm fits by itself, but together they overfill the site for rent.
    alone = problems[~problems.str.contains("each count on all of Mid")]
    assert 0 < len(alone) < 6 and alone.str.contains(price).all() and alone.str.contains('period "Q').all()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("cover_weeks", {("A", "snow"): 9}),
        ("safety_weeks", 4),
        ("site_stock", 9),
        ("carrying_cost", {"A": 90}),
        ("storage_capacity", {"Mid": 5}),
        ("overtime_cost", 0),
        ("overflow_cost", 0),
    ],
)
def test_a_sweep_varies_each_column_of_the_year(name, value):
    (total,) = dpsc.sweep(YEAR, **{name: [value]}, max_size=1)["total_profit"]
    assert total == approx(dpsc.Game(YEAR.replace(**{name: value})).alone.sum())
    assert total != approx(dpsc.Game(YEAR).alone.sum())


def test_a_swept_limit_that_is_too_low_is_a_row():
    table = dpsc.sweep(YEAR, storage_capacity=[5], overflow_cost=[None, 60], max_size=1)
    assert "its stock is at least" in table["problem"][0] and table["proven"][1]


NO_STOCK = dict.fromkeys(["cover_weeks", "safety_weeks", "site_stock"])
FREE_STOCK = dict.fromkeys(["carrying_cost", "storage_capacity", "overflow_cost"])


@pytest.mark.parametrize(
    ("name", "without"), [("safety_weeks", FREE_STOCK), ("carrying_cost", NO_STOCK), ("overflow_cost", NO_STOCK)]
)
def test_a_sweep_that_can_change_nothing_says_so(name, without):
    with pytest.warns(UserWarning, match="has no effect"):
        dpsc.sweep(YEAR.replace(**without), **{name: [2]}, max_size=1)


def test_each_rule_that_is_compared_prices_the_whole_year(result):
    for structure, total in dpsc.compare_rules(result.game, tariff=True)[["structure", "total_profit"]].to_numpy():
        assert total == approx(sum(result.game.plan(firms.split(" + ")).profit for firms in structure.split(" | ")))


@pytest.mark.slow
def test_every_solver_sees_the_same_year(result):
    totals = dpsc.compare_solvers(YEAR, sharing="shapley")["total_profit"]
    assert totals.tolist() == approx([result.total_profit] * len(totals))


@pytest.mark.parametrize("exponent", [0.5, 1])
@pytest.mark.parametrize("firm", ["A", "C"])
def test_the_closed_forms_take_products_and_a_site_for_rent(firm, exponent):
    network = YEAR.replace(fixed_cost={"Mid": 1e5}, scale_exponent=exponent)  # so A does not rent, and C must
    alone, together = dpsc.plan(network, [firm]), dpsc.plan(network, ["A", "B", "C"])
    most = -alone.profit - together.firms.set_index("firm").loc[firm].drop("demand").sum()
    assert dpsc.accepts(network, firm, ["A", "B", "C"], most - 1)
    assert not dpsc.accepts(network, firm, ["A", "B", "C"], most + 1)


def test_the_closed_forms_refuse_a_firm_that_uses_two_dcs():
    with pytest.raises(dpsc.InputError, match="one DC"):
        dpsc.accepts(YEAR, "A", ["A", "B"], 0)


@pytest.mark.parametrize("ending", ["lp", "mps"])
def test_a_written_model_has_the_plans_value(result, tmp_path, ending):
    import highspy

    model, highs = dpsc.assignment_model(YEAR, ["A", "B", "C"]), highspy.Highs()
    assert ("A (snow)", "Bay", "Mid") in model.serve
    dpsc.write_lp(model, tmp_path / f"model.{ending}")
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(str(tmp_path / f"model.{ending}"))
    highs.run()
    assert abs(highs.getObjectiveValue()) == approx(-result.total_profit)


def test_explain_prices_the_group_with_its_rent(result):
    there = result.explain(["A", "C"]).table["there"]
    assert there.sum() == approx(dpsc.plan(YEAR, ["A", "C"]).profit)


def test_check_finds_zones_that_do_not_pack_into_a_period(tmp_path, capsys):
    """A's DCs have room for its third quarter between them, but neither has for Cape's."""
    demand = YEAR.demand.assign(demand=[10, 300, 10, *[10] * 9])
    YEAR.replace(demand=demand, overtime_cost=None).write(tmp_path / "year")
    assert run(["check", str(tmp_path / "year")]) != 0
    assert 'firm "A" cannot stand alone' in (said := capsys.readouterr().err) and "Q3" in said
    assert run(["check", str(tmp_path / "year"), "--assignment", "split"]) == 0


@pytest.mark.parametrize("target", ["folder", "book.xlsx"])
def test_init_writes_the_whole_example(tmp_path, target):
    assert run(["init", str(tmp_path / target), "--example", "us-seasons"]) == 0
    assert dpsc.read(tmp_path / target) == dpsc.example("us-seasons")
