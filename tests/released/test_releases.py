"""Each folder here was written by a release, with surface.py. All that it offered and stored must go on working."""

import json
import pickle
import shutil
from pathlib import Path

import pytest
import surface
from pytest import approx

import dpsc
from dpsc.cli import run

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/surface.json"))
# Prose, timings and counts of work may change.
FREE = ("version", "reason", "caveats", "seconds", "mips_solved", "quick_mips", "reused")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def offered(release):
    return json.loads((release / "surface.json").read_text())


def test_every_call_still_binds_and_keeps_its_defaults(offered):
    today = surface.signatures()
    for name, before in offered["signatures"].items():
        assert surface.still_binds(before, today[name]), name


@pytest.mark.parametrize("part", ["attributes", "columns"])
def test_every_name_is_still_there(offered, part):
    today = getattr(surface, part)()
    for owner, names in offered[part].items():
        assert set(names) <= set(today[owner]), owner


def test_every_flag_keeps_its_default(offered):
    today = surface.flags()
    for command, flags in offered["flags"].items():
        assert flags.items() <= today[command].items(), command


def test_exit_codes(monkeypatch, capsys):
    assert run(["solve", "tiny"]) == run(["check", "tiny"]) == 0
    assert run(["solve", "nowhere"]) == run(["solve", "tiny", "--max-size", "0"]) == 2
    for error, code in ((dpsc.SolverError("lost"), 1), (dpsc.LimitError("large"), 2), (KeyboardInterrupt(), 130)):

        def fail(*_, error=error, **__):
            raise error

        monkeypatch.setattr(dpsc, "solve", fail)
        assert run(["solve", "tiny"]) == code


def assert_kept(before, today, place):
    if isinstance(before, dict):
        for key, value in before.items():
            assert key in today, f"{place}.{key}"
            if key not in FREE:
                assert_kept(value, today[key], f"{place}.{key}")
    elif isinstance(before, list):
        assert len(before) == len(today), place
        for pair in zip(before, today):
            assert_kept(*pair, place)
    else:
        assert today == (approx(before, rel=1e-9, abs=1e-5) if isinstance(before, float) else before), place


def test_the_workbook_opens_whole_and_gives_every_key_and_figure(release):
    network = dpsc.read(release / "network.xlsx")
    assert network == dpsc.generate(4, 5, seed=1, mu=1.4, scale_exponent=0.5) and not network.warnings
    assert_kept(json.loads((release / "results.json").read_text()), surface.answers(network, None), "results")


def test_the_cache_is_reused(release, tmp_path):
    cache = shutil.copy(release / "plans.db", tmp_path)
    before = json.loads((release / "results.json").read_text())
    for name, result in surface.answers(dpsc.read(release / "network.xlsx"), cache).items():
        stats = before[name]["stats"]
        assert (result["stats"]["mips_solved"], result["stats"]["reused"]) == (
            0,
            stats["mips_solved"] + stats["reused"],
        )
    assert (
        before["profit egalitarian"]["stats"]["mips_solved"] and before["distance egalitarian"]["stats"]["mips_solved"]
    )


def test_pickled_networks_and_solvers_open_whole(release):
    stored, today = pickle.loads((release / "inputs.pickle").read_bytes()), surface.picklable()
    assert stored == today
    assert [network.defaults for network in stored[:-1]] == [network.defaults for network in today[:-1]]
    assert dpsc.solve(stored[0]).total_profit == approx(108_840)


def test_a_stored_result_is_known_as_one_and_may_be_replaced(release, tmp_path):
    path = Path(shutil.copy(release / "result.json", tmp_path))
    dpsc.solve(dpsc.example("tiny")).write(path)
    assert json.loads(path.read_text())["structure"] == [["A", "B", "C"]]


def test_the_models_keep_the_names_that_the_docs_taught():
    network = dpsc.example("tiny")
    model = dpsc.assignment_model(network, ["A", "B"])
    assert ("A", "Bay", "West") in model.routes and ("A", "Bay") in model.pairs and "West" in model.dcs
    assert model.serve["A", "Bay", "West"].is_binary() and model.served and model.capacity and model.total.active
    master = dpsc.master_model(dpsc.Game(network))
    assert master.members["A + B"] == ("A", "B") and master.form["A + B"].is_binary() and "C" in master.coalitions


def test_a_rule_is_written_as_the_docs_taught():
    from dpsc.game.rules import RULES, Rule, egalitarian, proportional

    game = dpsc.Game(dpsc.example("tiny"))
    rule = Rule(lambda estimate, family: (egalitarian(estimate, family) + proportional(estimate, family)) / 2, "half")
    assert not rule.needs_subsets and RULES["shapley"].needs_subsets and game.sharing in RULES
