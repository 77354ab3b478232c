"""The assignment MIP in Pyomo. models/assignment.md and models/charges.md have its mathematics."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from dpsc.coalition.instance import Instance
from dpsc.coalition.problem import AssignmentProblem, with_rounding
from dpsc.solvers.program import unit

Route = tuple[Any, Any, Any]  # a firm, a zone and a DC
ROW_SIZE = 1e3  # solvers' tolerances are absolute, and suit rows of about this size


@dataclass(frozen=True)
class Labels:
    """The names of a problem's members, pairs and DCs."""

    firms: Sequence[Any]
    pairs: Sequence[tuple[Any, Any]]
    dcs: Sequence[Any]

    def routes(self, cells: np.ndarray) -> list[Route]:
        return [(*self.pairs[pair], self.dcs[dc]) for pair, dc in np.argwhere(cells).tolist()]


def named_labels(instance: Instance) -> Labels:
    network = instance.network
    pairs = [(network.firms[firm], network.zones[zone]) for firm, zone in zip(instance.firm, instance.zone)]
    return Labels(instance.names, pairs, [network.dcs[dc] for dc in instance.dcs])


def numbered_labels(problem: AssignmentProblem) -> Labels:
    members, dcs = problem.site_charge.shape
    return Labels(range(members), [(member, pair) for pair, member in enumerate(problem.member.tolist())], range(dcs))


def problem_model(problem: AssignmentProblem, labels: Labels, *, scaled: bool = False) -> Any:
    """With `scaled`, the same model in the form that suits a solver's tolerances. The objective stays in money."""
    routes = labels.routes(problem.allowed)
    # Taking each pair's best value off its routes, and adding it back as a constant, changes no plan's total.
    values, constant = (-problem.regret, float(problem.best.sum())) if scaled else (problem.value, 0.0)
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
    return model


def _add_charges(
    model: Any, problem: AssignmentProblem, labels: Labels, of_dc: dict[Any, list[Route]], scaled: bool
) -> None:
    """A binary for each charge, which any of its routes sets off."""
    largest = problem.largest_loads
    most_by_dc = np.minimum(largest.sum(axis=0), with_rounding(problem.capacity))
    dc_charge = {
        labels.dcs[j]: (problem.dc_charge[j], most_by_dc[j]) for j in np.flatnonzero(problem.dc_charge).tolist()
    }
    site_charge = {
        (labels.firms[i], labels.dcs[j]): (problem.site_charge[i, j], largest[i, j])
        for i, j in np.argwhere(problem.site_charge)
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


def _row(model: Any, weights: dict[Route, float], upper: float, scaled: bool) -> Any:
    scale = unit(upper, ROW_SIZE) if scaled else 1.0
    return pyo.quicksum(weight / scale * model.serve[route] for route, weight in weights.items()) <= upper / scale
