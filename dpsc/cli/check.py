"""`dpsc check`."""

import sys
from typing import Annotated

from typer import Option

import dpsc
from dpsc.cli.console import say
from dpsc.cli.inputs import Decimal, Encoding, Sources, read_sources
from dpsc.support.errors import InputError


def check(
    source: Sources,
    assignment: Annotated[str, Option(help="split, if a zone may be shared between DCs.")] = "profit",
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Read a network, say what was understood, and list every problem."""
    from dpsc.api.game import facts_of, oracle_of
    from dpsc.api.stages import check_alone, check_today
    from dpsc.network.network import notes_of
    from dpsc.support.formatting import counted
    from dpsc.support.layout import as_text

    try:
        found = read_sources(source, None, decimal, encoding)
        if isinstance(found, dpsc.Network):
            say(sys.stdout, str(found), *notes_of(found))
            if today := check_today(found):
                say(sys.stdout, "", as_text(today))
            check_alone(found, assignment)
        else:
            say(sys.stdout, f"A table of coalitions: {facts_of(found)}.")
            for warning in oracle_of(found).warnings:
                say(sys.stdout, f"Warning: {warning}")
    except InputError as error:  # its own text stops after the first few problems
        lines = [f"{counted(len(error.problems), 'problem')}:", *(f"- {problem}" for problem in error.problems)]
        raise InputError("\n".join(lines)) from error
    say(sys.stdout, "", "No errors.")
