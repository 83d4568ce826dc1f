"""Read the file that a config's `input` keys describe."""

from collections.abc import Mapping
from typing import Any

from covbench._errors import InputError
from covbench.datasets._table import Table, read_table


def read_input(settings: Mapping[str, Any]) -> Table:
    """Return the table."""
    options: dict[str, Any] = {"force": True, **settings}  # A run that was saved without this key must still replay.
    path = options.pop("path")
    if path is None:
        raise InputError("input.path is not set. Name your data, as input.path=FILE.")
    return read_table(str(path), **options)
