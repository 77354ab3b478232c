"""A record as the sheets of a workbook, or the files of a folder."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dpsc.report.record import OCCASIONAL_TABLES, SETTLED_TABLES, TABLES, Record, SettledYear
from dpsc.report.tables import hosting, without_empty_lines
from dpsc.support.layout import Block, Grid
from dpsc.support.wording import Wording
from dpsc.version import __version__

SHEETS = ("summary", *TABLES, *OCCASIONAL_TABLES, "sums", "broken", "new_pairs", "settings", "columns")
SHARES = ("gain", "saving_share", "use", "use_alone", "near", "near_alone", "mid", "mid_alone", "share", "share_alone")
MEANINGS = {
    "coalition": "The firms that work together.",
    "alone": "Profit with every firm on its own; in breakdown, what one line adds to it; in co2, kg a year.",
    "profit": "Profit in the recommended structure.",
    "together": "What one line adds to profit in the recommended structure. Costs are negative. In co2, kg a year.",
    "change": "Together less alone, in money.",
    "gain": "The change as a fraction of the figure alone: 0.05 is 5%.",
    "cost": "Cost in the recommended structure. Profit is cost with its sign reversed.",
    "operations": "Profit before side payments, with the costs of the DCs shared in proportion to stock.",
    "payment": "What the rule adds once the DCs' costs are shared. For the amounts to transfer, see payments.",
    "signed": "Profit on this demand under the deal that is being renewed.",
    "load": "Units a year through the DC; in periods, units in that period.",
    "product": "Which of the firm's products the row is for. It is empty for a firm that has none.",
    "period": "One of the equal parts of the year. A site for rent shows the sum over all who rent it.",
    "stock": "Units that are kept at the DC in the period, of all who use it.",
    "capacity": "The most units that may pass through the DC in a year; in periods, in that period.",
    "storage_capacity": "The most units that the DC may hold. Stock above it is overflow, at overflow_cost.",
    "paid": "What the firm pays the landlord in a year: its part, by load, of the site's costs. Not in payments.",
    "use": "Load as a fraction of capacity.",
    "lot": "Units in one order from the firm's supplier. Where nothing sets the size of an order, the year's load.",
    "base_demand": "Units a year, as in the input.",
    "demand": "Base demand, with the uplift that comes of being served from close by.",
    "distance": "From DC to zone; in service, the mean over base demand.",
    "near": "The share of base demand served from within near_distance.",
    "mid": "The share of base demand served from within mid_distance, near included.",
    "share": "The part of the firm's demand in the zone that this row stands for.",
    "closes": "Whether the DC is in use before, and is closed in the recommended structure. Before is today if the "
    "DC has a load_today, and else with every firm on its own.",
    "fixed_cost_saved": "The fixed cost that is no longer paid because the DC closes. Negative if it was idle before.",
    "opens": "Whether the DC is idle today, and in use in the recommended structure.",
    "kept_empty": "Whether the DC falls idle, and its owner pays the fixed cost because closing would cost more.",
    "closing_cost": "What the owner pays once to close the DC.",
    "today": "Profit with each zone served from its current_dc; in breakdown, what one line adds to it.",
    "one_off": "What the firm pays once, to set up at new DCs and to close its own. The yearly figures count it.",
    "payback": "In years: one_off over the yearly gain against today before it. Infinite if there is no such gain.",
    "today_breaks": "The hard limits and the closed lanes that today's plan breaks.",
    "actual_cost": "What the firm says that its logistics cost today, as in the input.",
    "payer": "The firm that pays, on top of its own bills.",
    "payee": "The firm that is paid.",
    "units": "What the payer sends through the payee's DC in a year. A line with no DC is a balance, and has none.",
    "price": "For one unit at that DC. Invoices come to the same as payments, so use one or the other.",
    "amount": "In payments and invoices, the sum for a year. In doubts, the most by which the coalition could matter.",
    "rent": "What the DC earns on each unit because its space is scarce.",
    "saved": "The CO2 of transport alone less that together, in kg a year.",
    "reason": "Why the coalition could still change the answer.",
    "line": "Revenue, or one kind of cost. The costs of DCs are the firm's share of its coalition's.",
    "own": "The part of the DC's load that is your own goods.",
    "hosted": "The units a year that the DC handles for its owner's partners, all together.",
    "billed": "What those partners pay for that in a year.",
    "owner": "The firm that owns the DC. A site for rent has none.",
    "firms": "The firms whose figures are summed. A sum that would reveal one firm's figure is left empty.",
    "logistics_alone": "Every cost but that of the goods, with every firm on its own.",
    "co2_saved": "The CO2 of transport that is saved, in kg a year.",
}
SETTLED_MEANINGS = {
    "forecast": "The gain or saving that the deal forecast.",
    "signed_share": "The firm's part of its coalition's gain or saving, as it was signed.",
    "receives": "What the firm bills its partners, less what they bill it.",
    "volume": "The units that the firm delivered in the year.",
    "volume_forecast": "The same in the signed deal.",
    "price": "For one unit at that DC, as it was signed.",
    "amount": "The sum for the year.",
    "line": "Revenue, or one kind of cost. pooled is the firm's own DCs and its rent, and payment its invoices.",
    "demand": "The units that were delivered to a zone for which none were forecast.",
    "limit": "The column of the network that sets the limit.",
    "used": "What the signed routes put through the DC in that period, or keep there.",
    "room": "The limit for that period.",
}
COST_MEANINGS = {
    "cost": "Cost in the recommended structure; in breakdown, one line of it.",
    "cost_signed": "Cost on this demand under the deal that is being renewed.",
    "saving": "The cost alone less the cost in the recommended structure.",
    "saving_share": "The saving as a fraction of the cost alone: 0.05 is 5%.",
    "alone": "The CO2 of transport with every firm on its own, in kg a year.",
    "together": "The CO2 of transport in the recommended structure, in kg a year.",
}


def sheets_of(record: Record, summary: Sequence[Block]) -> dict[str, pd.DataFrame]:
    """The summary's sentences, the record's tables, its settings, and what the columns mean."""
    tables = tables_of(record)
    # A game of costs from a table keeps the columns of `result.firms`, which programs have come to expect.
    in_costs = record.of_costs and (record.has_network or record.audience != "broker")
    if in_costs:
        if "breakdown" in tables:
            tables["breakdown"] = without_empty_lines(tables["breakdown"])
        tables = {name: _in_costs(name, table) for name, table in tables.items()}
    if "sums" in tables:
        tables["sums"] = tables["sums"].assign(firms=tables["sums"]["firms"].map(" + ".join))
    meanings = MEANINGS | (COST_MEANINGS if in_costs else {})
    if isinstance(record, SettledYear):
        meanings = {name: text.replace("recommended structure", "signed deal") for name, text in meanings.items()}
        meanings |= SETTLED_MEANINGS
    meanings["operations"] = record.adapted(meanings["operations"])
    return {
        "summary": pd.DataFrame(
            {"summary": [line for block in summary if not isinstance(block, Grid) for line in block]}
        ),
        **tables,
        "settings": _settings(record),
        "columns": _meanings(meanings, {column for table in tables.values() for column in table}, record.wording),
    }


def tables_of(record: Record) -> dict[str, pd.DataFrame]:
    """The tables that this record has. A firm's table of DCs also says what each hosts."""
    if record.audience == "joint":
        return {"sums": record.sums}
    if isinstance(record, SettledYear):
        return {name: table for name in SETTLED_TABLES if len(table := getattr(record, name))}
    tables = {name: getattr(record, name) for name in (TABLES if record.has_network else ["firms"])}
    if record.audience == "firm" and record.sites:
        tables["dcs"] = hosting(record)
        tables["loads"] = record.loads.assign(owner=record.loads["dc"].map(record.sites.dcs["firm"]))
    return tables | {name: table for name in OCCASIONAL_TABLES if len(table := getattr(record, name))}


def _in_costs(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """A table with costs and savings in place of negative profits and gains."""
    if name == "firms":
        table = table.drop(columns=["today", "alone", "profit", "operations"], errors="ignore")
        if "signed" in table:
            table = table.assign(signed=0 - table["signed"]).rename(columns={"signed": "cost_signed"})
        table = table.filter(list(dict.fromkeys(["firm", "coalition", "cost_today", "cost_alone", "cost", *table])))
    elif name in ("breakdown", "sums"):
        costs = {"alone": "cost_alone", "together" if name == "breakdown" else "profit": "cost"}
        costs |= {"today": "cost_today"} if "today" in table else {}
        table = table.assign(**{column: 0 - table[column] for column in costs}).rename(columns=costs)
    return table.rename(columns={"change": "saving", "gain": "saving_share"})


def _settings(record: Record) -> pd.DataFrame:
    forbid = "; ".join(" + ".join(group) for group in record.options.get("forbid") or ()) or None
    settings = {**record.options, "forbid": forbid, **record.parameters, "version": __version__}
    cells = {name: str(value) if isinstance(value, list | tuple | dict) else value for name, value in settings.items()}
    return pd.DataFrame([item for item in cells.items() if item[1] is not None], columns=["setting", "value"])


def _meanings(meanings: dict[str, str], columns: set[str], words: Wording) -> pd.DataFrame:
    rows = [item for item in meanings.items() if item[0] in columns]
    if any(column.endswith("_alone") for column in columns):
        rows.append(("..._alone", "The same, with every firm on its own."))
    if any(column.endswith("_today") for column in columns):
        rows.append(("..._today", "The same, with each zone served from its current_dc."))
    if words.currency:
        rows.append(("any money", f"In {words.currency}."))
    if words.unit and "load" in columns:
        rows.append(("any volume", f"In {words.units}."))
    return pd.DataFrame(rows, columns=["column", "meaning"])


def formats_of(frames: dict[str, pd.DataFrame]) -> dict[str, str]:
    """Decimals to suit each column's largest figure, alike on every sheet and for a figure and its `_alone`."""
    sizes = pd.concat([frame.select_dtypes("number").abs().replace(np.inf, 0).max() for frame in frames.values()])
    sizes = sizes.groupby(lambda name: name.removesuffix("_alone").removesuffix("_today")).transform("max")
    formats = {name: "#,##0" if size >= 1e4 else "#,##0.00" if size >= 1 else "General" for name, size in sizes.items()}
    return formats | dict.fromkeys((*SHARES, "signed_share", "near_today", "mid_today"), "0.0%")
