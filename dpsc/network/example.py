"""The networks that ship with the package."""

import os
from pathlib import Path

from dpsc.network.network import Network, read
from dpsc.support.errors import InputError, choose, suggestion
from dpsc.support.output import PathLike, as_path

EXAMPLES = ("tiny", "us-retail", "europe-food", "us-seasons")
FOLDER = Path(__file__).parent / "examples"


def example(name: str = "us-retail") -> Network:
    """A network that ships with dpsc. All its firms and figures are invented.

    The cities' coordinates and populations are from GeoNames (geonames.org), under CC BY 4.0.

    Parameters
    ----------
    name
        "tiny": three firms, to check by hand.
        "us-retail": six firms that serve 30 US cities, with prices as in the paper.
        "europe-food": six firms that serve 40 European cities, with costs and no prices, chilled and ambient
        goods, and some fixed costs.
        "us-seasons": four firms that serve 16 US cities month by month, with costs and no prices, opposite seasons,
        stock, a firm with two products and a site for rent.

    Returns
    -------
    Network
    """
    return read(FOLDER / choose("example", name, EXAMPLES))


def read_or_example(source: PathLike, *, decimal: str | None = None, encoding: str | None = None) -> Network:
    """The network at a path or, if nothing is there, the example of that name."""
    path = path_or_example(source)
    return example(path.name) if path.parent == FOLDER else read(path, decimal=decimal, encoding=encoding)


def path_or_example(source: PathLike) -> Path:
    if source and os.path.lexists(as_path(source)):
        return as_path(source)
    if source in EXAMPLES:
        return FOLDER / source
    shown, near = source or "An empty path", suggestion(source, EXAMPLES)
    raise InputError(f"{shown} does not exist. Give a folder, a workbook, or an example: {', '.join(EXAMPLES)}.{near}")
