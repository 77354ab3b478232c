"""The networks that ship with the package."""

from pathlib import Path

from dpsc.errors import choose
from dpsc.network.network import Network, read

EXAMPLES = ("tiny", "us-retail")
FOLDER = Path(__file__).parent / "examples"


def example(name: str = "us-retail") -> Network:
    """`"tiny"`: three firms, to check by hand. `"us-retail"`: six invented firms that serve 30 US cities.

    The cities' coordinates and populations are from GeoNames (geonames.org), under CC BY 4.0.
    """
    return read(FOLDER / choose("example", name, EXAMPLES))
