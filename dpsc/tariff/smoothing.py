"""A quick estimate of the rents, which tells the LP of a large network which few cells to look at.

Each pair spreads itself over the DCs by a softmax of its net values. That makes the LP's dual a smooth function of the
rents alone, and Newton's method minimises it while the softmax is sharpened step by step.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from dpsc.coalition.problem import AssignmentProblem
from dpsc.support.arrays import Floats, ratio
from dpsc.tariff.prices import Prices, by_member, can_fill, net_values

TEMPERATURES = 0.3 ** np.arange(1, 7)  # as shares of the mean regret for a unit
NEWTON_STEPS, HALVINGS = 8, 8
NEAR_ENOUGH = 0.03  # of a DC's capacity
LEAST_EXPONENT = -30.0  # below this a weight is as good as 0, and arithmetic on such tiny numbers is slow

_BLAS = threading.Lock()  # its number of threads is one setting for the whole process


def estimates(problem: AssignmentProblem) -> Iterator[Prices]:
    """Prices with no rent for scarce space, and then ever better ones.

    Each charge is spread evenly over the most units that could bear it.
    """
    loads = by_member(problem, problem.load * problem.allowed)
    site_rate = ratio(problem.site_charge, np.minimum(loads, problem.capacity))
    dc_rate = ratio(problem.dc_charge, np.minimum(loads.sum(axis=0), problem.capacity))
    spread = replace(problem, value=problem.value - (site_rate + dc_rate)[problem.member] * problem.load)
    scarce, scarce_site = can_fill(problem)
    for rent in _rents(spread, scarce & np.logical_not(problem.for_rent)):
        kept = net_values(spread, rent).max(axis=1, initial=-np.inf)
        yield Prices(kept, rent + dc_rate * scarce, site_rate * scarce_site)


@contextmanager
def _one_thread() -> Iterator[None]:
    """On a busy machine BLAS's threads wait for each other, and these small products take twenty times as long."""
    from threadpoolctl import threadpool_limits

    with _BLAS, threadpool_limits(1, "blas"):
        yield


def _rents(problem: AssignmentProblem, scarce: np.ndarray) -> Iterator[Floats]:
    rent = np.zeros(len(scarce))
    yield rent
    if not scarce.any() or not (regret := problem.regret).any():
        return
    size = problem.load.max(axis=1, keepdims=True)
    typical = regret.sum() / (size * problem.allowed).sum()
    # Single precision is enough for an estimate, and twice as fast.
    value = np.where(problem.allowed, -regret / size, -np.inf).astype(np.float32)
    load, size = (problem.load / size).astype(np.float32), size.ravel()
    capacity = np.where(scarce, problem.capacity, 0.0)

    def dual(rent: Floats, temperature: float) -> tuple[float, np.ndarray]:
        """The smoothed bound, and each cell's share of its pair times its relative load."""
        weight = value - rent.astype(np.float32) * load
        best = weight.max(axis=1, keepdims=True)
        weight = np.exp(np.maximum((weight - best) / np.float32(temperature), LEAST_EXPONENT))
        total = weight.sum(axis=1, keepdims=True)
        return float(rent @ capacity + size @ (best + temperature * np.log(total)).ravel()), weight / total * load

    def descended(rent: Floats, temperature: float) -> Floats:
        bound, flow = dual(rent, temperature)
        for _ in range(NEWTON_STEPS):
            units = flow * size.astype(np.float32)[:, None]
            excess = units.sum(axis=0, dtype=float) - capacity
            free = scarce & ((rent > 0) | (excess > 0))
            if (np.abs(excess) <= NEAR_ENOUGH * capacity)[free].all():
                break
            # The last term keeps each step within a few temperatures, where the curvature can be trusted.
            diagonal = (units * load).sum(axis=0) + np.abs(excess) / 8 + 1e-4 * capacity
            hessian = (np.diag(diagonal) - units.T @ flow)[np.ix_(free, free)] / temperature
            step = np.zeros(len(rent))
            step[free] = np.linalg.lstsq(hessian, excess[free])[0]
            for halving in range(HALVINGS):
                trial = (rent + step / 2**halving).clip(0)
                lower, trial_flow = dual(trial, temperature)
                if lower < bound:
                    rent, bound, flow = trial, lower, trial_flow
                    break
            else:
                break
        return rent

    for temperature in (typical * TEMPERATURES).tolist():
        with _one_thread():
            rent = descended(rent, temperature)
        yield rent
