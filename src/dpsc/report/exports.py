"""A result as JSON, a workbook, a folder of CSV files or a page."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from dpsc import output
from dpsc.errors import InputError
from dpsc.report import summary
from dpsc.report.tables import NETWORK_TABLES
from dpsc.structure.outcome import Blocking
from dpsc.version import __version__

if TYPE_CHECKING:
    from dpsc.report.result import Result

KIND, FORMAT = "result", 1
TABLES = ("firms", *NETWORK_TABLES)
FILES = (".html", ".htm", ".json", ".xlsx")
SHARES = ("gain", "use", "use_alone", "near", "near_alone", "mid", "mid_alone")


def to_dict(result: "Result") -> dict[str, Any]:
    game, reference, network = result.game, result.reference, result.network
    return {
        "generator": output.signature(KIND),
        "format": FORMAT,
        "version": __version__,
        "structure": [list(coalition) for coalition in result.structure],
        **{name: getattr(result, name) for name in ("total_profit", "total_alone", "gain", "stable", "epsilon")},
        "blocking": _blocking(result.blocking),
        "proven": result.proven,
        **{name: _records(getattr(result, name)) for name in TABLES},
        "reference": reference
        and {
            "structure": [list(coalition) for coalition in reference.structure],
            **{name: getattr(reference, name) for name in ("total_profit", "verdict", "difference", "stable")},
            "blocking": _blocking(reference.blocking),
            "max_profitability": reference.max_profitability,
            "reason": str(reference),
        },
        "options": {
            **{name: getattr(game, name) for name in ("kind", "sharing", "assignment")},
            "stability": result.stability,
            "max_size": result.max_size,
            "forbid": [list(rivals) for rivals in result.forbid],
            "solver": game.solver.name,
            "gap": game.solver.gap,
            "time_limit": game.solver.time_limit,
        },
        "parameters": network.parameters if network else {},
        "warnings": list(network.warnings) if network else [],
        "stats": dict(result.stats),
    }


def _blocking(blocking: Blocking | None) -> dict[str, Any] | None:
    return blocking and asdict(blocking) | {"coalition": list(blocking.coalition)}


def _records(table: pd.DataFrame) -> list[dict[str, Any]]:
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def check_result_target(path: Path, source: Path | None, force: bool) -> None:
    """`source` is where the input was read."""
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix[1:].isalpha() and suffix not in FILES:
        raise InputError(f"{path}: a result is written as .html, .xlsx or .json, or as a folder. Change the ending.")
    output.check_target(path, KIND, folder=suffix not in FILES, tables=("summary", *TABLES), force=force)
    if not force and path.resolve() == source:
        raise InputError(f"{path} is the input. Choose another path, or overwrite it with --force.")


def write(result: "Result", path: output.PathLike, force: bool) -> None:
    path = output.as_path(path)
    check_result_target(path, result.network and result.network._source, force)
    suffix = "" if path.is_dir() else path.suffix.lower()
    if suffix == ".json":
        output.write_file(path, json.dumps(to_dict(result), indent=1, ensure_ascii=False).encode())
    elif suffix in (".html", ".htm"):
        from dpsc.report.page import page

        output.write_file(path, page(result).encode())
    elif suffix == ".xlsx":
        frames = _frames(result)
        output.write_file(path, output.workbook_bytes(KIND, frames, _formats(frames)))
    else:
        output.write_folder(path, KIND, _frames(result), ("summary", *TABLES))


def _frames(result: "Result") -> dict[str, pd.DataFrame]:
    reference = [str(result.reference)] if result.reference else []
    lines = [*summary.recommendation(result), *reference, *summary.assumptions(result)]
    tables = {name: getattr(result, name) for name in (TABLES if result.network else ["firms"])}
    return {"summary": pd.DataFrame({"summary": lines})} | tables


def _formats(frames: dict[str, pd.DataFrame]) -> dict[str, str]:
    sizes = {name: f[name].abs().max() for f in frames.values() for name in f.select_dtypes("number")}
    formats = {name: "#,##0" if size >= 1e4 else "#,##0.00" if size >= 1 else "General" for name, size in sizes.items()}
    return formats | dict.fromkeys(SHARES, "0.0%")
