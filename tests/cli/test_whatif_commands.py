"""`dpsc sweep`, `dpsc stress` and `dpsc compare-rules`."""

import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from pytest import approx

import dpsc
from dpsc import cli

TINY = dpsc.example("tiny")


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    def run(command, code=0):
        assert cli.run(command.split()) == code
        out, err = capfd.readouterr()
        return err if code else json.loads(out, parse_constant=pytest.fail) if "--json" in command else out

    monkeypatch.chdir(tmp_path)
    return run


@pytest.mark.slow
def test_a_sweep_takes_the_flags_of_solve_and_keeps_the_order_of_its_lists(run):
    rows = run("sweep tiny capacity:East=400,+10% max-size=2,none --sharing egalitarian --json")["rows"]
    assert [(row["capacity:East"], row["max_size"]) for row in rows] == [
        (400, 2),
        (400, None),
        ("+10%", 2),
        ("+10%", None),
    ]
    result = dpsc.solve(TINY.replace(capacity={"East": 550}), sharing="egalitarian")
    assert [rows[3][f"gain:{firm}"] for firm in "ABC"] == approx(result.firms["gain"].tolist())


def test_a_sweep_tells_its_problems_and_warnings(run):
    text = run("sweep tiny capacity=-20% fixed_cost=+5%")
    assert 'At capacity -20%, fixed_cost +5%: Firm "C" cannot stand alone' in text
    assert "Warning: A relative change to fixed_cost changes nothing" in text


def test_structures_that_differ_are_numbered(run):
    text = run("sweep tiny max-size=1,2")
    assert "Structure 1: A | B | C\nStructure 2: A + B | C" in text and re.search(r"\n2 +2 +108,700 +\+30.5%", text)


@pytest.mark.slow
def test_the_rules_are_those_of_the_library(run):
    rows = pd.DataFrame(run("compare-rules tiny --sharing shapley,egalitarian --min-gain 1% --json")["rows"])
    table = dpsc.compare_rules(TINY, sharing=["shapley", "egalitarian"], min_gain=0.01, reference=False)
    pd.testing.assert_frame_equal(rows[list(table)], table)
    assert rows["gain:A"].tolist() == approx((table["A"] / dpsc.Game(TINY).alone["A"] - 1).tolist())


@pytest.mark.slow
def test_a_table_of_totals_shows_each_methods_excess(run):
    Path("costs.csv").write_text("coalition,cost\nA,10\nB,10\nC,10\nA+B,11\nA+C,20\nB+C,20\nA+B+C,21\n")
    text = run("compare-rules costs.csv --sharing shapley,nucleolus")
    assert "excess" in text and re.search(r"A +\+45.0% +\+45.0%", text) and re.search(r"A +10 +5.5 +5.5", text)


def test_a_table_of_totals_takes_weights_and_the_least_core(run):
    Path("costs.csv").write_text('coalition,cost\nC,10\nB,10\n"A,Z",10\nC+B,14\n"C+A,Z",14\n"B+A,Z",14\n"C+B+A,Z",24\n')
    command = "compare-rules costs.csv --json --sharing proportional,lorenz"
    assert "--least-core" in run(command)["rows"][1]["problem"]
    for weights in ('B=2,"A,Z"=3,C=1', "1,2,3"):
        rows = run(f"{command} --least-core --weights {weights}")["rows"]
        assert [row[firm] for row in rows for firm in ("C", "B", "A,Z")] == approx([-4, -8, -12, -8, -8, -8])
    for weights, message in {"B=1,B=2": "twice", "B=1,C=1": "no figure", "B=x": "as in", "1,B=2,3": "as in"}.items():
        assert message in run(f"{command} --weights {weights}", 2)
    assert '"proportional"' in run("compare-rules costs.csv --sharing ecm --weights 1,2,3", 2)


@pytest.mark.slow
def test_a_saved_deal_is_stressed_with_its_own_options(run):
    deal = dpsc.solve(TINY, sharing="egalitarian")
    deal.save("deal.dpsc")
    found = run("stress deal.dpsc --samples 2 --seed 3 --json")
    stress = dpsc.stress(TINY, deal, firm_error=0.1, market_error=0.05, samples=2, seed=3)
    assert [row["profit"] for row in found["gains"]] == approx(stress.gains["profit"].tolist()) and found["gains"]
    Path("cases.csv").write_text("scenario,change\nsame,0%\n")
    text = run("stress deal.dpsc --scenarios cases.csv --fixed-routes --recommend")
    assert re.search(r"same +yes +yes +\+30.5% +no", text)
    assert "keeps its own options. Leave out --min-gain" in run("stress deal.dpsc --min-gain 1%", 2)
    assert "overwrite the scenarios" in run("stress deal.dpsc --scenarios cases.csv --out cases.csv --force", 2)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("sweep tiny capacity", "not a name and its values"),
        ("sweep tiny", "Say what to vary"),
        ("sweep capacity=1", "Give a network first"),
        ("sweep tiny capacity=1,000", "a thousand as 1000"),
        ("sweep tiny capacity=+20", "as in +20%"),
        ("sweep tiny price=1 price=2", "given twice"),
        ("sweep tiny sharing=epm --sharing shapley", "given twice"),
        ("sweep tiny workers=1,2", "cannot be swept"),
        ("sweep tiny price=200 --out table.pdf", "Change the ending"),
        ("sweep tiny price=200 --budget 0", "--budget is 0"),
        ("stress tiny --firm-error 10", "ambiguous"),
        ("stress tiny --scenarios none.csv --seed 1", "Leave out --seed"),
        ("stress tiny --scenarios none.csv", "none.csv"),
        ("compare-rules tiny --sharing epm,fair", "not one of"),
        ("compare-rules tiny --tariff --max-size 2", "max_size cannot be used"),
        ("compare-rules tiny --weights 1,2,3", "game of totals"),
        ("compare-rules tiny --least-core", "game of totals"),
    ],
)
def test_bad_input_is_refused_before_any_solving(run, monkeypatch, command, message):
    monkeypatch.setattr("dpsc.structure.strategy.Strategy.run", lambda _: pytest.fail("The work began."))
    assert message in run(command, 2)


def test_no_file_goes_over_the_network(run):
    TINY.write("net")
    for path in ("net", "net/firms.csv"):
        assert "overwrite the input" in run(f"stress net --out {path}", 2)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["sweep {} capacity=+10%", "stress {} --samples 1", "compare-rules {} --sharing epm"]
)
def test_several_forms_give_what_their_network_gives(run, command):
    for name, whose in {"own": "--broker", "a": "--firm A", "b": "--firm B", "c=1": "--firm C"}.items():
        run(f"init {name}.xlsx {whose} --from tiny")
    several = command.format("own.xlsx a.xlsx b.xlsx c=1.xlsx")
    found, expected = run(f"{several} --json"), run(command.format("tiny") + " --json")
    table = "samples" if "stress" in command else "rows"
    pd.testing.assert_frame_equal(pd.DataFrame(found[table]), pd.DataFrame(expected[table]))
    assert "overwrite the input" in run(f"{several} --out b.xlsx", 2)


def test_a_saved_deal_is_not_merged_with_a_network(run):
    dpsc.solve(TINY, max_size=1).save("deal.dpsc")
    for command in ("stress deal.dpsc tiny", "solve tiny deal.dpsc"):
        assert "deal.dpsc is a saved result, not a network" in run(command, 2)


def test_stable_is_explained_only_where_it_is_checked(run):
    command = "stress tiny --max-size 1 --samples 1 --workers 1"
    assert "Stable: no group" in run(command)
    assert "Rational: " in (text := run(f"{command} --fixed-routes")) and "Stable" not in text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "table"),
    [
        ("sweep tiny capacity=-20%,0%,+20%", "rows"),
        ("stress tiny --samples 3", "samples"),
        ("compare-rules tiny --sharing epm,shapley", "rows"),
        ("compare-rules tiny --budget 1e-9", "rows"),
    ],
)
def test_every_file_is_written_and_may_be_written_again(run, command, table):
    from dpsc.report.whatif import check_whatif_target

    paths = ["a.html", "a.xlsx", "a.json", "a.png", "a.svg", "a"]
    found = run(f"{command} --json --out a.csv " + " ".join(f"--out {path}" for path in paths))
    assert json.loads(Path("a.json").read_text()) == found and (found["stopped"] == "budget") == ("budget" in command)
    gains = pd.Series([row["gain"] for row in found[table]], dtype=float).tolist()
    for written in (
        pd.read_csv("a.csv"),
        pd.read_csv(f"a/{table}.csv"),
        pd.read_excel("a.xlsx", table, engine="openpyxl"),
    ):
        assert written["gain"].tolist() == approx(gains, nan_ok=True)
    assert "For the broker alone" in Path("a.html").read_text(encoding="utf-8")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG") and b"What each firm gains" in Path("a.svg").read_bytes()
    for path in paths:
        check_whatif_target(Path(path), [], force=False)


# The rule "slow" says when it has been reached, and then waits for the signal.
STALLING = """
import signal, sys, time
from dpsc import Rule, cli
from dpsc.analysis import draws, settling
from dpsc.game.rules import RULES

def stall(*arguments, pauses=[600]):
    if pauses:
        seconds = pauses.pop()
        print("stalled", file=sys.stderr, flush=True)
        time.sleep(seconds)
    return RULES["egalitarian"].shares(*arguments)

RULES["slow"] = Rule(stall, "slow")
factors = draws.Errors.factors
draws.Errors.factors = lambda errors, data, draw: stall() if draw == 1 else factors(errors, data, draw)
settling.year_of = stall
signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell has its background jobs ignore it
cli.main()
"""


def signalled(arguments, number):
    """What the command prints, when it gets this signal once it has stalled."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", STALLING, *arguments], text=True, **pipes) as process:
        try:
            assert process.stderr.readline() == "stalled\n"
            process.send_signal(number)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 128 + number and "Traceback" not in err
    return out, err


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(
    ("command", "number"),
    [
        ("sweep tiny sharing=shapley,slow,epm", signal.SIGINT),
        ("compare-rules tiny --sharing shapley,slow,epm", signal.SIGINT),
        ("stress tiny", signal.SIGTERM),
    ],
)
def test_a_signal_keeps_the_rows_so_far(tmp_path, command, number):
    out, _ = signalled([*command.split(), "--workers", "1", "--out", tmp_path / "rows.csv"], number)
    assert "interrupted after 1 of" in out and pd.read_csv(tmp_path / "rows.csv")["gain"].count() == 1


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_a_signal_before_the_first_draw_gives_the_deal_so_far(tmp_path):
    out, _ = signalled(["stress", "tiny", "--sharing", "slow", "--out", tmp_path / "a.json"], signal.SIGINT)
    found = json.loads((tmp_path / "a.json").read_text())
    assert found["stopped"] == "interrupt" and found["samples"] == [] and len(found["firms"]) == 3
    assert "It is not proven to be the best" in out and "interrupted after 0 of 100 draws" in out


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_settle_keeps_the_old_statements_and_says_that_they_are_old(run, number):
    dpsc.solve(TINY, max_size=1).save("deal.dpsc")
    TINY.demand.to_csv("actual.csv", index=False)
    run(command := "settle deal.dpsc actual.csv --out year.json --firm-reports statements")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    out, err = signalled(command.split(), number)
    assert not out and "year.json was not written. The file there is from an earlier run" in err
    assert "statements was not written. The folder still holds the earlier run's files" in err
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before
