"""A planner's plans as they are saved. Pairs and DCs go by name, so a later release may order them in any way."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from dpsc.coalition.accounts import accounts_of
from dpsc.coalition.evaluator import Evaluation
from dpsc.coalition.figures import ESTIMATE, Figures
from dpsc.coalition.problem import Flows, whole_flows
from dpsc.coalition.solution import Solution
from dpsc.coalition.sorted_network import Members
from dpsc.planning.planner import Planner
from dpsc.saving.values import from_json, to_json
from dpsc.solvers.settings import Status
from dpsc.support.arrays import Floats, Ints

PLANS, ROWS = "plans.json", "plans.bin"
ROW = np.dtype([("pair", "<u4"), ("dc", "<u4"), ("share", "<f8")])
PRICED_AGAIN = 64  # of the saved plans, beside those of the firms alone
SAME_WITHIN = 1e-9  # of the figures' size
SHARES_WITHIN = 1e-6  # a solver's shares of one pair sum to 1 within this


@dataclass(frozen=True)
class SavedPlan:
    """An `Evaluation` and its `Solution`, which describe the fields."""

    firms: tuple[int, ...]  # places in `SavedPlans.firms`
    final: bool
    effort: int
    rows: int | None = None  # how many of the next rows are this plan's; None if there is no plan
    status: Status | None = None
    gap: float = 0.0
    bound: float | None = None
    mip: bool = False
    quick: bool = True
    tied: bool = False
    figures: tuple[Floats, Floats, Floats, Floats] | None = None  # earnings, lots, pooled costs and total


@dataclass(frozen=True)
class SavedPlans:
    """The names to which the rows refer by their places, and a plan for each coalition that was worked on."""

    firms: tuple[str, ...]
    dcs: tuple[str, ...]
    pairs: pd.DataFrame  # the names that tell one pair from another, in columns
    plans: tuple[SavedPlan, ...]


class Places:
    """Where a coalition's pairs and DCs stand among those of the whole network.

    A coalition has its members' pairs, one member after another, and their DCs in the network's order.
    """

    def __init__(self, planner: Planner) -> None:
        network = planner.costs.network
        alone = [planner.instance((firm,)) for firm in range(len(network.firms))]
        shipper, zone = np.concatenate([each.shipper for each in alone]), np.concatenate([each.zone for each in alone])
        # These columns must tell every pair from the others. A file that has fewer is matched by those that it has.
        self.pair_names = pd.DataFrame(
            {
                "firm": [network.firms[firm] for firm in network.firm_of[shipper]],
                "product": [network.products[place] for place in shipper],
                "zone": [network.zones[place] for place in zone],
            }
        )
        self._pairs = np.split(np.arange(len(zone)), np.cumsum([len(each.zone) for each in alone])[:-1])
        self._dcs = [each.dcs for each in alone]

    def pairs(self, members: Members) -> Ints:
        return np.concatenate([self._pairs[firm] for firm in members])

    def dcs(self, members: Members) -> Ints:
        return np.unique(np.concatenate([self._dcs[firm] for firm in members]))


def parts_of_plans(planner: Planner) -> dict[str, bytes]:
    """The parts of the file that hold all that the planner knows."""
    places, network, plans, rows = Places(planner), planner.costs.network, [], []
    for members, found in sorted(planner.known.items()):
        plans.append(_saved(members, found))
        if flows := found.solution and found.solution.flows:
            part = np.empty(len(flows.pair), ROW)
            part["pair"], part["dc"] = places.pairs(members)[flows.pair], places.dcs(members)[flows.dc]
            part["share"] = flows.share
            rows.append(part.tobytes())
    saved = SavedPlans(network.firms, network.dcs, places.pair_names, tuple(plans))
    return {PLANS: to_json(saved), ROWS: b"".join(rows)}


def _saved(members: Members, found: Evaluation) -> SavedPlan:
    if (plan := found.solution) is None:
        return SavedPlan(members, found.final, found.effort)
    # Under "exact", the choice among ties needs more than the plan, so that search will start again.
    tied, effort = (False, 0) if plan.tied and plan.tried and not found.final else (plan.tied, found.effort)
    rows, figures = len(plan.flows.pair) if plan.flows else None, found.figures
    arrays = (figures.earnings, figures.lots, figures.pooled, figures.total) if figures else None
    ending = plan.status, plan.gap, plan.bound, plan.mip, plan.quick, tied
    return SavedPlan(members, found.final, effort, rows, *ending, arrays)


def known_from(plans: bytes, rows: bytes, planner: Planner) -> dict[Members, Evaluation]:
    """What the saved planner knew. Every row is checked, since the compiled search trusts the places it is given."""
    saved, table, places = from_json(plans, SavedPlans), np.frombuffer(rows, ROW), Places(planner)
    network, top, known, start = planner.costs.network, planner.evaluator.top, {}, 0
    firm_of, dc_of = _places(saved.firms, network.firms).tolist(), _places(saved.dcs, network.dcs)
    pair_of = _places(*(pd.MultiIndex.from_frame(p[list(saved.pairs)]) for p in (saved.pairs, places.pair_names)))
    for plan in saved.plans:
        firms = [firm_of[firm] for firm in plan.firms]
        members, flows, figures = tuple(sorted(set(firms))), None, None
        if plan.rows is not None:
            own, start = table[start : start + plan.rows], start + plan.rows
            flows = _flows(pair_of[own["pair"]], dc_of[own["dc"]], own["share"], places, members)
        if plan.figures:
            earnings, lots, pooled, total = plan.figures
            earnings, lots = (array.reshape(3, len(members))[:, np.argsort(firms)] for array in (earnings, lots))
            figures = Figures(earnings, lots, pooled.reshape(3), total.reshape(3))
        if not members or (figures and not (flows and plan.status)):
            raise ValueError("a coalition has figures but no plan")
        ending = plan.gap, plan.bound, plan.mip, plan.quick
        solution = Solution(flows, plan.status, *ending, tied=plan.tied) if plan.status else None
        # Another release may have fewer efforts, and one must be left for a plan that is not final.
        known[members] = Evaluation(figures, solution, max(min(plan.effort, top - (not plan.final)), 0), plan.final)
    return known


def _places(names: object, among: object) -> Ints:
    places: Ints = pd.Index(among).get_indexer(names)
    if (places < 0).any():
        raise ValueError("the plans name a firm, a zone or a DC that the network lacks")
    return places


def _flows(pair: Ints, dc: Ints, share: Floats, places: Places, members: Members) -> Flows:
    """From places in the network to places in the coalition."""
    pairs, dcs = places.pairs(members), places.dcs(members)
    order = np.argsort(pair, kind="stable")
    flows = Flows(np.searchsorted(pairs, pair[order]), np.searchsorted(dcs, dc[order]), share[order])
    inside = (pairs.take(flows.pair, mode="clip") == pair[order]) & (dcs.take(flows.dc, mode="clip") == dc[order])
    served = np.bincount(flows.pair, flows.share, len(pairs))
    if not (inside.all() and (share >= 0).all() and (np.abs(served - 1) <= SHARES_WITHIN).all()):
        raise ValueError("a plan does not serve its coalition's zones from its DCs")
    return whole_flows(flows.dc) if (share == 1).all() else flows


def costs_agree(planner: Planner) -> bool:
    """Whether the cost lines in force give the saved plans their saved figures: each firm's alone, and a sample."""
    plans = [(members, found) for members, found in planner.known.items() if found.figures]
    sample = [plan for at, plan in enumerate(plans) if len(plan[0]) == 1 or at % (1 + len(plans) // PRICED_AGAIN) == 0]
    for members, found in [*sample, *sorted(plans, key=lambda plan: len(plan[0]))[-1:]]:
        assert found.figures and found.solution and found.solution.flows
        accounts = accounts_of(planner.instance(members), found.solution.flows)
        saved = np.append(found.figures.earnings[ESTIMATE], found.figures.pooled[ESTIMATE])
        size = np.abs(saved).sum() + sum(np.abs(amounts).sum() for amounts in accounts.own.values())
        if not np.allclose(np.append(accounts.earnings, accounts.pooled_total), saved, 0, SAME_WITHIN * size):
            return False
    return True
