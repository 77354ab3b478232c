"""`dpsc export`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.flags import Flags, with_flags
from dpsc.cli.inputs import Decimal, Encoding, Force, Source, read_network


@with_flags(without=("budget", "method", "cache", "exhaustive", "no_cwa"))
def export(
    source: Source,
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where to write the files and index.csv.")],
    flags: Flags,
    ending: Annotated[str, Option("--format", help="mps or lp.")] = "mps",
    master: Annotated[bool, Option(help="Also write the master, which needs every coalition's plan.")] = True,
    force: Force = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Write a network's MIPs and its master for any solver, with an index of their optima."""
    import inspect

    from dpsc.support.formatting import counted

    network = read_network([source], decimal, encoding, "no MIPs")
    taken = inspect.signature(dpsc.export).parameters
    options = {name: value for name, value in flags.options(dpsc.Game(network)).items() if name in taken}
    with flags.executor() as executor:
        index = dpsc.export(network, folder, ending, master=master, force=force, executor=executor, **options)
    mips = counted(int(index["coalition"].count()), "MIP")
    say(sys.stdout, f"Wrote {mips}{', the master' if master else ''} and index.csv to {folder}.")
    if unproven := int(index["optimum"].isna().sum()):
        say(sys.stdout, f"No optimum is listed for {counted(unproven, 'file')}. The column status says why.")
