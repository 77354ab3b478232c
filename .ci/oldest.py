"""Run the README's examples in a new environment, with each dependency at its lower bound in pyproject.toml.

Usage: python .ci/oldest.py WHEEL_OR_CHECKOUT
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def oldest_versions() -> list[str]:
    """A pin for each lower bound. A dependency that has none is an error."""
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    names = {re.split(r"[^\w-]", line)[0] for line in dependencies}
    bounds = dict(bound for line in dependencies for bound in re.findall(r"^([\w-]+)>=([\d.]+)", line))
    return [f"{name}=={bounds[name]}" for name in sorted(names)]


def examples() -> list[list[str]]:
    """The README's commands that start with dpsc, and then its Python."""
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    shell, python = (re.findall(rf"```{language}\n(.*?)```", readme, re.DOTALL) for language in ("sh", "python"))
    commands = re.findall(r"(?:^|/)(dpsc [^#\n]*)", "".join(shell), re.MULTILINE)
    if not commands or not python:
        sys.exit("No examples were found in the README.")
    return [*(["sh", "-c", command] for command in commands), ["python", "-c", "\n".join(python)]]


def main(package: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        venv.create(Path(folder, "venv"), with_pip=True)
        env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        env["PATH"] = f"{folder}/venv/bin{os.pathsep}{env['PATH']}"
        env["PYTHONWARNINGS"] = "error:dpsc could not compile"  # a run would otherwise go on without Numba
        install = ["pip", "install", "--quiet", "--no-compile", str(Path(package).resolve()), *oldest_versions()]
        for command in [install, *examples()]:
            print("$", *command, flush=True)
            subprocess.run(command, cwd=folder, env=env, check=True)


if __name__ == "__main__":
    main(sys.argv[1])
