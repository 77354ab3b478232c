"""The study's public names."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from dpsc.game.family import MAX_COALITIONS
from dpsc.planning.workers import Workers
from dpsc.study import design, report
from dpsc.study.findings import judged
from dpsc.study.folder import read_rows
from dpsc.study.running import run_design
from dpsc.support.errors import InputError, LimitError, choose, number, whole
from dpsc.support.layout import as_html, as_text
from dpsc.support.output import PathLike, as_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_FIRMS = (MAX_COALITIONS + 1).bit_length() - 1


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """A finished study. Printing it shows which of the paper's findings hold.

    Attributes
    ----------
    rows
        A DataFrame for each of "structures", "firms", "discarded", "sweeps" and "timing", with every run.
    """

    rows: Mapping[str, pd.DataFrame]

    def findings(self, method: str = "cwa") -> pd.DataFrame:
        """Judge each of the paper's findings in each regime, on the structures of "cwa", "cwa_figure" or "master".

        Returns
        -------
        DataFrame
            With the columns finding, figure, regime, maps, mean, margin and holds. The 95 % interval is
            mean ± margin, and holds is "yes", "no" or "open".
        """
        return judged(self.rows, choose("method", method, ("cwa", "cwa_figure", "master")))

    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the paper's tables, and the CWA against the master.

        Returns
        -------
        dict of DataFrame
            Under "warehousing_cost", "transport_fixed", "transport_per_distance", "discarded", "timing",
            "coalitions", "classes", "gains", "distances", "effects", "effects_master", "matches" and "matches_figure".
        """
        return {name: table for name, (_, table) in report.sections(self.rows).items()}

    def figures(self) -> dict[str, "Figure"]:
        """Draw the paper's figures with matplotlib, under "figures-5-7", "figure-8" and "figures-9-10"."""
        return report.drawings(self.rows)

    def __repr__(self) -> str:
        return as_text(report.summary(self.rows))

    def _repr_html_(self) -> str:
        return as_html(report.summary(self.rows))


def run(
    folder: PathLike | None = None,
    *,
    assignment: str = "nearest",
    sizes: Iterable[int] | None = None,
    seeds: Iterable[int] | None = None,
    quick: bool = False,
    gap: float = design.GAP,
    workers: int | None = None,
    executor: Any = None,
    progress: bool | None = None,
    force: bool = False,
) -> Study:
    """Run the paper's study, or go on with the one in the folder.

    Parameters
    ----------
    folder
        Where each network's rows are kept as they come, and the tables and figures are written. A network that is
        done there is not solved again. With no folder, nothing is kept.
    assignment
        "nearest", the paper's setting, or "profit" for the MIP.
    sizes
        The numbers of firms; by default 4, 6, 8, 10 and 12.
    seeds
        One for each map; by default 1 to 30.
    quick
        Whether to shorten the sweeps, and take 4 and 6 firms and two seeds unless others are given.
    gap
        The relative gap at which a MIP may stop, in networks of 10 firms or more. Smaller ones are always proven.
    workers, executor, progress
        As for `dpsc.solve`. The rows do not depend on them, but for the CPU times.
    force
        Whether to overwrite other files in the folder, or a study with another assignment or gap.

    Returns
    -------
    Study
    """
    plan = (design.quick if quick else design.full)(choose("assignment", assignment, ("nearest", "profit")))
    plan = replace(
        plan,
        sizes=plan.sizes if sizes is None else _whole_numbers("sizes", sizes, 2, "[4, 6, 12]"),
        seeds=plan.seeds if seeds is None else _whole_numbers("seeds", seeds, 0, "range(1, 31)"),
        gap=number("gap", gap, below=1),
    )
    if plan.sizes[-1] > MOST_FIRMS:
        raise LimitError(f"{plan.sizes[-1]} firms have too many coalitions to list. Give sizes up to {MOST_FIRMS}.")
    path = None if folder is None else as_path(folder)
    rows = run_design(plan, path, Workers(workers, executor), progress=progress, force=force)
    if path:
        report.write_report(path, rows)
    return Study(rows)


def read(folder: PathLike) -> Study:
    """Open the finished study in a folder, and solve nothing."""
    return Study(read_rows(as_path(folder)))


def _whole_numbers(option: str, given: Iterable[int], least: int, example: str) -> list[int]:
    values = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else []
    if not values:
        raise InputError(f"{option} is {given!r}. Give a list of whole numbers, such as {example}.")
    return sorted({whole(f"One of the {option}", value, least) for value in values})
