"""What papers make of a comparison of solvers: performance profiles, and shifted geometric means."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from dpsc.analysis.solver_table import MISSING, PENDING, SOLVED, UNSUPPORTED
from dpsc.support.errors import InputError, number, suggestion

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHOD = ["formulation", "solver"]
SHIFTS = {"solve_seconds": 1.0, "nodes": 100.0}
DASHES = ("-", "--", ":", "-.")


def performance_profile(runs: pd.DataFrame, measure: str = "solve_seconds", *, shift: float = 0.0) -> pd.DataFrame:
    """For each method, the share of the problems that it solved within a multiple of the best method's figure.

    This is the profile of Dolan and Moré. A method is a solver with a formulation. A problem that it did not solve
    counts against it at every multiple.

    Parameters
    ----------
    runs
        A table from `dpsc.compare_solvers`, or some of its rows.
    measure
        The column to compare, such as "cpu_seconds" or "nodes". A method that does not report it is left out.
    shift
        It is added to every figure, so that tiny ones make no large multiples. For nodes, give 1 or more.

    Returns
    -------
    DataFrame
        A column for each method, and a row for each multiple at which a share rises.

    Examples
    --------
    >>> import dpsc
    >>> performance_profile(dpsc.compare_solvers("tiny", "highs", per="mip"))["highs"].to_dict()
    {1.0: 1.0}
    """
    shift, table = number("shift", shift), _by_problem(runs, [measure])
    solved, figures = (table[name].unstack(METHOD, sort=False) for name in ("solved", measure))
    solved = solved.astype(bool)
    untold = solved & figures.isna()
    told = ~untold.any() | (solved & ~untold).any()
    figures = (figures + shift).where(solved).loc[~untold.loc[:, told].any(axis=1), told]
    best = figures.min(axis=1)
    ratios = figures.div(best, axis=0).mask(figures.eq(best, axis=0), 1.0).to_numpy(dtype=float)
    steps = np.unique(np.append(ratios[np.isfinite(ratios)], 1.0))
    shares = [np.searchsorted(np.sort(own), steps, side="right") / max(len(own), 1) for own in ratios.T]
    several = len({formulation for formulation, _ in figures}) > 1
    names = [f"{solver}, {formulation}" if several else solver for formulation, solver in figures]
    return pd.DataFrame(dict(zip(names, shares)), index=pd.Index(steps, name="multiple"))


def plot_profile(
    runs: pd.DataFrame, measure: str = "solve_seconds", *, shift: float = 0.0, ax: "Axes | None" = None
) -> "Axes":
    """Draw a `performance_profile`, which describes the other parameters.

    Parameters
    ----------
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    Axes
    """
    from dpsc.report.pictures.palette import COLOURS

    profile = performance_profile(runs, measure, shift=shift)
    profile.loc[1.25 * profile.index[-1]] = profile.iloc[-1]  # so that the last step shows
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(6, 3.6), layout="constrained")[1]
    for at, method in enumerate(profile):
        look = {"color": COLOURS[at % len(COLOURS)], "linestyle": DASHES[at % len(DASHES)]}
        ax.step(profile.index, profile[method], where="post", **look)  # type: ignore[arg-type]
    if len(profile.columns):
        ax.legend(ax.lines[-len(profile.columns) :], [name.replace("$", r"\$") for name in profile], fontsize="small")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    problems = "MIPs" if "coalition" in runs else "networks"
    figure = measure.replace("_", " ").capitalize().replace("Cpu", "CPU")
    ax.set(xlabel=f"{figure}, as a multiple of the best", ylabel=f"Share of {problems}", ylim=(-0.02, 1.02))
    return ax


def shifted_means(
    runs: pd.DataFrame, shifts: Mapping[str, float] | None = None, *, by: str | None = None, solved_by_all: bool = False
) -> pd.DataFrame:
    """For each formulation and solver, the shifted geometric mean of each figure: exp(mean(log(x + s))) − s.

    A problem that met its limit counts with the figures that it had by then. If one lacks a figure, there is no mean.

    Parameters
    ----------
    runs
        A table from `dpsc.compare_solvers`, or some of its rows.
    shifts
        The shift s, by column. By default `{"solve_seconds": 1, "nodes": 100}`.
    by
        A column that divides the problems into groups, such as "network" or "members".
    solved_by_all
        Whether to take only the problems that every method solved. Counts of nodes mean little on the others.

    Returns
    -------
    DataFrame
        The counts of `problems` and of those `solved`, and a column for each mean.

    Examples
    --------
    >>> import dpsc
    >>> means = shifted_means(dpsc.compare_solvers("tiny", "highs", per="mip"), {"variables": 0})
    >>> means.loc["standard", "highs"].round(1).to_dict()
    {'problems': 4.0, 'solved': 4.0, 'variables': 14.7}
    """
    if not isinstance(shifts := SHIFTS if shifts is None else shifts, Mapping):
        raise InputError(f"shifts is {shifts!r:.80}. Give a dict of shifts by column, such as {SHIFTS}.")
    shifts = {name: number(f"the shift of {name}", shift) for name, shift in shifts.items()}
    groups = [] if by is None else [by]
    table = _by_problem(runs, list(shifts), groups)
    if solved_by_all:
        table = table[table["solved"].groupby(_problem(runs), sort=False).transform("all")]
    if by is not None and pd.api.types.is_numeric_dtype(runs[by]):
        table = table.iloc[np.argsort(table.index.get_level_values(by), kind="stable")]
    keys = list(dict.fromkeys([*groups, *METHOD]))
    means = table["solved"].groupby(keys, sort=False).agg(problems="size", solved="sum")
    for name, shift in shifts.items():
        means[name] = table[name].groupby(keys, sort=False).agg(_shifted_mean, shift)
    return means


def _shifted_mean(column: pd.Series, shift: float) -> float:
    """Written so that figures which are all 0 have a mean of exactly 0."""
    figures = column.to_numpy()
    if shift:
        return float(shift * np.expm1(np.log1p(figures / shift).mean()))
    with np.errstate(divide="ignore"):
        return float(np.exp(np.log(figures).mean()))


def _problem(runs: pd.DataFrame) -> list[str]:
    return ["network", "coalition"] if "coalition" in runs else ["network"]


def _by_problem(runs: pd.DataFrame, measures: list[str], groups: list[str] | None = None) -> pd.DataFrame:
    """A row for each problem and method, with its median figures and whether every repeat was `solved`.

    It leaves out a method that could not run, a network without MIPs, and a problem that some method has yet to try.
    """
    if not isinstance(runs, pd.DataFrame) or not {"network", "solver", "status"} <= set(runs.columns):
        raise InputError(f"runs is {runs!r:.80}. Give a table that dpsc.compare_solvers made.")
    for name in (name for name in [*measures, *(groups or ())] if not isinstance(name, str) or name not in runs):
        raise InputError(f'runs has no column "{name}".{suggestion(name, map(str, runs.columns))}')
    if "formulation" not in runs:  # as in a table from an earlier release
        runs = runs.assign(formulation="standard")
    try:
        figures = runs[measures].astype("Float64").astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{', '.join(measures)}: only a column of numbers can be compared.") from error
    if (figures < 0).any(axis=None):
        raise InputError(f"{', '.join(measures)}: a figure under 0 has no multiple and no geometric mean.")
    problem = _problem(runs)
    keys = list(dict.fromkeys([*(groups or ()), *problem, *METHOD]))
    rows = figures.assign(solved=runs["status"].isin(SOLVED), **{key: runs[key] for key in keys})
    rows = rows.assign(**{key: rows[key].astype(str) for key in METHOD})
    ran = ~runs["status"].isin([MISSING, UNSUPPORTED]).to_numpy()
    kept = ~runs["status"].isin([PENDING]).to_numpy() & ran
    methods = len(rows.loc[kept, METHOD].drop_duplicates())
    if "mips" in runs:
        kept = kept & ~runs["mips"].isin([0]).to_numpy()
    repeats = rows[kept].groupby(keys, sort=False, dropna=False)
    table = repeats[measures].median().assign(solved=repeats["solved"].all())
    return table[table["solved"].groupby(problem, sort=False).transform("size") == methods]
