"""The summary, JSON and workbook say what the record holds, and claim no more."""

import base64
import json
import re
from dataclasses import replace

import numpy as np
import openpyxl
import pandas as pd
import pytest

import dpsc
from dpsc.api.recording import record_of
from dpsc.report import audiences, exports
from dpsc.report.grids import doubts_grid
from dpsc.report.page import page
from dpsc.report.record import Forgone
from dpsc.report.sheets import sheets_of
from dpsc.report.summary import summary, who_joins
from dpsc.support.layout import as_text

OF_PROFITS = r"profit|(?<!min-)\bgain|revenue|ordering|\bnan\b"
BLOCKING = dpsc.Blocking(("A", "B"), {"A": 5.0, "B": 7.0})
DOUBTS = pd.DataFrame({"coalition": [f"A + {n}" for n in range(7)], "reason": "may block", "amount": range(70, 0, -10)})
PAYMENTS = pd.DataFrame({"payer": "A", "payee": ["B", "C"], "dc": ["East", None], "amount": [1234.0, 56.0]})
TARIFF = pd.DataFrame({"dc": ["West", "East", "Middle"], "firm": list("ABC"), "rent": [0, 2.5, 0]})


@pytest.fixture(scope="module")
def result():
    return dpsc.solve(dpsc.example("tiny"))


def changed(result, options=None, **fields):
    record = record_of(result)
    return replace(record, options={**record.options, **(options or {})}, **fields)


def said(result, options=None, **fields):
    return as_text(summary(changed(result, options, **fields)))


def test_a_stopped_run_claims_only_what_is_known(result):
    stopped = replace(result, stopped="budget", doubts=DOUBTS, stable=None, reference=None)
    text = str(stopped)
    assert not stopped.proven and not re.search("^(Proven|Stable)", text, re.MULTILINE)
    assert all(words in text for words in ("is not known", "budget ran out", "(CWA) was not finished", "and 2 more"))
    assert "A + 4" in text and "A + 5" not in text
    assert stopped.to_dict()["doubts"] == DOUBTS.to_dict("records")
    blocked = str(replace(stopped, stable=False, blocking=BLOCKING))
    assert "This structure is not stable" in blocked and str(BLOCKING) in blocked and "no structure is" not in blocked
    only_the_cwa = str(replace(result, stopped="interrupt", reference=None))
    assert "\nProven" in only_the_cwa and "(CWA) was not finished, since the run was interrupted" in only_the_cwa


def test_the_tariff_gives_its_bound_and_a_price_list(result):
    fields = {"stable": None, "epsilon": 42.0, "reference": None, "tariff": TARIFF, "payments": PAYMENTS}
    text = said(result, {"sharing": "tariff"}, **fields)
    assert "no group of firms could gain more than 42 by leaving" in text
    assert not re.search("Stable|CWA|no other structure", text)
    assert re.search(r"East +B +2\.5\nevery other DC +0", text)
    assert re.search(r"A +B +East +1,234\nA +C +balance +56", text)


def test_the_brokers_price_list_has_the_mean_bills(result):
    tariff = TARIFF.assign(hosted=[200.0, 100.0, 0.0], billed=[3000.0, 1250.0, 0.0])
    text = said(result, {"sharing": "tariff"}, tariff=tariff, stable=None, epsilon=0.0)
    assert re.search(r"West +A +0\.0 +200 +15\.0\nEast +B +2\.5 +100 +12\.5\nevery other DC +0\.0\n", text)
    assert "no group of firms could gain by leaving" in text and "not checked" not in text
    assert "price list" not in said(result, tariff=tariff, structure=(("A",), ("B",), ("C",)))


def test_a_coalition_of_many_firms_is_not_spelled_out(result):
    names = tuple(f"Firm number {number}" for number in range(12))
    doubts = DOUBTS[:2].assign(coalition=[" + ".join(names), " + ".join(names[1:])])
    record = changed(result, names=names, structure=(names,), doubts=doubts)
    assert who_joins(record) == ["All 12 firms share their DCs."]
    assert [row[0] for row in doubts_grid(record).rows[1:]] == ["all 12 firms", "Firm number 1 and 10 more"]


def test_a_least_gain_changes_what_stable_means(result):
    assert "could all gain more than 1% of what they make alone by leaving" in said(result, {"min_gain": 0.01})


def test_new_tables_and_options_reach_every_file(result, tmp_path):
    co2 = pd.DataFrame({"firm": list("ABC"), "alone": 100.0, "together": 80.0, "saved": 20.0})
    record = changed(
        result,
        {"novel": 3},
        dcs=result.dcs.assign(closes=[False, False, True], fixed_cost_saved=[0, 0, 900.0]),
        forgone=Forgone((("A", "B", "C"),), 5.0, BLOCKING, "A better one is blocked."),
        caveats=("Mind the step.",),
        **{"co2": co2, "doubts": DOUBTS, "payments": PAYMENTS, "tariff": TARIFF},
    )
    exports.write(record, tmp_path / "result.xlsx")
    book, content = openpyxl.load_workbook(tmp_path / "result.xlsx"), json.loads(json.dumps(exports.to_dict(record)))
    closes = f"The DC {result.dcs['dc'][2]} closes, which saves 900 in fixed costs."
    for text in (as_text(summary(record)), page(record, "dpsc result"), str(list(book["summary"].values))):
        assert all(line in text for line in (closes, "60 kg less CO2 (20.0%)", "A better one is", "Mind the step."))
    assert dict(book["settings"].values)["novel"] == content["options"]["novel"] == 3
    assert [book[name].max_row - 1 for name in ("co2", "doubts", "payments", "tariff")] == [3, 7, 2, 3]
    assert content["payments"][1] == {"payer": "A", "payee": "C", "dc": None, "amount": 56}
    blocking = {"coalition": ["A", "B"], "gains": {"A": 5, "B": 7}}
    assert content["forgone"] == {"structure": [["A", "B", "C"]], "total_profit": 5, "blocking": blocking}


def test_no_limit_and_no_distance_are_not_printed_as_numbers(result):
    fields = {
        "dcs": result.dcs.assign(capacity=[np.inf, 2000, 2000]),
        "service": result.service.assign(distance=[np.nan, 1, 1], distance_alone=np.nan),
    }
    text = said(result, **fields)
    assert "unlimited" in text and "mean distance" not in text and not re.search(r"\b(inf|nan)\b", text)


@pytest.fixture(scope="module")
def food():
    return dpsc.solve(dpsc.example("europe-food"), workers=1)


def test_every_sum_in_a_sentence_has_its_currency(food):
    paying = dpsc.solve(food.game, sharing="epm")
    printed = [food.forgone, food.forgone.blocking, food.reference, food.reference.cwa, paying.reference]
    printed += [str(food.plans[0]).splitlines()[0]]
    printed += [one.explain(firms).reason for one in (food, paying) for firms in (["Dorn Mills"], food.game.firms[2:])]
    for text in map(str, printed):
        labels = re.findall(r"\d(?:,\d{3})+( EUR)?", text)
        assert labels and all(labels) and not re.search(r"profit| gain|\+\d", text), text
    assert "saving for Dorn Mills against this deal, EUR" in str(food.explain("Dorn Mills"))
    assert "in pallets and EUR" in str(food.plans[0]) and "ordering" not in str(food.plans[0])
    assert set(food.to_dict()["forgone"]["blocking"]) == {"coalition", "gains"}


def test_a_network_of_costs_speaks_only_of_costs_and_savings(food):
    record, firm = record_of(food), food.dcs["firm"][food.dcs["closes"]].iloc[0]
    for one in (record, audiences.for_firm(record, firm), audiences.joint(record)):
        sheets = sheets_of(one, exports.blocks_of(one))
        text = as_text(exports.blocks_of(one)) + "".join(sheets[name].to_csv() for name in sheets if name != "settings")
        assert "EUR" in text and "saving" in text and not re.search(OF_PROFITS, text)
    html = page(audiences.for_firm(record, firm), "")
    pictures = "".join(
        base64.b64decode(picture).decode() for picture in re.findall(r'base64,([^"]*)">', html.split("<script")[0])
    )
    assert "cost together" in pictures and not re.search(
        r"\b(profit|gain)", html.split("<script")[0].split("<body>")[1] + pictures
    )
    # Avel Dairy closes Metz, which leaves 21,140 pallets in Le Mans. Alone it has 32,760 in two DCs of 50,000.
    assert "Your DCs in use are 42.3% full, against 32.8% alone." in html
    assert "pallets a year" in html and "closes, which saves" in html


@pytest.mark.parametrize("sharing", ["epm", "tariff"])
def test_what_a_firm_receives_is_the_sum_of_its_payments(sharing):
    result = dpsc.solve(dpsc.example("tiny"), sharing=sharing, workers=1)
    text, payments = str(result), result.payments
    assert "operations" not in text and "The amounts to transfer" in text
    for firm in "ABC":
        row = next(cells for line in text.splitlines() if (cells := line.split())[:2] == [firm, "1"])
        before, net, together = (float(cell.replace(",", "")) for cell in row[3:6])
        due = payments["amount"][payments["payee"] == firm].sum() - payments["amount"][payments["payer"] == firm].sum()
        assert (net, before + net) == pytest.approx((due, together), abs=1)


def test_a_column_of_money_has_one_number_of_decimals():
    result = dpsc.solve(dpsc.Game.from_values({"A": 1000, "B": 526.7, "A+B": 2000}))
    assert "1,000.0" in str(result) and "526.7" in str(result)
