"""`dpsc study`."""

import re
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.flags import Flags
from dpsc.cli.inputs import Force
from dpsc.support import signals
from dpsc.support.errors import InputError


def study(
    folder: Annotated[
        Path, Argument(metavar="FOLDER", help="For the rows, tables and figures. A study that is there goes on.")
    ],
    assignment: Annotated[str, Option(help="nearest, the paper's setting, or profit for the MIP.")] = "nearest",
    sizes: Annotated[
        str | None, Option(metavar="4,6,12", help="The numbers of firms. By default, 4,6,8,10,12.")
    ] = None,
    seeds: Annotated[str | None, Option(metavar="1-30", help="The seed of each map. By default, 1-30.")] = None,
    quick: Annotated[bool, Option("--quick", help="Short sweeps; by default, 4 and 6 firms and two seeds.")] = False,
    gap: Annotated[float, Option(help="The relative gap at which a MIP may stop, with 10 firms or more.")] = 0.001,
    workers: Annotated[int | None, Option(help="How many cores to use. By default, all.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to work on.")] = None,
    redraw: Annotated[bool, Option("--redraw", help="Solve nothing, and report on the rows in FOLDER.")] = False,
    force: Force = False,
    progress: Annotated[bool | None, Option(help="Show a bar. By default, on a terminal.", show_default=False)] = None,
) -> None:
    """Repeat the paper's numerical study, and say which of its findings hold."""
    from dpsc.study.folder import PAGE
    from dpsc.study.report import write_report
    from dpsc.support.output import as_path

    folder = as_path(folder)
    if redraw:
        found = dpsc.study.read(folder)
        write_report(folder, found.rows)
    else:
        firms, maps = _numbers("--sizes", sizes), _numbers("--seeds", seeds)
        try:
            with Flags(scheduler=scheduler).executor() as executor:
                found = dpsc.study.run(
                    folder,
                    assignment=assignment,
                    sizes=firms,
                    seeds=maps,
                    quick=quick,
                    gap=gap,
                    workers=workers,
                    executor=executor,
                    progress=progress,
                    force=force,
                )
        except KeyboardInterrupt:
            say(signals.true_stderr(), f"Stopped. The rows so far are in {folder}, and dpsc study goes on from them.")
            raise
    say(sys.stdout, str(found))
    say(sys.stderr, f"Wrote {folder / PAGE}, with the rows and figures beside it.")


def _numbers(flag: str, text: str | None) -> list[int] | None:
    """
    >>> _numbers("--seeds", "1-3, 7")
    [1, 2, 3, 7]
    """
    if text is None:
        return None
    numbers: list[int] = []
    for part in text.split(","):
        ends = re.fullmatch(r"\s*(\d{1,9})(?:-(\d{1,9}))?\s*", part)
        if not ends or not (span := range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
            raise InputError(f'{flag} is "{text}". Give whole numbers or rising ranges, such as 4,6 or 1-10.')
        numbers += span
    return numbers
