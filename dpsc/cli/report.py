"""`dpsc report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import dpsc
from dpsc.cli.inputs import AsJson, Explain, FirmReports, Force, Out, firms_in


def report(
    file: Annotated[Path, Argument(metavar="FILE", help="A result that dpsc solve wrote with --save.")],
    explain: Explain = None,
    as_json: AsJson = False,
    out: Out = None,
    firm_reports: FirmReports = None,
    force: Force = False,
) -> None:
    """Print or write any report of a saved result, without solving it again."""
    from dpsc.cli.outputs import Outputs, print_answer

    result, outputs = dpsc.load(file), Outputs(out or [], firm_reports, None, force)
    outputs.check(result.game, file, kept={"the saved result": file})
    questions = [firms_in(result.game, text) for text in explain or ()]
    with outputs.owed():
        print_answer(result, questions, as_json)
        outputs.write(result)
