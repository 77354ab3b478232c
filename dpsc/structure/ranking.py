"""The structures that meet a notion of stability, best first, by Lawler's method of splitting what is left.

Once the best structure of a part is listed, the rest of that part is split by the first of its coalitions that is
missing. The master solves each new part, so it still plans only the coalitions that can matter.
"""

from collections.abc import Iterator
from heapq import heappop, heappush

import numpy as np

from dpsc.game.table import LOWER, Table
from dpsc.structure.criteria import Criteria
from dpsc.structure.lazy_master import LazyMaster
from dpsc.structure.settlement import meeting_with_payments
from dpsc.support.arrays import Ints

Coalitions = tuple[int, ...]
# A part's best structure, the coalitions that must form in it, and those that may not.
Part = tuple[Coalitions, Coalitions, Coalitions]


def ranked_structures(table: Table, criteria: Criteria) -> Iterator[Ints]:
    """Among equal totals, the structure with the most coalitions comes first, and then the first by names."""
    family, blockers, has_core = table.family, list[int](), dict[int, bool]()
    by_total: list[tuple[float, Part]] = []
    tied: list[tuple[int, Part]] = []  # those whose total equals the best that is left

    def solve(forced: Coalitions, banned: Coalitions) -> None:
        master = LazyMaster(table, criteria, blockers)
        master.banned = ~family.inside(set(range(family.firms)).difference(*(family.coalitions[c] for c in forced)))
        master.banned[list(forced)], master.banned[list(banned)] = False, True
        if criteria.payments:
            best = meeting_with_payments(master, has_core)
        else:
            best = master.best_meeting(table.tolerance if criteria.core else np.inf)
        if best is not None:
            part = tuple(sorted(best.tolist())), forced, banned
            heappush(by_total, (-float(table.totals[LOWER, best].sum()), part))

    solve((), ())
    level = np.inf
    while by_total or tied:
        level = level if tied else -by_total[0][0]
        while by_total and -by_total[0][0] >= level - table.tolerance:
            part = heappop(by_total)[1]
            heappush(tied, (-len(part[0]), part))  # coalitions are numbered in the order of their sorted names
        structure, forced, banned = heappop(tied)[1]
        yield np.array(structure)
        for coalition in [c for c in structure if c not in forced]:
            solve(forced, (*banned, coalition))
            forced += (coalition,)
