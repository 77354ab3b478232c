"""Today beside alone and together, and the costs of the move. Without `current_dc`, nothing is said of today."""

import math

import pandas as pd

from dpsc.report.grids import left_out
from dpsc.report.record import Record
from dpsc.report.tables import TRADE_LINES, money_scale, owners_loads
from dpsc.support.formatting import amount, few, percent, share_text
from dpsc.support.layout import Block, Grid

MOST_NAMED = 4
FAR_OFF = 0.1  # of a firm's actual_cost
NOTE = (
    '"By itself" is what a firm could {to_gain} on today with its best plan alone, and "with partners" is what the '
    "deal adds to that. The sharing rule divides only the second."
)
SHARED = "Today's figure divides the costs of a shared DC by load, and counts no other payment between firms."
SIGNED = "Today's figure counts the payments of the signed deal, but none of its one-off costs."
EVICTED = (
    "Today's figure puts {goods} that use a DC which has left in the cheapest that remain, so it is not what {who} "
    "pay now."
)
PAYBACK = (
    'Each firm pays for its own setting up and for closing its own DCs: that is "paid once". Payback is that sum over '
    "its yearly {gain} against today before it, with the payments between the firms counted."
)


def totals(record: Record) -> list[str]:
    """For the broker: what the firms could do by themselves, and what they pay once."""
    words, lines = record.wording, []
    if record.has_today:
        known = record.firms.dropna(subset="today")
        today, alone = known[["today", "alone"]].sum()
        scale = max(abs(today), abs(alone))
        whose = f" of {few(list(known['firm']), MOST_NAMED)}" * (len(known) < len(record.firms))
        lines.append(f"Today the total {words.figure}{whose} is {words.money(words.sign * today, scale)}.")
        lines[0] += " " + _two_parts(record, alone - today, known["change"].sum(), scale, "they")
    if once := _one_off(record).sum():
        lines.append(f"The move costs {words.money(once)} once. {_spread(record)}")
    return lines


def own(record: Record) -> list[str]:
    """For one firm: what it could do by itself, and what needs its partners."""
    if not record.has_today:
        return []
    words, firm, scale = record.wording, record.firms.iloc[0], money_scale(record)
    return [
        f"Today your {words.figure} is {words.money(words.sign * firm['today'], scale)} a year.",
        _two_parts(record, firm["alone"] - firm["today"], firm["change"], scale, "you"),
        *_shared(record),
        *[EVICTED.format(goods="your goods", who="you")] * bool(record.evicted_firms),
    ]


def _shared(record: Record) -> list[str]:
    """The input does not say what firms pay each other for a DC that they already share. A signed deal does."""
    assert record.sites is not None
    hosts, dcs = record.assignments["dc_today"].map(record.sites.dcs["firm"]), record.dcs.dropna(subset="firm")
    is_guest = hosts.notna() & (hosts != record.assignments["firm"])
    is_host = dcs["load_today"] > dcs["dc"].map(owners_loads(record, "load_today")) * (1 + 1e-4)
    lines = record.breakdown
    paid = set(lines["firm"][(lines["line"] == "payment") & (lines["today"].abs() > 0)])
    sharing = {*record.assignments["firm"][is_guest], *dcs["firm"][is_host]}
    if paid and sharing - paid:
        return [SIGNED, f"For {few(sorted(sharing - paid), MOST_NAMED)}, {SHARED[0].lower()}{SHARED[1:]}"]
    return [SIGNED] if paid else [SHARED] * bool(sharing)


def _two_parts(record: Record, itself: float, partners: float, scale: float, who: str) -> str:
    words, whose = record.wording, {"you": "your", "they": "their"}[who]
    selves = {"you": "By yourself", "they": "Each by itself,"}[who]

    def money(value: float) -> str:
        return words.money(abs(value), scale)

    if amount(itself, scale) == "0":
        first = f"Standing alone would {words.to_gain} nothing on that."
    elif itself > 0:
        first = f"{selves} {who} could {words.to_gain} {money(itself)} on that."
    else:
        first = f"Standing alone, {who} would be {money(itself)} worse off than that."
    if amount(partners, scale) == "0":
        return first
    second = f"{whose.capitalize()} partners {'add' if partners > 0 else 'take away'} {money(partners)}"
    second = (
        second if who == "you" else f"Working together {'adds' if partners > 0 else 'takes away'} {money(partners)}"
    )
    in_all = (
        f"{words.to_gain} {money(itself + partners)}" if itself + partners >= 0 else f"lose {money(itself + partners)}"
    )
    if amount(itself + partners, scale) == "0":
        return f"{first} {second}, so {who} do as well as today."
    return f"{first} {second}, so {who} {in_all} against today."


def own_one_off(record: Record) -> list[str]:
    """For one firm: what it pays once, and how soon that comes back."""
    if not (once := _one_off(record).sum()):
        return []
    money, closing = record.wording.money, record.dcs["closing_cost"].sum()
    scale = max(money_scale(record), once)
    what = "to close your own DCs" if closing else "to set up at new DCs"
    if closing and amount(once - closing, scale) != "0":
        what = f"to set up at new DCs and to close your own. Closing is {money(closing, scale)} of it"
    lines = [f"You pay {money(once, scale)} once, {what}.", _spread(record)]
    if record.has_today and math.isfinite(years := record.firms["payback"].iloc[0]):
        lines.append(f"Your {record.wording.gain} against today pays it back in {_years(years)} years.")
    return lines


def _spread(record: Record) -> str:
    rate = record.parameters.get("discount_rate")
    at = f", at a discount rate of {share_text(rate)}" if rate else ""
    return f"The yearly figures count that, spread over {_contract(record)}{at}."


def warnings(record: Record) -> list[str]:
    """A payback that is longer than the contract, a plan of today that breaks a rule, and figures that are far off."""
    if not record.has_today:
        return []
    firms, lines, for_firm = record.firms, [], record.audience == "firm"
    late = firms[firms["payback"] > (record.parameters.get("years") or math.inf)]
    times = [f"in {_years(years)} years" if math.isfinite(years) else "never" for years in late["payback"]]
    if times:
        when = few([f"{firm} ({time})" for firm, time in zip(late["firm"], times)], MOST_NAMED)
        start = f"The move does not pay back within the contract of {_contract(record)}"
        mine = "it never does" if times[0] == "never" else f"it does so {times[0]}"
        lines.append(f"{start}: for you {mine}." if for_firm else f"{start}, for {when}.")
    broken = firms[firms["today_breaks"] != ""]
    for firm, what in zip(broken["firm"][:MOST_NAMED], broken["today_breaks"]):
        whose = "Your plan of today" if for_firm else f"Today's plan of {firm}"
        lines.append(f"{whose} breaks rules that the other plans keep to: {what}. It was priced as it is.")
    if len(broken) > MOST_NAMED:
        lines.append(f"Today's plan also breaks rules for {few(list(broken['firm'][MOST_NAMED:]))}.")
    if "actual_cost" in firms and not for_firm:
        modelled = logistics_today(record.breakdown.set_index(["firm", "line"])["today"].unstack())
        lines += far_off(modelled[firms["firm"]], firms.set_index("firm")["actual_cost"])
    return lines


def logistics_today(lines: pd.DataFrame) -> pd.Series:
    """What `actual_cost` is set beside: every cost but that of the goods. `lines` is by firm and line."""
    return 0 - lines.drop(columns=list(TRADE_LINES), errors="ignore").sum(axis=1, skipna=False)


def far_off(modelled: pd.Series, actual: pd.Series) -> list[str]:
    off = (modelled / actual.where(actual > 0) - 1).loc[lambda share: share.abs() > FAR_OFF]
    named = few([f"{firm} ({percent(share, signed=True)})" for firm, share in off.items()], MOST_NAMED)
    mend = "Check the rates and the volumes before relying on any figure."
    return [f"The model's cost of today is far from actual_cost for {named}. {mend}"] * bool(len(off))


def check_blocks(lines: pd.DataFrame, actual: pd.Series, breaks: pd.Series, title: str) -> list[Block]:
    """What `dpsc check` says of today."""
    modelled = logistics_today(lines)
    columns = {title: [amount(cost, modelled.max()) for cost in modelled]}
    if actual.notna().any():
        columns["actual_cost"] = [amount(cost, modelled.max()) for cost in actual]
        columns["model is off by"] = [percent(share, signed=True) for share in modelled / actual.where(actual > 0) - 1]
    notes = [*far_off(modelled, actual), *(f"Today's plan of {f} breaks rules: {w}." for f, w in breaks.items() if w)]
    grid = Grid([["firm", *columns], *zip(lines.index, *columns.values())])
    return [grid, *[[f"Warning: {note}" for note in notes]] * bool(notes)]


def firms_grid(record: Record, most: int | None = None) -> Grid | None:
    """Each firm's three figures, and what it pays once. None if there is neither a today nor a one-off cost."""
    table, words, scale = record.firms[:most], record.wording, money_scale(record)
    columns: dict[str, list[str]] = {}
    if record.has_today:
        for title, name in ((f"{words.figure} today", "today"), ("alone", "alone"), ("together", "profit")):
            columns[title] = [amount(words.sign * figure, scale) for figure in table[name]]
        for title, changes in (("by itself", table["alone"] - table["today"]), ("with partners", table["change"])):
            columns[title] = [amount(change, scale, signed=True) for change in changes]
    if _one_off(record).any():
        columns["paid once"] = [amount(once, scale) for once in table["one_off"]]
        columns |= {"payback, years": list(map(_years, table["payback"]))} if record.has_today else {}
    if not columns:
        return None
    first, *others = columns
    rows = [["firm", words.in_money(first), *others], *zip(table["firm"], *columns.values())]
    return Grid([*rows, *left_out(record.firms, most, len(rows[0]))])


def notes(record: Record) -> list[str]:
    """What the columns of `firms_grid` mean."""
    if not record.has_today:
        return []
    lines = [NOTE.format(to_gain=record.wording.to_gain), *_shared(record)]
    if evicted := [firm for firm in record.firms.dropna(subset="today")["firm"] if firm in record.evicted_firms]:
        lines.append(EVICTED.format(goods=f"the goods of {few(evicted, MOST_NAMED)}", who="they"))
    return lines + [PAYBACK.format(gain=record.wording.gain)] * bool(_one_off(record).any())


def _one_off(record: Record) -> pd.Series:
    return record.firms.get("one_off", pd.Series(dtype=float))


def _years(payback: float) -> str:
    """Rounded up, so that a payback that is longer than the contract never looks as long as it."""
    if not math.isfinite(payback):
        return "never" if payback > 0 else "-"
    return f"{math.ceil(round(10 * payback, 6)) / 10:,.1f}"


def _contract(record: Record) -> str:
    years = record.parameters.get("years") or 1
    return f"{years:g} year{'s' * (years != 1)}"
