"""Stopping a solver that is deep in compiled code."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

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
