"""The study as users run it: its folder, going on after a stop, the workers and the command."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest

import dpsc
from dpsc.cli import run
from dpsc.study import running

TINY = {"sizes": [3], "seeds": [1], "quick": True}
FLAGS = ["--sizes", "3", "--seeds", "1", "--quick"]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """A folder as `dpsc.study.run` leaves it, but for the report, which is slow to draw."""
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dpsc.study.report.write_report", lambda *_: None)
        return folder, dpsc.study.run(folder, **TINY, workers=1)


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "study")


@pytest.fixture
def solved(monkeypatch):
    """The tasks that are solved from here on. No report is written."""
    names, work = [], running.work
    monkeypatch.setattr(running, "work", lambda plan, task: names.append(task.name) or work(plan, task))
    monkeypatch.setattr("dpsc.study.report.write_report", lambda *_: None)
    return names


def assert_same(found, expected):
    for name in ("structures", "firms", "discarded", "sweeps"):
        ours, theirs = (study.rows[name].to_csv(float_format="%.10g") for study in (found, expected))
        assert ours == theirs, name


def test_a_folder_gives_back_the_rows(finished):
    folder, study = finished
    assert_same(dpsc.study.read(folder), study)
    assert study.rows["timing"]["same_total"].all()


def test_only_a_line_that_a_kill_cut_short_is_solved_again(finished, folder, solved):
    journal = folder / "journal.jsonl"
    journal.write_bytes(b"\n".join(journal.read_bytes().split(b"\n")[:-1])[:-40])
    for _ in range(2):
        assert_same(dpsc.study.run(folder, **TINY), finished[1])
        assert solved == ["instance 3 1 LN HC LDC", "timing 3 1 SN HC LDC"]


def test_a_size_that_is_added_is_all_that_is_solved_and_none_is_lost(folder, solved):
    for sizes in ([2], [3, 2]):
        study = dpsc.study.run(folder, **TINY | {"sizes": sizes})
        assert set(study.rows["structures"]["firms"]) == set(sizes)
        assert [name.split()[1] for name in solved] == ["2"] * 9


def test_edited_rows_are_overwritten_only_by_force_and_the_journal_is_kept(finished, folder, solved):
    (folder / "sweeps.csv").write_text("my notes")
    with pytest.raises(dpsc.InputError, match=r"sweeps.csv exists and would be lost"):
        dpsc.study.run(folder, **TINY)
    with pytest.raises(dpsc.InputError, match=r"sweeps.csv holds no rows of a study"):
        dpsc.study.read(folder)
    dpsc.study.run(folder, **TINY, force=True)
    assert_same(dpsc.study.read(folder), finished[1])
    assert not solved


@pytest.mark.parametrize("name", ["firms.csv", "tables.md", "journal.jsonl"])
def test_a_file_of_the_users_is_not_overwritten(name, tmp_path):
    (tmp_path / name).write_text("mine")
    with pytest.raises(dpsc.InputError, match=f"{name}.*--force"):
        dpsc.study.run(tmp_path, **TINY)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [(name, "mine")]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--assignment", "profit"], "holds a study with assignment nearest"),
        (["--gap", "0"], "holds a study with gap 0.001"),
        (["--assignment", "neerest"], 'Did you mean "nearest"?'),
        (["--sizes", "1"], "One of the sizes is 1"),
        (["--sizes", "4,17"], "Give sizes up to 16"),
        (["--seeds", "5-2"], '--seeds is "5-2"'),
        (["--seeds", "many"], '--seeds is "many"'),
        (["--workers", "0"], "workers is 0"),
    ],
)
def test_a_bad_flag_is_refused_and_nothing_is_lost(flags, message, folder, capsys):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    assert run(["study", str(folder), *FLAGS, *flags]) == 2
    assert message in capsys.readouterr().err
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_a_count_of_seeds_is_not_taken_for_a_seed():
    with pytest.raises(dpsc.InputError, match=r"such as range\(1, 31\)"):
        dpsc.study.run(seeds=30)


def test_redrawing_without_rows_is_a_plain_error(tmp_path, capsys):
    assert run(["study", str(tmp_path), "--redraw"]) == 2
    assert "structures.csv" in capsys.readouterr().err


@pytest.mark.slow
def test_the_rows_of_an_earlier_release_are_redrawn(finished, tmp_path, capsys):
    for name, rows in finished[1].rows.items():  # it kept no journal, and lacked these columns
        rows.drop(columns=["proven", "version"], errors="ignore").to_csv(tmp_path / f"{name}.csv", index=False)
    assert run(["study", str(tmp_path), "--redraw"]) == 0
    assert "The rule matters to the structure" in capsys.readouterr().out
    assert "| rule | firms | SN LC SDC |" in (tmp_path / "tables.md").read_text(encoding="utf-8")
    assert len(list(tmp_path.glob("*.png"))) == 3
    verdicts = dpsc.study.read(tmp_path).tables()["matches"].loc[3]
    assert verdicts["runs"] == verdicts[["match", "tie", "cwa_blocked", "master_better"]].sum() == 8 * 3


@pytest.mark.slow
def test_dask_gives_the_same_rows(finished, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("dpsc.study.report.write_report", lambda *_: None)
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **settings) as cluster:
        assert run(["study", str(tmp_path), *FLAGS, "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks >= 18  # the sweeps and the eight variants
    assert_same(dpsc.study.read(tmp_path), finished[1])


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_signal_stops_the_command_and_the_study_goes_on_from_there(name, finished, tmp_path, solved):
    journal, number = tmp_path / "journal.jsonl", getattr(signal, name)
    command = [sys.executable, "-m", "dpsc", "study", tmp_path, *FLAGS, "--seeds", "1-1000", "--workers", "1"]
    # A shell starts a background job with Ctrl-C ignored, and the command would inherit that.
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        try:
            while process.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") > 3):
                time.sleep(0.02)
            process.send_signal(number)
            said = process.communicate(timeout=120)[1]
        finally:
            process.kill()
    if name != "SIGKILL":
        assert process.returncode == 128 + number
        assert said == f"Stopped. The rows so far are in {tmp_path}, and dpsc study goes on from them.\n"
        assert len(pd.read_csv(tmp_path / "sweeps.csv")) >= 3 * 9
    with pytest.raises(dpsc.InputError, match="Run the study in that folder to its end"):
        dpsc.study.read(tmp_path)
    assert_same(dpsc.study.run(tmp_path, **TINY), finished[1])
    assert "timing 3 1 SN HC LDC" in solved and len(solved) <= 19 - 3
