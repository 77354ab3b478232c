"""What several commands take: a network or a table of coalitions, and names of firms."""

import csv
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from dpsc.support.errors import InputError, choose
from dpsc.support.shell import quoted

if TYPE_CHECKING:
    from dpsc import Game, Network

Source = Annotated[
    str,
    Argument(
        metavar="PATH|EXAMPLE",
        help="A folder of CSV files, a workbook, or an example: us-seasons, europe-food, us-retail or tiny.",
    ),
]
Sources = Annotated[
    list[str],
    Argument(
        metavar="PATH...|EXAMPLE",
        help="A folder of CSV files, a workbook, or an example: us-seasons, europe-food, us-retail or tiny. Several "
        "paths, such as the firms' forms, are merged.",
    ),
]
Target = Annotated[Path, Argument(metavar="PATH", help="A folder, or a workbook if it ends in .xlsx.")]
Force = Annotated[bool, Option("--force", help="Overwrite what is there.")]
Decimal = Annotated[str | None, Option(help='The decimal mark, "." or ",", if the files leave it open.')]
Encoding = Annotated[str | None, Option(help="The files' encoding, if it is guessed wrongly.")]
Kind = Annotated[str | None, Option(help="For a table of coalitions: its values are cost or profit.")]
Explain = Annotated[
    list[str] | None, Option(metavar="A,B", help="Why not this group, or one firm's alternatives. May repeat.")
]
AsJson = Annotated[bool, Option("--json", help="Print JSON in place of the summary.")]
Out = Annotated[
    list[Path] | None, Option(metavar="PATH", help="Also write .html, .xlsx, .json or a folder. May repeat.")
]
FirmReports = Annotated[
    Path | None,
    Option(metavar="FOLDER", help="Also write a page and a workbook for each firm, with nothing of its rivals."),
]


def read_source(source: str, kind: str | None, decimal: str | None, encoding: str | None) -> "Network | Game":
    from dpsc.api.game import game_from_table
    from dpsc.game.tables.given import read_given
    from dpsc.network.example import read_or_example
    from dpsc.network.files import TEXT_FILES
    from dpsc.support.output import as_path

    _refuse_saved([source])
    path = as_path(source)
    if path.suffix.lower() in TEXT_FILES and path.is_file():
        given = read_given(path, kind, decimal and choose("decimal", decimal, (".", ",")), encoding)
        return game_from_table(given)
    network = read_or_example(source, decimal=decimal, encoding=encoding)
    if kind is not None:
        raise InputError(f"--kind is for a table of coalitions, and {source} is a network. Leave it out.")
    return network


def read_network(sources: list[str], decimal: str | None, encoding: str | None, lack: str) -> "Network":
    """For a command that takes no table of coalitions. `lack` says why not."""
    from dpsc.network.network import Network

    if not isinstance(network := read_sources(sources, None, decimal, encoding), Network):
        raise InputError(f"{sources[0]} is a table of coalitions, which has {lack}. Give a network.")
    return network


def read_sources(sources: list[str], kind: str | None, decimal: str | None, encoding: str | None) -> "Network | Game":
    if len(sources) == 1:
        return read_source(sources[0], kind, decimal, encoding)
    if kind is not None:
        raise InputError("--kind is for a table of coalitions, and several files make a network. Leave it out.")
    return read_several(sources, decimal, encoding)


def read_several(sources: list[str], decimal: str | None, encoding: str | None) -> "Network":
    from dpsc.network.example import path_or_example
    from dpsc.network.network import read

    _refuse_saved(sources)
    return read([path_or_example(source) for source in sources], decimal=decimal, encoding=encoding)


def _refuse_saved(sources: list[str]) -> None:
    from dpsc.saving.archive import is_saved
    from dpsc.support.output import as_path

    for source in sources:
        if is_saved(path := as_path(source)):
            raise InputError(f"{source} is a saved result, not a network. For its reports: dpsc report {quoted(path)}")


def keep_inputs(target: Path, sources: list[str]) -> None:
    """Refuse to write a network or a form over a file that it is made from, even with --force."""
    from dpsc.support.output import as_path

    for source in map(as_path, sources):
        if source.exists() and as_path(target).exists() and source.samefile(as_path(target)):
            raise InputError(f"{target} would overwrite the input {source}. Choose another path.")


def firms_in(game: "Game", text: str) -> list[str]:
    """Names joined by commas or by +. A name may hold either, if it stands alone or in double quotes."""
    from dpsc.api.game import oracle_of

    names, text = oracle_of(game).names, " ".join(text.split())
    splits = [[text], *(next(csv.reader([text], delimiter=mark, skipinitialspace=True)) for mark in "+,")]
    parts = next((parts for parts in splits if all(map(names.matches, parts))), max(splits[::-1], key=len))
    return [names.names[firm] for firm in names.places(parts)]
