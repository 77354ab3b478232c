"""The `dpsc` command: in this process, except where a signal or a pipe is the point."""

import io
import json
import os
import queue
import signal
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import dpsc
from dpsc import cli

COSTS = "coalition,cost\nA,10\nB,10\nC,10\nA+B,15\nA+C,18\nB+C,18\nA+B+C,21\n"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and pipes")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(capfd):
    def run(command, *more, code=0):
        assert cli.run([*command.split(), *more]) == code
        out, err = capfd.readouterr()
        assert "Traceback" not in err
        return SimpleNamespace(out=out, err=err)

    return run


@pytest.fixture
def solved(run):
    return lambda options, *more: json.loads(run(f"solve --json {options}", *more).out, parse_constant=pytest.fail)


def solving_raises(monkeypatch, error):
    def solve(*_, **__):
        raise error

    monkeypatch.setattr(dpsc, "solve", solve)


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def write_renamed(path, names):
    tiny = dpsc.example("tiny")
    tables = {name: getattr(tiny, name).replace({"firm": names}) for name in ("firms", "dcs", "demand")}
    tiny.replace(**tables).write(path)


def test_help_and_version(run):
    assert run("--version").out == f"dpsc {dpsc.__version__}\n"
    assert all(command in run("--help").out for command in ("solve", "check", "init", "generate"))


def test_help_does_not_load_the_library():
    script = "import sys, dpsc.cli; dpsc.cli.run(['solve', '--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_every_option_is_documented():
    from typer.main import get_command

    page = (Path(__file__).parents[2] / "docs" / "command.md").read_text(encoding="utf-8")
    for command in get_command(cli.app).commands.values():
        assert [name for option in command.params for name in option.opts if name[0] == "-" and name not in page] == []


def test_solve_prints_the_summary(run):
    printed = run("solve tiny --explain A,C --explain C")
    result = dpsc.solve(dpsc.example("tiny"))
    assert printed.out.startswith(str(result).rpartition("\n")[0])
    assert printed.out.endswith(f"{result.explain(['A', 'C'])}\n\n{result.explain('C')}\n")
    assert printed.err == ""


def test_options_reach_the_library(solved):
    content = solved(
        "tiny --sharing Shapley --stability individual --assignment distance --max-size 2 --forbid B,A --forbid A+C "
        "--solver highs --gap 0.01 --time-limit inf --workers 1 --exhaustive --method plain --budget 900 --min-gain 1%"
    )
    assert "warehousing" in content["options"].pop("cost_lines")
    assert content["options"] == {
        "kind": "profit",
        "sharing": "shapley",
        "assignment": "distance",
        "stability": "individual",
        "max_size": 2,
        "forbid": [["A", "B"], ["A", "C"]],
        "solver": "highs",
        "gap": 0.01,
        "time_limit": None,
        "method": "plain",
        "extend": None,
        "budget": 900,
        "min_gain": 0.01,
        "reference": True,
    }
    assert (content["stats"]["coalitions"], content["stats"]["settled_by_bound"]) == (4, 0)


def test_json_is_alone_on_standard_output(run):
    printed = run("solve tiny --json --progress --out r.json --out r --assignment nearest --explain A,B --explain A")
    content = json.loads(printed.out, parse_constant=pytest.fail)
    assert len(content.pop("explanations")) == 2
    assert content == json.loads(Path("r.json").read_bytes())
    assert "coalitions" in printed.err and printed.err.endswith("Wrote r.json\nWrote r\n")


def test_the_cache(solved):
    assert solved("tiny --cache plans.db")["stats"]["mips_solved"] > 0
    assert solved("tiny --cache plans.db")["stats"]["mips_solved"] == 0


@pytest.mark.parametrize("path", ["network", "network.xlsx"])
def test_init_check_solve(run, solved, path):
    assert f"Next: dpsc solve {path}" in run(f"init {path} --example tiny").out
    checked = run(f"check {path}").out
    assert "3 firms, 3 DCs, 2 zones" in checked and checked.endswith("No errors.\n")
    assert solved(path)["total_profit"] == pytest.approx(108_840)
    before = files()
    for command in ("init", "generate"):
        assert "--force" in run(f"{command} {path}", code=2).err
    assert files() == before
    run(f"generate {path} --firms 4 --zones 5 --seed 3 --mix large --mu 1.6 --scale-exponent 0.5 --force")
    assert dpsc.read(path) == dpsc.generate(4, 5, 3, mix="large", mu=1.6, scale_exponent=0.5)


def test_a_path_comes_before_an_example(run):
    run("generate tiny --firms 2")
    assert "2 firms" in run("check tiny").out


def test_check_lists_every_problem(run):
    run("init network --example tiny")
    with Path("network/demand.csv").open("a") as file:
        file.writelines(f"A,Nowhere {number},5\n" for number in range(40))
    assert run("check network", code=2).err.count("Nowhere") == 40
    assert "`dpsc check` lists all" in run("solve network", code=2).err


def test_a_table_of_coalitions(run, solved):
    Path("costs.csv").write_text(COSTS)
    Path("values.csv").write_text(COSTS.replace("cost", "value"))
    assert "the costs of 7 coalitions" in run("check costs.csv").out
    assert solved("costs.csv")["total_profit"] == solved("values.csv --kind cost")["total_profit"] == -21
    assert solved("values.csv --sharing nucleolus")["total_profit"] == 30


def test_decimal_and_encoding(run, solved):
    Path("game.csv").write_bytes("coalition;profit\nЛес;1,500\nМир;2,500\nЛес+Мир;5,000\n".encode("koi8-r"))
    for mark, total in ((",", 5), (".", 5000)):
        content = solved(f"game.csv --encoding koi8-r --decimal {mark}")
        assert (content["structure"], content["total_profit"]) == ([["Лес", "Мир"]], total)
    assert "decimal" in run("solve game.csv --encoding koi8-r --decimal x", code=2).err


def test_names_that_hold_separators_and_markup(run, solved):
    names = ["Smith, Jones", "[bold]C++", "{0} %s 東京"]
    write_renamed("network", dict(zip("ABC", names)))
    assert all(name in run("solve network").out for name in names)
    content = solved("network", "--forbid", '"Smith, Jones",[bold]C++', "--explain", names[0], "--explain", names[1])
    assert content["options"]["forbid"] == [names[:2]]
    assert len(content["explanations"]) == 2


def test_a_console_that_lacks_the_letters(monkeypatch):
    write_renamed("network", {"A": "Żabka"})
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="ascii"))
    assert cli.run(["solve", "network"]) == 0
    assert rb"\u017babka" in sys.stdout.buffer.getvalue()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve", "Missing argument"),
        ("sovle tiny", "solve"),
        ("solve tinny", 'Did you mean "tiny"'),
        ("solve missing.csv", "does not exist"),
        ("solve tiny --sharng epm", "--sharing"),
        ("solve tiny --sharing shaply", "egalitarian, proportional, shapley, epm, nucleolus"),
        ("solve tiny --stability cor", "none, individual, internal, core"),
        ("solve tiny --stability internal", "needs side payments"),
        ("solve tiny --assignment near", "profit, distance, nearest"),
        ("solve tiny --solver hihgs", "highs, scip"),
        ("solve tiny --gap nan", "gap"),
        ("solve tiny --time-limit 0", "time_limit"),
        ("solve tiny --max-size 0", "max_size"),
        ("solve tiny --workers two", "--workers"),
        ("solve tiny --forbid A,Z", "A, B, C"),
        ("solve tiny --forbid A", "forbid"),
        ("solve tiny --explain A,A", "twice"),
        ("solve tiny --explain=", "empty"),
        ("solve tiny --kind cost", "is a network"),
        ("solve tiny --scheduler=", "empty"),
        ("solve tiny --cache .", "not a plain file"),
        ("init network --example big", "tiny, us-retail"),
        ("init network.csv", "folder or as .xlsx"),
        ("generate network --firms 0", "firms"),
        ("generate network --mix huge", "small, large"),
    ],
)
def test_bad_input(run, command, message):
    printed = run(command, code=2)
    assert message in printed.err and printed.out == ""
    assert not files()


def test_too_many_coalitions(run):
    run("generate network --firms 30 --zones 3")
    assert "--max-size 4" in run("solve network", code=2).err


def test_no_scheduler_answers(run, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cli.flags, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        printed = run(f"solve tiny --scheduler tcp://127.0.0.1:{silent.getsockname()[1]}", code=2)
    assert "No Dask scheduler answers" in printed.err


@pytest.mark.parametrize(
    ("error", "code", "message"),
    [
        (dpsc.SolverError("It failed."), 1, "Error: It failed.\n"),
        (MemoryError(), 1, "Out of memory"),
        (KeyError("slip"), 1, "Please report"),
        (KeyboardInterrupt(), 130, ""),
    ],
    ids=["solver", "memory", "bug", "ctrl-c"],
)
def test_failures(run, monkeypatch, error, code, message):
    solving_raises(monkeypatch, error)
    assert message in run("solve tiny", code=code).err


@pytest.mark.parametrize(
    "arguments",
    [
        "network --out network",
        "network --out network/../network/.",
        "network --out network/firms.csv",
        "network.xlsx --out network.xlsx",
        "network.xlsx --out network",
        "games/firms.csv --out games/firms.csv",
        "games/firms.csv --out games",
        "tiny --out fine.json --out report.pdf",
        "tiny --out network.xlsx/report.json",
        "tiny --out plans --cache plans",
        "tiny --out plans.json --cache ./plans.json",
        "tiny --out out --cache out/summary.csv",
        "tiny --out plans/report.json --cache plans",
    ],
)
def test_out_is_refused_before_solving(run, monkeypatch, arguments):
    for path in ("network", "network.xlsx"):
        dpsc.example("tiny").write(path)
    Path("games").mkdir()
    Path("games/firms.csv").write_text(COSTS)
    before = files()
    solving_raises(monkeypatch, AssertionError("Solving began."))
    run(f"solve {arguments}", code=2)
    assert files() == before


def test_out_spares_an_input_that_is_an_earlier_result(run):
    run("solve tiny --max-size 1 --out out")
    assert "overwrite the input" in run("solve out/firms.csv --out out", code=2).err


def test_out_beside_the_input_and_by_force_over_it(run):
    run("init network.xlsx --example tiny")
    before = files()
    run("solve network.xlsx --out . --cache plans.db")
    assert files().items() > before.items()
    run("solve network.xlsx --out network.xlsx --force")
    assert not files().items() > before.items()


@posix
def test_a_closed_pipe_does_not_stop_the_writing():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "dpsc", "solve", "tiny", "--max-size", "1", "--out", "r.json"]
    done = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr) == (0, "Wrote r.json\n")


# The command, with work that meets Ctrl-C as some compiled libraries do.
STALLED = """
import signal, time
from dpsc import cli
from dpsc.support import signals

def load(*_):
    while True:
        try:
            print(flush=True)
            time.sleep(1000)
        except KeyboardInterrupt:
            {reaction}

signal.signal(signal.SIGINT, signal.default_int_handler)
cli.app, signals.SECONDS_TO_STOP = lambda *_, **__: load(), 0.5
cli.main()
"""


@posix
@pytest.mark.parametrize("reaction", ["raise", "raise ImportError", "pass"])
def test_ctrl_c(reaction):
    command = [sys.executable, "-c", STALLED.format(reaction=reaction)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            process.send_signal(signal.SIGINT)
            assert (process.communicate(timeout=120)[1], process.returncode) == (b"", 130)
        finally:
            process.kill()


def test_check_warns_of_a_doubtful_name_in_a_table_of_coalitions(tmp_path, capsys):
    (tmp_path / "costs.csv").write_text("coalition,cost\nA,4\nB,7\nC,5\nA+B,10\nA+C,8\nB+C,10\nN,12\n")
    assert cli.run(["check", str(tmp_path / "costs.csv")]) == 0
    assert "Warning: costs.csv, row 8" in capsys.readouterr().out


@pytest.mark.parametrize("compiling", [False, True])
def test_the_reminder_tells_of_compiling(monkeypatch, compiling):
    lines = queue.Queue()
    monkeypatch.setattr(cli.solve, "SECONDS_TO_REMIND", 0)
    monkeypatch.setattr(cli.solve, "say", lambda _, line: lines.put(line))
    monkeypatch.setattr("dpsc.support.numba_cache.is_at_work", lambda: compiling)
    with cli.solve._reminder(True):
        line = lines.get(timeout=60)
    assert line.startswith("Still working") and ("compiles" in line) == compiling


SIGNALLED = """
import signal, time
from dpsc import cli
from dpsc.report import exports

def file_bytes(record, ending, real=exports.file_bytes):
    if record.audience == "firm":
        try:
            signal.raise_signal(signal.SIGINT)
        finally:
            if {twice}:
                time.sleep(0.1)
                signal.raise_signal(signal.SIGINT)
    return real(record, ending)

signal.signal(signal.SIGINT, signal.default_int_handler)
exports.file_bytes = file_bytes
cli.main()
"""


@posix
@pytest.mark.parametrize("twice", [False, True])
def test_ctrl_c_while_writing_says_what_is_left(twice):
    Path("costs.csv").write_text(COSTS)
    Path("reports").mkdir()
    Path("reports/earlier.txt").write_text("the earlier deal")
    arguments = ["solve", "costs.csv", "--out", "r.json", "--firm-reports", "reports"]
    done = subprocess.run(
        [sys.executable, "-c", SIGNALLED.format(twice=twice), *arguments], capture_output=True, text=True
    )
    assert done.returncode == 130 and [path.name for path in Path("reports").iterdir()] == ["earlier.txt"]
    wrote, stopped = done.stderr.splitlines()
    assert wrote == "Wrote r.json"
    assert stopped.startswith("Stopped: reports was not written. The folder still holds the earlier run's files")


@pytest.mark.parametrize("option", ["--budget", "--time-limit"])
def test_a_time_is_in_seconds(run, option):
    assert '"1m" is not a number of seconds' in run(f"solve tiny {option} 1m", code=2).err


@pytest.mark.parametrize("failing", ["dpsc.support.output.write_file", "dpsc.solve"])
def test_a_failure_says_that_the_reports_are_an_earlier_runs(run, monkeypatch, failing):
    def fail(*_, **__):
        raise dpsc.InputError("No space left on device.")

    Path("costs.csv").write_text(COSTS)
    command = "solve costs.csv --out r.json --firm-reports reports"
    run(command)
    monkeypatch.setattr(failing, fail)
    out, reports, error = run(command, code=2).err.splitlines()
    assert out == "Stopped: r.json was not written. The file there is from an earlier run."
    assert reports.startswith("Stopped: reports was not written. The folder still holds the earlier run's files")
    assert error == "Error: No space left on device."


@posix
def test_what_a_library_prints_stays_out_of_the_json():
    script = """
import ctypes, dpsc
from dpsc import cli

def solve(*arguments, real=dpsc.solve, **options):
    ctypes.CDLL(None).puts(b"chatter")  # as HiGHS 1.12 does
    return real(*arguments, **options)

dpsc.solve = solve
cli.main()
"""
    done = subprocess.run([sys.executable, "-c", script, "solve", "tiny", "--json"], capture_output=True, check=True)
    assert json.loads(done.stdout)["proven"] and done.stderr == b"chatter\n"
