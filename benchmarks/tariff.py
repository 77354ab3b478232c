"""The tariff on large networks, as a Markdown table: python benchmarks/tariff.py

The networks on real geography need the folder that DPSC_REFERENCE_DATA names. Each row is a run of the command, timed
from its start to its end, with the peak memory of its largest process. A cold run starts with an empty cache of
compiled code, as the first one after installing does. It needs Linux.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import dpsc


def on_cities(geo, firms, seed=0):
    """Invented firms that serve 88 cities by population, each from one DC at the site of a Walmart store."""
    random, cities, stores = np.random.default_rng(seed), *map(pd.read_csv, (geo / "city1990.csv", geo / "walmart.csv"))
    names, zones = [f"Firm {firm + 1:03}" for firm in range(firms)], cities["city"] + " " + cities["state"]
    sites, suppliers = (table.iloc[random.choice(len(table), firms)] for table in (stores, cities))
    demand = cities["first.demand"].to_numpy() / 1e3 * random.choice([0.5, 1, 2], (firms, 1))
    demand = np.ceil(demand * random.uniform(0.7, 1.3, demand.shape))
    return dpsc.Network(
        firms=pd.DataFrame(
            {
                "firm": names,
                "price": random.uniform(400, 700, firms).round(),
                "order_cost": random.uniform(100, 300, firms).round(),
                "supplier_lon": suppliers["longitude"].to_numpy(),
                "supplier_lat": suppliers["latitude"].to_numpy(),
            }
        ),
        dcs=pd.DataFrame(
            {
                "dc": [f"DC {dc + 1:03}" for dc in range(firms)],
                "firm": names,
                "lon": sites["long"].to_numpy(),
                "lat": sites["lat"].to_numpy(),
                "capacity": np.ceil(demand.sum(axis=1) * random.uniform(1.3, 2, firms)),
                "holding_cost": random.uniform(2, 6, firms).round(1),
                "warehousing_cost": random.uniform(8, 12, firms).round(1),
            }
        ),
        zones=pd.DataFrame({"zone": zones, "lon": cities["longitude"], "lat": cities["latitude"]}),
        demand=pd.DataFrame(demand.T, index=pd.Index(zones, name="zone"), columns=names),
    )


def networks():
    """A title, a network, a budget in seconds, and whether the run is cold."""
    if folder := os.environ.get("DPSC_REFERENCE_DATA"):
        fifty, geo = dpsc.read(Path(folder) / "cities" / "50-firms-50-dcs"), Path(folder) / "geo"
        yield "50 firms, 88 US cities", fifty, 20, False
        yield "the same, cold", fifty, 20, True
        yield "50 other firms, with fixed costs", on_cities(geo, 50).replace(fixed_cost=5e5), 60, False
        yield "200 firms, 88 US cities", on_cities(geo, 200), 60, False
    yield "`generate(200, 88)`", dpsc.generate(200, 88), 60, False


def measured(network, budget, cold):
    """The command's JSON, its seconds on the clock, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as output:
        network.write(Path(folder) / "network")
        options = ["--sharing", "tariff", "--budget", str(budget), "--json"]
        command = [sys.executable, "-m", "dpsc", "solve", f"{folder}/network", *options]
        environment = os.environ | ({"NUMBA_CACHE_DIR": f"{folder}/compiled"} if cold else {})
        began = time.perf_counter()
        run = subprocess.Popen(command, stdout=output, env=environment)
        _, status, usage = os.wait4(run.pid, 0)
        seconds, run.returncode = time.perf_counter() - began, os.waitstatus_to_exitcode(status)
        if run.returncode:
            sys.exit(run.returncode)
        output.seek(0)
        return json.load(output), seconds, usage.ru_maxrss / 1024


def main():
    print("| network | budget, s | time, s | memory, MB | gain | ε, of the gain |")
    print("|---|--:|--:|--:|--:|--:|")
    for title, network, budget, cold in networks():
        result, seconds, memory = measured(network, budget, cold)
        gain = sum(firm["change"] for firm in result["firms"])
        share = f"{result['epsilon'] / gain:.2%}" if gain else "-"
        print(f"| {title} | {budget} | {seconds:.1f} | {memory:,.0f} | {result['gain']:.1%} | {share} |", flush=True)


if __name__ == "__main__":
    main()
