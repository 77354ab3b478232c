"""Renewing a deal: its plan becomes today's, and what it would pay on the new demand stands beside the new payoffs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dpsc.allocation.clearing import still_due
from dpsc.api.loading import result_from
from dpsc.api.signed import Signed, Year, routes_on, signed_deal, year_of
from dpsc.api.tables import own_bills, visits_of
from dpsc.api.today import RunningDeal
from dpsc.coalition.routes import PAIR
from dpsc.game.network_oracle import NetworkOracle, network_oracle
from dpsc.game.oracle import Oracle
from dpsc.network.actual import forecast_seasons, places_of_periods, with_demand
from dpsc.network.data import Data
from dpsc.network.network import Network, data_of
from dpsc.report.summary import WORSE_OFF
from dpsc.structure.outcome import Outcome, Structure
from dpsc.support.arrays import Ints
from dpsc.support.errors import InputError
from dpsc.support.formatting import few, listed

RULES_WITH_FLOORS = ("epm", "nucleolus")
ROUNDING = 1e-8  # of the largest figure alone: a firm that is short by less has its floor


@dataclass(frozen=True, eq=False)
class Renewal:
    oracle: NetworkOracle  # with the signed plan as today's, and with the floors
    signed: pd.Series  # by firm: what the signed deal gives it on the new demand; NaN where that is not known
    running: RunningDeal | None
    notes: tuple[str, ...]
    evicted: tuple[str, ...]  # the firms whose plan of today stands in for a signed one that uses a DC which has left

    def caveats(self, outcome: Outcome, alone: pd.Series, stopped: bool) -> tuple[str, ...]:
        """Who gets less than the signed deal would give it, and why; and what else a reader should know."""
        short, words = self.signed - outcome.payoffs[self.signed.index], self.oracle.wording
        short, scale = short[short > outcome.tolerance + ROUNDING * alone.abs().max()], alone.abs().max()
        has_floor, lines = short.index.isin(list(self.oracle.options.floors)), []
        unmet = "The floors could not all be met under these rules, so they were lowered in proportion to their gains."
        reasons = (
            "The run was stopped, and a longer one may meet the floors." if stopped else unmet,
            "A firm has no floor once a partner has left."
            if self.oracle.options.sharing in RULES_WITH_FLOORS
            else f"Only {listed(RULES_WITH_FLOORS)} keep the signed deal as a floor.",
        )
        for firms, reason in zip((short[has_floor], short[~has_floor]), reasons):
            if len(firms):
                named = [f"{firm} (by {words.difference(amount, scale)})" for firm, amount in firms.items()]
                lines.append(f"{WORSE_OFF}: {listed(named)}. {words.adapted(reason)}")
        return (*lines, *self.notes)


def renewal_of(oracle: Oracle, deal: object) -> Renewal:
    if not isinstance(oracle, NetworkOracle):
        raise InputError("signed needs a network, on which the signed routes can be priced. Leave it out here.")
    signed, options, data = signed_deal(result_from(deal)), oracle.options, data_of(oracle.network)
    old = data_of(signed.network)
    _check_alike(old, data)
    whole = tuple(members for members in signed.structure if set(members) <= set(data.firms))
    amounts = _without_leavers(signed, old, data) if whole != signed.structure else pd.Series(np.nan, data.firms)
    signed, floors, running = replace(signed, lines=options.cost_lines), {}, None
    network, others = _with_today(signed, oracle.network)
    if whole:
        year = year_of(replace(signed, structure=whole), _with_sites_of(old, data))
        floors = year.profit.to_dict()
        amounts[list(floors)] = list(floors.values())
        running = _running(year, tuple(members for members in whole if members[1:] and set(members).isdisjoint(others)))
    if network is not oracle.network:
        oracle = network_oracle(network, options, **{n: getattr(options, n) for n in ("workers", "executor", "cache")})
    if options.sharing in RULES_WITH_FLOORS:
        oracle = replace(oracle, options=replace(oracle.options, floors=floors))
    left, joined = (
        [firm for firm in one.firms if firm not in other.firms] for one, other in ((old, data), (data, old))
    )
    moves = [f"{few(firms)} {verb}" for firms, verb in ((left, "left"), (joined, "joined")) if firms]
    lead = f"This renews a signed deal{'. Since then, ' * bool(moves)}{'; '.join(moves)}."
    stale = (
        f"For {few(others)}, today is the network's own current_dc, which is not the signed plan. If that column is "
        "left over from before the deal, delete it."
    )
    unknown = [firm for firm in data.firms if firm in old.firms and np.isnan(amounts[firm])]
    missing = (
        f"What the signed deal would give {few(unknown)} is not known, so they may be worse off. A partner has left, "
        "and the old network cannot price their new zones, products or periods."
    )
    notes = (lead, *[missing] * bool(unknown), *[stale] * bool(others))
    return Renewal(oracle, amounts, running, notes, _evicted(signed, data))


def _running(year: Year, structure: Structure) -> RunningDeal | None:
    """A firm's figure of today must count what the signed deal has it pay or receive."""
    visits = visits_of(year.costs, year.after)
    bills, due = (
        visits.assign(amount=visits["units"] * visits["price"]),
        year.profit - own_bills(year.costs, year.after),
    )
    firms = [firm for members in structure for firm in members]
    return RunningDeal(structure, still_due(bills, due)[firms]) if firms else None


def _evicted(signed: Signed, data: Data) -> tuple[str, ...]:
    gone = set(signed.together.loc[~signed.together["dc"].isin(data.dcs), "firm"])
    without_own_today = {data.firms[firm] for firm in data.firm_of[data.lacks_today()]}
    return tuple(firm for firm in data.firms if firm in gone & without_own_today)


def _check_alike(old: Data, new: Data) -> None:
    if set(old.firms).isdisjoint(new.firms):
        raise InputError(
            f"The signed deal is between {few(old.firms)}, and the network has none of them. Spell the firms as the "
            "deal does, or leave signed out."
        )
    if old.has_prices != new.has_prices:
        which = "the signed deal" if old.has_prices else "the network"
        raise InputError(
            f"Only {which} has prices, so profits would be set beside costs. Give prices in both or neither."
        )
    for label in ("currency", "unit"):
        was, now = (getattr(data.parameters, label) for data in (old, new))
        if was and now and was.casefold() != now.casefold():
            raise InputError(f'The {label} of the signed deal is "{was}", and the network\'s is "{now}". Use "{was}".')


def _places(of: Data, among: Data) -> Ints:
    """Where each shipper of one network is in another, or −1."""
    place = {(among.firms[firm], product): at for at, (firm, product) in enumerate(zip(among.firm_of, among.products))}
    return np.array([place.get((of.firms[firm], product), -1) for firm, product in zip(of.firm_of, of.products)])


def _with_sites_of(old: Data, new: Data) -> Data:
    """The new network, in which the signed deal keeps its own one-off costs and safety stocks, as in a settlement."""
    shipper, dc, sites = _places(new, old), pd.Index(old.dcs).get_indexer(pd.Index(new.dcs)), new.sites_today()
    sites[shipper >= 0] = (old.sites_today()[np.ix_(shipper, dc)] & (dc >= 0))[shipper >= 0]
    return replace(new, signed_sites=sites)


def _without_leavers(signed: Signed, old: Data, new: Data) -> pd.Series:
    """The new network lacks a leaver's DCs, so this is on the signed one, where the leaver keeps its forecast.

    It is NaN for a coalition with demand that the signed network has no place for.
    """
    shipper, zone = _places(new, old), pd.Index(old.zones).get_indexer(pd.Index(new.zones))
    periods = places_of_periods(old.periods, new.periods)
    if not new.periods:  # as in a settlement, yearly demand is spread as the forecast was
        shares = forecast_seasons(old)[shipper[:, None], zone]
    elif periods is None:
        return pd.Series(np.nan, new.firms)
    else:
        shares = new.season_shares()[:, :, periods]
    demand, fits = old.demand[:, :, None] * old.season_shares(), (shipper >= 0)[:, None] & (zone >= 0)
    demand[np.isin(np.array(old.firms)[old.firm_of], new.firms)] = 0
    row, column = np.nonzero(fits)
    demand[shipper[row], zone[column]] = (new.demand[:, :, None] * shares)[row, column]
    unplaced = {new.firms[firm] for firm in new.firm_of[((new.demand > 0) & ~fits).any(axis=1)]}
    known = [firm for members in signed.structure if unplaced.isdisjoint(members) for firm in members]
    try:
        return year_of(signed, with_demand(old, demand)).profit[known].reindex(new.firms)
    except InputError:  # the signed network has no open lane to a zone that a firm now serves
        return pd.Series(np.nan, new.firms)


def _with_today(signed: Signed, network: Network) -> tuple[Network, list[str]]:
    """Each shipper that has no `current_dc` gets the signed plan's. A zone that was split gets its main DC.

    It also gives the firms whose own `current_dc` differs from that plan.
    """
    data, demand = data_of(network), network.demand
    remaining = tuple(kept for members in signed.structure if (kept := tuple(f for f in members if f in data.firms)))
    routes = routes_on(replace(signed, structure=remaining), data)
    # A new product has no plan today, and nor has one whose DCs are all gone.
    planned = pd.MultiIndex.from_frame(signed.together.loc[signed.together["dc"].isin(data.dcs), PAIR[:2]])
    routes = routes[pd.MultiIndex.from_frame(routes[PAIR[:2]]).isin(planned)]
    main = routes.sort_values("share", ascending=False, kind="stable").drop_duplicates(PAIR)
    rows = demand.reindex(columns=PAIR, fill_value="")
    theirs = rows.astype(object).merge(main.astype(object), "left", PAIR)["dc"]
    given = demand.get("current_dc", pd.Series(None, demand.index, dtype=object))
    others = list(rows["firm"][given.notna() & theirs.notna() & (given != theirs)].unique())
    if not (given.isna() & theirs.notna()).any():
        return network, others
    return network.replace(current_dc=list(given.astype(object).where(given.notna(), theirs))), others
