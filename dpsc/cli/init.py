"""`dpsc init`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Context, Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.inputs import Force, Target, keep_inputs
from dpsc.support.errors import InputError, suggestion
from dpsc.support.shell import quoted

if TYPE_CHECKING:
    from dpsc import Network


def init(
    context: Context,
    path: Target,
    example: Annotated[str, Option(help="us-retail, us-seasons, europe-food or tiny.")] = "us-retail",
    firm: Annotated[str | None, Option(metavar="NAME", help="Write the form that this firm fills in.")] = None,
    broker: Annotated[bool, Option("--broker", help="Write the broker's form, for what holds for all.")] = False,
    source: Annotated[
        str | None, Option("--from", metavar="PATH|EXAMPLE", help="Fill the form in from this network.")
    ] = None,
    force: Force = False,
) -> None:
    """Write an example network to edit, or a form to fill in."""
    if firm is None and not broker:
        if source is not None:
            raise InputError("--from fills in a form. Say whose: add --firm NAME or --broker.")
        write_network(dpsc.example(example), path, force)
    elif broker and firm is not None:
        raise InputError("--firm and --broker each write a form. Give one of them.")
    elif getattr(context.get_parameter_source("example"), "name", "") == "COMMANDLINE":
        raise InputError(f"--example writes a whole network. To fill a form in from it, give --from {example}.")
    else:
        _write_form(path, firm, source, force)


def _write_form(path: Path, firm: str | None, source: str | None, force: bool) -> None:
    from dpsc.network.example import read_or_example
    from dpsc.network.forms import write_form
    from dpsc.network.network import data_of
    from dpsc.spreadsheets.names import Names, name_of
    from dpsc.support.output import as_path

    keep_inputs(path, [source] if source else [])
    data = None if source is None else data_of(read_or_example(source))
    told = f"filled in from {source}." if data else "blank."
    if firm is not None and not (firm := name_of(firm)):
        raise InputError("--firm is empty. Give the firm's name.")
    if firm and data:
        names = Names("firm", data.firms)
        if names.matches(firm):
            firm = data.firms[names.place(firm)]
        else:
            told = f"blank but for the units, as {source} has no such firm.{suggestion(firm, data.firms)}"
    write_form(as_path(path), firm, data, force=force)
    whose = f'the form of "{firm}"' if firm else "the broker's form"
    say(sys.stdout, f"Wrote {path}: {whose}, {told}", "When all the forms are in: dpsc merge FORM... --out PATH")


def write_network(network: "Network", path: Path, force: bool) -> None:
    from dpsc.network.network import check_network_target, size_of
    from dpsc.support.output import as_path

    check_network_target(as_path(path), force=force, reuse=False)
    network.write(path, force=force)
    say(sys.stdout, f"Wrote {path}: {size_of(network)}. Next: dpsc solve {quoted(path)}")
