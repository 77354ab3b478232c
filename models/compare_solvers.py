"""Compare solvers on generated networks or on your own. Write every run, a performance profile and a LaTeX table.

python models/compare_solvers.py --sizes 4x8 6x12 --seeds 3
python models/compare_solvers.py north.xlsx us-retail --solvers dpsc highs scip --per mip
"""

import argparse
from pathlib import Path

from matplotlib.figure import Figure

import dpsc


def size(text):
    firms, zones = text.split("x")
    return int(firms), int(zones)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("networks", nargs="*", help="folders, workbooks or example names, in place of --sizes")
    parser.add_argument("--sizes", nargs="+", type=size, default=[(4, 8), (5, 10)], help="firms x zones: 4x8 5x10")
    parser.add_argument("--seeds", type=int, default=2, help="networks of each size; default: 2")
    parser.add_argument("--solvers", nargs="+", help="dpsc is its own search; default: all the installed solvers")
    parser.add_argument("--per", default="run", help="a row for each run, or for each mip; default: run")
    parser.add_argument("--repeats", type=int, default=1)
    parser.add_argument("--gap", type=float, default=0)
    parser.add_argument("--time-limit", type=float, default=120, help="seconds for one MIP; default: 120")
    parser.add_argument("--out", type=Path, default="solver-comparison", help="the folder to write in")
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--force", action="store_true", help="overwrite an earlier comparison")
    earlier.add_argument("--resume", action="store_true", help="go on with an earlier comparison")
    given = parser.parse_args(arguments)
    rows, picture, latex = files = [given.out / name for name in ("runs.csv", "profile.png", "means.tex")]
    if any(file.exists() for file in files) and not (given.force or given.resume):
        raise SystemExit(f"{given.out} holds a comparison already. Give another --out, --resume or --force.")
    given.out.mkdir(parents=True, exist_ok=True)

    networks = given.networks or {
        f"{firms}x{zones} seed {seed}": dpsc.generate(firms, zones, seed)
        for firms, zones in given.sizes
        for seed in range(1, given.seeds + 1)
    }
    options = {"per": given.per, "gap": given.gap, "time_limit": given.time_limit}
    options |= {"callback": lambda runs: runs.to_csv(rows, index=False)} if given.force else {"resume": rows}
    runs = dpsc.compare_solvers(networks, given.solvers, given.repeats, **options)

    means = dpsc.shifted_means(runs, by="network")
    latex.write_text(dpsc.latex_table(means), encoding="utf-8")
    dpsc.plot_profile(runs, ax=Figure(layout="constrained").subplots()).figure.savefig(picture, dpi=150)
    print(means.round(3).to_string())
    for run in runs.dropna(subset="error").drop_duplicates(["solver", "error"]).itertuples():
        print(f"{run.solver} on {run.network}: {run.error}")
    print(f"{(~runs['agrees']).sum()} rows disagree with another solver. Wrote {rows}, {picture} and {latex}.")


if __name__ == "__main__":
    try:
        main()
    except (dpsc.Error, OSError) as error:
        raise SystemExit(str(error)) from None
    except KeyboardInterrupt:
        raise SystemExit(130) from None
