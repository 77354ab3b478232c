"""What a release's docs taught, and the files that it wrote, go on working."""

import json
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest
import stored
import surface
import taught
from pytest import approx

import dpsc
from dpsc.cli import run

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/taught.json"))
PINS = {release: json.loads((release / "taught.json").read_text()) for release in RELEASES}
SCRIPTS = [script for release in RELEASES for script in sorted(release.glob("scripts/*.txt"))]


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def restored_tables():
    """The scripts add to these. They are taken from where the docs said they are."""
    from dpsc.coalition.costs import COST_LINES
    from dpsc.game.rules import RULES
    from dpsc.network.columns import COLUMNS

    columns = list(COLUMNS)
    with mock.patch.dict(COST_LINES), mock.patch.dict(RULES):
        yield
    COLUMNS[:] = columns


def python(*arguments, folder):
    environment = os.environ | {"PYTHONPATH": str(taught.CHECKOUT), "MPLBACKEND": "agg", "PYTHONUTF8": "1"}
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_every_import_path_leads_to_something_that_takes_the_same_arguments(release):
    for path, before in PINS[release]["paths"].items():
        found = taught.resolved(path)
        assert before is None or surface.still_binds(before, surface.parameters(found)), path


@pytest.mark.parametrize("part", [taught.open_tables, taught.components, taught.script_flags, stored.json_keys])
def test_every_name_is_still_there(release, part):
    today = part()
    for owner, names in PINS[release][part.__name__].items():
        assert not set(names) - set(today[owner]), owner


def test_the_page_on_extending_prints_what_it_did(release, restored_tables, capsys):
    exec((release / "scripts" / "extending.txt").read_text(encoding="utf-8"), {})
    assert capsys.readouterr().out == PINS[release]["extending"]


def test_a_rule_gets_the_arrays_that_the_docs_listed(restored_tables):
    from dpsc.game.rules import RULES, Rule

    def by_stock(figures, family):
        assert figures.lots.shape == figures.earnings.shape == (3, *family.filled.shape)
        assert figures.warehousing.shape == (3, len(family.sizes)) and (family.filled.sum(axis=1) == family.sizes).all()
        assert (figures.earnings[0] <= figures.earnings[2]).all()
        seen.append(figures.warehousing[1, family.sizes.argmax()])
        return figures.warehousing[:, :, None] * figures.lots / figures.lots.sum(axis=2, keepdims=True)[::-1]

    seen, network = [], dpsc.example("tiny").replace(fixed_cost=100)
    RULES["mine"] = Rule(by_stock, "by stock", needs_subsets=True)
    mine, built_in = (dpsc.solve(network, sharing=rule, exhaustive=True) for rule in ("mine", "proportional"))
    assert mine.payoffs.tolist() == approx(built_in.payoffs.tolist())
    assert approx(dpsc.plan(network, ["A", "B", "C"]).warehousing) in seen  # fixed costs among them


def test_each_part_of_a_cost_line_is_charged_as_the_docs_said(restored_tables):
    from dpsc.coalition.costs import COST_LINES, CostLine

    before = dpsc.plan(dpsc.example("tiny"), ["A"])
    COST_LINES["unit"] = CostLine("unit", per_unit=lambda network: 0.01 * network["price"][:, None, None])
    COST_LINES["site fee"] = CostLine("site", per_site=lambda network: 7.0)
    COST_LINES["dc fee"] = CostLine("dc", pooled=True, per_dc=lambda network: 11.0 + 0 * network["capacity"])
    COST_LINES["falling"] = CostLine("falling", falling_rate=lambda network, firms, dcs, loads: 2.0 + 0 * loads)
    COST_LINES["grant"] = CostLine("grant", per_unit=lambda network: 0.5, income=True, always=True)
    firm = before.firms.iloc[0]
    added = 0.01 * firm["revenue"] + 7 + 11 + (2 - 0.5) * firm["demand"]
    assert dpsc.plan(dpsc.example("tiny"), ["A"]).profit == approx(before.profit - added)


def test_stored_networks_open_whole(release, tmp_path):
    folder = stored.unpacked(release, tmp_path) / "networks"
    for name, network in stored.networks().items():
        for path in (folder / name, folder / f"{name}.xlsx"):
            opened = dpsc.read(path)
            assert opened == network and len(opened.warnings) <= PINS[release]["warnings"][name], path.name


def test_the_cache_is_reused_under_every_assignment_and_gives_the_same_answers(release, tmp_path):
    today = stored.figures(dpsc.read(release / "network.xlsx"), shutil.copy(release / "plans.db", tmp_path))
    for before, now in zip(PINS[release]["figures"], today, strict=True):
        assert (now["structure"], now["payoffs"]) == (before["structure"], approx(before["payoffs"], rel=1e-7))
        assert now["mips"] == [0, sum(before["mips"])]


@pytest.mark.slow
def test_stored_reports_may_be_replaced_and_keep_their_files_sheets_and_columns(release, tmp_path):
    folder = stored.unpacked(release, tmp_path / "old") / "results"
    before = stored.layout(folder)
    stored.write_all(folder)
    stored.write_all(tmp_path / "new")
    today = stored.layout(tmp_path / "new")
    for name, columns in before.items():
        assert not set(columns) - set(today[name]), name


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: f"{script.parents[1].name}-{script.stem}")
def test_a_script_of_the_docs_still_runs(script, tmp_path):
    if script.stem == "solvers" and not {"scip", "cbc"} <= set(dpsc.available_solvers()):
        pytest.skip("it names SCIP and CBC")
    python(shutil.copy(script, tmp_path / "script.py"), folder=tmp_path)


@pytest.mark.slow
def test_the_commands_of_the_docs_still_run(release, tmp_path, monkeypatch):
    for page, commands in PINS[release]["shell_commands"].items():
        (tmp_path / page).mkdir()
        monkeypatch.chdir(tmp_path / page)
        for command in commands:
            assert run(shlex.split(command)) == 0, command


@pytest.mark.slow
def test_the_commands_of_a_checkout_still_write_their_files(tmp_path):
    python("-m", "study", "--quick", "--out", tmp_path, folder=taught.CHECKOUT)
    python("models/export.py", tmp_path, folder=taught.CHECKOUT)
    sizes = ["--sizes", "3x4", "--seeds", "1", "--solvers", "highs"]
    python("models/compare_solvers.py", *sizes, "--out", tmp_path / "solvers", folder=taught.CHECKOUT)
    written = "tables.md structures.csv firms.csv discarded.csv sweeps.csv timing.csv assignment.lp master.lp"
    written += " side-payments.lp epm.lp nucleolus.lp solvers/runs.csv solvers/profile.png"
    assert not [name for name in written.split() if not (tmp_path / name).is_file()]
