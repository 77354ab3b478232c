"""The 60 generalised assignment problems of the OR-Library, against their published optima."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from dpsc import Solver, Status
from dpsc.coalition.mip import solve_packing
from dpsc.coalition.optimum import draft_of, finish
from dpsc.coalition.packing import packing_of

FOLDER = Path(os.environ.get("DPSC_REFERENCE_DATA", "")) / "gap"
WAYS = {
    "model": lambda packing: solve_packing(packing, Solver(), pyomo=True),
    "default": lambda packing: finish(draft_of(packing, 0), Solver()),
}


def packings(file):
    numbers = map(int, (FOLDER / file).read_text().split())
    for _ in range(next(numbers)):
        dcs, pairs = next(numbers), next(numbers)
        value, load = np.fromiter(numbers, float, 2 * dcs * pairs).reshape(2, dcs, pairs)
        yield packing_of(value.T, load.T, np.fromiter(numbers, float, dcs))


@pytest.mark.skipif(not (FOLDER / "optima.csv").exists(), reason="DPSC_REFERENCE_DATA has no gap folder")
@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("file", [f"gap{number}.txt" for number in range(1, 13)])
def test_published_optima(file, way):
    rows = csv.DictReader((FOLDER / "optima.csv").read_text().splitlines())
    optima = [int(row["optimum"]) for row in rows if row["file"] == file]
    for packing, optimum in zip(packings(file), optima, strict=True):
        answer = WAYS[way](packing)
        assert (answer.status, packing.worth(answer.choice)) == (Status.OPTIMAL, optimum)
        assert not packing.overfull(answer.choice).any()
