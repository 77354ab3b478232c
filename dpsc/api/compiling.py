"""Compiling every kernel ahead of the first run."""

import warnings
from pathlib import Path

from dpsc.api.game import oracle_of
from dpsc.coalition.search import running
from dpsc.game.table import UPPER
from dpsc.network.generate import generate
from dpsc.structure import partitions, probing
from dpsc.support import numba_cache
from dpsc.support.errors import Error, Hindrance
from dpsc.support.kernels import Kernel

KERNELS = (running.KERNEL, *partitions.KERNELS, *probing.KERNELS)


def compile_kernels() -> list[Path]:
    """Leave every kernel in Numba's cache, and give the folders. Code that is there already is only loaded."""
    for kernel in KERNELS:
        kernel.check_cache()
    eager, Kernel.eager = Kernel.eager, True
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Hindrance)  # a run would go on, with code that is not kept
            _call_each()
            return sorted({kernel.cached_in() for kernel in KERNELS})
    except Hindrance as hindrance:
        reason = str(hindrance).partition(". So ")[0]  # the rest says how a run would go on
        raise Error(f"{reason}. Check that there is free memory, and room on the disk for the cache.") from None
    finally:
        Kernel.eager = eager
        numba_cache.end_at_exit()


def _call_each() -> None:
    """A kernel is compiled for the types of its arguments, so each is called as a run would call it.

    The fixed cost asks for the whole search, which serves any network.
    """
    with oracle_of(generate(2, 3).replace(fixed_cost=1), workers=1, progress=False, exhaustive=True).table() as table:
        partitions.best_partition(table, table.gains(UPPER), table.tolerance, [])
        probing.survivors(table, table.exact, table.tolerance)
