"""From a result to the parts of its file. `loading` goes the other way."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from dpsc.api.deal import Deal
from dpsc.api.game import Game
from dpsc.api.recording import Recordable, by_names, record_with_alternatives, source_file
from dpsc.api.strategies import Proof
from dpsc.game.given_oracle import GivenOracle
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.oracle import Oracle
from dpsc.game.rules import OWN_SHARES
from dpsc.network.network import Network
from dpsc.report.record import Record
from dpsc.saving import archive
from dpsc.saving.inputs import parts_of_given, parts_of_network
from dpsc.saving.plans import parts_of_plans
from dpsc.saving.values import to_json
from dpsc.structure.comparison import Comparison
from dpsc.structure.forgone import Forgone
from dpsc.structure.outcome import Outcome
from dpsc.support.errors import InputError
from dpsc.support.output import PathLike, as_path

RECORD, RUN = "record.json", "run.json"


@dataclass(frozen=True)
class SavedRun:
    """What a result and its deal hold beyond the record, and what the run took from the user's own code."""

    outcome: Outcome
    tariff: Proof = None
    reference: Comparison | None = None
    forgone: Forgone | None = None
    lines: tuple[str, ...] = ()  # the cost lines that the network has
    own_rule: bool = False  # whether the sharing rule was the user's
    solver_options: Mapping[str, str] = field(default_factory=dict)  # to be shown, and never handed to a solver


class UnsolvableGame(Game):
    """The game of a loaded result that lacks something. Any work on it raises an error that says what."""

    def __init__(self, record: Record, network: Network | None, needs: str, parts: archive.Parts) -> None:
        self._record, self._network, self.needs, self.parts = record, network, needs, parts

    def __getattr__(self, name: str) -> Any:
        raise InputError(self.needs) if name == "_oracle" else AttributeError(f"A Game has no {name!r}.")

    @property
    def firms(self) -> tuple[str, ...]:
        return self._record.names

    @property
    def network(self) -> Network | None:
        return self._network

    @property
    def kind(self) -> str:
        return self._record.kind

    @property
    def sharing(self) -> str | None:
        return self._record.options.get("sharing")

    @property
    def assignment(self) -> str | None:
        return self._record.options.get("assignment")

    @property
    def side_payments(self) -> bool:
        return self._record.side_payments

    @property
    def alone(self) -> pd.Series:
        return self._record.firms.set_index("firm")["alone"]

    def __repr__(self) -> str:
        return f"<Game: {self.needs}>"

    def _repr_html_(self) -> Any:
        return None  # a notebook then shows the text


def save_result(result: Recordable, deal: Deal | None, path: PathLike, force: bool) -> None:
    """With no deal, the result is a loaded one that cannot be solved here, and its file's parts are passed on."""
    place: Path = as_path(path)
    archive.check_target(place, source_file(result), force)
    # The record comes first, since finding the firms' alternatives may add plans.
    parts = {RECORD: to_json(record_with_alternatives(result))}
    archive.write(place, (_parts_of(by_names(result), deal) if deal else dict(vars(result.game)["parts"])) | parts)


def _parts_of(result: Recordable, deal: Deal) -> dict[str, bytes]:
    oracle, options = deal.oracle, deal.oracle.options
    run = SavedRun(
        deal.outcome,
        deal.proof,
        result.reference,
        result.forgone,
        lines=tuple(oracle.planner.costs.lines) if isinstance(oracle, NetworkOracle) else (),
        own_rule=has_own_rule(oracle),
        solver_options={name: repr(value) for name, value in options.solver.options.items()},
    )
    if isinstance(oracle, NetworkOracle):
        planner = oracle.planner
        if kept := deal.strategy.worth_saving(deal.outcome):
            planner = replace(planner, known={members: planner.known[members] for members in sorted(kept)})
        return {RUN: to_json(run)} | parts_of_network(oracle.network) | parts_of_plans(planner)
    # A function cannot be saved, and the few totals in hand would be another game. So it is with several networks.
    return {RUN: to_json(run)} | (parts_of_given(oracle.given) if isinstance(oracle, GivenOracle) else {})


def has_own_rule(oracle: Oracle) -> bool:
    """Whether the sharing rule is a function of the user's."""
    return bool(oracle.options.rule and oracle.options.rule.shares not in OWN_SHARES)
