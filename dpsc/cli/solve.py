"""`dpsc solve`."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.inputs import AsJson, Decimal, Encoding, Explain, FirmReports, Force, Out, Source, firms_in, read_source
from dpsc.support import signals
from dpsc.support.errors import InputError

CONNECT_SECONDS = 10
SECONDS_TO_REMIND = 30


def _seconds(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a number of seconds. For a minute, give 60.') from None


def solve(
    source: Source,
    sharing: Annotated[
        str | None,
        Option(
            help="proportional (the default), egalitarian, shapley; with side payments epm, nucleolus, or tariff for "
            "any number of firms."
        ),
    ] = None,
    stability: Annotated[str, Option(help="core, individual, none; with side payments also internal.")] = "core",
    assignment: Annotated[
        str, Option(help="How zones go to DCs: profit, split, exact, distance or nearest.")
    ] = "profit",
    max_size: Annotated[int | None, Option(help="The most firms in one coalition.")] = None,
    forbid: Annotated[list[str] | None, Option(metavar="A,B", help="Rivals who never join. May repeat.")] = None,
    min_gain: Annotated[
        str | None, Option(metavar="1%", help="No firm moves for less than this share of what it makes alone.")
    ] = None,
    budget: Annotated[
        float | None, Option(metavar="SECONDS", parser=_seconds, help="Answer by then, with the best structure known.")
    ] = None,
    explain: Explain = None,
    method: Annotated[str, Option(help="fast, or plain to hand every model whole to the solver.")] = "fast",
    solver: Annotated[str, Option(help="highs, scip, cbc, glpk, gurobi, cplex or xpress.")] = "highs",
    gap: Annotated[float, Option(help="The relative gap at which a MIP may stop.")] = 0.0,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", parser=_seconds, help="Seconds for one MIP; inf for no limit.")
    ] = 120.0,
    workers: Annotated[int | None, Option(help="How many cores to use. By default, all.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to work on.")] = None,
    cache: Annotated[Path | None, Option(metavar="FILE", help="Keep solved plans here, and reuse them.")] = None,
    exhaustive: Annotated[bool, Option("--exhaustive", help="Solve every coalition.")] = False,
    no_cwa: Annotated[
        bool, Option("--no-cwa", help="Leave out the comparison with the paper's algorithm, to save time.")
    ] = False,
    as_json: AsJson = False,
    out: Out = None,
    firm_reports: FirmReports = None,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Also save the whole result, for dpsc report or dpsc.load.")
    ] = None,
    force: Force = False,
    kind: Annotated[str | None, Option(help="For a table of coalitions: its values are cost or profit.")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    progress: Annotated[bool | None, Option(help="Show a bar. By default, on a terminal.", show_default=False)] = None,
) -> None:
    """Find the best stable structure of a network, or of a CSV table of coalitions."""
    from dpsc.api.game import game_of, options_among, oracle_of
    from dpsc.cli.outputs import Outputs, print_answer

    options: dict[str, Any] = options_among(locals()) | {"solver": dpsc.Solver(solver, gap, time_limit)}
    game = game_of(oracle_of(read_source(source, kind, decimal, encoding)))
    outputs = Outputs(out or [], firm_reports, save, force)
    outputs.check(game, source, kept={"the cache": cache})
    if game.network is None and (cache or scheduler or assignment != "profit"):
        raise InputError(f"{source} is a table of coalitions. Leave out --assignment, --cache and --scheduler.")
    options["forbid"], questions = ([firms_in(game, text) for text in texts or ()] for texts in (forbid, explain))
    stop = None
    with outputs.owed():
        with _client(scheduler) as executor, _reminder(budget is None and not progress):
            try:
                result = dpsc.solve(game, **options, reference=not no_cwa, executor=executor)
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


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():
        raise InputError("--scheduler is empty. Give an address, such as tcp://127.0.0.1:8786.")
    try:
        from distributed import Client

        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ImportError as error:
        raise InputError('--scheduler needs Dask. To get it: pip install "distributed".') from error
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Start one, or correct the address.") from error
    with client:
        if not client.nthreads():
            say(sys.stderr, f"Waiting for a worker. To start one: dask worker {address} --nthreads 1")
        yield client
