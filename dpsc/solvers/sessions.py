"""Keeping a solver's licensed session open from one solve to the next.

Opening a session may check a licence out of a token server, or start a machine in the cloud. So a session is used
again, by one solve at a time, and is closed once it has stood idle for a while, so that others get the licence back.
"""

import atexit
import os
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

IDLE_SECONDS = 60.0


@dataclass(eq=False)
class _Idle:
    session: Any
    settings: Hashable
    process: int  # a forked child must neither use nor close its parent's session
    timer: threading.Timer | None = None


_idle: list[_Idle] = []


@contextmanager
def borrowed(settings: Hashable, start: Callable[[], Any]) -> Iterator[Any]:
    """An idle session that was started with these settings, or else a new one. It needs a method `close`."""
    fitting = (idle for idle in list(_idle) if idle.settings == settings)
    session = next((idle.session for idle in fitting if _claim(idle)), None)
    if session is None:
        session = start()
    try:
        yield session
    except BaseException:
        session.close()  # the error may have been a lost link to the licence server
        raise
    idle = _Idle(session, settings, os.getpid())
    idle.timer = threading.Timer(IDLE_SECONDS, _close, [idle])
    idle.timer.daemon = True
    _idle.append(idle)
    idle.timer.start()


@atexit.register
def close_all() -> None:
    """Close this process's idle sessions."""
    for idle in list(_idle):
        _close(idle)


def _claim(idle: _Idle) -> bool:
    """Take the session off the list. Of several threads that try, only one succeeds."""
    if idle.process != os.getpid():
        return False
    try:
        _idle.remove(idle)
    except ValueError:
        return False
    if idle.timer:
        idle.timer.cancel()
    return True


def _close(idle: _Idle) -> None:
    if _claim(idle):
        idle.session.close()
