"""Choosing among the LP's optimal prices, by rules that do not rest on the solver's path.

The optimal duals are those that are complementary to any one optimal solution. Each choice is an LP over them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpsc.solvers.program import Program
from dpsc.support.arrays import Floats, Ints
from dpsc.tariff.prices import Prices, halfway
from dpsc.tariff.program import PricingModel, pricing_model
from dpsc.tariff.relaxation import Relaxation, optimum_of

POSITIVE = 1e-7  # a share, a slack or a dual that is smaller is the solver's rounding
GIVE = 1e-8  # in the LP's unit of money: what a firm whose claim is settled may yield to rounding in later stages


class NoChoice(Exception):
    """Rounding left an LP over the optimal prices without a solution. The prices in hand are still optimal."""


def chosen_prices(relaxation: Relaxation, claimant: Ints, alone: Floats, constant: Floats) -> Iterator[Prices]:
    """Optimal prices that come ever nearer to the rule's, which are the last.

    With no charges, the rents are the lowest, and guest and host share each saving equally. With charges, the least
    relative gain of any firm is as high as it can be, then the next least, and so on; and then the rents are lowest.
    `claimant` has the firm of each pair, and then the owner of each DC. `constant` comes off each firm's claim.
    """
    problem, firms = relaxation.problem, len(alone)
    if not len(problem.member):
        return
    if not problem.has_charges:
        prices = relaxation.prices
        if prices.any_rent:
            prices = _optimum(relaxation, claimant, np.full(firms, -np.inf), np.zeros(firms))[0]
        yield halfway(problem, prices)
        return
    size = np.abs(alone) / (np.abs(alone).mean() or 1)
    # A firm that makes nothing alone has no relative gain, so it counts as one of the mean size.
    floor, weight = alone + constant, np.where(size > POSITIVE, size, 1.0)
    while weight.any():
        prices, level, duals = _optimum(relaxation, claimant, floor, weight)
        yield prices
        # A firm whose row has a positive dual is at this level in every optimum. The others may yet rise.
        settled = duals * weight > POSITIVE
        floor[settled] += level * weight[settled]
        weight[settled] = 0
    yield _optimum(relaxation, claimant, floor, weight)[0]


def _optimum(relaxation: Relaxation, claimant: Ints, floor: Floats, weight: Floats) -> tuple[Prices, float, Floats]:
    """The highest level such that each firm's claim can be `floor + weight * level`; with no weight, the lowest rents.

    It gives the prices, that level, and the dual of each firm's row.
    """
    problem, shares = relaxation.problem, relaxation.shares
    assert shares is not None and relaxation.cells is not None
    while True:
        model = pricing_model(problem, relaxation.cells, np.full(len(problem.capacity), problem.has_charges))
        if (
            found := optimum_of(_stage(model, model.columns(shares, relaxation.opens), claimant, floor, weight))
        ) is None:
            raise NoChoice
        prices = model.prices(-found[0][:-1])
        if not relaxation.take_in(prices, model.money):
            return prices, float(found[0][-1]) * model.money, found[1][-len(floor) :]


def _stage(model: PricingModel, columns: Floats, claimant: Ints, floor: Floats, weight: Floats) -> Program:
    """The dual of the model, with a last column for the level, and a last row for each firm's claim."""
    primal, problem = model.program, model.problem
    rows, pairs, firms = len(primal.row_upper), len(problem.member), np.arange(len(floor))
    activity = np.bincount(primal.row, primal.entry * columns[primal.column], rows)
    size = np.bincount(primal.row, np.abs(primal.entry), rows)
    # A row with slack has no price, nor has an empty one. A column in use earns just what it costs.
    priceless = (primal.row_upper - activity > POSITIVE * np.sqrt(size)) | (size == 0)
    claimant = claimant.clip(0)  # the first rows' duals are the parts of the claims; a site for rent has none
    least = (floor - np.bincount(claimant[:pairs], problem.best, len(floor))) / model.money - GIVE * (weight == 0)
    stage = Program(
        cost=np.append(np.zeros(rows), -1.0),
        lower=np.append(np.where(np.arange(rows) < pairs, -np.inf, 0.0), -np.inf),
        upper=np.append(np.where(priceless & (np.arange(rows) >= pairs), 0.0, np.inf), np.inf),
        row_lower=np.append(-primal.cost, least),
        row_upper=np.append(np.where(columns > POSITIVE, -primal.cost, np.inf), np.full(len(firms), np.inf)),
        row=np.concatenate([primal.column, len(columns) + claimant, len(columns) + firms[weight > 0]]),
        column=np.concatenate([primal.row, np.arange(len(claimant)), np.full(np.count_nonzero(weight), rows)]),
        entry=np.concatenate([primal.entry, np.ones(len(claimant)), -weight[weight > 0]]),
    )
    if weight.any():
        return stage
    rents = np.zeros(rows + 1)
    rents[model.rent_rows] = model.volume.max() / model.volume * (size[model.rent_rows] > 0)
    rents[model.limit_rows] = model.volume.max() / model.limit_volume
    return replace(stage, cost=rents)
