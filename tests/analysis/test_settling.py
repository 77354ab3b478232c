"""Settling a year. tests/api/test_signed.py checks the pricing itself against the brute force."""

import json
from pathlib import Path

import pandas as pd
import pytest
from drawn_years import seeds, year

import dpsc
from dpsc.cli import run
from dpsc.game.rules import sharings

CASES = Path(__file__).parents[1] / "cases"


def delivered(result):
    """The volumes that the deal forecast, with their uplift."""
    rows = result.assignments
    return rows.groupby([name for name in ("firm", "product", "zone") if name in rows], as_index=False)["demand"].sum()


def net(table, firms):
    return [table["amount"][table["payee"] == f].sum() - table["amount"][table["payer"] == f].sum() for f in firms]


def assert_is_the_deal(settled, deal):
    pd.testing.assert_frame_equal(*(one.firms[["firm", "alone", "profit"]] for one in (settled, deal)), rtol=1e-9)
    ours, signed = (one.invoices.query("amount > 1e-4").reset_index(drop=True) for one in (settled, deal))
    pd.testing.assert_frame_equal(ours, signed, rtol=1e-7, atol=1e-5)
    assert list(settled.rentals["paid"]) == pytest.approx(list(deal.rentals["paid"]))
    assert settled.new_pairs.empty and settled.broken.dropna(subset="firm").empty


@pytest.mark.slow
def test_the_known_settlement():
    (expected,) = [one for one in json.loads((CASES / "today" / "expected.json").read_text()) if "settled" in one]
    deal = dpsc.solve(dpsc.read(CASES / "today"), **expected["options"], reference=False)
    firms = dpsc.settle(deal, CASES / "actual-demand.csv").firms
    for name in ("alone", "profit"):
        assert list(firms[name]) == pytest.approx([row[name] for row in expected["settled"]], rel=1e-7)


@pytest.mark.parametrize("seed", seeds(0, 6))
def test_on_the_forecast_the_settlement_is_the_deal(seed, tmp_path):
    options = {"sharing": sharings()[seed % len(sharings())], "assignment": ["profit", "split"][(seed + seed // 6) % 2]}
    deal = dpsc.solve(
        year(seed).network, **options, stability="none" if seed % 5 else "core", method="plain", reference=False
    )
    assert_is_the_deal(dpsc.settle(deal, delivered(deal)), deal)
    deal.save(tmp_path / "deal.dpsc")
    other = delivered(deal).assign(demand=lambda rows: rows["demand"] * (0.7 + (rows.index * 0.37 + seed / 9) % 0.7))
    settled, firms = dpsc.settle(tmp_path / "deal.dpsc", other), deal.game.firms
    assert list(settled.firms["volume"]) == pytest.approx([other["demand"][other["firm"] == f].sum() for f in firms])
    assert net(settled.invoices, firms) == pytest.approx(list(settled.firms["receives"]), abs=1e-5)
    books = settled.breakdown.groupby("firm", sort=False)[["alone", "together"]].sum()
    assert books.to_numpy() == pytest.approx(settled.firms[["alone", "profit"]].to_numpy())
    assert list(settled.invoices["price"].dropna()) == list(deal.invoices["price"].dropna())
    assert all(str(settled.for_firm(firm)) for firm in firms) and str(settled)


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["epm", "tariff"])
def test_a_stopped_run_is_settled_as_it_stood_even_once_its_game_has_gone_on(sharing):
    network = dpsc.generate(3, 8, seed=3)
    deal = dpsc.solve(network, sharing=sharing, budget=1e-6, method="plain")
    assert deal.stopped
    dpsc.solve(deal.game)
    assert_is_the_deal(dpsc.settle(deal, delivered(deal)), deal)


@pytest.fixture(scope="module")
def deal():
    """A and B each serve the other's town. A delivery costs 1 for each unit and unit of distance."""
    dcs = pd.DataFrame({"dc": ["West", "East"], "firm": ["A", "B"], "x": [0, 100], "y": 0})
    zones = pd.DataFrame({"zone": ["W", "E", "Mid"], "x": [0, 100, 70], "y": 0})
    demand = pd.DataFrame({"firm": list("AABB"), "zone": list("WEWE"), "demand": [10, 30, 10, 20]})
    network = dpsc.Network(
        None, dcs.assign(capacity=60, warehousing_cost=[2, 3]), zones, demand, transport_per_distance=1
    )
    return dpsc.solve(network, sharing="nucleolus")


def with_row(deal, *row):
    return pd.concat([delivered(deal), pd.DataFrame([row], columns=["firm", "zone", "demand"])], ignore_index=True)


def test_a_new_pair_goes_to_the_cheapest_dc_in_use_and_a_broken_limit_is_reported(deal):
    settled = dpsc.settle(deal, with_row(deal, "A", "Mid", 20))
    # From East a unit costs 30 + 3, and from West 70 + 2.
    assert list(settled.firms["change"] - deal.firms["change"]) == pytest.approx([20 * (72 - 33) / 2] * 2)
    assert settled.new_pairs.to_numpy().tolist() == [["A", "Mid", 20, "East"]]
    assert settled.broken.to_numpy().tolist() == [["East", "B", "capacity", "year", 70, 60]]
    assert settled.invoices.iloc[0].tolist() == ["A", "B", "East", 50, 3, 150]
    assert ["hard limit at East" in str(report) for report in (settled, *map(settled.for_firm, "BA"))] == [1, 1, 0]


def test_a_row_without_its_figure_gets_a_warning(deal):
    (warning,) = dpsc.settle(deal, with_row(deal, "A", "Mid", None)).warnings
    assert warning.startswith("demand, row 4: demand is empty, and counts as 0")


def test_a_loss_is_shared_too(deal):
    free = dpsc.solve(deal.network.replace(site_cost=200), sharing="nucleolus")
    settled = dpsc.settle(free, delivered(free).assign(demand=1))
    assert list(settled.firms["change"]) == pytest.approx([(2 * 100 - 2 * 200) / 2] * 2)
    assert "You lost 100" in str(settled.for_firm("A")) and "A and B would have done better alone" in str(settled)


def test_a_new_zone_needs_a_place(deal):
    demand = with_row(deal, "A", "Far", 5)
    with pytest.raises(dpsc.InputError, match=r'demand, row 4: zone "Far" is not in the deal.*--zones.* in Python'):
        dpsc.settle(deal, demand)
    zones = pd.DataFrame({"zone": ["w", "Far"], "x": [500, 110], "y": 0})  # a zone of the deal does not move
    settled = dpsc.settle(deal, demand, zones=zones)
    assert list(settled.firms["alone"] - deal.firms["alone"]) == pytest.approx([-5 * 112, 0])
    for bad, words in ((zones.assign(x=[0, None]), "row 1: x is empty"), (zones[["zone"]], "have x and y")):
        with pytest.raises(dpsc.InputError, match=words):
            dpsc.settle(deal, demand, zones=bad)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda rows: rows.replace({"firm": {"B": "Zed"}}), r'row 2: firm "Zed" is not in the deal.*renewed'),
        (lambda rows: rows[:2], 'no demand for "B". Add the rows'),
        (lambda rows: rows.assign(product="tea"), 'row 0: product "tea" is not in the deal'),
        (lambda rows: rows.assign(demand=-1), "row 0: demand is -1"),
        (lambda rows: pd.concat([rows.assign(period=h) for h in ("H1", "H2")]), r"2 periods \(H1 to H2\).* has none"),
        (lambda rows: [rows, rows[:1]], 'firm "A" is also in demand'),
        (lambda rows: [], "empty list"),
    ],
)
def test_bad_demand(deal, change, words):
    with pytest.raises(dpsc.InputError, match=words):
        dpsc.settle(deal, change(delivered(deal)))


def test_products_and_periods_must_be_the_deals(deal):
    def halves(first, second):
        rows = delivered(deal).assign(product=["tea", "jam", "tea", "tea"])
        return pd.concat([rows.assign(period=h, demand=rows["demand"] * part) for h, part in (first, second)])

    network = deal.network.replace(demand=halves(("H1 2026", 0.5), ("H2 2026", 0.5)), overtime_cost=7, format=2)
    signed, actual = dpsc.solve(network, sharing="epm"), halves(("H2 2027", 0.8), ("H1 2028", 0.2))
    # East passes 40 in the second half of the year, and has room for 30.
    assert dpsc.settle(signed, actual).firms["profit"].sum() == pytest.approx(signed.total_profit - 7 * 10)
    for bad, words in (
        (actual.replace({"product": {"jam": "rum"}}), 'product "rum" of firm "A" is not in the deal'),
        (actual.drop(columns="product"), 'firm "A" has the products "tea" and "jam"'),
        (actual.replace({"period": {"H2 2027": "P1", "H1 2028": "P2"}}), r"\(P1 to P2\), and the deal has 2 periods"),
    ):
        with pytest.raises(dpsc.InputError, match=words):
            dpsc.settle(signed, bad)


def test_only_a_network_has_routes_to_settle(deal):
    for bad, words in ((dpsc.solve(dpsc.Game.from_values({"A": 1})), "no routes"), (deal.network, "not a Network")):
        with pytest.raises(dpsc.InputError, match=words):
            dpsc.settle(bad, delivered(deal))


@pytest.mark.slow
def test_the_command_writes_statements_and_never_the_deal(deal, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    deal.save("deal.dpsc")
    saved, rows = Path("deal.dpsc").read_bytes(), delivered(deal)
    rows[:2].to_csv("a.csv", sep=";", decimal=",", index=False)
    rows[2:].to_excel("b.xlsx", index=False)
    command = ["settle", "deal.dpsc", "a.csv", "b.xlsx"]
    assert run([*command, "--json", "--out", "year.xlsx", "--firm-reports", "out"]) == 0
    assert [row["profit"] for row in json.loads(capsys.readouterr().out)["firms"]] == pytest.approx(list(deal.payoffs))
    assert sorted(path.name for path in Path("out").iterdir()) == ["A.html", "A.xlsx", "B.html", "B.xlsx"]
    for flags in (["--out", "deal.dpsc"], ["--out", "b.xlsx"], ["--firm-reports", "."]):
        assert run([*command, *flags, "--force"]) == 2
    assert run(["report", "deal.dpsc", "--firm-reports", "out"]) == 2  # an offer does not replace a statement
    assert Path("deal.dpsc").read_bytes() == saved
