"""Random tiny networks that mix every kind of cost and closure, and their plans by trying every assignment.

It works from the raw tables, as docs/model.md states the model, and shares no code with the package.
A shipper is named by its firm, or by the pair of its firm and product.
"""

import math
import random
from collections import Counter
from itertools import product

import highspy
import numpy as np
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


def random_year(seed):
    """`random_tables`, with any of products, seasons, stock, limits and a site for rent. A firm may lack room."""
    draw, (tables, parameters) = random.Random(f"year {seed}"), random_tables(seed)
    firms, dcs, zones = tables["firms"], tables["dcs"], [zone["zone"] for zone in tables["zones"]]

    def some(**values):
        return {name: value for name, value in values.items() if draw.random() < 0.6}

    def stock():
        weeks = some(cover_weeks=draw.uniform(0, 6), safety_weeks=draw.uniform(0, 6))
        return weeks | some(site_stock=draw.uniform(0, 25), carrying_cost=draw.uniform(0, 90))

    def remove(dc):
        dcs.remove(dc)
        for lanes in ("outbound", "inbound"):
            tables[lanes] = [row for row in tables[lanes] if row["dc"] != dc["dc"]]

    if draw.random() < 0.8:
        for firm in firms:
            firm |= stock()
    crowded = seed % 7 == 3  # the site for rent holds each of its tenants, but perhaps not all
    if crowded or draw.random() < 0.5:
        dcs.append(
            {"dc": "Rent", "firm": None, "for_rent": "yes", "storage": "ambient + chilled"}
            | {"capacity": draw.choice([draw.uniform(400, 1000), draw.uniform(900, 2000), "unlimited"])}
            | {"holding_cost": 9, "warehousing_cost": draw.uniform(0, 25), "x": 200, "y": draw.uniform(0, 400)}
            | {"fixed_cost": draw.choice([0, draw.uniform(0, 6000), draw.uniform(0, 6000)])}
        )
        for dc in dcs[draw.choice([0, 0, 1]) : -1] if crowded else [dc for dc in dcs[1:-1] if draw.random() < 0.45]:
            remove(dc)
        if crowded:
            needs = [sum(row["demand"] for row in tables["demand"] if row["firm"] == firm["firm"]) for firm in firms]
            dcs[-1]["capacity"] = draw.uniform(1.25, 1.9) * max(needs)
    if draw.random() < 0.6:
        firm, kept = draw.choice(firms)["firm"], tables["demand"]
        own = [row for row in kept if row["firm"] == firm]
        for number, row in enumerate(own):
            row["product"] = "dry" if number == 0 else "cold"
        if len(kept) < 7:
            own[0]["demand"] /= 2
            kept.append(own[0] | {"product": "cold", "demand": own[0]["demand"] * draw.uniform(0.6, 1)})
            kept.remove(draw.choice([row for row in kept if row["firm"] != firm]))
        tables["products"] = [
            {"firm": firm, "product": name}
            | stock()
            | some(site_cost=draw.uniform(0, 500), transport_per_distance=draw.uniform(0.05, 0.2))
            | some(order_cost=draw.uniform(20, 900), unit_cost=draw.uniform(0, 30))
            | (some(storage="any") if name == "dry" else some(orders_per_year=3))
            for name in ("dry", "cold")
        ]
        if draw.random() < 0.5:
            tables["suppliers"].append({"firm": firm, "product": "cold", "supplier": "s", "share": 1, "x": 9, "y": 9})
        lane = {"dc": draw.choice(dcs)["dc"], "zone": draw.choice(zones), "firm": firm, "product": "cold"}
        tables["outbound"].append(lane | {"cost": draw.uniform(0, 20), "allowed": "yes"})
        tables["inbound"].append({"firm": firm, "dc": draw.choice(dcs)["dc"], "product": "dry", "cost": 3})
    for dc, zone in product(dcs, zones):
        if draw.random() < 0.15:
            lane = {"dc": dc["dc"], "zone": zone, "firm": draw.choice(firms)["firm"]}
            tables["outbound"].append(lane | draw.choice([{"cost": draw.uniform(0, 30)}] * 3 + [{"allowed": "no"}]))

    periods, way = range(1, draw.choice([2, 3, 4]) + 1), draw.choice(["shares", "rows"] * 3 + ["none"])
    limited = seed % 4 != 3  # dpsc's own search takes only the networks without seasons and further limits
    way = way if limited else "none"

    def weights():
        return [draw.uniform(0.6, 1.6), *(draw.choice([0, 1, 1, 1, 1]) * draw.uniform(0.6, 1.6) for _ in periods[1:])]

    if way == "shares":
        listed = [{"firm": firm["firm"]} for firm in firms if firm is firms[0] or draw.random() < 0.7]
        listed += [{"firm": row["firm"], "product": "cold"} for row in tables.get("products", [])[:1]]
        tables["seasons"] = [row | {"period": t, "share": w} for row in listed for t, w in zip(periods, weights())]
    if way == "rows":
        tables["demand"] = [
            row | {"period": t, "demand": row["demand"] * w / len(periods)}
            for row in tables["demand"]
            for t, w in zip(periods, weights())
        ]
    for dc in dcs if limited else ():
        if dc["capacity"] != "unlimited":
            if draw.random() < 0.5 and not crowded:
                dc |= {"overtime_cost": draw.choice([0, *3 * [draw.uniform(0, 40)]])}
                dc["capacity"] *= draw.choice([0, 0.5, 0.8, 1])
            elif way != "none":
                dc["capacity"] *= 1.4
        if draw.random() < 0.6:
            dc |= {"storage_capacity": draw.uniform(90, 260)}
            if draw.random() < 0.6:
                dc |= {"overflow_cost": draw.choice([0, *3 * [draw.uniform(0, 200)]])}
                dc["storage_capacity"] *= draw.choice([0, 0.3, 0.6])
    return tables, parameters | {"format": 2}


def with_today(tables, parameters, seed):
    """The network with one-off costs. Most firms say how they are served today, and that may be by a partner."""
    draw = random.Random(f"today {seed}")
    routes, owner = routes_of(tables, parameters), {dc["dc"]: dc["firm"] for dc in tables["dcs"]}
    silent, current = [firm["firm"] for firm in tables["firms"] if draw.random() < 0.15], {}
    for i, z in demand_of(tables):
        firm, usable = shippers_of(tables)[i]["firm"], [j for j in owner if (i, z, j) in routes]
        own = [j for j in usable if owner[j] == firm]
        current[i, z] = (
            None if firm in silent else draw.choice(own if own and draw.random() < 0.85 else usable or [None])
        )
    changed = {
        "demand": [row | {"current_dc": current[name_of(row), row["zone"]]} for row in tables["demand"]],
        "firms": [firm | {"setup_cost": draw.choice([0, 1, 1]) * draw.uniform(0, 4000)} for firm in tables["firms"]],
        "dcs": [dc | {"closing_cost": draw.choice([0, 1, 1, 4]) * draw.uniform(0, 8000)} for dc in tables["dcs"]],
    }
    return tables | changed, parameters | {"years": draw.randint(1, 5), "discount_rate": draw.choice([0, 0.08])}


def as_arguments(tables, parameters):
    return {name: pd.DataFrame(rows) for name, rows in tables.items() if rows} | parameters


def name_of(row):
    return (row["firm"], row["product"]) if row.get("product") else row["firm"]


def merged(rows):
    """Later rows replace earlier ones, in the cells that they fill."""
    return {key: value for row in rows for key, value in row.items() if value is not None}


def shippers_of(tables):
    firms, own = ({name_of(row): row for row in tables.get(table, [])} for table in ("firms", "products"))
    return {name_of(row): merged([firms[row["firm"]], own.get(name_of(row), {})]) for row in tables["demand"]}


def lane_of(rows, shipper, **ends):
    """What holds for this shipper on one lane: the most specific row that fills each cell."""
    wanted = ends | {"firm": shipper["firm"], "product": shipper.get("product")}
    rows = [row for row in rows if all(row.get(key) in (None, value) for key, value in wanted.items())]
    return merged(sorted(rows, key=lambda row: ("firm" in row) + ("product" in row)))


def own_rows(rows, shipper):
    """The rows of a product, or else those of its firm."""
    of_product, of_firm = ([row for row in rows if name_of(row) == i] for i in (name_of(shipper), shipper["firm"]))
    return of_product or of_firm


def demand_of(tables):
    """The base demand of each pair, in each period."""
    count = max(row.get("period", 1) for row in tables["demand"] + tables.get("seasons", []))
    demand = {}
    for row in tables["demand"]:
        weights = np.array([listed["share"] for listed in own_rows(tables.get("seasons", []), row)] or [1] * count)
        shares = np.eye(count)[row["period"] - 1] if "period" in row else weights / weights.sum()
        demand[name_of(row), row["zone"]] = demand.get((name_of(row), row["zone"]), 0) + row["demand"] * shares
    return demand


def may_enter(tables, shipper, dc):
    barred = lane_of(tables["inbound"], shipper, dc=dc["dc"]).get("allowed") == "no"
    return not barred and shipper.get("storage", "any").replace("any", "") in dc["storage"]


def used_today(tables, shipper):
    named = {row.get("current_dc") for row in tables["demand"] if name_of(row) == name_of(shipper)} - {None}
    return named or {
        dc["dc"] for dc in tables["dcs"] if dc["firm"] == shipper["firm"] and may_enter(tables, shipper, dc)
    }


def routes_of(tables, p):
    """For each open route of a shipper, a zone and a DC: its load, distance, and margin after own linear costs."""
    shippers, zones, routes = shippers_of(tables), {zone["zone"]: zone for zone in tables["zones"]}, {}

    def road(a, b):
        return p["circuity"] * math.dist((a["x"], a["y"]), (b["x"], b["y"]))

    for (i, z), demand in demand_of(tables).items():
        shipper, found = shippers[i], {}
        for dc in tables["dcs"]:
            lane = lane_of(tables["outbound"], shipper, dc=dc["dc"], zone=z)
            supply = lane_of(tables["inbound"], shipper, dc=dc["dc"])
            if lane.get("allowed") == "no" or not may_enter(tables, shipper, dc):
                continue
            far = lane.get("distance", road(dc, zones[z]))
            rate = shipper.get("transport_per_distance", p["transport_per_distance"])
            haul_in = sum(s["share"] * road(s, dc) for s in own_rows(tables["suppliers"], shipper))
            inbound = shipper.get("inbound_fixed", p["transport_fixed"]) + p.get("inbound_per_distance", rate) * haul_in
            transport = lane.get("cost", p["transport_fixed"] + rate * far) + supply.get("cost", inbound)
            load = demand.sum() * (1 + (p["near_uplift"] if far < 100 else p["mid_uplift"] if far < 250 else 0))
            found[dc["dc"], dc["firm"]] = load, far, load * (shipper.get("price", 0) - shipper["unit_cost"] - transport)
        own, rented = (
            [far for (_, o), (_, far, _) in found.items() if o == owner] for owner in (shipper["firm"], None)
        )
        reach = max(shipper.get("max_distance", math.inf), min(own or rented, default=0))
        routes |= {(i, z, j): figures for (j, _), figures in found.items() if figures[1] <= reach}
    return routes


class Coalition:
    """The figures of some firms, their DCs and the sites for rent."""

    def __init__(self, tables, p, members):
        self.members, self.exponent = members, p["scale_exponent"]
        self.shippers = {i: row for i, row in shippers_of(tables).items() if row["firm"] in members}
        self.dcs = {row["dc"]: row for row in tables["dcs"] if row["firm"] in (*members, None)}
        self.demand = {pair: row for pair, row in demand_of(tables).items() if pair[0] in self.shippers}
        self.routes = {r: row for r, row in routes_of(tables, p).items() if r[0] in self.shippers and r[2] in self.dcs}
        self.periods = len(next(iter(demand_of(tables).values())))
        self.flow = {r: load * self.demand[r[:2]] / self.demand[r[:2]].sum() for r, (load, _, _) in self.routes.items()}
        self.per_flow, self.per_site = {}, {}
        self.today = {i: used_today(tables, row) for i, row in shippers_of(tables).items()}
        self.annuity = sum((1 + p.get("discount_rate", 0)) ** -t for t in range(1, p.get("years", 1) + 1))
        self.idle = {
            j: min(dc["fixed_cost"], dc.get("closing_cost", 0) / self.annuity)
            for j, dc in self.dcs.items()
            if dc["firm"] and any(j in used for used in self.today.values())
        }
        for i, row in self.shippers.items():
            today = len(self.today[i]) or 1
            base, safety = sum(d for (k, _), d in self.demand.items() if k == i), row.get("safety_weeks", 0)
            self.per_flow[i] = self.periods / 52 * (row.get("cover_weeks", 0) + 2 * safety / 3)
            self.per_site[i] = row.get("site_stock", 0) + self.periods / 52 * safety * base / (3 * today)
        self.most = {(i, j): min(load, self.room(j)) for (i, j), load in self.loads(self.routes).items()}

    def room(self, j):
        """The most that can pass through in a year. A priced capacity stops nothing."""
        dc = self.dcs[j]
        return math.inf if dc["capacity"] == "unlimited" or "overtime_cost" in dc else dc["capacity"]

    def limits(self, j):
        """Each limit in one period: what it is on, its size, and the cost of a unit above it, or None if it is hard."""
        dc, overflow = self.dcs[j], self.dcs[j].get("overflow_cost")
        if dc["capacity"] != "unlimited":
            yield "flow", dc["capacity"] / self.periods, dc.get("overtime_cost")
        if "storage_capacity" in dc:
            yield "stock", dc["storage_capacity"], overflow and overflow / self.periods

    def loads(self, routes):
        loads = Counter()
        for i, z, j in routes:
            loads[i, j] += self.routes[i, z, j][0]
        return loads

    def lot(self, i, j, load):
        orders, cost = self.shippers[i].get("orders_per_year"), self.shippers[i]["order_cost"]
        return load / orders if orders else math.sqrt(2 * cost * load / self.dcs[j]["holding_cost"])

    def storage_rate(self, j, loads):
        lots = sum(self.lot(i, j, load) for (i, k), load in loads.items() if k == j)
        return self.dcs[j]["warehousing_cost"] * lots ** (self.exponent - 1)

    def site_cost(self, i, j):
        setup = self.shippers[i].get("setup_cost", 0) / self.annuity * (j not in self.today[i])
        return self.shippers[i]["site_cost"] * (self.dcs[j]["firm"] != self.shippers[i]["firm"]) + setup

    def ordering(self, i, j, load):
        return self.shippers[i]["order_cost"] * load / self.lot(i, j, load)

    def linear_ordering(self, i, j):
        """For each unit, and for using the DC at all."""
        cost = self.ordering(i, j, self.most[i, j])
        return (0, cost) if self.shippers[i].get("orders_per_year") else (cost / self.most[i, j], 0)

    def priced(self, shares):
        """The figures of a plan that gives each route a share, or None if it breaks a hard limit."""
        flows, earnings = {}, dict.fromkeys(self.members, 0.0)
        for (i, z, j), share in shares.items():
            flows[i, j] = flows.get((i, j), 0) + share * self.flow[i, z, j]
            earnings[self.shippers[i]["firm"]] += share * self.routes[i, z, j][2]
        stocks = {(i, j): self.per_flow[i] * flow + self.per_site[i] for (i, j), flow in flows.items()}
        loads, by_dc = {site: flow.sum() for site, flow in flows.items()}, dict(self.idle)
        for j in {j for _, j in flows}:
            by_dc[j] = self.dcs[j]["fixed_cost"]
            for on, size, price in self.limits(j):
                above = sum(part for (_, k), part in (flows if on == "flow" else stocks).items() if k == j) - size
                if price is None and above.max() > 1e-7 * size:
                    return None
                by_dc[j] += (price or 0) * above.clip(0).sum()
        linear_pooled, own, lots = sum(by_dc.values()), dict(earnings), dict.fromkeys(self.members, 0.0)
        for (i, j), load in loads.items():
            firm, (per_unit, per_site) = self.shippers[i]["firm"], self.linear_ordering(i, j)
            exact = self.site_cost(i, j) + self.shippers[i].get("carrying_cost", 0) * stocks[i, j].mean()
            earnings[firm] -= exact + self.ordering(i, j, load)
            own[firm] -= exact + per_unit * load + per_site
            lots[firm] += self.lot(i, j, load)
            by_dc[j] += load * self.storage_rate(j, loads)
            linear_pooled += load * self.storage_rate(j, self.most)
        return {
            "routes": set(shares),
            "objective": sum(own.values()) - linear_pooled,
            "haul": sum(share * self.demand[r[:2]].sum() * self.routes[r][1] for r, share in shares.items()),
            "earnings": earnings,
            "own": own,
            "lots": lots,
            "loads": loads,
            "by_dc": by_dc,
            "pooled": sum(by_dc.values()),
            "profit": sum(earnings.values()) - sum(by_dc.values()),
        }

    def choices(self):
        return [[route for route in self.routes if route[:2] == pair] for pair in self.demand]

    def nearest(self):
        return self.priced({min(routes, key=lambda r: self.routes[r][1]): 1 for routes in self.choices()})

    def optimum(self, relaxed=False, prices=None, only=None):
        """The best objective where zones may be split, or None if there is no plan.

        If `relaxed`, a DC may be partly open and a site rented more than once: that is the tariff's LP. With `prices`
        for the pairs, it is the most that the DC `only` could make of them, when it is open or rented at most once.
        """
        routes = [route for route in self.routes if only in (None, route[2])]
        gain, top, whole, rows = {}, {}, set(), []
        for i, z, j in routes:
            load, _, margin = self.routes[i, z, j]
            carrying = self.shippers[i].get("carrying_cost", 0)
            (per_unit, per_site), rate = self.linear_ordering(i, j), self.storage_rate(j, self.most)
            gain[i, z, j] = margin - load * (per_unit + rate + carrying * self.per_flow[i] / self.periods)
            gain[i, z, j] -= prices[i, z] if prices else 0
            gain[i, j] = -self.site_cost(i, j) - per_site - carrying * self.per_site[i].mean()
            gain[j] = self.idle.get(j, 0) - self.dcs[j]["fixed_cost"]
            top[i, j] = top[j] = math.inf if relaxed and not only and self.dcs[j]["firm"] is None else 1
            top[i, z, j], whole = 1, whole | {(i, j), j}
            rows += [({(i, z, j): 1, used: -1}, -math.inf, 0) for used in ((i, j), j)]
        for (i, j), most in self.most.items():
            if (i, j) in gain:
                carried = {r: self.routes[r][0] for r in routes if r[::2] == (i, j)}
                rows.append((carried | {(i, j): -most}, -math.inf, 0))
        for j, t in product([j for j in self.dcs if j in gain], range(self.periods)):
            for on, size, price in self.limits(j):
                row = {r: self.flow[r][t] * (1 if on == "flow" else self.per_flow[r[0]]) for r in routes if r[2] == j}
                row |= {(i, j): self.per_site[i][t] for i in self.shippers if on == "stock" and (i, j) in gain}
                gain[on, j, t, "above"], top[on, j, t, "above"] = -(price or 0), 0 if price is None else math.inf
                rows.append((row | {j: -size, (on, j, t, "above"): -1}, -math.inf, 0))
        rows += [] if only else [(dict.fromkeys(choice, 1), 1, 1) for choice in self.choices()]
        idle = sum(cost for j, cost in self.idle.items() if only in (None, j))
        if not gain:
            return -idle
        solver = highspy.Highs()
        solver.silent()
        solver.setOptionValue("mip_rel_gap", 0)
        solver.setOptionValue("threads", 1)
        add = {False: solver.addVariable, True: solver.addIntegral}
        columns = {name: add[name in whole and not relaxed](0, top[name]) for name in gain}
        for row, lower, upper in rows:
            solver.addRow(lower, upper, len(row), [columns[name].index for name in row], list(row.values()))
        solver.maximize(sum(float(gain[name]) * columns[name] for name in gain))
        solved = solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return solver.getObjectiveValue() - idle if solved else None


def plans(tables, p, members):
    """Each feasible assignment, with the MIP's objective, its haul, and its exact earnings and pooled cost."""
    coalition = Coalition(tables, p, members)
    return filter(None, (coalition.priced(dict.fromkeys(chosen, 1)) for chosen in product(*coalition.choices())))
