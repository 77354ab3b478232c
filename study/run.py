"""Each run from here starts afresh, and replaces the rows in its folder."""

from pathlib import Path

from dpsc.planning.workers import Workers
from dpsc.study.design import Design
from dpsc.study.folder import JOURNAL, read_rows
from dpsc.study.running import run_design

__all__ = ["read_rows", "run"]


def run(design: Design, folder: Path, *, progress: bool = True) -> None:
    (folder / JOURNAL).unlink(missing_ok=True)
    run_design(design, folder, Workers(1), progress=progress, force=True)
