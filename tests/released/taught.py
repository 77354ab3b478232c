"""What a release's pages and notebooks teach beyond `dpsc.__all__`: scripts, import paths and the models' parts."""

import ast
import contextlib
import doctest
import importlib
import io
import json
import re
import runpy
import sys
from pathlib import Path
from unittest import mock

import dpsc

CHECKOUT = Path(dpsc.__file__).parents[1]
# What a page takes for granted before its first example.
PRELUDES = {
    "anytime": 'import dpsc\nnetwork = dpsc.example("tiny")',
    "README": 'import dpsc\ndpsc.example("europe-food").write("food.xlsx")',
}
# The pages name these in their prose, and import the rest in their scripts.
NAMED = ["dpsc.game.rules.shapley"]
COMMANDS = ("-m study", "models/compare_solvers.py")


def scripts():
    """The Python of each page and notebook, as one script. A printed value that is plain data becomes an assert."""
    found = {}
    for page in [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md")), *sorted(CHECKOUT.glob("models/*.md"))]:
        blocks = re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)
        if blocks:
            found[page.stem] = [PRELUDES.get(page.stem, ""), *map(_without_prompts, blocks)]
    for notebook in sorted(CHECKOUT.glob("notebooks/*.ipynb")):
        cells = json.loads(notebook.read_text(encoding="utf-8"))["cells"]
        sources = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
        found[f"notebook-{notebook.stem}"] = [re.sub(r"(?m)^%.*\n", "", source) for source in sources]
    return {name: "\n\n".join(part.strip() for part in parts if part) + "\n" for name, parts in found.items()}


def _without_prompts(block):
    if ">>>" not in block:
        return block
    lines = []
    for example in doctest.DocTestParser().get_examples(block):
        try:
            ast.literal_eval(example.want.strip())
        except (SyntaxError, ValueError):
            lines.append(example.source)
        else:
            lines.append(f"assert ({example.source.strip()}) == ({example.want.strip()})\n")
    return "".join(lines)


def shell_commands():
    """The `dpsc` commands of each page, in order. One that needs a running Dask scheduler is left out."""
    found = {}
    for page in [CHECKOUT / "README.md", *sorted(CHECKOUT.glob("docs/*.md"))]:
        text = "".join(re.findall(r"```sh\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL))
        lines = [line.strip() for line in re.findall(r"(?m)^dpsc ([^#>\n]*)", text) if "--scheduler" not in line]
        found |= {page.stem: lines} if lines else {}
    return found


def import_paths(sources):
    """Each name of dpsc or of the study that these scripts use, as a dotted path."""
    paths = set(NAMED)
    for tree in map(ast.parse, sources):
        imported = {"dpsc": "dpsc"}
        for node in ast.walk(tree):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] in ("dpsc", "study"):
                imported |= {alias.name: f"{node.module}.{alias.name}" for alias in node.names}
        paths |= set(imported.values()) - {"dpsc"}
        for node in ast.walk(tree):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in imported:
                paths.add(f"{imported[node.value.id]}.{node.attr}")
    return sorted(paths)


def resolved(path):
    """What a dotted path names, found as `from package import name` would find it."""
    parent, _, name = path.rpartition(".")
    if parent:
        with contextlib.suppress(ModuleNotFoundError):
            return importlib.import_module(path)
        return getattr(resolved(parent), name)
    return importlib.import_module(path)


def open_tables():
    """The entries of the tables that a user may add to."""
    columns = resolved("dpsc.network.columns.COLUMNS")
    return {
        "COLUMNS": sorted({column.name for column in columns}),
        "COST_LINES": list(resolved("dpsc.coalition.costs.COST_LINES")),
        "RULES": list(resolved("dpsc.game.rules.RULES")),
    }


def components():
    """The parts of each Pyomo model that a user can get hold of, with their kinds and some of their indices."""
    tiny, extended = dpsc.example("tiny"), []
    charged = tiny.replace(fixed_cost=100, site_cost=10)
    dpsc.plan(charged, ["A", "B"], extend=extended.append)
    models = {
        f"assignment {assignment}": dpsc.assignment_model(charged, ["A", "B"], assignment=assignment)
        for assignment in ("profit", "distance", "split")
    }
    models["extend"] = extended[-1]
    for sharing in ("proportional", "epm"):
        models[f"master {sharing}"] = dpsc.master_model(dpsc.Game(tiny, sharing=sharing), min_gain=0.001)

    def parts(model):
        for part in model.component_objects():
            yield f"{part.name}: {part.ctype.__name__}"
            if part.ctype.__name__ in ("Var", "Param", "Constraint"):
                yield from (f"{part.name}[{index!r}]" for index in sorted(part)[:2] if part.is_indexed())

    return {name: list(parts(model)) for name, model in models.items()}


def script_flags():
    """The flags of the commands that run from a checkout."""
    found = {}
    for command in COMMANDS:
        with (
            mock.patch.object(sys, "argv", [command, "--help"]),
            contextlib.redirect_stdout(io.StringIO()) as printed,
            contextlib.suppress(SystemExit),
        ):
            if command.startswith("-m "):
                sys.modules.pop(f"{command[3:]}.__main__", None)  # another test may have imported it
                runpy.run_module(command[3:], run_name="__main__")
            else:
                runpy.run_path(str(CHECKOUT / command), run_name="__main__")
        found[command] = sorted(set(re.findall(r"--[a-z-]+", printed.getvalue())))
    return found
