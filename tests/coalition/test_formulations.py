"""The pages and LP files in models/, and the code in docs/extending.md."""

import re
import runpy
from itertools import combinations
from pathlib import Path

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import dpsc
from dpsc.coalition.costs import COST_LINES
from dpsc.game import rules
from dpsc.network.columns import COLUMNS
from dpsc.solvers.models import solve_model

ROOT = Path(__file__).parents[2]
MODELS = ROOT / "models"
NUMBER = re.compile(r"(?<![\w.])\d+\.?\d*(?:e[-+]?\d+)?")


@pytest.fixture(scope="module")
def export():
    return runpy.run_path(MODELS / "export.py")


def optimum(name):
    highs = highspy.Highs()
    for option, value in {"output_flag": False, "mip_rel_gap": 0.0}.items():
        highs.setOptionValue(option, value)
    assert highs.readModel(str(MODELS / f"{name}.lp")) == highspy.HighsStatus.kOk
    highs.run()
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    value = highs.getObjectiveValue()
    shown = f"{value:,.2f}".removesuffix(".00").replace("-", "−")
    assert f"({name}.lp) | {shown} |" in (MODELS / "README.md").read_text(encoding="utf-8")
    return value


def test_the_files_are_current(export, tmp_path):
    """If this fails, run python models/export.py. A number's last digits may differ between machines."""
    export["export"](tmp_path)
    assert {file.name for file in tmp_path.iterdir()} == {file.name for file in MODELS.glob("*.lp")}
    for file in tmp_path.iterdir():
        fresh, kept = file.read_text(), (MODELS / file.name).read_text()
        assert NUMBER.sub("#", fresh).split() == NUMBER.sub("#", kept).split()
        assert [*map(float, NUMBER.findall(fresh))] == pytest.approx([*map(float, NUMBER.findall(kept))], rel=1e-12)


def test_the_assignment_file_gives_the_plans_bound():
    assert optimum("assignment") == pytest.approx(dpsc.plan(dpsc.example("tiny"), ["A", "B", "C"]).bound, rel=1e-9)


@pytest.mark.parametrize(("name", "sharing"), [("master", "proportional"), ("side-payments", "epm")])
def test_a_master_file_gives_the_total(name, sharing):
    assert optimum(name) == pytest.approx(dpsc.solve(dpsc.example("tiny"), sharing=sharing).total_profit, rel=1e-9)


def test_the_epm_file_gives_the_widest_difference():
    result = dpsc.solve(dpsc.example("tiny"), sharing="epm")
    alone = result.game.alone
    typical = np.exp(np.log(alone).mean())
    assert optimum("epm") == pytest.approx(-typical * np.ptp((result.payoffs / alone).to_numpy()))


def test_the_nucleolus_file_gives_the_least_surplus():
    result = dpsc.solve(dpsc.example("tiny"), sharing="nucleolus")
    groups = [list(group) for size in (1, 2) for group in combinations("ABC", size)]
    least = min(result.payoffs[group].sum() - result.game.value(group) for group in groups)
    assert optimum("nucleolus") == pytest.approx(least)


def random_values(seed):
    random = np.random.default_rng(seed)
    groups = [group for size in range(1, 6) for group in combinations("ABCDE", size)]
    return {group: int(10 * len(group) + random.integers(-3, 6 * len(group) - 4)) for group in groups}


# The three earn most together, but their core is empty.
MAJORITY = {(firm,): 1 for firm in "ABC"} | dict.fromkeys(combinations("ABC", 2), 10) | {("A", "B", "C"): 12}


@pytest.mark.parametrize("stability", ["none", "individual", "internal", "core"])
@pytest.mark.parametrize("values", [random_values(0), random_values(2), MAJORITY], ids=["stable", "unstable", "empty"])
def test_a_partition_and_lps_solve_the_joint_model(stability, values):
    game = dpsc.Game.from_values(values, sharing="nucleolus")
    outcome = dpsc.master(game, stability=stability)
    model = dpsc.master_model(game, stability=stability, epsilon=outcome.epsilon or 0)
    assert solve_model(model, dpsc.Solver()).status == "optimal"
    assert model.total() == pytest.approx(outcome.total_profit)
    if outcome.stable is False:
        assert solve_model(dpsc.master_model(game), dpsc.Solver()).status == "infeasible"


def test_each_page_has_its_models_names(export):
    tiny = dpsc.example("tiny")
    paid = dpsc.Game(tiny, sharing="epm")
    pages = {
        "assignment": dpsc.assignment_model(tiny, ["A", "B"]),
        "year": dpsc.assignment_model(dpsc.read(ROOT / "tests" / "cases" / "for-rent"), ["Firm 01", "Firm 02"]),
        "master": dpsc.master_model(dpsc.Game(tiny)),
        "side-payments": dpsc.master_model(paid, epsilon=1),
        "payments": export["first_stage"](paid),
    }
    builds_on = {"assignment": ["charges"], "year": ["assignment", "charges"]}
    assert len(pages["year"].within) and len(pages["year"].above)
    for page, model in pages.items():
        text = "".join((MODELS / f"{name}.md").read_text(encoding="utf-8") for name in [page, *builds_on.get(page, [])])
        for part in model.component_objects([pyo.Set, pyo.Var, pyo.Objective, pyo.Constraint]):
            assert f"`{part.name}`" in text or f"\\text{{{part.name}:}}" in text or not len(part), (page, part.name)


def test_the_page_on_extending_runs_and_prints_what_it_shows(capsys, monkeypatch, request):
    page = (ROOT / "docs" / "extending.md").read_text(encoding="utf-8")
    monkeypatch.setitem(rules.RULES, "blended", None)  # so that the page's entries are taken out again
    monkeypatch.setitem(COST_LINES, "handling", COST_LINES["goods"])
    request.addfinalizer(lambda before=list(COLUMNS): COLUMNS.__setitem__(slice(None), before))
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    assert capsys.readouterr().out == "".join(re.findall(r"```text\n(.*?)```", page, re.DOTALL))

    network = dpsc.generate(4, 8, seed=1)
    lazy, full = (dpsc.solve(network, sharing="blended", exhaustive=every) for every in (False, True))
    assert lazy.structure == full.structure and "half by head" in str(lazy)
    assert lazy.payoffs.sum() == pytest.approx(full.total_profit, rel=1e-9)
