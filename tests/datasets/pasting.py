"""Read a file as a user would, by pasting the keys that covbench offers."""

import re
import shlex

from hydra.core.override_parser.overrides_parser import OverridesParser

from covbench._errors import InputError
from covbench.datasets import read_table
from covbench.datasets._table import doubts

KEY = r"""(?:'input\.\w+=[^']*'|input\.\w+=[^\s,;]*[^\s.,;])"""


def as_arguments(typed):
    overrides = OverridesParser.create().parse_overrides(shlex.split(typed))
    return {each.key_or_group.removeprefix("input."): each.value() for each in overrides}


def complaint(path, typed=""):
    """Return "refuses" or "warns" with the first message of a task that reads the file, or two empty strings."""
    try:
        warnings = doubts(read_table(path, **as_arguments(typed)))
    except InputError as error:
        return "refuses", str(error)
    return ("warns", warnings[0]) if warnings else ("", "")


def offered(message):
    """Return the first run of keys with values in a message."""
    return re.search(rf"(?<!\(){KEY}(?: {KEY})*", message)[0]


def mended(path, typed=""):
    """Return the table after pasting the keys of the first complaint, which must then be the last."""
    typed = f"{typed} {offered(complaint(path, typed)[1])}"
    assert complaint(path, typed) == ("", "")
    return read_table(path, **as_arguments(typed))
