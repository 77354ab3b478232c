"""The `dpsc` command. It imports the library only once it has work, so that --help is quick."""

import logging
import sys
from collections.abc import Sequence
from typing import Annotated

import typer
from typer import Option

import dpsc
from dpsc.cli import (
    check,
    compare_rules,
    compiling,
    export,
    generate,
    init,
    merge,
    report,
    settle,
    solve,
    stress,
    study,
    sweep,
)
from dpsc.cli.console import plain_warnings, reserve_standard_output, say
from dpsc.support import signals
from dpsc.support.errors import Error, InputError, LimitError

INTERRUPTED = 130
app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


def _version(wanted: bool) -> None:
    if wanted:
        say(sys.stdout, f"dpsc {dpsc.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show the version.")] = False,
) -> None:
    """Tells firms with whom to share their distribution centres. Try: dpsc solve us-retail"""


for command in (
    solve.solve,
    report.report,
    compare_rules.compare_rules,
    sweep.sweep,
    stress.stress,
    settle.settle,
    check.check,
    init.init,
    merge.merge,
    generate.generate,
    export.export,
    study.study,
):
    app.command()(command)
app.command("compile")(compiling.compile_search)


def run(arguments: Sequence[str] | None = None) -> int:
    """Carry out a command, and give its exit code."""
    try:
        with plain_warnings():
            app(arguments, prog_name="dpsc", windows_expand_args=False)
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Error as error:
        say(sys.stderr, f"Error: {error}")
        return 2 if isinstance(error, InputError | LimitError) else 1
    except MemoryError:
        say(sys.stderr, "Error: Out of memory. Use fewer workers, or a smaller --max-size.")
    except Exception as error:
        if sys.flags.dev_mode:
            raise
        say(sys.stderr, f"Error: {error!r}. Please report this; python -X dev -m dpsc shows where it happened.")
    return 1


def main() -> None:
    if "--json" in sys.argv:
        reserve_standard_output()
    if not sys.flags.dev_mode:
        logging.disable()  # Dask logs a lost link as a traceback, and Pyomo logs to standard output
    signals.listen()
    sys.exit(signals.exit_code(run()))
