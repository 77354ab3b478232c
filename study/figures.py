"""The paper's figures, from the saved rows. Each draws on the axes that it is given."""

import pandas as pd
from matplotlib.axes import Axes

from study import paper
from study.design import RULES
from study.tables import papers_instances

COLOURS = ("#0072B2", "#E69F00", "#009E73")
MARKERS = "os^"


def sweep(ax: Axes, sweeps: pd.DataFrame, parameter: str, figure: str) -> None:
    """Figures 5 to 7. `figure` is "collaborating" or "gain"."""
    rows = sweeps[(sweeps["parameter"] == parameter) & (sweeps["method"] == "cwa")]
    means = rows.pivot_table(figure, "value", "rule") * (100 if figure == "gain" else 1)
    for rule, colour, marker in zip(RULES, COLOURS, MARKERS):
        ax.plot(means[rule], color=colour, marker=marker, fillstyle="none", label=rule)
    ax.set(xlabel=parameter, ylabel="gain, %" if figure == "gain" else "firms that collaborate")
    ax.set_ylim(0, 1.1 * means.max(axis=None) or 1)
    ax.legend(frameon=False)


def timing(ax: Axes, times: pd.DataFrame) -> None:
    """Figure 8."""
    for method, colour, marker in zip(("CWA", "master", "enumeration"), COLOURS, MARKERS):
        ax.plot(times["firms"], times[f"{method.lower()}_seconds"], color=colour, marker=marker, label=method)
    for row in times[~times["complete"]].itertuples():
        ax.annotate("cut off  ", (row.firms, row.enumeration_seconds), ha="right")
    ax.set(xlabel="firms", ylabel="CPU seconds", yscale="log", xticks=times["firms"])
    ax.legend(frameon=False)


def gains(ax: Axes, structures: pd.DataFrame) -> None:
    """Figure 9."""
    means = papers_instances(structures).pivot_table("gain", ["firms", "mix", "cost"], "rule")
    means.index = [f"{firms}\n{mix}\n{cost}" for firms, mix, cost in means.index]
    means.plot.bar(ax=ax, color=COLOURS, rot=0, width=0.8, xlabel="firms, network, warehousing cost", ylabel="gain, %")
    ax.margins(y=0.2)
    ax.legend(frameon=False, ncols=3, loc="upper center", columnspacing=1)


def distances(ax: Axes, structures: pd.DataFrame) -> None:
    """Figure 10, as the share saved, since the distances themselves grow with the network."""
    sizes = papers_instances(structures).groupby("firms")["saved"]
    ax.boxplot([saved for _, saved in sizes], tick_labels=[str(firms) for firms, _ in sizes], whis=(0, 100))
    ax.axhline(paper.DISTANCE_SAVED, color=COLOURS[0], linestyle="--", label="the paper's mean")
    ax.set(xlabel="firms", ylabel="distance saved, %")
    ax.margins(y=0.2)
    ax.legend(frameon=False, loc="upper left")
