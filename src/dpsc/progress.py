"""The progress bar, which is all that the library prints."""

import sys
import warnings
from typing import Any

from tqdm import tqdm


def progress_bar(wanted: bool | None, total: int, unit: str) -> Any:
    """A bar on standard error. Unless told, it shows on a terminal or in a notebook, after half a second."""
    notebook = "ipykernel" in sys.modules
    shown = wanted if wanted is not None else notebook or (sys.stderr is not None and sys.stderr.isatty())
    bar = tqdm
    if shown and notebook:
        with warnings.catch_warnings(action="ignore"):  # without ipywidgets it warns, and draws in text
            from tqdm.auto import tqdm as notebook_bar
        bar = notebook_bar
    delay = 0 if wanted else 0.5
    return bar(total=total, unit=f" {unit}", disable=not shown, delay=delay, leave=False, dynamic_ncols=True)
