"""The best structure that meets a notion of stability."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from dpsc.api.game import Game, require_game
from dpsc.coalition.bounds import LOW
from dpsc.game.family import Scope
from dpsc.game.given import label
from dpsc.game.table import Table
from dpsc.structure.loop import Loop
from dpsc.structure.outcome import Outcome, Structure, outcome_of
from dpsc.structure.selection import content_with
from dpsc.structure.settlement import best_with_payments, settled
from dpsc.support.errors import InputError, LimitError, choose, number

STABILITIES = ("none", "individual", "internal", "core")
MOST_ENTRIES = 20_000_000

Rivals = Iterable[Iterable[str]] | None


def master(
    game: Game,
    *,
    stability: str = "core",
    max_size: int | None = None,
    forbid: Rivals = None,
    exhaustive: bool = False,
) -> Outcome:
    """The structure of the highest total that meets `stability`, or the least unstable if none does.

    >>> import dpsc
    >>> master(dpsc.Game(dpsc.example("tiny"))).stable
    True
    """
    game = require_game(game)
    stability = stability_for(game, stability)
    with game._table(game._family(game._scope(max_size, forbid)), exhaustive=exhaustive) as table:
        return solve_table(game, table, stability)[0]


def stability_for(game: Game, stability: str) -> str:
    stability = choose("stability", stability, STABILITIES)
    if stability == "internal" and not game.side_payments:
        raise InputError(
            'stability "internal" needs side payments. Use sharing "epm" or "nucleolus", or a stability of '
            "none, individual or core."
        )
    return stability


def solve_table(game: Game, table: Table, stability: str) -> tuple[Outcome, float]:
    """The outcome, and the gain up to which the master let a coalition's members be tempted."""
    solver, core = game._exact_solver, stability == "core"
    if game.side_payments:
        return settled(game, table, best_with_payments(table, stability, solver), stability, judged=core), np.inf
    structure, limit = Loop(table, solver, rational=stability != "none").best(table.tolerance if core else np.inf)
    return outcome_of(table, structure, judged=core), limit


def judge(game: Game, structure: Structure, stability: str, scope: Scope) -> tuple[Outcome, bool]:
    """A given structure's payoffs and stability, and whether no firm does worse than alone."""
    with game._table(game._family(scope)) as table:
        ids = np.array([table.family.index[game._names.places(coalition)] for coalition in structure])
        if game.side_payments:
            outcome = settled(game, table, ids, stability, judged=True)
            return outcome, bool((table.gains(LOW)[ids] >= -table.tolerance).all())
        return outcome_of(table, ids, judged=True), bool(table.rational(LOW)[ids].all())


def master_model(
    game: Game,
    *,
    stability: str = "core",
    max_size: int | None = None,
    forbid: Rivals = None,
    epsilon: float = 0.0,
) -> Any:
    """The whole master as a Pyomo model, with every coalition solved and every row written out.

    Where nothing is stable the model is infeasible, unless it is given the result's `epsilon`.
    """
    import pyomo.environ  # noqa: F401  the model's own `write` needs it

    from dpsc.structure.model import partition_model, side_payment_model

    game = require_game(game)
    stability, epsilon = stability_for(game, stability), number("epsilon", epsilon)
    family = game._family(game._scope(max_size, forbid))
    if stability == ("internal" if game.side_payments else "core") and len(family) ** 2 > MOST_ENTRIES:
        raise LimitError(
            f"Written out, the rows of {len(family):,} coalitions may have {len(family) ** 2:,} entries; the "
            f"limit is {MOST_ENTRIES:,}. Give a max_size, or use dpsc.master, which adds rows as it needs them."
        )
    with game._table(family, exhaustive=True) as table:
        rational = stability != "none" and not game.side_payments
        ids = np.flatnonzero(table.rational(LOW) if rational else np.isfinite(table.totals[LOW]))
    labels = {c: label(table.named(family.coalitions[c])) for c in ids.tolist()}
    members = {name: table.named(family.coalitions[c]) for c, name in labels.items()}
    value = {name: float(table.totals[LOW, c]) for c, name in labels.items()}
    if game.side_payments:
        return side_payment_model(members, value, stability, epsilon)
    content = {
        name: [labels[c] for c in ids[content_with(table, ids, group, epsilon + table.tolerance)[0]].tolist()]
        for group, name in labels.items()
        if stability == "core" and family.sizes[group] > 1
    }
    return partition_model(members, value, content)
