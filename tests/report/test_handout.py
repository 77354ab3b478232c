"""What a firm's report says, and the folder in which the reports are sent out."""

import json
import re
import unicodedata
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dpsc
from dpsc.api.recording import write_firm_reports
from dpsc.cli import run
from dpsc.network.network import source_of
from dpsc.report.handout import check_folder, file_stems
from dpsc.report.tables import moves


@pytest.fixture(scope="module")
def result():
    return dpsc.solve(dpsc.example("tiny"), sharing="epm")


def from_table(firms="ABC"):
    """A result without a network, whose pages are quick to write."""
    values = {(firm,): 10 * at for at, firm in enumerate(firms, 1)} | {tuple(firms): 48}
    return dpsc.solve(dpsc.Game.from_values(values, kind="cost"))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_the_offer_answers_a_managers_questions(result):
    text, own = str(result.for_firm("A")), result.firms.set_index("firm").loc["A"]
    lines = result.breakdown[result.breakdown["firm"] == "A"].set_index("line")
    logistics = lines["alone"]["revenue"] - own["alone"]
    hosted = result.loads.query("dc == 'West' and firm != 'A'")["load"].sum()
    assert "You share DCs with B and C." in text
    assert (
        f"You gain {own['change']:,.0f} a year, which is {own['change'] / logistics:.1%} of your logistics cost" in text
    )
    assert f"You host {hosted:,.0f} units a year for your partners, at West." in text
    assert f"On your own you would be {own['change']:,.0f} worse off" in text
    moved = result.assignments.query("firm == 'A' and dc != dc_alone")
    assert f"{len(moved)} of your 2 zones, with {moved['base_demand'].sum() / 300:.1%} of your demand" in text


def test_the_offer_says_what_a_firm_pays_and_receives(result):
    rows = [["A", "B", "East", 700.0], ["A", "C", None, 900.0], ["B", "A", "West", 250.0], ["B", "C", None, 4321.0]]
    text = str(replace(result, payments=pd.DataFrame(rows, columns=result.payments.columns)).for_firm("A"))
    assert "You pay 1,600 to C and B.\nYou receive 250 from B.\nOn balance you pay 1,350." in text
    assert "4,321" not in text


def test_a_hosts_payments_are_squared_with_its_breakdown():
    tiny = dpsc.example("tiny")
    result = dpsc.solve(tiny.replace(demand=tiny.demand[tiny.demand["firm"] != "B"]), sharing="nucleolus")
    bill = 10 * result.dcs.set_index("dc")["load"]["East"]  # B has no goods, so its share of the costs is 0
    text = str(result.for_firm("B"))
    assert f"You receive {result.payoffs['B'] + bill:,.0f} from A and C" in text
    assert f"Your own DCs cost you {bill:,.0f} more than that, and your partners pay you the difference" in text


def test_the_offer_claims_no_more_than_is_known(result):
    assert "Why no other deal is better" in str(result.for_firm("A"))
    for stable, words in ((None, "It is not known whether"), (False, "The deal is not stable")):
        text = str(replace(result, stable=stable, stats=result.stats | {"worst_gap": 0.1}).for_firm("A"))
        assert words in text and "This is not proven" in text and "no other deal" not in text


def test_a_firm_that_stays_alone_is_told_of_no_other(tmp_path):
    report = dpsc.solve(dpsc.example("tiny"), forbid=[["A", "C"], ["B", "C"]]).for_firm("C")
    assert "You stay on your own" in str(report) and "that the rules allow" in str(report)
    assert not re.search(r"\b(A|B|West|East)\b", str(report) + json.dumps(report.to_dict()))
    report.write(tmp_path / "C.html")
    assert "The advice to C" in (tmp_path / "C.html").read_text(encoding="utf-8")


def test_a_report_is_written_in_every_format(result, tmp_path):
    for name, report in (("firm", result.for_firm("B")), ("joint", result.joint())):
        for ending in (".json", ".xlsx", ""):
            report.write(tmp_path / f"{name}{ending}")
            report.write(tmp_path / f"{name}{ending}")
            with pytest.raises(dpsc.InputError, match="would be lost"):
                result.write(tmp_path / f"{name}{ending}")  # the broker's would then be sent in its place
        assert json.loads((tmp_path / f"{name}.json").read_bytes()) == report.to_dict()
        sheets = openpyxl.load_workbook(tmp_path / f"{name}.xlsx").sheetnames
        assert {path.stem for path in (tmp_path / name).glob("*.csv")} == set(sheets)
    assert sheets == ["summary", "sums", "settings", "columns"]


def test_a_workbook_of_costs_has_costs_and_savings(tmp_path):
    from_table().for_firm("C").write(tmp_path / "C.xlsx")
    row = dict(zip(*openpyxl.load_workbook(tmp_path / "C.xlsx")["firms"].values))
    assert list(row) == ["firm", "coalition", "cost_alone", "cost", "saving", "saving_share"]
    assert list(row.values())[2:] == pytest.approx([30, 24, 6, 0.2])


def test_the_folder_holds_this_runs_reports_and_keeps_other_files(tmp_path):
    write_firm_reports(from_table("ABC"), tmp_path, False)
    (tmp_path / "letter.html").write_text("mine")
    write_firm_reports(from_table(["A", "b", "../D"]), tmp_path, False)
    stems = ("A", "b", "_D", "joint")
    assert set(contents(tmp_path)) == {f"{stem}{end}" for stem in stems for end in (".html", ".xlsx")} | {"letter.html"}
    assert b"For ../D only" in (tmp_path / "_D.html").read_bytes()


def test_nothing_is_lost_or_mixed_in_without_force(tmp_path):
    result = from_table()
    for name, make, complaint in (
        ("B.xlsx", lambda path: path.write_text("mine"), "would be lost"),
        ("full.json", result.write, "shows every firm's figures"),
    ):
        (folder := tmp_path / name[0]).mkdir()
        make(folder / name)
        before = contents(folder)
        with pytest.raises(dpsc.InputError, match=complaint):
            write_firm_reports(result, folder, False)
        assert contents(folder) == before
        write_firm_reports(result, folder, True)
        assert (folder / "joint.html").exists()


def test_a_bad_folder_is_refused_before_solving(tmp_path):
    dpsc.example("tiny").write(tmp_path / "network.xlsx")
    game = dpsc.Game(dpsc.read(tmp_path / "network.xlsx"))
    (tmp_path / "notes").write_text("mine")
    for name in (".", "network.xlsx", "reports.html", "notes", "notes/below"):
        with pytest.raises(dpsc.InputError):
            check_folder(tmp_path / name, game.firms, source_of(game.network), False)
    check_folder(tmp_path / "reports", game.firms, source_of(game.network), False)
    assert set(contents(tmp_path)) == {"network.xlsx", "notes"}


def test_the_command_writes_the_folder_and_keeps_the_full_report_out_of_it(tmp_path, capsys):
    (table := tmp_path / "game.csv").write_text("coalition,cost\nA,10\nB,30\nA+B,32\n")
    command = ["solve", str(table), "--firm-reports", str(folder := tmp_path / "offers"), "--out"]
    assert run([*command, str(folder / "full.json")]) == 2 and not folder.exists()
    assert "every firm's figures" in capsys.readouterr().err
    assert run([*command, str(tmp_path / "full.json")]) == 0
    assert set(contents(folder)) == {f"{stem}{end}" for stem in ("A", "B", "joint") for end in (".html", ".xlsx")}


def test_a_zone_that_is_split_the_same_way_has_not_moved():
    columns = ["zone", "dc", "share", "dc_alone", "share_alone"]
    rows = [["same", "X", 0.6, "X", 0.6], ["same", "Y", 0.4, "X", 0.6], ["joined", "X", 1, "X", 0.6]]
    rows += [
        ["split", "X", 0.7, "X", 1],
        ["split", "Y", 0.3, "X", 1],
        ["kept", "X", 1, "X", 1],
        ["gone", "Y", 1, "X", 1],
    ]
    assert set(moves(pd.DataFrame(rows, columns=columns).assign(base_demand=1))["zone"]) == {"joined", "split", "gone"}


AWKWARD = [
    "a",
    "A",
    "a.",
    "a (2)",
    "a/",
    "a_",
    "JOINT",
    "nul",
    "Com1.x",
    "..",
    "é",
    "e\u0301",
    "ß",
    "SS",
    "東" * 99,
    "東" * 98,
]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=5), unique=True))
def test_file_names_are_safe_on_every_system_and_never_collide(firms):
    stems = list(file_stems(firms).values())
    for fold in (str.upper, str.lower, str.casefold):
        assert len({unicodedata.normalize("NFD", fold(stem)) for stem in [*stems, "joint"]}) == len(firms) + 1
    for firm, stem in zip(firms, stems):
        assert 0 < len(stem.encode()) < 120
        assert stem == firm or stem not in firms
        assert not re.search(r'[<>:"/\\|?*\x00-\x1f]|^[. -]|[. ]$', stem)
        assert not re.fullmatch("con|prn|aux|nul|com[1-9]|lpt[1-9]", stem.split(".")[0].strip().lower())


def test_a_firms_payments_have_the_decimals_of_its_other_figures(result):
    rows = [("A", "B", None, 1207.0), ("C", "A", None, 526.7)]
    text = str(replace(result, payments=pd.DataFrame(rows, columns=result.payments.columns)).for_firm("A"))
    assert re.search(r"A +B +1,207\nC +A +527\b", text)
