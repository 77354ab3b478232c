"""Stopping a solver that is deep in compiled code."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from dataclasses import replace
from typing import TypeVar

from dpsc.solvers.settings import Status, Termination
from dpsc.support import budget
from dpsc.support.signals import Hold

T = TypeVar("T")
POLL_SECONDS = 0.05
# For solvers that swap the handler of Ctrl-C: two at once would put back the wrong one.
SWAPPING_HANDLER = threading.Lock()

# The job that this thread works for, and the jobs that their owner has given up.
JOB: ContextVar[str] = ContextVar("job", default="")
_abandoned: set[str] = set()


def abandon(job: str) -> None:
    _abandoned.add(job)


def abandoned() -> bool:
    return JOB.get() in _abandoned


@contextmanager
def held_interrupt(grace: float = 0.0) -> Iterator[Callable[[], bool]]:
    """Hold Ctrl-C and SIGTERM back from their handlers until the block ends, or until a second signal comes.

    The function given says whether to hurry to that end: after a signal, when the job is abandoned, or when the
    run's budget ran out at least `grace` seconds ago. It may be called from any thread.
    """
    hold, job, context = Hold(), JOB.get(), copy_context()
    try:
        hold.begin()
        yield lambda: hold.signalled or job in _abandoned or context.copy().run(budget.remaining) <= -grace
    finally:
        hold.end()
        if hold.raised:  # a solver may have swallowed it, if it was raised in a callback
            raise hold.raised


def blamed_on_budget(termination: Termination) -> Termination:
    """A solver that was stopped because the budget ran out says only that it was stopped."""
    if termination.status is Status.OTHER_LIMIT and budget.expired():
        return replace(termination, status=Status.TIME_LIMIT)
    return termination


def watched(work: Callable[[], T], stop: Callable[[], object], grace: float = 0.0) -> T:
    """Do the work in another thread, so that this one is free to stop it. `grace` is as for `held_interrupt`."""
    with held_interrupt(grace) as hurry, ThreadPoolExecutor(1) as pool:
        future, pause = pool.submit(work), 1e-4
        try:
            while not future.done():
                _reclaim_interrupt()
                if hurry():
                    stop()
                wait([future], pause)
                pause = min(2 * pause, POLL_SECONDS)
        finally:
            # Another signal's handler may raise here, and the solver must not outlive the call.
            while not future.done():
                stop()
                wait([future], POLL_SECONDS)
        return future.result()


def _reclaim_interrupt() -> None:
    """CPLEX takes Ctrl-C for itself when it starts to solve, and Xpress lets it kill the process."""
    if threading.current_thread() is threading.main_thread():
        handler = signal.getsignal(signal.SIGINT)
        if handler is not None:
            signal.signal(signal.SIGINT, handler)
