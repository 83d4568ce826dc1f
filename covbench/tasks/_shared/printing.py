"""Tables and lists of files on the console."""

import math
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

from rich import box
from rich.table import Table

from covbench.tasks._shared.workspace import Workspace


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Collection[str], workspace: Workspace
) -> None:
    """Print a table in the house style; a narrow terminal folds cells rather than cutting them."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(header, justify="left" if header in text_columns else "right", overflow="fold")
    for cells in rows:
        table.add_row(*cells)
    workspace.out.print(table)


def with_interval(rate: float, low: float, high: float) -> str:
    """Return a rate with its interval, or a dash."""
    return "-" if math.isnan(rate) else f"{rate:.3f} [{low:.3f}, {high:.3f}]"


def print_files(folder: Path, names: Sequence[str], workspace: Workspace) -> None:
    """Say where the files are."""
    workspace.say(f"\nFiles in {folder}", f"  {'  '.join(names)}")
