"""Paths as they must be typed in the user's shell, for the commands that dpsc suggests."""

import os
import re
import shlex
import sys


def quoted(path: str | os.PathLike[str]) -> str:
    """The path as one argument of a command, for a POSIX shell or, on Windows, for cmd.exe and PowerShell."""
    text = os.fspath(path)
    if text.startswith("-"):  # it would be taken for an option
        text = f"./{text}"
    return _for_windows(text) if sys.platform == "win32" else shlex.quote(text)


def _for_windows(text: str) -> str:
    """Double quotes suit both shells. cmd.exe takes a single quote for part of the name."""
    if re.fullmatch(r"[\w.:/\\-]+", text):
        return text
    # PowerShell expands $ and ` between double quotes. Of the two shells, only cmd.exe sets PROMPT.
    if re.search("[$`]", text) and "PROMPT" not in os.environ:
        return "'" + re.sub("['‘’]", r"\g<0>\g<0>", text) + "'"
    # A backslash before the closing quote would escape it.
    return '"' + re.sub(r"\\+$", r"\g<0>\g<0>", text) + '"'
