"""Loops that run as Python while the work is small, and through Numba once it is not."""

import sys
from collections.abc import Callable
from typing import Any

# About as many steps as Python takes in the time that Numba needs to load.
INTERPRETED_STEPS = 400_000
INTERPRETED_ONCE_LOADED = 30_000


class Kernel:
    """A pure function that takes a budget of steps first, and returns the steps it used first.

    Both ways of running it give the same result, so the switch cannot be seen in an answer.
    """

    eager = False  # set in a worker, which only starts when the work is large

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.allowance = INTERPRETED_STEPS
        self.compiled: Callable[..., Any] | None = None

    def __call__(self, budget: int, *arguments: Any) -> Any:
        if "numba" in sys.modules:
            self.allowance = min(self.allowance, INTERPRETED_ONCE_LOADED)
        if self.allowance > 0 and not self.eager:
            trial = min(budget, self.allowance)
            result = self.function(trial, *arguments)
            self.allowance -= result[0]
            if result[0] < trial or trial == budget:
                return result
        if self.compiled is None:
            self.compiled = _compile(self.function)
        return self.compiled(budget, *arguments)


def _compile(function: Callable[..., Any]) -> Any:
    from numba import njit

    try:
        return njit(cache=True, nogil=True)(function)
    except RuntimeError:  # there is no folder to cache in
        return njit(nogil=True)(function)
