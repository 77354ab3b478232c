"""A solve that would take hours ends at Ctrl-C, when its job is given up, or when the budget runs out."""

import contextlib
import contextvars
import os
import signal
import sys
import threading

import pytest
from solving import each, endless, market_split

from dpsc import Solver, Status
from dpsc.solvers import interrupt
from dpsc.solvers.catalogue import interface
from dpsc.solvers.models import solve_model
from dpsc.support import budget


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


@each()
def test_the_budget_leaves_the_best_solution_and_the_bound(name):
    model = endless()
    with budget.limited(1.0):
        termination = solve_model(model, Solver(name, time_limit=None))
    assert termination.status is Status.TIME_LIMIT
    if termination.solved:  # a busy machine may find none in time
        assert termination.dual_bound is None or termination.dual_bound > model.total() >= 0


@each()
def test_a_budget_that_has_already_run_out(name):
    with budget.limited(0):
        termination = solve_model(market_split(), Solver(name, time_limit=None))
    assert (termination.status, termination.solved) == (Status.TIME_LIMIT, False)


@pytest.fixture
def handlers():
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_reaches_its_own_handler_after_the_hold(handlers, number):
    seen = []
    signal.signal(number, handler := lambda number, _: seen.append(number))
    with interrupt.held_interrupt() as outer:
        with interrupt.held_interrupt() as hurry:
            assert not hurry()
            signal.raise_signal(number)
            assert hurry()
        assert outer() and not seen
    assert (seen, signal.getsignal(number)) == ([number], handler)


def test_a_second_signal_is_not_held_and_counts_as_the_second(handlers):
    seen = []

    def second(*_):
        seen.append("second")

    def first(*_):
        seen.append("first")
        signal.signal(signal.SIGINT, second)
        raise KeyboardInterrupt

    signal.signal(signal.SIGINT, first)
    with pytest.raises(KeyboardInterrupt), interrupt.held_interrupt():
        signal.raise_signal(signal.SIGINT)
        with contextlib.suppress(KeyboardInterrupt):  # as a solver's callback might
            signal.raise_signal(signal.SIGINT)
        seen.append("end of the block")
    assert (seen, signal.getsignal(signal.SIGINT)) == (["first", "second", "end of the block"], second)
