"""Turns a study's rows into its summary, tables.md and the figures."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from dpsc.study import figures, tables
from dpsc.study.design import SWEEPS
from dpsc.study.findings import judged
from dpsc.study.folder import PAGE, PICTURES
from dpsc.support.formatting import counted, listed
from dpsc.support.layout import Block, Grid
from dpsc.support.output import write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Frames = Mapping[str, pd.DataFrame]

NOTE = """Figures are means over the maps, and the CWA's unless they name the master. ± is half of a 95 % interval.
"Paper" is Ben Jouida, Guajardo, Klibi and Krichen (EJOR, 2021). SN, LN: mostly small or large firms. LC, HC:
`scale_exponent` 0.5 or 1. SDC, LDC: capacity 1.5 or 1.8 times the owner's demand."""


def write_report(folder: Path, rows: Frames) -> None:
    files = {PAGE: page(rows).encode()}
    for name, figure in drawings(rows).items():
        picture = io.BytesIO()
        figure.savefig(picture, format="png", dpi=90)
        files[f"{name}.png"] = picture.getvalue()
    write_files(folder, files)


def facts(rows: Frames) -> list[str]:
    runs = pd.concat([rows["structures"], rows["sweeps"]]).query("method == 'master'")
    sizes = listed(map(str, rows["structures"]["firms"].unique()))
    maps, timed = (counted(frame["seed"].nunique(), "map") for frame in (runs, rows["timing"]))
    assignment = runs["assignment"].iloc[0]
    lines = [f'The study with assignment "{assignment}" and {sizes} firms, on {maps}; times on {timed}.']
    if "proven" in runs:  # rows that an earlier release saved do not say
        lines.append(f"Proven: {runs['proven'].sum():,} of {counted(len(runs), 'run')}.")
    return lines


def summary(rows: Frames) -> list[Block]:
    table = verdicts(judged(rows))[["all", "LC", "HC"]].fillna("").reset_index()
    header = ["the paper finds", "figure", "all", "low costs", "high costs"]
    key = [
        "Each cell says whether the finding holds, with the mean over the maps and its 95 % interval.",
        'It is open if the interval leaves that unsure. One run is enough to refute "always", "never" or "nobody".',
    ]
    return [facts(rows), Grid([header, *table.to_numpy().tolist()], names=len(header)), key]


def verdicts(findings: pd.DataFrame) -> pd.DataFrame:
    """A row for each finding and a column for each regime, with cells such as "yes: 4.40 ± 0.52"."""
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for row in findings.itertuples():
        digits = 1 if abs(row.mean) >= 10 or row.margin >= 1 else 2
        interval = "" if pd.isna(row.margin) else f" ± {row.margin:.{digits}f}"
        cells.setdefault((row.finding, row.figure), {})[row.regime] = f"{row.holds}: {row.mean:z.{digits}f}{interval}"
    return pd.DataFrame(list(cells.values()), pd.MultiIndex.from_tuples(cells, names=["finding", "figure"]))


def sections(rows: Frames) -> dict[str, tuple[str, pd.DataFrame]]:
    """Each table under its name, with its title."""
    structures, against = rows["structures"], "The CWA against the master: step 3 as in the paper's"
    return {
        **{
            name: (f"Table {n}: {name}, 4 firms, SN HC LDC", tables.sweep(rows["sweeps"], name))
            for n, name in enumerate(SWEEPS, 1)
        },
        "discarded": ("Table 4: coalitions discarded in step 2, SN HC LDC", tables.discarded(rows["discarded"])),
        "timing": ("Figure 8: median CPU time, Shapley rule, SN HC LDC", tables.timing(rows["timing"])),
        "coalitions": ("Tables 5 to 7: coalitions (the paper's in brackets)", tables.coalitions(structures)),
        "classes": ("Table 8: firms by class, in the smallest networks", tables.classes(rows["firms"])),
        "gains": ("Figure 9: gain, %", tables.by_instance(structures, "gain")),
        "distances": ("Figure 10: distance saved, %", tables.by_instance(structures, "saved")),
        "effects": ("The effect of each factor", tables.effects(structures)),
        "effects_master": ("The effect of each factor, by the master", tables.effects(structures, "master")),
        "matches": (f"{against} text", tables.matches(structures)),
        "matches_figure": (f"{against} figure 4", tables.matches(structures, "cwa_figure")),
    }


def page(rows: Frames) -> str:
    parts = [
        ("Which findings hold", verdicts(judged(rows))),
        ("Which findings hold, by the master", verdicts(judged(rows, "master"))),
        *sections(rows).values(),
    ]
    seeds = ", ".join(map(str, rows["structures"]["seed"].unique()))
    opening = ["# The paper's study", " ".join([*facts(rows), f"Seeds: {seeds}."]), NOTE]
    return "\n\n".join([*opening, *(f"## {title}\n\n{markdown(table)}" for title, table in parts)]) + "\n"


def markdown(table: pd.DataFrame) -> str:
    # Rounding comes before the index joins the columns, as it holds values such as 0.01.
    flat = table.round(1).reset_index()
    lines = [list(flat.columns), ["---"] * flat.shape[1], *(map(cell, row) for row in flat.itertuples(index=False))]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def cell(value: object) -> str:
    return "" if pd.isna(value) else str(value)


def drawings(rows: Frames) -> dict[str, "Figure"]:
    from matplotlib.figure import Figure

    sweeps, timing, gains = (Figure(figsize=size, layout="constrained") for size in ((10, 3.2), (5, 3.4), (9, 3.6)))
    left, middle, right = sweeps.subplots(1, 3)
    figures.sweep(left, rows["sweeps"], "warehousing_cost", "collaborating")
    figures.sweep(middle, rows["sweeps"], "transport_per_distance", "gain")
    figures.sweep(right, rows["sweeps"], "transport_per_distance", "collaborating")
    figures.timing(timing.subplots(), rows["timing"])
    left, right = gains.subplots(1, 2, width_ratios=(2, 1))
    figures.gains(left, rows["structures"])
    figures.distances(right, rows["structures"])
    return dict(zip(PICTURES, (sweeps, timing, gains)))
