import json
from pathlib import Path

import pytest
from pytest import approx

import dpsc
from dpsc.coalition.method import ASSIGNMENTS

CASES = Path(__file__).parents[1] / "cases"
REAL_YEARS = ("seasons", "hard-peaks", "for-rent", "today")
RUNS = [
    pytest.param(file.parent, run, id="-".join([file.parent.name, *map(str, run["options"].values())]))
    for file in sorted(CASES.glob("*/expected.json"))
    for run in json.loads(file.read_text())
]


def close(expected):
    return expected if expected is None or isinstance(expected, bool) else approx(expected, rel=1e-7, abs=1e-9)


def check(result, run):
    found = json.loads(json.dumps(result.to_dict()))
    assert found["structure"] == run["structure"]
    assert found["proven"]
    for key in ("total_profit", "gain", "stable", "epsilon"):
        assert found[key] == close(run.get(key)), key
    for firm, expected in zip(found["firms"], run["firms"], strict=True):
        assert firm["firm"] == expected["firm"]
        assert [firm["alone"], firm["profit"]] == approx([expected["alone"], expected["profit"]], rel=1e-7)
        assert firm.get("today") == close(expected.get("today"))
    for key, expected in run["reference"].items():
        assert found["reference"][key] == (close(expected) if key == "total_profit" else expected)
    for coalition, expected in run.get("costs", {}).items():
        assert -result.game.plan(coalition.split("+")).profit == close(expected), coalition
    for coalition, expected in run.get("payoffs", {}).items():
        payoffs = result.game.payoffs(coalition.split("+"))
        assert (payoffs if payoffs is None else payoffs.tolist()) == close(expected), coalition


@pytest.mark.parametrize("exhaustive", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("folder", "run"), [run for run in RUNS if run.values[0].name not in REAL_YEARS])
def test_case(folder, run, exhaustive):
    check(dpsc.solve(dpsc.read(folder), **run["options"], exhaustive=exhaustive), run)


@pytest.mark.parametrize("method", ["fast", pytest.param("plain", marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", [pytest.param("seasons", marks=pytest.mark.slow), "hard-peaks", "for-rent", "today"])
def test_case_with_seasons_and_stock(name, method):
    games = {a: dpsc.Game(dpsc.read(CASES / name), assignment=a, method=method) for a in ("profit", "split")}
    for run in json.loads((CASES / name / "expected.json").read_text()):
        check(dpsc.solve(games[run["options"]["assignment"]], **run["options"]), run)


@pytest.mark.parametrize("solver", ["scip", "cbc", "glpk", "gurobi", "cplex", "xpress"])
@pytest.mark.parametrize(
    "file",
    [
        pytest.param(file, id=file.parent.name, marks=[pytest.mark.slow] * (file.parent.name != "three-firms"))
        for file in sorted(CASES.glob("*/expected.json"))
    ],
)
def test_case_with_another_solver(file, solver):
    if solver not in dpsc.available_solvers():
        pytest.skip(f"{solver} is not installed")
    games = {a: dpsc.Game(dpsc.read(file.parent), assignment=a, solver=solver) for a in ASSIGNMENTS}
    for run in json.loads(file.read_text()):
        check(dpsc.solve(games[run["options"].get("assignment", "profit")], **run["options"]), run)


def test_real_sites(reference_data):
    folder = reference_data / "walmart-network"
    game = dpsc.Game(dpsc.read(folder))
    for run in json.loads((folder / "expected.json").read_text()):
        check(dpsc.solve(game, **run["options"]), run)
