"""The three experiments. Each gives rows, with the name of the table that each belongs to."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np

from dpsc.api.game import Game, game_of
from dpsc.api.stages import cwa, master
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.game.table import LOWER, UPPER, Table
from dpsc.network.network import Network, data_of
from dpsc.solvers.settings import Solver
from dpsc.structure.comparison import compared
from dpsc.structure.master import best_structure, outcome_for
from dpsc.structure.master_strategy import MasterStrategy
from dpsc.structure.outcome import Outcome, Structure
from dpsc.study.design import GAP_FROM_FIRMS, RULES, Design, Instance, network_of
from dpsc.study.enumeration import enumerate_structures, payoff_table, tolerance

Row = dict[str, Any]
Rows = Iterator[tuple[str, Row]]
T = TypeVar("T")

CLASSES = {"small": 500, "medium": 1000, "large": 2000}  # the generator's mean demand in a zone


def solve_instance(design: Design, instance: Instance) -> Rows:
    """Tables 4 to 8, figures 9 and 10, and the verdicts. The three rules share the plans."""
    network = network_of(instance)
    base, classes = new_oracle(design, network), firm_classes(network)
    for rule in RULES:
        oracle, key = base.changed(sharing=rule), asdict(instance) | {"rule": rule}
        with oracle.table() as table:
            found, counts = list(outcomes(oracle, table)), discarded(table)
        yield "discarded", key | counts | {"proven": is_proven(oracle)}
        distance_alone = distance(oracle, tuple((firm,) for firm in oracle.firms))
        for outcome, row in found:
            distances = {"distance_alone": distance_alone, "distance": distance(oracle, outcome.structure)}
            yield "structures", key | row | distances
            for coalition in outcome.structure:
                for firm in coalition:
                    place = {"firm": firm, "class": classes[firm], "coalition_size": len(coalition)}
                    yield "firms", key | {"method": row["method"]} | place


def solve_sweep_point(design: Design, instance: Instance, parameter: str, value: float) -> Rows:
    """Tables 1 to 3."""
    base = new_oracle(design, network_of(instance).replace(**{parameter: value}))
    for rule in RULES:
        oracle = base.changed(sharing=rule)
        with oracle.table() as table:
            found = list(outcomes(oracle, table))
        for _, row in found:
            yield "sweeps", {"parameter": parameter, "value": value, "seed": instance.seed, "rule": rule} | row


def time_methods(design: Design, instance: Instance) -> Rows:
    """Figure 8. Each method starts from a new game, so that it pays for the plans that it needs."""

    def new_game() -> Game:
        return game_of(new_oracle(design, network_of(instance)).changed(sharing="shapley"))

    master(new_game())  # untimed, so that no method is charged for loading code
    games = [new_game() for _ in range(3)]
    _, cwa_seconds = timed(lambda: cwa(games[0]))
    best, master_seconds = timed(lambda: master(games[1]))
    payoffs, payoff_seconds = timed(lambda: payoff_table(games[2]))
    alone = games[2].alone
    found, search_seconds = timed(lambda: enumerate_structures(payoffs, alone))
    row = {
        "cwa_seconds": cwa_seconds,
        "master_seconds": master_seconds,
        "enumeration_seconds": payoff_seconds + search_seconds,
        "search_seconds": search_seconds,
        "partitions": found.partitions,
        "complete": found.complete,
        "same_total": bool(abs(found.total_profit - best.total_profit) <= 2 * tolerance(alone)),
    }
    yield "timing", asdict(instance) | row


def new_oracle(design: Design, network: Network) -> NetworkOracle:
    # Networks are spread over the workers, so each is solved on one. No clock may decide a row.
    solver = Solver(gap=design.gap if len(data_of(network).firms) >= GAP_FROM_FIRMS else 0, time_limit=None)
    return network_oracle(network, assignment=design.assignment, solver=solver, workers=1, progress=False)


def outcomes(oracle: NetworkOracle, table: Table) -> Iterator[tuple[Outcome, Row]]:
    """The master, the CWA as the paper's text has it, and the CWA as its figure 4 has it.

    `dpsc.compare` gives the same, but would build the table and solve the master once for each reading.
    """
    strategy = MasterStrategy(oracle)
    structure, epsilon = best_structure(table, strategy.criteria)
    best = strategy.checked(outcome_for(table, structure, strategy.criteria, judged=True))
    text, figure = (compared(table, best, epsilon, core=True, strike_out=choice) for choice in (True, False))
    alone, proven = float(table.alone.sum()), is_proven(oracle)
    for method, outcome, check in (("master", best, None), ("cwa", text.cwa, text), ("cwa_figure", figure.cwa, figure)):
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
            "max_profitability": check and bool(check.max_profitability),
        }
        yield outcome, row


def discarded(table: Table) -> Row:
    """What the CWA's step 2 leaves out. A coalition is solved only until its bounds show whether it stays."""
    while (unsure := table.rational(UPPER) & ~table.rational(LOWER) & ~table.exact).any():
        table.refine(np.flatnonzero(unsure))
    return {
        "coalitions": len(table.family),
        "cannot_form": int(np.isneginf(table.totals[UPPER]).sum()),
        "discarded": int((~table.rational(LOWER)).sum()),
    }


def is_proven(oracle: NetworkOracle) -> bool:
    """Whether no plan that has been solved so far was left at a gap."""
    return not any(found.solution.gap for found in oracle.planner.known.values() if found.final and found.solution)


def distance(oracle: NetworkOracle, structure: Structure) -> float:
    """From DC to zone, once for each firm and zone, whatever the demand."""
    total = 0.0
    for members in map(oracle.names.places, structure):
        solution = oracle.planner.solved(members).solution
        assert solution and solution.flows
        total += float(solution.flows.of(oracle.planner.instance(members).distance).sum())
    return total


def firm_classes(network: Network) -> dict[str, str]:
    """A network does not record them, so each firm gets the class that its demand is closest to."""
    data = data_of(network)
    means = zip(data.firms, data.demand.mean(axis=1))
    return {firm: min(CLASSES, key=lambda name: abs(math.log(mean / CLASSES[name]))) for firm, mean in means}


def timed(function: Callable[[], T]) -> tuple[T, float]:
    began = time.process_time()
    return function(), time.process_time() - began
