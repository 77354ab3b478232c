"""Real signals, sent to real processes while compiled code is loaded or runs."""

import json
import os
import random
import signal
import subprocess
import sys
import time

import pytest

import dpsc
from dpsc.support import numba_cache

pytestmark = pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")

# Numba calls Python to build a named tuple, and crashes if a signal's handler raises there.
SPINNING = """
import os, signal, sys, threading, time
from typing import NamedTuple
import numpy as np
from dpsc.support.kernels import Kernel

class Found(NamedTuple):
    values: np.ndarray

def spin(steps, running):
    running[0], value = 1, 0.5
    for _ in range(steps):
        value = 3.9 * value * (1 - value)
    return steps, Found(np.full(1, value))

def interrupt():
    while not running[0]:
        time.sleep(0.001)
    for _ in range(int(sys.argv[1])):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(0.005)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.frozen = True  # no other process could import this script, so it is compiled here
running = np.zeros(1)
code = Kernel(spin).load(1, running)
threading.Thread(target=interrupt).start()
try:
    code(200_000_000, running)
    time.sleep(60)
except KeyboardInterrupt:
    os._exit(130)
"""


@pytest.mark.parametrize("signals", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_a_signal_waits_until_compiled_code_has_returned(signals):
    assert subprocess.run([sys.executable, "-c", SPINNING, signals], capture_output=True).returncode == 130


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    """Its proof takes far longer than the tests wait. The search is compiled by the time that this returns."""
    path, network = tmp_path_factory.mktemp("signals") / "network", dpsc.generate(12, 24, 1, mu=1.2)
    network.write(path)
    dpsc.solve(network, budget=3, workers=1)
    while numba_cache.is_at_work():
        time.sleep(0.2)
    return path


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("workers", ["1", "2"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_signal_at_any_moment_gives_an_answer(network, number, workers, seed):
    # A shell has its background jobs ignore Ctrl-C, and the command would inherit that.
    listen = "import os, signal, sys; signal.signal(2, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
    command = [sys.executable, "-m", "dpsc", "solve", network, "--workers", workers, "--json", "--progress"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-S", "-c", listen, *command], start_new_session=True, **pipes) as process:
        try:
            process.stderr.read(1)  # the bar shows that the solve has begun
            time.sleep(random.Random(f"{number} {workers} {seed}").uniform(0, 2.5))
            os.killpg(process.pid, number)
            out, err = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 128 + number and b"Traceback" not in err and b"Warning" not in err, err[-500:]
    answer = json.loads(out)
    assert answer["stopped"] == "interrupt" and len({firm for group in answer["structure"] for firm in group}) == 12
