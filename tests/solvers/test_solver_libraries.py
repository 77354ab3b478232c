"""dpsc keeps to what HiGHS, Pyomo, Gurobi and CBC expect of their callers."""

import os
import sys
import threading
from unittest.mock import MagicMock

import highspy
import pyomo.environ as pyo
import pytest
from pyomo import dae, gdp, mpec, network

import dpsc
from dpsc.solvers import cbc, glpk, gurobi, sessions
from dpsc.solvers.matrix import matrix_of
from dpsc.solvers.models import solve_model


def model_of_two():
    model = pyo.ConcreteModel()
    model.x, model.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    model.total = pyo.Objective(expr=2 * model.x + model.y, sense=pyo.maximize)
    return model


def test_the_users_own_highs_runs_with_any_threads_before_and_after_ours():
    def own_run(threads):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    for threads in (2, 3):
        assert dpsc.nucleolus({"A": 1, "B": 1, "A+B": 4}).tolist() == pytest.approx([2, 2])
        assert own_run(threads) == highspy.HighsStatus.kOk
    highspy.Highs.resetGlobalScheduler(True)


def disjunction(model):
    model.part = gdp.Disjunction(expr=[[model.x <= 1], [model.y <= 1]])
    return "gdp.bigm"


def nested_disjunctions(model):
    model.part = pyo.Block([1])
    model.part[1].either = gdp.Disjunction([1], rule=lambda *_: [[model.x <= 1], [model.y <= 1]])
    return "gdp.hull"


def complementarity(model):
    model.part = mpec.Complementarity(expr=mpec.complements(model.x >= 0, model.y >= 0))


def arc(model):
    model.out, model.into = network.Port(initialize={"flow": model.x}), network.Port(initialize={"flow": model.y})
    model.part = network.Arc(source=model.out, destination=model.into)
    model.y.setub(7)
    return "network.expand_arcs"


def logic(model):
    model.on = pyo.BooleanVar()
    model.part = pyo.LogicalConstraint(expr=model.on)


def ordered_set(model):
    model.z = pyo.Var([1, 2], bounds=(0, 1))
    model.part = pyo.SOSConstraint(var=model.z, sos=1)


def ordered_set_by_suffix(model):
    model.part = pyo.Block()
    model.part.sosno = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.part.sosno[model.x] = model.part.sosno[model.y] = 1


def time_axis(model):
    model.part = dae.ContinuousSet(bounds=(0, 1))


def domain_with_holes(model):
    model.part = pyo.Var(domain=pyo.RangeSet(0, 10, 5))
    model.row = pyo.Constraint(expr=model.x <= model.part)


TRANSFORMABLE = [disjunction, nested_disjunctions, arc]
OTHERS = [complementarity, logic, ordered_set, ordered_set_by_suffix, time_axis, domain_with_holes]


@pytest.mark.parametrize("add", TRANSFORMABLE + OTHERS)
def test_what_cannot_be_translated_is_an_error(add, tmp_path):
    add(model := model_of_two())
    with pytest.raises(dpsc.InputError, match=r"model: .*part"):
        dpsc.write_lp(model, tmp_path / "model.lp")
    with pytest.raises(dpsc.InputError, match=r"model: .*part"):
        solve_model(model, dpsc.Solver())
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("add", TRANSFORMABLE)
def test_a_transformed_model_is_solved(add):
    pyo.TransformationFactory(add(model := model_of_two())).apply_to(model)
    assert solve_model(model, dpsc.Solver()).dual_bound == pytest.approx(21)


def test_parts_that_restrict_nothing_are_let_through():
    model = model_of_two()
    model.dual, model.none = pyo.Suffix(direction=pyo.Suffix.IMPORT), gdp.Disjunction([])
    model.off = pyo.Block()
    model.off.either = gdp.Disjunction(expr=[[model.x <= 1], [model.y <= 1]])
    model.off.deactivate()
    assert solve_model(model, dpsc.Solver()).dual_bound == pytest.approx(30)


@pytest.fixture
def environments(monkeypatch):
    """The environments that a stand-in for gurobipy has made."""
    made, package = [], MagicMock(GurobiError=KeyError)
    package.Env.side_effect = lambda **_: made.append(MagicMock()) or made[-1]
    package.Model.return_value.__enter__.return_value = MagicMock(Status=3, SolCount=0, NodeCount=0)
    sessions.close_all()
    monkeypatch.setattr(gurobi, "_package", lambda: package)
    yield made
    sessions.close_all()


def run_gurobi(**settings):
    gurobi.solve(matrix_of(model_of_two()).program, dpsc.Solver("gurobi", **settings))


def test_gurobi_checks_out_one_licence_for_many_models(environments):
    for settings in ({}, {"gap": 0.1}, {"time_limit": None}, {"options": {"NodeLimit": 5}}):
        run_gurobi(**settings)
    (environment,) = environments
    assert [call[0] for call in environment.method_calls] == ["setParam", "start"]
    sessions.close_all()
    environment.close.assert_called_once()


def test_an_option_that_names_a_licence_is_set_before_the_start(environments):
    for licence in (1, 1, 2):
        run_gurobi(options={"LicenseID": licence})
    assert [e.method_calls[1].args for e in environments] == [("LicenseID", 1), ("LicenseID", 2)]


def test_a_session_serves_one_solve_of_one_process_at_a_time(environments, monkeypatch):
    with sessions.borrowed("s", MagicMock) as first, sessions.borrowed("s", MagicMock) as second:
        assert first is not second
    with monkeypatch.context() as forked:
        forked.setattr(os, "getpid", lambda: -1)
        with sessions.borrowed("s", MagicMock) as third:
            assert third not in (first, second)
        sessions.close_all()
    assert (first.close.called, third.close.called) == (False, True)


def test_an_idle_or_failed_session_gives_its_licence_back(environments, monkeypatch):
    with pytest.raises(OSError), sessions.borrowed("s", MagicMock) as failed:
        raise OSError
    failed.close.assert_called_once()
    monkeypatch.setattr(sessions, "IDLE_SECONDS", 0)
    closed = threading.Event()
    with sessions.borrowed("s", lambda: MagicMock(close=closed.set)):
        assert not closed.is_set()
    assert closed.wait(30)


def test_the_real_gurobi_starts_once_and_keeps_no_option(monkeypatch):
    gurobipy = pytest.importorskip("gurobipy")
    sessions.close_all()
    monkeypatch.setattr(gurobipy, "Env", counted := MagicMock(side_effect=gurobipy.Env))
    four = dpsc.generate(4, 8, mu=1.3)
    solve_model(model_of_two(), dpsc.Solver("gurobi", options={"TimeLimit": 0}))
    result = dpsc.solve(four, solver="gurobi", exhaustive=True, workers=1, sharing="nucleolus")
    assert result.proven and result.stats["mips_solved"] > 1
    assert counted.call_count == 1


def printing(monkeypatch, module, said, files=()):
    """Put a program that prints `said`, and writes these files, in the solver's place."""

    def run(name, arguments, folder=None):
        for file, content in dict(files).items():
            (folder / file).write_bytes(content)
        return said

    monkeypatch.setattr(module, "run", run)


NEW_BANNER = "CBC devel (git:4e30be6) — COIN-OR Branch and Cut\n"


@pytest.mark.parametrize(
    ("banner", "version"),
    [("Welcome to the CBC MILP Solver \nVersion: 2.10.8 \n", "2.10.8"), (NEW_BANNER, "devel (git:4e30be6)")],
)
def test_the_version_of_cbc(monkeypatch, banner, version):
    printing(monkeypatch, cbc, banner)
    assert cbc.version() == version


def test_a_newer_cbc_refuses_a_misspelt_option(monkeypatch):
    printing(monkeypatch, cbc, NEW_BANNER + "Unrecognized parameter - maxNods, exiting...\n")
    with pytest.raises(dpsc.InputError, match="cbc does not take the option maxNods=3"):
        cbc.solve(matrix_of(model_of_two()).program, dpsc.Solver("cbc", options={"maxNods": 3}))


@pytest.mark.parametrize(
    ("bound", "style"), [(-77627.649, ".3f"), (-77627.649, "g"), (-1234564.9, "g"), (2.9996, ".3f")]
)
def test_the_rounding_of_cbcs_log_never_tightens_its_bound(monkeypatch, bound, style):
    files = {"status.txt": b"Stopped on time", "values.bin": bytes(16)}
    printing(monkeypatch, cbc, f"Lower bound:    {bound:{style}}\n", files)
    termination, _ = cbc.solve(matrix_of(model_of_two()).program, dpsc.Solver("cbc"))
    assert bound - max(1e-3, 1e-5 * abs(bound)) <= termination.dual_bound <= bound


def test_a_log_with_windows_line_ends_reads_the_same():
    script = r"import sys; sys.stdout.buffer.write(b'+ 5: mip (3; 4)\r\nend\r\n')"
    assert glpk.run(sys.executable, ["-c", script]) == "+ 5: mip (3; 4)\nend\n"
