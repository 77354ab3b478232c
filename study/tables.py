"""The paper's tables, from the saved rows. Figures are the CWA's, as in the paper, unless they name the master."""

import pandas as pd

from study import paper
from study.design import PAPER_SIZES
from study.experiments import CLASSES

FACTORS = ("firms", "rule", "mix", "cost", "capacity")
VERDICTS = ("match", "tie", "cwa_blocked", "master_better")


def sweep(sweeps: pd.DataFrame, parameter: str) -> pd.DataFrame:
    rows = sweeps[sweeps["parameter"] == parameter]
    cwa, master = (rows[rows["method"] == method].groupby(["rule", "value"]) for method in ("cwa", "master"))
    table = pd.DataFrame(
        {
            "collaborating": cwa["collaborating"].mean(),
            "gain %": 100 * cwa["gain"].mean(),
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
    table[["paper: collaborating", "paper: gain %"]] = [printed.get(key, (float("nan"),) * 2) for key in table.index]
    return table


def discarded(counts: pd.DataFrame) -> pd.DataFrame:
    rows = counts.query("mix == 'SN' and cost == 'HC' and capacity == 'LDC'")
    shares = rows[["discarded", "cannot_form"]].div(rows["coalitions"] / 100, axis=0)
    groups = shares.groupby([rows["firms"], rows["rule"]])
    table = groups["discarded"].agg(["mean", "min", "max"]).set_axis(["discarded %", "lowest %", "highest %"], axis=1)
    table["cannot form %"] = groups["cannot_form"].mean()
    if "proven" in rows:  # rows that an earlier release saved do not say
        table["proven"] = rows.groupby(["firms", "rule"])["proven"].sum()
    table["paper %"] = [100 * paper.DISCARDED[rule][firms] / (2**firms - 1) for firms, rule in table.index]
    return table


def timing(times: pd.DataFrame) -> pd.DataFrame:
    rows = times.set_index("firms")
    return pd.DataFrame(
        {
            "CWA, ms": 1000 * rows["cwa_seconds"],
            "master, ms": 1000 * rows["master_seconds"],
            "enumeration, ms": 1000 * rows["enumeration_seconds"],
            "of which the search, ms": 1000 * rows["search_seconds"],
            "enumeration / CWA": rows["enumeration_seconds"] / rows["cwa_seconds"],
            "partitions visited": rows["partitions"],
            "ending": rows["complete"].map({True: "complete", False: "cut off: the times are lower bounds"}),
            "same total as the master": rows["same_total"],
        }
    )


def papers_instances(structures: pd.DataFrame, method: str = "cwa") -> pd.DataFrame:
    """One method's rows for the paper's 24 instances, with the gain and the distance saved in per cent."""
    rows = structures[(structures["method"] == method) & structures["firms"].isin(PAPER_SIZES)]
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
    cells = [
        [f"{ours:.1f} ({theirs})" for ours, theirs in zip(row, paper.COALITIONS[rule][firms])]
        for (rule, firms), row in zip(means.index, means.to_numpy())
    ]
    return pd.DataFrame(cells, means.index, means.columns)


def classes(firms: pd.DataFrame) -> pd.DataFrame:
    rows = firms.query("firms == 4")
    rows = rows.assign(collaborates=100 * (rows["coalition_size"] > 1))
    cwa, master = (rows[rows["method"] == method].groupby(["rule", "class"]) for method in ("cwa", "master"))
    table = pd.DataFrame(
        {
            "size of its coalition": cwa["coalition_size"].mean(),
            "collaborates %": cwa["collaborates"].mean(),
            "master: collaborates %": master["collaborates"].mean(),
        }
    ).reindex(list(CLASSES), level="class")
    table["paper %"] = [float(paper.COLLABORATING[rule][name]) for rule, name in table.index]
    return table


def effects(structures: pd.DataFrame, method: str = "cwa") -> pd.DataFrame:
    """A row for each level of each factor, over all the others."""
    rows = papers_instances(structures, method)
    rows = rows.assign(grand=100 * (rows["coalitions"] == 1), nobody=100 * (rows["collaborating"] == 0))
    figures = {
        "gain %": ("gain", "mean"),
        "lowest %": ("gain", "min"),
        "highest %": ("gain", "max"),
        "coalitions": ("coalitions", "mean"),
        "fewest": ("coalitions", "min"),
        "most": ("coalitions", "max"),
        "all together %": ("grand", "mean"),
        "all alone %": ("nobody", "mean"),
        "distance saved %": ("saved", "mean"),
    }
    parts = {factor: rows.groupby(factor).agg(**figures) for factor in FACTORS}
    parts["all"] = rows.assign(level="").groupby("level").agg(**figures)
    return pd.concat(parts, names=["factor", "level"])


def matches(structures: pd.DataFrame, method: str = "cwa") -> pd.DataFrame:
    """The verdicts by size, for "cwa" or "cwa_figure"."""
    rows, master = (structures[structures["method"] == name] for name in (method, "master"))
    table = pd.crosstab(rows["firms"], rows["verdict"]).reindex(columns=list(VERDICTS), fill_value=0)
    table.insert(0, "runs", table.sum(axis=1))
    if "proven" in rows:  # rows that an earlier release saved do not say
        table.insert(1, "proven", rows.groupby("firms")["proven"].sum())
    table["match %"] = 100 * table["match"] / table["runs"]
    table["nothing is stable"] = (~master["stable"]).groupby(master["firms"]).sum()
    table["of maximum profitability"] = rows["max_profitability"].astype(bool).groupby(rows["firms"]).sum()
    table["CWA: gain %"] = 100 * rows.groupby("firms")["gain"].mean()
    table["master: gain %"] = 100 * master.groupby("firms")["gain"].mean()
    return table.rename_axis(columns=None)
