"""A record as one self-contained page: for the broker, for one firm, or for all the firms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from dpsc.report import embedding, exposure, grids, invoices, offer, overview, renewal, statement, summary, today, year
from dpsc.report.embedding import Picture
from dpsc.report.pictures import periods
from dpsc.report.pictures.palette import LIMIT, OVER, WITHIN
from dpsc.report.record import Record, Reference, SettledYear
from dpsc.report.rendering import render
from dpsc.report.summary import Headline
from dpsc.report.tables import logistics_alone, money_scale, net_receipts, overall_service, rows_of, shows_payments
from dpsc.support.formatting import amount, few, partition, percent
from dpsc.support.layout import Block, Grid

# With more firms in coalitions than this, their own sections have tables only: each picture costs time and size.
MOST_PICTURED = 12
# With more rows of assignments than this, only the interactive map shows one firm at a time.
MOST_MAPPED_ROWS = 1000
MOST_DOUBTS, MOST_PAYMENTS, MOST_PAIRS = 20, 200, 10
PARAMETERS = {
    "near_distance": "a zone is near its DC within, {distance}",
    "near_uplift": "growth of demand when near, as a fraction",
    "mid_distance": "a zone is at mid range within, {distance}",
    "mid_uplift": "growth of demand at mid range, as a fraction",
    "transport_fixed": "transport cost per {unit}{money}",
    "transport_per_distance": "transport cost per {unit} and {distance}{money}",
    "inbound_fixed": "inbound transport cost per {unit}{money}",
    "inbound_per_distance": "inbound transport cost per {unit} and {distance}{money}",
    "circuity": "road distance over straight distance",
    "max_distance": "the longest delivery, {distance}",
    "co2_per_unit_distance": "CO2 per {unit} and {distance}, kg",
    "years": "the length of the contract, in years",
    "discount_rate": "the yearly rate at which one-off costs are spread, as a fraction",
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


def page(record: Record, generator: str) -> str:
    """The page for the record's audience. `generator` is the mark by which dpsc knows the file again."""
    if isinstance(record, SettledYear):
        return render("statement", record, generator=generator, **statement.page_contents(record))
    contents = {"broker": _for_broker, "firm": _for_firm, "joint": _for_all}[record.audience]
    most = MOST_PAYMENTS if record.firm is None else None
    bills = invoices.invoice_grids(record.invoices, record.wording, money_scale(record), record.firm, most)
    shared = {"generator": generator, "invoices": bills, "invoices_note": invoices.SAME_MONEY}
    return render(record.audience, record, **shared, **contents(record))


def _for_broker(record: Record) -> dict[str, Any]:
    joined = sum(len(members) for members in record.structure if members[1:])
    return {
        "title": "Who should share DCs with whom" if record.has_network else "Who should work with whom",
        "notice": summary.NOTICE,
        "recommendation": summary.recommendation(record, brief=True),
        "standing": summary.standing(record),
        "headlines": _headlines(record, joined),
        "anchors": {firm: f"firm-{at}" for at, firm in enumerate(record.names, 1)},
        "doubts": grids.doubts_grid(record, MOST_DOUBTS),
        "reservations": summary.reservations(record),
        "rentals": grids.rentals_grid(record),
        "rentals_note": summary.LANDLORDS,
        "summed_rentals": year.summed_rentals(record),
        "year": _year(record),
        "forgone": summary.forgone(record),
        "firms": grids.firms_grid(record),
        "renewal": renewal.firms_grid(record),
        "today": today.firms_grid(record),
        "today_notes": today.notes(record),
        "firms_note": summary.PAYMENTS * shows_payments(record),
        "payments": grids.payments_grid(record, MOST_PAYMENTS),
        "tariff": grids.tariff_grid(record),
        "tariff_note": summary.TARIFF,
        "gains": embedding.gains_picture(record) if joined else None,
        "pairs": _pairs(record),
        "maps": embedding.map_pictures(record),
        "network": _network(record, joined),
        "sections": [_section(record, firm, joined <= MOST_PICTURED) for firm in record.firms.to_dict("records")],
        "reference": _reference(record),
        "assumptions": summary.assumptions(record),
    }


def _for_firm(record: Record) -> dict[str, Any]:
    joins, alone = len(record.names) > 1, "No offer yet for" if record.cut_short else "The advice to"
    return {
        "title": f"The offer to {record.firm}" if joins else f"{alone} {record.firm}",
        "notice": offer.notice(record),
        "lead": offer.partners(record),
        "benefit": offer.benefit(record),
        "headlines": offer.headlines(record),
        "reservations": offer.reservations(record),
        "rentals": grids.rentals_grid(record),
        "rentals_note": summary.LANDLORDS,
        "year": _year(record),
        "answers": offer.answers(record),
        "maps": embedding.map_pictures(record, record.firm) if joins or record.has_today else [],
        "breakdown": embedding.breakdown_picture(record, record.firm) if joins and record.has_network else None,
        "lines": grids.lines_grid(record, record.firm) if record.has_network else None,
        "reconciliation": offer.reconciliation(record),
        "delivery": grids.service_grid(record) if record.has_network else None,
        "dcs": offer.dcs_grid(record),
        "moves": offer.moves_grid(record),
        "moves_note": offer.moves_note(record),
        "payments": grids.payments_grid(record),
        "tariff": grids.tariff_grid(record),
        "tariff_note": summary.TARIFF,
        "exposure_title": exposure.TITLE,
        "exposure": exposure.exposure(record),
        "standing": summary.standing(record),
        "assumptions": summary.rules(record),
    }


def _for_all(record: Record) -> dict[str, Any]:
    return {
        "title": "Who shares DCs with whom" if record.has_network else "Who works with whom",
        "notice": overview.NOTICE,
        "lead": [*summary.who_joins_in_brief(record), *overview.benefit(record)],
        "headlines": overview.headlines(record),
        "sums": overview.sums_grids(record),
        "withheld": overview.WITHHELD,
        "standing": summary.standing(record),
        "assumptions": summary.rules(record),
    }


def _headlines(record: Record, joined: int) -> list[Headline]:
    if not joined:
        return []
    words, signed = record.wording, not record.of_costs
    change, scale = record.total_profit - record.total_alone, max(abs(record.total_profit), abs(record.total_alone))
    headlines = [Headline(words.money(change, scale, signed=signed), "gained in all" if signed else "saved in all")]
    if record.gain is not None:
        headlines.append(Headline(percent(record.gain, signed=signed), "against standing alone"))
    if not record.of_costs and (logistics := logistics_alone(record.breakdown).sum()) > 0:
        headlines.append(Headline(percent(change / logistics), "of all logistics costs"))
    headlines.append(Headline(f"{joined} of {len(record.firms)}", "firms collaborate"))
    if record.has_uplift and record.service["base_demand"].any():
        mean, reach = overall_service(record.service), amount(record.parameters["mid_distance"])
        meaning = f"of demand within {reach} {words.distance_unit}, against {percent(mean['mid_alone'])} alone"
        headlines.append(Headline(percent(mean["mid"]), meaning))
    return headlines


def _pairs(record: Record) -> dict[str, Any] | None:
    """Who fits whom, if there is a choice of partners and some pair has a figure."""
    if len(record.pairs) < 2 or record.pairs["gain"].isna().all():
        return None
    return {"picture": embedding.pairs_picture(record), "best": grids.pairs_grid(record, MOST_PAIRS)}


def _network(record: Record, joined: int) -> dict[str, Any] | None:
    if record.sites is None:
        return None
    words, delivery = record.wording, grids.service_grid(record)
    labels = {"unit": words.one_unit, "distance": words.distance_unit, "money": words.in_money("")}
    rows = [
        [PARAMETERS.get(name, name.replace("_", " ")).format(**labels), name, f"{value:,.12g}"]
        for name, value in record.parameters.items()
        if summary.matters(record, name, value) and not isinstance(value, str)
    ]
    return {
        "breakdown": embedding.breakdown_picture(record) if joined else None,
        "lines": grids.lines_grid(record),
        "service": embedding.service_picture(record) if delivery else None,
        "delivery": delivery,
        "capacity": embedding.capacity_picture(record),
        "dcs": grids.dcs_grid(record),
        "parameters": Grid([["meaning", "parameter", "value"], *rows], names=2),
    }


def _year(record: Record) -> dict[str, Any] | None:
    """The DCs through the year. Without seasons there is nothing to draw, and a table gives their stock."""
    # A firm's page has its sentences among the answers at the top.
    sentences = year.sentences(record) if record.audience == "broker" and record.has_network else []
    if not (tables := year.peaks_grids(record)) and not sentences:
        return None
    used = year.fullest(record, record.dcs["dc"], len(record.dcs)) if year.has_seasons(record) else []
    shown = year.fullest(record, record.dcs["dc"], periods.MOST_DCS) if used else []
    return {
        "sentences": sentences,
        "pictures": [embedding.periods_picture(record, dc) for dc in shown],
        "left_out": len(used) - len(shown),
        "has_rented": bool(record.dcs["firm"][record.dcs["dc"].isin(shown)].isna().any()),
        "colours": {"within": WITHIN, "over": OVER, "limit": LIMIT},
        "grids": tables,
    }


def _section(record: Record, firm: dict[str, Any], pictured: bool) -> Section:
    name, partners = firm["firm"], record.partners_of(firm["firm"])
    tables, breakdown, maps = [], None, []
    if record.has_network and partners:
        mapped = len(record.assignments) <= MOST_MAPPED_ROWS and (record.assignments["firm"] == name).any()
        tables = [grid for grid in (grids.lines_grid(record, name), grids.service_grid(record, name)) if grid]
        breakdown = embedding.breakdown_picture(record, name) if pictured else None
        maps = embedding.map_pictures(record, name, ("alone", "together")) if pictured and mapped else []
    return Section(name, _offer(record, firm, partners), tables, breakdown, maps, record.alternatives.get(name, ()))


def _offer(record: Record, firm: dict[str, Any], partners: Sequence[str]) -> list[str]:
    words, scale = record.wording, max(abs(firm["alone"]), abs(firm["profit"]))
    before, after = (words.money(words.sign * firm[side], scale) for side in ("alone", "profit"))
    alone = "had no partner yet when the run stopped" if record.cut_short else "stays alone"
    opening = f"{firm['firm']} joins {few(partners)}." if partners else f"{firm['firm']} {alone}."
    if amount(firm["change"], scale) == "0":
        return [opening, f"Its {words.figure} {'would be' if record.has_today else 'stays at'} {before}."]
    change = f"a {'loss' if firm['change'] < 0 else words.gain} of {words.money(abs(firm['change']), scale)}"
    share = f" ({percent(abs(firm['gain']))})" if firm["alone"] else ""
    sentences = [
        opening,
        f"Its {words.figure} goes from {before}{' alone' * record.has_today} to {after}: {change}{share}.",
    ]
    if not record.of_costs and (logistics := logistics_alone(rows_of(record.breakdown, firm["firm"])).sum()) > 0:
        sentences.append(f"That is {percent(abs(firm['change']) / logistics)} of its logistics cost.")
    if shows_payments(record):
        net = net_receipts(record)[firm["firm"]]
        if amount(net, scale) != "0":
            verb = "receives" if net > 0 else "pays"
            sentences.append(f"That is after it {verb} {words.money(abs(net), scale)} on balance.")
        side, bills = firm["payment"], net - firm["payment"]
        rents = len(record.rentals) and rows_of(record.rentals, firm["firm"])["load"].any()
        rented = " and of the space that it rents" if rents else ""
        if "0" not in (amount(side, scale), amount(bills, scale)):
            sentences.append(
                f"It {'receives' if side > 0 else 'pays'} the side payments in its table, and it "
                f"{'receives' if bills > 0 else 'pays'} what brings the bills of its own DCs{rented} to its share "
                f"of the coalition's. That is, {summary.payment_sum(record, side, net, scale)}."
            )
    return sentences


def _reference(record: Record) -> list[Block]:
    reference, words, sentences = record.reference, record.wording, summary.reference(record)
    if reference is None or reference.verdict == "match":
        return [sentences] if sentences else []
    scale = max(abs(record.total_profit), abs(reference.total_profit))
    answers = {True: "yes", False: "no", None: "not asked"}
    found: dict[str, Record | Reference] = {"recommended": record, "CWA": reference}
    rows = [
        [method, partition(one.structure), answers[one.stable], amount(words.sign * one.total_profit, scale)]
        for method, one in found.items()
    ]
    header = ["method", "structure", "stable", words.in_money(f"total {words.figure}")]
    return [sentences, Grid([header, *rows], names=3)]
