"""How far the advice moves when the figures barely do: python benchmarks/near_ties.py

Each generated network of 6 firms is solved as it is, and then several times with each demand moved at
random by up to 0.5 %. The capacities stay. Every set of options gets the same draws. A firm's gain is its profit in the
structure less its profit alone, and a move of it is measured against the mean gain of the firms in the first run.
"""

import argparse
from typing import Any

import numpy as np

import dpsc

NOISE = 0.005
OPTIONS: dict[str, dict[str, Any]] = {
    "the defaults": {},
    'assignment="split"': {"assignment": "split"},
    'sharing="nucleolus"': {"sharing": "nucleolus"},
    'sharing="epm"': {"sharing": "epm"},
}


def advice(network: dpsc.Network, options: dict[str, Any]) -> tuple[Any, Any]:
    result = dpsc.solve(network, workers=1, progress=False, reference=False, **options)
    assert result.proven
    return result.structure, result.payoffs - result.game.alone


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=101, help="the first seed")
    parser.add_argument("--networks", type=int, default=12)
    parser.add_argument("--zones", type=int, default=12)
    parser.add_argument("--mu", type=float, default=1.8, help="a DC's capacity over its owner's demand")
    parser.add_argument("--draws", type=int, default=5, help="for each network")
    settings = parser.parse_args()
    print("| options | draws with another structure | networks with such a draw | largest move of a firm's gain |")
    print("|---|--:|--:|--:|")
    for name, options in OPTIONS.items():
        changed, moves = [], []
        for seed in range(settings.seed, settings.seed + settings.networks):
            network, draw = dpsc.generate(6, settings.zones, seed, mu=settings.mu), np.random.default_rng(seed)
            structure, gains = advice(network, options)
            for _ in range(settings.draws):
                demand = network.demand["demand"] * draw.uniform(1 - NOISE, 1 + NOISE, len(network.demand))
                other, other_gains = advice(network.replace(demand=network.demand.assign(demand=demand)), options)
                changed += [seed] * (other != structure)
                moves.append((other_gains - gains).abs().max() / gains.mean())
        counts = f"{len(changed)} of {len(moves)} | {len(set(changed))} of {settings.networks}"
        print(f"| {name} | {counts} | {max(moves):.0%} |", flush=True)


if __name__ == "__main__":
    main()
