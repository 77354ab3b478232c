"""Where a result may be saved, files that are not what they should be, and the commands."""

import json
import os
import pickle
import random
import signal
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import dpsc
from dpsc import cli
from dpsc.saving import archive

FILE = Path("deal.dpsc")


@cache
def tiny():
    return dpsc.solve(dpsc.example("tiny"))


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tiny().save(FILE)


def rewrite(name, change, method=zipfile.ZIP_DEFLATED):
    """Pack the file again with one part changed, or left out if the change gives None."""
    with zipfile.ZipFile(FILE) as old:
        parts = {part: old.read(part) for part in old.namelist()}
    parts[name] = change(parts.get(name))
    with zipfile.ZipFile(FILE, "w", method) as new:
        for part, body in parts.items():
            if body is not None:
                new.writestr(part, body)


def with_keys(**keys):
    return lambda body: json.dumps(json.loads(body) | keys)


def refused(match, path=FILE):
    with pytest.raises(dpsc.InputError, match=match):
        dpsc.load(path)


def test_a_foreign_file_is_refused():
    tiny().write("report.json")
    tiny().network.write("network.xlsx")
    Path("empty.dpsc").touch()
    Path("pickled.dpsc").write_bytes(pickle.dumps({"structure": ()}))
    rewrite("about.json", with_keys(generator="another program"))
    for path in ("report.json", "network.xlsx", "empty.dpsc", "pickled.dpsc", ".", FILE):
        refused("is not a saved result", path)
    refused("does not exist", "nowhere.dpsc")


def test_a_later_format_asks_for_an_upgrade():
    rewrite("about.json", with_keys(format=2, version="9.0"))
    refused(r"later dpsc, 9\.0, in format 2.*Upgrade")


@pytest.mark.parametrize("option", ["method", "sharing", "solver"])
def test_a_choice_that_only_a_later_release_has_still_reports(option):
    rewrite("record.json", with_keys(options=tiny().options | {option: "oracular"}))
    loaded = dpsc.load(FILE)
    assert loaded.to_dict()["firms"] == tiny().to_dict()["firms"]
    with pytest.raises(dpsc.InputError, match=f'it needs a dpsc that accepts.*{option} "oracular"'):
        loaded.explain("A")


def test_a_cut_or_flipped_file_is_refused_or_unharmed():
    whole, chance, refusals = FILE.read_bytes(), random.Random(1), 0
    for size in (50, len(whole) // 2, len(whole) - 60):
        FILE.write_bytes(whole[:size])
        refused("is damaged")
    for at in [*chance.sample(range(len(whole)), 60), *range(len(whole) - 110, len(whole), 3)]:
        FILE.write_bytes(whole[:at] + bytes([whole[at] ^ 1 << chance.randrange(8)]) + whole[at + 1 :])
        try:
            assert dpsc.load(FILE).to_dict() == tiny().to_dict()
        except dpsc.InputError as error:
            refusals += str(error).startswith(str(FILE))
    assert refusals > 50


def far_row(column):
    def change(body):
        rows = np.frombuffer(body, "<u4,<u4,<f8").copy()
        rows[column][0] = 2 * (column != "f1")  # in A's plan alone: another firm's pair or DC, or a share of 2
        return rows.tobytes()

    return change


@pytest.mark.parametrize(
    ("part", "change"),
    [
        *((part, lambda _: None) for part in ("record.json", "run.json", "network.json", "plans.json", "plans.bin")),
        ("record.json", lambda _: "[" * 100_000),
        ("record.json", lambda _: "{}"),
        ("record.json", with_keys(total_profit="much")),
        ("record.json", with_keys(firms={"columns": {}})),
        ("record.json", with_keys(structure=[["A"]])),
        ("run.json", with_keys(outcome=None)),
        ("plans.json", with_keys(dcs=["West", "East", "Mars"])),
        ("plans.bin", lambda body: body[:-16]),
        *(("plans.bin", far_row(column)) for column in ("f0", "f1", "f2")),
    ],
)
def test_a_part_that_is_missing_or_wrong_is_damage(part, change):
    rewrite(part, change)
    refused("deal.dpsc is damaged")


def test_a_file_that_would_fill_the_memory_is_not_opened():
    rewrite("record.json", lambda _: b" " * 40_000_000)
    refused("could fill the memory")
    tiny().save(FILE, force=True)
    rewrite("record.json", lambda body: body, zipfile.ZIP_BZIP2)
    refused("could fill the memory")


def test_a_result_that_packs_too_well_still_opens(monkeypatch):
    monkeypatch.setattr(archive, "FREE_BYTES", 0)
    monkeypatch.setattr(archive, "MOST_GROWTH", 1)
    tiny().save(FILE)
    assert str(dpsc.load(FILE)) == str(tiny())


def test_a_file_makes_no_other_file(tmp_path):
    rewrite("../outside.txt", lambda _: "text")
    rewrite("record.json", with_keys(options=tiny().options | {"cache": "plans.db", "workers": 500}))
    assert dpsc.solve(dpsc.load(FILE).game).proven
    assert list(Path().iterdir()) == [FILE] and not (tmp_path.parent / "outside.txt").exists()


def test_saving_overwrites_only_an_earlier_saved_result():
    tiny().save(FILE)
    Path("notes").write_text("mine")
    with pytest.raises(dpsc.InputError, match="would be lost"):
        tiny().save("notes")
    with pytest.raises(dpsc.InputError, match="neither a report nor a table"):
        tiny().save("network.xlsx", force=True)
    loaded = dpsc.load(FILE)
    for result in (loaded, dpsc.solve(loaded.game)):
        with pytest.raises(dpsc.InputError, match="would overwrite the input"):
            result.save(FILE)
    loaded.save(FILE, force=True)
    assert Path("notes").read_text() == "mine" and str(dpsc.load(FILE)) == str(tiny())


def test_a_failed_save_leaves_the_earlier_file(monkeypatch):
    def full(draft, content, _):
        draft.write_bytes(content[:100])
        raise OSError(28, "No space left on device")

    before = FILE.read_bytes()
    monkeypatch.setattr("dpsc.support.output._write_draft", full)
    with pytest.raises(dpsc.InputError, match="No space"):
        tiny().save(FILE)
    assert FILE.read_bytes() == before and list(Path().iterdir()) == [FILE]


@pytest.mark.parametrize("more", [[], ["--json", "--explain", "A,C"]])
def test_report_prints_what_solve_printed(capsys, more):
    assert cli.run(["solve", "tiny", "--sharing", "epm", "--save", "new.dpsc", *more]) == 0
    first = capsys.readouterr()
    assert cli.run(["report", "new.dpsc", "--out", "r.json", *more]) == 0
    assert capsys.readouterr() == (first.out, "Wrote r.json\n") and first.err == "Wrote new.dpsc\n"


@pytest.mark.parametrize(
    ("command", "says"),
    [
        ("solve tiny --save x --cache x --force", "would overwrite the cache"),
        ("solve tiny --save x --out x", "would overwrite the file of --save"),
        ("solve tiny --save sent/x.dpsc --firm-reports sent", "must be kept apart"),
        ("solve tiny --firm-reports .", "deal.dpsc shows every firm's figures"),
        ("solve tiny --save r.json", "neither a report nor a table"),
        ("solve deal.dpsc", "dpsc report deal.dpsc"),
        ("report deal.dpsc --out deal.dpsc --force", "would overwrite the saved result"),
        ("report deal.dpsc --firm-reports . --force", "must be kept apart"),
        ("report deal.dpsc --explain Z", '"Z"'),
    ],
)
def test_a_bad_path_is_refused_before_any_work(capsys, command, says):
    before = FILE.read_bytes()
    assert cli.run(command.split()) == 2
    printed = capsys.readouterr()
    assert says in printed.err and not printed.out
    assert list(Path().iterdir()) == [FILE] and FILE.read_bytes() == before


# The command, which waits for a signal when it comes to its third batch of coalitions.
WAITING = """
import itertools, signal, sys, time
from dpsc import cli
from dpsc.planning import planner

def work(*task, real=planner._work, calls=itertools.count()):
    if len(task[1][0][0]) > 1 and next(calls) == 2:
        print(file=sys.__stderr__, flush=True)
        time.sleep(1000)
    return real(*task)

planner._work = work
signal.signal(signal.SIGINT, signal.default_int_handler)
cli.main()
"""


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
def test_ctrl_c_still_saves():
    command = [sys.executable, "-c", WAITING, "solve", "tiny", "--workers", "1", "--exhaustive", "--save", "new.dpsc"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            process.stderr.readline()
            process.send_signal(signal.SIGINT)
            printed, said = process.communicate(timeout=120)
        finally:
            process.kill()
    loaded = dpsc.load("new.dpsc")
    assert (process.returncode, said, loaded.stopped) == (130, "Wrote new.dpsc\n", "interrupt")
    assert printed == f"{loaded}\n" and dpsc.solve(loaded.game).structure == tiny().structure
