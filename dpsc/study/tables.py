"""The paper's tables, from the saved rows. Figures are the CWA's, as in the paper, unless they name the master.

A column that ends in ± is half the width of the 95 % interval of the column before it.
"""

import math

import pandas as pd

from dpsc.study import paper
from dpsc.study.design import PAPER_SIZES
from dpsc.study.experiments import CLASSES
from dpsc.study.intervals import estimates

FACTORS = ("firms", "rule", "mix", "cost", "capacity")
VERDICTS = ("match", "tie", "cwa_blocked", "master_better")


def with_margin(name: str, rows: pd.DataFrame, values: pd.Series, by: list[str]) -> dict[str, pd.Series]:
    found = estimates(rows, values, by)
    return {name: found["mean"], f"{name.removesuffix(' %')} ±": found["margin"]}


def sweep(sweeps: pd.DataFrame, parameter: str) -> pd.DataFrame:
    rows = sweeps[sweeps["parameter"] == parameter]
    ours, by = rows[rows["method"] == "cwa"], ["rule", "value"]
    cwa, master = ours.groupby(by), rows[rows["method"] == "master"].groupby(by)
    table = pd.DataFrame(
        {
            **with_margin("collaborating", ours, ours["collaborating"], by),
            **with_margin("gain %", ours, 100 * ours["gain"], by),
            "lowest %": 100 * cwa["gain"].min(),
            "highest %": 100 * cwa["gain"].max(),
            "master: collaborating": master["collaborating"].mean(),
            "master: gain %": 100 * master["gain"].mean(),
        }
    )
    printed = {
        (rule, value): cell
        for value, cells in paper.SWEEPS[parameter].items()
        for rule, cell in zip(paper.SWEEP_RULES, cells)
    }
    table[["paper: collaborating", "paper: gain %"]] = [printed.get(key, (math.nan,) * 2) for key in table.index]
    return table


def discarded(counts: pd.DataFrame) -> pd.DataFrame:
    rows = counts.query("mix == 'SN' and cost == 'HC' and capacity == 'LDC'")
    shares = rows[["discarded", "cannot_form"]].div(rows["coalitions"] / 100, axis=0)
    groups = shares.groupby([rows["firms"], rows["rule"]])
    table = pd.DataFrame(with_margin("discarded %", rows, shares["discarded"], ["firms", "rule"]))
    table["lowest %"], table["highest %"] = groups["discarded"].min(), groups["discarded"].max()
    table["cannot form %"] = groups["cannot_form"].mean()
    if "proven" in rows:  # rows that an earlier release saved do not say
        table["proven"] = rows.groupby(["firms", "rule"])["proven"].sum()
    table["paper %"] = [
        100 * paper.DISCARDED[rule].get(firms, math.nan) / (2**firms - 1) for firms, rule in table.index
    ]
    return table


def timing(times: pd.DataFrame) -> pd.DataFrame:
    """Medians over the maps, so that one slow moment of the machine does not show."""
    sizes = times.assign(ratio=times["enumeration_seconds"] / times["cwa_seconds"]).groupby("firms")
    return pd.DataFrame(
        {
            "maps": sizes.size(),
            "CWA, ms": 1000 * sizes["cwa_seconds"].median(),
            "master, ms": 1000 * sizes["master_seconds"].median(),
            "enumeration, ms": 1000 * sizes["enumeration_seconds"].median(),
            "of which the search, ms": 1000 * sizes["search_seconds"].median(),
            "enumeration / CWA": sizes["ratio"].median(),
            "partitions visited": sizes["partitions"].min(),
            "ending": sizes["complete"].all().map({True: "complete", False: "cut off: the times are lower bounds"}),
            "same total as the master": sizes["same_total"].all(),
        }
    )


def of_papers_sizes(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with 4, 6 and 12 firms. A study that lacks one of those sizes keeps all that it has."""
    return rows[rows["firms"].isin(PAPER_SIZES)] if set(PAPER_SIZES) <= set(rows["firms"]) else rows


def papers_instances(structures: pd.DataFrame, method: str = "cwa") -> pd.DataFrame:
    """One method's rows for the paper's 24 instances, with the gain and the distance saved in per cent."""
    rows = of_papers_sizes(structures[structures["method"] == method])
    return rows.assign(
        variant=rows["mix"] + " " + rows["cost"] + " " + rows["capacity"],
        gain=100 * rows["gain"],
        saved=100 * (1 - rows["distance"] / rows["distance_alone"]),
    )


def by_instance(structures: pd.DataFrame, figure: str) -> pd.DataFrame:
    """The mean over the seeds, laid out like tables 5 to 7."""
    table = papers_instances(structures).pivot_table(figure, ["rule", "firms"], "variant")
    return table[list(paper.VARIANTS)]


def coalitions(structures: pd.DataFrame) -> pd.DataFrame:
    means = by_instance(structures, "coalitions")
    cells = means.map("{:.1f}".format)
    for rule, firms in means.index:
        if printed := paper.COALITIONS[rule].get(firms):
            cells.loc[(rule, firms), :] += [f" ({count})" for count in printed]
    return cells


def classes(firms: pd.DataFrame) -> pd.DataFrame:
    rows = firms[firms["firms"] == firms["firms"].min()]
    rows = rows.assign(collaborates=100 * (rows["coalition_size"] > 1))
    (cwa, master), by = (rows[rows["method"] == method] for method in ("cwa", "master")), ["rule", "class"]
    table = pd.DataFrame(
        {
            "size of its coalition": cwa.groupby(by)["coalition_size"].mean(),
            **with_margin("collaborates %", cwa, cwa["collaborates"], by),
            "master: collaborates %": master.groupby(by)["collaborates"].mean(),
        }
    ).reindex(list(CLASSES), level="class")
    table["paper %"] = [float(paper.COLLABORATING[rule][name]) for rule, name in table.index]
    return table


def effects(structures: pd.DataFrame, method: str = "cwa") -> pd.DataFrame:
    """A row for each level of each factor, over all the others."""
    rows = papers_instances(structures, method)
    rows, parts = rows.assign(all=""), {}
    for factor in (*FACTORS, "all"):
        groups, by = rows.groupby(factor), [factor]
        parts[factor] = pd.DataFrame(
            {
                **with_margin("gain %", rows, rows["gain"], by),
                "lowest %": groups["gain"].min(),
                "highest %": groups["gain"].max(),
                **with_margin("coalitions", rows, rows["coalitions"], by),
                "fewest": groups["coalitions"].min(),
                "most": groups["coalitions"].max(),
                **with_margin("all together %", rows, 100 * (rows["coalitions"] == 1), by),
                **with_margin("all alone %", rows, 100 * (rows["collaborating"] == 0), by),
                **with_margin("distance saved %", rows, rows["saved"], by),
            }
        )
    return pd.concat(parts, names=["factor", "level"])


def matches(structures: pd.DataFrame, method: str = "cwa") -> pd.DataFrame:
    """The verdicts by size, for "cwa" or "cwa_figure"."""
    rows, master = (structures[structures["method"] == name] for name in (method, "master"))
    table = pd.crosstab(rows["firms"], rows["verdict"]).reindex(columns=list(VERDICTS), fill_value=0)
    table.insert(0, "runs", table.sum(axis=1))
    if "proven" in rows:  # rows that an earlier release saved do not say
        table.insert(1, "proven", rows.groupby("firms")["proven"].sum())
    table = table.assign(**with_margin("match %", rows, 100 * (rows["verdict"] == "match"), ["firms"]))
    table["nothing is stable"] = (~master["stable"]).groupby(master["firms"]).sum()
    table["of maximum profitability"] = rows["max_profitability"].astype(bool).groupby(rows["firms"]).sum()
    for name, part in (("CWA", rows), ("master", master)):
        table = table.assign(**with_margin(f"{name}: gain %", part, 100 * part["gain"], ["firms"]))
    return table.rename_axis(columns=None)
