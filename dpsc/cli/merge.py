"""`dpsc merge`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dpsc.cli.console import say
from dpsc.cli.init import write_network
from dpsc.cli.inputs import Decimal, Encoding, Force, keep_inputs, read_several


def merge(
    sources: Annotated[list[str], Argument(metavar="PATH...", help="Each firm's file, and any of the broker's own.")],
    out: Annotated[Path, Option(metavar="PATH", help="A folder, or a workbook if it ends in .xlsx.")],
    force: Force = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Join the firms' files into one network."""
    from dpsc.network.merge import READ_AS
    from dpsc.network.network import notes_of

    keep_inputs(out, sources)
    network = read_several(sources, decimal, encoding)
    say(sys.stdout, *(note for note in notes_of(network) if READ_AS in note))
    for warning in network.warnings:
        say(sys.stderr, f"Warning: {warning}")
    write_network(network, out, force)
