"""Stopping a solver that is deep in compiled code."""

import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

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
def held_interrupt() -> Iterator[Callable[[], bool]]:
    """Hold Ctrl-C back until the block ends. The function given says whether to hurry there."""
    pressed: list[int] = []
    job = JOB.get()
    holds = threading.current_thread() is threading.main_thread() and callable(signal.getsignal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, lambda number, _: pressed.append(number)) if holds else None
    try:
        yield lambda: bool(pressed) or job in _abandoned
    finally:
        if holds:
            signal.signal(signal.SIGINT, handler)
        if pressed:
            raise KeyboardInterrupt


def watched(work: Callable[[], T], stop: Callable[[], object]) -> T:
    """Do the work in another thread, so that this one is free to stop it."""
    with held_interrupt() as hurry, ThreadPoolExecutor(1) as pool:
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
