"""What the reports say of seasons, stock, products and sites for rent. The figures can be checked by hand."""

import re

import pandas as pd
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import dpsc
from dpsc.api.recording import record_of
from dpsc.report import audiences, exports, summary
from dpsc.report.pictures.interactive import map_data


def table(columns, *rows):
    return pd.DataFrame(rows, columns=columns.split())


ZONES = table("zone x y", ("West", 0, 0), ("East", 100, 0))
RATES = {"transport_fixed": 0, "transport_per_distance": 1}


def two_firms(**changes):
    """Each has a DC at one end, and demand at both. Together, each zone is served from its own end."""
    tables = {
        "firms": table("firm", ("A",), ("B",)),
        "dcs": table("dc firm x y", ("A1", "A", 0, 0), ("B1", "B", 100, 0)),
        "zones": ZONES,
        "demand": table("firm zone demand", *((firm, zone, 100) for firm in "AB" for zone in ("West", "East"))),
    }
    return dpsc.Network(**tables | changes, **RATES)


def solve(network, **options):
    return dpsc.solve(network, workers=1, **options)


@pytest.fixture(scope="module")
def seasonal():
    """A's two products have 25 % of their demand in H1, and B has 50 %. Stock is 13 weeks: half a period's load."""
    demand = [("A", "dry", "West", 60), ("A", "cold", "West", 40), ("A", "dry", "East", 80), ("A", "cold", "East", 20)]
    dcs = [("A1", "A", 0, 0, 400, 1, 100, 1), ("B1", "B", 100, 0, 200, 2, 60, 8)]
    network = two_firms(
        firms=table("firm cover_weeks carrying_cost", ("A", 13, 1), ("B", 13, 1)),
        dcs=table("dc firm x y capacity overtime_cost storage_capacity overflow_cost", *dcs),
        demand=table("firm product zone demand", *demand, ("B", "", "West", 100), ("B", "", "East", 100)),
        seasons=table("firm period share", ("A", "H1", 1), ("A", "H2", 3)),
    )
    return solve(network, sharing="epm")


def test_the_summary_says_where_the_peaks_are_and_what_they_cost(seasonal):
    text = str(seasonal)
    assert "The load peaks at B1 in H2, with 125 units: 125.0% of its capacity." in text
    assert "The stock peaks at B1 in H2, with 62.5 units: 104.2% of its storage." in text
    assert "Overtime costs 50 a year, against 0 alone." in text  # 25 units over, at 2
    assert "Overflow storage costs 10 a year, against 0 alone." in text  # 2.5 over for half a year, at 8
    assert re.search(r"B1 +100 +125 in H2 +100 +125.0% +1\n", text)  # alone it is flat, and so has no peak to name
    assert "holding_cost" not in text


def test_a_firms_products_are_summed_where_the_firm_is_meant(seasonal):
    report = seasonal.for_firm("A")
    content, text = report.to_dict(), str(report)
    assert [(dc["own"], dc["hosted"]) for dc in content["dcs"]] == [(100, 100)]
    assert {row["product"] for row in content["assignments"]} == {"dry", "cold"}
    assert "1 of your 2 zones, with 50.0% of your demand" in text and re.search(r"\nB1 +B +0 +100\n", text)
    data = map_data(record_of(seasonal), None)
    assert data["loads"]["together"] == [[200, 100]] * 2 and data["flows"]["together"]["volume"] == [100] * 4
    bars = [bar for bar in seasonal.plot.capacity(Figure().add_subplot()).patches if bar.get_gid() == "load"]
    assert [bar.get_width() for bar in bars] == [100] * 4


def test_rounded_products_do_not_make_a_guest():
    demand = table("firm product zone demand", *(("A", kind, "West", 20_000.4) for kind in "xyz"), ("B", "", "East", 5))
    report = solve(two_firms(demand=demand)).for_firm("A")
    assert [dc["hosted"] for dc in report.to_dict()["dcs"]] == [0]


def test_the_picture_shows_each_dc_against_its_limits(seasonal):
    panels = seasonal.plot.periods()
    pyplot.close(panels[0].figure)
    drawn = [{patch.get_gid(): list(patch.get_data().values) for patch in panel.patches} for panel in panels]
    assert drawn[0] == {"together": [75, 125], "alone": [50, 150]}
    assert drawn[3] == {"together": [37.5, 62.5], "over": [60, 62.5], "alone": [50, 50]}
    assert [panel.lines[0].get_ydata()[0] for panel in panels] == [200, 100, 100, 60]
    axes = Figure().subplots(2)
    assert seasonal.plot.periods(axes, dc="b1") == tuple(axes) and axes[0].get_title("left") == "B1"
    with pytest.raises(dpsc.InputError, match="must hold 4"):
        seasonal.plot.periods(axes)
    with pytest.raises(dpsc.InputError, match="needs seasons or stock"):
        solve(two_firms()).plot.periods()


def test_a_plan_prints_its_products_and_peaks(seasonal):
    text = str(seasonal.plans[0])
    assert re.search(r"A +cold +B1 +20\n", text) and re.search(r"B1 +125 in H2 +62.5 in H2", text)


def test_the_workbook_explains_the_new_columns(seasonal, tmp_path):
    seasonal.write(tmp_path / "out")
    explained = set(pd.read_csv(tmp_path / "out" / "columns.csv")["column"])
    assert {"product", "period", "stock", "storage_capacity"} <= explained
    assert len(pd.read_csv(tmp_path / "out" / "periods.csv")) == 4


def renting(capacity):
    """Neither firm owns a DC. A needs 100 units of room and B 300."""
    dcs = table("dc for_rent x y capacity fixed_cost", ("Let", "yes", 0, 0, capacity, 1000)).assign(firm=None)
    return two_firms(dcs=dcs, demand=table("firm zone demand", ("A", "West", 100), ("B", "West", 300)))


def test_tenants_pay_the_landlord_by_load():
    result = solve(renting(400), sharing="egalitarian")
    assert result.rentals[["paid_alone", "paid"]].to_numpy().tolist() == [[1000, 250], [1000, 750]]
    assert result.payments[["payer", "payee", "amount"]].to_numpy().tolist() == [["A", "B", 250]]
    assert not result.caveats and re.search(r"Let +for rent", str(result))
    text = str(result.for_firm("A"))
    assert "You own no DC" in text and "You pay 250 a year to rent space at Let" in text
    assert map_data(record_of(result), None)["dcs"]["owner"] == [-1]
    key = result.plot.map(Figure().add_subplot()).get_legend().get_texts()
    assert "for rent" in [entry.get_text() for entry in key]


def test_separate_rentals_are_explained_below_the_dcs():
    note = "Let shows the sum of separate rentals, each with the site's limits to itself. So its use may pass 100%."
    assert re.search(rf"Let +for rent +400 +100.0% +100.0%\n\n{note}", str(solve(renting(400))))
    one_tenant = renting(400).replace(demand=table("firm zone demand", ("A", "West", 100)))
    assert "separate rentals" not in str(solve(one_tenant))


def test_the_peak_names_a_fuller_site_that_it_leaves_aside():
    dcs = table("dc firm for_rent x y capacity", ("A1", "A", "no", 0, 0, 1000), ("Let", None, "yes", 100, 0, 400))
    network = two_firms(dcs=dcs, seasons=table("firm period share", ("A", "H1", 1), ("A", "H2", 3)))
    text = str(solve(network, max_size=1))  # in H2, Let has 175 of 200
    assert "Apart from Let, the load peaks at A1 in H2, with 75 units: 15.0% of its capacity." in text


@pytest.mark.parametrize("sharing", ["proportional", "tariff"])
def test_a_site_that_is_too_small_for_both_is_named(sharing):
    result = solve(renting(350), sharing=sharing)
    why = "the site for rent Let is too small for its firms to use at once"
    assert why in result.explain(["A", "B"]).reason and why in str(result.game.plan(["A", "B"]))
    assert (why in str(result)) == (sharing == "tariff")
    assert "A and B each count on all of Let. Together their load is 400 units, against a limit of 350" in str(result)
    assert "each count on" not in str(result.for_firm("A"))
    assert not solve(renting(400), max_size=1).caveats


def test_the_nearest_rule_names_the_dc_that_overflows_in_a_period():
    dcs = table("dc firm x y capacity", ("A1", "A", 0, 0, 400), ("B1", "B", 100, 0, 220))
    seasons = table("firm period share", ("A", "H1", 1), ("A", "H2", 3))
    plan = dpsc.plan(two_firms(dcs=dcs, seasons=seasons), ["A", "B"], assignment="nearest")
    assert plan.dcs["use"].max() < 1 and "its nearest zones would overflow B1." in str(plan)


def test_what_further_dcs_cost_is_said_to_be_left_out():
    result = solve(two_firms())
    assert "Not counted: the plan raises the number of DCs for A (1 to 2) and B (1 to 2)." in str(result)
    assert "your goods would be in 2 DCs, against 1 alone" in str(result.for_firm("A"))
    assert "Not counted" not in str(solve(two_firms(), max_size=1))


def test_stock_that_is_the_same_in_any_number_of_dcs_does_not_price_them():
    result = solve(two_firms(firms=pd.DataFrame({"firm": ["A", "B"], "cover_weeks": 2, "carrying_cost": 1})))
    assert "DCs for A (1 to 2) and B (1 to 2)." in str(result)


@pytest.mark.parametrize("priced", [{"site_cost": [5, 0]}, {"safety_weeks": [1, 0], "carrying_cost": 1}])
def test_a_firm_that_prices_its_dcs_is_not_warned(priced):
    result = solve(two_firms(firms=pd.DataFrame({"firm": ["A", "B"], **priced})))
    assert "DCs for B (1 to 2)." in result.caveats[0]
    assert ["Not counted" in str(result.for_firm(firm)) for firm in "AB"] == [False, True]


@pytest.mark.slow
def test_the_pages_say_what_is_not_counted():
    record = record_of(solve(two_firms()))
    assert all(b"Not counted" in exports.file_bytes(one, ".html") for one in (record, audiences.for_firm(record, "A")))


def test_a_holding_cost_that_is_never_charged_is_named_once_among_the_assumptions():
    result = solve(dpsc.example("tiny"))
    assert summary.LOT_SIZES_ONLY in summary.assumptions(record_of(result))
    assert str(result).count("holding_cost") == 1 and not result.caveats
