"""`dpsc solve`."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

from typer import Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.flags import Flags, with_flags
from dpsc.cli.inputs import (
    AsJson,
    Decimal,
    Encoding,
    Explain,
    FirmReports,
    Force,
    Kind,
    Out,
    Sources,
    firms_in,
    read_sources,
)
from dpsc.support import signals
from dpsc.support.errors import InputError

SECONDS_TO_REMIND = 30


@with_flags()
def solve(
    source: Sources,
    flags: Flags,
    explain: Explain = None,
    as_json: AsJson = False,
    out: Out = None,
    firm_reports: FirmReports = None,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Also save the whole result, for dpsc report or dpsc.load.")
    ] = None,
    force: Force = False,
    signed: Annotated[
        Path | None, Option(metavar="DEAL", help="Renew this saved deal, and set the new payoffs beside what it gives.")
    ] = None,
    kind: Kind = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Find the best stable structure of a network, or of a CSV table of coalitions."""
    from dpsc.api.game import game_of, oracle_of
    from dpsc.cli.outputs import Outputs, print_answer

    game = game_of(oracle_of(read_sources(source, kind, decimal, encoding)))
    outputs = Outputs(out or [], firm_reports, save, force)
    outputs.check(game, source, kept={"the cache": flags.cache, "the signed deal": signed})
    if game.network is None and (flags.cache or flags.scheduler or flags.assignment != "profit"):
        raise InputError(f"{source[0]} is a table of coalitions. Leave out --assignment, --cache and --scheduler.")
    options, questions = flags.options(game), [firms_in(game, text) for text in explain or ()]
    stop = None
    with outputs.owed():
        with flags.executor() as executor, _reminder(flags.budget is None and not flags.progress):
            try:
                result = dpsc.solve(game, **options, signed=signed, executor=executor)
            except dpsc.Interrupted as interrupted:
                result, stop = interrupted.result, interrupted
                signals.answering()
        seconds = result.options["budget"]  # what is left of it goes on the questions
        print_answer(result, questions, as_json, seconds and seconds - result.stats["seconds"])
        outputs.write(result)
    if stop:
        raise stop


@contextmanager
def _reminder(wanted: bool) -> Iterator[None]:
    """Where there is no bar to watch, say once that a long run is still going."""
    from dpsc.support import numba_cache

    def remind() -> None:
        line = (
            f"Still working after {SECONDS_TO_REMIND:g} s. Ctrl-C gives the best answer so far, and "
            "--budget SECONDS sets a time by which to answer."
        )
        if numba_cache.is_at_work():
            line += " This first run also compiles dpsc's search, and later runs will be quicker."
        say(sys.stderr, line)

    timer = threading.Timer(SECONDS_TO_REMIND, remind)
    timer.daemon = True
    if wanted and not (sys.stderr and sys.stderr.isatty()):
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
