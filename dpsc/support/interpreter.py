"""Starting another Python, which must be a Python and must not run what lies in the working folder."""

import subprocess
import sys
from pathlib import Path


def is_python() -> bool:
    """Whether `sys.executable` starts a Python. In a frozen program, or in one such as QGIS, it starts that program."""
    return not getattr(sys, "frozen", False) and Path(sys.executable or "").name.lower().startswith("python")


def start(script: str) -> "subprocess.Popen[bytes]":
    """Run a script in a process that imports what this one does, and does not hear the user's Ctrl-C."""
    # Windows has no sessions. There, a group of its own shields the process.
    flags = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0) | getattr(subprocess, "CREATE_NO_WINDOW", 0)
    return subprocess.Popen(
        [_program(), "-P", "-c", f"import sys; sys.path[:] = sys.argv[1:]\n{script}", *_import_path()],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=flags,
    )


def _program() -> str:
    if is_python():
        return sys.executable
    if getattr(sys, "frozen", False):
        raise OSError("a frozen program has no Python to start")
    for name in ("python.exe", f"bin/python{sys.version_info.major}.{sys.version_info.minor}"):
        if Path(sys.exec_prefix, name).is_file():
            return str(Path(sys.exec_prefix, name))
    raise OSError(f"there is no Python to start in {sys.exec_prefix}")


def _import_path() -> list[str]:
    """This process's path. A notebook has the working folder on it, which is kept only if dpsc itself is there."""
    here, home = Path.cwd().resolve(), Path(__file__).resolve().parents[2]
    return [str(folder) for folder in sys.path if here == home or Path(folder).resolve() != here]
