"""dpsc beside the plain loop, on the same cores and in one run: python benchmarks/speed.py [PART ...]

The plain loop builds a Pyomo model for each coalition and hands it whole to HiGHS. It is timed on a random sample
of coalitions, scaled to all of them, and divided by the cores as if it spread perfectly. Its master is left out.
dpsc is timed in a fresh process, from the call of `solve` to its result, with the start of its workers.
"""

import json
import math
import random
import statistics
import subprocess
import sys
import time
from contextlib import suppress
from importlib import import_module
from typing import Any

import loky
import psutil
from dpsc.coalition.packing import packing_of

import dpsc
from dpsc.coalition.mip import solve_packing
from dpsc.coalition.problem import Market, Members, problem_of

CORES = loky.cpu_count()
SAMPLE = 80
RUN = """
import json, sys, time, dpsc
shape, gap, options = json.loads(sys.argv[1])
network, solve = dpsc.generate(**shape), dpsc.solve
began = time.perf_counter()
result = solve(network, solver=dpsc.Solver(gap=gap), **options)
print(json.dumps(result.stats | {"seconds": time.perf_counter() - began, "proven": result.proven}))
"""
Shape = dict[str, float]


def ours(shape: Shape, gap: float = 0, **options: Any) -> dict[str, Any]:
    """The run's stats, and the most megabytes that any one of its processes held."""
    child = psutil.Popen([sys.executable, "-c", RUN, json.dumps([shape, gap, options])], stdout=subprocess.PIPE)
    peak = 0
    while child.poll() is None:
        with suppress(psutil.Error):
            peak = max(peak, *(process.memory_info().rss for process in [child, *child.children(recursive=True)]))
        time.sleep(0.2)
    return json.loads(child.stdout.read()) | {"megabytes": peak / 1e6}


def plain(shape: Shape, gap: float = 0, max_size: int | None = None, sample: int = SAMPLE) -> float:
    game = dpsc.Game(dpsc.generate(**shape))
    coalitions = game._family(game._scope(max_size, None)).coalitions
    chosen = random.Random(0).sample(coalitions, sample)
    pool = loky.get_reusable_executor(CORES, initializer=import_module, initargs=("dpsc.coalition.model",))
    times = pool.map(one_mip, [game._planner.market] * sample, chosen, [gap] * sample)
    return statistics.mean(times) * len(coalitions) / CORES


def one_mip(market: Market, members: Members, gap: float) -> float:
    began = time.perf_counter()
    problem = problem_of(market, members)
    solve_packing(packing_of(problem.value, problem.load, problem.capacity), dpsc.Solver(gap=gap), pyomo=True)
    return time.perf_counter() - began


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def beside(name: str, slow: float, run: dict[str, Any]) -> float:
    ratio, hard = slow / run["seconds"], run["mips_solved"] - run["quick_mips"]
    counts = (f"{count:,}" for count in (run["settled_by_bound"], run["quick_mips"], hard))
    proven = "yes" if run["proven"] else "no"
    row(name, f"{slow:,.0f}", f"{run['seconds']:.1f}", f"{ratio:.1f}", *counts, proven, f"{run['megabytes']:.0f}")
    return ratio


TITLES = ("plain, s", "dpsc, s", "ratio", "by a bound", "quick MIPs", "hard MIPs", "proven", "MB")


def twelve() -> None:
    header("12 × 24: seed, μ, rule", *TITLES)
    ratios = []
    for shape in ({"firms": 12, "zones": 24, "seed": seed, "mu": mu} for seed in (1, 2, 3) for mu in (1.5, 1.8)):
        slow = plain(shape)
        for rule in ("egalitarian", "proportional"):
            ratios.append(beside(f"{shape['seed']}, {shape['mu']}, {rule}", slow, ours(shape, sharing=rule)))
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}.")


def shapley() -> None:
    header("12 × 24, Shapley, gap 1e-3: seed, μ", *TITLES)
    for seed, mu in ((1, 1.5), (2, 1.8), (3, 1.5)):
        shape = {"firms": 12, "zones": 24, "seed": seed, "mu": mu}
        beside(f"{seed}, {mu}", plain(shape, 1e-3), ours(shape, 1e-3, sharing="shapley"))


def thirty() -> None:
    header("30 × 24, at most 3: seed, μ", *TITLES)
    for seed, mu in ((1, 1.5), (2, 1.8), (3, 1.5)):
        shape = {"firms": 30, "zones": 24, "seed": seed, "mu": mu}
        beside(f"{seed}, {mu}", plain(shape, max_size=3, sample=4 * SAMPLE), ours(shape, max_size=3))


def zones() -> None:
    header("6 firms, gap 1e-4: zones", "dpsc, s", "times the row above", "MB")
    before = math.nan
    for count in (24, 240, 2400):
        run = ours({"firms": 6, "zones": count, "seed": 1, "mu": 1.5}, 1e-4)
        growth = "" if math.isnan(before) else f"{run['seconds'] / before:.1f}"
        row(f"{count:,}", f"{run['seconds']:.1f}", growth, f"{run['megabytes']:.0f}")
        before = run["seconds"]


def workers() -> None:
    header("12 × 24, exhaustive: seed, μ", "1 worker, s", "2 workers, s", "ratio", "MB")
    shape = {"firms": 12, "zones": 24, "seed": 2, "mu": 1.5}
    one, two = (ours(shape, exhaustive=True, workers=count) for count in (1, 2))
    figures = one["seconds"], two["seconds"]
    row("2, 1.5", *(f"{s:.1f}" for s in figures), f"{figures[0] / figures[1]:.2f}", f"{one['megabytes']:.0f}")


PARTS = {part.__name__: part for part in (twelve, shapley, thirty, zones, workers)}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(PARTS):
        sys.exit(f"The parts are: {', '.join(PARTS)}.")
    print(f"dpsc {dpsc.__version__} on {CORES} cores")
    # Numba compiles once after an install, and keeps the result. That is not timed.
    ours({"firms": 9, "zones": 24, "seed": 1, "mu": 1.5}, workers=1)
    ours({"firms": 18, "zones": 8, "seed": 1}, max_size=3, workers=1)
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
