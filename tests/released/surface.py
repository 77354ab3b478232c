"""What a release offers, as plain data. To pin one: PYTHONPATH=ITS_CHECKOUT python surface.py FOLDER"""

import contextlib
import dataclasses
import enum
import inspect
import io
import json
import pickle
import sys
from pathlib import Path

import stored
import taught
import typer

import dpsc
from dpsc.cli import app

RULES = ("egalitarian", "proportional", "shapley", "epm", "nucleolus")
ASSIGNMENTS = ("profit", "distance", "nearest")


def parameters(function):
    """Each parameter as [name, kind, default]."""
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def still_binds(before, today):
    """Whether every call that suited the parameters `before` means the same to those of `today`."""
    positional = [p for p in before if p[1].startswith("POSITIONAL")]
    added = [p for p in today if p not in before]
    kept = today[: len(positional)] == positional and all(p in today for p in before)
    return kept and all(p[2] is not None or p[1].startswith("VAR") for p in added)


def signatures():
    found, publics = {}, {name: getattr(dpsc, name) for name in set(dpsc.__all__) - {"__version__"}}
    for name, public in (publics | {"Plots": type(dpsc.solve(dpsc.example("tiny")).plot)}).items():
        takes_arguments = inspect.isfunction(public) or "__init__" in vars(public)
        if name in publics and not isinstance(public, enum.EnumType) and takes_arguments:
            found[name] = [p for p in parameters(public) if not p[0].startswith("_")]
        for member in vars(public) if inspect.isclass(public) and not isinstance(public, enum.EnumType) else ():
            if not member.startswith("_") and inspect.isroutine(method := getattr(public, member)):
                found[f"{name}.{member}"] = parameters(method)
    return found


def attributes():
    network = dpsc.example("tiny")
    result = dpsc.solve(network)
    objects = [network, result, result.game, result.plans[0], result.reference, result.reference.master, result.plot]
    objects += [result.explain("A"), dpsc.Solver(), dpsc.stress(network, result, samples=1), dpsc.InputError("")]
    objects += [result.joint(), dpsc.Forgone((), 0.0, None, True), result.plot.interactive()]
    found = {type(item).__name__: [name for name in dir(item) if not name.startswith("_")] for item in objects}
    found["InputError"] = ["problems"]
    found["Interrupted"] = list(vars(dpsc.Interrupted(result)))
    for error in (dpsc.InputError, dpsc.LimitError, dpsc.SolverError, dpsc.Interrupted):
        found[f"bases of {error.__name__}"] = [base.__name__ for base in error.__mro__]
    found["Blocking"] = [field.name for field in dataclasses.fields(dpsc.Blocking)]
    return found | {"dpsc": list(dpsc.__all__), "Status": [f"{s.name}={s.value}" for s in dpsc.Status]}


def flags():
    root = typer.main.get_command(app)
    return {
        name: {flag: repr(p.default) for p in command.params for flag in [*p.opts, *p.secondary_opts]}
        for name, command in {"dpsc": root, **root.commands}.items()
    }


def columns():
    network = dpsc.example("tiny")
    result = dpsc.solve(network)
    stress = dpsc.stress(network, result, samples=1)
    tables = {f"plan.{name}": getattr(result.plans[0], name) for name in ("firms", "dcs", "loads", "assignments")}
    tables |= {f"network.{name}": getattr(network, name) for name in ("firms", "dcs", "zones", "demand")}
    tables |= {f"stress.{name}": getattr(stress, name) for name in ("samples", "gains", "firms")}
    tables["sweep"], tables["compare_rules"] = dpsc.sweep(network, price=[200]), dpsc.compare_rules(network)
    tables["compare_solvers"], tables["explain"] = dpsc.compare_solvers("tiny", "highs"), result.explain("A").table
    tables |= {f"lanes.{name}": getattr(dpsc.read(stored.LANES), name) for name in ("outbound", "inbound", "suppliers")}
    tables["to_frame"] = result.game.to_frame()
    return {name: list(table.columns) for name, table in tables.items()}


def answers(network, cache):
    return {
        f"{assignment} {sharing}": dpsc.solve(
            network, sharing=sharing, assignment=assignment, cache=cache, exhaustive=True, workers=1
        ).to_dict()
        for assignment in ASSIGNMENTS
        for sharing in (RULES if assignment == "profit" else RULES[:1])
    }


def picklable():
    """Networks with each way of giving distances, and the settings of a solver."""
    # Built from their tables, since a network that was read remembers its path.
    tiny, retail = (
        dpsc.Network(network.firms, network.dcs, network.zones, network.demand)
        for network in map(dpsc.example, ("tiny", "us-retail"))
    )
    roads = tiny.replace(
        zones=tiny.zones[["zone"]],
        outbound={"dc": ["West", "East", "Centre"], "Bay": [5, 410, 190], "Cape": [405, 0, 220]},
        inbound={"firm": ["A"], "dc": ["East"], "distance": [250]},
        orders_per_year=[10, None, 12],
        distance_unit="km",
    )
    return [tiny, roads, retail, dpsc.Solver("highs", gap=0.01, time_limit=30)]


def pin_what_is_taught(folder):
    scripts = taught.scripts()
    (folder / "scripts").mkdir()
    for name, script in scripts.items():  # as text, so that no formatter or test collector takes them for today's code
        (folder / "scripts" / f"{name}.txt").write_text(script, encoding="utf-8")
    stored.store(folder)
    parts = taught.open_tables, taught.components, taught.script_flags, taught.shell_commands, stored.json_keys
    pins = {part.__name__: part() for part in parts}
    pins["figures"] = stored.figures(dpsc.read(folder / "network.xlsx"), folder / "plans.db")
    pins["warnings"] = {name: len(network.warnings) for name, network in stored.networks().items()}
    # `signatures` has the parameters of the names in dpsc itself.
    found = {path: taught.resolved(path) for path in taught.import_paths(scripts.values())}
    inner = {path for path in found if path.rpartition(".")[0] != "dpsc"}
    made = {path for path in inner if inspect.isfunction(found[path]) or inspect.isclass(found[path])}
    pins["paths"] = {path: parameters(found[path]) if path in made else None for path in found}
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(scripts["extending"], {})  # last, since it adds to the tables
    (folder / "taught.json").write_text(json.dumps(pins | {"extending": printed.getvalue()}, sort_keys=True) + "\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir()
    surface = {part.__name__: part() for part in (signatures, attributes, flags, columns)}
    (folder / "surface.json").write_text(json.dumps(surface, sort_keys=True) + "\n")
    dpsc.generate(4, 5, seed=1, mu=1.4, scale_exponent=0.5).write(folder / "network.xlsx")
    results = answers(dpsc.read(folder / "network.xlsx"), folder / "plans.db")
    (folder / "results.json").write_text(json.dumps(results) + "\n")
    dpsc.solve(dpsc.read(folder / "network.xlsx")).write(folder / "result.json")
    (folder / "inputs.pickle").write_bytes(pickle.dumps(picklable()))
    pin_what_is_taught(folder)
