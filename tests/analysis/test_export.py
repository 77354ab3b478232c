"""Exported files are read by the solvers' own readers, and are the problems that a comparison solves."""

import re
import subprocess
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest
from pytest import approx

import dpsc
from dpsc.cli import run
from dpsc.solvers import highs as our_highs

TINY = dpsc.example("tiny")
READERS = [name for name in ("highs", "scip", "cbc") if name in dpsc.available_solvers()]


def highs_on(path, **options):
    highs = highspy.Highs()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    for option in {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "threads": 1, **options}.items():
        highs.setOptionValue(*option)
    highspy.Highs.resetGlobalScheduler(True)  # an earlier run may have had another number of threads
    highs.run()
    highspy.Highs.resetGlobalScheduler(True)
    return highs


def optimum_in(path, reader):
    if reader == "highs":
        return highs_on(path).getObjectiveValue()
    if reader == "scip":
        import pyscipopt

        model = pyscipopt.Model()
        model.hideOutput()
        model.readProblem(str(path))
        model.optimize()
        return model.getObjVal()
    out = path.with_suffix(".txt")
    subprocess.run(["cbc", path, "-solve", "-solution", out], capture_output=True, check=True)
    return float(re.match(r"Optimal - objective value (\S+)", out.read_text())[1])


def check_files(folder, readers=READERS):
    index = pd.read_csv(folder / "index.csv")
    for row in index.itertuples():
        assert row.offset + row.scale * row.optimum == approx(row.objective)
        for reader in readers:
            assert optimum_in(folder / row.file, reader) == approx(row.optimum, rel=1e-7, abs=1e-4), (row.file, reader)
    return index


@pytest.mark.parametrize("format", ["mps", "lp"])
def test_three_solvers_reach_the_listed_optima(tmp_path, format):
    index = dpsc.export(TINY, tmp_path, format, workers=1)
    assert check_files(tmp_path)["file"].tolist() == index["file"].tolist()
    assert index["file"].tolist() == [*(f"coalition-{at}.{format}" for at in range(1, 5)), f"master.{format}"]
    assert index["objective"].iloc[-1] == approx(108_840)


@pytest.mark.slow
@pytest.mark.parametrize(("format", "assignment"), [("mps", "profit"), ("lp", "split")])
def test_with_seasons_stock_and_limits(tmp_path, format, assignment):
    network, options = dpsc.example("us-seasons"), {"assignment": assignment, "max_size": 2, "workers": 1}
    index = dpsc.export(network, tmp_path, format, **options)
    check_files(tmp_path)
    text = "".join((tmp_path / file).read_text() for file in index["file"])
    assert "above(" in text and ",stock," in text
    assert index["objective"].iloc[-1] == approx(dpsc.solve(network, **options).total_profit)


@pytest.mark.slow
@pytest.mark.parametrize("format", ["mps", "lp"])
def test_highs_takes_the_same_nodes_on_a_file_as_in_the_comparison(tmp_path, format):
    network = dpsc.generate(3, 30, seed=4, mu=1.1)
    index = dpsc.export(network, tmp_path, format, master=False, workers=1)
    mips = dpsc.compare_solvers(network, "highs", per="mip")
    assert index["coalition"].tolist() == mips["coalition"].tolist() and mips["nodes"].max() > 5
    assert [highs_on(tmp_path / file).getInfo().mip_node_count for file in index["file"]] == mips["nodes"].tolist()
    assert index["nodes"].tolist() == mips["nodes"].tolist() and set(index["threads"]) == {1}
    # The root bound is the one that HiGHS has when it may take one node.
    file, mip = (table.loc[mips["nodes"].idxmax()] for table in (index, mips))
    root = highs_on(tmp_path / file["file"], mip_max_nodes=1).getInfo().mip_dual_bound
    assert mip["objective"] + 1 < mip["root_bound"] == approx(file["offset"] + file["scale"] * root, abs=1e-3)


def halves(model):
    model.half = pyo.Constraint(expr=1e9 * sum(model.serve[route] for route in list(model.routes)[::2]) <= 9e9)


@pytest.mark.parametrize("extend", [None, halves])
def test_a_file_holds_the_very_numbers_that_a_whole_run_hands_to_its_solver(tmp_path, monkeypatch, extend):
    index = dpsc.export(TINY, tmp_path, master=False, extend=extend, workers=1)
    handed, solve = [], our_highs.solve
    monkeypatch.setattr(our_highs, "solve", lambda program, solver: handed.append(program) or solve(program, solver))
    assert dpsc.compare_solvers(TINY, "highs", formulations={"f": extend})["mips"][0] == len(index)
    numbers = [(p.cost.tolist(), p.row_upper.tolist(), np.sort(p.entry).tolist()) for p in handed]
    for file in index["file"]:
        lp = highs_on(tmp_path / file).getLp()
        assert (list(lp.col_cost_), list(lp.row_upper_), sorted(lp.a_matrix_.value_)) in numbers


@pytest.mark.parametrize("sharing", ["egalitarian", "epm"])
def test_the_master_has_the_total_of_solve(tmp_path, sharing):
    options = {"sharing": sharing, "forbid": [("A", "B")], "workers": 1}
    index = dpsc.export(TINY, tmp_path, **options)
    assert index["objective"].iloc[-1] == approx(dpsc.solve(TINY, **options).total_profit)
    assert not index["coalition"].str.contains("A + B", regex=False).any()
    check_files(tmp_path, ["highs"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"sharing": "egalitarian", "assignment": "nearest"}, {"sharing": "epm", "max_size": 2}]
)
def test_where_nothing_is_stable_the_master_allows_the_least_temptation(tmp_path, monkeypatch, options):
    # Without side payments, this network is unstable only under an assignment that has no MIPs to export.
    monkeypatch.setattr("dpsc.analysis.export.require_single_mips", lambda *_: None)
    network = dpsc.read(Path(__file__).parents[1] / "cases" / "nothing-stable")
    result, master = dpsc.solve(network, **options), dpsc.export(network, tmp_path, **options, workers=1).iloc[-1]
    assert result.stable is False and master["objective"] == approx(result.total_profit)
    assert [optimum_in(tmp_path / "master.mps", name) for name in READERS] == approx([master["optimum"]] * len(READERS))


def test_the_command_replaces_its_own_files_and_no_others(tmp_path, capsys):
    (tmp_path / "coalition-9.mps").write_text("mine")
    assert run(["export", "tiny", str(tmp_path), "--workers", "1"]) == 0
    assert "Wrote 4 MIPs, the master and index.csv" in capsys.readouterr().out
    (tmp_path / "coalition-1.lp").write_text("mine too")
    again = ["export", "tiny", str(tmp_path), "--format", "lp", "--max-size", "2", "--no-master", "--workers", "1"]
    assert run(again) == 2 and (tmp_path / "master.mps").exists() and "would be lost" in capsys.readouterr().err
    assert run([*again, "--force"]) == 0
    names = sorted(file.name for file in tmp_path.glob("[!.]*"))
    assert names == ["coalition-1.lp", "coalition-2.lp", "coalition-3.lp", "coalition-9.mps", "index.csv"]


def test_a_stopped_export_lists_the_files_that_it_wrote(tmp_path):
    def stop(model):
        if len(model.firms) == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dpsc.export(TINY, tmp_path, master=False, extend=stop, workers=1)
    assert check_files(tmp_path, ["highs"])["file"].tolist() == sorted(f.name for f in tmp_path.glob("*.mps")) != []


@pytest.mark.parametrize(
    ("options", "words"),
    [({"format": "nl"}, "format"), ({"assignment": "exact"}, "one MIP"), ({"sharing": "tariff"}, "no master")],
)
def test_a_bad_argument_writes_nothing(tmp_path, options, words):
    with pytest.raises(dpsc.InputError, match=words):
        dpsc.export(TINY, tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()
