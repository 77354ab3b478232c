"""Loops that run as Python while the work is small, and through Numba once it is not.

Numba is imported only when a kernel first needs it. Until then the marks `compiled` and `inlined` change nothing.
"""

import hashlib
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# About as many steps as Python takes in the time that Numba needs to load.
INTERPRETED_STEPS = 400_000
INTERPRETED_ONCE_LOADED = 30_000

_options: dict[Any, dict[str, bool]] = {}  # Numba's options for each marked function
_callees: dict[Any, Any] = {}  # the compiled twin of each marked function
_lock = threading.RLock()


def compiled(function: Function) -> Function:
    """Mark a function that kernels call, so that it is compiled with them."""
    _options[function] = {}
    return function


def in_place(function: Function) -> Function:
    """As `compiled`, for a function that makes and returns no array. It is spared Numba's reference counts."""
    _options[function] = {"_nrt": False}
    return function


def inlined(function: Function) -> Function:
    """As `in_place`, for a function in an inner loop. Its code is copied into each caller."""
    _options[function] = {"_nrt": False, "forceinline": True}
    return function


class Kernel:
    """A function that takes a budget of steps first, returns the steps it used first, and changes no argument.

    Both ways of running it give the same result, so the switch cannot be seen in an answer. `allowance` is the
    number of steps that it may take as Python in this process. Compiled, it releases the GIL.
    """

    eager = False  # set in a worker, which only starts when the work is large

    def __init__(self, function: Callable[..., Any], allowance: int = INTERPRETED_STEPS) -> None:
        self.function = function
        self.allowance = allowance
        self.compiled: Callable[..., Any] | None = None

    def __call__(self, budget: int, *arguments: Any) -> Any:
        if _callees:
            self.allowance = min(self.allowance, INTERPRETED_ONCE_LOADED)
        if self.compiled is None and self.allowance > 0 and not self.eager:
            trial = min(budget, self.allowance)
            with np.errstate(all="ignore"):  # compiled arithmetic gives no warnings either
                result = self.function(trial, *arguments)
            self.allowance -= result[0]
            if result[0] < trial or trial == budget:
                return result
        return self.load(budget, *arguments)(budget, *arguments)

    def load(self, *arguments: Any) -> Callable[..., Any]:
        """The compiled function, from Numba's cache if a sound copy is there. The arguments show their types."""
        with _lock:
            if self.compiled is None:
                self.compiled = _load(self.function, arguments)
            return self.compiled


def _load(function: Any, arguments: tuple[Any, ...]) -> Any:
    from numba import njit, typeof

    # Numba looks for changes in one file only. With a digest of them all in the name, it never finds stale code.
    twin, signature = _twin(function), tuple(typeof(argument) for argument in arguments)
    twin.__qualname__ = f"{function.__name__}_{_digest(function)}"
    _callees[function] = twin
    for _ in range(2):
        try:
            dispatcher = njit(cache=True, nogil=True, error_model="numpy")(twin)
        except RuntimeError:  # there is no folder to cache in
            break
        files = Path(dispatcher.stats.cache_path).glob(f"{Path(twin.__code__.co_filename).stem}.{function.__name__}_*")
        try:
            dispatcher.compile(signature)
        except Exception:  # a damaged file can raise anything; an error in the code is raised again below
            _remove(list(files))
        else:
            _remove([file for file in files if twin.__qualname__ not in file.name])
            return dispatcher
    dispatcher = njit(nogil=True, error_model="numpy")(twin)
    dispatcher.compile(signature)
    return dispatcher


def _remove(files: list[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()


def _called(function: Any) -> dict[str, Any]:
    """The marked functions that this one calls, by name."""
    named = {name: function.__globals__.get(name) for name in function.__code__.co_names}
    return {name: value for name, value in named.items() if isinstance(value, FunctionType) and value in _options}


def _twin(function: Any) -> Any:
    """A copy of the function that calls compiled functions. The original goes on calling Python."""
    callees = {name: _callee(callee) for name, callee in _called(function).items()}
    return FunctionType(function.__code__, function.__globals__ | callees, function.__name__)


def _callee(function: Any) -> Any:
    """The compiled form of a marked function. Only compiled code can call it."""
    from numba import njit, types

    if function not in _callees:
        options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_options[function]}
        dispatcher = _callees[function] = njit(error_model="numpy", **options)(_twin(function))
        # Left to itself, Numba compiles a function once more for each constant that it is called with.
        resolve = dispatcher.get_call_template
        dispatcher.get_call_template = lambda given, named: resolve([types.unliteral(kind) for kind in given], named)
    return _callees[function]


def _digest(function: Any) -> str:
    """A fingerprint of the files that hold the function and all that it calls, and of the numbers that they name."""
    reached, digest = [function], hashlib.sha256(Path(__file__).read_bytes())
    for caller in reached:
        reached += [callee for callee in _called(caller).values() if callee not in reached]
        named = [caller.__globals__.get(name) for name in caller.__code__.co_names]
        digest.update(repr([value for value in named if isinstance(value, int | float | tuple)]).encode())
    for module in sorted({caller.__module__ for caller in reached}):
        digest.update(Path(sys.modules[module].__file__ or "").read_bytes())
    return digest.hexdigest()[:16]
