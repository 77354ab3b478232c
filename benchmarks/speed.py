"""How fast dpsc is, beside other ways of doing the same work: python benchmarks/speed.py [PART ...]

Each run of dpsc is in a fresh process with one worker. It is timed by CPU time, from the call of `solve` to its
result, with the loading of Numba but not the compiling, which the part `compiling` reports.

The plain loop builds a Pyomo model for each coalition and hands it whole to HiGHS. It is timed on a sample that is
spread evenly over the sizes of coalition, and scaled to all of them. A MIP of the sample is cut off after a while,
and the master is left out, so the loop's time is understated.
"""

import argparse
import itertools
import json
import math
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import dpsc
from dpsc.coalition.assign import solution_of
from dpsc.coalition.cost_model import cost_model
from dpsc.coalition.instance import instance_of
from dpsc.coalition.method import Method
from dpsc.network.network import data_of

RUN = """
import json, resource, sys, time, dpsc
source, gap, options = json.loads(sys.argv[1])
network, solve = dpsc.read(source) if isinstance(source, str) else dpsc.generate(**source), dpsc.solve
cpu, wall = time.process_time(), time.perf_counter()
if longest := options.pop("longest", None):
    options["callback"] = lambda _: time.process_time() - cpu > longest
result = solve(network, solver=dpsc.Solver(gap=gap), **{"workers": 1} | options)
cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
gaps = [plan.gap for plan in result.plans] if "budget" in options else [0]
answer = [result.structure, result.payoffs.round().tolist()]
ending = {"proven": result.proven, "stopped": bool(getattr(result, "stopped", None)), "gap": max(gaps)}
doubt = max(result.certificate.gain, result.certificate.excess or 0) if hasattr(result, "certificate") else 0
ending["doubt"] = doubt / (abs(result.firms["change"].sum()) or 1)
print(json.dumps({"cpu": cpu, "wall": wall, "MB": peak, "answer": answer} | ending))
"""
COMPILE_LEAN = """
import dpsc
from dpsc.coalition.search.running import LEAN_KERNEL
LEAN_KERNEL.eager = True
dpsc.plan(dpsc.generate(3, 8, mu=1.2), ["A", "B", "C"])
LEAN_KERNEL.cached_in()
"""
LONGEST_RUN = 120  # CPU seconds, for a generated network of 12 firms
LONGEST_MIP = 20  # seconds, in the sample of the plain loop

Source = dict[str, float] | str  # the arguments of `generate`, or a folder
Settings = argparse.Namespace


def run(source: Source, gap: float = 0, env: dict[str, str] | None = None, **options: Any) -> dict[str, Any]:
    command = [sys.executable, "-P", "-c", RUN, json.dumps([source, gap, options])]
    return dict(json.loads(subprocess.check_output(command, env=os.environ | (env or {}))))


def compile_all(env: dict[str, str]) -> float:
    """Leave every kernel in Numba's cache. It returns the seconds on the clock."""
    began = time.perf_counter()
    subprocess.run(
        [sys.executable, "-P", "-m", "dpsc", "compile"], env=os.environ | env, check=True, capture_output=True
    )
    return time.perf_counter() - began


def plain_loop(source: Source, sample: int, longest: float | None = LONGEST_MIP, max_size: int | None = None) -> float:
    """The CPU seconds that it would take. With no `longest` MIP, it is the loop of LPs for split zones."""
    return _plain_loop(json.dumps(source), sample, longest, max_size)


@cache
def _plain_loop(text: str, sample: int, longest: float | None, max_size: int | None) -> float:
    source, method = json.loads(text), Method("split", solve_obvious=True)
    if longest:
        method = Method(solver=dpsc.Solver(time_limit=longest), plain=True, solve_obvious=True)
    costs = cost_model(data_of(dpsc.read(source) if isinstance(source, str) else dpsc.generate(**source)))
    firms, draw = range(len(costs.network.firms)), random.Random(0)
    coalitions = [group for size in range(max_size or len(firms)) for group in itertools.combinations(firms, size + 1)]
    coalitions.sort(key=lambda group: (len(group), draw.random()))
    solution_of(instance_of(costs, coalitions[0], split=method.split), method)  # loads the libraries
    began = time.process_time()
    for at in range(sample):
        members = coalitions[int((at + 0.5) / sample * len(coalitions))]
        solution_of(instance_of(costs, members, split=method.split), method)
    return (time.process_time() - began) / sample * len(coalitions)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles: str) -> None:
    print()
    row(*titles)
    row(*["---"] * len(titles))


def comparison(title: str, other: str = "plain loop") -> None:
    header(title, f"{other}, s", "dpsc, s", "ratio", "proven", "MB")


def beside(name: str, slow: float, ours: dict[str, Any]) -> float:
    ratio = slow / ours["cpu"]
    row(
        name,
        f"{slow:,.0f}",
        f"{ours['cpu']:.1f}",
        f"{'under ' * ours['stopped']}{ratio:.1f}",
        yes(ours["proven"]),
        f"{ours['MB']:.0f}",
    )
    return float(ratio)


def yes(truth: bool) -> str:
    return "yes" if truth else "no"


def summary(ratios: list[float]) -> None:
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}.")
    print("Both are too high if any run was stopped.")


def shapes(settings: Settings, firms: int, count: int) -> list[dict[str, float]]:
    """A seed for each, with μ 1.5 and 1.8 in turn."""
    return [{"firms": firms, "zones": 24, "seed": settings.seed + at, "mu": (1.5, 1.8)[at % 2]} for at in range(count)]


def compiling(settings: Settings) -> None:
    header("compiling, once after an install", "seconds on the clock")
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (compile_all({"NUMBA_CACHE_DIR": folder}) for _ in range(2))
    row("everything", f"{cold - warm:.0f}")
    with tempfile.TemporaryDirectory() as folder:
        command, began = [sys.executable, "-P", "-c", COMPILE_LEAN], time.perf_counter()
        subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": folder}, check=True)
    row("the search for the paper's model", f"{time.perf_counter() - began:.0f}")


def twelve(settings: Settings) -> None:
    """A stopped run counts with the time that it had. The CWA follows the master, so it cannot end sooner."""
    header("12 × 24: seed, μ, rule", "plain loop, s", "without the CWA, s", "ratio", "with it, s", "ratio", "MB")
    ratios = []
    for shape, rule in itertools.product(shapes(settings, 12, 20), ("egalitarian", "proportional")):
        slow, lone = plain_loop(shape, settings.sample), run(shape, sharing=rule, reference=False, longest=LONGEST_RUN)
        runs = lone, lone if lone["stopped"] else run(shape, sharing=rule, longest=LONGEST_RUN)
        ratios.append([slow / ours["cpu"] for ours in runs])
        cells = [f"{ours['cpu']:.1f} | {'under ' * ours['stopped']}{slow / ours['cpu']:.0f}" for ours in runs]
        row(f"{shape['seed']}, {shape['mu']}, {rule}", f"{slow:,.0f}", *cells, f"{runs[1]['MB']:.0f}")
    for column in zip(*ratios):
        summary(list(column))


def tight(settings: Settings) -> None:
    comparison("tight-12-firms, egalitarian")
    source = str(settings.data / "tight-12-firms")
    # A few MIPs take most of the loop's time here, and the usual sample would miss them or cut them off.
    slow = plain_loop(source, 10 * settings.sample, 15 * LONGEST_MIP)
    for name, reference in (("without the CWA", False), ("with it", True)):
        beside(name, slow, run(source, sharing="egalitarian", reference=reference, longest=2.5 * LONGEST_RUN))


def seasons(settings: Settings) -> None:
    comparison("seasons, 6 firms, 12 DCs")
    source = str(settings.data / "seasons" / "6-firms-12-dcs")
    for rule in ("epm", "proportional"):
        beside(rule, plain_loop(source, 2**6 - 1, 15 * LONGEST_MIP), run(source, sharing=rule))


def growth(settings: Settings) -> None:
    """Each city becomes ten places near it, or the months become weeks. One gap gives about one certificate."""
    header("seasons, epm, gap 1e-3", "dpsc, s", "MB", "certificate, of the gain")
    network, draw = dpsc.read(settings.data / "seasons" / "6-firms-12-dcs"), np.random.default_rng(settings.seed)
    places, demand = (
        table.merge(pd.Series(range(10), name="part"), "cross") for table in (network.zones, network.demand)
    )
    places[["lat", "lon"]] += draw.uniform(-0.5, 0.5, (len(places), 2))
    demand["demand"] *= draw.dirichlet(np.ones(10), len(network.demand)).ravel()
    for table in (places, demand):
        table["zone"] += " " + table.pop("part").astype(str)
    weekly = pd.concat(
        pd.DataFrame({"firm": firm, "product": product, "period": range(1, 53)}).assign(
            share=np.interp(np.linspace(0, 12, 52, endpoint=False), range(12), months["share"], period=12)
        )
        for (firm, product), months in network.seasons.groupby(["firm", "product"])
    )
    changes = {
        "as it is": {},
        "ten times the zones": {"zones": places, "demand": demand},
        "52 periods": {"seasons": weekly},
    }
    for name, tables in changes.items():
        with tempfile.TemporaryDirectory() as folder:
            network.replace(**tables).write(Path(folder, "network"))
            ours = run(str(Path(folder, "network")), 1e-3, sharing="epm")
        row(name, f"{ours['cpu']:.1f}", f"{ours['MB']:.0f}", f"{ours['doubt']:.2%}")


def shapley(settings: Settings) -> None:
    comparison("12 × 24, Shapley: seed, μ")
    for shape in shapes(settings, 12, 10):
        slow = plain_loop(shape, settings.sample)
        beside(f"{shape['seed']}, {shape['mu']}", slow, run(shape, sharing="shapley", longest=LONGEST_RUN))


def thirty(settings: Settings) -> None:
    comparison("30 × 24, at most 3: seed, μ")
    ratios = []
    for shape in shapes(settings, 30, 3):
        slow = plain_loop(shape, 4 * settings.sample, max_size=3)
        ratios.append(beside(f"{shape['seed']}, {shape['mu']}", slow, run(shape, max_size=3)))
    summary(ratios)


def against_release(settings: Settings, *names: str) -> None:
    header("network", "earlier release, s", "proven", "dpsc, s", "proven", "ratio", "same answer", "MB")
    old = {"PYTHONPATH": str(settings.old / "src" if (settings.old / "src").exists() else settings.old)}
    run({"firms": 8, "zones": 24, "seed": 1, "mu": 1.5}, env=old)  # it compiles too
    for name in names:
        source = str(settings.data / "cities" / name)
        before, now = run(source, env=old), run(source)
        times = [cell for side in (before, now) for cell in (f"{side['cpu']:.1f}", yes(side["proven"]))]
        same = yes(before["answer"] == now["answer"])
        row(name, *times, f"{before['cpu'] / now['cpu']:.1f}", same, f"{now['MB']:.0f}")


def cities(settings: Settings) -> None:
    against_release(settings, "europe-6-firms-10-dcs", "8-firms-8-dcs")


def hard(settings: Settings) -> None:
    against_release(settings, "6-firms-12-dcs")


def budget(settings: Settings) -> None:
    header("network, with a budget of 60 s", "s on the clock", "worst gap of a chosen plan", "proven", "MB")
    for name in ("8-firms-24-dcs", "10-firms-20-dcs"):
        ours = run(str(settings.data / "cities" / name), budget=60)
        row(name, f"{ours['wall']:.0f}", f"{ours['gap']:.1e}", yes(ours["proven"]), f"{ours['MB']:.0f}")


def rent(settings: Settings) -> None:
    comparison("network", 'method="plain"')
    source = str(settings.data / "cities" / "6-firms-12-dcs-rent")
    beside("6-firms-12-dcs-rent", run(source, method="plain")["cpu"], run(source))


def split(settings: Settings) -> None:
    """Ten seeds, with 14, 15 and 16 firms in turn and twice as many zones. dpsc's side is the whole default run."""
    comparison("14 to 16 firms, split, exhaustive: seed, firms", "HiGHS from arrays")
    ratios = []
    for at in range(10):
        firms = 14 + at % 3
        shape = {"firms": firms, "zones": 2 * firms, "seed": settings.seed + at, "mu": 1.5}
        slow = plain_loop(shape, 20 * settings.sample, None)
        ratios.append(beside(f"{shape['seed']}, {firms}", slow, run(shape, assignment="split", exhaustive=True)))
    summary(ratios)


def zones(settings: Settings) -> None:
    header("6 firms, gap 1e-4: zones", "dpsc, s", "times the row above", "MB", "times the row above")
    before = {"cpu": math.nan, "MB": math.nan}
    for count in (300, 3_000, 30_000):
        ours = run({"firms": 6, "zones": count, "seed": settings.seed, "mu": 1.5}, 1e-4)
        time_ratio, memory_ratio = (f"{ours[key] / before[key]:.1f}".replace("nan", "") for key in ("cpu", "MB"))
        row(f"{count:,}", f"{ours['cpu']:.1f}", time_ratio, f"{ours['MB']:.0f}", memory_ratio)
        before = ours


def workers(settings: Settings) -> None:
    header("12 × 24, exhaustive: seed, μ", "1 worker, s on the clock", "2 workers", "ratio", "same answer", "MB")
    shape = shapes(settings, 12, 2)[1]
    one, two = (run(shape, exhaustive=True, workers=count) for count in (1, 2))
    walls = f"{one['wall']:.1f}", f"{two['wall']:.1f}", f"{one['wall'] / two['wall']:.2f}"
    row(f"{shape['seed']}, {shape['mu']}", *walls, yes(one["answer"] == two["answer"]), f"{two['MB']:.0f}")


# Each part, with the arguments that it cannot do without.
PARTS: dict[Callable[[Settings], None], tuple[str, ...]] = {
    compiling: (),
    twelve: (),
    tight: ("data",),
    seasons: ("data",),
    growth: ("data",),
    shapley: (),
    thirty: (),
    cities: ("data", "old"),
    hard: ("data", "old"),
    budget: ("data",),
    rent: ("data",),
    split: (),
    zones: (),
    workers: (),
}


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(parts)}; by default all")
    parser.add_argument("--data", type=Path, default=os.environ.get("DPSC_REFERENCE_DATA"), help="the reference data")
    parser.add_argument("--old", type=Path, help="a checkout of the earlier release to compare with")
    parser.add_argument("--seed", type=int, default=201, help="the first seed; those below 200 were used for tuning")
    parser.add_argument("--sample", type=int, default=24, help="how many coalitions the plain loop is timed on")
    settings = parser.parse_args()
    if unknown := set(settings.parts) - set(parts):
        parser.error(f"there is no part {min(unknown)}. The parts are: {', '.join(parts)}")
    print(f"dpsc {dpsc.__version__} on {os.cpu_count()} cores")
    compile_all({})
    for name in settings.parts or parts:
        if missing := [argument for argument in PARTS[parts[name]] if getattr(settings, argument) is None]:
            print(f"\n{name}: skipped, since it needs --{missing[0]}.")
        else:
            parts[name](settings)


if __name__ == "__main__":
    main()
