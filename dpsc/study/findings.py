"""The paper's findings, each as a figure for every map and the range in which the paper puts its mean."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from dpsc.study import paper
from dpsc.study.intervals import margin
from dpsc.study.tables import FACTORS, of_papers_sizes, papers_instances

NEVER = None  # in place of a range: one run to the contrary refutes the finding
POSITIVE, OVER_HALF = (0, math.inf), (50, math.inf)


@dataclass(frozen=True)
class Finding:
    claim: str
    figure: str
    table: str
    values: Callable[[pd.DataFrame], pd.Series]
    """One for each row of the table, or for each row that the finding is about."""
    within: tuple[float, float] | None = POSITIVE
    leader: tuple[str, str] | None = None
    """A column and one of its levels. The figure is then that level's lead over the best of the others."""


def _gain(rows: pd.DataFrame) -> pd.Series:
    return rows["gain"]


def _fewer_coalitions(rows: pd.DataFrame) -> pd.Series:
    return -rows["coalitions"]


def _discarded(rows: pd.DataFrame) -> pd.Series:
    return 100 * rows["discarded"] / rows["coalitions"]


def _collaboration(parameter: str, least: float, most: float) -> Callable[[pd.DataFrame], pd.Series]:
    """Whether any firms collaborate, in per cent, along this part of a sweep."""

    def values(rows: pd.DataFrame) -> pd.Series:
        chosen = (rows["parameter"] == parameter) & rows["value"].between(least, most)
        return 100 * (rows["collaborating"][chosen] > 0)

    return values


WITH_COALITION, LEAD = "runs with a coalition, %", "lead in gain, points"
FINDINGS = (
    Finding("Sharing pays", "gain, %", "structures", _gain),
    Finding("Sharing always pays", "runs with no gain, %", "structures", lambda r: 100 * (r["gain"] < 1e-7), NEVER),
    Finding("More firms gain more", LEAD, "structures", _gain, leader=("size", "largest")),
    Finding("High costs gain more", LEAD, "structures", _gain, leader=("cost", "HC")),
    Finding("Networks of small firms gain more", LEAD, "structures", _gain, leader=("mix", "SN")),
    Finding("High costs join more firms", "coalitions fewer", "structures", _fewer_coalitions, leader=("cost", "HC")),
    Finding(
        "Deliveries get a third shorter",
        "distance saved, %",
        "structures",
        lambda r: r["saved"],
        (paper.DISTANCE_SAVED - 5, paper.DISTANCE_SAVED + 5),
    ),
    Finding(
        "All firms never join", "runs in which they do, %", "structures", lambda r: 100 * (r["coalitions"] == 1), NEVER
    ),
    Finding(
        "Medium firms collaborate most",
        "lead in how often, points",
        "firms",
        lambda r: 100 * (r["coalition_size"] > 1),
        leader=("class", "medium"),
    ),
    Finding(
        "The rule matters to the structure",
        "networks where rules differ, %",
        "networks",
        lambda r: 100 * (r["structures"] > 1),
        (10, math.inf),
    ),
    Finding(
        "The rule matters to the gain",
        "best rule less worst, points",
        "networks",
        lambda r: r["highest"] - r["lowest"],
        (1, math.inf),
    ),
    Finding("Shapley's rule gains most", LEAD, "structures", _gain, leader=("rule", "shapley")),
    Finding(
        "Shapley's rule joins most firms",
        "coalitions fewer",
        "structures",
        _fewer_coalitions,
        leader=("rule", "shapley"),
    ),
    Finding("Step 2 discards most coalitions", "discarded, %", "discarded", _discarded, OVER_HALF),
    Finding("It discards more with more firms", "lead, points", "discarded", _discarded, leader=("size", "largest")),
    Finding(
        "Nobody joins at a warehousing_cost of 40 or more",
        WITH_COALITION,
        "sweeps",
        _collaboration("warehousing_cost", 40, math.inf),
        NEVER,
    ),
    Finding(
        "More firms join at one up to 10 than from 40",
        "firms more",
        "sweeps",
        lambda r: r["collaborating"][r["parameter"] == "warehousing_cost"],
        leader=("warehousing", "cheap"),
    ),
    Finding(
        "Nobody joins at a transport_per_distance under 0.1",
        WITH_COALITION,
        "sweeps",
        _collaboration("transport_per_distance", 0, 0.05),
        NEVER,
    ),
    Finding(
        "Firms join at a transport_fixed up to 80",
        WITH_COALITION,
        "sweeps",
        _collaboration("transport_fixed", 0, 80),
        OVER_HALF,
    ),
    Finding(
        "Firms join at one of 500 or more",
        WITH_COALITION,
        "sweeps",
        _collaboration("transport_fixed", 500, math.inf),
        OVER_HALF,
    ),
    Finding(
        "The CWA is faster than enumeration",
        "CPU time saved, %",
        "timing",
        lambda r: 100 * (1 - r["cwa_seconds"] / r["enumeration_seconds"]),
    ),
)
COLUMNS = ["finding", "figure", "regime", "maps", "mean", "margin", "holds"]


def judged(rows: Mapping[str, pd.DataFrame], method: str = "cwa") -> pd.DataFrame:
    """A row for each finding in each regime in which it can be tried."""
    tables, found = _evidence(rows, method), []
    for finding in FINDINGS:
        for regime, part in _regimes(tables[finding.table]):
            figures = _by_map(finding, part)
            if len(figures):
                judgement = len(figures), figures.mean(), margin(figures), verdict(figures, finding.within)
                found.append((finding.claim, finding.figure, regime, *judgement))
    return pd.DataFrame(found, columns=COLUMNS)


def verdict(by_map: pd.Series, within: tuple[float, float] | None) -> str:
    """It is "yes" if the whole interval is in the range, "no" if none of it is, and otherwise "open"."""
    if within is NEVER:
        return "no" if by_map.any() else "yes"
    low, high = by_map.mean() - margin(by_map), by_map.mean() + margin(by_map)
    if within[0] < low and high < within[1]:
        return "yes"
    return "no" if high <= within[0] or low >= within[1] else "open"


def _evidence(rows: Mapping[str, pd.DataFrame], method: str) -> dict[str, pd.DataFrame]:
    """The rows that the findings are about, with the further columns that they ask for."""
    structures = papers_instances(rows["structures"], method)
    firms, sweeps = (rows[name][rows[name]["method"] == method] for name in ("firms", "sweeps"))
    networks = structures.groupby(["seed", "firms", "mix", "cost", "capacity"], as_index=False).agg(
        structures=("structure", "nunique"), highest=("gain", "max"), lowest=("gain", "min")
    )
    warehousing = sweeps["value"].map(lambda value: "cheap" if value <= 10 else "dear" if value >= 40 else None)
    return {
        "structures": _with_size(structures),
        "networks": networks,
        "firms": firms[firms["firms"] == firms["firms"].min()],
        "discarded": _with_size(of_papers_sizes(rows["discarded"])),
        "sweeps": sweeps.assign(warehousing=warehousing),
        "timing": of_papers_sizes(rows["timing"]),
    }


def _with_size(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(size=rows["firms"].map({rows["firms"].min(): "smallest", rows["firms"].max(): "largest"}))


def _regimes(rows: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    """All the rows, and then those of each level of each factor that varies."""
    yield "all", rows
    for factor in FACTORS:
        if factor in rows and rows[factor].nunique() > 1:
            for level, part in rows.groupby(factor):
                yield f"{level} firms" if factor == "firms" else str(level), part


def _by_map(finding: Finding, rows: pd.DataFrame) -> pd.Series:
    """It is empty if the regime leaves nothing to compare."""
    values = finding.values(rows)
    if finding.leader is None:
        return values.groupby(rows["seed"]).mean()
    column, level = finding.leader
    means = values.groupby([rows["seed"], rows[column]]).mean().unstack()
    if level not in means or means.shape[1] < 2:
        return pd.Series(dtype=float)
    return means[level] - means[means.drop(columns=level).mean().idxmax()]
