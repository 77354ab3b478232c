"""The recommended structure together with the game that it came from."""

from dataclasses import dataclass, replace

from dpsc.coalition.plans import Plan
from dpsc.game.oracle import Oracle
from dpsc.game.tariff.pricing import Tariff
from dpsc.structure.outcome import Outcome


@dataclass(frozen=True, eq=False)
class Deal:
    """All that a result's tables and explanations are worked out from."""

    oracle: Oracle  # with the run's options; frozen if the run was stopped
    outcome: Outcome
    tariff: Tariff | None = None

    @property
    def plans(self) -> tuple[Plan, ...]:
        oracle, groups = self.oracle, self.outcome.structure if self.oracle.network else ()
        return tuple(oracle.plan(oracle.names.places(group)) for group in groups)

    def frozen(self) -> "Deal":
        """The same deal, answering from the plans found so far."""
        return replace(self, oracle=replace(self.oracle, frozen=True))
