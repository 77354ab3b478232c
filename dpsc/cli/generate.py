"""`dpsc generate`."""

from typing import Annotated

from typer import Option

import dpsc
from dpsc.cli.init import write_network
from dpsc.cli.inputs import Force, Target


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
    write_network(dpsc.generate(firms, zones, seed, mix=mix, mu=mu, scale_exponent=scale_exponent), path, force)
