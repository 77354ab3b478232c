"""A record in sentences. The terminal, the notebook, the workbook and the page all draw on these."""

import math
from dataclasses import dataclass

import pandas as pd

from dpsc.network.overview import settings_text
from dpsc.report import grids, renewal, today, year
from dpsc.report.record import Record
from dpsc.report.tables import closing, money_scale, rows_of, shows_payments
from dpsc.support.formatting import amount, counted, few, listed, percent, rounded, share_text
from dpsc.support.layout import Block

# How many rows of each long table the summary shows.
MOST_DCS, MOST_PAYMENTS, MOST_DOUBTS = 24, 12, 5
MOST_FIRMS, MOST_COALITIONS = 30, 12
MOST_NAMED = 8
NOTICE = (
    "For the broker alone: this report shows every firm's figures. To send reports to the firms, use --firm-reports."
)
# How the caveat begins that qualifies "stable". It is shown beside that verdict, and not among the assumptions.
OUTSIDE_CORE = "The split lies outside the core"
# How those begin that qualify the saving, and are shown beside it.
NOT_COUNTED, OVERBOOKED = "Not counted", "Too little room for rent"
WORSE_OFF = "Worse off than under the signed deal"
STOPS = {
    "budget": "the time budget ran out",
    "interrupt": "the run was interrupted",
    "callback": "the callback stopped the run",
}
PAYMENTS = (
    '"Before payments", a firm has paid its own bills, those of its own DCs included. "Receives, net" is what it '
    'is paid less what it pays. The amounts to transfer are those under "who pays".'
)
LANDLORDS = (
    "Those who use a site for rent pay its landlord in proportion to their loads. That is among each firm's own "
    "bills, and is counted in its figures."
)
ALL_FIRMS = "These are the firms with the most to gain. The page and the workbook have them all: give --out."
LOT_SIZES_ONLY = "holding_cost only sets lot sizes. To charge for stock, give cover_weeks and carrying_cost."
TARIFF = (
    "A guest pays its host for the warehousing, the rent on each unit, and a part of what it saves against the next "
    'best DC. Only a DC whose space is scarce has a rent. A "balance" then brings a firm to its exact share.'
)


@dataclass(frozen=True)
class Headline:
    """A figure that stands out at the top of a page."""

    figure: str
    meaning: str
    worse: bool = False  # than standing alone, so that it must not look like a gain


def summary(record: Record) -> list[Block]:
    """What printing a result shows."""
    tariff, doubts = grids.tariff_grid(record, MOST_DCS), grids.doubts_grid(record, MOST_DOUBTS)
    rentals = grids.rentals_grid(record, MOST_DCS)
    blocks: list[Block | None] = [
        [*recommendation(record), *standing(record)],
        reservations(record),
        forgone(record),
        grids.firms_grid(record, MOST_FIRMS),
        [ALL_FIRMS] * (len(record.names) > MOST_FIRMS),
        [PAYMENTS] * shows_payments(record),
        renewal.firms_grid(record),
        today.firms_grid(record, MOST_FIRMS),
        today.notes(record),
        grids.payments_grid(record, MOST_PAYMENTS),
        tariff,
        [TARIFF] * bool(tariff),
        rentals,
        [LANDLORDS] * bool(rentals),
    ]
    if record.has_network:
        blocks += [grids.lines_grid(record), grids.service_grid(record), grids.dcs_grid(record, MOST_DCS)]
        blocks += [year.summed_rentals(record), year.sentences(record), *year.peaks_grids(record, MOST_DCS)]
    return [block for block in (*blocks, doubts, reference(record), assumptions(record)) if block]


def who_joins(record: Record, *, whole: bool = True) -> list[str]:
    """The coalitions, and the firms that stay alone. Unless it must be `whole`, a long list is cut short."""
    verb = "share their DCs" if record.has_network else "work together"
    if len(record.structure) == 1 and len(record.names) > MOST_NAMED:
        return [f"All {len(record.names):,} firms {verb}."]
    lines = [f"{listed(coalition)} {verb}." for coalition in record.structure if len(coalition) > 1]
    alone = [coalition[0] for coalition in record.structure if len(coalition) == 1]
    lone = listed(alone) if whole or len(record.names) <= MOST_FIRMS else few(alone)
    if not whole and len(record.names) > MOST_FIRMS and len(lines) > MOST_COALITIONS:
        lines[MOST_COALITIONS - 1 :] = [f"So do the firms of {len(lines) - MOST_COALITIONS + 1:,} more coalitions."]
    if record.cut_short and not lines:
        return ["The run stopped before it found any coalition to recommend, so every firm is shown alone."]
    if record.cut_short and alone:
        return [*lines, f"The run stopped before it found a partner for {lone}."]
    if not lines:
        return ["Every firm stays alone."]
    return [*lines, f"{lone} {'stay' if alone[1:] else 'stays'} alone."] if alone else lines


def who_joins_in_brief(record: Record) -> list[str]:
    """For the top of a page, which lists the coalitions further down."""
    lines, groups = who_joins(record), [members for members in record.structure if members[1:]]
    if len(record.names) <= 2 * MOST_NAMED or len(lines) == 1:
        return lines
    joined = sum(map(len, groups))
    return [f"{joined:,} of the {len(record.names):,} firms form {counted(len(groups), 'coalition')}."]


def recommendation(record: Record, *, brief: bool = False) -> list[str]:
    """Who joins whom, and what that brings in all."""
    words, lines = record.wording, who_joins_in_brief(record) if brief else who_joins(record, whole=False)
    before, after = words.sign * record.total_alone, words.sign * record.total_profit
    if len(record.structure) == len(record.names):
        changes = [*today.totals(record), *closures(record)] if "one_off" in record.firms else []
        return [f"{lines[0]} The total {words.figure} is {words.money(after)}.", *changes]
    alone, together = (" alone", " together") if record.has_today else ("", "")
    scale = max(abs(before), abs(after))
    share = "" if record.gain is None else f" ({percent(record.gain, signed=not record.of_costs)})"
    lines.append(
        f"The total {words.figure} goes from {words.money(before, scale)}{alone} to "
        f"{words.money(after, scale)}{together}: "
        f"a {words.gain} of {words.money(words.sign * (after - before), scale)}{share}."
    )
    return [*lines, *today.totals(record), *closures(record), *emissions(record)]


def reservations(record: Record) -> list[str]:
    """Why the saving may not be there in full."""
    caveats = [caveat for caveat in record.caveats if caveat.startswith((NOT_COUNTED, OVERBOOKED, WORSE_OFF))]
    return [*caveats, *today.warnings(record)]


def closures(record: Record, firm: str | None = None) -> list[str]:
    """Which DCs close and what that saves, and which are used only together and what that costs.

    A DC is said to open only if the input shows that it is not in use today.
    """
    if record.dcs.empty:
        return []
    dcs, lines = rows_of(record.dcs, firm).dropna(subset="firm"), []
    needed = "idle alone and used together"
    opens, kept = (dcs.get(name, pd.Series(False, dcs.index)).astype(bool) for name in ("opens", "kept_empty"))
    cheaper = "kept empty, since closing would cost more"
    for table, one, several, effect in (
        (closing(dcs), "closes", "close", "saves"),
        (dcs[kept], f"is {cheaper}", f"are {cheaper}", ""),
        (dcs[opens], "opens", "open", "adds"),
        (dcs[(dcs["fixed_cost_saved"] < 0) & ~opens], f"is {needed}", f"are {needed}", "adds"),
    ):
        if names := list(table["dc"]):
            which = f"The DC {names[0]} {one}" if len(names) == 1 else f"The DCs {few(names)} {several}"
            fixed = abs(table["fixed_cost_saved"].sum())
            money = f", which {effect} {record.wording.money(fixed)} in fixed costs" if fixed else ""
            lines.append(f"{which}{money}.")
    return lines


def emissions(record: Record, firm: str | None = None) -> list[str]:
    """How the CO2 of transport changes, if the network says what a unit emits."""
    if record.co2.empty:
        return []
    alone, saved = rows_of(record.co2, firm)[["alone", "saved"]].sum(skipna=False)
    if (change := amount(abs(saved), alone)) in ("0", "-"):
        return []
    share = f" ({percent(abs(saved) / alone)})" if alone else ""
    return [f"Transport emits {change} kg {'less' if saved > 0 else 'more'} CO2{share}."]


def co2_headline(figure: str, saved: float) -> Headline:
    """The change in CO2, which is `figure` in size."""
    return Headline(figure, f"{'less' if saved > 0 else 'more'} CO2 from transport", worse=saved < 0)


def standing(record: Record) -> list[str]:
    """Whether the structure is stable, and whether that is proven."""
    under_tariff = record.options["sharing"] == "tariff"
    core = [caveat for caveat in record.caveats if caveat.startswith(OUTSIDE_CORE)]
    return [
        *(_tariff_stability(record) if under_tariff else _stability(record)),
        *core,
        *_proof(record),
        *certified(record),
    ]


def rule_name(record: Record) -> str:
    """What a verdict on stability holds under. Another rule may give another verdict."""
    return f"the {record.options['sharing']} rule" if record.options["sharing"] else "the given payoffs"


def _stable(record: Record) -> str:
    """Without side payments, a group that leaves is held to the rule. It might do better by sharing otherwise."""
    allowed = " that the rules allow" * record.restricted
    how = ", however they shared" if record.side_payments else " and sharing by the same rule"
    leaving = f"by leaving{how if record.options['sharing'] else ''}"
    return f"Stable under {rule_name(record)}: no group of firms{allowed} could all {better_off(record)} {leaving}."


def better_off(record: Record) -> str:
    """What a group would have to do by leaving, for the structure not to be stable."""
    if not (least := record.options.get("min_gain")):
        return "do better"
    if record.of_costs:
        return f"save more than {share_text(least)} of what they spend alone"
    return f"gain more than {share_text(least)} of what they make alone"


def _stability(record: Record) -> list[str]:
    options, words = record.options, record.wording
    if record.stable:
        return [_stable(record)]
    if record.searched and options["stability"] == "core":
        return _search_stability(record)
    if record.stable is False:
        kept = "has the best total" if record.side_payments else "comes nearest"
        verdict = f"Not stable under {rule_name(record)}, and no structure is. This one {kept}."
        if record.stopped:
            verdict = f"This structure is not stable under {rule_name(record)}."
        leavers = [f"These firms would {words.to_gain} by leaving together: {record.blocking}."]
        return [verdict, *leavers * bool(record.blocking)]
    found = " that was found" if record.cut_short or record.searched else ""
    if options["stability"] == "none":
        return [f"Stability was not asked for: this is the best total{found}, whoever would object."]
    if options["stability"] == "individual":
        return ["No firm does worse than alone. Whether a group could do better elsewhere was not asked."]
    if options["stability"] == "internal":
        inside = f"Under {rule_name(record)}, no group inside a coalition could {better_off(record)} on its own"
        return [f"{inside}{' with a plan that was found' if found else ''}. Groups across coalitions were not asked."]
    return ["Whether this structure is stable is not known."]


def _search_stability(record: Record) -> list[str]:
    """The most tempted group found, and the size up to which none is tempted more. The firms are told of no group."""
    words = record.wording
    lines = [f"This structure is not stable under {rule_name(record)}."]
    lines = ["Whether this structure is stable is not known."] if record.stable is None else lines
    if record.blocking:
        lines.append(f"Of the groups found, these firms would {words.to_gain} most by leaving: {record.blocking}.")
    elif record.audience == "broker":
        lines.append(f"The search found no group that would {words.to_gain} by leaving.")
    return [*lines, *checked(record)]


def checked(record: Record) -> list[str]:
    """The size up to which the search checked every group."""
    if not record.searched or record.options["stability"] != "core":
        return []
    if not (size := record.checked_size):
        return ["The run stopped before it had checked any size of group in full."]
    text = f"Every group of up to {size:,} firms was checked" if size > 1 else "Every firm alone was checked"
    if record.audience == "broker":
        text += f", and none could {record.wording.to_gain}{' more than that' * bool(record.blocking)}"
    firms = math.inf if record.audience == "firm" else len(record.names)
    has_larger = size < min(record.options.get("max_size") or firms, firms)
    return [f"{text}.{' Larger groups were not all checked.' * has_larger}"]


def _tariff_stability(record: Record) -> list[str]:
    words = record.wording
    if record.stable:
        return [_stable(record)]
    if record.epsilon is None and record.stable is False:
        return ["No firm does worse than alone, but some group could do better by leaving."]
    if record.epsilon is None:
        return ["No firm does worse than alone. Whether a group could do better by leaving is not known."]
    if not record.epsilon and record.stable is None:
        return [f"No firm does worse than alone, and no group of firms could {words.to_gain} by leaving."]
    change = record.total_profit - record.total_alone
    share = f", which is {percent(record.epsilon / change)} of the {words.gain}" if change > 0 else ""
    certain = (
        f"No firm does worse than alone, and no group of firms could {words.to_gain} more than "
        f"{words.difference(record.epsilon, money_scale(record))} by leaving{share}."
    )
    if record.stable is None:
        return [certain, f"Whether any group could {words.to_gain} at all by leaving was not checked."]
    leavers = [f"These firms would {words.to_gain} by leaving together: {record.blocking}."]
    return [f"This structure is not stable under {rule_name(record)}.", *leavers * bool(record.blocking), certain]


def certified(record: Record) -> list[str]:
    """What more time could change at most. The firms are told shares of the gain, and no money."""
    words, found, gain = record.wording, record.certificate, record.total_profit - record.total_alone
    if record.proven or (found := found or record.certificate_shares) is None:
        return []
    if math.isinf(found.gain):
        return ["Nothing bounds what more time could add, since some coalitions have no value yet."]

    def sized(amount: float) -> str:
        if record.certificate is None:
            return f"{amount:.0%} of the {words.gain}"
        share = f" ({percent(amount / gain)} of the {words.gain})" if gain > 0 else ""
        return words.difference(amount, money_scale(record)) + share

    more = f"at most {sized(found.gain)}" if found.gain else "nothing"
    lines = [f"{'Another structure' if record.searched else 'More time'} could add {more}, for all the firms together."]
    is_open = record.stable is None or (record.searched and not record.stable)
    if found.excess is not None and found.excess < math.inf and is_open and record.options["sharing"] != "tariff":
        most = f"more than {sized(found.excess)}" if found.excess else "anything"
        each = "" if record.side_payments else " for each of its members"
        lines.append(f"No group of firms could {words.to_gain} {most}{each} by leaving.")
    return lines


def _proof(record: Record) -> list[str]:
    if record.proven and record.stable is False:
        return ["The search was complete: more time would not change this answer."]
    if record.proven:
        if record.options["sharing"] == "tariff":
            return ["Proven: the plan behind these figures was solved to the end."]
        return ["Proven: no other structure does better under these rules."]
    feasible = ", and its plans are feasible" if record.has_network else ""
    if record.stopped:
        return [f"Not proven: {STOPS[record.stopped]}. This is the best structure known{feasible}."]
    if record.searched:
        return [f"Not proven: this is the best structure that the search found{feasible}."]
    if gap := record.stats.get("worst_gap"):
        return [
            f"Not proven: a gap or a time limit left plans up to {gap:.2g} (relative) short of optimal. "
            "All of this holds for the plans found; better ones could change it."
        ]
    return ["Not proven: some doubt is left, and a longer run could change the answer."]


def payment_sum(record: Record, side: float, net: float, scale: float) -> str:
    """How a side payment and the evening out of the DCs' bills make up the one net amount that a firm transfers.

    `side` and `net` are positive if the firm receives them.
    """
    side, net = (rounded(figure, scale) for figure in (side, net))
    larger, smaller = sorted((side, net - side), key=abs, reverse=True)
    sign = "+" if larger * smaller > 0 else "-"
    total = record.wording.money(abs(net), scale)
    return f"on balance: {amount(abs(larger), scale)} {sign} {amount(abs(smaller), scale)} = {total}"


def forgone(record: Record) -> list[str]:
    """What stability costs, if that matters."""
    return record.forgone.reason.splitlines() if record.forgone else []


def reference(record: Record) -> list[str]:
    """What the paper's algorithm finds, or that it was stopped."""
    if record.reference:
        return [record.reference.reason]
    sharing, wanted = record.options["sharing"], record.options.get("reference", True)
    if wanted and record.stopped and sharing != "tariff" and (record.has_network or sharing is None):
        return [f"The paper's algorithm (CWA) was not finished, since {STOPS[record.stopped]}."]
    return []


def rules(record: Record) -> list[str]:
    """The options that shape the deal, in words."""
    options = record.options
    meanings = {name: record.adapted(meaning) for name, meaning in record.meanings.items()}
    lines = [
        f"Sharing: {options['sharing']} ({meanings['sharing']})." if options["sharing"] else "The payoffs were given."
    ]
    if record.of_costs and options.get("assignment") == "profit":
        lines.append(f"Assignment: {meanings['assignment']}.")  # the option's name would mislead
    elif options.get("assignment"):
        lines.append(f"Assignment: {options['assignment']} ({meanings['assignment']}).")
    if figures := meanings.get("figures"):
        lines.append(f"The figures are {figures}. In any one of them, a firm may do worse than alone.")
    if least := options.get("min_gain"):
        base = "spends" if record.of_costs else "makes"
        lines.append(f"No firm joins or leaves for less than {share_text(least)} of what it {base} alone.")
    if options.get("max_size"):
        lines.append(f"Coalitions have at most {counted(options['max_size'], 'firm')}.")
    if options.get("forbid"):
        lines.append(f"Never together: {'; '.join(map(listed, options['forbid']))}.")
    if options.get("extend"):
        lines.append(f"Each coalition's model was extended by {options['extend']}.")
    return lines


def assumptions(record: Record) -> list[str]:
    """The rules, what the input left open, and the work that the run took."""
    caveats = [c for c in record.caveats if not c.startswith(OUTSIDE_CORE) and c not in reservations(record)]
    lines, stats = [*rules(record), *caveats], record.stats
    looked = f"The search looked at {counted(stats['coalitions'], 'coalition')}." if record.searched else None
    if not record.has_network:
        return [*lines, looked or f"{counted(stats['coalitions'], 'coalition')} could form."]
    defaults = {name: value for name, value in record.defaults.items() if matters(record, name, value)}
    lines += [f"Defaults used: {settings_text(defaults)}."] if defaults else []
    lines += [LOT_SIZES_ONLY] * record.holding_cost_is_uncharged
    lines += [f"Warning: {warning}" for warning in record.warnings]
    if why := stats.get("search_off"):
        lines.append(f"dpsc's own search was off, since {why}. The solver did its work, which is slower.")
    if record.options["sharing"] == "tariff":
        return lines
    if looked:
        return [*lines, looked]
    reused = f", {stats['reused']:,} from earlier work" if stats["reused"] else ""
    bound, quick, solved = (stats[name] for name in ("settled_by_bound", "settled_without_solver", "mips_solved"))
    work = f"{bound:,} were settled by a bound, {quick:,} without a solver, {solved:,} by a MIP{reused}"
    if record.stopped and (unsettled := stats["coalitions"] - bound - quick - solved - stats["reused"]) > 0:
        work += f"; {unsettled:,} were left open"
    return [*lines, f"Of {counted(stats['coalitions'], 'coalition')}, {work}."]


def matters(record: Record, parameter: str, value: object) -> bool:
    """False for a parameter that has no value, and for the reach of an uplift where there is none."""
    if value is None or value == "" or value != value:
        return False
    return record.has_uplift or not parameter.startswith(("near_", "mid_"))
