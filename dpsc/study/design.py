"""What is run: the instances of the paper's section 4.1 and the values of its sweeps."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from dpsc.network.generate import generate
from dpsc.network.network import Network

RULES = ("egalitarian", "proportional", "shapley")
PAPER_SIZES = (4, 6, 12)
SIZES, SEEDS = (4, 6, 8, 10, 12), range(1, 31)
# From this size on, a proof with the MIP can take very long. A gap, unlike a time limit, gives the same rows anywhere.
GAP, GAP_FROM_FIRMS = 1e-3, 10
TIMED_MAPS = 3

# The paper's codes: a network of mostly small or large firms, low or high warehousing cost, small or large DCs.
MIXES = {"SN": "small", "LN": "large"}
EXPONENTS = {"LC": 0.5, "HC": 1.0}
CAPACITIES = {"SDC": 1.5, "LDC": 1.8}

SWEEPS: dict[str, Sequence[float]] = {
    "warehousing_cost": (0, 3, 5, 10, 20, 30, 40, 50, 60),
    # The paper's text ends at 1,000 and its table 2 at 10,000, so both are here.
    "transport_fixed": (0, 10, 20, 30, 40, 50, 60, 70, 80, 500, 800, 900, 1000, 10000),
    "transport_per_distance": (0, 0.01, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35),
}


@dataclass(frozen=True)
class Instance:
    """The defaults are those of the paper's tables 1 to 4."""

    firms: int
    seed: int
    mix: str = "SN"
    cost: str = "HC"
    capacity: str = "LDC"


@lru_cache(maxsize=1)  # the points of a sweep come one after another, and share a network
def network_of(instance: Instance) -> Network:
    return generate(
        instance.firms,
        2 * instance.firms,
        instance.seed,
        mix=MIXES[instance.mix],
        mu=CAPACITIES[instance.capacity],
        scale_exponent=EXPONENTS[instance.cost],
    )


@dataclass(frozen=True)
class Design:
    assignment: str
    sizes: Sequence[int]
    seeds: Sequence[int]
    sweeps: Mapping[str, Sequence[float]]
    gap: float = GAP

    def instances(self, seed: int) -> list[Instance]:
        return [Instance(firms, seed, *levels) for firms, *levels in product(self.sizes, MIXES, EXPONENTS, CAPACITIES)]


def full(assignment: str) -> Design:
    return Design(assignment, SIZES, SEEDS, SWEEPS)


def quick(assignment: str) -> Design:
    return Design(assignment, (4, 6), (1, 2), {name: values[::4] for name, values in SWEEPS.items()})
