"""The paper's figures, from the saved rows. Each draws on the axes that it is given. Whiskers on a mean are 95 %."""

from typing import TYPE_CHECKING

import pandas as pd

from dpsc.report.pictures.palette import COLOURS
from dpsc.study import paper
from dpsc.study.design import RULES
from dpsc.study.intervals import estimates
from dpsc.study.tables import papers_instances
from dpsc.support.formatting import counted

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MARKERS = "os^"


def sweep(ax: "Axes", sweeps: pd.DataFrame, parameter: str, figure: str) -> None:
    """Figures 5 to 7. `figure` is "collaborating" or "gain"."""
    rows = sweeps[(sweeps["parameter"] == parameter) & (sweeps["method"] == "cwa")]
    means = estimates(rows, rows[figure] * (100 if figure == "gain" else 1), ["rule", "value"])
    for rule, colour, marker in zip(RULES, COLOURS, MARKERS):
        line = means.loc[rule]
        ax.errorbar(line.index, line["mean"], line["margin"], color=colour, marker=marker, fillstyle="none", label=rule)
    ax.set(xlabel=parameter, ylabel="gain, %" if figure == "gain" else "firms that collaborate")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    _name_maps(ax, rows)


def timing(ax: "Axes", times: pd.DataFrame) -> None:
    """Figure 8, with the median over the maps."""
    sizes = times.groupby("firms")
    for method, colour, marker in zip(("CWA", "master", "enumeration"), COLOURS, MARKERS):
        ax.plot(sizes[f"{method.lower()}_seconds"].median(), color=colour, marker=marker, label=method)
    for firms, seconds in sizes["enumeration_seconds"].median()[~sizes["complete"].all()].items():
        ax.annotate("some cut off    ", (firms, seconds), ha="right", va="top")
    ax.set(xlabel="firms", ylabel="CPU seconds", yscale="log", xticks=times["firms"].unique())
    ax.legend(frameon=False)
    _name_maps(ax, times)


def gains(ax: "Axes", structures: pd.DataFrame) -> None:
    """Figure 9."""
    rows = papers_instances(structures)
    means = estimates(rows, rows["gain"], ["firms", "mix", "cost", "rule"]).unstack()
    means.index = [f"{firms}\n{mix}\n{cost}" for firms, mix, cost in means.index]
    whiskers = {"yerr": means["margin"].fillna(0), "error_kw": {"linewidth": 0.8}}
    means["mean"].plot.bar(ax=ax, color=COLOURS, rot=0, width=0.8, **whiskers)
    ax.set(xlabel="firms, network, warehousing cost", ylabel="gain, %")
    ax.margins(y=0.2)
    ax.legend(frameon=False, ncols=3, loc="upper center", columnspacing=1)
    _name_maps(ax, rows)


def distances(ax: "Axes", structures: pd.DataFrame) -> None:
    """Figure 10, as the share saved, since the distances themselves grow with the network. The boxes hold all runs."""
    sizes = papers_instances(structures).groupby("firms")["saved"]
    ax.boxplot([saved for _, saved in sizes], tick_labels=[str(firms) for firms, _ in sizes], whis=(0, 100))
    ax.axhline(paper.DISTANCE_SAVED, color=COLOURS[0], linestyle="--", label="the paper's mean")
    ax.set(xlabel="firms", ylabel="distance saved, %")
    ax.margins(y=0.2)
    ax.legend(frameon=False, loc="upper left")
    _name_maps(ax, structures)


def _name_maps(ax: "Axes", rows: pd.DataFrame) -> None:
    ax.set_title(counted(rows["seed"].nunique(), "map"), loc="right", fontsize="small")
