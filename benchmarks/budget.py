"""How soon the command answers under a budget of 20 s: python benchmarks/budget.py [NETWORK ...]

DPSC_REFERENCE_DATA names a folder whose `cities` has the networks. By default it runs those of up to ten firms under
five rules, and a table of 101 firms in random pairs. The time is the whole command's, by the clock.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time
from itertools import combinations
from pathlib import Path

import dpsc

RULES = ("egalitarian", "proportional", "shapley", "epm", "nucleolus")
BUDGET = 20


def run(name: str, source: Path, *options: str) -> None:
    command, began = [sys.executable, "-m", "dpsc", "solve", source, "--budget", str(BUDGET), "--json"], time.time()
    with subprocess.Popen([*command, *options], stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        result = json.load(process.stdout)
        megabytes = os.wait4(process.pid, 0)[2].ru_maxrss / 1e3
    gain = "-" if result["gain"] is None else f"{result['gain']:.2%}"
    cells = name, f"{time.time() - began:.1f}", f"{megabytes:.0f}", gain, result["proven"], len(result["doubts"])
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def random_pairs(file: Path, firms: int = 101) -> Path:
    draw, names = random.Random(0), [f"F{firm:03}" for firm in range(firms)]
    groups = [*combinations(names, 1), *combinations(names, 2)]
    rows = (f"{'+'.join(group)},{firm},{1 + draw.random() * (len(group) > 1)}" for group in groups for firm in group)
    file.write_text("\n".join(["coalition,firm,payoff", *rows]))
    return file


if __name__ == "__main__":
    cities = Path(os.environ["DPSC_REFERENCE_DATA"]) / "cities"
    small = [folder.name for folder in sorted(cities.iterdir()) if len(dpsc.read(folder).firms) <= 10]
    print("| run | seconds | MB | gain | proven | doubts |\n|---|--:|--:|--:|---|--:|")
    for name in sys.argv[1:] or [*small, "pairs"]:
        if name == "pairs":
            with tempfile.TemporaryDirectory() as folder:
                run("101 firms in pairs", random_pairs(Path(folder, "pairs.csv")))
        else:
            for rule in RULES:
                run(f"{name}, {rule}", cities / name, "--sharing", rule)
