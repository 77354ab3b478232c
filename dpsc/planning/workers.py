"""Running tasks here, on all cores, or on the user's executor or Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cached_property, partial
from multiprocessing import resource_tracker
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

from dpsc.planning.parcels import Parcel
from dpsc.solvers.interrupt import JOB, abandon, abandoned, held_interrupt
from dpsc.support import budget, interpreter, signals
from dpsc.support.errors import Hindrance, InputError, SolverError, whole

Shared = TypeVar("Shared")
Task = TypeVar("Task")
Output = TypeVar("Output")

# Processes take seconds to start, so work stays in this one until it has shown itself to be long.
SECONDS_BEFORE_POOL = 1.5
MANY_TASKS = 60  # with more than these to go, the pace of the first two is proof enough
IDLE_SECONDS = 120
POLL_SECONDS = 0.5
KEPT = 4
MOST_PROCESSES = 60 if sys.platform == "win32" else sys.maxsize  # Windows cannot wait on more
SECONDS_TO_HAND_IN = 0.5  # for tasks that are running when the budget runs out
# Without this, a new Python looks in the working folder first, and would run an operator.py that lies there.
SAFE_PATH = {"PYTHONSAFEPATH": "1"}

_kept: dict[str, Parcel] = {}  # in a worker: what its tasks share, by key
_pool_used = -float("inf")


class Workers:
    """`count` threads or processes, by default one for each core, or else an Executor or a Dask client."""

    def __init__(self, count: int | None = None, executor: Any = None) -> None:
        if isinstance(executor, type) or not (executor is None or hasattr(executor, "submit")):
            raise InputError(f"executor is {executor!r}. Give a concurrent.futures.Executor or a Dask client.")
        self.count = None if count is None else whole("workers", count)
        self.executor = executor
        self._client = executor if hasattr(executor, "get_executor") else None
        self._spent = 0.0  # on tasks in this process
        self._sent: tuple[Any, str, Any] = (None, "", None)  # what was shared, its key, and Dask's copy
        self._copies = 0  # of what was shared, sent before any worker asked

    def __reduce__(self) -> tuple[Any, ...]:
        return Workers, (self.count,)

    def without_executor(self) -> "Workers":
        return self if self.executor is None else Workers(self.count)

    def map(
        self,
        function: Callable[[Shared, Task], Output],
        shared: Shared,
        tasks: Sequence[Task],
        releases_gil: Callable[[], bool] | None = None,
    ) -> Generator[tuple[Task, Output], None, None]:
        """Each task with `function(shared, task)`, as they finish. `shared` is not sent with every task.

        With `releases_gil` no process is started: the tasks run here until it is true, and on threads from then.
        """
        waiting, last, pace = deque(tasks), 0.0, 0.0
        while waiting and self.executor is None and (releases_gil or not self._pool_pays(len(waiting), pace)):
            if releases_gil and len(waiting) > 1 and releases_gil() and self._cores() > 1:
                yield from _on_threads(self._cores(), partial(function, shared), waiting)
                return
            budget.check()
            task, began = waiting.popleft(), time.perf_counter()
            output = function(shared, task)
            seconds = time.perf_counter() - began
            # One slow task sets no pace: it may only have loaded a library.
            self._spent, pace, last = self._spent + seconds, min(seconds, last), seconds
            yield task, output
        if waiting:
            with self._running() as executor:
                yield from self._spread(executor, function, shared, waiting)

    def _cores(self) -> int:
        # A worker starts none of its own, and a daemon process may not.
        return 1 if JOB.get() or multiprocessing.current_process().daemon else self.count or self._machine_cores

    @cached_property
    def _machine_cores(self) -> int:
        from loky import cpu_count

        return int(cpu_count())

    def _pool_pays(self, left: int, pace: float) -> bool:
        warm = time.monotonic() - _pool_used < IDLE_SECONDS / 2 and self._spent > 0.1
        sure = self._spent > SECONDS_BEFORE_POOL or left > MANY_TASKS
        long = sure and self._spent + left * pace > 3 * SECONDS_BEFORE_POOL
        return left > 1 and (warm or long) and self._cores() > 1 and interpreter.is_python()

    @contextmanager
    def _running(self) -> Iterator[Any]:
        """The executor to submit to, with its failures put in plain words."""
        try:
            if self.executor is None:
                with _pool(min(self._cores(), MOST_PROCESSES)) as pool:
                    yield pool
            else:
                yield self.executor
        except Exception as error:
            if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
                raise SolverError(
                    "A worker died, perhaps for want of memory. Use fewer workers, and a cache to keep the work."
                ) from error
            lost = self._client and (self._client.status != "running" or type(error).__name__ == "CommClosedError")
            if lost or isinstance(error, CancelledError) or "after shutdown" in str(error):
                raise SolverError(
                    "The executor is shut down, or its scheduler is lost. Give one that is running."
                ) from error
            raise

    def _spread(
        self, executor: Any, function: Callable[[Shared, Task], Output], shared: Shared, waiting: deque[Task]
    ) -> Generator[tuple[Task, Output], None, None]:
        parcel = Parcel(shared)
        if self._sent[0] is not shared:
            # As a task's result, unlike scattered data, it survives the loss of any worker.
            self._sent = shared, uuid.uuid4().hex, self._client and self._client.submit(_same, parcel, pure=False)
            self._copies = 0
        _, key, copy = self._sent
        job, counted, width = uuid.uuid4().hex, -float("inf"), 1
        running: dict[Future[Any], Task] = {}
        finished: SimpleQueue[Future[Any]] = SimpleQueue()
        # Dask's own futures are used, since its Executor fails when a result is lost with its worker.
        options = {"pure": False} if self._client else {}

        def submit(task: Task, sent: Parcel | None) -> None:
            future = executor.submit(_run, job, function, key, sent, task, budget.remaining(), **options)
            running[future] = task
            future.add_done_callback(finished.put)

        try:
            while waiting or running:
                if time.monotonic() - counted > POLL_SECONDS:  # workers may join a cluster at any time
                    width, counted = self._width(executor), time.monotonic()
                _check_budget(bool(running))
                while waiting and len(running) < 2 * width and not budget.expired():
                    # An executor cannot address a worker. So the first tasks carry a copy for each, and a worker
                    # that got none hands its task back.
                    carries = not self._client and self._copies < width
                    submit(waiting.popleft(), parcel if carries else copy)
                    self._copies += carries
                try:
                    future = finished.get(timeout=POLL_SECONDS / 2)
                except Empty:
                    continue
                (known, output), task = future.result(), running.pop(future)
                if known:
                    yield task, output
                else:
                    submit(task, parcel)
        finally:
            if running and self.executor is not None:  # our own pool is killed instead
                self._give_up(job, list(running))

    def _width(self, executor: Any) -> int:
        """How many tasks can run at once."""
        if self._client:
            return max(int(sum(self._client.nthreads().values())), 1)
        return int(getattr(executor, "_max_workers", self._cores()))

    def _give_up(self, job: str, futures: list[Future[Any]]) -> None:
        abandon(job)
        if not self._client:
            for future in futures:
                future.cancel()
        elif self._client.status == "running":
            with suppress(OSError, RuntimeError):
                self._client.cancel(futures)
                self._client.run(abandon, job, on_error="ignore")


def _check_budget(running: bool) -> None:
    """Tasks that are running when the budget runs out get a moment to hand in what they have."""
    if not running or not -SECONDS_TO_HAND_IN < budget.remaining() <= 0:
        budget.check()


def _on_threads(
    count: int, function: Callable[[Task], Output], waiting: deque[Task]
) -> Generator[tuple[Task, Output], None, None]:
    job, running = uuid.uuid4().hex, dict[Future[Output], Task]()
    finished: SimpleQueue[Future[Output]] = SimpleQueue()

    def work(task: Task, seconds: float, submitted: float) -> Output:
        JOB.set(job)
        with budget.limited(seconds - (time.monotonic() - submitted)):
            return function(task)

    with ThreadPoolExecutor(count) as pool:
        try:
            while waiting or running:
                _check_budget(bool(running))
                while waiting and len(running) < 2 * count and not budget.expired():
                    with signals.held():  # a task that is running but not yet listed would never be stopped
                        future = pool.submit(work, waiting[0], budget.remaining(), time.monotonic())
                        running[future] = waiting.popleft()
                        future.add_done_callback(finished.put)
                with suppress(Empty):
                    future = finished.get(timeout=POLL_SECONDS / 2)
                    yield running.pop(future), future.result()
        finally:
            if running:
                abandon(job)
                pool.shutdown(cancel_futures=True)


def _run(
    job: str, function: Callable[[Any, Any], Any], key: str, parcel: Parcel | None, task: Any, seconds: float
) -> tuple[bool, Any]:
    """In a worker: whether it knows what the tasks share, and if so the task's output."""
    parcel = parcel or _kept.get(key)
    token = JOB.set(job)
    try:
        if parcel is None or abandoned():
            return False, None
        _kept[key] = parcel
        for old in list(_kept)[:-KEPT]:
            _kept.pop(old, None)
        with budget.limited(seconds):
            return True, function(parcel.content, task)
    finally:
        JOB.reset(token)


def _same(value: Any) -> Any:
    return value


@contextmanager
def _pool(count: int) -> Iterator[Any]:
    """loky starts clean processes, so it needs no `__main__` guard and never forks a running solver."""
    from loky import get_reusable_executor

    global _pool_used
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    env = threads | SAFE_PATH
    with held_interrupt(), _safe_path():
        pool = get_reusable_executor(count, timeout=IDLE_SECONDS, initializer=_start, initargs=(os.getpid(),), env=env)
    try:
        with held_interrupt(), _safe_path(), _interrupt_blocked():
            pool.submit(int)  # the first task starts the processes
        yield pool
    except BaseException:
        _pool_used = -float("inf")
        pool.shutdown(wait=True, kill_workers=True)
        raise
    _pool_used = time.monotonic()


@contextmanager
def _safe_path() -> Iterator[None]:
    """The processes that track the pool's semaphores can be given a setting only through this one's environment."""
    added = {name: value for name, value in SAFE_PATH.items() if name not in os.environ}
    os.environ.update(added)
    try:
        yield
    finally:
        for name in added:
            os.environ.pop(name, None)


@contextmanager
def _interrupt_blocked() -> Iterator[None]:
    """A process started here inherits the block, so Ctrl-C draws no traceback from it while it loads."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(parent: int) -> None:
    from loky import process_executor

    from dpsc.support import kernels

    kernels.Kernel.eager = True
    warnings.simplefilter("ignore", Hindrance)  # or each worker would repeat what the parent has said
    # loky would take Numba and one large MIP for a leak, and restart the worker with a warning.
    process_executor._MAX_MEMORY_LEAK_SIZE = sys.maxsize  # noqa: SLF001
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends its workers
    if os.name == "posix":
        # Pyomo makes a lock as it loads. Under any other method, that is a named semaphore, which a killed worker
        # would leak with a warning. Nothing is forked, since a worker starts no workers.
        multiprocessing.set_start_method("fork", force=True)
        threading.Thread(target=_leave_with, args=(parent,), daemon=True).start()


def _leave_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(POLL_SECONDS)
    os._exit(1)
