"""Enumeration of the moves away from the LP's choice of DCs, at fixed duals.

A plan's loss against the LP bound is the reduced cost of its moves plus the price of its unused room. Good plans
need few moves, all of them cheap, and a move costs far less to try than an LP. So this finds most plans, and
finishes the nodes in which little is left to decide. docs/proof.md shows that it misses no plan.
"""

from typing import NamedTuple

import numpy as np

from dpsc.coalition.search.cells import LiveCells, best_cell, priced
from dpsc.coalition.search.heap import heapify, pop
from dpsc.coalition.search.state import Search, offer, stopped
from dpsc.support.arrays import Bools, Floats, Ints
from dpsc.support.kernels import compiled, in_place, inlined

MOST_MOVES, DEEPEST = 2_000, 100
STEPS_AT_ONCE = 50_000  # between two looks at the stop flag
CLOSE = -1  # in place of a move: nothing more enters the DC
FINISHED, FOUND, PAUSED = range(3)


class Moves(NamedTuple):
    """Changes of DC, the cheapest first. List j has the moves out of DC j, and list `dcs` + j those into it.

    The last list has them all.
    """

    row: Ints
    source: Ints
    target: Ints
    cost: Floats
    freed: Floats
    filled: Floats
    first: Ints  # where each list begins in `listed`
    listed: Ints
    rate: Floats  # of each listed move: its cost for each unit that it moves there


class Path(NamedTuple):
    """Where the depth-first search stands."""

    slack: Floats  # by depth and DC
    closed: Bools  # by DC
    moved: Bools  # by row
    banned: Ints  # by move: 1 + the depth whose earlier branch covered it, or 0
    branch: Ints  # by depth, as are the rest: the list that is branched on
    place: Ints  # the next place in that list
    made: Ints
    spent: Floats  # on the moves above
    sunk: Floats  # that, and the price of the room in closed DCs


@compiled
def enumerate_moves(search: Search, cells: LiveCells, live: Bools, duals: Floats, greed: float, steps: int) -> bool:
    """Offer the plans that beat the cutoff, for at most so many steps. It returns whether none can be left.

    With `greed` above 0 it skips the branches that look bad, and proves nothing.
    """
    bound, reduced = priced(cells, duals)
    dcs, start = len(duals), np.zeros(len(cells.pair), np.int64)
    path = _new_path(len(start), min(len(reduced), MOST_MOVES), dcs)
    for dc in range(dcs):
        path.slack[0, dc] = cells.room[dc]
    for row in range(len(start)):
        start[row] = best_cell(cells, duals, row)
        path.slack[0, cells.dc[start[row]]] -= cells.load[start[row]]
    moves, left_out = _cheapest_moves(cells, live, start, reduced, bound - search.state.cutoff)
    search.state.steps += 3 * len(reduced) + 15 * len(moves.row) + 200
    end, depth, arrived, whole = min(search.state.steps + steps, search.state.stage_end), 0, True, not greed
    status = PAUSED
    while search.state.steps < end and not stopped(search):
        most, allowed, offered = (
            bound - search.state.cutoff,
            min(end - search.state.steps, STEPS_AT_ONCE),
            status == FOUND,
        )
        status, depth, arrived, used, deep = _descend(moves, path, duals, depth, arrived, offered, most, greed, allowed)
        search.state.steps += used
        whole = whole and not deep
        if status == FINISHED:
            return whole and left_out >= most
        if status == FOUND:
            for row in range(len(start)):
                search.trial.dc[cells.pair[row]] = cells.dc[start[row]]
            for move in path.made[:depth]:
                if move != CLOSE:
                    search.trial.dc[cells.pair[moves.row[move]]] = moves.target[move]
            offer(search)
    return False


@compiled
def _new_path(rows: int, moves: int, dcs: int) -> Path:
    counts, costs = np.zeros((3, DEEPEST + 1), np.int64), np.zeros((2, DEEPEST + 1), np.float64)
    slack, closed, moved = np.empty((DEEPEST + 1, dcs), np.float64), np.zeros(dcs, np.bool_), np.zeros(rows, np.bool_)
    return Path(slack, closed, moved, np.zeros(moves, np.int64), counts[0], counts[1], counts[2], costs[0], costs[1])


@compiled
def _cheapest_moves(cells: LiveCells, live: Bools, start: Ints, reduced: Floats, most: float) -> tuple[Moves, float]:
    """The moves that cost less than `most`, and the least cost of any that was left out for their number."""
    keys, items = np.empty(len(reduced), np.float64), np.empty(len(reduced), np.int64)
    row_of, size = np.empty(len(reduced), np.int64), 0
    for row in range(len(start)):
        for cell in range(cells.first[row], cells.first[row + 1]):
            if live[cell] and cell != start[row] and reduced[cell] < most:
                keys[size], items[size], row_of[cell] = reduced[cell], cell, row
                size += 1
    heapify(keys, items, size)
    count = min(size, MOST_MOVES)
    ends, sizes = np.zeros((3, count), np.int64), np.zeros((3, count), np.float64)
    first, listed = np.zeros(2 * len(cells.room) + 2, np.int64), np.empty(3 * count, np.int64)
    moves = Moves(
        ends[0], ends[1], ends[2], sizes[0], sizes[1], sizes[2], first, listed, np.empty(2 * count, np.float64)
    )
    for move in range(count):
        cell = pop(keys, items, size - move)
        origin = start[row_of[cell]]
        moves.row[move], moves.source[move], moves.target[move] = row_of[cell], cells.dc[origin], cells.dc[cell]
        moves.cost[move], moves.freed[move], moves.filled[move] = reduced[cell], cells.load[origin], cells.load[cell]
    _fill_lists(moves, len(cells.room))
    return moves, keys[0] if count < size else np.inf


@in_place
def _fill_lists(moves: Moves, dcs: int) -> None:
    """A counting sort, which keeps each list in the order of cost."""
    for move in range(len(moves.row)):
        moves.first[2 + moves.source[move]] += 1
        moves.first[2 + dcs + moves.target[move]] += 1
    for which in range(1, len(moves.first)):
        moves.first[which] += moves.first[which - 1]
    for move in range(len(moves.row)):
        for which, size in ((moves.source[move], moves.freed[move]), (dcs + moves.target[move], moves.filled[move])):
            at = moves.first[1 + which]
            moves.listed[at], moves.rate[at] = move, moves.cost[move] / size
            moves.first[1 + which] += 1
        moves.listed[2 * len(moves.row) + move] = move
    moves.first[-1] = 3 * len(moves.row)


@in_place
def _descend(
    moves: Moves, path: Path, duals: Floats, depth: int, arrived: bool, offered: bool, most: float, greed: float,
    budget: int,
) -> tuple[int, int, bool, int, bool]:  # fmt: skip
    """Go on until a plan loses less than `most`. `offered` says that the plan where it stands has been dealt with.

    It returns why it stopped, where it stands, the steps that it took, and whether a branch was too deep.
    """
    steps, deep = 0, False
    while steps < budget:
        if arrived:
            steps += len(duals)
            sunk, unused, overflow, fits = _losses(path, duals, depth)
            if fits and sunk + unused < most and not offered:
                return FOUND, depth, arrived, steps, deep
            which, offered = -1, False
            if fits and unused == 0:  # nothing is left to mend, but a move that costs nothing may lead to a tie
                which = 2 * len(duals) if sunk < most else -1
            elif greed * (overflow + unused) < most - sunk:
                which, used = _most_urgent(moves, path, duals, depth, most - sunk)
                steps += used
            deep = deep or (which >= 0 and depth == DEEPEST)
            alive = which >= 0 and depth < DEEPEST
            if alive:
                path.branch[depth], path.place[depth], path.sunk[depth] = which, moves.first[which], sunk
        else:
            alive = _undo(moves, path, depth)
        if alive and _next_branch(moves, path, depth, most):
            depth, arrived = depth + 1, True
            continue
        if alive or not arrived:
            steps += _lift_bans(moves, path, depth)
        if depth == 0:
            return FINISHED, depth, arrived, steps, deep
        depth, arrived = depth - 1, False
    return PAUSED, depth, arrived, steps, deep


@inlined
def _losses(path: Path, duals: Floats, depth: int) -> tuple[float, float, float, bool]:
    """The loss that is certain, the prices of the unused room and of the overflow, and whether the plan fits."""
    sunk, unused, overflow, fits = path.spent[depth], 0.0, 0.0, True
    for dc in range(len(duals)):
        slack = path.slack[depth, dc]
        if path.closed[dc]:
            sunk += duals[dc] * slack
        elif slack < 0:
            fits, overflow = False, overflow - duals[dc] * slack
        else:
            unused += duals[dc] * slack
    return sunk, unused, overflow, fits


@inlined
def _available(moves: Moves, path: Path, move: int) -> bool:
    return not ((path.banned[move] > 0) | path.moved[moves.row[move]] | path.closed[moves.target[move]])


@inlined
def _most_urgent(moves: Moves, path: Path, duals: Floats, depth: int, spare: float) -> tuple[int, int]:
    """The list to branch on, and the steps taken. It is −1 if mending the DCs must cost `spare` or more."""
    dcs, dearest = len(duals), 0.0
    for dc in range(dcs):
        dearest = max(dearest, duals[dc])
    relief, filling, chosen, urgency, steps, scale = 0.0, 0.0, -1, -1.0, 0, 1 / spare
    for dc in range(dcs):
        slack = path.slack[depth, dc]
        if path.closed[dc] or (slack >= 0 and duals[dc] * slack == 0):
            continue
        which, cheapest, rate, ways = dc if slack < 0 else dcs + dc, np.inf, np.inf, 0.1
        for at in range(moves.first[which], moves.first[which + 1]):
            move = moves.listed[at]
            steps += 1
            if moves.cost[move] >= spare:
                break
            if _available(moves, path, move):
                cheapest, rate = min(cheapest, moves.cost[move]), min(rate, moves.rate[at])
                ease = 1 - moves.cost[move] * scale
                ways += (ease * ease) * (ease * ease)
        if slack < 0:
            relief += max(cheapest, rate * -slack)
        else:
            filling += min(duals[dc] * slack, max(cheapest, rate * slack))
        if max(relief, filling) >= spare:
            return -1, steps
        # Branch where failure is likeliest: much at stake, a dear DC, and few cheap ways to mend it.
        stake = 1.0 if slack < 0 else np.sqrt(min(duals[dc] * slack * scale, 1.0))
        score = stake * (duals[dc] + 0.2 * dearest) / ways
        if score > urgency:
            chosen, urgency = which, score
    return chosen, steps


@inlined
def _next_branch(moves: Moves, path: Path, depth: int, most: float) -> bool:
    """Make the next move of the list. After the last move into a DC, close it. False if no branch is left."""
    which, dcs, made = path.branch[depth], len(path.closed), CLOSE
    while made == CLOSE and path.place[depth] < moves.first[which + 1]:
        move = moves.listed[path.place[depth]]
        if path.sunk[depth] + moves.cost[move] >= most:
            break
        path.place[depth] += 1
        if _available(moves, path, move):
            made = move
    if made == CLOSE and not dcs <= which < 2 * dcs:
        return False
    path.made[depth], path.spent[depth + 1] = made, path.spent[depth]
    for dc in range(dcs):
        path.slack[depth + 1, dc] = path.slack[depth, dc]
    if made == CLOSE:
        path.closed[which - dcs] = True
    else:
        path.moved[moves.row[made]] = True
        path.spent[depth + 1] += moves.cost[made]
        path.slack[depth + 1, moves.source[made]] += moves.freed[made]
        path.slack[depth + 1, moves.target[made]] -= moves.filled[made]
    return True


@inlined
def _undo(moves: Moves, path: Path, depth: int) -> bool:
    """Take back the branch just searched, and ban its move from the later ones. False if it was the last."""
    move = path.made[depth]
    if move == CLOSE:
        path.closed[path.branch[depth] - len(path.closed)] = False
        return False
    path.moved[moves.row[move]], path.banned[move] = False, depth + 1
    return True


@inlined
def _lift_bans(moves: Moves, path: Path, depth: int) -> int:
    """Lift the bans that were made at this depth. It returns the steps taken."""
    first = moves.first[path.branch[depth]]
    for at in range(first, path.place[depth]):
        if path.banned[moves.listed[at]] == depth + 1:
            path.banned[moves.listed[at]] = 0
    return int(1 + path.place[depth] - first)
