"""A report is a sequence of blocks. `console.py` prints them, and `page.py` makes HTML of them."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias


@dataclass(frozen=True)
class Text:
    """A paragraph. Users' words in it stay text. An item is one of a list, and code keeps its lines."""

    text: str
    style: Literal["plain", "answer", "warning", "note", "item", "code"] = "plain"


@dataclass(frozen=True)
class Table:
    """Formatted cells. Columns named in `text` are set left, and may wrap.

    A table for a paper has rows of headings `above`, each with its span. There a row of one cell is a heading, and a
    cell may be a number with its mark.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str | tuple[str, str]]]
    text: Collection[str] = ("test",)
    above: Sequence[Sequence[tuple[str, int]]] | None = None

    def is_text(self, header: str) -> bool:
        """Return whether a column holds words, and not numbers."""
        return header in self.text or header.endswith("verdict")


@dataclass(frozen=True)
class Picture:
    """A figure, which only a page shows."""

    png: bytes
    caption: str


@dataclass(frozen=True)
class Section:
    """Some blocks, perhaps under a heading. A page can fold them away. Without blocks, nothing is shown."""

    title: str
    blocks: Sequence["Block"]
    only: Literal["page", "console"] | None = None
    fold: bool = False

    def is_in(self, medium: str) -> bool:
        """Return whether the page or the console shows it."""
        is_filled = any(not isinstance(each, Section) or each.is_in(medium) for each in self.blocks)
        return is_filled and self.only in (None, medium)


Block: TypeAlias = Text | Table | Picture | Section


def texts(lines: Iterable[str], style: Literal["plain", "warning", "note", "item"] = "plain") -> list[Text]:
    """Return a paragraph for each line that is not empty."""
    return [Text(line, style) for line in lines if line]


def on_page(*blocks: Block) -> Section:
    """Return blocks that the console leaves out."""
    return Section("", blocks, "page")


def how_to_repeat(command: str) -> Section:
    """Return the end of a page."""
    return Section("To repeat it", [Text(command, "code")] if command else [], "page")


def with_interval(rate: float, low: float, high: float) -> str:
    """Return a rate with its interval, or a dash."""
    return "-" if math.isnan(rate) else f"{rate:.3f} [{low:.3f}, {high:.3f}]"
