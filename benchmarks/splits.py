"""The Shapley value and the nucleolus beside coopgame-py, as a Markdown table: python benchmarks/splits.py"""

import time
from functools import partial
from importlib.metadata import version

import coopgame
import numpy as np

import dpsc
from dpsc.api.splits import shapley_of_array

PLAYERS = (12, 16)
SECONDS = 1.0  # for each figure, or three runs if they take longer


def random_game(players):
    """Values by mask. They grow faster than a coalition's weight, with noise, so that no rule has a shortcut."""
    random = np.random.default_rng(players)
    members = np.arange(2**players)[:, None] >> np.arange(players) & 1
    values = (members @ random.uniform(1, 10, players)) ** 1.2 * random.uniform(0.9, 1, 2**players)
    names = np.array([f"F{player:02}" for player in range(players)])
    return values, {tuple(names[row == 1].tolist()): value for row, value in zip(members[1:], values[1:].tolist())}


def fastest(call):
    """The least time of several runs, and the answer."""
    times = []
    while len(times) < 3 or sum(times) < SECONDS:
        began = time.perf_counter()
        answer = call()
        times.append(time.perf_counter() - began)
    return min(times), np.asarray(answer)


def their_nucleolus(game):
    return coopgame.nucleolus(game)["allocation"]


def contests(players):
    """coopgame-py always starts from its own Game, so only the first is like for like."""
    values, table = random_game(players)
    game = coopgame.Game(values[1:].tolist())
    yield "Shapley value, from an array", partial(shapley_of_array, values), partial(coopgame.shapley, game)
    yield "`dpsc.shapley`, from a dict of names", partial(dpsc.shapley, table), partial(coopgame.shapley, game)
    yield "`dpsc.nucleolus`, from a dict of names", partial(dpsc.nucleolus, table), partial(their_nucleolus, game)


def main():
    print(f"| task | players | dpsc, ms | coopgame-py {version('coopgame-py')}, ms | ratio | largest difference |")
    print("|---|--:|--:|--:|--:|--:|")
    for players in PLAYERS:
        for task, *calls in contests(players):
            (ours, answer), (theirs, expected) = map(fastest, calls)
            times = f"{1e3 * ours:,.3f} | {1e3 * theirs:,.3f} | {ours / theirs:,.2f}"
            print(f"| {task} | {players} | {times} | {np.abs(answer - expected).max():.0e} |", flush=True)


if __name__ == "__main__":
    main()
