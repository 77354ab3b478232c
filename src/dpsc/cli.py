"""The `dpsc` command. It imports the library only once it has work, so that --help is quick."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import dpsc
from dpsc.errors import Error, InputError, LimitError

if TYPE_CHECKING:
    from dpsc import Game, Network

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)

Source = Annotated[str, Argument(metavar="PATH|EXAMPLE", help="A folder of CSV files, a workbook, tiny or us-retail.")]
Target = Annotated[Path, Argument(metavar="PATH", help="A folder, or a workbook if it ends in .xlsx.")]
Force = Annotated[bool, Option("--force", help="Overwrite what is there.")]
Decimal = Annotated[str | None, Option(help='The decimal mark, "." or ",", if the files leave it open.')]
Encoding = Annotated[str | None, Option(help="The files' encoding, if it is guessed wrongly.")]


def _version(wanted: bool) -> None:
    if wanted:
        print(f"dpsc {dpsc.__version__}")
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
    from dpsc.game.game import require_game
    from dpsc.report.exports import check_result_target

    game = require_game(_load(source, kind, decimal, encoding))
    for path in out or ():
        check_result_target(path.expanduser(), Path(source).expanduser().resolve(), force)
        if cache and cache.resolve() == path.resolve():
            raise InputError(f"{path} is both --cache and --out. Give each its own path.")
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
        print(json.dumps(result.to_dict() | {"explanations": [a.to_dict() for a in answers]}, indent=1))
    else:
        print(result, *answers, sep="\n\n")
    for path in out or ():
        result.write(path, force=force)
        print(f"Wrote {path}", file=sys.stderr)


@app.command()
def check(source: Source, decimal: Decimal = None, encoding: Encoding = None) -> None:
    """Read a network, say what was understood, and list every problem."""
    from dpsc.coalition.plans import check_alone

    try:
        found = _load(source, None, decimal, encoding)
        if isinstance(found, dpsc.Network):
            check_alone(found)
    except InputError as error:
        raise InputError("\n".join(error.problems)) from error
    print(found, *getattr(found, "_notes", ()), "", "No errors.", sep="\n")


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
    firms: int = 6,
    zones: int = 12,
    seed: int = 0,
    mix: Annotated[str, Option(help="The mix of firm sizes: small or large.")] = "small",
    mu: Annotated[float, Option(help="A DC's capacity over its owner's demand.")] = 1.8,
    scale_exponent: Annotated[float, Option(help="1 for no economies of scale; the paper also uses 0.5.")] = 1.0,
    force: Force = False,
) -> None:
    """Write a random network, like those of the paper."""
    _write(dpsc.generate(firms, zones, seed, mix=mix, mu=mu, scale_exponent=scale_exponent), path, force)


def _write(network: "Network", path: Path, force: bool) -> None:
    from dpsc.network.network import check_network_target

    check_network_target(path.expanduser(), force=force, reuse=False)
    network.write(path, force=force)
    print(f"Wrote {path}: {network._size()}. Next: dpsc solve {path}")


def _load(source: str, kind: str | None, decimal: str | None, encoding: str | None) -> "Network | Game":
    from dpsc.errors import suggestion
    from dpsc.game.given import read_given
    from dpsc.network.example import EXAMPLES
    from dpsc.network.files import TEXT_FILES
    from dpsc.output import as_path

    path = as_path(source)
    if not os.path.lexists(path):
        if source in EXAMPLES:
            return dpsc.example(source)
        near = suggestion(source, EXAMPLES)
        raise InputError(f"{source} does not exist. Give a folder, a workbook, {' or '.join(EXAMPLES)}.{near}")
    if path.suffix.lower() in TEXT_FILES and not path.is_dir():
        given = read_given(path, kind, decimal, encoding)
        return dpsc.Game._of(given, None if given.by_member else "epm")
    return dpsc.read(path, decimal=decimal, encoding=encoding)


def _firms(game: "Game", text: str) -> list[str]:
    """Names joined by commas or by +. A name may hold either, if it stands alone or in double quotes."""
    import csv

    names = game._names
    splits = [[text], *(next(csv.reader([text], delimiter=mark, skipinitialspace=True)) for mark in "+,")]
    parts = next((parts for parts in splits if all(map(names.matches, parts))), max(splits[::-1], key=len))
    return [names.names[firm] for firm in names.places(parts)]


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10, set_as_default=False)
    except ImportError as error:
        raise InputError('--scheduler needs Dask. To get it: pip install "distributed".') from error
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}. Start one, or correct the address.") from error
    with client:
        yield client


def main() -> None:
    for stream in (sys.stdout, sys.stderr):  # a name must not crash a console that lacks its letters
        getattr(stream, "reconfigure", dict)(errors="backslashreplace")
    try:
        app(prog_name="dpsc")
    except Error as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | LimitError) else 1)
    except KeyboardInterrupt:
        sys.exit(130)
