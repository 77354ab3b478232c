"""A record as JSON, a workbook, a folder of CSV files or a page."""

import json
import math
from collections.abc import Mapping
from dataclasses import is_dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dpsc.report import offer, overview, sheets, statement, summary
from dpsc.report.record import OCCASIONAL_TABLES, SETTLED_TABLES, TABLES, Record, SettledYear
from dpsc.report.sheets import SHEETS
from dpsc.support import output
from dpsc.support.errors import InputError
from dpsc.support.layout import Block
from dpsc.version import __version__

FORMAT = 1
# Each audience's files have their own mark, so that the broker's report never silently replaces one that is sent out.
KINDS = {"broker": "result", "firm": "firm report", "joint": "joint report"}
KINDS |= {"settlement": "settlement", "statement": "statement"}
SAVED = "saved result"  # the mark of the file from which every report can be written again
PAGES = (".html", ".htm")
FILES = (*PAGES, ".json", ".xlsx")


def blocks_of(record: Record) -> list[Block]:
    """The summary that suits the record's audience."""
    if isinstance(record, SettledYear):
        return statement.statement(record)
    return {"broker": summary.summary, "firm": offer.offer, "joint": overview.overview}[record.audience](record)


def check_record(record: Record) -> None:
    """Raise at once, and not in some later report, if a record that was read from a file lacks a part."""
    firms = list(record.names)
    if (
        record.audience != "broker"
        or list(record.firms["firm"]) != firms
        or set(chain(*record.structure)) != set(firms)
        or (len(record.pairs) and not record.pairs[["first", "second"]].isin(firms).all(axis=None))
    ):
        raise ValueError("the record does not match its firms")
    summary.summary(record)


def to_dict(record: Record) -> dict[str, Any]:
    """The record as plain values."""
    head = {"generator": output.signature(KINDS[record.audience]), "format": FORMAT, "version": __version__}
    content = {"broker": _for_broker, "firm": _for_firms, "joint": _for_firms}.get(record.audience, _settled)(record)
    return {name: plain(value) for name, value in (head | content).items()}


def _fields(holder: object, *names: str) -> dict[str, Any]:
    return {name: getattr(holder, name) for name in names}


def _for_broker(record: Record) -> dict[str, Any]:
    return {
        **_fields(record, "structure", "total_profit", "total_alone", "gain", "stable", "epsilon", "blocking"),
        **_fields(record, "proven", "stopped", "certificate", "checked_size", *TABLES, *OCCASIONAL_TABLES, "reference"),
        "co2": record.co2 if len(record.co2) else None,
        "forgone": record.forgone and _fields(record.forgone, "structure", "total_profit", "blocking"),
        **_fields(record, "options", "parameters", "caveats", "warnings", "stats"),
    }


def _for_firms(record: Record) -> dict[str, Any]:
    if record.firm is None:
        own: dict[str, Any] = {"structure": record.structure}
    else:
        own = {"firm": record.firm, "partners": record.partners_of(record.firm)}
        own |= {name: [] for name in (*TABLES, "payments", "tariff", "periods", "rentals", "invoices")} | {"co2": None}
    shared = _fields(record, "stable", "epsilon", "proven", "stopped", "checked_size", "options", "parameters")
    return own | sheets.tables_of(record) | shared


def _settled(record: Record) -> dict[str, Any]:
    if record.firm is None:
        own = _fields(record, "structure", "total_profit", "total_alone", "warnings")
    else:
        own = {"firm": record.firm, "partners": record.partners_of(record.firm)}
    return own | _fields(record, *SETTLED_TABLES, "parameters")


def plain(value: Any) -> Any:
    """A value as strict JSON can hold it: None in place of NaN and infinity."""
    if isinstance(value, pd.DataFrame):
        return plain(value.astype(object).where(value.notna(), None).to_dict("records"))
    if is_dataclass(value):
        return plain({name: item for name, item in vars(value).items() if not name.startswith("_")})
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value


def checked_target(path: output.PathLike, source: Path | None, force: bool, audience: str = "broker") -> Path:
    """The path, if a result may be written there."""
    path = output.as_path(path)
    check_result_target(path, source, force, audience)
    return path


def check_result_target(path: Path, source: Path | None, force: bool, audience: str = "broker") -> None:
    """Refuse a path where a result cannot or must not go. `source` is where the input was read."""
    ending = _ending(path)
    if ending[1:].isalpha() and ending not in FILES:
        raise InputError(f"{path}: a result is written as .html, .xlsx or .json, or as a folder. Change the ending.")
    if source and not force and overwrites(path, source):
        raise InputError(
            f"{path} would overwrite the input. Choose another path, or allow it with --force (force=True in Python)."
        )
    output.check_target(path, KINDS[audience], folder=ending not in FILES, tables=SHEETS, force=force)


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
    """Write the report to a path that has been checked: a file if it has a known ending, and else a folder."""
    if (ending := _ending(path)) in FILES:
        output.write_file(path, file_bytes(record, ending))
    else:
        output.write_folder(path, KINDS[record.audience], _sheets(record), SHEETS)


def file_bytes(record: Record, ending: str) -> bytes:
    """The content of the report's file with this ending."""
    kind = KINDS[record.audience]
    if ending == ".json":
        return json.dumps(to_dict(record), indent=1, ensure_ascii=False).encode()
    if ending == ".xlsx":
        frames = _sheets(record)
        return output.workbook_bytes(kind, frames, sheets.formats_of(frames))
    # Only a page needs matplotlib and Bokeh, which take a second or two to load.
    from dpsc.report.page import page

    return page(record, output.signature(kind)).encode()


def _sheets(record: Record) -> dict[str, pd.DataFrame]:
    blocks = blocks_of(record)
    notices = {"broker": [summary.NOTICE], "settlement": [statement.NOTICE]}
    return sheets.sheets_of(record, [notices.get(record.audience, []), *blocks])
