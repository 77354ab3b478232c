"""Whatever hinders the compiling, a run gives its answer, keeps to its budget, and says what went wrong."""

import io
import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path
from types import SimpleNamespace

import numba
import pytest

from dpsc.support import budget, kernels, numba_cache

STEPS = 3 * kernels.INTERPRETED_STEPS
pytestmark = pytest.mark.filterwarnings("ignore::dpsc.support.errors.Hindrance")


def count(steps, last):
    total = 0
    for step in range(min(steps, last)):
        total += step
    return min(steps, last), total


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """One that is in no cache."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba_cache, "_children", [])
    monkeypatch.setattr(numba_cache, "_said", set())
    return kernels.Kernel(count)


@pytest.fixture
def started(monkeypatch):
    """The processes that would have been started."""
    calls = []

    def popen(command, **options):
        calls.append(SimpleNamespace(command=command, options=options))
        return SimpleNamespace(stdin=io.BytesIO(), poll=lambda: None)

    monkeypatch.setattr(subprocess, "Popen", popen)
    return calls


@pytest.mark.slow
def test_the_compiler_runs_no_file_of_the_working_folder(kernel, tmp_path, monkeypatch):
    for name in ("operator", "pickle", "random", "numba"):
        (tmp_path / f"{name}.py").write_text("open('ran', 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", *sys.path])  # as in a notebook
    assert kernel.load(1, 1)(9, 4) == (4, 6)
    assert not Path("ran").exists() and list(tmp_path.rglob("*.nbc"))


def test_a_compiler_that_dies_is_told_of_and_replaced(kernel):
    assert not kernel.ready(1, 1)
    numba_cache._children[0].kill()
    with pytest.warns(UserWarning, match="could not compile .* in the background: its process ended with code"):
        assert kernel(STEPS, STEPS) == (STEPS, sum(range(STEPS)))
    assert kernel.code


@pytest.mark.slow
def test_the_compilers_own_error_is_passed_on(kernel, tmp_path):
    assert not kernel.ready(1, 1)
    (folder,) = (tmp_path / "cache").iterdir()
    (folder / "count.lock").mkdir()
    with pytest.warns(UserWarning, match="unable to open database file"):
        assert kernel.load(1, 1)(9, 4) == (4, 6)


@pytest.mark.parametrize("hindrance", ["frozen", "NUMBA_DISABLE_JIT"])
def test_python_does_the_work_and_keeps_to_the_budget(kernel, monkeypatch, hindrance):
    monkeypatch.setattr(*((sys, "frozen") if hindrance == "frozen" else (numba.config, "DISABLE_JIT")), 1, False)
    monkeypatch.setattr(numba_cache, "_compile_here", pytest.fail)
    with pytest.warns(UserWarning, match=hindrance), budget.limited(0.01), pytest.raises(budget.OutOfTime):
        kernel(10**12, 10**12)
    monkeypatch.setattr(budget, "clock", lambda: 0.0)
    with budget.limited(4):
        assert kernel(STEPS, STEPS) == (STEPS, sum(range(STEPS)))


def test_the_command_with_numba_turned_off():
    script = "from dpsc import cli; from dpsc.support.kernels import Kernel; Kernel.eager = True; cli.main()"
    env = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run([sys.executable, "-c", script, "solve", "tiny"], env=env, capture_output=True, text=True)
    assert done.returncode == 0 and "Proven" in done.stdout
    (line,) = done.stderr.splitlines()
    assert line.startswith("Warning: NUMBA_DISABLE_JIT")


def closed(monkeypatch, is_closed):
    """Root may write anywhere, so the refusal is simulated. On Windows, Numba's own probe would never return."""
    make, probe = Path.mkdir, tempfile.TemporaryFile

    def mkdir(path, *arguments, **options):
        if is_closed(path):
            raise PermissionError(13, "Permission denied")
        make(path, *arguments, **options)

    monkeypatch.setattr(Path, "mkdir", mkdir)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda dir: pytest.fail(dir) if is_closed(Path(dir)) else probe())


def test_numba_is_never_shown_a_folder_that_cannot_be_written(kernel, started, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    closed(monkeypatch, lambda path: path.name == "__pycache__")
    with warnings.catch_warnings(action="error"):
        assert not kernel.ready(1, 1) and started
    assert sys.platform != "linux" or list((tmp_path / "user" / "numba").iterdir())


@pytest.mark.slow
def test_with_no_folder_for_the_code_the_run_says_so(kernel, monkeypatch):
    closed(monkeypatch, lambda path: path.name in ("cache", "__pycache__", "numba"))
    with pytest.warns(UserWarning, match="every run compiles .* NUMBA_CACHE_DIR"):
        assert kernel.load(1, 1)(9, 4) == (4, 6)


def test_with_no_temporary_folder_either_the_code_is_compiled_here(kernel, tmp_path, monkeypatch):
    closed(monkeypatch, lambda _: True)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.warns(UserWarning, match="NUMBA_CACHE_DIR"):
        assert kernel.load(1, 1)(9, 4) == (4, 6)


def test_on_windows_the_compiler_does_not_hear_ctrl_c(kernel, started, monkeypatch):
    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "CREATE_NO_WINDOW", 0x8000000, raising=False)
    kernel.ready(1, 1)
    assert started[0].options["creationflags"] == 0x8000200


@pytest.mark.parametrize("python", ["python.exe", "bin/python{}.{}".format(*sys.version_info), None])
def test_a_program_that_embeds_python_is_not_started_again(kernel, started, tmp_path, monkeypatch, python):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    (tmp_path / "bin").mkdir()
    (tmp_path / (python or "other")).touch()
    with budget.limited(1):
        kernel.ready(1, 1)
    assert [call.command[0] for call in started] == ([str(tmp_path / python)] if python else [])
