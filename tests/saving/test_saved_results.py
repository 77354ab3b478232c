"""A loaded result is the one that was saved: its fields, its reports, its explanations and its plans."""

import dataclasses
import io
import itertools
import json
import pickle
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import dpsc
from dpsc.api.game import oracle_of
from dpsc.api.recording import write_firm_reports
from dpsc.coalition.costs import COST_LINES
from dpsc.game.rules import RULES, egalitarian, proportional, sharings
from dpsc.network.columns import COLUMNS, Column
from dpsc.planning.planner import Planner
from dpsc.support import budget

TESTS = Path(__file__).parents[1]
NETWORK = dpsc.generate(4, 5, seed=3, mu=1.3).replace(co2_per_unit_distance=0.05)
TINY = dpsc.example("tiny")
COSTS = {"Z+1": 4, "B": 7, "C": 5, ("Z+1", "B"): 10, ("Z+1", "C"): 8, ("B", "C"): 10, ("Z+1", "B", "C"): 12.1}
COSTS = {(firms,) if isinstance(firms, str) else firms: cost for firms, cost in COSTS.items()}
PAYOFFS = {"B": {"B": 1}, "A": {"A": 2}, "C": {"C": 0.1}, ("A", "B"): {"A": 3, "B": 2.5}, ("B", "C"): {"B": 3, "C": 0}}


@pytest.fixture
def again(tmp_path):
    def saved_and_loaded(result, **needs):
        result.save(tmp_path / "deal.dpsc")
        return dpsc.load(tmp_path / "deal.dpsc", **needs)

    return saved_and_loaded


def assert_same(first, second):
    """To the last bit, with the same types."""
    if isinstance(first, pd.DataFrame):
        pd.testing.assert_frame_equal(first, second, check_exact=True, check_index_type=bool(len(first)))
    elif isinstance(first, pd.Series):
        pd.testing.assert_series_equal(first, second, check_exact=True)
    elif dataclasses.is_dataclass(first):
        for field in dataclasses.fields(first):
            if field.name not in ("game", "_deal", "_origin"):
                assert_same(getattr(first, field.name), getattr(second, field.name))
    else:
        assert first == second or (first != first and second != second)


def assert_same_reports(first, second):
    assert_same(first, second)
    firm = first.game.firms[0]
    for one, other in ((first, second), (first.joint(), second.joint()), (first.for_firm(firm), second.for_firm(firm))):
        assert str(one) == str(other) and one.to_dict() == other.to_dict()


def assert_same_answers(first, second):
    for question in (first.game.firms[0], first.game.firms[-2:]):
        assert str(first.explain(question)) == str(second.explain(question))
    for one, other in zip(first.plans, second.plans, strict=True):
        assert_same(one, other)


@pytest.mark.parametrize("seconds", [None, 1e-9])
@pytest.mark.parametrize("sharing", sharings())
def test_each_rule_comes_back_finished_or_stopped(again, sharing, seconds):
    result = dpsc.solve(NETWORK, sharing=sharing, budget=seconds)
    loaded = again(result)
    assert bool(loaded.stopped) == bool(seconds) and loaded.network == NETWORK
    assert_same_reports(result, loaded)
    assert_same_answers(result, loaded)


@pytest.mark.parametrize(
    "options",
    [
        {"assignment": "split"},
        {"assignment": "nearest"},
        {"assignment": "distance", "max_size": 2, "forbid": [NETWORK.firms["firm"][:2]], "min_gain": "1%"},
        {"method": "plain", "solver": dpsc.Solver(gap=0.05, time_limit=None), "stability": "individual"},
        pytest.param({"assignment": "exact"}, marks=pytest.mark.slow),
    ],
    ids=lambda options: next(iter(options.values())),
)
def test_the_options_come_back_and_no_plan_is_solved_twice(again, monkeypatch, options):
    result = dpsc.solve(NETWORK, **options, exhaustive=True)
    loaded = again(result)
    monkeypatch.setattr("dpsc.planning.planner._work", lambda *_: pytest.fail("a plan was solved again"))
    assert_same_reports(result, loaded)
    assert_same_answers(result, loaded)
    solved = dpsc.solve(loaded.game, **{name: options[name] for name in options.keys() - {"assignment", "solver"}})
    assert solved.to_dict() | {"stats": 0} == result.to_dict() | {"stats": 0}


@pytest.mark.parametrize("case", ["lanes", "no-prices", "several-dcs", "daily-orders", "nothing-stable"])
def test_a_network_comes_back_to_the_bit(again, case):
    result = dpsc.solve(dpsc.read(TESTS / "cases" / case), max_size=2)
    loaded = again(result)
    assert loaded.network == result.network and loaded.network.warnings == result.network.warnings
    assert loaded.network.defaults == result.network.defaults
    assert_same_reports(result, loaded)


def test_odd_names_come_back(again):
    names = {"A": "=1+1", "B": "007", "C": "'Żabka, nan"}
    tables = {name: getattr(TINY, name).replace({"firm": names}) for name in ("firms", "dcs", "demand")}
    result = dpsc.solve(TINY.replace(**tables))
    loaded = again(result)
    assert loaded.network == result.network
    assert_same_answers(result, loaded)


@pytest.mark.parametrize("sharing", ["epm", "nucleolus", "shapley", None])
def test_a_table_of_coalitions_comes_back(again, sharing):
    game = dpsc.Game.from_values(COSTS, kind="cost", sharing=sharing) if sharing else dpsc.Game.from_payoffs(PAYOFFS)
    result = dpsc.solve(game)
    loaded = again(result)
    assert_same_reports(result, loaded)
    assert_same_answers(result, loaded)
    assert_same(game.to_frame(), loaded.game.to_frame())
    assert_same(result.firms, dpsc.solve(loaded.game).firms)


@pytest.mark.parametrize("steps", [3, 8, 12])
def test_a_stopped_run_is_carried_on_to_the_answer_of_one_that_never_stopped(again, monkeypatch, steps):
    monkeypatch.setattr(budget, "clock", itertools.count().__next__)
    stopped = dpsc.solve(NETWORK, budget=steps)
    monkeypatch.undo()
    loaded = again(stopped)
    assert (
        loaded.stopped and oracle_of(loaded.game).planner.known.keys() == oracle_of(stopped.game).planner.known.keys()
    )
    assert_same_answers(stopped, loaded)
    finished, direct = dpsc.solve(loaded.game), dpsc.solve(NETWORK)
    assert finished.proven
    pd.testing.assert_frame_equal(finished.firms, direct.firms, rtol=1e-12)
    assert_same(finished.assignments, direct.assignments)


@pytest.mark.slow
def test_the_page_of_a_loaded_result_solves_nothing(again, monkeypatch, tmp_path):
    result = dpsc.solve(NETWORK)
    loaded = again(result)
    result.write(tmp_path / "first.html")
    monkeypatch.setattr(dpsc.Result, "explain", None)
    monkeypatch.setattr(Planner, "evaluate", None)
    loaded.write(tmp_path / "second.html")
    assert content(tmp_path / "first.html") == content(tmp_path / "second.html")
    assert len(loaded.plot.gains().patches) == len(result.plot.gains().patches) > 0


def content(path):
    """Without what differs between two writings of one result: a workbook's date, and the ids in a page's scripts."""
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return {name: book.read(name) for name in book.namelist() if name != "docProps/core.xml"}
    text = path.read_text(encoding="utf-8")
    return re.sub(r"\bp\d+\b|[0-9a-f]{8}-[0-9a-f-]{27}", "", text) if path.suffix == ".html" else text


@pytest.mark.slow
@pytest.mark.parametrize("sharing", sharings())
def test_a_new_process_gives_the_same_reports(sharing, tmp_path):
    result, first, second = dpsc.solve(NETWORK, sharing=sharing), tmp_path / "first", tmp_path / "second"
    names = ["r.html", "r.xlsx", "r.json", "tables"]
    for name in names:
        result.write(first / name)
    write_firm_reports(result, first / "firms", False)
    result.save(tmp_path / "deal.dpsc")
    command = [sys.executable, "-m", "dpsc", "report", tmp_path / "deal.dpsc", "--firm-reports", second / "firms"]
    command += [word for name in names for word in ("--out", second / name)]
    done = subprocess.run(command, capture_output=True, check=True, text=True)
    assert done.stdout == f"{result}\n"
    one, other = ({f.relative_to(at): content(f) for f in at.rglob("*.*")} for at in (first, second))
    assert len(one) > 20 and [name for name in one | other if one.get(name) != other.get(name)] == []


def at_most_one_zone_in_the_west(model):
    west = [model.serve[route] for route in model.routes if route[2] == "West" and route[0] != "A"]
    if west:
        model.west = pyo.Constraint(expr=sum(west) <= 1)


def blended(figures, family):
    return (egalitarian(figures, family) + proportional(figures, family)) / 2


OWN_CODE = {
    "extend": (at_most_one_zone_in_the_west, 'the function "at_most_one_zone_in_the_west"'),
    "sharing": (dpsc.Rule(blended, "half by head"), 'the rule "blended"'),
    "cost_lines": ({"toll": dpsc.CostLine("tolls", per_unit=lambda network: 1.5)}, 'the cost line "toll"'),
    "solver": (dpsc.Solver(options={"mip_max_nodes": 1000}), "mip_max_nodes=1000"),
}


@pytest.mark.parametrize("option", OWN_CODE)
def test_a_result_of_the_users_code_reports_and_says_what_it_needs(again, tmp_path, option):
    code, need = OWN_CODE[option]
    result = dpsc.solve(TINY, **{option: code})
    loaded = again(result)
    assert_same_reports(result, loaded)
    assert (loaded.network, loaded.sharing, loaded.game.firms) == (TINY, result.sharing, result.game.firms)
    assert need in repr(pickle.loads(pickle.dumps(loaded)).game)
    uses = [lambda: loaded.explain("A"), lambda: loaded.plans, lambda: dpsc.solve(loaded.game)]
    for use in [*uses, lambda: loaded.game.value("AB"), lambda: loaded.game.with_sharing("epm")]:
        with pytest.raises(dpsc.InputError, match=f"it needs .*{need}"):
            use()
    loaded.save(tmp_path / "copy.dpsc")  # which loses nothing
    whole = dpsc.load(tmp_path / "copy.dpsc", **{option: code})
    assert_same_answers(result, whole)
    solved = dpsc.solve(whole.game)
    assert_same(solved.firms, result.firms)
    assert solved.stats["mips_solved"] == 0


def test_entries_in_the_global_tables_are_needed_and_found(tmp_path, monkeypatch):
    def register(patch):
        patch.setitem(RULES, "half", dpsc.Rule(blended, "half by head"))
        patch.setitem(COST_LINES, "toll", dpsc.CostLine("tolls", per_unit=lambda network: network["toll"]))
        COLUMNS.append(Column("toll", "dcs", unit="money", default=0))

    path = tmp_path / "deal.dpsc"
    try:
        with monkeypatch.context() as patch:
            register(patch)
            result = dpsc.solve(TINY.replace(toll=[1.5, 4, 0]), sharing="half")
            result.save(path)
            assert_same_answers(result, dpsc.load(path))
            text = str(result)
    finally:
        COLUMNS.pop()
    loaded = dpsc.load(path)
    assert str(loaded) == text and loaded.network == TINY
    with pytest.raises(dpsc.InputError, match=r'the column "toll" of dcs.*; and the rule "half"'):
        dpsc.solve(loaded.game)


def test_plans_are_not_reused_under_other_costs(again, monkeypatch):
    toll = OWN_CODE["cost_lines"][0]
    dearer = {"toll": dpsc.CostLine("tolls", per_unit=lambda network: 1.6)}
    with pytest.raises(dpsc.InputError, match="give its plans other costs"):
        again(dpsc.solve(TINY, cost_lines=toll), cost_lines=dearer).explain("A")
    result = dpsc.solve(TINY)
    monkeypatch.setitem(COST_LINES, "toll", toll["toll"])
    loaded = again(result)
    assert str(loaded) == str(result)
    with pytest.raises(dpsc.InputError, match='"toll" is new'):
        dpsc.solve(loaded.game)


def test_a_solver_that_is_not_installed_is_needed_only_to_solve(again, monkeypatch):
    monkeypatch.setattr("dpsc.api.loading.version", lambda name: None)
    assert 'the solver "highs": install it' in repr(again(dpsc.solve(TINY)).game)


def test_load_takes_no_code_that_the_run_did_not_have(again):
    with pytest.raises(dpsc.InputError, match="was not made with your own extend"):
        again(dpsc.solve(TINY), extend=at_most_one_zone_in_the_west)


def test_the_first_format_still_opens():
    """Never write this file again. A change that fails this test needs a reader for the old form."""
    loaded = dpsc.load(TESTS / "formats" / "saved-v1.dpsc")
    assert loaded.structure == (("A", "B", "C"),) and loaded.sharing == "tariff" and loaded.network == TINY
    today = dpsc.solve(TINY, sharing="tariff")
    assert loaded.payoffs.to_dict() == pytest.approx(today.payoffs.to_dict())
    assert loaded.reference.total_profit == pytest.approx(today.reference.total_profit)
    assert "A" in str(loaded.for_firm("A")) and str(loaded.joint()) and str(loaded)
    assert loaded.explain(["A", "C"]).refusers == today.explain(["A", "C"]).refusers
    assert all(map(oracle_of(loaded.game).planner.is_final, [(0,), (0, 1), (0, 1, 2)]))
    assert dpsc.solve(loaded.game, sharing="epm").total_profit == pytest.approx(today.total_profit)


def test_plans_go_by_names_and_unknown_fields_are_passed_over(tmp_path):
    """As if another release had saved it, with pairs and DCs in another order, and with one more table."""
    result, path = dpsc.solve(NETWORK, exhaustive=True), tmp_path / "deal.dpsc"
    result.save(path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    plans, record = json.loads(parts["plans.json"]), json.loads(parts["record.json"])
    rows = np.frombuffer(parts["plans.bin"], "<u4,<u4,<f8").copy()
    for names in (plans["dcs"], *(column["values"] for column in plans["pairs"]["columns"].values())):
        names.reverse()
    rows["f0"], rows["f1"] = rows["f0"].max() - rows["f0"], len(plans["dcs"]) - 1 - rows["f1"]
    record["rainfall"] = record.pop("sums")
    parts |= {"plans.json": json.dumps(plans), "plans.bin": rows.tobytes(), "record.json": json.dumps(record)}
    with zipfile.ZipFile(path, "w") as archive:
        for name, body in parts.items():
            archive.writestr(name, body)
    assert_same_answers(result, dpsc.load(path))


def test_a_fault_in_the_users_code_is_not_blamed_on_the_file(again):
    broken = {"toll": dpsc.CostLine("tolls", per_unit=lambda network: 1 / 0)}
    with pytest.raises(ZeroDivisionError):
        again(dpsc.solve(TINY, cost_lines=OWN_CODE["cost_lines"][0]), cost_lines=broken)
