"""The best partition that nothing surely blocks, by a search over bit masks.

The lazy master asks this hundreds of times, so up to `MOST_FIRMS` it is compiled code and not a MIP.
"""

import math

import numpy as np

from dpsc.game.table import LOWER, UPPER, Table
from dpsc.support.arrays import Floats, Ints
from dpsc.support.budget import check
from dpsc.support.kernels import Kernel, inlined

MOST_FIRMS = 16
STEPS_AT_ONCE = 50_000_000  # then Python gets a turn, and can see Ctrl-C and the budget


def best_partition(
    table: Table, weights: Floats, epsilon: float, blockers: list[int], floor: float | None = None
) -> Ints | None:
    """A coalition blocks if all its members gain more than `epsilon`. Those found to do so join `blockers`.

    With a `floor`, all partitions of at least that weight tie. The one with the most coalitions wins, and then the
    first by names.
    """
    family = table.family
    weight, best, most = _tabulated(table, weights)
    if floor is not None:
        _, _, most = _tabulated(table, weights, max(best[-1] - floor, 0) + table.tolerance)
    id_of = np.zeros(len(weight), np.int64)
    id_of[family.masks] = np.arange(len(family))
    payoffs = np.ascontiguousarray(table.payoffs[UPPER]), np.ascontiguousarray(table.offers(LOWER))
    hopes = _hopes(table, weights) if epsilon < np.inf else np.zeros((0, 0))
    known = np.zeros(len(family), np.int64)
    known[: len(blockers)] = blockers
    path, found = np.zeros((2, family.firms + 1), np.int64)
    state = 0, -np.inf if floor is None else math.nextafter(floor, -np.inf), len(blockers), path, found, known
    while state[0] >= 0:
        check()
        arrays = weight, best, most, hopes, id_of, family.masks, family.members, *payoffs
        state = _SEARCH(STEPS_AT_ONCE, *state, float(epsilon), *arrays)[1:]
    _, _, count, _, found, known = state
    blockers[:] = known[:count].tolist()
    return id_of[found[found > 0]] if found.any() else None


def best_through(table: Table, weights: Floats) -> Floats:
    """For each coalition, the highest weight of a partition that has it."""
    _, best, _ = _tabulated(table, weights)
    through: Floats = weights + best[len(best) - 1 - table.family.masks]
    return through


def _hopes(table: Table, weights: Floats) -> Floats:
    """Set of firms × firm: the most that the firm can be paid by a coalition within the set."""
    family, allowed = table.family, np.isfinite(weights)
    hopes = np.full((2**family.firms, family.firms + 1), -np.inf)
    hopes[family.masks[allowed, None], family.members[allowed]] = table.payoffs[UPPER, allowed]
    for firm in range(family.firms):  # a set that holds this firm offers all that it does without it
        without, holding = hopes.reshape(-1, 2, 2**firm * hopes.shape[1]).swapaxes(0, 1)
        np.maximum(holding, without, out=holding)
    return hopes


def _tabulated(table: Table, weights: Floats, slack: float = -np.inf) -> tuple[Floats, Floats, Ints]:
    weight = np.full(2**table.family.firms, -np.inf)
    weight[table.family.masks] = weights
    _, best, most = _TABULATE(3**MOST_FIRMS, weight, float(slack))
    return weight, best, most


def _tabulate(budget: int, weight: Floats, slack: float) -> tuple[int, Floats, Ints]:
    """For each set of firms, the highest weight of a partition, and a bound on the number of coalitions in any
    partition that is within `slack` of that weight. With a slack below 0, the bounds are left out.
    """
    best, most, steps = np.zeros(len(weight)), np.zeros(len(weight) if slack >= 0 else 0, np.int64), 0
    for firms in range(1, len(weight)):
        others = firms & (firms - 1)
        left, top = others, weight[firms]
        while left:
            top = max(top, weight[firms - left] + best[left])
            left, steps = (left - 1) & others, steps + 1
        best[firms] = top
        if slack >= 0:
            left, count = others, 1
            while left:
                if weight[firms - left] + best[left] >= top - slack:
                    count = max(count, most[left] + 1)
                left = (left - 1) & others
            most[firms] = count
        if steps >= budget:
            break
    return steps, best, most


@inlined
def _next_by_mask(chosen: int, left: int) -> int:
    """The next coalition of the first firm that is left, by falling masks. 0 stands for the start and the end."""
    first = left & -left
    return left if not chosen else 0 if chosen == first else (chosen - first - 1) & left | first


@inlined
def _next_by_name(chosen: int, left: int) -> int:
    """As `_next_by_mask`, but in the order of sorted names: A, AB, ABC, AC."""
    later = left & ~_up_to_last(chosen)
    if not later:  # the last member goes, and the one before it gives way to the next firm
        chosen &= _up_to_last(chosen) >> 1
        later = left & ~_up_to_last(chosen)
        chosen &= _up_to_last(chosen) >> 1
        if not chosen:
            return 0
    return chosen | later & -later


@inlined
def _up_to_last(firms: int) -> int:
    """The mask of every firm up to the last of these."""
    mask = 0
    while mask < firms:
        mask = 2 * mask + 1
    return mask


def _search(
    budget: int,
    depth: int,
    top: float,
    count: int,
    path: Ints,
    found: Ints,
    blockers: Ints,
    epsilon: float,
    weight: Floats,
    best: Floats,
    most: Ints,
    hopes: Floats,
    id_of: Ints,
    masks: Ints,
    members: Ints,
    high: Floats,
    low: Floats,
) -> tuple[int, int, float, int, Ints, Ints, Ints]:
    """Depth first: each level gives the first firm not yet placed its coalition. The state comes back.

    It seeks the highest total above `top`. If `most` is given, `top` stays as it is, and it seeks the most coalitions.
    It then goes in the order of names, so that of equal partitions it keeps the first.
    """
    path, found, blockers, weight = path.copy(), found.copy(), blockers.copy(), weight.copy()
    firms, places, steps = len(path) - 1, members.shape[1], 0
    left, worth, paid = np.zeros(firms + 1, np.int64), np.zeros(firms + 1), np.zeros(firms + 1)
    left[0], breaks_ties, size = len(weight) - 1, len(most) > 0, int(np.count_nonzero(found))
    for level in range(depth):
        left[level + 1], worth[level + 1] = left[level] - path[level], worth[level] + weight[path[level]]
        for place in range(places):
            paid[members[id_of[path[level]], place]] = high[id_of[path[level]], place]
    while depth >= 0 and steps < budget:
        steps += 1
        chosen = _next_by_name(path[depth], left[depth]) if breaks_ties else _next_by_mask(path[depth], left[depth])
        if not chosen:
            depth -= 1
            continue
        path[depth] = chosen
        rest, total = left[depth] - chosen, worth[depth] + weight[chosen]
        if total + best[rest] <= top or (breaks_ties and depth + 1 + most[rest] <= size):
            continue
        for place in range(places):
            paid[members[id_of[chosen], place]] = high[id_of[chosen], place]
        paid[firms] = -np.inf
        # A group that blocks even if its unplaced members get all they can hope for will block every completion.
        for firm in range(firms if epsilon < np.inf else 0):
            if rest >> firm & 1:
                paid[firm] = hopes[rest, firm]
        # Try the known blockers, and at a leaf all coalitions, for the strongest.
        blocker, strongest = -1, epsilon
        for at in range(count + (0 if rest else len(masks)) if epsilon < np.inf else 0):
            steps += 1
            rival = blockers[at] if at < count else at - count
            if masks[rival] == chosen:
                continue
            gain = np.inf
            for place in range(places):
                gain = min(gain, low[rival, place] - paid[members[rival, place]])
                if gain <= strongest:
                    break
            if gain > strongest:
                blocker, strongest = rival, gain
                if at < count:
                    break
        if blocker >= 0:
            if at >= count:
                blockers[count], count = blocker, count + 1
            if masks[blocker] & chosen == masks[blocker]:
                weight[chosen] = -np.inf
        elif rest:
            depth += 1
            path[depth], left[depth], worth[depth] = 0, rest, total
        else:
            top, size, found[:] = top if breaks_ties else total, depth + 1, 0
            found[: depth + 1] = path[: depth + 1]
    return steps, depth, top, count, path, found, blockers


KERNELS = _TABULATE, _SEARCH = Kernel(_tabulate), Kernel(_search)
