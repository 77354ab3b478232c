"""Numba's cache is used when it is sound, and filled again when it is not."""

import os
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from dpsc.support import budget, kernels

CALLEE = """
from dpsc.support.kernels import compiled

@compiled
def scaled(number):
    return {factor} * number
"""
CALLER = """
from callee import scaled

def entry(steps, number):
    return 1, scaled(number)
"""
RUN = """
import caller
from dpsc.support.kernels import Kernel
kernel = Kernel(caller.entry)
cached = bool(kernel.ready(1, 7))
code = kernel.load(1, 7)
print(code(1, 7)[1], cached, sum(kernel._compilation.code.stats.cache_hits.values()))
"""
HURRIED = """
import caller
from dpsc.support.kernels import Kernel
kernel = Kernel(caller.entry)
assert not kernel.ready(1, 7)
print(kernel._compilation.child.pid)
"""


@pytest.mark.slow
def test_a_stale_or_truncated_cache_is_compiled_again(tmp_path):
    def run():
        """The answer, and whether it was in the cache at the start. The compiling is never done in that process."""
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONDONTWRITEBYTECODE": "1"}
        code = f"import sys; sys.path[:0] = {[str(tmp_path), *sys.path]!r}{RUN}"
        answer, cached, hits = subprocess.check_output([sys.executable, "-c", code], env=env, text=True).split()
        assert hits == "1"
        return int(answer), cached == "True"

    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=2))
    assert [run(), run()] == [(14, False), (14, True)]
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=3))
    assert run() == (21, False)
    for ending in ("nbc", "nbi"):
        (file,) = tmp_path.rglob(f"*.{ending}")  # the stale ones are gone
        file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
        assert run() == (21, False)


def test_compiling_outlives_a_short_run(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE.format(factor=2))
    code = f"import sys; sys.path[:0] = {[str(tmp_path), *sys.path]!r}{HURRIED}"
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    child = int(subprocess.check_output([sys.executable, "-c", code], env=env))
    with suppress(psutil.NoSuchProcess):
        while psutil.Process(child).status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.05)
    assert list(tmp_path.rglob("*.nbc"))


def test_what_no_other_process_can_import_is_compiled_here():
    def entry(steps, number):
        return 1, number + 1

    with pytest.warns(UserWarning, match="could not compile"):
        assert kernels.Kernel(entry).load(1, 7)(1, 7) == (1, 8)


def test_waiting_for_the_compiler_ends_with_the_budget(monkeypatch):
    kernel = kernels.Kernel(len)
    monkeypatch.setattr(kernel, "ready", lambda *_: None)
    with budget.limited(0.01), pytest.raises(budget.OutOfTime):
        kernel.load()
