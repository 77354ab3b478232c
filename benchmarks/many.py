"""The search for many firms: python benchmarks/many.py {exact,cities,large,workers} [options]

exact    40 generated networks, against the master's proven answer. They have 6 zones, which may be split between
         DCs, so that the proof is cheap. A gain above the master's counts as 100%.
cities   50 firms in coalitions of up to 6, against the largest max_size that can be listed. A second search, from
         scratch and with other seeds, then seeks a more tempted group. DPSC_REFERENCE_DATA names the data's folder.
large    200 generated firms in coalitions of up to 6.
workers  how many coalitions of those 50 firms two workers look at in 20 s, against one. It needs two idle cores.

Except under `workers`, there is one worker, and budgets and times count the process's CPU seconds. So a busy
machine gives the same figures, and the share of a core that the process got is printed too.
"""

import argparse
import os
import resource
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

import dpsc
from dpsc.game.network_oracle import network_oracle
from dpsc.game.table import LOWER
from dpsc.solvers import highs
from dpsc.structure.search.claims import temptations
from dpsc.structure.search.pool import Pool
from dpsc.structure.search.rounds import Search, highest_ids
from dpsc.structure.search.strategy import SearchStrategy
from dpsc.support import budget

FIRST_SEED = 1_000
SIZES = (12, 20, 13, 14, 12, 15, 13, 16)  # with 20 firms, coalitions have up to 5
RULES = ("proportional", "egalitarian", "epm")
SECONDS_FOR_A_PROOF, SECONDS_TO_A_RESTART = 60, 60


def timed(network_or_game: Any, **options: Any) -> tuple[Any, float]:
    began = time.process_time()
    return dpsc.solve(network_or_game, **{"workers": 1} | options), time.process_time() - began


def gain(result: Any) -> float:
    return float(result.total_profit - result.total_alone)


def show(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def exact(numbers: range) -> None:
    shares, stable = [], []
    show("seed", "firms", "rule", "seconds", "of the exact gain", "a stable one exists", "truly stable", "said")
    for at in numbers:
        firms, rule = SIZES[at % len(SIZES)], RULES[at % len(RULES)]
        game = dpsc.Game(dpsc.generate(firms, 6, seed=FIRST_SEED + at), sharing=rule, assignment="split", workers=1)
        size = 5 if firms == 20 else None
        found, seconds = timed(game, method="search", max_size=size, budget=20)
        best, _ = timed(game, max_size=size, budget=SECONDS_FOR_A_PROOF, reference=False)
        if not best.proven:
            show(FIRST_SEED + at, firms, rule, f"{seconds:.1f}", "no proof")
            continue
        judged = dpsc.evaluate(game, found.structure, found.payoffs if game.side_payments else None, max_size=size)
        shares.append(min(gain(found) / gain(best), 1))
        stable += [judged.stable] * best.stable
        show(
            FIRST_SEED + at,
            firms,
            rule,
            f"{seconds:.1f}",
            f"{shares[-1]:.2%}",
            best.stable,
            judged.stable,
            found.stable,
        )
    print(
        f"{len(shares)} networks: mean {np.mean(shares):.2%}, least {min(shares):.2%};",
        f"{sum(stable)} of {len(stable)} stable",
    )


def fifty_firms() -> Any:
    return dpsc.read(Path(os.environ["DPSC_REFERENCE_DATA"], "cities", "50-firms-50-dcs"))


def cities(rules: list[str], second_search: float) -> None:
    network = fifty_firms()
    for rule in rules:
        found, seconds = timed(network, method="search", sharing=rule, max_size=6, budget=60)
        mean, reported, paid = gain(found) / 50, found.epsilon or 0, found.payoffs.sort_index().to_numpy()
        facts = f"{found.stats['coalitions']:,} looked at", f"ε {reported / mean:.1%} of a firm's mean gain"
        show(rule, "search", f"{seconds:.1f} s", f"gain {found.gain:.2%}", *facts, f"checked to {found.checked_size}")
        del found
        listed, seconds = timed(network, sharing=rule, max_size=3, budget=60)
        show(rule, "listed, max_size 3", f"{seconds:.1f} s", f"gain {listed.gain:.2%}")
        del listed
        most = 0.0
        for seed, spent in enumerate(np.arange(0, second_search, SECONDS_TO_A_RESTART), 1):
            seconds = min(SECONDS_TO_A_RESTART, second_search - spent)
            most = max(most, most_tempted(network, rule, paid, seed, seconds))
            show(
                rule,
                "second search",
                f"{spent + seconds:.0f} s",
                f"ε {(most - reported) / mean:+.1%} of a firm's mean gain",
            )


def most_tempted(network: Any, rule: str, paid: Any, seed: int, seconds: float) -> float:
    """All its time goes on tempted groups. The best few then get better plans."""
    strategy = SearchStrategy(network_oracle(network, sharing=rule, max_size=6, workers=1, progress=False))
    search = Search(pool := Pool(strategy.oracle), strategy.criteria, strategy.listed)
    search.random.seed(seed)
    with suppress(budget.OutOfTime), budget.limited(seconds):
        while True:
            search.hunt(paid)
    best = highest_ids(temptations(pool.table, LOWER, paid, strategy.criteria), 5)
    pool.look(pool.named(best), 3)
    return float(temptations(pool.table, LOWER, paid, strategy.criteria)[best].max())


def large(rules: list[str]) -> None:
    for rule in rules:
        found, seconds = timed(
            dpsc.generate(200, 12, FIRST_SEED), method="search", sharing=rule, max_size=6, budget=120
        )
        losers, excess = (found.firms["change"] < 0).sum(), (found.epsilon or 0) / (gain(found) / 200)
        facts = f"{found.stats['coalitions']:,} looked at", f"ε {excess:.1%} of a firm's mean gain", found.stopped
        show(rule, f"{seconds:.1f} s", f"gain {found.gain:.2%}", f"{losers} lose", *facts)


def workers() -> None:
    counts = []
    for count in (1, 2):
        found, seconds = timed(fifty_firms(), method="search", max_size=6, budget=20, workers=count)
        counts.append(found.stats["coalitions"])
        show(f"{count} workers", f"{counts[-1]:,} looked at", f"{seconds / found.stats['seconds']:.2f} cores")
    print(f"{counts[1] / counts[0]:.2f} times as many")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("row", choices=("exact", "cities", "large", "workers"))
    parser.add_argument("--networks", type=int, nargs=2, default=(0, 40), help="from which, and up to which")
    parser.add_argument("--rules", nargs="+", default=["proportional", "epm"])
    parser.add_argument("--second-search", type=float, default=300, help="its seconds")
    given, began = parser.parse_args(), time.monotonic()
    if given.row != "workers":  # HiGHS's own limit goes by the wall clock, so only the budget's callback may stop it
        budget.clock, highs.GRACE = time.process_time, 3_600
    {
        "exact": lambda: exact(range(*given.networks)),
        "cities": lambda: cities(given.rules, given.second_search),
        "large": lambda: large(given.rules),
        "workers": workers,
    }[given.row]()
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{megabytes:.0f} MB at most, and {time.process_time() / (time.monotonic() - began):.0%} of a core")
