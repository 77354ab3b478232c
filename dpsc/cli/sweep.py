"""`dpsc sweep`."""

import os
import re
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument

import dpsc
from dpsc.cli.flags import Flags, with_flags
from dpsc.cli.inputs import AsJson, Decimal, Encoding, Force, firms_in, read_network
from dpsc.cli.whatif import Budget, Out, RowBudget, answer, checked_budgets, so_far
from dpsc.support.errors import InputError

if TYPE_CHECKING:
    from dpsc import Game
    from dpsc.report.whatif import WhatIf

OPTIONS = ("sharing", "stability", "assignment", "max_size", "forbid", "min_gain", "method", "solver")


@with_flags(without=("budget",))
def sweep(
    arguments: Annotated[
        list[str],
        Argument(
            metavar="PATH...|EXAMPLE NAME=VALUES...",
            help="A network, or several to merge, as for dpsc solve. Then what to vary, as in capacity=-20%,0%,+20% or "
            "demand:FIRM=+10% or sharing=epm,shapley.",
        ),
    ],
    flags: Flags,
    budget: Budget = None,
    row_budget: RowBudget = None,
    as_json: AsJson = False,
    out: Out = None,
    force: Force = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Solve for each value of a rate, a limit, demand or an option, or for each combination."""
    from dpsc.api.game import game_of, oracle_of
    from dpsc.report.runs import NOT_REACHED
    from dpsc.report.sweep import sweep_report

    sources, changes = _sources_and_changes(arguments)
    network = read_network(sources, decimal, encoding, "nothing to vary")
    game = game_of(oracle_of(network))
    swept = _swept(changes, game, flags)
    options: dict[str, Any] = {name: value for name, value in flags.options(game).items() if name not in swept}
    options |= swept  # last, since their order is that of the rows
    options["total_budget"], options["budget"] = checked_budgets(budget, row_budget)

    def work(executor: Any) -> "WhatIf":
        table, interrupted = so_far(lambda: dpsc.sweep(network, by_firm=True, executor=executor, **options))
        stopped = "interrupt" if interrupted else "budget" if (table["problem"] == NOT_REACHED).any() else None
        if "solver" in swept:
            table["solver"] = [solver.name for solver in table["solver"]]
        return sweep_report(table, list(swept), game.firms, oracle_of(game).wording, stopped)

    answer(work, game, flags, sources, as_json, out, force)


def _sources_and_changes(arguments: list[str]) -> tuple[list[str], list[str]]:
    """The changes begin at the first argument that has an = and is no file. If there is none, the last is a bad one."""
    # Unlike Path.exists, this does not fail on a list of values that is too long for a file's name.
    is_change = ["=" in text and not os.path.exists(text) for text in arguments]  # noqa: PTH110
    if is_change[0]:
        raise InputError(
            f'There is no file "{arguments[0]}". Give a network first, as in: dpsc sweep tiny capacity=+10%'
        )
    if not any(is_change) and (len(arguments) == 1 or os.path.exists(arguments[-1])):  # noqa: PTH110
        raise InputError("Say what to vary after the network, as in capacity=-20%,+20%.")
    first = is_change.index(True) if any(is_change) else -1
    return arguments[:first], arguments[first:]


def _swept(changes: list[str], game: "Game", flags: Flags) -> dict[str, list[Any]]:
    """The lists for `dpsc.sweep`. An option of `dpsc solve` may be spelt as its flag is."""
    from dpsc.game.options import OPTIONS as ALL_OPTIONS

    swept: dict[str, list[Any]] = {}
    for change in changes:
        label, _, values = change.rpartition("=")
        column, colon, whose = label.strip().partition(":")
        name, texts = column.lower().replace("-", "_") + colon + whose, [text.strip() for text in values.split(",")]
        if not column or not all(texts):
            raise InputError(
                f'"{change}" is not a name and its values. Write it with no gaps, as in capacity=-20%,+20%.'
            )
        if any(re.fullmatch(r"0\d\d", text) for text in texts):
            raise InputError(f'"{change}": a comma separates the values. Write a thousand as 1000.')
        if name in swept or (name in OPTIONS and getattr(flags, name) != getattr(Flags, name)):
            raise InputError(f"{name} is given twice. Give all its values in one list, as in {name}={values}.")
        if name in (*ALL_OPTIONS, "by_firm", "total_budget", "network") and name not in OPTIONS:
            raise InputError(f"{name} cannot be swept. The options that can are {', '.join(OPTIONS)}.")
        swept[name] = [_value(name, text, game, flags) for text in texts]
    return swept


def _value(name: str, text: str, game: "Game", flags: Flags) -> Any:
    if name == "solver":
        return dpsc.Solver(text, flags.gap, flags.time_limit)
    if name == "forbid":
        return [] if text == "none" else [firms_in(game, text)]
    if text == "none" and name != "stability":
        return None
    if name != "min_gain" and re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        if text.startswith("+"):
            raise InputError(
                f'{name} is "{text}". For a change give a percentage, as in {text}%, and for a value {text[1:]}.'
            )
        return int(text) if text.lstrip("-").isdigit() else float(text)
    return text
