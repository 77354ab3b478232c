"""The three experiments. Each gives rows, with the name of the table that each belongs to."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any, TypeVar

import dpsc
from study.design import RULES, Instance
from study.enumeration import enumerate_structures, payoff_table, rational, tolerance

Row = dict[str, Any]
Rows = Iterator[tuple[str, Row]]
T = TypeVar("T")

ENUMERATION_SECONDS = 60
# A run that is not proven in so many seconds is made again with a gap, and its rows say that it is not proven.
PROOF_SECONDS, GAP = 20, 1e-3
CLASSES = {"small": 500, "medium": 1000, "large": 2000}  # the generator's mean demand in a zone


def solve_instance(instance: Instance, assignment: str) -> Rows:
    """Tables 4 to 8, figures 9 and 10, and the verdicts."""
    network = instance.network()
    base, classes = new_game(network, assignment), firm_classes(network)
    rough = new_game(network, assignment, GAP)
    all_proven = dpsc.solve(base, exhaustive=True, budget=PROOF_SECONDS).stopped is None and is_proven(base)
    for rule in RULES:
        game, key = (base if all_proven else rough).with_sharing(rule), asdict(instance) | {"rule": rule}
        payoffs, coalitions = payoff_table(game), 2**instance.firms - 1
        counts = {
            "coalitions": coalitions,
            "cannot_form": coalitions - len(payoffs),
            "discarded": coalitions - len(rational(payoffs, game.alone)),
        }
        yield "discarded", key | counts | {"proven": all_proven}
        # The structures need far fewer plans than that count does.
        if not all_proven and dpsc.solve(base.with_sharing(rule), budget=PROOF_SECONDS).stopped is None:
            game = base.with_sharing(rule)
        distance_alone = sum(distance(game, (firm,)) for firm in game.firms)
        for outcome, row in outcomes(game):
            together = sum(distance(game, coalition) for coalition in outcome.structure)
            yield "structures", key | row | {"distance_alone": distance_alone, "distance": together}
            for coalition in outcome.structure:
                for firm in coalition:
                    place = {"firm": firm, "class": classes[firm], "coalition_size": len(coalition)}
                    yield "firms", key | {"method": row["method"]} | place


def solve_sweep_point(instance: Instance, assignment: str, parameter: str, value: float) -> Rows:
    """Tables 1 to 3."""
    base = new_game(instance.network().replace(**{parameter: value}), assignment)
    for rule in RULES:
        for _, row in outcomes(base.with_sharing(rule)):
            yield "sweeps", {"parameter": parameter, "value": value, "seed": instance.seed, "rule": rule} | row


def time_methods(instance: Instance, assignment: str) -> Rows:
    """Figure 8. Each method starts from a new game, so that it pays for the plans that it needs."""
    network = instance.network()
    games = [new_game(network, assignment).with_sharing("shapley") for _ in range(3)]
    _, cwa_seconds = timed(lambda: dpsc.cwa(games[0]))
    master, master_seconds = timed(lambda: dpsc.master(games[1]))
    payoffs, payoff_seconds = timed(lambda: payoff_table(games[2]))
    alone = games[2].alone
    found, search_seconds = timed(lambda: enumerate_structures(payoffs, alone, ENUMERATION_SECONDS))
    row = {
        "cwa_seconds": cwa_seconds,
        "master_seconds": master_seconds,
        "enumeration_seconds": payoff_seconds + search_seconds,
        "search_seconds": search_seconds,
        "partitions": found.partitions,
        "complete": found.complete,
        "same_total": abs(found.total_profit - master.total_profit) <= 2 * tolerance(alone),
    }
    yield "timing", asdict(instance) | row


def new_game(network: dpsc.Network, assignment: str, gap: float = 0.0) -> dpsc.Game:
    # One worker keeps all the work in this process, where its CPU time can be read.
    return dpsc.Game(network, assignment=assignment, solver=dpsc.Solver(gap=gap), workers=1, progress=False)


def is_proven(game: dpsc.Game) -> bool:
    """Whether no plan that the game has solved was left at a gap or a time limit."""
    return dpsc.solve(game, stability="none").proven


def outcomes(game: dpsc.Game) -> Iterator[tuple[dpsc.Outcome, Row]]:
    """The master, the CWA as the paper's text has it, and the CWA as its figure 4 has it."""
    text, figure = dpsc.compare(game), dpsc.compare(game, strike_out=False)
    alone, proven = float(game.alone.sum()), is_proven(game)
    for method, outcome, check in (
        ("master", text.master, None),
        ("cwa", text.cwa, text),
        ("cwa_figure", figure.cwa, figure),
    ):
        row = {
            "method": method,
            "structure": " | ".join(" + ".join(coalition) for coalition in outcome.structure),
            "coalitions": len(outcome.structure),
            "collaborating": sum(len(coalition) for coalition in outcome.structure if len(coalition) > 1),
            "total_alone": alone,
            "gain": (outcome.total_profit - alone) / abs(alone),
            "stable": outcome.stable,
            "proven": proven,
            "verdict": check and check.verdict,
            "max_profitability": check and check.max_profitability,
        }
        yield outcome, row


def distance(game: dpsc.Game, coalition: tuple[str, ...]) -> float:
    """From DC to zone, once for each member and zone, whatever the demand."""
    return float(game.plan(coalition).assignments["distance"].sum())


def firm_classes(network: dpsc.Network) -> dict[str, str]:
    """A network does not record them, so each firm gets the class that its demand is closest to."""
    means = network.demand.groupby("firm")["demand"].mean()
    return {firm: min(CLASSES, key=lambda name: abs(math.log(mean / CLASSES[name]))) for firm, mean in means.items()}


def timed(function: Callable[[], T]) -> tuple[T, float]:
    began = time.process_time()
    return function(), time.process_time() - began
