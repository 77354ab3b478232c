"""A solve that would take hours ends at Ctrl-C, or when its job is given up."""

import contextvars
import os
import signal
import sys
import threading

import pytest
from solving import each, market_split

from dpsc import Solver, Status
from dpsc.solvers import interrupt
from dpsc.solvers.catalogue import interface
from dpsc.solvers.models import solve_model


@each()
@pytest.mark.skipif(sys.platform == "win32", reason="a process cannot send itself Ctrl-C there")
def test_ctrl_c(name, monkeypatch):
    timer, solve = threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)), interface(name).solve
    monkeypatch.setattr(interface(name), "solve", lambda *given: timer.start() or solve(*given))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve_model(market_split(), Solver(name, time_limit=None))
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)


@each()
def test_an_abandoned_job(name):
    context = contextvars.copy_context()
    context.run(interrupt.JOB.set, "given up")
    interrupt.abandon("given up")
    assert context.run(solve_model, market_split(), Solver(name, time_limit=60)).status is Status.OTHER_LIMIT
