"""Runs a design on the workers, and keeps each network's rows as they come."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import astuple, dataclass
from pathlib import Path

import pandas as pd

from dpsc.planning.workers import Workers
from dpsc.study.design import TIMED_MAPS, Design, Instance
from dpsc.study.experiments import Rows, solve_instance, solve_sweep_point, time_methods
from dpsc.study.folder import Found, add_to_journal, frames_of, open_folder, write_rows
from dpsc.support import numba_cache
from dpsc.support.progress import progress_bar
from dpsc.version import __version__

EXPERIMENTS: dict[str, Callable[..., Rows]] = {
    "sweep": solve_sweep_point,
    "instance": solve_instance,
    "timing": time_methods,
}


@dataclass(frozen=True)
class Task:
    experiment: str
    instance: Instance
    point: tuple[str, float] | tuple[()] = ()  # of a sweep

    @property
    def name(self) -> str:
        """What the journal calls it, such as "sweep 4 1 SN HC LDC transport_fixed 80"."""
        return " ".join(map(str, (self.experiment, *astuple(self.instance), *self.point)))


def untimed_tasks(design: Design) -> Iterator[Task]:
    for seed in design.seeds:
        for parameter, values in design.sweeps.items():
            yield from (Task("sweep", Instance(4, seed), (parameter, value)) for value in values)
        yield from (Task("instance", instance) for instance in design.instances(seed))


def timed_tasks(design: Design) -> Iterator[Task]:
    return (Task("timing", Instance(firms, seed)) for seed in design.seeds[:TIMED_MAPS] for firms in design.sizes)


def work(design: Design, task: Task) -> Found:
    rows = EXPERIMENTS[task.experiment](design, task.instance, *task.point)
    return [(table, {"assignment": design.assignment} | row | {"version": __version__}) for table, row in rows]


def run_design(
    design: Design, folder: Path | None, workers: Workers, *, progress: bool | None, force: bool
) -> dict[str, pd.DataFrame]:
    """The rows of the five tables, in an order that does not depend on the workers. Ctrl-C writes those so far."""
    done = open_folder(folder, {"assignment": design.assignment, "gap": design.gap}, force=force) if folder else {}
    untimed, timed = list(untimed_tasks(design)), list(timed_tasks(design))
    try:
        # CPU times are taken in this process and one at a time, so that they can be compared.
        for tasks, where in ((untimed, workers), (timed, Workers(1))):
            left = [task for task in tasks if task.name not in done]
            with progress_bar(progress, len(left), "networks") as bar, closing(where.map(work, design, left)) as each:
                for task, rows in each:
                    if folder:
                        add_to_journal(folder, task.name, rows)
                    done[task.name] = rows
                    bar.update()
    except KeyboardInterrupt:
        numba_cache.end_at_exit()
        if folder:  # without the times, so that the rows are not taken for those of a finished study
            write_rows(folder, frames_of(done.get(task.name, []) for task in untimed))
        raise
    frames = frames_of(done[task.name] for task in [*untimed, *timed])
    if folder:
        write_rows(folder, frames)
    return frames
