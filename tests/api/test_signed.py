"""A signed deal on other demand, against the brute force's accounts."""

import random

import brute_network
import pytest
from drawn_years import Year, seeds, shares_of, year

import dpsc
from dpsc.api.signed import signed_deal, year_of
from dpsc.game.rules import sharings
from dpsc.network.network import data_of


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_the_signed_routes_are_priced_as_the_brute_force_prices_them(seed):
    drawn, draw = year(seed), random.Random(seed)
    options = {"sharing": sharings()[seed % len(sharings())], "assignment": draw.choice(["profit", "split"])}
    result = dpsc.solve(drawn.network, **options, reference=False, method="plain")
    demand = [row | {"demand": row["demand"] * draw.uniform(0.6, 1.3)} for row in drawn.tables["demand"]]
    # With no hard limit any demand makes a network, and the brute force prices any plan.
    free = [
        {name: cell for name, cell in dc.items() if name != "storage_capacity" or "overflow_cost" in dc}
        | ({} if "overtime_cost" in dc else {"capacity": "unlimited"})
        for dc in drawn.tables["dcs"]
    ]
    other = Year(drawn.tables | {"demand": demand, "dcs": free}, drawn.parameters)

    def worth(group):
        coalition = brute_network.Coalition(other.tables, other.parameters, group)
        return coalition.priced(shares_of(result.game.plan(group)))["profit"]

    found, signed = year_of(signed_deal(result), data_of(other.network)), result.firms.set_index("firm")["change"]
    for group in result.structure:
        alone = {firm: worth((firm,)) for firm in group}
        gain = worth(group) - sum(alone.values())
        for firm in group:
            share = signed[firm] / signed[list(group)].sum() if group[1:] else 0
            assert found.alone[firm] == pytest.approx(alone[firm])
            assert found.profit[firm] == pytest.approx(alone[firm] + share * gain)
