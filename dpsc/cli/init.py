"""`dpsc init`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.inputs import Force, Target
from dpsc.support.shell import quoted

if TYPE_CHECKING:
    from dpsc import Network


def init(
    path: Target,
    example: Annotated[str, Option(help="us-retail, us-seasons, europe-food or tiny.")] = "us-retail",
    force: Force = False,
) -> None:
    """Write an example network to edit."""
    write_network(dpsc.example(example), path, force)


def write_network(network: "Network", path: Path, force: bool) -> None:
    from dpsc.network.network import check_network_target, size_of
    from dpsc.support.output import as_path

    check_network_target(as_path(path), force=force, reuse=False)
    network.write(path, force=force)
    say(sys.stdout, f"Wrote {path}: {size_of(network)}. Next: dpsc solve {quoted(path)}")
