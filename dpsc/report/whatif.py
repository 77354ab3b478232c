"""Runs side by side, as text and as files: a sweep, the sharing rules, or a stress test."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.report.exports import FORMAT, PAGES, overwrites, plain
from dpsc.report.runs import Runs, is_fraction
from dpsc.report.sheets import formats_of
from dpsc.support import output
from dpsc.support.errors import InputError
from dpsc.support.layout import Block, Grid, as_text
from dpsc.support.wording import Wording
from dpsc.version import __version__

KIND = "what-if"
PICTURES = (".png", ".svg")
FILES = (".csv", ".xlsx", ".json", *PAGES, *PICTURES)
TABLES = ("summary", "rows", "samples", "gains", "firms")  # all that a folder may hold
NOTICE = "For the broker alone: this report shows every firm's figures."


@dataclass(frozen=True, eq=False)
class WhatIf:
    title: str
    blocks: list[Block]
    tables: dict[str, pd.DataFrame]  # the first is the one that a single CSV file gets
    facts: dict[str, Any]  # for the JSON
    runs: Runs
    wording: Wording
    warnings: Sequence[str] = field(default_factory=tuple)
    credit: str = ""

    @property
    def summary(self) -> list[Block]:
        return [block for block in (*self.blocks, [f"Warning: {warning}" for warning in self.warnings]) if block]

    def __str__(self) -> str:
        return as_text(self.summary)

    def to_json(self) -> str:
        head = {"generator": output.signature(KIND), "format": FORMAT, "version": __version__}
        content = head | {"kind": self.wording.figure} | self.facts | self.tables | {"warnings": list(self.warnings)}
        return json.dumps(plain(content), indent=1, allow_nan=False)

    def write(self, path: Path) -> None:
        """To a path that `check_whatif_target` has passed."""
        sentences = [line for block in self.summary if not isinstance(block, Grid) for line in block]
        sheets = {"summary": pd.DataFrame({"summary": [NOTICE, *sentences]})} | self.tables
        if (ending := _ending(path)) not in FILES:
            output.write_folder(path, KIND, sheets, TABLES)
            return
        if ending == ".csv":
            content = output.csv_bytes(next(iter(self.tables.values())))
        elif ending == ".json":
            content = self.to_json().encode()
        elif ending == ".xlsx":
            shares = {name: "0.0%" for table in self.tables.values() for name in table if is_fraction(name)}
            content = output.workbook_bytes(KIND, sheets, formats_of(self.tables) | shares)
        else:
            from dpsc.report.whatif_page import page, picture_bytes  # matplotlib takes a second to load

            mark = output.signature(KIND)
            if ending in PICTURES:
                content = picture_bytes(self.runs, self.wording, ending, mark)
            else:
                texts = {"generator": mark, "notice": NOTICE, "credit": self.credit}
                content = page(self.title, self.summary, self.runs, self.wording, **texts).encode()
        output.write_file(path, content)


def _ending(path: Path) -> str:
    return "" if path.is_dir() else path.suffix.lower()


def check_whatif_target(path: Path, sources: Sequence[Path], force: bool) -> None:
    """Refuse a path where the report cannot or must not go. `sources` are where the input was read."""
    ending = _ending(path)
    if ending[1:].isalpha() and ending not in FILES:
        raise InputError(f"{path}: give .html, .xlsx, .csv, .json, .png or .svg, or a folder. Change the ending.")
    # A network's folder has a firms.csv too, and any other CSV file in it could be read as one of its tables.
    inside = ending == ".csv" and path.resolve().parent in [source.resolve() for source in sources]
    if not force and (inside or any(overwrites(path, source) for source in sources)):
        raise InputError(f"{path} would overwrite the input, or lie among it. Choose another path, or give --force.")
    output.check_target(path, KIND, folder=ending not in FILES, tables=TABLES, force=force)
