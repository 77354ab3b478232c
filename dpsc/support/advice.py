"""Reports give their advice as flags of the command. A notebook shows the same advice in Python's terms."""

import re
import sys

# Each way in which a report names a flag, and what stands in its place.
IN_PYTHON = {
    r"--[a-z-]+(?: \w+)? \((\w+=[^()]*?)(?: in Python)?\)": r"\1",
    r"give --min-gain (\S+%)": r'give min_gain="\1"',
    r"give --sharing (\w+)": r'give sharing="\1"',
    r"use --firm-reports": "use for_firm(name).write(path)",
}


def in_notebook() -> bool:
    return "ipykernel" in sys.modules


def in_python(text: str) -> str:
    """
    >>> in_python('Give --kind cost (kind="cost"), or give --min-gain 1.5%.')
    'Give kind="cost", or give min_gain="1.5%".'
    """
    for flag, python in IN_PYTHON.items() if "--" in text else ():
        text = re.sub(flag, python, text)
    return text
