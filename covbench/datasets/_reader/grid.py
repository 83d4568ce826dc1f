"""Keep the cells of a wide text file as floats, which is several times as fast and as small as keeping text."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import fastnumbers
import numpy as np

from covbench._arrays import Floats
from covbench.datasets._reader.cells import MISSING, Cells, as_text, is_number, mark_evidence
from covbench.datasets._reader.header import SheetRow, is_blank
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import FileOptions

_NARROWEST = 50
_LEADING_ZERO = re.compile(r"\s*0\d")


@dataclass(frozen=True, eq=False)
class Grid:
    """Columns of floats, in which each cell that is more than a number keeps its text."""

    numbers: Floats  # A row of this array is a column of the table.
    texts: dict[int, dict[int, str]]  # by column, then by row

    def __getitem__(self, place: int) -> Cells:
        if place not in self.texts:
            return self.numbers[place]
        cells = self.numbers[place].astype(object)
        cells[list(self.texts[place])] = list(self.texts[place].values())
        return cells

    def __iter__(self) -> Iterator[Cells]:
        return map(self.__getitem__, range(len(self.numbers)))

    def part(self, span: slice) -> "Grid":
        """Return the grid of a run of columns."""
        texts = {place - span.start: cells for place, cells in self.texts.items() if span.start <= place < span.stop}
        return Grid(self.numbers[span], texts)

    def turned(self, places: list[int]) -> "Grid":
        """Return the grid whose rows are these columns."""
        texts: dict[int, dict[int, str]] = defaultdict(dict)
        for row, place in enumerate(places):
            for column, text in self.texts.get(place, {}).items():
                texts[column][row] = text
        is_run = len(places) == places[-1] + 1 - places[0]  # Then a slice spares a copy.
        return Grid(self.numbers[slice(places[0], places[-1] + 1) if is_run else places].T, dict(texts))


class GridWriter:
    """Converts rows as they come, for a table whose first rows show plain numbers."""

    def __init__(self, head: list[SheetRow], names: Sequence[str], options: FileOptions, mark: str | None) -> None:
        self.options, self.mark = options, mark
        self.texts: dict[int, dict[int, str]] = defaultdict(dict)
        self.count, self.width = 0, len(names)
        self.floats = bytearray()  # This grows in place, so the rows are never copied.
        # Names and labels count by their spelling, and a blank column is told from one of missing values.
        self.spelt = {0, *(place for name in options.selection.label_names for place in Names(names, "").matches(name))}
        for place, cells in enumerate(zip(*(row.cells for row in head), strict=False)):
            if any(map(_LEADING_ZERO.match, cells)) or all(map(is_blank, cells)):
                self.spelt.add(place)
        self.spelt.update(range(min(len(row.cells) for row in head), len(names)))

    @staticmethod
    def suiting(head: list[SheetRow], names: Sequence[str], options: FileOptions) -> "GridWriter | None":
        """Return a writer if the table is wide, and its numbers are surely whole or written with points."""
        if len(names) < _NARROWEST or options.selection.mark == ",":
            return None
        sample = np.array(head[-1].cells[:: 1 + len(names) // 200], dtype=object)
        mark, either = mark_evidence([sample])
        if 2 * sum(map(is_number, sample)) <= len(sample) or mark == "," or (either and not mark):
            return None
        # A few points among whole numbers may be in labels.
        return GridWriter(
            head, names, options, mark if 10 * sum("." in cell for cell in sample) > len(sample) else None
        )

    def add(self, row: SheetRow) -> None:
        """Keep a row's floats, and put aside the cells that keep their text."""
        cells, joined = row.cells, "".join(row.cells[1:])
        numbers = fastnumbers.try_array(cells, on_fail=math.nan)
        unread = np.flatnonzero(np.isnan(numbers)).tolist()
        spelt = self.spelt.union(place for place in unread if cells[place].casefold() not in MISSING)
        if self.options.selection.transpose:
            row_names = Names([str(row.number), *(as_text(cells[place]) for place in sorted(spelt)[:5])], "")
            spelt.update(range(len(cells)) if any(map(row_names.matches, self.options.selection.label_names)) else ())
        # fastnumbers takes ½ for a number; and among whole numbers, 1.234 may be over a thousand.
        if not joined.isascii() or (not self.mark and "." in joined):
            spelt.update(
                place for place, cell in enumerate(cells) if not cell.isascii() or (not self.mark and "." in cell)
            )
        for place in spelt:
            self.texts[place][self.count] = cells[place]
        self.count += 1
        self.floats += numbers.data

    def grid(self) -> Grid:
        """Return the grid of all the rows."""
        return Grid(np.frombuffer(self.floats).reshape(self.count, self.width).T, dict(self.texts))
