"""A small network with all that a real year brings."""

import numpy as np
import pandas as pd

import dpsc

QUARTERS = ["Q1", "Q2", "Q3", "Q4"]
SHIPPERS = [("Ash", "dry"), ("Ash", "gifts"), ("Beech", ""), ("Cherry", ""), ("Damson", "")]
PLACES = {"North": (0, 400), "South": (0, -400), "East": (500, 0), "West": (-500, 0)}


def year_network(periods=QUARTERS):
    """Ash has two products, and Damson owns no DC. Two sites are for rent, and every limit has a price."""
    rng = np.random.default_rng(20)

    def about(size, count):
        return size * rng.uniform(0.85, 1.15, count)

    firms = pd.DataFrame({"firm": ["Ash", "Beech", "Cherry", "Damson"], "cover_weeks": about(3, 4)})
    firms = firms.assign(safety_weeks=about(1, 4), carrying_cost=about(20, 4))
    dcs = pd.DataFrame({"dc": ["Ash depot", "Beech depot", "Cherry depot", "Let west", "Let afar"]})
    dcs = dcs.assign(firm=["Ash", "Beech", "Cherry", None, None], for_rent=[None, None, None, "yes", "yes"])
    dcs[["x", "y"]] = [*(np.array([*PLACES.values()]) * 0.9), (900, 900)]
    dcs = dcs.assign(capacity=about(2.2e6, 5), storage_capacity=about(2e5, 5), fixed_cost=about(2e6, 5))
    dcs = dcs.assign(warehousing_cost=about(5, 5), overtime_cost=about(2, 5), overflow_cost=about(30, 5))
    zones = pd.DataFrame([(zone, *site) for zone, site in PLACES.items()], columns=["zone", "x", "y"])
    demand = pd.DataFrame([(*one, zone) for one in SHIPPERS for zone in PLACES], columns=["firm", "product", "zone"])
    seasons = [
        (*shipper, period, 1.2 + np.cos(2 * np.pi * (at / len(periods) - peak)))
        for shipper, peak in zip(SHIPPERS, (0.8, 0.9, 0.3, 0.7, 0.1))
        for at, period in enumerate(periods)
    ]
    return dpsc.Network(
        firms,
        dcs,
        zones,
        demand.assign(demand=about(4e5, len(demand))),
        products=pd.DataFrame({"firm": "Ash", "product": ["dry", "gifts"], "site_stock": [900, 3000]}),
        seasons=pd.DataFrame(seasons, columns=["firm", "product", "period", "share"]),
        **{"transport_fixed": 1, "transport_per_distance": 0.05, "co2_per_unit_distance": 0.05},
        **{"currency": "€", "unit": "case", "distance_unit": "km"},
    )
