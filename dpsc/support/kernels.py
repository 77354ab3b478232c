"""Loops that run as Python while the work is small, and through Numba once it is not.

Numba is imported only when a kernel first needs it. Until then the marks on functions change nothing.
"""

import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from dpsc.support import budget, signals
from dpsc.support.errors import InputError
from dpsc.support.numba_cache import MARKED, Compilation, cache_folders, is_writable

Function = TypeVar("Function", bound=Callable[..., Any])

# About as many steps as Python takes in the time that Numba needs to load.
INTERPRETED_STEPS = 400_000
INTERPRETED_ONCE_LOADED = 30_000
INTERPRETED_IN_A_SECOND = 500_000
POLL_SECONDS = 0.05
WHOLE = True  # False inside a lean kernel, so that the code under `if WHOLE` is not compiled

_lock = threading.RLock()


def compiled(function: Function) -> Function:
    """Mark a function that kernels call, so that it is compiled with them."""
    MARKED[function] = {}
    return function


def in_place(function: Function) -> Function:
    """As `compiled`, for a function that makes and returns no array. It is spared Numba's reference counts."""
    MARKED[function] = {"_nrt": False}
    return function


def inlined(function: Function) -> Function:
    """As `in_place`, for a function in an inner loop. Its code is copied into each caller."""
    MARKED[function] = {"_nrt": False, "forceinline": True}
    return function


class Kernel:
    """A function that takes a budget of steps first, returns the steps it used first, and can be run again.

    Both ways of running it give the same result, so the switch cannot be seen in an answer. `allowance` is the
    number of steps that it may take as Python in this process. Compiled, it releases the GIL, and signals wait
    until it returns. So a long call belongs on another thread.
    """

    eager = False  # set in a worker, which only starts when the work is large
    much_work = False  # whether Numba is loaded, or surely will be; Python then gets only the smallest calls

    def __init__(self, function: Callable[..., Any], *, whole: bool = True) -> None:
        self.function, self.whole = function, whole
        self.allowance = INTERPRETED_STEPS
        self.code: Callable[..., Any] | None = None
        self._compilation: Compilation | None = None

    def __call__(self, steps: int, *arguments: Any) -> Any:
        if trial := min(steps, self.trial_steps(0)):
            result = self.interpret(trial, *arguments)
            if result[0] < trial or trial == steps:
                return result
        if not self.ready(steps, *arguments):  # a short call need not wait for the compiler
            result = self.interpret(min(steps, INTERPRETED_STEPS), *arguments)
            if result[0] < INTERPRETED_STEPS:
                return result
        while not (code := self.load(steps, *arguments)):
            # No compiled code is coming. Python cannot stop half way, so it takes only the steps that it has time for.
            trial = int(min(steps, max(budget.remaining() * INTERPRETED_IN_A_SECOND, INTERPRETED_STEPS)))
            result = self.interpret(trial, *arguments)
            if result[0] < trial or trial == steps:
                return result
            budget.check()
        return code(steps, *arguments)

    def trial_steps(self, least: int) -> int:
        """How many steps to try as Python, for work that takes at least so many. 0 if it is time to compile."""
        if Kernel.much_work:
            self.allowance = min(self.allowance, INTERPRETED_ONCE_LOADED)
        return self.allowance if self.allowance > least and not (self.code or self.eager) else 0

    def interpret(self, steps: int, *arguments: Any) -> Any:
        """Run the function as Python."""
        with np.errstate(all="ignore"):  # compiled arithmetic gives no warnings either
            result = self.function(steps, *arguments)
        self.allowance -= int(result[0])
        return result

    def ready(self, *arguments: Any) -> Callable[..., Any] | None:
        """The compiled function, or None if there is none yet. The arguments show their types."""
        if self.code is None:
            with _lock:
                self._compilation = self._compilation or Compilation(self.function, arguments, self.whole)
                if code := self._compilation.result():
                    # Numba calls Python to pass arguments and results, and crashes if a signal's handler raises there.
                    self.code = signals.held()(code)
                Kernel.much_work = True
        return self.code

    def has_news(self) -> bool:
        """Whether it is worth asking `ready` again. Unlike that, this never takes long."""
        return self._compilation is not None and self._compilation.has_news()

    def load(self, *arguments: Any) -> Callable[..., Any] | None:
        """Wait for the compiled function, for as long as the budget lasts. None if nothing is compiling it."""
        while not (code := self.ready(*arguments)):
            if self._compilation and self._compilation.child is None and not self.has_news():
                break
            budget.check()
            time.sleep(POLL_SECONDS)
        return code

    def check_cache(self) -> None:
        """Refuse what would keep compiled code from lasting, or from going to the folder that the user named."""
        from numba import config

        if config.DISABLE_JIT:
            raise InputError("NUMBA_DISABLE_JIT is set, so nothing can be compiled. Unset it.")
        folders = [folder for _, folder in cache_folders(self.function)][: 1 if config.CACHE_DIR else None]
        if not any(map(is_writable, folders)):
            raise InputError(
                f"Compiled code cannot be written to {' or '.join(map(str, folders))}. Set NUMBA_CACHE_DIR to a "
                "folder that you may write to."
            )

    def cached_in(self) -> Path:
        """Wait for the compiling that a call has started, and give the folder that has the code."""
        assert self._compilation is not None
        self.load()
        code: Any = self._compilation.code
        return Path(code.stats.cache_path)
