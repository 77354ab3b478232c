"""LP files keep their meaning and stay readable, whatever the names."""

import re
import subprocess

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest
from solving import each

import dpsc
from dpsc.coalition.model import ModelNames, problem_model
from dpsc.coalition.problem import plain_problem
from dpsc.solvers.lpfiles import write_lp
from dpsc.solvers.models import solve_model

NAMES = [
    "São Paulo",
    "Sao Paulo",
    "Sao_Paulo",
    "東京",
    "Москва",
    "Łódź",
    "a[1], (b): <= \\",
    "e1",
    "+",
    "🚚",
    "x\ny",
]
NAMES += ["long" * 80, "long" * 80 + "er"]


def awkward_assignment():
    random = np.random.default_rng(0)
    pairs, dcs = list(zip(NAMES, NAMES[1:] + NAMES[-1:])), NAMES[-2:] + NAMES[:2]
    value, load = random.uniform(-5, 20, (2, len(pairs), len(dcs)))
    return problem_model(
        plain_problem(value, np.abs(load), np.full(len(dcs), 30.0)), ModelNames(NAMES, NAMES, pairs, dcs)
    )


def awkward_variables():
    model = pyo.ConcreteModel()
    model.free = pyo.Var()
    model.inflow = pyo.Var(bounds=(None, -2))
    model.end = pyo.Var(domain=pyo.Integers, bounds=(-3.5, None))
    model.constant = pyo.Var([1, "1"], bounds=(1, 2))
    model.min = pyo.Objective(expr=model.free - model.inflow + model.end + sum(model.constant.values()) + 100)
    model.bounds = pyo.Constraint(expr=(-7.25, model.free + model.end / 2, 9))
    return model


def no_rows():
    model = pyo.ConcreteModel()
    model.total = pyo.Objective(expr=-4, sense=pyo.maximize)
    return model


def optimum_in(path, name):
    if name == "highs":
        highs = highspy.Highs()
        highs.silent()
        assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
        highs.run()
        return highs.getObjectiveValue()
    out, form = path.with_suffix(".txt"), "--lp" if path.suffix == ".lp" else "--freemps"
    command = ["cbc", path, "-solve", "-solution", out] if name == "cbc" else ["glpsol", form, path, "-o", out]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "###" not in log  # how CBC objects to a name
    return float(re.search(r"(?:objective value|Objective: .* =) (\S+)", out.read_text())[1])


@each("highs", "cbc", "glpk")
@pytest.mark.parametrize("build", [awkward_assignment, awkward_variables, no_rows])
def test_solvers_read_the_same_model(name, build, tmp_path):
    write_lp(build(), tmp_path / "model.lp")
    optimum = solve_model(build(), dpsc.Solver()).dual_bound
    assert optimum_in(tmp_path / "model.lp", name) == pytest.approx(optimum)


@each("highs", "cbc", "glpk")
@pytest.mark.parametrize("build", [awkward_assignment, awkward_variables, no_rows])
def test_a_path_that_ends_in_mps_gets_the_model_as_a_minimum_in_that_format(name, build, tmp_path):
    for _ in range(2):  # the second time, the file is known as dpsc's own
        write_lp(build(), tmp_path / "model.mps")
    sign = 1 if build is awkward_variables else -1
    assert optimum_in(tmp_path / "model.mps", name) == pytest.approx(
        sign * solve_model(build(), dpsc.Solver()).objective
    )


@pytest.mark.parametrize("file", ["model.nl", "model.GMS", "model.mps.gz"])
def test_a_path_that_names_another_format_is_refused(file, tmp_path):
    with pytest.raises(dpsc.InputError, match=r"End the name in \.lp or \.mps"):
        write_lp(no_rows(), tmp_path / file)
    assert not list(tmp_path.iterdir())


def test_labels(tmp_path):
    model = awkward_assignment()
    write_lp(model, tmp_path / "model.lp")
    text = (tmp_path / "model.lp").read_text("ascii")
    labels = text.partition("\nbinary\n")[2].split()[:-1]
    assert len(set(labels)) == len(model.serve)
    assert max(map(len, labels)) <= 100
    assert "served(Sao_Paulo,u6771u4eac):" in text
    assert "served(Sao_Paulo~3,Sao_Paulo~2):" in text
    assert "capacity(Sao_Paulo~3):" in text
    assert "served(Lodz,a_1_b):" in text


def test_only_its_own_file_is_overwritten(tmp_path):
    path, texts = tmp_path / "model.lp", []
    path.write_text("mine")
    with pytest.raises(dpsc.InputError, match="would be lost"):
        write_lp(no_rows(), path)
    for force in (True, False):
        write_lp(dpsc.assignment_model(dpsc.example("tiny"), ["A", "B"]), str(path), force=force)
        texts.append(path.read_text())
    with pytest.raises(dpsc.InputError, match="Give a Pyomo model"):
        write_lp("tiny", path)
    assert texts == [path.read_text()] * 2
    assert list(tmp_path.iterdir()) == [path]
