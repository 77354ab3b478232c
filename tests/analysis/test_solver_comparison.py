import runpy
from pathlib import Path

import pandas as pd
import pytest

import dpsc
from dpsc.analysis.solver_table import COLUMNS
from dpsc.coalition import mip
from dpsc.coalition.search.evaluator import Fast
from dpsc.solvers import catalogue, models
from dpsc.solvers.settings import Termination

ROOT = Path(__file__).parents[2]
OPEN = [name for name in ("highs", "scip", "cbc", "glpk") if name in dpsc.available_solvers()]
TWICE = {"one": "highs", "two": "highs"}
OTHER = dpsc.Solver("highs", options={"random_seed": 1})


@pytest.fixture(scope="module")
def script():
    return runpy.run_path(ROOT / "models" / "compare_solvers.py")


def interfere(monkeypatch, answer):
    """`answer(model)` stands in for OTHER on the assignment MIPs."""
    real = models.solve_model
    monkeypatch.setattr(
        models, "solve_model", lambda model, solver: answer(model) if solver == OTHER else real(model, solver)
    )


@pytest.mark.slow
def test_every_solver_gets_the_same_models_and_finds_what_solve_finds():
    network = dpsc.generate(4, 8, seed=1)
    runs, result = dpsc.compare_solvers(network, OPEN), dpsc.solve(network)
    assert runs["solver"].tolist() == OPEN
    assert (runs[["mips", "variables", "rows", "structure"]].nunique() == 1).all()
    assert (runs[["mips", "build_seconds", "solve_seconds"]] > 0).all(axis=None)
    assert runs["total_profit"].tolist() == pytest.approx([result.total_profit] * len(OPEN), rel=1e-9)
    assert set(runs["status"]) == {"optimal"} and set(runs["verdict"]) == {result.reference.verdict}
    assert runs["version"].notna().all() and runs["error"].isna().all()
    assert runs["agrees"].tolist() == [True] * len(OPEN) or len(OPEN) == 1


@pytest.mark.parametrize(
    "options", [{}, {"assignment": "distance"}, {"assignment": "nearest"}, {"sharing": "shapley"}, {"sharing": "epm"}]
)
def test_highs_gets_no_shortcut(monkeypatch, options):
    expected = dpsc.solve(dpsc.example("tiny"), **options)
    monkeypatch.delattr(mip, "_through_arrays")
    monkeypatch.delattr(Fast, "evaluate")
    run = dpsc.compare_solvers("tiny", "highs", **options).iloc[0]
    assert run["total_profit"] == pytest.approx(expected.total_profit)
    assert run["agrees_with_cwa"] == (expected.structure == expected.reference.structure)


def test_a_solver_does_not_agree_with_itself_alone():
    runs = dpsc.compare_solvers("tiny", "highs", repeats=2)
    assert runs["repeat"].tolist() == [1, 2] and runs["agrees"].isna().all()


def test_a_missing_solver_and_a_failing_one_are_rows(monkeypatch):
    def versions(name):
        if name != "highs":
            raise ImportError
        return "1"

    monkeypatch.setattr(catalogue, "_version", versions)
    runs = dpsc.compare_solvers("tiny", ["gurobi", dpsc.Solver("highs", options={"nonsense": 1}), "highs"])
    assert runs["solver"].tolist() == ["gurobi", "highs 1", "highs 2"]
    assert runs["status"].tolist() == ["missing", "error", "optimal"]
    assert "pip install gurobipy" in runs["error"][0] and "nonsense" in runs["error"][1]
    assert runs["agrees"].isna().all() and runs["solve_seconds"].isna().tolist() == [True, True, False]


def test_a_solver_out_of_time_is_a_row_and_no_yardstick(monkeypatch):
    interfere(monkeypatch, lambda model: Termination(dpsc.Status.TIME_LIMIT, False))
    runs = dpsc.compare_solvers("tiny", {"slow": OTHER, "fast": "highs"})
    assert runs["statuses"].tolist() == ["4 time_limit", "4 optimal"]
    assert runs["status"][0] == "time_limit" and runs["worst_gap"][0] > 0
    assert runs["agrees"].tolist() == [False, pd.NA]


def test_a_wrong_optimum_is_a_disagreement(monkeypatch):
    def worst(model, real=models.solve_model):
        model.total.expr = -model.total.expr
        return real(model, dpsc.Solver())

    interfere(monkeypatch, worst)
    # The search for ties would find the true optimum, and so hide the fault.
    monkeypatch.setattr("dpsc.coalition.ties._Tie.best", lambda tie: tie.start.flows)
    assert dpsc.compare_solvers("tiny", [OTHER, "highs"])["agrees"].tolist() == [False, False]


def test_networks_are_named_and_rows_come_one_by_one(tmp_path):
    tiny, seen = dpsc.example("tiny"), []
    tiny.write(tmp_path / "mine")
    runs = dpsc.compare_solvers([tiny, tiny, "tiny", tmp_path / "mine"], "highs", max_size=1, callback=seen.append)
    assert runs["network"].tolist() == ["network 1", "network 2", "tiny", str(tmp_path / "mine")]
    assert [len(table) for table in seen] == [1, 2, 3, 4] and seen[-1].equals(runs)
    assert dpsc.compare_solvers({"north": tiny}, TWICE)["network"].tolist() == ["north", "north"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"networks": ["tiny", "tinny"]}, 'Did you mean "tiny"'),
        ({"networks": []}, "networks is empty"),
        ({"networks": 3}, "A network is needed"),
        ({"solvers": ["highs", "hihgs"]}, 'Did you mean "highs"'),
        ({"solvers": []}, "solvers is empty"),
        ({"repeats": 0}, "repeats"),
        ({"sharing": "fair"}, "sharing"),
        ({"assignment": "best"}, "assignment"),
        ({"stability": "internal"}, "needs side payments"),
        ({"max_size": 0}, "max_size"),
        ({"gap": -1}, "gap"),
        ({"solvers": "dspc"}, 'Did you mean "dpsc"'),
        ({"per": "coalition"}, "per"),
        ({"per": "mip", "assignment": "exact"}, "one MIP for each coalition"),
        ({"formulations": [print]}, "Give a dict of functions"),
        ({"formulations": {"mine": 3}}, "Give a dict of functions"),
        ({"formulations": {}}, "formulations is empty"),
        ({"budget": 0}, "budget"),
        ({"resume": 3}, "resume"),
        ({"resume": pd.DataFrame({"network": ["tiny"]})}, "not a table that compare_solvers made"),
        ({"executor": 3}, "executor"),
    ],
)
def test_a_bad_argument_is_raised_before_any_run(options, words):
    with pytest.raises(dpsc.InputError, match=words):
        dpsc.compare_solvers(**{"networks": "tiny", "solvers": "highs", "callback": pytest.fail} | options)


@pytest.mark.parametrize("per", ["run", "mip"])
def test_the_docs_name_every_column(per):
    page = (ROOT / "docs" / "solvers.md").read_text(encoding="utf-8")
    assert [name for name in COLUMNS[per] if f"`{name}`" not in page] == []


def test_the_script_saves_prints_and_draws(script, tmp_path, capsys):
    arguments = ["--sizes", "3x6", "--seeds", "2", "--solvers", *OPEN[:2], "--out", str(tmp_path)]
    script["main"](arguments)
    assert len(pd.read_csv(tmp_path / "runs.csv")) == 2 * len(OPEN[:2])
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")
    assert "3x6 seed 2" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="--force"):
        script["main"](arguments)
    before = (tmp_path / "runs.csv").read_bytes()
    script["main"]([*arguments, "--resume"])
    assert (tmp_path / "runs.csv").read_bytes() == before and "\\toprule" in (tmp_path / "means.tex").read_text()


def test_the_script_reports_a_run_in_which_every_solver_fails(script, tmp_path, capsys, monkeypatch):
    def refuse(model, solver):
        raise dpsc.SolverError("no licence")

    monkeypatch.setattr(models, "solve_model", refuse)
    script["main"](["tiny", "--solvers", "highs", "--out", str(tmp_path)])
    assert "highs on tiny: no licence" in capsys.readouterr().out
