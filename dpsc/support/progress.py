"""The progress bar, which is all that the library prints."""

import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from tqdm import tqdm

from dpsc.support.advice import in_notebook

LONGEST_REMARK = 44

_open_bar: ContextVar[Any] = ContextVar("bar", default=None)


class _Bar(tqdm):  # type: ignore[misc]
    """tqdm's own lock is a semaphore, which a killed worker would leak with a warning."""

    _lock = threading.RLock()
    monitor_interval = 0


@contextmanager
def progress_bar(wanted: bool | None, total: int, unit: str) -> Iterator[Any]:
    """A bar on standard error. Unless told, it shows on a terminal or in a notebook, after half a second."""
    notebook = in_notebook()
    shown = wanted if wanted is not None else notebook or (sys.stderr is not None and sys.stderr.isatty())
    bar = _Bar
    if shown and notebook:
        with warnings.catch_warnings(action="ignore"):  # without ipywidgets it warns, and draws in text
            from tqdm.auto import tqdm as notebook_bar
        bar = notebook_bar
    opened = bar(
        total=total,
        unit=f" {unit}",
        disable=not shown,
        delay=0 if wanted else 0.5,
        miniters=0,  # steps range from microseconds to minutes, so only the clock decides when to draw
        leave=False,
        dynamic_ncols=True,
    )
    token = _open_bar.set(opened)
    try:
        yield opened
    finally:
        opened.total = opened.n  # in a notebook, a bar that closes short of its total turns red and stays
        opened.close()
        _open_bar.reset(token)


def is_shown() -> bool:
    """Whether a bar is open, and someone can see it."""
    bar = _open_bar.get()
    return bar is not None and not bar.disable


def redraw() -> None:
    """Keep the open bar's clock going while a step takes long."""
    if is_shown():
        _open_bar.get().update(0)


def announce(remark: str) -> None:
    """Put a remark before the open bar."""
    if is_shown():
        _open_bar.get().set_description_str(
            remark if len(remark) <= LONGEST_REMARK else remark[: LONGEST_REMARK - 3] + "...", refresh=False
        )
        redraw()
