"""Read a covariance matrix from a user's file."""

import os
import re
from collections.abc import Sequence

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench._words import counted, listed
from covbench.datasets._reader.cells import as_text, counts_up, is_number, parse_column
from covbench.datasets._reader.formats.detect import file_sheet
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.paths import check_path, naming
from covbench.datasets._reader.sheet import Sheet
from covbench.datasets._reader.variables import check_numbers, decimal_mark


def read_matrix(path: str | os.PathLike[str], columns: Sequence[str] | None = None, *, name: str = "path") -> Floats:
    """Return the square matrix in a file of any format, with or without a header and row names.

    If the file has names, `columns` picks and orders its rows and columns. `name` is the key that gave the
    path, for messages. Whether the matrix is a covariance is for the caller to check.
    """
    file = check_path(name, path)
    options = FileOptions(holds="matrix", expected_names=("", *map(as_text, () if columns is None else columns)))
    with naming(file):
        matrix, names = _named_matrix(file_sheet(file, options), options)
        if columns is None:
            return matrix
        order = _order(names, len(matrix), columns)
        return matrix[np.ix_(order, order)]


def _named_matrix(sheet: Sheet, options: FileOptions) -> tuple[Floats, list[str] | None]:
    size = len(sheet.row_places)
    if not size or not sheet.names:
        raise InputError("The matrix is empty. Save a square table of numbers.")
    naming_rows = [place for place in range(len(sheet.names)) if _names_rows(sheet, place)]
    row_names = [as_text(cell) for cell in sheet.columns[naming_rows[0]]] if naming_rows else None
    places = [place for place in range(len(sheet.names)) if place not in naming_rows]
    if len(places) != size:
        raise InputError(
            f"The matrix has {counted(size, 'row')} and {counted(len(places), 'column')} of numbers. "
            "Give a square covariance matrix, not the observations."
        )
    mark = decimal_mark(sheet, places, options, [])
    matrix = np.empty((size, size))
    for column, place in enumerate(places):
        numbers, words = parse_column(sheet.columns[place], mark)
        check_numbers(sheet, place, numbers, words, np.ones(size, bool))
        if np.isnan(numbers).any():
            where = sheet.place(int(np.isnan(numbers).argmax()), place)
            raise InputError(f"The matrix has no value in {where}. Fill in every entry, in both triangles.")
        matrix[:, column] = numbers

    if not sheet.has_header:
        return matrix, row_names
    names = [sheet.names[place] for place in places]
    if row_names is not None:
        rows = Names(row_names, "row")
        order = [place for name in names for place in rows.matches(name)]
        if sorted(order) == list(range(size)):
            matrix = matrix[order]
    return matrix, names


def _names_rows(sheet: Sheet, place: int) -> bool:
    cells = sheet.columns[place]
    if place < sheet.row_name_columns or not any(map(is_number, cells)):
        return True
    if place > 0 or not sheet.has_header or len(sheet.names) != len(cells) + 1:
        return False
    texts = [as_text(cell) for cell in cells]
    return texts == sheet.names[1:] or _are_placeholders(texts)


def _order(names: list[str] | None, size: int, columns: Sequence[str]) -> list[int]:
    """Return the place in the matrix of each of the data's columns."""
    if names is not None:
        lookup = Names(names, "column")
        found = [lookup.matches(column) for column in columns]
        order = [places[0] for places in found if len(places) == 1]
        if len(set(order)) == len(columns):
            return order
        if not _are_placeholders(names):
            lacking = [str(column) for column, places in zip(columns, found, strict=True) if len(places) != 1]
            raise InputError(
                f"The matrix has no single column for {listed(lacking or list(columns), 5)}; it has "
                f"{listed(names, 5)}. Name its columns as in the data, or remove its names to match by position."
            )
    if size != len(columns):
        raise InputError(
            f"The matrix is {size} x {size}, but the data have {counted(len(columns), 'variable')}. "
            "Give it a row and a column for each."
        )
    return list(range(size))


def _are_placeholders(names: list[str]) -> bool:
    """Return whether these are the names that pandas or R make up: 0, 1, ... or V1, V2, ..."""
    return counts_up([re.sub(r"^(V|X|\[,?)|,?\]$", "", name) for name in names])
