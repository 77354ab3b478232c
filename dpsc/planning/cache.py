"""Solved plans in a file, keyed by all that a plan depends on."""

import hashlib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dpsc.coalition.evaluator import Evaluation
from dpsc.coalition.instance import Instance
from dpsc.coalition.method import Method
from dpsc.coalition.problem import Flows, whole_flows
from dpsc.coalition.solution import FINISHED, Solution
from dpsc.coalition.sorted_network import Members
from dpsc.planning.cachefile import CacheFile
from dpsc.solvers.settings import Status
from dpsc.support.arrays import Floats
from dpsc.support.errors import Hindrance, InputError

# A plan with shares starts with this mark, which is no DC's place, and goes on with rows of this type.
SHARES_MARK = (-1).to_bytes(4, "little", signed=True)
SHARES = np.dtype([("pair", "<i4"), ("dc", "<i4"), ("share", "<f8")])


class Keys(NamedTuple):
    optimal: bytes  # for any optimal plan of the MIP
    chosen: bytes  # for the one that the rule for ties picks, which rests on more of the data


def keys_of(instance: Instance, method: Method) -> Keys:
    optimal = _mip_key(instance, method)
    parts = instance.problem.member, instance.player, instance.own, instance.margin, *_concave_costs(instance)
    lone = b"one firm" * (len(instance.network.firms) == 1)  # its ties may be left unbroken, so others cannot use it
    return Keys(optimal, hashlib.sha256(optimal + lone + b"".join(map(_bytes, parts))).digest())


def _bytes(matrix: np.ndarray) -> bytes:
    return np.ascontiguousarray(matrix, dtype="<f8").tobytes()


def _mip_key(instance: Instance, method: Method) -> bytes:
    """No name is part of it, and no time limit: a plan that met its limit is not kept.

    What a MIP does not have adds nothing to its key, so the keys of earlier releases still hold.
    """
    problem, solver = instance.problem, method.solver
    options = sorted((str(name), str(value)) for name, value in solver.options.items())
    digest = hashlib.sha256(repr((method.assignment, solver.name, solver.gap, options, problem.load.shape)).encode())
    parts: dict[str, list[np.ndarray]] = {"": [problem.value, problem.load, problem.capacity]}
    parts[""] += [instance.haul] if method.by_distance else []
    if not instance.open.all():
        parts["open"] = [instance.open]
    if problem.has_charges:
        parts["charges"] = [problem.member, problem.site_charge, problem.dc_charge]
    if problem.constant:  # it is in the bound that is kept with the plan
        parts["constant"] = [np.array(problem.constant)]
    if limits := problem.limits:
        parts["limits"] = [problem.member, limits.per_load, limits.per_site, limits.room, limits.price]
    if method.assignment == "exact":
        parts["concave"] = [problem.member, *_concave_costs(instance)]
    if method.plain:
        parts["plain"] = []
    for name, matrices in parts.items():
        digest.update(name.encode())
        for matrix in matrices:
            digest.update(_bytes(matrix))
    return digest.digest()


def _concave_costs(instance: Instance) -> list[Floats]:
    """The lots and the falling rates at a few loads, which tell one set of their coefficients from another."""
    costs, site = instance.costs, (instance.shippers, instance.dcs)
    largest = costs.largest_loads[np.ix_(*site)]
    rates = [costs.falling_rates(*site, largest / 4**k, pooled=pooled) for k in range(4) for pooled in (False, True)]
    return [costs.network.lots(*site, largest), *rates]


class Cache:
    """With each plan it keeps the effort that found it, or 0 if that is not known.

    A file that is unfit at the start is refused. One that fails later, as on a full disk, must not cost the answer.
    """

    def __init__(self, path: Path) -> None:
        self.file = CacheFile(path)
        self.readable = self.writable = True

    def get(self, keys: Mapping[Members, Keys]) -> dict[Members, tuple[Solution, int]]:
        """An optimal plan that is not known to be the chosen one is marked as tied."""
        stored, found = {}, {}
        if self.readable and keys:
            with self._spared(reading=True):
                stored = self.file.get([key for pair in keys.values() for key in pair])
        for members, (optimal, chosen) in keys.items():
            if entry := stored.get(chosen) or stored.get(optimal):
                flows, status, gap, bound, effort = entry
                solution = Solution(_decoded(flows), Status(status), gap, bound, mip=True, quick=effort == 1)
                found[members] = replace(solution, tied=chosen not in stored and status == Status.OPTIMAL), effort
        return found

    def put(self, evaluations: Mapping[Keys, Evaluation]) -> None:
        """Only plans that took a MIP, and were carried to its end. A tie that was quick to find is found again."""
        entries = {}
        for keys, found in evaluations.items():
            if (plan := found.solution) and plan.flows and plan.mip and plan.status in FINISHED:
                entry = _encoded(plan.flows), str(plan.status), plan.gap, plan.bound, found.effort
                if found.final and not plan.tied:
                    entries[keys.chosen] = entry
                elif plan.tied and not plan.quick:
                    entries[keys.optimal] = *entry[:-1], 0
        if self.writable:
            with self._spared(reading=False):
                self.file.put(entries)

    def get_values(self, keys: Iterable[bytes]) -> dict[bytes, float]:
        """The values of a user's function. Each is kept as a row with no plan, in the place of the bound."""
        stored = {}
        if self.readable:
            with self._spared(reading=True):
                stored = self.file.get(keys)
        return {key: value for key, (_, _, _, value, _) in stored.items() if value is not None}

    def put_values(self, values: Mapping[bytes, float]) -> None:
        if self.writable:
            with self._spared(reading=False):
                self.file.put({key: (b"", "value", 0.0, value, 0) for key, value in values.items()})

    @contextmanager
    def _spared(self, *, reading: bool) -> Iterator[None]:
        """If the file fails, say so once, and do not ask the same of it again: a locked one makes each try wait."""
        try:
            yield
        except InputError as error:
            if self.writable:
                warnings.warn(f"{error} This run goes on, but stores no more plans.", Hindrance, stacklevel=1)
            self.readable, self.writable = self.readable and not reading, False


def _encoded(flows: Flows) -> bytes:
    if (flows.share == 1).all():
        return flows.dc.astype("<i4").tobytes()
    rows = np.empty(len(flows.pair), SHARES)
    rows["pair"], rows["dc"], rows["share"] = flows.pair, flows.dc, flows.share
    return SHARES_MARK + rows.tobytes()


def _decoded(content: bytes) -> Flows:
    if not content.startswith(SHARES_MARK):
        return whole_flows(np.frombuffer(content, "<i4").astype(np.intp))
    rows = np.frombuffer(content, SHARES, offset=len(SHARES_MARK))
    return Flows(rows["pair"].astype(np.intp), rows["dc"].astype(np.intp), rows["share"].copy())
