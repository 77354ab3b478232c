"""The assignment MIP in Pyomo. models/assignment.md and models/charges.md have its mathematics."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from dpsc.coalition.instance import Instance
from dpsc.coalition.problem import AssignmentProblem, Limits, with_rounding
from dpsc.solvers.program import unit

Route = tuple[Any, Any, Any]  # a shipper, a zone and a DC
ROW_SIZE = 1e3  # solvers' tolerances are absolute, and suit rows of about this size


@dataclass(frozen=True)
class ModelNames:
    """The names of a problem's members, pairs and DCs. Without products, the shippers are the firms."""

    firms: Sequence[Any]
    shippers: Sequence[Any]
    pairs: Sequence[tuple[Any, Any]]
    dcs: Sequence[Any]

    def routes(self, cells: np.ndarray) -> list[Route]:
        return [(*self.pairs[pair], self.dcs[dc]) for pair, dc in np.argwhere(cells).tolist()]


def named_labels(instance: Instance) -> ModelNames:
    network = instance.network
    names = network.shippers
    pairs = [(names[shipper], network.zones[zone]) for shipper, zone in zip(instance.shipper, instance.zone)]
    return ModelNames(
        instance.names,
        [names[shipper] for shipper in instance.shippers],
        pairs,
        [network.dcs[dc] for dc in instance.dcs],
    )


def numbered_labels(problem: AssignmentProblem) -> ModelNames:
    members, dcs = problem.site_charge.shape
    return ModelNames(
        range(members),
        range(members),
        [(member, pair) for pair, member in enumerate(problem.member.tolist())],
        range(dcs),
    )


def problem_model(problem: AssignmentProblem, labels: ModelNames, *, scaled: bool = False) -> Any:
    """With `scaled`, the same model in the form that suits a solver's tolerances. The objective stays in money."""
    routes = labels.routes(problem.allowed)
    # Taking each pair's best value off its routes, and adding it back as a constant, changes no plan's total.
    values, constant = (-problem.regret, problem.ideal) if scaled else (problem.value, -problem.constant)
    value = dict(zip(routes, values[problem.allowed].tolist()))
    load = dict(zip(routes, problem.load[problem.allowed].tolist()))
    room = with_rounding(problem.capacity) if scaled and not problem.split else problem.capacity
    limit = dict(zip(labels.dcs, room.tolist()))
    of_pair, of_dc = defaultdict[Any, list[Route]](list), defaultdict[Any, list[Route]](list)
    for route in routes:
        of_pair[route[:2]].append(route)
        of_dc[route[2]].append(route)

    model = pyo.ConcreteModel("assignment")
    model.firms = pyo.Set(initialize=labels.firms)
    model.shippers = pyo.Set(initialize=labels.shippers)
    model.zones = pyo.Set(initialize=list(dict.fromkeys(zone for _, zone in labels.pairs)))
    model.dcs = pyo.Set(initialize=labels.dcs)
    model.pairs = pyo.Set(initialize=labels.pairs, dimen=2)
    model.routes = pyo.Set(initialize=routes, dimen=3)
    model.units = pyo.Param(model.routes, initialize=load)
    model.serve = pyo.Var(model.routes, domain=pyo.UnitInterval if problem.split else pyo.Binary)

    @model.Objective(sense=pyo.maximize)
    def total(model: Any) -> Any:
        return pyo.quicksum(value[route] * model.serve[route] for route in routes) + constant

    @model.Constraint(model.pairs)
    def served(model: Any, firm: Any, zone: Any) -> Any:
        """A firm's demand in a zone is served in full."""
        return pyo.quicksum(model.serve[route] for route in of_pair[firm, zone]) == 1

    @model.Constraint(model.dcs)
    def capacity(model: Any, dc: Any) -> Any:
        """Equation 5: a year's flow fits the DC."""
        if not of_dc[dc] or limit[dc] == np.inf:
            return pyo.Constraint.Skip
        return _row(model, {route: load[route] for route in of_dc[dc]}, limit[dc], scaled)

    model.limits = pyo.ConstraintList()
    for weights, upper in problem.rows:
        if terms := {route: weight for route, weight in zip(routes, weights[problem.allowed].tolist()) if weight}:
            model.limits.add(_row(model, terms, upper, scaled))
    if problem.has_charges:
        _add_charges(model, problem, labels, of_dc, scaled)
    if problem.limits:
        _add_limits(model, problem.limits, labels, of_dc, scaled and not problem.split, scaled)
    return model


def _add_charges(
    model: Any, problem: AssignmentProblem, labels: ModelNames, of_dc: dict[Any, list[Route]], scaled: bool
) -> None:
    """A binary for each charge, which any of its routes sets off."""
    largest = problem.largest_loads
    most_by_dc = np.minimum(largest.sum(axis=0), with_rounding(problem.capacity))
    dc_charge = {
        labels.dcs[j]: (problem.dc_charge[j], most_by_dc[j]) for j in np.flatnonzero(problem.dc_charge).tolist()
    }
    site_charge = {
        (labels.shippers[i], labels.dcs[j]): (problem.site_charge[i, j], largest[i, j])
        for i, j in np.argwhere(problem.switched)
    }
    model.opens = pyo.Var([dc for dc, (_, most) in dc_charge.items() if most], domain=pyo.Binary)
    model.uses = pyo.Var([site for site, (_, most) in site_charge.items() if most], domain=pyo.Binary)
    model.total.expr -= pyo.quicksum(float(dc_charge[dc][0]) * model.opens[dc] for dc in model.opens)
    model.total.expr -= pyo.quicksum(float(site_charge[site][0]) * model.uses[site] for site in model.uses)

    def flow_within(routes: list[Route], most: float, switch: Any) -> Any:
        scale = unit(most, ROW_SIZE) if scaled else 1.0
        flow = pyo.quicksum(model.units[route] / scale * model.serve[route] for route in routes)
        return flow <= float(most / scale) * switch

    @model.Constraint([route for route in model.routes if route[2] in model.opens])
    def route_opens(model: Any, firm: Any, zone: Any, dc: Any) -> Any:
        return model.serve[firm, zone, dc] <= model.opens[dc]

    @model.Constraint(list(model.opens))
    def flow_opens(model: Any, dc: Any) -> Any:
        """Implied for whole numbers, but it makes the LP's bound far tighter."""
        return flow_within(of_dc[dc], dc_charge[dc][1], model.opens[dc])

    @model.Constraint([route for route in model.routes if route[::2] in model.uses])
    def route_uses(model: Any, firm: Any, zone: Any, dc: Any) -> Any:
        return model.serve[firm, zone, dc] <= model.uses[firm, dc]

    @model.Constraint(list(model.uses))
    def flow_uses(model: Any, firm: Any, dc: Any) -> Any:
        routes = [route for route in of_dc[dc] if route[0] == firm]
        return flow_within(routes, site_charge[firm, dc][1], model.uses[firm, dc])


def _add_limits(
    model: Any, limits: Limits, labels: ModelNames, of_dc: dict[Any, list[Route]], rounded: bool, scaled: bool
) -> None:
    """A row for each DC, kind of limit and period. Where the limit has a price, the excess over it is paid for."""
    at = {(labels.dcs[j], *limits.names[r]): (j, r) for j, r in np.argwhere(np.isfinite(limits.room)).tolist()}
    per_load, per_site = dict(zip(labels.pairs, limits.per_load)), dict(zip(labels.shippers, limits.per_site))
    model.above = pyo.Var([row for row, place in at.items() if limits.priced[place]], domain=pyo.NonNegativeReals)
    model.total.expr -= pyo.quicksum(float(limits.price[at[row]]) * model.above[row] for row in model.above)
    opens, uses, above = (dict(getattr(model, name, {}).items()) for name in ("opens", "uses", "above"))

    @model.Constraint([row for row in at if of_dc[row[0]]])
    def within(model: Any, dc: Any, kind: str, period: str) -> Any:
        """A DC has room only as far as it is open, which changes no plan but makes the LP's bound tighter."""
        row, r = (dc, kind, period), at[dc, kind, period][1]
        room = limits.room[at[row]]
        room = float(with_rounding(room) if rounded and row not in above else room)
        taken = pyo.quicksum(
            float(per_load[route[:2]][r]) * model.units[route] * model.serve[route] for route in of_dc[dc]
        )
        taken += pyo.quicksum(float(per_site[site[0]][r]) * uses[site] for site in uses if site[1] == dc)
        allowed = room * opens.get(dc, 1) + above.get(row, 0)
        return (taken - allowed) / (unit(room, ROW_SIZE) if scaled else 1.0) <= 0


def _row(model: Any, weights: dict[Route, float], upper: float, scaled: bool) -> Any:
    scale = unit(upper, ROW_SIZE) if scaled else 1.0
    return pyo.quicksum(weight / scale * model.serve[route] for route, weight in weights.items()) <= upper / scale
