"""The `dpsc` command. It imports the library only once it has work, so that --help is quick."""

import csv
import errno
import json
import logging
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TextIO

import typer
from typer import Argument, Option

import dpsc
from dpsc.support import signals
from dpsc.support.errors import Error, Hindrance, InputError, LimitError
from dpsc.support.shell import quoted

if TYPE_CHECKING:
    from dpsc import Game, Network, Result

CONNECT_SECONDS = 10
SECONDS_TO_REMIND = 30
INTERRUPTED = 130

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Source = Annotated[
    str,
    Argument(
        metavar="PATH|EXAMPLE", help="A folder of CSV files, a workbook, or an example: europe-food, us-retail or tiny."
    ),
]
Target = Annotated[Path, Argument(metavar="PATH", help="A folder, or a workbook if it ends in .xlsx.")]
Force = Annotated[bool, Option("--force", help="Overwrite what is there.")]
Decimal = Annotated[str | None, Option(help='The decimal mark, "." or ",", if the files leave it open.')]
Encoding = Annotated[str | None, Option(help="The files' encoding, if it is guessed wrongly.")]


def _seconds(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is not a number of seconds. For a minute, give 60.') from None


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
    explain: Annotated[
        list[str] | None,
        Option(metavar="A,B", help="Why not this group, or one firm's alternatives. May repeat."),
    ] = None,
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
    as_json: Annotated[bool, Option("--json", help="Print JSON in place of the summary.")] = False,
    out: Annotated[
        list[Path] | None,
        Option(metavar="PATH", help="Also write .html, .xlsx, .json or a folder. May repeat."),
    ] = None,
    firm_reports: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Also write a page and a workbook for each firm, with nothing of its rivals."),
    ] = None,
    force: Force = False,
    kind: Annotated[str | None, Option(help="For a table of coalitions: its values are cost or profit.")] = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    progress: Annotated[bool | None, Option(help="Show a bar. By default, on a terminal.", show_default=False)] = None,
) -> None:
    """Find the best stable structure of a network, or of a CSV table of coalitions."""
    from dpsc.api.game import game_of, options_among, oracle_of
    from dpsc.api.recording import write_firm_reports

    options: dict[str, Any] = options_among(locals()) | {"solver": dpsc.Solver(solver, gap, time_limit)}
    game = game_of(oracle_of(_load(source, kind, decimal, encoding)))
    for path in out or ():
        _check_out(path, source, cache, force)
    if firm_reports is not None:
        _check_firm_reports(game, firm_reports, [*(out or ()), *([cache] if cache else [])], force)
    if game.network is None and (cache or scheduler or assignment != "profit"):
        raise InputError(f"{source} is a table of coalitions. Leave out --assignment, --cache and --scheduler.")
    options["forbid"], questions = ([_firms(game, text) for text in texts or ()] for texts in (forbid, explain))
    stop = None
    with _owing([*(out or ()), *([firm_reports] if firm_reports else [])]) as written:
        with _client(scheduler) as executor, _reminder(budget is None and not progress):
            try:
                result = dpsc.solve(game, **options, executor=executor)
            except dpsc.Interrupted as interrupted:
                result, stop = interrupted.result, interrupted
                signals.answering()
        _report(result, questions, as_json)
        for path in out or ():
            result.write(path, force=force)
            written(path)
        if firm_reports is not None:
            write_firm_reports(result, firm_reports, force)
            written(firm_reports)
    if stop:
        raise stop


@contextmanager
def _owing(paths: list[Path]) -> Iterator[Callable[[Path], None]]:
    """If the block ends early, name the paths that are still unwritten: what is there could pass for the answer."""
    from dpsc.support.output import as_path

    def earlier(path: Path) -> str:
        place = as_path(path)
        if place.is_file():
            return " The file there is from an earlier run."
        if any(place.glob("*")):
            return " The folder still holds the earlier run's files: do not send them as this run's."
        return ""

    def written(path: Path) -> None:
        del signals.last_words[0]  # they are written in order
        _say(sys.stderr, f"Wrote {path}")

    remains = [earlier(path) for path in paths]
    signals.last_words[:] = [f"Stopped: {path} was not written.{left}" for path, left in zip(paths, remains)]
    try:
        yield written
    except BaseException as error:
        # An error speaks for itself, unless there is something that could be mistaken.
        if signals.last_words and (isinstance(error, KeyboardInterrupt) or any(remains[-len(signals.last_words) :])):
            _say(signals.true_stderr(), *signals.last_words)
        raise
    finally:
        signals.last_words.clear()


def _report(result: "Result", questions: list[list[str]], as_json: bool) -> None:
    from dpsc.report.exports import plain
    from dpsc.support.budget import limited

    # What is left of the budget goes on the questions. After that they are answered from the plans in hand.
    seconds = result.options["budget"]
    with limited(seconds and seconds - result.stats["seconds"]):
        answers = [result.explain(firms if len(firms) > 1 else firms[0]) for firms in questions]
    if as_json:
        explanations = [plain(answer.to_dict()) for answer in answers]
        _say(sys.stdout, json.dumps(result.to_dict() | {"explanations": explanations}, indent=1, allow_nan=False))
    else:
        _say(sys.stdout, "\n\n".join(map(str, [result, *answers])))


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
        _say(sys.stderr, line)

    timer = threading.Timer(SECONDS_TO_REMIND, remind)
    timer.daemon = True
    if wanted and not (sys.stderr and sys.stderr.isatty()):
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


@app.command()
def check(
    source: Source,
    assignment: Annotated[str, Option(help="split, if a zone may be shared between DCs.")] = "profit",
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Read a network, say what was understood, and list every problem."""
    from dpsc.api.game import facts_of, oracle_of
    from dpsc.api.stages import check_alone
    from dpsc.network.network import notes_of
    from dpsc.support.formatting import counted

    try:
        found = _load(source, None, decimal, encoding)
        if isinstance(found, dpsc.Network):
            _say(sys.stdout, str(found), *notes_of(found))
            check_alone(found, assignment)
        else:
            _say(sys.stdout, f"A table of coalitions: {facts_of(found)}.")
            for warning in getattr(oracle_of(found).given, "warnings", ()):
                _say(sys.stdout, f"Warning: {warning}")
    except InputError as error:  # its own text stops after the first few problems
        lines = [f"{counted(len(error.problems), 'problem')}:", *(f"- {problem}" for problem in error.problems)]
        raise InputError("\n".join(lines)) from error
    _say(sys.stdout, "", "No errors.")


@app.command()
def init(
    path: Target,
    example: Annotated[str, Option(help="us-retail, europe-food or tiny.")] = "us-retail",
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
    from dpsc.network.network import check_network_target, size_of
    from dpsc.support.output import as_path

    check_network_target(as_path(path), force=force, reuse=False)
    network.write(path, force=force)
    _say(sys.stdout, f"Wrote {path}: {size_of(network)}. Next: dpsc solve {quoted(path)}")


def _load(source: str, kind: str | None, decimal: str | None, encoding: str | None) -> "Network | Game":
    from dpsc.api.game import game_from_table
    from dpsc.game.tables.given import read_given
    from dpsc.network.example import read_or_example
    from dpsc.network.files import TEXT_FILES
    from dpsc.support.errors import choose
    from dpsc.support.output import as_path

    path = as_path(source)
    if path.suffix.lower() in TEXT_FILES and path.is_file():
        given = read_given(path, kind, decimal and choose("decimal", decimal, (".", ",")), encoding)
        return game_from_table(given)
    network = read_or_example(source, decimal=decimal, encoding=encoding)
    if kind is not None:
        raise InputError(f"--kind is for a table of coalitions, and {source} is a network. Leave it out.")
    return network


def _check_out(path: Path, source: str, cache: Path | None, force: bool) -> None:
    from dpsc.report.exports import check_result_target, overwrites
    from dpsc.support.output import as_path

    path = as_path(path)
    # On some systems, names that differ only in case are one file.
    same_name = cache and str(path.resolve()).casefold() == str(as_path(cache).resolve()).casefold()
    if cache and (same_name or overwrites(path, as_path(cache)) or as_path(cache).resolve() in path.resolve().parents):
        raise InputError(f"--out {path} would overwrite the cache. Give each its own path.")
    check_result_target(path, as_path(source) if as_path(source).exists() else None, force)


def _check_firm_reports(game: "Game", folder: Path, secrets: list[Path], force: bool) -> None:
    from dpsc.api.recording import check_firm_reports
    from dpsc.support.output import as_path

    place = as_path(folder).resolve()
    for path in secrets:
        if as_path(path).resolve().is_relative_to(place) or place.is_relative_to(as_path(path).resolve()):
            raise InputError(f"{path} holds every firm's figures, and must be kept apart from {folder}. Move one.")
    check_firm_reports(game, folder, force)


def _firms(game: "Game", text: str) -> list[str]:
    """Names joined by commas or by +. A name may hold either, if it stands alone or in double quotes."""
    from dpsc.api.game import oracle_of

    names, text = oracle_of(game).names, " ".join(text.split())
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
        gone = isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)
        if stream is sys.stdout and not gone:
            raise InputError(f"Standard output: {error.strerror}. Send it elsewhere.") from error


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Show what hinders a run as one line, without the place in the code."""

    def show(message: Warning | str, category: type[Warning], *place: Any, **more: Any) -> None:
        if category is Hindrance:
            _say(signals.true_stderr(), f"Warning: {message}")
        else:
            usual(message, category, *place, **more)

    with warnings.catch_warnings():
        usual, warnings.showwarning = warnings.showwarning, show
        yield


def run(arguments: Sequence[str] | None = None) -> int:
    """Carry out a command, and give its exit code."""
    try:
        with _plain_warnings():
            app(arguments, prog_name="dpsc", windows_expand_args=False)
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


def _reserve_standard_output() -> None:
    """Keep it for the answer. What compiled libraries and workers print there goes to standard error instead."""
    if sys.stdout is sys.__stdout__ and sys.stdout is not None and sys.stderr is not None:
        sys.stdout.flush()
        sys.stdout = os.fdopen(os.dup(1), "w", encoding=sys.stdout.encoding, errors=sys.stdout.errors)
        os.dup2(2, 1)


def main() -> None:
    if "--json" in sys.argv:
        _reserve_standard_output()
    if not sys.flags.dev_mode:
        logging.disable()  # Dask logs a lost link as a traceback, and Pyomo logs to standard output
    signals.listen()
    sys.exit(signals.exit_code(run()))
