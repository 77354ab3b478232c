"""`dpsc settle`."""

import json
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.inputs import AsJson, Decimal, Encoding, Force, Out


def settle(
    deal: Annotated[Path, Argument(metavar="DEAL", help="The signed deal, as dpsc solve wrote it with --save.")],
    demand: Annotated[
        list[Path], Argument(metavar="DEMAND...", help="The year's actual demand: CSV files or workbooks.")
    ],
    zones: Annotated[Path | None, Option(metavar="FILE", help="The coordinates of zones that are new.")] = None,
    group_by: Annotated[
        str | None, Option(help="week, month or quarter: add dated shipments up into the deal's periods.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    firm_reports: Annotated[
        Path | None, Option(metavar="FOLDER", help="Also write each firm's statement, as a page and a workbook.")
    ] = None,
    force: Force = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Settle a year: price a signed deal on the actual demand, and give the invoices."""
    from dpsc.cli.outputs import Outputs

    result, outputs = dpsc.load(deal), Outputs(out or [], firm_reports, None, force, ("settlement", "statement"))
    kept = {"the deal": deal, "the zones": zones} | {f"the demand in {path}": path for path in demand}
    outputs.check(result.game, deal, kept)
    with outputs.owed():
        year = dpsc.settle(result, demand, zones=zones, group_by=group_by, decimal=decimal, encoding=encoding)
        say(sys.stdout, json.dumps(year.to_dict(), indent=1, allow_nan=False) if as_json else str(year))
        for path in outputs.paths:
            (year.write_statements if path is firm_reports else year.write)(path, force=force)
            outputs.wrote(path)
