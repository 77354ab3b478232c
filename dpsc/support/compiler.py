"""Compiling a kernel with Numba, in a process of its own, and loading it from Numba's cache.

Compiling cannot be interrupted, and takes longer than a short budget. So another process does it and leaves the
code in the cache. This one is free meanwhile. If it ends first, the other goes on, so that the next run has the code.
"""

import atexit
import hashlib
import pickle
import sqlite3
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from types import FunctionType, SimpleNamespace
from typing import Any

MARKED: dict[Any, dict[str, bool]] = {}  # the functions that kernels may call, with Numba's options for each
CHILD = """
import pickle, sys
sys.path[:], folder = pickle.load(sys.stdin.buffer)
from dpsc.support.compiler import compile_to_cache
compile_to_cache(*pickle.load(sys.stdin.buffer), folder)
"""

LONGEST_WAIT = 600  # seconds, for another process that is compiling the same code

_children: "list[subprocess.Popen[bytes]]" = []
_callees: dict[Any, Any] = {}  # the compiled form of each marked function


class Compilation:
    """The code of one function for the types of these arguments. It starts to compile if the cache has none."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        from numba import typeof

        self.function, self.signature = function, tuple(typeof(argument) for argument in arguments)
        self.folder = None if _can_cache(function) else tempfile.TemporaryDirectory()
        self.code = self._cached()
        self.child = None if self.code else self._start_child()

    def result(self) -> Callable[..., Any] | None:
        """None until it is ready."""
        if self.code is None and (self.child is None or self.child.poll() is not None):
            self.code = self._cached() or _compile_here(self.function, self.signature)
        code: Callable[..., Any] | None = self.code
        return code

    def _cached(self) -> Any:
        dispatcher = _cacheable(self.function, self.folder.name if self.folder else None, _refuse)
        try:
            dispatcher.compile(self.signature)
        except _NotCached:
            return None
        except Exception:  # a damaged file can raise anything
            _remove(_cache_files(dispatcher, self.function))
            return None
        return dispatcher

    def _start_child(self) -> "subprocess.Popen[bytes] | None":
        """None if no process can be started. In a session of its own, it does not hear the user's Ctrl-C."""
        try:
            order = pickle.dumps((sys.path, self.folder and self.folder.name))
            order += pickle.dumps((self.function, self.signature))
            if getattr(sys, "frozen", False) or not sys.executable:
                return None
            child = subprocess.Popen(
                [sys.executable, "-c", CHILD],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                start_new_session=True,
            )
            _children.append(child)
            if self.folder:
                atexit.register(_end, child)
            assert child.stdin is not None
            with child.stdin:
                child.stdin.write(order)
        except (OSError, pickle.PicklingError, AttributeError):
            return None
        return child


def is_at_work() -> bool:
    return any(child.poll() is None for child in _children)


def end_at_exit() -> None:
    """A user who interrupts a run wants nothing left running."""
    for child in _children:
        atexit.register(_end, child)


def _end(child: "subprocess.Popen[bytes]") -> None:
    child.kill()
    child.wait()


def compile_to_cache(function: Any, signature: tuple[Any, ...], folder: str | None) -> None:
    """The work of the other process. Code from earlier versions of the source is removed."""
    dispatcher = _cacheable(function, folder, None, _linking_only())
    with _turn(Path(dispatcher.stats.cache_path, f"{function.__name__}.lock")):
        dispatcher.compile(signature)
        _remove([file for file in _cache_files(dispatcher, function) if dispatcher.__qualname__ not in file.name])


@contextmanager
def _turn(file: Path) -> Iterator[None]:
    """One process compiles, and the others then find its code. SQLite's lock works on every system."""
    with closing(sqlite3.connect(file, timeout=LONGEST_WAIT)) as lock:
        with suppress(sqlite3.Error):  # without the lock, the work is merely done twice
            lock.execute("BEGIN EXCLUSIVE")
        yield


def _compile_here(function: Any, signature: tuple[Any, ...]) -> Any:
    """The last resort, which needs neither another process nor a cache. An error in the code is raised here."""
    from numba import njit

    dispatcher = njit(nogil=True, error_model="numpy")(_twin(function, None))
    dispatcher.compile(signature)
    return dispatcher


class _NotCached(Exception):
    pass


def _refuse(*_: object) -> None:
    """Stands in for Numba's compiler, so that a dispatcher can only load."""
    raise _NotCached


def _can_cache(function: Any) -> bool:
    try:
        _cacheable(function, None, _refuse)
    except RuntimeError:  # there is no folder that may be written
        return False
    return True


def _cacheable(function: Any, folder: str | None, pipeline: Any, callee_pipeline: Any = None) -> Any:
    from numba import config, njit

    # Numba looks for changes in one file only. With a digest of them all in the name, it never finds stale code.
    twin = (
        _twin(function, callee_pipeline) if callee_pipeline else FunctionType(function.__code__, function.__globals__)
    )
    twin.__qualname__ = f"{function.__name__}_{_digest(function)}"
    before, options = config.CACHE_DIR, {"pipeline_class": pipeline} if pipeline else {}
    try:
        config.CACHE_DIR = folder or before
        return njit(cache=True, nogil=True, error_model="numpy", **options)(twin)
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


def _digest(function: Any) -> str:
    """A fingerprint of the files that hold the function and all that it calls, and of the numbers that they name."""
    reached, digest = [function], hashlib.sha256()
    for caller in reached:
        reached += [callee for callee in _called(caller).values() if callee not in reached]
        named = [caller.__globals__.get(name) for name in caller.__code__.co_names]
        digest.update(repr([value for value in named if isinstance(value, int | float | tuple)]).encode())
    for file in [__file__, *sorted({caller.__code__.co_filename for caller in reached})]:
        with suppress(OSError):  # a frozen program has no source, and does not change
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()[:16]


def _twin(function: Any, pipeline: Any) -> Any:
    """A copy of the function that calls compiled functions. The original goes on calling Python."""
    callees = {name: _callee(callee, pipeline) for name, callee in _called(function).items()}
    return FunctionType(function.__code__, function.__globals__ | callees, function.__name__)


def _callee(function: Any, pipeline: Any) -> Any:
    """The compiled form of a marked function. Only compiled code can call it."""
    from numba import njit, types

    if function not in _callees:
        options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **MARKED[function]}
        options |= {"pipeline_class": pipeline} if pipeline else {}
        dispatcher = _callees[function] = njit(error_model="numpy", **options)(_twin(function, pipeline))
        # Left to itself, Numba compiles a function once more for each constant that it is called with.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: resolve([types.unliteral(kind) for kind in given], named)
    return _callees[function]


def _linking_only() -> Any:
    """A pipeline that makes no machine code, for functions that are only called by others.

    Numba would optimise and assemble each function again with every caller above it, which takes most of the time.
    This reaches into Numba, so it is used only in the other process. If that fails, `_compile_here` does the work.
    """
    from numba.core.codegen import JITCodeLibrary
    from numba.core.compiler import Compiler

    class Library(JITCodeLibrary):  # type: ignore[misc]
        codegen = SimpleNamespace(set_env=lambda *_: None)

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

        def get_pointer_to_function(self, name: str) -> int:
            return 0

    class Pipeline(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            self.state.library = Library(self.state.targetctx.codegen(), function.__qualname__)
            return super().compile_extra(function)

    return Pipeline
