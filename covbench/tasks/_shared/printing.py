"""Tables and lists of files on the console."""

import math
import textwrap
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from rich import box
from rich.cells import cell_len
from rich.table import Table

from covbench.tasks._shared.workspace import WHOLE_WORDS, Workspace

_PARAGRAPH: dict[str, Any] = WHOLE_WORDS | {"initial_indent": "  ", "subsequent_indent": "  "}


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], text_columns: Collection[str], workspace: Workspace
) -> None:
    """Print a table in the house style. Cells wrap between words; if that is not enough, each row is a paragraph."""
    lines = [[str(cell) for cell in cells] for cells in rows]
    columns = list(zip(headers, *lines, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    least = [max((cell_len(word) for cell in column for word in cell.split()), default=0) for column in columns]
    room = workspace.out.width - 2 * (len(columns) - 1)
    if sum(least) > room:
        for first, *cells in lines:
            facts = (f"{header} {cell}" for header, cell in zip(headers[1:], cells, strict=True) if cell)
            workspace.say(first, textwrap.fill("; ".join(facts), workspace.out.width, **_PARAGRAPH))
        return
    while sum(widths) > room:  # the column with most to spare gives way
        widths[max(range(len(widths)), key=lambda index: widths[index] - least[index])] -= 1
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header, width in zip(headers, widths, strict=True):
        table.add_column(header, justify="left" if header in text_columns else "right", overflow="fold", width=width)
    for cells in lines:
        table.add_row(*cells)
    workspace.out.print(table)


def with_interval(rate: float, low: float, high: float) -> str:
    """Return a rate with its interval, or a dash."""
    return "-" if math.isnan(rate) else f"{rate:.3f} [{low:.3f}, {high:.3f}]"


def print_files(folder: Path, names: Sequence[str], workspace: Workspace) -> None:
    """Say where the files are."""
    workspace.say(f"\nFiles in {folder}", textwrap.fill("  ".join(names), workspace.out.width, **_PARAGRAPH))
