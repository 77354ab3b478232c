"""One firm's record in the words of its manager's questions. All of it is drawn from the filtered record."""

from dataclasses import dataclass

import pandas as pd

from dpsc.report import exposure, grids, invoices, renewal, summary, today, year
from dpsc.report.record import LANDLORD, Record
from dpsc.report.rounding import largest_sum
from dpsc.report.summary import Headline
from dpsc.report.tables import (
    TRADE_LINES,
    dc_counts,
    deliveries,
    fate,
    firm_loads,
    hosting,
    logistics_alone,
    moves,
    overall_service,
)
from dpsc.support.formatting import amount, counted, decimals_for, few, percent
from dpsc.support.layout import Block, Grid

MOST_ROWS = 12
MOST_NAMED = 4


@dataclass(frozen=True)
class Answer:
    """A question that a manager asks, and the sentences that answer it."""

    question: str
    sentences: list[str]


def offer(record: Record) -> list[Block]:
    """What printing a firm's report shows."""
    blocks: list[Block | None] = [
        [notice(record)],
        [partners(record), *benefit(record), *reservations(record)],
        *([f"{answer.question}:", *answer.sentences] for answer in answers(record)),
        grids.lines_grid(record, record.firm) if record.has_network else None,
        reconciliation(record),
        dcs_grid(record),
        *year.peaks_grids(record, MOST_ROWS),
        grids.rentals_grid(record, MOST_ROWS),
        grids.payments_grid(record, MOST_ROWS),
        [invoices.SAME_MONEY] * bool(len(record.invoices)),
        *invoices.invoice_grids(record.invoices, record.wording, _scale(record), record.firm, MOST_ROWS),
        grids.tariff_grid(record, MOST_ROWS),
        [f"{exposure.TITLE}:", *exposure.exposure(record)],
        summary.rules(record),
    ]
    return [block for block in blocks if block]


def notice(record: Record) -> str:
    """Whom the report is for."""
    return f"For {record.firm} only. It holds your own figures, so do not pass it to the other firms."


def partners(record: Record) -> str:
    """Whom the firm joins."""
    if not (others := _others(record)):
        return "The run stopped before it found a partner for you." if record.cut_short else "You stay on your own."
    return f"You {'share DCs' if record.has_network else 'work'} with {few(others)}."


def benefit(record: Record) -> list[str]:
    """What the firm gains, in money and against its logistics cost."""
    own, words = _own(record), record.wording
    before, after = (_money(record, words.sign * own[side]) for side in ("alone", "profit"))
    if _is_nothing(record, own["change"]):
        return [f"Your {words.figure} {'would be' if record.has_today else 'stays at'} {before}."]
    verb, share = words.to_gain if own["change"] > 0 else "lose", _share(record)
    against = f", which is {percent(abs(share[0]))} of {share[1]}" if share else ""
    on_alone = " against standing alone" * record.has_today
    sentences = [
        f"You {verb} {_money(record, abs(own['change']))}{' a year' * record.has_network}{on_alone}{against}.",
        f"Your {words.figure} goes from {before}{' alone' * record.has_today} to {after}.",
    ]
    sales = record.breakdown["change"][record.breakdown["line"].isin(TRADE_LINES)].sum()
    if not _is_nothing(record, sales):
        rest = own["change"] - sales
        sentences.append(
            f"{'Higher sales add' if sales > 0 else 'Lower sales take away'} {_money(record, abs(sales))}, "
            f"and logistics costs you {_money(record, abs(rest))} {'less' if rest >= 0 else 'more'}."
        )
    return sentences


def reservations(record: Record) -> list[str]:
    """What the firm's saving leaves out, and what it should know of its payback and of today."""
    if not record.unpriced_firms:
        return today.warnings(record)
    alone, together = dc_counts(record.loads).sum()
    return [
        f"{summary.NOT_COUNTED}: your goods would be in {together:,} DCs, against {alone:,} alone. Your saving leaves "
        "out the stock and the work that each further DC takes. Give the broker your figures for those."
    ] * bool(together > alone) + today.warnings(record)


def headlines(record: Record) -> list[Headline]:
    """The few figures that stand out at the top of the page, each with its meaning."""
    own = _own(record)
    if _is_nothing(record, own["change"]):
        return []
    outcome = "lost" if own["change"] < 0 else "saved" if record.of_costs else "gained"
    meaning = outcome + " a year" * record.has_network + " against standing alone" * record.has_today
    found = [Headline(_money(record, abs(own["change"])), meaning, own["change"] < 0)]
    if share := _share(record):
        found.append(Headline(percent(abs(share[0])), f"of {share[1]}", own["change"] < 0))
    if record.has_today:
        change = own["profit"] - own["today"]
        outcome = "lost" if change < 0 else "saved" if record.of_costs else "gained"
        found.append(Headline(_money(record, abs(change)), f"{outcome} a year against today", change < 0))
    if len(record.co2) and (alone := record.co2["alone"].sum()) > 0 and (saved := record.co2["saved"].sum()):
        found.append(summary.co2_headline(percent(abs(saved) / alone), saved))
    return found


def answers(record: Record) -> list[Answer]:
    """What changes, who pays, and why this deal. A question that does not arise is left out."""
    joins = bool(_others(record))
    changes = record.has_today or (joins and record.has_network)
    found = [
        Answer("Against today", today.own(record)),
        Answer("What you pay once", today.own_one_off(record)),
        Answer("What changes for your zones", _zones(record) if changes else []),
        Answer("What changes for your DCs", _dcs(record) if changes else []),
        Answer("Against the deal that you signed", renewal.own(record)),
        Answer("What you rent", _rentals(record)),
        Answer("What you pay and receive", _payments(record) if joins else []),
        Answer(
            "Why no other deal is better" if record.stable else "Whether another deal is better", _alternatives(record)
        ),
    ]
    return [answer for answer in found if answer.sentences]


def _zones(record: Record) -> list[str]:
    rows, words = record.assignments, record.wording
    if rows.empty:
        return ["You have no demand to serve."]
    moved, zones = moves(rows), rows["zone"].nunique()
    evicted = ["Your goods must move out of each DC that has left."] * bool(record.evicted_firms and record.has_today)
    if moved.empty and evicted:
        return [*evicted, "Nothing else moves."]
    if moved.empty:
        return [f"Each zone is served from the same DC as {'today' if record.has_today else 'when you stand alone'}."]
    count = moved["zone"].nunique()
    share = moved["base_demand"].sum() / rows["base_demand"].sum()
    which = "Your zone" if zones == 1 else f"{count:,} of your {zones:,} zones, with {percent(share)} of your demand,"
    sentences = [f"{which} {'gets' if count == 1 else 'get'} goods from another DC{' than today' * record.has_today}."]
    if len(away := _visits(record)):
        named = [f"{dc} ({owner})" for dc, owner in zip(away["dc"], away["owner"])]
        sentences.append(f"Of your partners' DCs you use {few(named, MOST_NAMED)}.")
    mean = overall_service(record.service)[[f"distance_{_before(record)}", "distance"]]
    if mean.notna().all():
        before, after = (amount(distance, 100 * mean.max()) for distance in mean)
        sentences.append(f"The mean delivery goes from {before} to {after} {words.distance_unit}.")
    return [*evicted, *sentences, *summary.emissions(record)]


def _dcs(record: Record) -> list[str]:
    dcs = hosting(record)
    if dcs.empty:
        return ["You own no DC, so you host no goods for your partners."] * bool(_others(record))
    hosts = dcs[dcs["hosted"] > 0]
    if hosts.empty:
        sentences = ["You host no goods for your partners."] * bool(_others(record))
    else:
        load = record.wording.volume(hosts["hosted"].sum(), 100 * hosts["hosted"].sum())
        sentences = [f"You host {load} a year for your partners, at {few(list(hosts['dc']), MOST_NAMED)}."]
    # A DC that closes has no room to spare, so it does not count.
    room = {load: dcs["capacity"][dcs[load] > 0].sum() for load in (f"load_{_before(record)}", "load")}
    if all(0 < capacity < float("inf") for capacity in room.values()):
        before, after = (percent(dcs[load].sum() / capacity) for load, capacity in room.items())
        which = "DC is" if len(dcs) == 1 else "DCs are" if dcs[list(room)].all(axis=None) else "DCs in use are"
        sentences.append(f"Your {which} {after} full, against {before} {_before(record)}.")
    return [*sentences, *year.sentences(record), *summary.closures(record)]


def _rentals(record: Record) -> list[str]:
    if (rows := record.rentals).empty:
        return []
    now, before = (few(list(rows["dc"][rows[load] > 0]), MOST_NAMED) for load in ("load", "load_alone"))
    paid, paid_alone = (_money(record, rows[name].sum()) for name in ("paid", "paid_alone"))
    alone = f"Alone you would pay {paid_alone} at {before}." if before else "Alone you would rent none."
    if not now:
        return ["You rent no site.", alone]
    rent = f"You pay {paid} a year to rent space at {now}, which the figures above already count."
    shared = ["Those who use a site pay its landlord in proportion to their loads.", alone] * bool(_others(record))
    return [rent, *shared, "The figures assume that no other tenant takes up the room."]


def _payments(record: Record) -> list[str]:
    table, sentences = record.payments, []
    if table.empty:
        net = _own(record).get("payment", 0)
        if _is_nothing(record, net):
            return ["No money passes between you and your partners."] * record.has_network
        return [f"You {'receive' if net > 0 else 'pay'} {_money(record, abs(net))}, counted in the figures above."]
    totals = []
    for role, other, verb, link in (("payer", "payee", "pay", "to"), ("payee", "payer", "receive", "from")):
        sums = table[table[role] == record.firm].groupby(other, sort=False)["amount"].sum()
        totals.append(sums.sum())
        if len(sums):
            whom = few(list(sums.sort_values(ascending=False, kind="stable").index), MOST_NAMED)
            sentences.append(f"You {verb} {_money(record, sums.sum())} {link} {whom}.")
    if all(totals):
        net = totals[1] - totals[0]
        sentences.append(f"On balance you {'receive' if net > 0 else 'pay'} {_money(record, abs(net))}.")
    bills = f" You go on paying your own bills, such as for transport and for {_premises(record)}." * record.has_network
    return [*sentences, f"The figures above already count this.{bills}"]


def _alternatives(record: Record) -> list[str]:
    """What follows from stability alone. The firm's figures in other groups would tell it too much of their members."""
    change, words = _own(record)["change"], record.wording
    sentences = []
    if not _is_nothing(record, change):
        sentences = [
            f"On your own you would be {_money(record, abs(change))} {'worse' if change > 0 else 'better'} off."
        ]
    if record.stable:
        allowed, better = " that the rules allow" * record.restricted, summary.better_off(record)
        under = f"Under {summary.rule_name(record)}"
        if record.options.get("min_gain"):
            sentences.append(f"{under}, there is no other group{allowed} whose members could all {better} by leaving.")
        else:
            refusal = "some partner would be no better off, and would refuse"
            sentences.append(f"{under}, in any other group{allowed} that gives you more, {refusal}.")
    elif record.stable is False:
        sentences.append(
            f"The deal is not stable under {summary.rule_name(record)}: some group of firms could all do better by "
            "leaving it, and you may be in one. Ask the broker."
        )
    elif record.epsilon is not None:
        sentences.append(
            f"No group of firms, with you or without, could {words.to_gain} more than "
            f"{words.money(record.epsilon)} in all by leaving."
        )
    else:
        sentences.append("It is not known whether some other group could offer you more.")
    doubt = ["This is not proven, and a longer run could change it."] * (not record.proven)
    return [*sentences, *summary.checked(record), *doubt, *summary.certified(record)]


def reconciliation(record: Record) -> list[str]:
    """Why the money that changes hands is not a line of the breakdown, or not the same as its side payments."""
    table = record.payments
    if table.empty or not record.has_network:
        return []
    net = table["amount"].where(table["payee"] == record.firm, -table["amount"]).sum()
    side = _own(record).get("payment", 0)
    # Each of these figures was rounded, by up to half a step.
    step = 10.0 ** -decimals_for(largest_sum(record.firms, record.breakdown))
    if abs(net - side) <= step * (len(table) + 1) / 2:
        return []
    direction, flow = ("more", "your partners pay you") if net > side else ("less", "you pay your partners")
    bills = "Your own DCs cost you" if _premises(record) == "your DCs" else f"For {_premises(record)} you pay"
    sentences = [
        "The table shows your share of the costs of the coalition's DCs.",
        f"{bills} {_money(record, abs(net - side))} {direction} than that, and {flow} the difference.",
    ]
    if not _is_nothing(record, side):
        total = summary.payment_sum(record, side, net, _scale(record))
        sentences += [
            f"You also {'receive' if side > 0 else 'pay'} {_money(record, abs(side))} in side payments.",
            f"The two are settled as one, so this is what you {'receive' if net > 0 else 'pay'} {total}.",
        ]
    return sentences


def dcs_grid(record: Record) -> Grid | None:
    """The firm's own DCs with what they host, and then its load at its partners' DCs."""
    if not record.has_network:
        return None
    own, away, words = hosting(record), _visits(record), record.wording
    scale = 10 * max([*own["load"], *own["load_alone"], *away["load"]], default=0)
    now = deliveries(record, "_today").groupby("dc")["demand"].sum() if record.has_today else pd.Series(dtype=float)

    def load_today(dc: str) -> list[str]:
        return [amount(now.get(dc, 0), scale)] * record.has_today

    rows = [
        [
            dc["dc"],
            f"you ({fate(dc)})" if fate(dc) else "you",
            *load_today(dc["dc"]),
            *(amount(dc[load], scale) for load in ("load_alone", "own", "hosted")),
            grids.capacity_text(dc["capacity"], scale),
        ]
        for dc in own.to_dict("records")
    ]
    rows += [[dc.dc, dc.owner, *load_today(dc.dc), "0", amount(dc.load, scale), "", ""] for dc in away.itertuples()]
    header = ["DC", "owner", words.in_units(f"your load {_before(record)}"), *["alone"] * record.has_today]
    header += ["together", "you host", "capacity"]
    return Grid([header, *rows], names=2) if rows else None


def moves_grid(record: Record) -> Grid | None:
    """The largest zones that another DC will serve."""
    moved, words = moves(record.assignments), record.wording
    if moved.empty:
        return None
    distances = [f"distance_{(before := _before(record))}", "distance"]
    distances *= bool(moved[distances].notna().any(axis=None))
    names = [name for name in ("zone", "product") if name in moved and moved[name].ne("").any()]
    rows = [
        [
            *(row[name] for name in names),
            *(_with_share(row[f"dc{side}"], row.get(f"share{side}", 1)) for side in (f"_{before}", "")),
            amount(row["base_demand"], 10 * moved["base_demand"].max()),
            *(amount(row[name], 1e4) for name in distances),
        ]
        for row in moved[:MOST_ROWS].to_dict("records")
    ]
    header = [*names, f"DC {before}", "together", words.in_units("base demand" if record.has_uplift else "demand")]
    header += [f"{words.distance_unit} {before}", "together"] * bool(distances)
    return Grid([header, *rows], names=len(names) + 2)


def _with_share(dc: str, share: float) -> str:
    return dc if share == 1 else f"{dc} ({percent(share)})"


def moves_note(record: Record) -> str:
    """Where the rest of the moves are, if the table does not show all."""
    count = len(moves(record.assignments))
    return f"These are the largest of {counted(count, 'change')}. The workbook has all." if count > MOST_ROWS else ""


def _own(record: Record) -> pd.Series:
    return record.firms.iloc[0]


def _before(record: Record) -> str:
    """What the firm's zones and DCs are set against."""
    return "today" if record.has_today else "alone"


def _premises(record: Record) -> str:
    """The DCs for which the firm itself gets the bills."""
    if record.dcs.empty:
        return "any space that you rent"
    rents = len(record.rentals) and record.rentals["load"].any()
    return "your DCs and the space that you rent" if rents else "your DCs"


def _others(record: Record) -> list[str]:
    return [name for name in record.names if name != record.firm]


def _visits(record: Record) -> pd.DataFrame:
    """The firm's loads at its partners' DCs, largest first."""
    assert record.sites is not None
    loads = firm_loads(record)
    loads["owner"] = loads["dc"].map(record.sites.owners)
    return loads[~loads["owner"].isin([record.firm, LANDLORD])].sort_values("load", ascending=False, kind="stable")


def _share(record: Record) -> tuple[float, str] | None:
    """The change as a share of the figure by which a manager would judge it, and the name of that figure."""
    own = _own(record)
    if record.has_network:
        base, name = logistics_alone(record.breakdown).sum(), "your logistics cost"
    else:
        base, name = abs(own["alone"]), f"your {record.wording.figure} alone"
    return (own["change"] / base, name) if base > 0 else None


def _scale(record: Record) -> float:
    return float(_own(record)[["alone", "profit"]].abs().max())


def _money(record: Record, value: float) -> str:
    return record.wording.money(value, _scale(record))


def _is_nothing(record: Record, value: float) -> bool:
    return amount(value, _scale(record)) == "0"
