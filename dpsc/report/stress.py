"""A stress test in words and tables."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from dpsc.report.runs import GAIN_OF, Runs, firms_grid, in_brief, stop_line, yes_or_no
from dpsc.report.whatif import WhatIf
from dpsc.support.formatting import counted, listed, percent, share_text
from dpsc.support.layout import Block, Grid
from dpsc.support.wording import Wording

SHARES = ("feasible", "rational", "stable")
MOST_STRUCTURES = 5
ERRORS = ("demand_error", "firm_error", "market_error")
MEANINGS = {
    "feasible": "Feasible: the deal keeps to every hard limit.",
    "rational": "Rational: besides, no firm would rather be alone.",
    "stable": "Stable: no group could do better by leaving.",
}


@dataclass(frozen=True)
class Setting:
    """What a stress test was asked."""

    wording: Wording = field(default_factory=Wording)
    structure: str = ""
    count: int = 0  # of the draws or scenarios
    errors: tuple[float, float, float] | None = None  # by zone, by firm and of the market; None with scenarios
    fixed_routes: bool = False


def stress_blocks(stress: Any, setting: Setting) -> list[Block]:
    """The summary of a `dpsc.Stress`."""
    samples, words = stress.samples, setting.wording
    noun = "scenario" if "scenario" in samples else "draw"
    lines = stop_line(stress.stopped, len(samples), setting.count, noun)
    if samples.empty:
        return [lines]
    shares = [f"{name} in {percent(getattr(stress, name))}" for name in SHARES if not math.isnan(getattr(stress, name))]
    lines += [f"Over {counted(len(samples), noun)} of demand, the structure is {', '.join(shares)}."]
    lines += _error_lines(setting.errors)
    if setting.fixed_routes:
        lines.append(f"The signed routes and shares of the {words.gain} are held fixed, and stability is not checked.")
    elif math.isnan(stress.stable):
        most = words.money(samples["epsilon"].max())
        lines.append(
            f"Not every group was checked, but in no {noun} could one {words.to_gain} more than {most} by leaving."
        )
    if unproven := samples["proven"].eq(False).sum():
        lines.append(f"In {counted(unproven, noun)} a budget, a gap or a time limit left the answer unproven.")
    failed = samples[samples["problem"].notna()]
    if noun == "scenario":
        reasons = [f"{name}: {in_brief(problem)}" for name, problem in zip(failed["scenario"], failed["problem"])]
        if "changed" in samples:
            changed = samples[samples["changed"].fillna(False)][["scenario", "recommended"]].to_numpy()
            reasons += [f"{name}: the recommendation would change to {other}." for name, other in changed]
        return [lines, _scenario_grid(stress, words), reasons, firms_grid(_runs(stress), words)]
    if len(failed):
        what = "broke a limit" if setting.fixed_routes else "left a firm or a coalition with no plan"
        lines.append(f"{counted(len(failed), 'draw')} {what}: see `samples`.")
        lines.append(f"In the first: {in_brief(failed['problem'].iloc[0])}")
    rows = [[firm, *(percent(gain, signed=True) for gain in gains)] for firm, *gains in stress.firms.to_numpy()]
    return [lines, Grid([[f"{words.gain} of", *stress.firms.columns[1:]], *rows]), *_recommendations(stress)]


def _error_lines(errors: tuple[float, float, float] | None) -> list[str]:
    if errors is None:
        return []
    zone, firm, market = map(share_text, errors)
    doubt = f' For {errors[0]:g}%, give demand_error="{errors[0]:g}%".' * (errors[0] >= 1)
    if any(errors[1:]):
        parts = f"{zone} in each zone", f"{firm} for a whole firm", f"{market} for the whole market"
        return [f"The errors in demand have standard deviations of {listed(parts)}.{doubt}"]
    cancels = "It is drawn zone by zone, so it mostly cancels within a firm. Add a firm_error and a market_error."
    return [f"The error in demand has a standard deviation of {zone}.{doubt}", *[cancels] * bool(errors[0])]


def _recommendations(stress: Any) -> list[Block]:
    if "recommended" not in stress.samples:
        return []
    if not len(solved := stress.samples[stress.samples["recommended"].notna()]):
        return [["No draw has a recommendation, since in each some firm cannot stand alone."]]
    counts, kept = solved["recommended"].value_counts(), set(solved["recommended"][~solved["changed"]])
    rows = [[name + " (the deal)" * (name in kept), percent(count / len(solved))] for name, count in counts.items()]
    if rest := counts.iloc[MOST_STRUCTURES:].tolist():
        rows[MOST_STRUCTURES:] = [[counted(len(rest), "other"), percent(sum(rest) / len(solved))]]
    among = f" of the {counted(len(solved), 'draw')} in which every firm can stand alone"
    line = f"The recommendation would change in {percent(stress.changed)}"
    return [[f"{line}{among * (len(solved) < len(stress.samples))}."], Grid([["recommended", "draws"], *rows])]


def _scenario_grid(stress: Any, words: Wording) -> Grid:
    samples, columns = stress.samples, {"scenario": list(stress.samples["scenario"])}
    columns |= {name: list(map(yes_or_no, samples[name])) for name in SHARES if samples[name].notna().any()}
    columns[words.gain] = [percent(gain, signed=True) for gain in samples["gain"]]
    columns |= {"changed": list(map(yes_or_no, samples["changed"]))} if "changed" in samples else {}
    return Grid([list(columns), *zip(*columns.values())])


def _by_firm(stress: Any) -> pd.DataFrame:
    """The gains, with a row for each row of `samples` and a column for each firm."""
    gains = stress.gains.pivot(index="sample", columns="firm", values="gain")
    return gains.reindex(index=stress.samples["sample"], columns=stress.firms["firm"]).reset_index(drop=True)


def _runs(stress: Any) -> Runs:
    """The forecast, and then each scenario."""
    forecast = stress.firms.set_index("firm")[["forecast"]].T
    gains = pd.concat([forecast, _by_firm(stress)]).set_axis(["forecast", *stress.samples["scenario"]])
    return Runs("scenario", gains)


def stress_report(stress: Any, setting: Setting, is_proven: bool) -> WhatIf:
    """For the command. Its first table has a column for each firm, so that one CSV file holds the whole test."""
    by_firm = _by_firm(stress)
    facts = {name: getattr(stress, name) for name in (*SHARES, "changed", "stopped")}
    facts |= {"structure": setting.structure, "fixed_routes": setting.fixed_routes}
    facts |= dict(zip(ERRORS, setting.errors or [None] * len(ERRORS)))
    runs = Runs("draw", by_firm, forecast=stress.firms.set_index("firm")["forecast"])
    first, *rest = stress_blocks(stress, setting)
    deal = f"The deal is {setting.structure}." + " It is not proven to be the best." * (not is_proven)
    meanings = [MEANINGS[name] for name in SHARES if stress.samples[name].notna().any()]
    assert not isinstance(first, Grid)
    return WhatIf(
        "How the deal holds up",
        [[deal, *first], *rest, *[[" ".join(meanings)]] * bool(meanings)],
        {"samples": stress.samples.join(by_firm.add_prefix(GAIN_OF)), "gains": stress.gains, "firms": stress.firms},
        facts,
        runs if setting.errors else _runs(stress),
        setting.wording,
    )
