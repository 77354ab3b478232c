"""The best partition that nothing surely blocks, by a search over bit masks.

The lazy master asks this hundreds of times, so up to `MOST_FIRMS` it is compiled code and not a MIP. So it is
for the exact table of a few more firms, whose coalitions are too many for a MIP.
"""

import math
from weakref import WeakKeyDictionary

import numpy as np

from dpsc.game.family import MAX_COALITIONS
from dpsc.game.table import LOWER, UPPER, Table
from dpsc.support.arrays import Floats, Ints
from dpsc.support.budget import check
from dpsc.support.kernels import Kernel, inlined

MOST_FIRMS = 16
STEPS_AT_ONCE = 50_000_000  # then Python gets a turn, and can see Ctrl-C and the budget
SUMS_ROUNDING = 1e-14  # a total that is higher by this share of itself may be the same one, added up in another order

# The last weights that were tabulated for each table, and the result. The master often asks for the same again.
_last: WeakKeyDictionary[Table, tuple[Floats, Floats]] = WeakKeyDictionary()


def is_dense(table: Table, *, blocking: bool) -> bool:
    """Whether the search suits a table of more than `MOST_FIRMS`. It takes seconds, so it must seldom be asked.

    Where groups may block, probing and a MIP are kept for as many coalitions as they can take.
    """
    return table.family.dense and bool(table.exact.all()) and (not blocking or len(table.family) > MAX_COALITIONS)


def best_partition(
    table: Table, weights: Floats, epsilon: float, blockers: list[int], floor: float | None = None
) -> Ints | None:
    """A coalition blocks if all its members gain more than `epsilon`. Those found to do so join `blockers`.

    With a `floor`, all partitions of at least that weight tie. The one with the most coalitions wins, and then the
    first by names.
    """
    family = table.family
    weight = _by_mask(table, weights)
    if table not in _last or not np.array_equal(_last[table][0], weight):
        _last[table] = weight, _tabulated(weight, 2)[0]
    best = _last[table][1]
    most: Ints = np.zeros(0, np.int64)
    top = best[-1] - table.tolerance - SUMS_ROUNDING * abs(best[-1]) if epsilon == np.inf else -np.inf
    if floor is not None:
        _, most = _tabulated(weight, 2, best, max(best[-1] - floor, 0) + table.tolerance)
        top = math.nextafter(floor, -np.inf)
    id_of = np.zeros(len(weight), np.int64)
    id_of[family.masks] = np.arange(len(family))
    payoffs = np.ascontiguousarray(table.payoffs[UPPER]), np.ascontiguousarray(table.offers(LOWER))
    hopes = _hopes(table, weights) if epsilon < np.inf else np.zeros((0, 0))
    known = np.zeros(len(family), np.int64)
    known[: len(blockers)] = blockers
    path, found = np.zeros((2, family.firms + 1), np.int64)
    state = 0, float(top), len(blockers), path, found, known
    while state[0] >= 0:
        check()
        arrays = weight, best, most, hopes, id_of, family.masks, family.members, *payoffs
        state = _SEARCH(STEPS_AT_ONCE, *state, float(epsilon), *arrays)[1:]
    _, _, count, _, found, known = state
    blockers[:] = known[:count].tolist()
    return id_of[found[found > 0]] if found.any() else None


def best_through(table: Table, weights: Floats) -> Floats:
    """For each coalition, the highest weight of a partition that has it."""
    best, _ = _tabulated(_by_mask(table, weights), 1)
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


def _by_mask(table: Table, weights: Floats) -> Floats:
    weight = np.full(2**table.family.firms, -np.inf)
    weight[table.family.masks] = weights
    return weight


def _tabulated(weight: Floats, stride: int, best: Floats | None = None, slack: float = 0.0) -> tuple[Floats, Ints]:
    """For each set of firms, the highest weight of a partition. Or, given those, a bound on the number of coalitions
    in any partition that is within `slack` of that weight.

    A search places the first firm first, and so needs no other set that has it. A `stride` of 2 leaves those out.
    """
    most = np.zeros(0 if best is None else len(weight), np.int64)
    best, firms = np.zeros(len(weight)) if best is None else best, 0
    while firms < len(weight) - 1:
        check()
        _, firms = _TABULATE(STEPS_AT_ONCE, firms, stride, weight, best, most, float(slack))
    return best, most


def _tabulate(
    budget: int, firms: int, stride: int, weight: Floats, best: Floats, most: Ints, slack: float
) -> tuple[int, int]:
    """Go on after the set `firms`, and fill in `most` if it has room, or else `best`. The last set done comes back."""
    steps = 0
    while firms < len(weight) - 1 and steps < budget:
        firms = min(firms + stride, len(weight) - 1)
        others = firms & (firms - 1)
        if len(most):
            left, count, least = others, 1, best[firms] - slack
            while left:
                if weight[firms - left] + best[left] >= least:
                    count = max(count, most[left] + 1)
                left, steps = (left - 1) & others, steps + 1
            most[firms] = count
        else:
            left, top = others, weight[firms]
            while left:
                top = max(top, weight[firms - left] + best[left])
                left, steps = (left - 1) & others, steps + 1
            best[firms] = top
    return steps, firms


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
            top, size, found[:] = top if breaks_ties else total + SUMS_ROUNDING * abs(total), depth + 1, 0
            found[: depth + 1] = path[: depth + 1]
    return steps, depth, top, count, path, found, blockers


KERNELS = _TABULATE, _SEARCH = Kernel(_tabulate), Kernel(_search)
