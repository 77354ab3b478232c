"""Games of totals with every coalition listed, as a Markdown table: python benchmarks/players.py --seeds 100 101 102

Each run has a process of its own. Its time is for reading the dict and solving, and its memory includes the dict.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from itertools import product

import numpy as np

import dpsc


def sums(figures):
    """For each mask, the sum over its members."""
    total = np.zeros(1)
    for figure in figures:
        total = np.concatenate([total, total + figure])
    return total


def pooling(random, players):
    """Economies of scale, which make the game convex. So the core is not empty."""
    return sums(random.uniform(1, 10, players)) ** 1.2


def noisy(random, players):
    """Each group gains a random share of up to a tenth. The core is empty."""
    return sums(random.uniform(1, 10, players)) * random.uniform(1, 1.1, 2**players)


def majority(random, players):
    """A prize goes to any group with over half of the votes. The core is empty, and half of all groups tie."""
    votes = sums(random.integers(1, 10, players))
    return votes + 10 * (votes > votes[-1] / 2)


def crowded(random, players):
    """Pooled ordering, with a cost of coordination that grows with the size. Several coalitions are best."""
    size = sums(np.ones(players))
    cost = 100 * np.sqrt(sums(random.uniform(1, 10, players))) + 12 * size * (size - 1)
    return -cost * random.uniform(0.98, 1, 2**players)


def lorries(random, players):
    """Whole lorries of 10 pallets are paid for. Very many structures tie, but for the rounding of floats."""
    return -0.7 * np.ceil(sums(random.integers(1, 8, players)) / 10)


def triples(random, players):
    """Any three firms gain the same, and so millions of structures tie."""
    return sums(random.integers(5, 50, players)) + 0.1 * (sums(np.ones(players)) // 3)


GAMES = {game.__name__: game for game in (pooling, noisy, majority, crowded, lorries, triples)}


def table_of(values, players):
    groups = [()]
    for name in (f"F{player:02}" for player in range(players)):
        groups += [(*group, name) for group in groups]
    return dict(zip(groups[1:], values[1:].tolist()))


def measure(game, players, sharing, stability, source, seed):
    values = GAMES[game](np.random.default_rng(seed), players)
    table = table_of(values, players) if source == "table" else None
    bits = [1 << player for player in range(players)]
    solve, Game = dpsc.solve, dpsc.Game  # imported on first use
    began = time.process_time()
    made = Game.from_values(table) if table else Game.from_function(bits, lambda group: values[sum(group)])
    result = solve(made, sharing=sharing, stability=stability, workers=1)
    seconds = time.process_time() - began
    if not result.proven:
        raise RuntimeError("the run was not proven")
    gigabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return seconds, gigabytes, len(result.structure), bool(result.stable)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--games", nargs="+", default=list(GAMES), choices=list(GAMES))
    parser.add_argument("--players", nargs="+", type=int, default=[17, 20])
    parser.add_argument("--sharing", nargs="+", default=["epm", "nucleolus"])
    parser.add_argument("--stability", default="core")
    parser.add_argument("--source", default="table", choices=["table", "function"])
    parser.add_argument("--seeds", nargs="+", type=int, default=[100, 101, 102])
    parser.add_argument("--limit", type=int, default=120, help="CPU seconds for one run")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.one:
        resource.setrlimit(resource.RLIMIT_CPU, (given.limit, given.limit))
        print(json.dumps(measure(*json.loads(given.one))))
        return
    print("| game | players | sharing | coalitions | stable | worst CPU s | worst GB |\n|---|--:|---|--:|--:|--:|--:|")
    for case in product(given.games, given.players, given.sharing):
        calls = [json.dumps([*case, given.stability, given.source, seed]) for seed in given.seeds]
        command = [sys.executable, __file__, "--limit", str(given.limit), "--one"]
        try:
            runs = [subprocess.check_output([*command, call]) for call in calls]
        except subprocess.CalledProcessError as error:
            if error.returncode > 0:  # it failed, and was not ended at its limit
                raise
            print("|", " | ".join(map(str, case)), f"| | | over {given.limit} | |", flush=True)
            continue
        seconds, gigabytes, sizes, stable = zip(*map(json.loads, runs))
        coalitions = "–".join(map(str, sorted({min(sizes), max(sizes)})))
        figures = coalitions, f"{sum(stable)} of {len(stable)}", f"{max(seconds):.1f}", f"{max(gigabytes):.2f}"
        print("|", " | ".join(map(str, (*case, *figures))), "|", flush=True)


if __name__ == "__main__":
    main()
