"""The time that a run may take. Long loops call `check`, and solvers poll `expired`."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# Tests put a counter in its place, and so stop a run at the same step on any machine.
clock: Callable[[], float] = time.monotonic

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_watcher: ContextVar[Callable[[], None] | None] = ContextVar("watcher", default=None)


class OutOfTime(Exception):
    """The budget has run out. Whoever set it catches this, so users never see it."""


@contextmanager
def limited(seconds: float | None, watcher: Callable[[], None] | None = None) -> Iterator[None]:
    """Give the block a budget of its own, or none. `watcher` is called at every check, to show progress."""
    deadline = _deadline.set(math.inf if seconds is None else clock() + seconds)
    watching = _watcher.set(watcher)
    try:
        yield
    finally:
        _deadline.reset(deadline)
        _watcher.reset(watching)


def part(share: float) -> AbstractContextManager[None]:
    """Give the block this share of the time that is left, under the same watcher."""
    return limited(share * remaining(), _watcher.get())


def remaining() -> float:
    """The seconds left: negative once they have run out, and infinite with no budget."""
    deadline = _deadline.get()
    return deadline if deadline == math.inf else deadline - clock()


def expired() -> bool:
    return remaining() <= 0


def check() -> None:
    """Raise `OutOfTime` if the budget has run out."""
    if expired():
        raise OutOfTime
    if watcher := _watcher.get():
        watcher()


def each(items: Iterable[T]) -> Iterator[T]:
    """The items, with a `check` before each."""
    for item in items:
        check()
        yield item
