"""A record as JSON, a workbook, a folder of CSV files or a page."""

import json
import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dpsc.report import summary
from dpsc.report.record import OCCASIONAL_TABLES, TABLES, Record
from dpsc.support import output
from dpsc.support.errors import InputError
from dpsc.version import __version__

KIND, FORMAT = "result", 1
SHEETS = ("summary", *TABLES, *OCCASIONAL_TABLES, "settings", "columns")
PAGES = (".html", ".htm")
FILES = (*PAGES, ".json", ".xlsx")
SHARES = ("gain", "use", "use_alone", "near", "near_alone", "mid", "mid_alone", "share", "share_alone")
MEANINGS = {
    "coalition": "The firms that work together.",
    "alone": "Profit with every firm on its own; in breakdown, what one line adds to it; in co2, kg a year.",
    "profit": "Profit in the recommended structure.",
    "together": "What one line adds to profit in the recommended structure. Costs are negative. In co2, kg a year.",
    "change": "Together less alone, in money.",
    "gain": "The change as a fraction of the figure alone: 0.05 is 5%.",
    "cost": "Cost in the recommended structure. Profit is cost with its sign reversed.",
    "operations": "Profit before side payments.",
    "payment": "The side payment that the firm receives; negative if it pays.",
    "load": "Units a year through the DC.",
    "use": "Load as a fraction of capacity.",
    "lot": "Units in one order from the firm's supplier.",
    "base_demand": "Units a year, as in the input.",
    "demand": "Base demand, with the uplift that comes of being served from close by.",
    "distance": "From DC to zone; in service, the mean over base demand.",
    "near": "The share of base demand served from within near_distance.",
    "mid": "The share of base demand served from within mid_distance, near included.",
    "share": "The part of the firm's demand in the zone that this row stands for.",
    "closes": "Whether the DC is in use with every firm on its own, and not in the recommended structure.",
    "fixed_cost_saved": "The fixed cost that is no longer paid because the DC closes.",
    "payer": "The firm that pays, on top of its own bills.",
    "payee": "The firm that is paid.",
    "amount": "In payments, the sum for a year. In doubts, the most by which the coalition could matter.",
    "rent": "What the DC earns on each unit because it is full.",
    "saved": "The CO2 of transport alone less that together, in kg a year.",
    "reason": "Why the coalition could still change the answer.",
}
COST_MEANINGS = {
    "alone": "Cost with every firm on its own, as a negative figure; in breakdown, one line of it; in co2, kg a year.",
    "profit": "The same as cost, as a negative figure.",
    "together": "One line of cost in the recommended structure, as a negative figure. In co2, kg a year.",
    "change": "The saving, in money.",
    "gain": "The saving as a fraction of the cost alone: 0.05 is 5%.",
    "cost": "Cost in the recommended structure.",
    "operations": "Cost before side payments, as a negative figure.",
}


def to_dict(record: Record) -> dict[str, Any]:
    """The broker's record as plain values."""
    figures = "structure total_profit total_alone gain stable epsilon blocking proven stopped"
    content = {
        "generator": output.signature(KIND),
        "format": FORMAT,
        "version": __version__,
        **{name: getattr(record, name) for name in (*figures.split(), *TABLES, *OCCASIONAL_TABLES, "reference")},
        "co2": record.co2 if len(record.co2) else None,
        "forgone": record.forgone
        and {name: getattr(record.forgone, name) for name in ("structure", "total_profit", "blocking")},
        **{name: getattr(record, name) for name in ("options", "parameters", "caveats", "warnings", "stats")},
    }
    return {name: plain(value) for name, value in content.items()}


def plain(value: Any) -> Any:
    """A value as strict JSON can hold it: None in place of NaN and infinity."""
    if isinstance(value, pd.DataFrame):
        return plain(value.astype(object).where(value.notna(), None).to_dict("records"))
    if is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def checked_target(path: output.PathLike, source: Path | None, force: bool) -> Path:
    """The path, if a result may be written there."""
    path = output.as_path(path)
    check_result_target(path, source, force)
    return path


def check_result_target(path: Path, source: Path | None, force: bool) -> None:
    """Refuse a path where a result cannot or must not go. `source` is where the input was read."""
    ending = _ending(path)
    if ending[1:].isalpha() and ending not in FILES:
        raise InputError(f"{path}: a result is written as .html, .xlsx or .json, or as a folder. Change the ending.")
    if source and not force and overwrites(path, source):
        raise InputError(f"{path} would overwrite the input. Choose another path, or allow it with --force.")
    output.check_target(path, KIND, folder=ending not in FILES, tables=SHEETS, force=force)


def overwrites(path: Path, other: Path) -> bool:
    """Whether a result written to `path` would take the place of `other`."""
    path, other = path.resolve(), other.resolve()
    return path == other or (path == other.parent and output.is_table_file(other, SHEETS))


def _ending(path: Path) -> str:
    return "" if path.is_dir() else path.suffix.lower()


def is_page(path: Path) -> bool:
    """Whether a report written to this path is a page."""
    return _ending(path) in PAGES


def write(record: Record, path: Path) -> None:
    """Write the broker's report to a path that has been checked."""
    ending = _ending(path)
    if ending == ".json":
        output.write_file(path, json.dumps(to_dict(record), indent=1, ensure_ascii=False).encode())
    elif ending in PAGES:
        from dpsc.report.page import page

        output.write_file(path, page(record).encode())
    elif ending == ".xlsx":
        frames = _frames(record)
        output.write_file(path, output.workbook_bytes(KIND, frames, _formats(frames)))
    else:
        output.write_folder(path, KIND, _frames(record), SHEETS)


def _frames(record: Record) -> dict[str, pd.DataFrame]:
    parts = summary.recommendation, summary.standing, summary.forgone, summary.reference, summary.assumptions
    tables = {name: getattr(record, name) for name in (TABLES if record.has_network else ["firms"])}
    tables |= {name: table for name in OCCASIONAL_TABLES if len(table := getattr(record, name))}
    return {
        "summary": pd.DataFrame({"summary": [line for part in parts for line in part(record)]}),
        **tables,
        "settings": _settings(record),
        "columns": _meanings(record, {column for table in tables.values() for column in table}),
    }


def _settings(record: Record) -> pd.DataFrame:
    forbid = "; ".join(" + ".join(group) for group in record.options.get("forbid") or ()) or None
    settings = {**record.options, "forbid": forbid, **record.parameters, "version": __version__}
    cells = {name: json.dumps(plain(v)) if isinstance(v, list | tuple | dict) else v for name, v in settings.items()}
    return pd.DataFrame([item for item in cells.items() if item[1] is not None], columns=["setting", "value"])


def _meanings(record: Record, columns: set[str]) -> pd.DataFrame:
    rows = [item for item in (MEANINGS | (COST_MEANINGS if record.of_costs else {})).items() if item[0] in columns]
    if any(column.endswith("_alone") for column in columns):
        rows.append(("..._alone", "The same, with every firm on its own."))
    return pd.DataFrame(rows, columns=["column", "meaning"])


def _formats(frames: dict[str, pd.DataFrame]) -> dict[str, str]:
    """Decimals to suit each column's largest figure, alike on every sheet and for a figure and its `_alone`."""
    sizes = pd.concat([frame.select_dtypes("number").abs().replace(np.inf, 0).max() for frame in frames.values()])
    sizes = sizes.groupby(lambda name: name.removesuffix("_alone")).transform("max")
    formats = {name: "#,##0" if size >= 1e4 else "#,##0.00" if size >= 1 else "General" for name, size in sizes.items()}
    return formats | dict.fromkeys(SHARES, "0.0%")
