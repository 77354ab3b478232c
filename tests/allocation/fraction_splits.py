"""The EPM and the nucleolus from their definitions, in fractions: a textbook tableau, and no duals.

Run as a script, it sets dpsc against them on many more games than the tests do. That takes a few minutes.
"""

import random
from fractions import Fraction
from itertools import permutations, product

import dpsc


def maximum(cost, rows):
    """The most of cost·x over x ≥ 0 and rows (a, b) that say a·x ≥ b, with its x. None if there is no x."""
    size = len(cost)
    # Each line gives a basic variable as a constant plus multiples of the others. The last of those is artificial.
    lines = [[Fraction(-b), *map(Fraction, a), Fraction(1)] for a, b in rows]
    basic, outside = list(range(size, size + len(rows))), [None, *range(size), -1]
    goal, phase_one = [0, *cost, 0], [0] * (size + 1) + [-1]

    def pivot(r, c):
        line = lines[r]
        line[:] = [1 / line[c] if j == c else -entry / line[c] for j, entry in enumerate(line)]
        for other in (*lines, goal, phase_one):
            if other is not line and (factor := other[c]):
                other[c] = 0
                other[:] = [own + factor * new for own, new in zip(other, line)]
        basic[r], outside[c] = outside[c], basic[r]

    def climb(objective):
        while better := [(outside[c], c) for c in range(1, size + 2) if objective[c] > 0 and outside[c] != -1]:
            c = min(better)[1]  # Bland's rule
            pivot(min((-line[0] / line[c], basic[r], r) for r, line in enumerate(lines) if line[c] < 0)[2], c)

    if (worst := min((line[0], r) for r, line in enumerate(lines)))[0] < 0:
        pivot(worst[1], size + 1)
        climb(phase_one)
        if phase_one[0] < 0:
            return None
    climb(goal)
    values = dict(zip(basic, (line[0] for line in lines)))
    return goal[0], [values.get(j, 0) for j in range(size)]


def leximin(floors, surpluses, size):
    """Raise the least surplus, then fix a row that can be no higher, until only one point is left."""
    while True:
        rows = [([*a, 0, 0], b) for a, b in floors] + [([*a, -1, 1], b) for a, b in surpluses]
        level, point = maximum([0] * size + [1, -1], rows)
        now = floors + [(a, b + level) for a, b in surpluses]
        units = [[sign * (i == j) for j in range(size)] for i in range(size) for sign in (1, -1)]
        if all(maximum(unit, now)[0] == dot(unit, point) for unit in units):
            return point[:size]
        stuck = [(a, b) for a, b in surpluses if dot(a, point) == b + level and maximum(a, now)[0] == b + level]
        floors = floors + [(a, b + level) for a, b in stuck]
        surpluses = [row for row in surpluses if row not in stuck]


def dot(a, x):
    return sum(weight * value for weight, value in zip(a, x))


def split(rule, firms, values):
    """Each firm's payoff under "epm" or "nucleolus". For the EPM the core must not be empty."""
    alone = {firm: Fraction(values[firm,]) for firm in firms}
    groups = [
        ([int(firm in group) for firm in firms], Fraction(value) - sum(map(alone.get, group)))
        for group, value in values.items()
    ]
    everyone = next(row for row in groups if all(row[0]))
    total = [everyone, ([-1] * len(firms), -everyone[1])]
    if rule == "epm":
        pairs = [([((f == i) - (f == k)) / abs(alone[f]) for f in firms], 0) for i, k in permutations(firms, 2)]
        gains = leximin(total + groups, pairs, len(firms))
    else:
        gains = leximin(total, [row for row in groups if row is not everyone], len(firms))
    return [float(alone[firm] + gain) for firm, gain in zip(firms, gains)]


def whole_game(draw, count, ratio):
    """A game with a core, often a tight one, whose firms are up to `ratio` apart in size.

    Its figures are whole numbers under 2^53, so that it means the same in floats as in fractions.
    """
    firms = "ABCDEFGHIJKLMNOP"[:count]
    powers = [0, 1, *(draw.choice([0, 1, draw.random()]) for _ in firms[2:])]
    draw.shuffle(powers)
    alone = {f: round(1000 * ratio**p * draw.uniform(*((0.7, 1) if p else (1, 1.4)))) for f, p in zip(firms, powers)}
    gain = {firm: round(alone[firm] * draw.random()) for firm in firms}
    values = {}
    for mask in range(1, 2**count):
        group = tuple(firm for at, firm in enumerate(firms) if mask >> at & 1)
        part = 0 if len(group) == 1 else 1 if len(group) == count else draw.choice([1, 0.9, draw.random()])
        values[group] = sum(map(alone.get, group)) + int(part * sum(map(gain.get, group)))
    return firms, values


def main(games=150):
    for rule, ratio in product(["epm", "nucleolus"], [10, 1e3, 1e5, 1e7, 5e8, 1e9]):
        errors = []
        for seed in range(games):
            draw = random.Random(seed)
            firms, values = whole_game(draw, draw.randint(3, 6), ratio)
            try:
                ours = getattr(dpsc, rule)(values)[list(firms)]
            except dpsc.InputError:
                continue
            errors.append((ours / split(rule, firms, values) - 1).abs().max())
        print(f"{rule}, sizes {ratio:.0e} apart: {games - len(errors)} refused, worst error {max(errors):.1e}")


if __name__ == "__main__":
    main()
