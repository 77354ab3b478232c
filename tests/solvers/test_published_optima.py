"""The 60 generalised assignment problems of the OR-Library, against their published optima."""

import csv
import os
from pathlib import Path

import numpy as np
import pytest

from dpsc import Solver, Status
from dpsc.coalition.mip import solve_problem
from dpsc.coalition.model import numbered_labels, problem_model
from dpsc.coalition.problem import plain_problem

FOLDER = Path(os.environ.get("DPSC_REFERENCE_DATA", "")) / "gap"


def in_pyomo(problem):
    return problem_model(problem, numbered_labels(problem), scaled=True)


def problems(file):
    numbers = map(int, (FOLDER / file).read_text().split())
    for _ in range(next(numbers)):
        dcs, pairs = next(numbers), next(numbers)
        value, load = np.fromiter(numbers, float, 2 * dcs * pairs).reshape(2, dcs, pairs)
        yield plain_problem(value.T, load.T, np.fromiter(numbers, float, dcs))


@pytest.mark.skipif(not (FOLDER / "optima.csv").exists(), reason="DPSC_REFERENCE_DATA has no gap folder")
@pytest.mark.parametrize("file", [f"gap{number}.txt" for number in range(1, 13)])
def test_published_optima(file):
    rows = csv.DictReader((FOLDER / "optima.csv").read_text().splitlines())
    optima = [int(row["optimum"]) for row in rows if row["file"] == file]
    for problem, optimum in zip(problems(file), optima, strict=True):
        solution = solve_problem(problem, Solver(), build=in_pyomo)
        assert (solution.status, problem.objective(solution.flows)) == (Status.OPTIMAL, optimum)
        assert not problem.overfull(solution.flows).any()
