"""`dpsc compile`."""

import sys

from dpsc.cli.console import say


def compile_search() -> None:
    """Compile dpsc's search now, so that no run has to. It takes about a minute, once after an install."""
    from dpsc.api.compiling import compile_kernels

    say(sys.stderr, "Compiling whatever is not in the cache yet. That can take a minute or two.")
    folders = compile_kernels()
    say(sys.stdout, "The compiled code is in:", *(f"  {folder}" for folder in folders))
