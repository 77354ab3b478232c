"""What `dpsc sweep`, `dpsc stress` and `dpsc compare-rules` have in common."""

import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

from dpsc.cli.console import say
from dpsc.cli.flags import Flags, seconds
from dpsc.support import signals
from dpsc.support.errors import Interrupted

if TYPE_CHECKING:
    from dpsc import Game
    from dpsc.report.whatif import WhatIf

T = TypeVar("T")
Budget = Annotated[
    float | None, Option(metavar="SECONDS", parser=seconds, help="Answer by then, with the rows so far.")
]
RowBudget = Annotated[float | None, Option(metavar="SECONDS", parser=seconds, help="The most for any one solve.")]
Out = Annotated[
    list[Path] | None,
    Option(metavar="PATH", help="Also write .html, .xlsx, .csv, .json, .png, .svg or a folder. May repeat."),
]


def checked_budgets(budget: float | None, row_budget: float | None) -> tuple[float | None, float | None]:
    """The seconds for the whole command, and for one solve."""
    from dpsc.game.options import budget_seconds

    given = {"--budget": budget, "--row-budget": row_budget}
    whole, each = (None if value is None else budget_seconds(value, flag) for flag, value in given.items())
    return whole, each


def so_far(work: Callable[[], T]) -> tuple[T, bool]:
    """What the work gives, or what it had when Ctrl-C came; and whether that came."""
    try:
        return work(), False
    except Interrupted as interrupted:
        signals.answering()
        return interrupted.result, True


def answer(
    work: Callable[[Any], "WhatIf"],
    game: "Game",
    flags: Flags,
    sources: list[str],
    as_json: bool,
    out: list[Path] | None,
    force: bool,
    kept: Mapping[str, Path | None] | None = None,
) -> None:
    """Check the paths, do the work on the flags' executor, and print and write its report. `kept` are other inputs."""
    from dpsc.cli.outputs import Outputs, keep_apart
    from dpsc.report.whatif import check_whatif_target
    from dpsc.support.output import as_path

    outputs, files = Outputs(out or [], None, None, force), [file for file in map(as_path, sources) if file.exists()]
    for path in map(as_path, outputs.out):
        keep_apart("--out", path, {"the cache": flags.cache, **(kept or {})})
        check_whatif_target(path, files, force)
    with outputs.owed():
        with flags.executor() as executor, warnings.catch_warnings():
            told, usual = list(game.network.warnings if game.network else ()), warnings.showwarning

            def keep(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
                if category is UserWarning:  # it is about the input, and belongs in the report
                    told.append(str(message))
                else:
                    usual(message, category, *place, **more)

            warnings.showwarning = keep
            warnings.filterwarnings("always", category=UserWarning, module="dpsc")
            report = work(executor)
        credit = game.network.credit if game.network else ""
        report = replace(report, warnings=tuple(dict.fromkeys(told)), credit=credit)
        say(sys.stdout, report.to_json() if as_json else str(report))
        for path in outputs.out:
            report.write(as_path(path))
            outputs.wrote(path)
    if report.facts["stopped"] == "interrupt":
        raise KeyboardInterrupt
