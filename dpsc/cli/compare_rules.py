"""`dpsc compare-rules`."""

import csv
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import dpsc
from dpsc.cli.flags import Flags, with_flags
from dpsc.cli.inputs import AsJson, Decimal, Encoding, Force, Kind, Sources, read_sources
from dpsc.cli.whatif import Budget, Out, RowBudget, answer, checked_budgets
from dpsc.support import signals
from dpsc.support.errors import InputError

if TYPE_CHECKING:
    from dpsc.report.whatif import WhatIf


@with_flags(without=("sharing", "budget", "no_cwa"))
def compare_rules(
    sources: Sources,
    *,
    sharing: Annotated[
        str | None, Option(metavar="A,B", help="The rules to compare. By default, all but the tariff.")
    ] = None,
    tariff: Annotated[bool, Option("--tariff", help="Add a row for the tariff.")] = False,
    weights: Annotated[
        str | None, Option(metavar="A=3,B=1", help="For a table of totals: the weights of the proportional method.")
    ] = None,
    least_core: Annotated[
        bool, Option("--least-core", help="For a table of totals: if the core is empty, epm and lorenz take the least.")
    ] = False,
    flags: Flags,
    budget: Budget = None,
    row_budget: RowBudget = None,
    as_json: AsJson = False,
    out: Out = None,
    force: Force = False,
    kind: Kind = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """Set the sharing rules side by side, for a network or a CSV table of coalitions."""
    import pandas as pd

    from dpsc.analysis.rows import Values, each_row, seconds_for_a_row
    from dpsc.api.game import game_of, oracle_of
    from dpsc.api.strategies import strategy_of
    from dpsc.game.rules import TARIFF, sharings
    from dpsc.planning.workers import Workers
    from dpsc.report.sweep import rules_report

    game = game_of(oracle_of(read_sources(sources, kind, decimal, encoding)))
    options, (whole, each) = flags.options(game) | {"reference": False}, checked_budgets(budget, row_budget)
    del options["sharing"]
    rules = None if sharing is None else [rule.strip().lower() for rule in sharing.split(",")]
    calls: list[Values] = [{"tariff": tariff} | ({"sharing": rules} if rules else {})]
    if game.network:
        # A call for each rule, so that a stop keeps the rows so far. The game keeps the plans between the calls.
        rules = list(dict.fromkeys([*(rules or (rule for rule in sharings() if rule != TARIFF)), *[TARIFF] * tariff]))
        for rule in rules:
            strategy_of(oracle_of(game, **options, sharing=rule))  # a rule that refuses the options does so at once
        game = game_of(oracle_of(game, **options, sharing=rules[0]))
        calls = [{"sharing": [rule]} for rule in rules]

    options |= {"weights": None if weights is None else _weights(weights), "least_core": least_core}

    def call(executor: Any, at: int) -> Values:
        own = {"executor": executor, "budget": seconds_for_a_row(each) if game.network else each}
        return {"table": dpsc.compare_rules(game, **options | own | calls[at])}

    def work(executor: Any) -> "WhatIf":
        done, stopped = each_row(call, executor, len(calls), Workers(1), False, "rules", whole)
        signals.answering()
        if done:
            table, alone = pd.concat([row["table"] for row in done.values()], ignore_index=True), game.alone
        else:
            table, alone = pd.DataFrame(columns=["sharing", "structure", "gain"]), pd.Series()
        return rules_report(table, alone, len(calls), oracle_of(game).wording, stopped)

    answer(work, game, flags, sources, as_json, out, force)


def _weights(text: str) -> Any:
    """By name, or a list in the firms' order. A name that holds a comma is in double quotes."""
    import pandas as pd

    parts = [part.rpartition("=") for part in next(csv.reader([" ".join(text.split())], skipinitialspace=True))]
    firms = [firm for firm, _, _ in parts]
    with suppress(ValueError):
        figures = [float(figure) for _, _, figure in parts]
        if not any(firms):
            return figures
        if all(firms):
            return pd.Series(figures, firms)  # a dict would hide a firm that is named twice
    raise InputError(f'--weights is "{text}". Give a number for each firm, as in A=3,B=1.5.')
