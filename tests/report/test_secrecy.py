"""A firm's files, and the joint ones, hold nothing of its rivals."""

import base64
import io
import json
import pickle
import re
import zipfile
from dataclasses import fields, replace

import numpy as np
import pandas as pd
import pytest
from year_network import year_network

import dpsc
from dpsc.api.recording import record_of, write_firm_reports
from dpsc.game.rules import sharings
from dpsc.report import audiences, exports
from dpsc.report.pictures.interactive import scripts
from dpsc.report.record import SETTLED_TABLES, Forgone, Record

FIRMS = ["Ash", "Beech", "Cherry"]
CITIES = {"Lyon": (45.8, 4.8), "Bonn": (50.7, 7.1), "Turin": (45.1, 7.7), "Lille": (50.6, 3.1), "Graz": (47.1, 15.4)}
# A figure of fewer digits could match a secret by chance.
DIGITS = 6


def telltale_network(firms=FIRMS):
    """Each figure of each firm has eight random digits. Each also has a zone and an idle DC that no other knows."""
    rng = np.random.default_rng(14)

    def about(size, count=None):
        return [float(f"{value:.8g}") for value in size * rng.uniform(0.8, 1.25, count or len(firms))]

    def near(places):
        lat, lon = (np.array(places) + rng.uniform(-0.3, 0.3, (len(places), 2))).round(6).T
        return {"lat": lat, "lon": lon}

    homes, n = list(CITIES.values())[: len(firms)], len(firms)
    suppliers = {f"supplier_{axis}": values for axis, values in near([(48, 7)] * n).items()}
    costs = {"price": about(900), "unit_cost": about(300), "order_cost": about(70), "site_cost": about(500)}
    rates = {f"{way}_fixed": about(8) for way in ("transport", "inbound")}
    rates |= {"transport_per_distance": about(0.2), "inbound_per_distance": about(0.02)}
    dcs = {"dc": [f"{firm} {kind}" for kind in ("depot", "annex") for firm in firms], "firm": firms * 2}
    dcs |= near(homes + [(62, 25)] * n) | {"capacity": about(9e5, 2 * n), "holding_cost": about(3, 2 * n)}
    dcs |= {"warehousing_cost": about(30, 2 * n), "fixed_cost": about(4000, 2 * n)}
    zones = [*CITIES, *(f"{firm} client" for firm in firms)]
    pairs = [(firm, zone) for firm in firms for zone in (*CITIES, f"{firm} client")]
    return dpsc.Network(
        pd.DataFrame({"firm": firms, **costs, **rates, **suppliers}),
        pd.DataFrame(dcs),
        pd.DataFrame({"zone": zones, **near([*CITIES.values(), *homes])}),
        pd.DataFrame(pairs, columns=["firm", "zone"]).assign(demand=about(4e4, len(pairs))),
        **{"distance_unit": "km", "co2_per_unit_distance": 0.05, "scale_exponent": 0.9},
    )


def decoded(content):
    """All the text in a file: unzipped, with its pictures decoded, and less the scripts that every page has."""
    if zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return " ".join(decoded(archive.read(name)) for name in archive.namelist()) + archive.comment.decode()
    text = content.decode("utf-8", "replace")
    for script in scripts():
        text = text.replace(script.code, "")
    return re.sub(r"base64,([\w+/=\s]+)", lambda found: f" {decoded(base64.b64decode(found[1]))} ", text)


def figures_in(text):
    """Each long figure in the text, with how far its rounding may have moved it."""
    plain = re.findall(r"\d+(?:\.\d+)?", text)
    grouped = [found.replace(",", "") for found in re.findall(r"\d{1,3}(?:,\d{3})+(?:\.\d+)?", text)]
    long = {found for found in plain + grouped if len(found.replace(".", "").strip("0")) >= DIGITS}
    values = np.array([float(found) for found in long])
    rounding = np.array([0.5 * 10.0 ** -len(found.partition(".")[2]) for found in long])
    return values, np.maximum(rounding, 1e-11 * values)


def numbers(*tables):
    values = np.concatenate([table.select_dtypes("number").to_numpy(float).ravel() for table in tables])
    return np.abs(values[np.isfinite(values) & (values != 0)])


def figures_of(result, firm):
    """A firm's inputs and its results."""
    network = result.network
    tables = [network.firms, network.dcs, network.demand, result.firms, result.dcs, result.loads, result.breakdown]
    tables += [result.assignments.drop(columns=["distance", "distance_alone"]), result.service]
    own = [table[table["firm"] == firm] for table in [*tables, *[result.co2] * (result.co2 is not None)]]
    return numbers(*own, invoices_of(result, firm), network.zones[network.zones["zone"] == f"{firm} client"])


def invoices_of(result, firm):
    return result.invoices[result.invoices[["payer", "payee"]].eq(firm).any(axis=1)]


def secrets_from(result, reader):
    """The rivals' figures, but for any that is also the reader's own, as an equal share or a payment to it is."""
    secrets = np.concatenate([figures_of(result, firm) for firm in result.game.firms if firm != reader])
    if reader is None:
        return secrets
    payments = result.payments[result.payments[["payer", "payee"]].eq(reader).any(axis=1)]
    by_partner = payments.groupby(["payer", "payee"])[["amount"]].sum()
    own = np.concatenate([figures_of(result, reader), numbers(payments, by_partner, invoices_of(result, reader))])
    return secrets[~np.isclose(secrets[:, None], own, rtol=1e-7).any(axis=1)]


def leaks(text, secrets, own=(0,)):
    """The secrets that stand in the text, or are left when one of the reader's own figures is subtracted."""
    values, rounding = figures_in(text)
    rests = np.abs(values[:, None] - np.concatenate([own, np.negative(own)]))
    return {s for s in secrets if (np.abs(rests - s) <= np.minimum(rounding, 5e-6 * s)[:, None]).any()}


def totals_of(result, firm):
    """What a firm would try to subtract."""
    return [0, *numbers(*(table[table["firm"] == firm] for table in (result.firms, result.breakdown)))]


@pytest.fixture(scope="module")
def game():
    return dpsc.Game(telltale_network(), workers=1)


@pytest.fixture(scope="module")
def result(game):
    return dpsc.solve(game, sharing="epm")


@pytest.mark.parametrize("sharing", sharings())
@pytest.mark.slow
def test_no_telltale_reaches_a_rival(game, sharing, tmp_path):
    result = dpsc.solve(game, sharing=sharing)
    assert result.structure == (tuple(FIRMS),)
    write_firm_reports(result, tmp_path, False)
    texts = {path.name: decoded(path.read_bytes()) for path in tmp_path.iterdir()}
    for_all = texts["joint.html"] + texts["joint.xlsx"] + json.dumps(result.joint().to_dict())
    assert not leaks(for_all, secrets_from(result, None))
    assert leaks(for_all, [result.total_profit - result.total_alone])
    for firm in FIRMS:
        report, secrets = result.for_firm(firm), secrets_from(result, firm)
        sent = texts[f"{firm}.html"] + texts[f"{firm}.xlsx"] + json.dumps(report.to_dict()) + str(report)
        assert len(secrets) > 100 and not leaks(sent, secrets)
        assert not leaks(for_all + json.dumps(report.to_dict()), secrets, totals_of(result, firm))
        assert not re.search(f"({'|'.join(set(FIRMS) - {firm})}) (client|annex)", sent + for_all)
        # The same search does find the firm's own figures, in each of its files.
        assert all(leaks(texts[f"{firm}{ending}"], [result.payoffs[firm]]) for ending in (".html", ".xlsx"))


def test_an_equal_share_does_not_give_away_the_partners_fixed_cost(game):
    result = dpsc.solve(game, sharing="egalitarian", forbid=[["Ash", "Cherry"], ["Beech", "Cherry"]])
    half = result.network.dcs.set_index("dc")["fixed_cost"][["Ash depot", "Beech depot"]].mean()
    assert leaks(json.dumps(result.to_dict()), [half])
    content = result.for_firm("Ash").to_dict()
    assert content["partners"] == ["Beech"] and not leaks(json.dumps(content), [half])
    assert sum(line["together"] for line in content["breakdown"]) == pytest.approx(result.payoffs["Ash"])


def test_the_search_finds_the_rivals_in_the_brokers_report(result):
    text = decoded(exports.file_bytes(record_of(result), ".xlsx"))
    assert {result.payoffs["Beech"], result.network.dcs["capacity"][1]} <= leaks(text, secrets_from(result, "Ash"))
    pair = result.payoffs[["Ash", "Beech"]].sum()
    assert leaks(f"{pair:,.2f}", secrets_from(result, "Ash"), totals_of(result, "Ash")) == {result.payoffs["Beech"]}


def test_a_firms_files_do_not_depend_on_anything_secret(result):
    """This also covers what a search cannot: rounded figures, and the sizes of things in pictures."""
    record = record_of(result)

    def scrambled(table):
        table = table.assign(new_column=777.0)
        for column in table.select_dtypes("float"):
            table.loc[table["firm"] != "Ash", column] *= 1.7
        return pd.concat([table[table["firm"] == "Beech"], table], ignore_index=True)

    tables = {name: getattr(record, name) for name in audiences.OWN_COLUMNS}
    blocking, sites = dpsc.Blocking(("Beech", "Cherry"), {"Beech": 1.0, "Cherry": 2.0}), record.sites
    moved = [table.index.str.contains("(?:Beech|Cherry) (?:client|annex)") for table in (sites.dcs, sites.zones)]
    other = replace(
        record,
        **{name: scrambled(table) for name, table in tables.items() if "firm" in table},
        **{"total_profit": 1.0, "total_alone": 2.0, "gain": 3.0, "epsilon": 4.0, "blocking": blocking, "size": "5"},
        **{"reference": None, "forgone": Forgone((), 6.0, blocking, "7"), "caveats": ("8",), "warnings": ("9",)},
        **{"stats": {}, "defaults": {"new": 1}, "alternatives": {"Ash": (["10"],)}},
        doubts=pd.DataFrame({"coalition": ["Ash + Beech"], "reason": "11", "amount": 12.0}),
        payments=pd.concat(
            [record.payments, pd.DataFrame([["Beech", "Cherry", None, 13.0]], columns=record.payments.columns)]
        ),
        invoices=pd.concat(
            [record.invoices.query("payer != 'Ash' and payee != 'Ash'").assign(price=1.5), invoices_of(record, "Ash")]
        ).assign(new_column=7.0),
        options={**record.options, "forbid": [["Beech", "Cherry"]], "new_option": 14},
        parameters={**record.parameters, "transport_fixed": 15.0, "new_parameter": 16.0},
        sites=replace(
            sites,
            dcs=sites.dcs.assign(x=sites.dcs["x"] + 9 * moved[0]),
            zones=sites.zones.assign(x=sites.zones["x"] + 9 * moved[1]),
        ),
    )
    for ending in (".html", ".json"):
        first, second = (exports.file_bytes(audiences.for_firm(one, "Ash"), ending) for one in (record, other))
        assert first == second


@pytest.mark.slow
@pytest.mark.parametrize("max_size", [None, 2])
def test_of_the_year_a_firm_sees_only_its_own_dcs_and_its_own_rent(max_size):
    """In pairs, two coalitions rent one site. Its sums would tell each about the other."""
    result = dpsc.solve(year_network(), sharing="epm", max_size=max_size, workers=1)
    record, periods, rentals = record_of(result), result.periods.copy(), result.rentals.copy()
    periods.loc[periods["dc"] != "Ash depot", periods.select_dtypes("float").columns] *= 1.7
    rentals.loc[rentals["firm"] != "Ash", rentals.select_dtypes("float").columns] *= 1.7
    dcs = result.dcs.copy()
    dcs.loc[dcs["firm"] != "Ash", dcs.select_dtypes("float").columns] *= 1.7
    other = replace(record, periods=periods.assign(new_column=7.0), rentals=rentals, dcs=dcs, caveats=("8",))
    for ending in (".html", ".json"):
        first, second = (exports.file_bytes(audiences.for_firm(one, "Ash"), ending) for one in (record, other))
        assert first == second
    ash, damson = (result.for_firm(firm).to_dict() for firm in ("Ash", "Damson"))
    assert {row["dc"] for row in ash["periods"]} == {"Ash depot"} and damson["periods"] == []
    assert [row["firm"] for row in ash["rentals"]] == ["Ash"]
    figures = [row[name] for row in ash["periods"] + ash["rentals"] for name in row if isinstance(row[name], float)]
    assert figures and not [f for f in figures if f != round(f) and f != float(f"{f:.5g}")]
    # Ash's products are its own affair, and so is a site that a firm never uses.
    for firm in ("Beech", "Cherry", "Damson"):
        assert not re.search("gifts|Let afar", decoded(exports.file_bytes(result.for_firm(firm)._record, ".html")))
    assert "work out your seasons" in str(result.for_firm("Damson"))
    assert not re.search("gifts|Let |Q1", str(result.joint()) + json.dumps(result.joint().to_dict()))


def test_two_firms_with_three_products_get_no_sum():
    network = year_network()
    pair = {name: getattr(network, name) for name in ("firms", "dcs", "demand", "seasons")}
    pair = {name: table[~table["firm"].isin(["Cherry", "Damson"])] for name, table in pair.items()}
    result = dpsc.solve(network.replace(**pair), sharing="epm", workers=1)
    assert result.structure == (("Ash", "Beech"),) and result.joint().to_dict()["sums"] == []


def test_the_report_object_holds_no_secret_either(result):
    """It may be pickled and sent, so no rival's row may hide behind a slice."""
    content = pickle.dumps(result.for_firm("Ash"))
    raw = [np.float64(sign * secret) for secret in secrets_from(result, "Ash") for sign in (1, -1)]
    raw += [value.round() for value in raw if abs(value) > 1e5]  # as they would be in a firm's record
    assert np.float64(result.payoffs["Ash"]).round().tobytes() in content
    assert b"Beech client" not in content and b"Cherry annex" not in content
    depots = numbers(result.network.dcs[:3][["lat", "lon"]])  # it is told where the DCs are that it will use
    assert not [value for value in raw if abs(value) not in depots and value.tobytes() in content]


def test_a_new_field_is_secret_until_it_is_listed(result):
    class Watched:
        """A record that notes which fields are read."""

        def __init__(self):
            self.read = set()

        def __getattr__(self, name):
            self.read.add(name)
            return getattr(record_of(result), name)

    watched = Watched()
    audiences.for_firm(watched, "Ash")
    audiences.joint(watched)
    never = "audience firm certificate_shares gain blocking reference forgone alternatives doubts pairs sums size"
    never += " defaults warnings caveats stats epsilon holding_cost_is_uncharged"
    assert {field.name for field in fields(Record)} - watched.read == set(never.split())


def test_a_firm_sees_its_partners_its_dcs_what_it_hosts_and_its_payments(result):
    content = result.for_firm("ash").to_dict()
    loads, payments = result.loads, result.payments
    guests = loads[(loads["dc"] == "Ash depot") & (loads["firm"] != "Ash")]["load"].sum()
    assert (content["firm"], content["partners"]) == ("Ash", ["Beech", "Cherry"])
    assert [dc["hosted"] for dc in content["dcs"]] == pytest.approx([guests, 0], abs=1) and guests > 0
    assert {(row["dc"], row["owner"]) for row in content["loads"]} == {(f"{firm} depot", firm) for firm in FIRMS}
    assert len(content["payments"]) == payments[["payer", "payee"]].eq("Ash").any(axis=1).sum()
    billed = {row["payer"]: row["units"] for row in content["invoices"] if row["dc"] == "Ash depot"}
    assert set(billed) == {"Beech", "Cherry"} and sum(billed.values()) == pytest.approx(guests, abs=1)
    assert all("Ash" in (row["payer"], row["payee"]) for row in content["invoices"])
    with pytest.raises(dpsc.InputError, match="Did you mean"):
        result.for_firm("Asch")


def joint_of(gains):
    """The joint report of a game in which only these coalitions can form, and give each member this much more."""
    alone = {firm: 1000.0 + 37 * at for at, firm in enumerate(firm for members in gains for firm in members)}
    payoffs = {(firm,): {firm: figure} for firm, figure in alone.items()}
    payoffs |= {tuple(members): {f: alone[f] + g for f, g in zip(members, more)} for members, more in gains.items()}
    return dpsc.solve(dpsc.Game.from_payoffs(payoffs)).joint()


@pytest.mark.parametrize(
    ("gains", "sums"),
    [
        ({"ABC": [10, 20, 30]}, {"ABC": 60}),
        ({"AB": [10, 20], "C": [0]}, {}),
        ({"ABC": [10, 20, 30], "DE": [7, 9], "F": [0]}, {"ABC": 60}),
        ({"AB": [10, 20], "CD": [7, 9]}, {"ABCD": 46}),
        ({"ABC": [10, 20, 0]}, {}),
        ({"ABC": [900, 200, 1]}, {}),
    ],
    ids=["three", "a pair", "a total would reveal the pair", "pairs are pooled", "one adds nothing", "or next to it"],
)
def test_a_sum_is_given_only_where_it_hides_its_parts(gains, sums):
    report = joint_of(gains)
    content = report.to_dict()
    assert {"".join(row["firms"]): row["change"] for row in content["sums"]} == sums
    assert content["structure"] == [list(members) for members in gains]
    assert not {"total_profit", "total_alone", "gain", "firms"} & set(content)
    stated = re.findall(r" gain ([\d.]+)", str(report))
    assert [float(figure) for figure in stated] == [sum(sums.values())] * bool(sums)


@pytest.mark.parametrize("sharing", ["nucleolus", "shapley"])
def test_two_pairs_that_halve_their_gains_get_no_sum(sharing):
    """A would take twice its own gain from the sum, and halve the rest to get C's and D's."""
    values = dict.fromkeys("ABCDEF", 100) | {"A+B": 230, "C+D": 250, "E+F": 270}
    for firms, sums in (("ABCD", []), ("ABCDEF", [30 + 50 + 70])):
        game = dpsc.Game.from_values({c: v for c, v in values.items() if c[0] in firms}, sharing=sharing)
        result = dpsc.solve(game)
        assert result.firms["change"][:4].tolist() == pytest.approx([15, 15, 25, 25])
        assert [row["change"] for row in result.joint().to_dict()["sums"]] == pytest.approx(sums)


def test_one_firms_cost_of_goods_is_not_left_between_two_sums():
    """The cost alone less the logistics cost is the cost of goods, and only one firm gave that."""
    network = telltale_network()
    firms = network.firms.drop(columns="price").assign(unit_cost=[0, 301.5, 0])
    result = dpsc.solve(network.replace(firms=firms), sharing="epm", workers=1)
    (sums,) = result.joint().to_dict()["sums"]
    assert sums["alone"] is None and sums["profit"] is None and sums["change"] > 0 and sums["logistics_alone"] > 0
    assert "goods" not in {row["line"] for row in result.for_firm("Ash").to_dict()["breakdown"]}


def test_the_gains_of_those_who_would_leave_stay_secret():
    cycle = {(a, b): {a: 345.678, b: 123.456} for a, b in ("AB", "BC", "CA")}
    result = dpsc.solve(dpsc.Game.from_payoffs({(firm,): {firm: 0} for firm in "ABC"} | cycle))
    loner = next(members[0] for members in result.structure if len(members) == 1)
    for report in (result.for_firm(loner), result.joint()):
        assert "not stable" in str(report).lower()
        assert not re.search(r"\d\d\d", str(report) + json.dumps(report.to_dict()))


def rivals_that_fit(content):
    """Avel Dairy's sum: all the volumes and DC bills of its two partners that agree with what it was told.

    Its share of the coalition's bills is its share of the volume, and it pays each partner that firm's bill less its
    share. It guesses, rightly, that volumes come in tens of pallets and bills in tens of euros.
    """
    share = -next(line["together"] for line in content["breakdown"] if line["line"] == "pooled")
    paid = {row["payee"]: row["amount"] for row in content["payments"]}
    slack = 0.5 if share == round(share) else 1e-6
    own, found = sum(row["load"] for row in content["loads"]), set()
    for volume in range(int(own) + 10, 4 * int(own), 10):
        bills = round(share * volume / own, -1)
        if abs(bills * own / volume - share) <= slack:
            brenta = np.arange(10, volume - own, 10)
            bill = paid["Brenta Fresh"] + bills * brenta / volume
            fits = np.abs(bill - bill.round(-1)) <= slack
            found |= {(int(one), int(volume - own - one)) for one in brenta[fits]}
    return found


@pytest.mark.slow
def test_a_firm_cannot_work_out_its_rivals_volumes_from_the_decimals():
    result = dpsc.solve(dpsc.example("europe-food"), workers=1, max_size=3)
    true = tuple(result.loads.groupby("firm")["load"].sum()[["Brenta Fresh", "Cormorant Fish"]])
    full = result.to_dict()
    exact = {name: [row for row in full[name] if row["firm"] == "Avel Dairy"] for name in ("breakdown", "loads")}
    share = sum(row["together"] for row in exact["breakdown"] if row["line"] in record_of(result).pooled_lines)
    unrounded = rivals_that_fit(full | exact | {"breakdown": [{"line": "pooled", "together": share}]})
    assert true in unrounded and len(unrounded) < 10
    told = rivals_that_fit(result.for_firm("Avel Dairy").to_dict())
    assert true in told and len(told) > 100_000


@pytest.mark.parametrize("assignment", ["profit", "split"])
@pytest.mark.parametrize("sharing", sharings())
def test_all_that_goes_to_a_firm_is_rounded(sharing, assignment):
    """Whole units, or five digits. The workbook and the folder are written from the same tables."""
    network = telltale_network().replace(capacity=[2.71828e5, 3.14159e5, 4.14213e5] * 2)
    result = dpsc.solve(network, sharing=sharing, assignment=assignment, workers=1, stability="individual")
    for report in (result.joint(), *map(result.for_firm, FIRMS)):
        figures = []
        json.loads(json.dumps(report.to_dict()), parse_float=lambda text, seen=figures: seen.append(float(text)))
        assert figures and not [f for f in figures if f != round(f) and f != float(f"{f:.5g}")]


@pytest.mark.parametrize(
    ("sharing", "words"),
    [("tariff", "Each host sees your bill"), ("egalitarian", "equals their own"), ("epm", "near their own")],
)
def test_a_firm_is_told_what_its_partners_can_see_of_it(game, sharing, words):
    record = audiences.for_firm(record_of(dpsc.solve(game, sharing=sharing)), "Ash")
    for ending in (".html", ".xlsx"):
        text = decoded(exports.file_bytes(record, ending))
        assert all(part in text for part in ("What your partners can see of you", "your volume at each", words))


def settled(result):
    rows = result.assignments[["firm", "zone", "demand"]]
    return dpsc.settle(
        result, rows.assign(demand=rows["demand"] * np.random.default_rng(3).uniform(0.7, 1.3, len(rows)))
    )


@pytest.mark.slow
@pytest.mark.parametrize("sharing", ["proportional", "tariff"])
def test_no_telltale_reaches_a_rival_in_a_statement(game, sharing, tmp_path):
    result = dpsc.solve(game, sharing=sharing)
    year = settled(result)
    year.write_statements(tmp_path)

    def figures(firm):
        return numbers(*(rows[rows["firm"] == firm] for rows in (year.firms, year.breakdown)), invoices_of(year, firm))

    for firm in FIRMS:
        own, report = figures(firm), year.for_firm(firm)
        totals = year.firms[["alone", "profit", "change", "forecast", "volume"]].sum().abs()
        secrets = np.concatenate([secrets_from(result, firm), totals, *map(figures, set(FIRMS) - {firm})])
        secrets = secrets[~np.isclose(secrets[:, None], own, rtol=1e-7).any(axis=1)]
        texts = [decoded((tmp_path / f"{firm}{ending}").read_bytes()) for ending in (".html", ".xlsx")]
        assert not leaks(" ".join([*texts, json.dumps(report.to_dict()), str(report)]), secrets)
        assert all(leaks(text, year.firms["profit"][year.firms["firm"] == firm]) for text in texts)
        assert leaks(json.dumps(year.to_dict()), secrets)


def test_a_statement_does_not_depend_on_anything_secret_and_is_rounded(result):
    year = vars(settled(result))["_record"]
    broken = pd.DataFrame({"dc": ["Ash depot", "Beech depot", "Let"], "firm": ["Ash", "Beech", None]})
    year = replace(year, broken=broken.assign(limit="capacity", period="year", used=123456.789, room=1e5))

    def scrambled(table):
        rivals = table["firm"] != "Ash" if "firm" in table else ~table.index.isin(invoices_of(year, "Ash").index)
        table = table.assign(new_column=777.0)
        for column in table.select_dtypes("float"):
            table.loc[rivals, column] *= 1.7
        return table

    tables = {name: scrambled(getattr(year, name)) for name in SETTLED_TABLES}
    tables["firms"]["signed_share"] = 0.1  # with the firm's own gain, even its own would give the coalition's
    other = replace(year, **tables, total_profit=1.0, total_alone=2.0, warnings=("3",))
    for ending in (".html", ".json"):
        first, second = (exports.file_bytes(audiences.statement_for(one, "Ash"), ending) for one in (year, other))
        assert first == second
    figures = []
    content = json.loads(first, parse_float=lambda text: figures.append(float(text)))
    assert [row["dc"] for row in content["broken"]] == ["Ash depot"]
    assert figures and not [f for f in figures if f != round(f) and f != float(f"{f:.5g}")]
