"""Runs a design, and saves its rows as they come."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from study.design import Design, Instance
from study.experiments import Row, Rows, solve_instance, solve_sweep_point, time_methods

TABLES = ("structures", "firms", "discarded", "sweeps", "timing")


def tasks_of(design: Design) -> list[Callable[[], Rows]]:
    assignment = design.assignment
    sweeps = [
        partial(solve_sweep_point, Instance(4, seed), assignment, parameter, value)
        for parameter, values in design.sweeps.items()
        for value in values
        for seed in design.seeds
    ]
    instances = [partial(solve_instance, instance, assignment) for instance in design.instances()]
    # Last, so that no method is charged for loading or compiling code.
    timings = [partial(time_methods, Instance(firms, design.seeds[0]), assignment) for firms in design.sizes]
    return [*sweeps, *instances, *timings]


def run(design: Design, folder: Path, *, progress: bool = True) -> None:
    """Write a CSV file for each table, in place of those of an earlier run."""
    folder.mkdir(parents=True, exist_ok=True)
    for name in TABLES:
        (folder / f"{name}.csv").unlink(missing_ok=True)
    for task in tqdm(tasks_of(design), unit=" networks", disable=not progress, mininterval=1):
        found: dict[str, list[Row]] = {}
        for name, row in task():
            found.setdefault(name, []).append({"assignment": design.assignment} | row)
        for name, rows in found.items():
            path = folder / f"{name}.csv"
            pd.DataFrame(rows).to_csv(path, mode="a", header=not path.exists(), index=False)


def read_rows(folder: Path) -> dict[str, pd.DataFrame]:
    return {name: pd.read_csv(folder / f"{name}.csv") for name in TABLES}
