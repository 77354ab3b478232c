"""`dpsc stress`."""

import time
from dataclasses import fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import dpsc
from dpsc.cli.flags import Flags, with_flags
from dpsc.cli.inputs import AsJson, Decimal, Encoding, Force, read_sources
from dpsc.cli.whatif import Budget, Out, RowBudget, answer, checked_budgets, so_far
from dpsc.support.errors import InputError

if TYPE_CHECKING:
    from dpsc.report.whatif import WhatIf

# Errors by zone alone mostly cancel, and would make nearly any deal look safe.
DRAWS = {"demand_error": "10%", "firm_error": "10%", "market_error": "5%", "samples": 100, "seed": 0}
NO_TIME = 1e-9  # a budget must be above 0
FOR_A_SAVED_DEAL = ("workers", "scheduler", "progress")


def _draw_option(name: str, meaning: str, metavar: str) -> Any:
    return Option(metavar=metavar, help=f"{meaning}  [default: {DRAWS[name]}]")


@with_flags(without=("budget", "no_cwa"))
def stress(
    sources: Annotated[
        list[str],
        Argument(
            metavar="DEAL|PATH...|EXAMPLE",
            help="A result that --save wrote, or a network to solve first. Several paths are merged.",
        ),
    ],
    *,
    demand_error: Annotated[str | None, _draw_option("demand_error", "The error in each zone.", "SHARE")] = None,
    firm_error: Annotated[str | None, _draw_option("firm_error", "The error for a whole firm.", "SHARE")] = None,
    market_error: Annotated[str | None, _draw_option("market_error", "The error for all firms.", "SHARE")] = None,
    samples: Annotated[int | None, _draw_option("samples", "How many draws.", "N")] = None,
    seed: Annotated[int | None, _draw_option("seed", "It fixes the draws.", "N")] = None,
    scenarios: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Your own cases in place of draws: scenario, change, and firm, product, zone or period.",
        ),
    ] = None,
    fixed_routes: Annotated[bool, Option("--fixed-routes", help="Keep the signed routes; plan nothing anew.")] = False,
    recommend: Annotated[bool, Option("--recommend", help="Also say when the recommendation would change.")] = False,
    flags: Flags,
    budget: Budget = None,
    row_budget: RowBudget = None,
    as_json: AsJson = False,
    out: Out = None,
    force: Force = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
) -> None:
    """See how a deal holds up when demand is not as forecast."""
    draws = {name: value for name, value in locals().items() if name in DRAWS and value is not None}

    from dpsc.analysis.scenarios import scenarios_of
    from dpsc.analysis.stress import checked_draws, setting_of
    from dpsc.api.game import game_of, oracle_of
    from dpsc.network.network import data_of
    from dpsc.report.stress import stress_report
    from dpsc.saving.archive import is_saved
    from dpsc.support.output import as_path

    source = sources[0]
    deal = _saved_deal(source, flags) if len(sources) == 1 and is_saved(as_path(source)) else None
    game = deal.game if deal else game_of(oracle_of(read_sources(sources, None, decimal, encoding)))
    if (network := game.network) is None:
        raise InputError(f"{source} has no network, and so no demand to vary. Give a network, or its saved result.")
    if scenarios and draws:
        raise InputError(f"--scenarios takes the place of the draws. Leave out {_flag(next(iter(draws)))}.")
    checked_draws(*(DRAWS | draws).values())
    whole, each = checked_budgets(budget, row_budget)

    def work(executor: Any) -> "WhatIf":
        cases = (
            {"scenarios": scenarios_of(data_of(network), scenarios, decimal, encoding)} if scenarios else DRAWS | draws
        )
        began, options = time.monotonic(), flags.options(game)
        # The first solve leaves at least half the time to the draws.
        first = min(filter(None, (each, whole and whole / 2)), default=None)
        options.update(reference=False, executor=executor, budget=first)
        result, interrupted = (deal, False) if deal else so_far(lambda: dpsc.solve(game, **options))
        result = replace(result, options=result.options | {"budget": each or (deal and deal.options.get("budget"))})
        arguments: dict[str, Any] = cases | {name: options[name] for name in ("workers", "executor", "progress")}
        arguments["total_budget"] = whole and max(whole - (time.monotonic() - began), 0.001)
        if interrupted:  # the answer is the deal so far, with no time for any draw
            arguments.update(total_budget=NO_TIME, workers=1, executor=None, progress=False)
        found, _ = so_far(
            lambda: dpsc.stress(network, result, fixed_routes=fixed_routes, recommend=recommend, **arguments)
        )
        found = replace(found, stopped="interrupt") if interrupted else found
        return stress_report(found, setting_of(found), result.proven)

    kept = {"the scenarios": scenarios, "the saved result": Path(source) if deal else None}
    answer(work, game, flags, sources, as_json, out, force, kept)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _saved_deal(source: str, flags: Flags) -> "dpsc.Result":
    for field in fields(flags):
        if field.name not in FOR_A_SAVED_DEAL and getattr(flags, field.name) != field.default:
            raise InputError(f"{source} is a saved deal, and keeps its own options. Leave out {_flag(field.name)}.")
    return dpsc.load(source)
