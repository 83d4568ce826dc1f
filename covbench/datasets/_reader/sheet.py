"""The cells of a table under their column names, before any is chosen or converted."""

import dataclasses
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import as_floats
from covbench._errors import InputError
from covbench.datasets._reader.cells import Cells, as_text
from covbench.datasets._reader.grid import Grid
from covbench.datasets._reader.options import FileOptions


class Finding(NamedTuple):
    """Something in a table that is not like measurements, with the key that mends it."""

    text: str
    refuses: bool = False  # Whether a p-value would be meaningless, and not merely in doubt.


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns of cells, and where each cell stands in the user's file."""

    names: list[str]
    columns: Sequence[Cells] | Cells | Grid
    row_places: Sequence[Any]
    column_places: Sequence[Any]
    has_header: bool = True
    row_name_columns: int = 0
    declared: dict[int, str] = field(default_factory=dict)  # What the format says a column holds, if no measurements.
    value_labels: dict[int, dict[Any, str]] = field(default_factory=dict)  # What a column's codes stand for.
    labels_are_sure: bool = True  # Whether those labels are reason enough to refuse the table.
    describing_rows: int = 0  # Rows at the top that the format declares to describe the columns.
    transposed: bool = False
    headings: Sequence[str] = ()  # If transposed, the name in the file of each observation.
    lettered: bool = False  # Whether a spreadsheet would show the file, with letters over its columns.
    delimiter: str | None = None
    mark: str | None = None  # The decimal mark, if some cells have been read by it already.
    label_arrays: dict[str, Cells] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()
    header_row: int | None = None
    chosen: NDArray[np.bool_] | None = None  # Which of the source's observations the keys have left.
    axes: tuple[str, str] = ("row", "column")

    @property
    def kind(self) -> str:
        """What the user calls a column of this sheet."""
        return "row" if self.transposed else "column"

    @cached_property
    def row_numbers(self) -> Sequence[int]:
        """The numbers by which keys name the rows: positions from 0, where a DataFrame's index cannot."""
        is_numbered = isinstance(self.row_places[0], int | np.integer) and len(set(self.row_places)) == len(
            self.row_places
        )
        return self.row_places if is_numbered else range(len(self.row_places))

    def place(self, row: int, column: int) -> str:
        """Say where a cell is, as the user sees it."""
        down, across, name = self.row_places[row], self.column_places[column], self.names[column]
        if self.transposed:
            down, across = across, down
        if self.lettered:
            across = column_letters(across)
        where = f"{self.axes[0]} {down}, {self.axes[1]} {across}"
        adds_nothing = not self.has_header or name in ("", str(down), str(across))
        return where if adds_nothing else f"{where} ({name})"

    def label_cells(self, place: int) -> Cells:
        """Return a column with its codes spelt out."""
        cells, meanings = self.columns[place], self.value_labels.get(place)
        return np.array([meanings.get(cell, cell) for cell in cells.tolist()], dtype=object) if meanings else cells

    def with_rows(self, options: FileOptions) -> "Sheet":
        """Return the rows that `input.rows` and `input.skip_rows` leave."""
        if not (options.rows or options.skip_rows) or not len(self.row_places):
            return self
        numbers = [int(number) for number in self.row_numbers]
        options.rows.check_reach(max(numbers))
        options.skip_rows.check_reach(max(numbers))
        kept = np.array([(not options.rows or row in options.rows) and row not in options.skip_rows for row in numbers])
        return dataclasses.replace(
            self,
            columns=[cells[kept] for cells in self.columns],
            row_places=list(itertools.compress(numbers, kept)),
            chosen=kept,
        )

    def of_chosen(self, labels: Cells) -> Cells:
        """Return the labels of the chosen observations, if there is one for each that was left out too."""
        return labels[self.chosen] if self.chosen is not None and len(labels) == len(self.chosen) else labels

    def noting(self, *notes: str) -> "Sheet":
        """Return the sheet with more notes before its own."""
        return dataclasses.replace(self, notes=(*notes, *self.notes))

    def warning(self, *texts: str) -> "Sheet":
        """Return the sheet with more findings before its own."""
        return dataclasses.replace(self, findings=(*map(Finding, texts), *self.findings))


def column_letters(number: int) -> str:
    """Return a spreadsheet's name for a column: A for 1, AA for 27."""
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)


def array_sheet(array: Any, first: int, names: Sequence[object] | None = None) -> Sheet:
    """Return the sheet of a 2-D array, whose rows and columns are numbered from `first`."""
    if array.dtype.names and array.ndim == 1:
        import pandas as pd

        return frame_sheet(pd.DataFrame(array), first)
    if array.ndim != 2:
        raise InputError(
            f"The array has shape {array.shape}. Give it two dimensions, "
            "with a row for each observation and a column for each variable. To flatten landmarks or images, use "
            "x.reshape(len(x), -1) in NumPy, or t(apply(x, 3, c)) in R if the specimens come last."
        )
    cells = array.astype(object) if array.dtype.kind in "OSTU" else as_floats("The array", array)
    rows, columns = (range(first, first + size) for size in array.shape)
    shown = [as_text(name) for name in (columns if names is None else names)]
    return Sheet(shown, cells.T, rows, columns, has_header=names is not None)


def frame_sheet(frame: Any, first: int | None = None) -> Sheet:
    """Return the sheet of a DataFrame, whose rows go by its index unless they are numbered from `first`."""
    index = frame.index
    has_row_names = any(name is not None for name in index.names) or index.dtype.kind not in "iu"
    levels = [index.get_level_values(level) for level in range(index.nlevels)] if has_row_names else []
    names = [as_text(level.name) or "index" for level in levels]
    names += [" ".join(map(as_text, name)) if isinstance(name, tuple) else as_text(name) for name in frame]
    columns = [_series_cells(series) for series in (*levels, *(series for _, series in frame.items()))]
    rows = index if first is None else range(first, first + len(frame))
    unnamed = list(frame.columns) == list(range(frame.shape[1]))
    declared = {at: "categories" for at, dtype in enumerate(frame.dtypes, len(levels)) if dtype.name == "category"}
    return Sheet(names, columns, rows, names, has_header=not unnamed, row_name_columns=len(levels), declared=declared)


def _series_cells(series: Any) -> Cells:
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=np.float64, na_value=np.nan) if series.hasnans else series.to_numpy()
    return series.to_numpy(dtype=object)


def labels_in_order(labels: Any, index: Any) -> Cells:
    """Return labels as an array; a Series with the data's index in another order is aligned to it."""
    is_series = hasattr(labels, "reindex")
    if is_series and index is not None and labels.index.is_unique and set(labels.index) == set(index):
        labels = labels.reindex(index)
    cells = labels if isinstance(labels, np.ndarray) else np.asarray(labels, dtype=object)
    if cells.ndim == 0 or cells.size != len(cells):
        raise InputError("input.group must name columns, or have one label for each row.")
    return cells.ravel()
