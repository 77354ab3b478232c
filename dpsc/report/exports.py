"""A result as JSON, a workbook, a folder of CSV files or a page."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from dpsc.game.given import label
from dpsc.report import summary
from dpsc.report.tables import NETWORK_TABLES
from dpsc.structure.outcome import Blocking
from dpsc.support import output
from dpsc.support.errors import InputError
from dpsc.version import __version__

if TYPE_CHECKING:
    from dpsc.api.result import Result

KIND, FORMAT = "result", 1
TABLES = ("firms", *NETWORK_TABLES)
SHEETS = ("summary", *TABLES, "settings", "columns")
FILES = (".html", ".htm", ".json", ".xlsx")
SHARES = ("gain", "use", "use_alone", "near", "near_alone", "mid", "mid_alone")
MEANINGS = {
    "coalition": "The firms that work together.",
    "alone": "Profit with every firm on its own; in breakdown, what one line adds to it.",
    "profit": "Profit in the recommended structure.",
    "together": "What one line adds to profit in the recommended structure. Costs are negative.",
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
}


def to_dict(result: "Result") -> dict[str, Any]:
    reference, network = result.reference, result.network
    content = {
        "generator": output.signature(KIND),
        "format": FORMAT,
        "version": __version__,
        "structure": result.structure,
        **{name: getattr(result, name) for name in ("total_profit", "total_alone", "gain", "stable", "epsilon")},
        "blocking": _blocking(result.blocking),
        "proven": result.proven,
        **{name: _records(getattr(result, name)) for name in TABLES},
        "reference": reference
        and {
            "structure": reference.structure,
            **{name: getattr(reference, name) for name in ("total_profit", "verdict", "difference", "stable")},
            "blocking": _blocking(reference.blocking),
            "max_profitability": reference.max_profitability,
            "reason": str(reference),
        },
        "options": _options(result),
        "parameters": network.parameters if network else {},
        "warnings": list(network.warnings) if network else [],
        "stats": dict(result.stats),
    }
    return {name: plain(value) for name, value in content.items()}


def plain(value: Any) -> Any:
    """A value as strict JSON can hold it: None in place of NaN and infinity."""
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _options(result: "Result") -> dict[str, Any]:
    game = result.game
    return {
        **{name: getattr(game, name) for name in ("kind", "sharing", "assignment")},
        **{name: getattr(result, name) for name in ("stability", "max_size", "forbid")},
        "solver": game.solver.name,
        "gap": game.solver.gap,
        "time_limit": game.solver.time_limit,
    }


def _blocking(blocking: Blocking | None) -> dict[str, Any] | None:
    return None if blocking is None else asdict(blocking)


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def check_result_target(path: Path, source: Path | None, force: bool) -> None:
    """`source` is where the input was read."""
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


def write(result: "Result", path: output.PathLike, force: bool) -> None:
    path = output.as_path(path)
    check_result_target(path, result.network._source if result.network else None, force)
    ending = _ending(path)
    if ending == ".json":
        output.write_file(path, json.dumps(to_dict(result), indent=1, ensure_ascii=False).encode())
    elif ending in (".html", ".htm"):
        from dpsc.report.page import page

        output.write_file(path, page(result).encode())
    elif ending == ".xlsx":
        frames = _frames(result)
        output.write_file(path, output.workbook_bytes(KIND, frames, _formats(frames)))
    else:
        output.write_folder(path, KIND, _frames(result), SHEETS)


def _frames(result: "Result") -> dict[str, pd.DataFrame]:
    reference = [str(result.reference)] if result.reference else []
    lines = [*summary.recommendation(result), *reference, *summary.assumptions(result)]
    tables = {name: getattr(result, name) for name in (TABLES if result.network else ["firms"])}
    return {
        "summary": pd.DataFrame({"summary": lines}),
        **tables,
        "settings": _settings(result),
        "columns": _meanings({column for table in tables.values() for column in table}),
    }


def _settings(result: "Result") -> pd.DataFrame:
    options = _options(result) | {"forbid": "; ".join(map(label, result.forbid)) or None}
    settings = options | (result.network.parameters if result.network else {}) | {"version": __version__}
    return pd.DataFrame([item for item in settings.items() if item[1] is not None], columns=["setting", "value"])


def _meanings(columns: set[str]) -> pd.DataFrame:
    rows = [item for item in MEANINGS.items() if item[0] in columns]
    if any(column.endswith("_alone") for column in columns):
        rows.append(("..._alone", "The same, with every firm on its own."))
    return pd.DataFrame(rows, columns=["column", "meaning"])


def _formats(frames: dict[str, pd.DataFrame]) -> dict[str, str]:
    """Decimals to suit each column's largest figure, alike on every sheet and for a figure and its `_alone`."""
    sizes = pd.concat([frame.select_dtypes("number").abs().max() for frame in frames.values()])
    sizes = sizes.groupby(lambda name: name.removesuffix("_alone")).transform("max")
    formats = {name: "#,##0" if size >= 1e4 else "#,##0.00" if size >= 1 else "General" for name, size in sizes.items()}
    return formats | dict.fromkeys(SHARES, "0.0%")
