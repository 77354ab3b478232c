"""Coalitions and their plans, into the kernel's arrays and out of them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from dpsc.coalition.figures import Figures
from dpsc.coalition.problem import Flows, whole_flows
from dpsc.coalition.search.batch import Batch, Results
from dpsc.coalition.search.state import Assignment
from dpsc.coalition.sorted_network import Members
from dpsc.support.arrays import Floats, Ints


class SplitFlows(Flows):
    """A plan with shares, kept as the search left it. Its rows would take several times the memory."""

    plan: Assignment

    def __init__(self, plan: Assignment) -> None:
        object.__setattr__(self, "plan", plan)

    def __getattr__(self, name: str) -> Any:
        if name not in ("pair", "dc", "share"):
            raise AttributeError(name)
        plan = self.plan
        parts = plan.part_share > 0
        pair, shares = plan.part_pair[parts], plan.part_share[parts]
        rows = {
            "pair": np.append(np.arange(len(plan.dc)), pair),
            "dc": np.append(plan.dc, plan.part_dc[parts]),
            "share": np.append(1 - np.bincount(pair, shares, len(plan.dc)), shares),
        }
        return rows[name][np.lexsort((rows["dc"], rows["pair"]))]


def batch_of(coalitions: Sequence[Members], pairs: Ints, parts: int) -> Batch:
    """With no plans and no bounds yet. `pairs` counts each firm's, and a plan has room for so many `parts`."""
    count, width = len(coalitions), max(map(len, coalitions))
    members = np.array([members + (len(pairs),) * (width - len(members)) for members in coalitions], np.int64)
    size = np.array([len(members) for members in coalitions], np.int64)
    dc = np.full((count, np.append(pairs, 0)[members].sum(axis=1).max()), -1, np.int32)
    part_pair, part_dc = np.zeros((2, count, parts), np.int32)
    return Batch(members, size, dc, part_pair, part_dc, np.zeros((count, parts)), np.full(count, np.inf))


def put_plan(batch: Batch, at: int, flows: Flows) -> None:
    """Make the plan a coalition's start. One with more parts than there is room for is left out."""
    pair, dc, share = flows.pair, flows.dc, flows.share
    if not len(pair) or len(pair) == pair[-1] + 1:
        batch.dc[at, : len(dc)] = dc
        return
    order = np.lexsort((-share, pair))
    largest = np.diff(pair[order], prepend=-1) > 0
    main, parts = order[largest], np.sort(order[~largest])
    if len(parts) <= batch.part_share.shape[1]:
        batch.dc[at, : len(main)] = dc[main]
        for column, figures in ((batch.part_pair, pair), (batch.part_dc, dc), (batch.part_share, share)):
            column[at, : len(parts)] = figures[parts]


def flows_of(results: Results, at: int) -> Flows:
    batch = results.batch
    dc, shares = batch.dc[at, : results.pairs[at]], batch.part_share[at]
    if not len(shares) or not shares[0]:
        return whole_flows(dc)
    return SplitFlows(Assignment(dc, batch.part_pair[at], batch.part_dc[at], shares))


def figures_of(sheet: Floats, size: int) -> Figures:
    width = sheet.shape[1] // 2 - 1
    return Figures(sheet[:, :size], sheet[:, width : width + size], sheet[:, -2], sheet[:, -1])
