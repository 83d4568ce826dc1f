"""The cells of a table under their column names, before any is chosen or converted."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from covbench._arrays import Floats, as_floats
from covbench._errors import InputError
from covbench.datasets._cells import Cells, any_number, as_text, is_number, parse_column
from covbench.datasets._identifiers import identifier_reason
from covbench.datasets._options import listed

_FEATURE_HEADING = re.compile(r"(gene|probe|feature|variable|name|symbol|entrez|wavelength).*", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns of cells, and where each cell stands in the user's file."""

    names: list[str]
    columns: Sequence[Cells] | Cells
    row_places: Sequence[Any]
    column_places: Sequence[Any]
    has_header: bool = True
    row_name_columns: int = 0
    categorical: frozenset[int] = frozenset()
    transposed: bool = False
    lettered: bool = False  # Whether a spreadsheet would show the file, with letters over its columns.
    delimiter: str | None = None
    label_arrays: dict[str, Cells] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def place(self, row: int, column: int) -> str:
        """Say where a cell is, as the user sees it."""
        down, across, name = self.row_places[row], self.column_places[column], self.names[column]
        if self.transposed:
            down, across = across, down
        if self.lettered:
            across = column_letters(across)
        where = f"row {down}, column {across}"
        adds_nothing = not self.has_header or name in ("", str(down), str(across))
        return where if adds_nothing else f"{where} ({name})"

    def noting(self, *notes: str) -> "Sheet":
        """Return the sheet with more notes before its own."""
        return dataclasses.replace(self, notes=(*notes, *self.notes))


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
            "with a row for each observation and a column for each variable."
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
    categorical = frozenset(place for place, dtype in enumerate(frame.dtypes, len(levels)) if dtype.name == "category")
    return Sheet(
        names, columns, rows, names, has_header=not unnamed, row_name_columns=len(levels), categorical=categorical
    )


def transpose(sheet: Sheet) -> Sheet:
    """Turn a sheet with a variable in each row into one with a variable in each column."""
    # Numbers that come before a column of descriptions can only be names.
    start = 2 if len(sheet.names) > 2 and _is_text(sheet.columns[1]) else int(_names_rows(sheet))
    while start < len(sheet.names) and (start < sheet.row_name_columns or _is_text(sheet.columns[start])):
        start += 1
    if start == len(sheet.names):
        raise InputError("No column holds numbers. Check input.transpose and input.delimiter.")
    if start:
        names = [as_text(cell) for cell in sheet.columns[0].tolist()]
    else:
        names = [str(place) for place in sheet.row_places]
    columns = list(np.asarray(sheet.columns[start:]).T)
    places = list(sheet.row_places)
    notes = [*sheet.notes, "Transposed: each row of the input is a variable."]
    if start > 1:
        notes.append(f"Ignored what describes the variables: {listed(sheet.names[1:start])}.")
    if sheet.has_header:
        # The header may hold the labels of the groups, so it becomes a column that can be chosen.
        names.insert(0, (start and sheet.names[0]) or "header")
        columns.insert(0, np.array(sheet.names[start:], dtype=object))
        places.insert(0, "of names")
    return dataclasses.replace(
        sheet,
        names=names,
        columns=columns,
        row_places=sheet.column_places[start:],
        column_places=places,
        has_header=bool(start),
        row_name_columns=int(sheet.has_header),
        categorical=frozenset(),
        transposed=True,
        notes=tuple(notes),
    )


def _is_text(cells: Cells) -> bool:
    sample = cells[-200:].tolist()
    return 2 * sum(map(is_number, sample)) < max(1, sum(any_number(cell) is None for cell in sample))


def _names_rows(sheet: Sheet) -> bool:
    """Return whether the first column names the rows, rather than being the first observation."""
    name, cells = sheet.names[0] if sheet.has_header else "", sheet.columns[0]
    if sheet.row_name_columns or _is_text(cells) or _FEATURE_HEADING.fullmatch(name):
        return True
    values, _ = parse_column(cells, ".")
    return _only_whole_column(values, sheet) or identifier_reason(name, cells, values, first=True) is not None


def _only_whole_column(first: Floats, sheet: Sheet) -> bool:
    """Return whether the first column has distinct whole numbers, such as Entrez IDs, beside fractions."""
    if len(sheet.names) < 2 or (first != np.rint(first)).any() or len(np.unique(first)) < len(first):
        return False
    others = np.array([any_number(cell) for cells in sheet.columns[1:21] for cell in cells[:50]], dtype=float)
    others = others[np.isfinite(others)]
    return bool(len(others) and np.mean(others == np.rint(others)) ** min(len(first), 50) < 0.001)


def _series_cells(series: Any) -> Cells:
    if series.dtype.kind in "iuf":
        return series.to_numpy(dtype=np.float64, na_value=np.nan) if series.hasnans else series.to_numpy()
    return series.to_numpy(dtype=object)
