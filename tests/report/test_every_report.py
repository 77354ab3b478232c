"""Every report can be written under every rule, whether the run was finished or stopped."""

import json
import re
from functools import cache

import pytest
from year_network import year_network

import dpsc
from dpsc.api.recording import record_with_alternatives
from dpsc.cli import run
from dpsc.game.rules import sharings
from dpsc.report import audiences, exports
from dpsc.support.layout import as_html, as_text

RUNS = {"finished": {}, "stopped": {"budget": 1e-9}, "not judged": {"stability": "individual"}}
NONSENSE = r"\b(nan|inf|None)\b"


NETWORKS = {"paper": lambda: dpsc.generate(4, 4, seed=3).replace(co2_per_unit_distance=0.05), "year": year_network}


@cache
def year_game():
    """Its plans take a solver, so the finished runs share them."""
    return dpsc.Game(year_network(), workers=1)


@cache
def solved(network, sharing, ending):
    game = year_game() if network == "year" and ending != "stopped" else NETWORKS[network]()
    result = dpsc.solve(game, sharing=sharing, workers=1, **RUNS[ending])
    assert bool(result.stopped) == (ending == "stopped")
    return result


@cache
def records(network, sharing, ending):
    """The records of a run for the broker, for each firm and for all. Four firms let the joint one have a bound."""
    record = record_with_alternatives(solved(network, sharing, ending))
    return [record, audiences.joint(record), *(audiences.for_firm(record, firm) for firm in record.names)]


@pytest.mark.parametrize("ending", RUNS)
@pytest.mark.parametrize("sharing", sharings())
@pytest.mark.parametrize("network", ["paper", pytest.param("year", marks=pytest.mark.slow)])
def test_every_summary_says_only_what_is_known(network, sharing, ending):
    for record in records(network, sharing, ending):
        blocks = exports.blocks_of(record)
        text = as_text(blocks)
        assert as_html(blocks) and not re.search(NONSENSE, text.replace("None could", ""))
        assert json.loads(exports.file_bytes(record, ".json"))["stable"] == record.stable
        assert ("not proven" in text.lower()) == (not record.proven)
        if record.audience != "firm":
            assert (f"Stable under the {sharing} rule" in text) == bool(record.stable)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("network", "ending"), [*(("paper", ending) for ending in RUNS), ("year", "finished"), ("year", "stopped")]
)
@pytest.mark.parametrize("sharing", sharings())
def test_every_file_is_written(network, sharing, ending, tmp_path):
    for at, record in enumerate(records(network, sharing, ending)):
        for suffix in (".html", ".xlsx", ""):
            exports.write(record, tmp_path / f"{at}{suffix}")
        page = (tmp_path / f"{at}.html").read_text(encoding="utf-8").split("<main>")[1].split("</main>")[0]
        assert not re.search(NONSENSE, re.sub("<[^>]*>|None could", " ", page))
        assert (f"Stable under the {sharing} rule" in page) == bool(record.stable)
        assert (tmp_path / f"{at}.xlsx").stat().st_size and (tmp_path / str(at) / "summary.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["finished", "stopped"])
@pytest.mark.parametrize("sharing", sharings())
def test_a_saved_year_gives_the_same_reports(sharing, ending, tmp_path):
    result = solved("year", sharing, ending)
    result.save(tmp_path / "year.dpsc")
    loaded = dpsc.load(tmp_path / "year.dpsc")
    assert str(loaded) == str(result) and loaded.to_dict() == result.to_dict()
    for firm in ("Ash", "Damson"):
        assert str(loaded.for_firm(firm)) == str(result.for_firm(firm))
    if sharing == "tariff":
        pages = [exports.file_bytes(record_with_alternatives(one), ".html") for one in (result, loaded)]
        assert pages[0] == pages[1]


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["finished", "stopped"])
@pytest.mark.parametrize("sharing", sharings())
def test_own_bills_rent_and_payments_add_up_to_each_firms_cost(sharing, ending):
    result = solved("year", sharing, ending)
    for plan in result.plans:
        bills = plan.dcs.assign(bill=plan.dcs[["warehousing", "fixed", "overtime", "overflow"]].sum(axis=1))
        rents = result.rentals[result.rentals["firm"].isin(plan.members)]
        assert rents["paid"].sum() == pytest.approx(bills["bill"][bills["firm"].isna()].sum())
        for firm in plan.firms.itertuples():
            own = firm.outbound + firm.inbound + firm.stock + bills["bill"][bills["firm"] == firm.firm].sum()
            rent = rents["paid"][rents["firm"] == firm.firm].sum()
            paid, got = (result.payments["amount"][result.payments[s] == firm.firm].sum() for s in ("payer", "payee"))
            assert own + rent + paid - got == pytest.approx(-result.payoffs[firm.firm])


@pytest.mark.slow
def test_the_tariffs_reports_are_written_for_too_many_firms_to_judge(tmp_path):
    dpsc.generate(17, 3, seed=1, mu=4).write(network := tmp_path / "network")
    assert run(["solve", str(network), "--sharing", "tariff", "--firm-reports", str(tmp_path / "reports")]) == 0
    assert "no group of firms could gain more than" in (tmp_path / "reports" / "joint.html").read_text(encoding="utf-8")
