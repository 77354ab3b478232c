"""The `dpsc` command. It imports the library only once it has work, so that --help is quick."""

import csv
import json
import logging
import os
import shlex
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer
from typer import Argument, Option

import dpsc
from dpsc.support.errors import Error, InputError, LimitError

if TYPE_CHECKING:
    from dpsc import Game, Network

CONNECT_SECONDS = 10
SECONDS_TO_STOP = 4
INTERRUPTED = 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Source = Annotated[str, Argument(metavar="PATH|EXAMPLE", help="A folder of CSV files, a workbook, tiny or us-retail.")]
Target = Annotated[Path, Argument(metavar="PATH", help="A folder, or a workbook if it ends in .xlsx.")]
Force = Annotated[bool, Option("--force", help="Overwrite what is there.")]
Decimal = Annotated[str | None, Option(help='The decimal mark, "." or ",", if the files leave it open.')]
Encoding = Annotated[str | None, Option(help="The files' encoding, if it is guessed wrongly.")]


def _version(wanted: bool) -> None:
    if wanted:
        _say(sys.stdout, f"dpsc {dpsc.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Tells firms with whom to share their distribution centres. Try: dpsc solve us-retail"""


@app.command()
def solve(
    source: Source,
    sharing: Annotated[
        str | None,
        Option(help="proportional (the default), egalitarian, shapley; with side payments epm, nucleolus."),
    ] = None,
    stability: Annotated[str, Option(help="core, individual, none; with side payments also internal.")] = "core",
    assignment: Annotated[str, Option(help="How zones go to DCs: profit, distance or nearest.")] = "profit",
    max_size: Annotated[int | None, Option(help="The most firms in one coalition.")] = None,
    forbid: Annotated[list[str] | None, Option(metavar="A,B", help="Rivals who never join. May repeat.")] = None,
    explain: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Why not this group, or one firm's alternatives. May repeat."),
    ] = None,
    solver: Annotated[str, Option(help="highs, scip, cbc, glpk, gurobi, cplex or xpress.")] = "highs",
    gap: Annotated[float, Option(help="The relative gap at which a MIP may stop.")] = 0.0,
    time_limit: Annotated[float, Option(help="Seconds for one MIP; inf for no limit.")] = 120.0,
    workers: Annotated[int | None, Option(help="Processes. By default, one for each core.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to work on.")] = None,
    cache: Annotated[Path | None, Option(metavar="FILE", help="Keep solved plans here, and reuse them.")] = None,
    exhaustive: Annotated[bool, Option("--exhaustive", help="Solve every coalition.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of the summary.")] = False,
    out: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="Also write .html, .xlsx, .json or a folder. May repeat."),
    ] = None,
    force: Force = False,
    kind: Annotated[str | None, Option(help="For a table of coalitions: its values are cost or profit.")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    progress: Annotated[bool | None, Option(help="Show a bar. By default, on a terminal.", show_default=False)] = None,
) -> None:
    """Find the best stable structure of a network, or of a CSV table of coalitions."""
    from dpsc.api.game import require_game
    from dpsc.report.exports import plain

    game = require_game(_load(source, kind, decimal, encoding))
    for path in out or ():
        _check_out(path, source, cache, force)
    if game.network is None and (cache or scheduler or assignment != "profit"):
        raise InputError(f"{source} is a table of coalitions. Leave out --assignment, --cache and --scheduler.")
    rivals, questions = ([_firms(game, text) for text in texts or ()] for texts in (forbid, explain))
    with _client(scheduler) as executor:
        result = dpsc.solve(
            game,
            sharing=sharing,
            stability=stability,
            assignment=assignment,
            max_size=max_size,
            forbid=rivals,
            solver=dpsc.Solver(solver, gap, time_limit),
            workers=workers,
            executor=executor,
            cache=cache,
            exhaustive=exhaustive,
            progress=progress,
        )
    answers = [result.explain(firms if len(firms) > 1 else firms[0]) for firms in questions]
    if as_json:
        explanations = [plain(answer.to_dict()) for answer in answers]
        _say(sys.stdout, json.dumps(result.to_dict() | {"explanations": explanations}, indent=1, allow_nan=False))
    else:
        _say(sys.stdout, "\n\n".join(map(str, [result, *answers])))
    for path in out or ():
        result.write(path, force=force)
        _say(sys.stderr, f"Wrote {path}")


@app.command()
def check(source: Source, decimal: Decimal = None, encoding: Encoding = None) -> None:
    """Read a network, say what was understood, and list every problem."""
    from dpsc.coalition.plans import check_alone
    from dpsc.support.words import counted

    try:
        found = _load(source, None, decimal, encoding)
        if isinstance(found, dpsc.Network):
            _say(sys.stdout, str(found), *found._notes)
            check_alone(found)
        else:
            _say(sys.stdout, f"A table of coalitions: {found._facts()}.")
    except InputError as error:  # its own text stops after the first few problems
        lines = [f"{counted(len(error.problems), 'problem')}:", *(f"- {problem}" for problem in error.problems)]
        raise InputError("\n".join(lines)) from error
    _say(sys.stdout, "", "No errors.")


@app.command()
def init(
    path: Target,
    example: Annotated[str, Option(help="us-retail or tiny.")] = "us-retail",
    force: Force = False,
) -> None:
    """Write an example network to edit."""
    _write(dpsc.example(example), path, force)


@app.command()
def generate(
    path: Target,
    firms: Annotated[int, Option(help="How many firms, each with one DC.")] = 6,
    zones: Annotated[int, Option(help="How many customer zones.")] = 12,
    seed: Annotated[int, Option(help="The same seed gives the same network.")] = 0,
    mix: Annotated[str, Option(help="The mix of firm sizes: small or large.")] = "small",
    mu: Annotated[float, Option(help="A DC's capacity over its owner's demand.")] = 1.8,
    scale_exponent: Annotated[float, Option(help="1 for no economies of scale; the paper also uses 0.5.")] = 1.0,
    force: Force = False,
) -> None:
    """Write a random network, like those of the paper."""
    _write(dpsc.generate(firms, zones, seed, mix=mix, mu=mu, scale_exponent=scale_exponent), path, force)


def _write(network: "Network", path: Path, force: bool) -> None:
    from dpsc.network.network import check_network_target
    from dpsc.support.output import as_path

    check_network_target(as_path(path), force=force, reuse=False)
    network.write(path, force=force)
    _say(sys.stdout, f"Wrote {path}: {network._size()}. Next: dpsc solve {shlex.quote(str(path))}")


def _load(source: str, kind: str | None, decimal: str | None, encoding: str | None) -> "Network | Game":
    from dpsc.game.given import read_given
    from dpsc.network.example import read_or_example
    from dpsc.network.files import TEXT_FILES
    from dpsc.support.errors import choose
    from dpsc.support.output import as_path

    path = as_path(source)
    if path.suffix.lower() in TEXT_FILES and path.is_file():
        given = read_given(path, kind, decimal and choose("decimal", decimal, (".", ",")), encoding)
        return dpsc.Game._of(given, None if given.by_member else "epm")
    network = read_or_example(source, decimal=decimal, encoding=encoding)
    if kind is not None:
        raise InputError(f"--kind is for a table of coalitions, and {source} is a network. Leave it out.")
    return network


def _check_out(path: Path, source: str, cache: Path | None, force: bool) -> None:
    from dpsc.report.exports import check_result_target, overwrites
    from dpsc.support.output import as_path

    path = as_path(path)
    if cache and (overwrites(path, as_path(cache)) or as_path(cache).resolve() in path.resolve().parents):
        raise InputError(f"--out {path} would overwrite the cache. Give each its own path.")
    check_result_target(path, as_path(source) if as_path(source).exists() else None, force)


def _firms(game: "Game", text: str) -> list[str]:
    """Names joined by commas or by +. A name may hold either, if it stands alone or in double quotes."""
    names, text = game._names, " ".join(text.split())
    splits = [[text], *(next(csv.reader([text], delimiter=mark, skipinitialspace=True)) for mark in "+,")]
    parts = next((parts for parts in splits if all(map(names.matches, parts))), max(splits[::-1], key=len))
    return [names.names[firm] for firm in names.places(parts)]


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
            _say(sys.stderr, f"Waiting for a worker. To start one: dask worker {address} --nthreads 1")
        yield client


def _say(stream: TextIO | None, *lines: str) -> None:
    """Print, whatever letters the console lacks, and carry on if the reader has gone, as after `| head`."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print("\n".join(lines).encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())  # or Python would try again on leaving
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise InputError(f"Standard output: {error.strerror}. Send it elsewhere.") from error


def run(arguments: Sequence[str] | None = None) -> int:
    """Carry out a command, and give its exit code."""
    try:
        app(arguments, prog_name="dpsc")
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Error as error:
        _say(sys.stderr, f"Error: {error}")
        return 2 if isinstance(error, InputError | LimitError) else 1
    except MemoryError:
        _say(sys.stderr, "Error: Out of memory. Use fewer workers, or a smaller --max-size.")
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        _say(sys.stderr, f"Error: {error!r}. Please report this; python -X dev -m dpsc shows where it happened.")
    return 1


def _interrupt(number: int, frame: object) -> None:
    """Ctrl-C. A library may swallow the exception or turn it into another, so the exit does not rest on it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a second press must not break off the clearing up
    sys.stderr = Path(os.devnull).open("w")  # noqa: SIM115
    deadline = threading.Timer(SECONDS_TO_STOP, os._exit, [INTERRUPTED])
    deadline.daemon = True
    deadline.start()
    raise KeyboardInterrupt


def main() -> None:
    if not sys.flags.dev_mode:
        logging.disable()  # Dask logs a lost link as a traceback, and Pyomo logs to standard output
    listening = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if listening:
        signal.signal(signal.SIGINT, _interrupt)
    code = run()
    pressed = listening and signal.signal(signal.SIGINT, signal.SIG_IGN) is signal.SIG_IGN
    sys.exit(INTERRUPTED if pressed else code)
