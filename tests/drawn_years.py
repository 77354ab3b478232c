"""Tiny networks with products, seasons, stock, limits and sites for rent, beside what the brute force says of them."""

import os
from functools import cache, cached_property
from itertools import count

import brute
import brute_network
import pytest

import dpsc

KEYS = {"profit": "objective", "exact": "profit"}


def seeds(quick, slow=0):
    """DPSC_SEEDS=1000:1300 tries those in their place."""
    if chosen := os.environ.get("DPSC_SEEDS"):
        return range(*map(int, chosen.split(":")))
    return [*range(quick), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(quick, quick + slow))]


class Year:
    def __init__(self, tables, parameters):
        self.tables, self.parameters = tables, parameters
        self.firms = tuple(firm["firm"] for firm in tables["firms"])
        self.groups = brute.groups(self.firms)
        self.coalitions = {group: brute_network.Coalition(tables, parameters, group) for group in self.groups}
        self._plans = {}

    @cached_property
    def network(self):
        return dpsc.Network(**brute_network.as_arguments(self.tables, self.parameters))

    def plans(self, group):
        if group not in self._plans:
            self._plans[group] = list(brute_network.plans(self.tables, self.parameters, group))
        return self._plans[group]

    def best(self, group, assignment="profit"):
        """The plan that the assignment defines, or None if the group cannot form."""
        if assignment == "nearest" and group[1:]:
            return self.coalitions[group].nearest()
        key = KEYS.get(assignment)
        return max(
            self.plans(group), key=lambda p: p[key] if key else (-round(p["haul"], 6), p["objective"]), default=None
        )

    def payoffs(self, sharing, assignment="profit"):
        """For each group that can form, under one of the paper's rules."""
        best = {group: plan for group in self.groups if (plan := self.best(group, assignment))}
        pooled = {g: best[g]["pooled"] if g in best else sum(best[f,]["pooled"] for f in g) for g in self.groups}

        def share(group, firm):
            if sharing == "shapley":
                return brute.shapley(group, pooled)[firm]
            weights = best[group]["lots"] if sharing == "proportional" else dict.fromkeys(group, 1)
            return pooled[group] * weights[firm] / sum(weights.values())

        return {g: {firm: plan["earnings"][firm] - share(g, firm) for firm in g} for g, plan in best.items()}


@cache
def year(seed):
    """One in which every firm can stand alone. With an odd seed, it has a today and one-off costs."""
    drawn = (Year(*brute_network.random_year(seed + 100_000 * attempt)) for attempt in count())
    found = next(found for found in drawn if all(found.plans((firm,)) for firm in found.firms))
    if seed % 2 == 0:
        return found
    # Fewer DCs today mean more safety stock at each, which may not fit.
    drawn = (Year(*brute_network.with_today(found.tables, found.parameters, (seed, attempt))) for attempt in count())
    return next(found for found in drawn if all(found.plans((firm,)) for firm in found.firms))


def shares_of(plan):
    """A plan of the package, by the routes of the brute force."""
    return {(brute_network.name_of(r), r["zone"], r["dc"]): r["share"] for r in plan.assignments.to_dict("records")}
