"""Running tasks here, on all cores, or on the user's executor or Dask cluster."""

import multiprocessing
import os
import signal
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from dpsc.errors import InputError, SolverError, whole
from dpsc.solvers.interrupt import JOB, abandon, abandoned

Shared, Task, Output = TypeVar("Shared"), TypeVar("Task"), TypeVar("Output")

# Processes take seconds to start, so work stays in this one until it has shown itself to be long.
SECONDS_BEFORE_POOL = 1.5
IDLE_SECONDS = 120
KEPT = 4

_kept: dict[str, Any] = {}  # in a worker: what its tasks share, by key
_pool_used = -float("inf")


class Workers:
    """`count` processes, by default one for each core, or else an Executor or a Dask client."""

    def __init__(self, count: int | None = None, executor: Any = None) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(f"executor is {executor!r}. Give a concurrent.futures.Executor or a Dask client.")
        self.count = None if count is None else whole("workers", count)
        self.executor = executor
        self._spent = 0.0
        self._sent: tuple[Any, str, Any] = (None, "", None)  # what was shared, its key, and Dask's copy

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self.count,)

    def map(
        self, function: Callable[[Shared, Task], Output], shared: Shared, tasks: Sequence[Task]
    ) -> Generator[tuple[Task, Output], None, None]:
        """Each task with `function(shared, task)`, as they finish. A worker is sent `shared` once."""
        global _pool_used
        waiting, began = deque(tasks), time.perf_counter()
        while waiting and self.executor is None and not self._pool_pays(len(waiting), len(tasks), began):
            task = waiting.popleft()
            yield task, function(shared, task)
        self._spent += time.perf_counter() - began
        if not waiting:
            return
        executor = self.executor or _pool(self._cores())
        try:
            yield from self._spread(executor, function, shared, waiting)
        except BaseException as error:
            if self.executor is None:
                _pool_used = -float("inf")
                executor.shutdown(wait=True, kill_workers=True)
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise SolverError(
                    "A worker died, perhaps for want of memory. Use fewer workers, and a cache to keep the work."
                ) from error
            raise
        if self.executor is None:
            _pool_used = time.monotonic()

    def _cores(self) -> int:
        from loky import cpu_count

        # A daemon process, such as another pool's worker, may not have children.
        return 1 if multiprocessing.current_process().daemon else self.count or int(cpu_count())

    def _pool_pays(self, left: int, total: int, began: float) -> bool:
        elapsed = time.perf_counter() - began
        spent, ahead = self._spent + elapsed, left * elapsed / max(total - left, 1)
        running = time.monotonic() - _pool_used < IDLE_SECONDS / 2 and spent > 0.1
        long = spent > SECONDS_BEFORE_POOL and (spent + ahead > 3 * SECONDS_BEFORE_POOL)
        return left > 1 and (running or long) and self._cores() > 1

    def _spread(
        self, executor: Any, function: Callable[[Shared, Task], Output], shared: Shared, waiting: deque[Task]
    ) -> Generator[tuple[Task, Output], None, None]:
        client = executor if hasattr(executor, "get_executor") else None
        if self._sent[0] is not shared:
            # As a task's result, unlike scattered data, it survives the loss of any worker.
            self._sent = shared, uuid.uuid4().hex, client and client.submit(_same, shared, pure=False)
        _, key, copy = self._sent
        width = sum(client.nthreads().values()) if client else getattr(executor, "_max_workers", self._cores())
        executor, job = client.get_executor(pure=False) if client else executor, uuid.uuid4().hex
        running: dict[Future[Any], Task] = {}
        try:
            while waiting or running:
                while waiting and len(running) < 2 * max(width, 1):
                    task = waiting.popleft()
                    running[executor.submit(_run, job, function, key, copy, task)] = task
                for future in wait(running, timeout=0.5, return_when=FIRST_COMPLETED).done:
                    task, (known, output) = running.pop(future), future.result()
                    if known:
                        yield task, output
                    else:
                        running[executor.submit(_run, job, function, key, shared, task)] = task
        finally:
            if running:
                abandon(job)
                for future in running:
                    future.cancel()
                with suppress(OSError, RuntimeError):
                    if client:
                        client.run(abandon, job, on_error="ignore")


def _run(job: str, function: Callable[[Any, Any], Any], key: str, shared: Any, task: Any) -> tuple[bool, Any]:
    """In a worker: whether it knows what the tasks share, and if so the task's output."""
    shared = _kept.get(key) if shared is None else shared
    token = JOB.set(job)
    try:
        if shared is None or abandoned():
            return False, None
        _kept[key] = shared
        for old in list(_kept)[:-KEPT]:
            _kept.pop(old, None)
        return True, function(shared, task)
    finally:
        JOB.reset(token)


def _same(value: Any) -> Any:
    return value


def _pool(count: int) -> Any:
    """loky starts clean processes, so it needs no `__main__` guard and never forks a running solver."""
    from loky import get_reusable_executor

    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    return get_reusable_executor(count, timeout=IDLE_SECONDS, initializer=_start, initargs=(os.getpid(),), env=threads)


def _start(parent: int) -> None:
    from dpsc import compiled

    compiled.Kernel.eager = True
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()


def _leave_with(parent: int) -> None:
    while os.name != "posix" or os.getppid() == parent:
        time.sleep(0.5)
    os._exit(1)
