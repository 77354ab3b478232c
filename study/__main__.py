"""`dpsc study` on five maps. It starts afresh, and replaces the rows in its folder."""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

from dpsc.cli import run
from dpsc.study.folder import JOURNAL

parser = argparse.ArgumentParser(prog="python -m study", description=__doc__)
parser.add_argument("--assignment", choices=["nearest", "profit"], default="nearest")
parser.add_argument("--quick", action="store_true", help="4 and 6 firms, two seeds and short sweeps")
parser.add_argument("--out", type=Path, metavar="DIR", help="default: study/results/ASSIGNMENT[-quick]")
parser.add_argument("--redraw", action="store_true", help="solve nothing, and use the rows already in DIR")

if __name__ == "__main__":
    options = parser.parse_args()
    folder = options.out or Path(__file__).parent / "results" / (options.assignment + "-quick" * options.quick)
    if not options.redraw:
        with suppress(OSError):
            (folder / JOURNAL).unlink()
    flags = ["--redraw" if options.redraw else "--force", "--quick" if options.quick else "--seeds=1-5"]
    sys.exit(run(["study", f"--assignment={options.assignment}", "--workers=1", *flags, "--", str(folder)]))
