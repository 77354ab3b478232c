"""Random networks, after section 4.1 of the paper."""

import string

import numpy as np
import pandas as pd

from dpsc.network.locate import check_routes
from dpsc.network.network import Network, data_of
from dpsc.support.errors import choose, number, whole

SIDE = 600
FIRM_SIZES = (500, 1000, 2000)  # mean units for each zone
# The shares of small, medium and large firms.
MIXES = {"small": (0.3, 0.5, 0.2), "large": (0.2, 0.3, 0.5)}


def generate(
    firms: int = 6,
    zones: int = 12,
    seed: int = 0,
    *,
    mix: str = "small",
    mu: float = 1.8,
    scale_exponent: float = 1.0,
) -> Network:
    """A random network on a 600 × 600 plane, with one DC for each firm.

    The same seed gives the same sites, prices and costs for any `mix`, `mu` and `scale_exponent`.

    Parameters
    ----------
    firms, zones
        How many of each. Every firm has demand in every zone.
    seed
        A whole number of 0 or more.
    mix
        The paper's "small" or "large" network: the second has more large firms.
    mu
        A DC holds this many times its owner's yearly demand; 1 or more.
    scale_exponent
        Above 0 and at most 1. Below 1, warehousing has economies of scale.

    Returns
    -------
    Network

    Examples
    --------
    >>> generate(firms=4, zones=8, seed=1)
    <Network: 4 firms, 4 DCs, 8 zones>
    """
    firms, zones, mu = whole("firms", firms), whole("zones", zones), number("mu", mu, least=1)
    check_routes(firms, zones, firms)
    # Unlike the newer generators, RandomState promises the same stream in every NumPy release.
    random = np.random.RandomState(whole("seed", seed, least=0) % 2**32)
    supplier, dc, zone = (random.uniform(0, SIDE, (count, 2)).round(1) for count in (firms, firms, zones))
    sizes = firm_sizes(firms, mix)[random.permutation(firms)]
    demand = sizes[:, None] * random.uniform(0.6, 1.4, zones) * random.uniform(0.8, 1.2, (firms, zones))
    names = [string.ascii_uppercase[i] if firms <= 26 else f"F{i + 1:0{len(str(firms))}}" for i in range(firms)]
    zone_names = [f"Z{z + 1}" for z in range(zones)]
    roomy = Network(
        firms=pd.DataFrame(
            {
                "firm": names,
                "price": random.uniform(500, 900, firms).round(),
                "order_cost": random.uniform(100, 300, firms).round(),
                "supplier_x": supplier[:, 0],
                "supplier_y": supplier[:, 1],
            }
        ),
        dcs=pd.DataFrame(
            {
                "dc": [f"DC{j + 1}" for j in range(firms)],
                "firm": names,
                "x": dc[:, 0],
                "y": dc[:, 1],
                "capacity": 2 * demand.sum(axis=1),
                "holding_cost": random.uniform(2, 6, firms).round(1),
                "warehousing_cost": 10.0,
            }
        ),
        zones=pd.DataFrame({"zone": zone_names, "x": zone[:, 0], "y": zone[:, 1]}),
        demand=pd.DataFrame(demand.round().T, index=pd.Index(zone_names, name="zone"), columns=names),
        scale_exponent=scale_exponent,
    )
    data = data_of(roomy)
    alone = (data.demand * data.uplift()).sum(axis=1)
    return roomy.replace(capacity=np.ceil(mu * alone), **roomy.parameters)


def firm_sizes(firms: int, mix: str) -> np.ndarray:
    """Each firm's size, in the whole numbers nearest to the mix."""
    edges = np.round(np.cumsum(MIXES[choose("mix", mix, MIXES)]) * firms).astype(int)
    return np.repeat(FIRM_SIZES, np.diff(edges, prepend=0))
