"""Ctrl-C and SIGTERM: holding them back from code that cannot bear them, and what they do to the command.

In the command, the first signal asks for the answer so far, and a second ends the process at once.
"""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import FrameType
from typing import TextIO

# A library may swallow the exception or turn it into another, so the exit does not rest on it.
SECONDS_TO_STOP = 15.0
ECHO_SECONDS = 0.05  # programs such as `timeout` send one signal twice: to the process, and to its group
SIGNALS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


class Hold:
    """Stands in for the Python handlers of Ctrl-C and SIGTERM, and keeps the first signal back from them.

    A second signal ends the hold, unless it is `firm`.
    """

    def __init__(self, *, firm: bool = False) -> None:
        self.firm = firm
        self.handlers: dict[int, Callable[[int, FrameType | None], object]] = {}
        self.signalled = False
        self.waiting: int | None = None
        self.raised: BaseException | None = None

    def begin(self) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in (signal.SIGINT, signal.SIGTERM):
                if callable(handler := signal.getsignal(number)):
                    self.handlers[number] = handler
                    signal.signal(number, self._receive)

    def end(self) -> None:
        """Put the handlers back, and hand over the signal that was kept."""
        for number, handler in self.handlers.items():
            if signal.getsignal(number) == self._receive:  # a handler that has run may have set another
                signal.signal(number, handler)
        waiting, self.waiting = self.waiting, None
        if waiting is not None:
            self.handlers[waiting](waiting, None)

    def _receive(self, number: int, frame: FrameType | None) -> None:
        if not self.signalled:
            self.signalled, self.waiting = True, number
            return
        if self.firm:
            return
        # The user will not wait. Both signals are handed over, so that the second counts as a second.
        try:
            try:
                self.end()
            finally:
                signal.raise_signal(number)
        except BaseException as error:
            self.raised = error
            raise


@contextmanager
def held() -> Iterator[None]:
    """Keep every signal back until the block ends. It is for brief work that an exception would leave broken."""
    hold = Hold(firm=True)
    try:
        hold.begin()
        yield
    finally:
        hold.end()


@dataclass(frozen=True)
class _Signal:
    number: int
    time: float
    deadline: threading.Timer
    stderr: TextIO


_received: list[_Signal] = []
last_words: list[str] = []  # what to say if the process is ended at once


def listen() -> None:
    """Take over those signals that the caller has not set to something else."""
    for number, default in SIGNALS.items():
        if signal.getsignal(number) is default:
            signal.signal(number, _stop)


def answering() -> None:
    """The run has stopped and has its answer, which may take as long to write as it needs."""
    for received in _received:
        received.deadline.cancel()
        sys.stderr = received.stderr


def true_stderr() -> TextIO:
    """Standard error, even while a signal has it silenced."""
    return _received[0].stderr if _received else sys.stderr


def exit_code(code: int) -> int:
    """The code to leave with: that of the signal, if there was one. No signal is heeded from here on."""
    for number in SIGNALS:
        signal.signal(number, signal.SIG_IGN)
    return 128 + _received[0].number if _received else code


def _leave() -> None:
    try:
        # Not through the stream, which the signal may have caught in the middle of a write.
        os.write(2, "".join(f"{line}\n" for line in last_words).encode(errors="replace"))
    finally:
        os._exit(128 + _received[0].number)


def _stop(number: int, frame: object) -> None:
    if _received:
        if time.monotonic() - _received[0].time > ECHO_SECONDS:
            _leave()
        return
    deadline = threading.Timer(SECONDS_TO_STOP, _leave)
    deadline.daemon = True
    _received.append(_Signal(number, time.monotonic(), deadline, sys.stderr))
    # Libraries print tracebacks as they are torn down.
    sys.stderr = Path(os.devnull).open("w", encoding="utf-8", errors="replace")  # noqa: SIM115
    deadline.start()
    raise KeyboardInterrupt
