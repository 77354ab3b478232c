"""Compiling a kernel with Numba, in a process of its own, and loading it from Numba's cache.

Compiling cannot be interrupted, and takes longer than a short budget. So another process does it and leaves the
code in the cache. This one is free meanwhile. If it ends first, the other goes on, so that the next run has the code.
If that fails, the user is told, and the code is compiled here once a budget leaves time for it.
"""

import atexit
import gc
import hashlib
import pickle
import sqlite3
import subprocess
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from types import FunctionType
from typing import Any

from dpsc.support import budget, interpreter, signals
from dpsc.support.errors import Hindrance

MARKED: dict[Any, dict[str, bool]] = {}  # the functions that kernels may call, with Numba's options for each
CHILD = """
try:
    import pickle
    from dpsc.support.numba_cache import compile_to_cache
    compile_to_cache(*pickle.load(sys.stdin.buffer))
except Exception as error:
    print(ascii(error)[:200])
"""

LONGEST_WAIT = 600  # seconds, for another process that is compiling the same code
SECONDS_FOR_EACH_FUNCTION = 5  # a generous guess at the time that compiling takes in this process

_children: "list[subprocess.Popen[bytes]]" = []
_said: set[str] = set()
_callees: dict[Any, Any] = {}  # the compiled form of each marked function


class Compilation:
    """The code of one function for the types of these arguments. It starts to compile if the cache has none.

    Signals are held while Numba is imported or loads code, which an exception would leave half done.
    """

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...], whole: bool) -> None:
        self.function, self.whole = function, whole
        self.code: Callable[..., Any] | None = None
        self.child: subprocess.Popen[bytes] | None = None
        with signals.held():
            from numba import config, typeof

            self.signature = tuple(typeof(argument) for argument in arguments)
            self.turned_off = bool(config.DISABLE_JIT)
            if self.turned_off:
                _warn("NUMBA_DISABLE_JIT is set, so dpsc's search runs as Python, which is far slower.")
                return
            try:
                self.folder = self._choose_folder()
                self.code = self._cached()
                if self.code is None:
                    self._start_child()
            except (OSError, RuntimeError, pickle.PicklingError, AttributeError) as error:
                _warn_of_failure(str(error))

    def result(self) -> Callable[..., Any] | None:
        """None until it is ready. With no child at work, it stays None for as long as the budget is short."""
        if self.child and self.has_news():
            with signals.held():
                self._collect(self.child)
        if self.code is None and self.child is None and not self.turned_off and _has_time_for(self.function):
            self.code = _compile_here(self.function, self.signature, self.whole)
        return self.code

    def has_news(self) -> bool:
        """Whether the code is there, or the child has just ended."""
        child = self.child
        return self.code is not None or (child is not None and child.poll() is not None)

    def _choose_folder(self) -> str:
        """Where the code is kept: Numba's choice if it can be written, and else a folder for this run alone."""
        for setting, folder in cache_folders(self.function):
            if is_writable(folder):
                return setting
        _warn(
            "No folder for compiled code can be written, so every run compiles dpsc's search again, and is slow "
            "until that is done. Set NUMBA_CACHE_DIR to a folder that you may write to."
        )
        self.temporary = tempfile.TemporaryDirectory()
        atexit.register(self._end_child)  # its work would be lost with the folder
        return self.temporary.name

    def _cached(self) -> Any:
        """Whole code serves for the lean too."""
        return self._load(self.whole) or (None if self.whole else self._load(True))

    def _load(self, whole: bool) -> Any:
        copy = FunctionType(self.function.__code__, self.function.__globals__)
        dispatcher = _cacheable(copy, _name(self.function, whole), self.folder, _refuse)
        try:
            dispatcher.compile(self.signature)
        except _NotCached:
            return None
        except Exception:  # a damaged file can raise anything
            _remove(_cache_files(dispatcher, self.function))
            return None
        return dispatcher

    def _start_child(self) -> None:
        order = pickle.dumps((self.function, self.signature, self.folder, self.whole))
        self.child = interpreter.start(CHILD)
        _children.append(self.child)
        assert self.child.stdin is not None
        with suppress(OSError), self.child.stdin:  # if it has died already, `_collect` says so
            self.child.stdin.write(order)

    def _collect(self, child: "subprocess.Popen[bytes]") -> None:
        assert child.stdout is not None
        with child.stdout:
            error = child.stdout.read().decode(errors="replace").strip()
        with suppress(RuntimeError):  # the folder can no longer be written
            self.code = self._cached()
        self.child = None
        if self.code is None:
            _warn_of_failure(error or f"its process ended with code {child.returncode}, and left nothing to load")

    def _end_child(self) -> None:
        if self.child:
            _end(self.child)


def _warn(message: str) -> None:
    """Once for all kernels. Python forgets what it has shown whenever a library changes the filters of warnings."""
    if message not in _said:
        _said.add(message)
        warnings.warn(message, Hindrance, stacklevel=2)


def _warn_of_failure(reason: str) -> None:
    _warn(
        f"dpsc could not compile its search in the background: {reason}. So the run itself compiles it, which can "
        "take minutes, or under a shorter budget runs it as Python, which is far slower."
    )


def _has_time_for(function: Any) -> bool:
    return budget.remaining() > SECONDS_FOR_EACH_FUNCTION * len(_reached(function))


def cache_folders(function: Any) -> Iterator[tuple[str, Path]]:
    """The folders that Numba would try, in its order, each after the value of its setting that leads there."""
    from numba import config
    from numba.misc.appdirs import user_cache_dir

    if config.CACHE_DIR:
        yield config.CACHE_DIR, Path(config.CACHE_DIR)
    yield "", Path(function.__code__.co_filename).with_name("__pycache__")
    own = user_cache_dir("numba", appauthor=False)
    yield own, Path(own)


def is_writable(folder: Path) -> bool:
    """One try. Numba's own test uses `tempfile`, which on Windows tries a read-only folder almost for ever."""
    probe = folder / f"{uuid.uuid4().hex[:12]}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def is_at_work() -> bool:
    return any(child.poll() is None for child in _children)


def end_at_exit() -> None:
    """A user who interrupts a run wants nothing left running."""
    for child in _children:
        atexit.register(_end, child)


def _end(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    child.wait()


def compile_to_cache(function: Any, signature: tuple[Any, ...], folder: str, whole: bool) -> None:
    """The work of the other process. Code from earlier versions of the source is removed."""
    from dpsc.support.linking import linked_once

    gc.disable()  # Numba makes millions of objects that it keeps, and looking through them takes a fifth of the time
    with linked_once() as pipeline:
        dispatcher = _cacheable(_twin(function, whole), _name(function, whole), folder, pipeline)
        with _turn(Path(dispatcher.stats.cache_path, f"{function.__name__}.lock")):
            dispatcher.compile(signature)
            _remove([file for file in _cache_files(dispatcher, function) if _digest(function) not in file.name])


@contextmanager
def _turn(file: Path) -> Iterator[None]:
    """One process compiles, and the others then find its code. SQLite's lock works on every system."""
    with closing(sqlite3.connect(file, timeout=LONGEST_WAIT)) as lock:
        with suppress(sqlite3.Error):  # without the lock, the work is merely done twice
            lock.execute("BEGIN EXCLUSIVE")
        yield


def _compile_here(function: Any, signature: tuple[Any, ...], whole: bool) -> Any:
    """The last resort, which needs neither another process nor a cache. An error in the code is raised here."""
    from numba import njit

    dispatcher = njit(nogil=True, error_model="numpy")(_twin(function, whole))
    dispatcher.compile(signature)
    return dispatcher


class _NotCached(Exception):
    pass


def _refuse(*_: object) -> None:
    """Stands in for Numba's compiler, so that a dispatcher can only load."""
    raise _NotCached


def _name(function: Any, whole: bool) -> str:
    """Numba looks for changes in one file only. With a digest of them all in the name, it never finds stale code."""
    return f"{function.__name__}_{_digest(function)}{'' if whole else '_lean'}"


def _cacheable(twin: Any, name: str, folder: str, pipeline: Any) -> Any:
    from numba import config, njit

    twin.__qualname__ = name
    before = config.CACHE_DIR
    try:
        config.CACHE_DIR = folder
        return njit(cache=True, nogil=True, error_model="numpy", pipeline_class=pipeline)(twin)
    finally:
        config.CACHE_DIR = before


def _cache_files(dispatcher: Any, function: Any) -> list[Path]:
    module = Path(function.__code__.co_filename).stem
    return list(Path(dispatcher.stats.cache_path).glob(f"{module}.{function.__name__}_*"))


def _remove(files: list[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()


def _called(function: Any) -> dict[str, Any]:
    """The marked functions that this one calls, by name."""
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: value for name, value in named.items() if isinstance(value, FunctionType) and value in MARKED}


def _reached(function: Any) -> list[Any]:
    """The function, and the marked functions that it calls, directly or not."""
    reached = [function]
    for caller in reached:
        reached += [callee for callee in _called(caller).values() if callee not in reached]
    return reached


def _digest(function: Any) -> str:
    """A fingerprint of the files that hold the function and all that it calls, and of the numbers that they name."""
    reached, digest = _reached(function), hashlib.sha256()
    for caller in reached:
        named = [caller.__globals__.get(name) for name in caller.__code__.co_names]
        digest.update(repr([value for value in named if isinstance(value, int | float | tuple)]).encode())
    sources = sorted({caller.__code__.co_filename for caller in reached})
    for file in [__file__, str(Path(__file__).with_name("linking.py")), *sources]:
        with suppress(OSError):  # a frozen program has no source, and does not change
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()[:16]


def _twin(function: Any, whole: bool) -> Any:
    """A copy of the function that calls compiled functions. The original goes on calling Python."""
    callees = {name: _callee(callee, whole) for name, callee in _called(function).items()}
    return FunctionType(function.__code__, function.__globals__ | callees | {"WHOLE": whole}, function.__name__)


def _callee(function: Any, whole: bool) -> Any:
    """The compiled form of a marked function. Only compiled code can call it."""
    from numba import njit, types

    if (function, whole) not in _callees:
        options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **MARKED[function]}
        dispatcher = _callees[function, whole] = njit(error_model="numpy", **options)(_twin(function, whole))
        # Left to itself, Numba compiles a function once more for each constant that it is called with.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: resolve([types.unliteral(kind) for kind in given], named)
    return _callees[function, whole]
