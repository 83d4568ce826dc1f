"""A user's data as numbers and group labels, with an account of how they were read."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench._errors import InputError, check_flag
from covbench._words import counted, listed
from covbench.datasets._reader.cells import Cells
from covbench.datasets._reader.formats import check_path, file_sheet, naming
from covbench.datasets._reader.groups import choose_groups, read_labels
from covbench.datasets._reader.options import (
    MAX_MEGABYTES,
    Names,
    Selection,
    check_file_options,
    check_name,
    check_selection,
    is_name,
)
from covbench.datasets._reader.sheet import Sheet, array_sheet, frame_sheet
from covbench.datasets._reader.transpose import transposed_sheet
from covbench.datasets._reader.variables import read_variables, unique_names

Name: TypeAlias = str | int | float


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Numeric data with a row for each observation, as `read_table` returns them.

    Attributes
    ----------
    values : ndarray of shape (n, p)
        Finite numbers, as float64.
    columns : tuple of str
        The names of the variables.
    labels : ndarray of str, or None
        The group of each row.
    group_names : tuple of str
        The groups, in the order asked for, or else that of their first rows.
    left_out : dict
        The reason for each column that is neither a variable nor the labels.
    dropped_rows : int
        How many rows were dropped for missing values.
    notes : tuple of str
        What was detected or assumed about the file.
    source : str
        Where the data came from.
    """

    values: Floats
    columns: tuple[str, ...]
    labels: NDArray[np.str_] | None
    group_names: tuple[str, ...]
    left_out: dict[str, str]
    dropped_rows: int
    notes: tuple[str, ...]
    source: str

    def __repr__(self) -> str:
        return f"<Table: {' '.join(self.describe())}>"

    def samples(self) -> list[Floats]:
        """Return the rows of each group, or all rows as one sample."""
        if self.labels is None:
            return [self.values]
        return [self.values[self.labels == name] for name in self.group_names]

    def describe(self) -> list[str]:
        """Return a few sentences on the rows, the groups and the columns; `notes` has the file's quirks."""
        n, p = self.values.shape
        sentences = [f"Read {counted(n, 'row')} and {counted(p, 'variable')} from {self.source}."]
        if self.labels is not None:
            sizes = Counter(self.labels.tolist())
            sentences.append(f"Groups: {listed([f'{name} ({sizes[name]:,})' for name in self.group_names], 12)}.")
        sentences.append(f"Columns used: {listed(self.columns, p if p <= 15 else 5)}.")
        if self.left_out:
            by_reason: dict[str, list[str]] = {}
            for name, reason in self.left_out.items():
                by_reason.setdefault(reason, []).append(name)
            parts = [f"{listed(names, 5)} ({reason})" for reason, names in by_reason.items()]
            rest = sum(map(len, list(by_reason.values())[6:]))
            sentences.append(f"Left out: {'; '.join(parts[:6])}{f'; and {rest:,} more' if rest else ''}.")
        if self.dropped_rows:
            sentences.append(f"Dropped {counted(self.dropped_rows, 'row')} with missing values.")
        return sentences


def read_table(
    path: str | os.PathLike[str],
    *,
    group: Name | None = None,
    groups: Name | Sequence[Name] | None = None,
    columns: Name | Sequence[Name] | None = None,
    exclude: Name | Sequence[Name] | None = None,
    transpose: bool = False,
    missing: str = "error",
    missing_codes: Name | Sequence[Name] | None = None,
    match_case: bool = False,
    header: bool | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Name | None = None,
    array: str | None = None,
    max_megabytes: float = MAX_MEGABYTES,
) -> Table:
    """Read observations from delimited text, Excel (.xlsx), .npy, .npz or Parquet.

    The layout is detected, and where it is in doubt the error names the argument that settles it. Each
    argument is also the command line's key ``input.<argument>``, and messages call it so.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed with gzip, bzip2 or xz.
    group : str, optional
        The column that holds the groups' labels: the row, with `transpose`; or an array of a .npz file.
    groups : list of str, optional
        The groups to use, in order. By default, all. A label such as NA is missing unless it is named here.
    columns : list of str, optional
        The variables to use, in order. By default, each numeric column that is not an identifier.
    exclude : list of str, optional
        Columns to leave out; with `transpose`, rows or columns of the file.
    transpose : bool
        The file has a variable in each row, as expression data often do.
    missing : {"error", "drop"}
        Refuse missing values, or drop the rows that have any.
    missing_codes : list, optional
        More words or numbers that mean a missing value, such as -999.
    match_case : bool
        Keep apart labels that differ only in letter case.
    header : bool or int, optional
        Whether there is a row of names, or that row's number, from 1.
    delimiter : str, optional
        "comma", "semicolon", "tab", "space", "pipe" or any one character.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text file, such as "cp1251".
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1.
    array : str, optional
        The array of a .npz file that holds the data.
    max_megabytes : float
        The largest file to read, measured unpacked. Each megabyte also allows 100,000 cells.

    Returns
    -------
    Table
        Has ``values``, ``columns``, ``labels``, ``group_names``, ``left_out``, ``dropped_rows``, ``notes``
        and ``source``. ``samples()`` gives an array for each group, and ``describe()`` says what was read.

    Raises
    ------
    ValueError
        If the file is unreadable or ambiguous, or a chosen cell is not a finite number.
    """
    group_name = check_name("group", group)
    selection = check_selection(group_name, groups, columns, exclude, missing, missing_codes, match_case, decimal)
    options = check_file_options(selection, encoding, delimiter, header, sheet, array, max_megabytes)
    transpose = check_flag("input.transpose", transpose)
    file = check_path("input.path", path)
    with naming(file):
        return _table(file_sheet(file, options, transposed=transpose), selection, transpose, str(file))


def table_from_frame(data: Any, *, group: Any = None, transpose: bool = False, **choices: Any) -> Table:
    """Return the table in a DataFrame or an array, as `read_table` would; `group` may be an array of labels."""
    transpose = check_flag("input.transpose", transpose)
    is_frame = hasattr(data, "columns") and hasattr(data, "iloc")
    if group is not None and not is_name(group):
        index = (data.columns if transpose else data.index) if is_frame else None
        group = _labels_in_order(group, index)
    selection = check_selection(group, **choices)
    if is_frame:
        return _table(frame_sheet(data), selection, transpose, "the DataFrame")
    return _table(array_sheet(_as_array(data), first=0), selection, transpose, "the array")


def _as_array(data: Any) -> Cells:
    if hasattr(data, "toarray"):
        raise InputError("The data are a sparse matrix. Pass data.toarray().")
    if isinstance(data, str | os.PathLike | dict) or data is None:
        raise InputError(
            f"The data are {data!r:.40}. Pass a DataFrame or a 2-D array; covbench.datasets.read_table reads files."
        )
    try:
        return data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
    except ValueError:
        raise InputError("The rows have different lengths. Give every row the same columns.") from None


def _labels_in_order(labels: Any, index: Any) -> Cells:
    """Return labels as an array; a Series with the data's index in another order is aligned to it."""
    is_series = hasattr(labels, "reindex")
    if is_series and index is not None and labels.index.is_unique and set(labels.index) == set(index):
        labels = labels.reindex(index)
    cells = np.asarray(labels, dtype=object)
    if cells.ndim == 0 or cells.size != len(cells):
        raise InputError("input.group must be the name of a column, or one label for each row.")
    return cells.ravel()


def _table(sheet: Sheet, selection: Selection, transpose: bool, source: str) -> Table:
    if not len(sheet.row_places) or not sheet.names:
        raise InputError("The table is empty. Give it at least one row and one column.")
    if transpose:
        sheet, exclude = transposed_sheet(sheet, selection.exclude)
        selection = replace(selection, exclude=exclude)
    notes = list(sheet.notes)
    names = unique_names(sheet, notes)
    wanted = np.ones(len(sheet.row_places), bool)
    unlabelled = ~wanted
    labels, group_place, advice = None, None, ""
    group_names: tuple[str, ...] = ()
    if selection.group is not None:
        cells, group_place = _label_cells(sheet, names, selection.group)
        labels, advice = read_labels(cells, selection, notes)
        group_names = choose_groups(labels, selection, notes)
        unlabelled = labels == ""
        wanted = np.isin(labels, group_names) | unlabelled
        if not wanted.all():
            notes.append(f"Set aside {counted(int((~wanted).sum()), 'row')} of groups not in input.groups.")

    values, used, left_out = read_variables(sheet, names, selection, group_place, labels, wanted, notes)
    gaps = np.isnan(values) & wanted[:, None]
    incomplete = gaps.any(axis=1) | unlabelled
    if incomplete.any() and not selection.drop_missing:
        row = int(incomplete.argmax())
        column = used[gaps[row].argmax()] if gaps[row].any() else group_place
        first = f"label {sheet.row_places[row]}" if column is None else sheet.place(row, column)
        raise InputError(
            f"Found {counted(int(gaps.sum() + unlabelled.sum()), 'missing value')} in {incomplete.sum():,} of "
            f"{counted(int(wanted.sum()), 'observation')}, the first at {first}. "
            f"Fill them in, or set input.missing=drop to leave those observations out. {advice}".rstrip()
        )
    if advice:
        notes.append(advice)
    kept = wanted & ~incomplete
    emptied = [] if labels is None else [name for name in group_names if not (labels[kept] == name).any()]
    if emptied or not kept.any():
        worst = names[used[gaps.sum(axis=0).argmax()]] if gaps.any() else "the label"
        raise InputError(
            f"input.missing=drop leaves no rows{f' in {listed(emptied)}' if emptied else ''}; {worst} is "
            "missing most often. Fill it in, or choose with input.exclude or input.groups."
        )
    return Table(
        values=np.ascontiguousarray(values if kept.all() else values[kept]),
        columns=tuple(names[place] for place in used),
        labels=None if labels is None else labels[kept],
        group_names=group_names,
        left_out=left_out,
        dropped_rows=int(incomplete.sum()),
        notes=tuple(notes),
        source=source,
    )


def _label_cells(sheet: Sheet, names: list[str], group: object) -> tuple[Cells, int | None]:
    """Return the cells that hold the labels, and their place if they are a column of the sheet."""
    n = len(sheet.row_places)
    if isinstance(group, np.ndarray):
        cells = group
    else:
        kind = "array or column" if sheet.label_arrays else "row" if sheet.transposed else "column"
        # Looking among the names as they stand in the file makes a repeated one an error.
        as_written = [written or name for written, name in zip(sheet.names, names, strict=True)]
        lookup = Names([*sheet.label_arrays, *as_written], kind)
        if not lookup.matches(group):
            lookup = Names([*sheet.label_arrays, *names], kind)
        place = lookup.find("group", group) - len(sheet.label_arrays)
        if place >= 0:
            return sheet.columns[place], place
        cells = list(sheet.label_arrays.values())[place]
    if len(cells) != n:
        raise InputError(
            f"input.group has {counted(len(cells), 'label')} for {counted(n, 'observation')}. "
            "Give one label for each, or check input.transpose."
        )
    return cells, None
