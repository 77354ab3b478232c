"""The one place that chooses a strategy."""

from dpsc.game.given_oracle import GivenOracle
from dpsc.game.network_oracle import NetworkOracle
from dpsc.game.oracle import Oracle
from dpsc.game.rules import TARIFF
from dpsc.structure.master_strategy import MasterStrategy
from dpsc.structure.search.strategy import SearchStrategy
from dpsc.structure.strategy import Strategy
from dpsc.tariff.pricing import Tariff
from dpsc.tariff.strategy import TariffStrategy

Proof = Tariff | None  # what a strategy leaves with a result, which is saved with it


def strategy_of(oracle: Oracle, proof: Proof = None) -> Strategy:
    """The strategy that the options ask for. To answer questions on an earlier run, give that run's `proof`."""
    if isinstance(oracle, NetworkOracle) and oracle.options.sharing == TARIFF:
        return TariffStrategy(oracle, proof)
    if oracle.options.method == "search" and not isinstance(oracle, GivenOracle):  # a table lists its coalitions
        return SearchStrategy(oracle)
    return MasterStrategy(oracle)
