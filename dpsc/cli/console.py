"""Printing, whatever the console is like."""

import errno
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from dpsc.support import signals
from dpsc.support.errors import Hindrance, InputError


def say(stream: TextIO | None, *lines: str) -> None:
    """Print, whatever letters the console lacks, and carry on if the reader has gone, as after `| head`."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would try again on leaving
        gone = isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)
        if stream is sys.stdout and not gone:
            raise InputError(f"Standard output: {error.strerror}. Send it elsewhere.") from error


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show what hinders a run as one line, without the place in the code."""

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is Hindrance:
            say(signals.true_stderr(), f"Warning: {message}")
        else:
            usual(message, category, *place, **more)

    with warnings.catch_warnings():
        usual, warnings.showwarning = warnings.showwarning, show
        yield


def reserve_standard_output() -> None:
    """Keep it for the answer. What compiled libraries and workers print there goes to standard error instead."""
    if sys.stdout is sys.__stdout__ and sys.stdout is not None and sys.stderr is not None:
        sys.stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)
        os.dup2(2, 1)
