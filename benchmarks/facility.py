"""Published facility location problems, each as a network of one firm: python benchmarks/facility.py

DPSC_REFERENCE_DATA names a folder whose `facility` has the problems and optima.csv.
"""

import csv
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd

import dpsc


def facility_network(file: Path) -> dpsc.Network:
    """The firm owns every site. A lane's cost is that of serving the whole customer, over its demand."""
    numbers = np.array(file.read_text().split(), dtype=float)
    sites, customers = numbers[:2].astype(int)
    (capacity, fixed), rest = numbers[2 : 2 + 2 * sites].reshape(sites, 2).T, numbers[2 + 2 * sites :]
    if file.name.startswith("cap"):
        by_customer = rest.reshape(customers, 1 + sites)
        demand, cost = by_customer[:, 0], by_customer[:, 1:].T
    else:
        demand, cost = rest[:customers], rest[customers:][: sites * customers].reshape(sites, customers)
    dcs, zones = [f"s{j}" for j in range(sites)], [f"c{z}" for z in range(customers)]
    lanes = pd.DataFrame({"dc": np.repeat(dcs, customers), "zone": zones * sites, "cost": (cost / demand).ravel()})
    return dpsc.Network(
        None,
        pd.DataFrame({"dc": dcs, "firm": "A", "capacity": capacity, "fixed_cost": fixed}),
        pd.DataFrame({"zone": zones}),
        pd.DataFrame({"firm": "A", "zone": zones, "demand": demand}),
        outbound=lanes,
    )


if __name__ == "__main__":
    folder = Path(os.environ["DPSC_REFERENCE_DATA"]) / "facility"
    print("| problem | assignment | published | dpsc | proven | CPU, s |\n|---|---|--:|--:|---|--:|")
    for row in csv.DictReader((folder / "optima.csv").read_text().splitlines()):
        network, began = facility_network(folder / f"{row['problem']}.txt"), time.process_time()
        result = dpsc.solve(network, assignment=row["assignment"], workers=1, progress=False)
        cells = *row.values(), f"{-result.total_profit:.3f}", result.proven, f"{time.process_time() - began:.1f}"
        print("|", " | ".join(map(str, cells)), "|", flush=True)
