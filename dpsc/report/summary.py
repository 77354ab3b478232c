"""A result in words and small tables. The terminal, the notebook and the report all draw on these."""

from typing import TYPE_CHECKING

from dpsc.game.rules import meaning_of
from dpsc.network.network import settings_text
from dpsc.report.tables import overall_service
from dpsc.support.layout import Block, Grid
from dpsc.support.words import amount, counted, listed, percent

if TYPE_CHECKING:
    from dpsc.api.result import Result

LOOSE_BOUND = 0.01
MOST_DCS = 24
LINES = {
    "revenue": "revenue",
    "ordering": "ordering",
    "inbound": "inbound transport",
    "outbound": "outbound transport",
    "warehousing": "warehousing",
    "payment": "side payments",
}
ASSIGNMENTS = {
    "profit": "zones go to DCs for the most profit, within capacity",
    "distance": "zones go to DCs for the least distance, within capacity",
    "nearest": "each zone goes to its nearest DC, and a coalition that overflows one cannot form",
}
STABILITIES = {
    "none": "Stability was not asked for: this is the best total, whoever would object.",
    "individual": "No firm does worse than alone. Whether a group could do better elsewhere was not asked.",
    "internal": "No group inside a coalition could do better on its own. Groups across coalitions were not asked.",
}


def summary(result: "Result") -> list[Block]:
    tables = [lines_grid(result), service_grid(result), dcs_grid(result)] if result.network else []
    reference = [str(result.reference)] if result.reference else []
    return [recommendation(result), firms_grid(result), *tables, reference, assumptions(result)]


def recommendation(result: "Result") -> list[str]:
    verb = "share their DCs" if result.network else "work together"
    lines = [f"{listed(coalition)} {verb}." for coalition in result.structure if len(coalition) > 1]
    alone = [coalition[0] for coalition in result.structure if len(coalition) == 1]
    sign, noun = (-1, "cost") if result.game.kind == "cost" else (1, "profit")
    before, after = sign * result.total_alone, sign * result.total_profit
    if not lines:
        lines = [f"Every firm stays alone. The total {noun} is {amount(after)}."]
    else:
        lines += [f"{listed(alone)} {'stay' if alone[1:] else 'stays'} alone."] if alone else []
        scale = max(abs(before), abs(after))
        share = "" if result.gain is None else f" ({percent(result.gain, signed=sign > 0)})"
        lines.append(
            f"The total {noun} goes from {amount(before, scale)} to {amount(after, scale)}: "
            f"a {'gain' if sign > 0 else 'saving'} of {amount(sign * (after - before), scale)}{share}."
        )
    return [*lines, *standing(result)]


def standing(result: "Result") -> list[str]:
    """Whether the structure is stable, and whether that is proven."""
    if result.stable is None:
        lines = [STABILITIES[result.stability]]
    elif result.stable:
        allowed = " that the rules allow" if result.max_size or result.forbid else ""
        lines = [f"Stable: no group of firms{allowed} could all do better by leaving."]
    else:
        kept = "has the best total" if result.game.side_payments else "comes nearest"
        lines = [
            f"Not stable, and no structure is. This one {kept}.",
            f"These firms would gain by leaving together: {result.blocking}.",
        ]
    if result.proven:
        return [*lines, "Proven: no other structure does better under these rules."]
    return [
        *lines,
        f"Not proven: a gap or a time limit left plans up to {result.stats['worst_gap']:.2g} (relative) short of "
        "optimal. All of this holds for the plans found; better ones could change it.",
    ]


def firms_grid(result: "Result") -> Grid:
    table, cost = result.firms, result.game.kind == "cost"
    titles = {"cost_alone": "cost alone", "cost": "together"} if cost else {"alone": "profit alone"}
    titles |= {"operations": "operations", "payment": "receives"} if "payment" in table else {}
    titles |= {"change": "saving"} if cost else {"profit": "together", "change": "gain"}
    scale = table[["alone", "profit"]].abs().max().max()
    numbers = {firm: str(at) for at, members in enumerate(result.structure, 1) for firm in members}
    rows = [
        [firm["firm"], numbers[firm["firm"]]]
        + [amount(firm[name], scale, signed=name in ("change", "payment")) for name in titles]
        + [percent(firm["gain"], signed=True)]
        for firm in table.to_dict("records")
    ]
    return Grid([["firm", "coalition", *titles.values(), "%"], *rows], names=2)


def lines_grid(result: "Result", firm: str | None = None) -> Grid:
    table = result.breakdown
    table = table[table["line"] != "payment"] if firm is None else table[table["firm"] == firm]
    sums = table.groupby("line", sort=False)[["alone", "together", "change"]].sum()
    scale = sums.abs().max().max()
    rows = [
        [LINES[line], amount(alone, scale), amount(together, scale), amount(change, scale, signed=True)]
        for line, alone, together, change in sums.itertuples()
    ]
    return Grid([["where the gain comes from", "alone", "together", "gain"], *rows])


def service_grid(result: "Result", firm: str | None = None) -> Grid:
    network, table = result.network, result.service
    assert network is not None
    mean, unit = (
        overall_service(table if firm is None else table[table["firm"] == firm]),
        network.distance_unit,
    )
    rows = [[f"mean distance, {unit}", *(amount(mean[n], 1e3) for n in ("distance_alone", "distance"))]]
    for name, distance in (("near", network.near_distance), ("mid", network.mid_distance)):
        rows.append([f"demand within {amount(distance)} {unit}", percent(mean[f"{name}_alone"]), percent(mean[name])])
    return Grid([["delivery", "alone", "together"], *rows])


def dcs_grid(result: "Result", most: int | None = MOST_DCS) -> Grid:
    table = result.dcs
    scale, shown = table["capacity"].max(), table[:most]
    rows = [
        [
            dc.dc,
            dc.firm,
            amount(dc.capacity, scale),
            *(percent(use if dc.capacity else None) for use in (dc.use_alone, dc.use)),
        ]
        for dc in shown.itertuples()
    ]
    rows += [[f"and {len(table) - len(shown):,} more", "", "", "", ""]] if len(table) > len(shown) else []
    return Grid([["DC", "owner", "capacity", "use alone", "together"], *rows], names=2)


def assumptions(result: "Result") -> list[str]:
    game, network, stats = result.game, result.network, result.stats
    lines = [f"Sharing: {game.sharing} ({meaning_of(game.sharing)})." if game.sharing else "The payoffs were given."]
    lines += [f"Assignment: {game.assignment} ({ASSIGNMENTS[game.assignment]})."] if game.assignment else []
    lines += [f"Coalitions have at most {counted(result.max_size, 'firm')}."] if result.max_size else []
    lines += [f"Never together: {'; '.join(map(listed, result.forbid))}."] if result.forbid else []
    if network is None:
        return [*lines, f"{counted(stats['coalitions'], 'coalition')} could form."]
    lines += [
        f"The plan of {listed(plan.members)} is the best for the linear costs that the MIP sees. "
        f"Another might earn up to {percent(plan.bound_gap)} more."
        for plan in result.plans
        if (plan.bound_gap or 0) > LOOSE_BOUND
    ]
    lines += [f"Defaults used: {settings_text(network.defaults)}."] if network.defaults else []
    lines += [f"Warning: {warning}" for warning in network.warnings]
    reused = f", {stats['reused']:,} from earlier work" if stats["reused"] else ""
    return [
        *lines,
        f"Of {counted(stats['coalitions'], 'coalition')}, {stats['settled_by_bound']:,} were settled by a bound, "
        f"{stats['settled_without_solver']:,} without a solver, {stats['mips_solved']:,} by a MIP{reused}.",
    ]
