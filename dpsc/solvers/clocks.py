"""Timing a solve, on the clock and on the processor."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

COMMANDS = ("cbc", "glpk")  # the solvers that run as child processes

_lock = threading.Lock()
_tasks: list["Task"] = []


@dataclass(frozen=True)
class Stopwatch:
    clock: float
    processor: float

    def read(self) -> tuple[float, float]:
        """The seconds since the start: on the clock, and on the processor."""
        return time.perf_counter() - self.clock, _processor_seconds() - self.processor


def stopwatch(solver: str) -> Stopwatch:
    """Windows does not tell a child's processor time, so there it is NaN for a solver that runs as one."""
    untold = sys.platform == "win32" and solver in COMMANDS
    return Stopwatch(time.perf_counter(), math.nan if untold else _processor_seconds())


def _processor_seconds() -> float:
    """Of all this process's threads, since a solver may run on one of its own, and of its children that have ended."""
    seconds = time.process_time()
    if sys.platform != "win32":
        import resource

        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        seconds += children.ru_utime + children.ru_stime
    return seconds


@dataclass(eq=False)
class Task:
    alone: bool = True  # if another task ran in this process meanwhile, their processor times cannot be told apart


@contextmanager
def timed_task() -> Iterator[Task]:
    task = Task()
    with _lock:
        for other in _tasks:
            other.alone = task.alone = False
        _tasks.append(task)
    try:
        yield task
    finally:
        with _lock:
            _tasks.remove(task)
