"""The keys, sheets and files that a release gives under each kind of run."""

import contextlib
import io
import json
import shutil
import tempfile
import zipfile
from pathlib import Path

import pandas as pd

import dpsc
from dpsc.cli import run

LANES = Path(__file__).parents[1] / "cases" / "lanes"  # a network with every table
PAGE_HEAD = 2000  # bytes: enough to hold a page's signature, without its megabyte of scripts
CIRCLE = {"A+B": {"A": 19, "B": 13}, "B+C": {"B": 16, "C": 12}, "A+C": {"A": 15, "C": 17}}
TEMPTED = {"A+B": {"A": 120.5, "B": 121}, "A+B+C": {"A": 120, "B": 120, "C": 130}}


def costs_network():
    return dpsc.example("tiny").replace(
        price=None,
        near_uplift=0,
        mid_uplift=0,
        fixed_cost=500,
        co2_per_unit_distance=0.1,
        currency="EUR",
        unit="pallet",
    )


def results():
    """Between them, these fill every table and every optional key."""
    tiny = dpsc.example("tiny")

    def table(payoffs, alone):
        return dpsc.Game.from_payoffs({firm: {firm: alone} for firm in "ABC"} | payoffs)

    return {
        "profits": dpsc.solve(tiny, forbid=[("A", "C")], max_size=2, min_gain=0.001),
        "costs epm": dpsc.solve(costs_network(), sharing="epm"),
        "tariff": dpsc.solve(tiny, sharing="tariff"),
        "stopped": dpsc.solve(tiny, budget=1e-9),
        "unstable": dpsc.solve(table(CIRCLE, 10)),
        "forgone": dpsc.solve(table(TEMPTED, 100)),
        "values": dpsc.solve(dpsc.Game.from_values({"A": 4, "B": 7, "A+B": 10}, kind="cost")),
    }


def key_paths(value, path=""):
    """Every key in nested data, as in `firms[].alone`."""
    if isinstance(value, dict):
        return {found for key, part in value.items() for found in {f"{path}.{key}", *key_paths(part, f"{path}.{key}")}}
    return {found for part in value for found in key_paths(part, f"{path}[]")} if isinstance(value, list) else set()


def json_keys():
    found = {}
    for name, result in results().items():
        found[name], found[f"{name}, firm"] = result.to_dict(), result.for_firm("A").to_dict()
        found[f"{name}, joint"], found[f"{name}, explain"] = result.joint().to_dict(), result.explain("A").to_dict()
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        run(["solve", "tiny", "--json", "--explain", "A,C"])
    found["--json"] = json.loads(printed.getvalue())
    return {name: sorted(key_paths(value)) for name, value in found.items()}


def figures(network, cache):
    """The answers under the assignments and rules that `surface.answers` leaves out."""
    runs = [{"assignment": "split"}, {"assignment": "exact", "max_size": 2}, {"sharing": "tariff"}, {"min_gain": 0.02}]
    found = [dpsc.solve(network, cache=cache, exhaustive=True, workers=1, **options) for options in runs]
    return [
        {"structure": list(map(list, r.structure)), "payoffs": r.payoffs.tolist()}
        | {"mips": [r.stats["mips_solved"], r.stats["reused"]]}
        for r in found
    ]


def write_all(folder):
    """One file or folder of each kind that dpsc writes. Nothing is forced, so what is there must be known as dpsc's."""
    result = dpsc.solve(costs_network(), sharing="epm")
    for ending in ("", ".json", ".xlsx", ".html"):
        result.write(folder / f"broker{ending}")
        result.for_firm("A").write(folder / f"firm{ending}")
        result.joint().write(folder / f"joint{ending}")
    dpsc.write_lp(dpsc.assignment_model(dpsc.example("tiny"), ["A", "B"]), folder / "model.lp")
    with contextlib.redirect_stdout(io.StringIO()):
        assert run(["solve", "tiny", "--firm-reports", str(folder / "reports")]) == 0


def layout(folder):
    """Each file's name, and the columns of each of its tables."""
    found = {}
    for file in sorted(folder.rglob("[!.]*.*")):
        name = file.relative_to(folder).as_posix()
        found[name] = list(pd.read_csv(file, encoding="utf-8-sig")) if file.suffix == ".csv" else []
        if file.suffix == ".xlsx":
            found |= {
                f"{name} {sheet}": list(table) for sheet, table in pd.read_excel(file, None, engine="calamine").items()
            }
    return found


def networks():
    return {"lanes": dpsc.read(LANES), "costs": costs_network()}


def store(folder):
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(folder / "files.zip", "w", zipfile.ZIP_DEFLATED) as zipped,
    ):
        write_all(Path(scratch, "results"))
        for name, network in networks().items():
            network.write(Path(scratch, "networks", name))
            network.write(Path(scratch, "networks", f"{name}.xlsx"))
        for file in sorted(Path(scratch).rglob("*")):
            if file.is_file():
                content = file.read_bytes()[: PAGE_HEAD if file.suffix == ".html" else None]
                zipped.writestr(file.relative_to(scratch).as_posix(), content)


def unpacked(release, folder):
    shutil.unpack_archive(release / "files.zip", folder)
    return folder
