"""A result as one self-contained page, to hand round."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Any

from jinja2 import Environment, StrictUndefined

from dpsc.network.network import data_of
from dpsc.report import pictures, summary
from dpsc.report.exports import KIND
from dpsc.report.palette import looks_of
from dpsc.report.pictures import Picture
from dpsc.report.tables import overall_service
from dpsc.support.layout import Block, Grid
from dpsc.support.output import signature
from dpsc.support.words import amount, counted, listed, partition, percent
from dpsc.version import __version__

if TYPE_CHECKING:
    from dpsc.api.result import Result

ALTERNATIVES = 3
# With more firms in coalitions than this, their own sections have tables only: each picture costs time and size.
MOST_PICTURED = 12
MOST_MAPPED_ZONES = 300
PARAMETERS = {
    "near_distance": "a zone is near its DC within, {unit}",
    "near_uplift": "growth of demand when near, as a fraction",
    "mid_distance": "a zone is at mid range within, {unit}",
    "mid_uplift": "growth of demand at mid range, as a fraction",
    "transport_fixed": "transport cost per unit",
    "transport_per_distance": "transport cost per unit and {unit}",
    "scale_exponent": "economies of scale in warehousing (1 is none)",
}


@dataclass(frozen=True)
class Section:
    """What the page says to one firm."""

    name: str
    sentences: Sequence[str]
    grids: Sequence[Grid]
    breakdown: Picture | None
    maps: Sequence[Picture]
    elsewhere: Sequence[Block]


def page(result: "Result") -> str:
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True)
    environment.tests["grid"] = lambda block: isinstance(block, Grid)
    template = environment.from_string((files("dpsc.report") / "page.html.jinja").read_text(encoding="utf-8"))
    standing, joined = summary.standing(result), sum(len(members) for members in result.structure if members[1:])
    return template.render(
        generator=signature(KIND),
        version=__version__,
        result=result,
        title="Who should share DCs with whom" if result.network else "Who should work with whom",
        size=result.network._size() if result.network else counted(len(result.firms), "firm"),
        recommendation=[line for line in summary.recommendation(result) if line not in standing],
        standing=standing,
        headlines=_headlines(result, joined),
        looks=looks_of(result.game.firms),
        anchors={firm: f"firm-{at}" for at, firm in enumerate(result.game.firms, 1)},
        firms=summary.firms_grid(result),
        gains=pictures.gains_picture(result) if joined else None,
        network=_network(result, joined),
        sections=[_section(result, firm, joined <= MOST_PICTURED) for firm in result.firms.to_dict("records")],
        reference=_reference(result),
        assumptions=summary.assumptions(result),
    )


def _headlines(result: "Result", joined: int) -> list[tuple[str, str]]:
    if not joined:
        return []
    cost, change = result.game.kind == "cost", result.total_profit - result.total_alone
    scale = max(abs(result.total_profit), abs(result.total_alone))
    headlines = [(amount(change, scale, signed=not cost), "saved in all" if cost else "gained in all")]
    if result.gain is not None:
        headlines.append((percent(result.gain, signed=not cost), "against standing alone"))
    headlines.append((f"{joined} of {len(result.firms)}", "firms collaborate"))
    if result.network and result.service["base_demand"].any():
        mean, reach = overall_service(result.service), amount(result.network.mid_distance)
        meaning = f"of demand within {reach} {result.network.distance_unit}, against {percent(mean['mid_alone'])} alone"
        headlines.append((percent(mean["mid"]), meaning))
    return headlines


def _network(result: "Result", joined: int) -> dict[str, Any] | None:
    network = result.network
    if network is None:
        return None
    rows = [
        [meaning.format(unit=network.distance_unit), name, f"{network.parameters[name]:,g}"]
        for name, meaning in PARAMETERS.items()
    ]
    return {
        "maps": pictures.map_pictures(result, data_of(network)),
        "road_distances": network.outbound is not None,
        "breakdown": pictures.breakdown_picture(result) if joined else None,
        "lines": summary.lines_grid(result),
        "service": pictures.service_picture(result),
        "delivery": summary.service_grid(result),
        "capacity": pictures.capacity_picture(result),
        "dcs": summary.dcs_grid(result, most=None),
        "parameters": Grid([["meaning", "parameter", "value"], *rows], names=2),
    }


def _section(result: "Result", firm: dict[str, Any], pictured: bool) -> Section:
    name, network = firm["firm"], result.network
    partners = [other for members in result.structure if name in members for other in members if other != name]
    grids, breakdown, maps = [], None, []
    if network and partners:
        zones = (result.assignments["firm"] == name).sum()
        grids = [summary.lines_grid(result, name), *([summary.service_grid(result, name)] if zones else [])]
        breakdown = pictures.breakdown_picture(result, name) if pictured else None
        maps = (
            pictures.map_pictures(result, data_of(network), name) if pictured and 0 < zones <= MOST_MAPPED_ZONES else []
        )
    explanation = result.explain(name, count=ALTERNATIVES)
    elsewhere = [[explanation.reason], *explanation._blocks]
    return Section(name, _offer(result, firm, partners), grids, breakdown, maps, elsewhere)


def _offer(result: "Result", firm: dict[str, Any], partners: list[str]) -> list[str]:
    sign, noun = (-1, "cost") if result.game.kind == "cost" else (1, "profit")
    scale = max(abs(firm["alone"]), abs(firm["profit"]))
    before, after, change = (
        amount(x, scale) for x in (sign * firm["alone"], sign * firm["profit"], abs(firm["change"]))
    )
    opening = f"{firm['firm']} joins {listed(partners)}." if partners else f"{firm['firm']} stays alone."
    if change == "0":
        return [opening, f"Its {noun} stays at {before}."]
    word = "a loss" if firm["change"] < 0 else "a gain" if sign > 0 else "a saving"
    share = f" ({percent(abs(firm['gain']))})" if firm["alone"] else ""
    sentences = [opening, f"Its {noun} goes from {before} to {after}: {word} of {change}{share}."]
    if (payment := amount(abs(firm.get("payment", 0)), scale)) != "0":
        sentences.append(
            f"That is after it {'receives' if firm['payment'] > 0 else 'makes'} side payments of {payment}."
        )
    return sentences


def _reference(result: "Result") -> list[Block]:
    reference = result.reference
    if reference is None:
        return []
    if reference.verdict == "match":
        return [[str(reference)]]
    scale = max(abs(result.total_profit), abs(reference.total_profit))
    answers = {True: "yes", False: "no", None: "not asked"}
    rows = [
        [method, partition(found.structure), answers[found.stable], amount(found.total_profit, scale)]
        for method, found in (("recommended", reference.master), ("CWA", reference.cwa))
    ]
    return [[str(reference)], Grid([["method", "structure", "stable", "total profit"], *rows], names=3)]
