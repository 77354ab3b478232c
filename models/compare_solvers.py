"""Compare solvers on generated networks or on your own, and draw a performance profile.

python models/compare_solvers.py --sizes 4x8 6x12 --seeds 3
python models/compare_solvers.py north.xlsx us-retail --solvers highs scip
"""

import argparse
import re
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import dpsc


def size(text):
    if not (match := re.fullmatch(r"(\d+)x(\d+)", text)):
        raise argparse.ArgumentTypeError(f'"{text}" is not firms x zones, as in 6x12')
    return int(match[1]), int(match[2])


def parser():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("networks", nargs="*", help="folders, workbooks or example names, in place of --sizes")
    parser.add_argument("--sizes", nargs="+", type=size, default=[(4, 8), (5, 10)], help="default: 4x8 5x10")
    parser.add_argument("--seeds", type=int, default=2, help="networks of each size; default: 2")
    parser.add_argument("--solvers", nargs="+", help="default: all that are installed")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--gap", type=float, default=0)
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for one MIP; default: 120")
    parser.add_argument("--out", type=Path, default="solver-comparison", help="a folder for runs.csv and profile.png")
    parser.add_argument("--force", action="store_true", help="overwrite an earlier comparison")
    return parser


def medians(runs):
    """A row for each network and solver. Its time is missing unless every repeat finished."""
    finished = runs.assign(seconds=runs["solve_seconds"].where(runs["status"].isin(["optimal", "within_gap"])))
    return finished.groupby(["network", "solver"], sort=False).agg(
        status=("status", lambda statuses: ", ".join(statuses.unique())),
        mips=("mips", "max"),
        seconds=("seconds", lambda seconds: seconds.median(skipna=False)),
        nodes=("nodes", "max"),
        total_profit=("total_profit", "min"),
        agrees=("agrees", "min"),
        verdict=("verdict", "first"),
    )


def profile(table):
    """For each solver, the share of networks that it solved within a factor of the fastest solver's time."""
    seconds = table["seconds"].unstack(sort=False)
    seconds = seconds[seconds.min(axis=1) != 0]  # a network that needs no MIP says nothing of any solver
    factors = seconds.div(seconds.min(axis=1), axis=0)
    steps = np.unique([1, *factors.to_numpy()[factors.notna()]])
    steps = np.append(steps, 2 * steps[-1])
    figure = Figure(layout="constrained")
    ax = figure.subplots()
    for solver in factors:
        ax.step(steps, [(factors[solver] <= step).mean() for step in steps], where="post", label=solver)
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set(xlabel="Solve time, as a multiple of the fastest", ylabel="Share of networks", ylim=(-0.02, 1.02))
    ax.legend()
    return figure


def main(arguments=None):
    options = parser().parse_args(arguments)
    rows, picture = options.out / "runs.csv", options.out / "profile.png"
    if (rows.exists() or picture.exists()) and not options.force:
        raise SystemExit(f"{options.out} holds a comparison already. Give another --out, or --force.")
    options.out.mkdir(parents=True, exist_ok=True)
    networks = options.networks or {
        f"{firms}x{zones} seed {seed}": dpsc.generate(firms, zones, seed)
        for firms, zones in options.sizes
        for seed in range(1, options.seeds + 1)
    }
    runs = dpsc.compare_solvers(
        networks,
        options.solvers,
        options.repeats,
        gap=options.gap,
        time_limit=options.time_limit,
        callback=lambda so_far: so_far.to_csv(rows, index=False),
    )
    table = medians(runs)
    print(table.to_string(formatters={"seconds": "{:.3f}".format, "total_profit": "{:,.0f}".format}))
    for run in runs.dropna(subset="error").drop_duplicates(["solver", "error"]).itertuples():
        print(f"{run.solver} on {run.network}: {run.error}")
    profile(table).savefig(picture, dpi=150)
    print(f"Wrote {rows} and {picture}.")


if __name__ == "__main__":
    try:
        main()
    except (dpsc.Error, OSError) as error:
        raise SystemExit(str(error)) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None
