"""Print a report's blocks."""

import io
import re
import textwrap
from collections.abc import Iterable, Iterator
from typing import Any

import rich.table
import rich.text
from rich import box
from rich.cells import cell_len
from rich.console import Console

from covbench._report import Block, Section, Table, Text
from covbench._words import encodable, for_shell

_WHOLE_WORDS: dict[str, Any] = {"break_long_words": False, "break_on_hyphens": False}
_STYLES = {"answer": "bold", "warning": "yellow"}
_VERDICTS = {"red": "liberal|failed|stale", "yellow": "conservative", "green": "holds"}


def show(blocks: Iterable[Block], console: Console, whole: str = "") -> Iterator[str]:
    """Print blocks, and yield each paragraph for a log. A terminal breaks lines between words, but never in `whole`."""
    for block in blocks:
        if isinstance(block, Section) and block.is_in("console"):
            if block.title:
                console.print(f"\n{encodable(block.title)}", style="bold underline", soft_wrap=True)
            yield from show(block.blocks, console, whole)
        elif isinstance(block, Table):
            _print_table(block, console)
        elif isinstance(block, Text) and block.style == "code":
            lines = rich.text.Text(encodable(block.text))
            for colour, words in _VERDICTS.items():
                lines.highlight_regex(rf"(?<=[] ] )(?:{words})\b", colour)
            console.print(lines, soft_wrap=True)
        elif isinstance(block, Text):
            text = "  " * (block.style == "item") + for_shell(encodable(block.text))
            folded = _folded(text, console.width, whole) if console.is_terminal else text
            console.print(folded, style=_STYLES.get(block.style), soft_wrap=True)
            yield text.strip()


def as_text(blocks: Iterable[Block]) -> str:
    """Return what a pipe would get."""
    file = io.StringIO()
    console = Console(file=file, width=100, force_terminal=False, force_jupyter=False, markup=False, emoji=False)
    list(show(blocks, console))
    return file.getvalue().strip()


def _folded(text: str, width: int, whole: str) -> str:
    # What a user would copy stays whole: the folder, a quoted override, and a value such as p = 0.01.
    kept = rf"{re.escape(whole)}|" * bool(whole) + r"'[\w.+@]+=[^']*'|\b[np] [=≤] "
    lines = re.sub(kept, lambda found: found[0].replace(" ", "\0"), text).split("\n")
    folded = (
        textwrap.fill(line, width, subsequent_indent="    " * line.startswith(" "), **_WHOLE_WORDS) for line in lines
    )
    return "\n".join(folded).replace("\0", " ")


def _print_table(table: Table, console: Console) -> None:
    """Wrap cells between words. If that is not enough, print each row as a paragraph."""
    lines = [[encodable(str(cell)) for cell in cells] for cells in table.rows]
    columns = list(zip(table.headers, *lines, strict=True))
    widths = [max(map(cell_len, column)) for column in columns]
    least = [max((cell_len(word) for cell in column for word in cell.split()), default=0) for column in columns]
    room = console.width - 2 * (len(columns) - 1)
    if sum(least) > room:
        for first, *cells in lines:
            facts = "; ".join(f"{header} {cell}" for header, cell in zip(table.headers[1:], cells, strict=True) if cell)
            console.print(_folded(f"{first}\n  {facts}", console.width, ""), soft_wrap=True)
        return
    while sum(widths) > room:  # the column with most to spare gives way
        widths[max(range(len(widths)), key=lambda index: widths[index] - least[index])] -= 1
    printed = rich.table.Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for header, width in zip(table.headers, widths, strict=True):
        printed.add_column(header, justify="left" if table.is_text(header) else "right", overflow="fold", width=width)
    for cells in lines:
        printed.add_row(*cells)
    console.print(printed)
