"""Random tiny networks that mix every kind of cost and closure, and their plans by trying every assignment.

It works from the raw tables, as docs/model.md states the model, and shares no code with the package.
"""

import math
import random
from itertools import product

import pandas as pd


def random_tables(seed):
    """As plain rows. Every firm can serve its zones from its first DC, so that it can stand alone."""
    draw = random.Random(seed)

    def maybe(value, otherwise=None):
        return value if draw.random() < 0.5 else otherwise

    def site():
        return {"x": draw.uniform(0, 400), "y": draw.uniform(0, 400)}

    names, priced = "ABC"[: draw.choice([2, 2, 3])], draw.random() < 0.5
    zones = [{"zone": f"z{z}"} | site() for z in range(5 - len(names))]
    demand = [{"firm": f, "zone": z["zone"], "demand": draw.uniform(50, 400)} for f in names for z in zones]
    firms, dcs, suppliers = [], [], []
    for firm in names:
        kind = maybe("chilled")
        firms.append(
            {"firm": firm, "order_cost": draw.uniform(20, 900), "orders_per_year": maybe(draw.randint(1, 9))}
            | {"site_cost": maybe(draw.uniform(0, 900), 0), "unit_cost": maybe(draw.uniform(0, 30), 0), "storage": kind}
            | {"transport_per_distance": maybe(draw.uniform(0.05, 0.2)), "inbound_fixed": maybe(draw.uniform(0, 4))}
            | {"max_distance": maybe(draw.uniform(150, 400))}
            | ({"price": draw.uniform(150, 300)} if priced else {})
        )
        shares = draw.choice([[1], [0.25, 0.75]])
        suppliers += [{"firm": firm, "supplier": f"s{at}", "share": s} | site() for at, s in enumerate(shares)]
        need = 1.2 * sum(row["demand"] for row in demand if row["firm"] == firm)
        for number in range(2 if firm == "A" else 1):
            dcs.append(
                {"dc": f"{firm}{number}", "firm": firm, "capacity": draw.choice([need * 1.01, need * 1.4, "unlimited"])}
                | {"holding_cost": draw.uniform(2, 40), "warehousing_cost": draw.uniform(0, 60)}
                | {"fixed_cost": maybe(draw.uniform(0, 5000), 0)}
                | {"storage": "ambient + chilled" if kind and not number else draw.choice(["ambient", "chilled"])}
                | site()
            )
    outbound = [
        {
            "dc": dc["dc"],
            "zone": zone["zone"],
            "distance": maybe(draw.uniform(0, 500)),
            "cost": maybe(draw.uniform(5, 40)),
        }
        | {"allowed": "no" if dc["dc"] == "A1" and draw.random() < 0.5 else "yes"}
        for dc, zone in product(dcs, zones)
        if draw.random() < 0.3
    ]
    inbound = [
        {"firm": firm, "dc": dc["dc"], "cost": maybe(draw.uniform(0, 30)), "allowed": maybe("no", "yes")}
        for firm, dc in product(names, dcs)
        if dc["firm"] != firm and draw.random() < 0.2
    ]
    parameters = {"transport_fixed": 4, "transport_per_distance": 0.1, "circuity": maybe(1.3, 1)}
    parameters |= {"scale_exponent": draw.choice([1, 0.7, 0.4]), "near_distance": 100, "mid_distance": 250}
    parameters |= {"near_uplift": 0.2 * priced, "mid_uplift": 0.1 * priced} | maybe({"inbound_per_distance": 0.03}, {})
    tables = {"firms": firms, "dcs": dcs, "zones": zones, "demand": demand, "suppliers": suppliers}
    return tables | {"outbound": outbound, "inbound": inbound}, parameters


def as_arguments(tables, parameters):
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows} | parameters


def first_given(*values):
    return next(value for value in values if value is not None)


def routes_of(tables, p):
    """For each open route of a firm, a zone and a DC: its load, its distance, and its margin after own linear costs."""
    lanes = {(row["dc"], row["zone"]): row for row in tables["outbound"]}
    supplies = {(row["firm"], row["dc"]): row for row in tables["inbound"]}
    demand, routes = {(row["firm"], row["zone"]): row["demand"] for row in tables["demand"]}, {}

    def road(a, b):
        return p["circuity"] * math.dist((a["x"], a["y"]), (b["x"], b["y"]))

    for firm, zone in product(tables["firms"], tables["zones"]):
        i, z, found = firm["firm"], zone["zone"], {}
        for dc in tables["dcs"]:
            lane, supply = lanes.get((dc["dc"], z), {}), supplies.get((i, dc["dc"]), {})
            if "no" in (lane.get("allowed"), supply.get("allowed")) or (firm["storage"] or "") not in dc["storage"]:
                continue
            far, rate = first_given(lane.get("distance"), road(dc, zone)), firm["transport_per_distance"]
            rate = first_given(rate, p["transport_per_distance"])
            haul_in = sum(s["share"] * road(s, dc) for s in tables["suppliers"] if s["firm"] == i)
            by_rates = (
                first_given(firm["inbound_fixed"], p["transport_fixed"]) + p.get("inbound_per_distance", rate) * haul_in
            )
            transport = first_given(lane.get("cost"), p["transport_fixed"] + rate * far) + first_given(
                supply.get("cost"), by_rates
            )
            load = demand[i, z] * (1 + (p["near_uplift"] if far < 100 else p["mid_uplift"] if far < 250 else 0))
            found[dc["dc"], dc["firm"]] = load, far, load * (firm.get("price", 0) - firm["unit_cost"] - transport)
        nearest_own = min(far for (_, owner), (_, far, _) in found.items() if owner == i)
        reach = max(first_given(firm["max_distance"], math.inf), nearest_own)
        routes |= {(i, z, j): figures for (j, _), figures in found.items() if figures[1] <= reach}
    return routes


def plans(tables, p, members):
    """Each feasible assignment, with the MIP's objective, its haul, and its exact earnings and pooled cost."""
    firms = {row["firm"]: row for row in tables["firms"] if row["firm"] in members}
    dcs = {row["dc"]: row for row in tables["dcs"] if row["firm"] in members}
    room = {j: math.inf if dc["capacity"] == "unlimited" else dc["capacity"] for j, dc in dcs.items()}
    routes = {
        route: figures for route, figures in routes_of(tables, p).items() if route[0] in firms and route[2] in dcs
    }
    base = {(row["firm"], row["zone"]): row["demand"] for row in tables["demand"] if row["firm"] in firms}

    def loads_of(chosen):
        loads = {}
        for i, z, j in chosen:
            loads[i, j] = loads.get((i, j), 0) + routes[i, z, j][0]
        return loads

    def lot(i, j, load):
        orders = firms[i]["orders_per_year"]
        return load / orders if orders else math.sqrt(2 * firms[i]["order_cost"] * load / dcs[j]["holding_cost"])

    def storage_rate(j, loads):
        stock = sum(lot(i, j, load) for (i, k), load in loads.items() if k == j)
        return dcs[j]["warehousing_cost"] * stock ** (p["scale_exponent"] - 1)

    most = {(i, j): min(load, room[j]) for (i, j), load in loads_of(routes).items()}
    for chosen in product(*([route for route in routes if route[:2] == pair] for pair in base)):
        loads = loads_of(chosen)
        if any(sum(load for (_, k), load in loads.items() if k == j) > room[j] for j in dcs):
            continue
        earnings = {i: sum(routes[route][2] for route in chosen if route[0] == i) for i in firms}
        pooled = sum(dcs[j]["fixed_cost"] for j in {j for _, j in loads})
        objective, own = sum(earnings.values()) - pooled, dict(earnings)
        for (i, j), load in loads.items():
            site = firms[i]["site_cost"] * (dcs[j]["firm"] != i)
            ordering = firms[i]["order_cost"] * load / lot(i, j, load)
            earnings[i] -= site + ordering
            pooled += load * storage_rate(j, loads)
            linear = ordering if firms[i]["orders_per_year"] else load * firms[i]["order_cost"] / lot(i, j, most[i, j])
            objective -= site + linear + load * storage_rate(j, most)
            own[i] -= site + linear
        yield {
            "routes": set(chosen),
            "objective": objective,
            "haul": sum(base[route[:2]] * routes[route][1] for route in chosen),
            "earnings": earnings,
            "own": own,
            "pooled": pooled,
            "profit": sum(earnings.values()) - pooled,
        }
