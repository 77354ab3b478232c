"""Turns a folder of rows into tables.md and the figures."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from study import figures, tables
from study.design import SWEEPS
from study.run import read_rows

NOTE = """Figures are means over the seeds, and the CWA's unless they name the master. "Paper" is Ben Jouida, Guajardo,
Klibi and Krichen (EJOR, 2021). SN, LN: mostly small or large firms. LC, HC: `scale_exponent` 0.5 or 1. SDC, LDC:
capacity 1.5 or 1.8 times the owner's demand."""


def write_report(folder: Path) -> None:
    rows = read_rows(folder)
    (folder / "tables.md").write_text(page(rows), encoding="utf-8")
    for name, figure in drawings(rows).items():
        figure.savefig(folder / f"{name}.png", dpi=90)


def page(rows: dict[str, pd.DataFrame]) -> str:
    structures = rows["structures"]
    sections = {
        **{
            f"Table {n}: {name}, 4 firms, SN HC LDC": tables.sweep(rows["sweeps"], name)
            for n, name in enumerate(SWEEPS, 1)
        },
        "Table 4: coalitions discarded in step 2, SN HC LDC": tables.discarded(rows["discarded"]),
        "Figure 8: CPU time, Shapley rule, SN HC LDC, first seed": tables.timing(rows["timing"]),
        "Tables 5 to 7: coalitions in the structure (the paper's in brackets)": tables.coalitions(structures),
        "Table 8: firms by class, 4 firms": tables.classes(rows["firms"]),
        "Figure 9: gain, %": tables.by_instance(structures, "gain"),
        "Figure 10: distance saved, %": tables.by_instance(structures, "saved"),
        "The effect of each factor": tables.effects(structures),
        "The effect of each factor, by the master": tables.effects(structures, "master"),
        "The CWA against the master: step 3 as in the paper's text": tables.matches(structures),
        "The CWA against the master: step 3 as in the paper's figure 4": tables.matches(structures, "cwa_figure"),
    }
    seeds = ", ".join(map(str, structures["seed"].unique()))
    heading = f'# The study with assignment "{structures["assignment"].iloc[0]}", seeds {seeds}'
    return "\n\n".join([heading, NOTE, *(f"## {title}\n\n{markdown(t)}" for title, t in sections.items())]) + "\n"


def markdown(table: pd.DataFrame) -> str:
    # Rounding comes before the index joins the columns, as it holds values such as 0.01.
    flat = table.round(1).reset_index()
    lines = [list(flat.columns), ["---"] * flat.shape[1], *(map(cell, row) for row in flat.itertuples(index=False))]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def cell(value: object) -> str:
    return "" if pd.isna(value) else str(value)


def drawings(rows: dict[str, pd.DataFrame]) -> dict[str, Figure]:
    sweeps, timing, gains = (Figure(figsize=size, layout="constrained") for size in ((10, 3.2), (5, 3.4), (9, 3.6)))
    left, middle, right = sweeps.subplots(1, 3)
    figures.sweep(left, rows["sweeps"], "warehousing_cost", "collaborating")
    figures.sweep(middle, rows["sweeps"], "transport_per_distance", "gain")
    figures.sweep(right, rows["sweeps"], "transport_per_distance", "collaborating")
    figures.timing(timing.subplots(), rows["timing"])
    left, right = gains.subplots(1, 2, width_ratios=(2, 1))
    figures.gains(left, rows["structures"])
    figures.distances(right, rows["structures"])
    return {"figures-5-7": sweeps, "figure-8": timing, "figures-9-10": gains}
