"""Invoices say what the payments say, under every rule."""

import pandas as pd
import pytest
from drawn_years import seeds, year

import dpsc
from dpsc.game.rules import sharings


def net(table, firms):
    return [table["amount"][table["payee"] == f].sum() - table["amount"][table["payer"] == f].sum() for f in firms]


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_invoices_bill_every_guest_and_add_up_to_the_payments(seed):
    drawn, sharing = year(seed), sharings()[seed % len(sharings())]
    assignment = "split" if seed % 5 == 4 else "profit"
    result = dpsc.solve(drawn.network, sharing=sharing, assignment=assignment, stability="none", method="plain")
    invoices, owners = result.invoices, result.dcs.set_index("dc")["firm"].dropna()
    assert net(invoices, drawn.firms) == pytest.approx(net(result.payments, drawn.firms), abs=1e-5)
    assert (invoices["amount"] >= 0).all()
    assert all(any({row.payer, row.payee} <= set(group) for group in result.structure) for row in invoices.itertuples())
    bills, loads = invoices.dropna(subset="dc"), result.loads.groupby(["firm", "dc"])["load"].sum()
    guests = {
        (firm, owners[dc], dc): load for (firm, dc), load in loads.items() if load and owners.get(dc, firm) != firm
    }
    assert {(row.payer, row.payee, row.dc): row.units for row in bills.itertuples()} == pytest.approx(guests)
    assert list(bills["units"] * bills["price"]) == pytest.approx(list(bills["amount"]))
    if sharing == "tariff":
        billed = invoices[invoices["amount"] > 0].reset_index(drop=True)
        pd.testing.assert_frame_equal(billed[list(result.payments)], result.payments, check_index_type=False)


def test_the_price_is_the_dcs_costs_over_its_load():
    network = dpsc.example("tiny").replace(warehousing_cost=7, scale_exponent=1, fixed_cost=900)
    result = dpsc.solve(network, sharing="epm")
    bills, loads = result.invoices.dropna(subset="dc"), result.dcs.set_index("dc")["load"]
    assert len(bills) and list(bills["price"]) == pytest.approx([7 + 900 / loads[dc] for dc in bills["dc"]])


def test_a_table_of_coalitions_has_none():
    result = dpsc.solve(dpsc.Game.from_values({"A": 1, "B": 2, "A+B": 5}))
    assert result.to_dict()["invoices"] == [] == result.for_firm("A").to_dict()["invoices"]
