"""`reference=False` and `--no-cwa` leave the CWA out, and change nothing else."""

import json

import pytest

import dpsc
from dpsc import cli
from dpsc.structure import comparison


def forbid_cwa(monkeypatch):
    monkeypatch.setattr(comparison, "cwa_structure", lambda *_: pytest.fail("the CWA ran"))


@pytest.mark.parametrize(
    "options", [{}, {"method": "plain"}, {"sharing": "shapley"}, {"sharing": "epm"}, {"sharing": "tariff"}]
)
def test_the_answer_is_the_same(options, monkeypatch):
    full = dpsc.solve(dpsc.example("tiny"), **options)
    forbid_cwa(monkeypatch)
    bare = dpsc.solve(dpsc.example("tiny"), reference=False, **options)
    assert full.reference and bare.reference is None and bare.proven == full.proven
    assert bare.structure == full.structure and bare.payoffs.equals(full.payoffs)
    assert "CWA" in str(full) and "CWA" not in str(bare)


def test_a_game_of_given_payoffs_does_not_keep_the_option():
    game = dpsc.Game.from_payoffs({("A",): {"A": 1}, ("B",): {"B": 1}, ("A", "B"): {"A": 2, "B": 3}})
    bare = dpsc.solve(game, reference=False)
    assert bare.reference is None
    assert dpsc.solve(bare.game).reference.verdict == dpsc.compare(bare.game).verdict == "match"


def test_a_stopped_run_does_not_call_the_cwa_unfinished():
    full, bare = (dpsc.solve(dpsc.example("tiny"), budget=1e-9, reference=wanted) for wanted in (True, False))
    assert full.stopped == bare.stopped == "budget"
    assert "CWA" in str(full) and "CWA" not in str(bare)


def test_no_report_of_the_command_or_its_saved_result_has_a_comparison(tmp_path, monkeypatch, capfd):
    forbid_cwa(monkeypatch)
    monkeypatch.chdir(tmp_path)
    assert cli.run(["solve", "tiny", "--no-cwa", "--save", "deal.dpsc"]) == 0
    assert cli.run(["report", "deal.dpsc", "--out", "page.html", "--out", "deal.json", "--out", "deal.xlsx"]) == 0
    assert "CWA" not in capfd.readouterr().out and "(CWA)" not in (tmp_path / "page.html").read_text("utf-8")
    content, loaded = json.loads((tmp_path / "deal.json").read_text("utf-8")), dpsc.load("deal.dpsc")
    assert content["reference"] is loaded.reference is None
    assert content["options"]["reference"] is loaded.options["reference"] is False


def test_a_sweep_and_a_comparison_of_rules_take_the_option(monkeypatch):
    forbid_cwa(monkeypatch)
    tiny = dpsc.example("tiny")
    swept = dpsc.sweep(tiny, warehousing_cost=[5, 10], reference=False)
    assert swept["verdict"].isna().all() and swept["proven"].all()
    assert len(dpsc.compare_rules(tiny, sharing=["egalitarian", "epm"], tariff=True, reference=False)) == 3


def test_a_word_is_not_taken_for_true():
    with pytest.raises(dpsc.InputError, match="reference is 'no'"):
        dpsc.solve(dpsc.example("tiny"), reference="no")
