"""The public `Report`, and the folder that holds one for each firm."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

from dpsc.report import audiences, exports
from dpsc.report.record import Record, SettledYear
from dpsc.support import output
from dpsc.support.errors import InputError
from dpsc.support.layout import as_html, as_text

JOINT = "joint"
ENDINGS = (".html", ".xlsx")
LONGEST_STEM = 100  # in bytes, which leaves room for the folder under the limits of every system
# Windows takes these for devices, with any ending.
DEVICES = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[0-9¹²³]) *(\.|$)", re.IGNORECASE)


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """A report that may be handed out: one firm's offer or statement, from `for_firm`, or all firms', from `joint`.

    It holds only what its readers may see. Printing it gives its summary.
    """

    _record: Record
    _source: Path | None = None

    @property
    def firm(self) -> str | None:
        """The firm that the report is for, or None for the joint report."""
        return self._record.firm

    def to_dict(self) -> dict[str, Any]:
        """Give the report as plain values.

        Returns
        -------
        dict
            Ready for `json.dump`. docs/reports.md lists the keys.
        """
        return exports.to_dict(self._record)

    def write(self, path: output.PathLike, *, force: bool = False) -> None:
        """Save the report.

        Parameters
        ----------
        path : str or Path
            A page if it ends in .html, a workbook if in .xlsx, JSON if in .json, and else a folder of CSV files.
        force : bool
            Whether to overwrite the input, or anything else that is not an earlier report of this kind.
        """
        exports.write(self._record, exports.checked_target(path, self._source, force, self._record.audience))

    def __repr__(self) -> str:
        return as_text(exports.blocks_of(self._record))

    def _repr_html_(self) -> str:
        return as_html(exports.blocks_of(self._record))


def file_stems(firms: Sequence[str]) -> dict[str, str]:
    """A file name for each firm, without an ending, that every system accepts and tells apart from the others.

    >>> file_stems(["A/B", "A_B", "NUL", "Joint"])
    {'A/B': 'A_B (2)', 'A_B': 'A_B', 'NUL': '_NUL', 'Joint': 'Joint (2)'}
    """
    taken, stems = {_as_compared(JOINT)}, {}
    # Names that need no change choose first, so that no file bears exactly the name of another firm.
    for firm in sorted(firms, key=lambda firm: (_safe(firm) != firm, firm)):
        stem = _safe(firm)
        others = {_as_compared(other) for other in firms} - {_as_compared(firm)}
        options = (stem if number == 1 else f"{stem} ({number})" for number in count(1))
        stems[firm] = next(o for o in options if _as_compared(o) not in taken and _as_compared(o) not in others)
        taken.add(_as_compared(stems[firm]))
    return {firm: stems[firm] for firm in firms}


def _safe(name: str) -> str:
    letters = ("_" if c in '<>:"/\\|?*' or unicodedata.category(c).startswith("C") else c for c in name)
    stem = "".join(letters).encode()[:LONGEST_STEM].decode(errors="ignore").strip(". ")
    # A shell or a spreadsheet gives the first two a meaning.
    return f"_{stem}" if not stem or stem.startswith(("-", "~")) or DEVICES.match(stem) else stem


def _as_compared(stem: str) -> str:
    """Windows and macOS ignore case, and macOS also how a letter is composed."""
    return unicodedata.normalize("NFKD", unicodedata.normalize("NFKD", stem).upper().casefold())


def check_folder(
    folder: output.PathLike, firms: Sequence[str], source: Path | None, force: bool, audience: str = "firm"
) -> Path:
    """The folder, if the firms' offers or statements may go there. `source` is where the input was read."""
    folder = output.as_path(folder)
    if folder.suffix.lower() in exports.FILES and not folder.is_dir():
        raise InputError(f"{folder}: the firms' reports are several files. Give a folder, without an ending.")
    output.check_target(folder, exports.KINDS[audience], folder=True, tables=(), force=force)
    if not force:
        secrets = [source] if source and folder.resolve() in (source.resolve(), source.resolve().parent) else []
        if secrets := secrets + _signed(folder, "broker") + _signed(folder, "settlement") + _signed(folder, "saved"):
            raise InputError(
                f"{secrets[0]} shows every firm's figures, and would lie among the reports to be sent out. "
                "Choose another folder, or allow it with --force (force=True in Python)."
            )
    for stem in (*file_stems(firms).values(), *[JOINT] * (audience == "firm")):
        kind = exports.KINDS["joint" if stem == JOINT else audience]
        for ending in ENDINGS:
            output.check_target(folder / f"{stem}{ending}", kind, folder=False, tables=(), force=force)
    return folder


def write_folder(record: Record, folder: output.PathLike, source: Path | None, force: bool) -> None:
    """Write a page and a workbook for each firm and for all. Reports left from an earlier run are removed."""
    folder = check_folder(folder, record.names, source, force)
    records = {stem: audiences.for_firm(record, firm) for firm, stem in file_stems(record.names).items()}
    _write(folder, records | {JOINT: audiences.joint(record)}, "firm")


def write_statements(year: SettledYear, folder: output.PathLike, source: Path | None, force: bool) -> None:
    """Write a page and a workbook for each firm. Statements left from an earlier settlement are removed."""
    folder = check_folder(folder, year.names, source, force, "statement")
    _write(
        folder,
        {stem: audiences.statement_for(year, firm) for firm, stem in file_stems(year.names).items()},
        "statement",
    )


def _write(folder: Path, records: Mapping[str, Record], audience: str) -> None:
    files = {f"{stem}{ending}": exports.file_bytes(one, ending) for stem, one in records.items() for ending in ENDINGS}
    output.write_files(folder, files, [path for path in _signed(folder, audience) if path.suffix in ENDINGS])
    for aside in output.set_aside(folder):
        with suppress(OSError, InputError):  # it stays if it holds anything but reports
            for path in _signed(aside, audience) + _signed(aside, "joint"):
                path.unlink()
            aside.rmdir()


def _signed(folder: Path, audience: str) -> list[Path]:
    """The files in a folder that dpsc wrote for this audience. A "saved" result may have any ending."""
    try:
        paths = sorted(folder.iterdir()) if folder.is_dir() else []
        kind = exports.KINDS.get(audience, exports.SAVED)
        files = [path for path in paths if (path.suffix.lower() in exports.FILES) != (audience == "saved")]
        return [path for path in files if path.is_file() and output.is_signed(path, kind)]
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}. Choose another folder.") from error
