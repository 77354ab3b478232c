"""Rows for each MIP, formulations, dpsc's own search as a solver, and a comparison that stops and goes on."""

import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path
from threading import Barrier

import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import dpsc
from dpsc.analysis import solver_runs
from dpsc.solvers import clocks
from dpsc.support import budget

TINY = dpsc.example("tiny")
OPEN = [name for name in ("highs", "scip", "cbc", "glpk") if name in dpsc.available_solvers()]
TIMES = ["build_seconds", "solve_seconds", "cpu_seconds"]


@pytest.fixture
def uncompiled(monkeypatch):
    """The search finds the same plans as Python, and these networks are small."""
    monkeypatch.setattr(solver_runs, "compile_kernels", lambda: None)
    monkeypatch.setattr(solver_runs, "_loaded", set())


def apart(model):
    """A and C share no DC."""
    model.apart = pyo.ConstraintList()
    for first, second in product(model.routes, repeat=2):
        if (first[0], second[0], first[2]) == ("A", "C", second[2]):
            model.apart.add(model.serve[first] + model.serve[second] <= 1)


def no_pairs(model):
    if len(model.firms) == 2:
        model.never = pyo.Constraint(expr=sum(model.serve.values()) <= 0.5)


def by_pyomo(coalition, *, relaxed=False, extend=None):
    """The optimum of the unscaled model, through Pyomo's own interface."""
    model = dpsc.assignment_model(TINY, coalition.split(" + "), extend=extend)
    if relaxed:
        pyo.TransformationFactory("core.relax_integer_vars").apply_to(model)
    pyo.SolverFactory("highs").solve(model, options={"mip_rel_gap": 0})
    return model.total()


def test_each_mip_has_its_size_and_the_optima_of_its_model_and_its_relaxation():
    mips, run = dpsc.compare_solvers(TINY, "highs", per="mip"), dpsc.compare_solvers(TINY, "highs").iloc[0]
    assert (len(mips), mips["variables"].sum(), mips["nodes"].sum()) == (run["mips"], run["variables"], run["nodes"])
    assert mips["objective"].tolist() == approx([by_pyomo(coalition) for coalition in mips["coalition"]])
    assert mips["lp_bound"].tolist() == approx([by_pyomo(coalition, relaxed=True) for coalition in mips["coalition"]])
    everyone = mips.set_index("coalition").loc["A + B + C"]
    # 18 routes and 9 sites. The 6 pairs and 3 DCs have 18 entries each, the routes' links 36, and the sites' 27.
    assert everyone[["members", "variables", "integers", "rows", "nonzeros"]].tolist() == [3, 27, 27, 36, 99]
    assert (mips[TIMES] > 0).all(axis=None) and (mips["gap"] == 0).all() and run["cpu_seconds"] > 0


def test_formulations_get_the_same_coalitions_and_each_has_its_own_answer():
    formulations = {"plain": None, "apart": apart, "no pairs": no_pairs}
    runs = dpsc.compare_solvers(TINY, "highs", formulations=formulations).set_index("formulation")
    assert runs["structure"].tolist() == ["A + B + C", "A + B | C", "A + B + C"]
    assert runs["mips"].tolist() == [7] * 3 and set(runs["status"]) == {"optimal"}
    assert runs.loc["no pairs", "statuses"] == "4 optimal, 3 infeasible"
    mips = dpsc.compare_solvers(TINY, {"one": "highs", "two": "highs"}, formulations=formulations, per="mip")
    assert mips["agrees"].all() and (mips["status"] == "infeasible").sum() == 6
    found = mips.query("coalition == 'A + C' and solver == 'one'")["objective"].tolist()
    assert found[:2] == approx([by_pyomo("A + C"), by_pyomo("A + C", extend=apart)]) and found[0] > found[1]


def test_the_search_agrees_and_leaves_missing_what_it_cannot_give(uncompiled):
    mips = dpsc.compare_solvers(TINY, ["dpsc", "highs"], per="mip")
    own = mips[mips["solver"] == "dpsc"]
    assert len(own) == 4 and mips["agrees"].all() and set(own["version"]) == {dpsc.__version__}
    assert own[["nodes", "root_bound", "build_seconds"]].isna().all(axis=None) and (own["handed_over"] == 0).all()
    runs = dpsc.compare_solvers(TINY, ["dpsc", "highs"], formulations={"plain": None, "apart": apart})
    assert runs["status"].tolist() == ["optimal", "optimal", "unsupported", "optimal"]
    assert runs["agrees"].tolist() == [True, True, pd.NA, pd.NA] and runs["mips"][0] == runs["mips"][1]


def test_what_the_search_leaves_to_highs_is_counted(uncompiled):
    runs = dpsc.compare_solvers(TINY, ["dpsc", "highs"], assignment="distance")
    assert runs["agrees"].all() and runs["handed_over"][0] == runs["mips"][0] > 0


@pytest.mark.slow
def test_every_solver_agrees_and_its_bounds_are_in_order():
    network = dpsc.generate(4, 14, seed=2, mu=1.3)
    mips = dpsc.compare_solvers(network, ["dpsc", *OPEN], per="mip")
    assert mips["agrees"].all() and set(mips["status"]) == {"optimal"}
    rooted = mips.dropna(subset="root_bound")
    assert set(rooted["solver"]) >= set(OPEN) - {"glpk"}
    assert (rooted["lp_bound"] + 1 >= rooted["root_bound"]).all() and (rooted["root_bound"] >= rooted["bound"]).all()


@pytest.mark.skipif(sys.platform == "win32", reason="it does not tell a child's time")
def test_a_childs_processor_time_counts():
    watch = clocks.stopwatch("cbc")
    subprocess.run([sys.executable, "-S", "-c", "import time\nwhile time.process_time() < 0.1: pass"], check=True)
    assert watch.read()[1] >= 0.09


def test_threads_give_the_same_rows_but_no_processor_time():
    together = Barrier(2, timeout=30)
    options = {"solvers": {"one": "highs", "two": "highs"}, "per": "mip", "max_size": 1}
    with ThreadPoolExecutor(2) as pool:
        mips = dpsc.compare_solvers(TINY, **options, formulations={"f": lambda _: together.wait()}, executor=pool)
    alone = dpsc.compare_solvers(TINY, **options, formulations={"f": lambda _: None})
    assert mips.drop(columns=TIMES).equals(alone.drop(columns=TIMES))
    assert mips["cpu_seconds"].isna().all() and alone["cpu_seconds"].notna().all()


@pytest.mark.parametrize(("per", "models"), [("mip", 3), ("run", 12)])
def test_a_budget_keeps_only_whole_rows_and_resume_runs_only_the_rest(monkeypatch, per, models):
    built = []
    monkeypatch.setattr(budget, "clock", lambda: 100.0 * len(built))
    options = {"solvers": "highs", "formulations": {"f": built.append}, "per": per, "repeats": 2}
    stopped = dpsc.compare_solvers(TINY, **options, budget=100 * models - 50)
    done = stopped["status"] == "optimal"
    assert done.sum() == {"mip": 2, "run": 1}[per] and set(stopped["status"][~done]) == {"pending"}
    assert stopped.loc[~done, TIMES].isna().all(axis=None)
    whole = dpsc.compare_solvers(TINY, **options, resume=stopped)
    assert set(whole["status"]) == {"optimal"} and whole[done].equals(stopped[done])


def test_a_file_keeps_every_row_and_refuses_other_settings(tmp_path):
    file, networks = tmp_path / "new" / "runs.csv", {"=1+1": TINY, "NA": TINY.replace(price=210)}
    first = dpsc.compare_solvers(networks, "highs", per="mip", resume=file)
    assert dpsc.compare_solvers(networks, "highs", per="mip", resume=file, callback=pytest.fail).equals(first)
    assert len(dpsc.compare_solvers({"third": TINY}, "highs", per="mip", resume=file)) == 4
    assert len(pd.read_csv(file)) == len(first) + 4
    before = file.read_bytes()
    for changed in ({"gap": 0.1}, {"assignment": "split"}, {"networks": {"NA": TINY}}, {"per": "run"}):
        with pytest.raises(dpsc.InputError, match=r"other data or settings|not a table"):
            dpsc.compare_solvers(**{"networks": networks, "solvers": "highs", "per": "mip", "resume": file} | changed)
    assert file.read_bytes() == before
    pd.read_csv(file, keep_default_na=False).assign(notes="mine").to_csv(file, index=False)
    with pytest.raises(dpsc.InputError, match='"notes" would be lost'):
        dpsc.compare_solvers(networks, "highs", per="mip", resume=file)


STOPPED = """
import pathlib, sys, dpsc

def hang(model):
    if len(model.firms) == 3:
        pathlib.Path("waiting").touch()
        sys.stdin.read()

try:
    dpsc.compare_solvers("tiny", "highs", formulations={"f": hang}, per="mip", resume="runs.csv")
except dpsc.Interrupted as stop:
    print(*stop.result["status"])
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_signal_leaves_the_finished_rows_and_the_comparison_goes_on(tmp_path, name):
    environment = os.environ | {"PYTHONPATH": str(Path(dpsc.__file__).parents[1])}
    code = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + STOPPED
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path, env=environment, **pipes) as process:
        while not (tmp_path / "waiting").exists():
            assert process.poll() is None
            time.sleep(0.05)
        process.send_signal(getattr(signal, name))
        process.wait(60)
        printed = process.stdout.read().split()
    kept = pd.read_csv(tmp_path / "runs.csv")
    if name == "SIGINT":
        assert printed == ["optimal"] * len(kept) + ["pending"] * (7 - len(kept))
    built = []
    whole = dpsc.compare_solvers(
        "tiny", "highs", formulations={"f": built.append}, per="mip", resume=tmp_path / "runs.csv"
    )
    assert 0 < len(kept) < 7 and len(built) == 7 - len(kept) and set(whole["status"]) == {"optimal"}
    assert whole["solve_seconds"][: len(kept)].tolist() == approx(kept["solve_seconds"].tolist())
