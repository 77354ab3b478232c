"""A hunt for small networks on which the default method is slow: python benchmarks/corners.py [--count 500]

Each seed draws a network of up to 6 firms, with its options. It is solved by the default method and then by
`method="plain"`, in this process with one worker, and timed by CPU time. Both sides have their libraries loaded
and the kernels compiled before the first is timed. A network is slow if it takes over twice the plain method's
time plus 0.3 s. The plain method is left out, or stopped, once the network is known not to be slow; `--whole` runs
it to the end. The exit code is 1 if any network is slow, or if the two methods finish with different answers.
"""

import argparse
import math
import sys
import time
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

import dpsc
from dpsc.api.compiling import compile_kernels

FACTOR, SECONDS = 2, 0.3


def drawn(seed: int) -> tuple[dpsc.Network, dict[str, Any]]:
    """A network in which each firm can stand alone, and the options to solve it with."""
    draw = np.random.default_rng(seed)
    names, zones = list("ABCDEF"[: draw.integers(2, 7)]), [f"Z{at}" for at in range(draw.integers(3, 11))]
    sizes = 100 * 10 ** draw.uniform(0, draw.choice([0.3, 2, 4.5]), len(names))
    has_fixed, has_site, has_orders = draw.random(3) < 0.5
    firms, dcs, demand = [], [], []
    for firm, size in zip(names, sizes):
        served = [zone for zone in zones if draw.random() < 0.8] or zones[:1]
        units = np.ceil(size * draw.lognormal(0, 0.7, len(served)))
        demand += [{"firm": firm, "zone": zone, "demand": amount} for zone, amount in zip(served, units)]
        x, y = draw.uniform(0, 600, 2)
        firms.append({"firm": firm, "order_cost": draw.uniform(100, 300), "supplier_x": x, "supplier_y": y})
        firms[-1]["orders_per_year"] = 12 if has_orders and draw.random() < 0.8 else None
        firms[-1]["site_cost"] = has_site * units.sum() * draw.uniform(0, 2)
        # A first DC that is too small for the whole firm has a second, and together they hold its zones.
        first = units[: draw.integers(1, len(units) + 1)].sum() if draw.random() < 0.3 else units.sum()
        for load in filter(None, [first, units.sum() - first]):
            x, y = draw.uniform(0, 600, 2)
            capacity = np.ceil(load * draw.uniform(1, 2))
            dcs.append({"dc": f"D{len(dcs)}", "firm": firm, "x": x, "y": y, "capacity": capacity})
            dcs[-1] |= {"holding_cost": draw.uniform(2, 4), "warehousing_cost": draw.uniform(5, 15)}
            dcs[-1]["fixed_cost"] = has_fixed * capacity * draw.uniform(3, 20)
    places = pd.DataFrame(draw.uniform(0, 600, (len(zones), 2)), columns=["x", "y"]).assign(zone=zones)
    tables = {"firms": pd.DataFrame(firms), "dcs": pd.DataFrame(dcs)}
    network = dpsc.Network(
        **(with_seasons(draw, **tables) if seed % 3 == 0 else tables),
        zones=places,
        demand=pd.DataFrame(demand),
        transport_fixed=5,
        transport_per_distance=0.1,
        inbound_per_distance=0.04,
    )
    sharing = draw.choice(["proportional", "egalitarian", "shapley", "epm", "nucleolus"])
    assignment = draw.choice(["profit", "split", "distance"], p=[0.65, 0.25, 0.1])
    return network, {"sharing": str(sharing), "assignment": str(assignment)}


def with_seasons(draw: np.random.Generator, firms: pd.DataFrame, dcs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Four periods and stock. Half of the networks have prices on their limits, and the rest fit any peak."""
    seasons = firms[["firm"]].merge(pd.Series(range(1, 5), name="period"), "cross")
    seasons["share"] = draw.uniform(1, 2, len(seasons))
    firms = firms.assign(cover_weeks=draw.uniform(1, 4, len(firms)), site_stock=draw.choice([0, 5]), carrying_cost=20)
    if draw.random() < 0.5:
        dcs = dcs.assign(storage_capacity=dcs["capacity"] / 20, overtime_cost=10, overflow_cost=100)
    else:
        dcs = dcs.assign(capacity=1.6 * dcs["capacity"], storage_capacity=dcs["capacity"] / 8 + 5)
    return {"firms": firms, "dcs": dcs, "seasons": seasons}


def timed(network: dpsc.Network, enough: float = math.inf, **options: Any) -> tuple[float, dpsc.Result]:
    """The run is stopped soon after it has taken `enough` CPU seconds."""
    began = time.process_time()
    callback = None if enough == math.inf else lambda _: time.process_time() - began > enough
    result = dpsc.solve(network, workers=1, progress=False, callback=callback, **options)
    return time.process_time() - began, result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=2000, help="the first seed; those below 2000 were used for tuning")
    parser.add_argument("--count", type=int, default=500, help="how many networks")
    parser.add_argument("--whole", action="store_true", help="always run the plain method to its end")
    settings = parser.parse_args()
    compile_kernels()
    for method in ("fast", "plain"):
        timed(dpsc.example("tiny"), method=method, sharing="epm")
    print("| seed | firms | options | plain, s | default, s | finding |\n|---|---|---|---|---|---|")
    times, compared, findings = [], 0, 0
    with suppress(KeyboardInterrupt):  # the networks so far are still summed up
        for seed in range(settings.seed, settings.seed + settings.count):
            network, options = drawn(seed)
            fast, ours = timed(network, **options)
            enough = math.inf if settings.whole else (fast - SECONDS) / FACTOR
            plain, theirs = timed(network, enough, **options, method="plain") if enough > 0 else (0.0, None)
            differs = False
            if theirs is not None and not theirs.stopped:
                compared += 1
                differs = ours.structure != theirs.structure or not np.allclose(ours.payoffs, theirs.payoffs, 1e-6)
            times.append(fast)
            if differs or fast > FACTOR * plain + SECONDS:
                findings += 1
                cells = seed, len(ours.payoffs), ", ".join(options.values()), f"{plain:.2f}", f"{fast:.2f}"
                print("|", " | ".join(map(str, cells)), "|", "another answer" if differs else "slow", "|", flush=True)
    print(f"\n{findings} findings in {len(times)} networks. The answers were compared on {compared}.")
    print(f"The default method's median is {np.median(times):.2f} s, and its longest run {max(times):.1f} s.")
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
