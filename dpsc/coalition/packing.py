"""The generalised assignment problem, with nothing of firms or money left in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from dpsc.network.data import CAPACITY_ROUNDING
from dpsc.solvers.program import Program, unit
from dpsc.support.arrays import Bools, Floats, Ints

# Values closer than this share of the objective's size are equal: the rest is rounding.
VALUE_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Packing:
    """Give each pair one allowed DC, within capacity, for the highest value. Matrices are pair × DC."""

    value: Floats
    load: Floats
    capacity: Floats
    allowed: Bools
    limits: tuple[tuple[Floats, float], ...] = ()  # further rows: Σ weight·x ≤ most

    @property
    def best(self) -> Floats:
        """What each pair would be worth if capacity were free."""
        best: Floats = np.where(self.allowed, self.value, -np.inf).max(axis=1)
        return best

    @property
    def regret(self) -> Floats:
        return np.where(self.allowed, self.best[:, None] - self.value, 0.0)

    @cached_property
    def rounding(self) -> float:
        return VALUE_ROUNDING * float(np.abs(np.where(self.allowed, self.value, 0)).max(axis=1).sum())

    def worth(self, choice: Ints) -> float:
        return float(taken(self.value, choice).sum())

    def slack(self, choice: Ints) -> Floats:
        """The room that a plan leaves in each DC."""
        return room(self.capacity) - np.bincount(choice, taken(self.load, choice), len(self.capacity))

    def overfull(self, choice: Ints) -> Bools:
        return self.slack(choice) < 0


def packing_of(value: Floats, load: Floats, capacity: Floats) -> Packing:
    return Packing(value, load, capacity, allowed=load <= room(capacity))


def room(capacity: Floats) -> Floats:
    return capacity * (1 + CAPACITY_ROUNDING)


def taken(matrix: Floats, choice: Ints) -> Floats:
    return matrix[np.arange(len(choice)), choice]


def program_of(packing: Packing, *, whole: bool) -> tuple[Program, float, Floats]:
    """The least-regret program over the allowed cells, with the units of its objective and its DC rows."""
    pairs, dcs = packing.allowed.shape
    pair, dc = np.nonzero(packing.allowed)
    cell, regret = np.arange(len(pair)), packing.regret[pair, dc]
    money = unit(regret.max(), 1e4)
    volume = np.array([unit(capacity, 1e3) for capacity in packing.capacity])
    rows, entries = [pair, pairs + dc], [np.ones(len(pair)), packing.load[pair, dc] / volume[dc]]
    most = [np.ones(pairs), room(packing.capacity) / volume]
    for at, (weight, limit) in enumerate(packing.limits):
        rows.append(np.full(len(pair), pairs + dcs + at))
        entries.append(weight[pair, dc] / unit(limit, 1e3))
        most.append(np.array([limit / unit(limit, 1e3)]))
    program = Program(
        cost=regret / money,
        lower=np.zeros(len(pair)),
        upper=np.ones(len(pair)),
        row_lower=np.concatenate([np.ones(pairs), np.full(dcs + len(packing.limits), -np.inf)]),
        row_upper=np.concatenate(most),
        row=np.concatenate(rows),
        column=np.tile(cell, len(rows)),
        entry=np.concatenate(entries),
        integer=whole,
    )
    return program, money, volume
