"""Assignment problems for the tests, and the kernel and brute force to solve them."""

import itertools
from dataclasses import replace

import numpy as np

from dpsc.coalition.problem import AssignmentProblem, Limits, whole_flows, with_rounding
from dpsc.coalition.search.batch import Rung
from dpsc.coalition.search.conversion import batch_of, flows_of, put_plan
from dpsc.coalition.search.problems import Arrays
from dpsc.coalition.search.running import ENDLESS, KERNEL
from dpsc.coalition.search.state import State, state_record
from dpsc.coalition.terms import ConcaveTerms

KINDS = ("plain", "tied costs", "equal loads", "no slack", "one DC", "closed cells", "sizes far apart", "no limit")


def awkward(seed, pairs, dcs, *, charges=False, split=False):
    """The kinds take turns. Some of the problems have no plan."""
    draw, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    dcs = 1 if kind == "one DC" else dcs
    load = draw.integers(1, 30, (pairs, 1)) * draw.choice([1, 1.1, 1.2], (pairs, dcs))
    if kind == "equal loads":
        load[:] = 0.1
    if kind == "sizes far apart":
        load *= 10.0 ** draw.integers(-4, 5, (pairs, 1))
    rate = draw.integers(0, 3, (pairs, dcs)) if kind == "tied costs" else draw.uniform(0, 9, (pairs, dcs))
    value = load * (rate + draw.uniform(0, 6, dcs).round() - draw.choice([0, 20]))
    some = draw.integers(0, dcs, pairs)
    capacity = np.bincount(some, load[np.arange(pairs), some], dcs)
    if kind not in ("no slack", "equal loads"):
        capacity = capacity * draw.uniform(0.9, 1.3, dcs)
    capacity = np.where(capacity > 0, capacity, load.min())
    if kind == "no limit":
        capacity[0] = np.inf
    is_open = draw.random((pairs, dcs)) > (0.3 if kind == "closed cells" else 0)
    member = np.sort(np.append([0, 1], draw.integers(0, 2, pairs - 2)))
    size = np.abs(value).mean() * charges
    site_charge = size * draw.uniform(0, 1, (2, dcs)) * (draw.random((2, dcs)) < 0.6) * draw.integers(0, 2)
    dc_charge = size * draw.uniform(0, 3, dcs) * (draw.random(dcs) < 0.8)
    capacity = capacity * (draw.choice([1, 2.5]) if charges else 1)
    allowed = is_open if split else is_open & (load <= with_rounding(capacity))
    return AssignmentProblem(value, load, capacity, allowed, member, site_charge, dc_charge, split)


def all_plans(problem):
    """Each feasible plan as a row of DCs, and its objective."""
    pairs, dcs = problem.load.shape
    plans = np.array(list(itertools.product(range(dcs), repeat=pairs)))
    cells = (plans[:, :, None] == np.arange(dcs)) * 1.0
    fits = ((cells * problem.load).sum(axis=1) <= with_rounding(problem.capacity)).all(axis=1)
    fits &= problem.allowed[np.arange(pairs), plans].all(axis=1)
    plans, cells = plans[fits], cells[fits]
    used = np.stack([cells[:, problem.member == member].any(axis=1) for member in range(2)], axis=1)
    charges = (used * problem.site_charge).sum(axis=(1, 2)) + used.any(axis=1) @ problem.dc_charge
    values = (cells * problem.value).sum(axis=(1, 2)) - charges
    if limits := problem.limits:
        usage = np.einsum("nkj,kl->njl", cells * problem.load, limits.per_load) + used.swapaxes(1, 2) @ limits.per_site
        fits = ((usage <= with_rounding(limits.room)) | limits.priced).all(axis=(1, 2))
        excess = (usage - limits.room).clip(0)[:, limits.priced] @ limits.price[limits.priced]
        return plans[fits], (values - excess)[fits]
    return plans, values


def with_limits(problem, seed):
    """Three more limits for each DC, hard or with a price, of which some plan fills a few to the brim."""
    draw, (pairs, dcs) = np.random.default_rng(seed), problem.load.shape
    per_load = draw.integers(0, 4, (pairs, 3)) / 4 if seed % 3 else draw.uniform(0, 1, (2, 3))[problem.member]
    per_site = np.median(problem.load) * draw.uniform(0, 1, (2, 3)) * (draw.random((2, 3)) < draw.choice([0, 0.6]))
    if seed % 5 == 0:  # two periods alike
        per_load[:, 1], per_site[:, 1] = per_load[:, 0], per_site[:, 0]
    usage = problem.usage(whole_flows(draw.integers(0, dcs, pairs)), per_load, per_site)
    room = np.where(draw.random((dcs, 3)) < 0.15, np.inf, usage * draw.choice([1, 1.2, 1.5], (dcs, 1)))
    price = np.where(draw.random((dcs, 3)) < draw.choice([0, 0.5, 1]), np.inf, draw.integers(1, 12, (dcs, 3)))
    limits = Limits((("flow", "1"), ("flow", "2"), ("stock", "1")), per_load, per_site, room, price)
    return replace(problem, capacity=problem.capacity * draw.choice([1.5, np.inf]), limits=limits)


def limits_of(problem):
    """As `Arrays` holds them."""
    (pairs, dcs), firms = problem.load.shape, len(problem.site_charge)
    limits = problem.limits or Limits((), np.zeros((pairs, 0)), np.zeros((firms, 0)), *np.zeros((2, dcs, 0)))
    arrays = (
        np.array([np.c_[np.ones(pairs), limits.per_load]] * firms),
        np.c_[np.zeros(firms), limits.per_site],
        np.c_[problem.capacity, limits.room].T,
        np.c_[np.full(dcs, np.inf), limits.price].T,
    )
    return [np.ascontiguousarray(array) for array in arrays]


def arguments_for(problem, steps=10**10, *, gap=0.0, start=None, settles=True, rounds=10, stop=0):
    """The problem as a network with no concave costs, in which each pair has a zone to itself. A lot is a load."""
    (pairs, dcs), firms = problem.load.shape, len(problem.site_charge)
    demand = 1.0 * (problem.member == np.arange(firms)[:, None])
    uplift, rates = (
        problem.load.copy(),
        ConcaveTerms(np.ones((firms, dcs)), np.zeros(firms), np.zeros((firms, dcs)), np.zeros(dcs), 1.0),
    )
    by_route = (np.array([table] * firms, order="C") for table in (problem.allowed, problem.value / problem.load))
    arrays = Arrays(
        np.arange(firms), np.zeros(dcs, np.int64), np.ones((firms, dcs), bool),
        demand, uplift, uplift, *by_route,
        problem.site_charge, problem.dc_charge.copy(), np.zeros(firms), demand @ uplift, *limits_of(problem), rates,
    )  # fmt: skip
    batch = batch_of([tuple(range(firms))], np.bincount(problem.member), arrays.room.size if problem.split else 0)
    if start is not None:
        put_plan(batch, 0, whole_flows(start))
    assert batch.dc.shape == (1, pairs)
    return arrays, batch, Rung(steps, rounds, gap, problem.split, False, False, settles), State(stop=bool(stop))


def searched(problem, *steps, **options):
    """The compiled kernel's results."""
    *arguments, state = ENDLESS, *arguments_for(problem, *steps, **options)
    arguments.append(record := state_record())
    record.stop = state.stop
    return KERNEL.load(*arguments)(*arguments)[1]


def checked_value(problem, results):
    """The objective of the plan found, once it is seen to keep to every row."""
    flows = flows_of(results, 0)
    assert problem.allowed[flows.pair, flows.dc].all() and (flows.share > 0).all()
    assert np.abs(np.bincount(flows.pair, flows.share) - 1).max() < 1e-12
    assert not replace(problem, capacity=problem.capacity * (1 + 1e-14)).overfull(flows).any()
    return problem.objective(flows)
