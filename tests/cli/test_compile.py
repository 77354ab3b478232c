"""`dpsc compile`."""

import importlib
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import dpsc
from dpsc import cli
from dpsc.api.compiling import KERNELS
from dpsc.coalition.search.running import LEAN_KERNEL
from dpsc.support import kernels, numba_cache

RUN = """
import dpsc
from dpsc.api.compiling import KERNELS
from dpsc.support import kernels, numba_cache
kernels.Kernel.eager = True
dpsc.solve(dpsc.generate(3, 8, 1, mu=1.3), workers=1)
dpsc.solve(dpsc.generate(3, 8, 1, mu=1.3).replace(fixed_cost=1), workers=1)
dpsc.solve(dpsc.generate(18, 2, 1, mu=30), max_size=2, workers=1)
assert all(kernel.code for kernel in KERNELS) and not numba_cache._children
"""


def test_every_kernel_is_listed():
    root = Path(dpsc.__file__).parent
    files = [file.relative_to(root.parent) for file in root.rglob("*.py") if "Kernel(" in file.read_text("utf-8")]
    modules = [importlib.import_module(".".join(file.with_suffix("").parts)) for file in files]
    found = {value for module in modules for value in vars(module).values() if isinstance(value, kernels.Kernel)}
    assert found == {*KERNELS, LEAN_KERNEL}  # the lean one loads the code of the whole


def test_a_cache_that_cannot_be_written_is_refused_before_any_work(tmp_path, monkeypatch, capfd):
    (tmp_path / "file").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "file" / "cache"))
    assert cli.run(["compile"]) == 2
    out, err = capfd.readouterr()
    assert not out and f"cannot be written to {tmp_path / 'file' / 'cache'}. Set NUMBA_CACHE_DIR" in err


def test_a_compiler_that_leaves_nothing_is_an_error(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba_cache, "CHILD", "sys.stdin.buffer.read(); print('No space left on device')")
    monkeypatch.setattr(numba_cache, "_children", [])
    monkeypatch.setattr(numba_cache, "_said", set())
    for kernel in KERNELS:
        monkeypatch.setattr(kernel, "code", None)
        monkeypatch.setattr(kernel, "_compilation", None)
    assert cli.run(["compile"]) == 1
    out, err = capfd.readouterr()
    assert not out and "No space left on device. Check" in err


def test_a_run_asks_for_the_whole_search_only_if_it_has_charges_or_many_limits(monkeypatch):
    asked, network = set(), dpsc.generate(2, 4, 1, mu=1.3)
    for kernel in (KERNELS[0], LEAN_KERNEL):
        monkeypatch.setattr(kernel, "code", None)
        monkeypatch.setattr(kernel, "allowance", 0)
        monkeypatch.setattr(kernel, "ready", lambda *_, whole=kernel.whole: asked.add(whole))
    for changes in ({}, {"fixed_cost": 1}, {"overtime_cost": 1}):
        asked.clear()
        dpsc.solve(network.replace(**changes))
        assert asked == {bool(changes)}


@pytest.mark.slow
def test_no_run_compiles_after_it():
    out = subprocess.check_output([sys.executable, "-m", "dpsc", "compile"], text=True)
    folders = [Path(line.strip()) for line in out.splitlines()[1:]]
    assert folders and all(list(folder.glob("*.nbc")) for folder in folders)
    subprocess.run([sys.executable, "-c", RUN], check=True)
