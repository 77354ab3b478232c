"""A settled year in sentences and tables: the broker's settlement, and each firm's statement."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from dpsc.report import grids, summary
from dpsc.report.invoices import BALANCE, invoice_grids
from dpsc.report.record import SettledYear
from dpsc.report.summary import Headline
from dpsc.report.tables import money_scale, owner_text
from dpsc.support.formatting import amount, counted, few, percent
from dpsc.support.layout import Block, Grid

MOST_ROWS, MOST_ON_A_PAGE = 24, 200
NOTICE = "For the broker alone: this shows every firm's figures. To send each firm its statement, use --firm-reports."


@dataclass(frozen=True)
class Part:
    title: str
    blocks: list[Block]


def notice(year: SettledYear) -> str:
    if year.firm is None:
        return NOTICE
    return f"For {year.firm} only. It holds your own figures, so do not pass it to the other firms."


def statement(year: SettledYear) -> list[Block]:
    """What printing a settlement or a statement shows."""
    blocks: list[Block] = [[notice(year)] * bool(year.firm), _lead(year), _alarms(year)]
    return [block for block in (*blocks, *(b for part in _parts(year, MOST_ROWS) for b in part.blocks)) if block]


def page_contents(year: SettledYear) -> dict[str, Any]:
    return {
        "title": f"The year's statement for {year.firm}" if year.firm else "The settlement of the year",
        "notice": notice(year),
        "lead": _lead(year),
        "headlines": _headlines(year),
        "alarms": _alarms(year),
        "sections": _parts(year, None if year.firm else MOST_ON_A_PAGE),
    }


def _parts(year: SettledYear, most: int | None) -> list[Part]:
    """Each grid's first heading says what it is, since the terminal shows no titles."""
    words, own = year.wording, year.firm is not None
    bills = invoice_grids(year.invoices, words, money_scale(year), year.firm, most)
    rentals, broken, new = grids.rentals_grid(year, most), _broken_grid(year, most), _new_grid(year, most or MOST_ROWS)
    parts: dict[str, list[Block | None]] = {
        "Each firm's part": [] if own else [_firms_grid(year), _volumes_grid(year)],
        "Invoices": [*bills, [f"The prices are those that were signed. {BALANCE}"] * bool(bills)],
        "Sites for rent": [rentals, [summary.LANDLORDS] * bool(rentals)],
        f"Where {'your' if own else 'the'} {words.gain} comes from": [grids.lines_grid(year, year.firm)],
        "Limits that were broken": [broken],
        "Demand that was not forecast": [new],
        "How this was worked out": [_method(year)],
    }
    shown = {title: [block for block in blocks if block] for title, blocks in parts.items()}
    return [Part(title, blocks) for title, blocks in shown.items() if blocks]


def _money(year: SettledYear, value: float) -> str:
    return year.wording.money(value, money_scale(year))


def _is_nothing(year: SettledYear, value: float) -> bool:
    return amount(value, money_scale(year)) == "0"


def _is_joint(year: SettledYear) -> bool:
    return any(members[1:] for members in year.structure)


def _lead(year: SettledYear) -> list[str]:
    words, sums = year.wording, year.firms.select_dtypes("number").sum()
    whose, who = ("Your", "You") if year.firm else ("The total", "The firms")
    figure, alone = (_money(year, words.sign * sums[name]) for name in ("profit", "alone"))
    volume, expected = (words.volume(sums[name], 100 * sums["volume"]) for name in ("volume", "volume_forecast"))
    shipped = f"{who} shipped {volume}, against a forecast of {expected}."
    if not _is_joint(year):
        return [f"{who} stayed alone, so there is nothing to settle.", f"{whose} {words.figure} was {figure}.", shipped]
    verb = "lost" if sums["change"] < 0 else "saved" if year.of_costs else "gained"
    how = f"with {few(year.partners_of(year.firm))}" if year.firm else "together"
    forecast = f"a {words.gain if sums['forecast'] >= 0 else 'loss'} of {_money(year, abs(sums['forecast']))}"
    lines = [
        f"{who} {verb} {_money(year, abs(sums['change']))} by working {how}. The forecast was {forecast}.",
        f"{whose} {words.figure} was {figure}, and would have been {alone} alone.",
        shipped,
    ]
    if year.firm and not _is_nothing(year, net := sums["receives"]):
        lines.append(f"On balance you {'receive' if net > 0 else 'pay'} {_money(year, abs(net))}, as counted above.")
    return lines


def _headlines(year: SettledYear) -> list[Headline]:
    if not _is_joint(year):
        return []
    change, forecast, net = (float(year.firms[name].sum()) for name in ("change", "forecast", "receives"))
    outcome = "lost" if change < 0 else "saved" if year.of_costs else "gained"
    found = [Headline(_money(year, abs(change)), f"{outcome} in the year", change < 0)]
    if change > 0 and forecast > 0:
        found.append(Headline(percent(change / forecast), "of the forecast"))
    if year.firm and not _is_nothing(year, net):
        found.append(Headline(_money(year, abs(net)), f"to {'receive' if net > 0 else 'pay'}, on balance"))
    return found


def _alarms(year: SettledYear) -> list[str]:
    """What the reader should see before the figures."""
    lines = []
    if len(year.broken):
        lines.append(
            f"On the signed routes, the year's volumes break a hard limit at {few(list(year.broken['dc'].unique()))}. "
            "The deal puts no price on that, so whatever it cost is not in these figures."
        )
    losers = list(year.firms["firm"][[change < 0 and not _is_nothing(year, change) for change in year.firms["change"]]])
    if losers and year.firm is None:
        lines.append(f"{few(losers)} would have done better alone.")
    return [*lines, *(f"Warning: {warning}" for warning in year.warnings)]


def _firms_grid(year: SettledYear) -> Grid:
    words, scale = year.wording, money_scale(year)
    rows = [
        [
            row["firm"],
            *(amount(row[name], scale, signed=True) for name in ("change", "forecast", "receives")),
            *(amount(words.sign * row[name], scale) for name in ("alone", "profit")),
        ]
        for row in year.firms.to_dict("records")
    ]
    header = ["firm", words.in_money(words.gain), "forecast", "receives, net", f"{words.figure} alone", "together"]
    return Grid([header, *rows]).evened()


def _volumes_grid(year: SettledYear) -> Grid:
    scale = 100 * year.firms["volume"].max()
    numbers = {firm: str(at) for at, members in enumerate(year.structure, 1) for firm in members}
    rows = [
        [
            row.firm,
            numbers[row.firm],
            percent(row.signed_share if year.partners_of(row.firm) else None),
            *(amount(volume, scale) for volume in (row.volume, row.volume_forecast)),
        ]
        for row in year.firms.itertuples()
    ]
    return Grid([["firm", "coalition", "signed share", year.wording.in_units("volume"), "forecast"], *rows], 2).evened()


def _broken_grid(year: SettledYear, most: int | None) -> Grid | None:
    if (table := year.broken).empty:
        return None
    owners = ["owner"] * (year.firm is None)
    rows = [
        [row.dc, *[owner_text(row.firm)] * len(owners), row.limit, row.period]
        + [amount(figure, 10 * row.used) for figure in (row.used, row.room)]
        for row in table[:most].itertuples()
    ]
    header = ["broken at", *owners, "limit", "period", year.wording.in_units("used"), "room"]
    return Grid([header, *rows, *grids.left_out(table, most, len(header))], names=3 + len(owners)).evened()


def _new_grid(year: SettledYear, most: int) -> Grid | None:
    if (table := year.new_pairs).empty:
        return None
    names = ["zone", *["firm"] * (year.firm is None), *["product"] * ("product" in table), "dc"]
    largest: pd.DataFrame = table.nlargest(most, "demand")
    rows = [
        [*(row[name] for name in names), amount(row["demand"], 10 * table["demand"].max())]
        for row in largest.to_dict("records")
    ]
    header = ["not forecast in", *names[1:-1], "priced from", year.wording.units]
    return Grid([header, *rows, *grids.left_out(table, most, len(header))], names=len(names)).evened()


def _method(year: SettledYear) -> list[str]:
    words = year.wording
    who, its = ("You get", "your") if year.firm else ("Each firm gets", "its")
    lines = [
        "Nothing was planned again. The signed routes, together and alone, were priced on the year's volumes at the "
        "deal's rates.",
        f"{who} {its} {words.figure} alone, and {its} signed share of what {its} coalition really "
        f"{'saved' if year.of_costs else 'gained'} or lost." * _is_joint(year),
        f"{counted(len(year.new_pairs), 'zone')} had demand that was not forecast. Each such zone went to the cheapest "
        "DC that those goods already use." * bool(len(year.new_pairs)),
    ]
    if year.firm and _is_joint(year):
        lines.append(
            "This statement holds only your own figures, rounded. Each partner sees the invoices between it and you, "
            f"and knows that your {words.gain} is the same fraction of its forecast as its own."
        )
    return [line for line in lines if line]
