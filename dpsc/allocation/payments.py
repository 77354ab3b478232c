"""Splitting each coalition's whole profit, by the EPM or the nucleolus.

The LPs work on gains over standing alone. A coalition that is not yet exact enters at its upper bound, and is
refined only if its row has a positive dual: any other row has no part in the answer, or in its proof.
"""

from collections.abc import Callable, Iterator
from itertools import permutations

import numpy as np

from dpsc.allocation.claims import Level, with_few_claims
from dpsc.allocation.leximin import Rows, Stage, leximin
from dpsc.game.table import UPPER, Ids, Table
from dpsc.solvers.settings import Solver
from dpsc.support.arrays import Bools, Floats, Ints, ratio
from dpsc.support.errors import InputError, LimitError
from dpsc.support.formatting import listed

LP_ROUNDING = 1e-10  # of the gain that is shared out
MOST_ENTRIES = 50_000_000
IN_CORE = {"epm": "EPM", "lorenz": "Lorenz method"}  # the rules that choose among the points of the core

# The rows' weights and targets, which of them are soft, and each one's coalition (-1 for none).
System = tuple[Floats, Floats, Bools, Ints]


def membership(table: Table, ids: Ids) -> Floats:
    rows = np.zeros((len(ids), table.family.firms + 1))
    np.put_along_axis(rows, table.family.members[ids], 1, axis=1)
    return rows[:, :-1]


def gain_rows(table: Table, ids: Ids) -> Rows:
    """Each coalition's members, and the most that it may earn over what they earn alone."""
    rows = membership(table, ids)
    return rows, table.totals[UPPER, ids] - rows @ table.alone


def shortfall(table: Table, structure: Ids, among: Bools, solver: Solver) -> float:
    """The least ε by which the claims of these groups must give way, while every firm gets its floor."""
    fixed, floors = _whole_gains(table, structure), _floors(table, structure)

    level = 0.0

    def solve(used: Bools) -> tuple[Floats, list[Level]]:
        nonlocal level

        def system() -> System:
            return _stacked(_claims(table, used & (table.family.sizes > 1), soft=True), floors)

        first = next(_stages(table, fixed, system, solver, above=-table.tolerance), None)
        level = min(first.level, 0.0) if first else 0.0
        return first.point if first else _even_gains(fixed), [(level, fixed[0])]

    with_few_claims(table, fixed, among, solve)
    return max(0.0, -level, _merger_gain(table, fixed, among))


def _even_gains(fixed: Rows) -> Floats:
    coalitions, totals = fixed
    gains: Floats = totals / coalitions.sum(axis=1) @ coalitions
    return gains


def _merger_gain(table: Table, fixed: Rows, among: Bools) -> float:
    """The most that whole coalitions of the structure would gain by joining. No split changes it, so no LP sees it."""
    ids = np.flatnonzero(among)
    for members in fixed[0][fixed[0].sum(axis=1) > 1]:
        ids = ids[table.family.sums(members, ids) % members.sum() == 0]
    while True:
        gains = table.pooled_excess(UPPER, table.alone + _even_gains(fixed))[ids]
        if gains.max(initial=0) <= table.tolerance:
            return 0.0
        if table.exact[group := ids[gains.argmax()]]:
            return float(gains.max())
        table.refine([group])


def split(
    table: Table,
    structure: Ids,
    sharing: str,
    among: Bools,
    solver: Solver,
    give: float = 0.0,
    least: Floats | float = 0.0,
) -> Floats:
    """Each firm's payoff. The nucleolus raises the surpluses of the coalitions `among`; the EPM and the
    Lorenz method only keep them at −`give` or more. Each firm gains `least` or more."""

    fixed, floors = _whole_gains(table, structure), _floors(table, structure, least)

    def system(among: Bools) -> System:
        if sharing not in IN_CORE:  # a single firm has two rows: a surplus to raise, and a floor
            return _stacked(_claims(table, among | (table.family.sizes == 1), soft=True), floors)
        pairs = differences(table, structure, relative=sharing == "epm")
        # The Lorenz method compares whole payoffs, which are the gains and the values alone.
        targets = np.zeros(len(pairs)) if sharing == "epm" else -pairs @ table.alone
        spreads = pairs, targets, np.ones(len(pairs), dtype=bool), np.full(len(pairs), -1)
        return _stacked(floors, _claims(table, among & (table.family.sizes > 1), soft=False, give=give), spreads)

    def solve(used: Bools) -> tuple[Floats, list[Level]]:
        stages = list(_stages(table, fixed, lambda: system(used), solver))
        if not stages:
            return np.zeros(table.family.firms), []
        gains = np.maximum(stages[-1].point, floors[1])
        if sharing in IN_CORE:
            return gains, [(-give, fixed[0])]
        weights = system(used)[0]
        return gains, [(stage.level, weights[stage.binding]) for stage in stages]

    return table.alone + with_few_claims(table, fixed, among, solve)


def reachable(
    table: Table, structure: Ids, wanted: Floats, among: Bools, solver: Solver, give: float
) -> Floats | float:
    """The gains that bring the firms to these payoffs, or as near as the coalitions' gains and the claims allow.

    Where they clash, the least fraction of any firm's wanted gain is raised, then the next least, and so on.
    """
    gains = (wanted - table.alone).clip(0) if len(wanted) else wanted
    if not len(firms := np.flatnonzero(gains > table.tolerance)):
        return 0.0
    full, count = float(gains.max()), len(firms)
    weights = np.eye(len(gains))[firms] * (full / gains[firms, None])
    fractions = weights, np.zeros(count), np.ones(count, dtype=bool), np.full(count, -1)

    def system() -> System:
        claims = _claims(table, among & (table.family.sizes > 1), soft=False, give=give)
        return _stacked(_floors(table, structure), claims, fractions)

    point = np.zeros(len(gains))
    for stage in _stages(table, _whole_gains(table, structure), system, solver, above=full):
        point = stage.point
        if stage.level >= full:
            break
    return np.minimum(gains, point)


def _claims(table: Table, among: Bools, *, soft: bool, give: float = 0.0) -> System:
    """Each group asks for what it could gain, less what its members would not move for."""
    ids = np.flatnonzero(among & np.isfinite(table.totals[UPPER]))
    rows, gains = gain_rows(table, ids)
    return rows, gains - rows @ table.thresholds - give, np.full(len(ids), soft), ids


def _floors(table: Table, structure: Ids, least: Floats | float = 0.0) -> System:
    """No firm loses, and one that joins others gains its threshold, as far as its coalition can pay that."""
    rows, gains = _whole_gains(table, structure)
    floors = table.thresholds * (ratio(gains, rows @ table.thresholds).clip(max=1) @ rows)
    return np.eye(len(floors)), np.maximum(floors, least), np.zeros(len(floors), dtype=bool), table.family.singles


def _stacked(*systems: System) -> System:
    weights, targets, soft, ids = map(np.concatenate, zip(*systems))
    return weights, targets, soft, ids


def split_alone(table: Table, coalition: int, sharing: str, solver: Solver, *, least_core: bool = False) -> Floats:
    """The members' payoffs when the rule is applied to one coalition, as if there were no other firms.

    With `least_core`, an empty core is widened until it has a point.
    """
    members = table.family.coalitions[coalition]
    structure, among, who = with_singles(table, coalition), table.family.inside(members), table.named(members)
    table.settle([coalition])
    if (loss := -table.gains(UPPER)[coalition]) > table.tolerance:
        raise InputError(
            f"The game has no imputation: together {listed(who)} do {table.wording.money(loss)} worse than apart, so "
            "no split leaves each as well off as alone. Use the Shapley value, or let dpsc.solve choose who joins."
        )
    give = shortfall(table, structure, among, solver) if sharing in IN_CORE else 0.0
    if give > table.tolerance and not least_core:
        raise InputError(
            f"The core of {listed(who)} is empty, so the {IN_CORE[sharing]} has no answer: any split leaves some group "
            f"at least {table.wording.money(give)} short. Use the nucleolus, let dpsc.solve choose who joins, "
            "or give --least-core (least_core=True in Python) to compare-rules or dpsc.allocate."
        )
    return split(table, structure, sharing, among, solver, give)[list(members)]


def with_singles(table: Table, coalition: int) -> Ints:
    """The structure in which only this coalition forms."""
    return np.append(np.delete(table.family.singles, table.family.coalitions[coalition]), coalition)


def differences(table: Table, structure: Ids, *, relative: bool = True) -> Floats:
    """For each ordered pair of partners, the first one's gain less the second's: `relative` to size, or in money."""
    pairs = [pair for c in structure for pair in permutations(table.family.coalitions[c], 2)]
    if len(pairs) * table.family.firms > MOST_ENTRIES:
        raise LimitError(
            f"The EPM would compare {len(pairs):,} pairs of partners among {table.family.firms:,} firms; the limit on "
            f"their product is {MOST_ENTRIES:,}. Use the nucleolus."
        )
    size = np.abs(table.alone) if relative else np.ones(table.family.firms)
    rows = np.zeros((len(pairs), table.family.firms))
    if zero := [first for first, _ in pairs if relative and size[first] <= table.tolerance]:
        name, beside = table.names[zero[0]], " beside the largest" if size[zero[0]] else ""
        raise InputError(
            f'The EPM compares gains with stand-alone values, and that of "{name}" is 0{beside}. '
            "Use the nucleolus, or give the game in costs, not in savings."
        )
    typical = np.exp(np.log(size[[first for first, _ in pairs]]).mean()) if pairs else 1
    for row, (first, second) in zip(rows, pairs):
        row[first], row[second] = typical / size[first], -typical / size[second]
    return rows


def _whole_gains(table: Table, structure: Ids) -> Rows:
    table.settle(structure)
    rows, gains = gain_rows(table, structure)
    return rows, gains.clip(0)


def _stages(
    table: Table, fixed: Rows, system: Callable[[], System], solver: Solver, above: float = np.inf
) -> Iterator[Stage]:
    """The stages that rest on exact values, or whose level is `above` a mark even at the upper bounds."""
    while True:
        weights, targets, soft, ids = system()
        for stage in leximin(fixed, weights, targets, soft, solver):
            used = ids[stage.binding]
            doubtful = used[(used >= 0) & ~table.exact[used]]
            if len(doubtful) and stage.level < above:
                table.refine(_with_screened_neighbours(table, doubtful, stage, (weights, targets, soft, ids)))
                break
            yield stage
        else:
            return


def _with_screened_neighbours(table: Table, doubtful: Ints, stage: Stage, system: System) -> Ints:
    """A quick look at the tightest rows that are only screened saves many rounds."""
    weights, targets, _, ids = system
    if not table.screened[doubtful].any():
        return doubtful
    screened = np.flatnonzero((ids >= 0) & table.screened[ids])
    tightest = screened[np.argsort(weights[screened] @ stage.point - targets[screened], kind="stable")[:32]]
    return np.union1d(doubtful[table.screened[doubtful]], ids[tightest])
