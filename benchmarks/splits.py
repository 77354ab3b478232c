"""The Shapley value and the nucleolus beside coopgame-py, as a Markdown table: python benchmarks/splits.py"""

import time
from functools import partial
from importlib.metadata import version

import coopgame
import numpy as np

import dpsc
from dpsc.allocation.shapley import shapley_of_array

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
        began = time.process_time()
        answer = call()
        times.append(time.process_time() - began)
    return min(times), np.asarray(answer)


def their_game(table):
    """coopgame-py takes a list of values by mask. This makes it with a plain loop, and checks nothing."""
    if isinstance(next(iter(table)), str):
        firms, groups = [key for key in table if "+" not in key], (key.split("+") for key in table)
    else:
        firms, groups = [next(iter(key)) for key in table if len(key) == 1], table
    bit = {name: 1 << at for at, name in enumerate(firms)}.__getitem__
    values = [0.0] * (len(table) + 1)
    for group, value in zip(groups, table.values()):
        values[sum(map(bit, group))] = value
    return coopgame.Game(values[1:])


def their_nucleolus(game):
    return coopgame.nucleolus(game)["allocation"]


def from_table(rule, table):
    return rule(their_game(table))


def contests(players):
    """A task, then dpsc's call, coopgame-py's from the same input, and coopgame-py's from its own ready Game."""
    values, by_tuple = random_game(players)
    game = coopgame.Game(values[1:].tolist())
    tables = {
        "tuples": by_tuple,
        "frozensets": {frozenset(key): value for key, value in by_tuple.items()},
        '`"A+B"`': {"+".join(key): value for key, value in by_tuple.items()},
    }
    ready = partial(coopgame.shapley, game)
    yield "Shapley value, from an array", partial(shapley_of_array, values), ready, ready
    for ours, theirs in ((dpsc.shapley, coopgame.shapley), (dpsc.nucleolus, their_nucleolus)):
        for keys, table in tables.items():
            task = f"`dpsc.{ours.__name__}`, dict by {keys}"
            yield task, partial(ours, table), partial(from_table, theirs, table), partial(theirs, game)


def main():
    print(f"Processor time in ms, with coopgame-py {version('coopgame-py')}.\n")
    print("| task | players | dpsc | coopgame-py, same input | coopgame-py, its own `Game` | largest difference |")
    print("|---|--:|--:|--:|--:|--:|")
    for players in PLAYERS:
        for task, *calls in contests(players):
            times, (answer, *others) = zip(*map(fastest, calls))
            shown = " | ".join(f"{1e3 * seconds:,.3g}" for seconds in times)
            print(f"| {task} | {players} | {shown} | {np.abs(answer - others).max():.0e} |", flush=True)


if __name__ == "__main__":
    main()
