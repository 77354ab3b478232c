"""From a template and its contents to HTML. Whatever comes from the input is escaped."""

from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from dpsc.report.pictures import atlas, interactive
from dpsc.report.pictures.palette import looks_of
from dpsc.report.record import Record
from dpsc.support.layout import Grid
from dpsc.version import __version__


def render(template: str, record: Record, **contents: Any) -> str:
    """Fill in a template. If the contents have `maps`, the page also gets the interactive map and its scripts."""
    if contents.get("maps"):
        contents |= {"map_data": interactive.map_data(record, record.firm), "scripts": interactive.scripts()}
    shared = {"words": record.wording, "looks": looks_of(record.names), "credit": atlas.CREDIT, "scripts": ()}
    return filled(template, **shared | contents | {"record": record})


def filled(template: str, /, **contents: Any) -> str:
    """Fill in a template with these contents alone, for a page that is not of one result."""
    return _environment().get_template(f"{template}.html.jinja").render(contents, version=__version__)


def map_page(record: Record, firm: str | None) -> str:
    """A page with only the interactive map, which opens on this firm's deliveries."""
    data, scripts = interactive.map_data(record, firm), interactive.scripts()
    return render("map", record, generator="dpsc map", title="Deliveries", map_data=data, scripts=scripts)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("dpsc.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.tests["grid"] = lambda block: isinstance(block, Grid)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment
