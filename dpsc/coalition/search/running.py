"""Running the kernel so that the budget and Ctrl-C can stop it, even while it is still being compiled."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from functools import partial
from typing import TypeVar

from dpsc.coalition.search.batch import CUT_SHORT, Batch, Results, Rung, search_batch
from dpsc.coalition.search.problems import Arrays
from dpsc.coalition.search.state import State, state_record
from dpsc.solvers.interrupt import POLL_SECONDS, abandoned, held_interrupt
from dpsc.support import budget
from dpsc.support.kernels import Kernel

T = TypeVar("T")

ENDLESS = 2**62
BRIEF_STEPS = 40_000_000  # compiled, these take a fraction of a second and need no watching
KERNEL = Kernel(search_batch)
LEAN_KERNEL = Kernel(search_batch, whole=False)  # for the paper's model: no charges, and no limits but capacity


def is_compiled() -> bool:
    return (KERNEL.code or LEAN_KERNEL.code) is not None


def run(arrays: Arrays, batch: Batch, rung: Rung, least_steps: int, most_steps: int) -> Results:
    """The kernel's results, which do not depend on how it ran. The steps are a guess at the work, from both sides."""
    arguments, record = (arrays, batch, rung), state_record()
    is_lean = len(arrays.room) == 1 and not (arrays.site_charge.any() or arrays.dc_charge.any())
    kernel = LEAN_KERNEL if is_lean and not KERNEL.code else KERNEL
    interpret: Callable[..., tuple[int, Results]] = kernel.interpret
    if trial := kernel.trial_steps(least_steps):
        steps, results = interpret(trial, *arguments, State())
        if steps < trial:
            return results
    # Python is slow, but it finds the same plans. So it works on until the compiled code is there.
    while not (code := kernel.ready(ENDLESS, *arguments, record)):
        state = State()
        _, results = _watched(partial(interpret, ENDLESS, *arguments, state), state, kernel.has_news)
        if CUT_SHORT not in results.outcome or budget.expired() or abandoned():
            return results
    work: Callable[[], tuple[int, Results]] = partial(code, ENDLESS, *arguments, record)
    _, results = work() if most_steps <= BRIEF_STEPS else _watched(work, record, bool)
    return results


def _watched(work: Callable[[], T], state: State, needless: Callable[[], object]) -> T:
    """Do the work in another thread, so that this one can show progress and set the stop flag."""
    with held_interrupt() as hurry, ThreadPoolExecutor(1) as pool:
        future = pool.submit(work)
        try:
            with suppress(budget.OutOfTime):
                while wait([future], POLL_SECONDS).not_done and not hurry() and not needless():
                    budget.check()
        finally:
            state.stop = not future.done()
        return future.result()
