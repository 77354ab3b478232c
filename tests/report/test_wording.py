"""The reports' sentences are true, and cannot be taken for something else."""

import re
from dataclasses import replace

import pytest

import dpsc
from dpsc.api.recording import record_of
from dpsc.report import audiences, exports
from dpsc.report.page import page
from dpsc.report.sheets import sheets_of
from dpsc.support.layout import as_text

OUTSIDE_THE_CORE = {"A": 10, "B": 10, "C": 10, "A+B": 110, "A+C": 110, "B+C": 20, "A+B+C": 130}


@pytest.fixture(scope="module")
def tiny():
    return dpsc.Game(dpsc.example("tiny"), workers=1)


def test_a_bound_on_leaving_reaches_the_joint_report(tiny):
    record = record_of(dpsc.solve(tiny, sharing="tariff"))
    record = replace(record, names=(*record.names, "D"), stable=None, epsilon=42.0)
    assert "no group of firms could gain more than 42 by leaving." in as_text(
        exports.blocks_of(audiences.joint(record))
    )
    for one in (audiences.joint(record), audiences.for_firm(record, "A")):
        assert "nan" not in "".join(re.findall('<p class="standing.*?</p>', page(one, ""), re.DOTALL))


def test_stable_is_said_with_its_rule(tiny):
    held, free = (dpsc.solve(tiny, sharing=rule) for rule in ("shapley", "nucleolus"))
    for report in (held, held.joint()):
        assert re.search("Stable under the shapley rule: .* by leaving and sharing by the same rule", str(report))
    assert "Under the shapley rule, in any other group" in str(held.for_firm("A"))
    assert re.search("Stable under the nucleolus rule: .* by leaving, however they shared", str(free))
    assert "Under the epm rule, no group inside" in str(dpsc.solve(tiny, sharing="epm", stability="internal"))


@pytest.mark.parametrize(("kind", "sign", "verb"), [("profit", 1, "gain"), ("cost", -1, "save")])
def test_a_shapley_split_outside_the_core_names_the_group(kind, sign, verb):
    """A gets 73 1/3 and the others 28 1/3 each, so A and either of them have 8 1/3 less than their own 110."""
    values = {
        group: sign * value + 200 * (sign < 0) * len(group.split("+")) for group, value in OUTSIDE_THE_CORE.items()
    }
    result = dpsc.solve(dpsc.Game.from_values(values, kind=kind, sharing="shapley"))
    (caveat,) = result.caveats
    assert result.stable and f"outside the core: A and B could {verb} 8.33" in caveat and "1 other group" in caveat
    assert caveat in str(result).split("\n\n")[0] and str(result).count(caveat) == 1
    assert "outside the core" not in str(result.for_firm("C")) + str(result.joint())


def test_a_split_inside_the_core_draws_no_caveat():
    game = dpsc.Game.from_values(OUTSIDE_THE_CORE, sharing="shapley")
    assert not dpsc.solve(game, sharing="nucleolus").caveats
    assert not dpsc.solve(dpsc.Game.from_values(OUTSIDE_THE_CORE | {"A+B+C": 300}, sharing="shapley")).caveats


def test_what_is_not_stable_is_not_called_proven():
    cycle = {(a, b): {a: 3, b: 2} for a, b in ("AB", "BC", "CA")}
    result = dpsc.solve(dpsc.Game.from_payoffs({(firm,): {firm: 0} for firm in "ABC"} | cycle))
    assert result.proven and "Proven" not in str(result) + str(result.joint())
    assert "Not stable under the given payoffs" in str(result) and "more time would not change" in str(result)


def test_a_run_that_tried_no_coalition_does_not_advise_staying_alone():
    result = dpsc.solve(dpsc.example("us-retail"), budget=1e-9, workers=1)
    assert len(result.structure) == 6
    texts = [str(result), str(result.joint()), str(result.for_firm("Elm"))]
    assert all("stopped before" in text.split("Not proven")[0] for text in texts)
    texts += [str(result.explain("Elm", count=3)), page(record_of(result), "").split("<script")[0]]
    assert not re.search("stays? (alone|on your own)|is open to", " ".join(texts))


def test_an_alternative_is_said_to_be_measured_against_the_deal(tiny):
    assert "gain for A against this deal" in str(dpsc.solve(tiny).explain("A"))


def test_a_firm_is_shown_how_its_payment_adds_up():
    result = dpsc.solve(dpsc.generate(3, 5, seed=1), sharing="epm", workers=1)
    broker = page(record_of(result), "")
    for firm, side in zip(result.firms["firm"], result.firms["payment"]):
        rows = result.payments
        net = rows["amount"][rows["payee"] == firm].sum() - rows["amount"][rows["payer"] == firm].sum()
        found = re.search(r"on balance: ([\d,]+) ([+-]) ([\d,]+) = ([\d,]+)", str(result.for_firm(firm)))
        first, second, total = (float(found[at].replace(",", "")) for at in (1, 3, 4))
        assert first + float(f"{found[2]}1") * second == total == pytest.approx(abs(net), abs=1)
        assert sorted([first, second]) == pytest.approx(sorted([abs(side), abs(net - side)]), abs=2)
    assert broker.count("on balance: ") == 3


def test_a_dc_that_is_idle_alone_is_not_said_to_open(tiny):
    result = dpsc.solve(tiny)
    text = str(replace(result, dcs=result.dcs.assign(fixed_cost_saved=[-900.0, 0, 0])))
    assert "The DC West is idle alone and used together, which adds 900 in fixed costs." in text


@pytest.mark.parametrize(
    ("changes", "basis"),
    [
        ({"orders_per_year": None}, "stock"),
        ({"order_cost": None}, "volume"),
        ({"orders_per_year": [4, 12, 12]}, "stock"),
    ],
)
def test_costs_are_shared_by_volume_where_there_is_no_stock(changes, basis):
    game = dpsc.Game(dpsc.example("tiny").replace(**changes), workers=1)
    assert f"in proportion to {basis})" in str(dpsc.solve(game).for_firm("A"))
    assert f"in proportion to {basis}." in sheets_of(record_of(dpsc.solve(game, sharing="epm")), [])["columns"].to_csv()


@pytest.mark.parametrize(("name", "target"), [("us-retail", "network.xlsx"), ("europe-food", "network")])
def test_the_examples_files_and_pages_credit_geonames(name, target, tmp_path):
    dpsc.example(name).write(tmp_path / target)
    network = dpsc.read(tmp_path / target)
    assert re.search("GeoNames.*CC BY 4.0", network.credit) and not network.warnings
    record = record_of(dpsc.solve(network, max_size=1, workers=1))
    for one in (audiences.for_firm(record, record.names[0]), audiences.joint(record)):
        assert network.credit in page(one, "") and network.credit in sheets_of(one, [])["settings"].to_csv()


def test_more_co2_is_not_styled_as_a_gain(tiny):
    result = dpsc.solve(tiny)
    for saved, style in ((20.0, ""), (-20.0, ' class="worse"')):
        co2 = result.firms[["firm"]].assign(alone=100.0, together=100 - saved, saved=saved)
        record = replace(record_of(result), co2=co2, sites=None, has_network=False)
        for one in (audiences.joint(record), audiences.for_firm(record, "A")):
            assert re.search(f'<div{style}><b>[^<]*</b> <span class="note">(less|more) CO2', page(one, ""))
