"""Solved plans in a file, keyed by all that a plan depends on."""

import hashlib
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from dpsc.coalition.evaluator import Evaluation
from dpsc.coalition.instance import Instance
from dpsc.coalition.method import Method
from dpsc.coalition.problem import Flows, whole_flows
from dpsc.coalition.solution import FINISHED, Solution
from dpsc.game.cachefile import CacheFile
from dpsc.solvers.settings import Status
from dpsc.support.arrays import Floats
from dpsc.support.errors import Hindrance, InputError

# A plan with shares starts with this mark, which is no DC's place, and goes on with rows of this type.
SHARES_MARK = (-1).to_bytes(4, "little", signed=True)
SHARES = np.dtype([("pair", "<i4"), ("dc", "<i4"), ("share", "<f8")])


def key_of(instance: Instance, method: Method) -> bytes:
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
    if method.assignment == "exact":
        parts["concave"] = [problem.member, *_concave_costs(instance)]
    if method.plain:
        parts["plain"] = []
    for name, matrices in parts.items():
        digest.update(name.encode())
        for matrix in matrices:
            digest.update(np.ascontiguousarray(matrix, dtype="<f8").tobytes())
    return digest.digest()


def _concave_costs(instance: Instance) -> list[Floats]:
    """The lots and the falling rates at a few loads, which tell one set of their coefficients from another."""
    costs, site = instance.costs, (instance.firms, instance.dcs)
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

    def get(self, keys: list[bytes]) -> dict[bytes, tuple[Solution, int]]:
        entries = {}
        if self.readable:
            with self._spared(reading=True):
                entries = self.file.get(keys)
        return {
            key: (Solution(_decoded(flows), Status(status), gap, bound, mip=True, quick=effort == 1), effort)
            for key, (flows, status, gap, bound, effort) in entries.items()
        }

    def put(self, evaluations: Mapping[bytes, Evaluation]) -> None:
        """Only plans that took a MIP, and were carried to its end."""
        entries = {
            key: (_encoded(solution.flows), str(solution.status), solution.gap, solution.bound, found.effort)
            for key, found in evaluations.items()
            if found.final and (solution := found.solution) and solution.flows
            if solution.mip and solution.status in FINISHED
        }
        if self.writable:
            with self._spared(reading=False):
                self.file.put(entries)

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
