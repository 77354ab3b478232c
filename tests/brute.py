"""The model of docs/model.md, by trying everything. It shares no code with the package."""

import math
from itertools import combinations, permutations, product


def groups(firms, most=None):
    return [c for size in range(1, (most or len(firms)) + 1) for c in combinations(firms, size)]


def partitions(firms, allowed):
    if not firms:
        yield ()
    for coalition in allowed:
        if firms and firms[0] in coalition and set(coalition) <= set(firms):
            for rest in partitions([firm for firm in firms if firm not in coalition], allowed):
                yield (coalition, *rest)


def tolerance(payoffs):
    return 1e-9 * (max(abs(sum(p.values())) for c, p in payoffs.items() if len(c) == 1) or 1)


def paid(payoffs, structure):
    return {firm: payoff for coalition in structure for firm, payoff in payoffs[coalition].items()}


def epsilon(payoffs, structure):
    now = paid(payoffs, structure)
    most = max(min(offer[firm] - now[firm] for firm in offer) for offer in payoffs.values())
    return most if most > tolerance(payoffs) else 0.0


def rational(payoffs):
    equal = tolerance(payoffs)
    return [c for c, offer in payoffs.items() if all(offer[f] >= payoffs[f,][f] - equal for f in c)]


def best_of(structures, total, equal):
    top = max(map(total, structures))
    tied = [s for s in structures if total(s) >= top - equal]
    return min(tied, key=lambda s: (-len(s), sorted(sorted(c) for c in s)))


def master(firms, payoffs, stability):
    structures = list(partitions(firms, list(payoffs) if stability == "none" else rational(payoffs)))
    if stability == "core":
        epsilons = [epsilon(payoffs, s) for s in structures]
        limit = min(epsilons) + tolerance(payoffs)
        structures = [s for s, e in zip(structures, epsilons) if e <= limit]
    return best_of(structures, lambda s: sum(paid(payoffs, s).values()), tolerance(payoffs))


def cwa(firms, payoffs, strike_out=True):
    listed = sorted(rational(payoffs), key=lambda c: sum(2 ** firms.index(firm) for firm in c))
    accepted, equal = [], tolerance(payoffs)
    for c in list(listed):
        if c not in listed:
            continue
        if not any(payoffs[other][f] > payoffs[c][f] + equal for other in listed for f in c if f in other):
            accepted.append(c)
            listed = [other for other in listed if not set(other) & set(c)]
        elif strike_out:
            listed.remove(c)
    accepted += [(firm,) for firm in firms if not any(firm in c for c in accepted)]
    return tuple(sorted(accepted, key=lambda c: firms.index(c[0])))


def max_profitable(payoffs, structure):
    def best_among(c, left):
        offers = [offer for other, offer in payoffs.items() if set(other) <= left]
        return all(o[f] <= payoffs[c][f] + tolerance(payoffs) for o in offers for f in c if f in o)

    return any(
        all(best_among(c, {firm for later in order[at:] for firm in later}) for at, c in enumerate(order))
        for order in permutations(structure)
    )


def shapley(firms, value):
    shares = dict.fromkeys(firms, 0.0)
    for order in permutations(firms):
        for at, firm in enumerate(order):
            before, after = (tuple(f for f in firms if f in order[:n]) for n in (at, at + 1))
            shares[firm] += (value[after] - (value[before] if before else 0)) / math.factorial(len(firms))
    return shares


def plans(network, members):
    """Each feasible assignment of a network on a plane, with its two objectives and its exact profit."""
    firms, zones = network.firms.set_index("firm").to_dict("index"), network.zones.set_index("zone")
    dcs = {j: dc for j, dc in network.dcs.set_index("dc").to_dict("index").items() if dc["firm"] in members}
    base = {(i, z): d for i, z, d in network.demand.to_numpy() if i in members}
    far = {(j, z): math.dist((dc["x"], dc["y"]), zones.loc[z]) for j, dc in dcs.items() for z in zones.index}
    p = network.parameters

    def demand(i, z, j):
        near, mid = far[j, z] < p["near_distance"], far[j, z] < p["mid_distance"]
        return base[i, z] * (1 + (p["near_uplift"] if near else p["mid_uplift"] if mid else 0))

    def margin(i, z, j):
        inbound = math.dist((firms[i]["supplier_x"], firms[i]["supplier_y"]), (dcs[j]["x"], dcs[j]["y"]))
        return firms[i]["price"] - 2 * p["transport_fixed"] - p["transport_per_distance"] * (inbound + far[j, z])

    def lot(i, j, load):
        orders = firms[i].get("orders_per_year", math.nan)
        economic = math.sqrt(2 * firms[i]["order_cost"] * load / dcs[j]["holding_cost"])
        return economic if math.isnan(orders) else load / orders

    def unit_storage(j, stock):
        return dcs[j]["warehousing_cost"] * stock ** (p["scale_exponent"] - 1)

    most = {
        (i, j): lot(i, j, min(dcs[j]["capacity"], sum(demand(i, z, j) for k, z in base if k == i)))
        for i, j in product(members, dcs)
    }

    def linear_ordering(i, j, load):
        """A fixed number of orders is charged as it is."""
        orders = firms[i].get("orders_per_year", math.nan)
        return firms[i]["order_cost"] * (load / most[i, j] if math.isnan(orders) else orders)

    for choice in product(dcs, repeat=len(base)):
        routes = [(*pair, j) for pair, j in zip(base, choice)]
        loads = {}
        for i, z, j in routes:
            loads[i, j] = loads.get((i, j), 0) + demand(i, z, j)
        flows = {j: sum(load for (_, k), load in loads.items() if k == j) for j in set(choice)}
        if any(flow > dcs[j]["capacity"] * (1 + 1e-12) for j, flow in flows.items()):
            continue
        gross = sum(demand(*route) * margin(*route) for route in routes)
        linear = sum(
            linear_ordering(i, j, load) + load * unit_storage(j, sum(most[k, j] for k in members))
            for (i, j), load in loads.items()
        )
        ordering = sum(firms[i]["order_cost"] * load / lot(i, j, load) for (i, j), load in loads.items())
        stock = {j: sum(lot(i, j, load) for (i, k), load in loads.items() if k == j) for j in flows}
        yield {
            "routes": set(routes),
            "objective": gross - linear,
            "haul": sum(base[i, z] * far[j, z] for i, z, j in routes),
            "profit": gross - ordering - sum(flow * unit_storage(j, stock[j]) for j, flow in flows.items()),
        }
