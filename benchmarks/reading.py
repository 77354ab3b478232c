"""The time and memory that `dpsc.read` takes for a year of weekly demand by product.

python benchmarks/reading.py

Six firms have ten products each, 12 DCs and 300 zones. Each layout is read in a process of its own, so that the peak
memory is that of importing dpsc and reading. It needs Linux.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

FIRMS, PRODUCTS, DCS, ZONES, WEEKS = 6, 10, 12, 300, 52
READ = """
import sys, time
from dpsc import read
start = time.perf_counter()
network = read(sys.argv[1])
peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
print(f"{time.perf_counter() - start:.1f} s, {peak / 1000:.0f} MB: {network!r}")
"""


def layouts() -> dict[str, dict[str, pd.DataFrame]]:
    """The tables of one network, with its seasons given in each of three ways."""
    random = np.random.RandomState(0)
    firms, zones = [f"Firm {i + 1}" for i in range(FIRMS)], [f"Zone {z + 1}" for z in range(ZONES)]
    products, weeks = [f"Product {p + 1}" for p in range(PRODUCTS)], [f"W{w + 1:02}" for w in range(WEEKS)]

    def sites(count: int) -> dict[str, np.ndarray]:
        return {"lat": random.uniform(30, 45, count).round(4), "lon": random.uniform(-120, -75, count).round(4)}

    def rows(**axes: list[str]) -> pd.DataFrame:
        return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)

    limits = {"capacity": 1e8, "storage_capacity": 1e7}
    common = {
        "dcs": pd.DataFrame({"dc": range(DCS), "firm": firms * (DCS // FIRMS)} | sites(DCS) | limits),
        "zones": pd.DataFrame({"zone": zones} | sites(ZONES)),
        "products": rows(firm=firms, product=products).assign(cover_weeks=3, safety_weeks=1, carrying_cost=200),
        "parameters": pd.DataFrame({"parameter": ["transport_per_distance"], "value": [0.1]}),
    }
    pairs = rows(firm=firms, product=products, zone=zones)
    weekly = random.randint(1, 500, (len(pairs), WEEKS))
    long = rows(firm=firms, product=products, zone=zones, period=weeks).assign(demand=weekly.ravel())
    shares = rows(firm=firms, product=products, period=weeks).assign(share=weekly[::ZONES].ravel())
    return {
        f"a row for each week, {len(long):,} in all": common | {"demand": long},
        "a column for each week": common | {"demand": pairs.join(pd.DataFrame(weekly, columns=weeks))},
        "a seasons table": common | {"demand": pairs.assign(demand=weekly.sum(axis=1)), "seasons": shares},
    }


if __name__ == "__main__":
    for layout, tables in layouts().items():
        with tempfile.TemporaryDirectory() as folder:
            for name, table in tables.items():
                table.to_csv(Path(folder, f"{name}.csv"), index=False)
            print(f"{layout}: ", end="", flush=True)
            subprocess.run([sys.executable, "-c", READ, folder], check=True)
