"""Repeat the paper's numerical study, and write its rows, tables and figures."""

import argparse
import sys
import time
from pathlib import Path

from study import design
from study.report import write_report
from study.run import run


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m study", description=__doc__)
    parser.add_argument(
        "--assignment",
        choices=["nearest", "profit"],
        default="nearest",
        help="nearest: the paper's setting (default); profit: the MIP",
    )
    parser.add_argument("--quick", action="store_true", help="4 and 6 firms, two seeds and short sweeps")
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: study/results/ASSIGNMENT[-quick]")
    parser.add_argument("--redraw", action="store_true", help="solve nothing, and use the rows already in DIR")
    options = parser.parse_args(arguments)
    folder = options.out or Path(__file__).parent / "results" / (options.assignment + "-quick" * options.quick)
    try:
        if not options.redraw:
            run((design.quick if options.quick else design.full)(options.assignment), folder)
        write_report(folder)
    except OSError as error:
        parser.exit(2, f"{error}\n")
    except KeyboardInterrupt:
        parser.exit(130, f"Stopped. The rows so far are in {folder}.\n")
    print(f"Wrote {folder / 'tables.md'} in {time.process_time():.0f} s of CPU time.", file=sys.stderr)


if __name__ == "__main__":
    main()
