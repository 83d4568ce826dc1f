"""A user's data as numbers and group labels, with an account of how they were read."""

import inspect
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench._words import counted, listed
from covbench.datasets._reader.cells import Cells, as_text
from covbench.datasets._reader.checks.reading import Reading
from covbench.datasets._reader.checks.table import check_table
from covbench.datasets._reader.finding import Finding
from covbench.datasets._reader.formats.detect import file_sheet
from covbench.datasets._reader.gaps import without_gaps
from covbench.datasets._reader.groups import read_groups
from covbench.datasets._reader.long import widened_sheet
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import (
    MAX_MEGABYTES,
    FileOptions,
    Selection,
    check_file_options,
    check_selection,
    is_name,
)
from covbench.datasets._reader.paths import check_path, naming
from covbench.datasets._reader.sheet import Sheet, array_sheet, frame_sheet, labels_in_order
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
        What was detected or assumed about the file, then whatever in the table is not like measurements.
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
    _findings: tuple[Finding, ...] = ()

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


def account(table: Table) -> list[str]:
    """Return what a task says of how a table was read. Its findings belong beside the p-value instead."""
    return [*table.describe(), *table.notes[: len(table.notes) - len(table._findings)]]


def doubts(table: Table) -> tuple[str, ...]:
    """Return the warnings for a table that is to be tested, or refuse it if a p-value would be meaningless."""
    if faults := [finding.text for finding in table._findings if finding.refuses]:
        raise InputError(f"{faults[0]} To test {table.source} as it is, set input.force=true.")
    return tuple(finding.text for finding in table._findings)


def read_table(
    path: str | os.PathLike[str],
    *,
    group: Name | Sequence[Name] | None = None,
    labels: str | os.PathLike[str] | None = None,
    groups: Name | Sequence[Name] | None = None,
    columns: Name | Sequence[Name] | None = None,
    exclude: Name | Sequence[Name] | None = None,
    transpose: bool = False,
    names: Name | None = None,
    subject: Name | Sequence[Name] | None = None,
    variable: Name | Sequence[Name] | None = None,
    value: Name | Sequence[Name] | None = None,
    missing: str = "error",
    missing_codes: Name | Sequence[Name] | Mapping[str, Name | Sequence[Name]] | None = None,
    match_case: bool = False,
    header: bool | int | Sequence[int] | None = None,
    table: int | None = None,
    rows: int | str | Sequence[int | str] | None = None,
    skip_rows: int | str | Sequence[int | str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: Name | None = None,
    array: str | None = None,
    max_megabytes: float = MAX_MEGABYTES,
    force: bool = False,
) -> Table:
    """Read observations from text, a workbook, or a file of NumPy, R, Stata, SAS, SPSS, GEO or AnnData.

    The layout is detected, and where it is in doubt the error names the argument that settles it. Each
    argument is also the command line's key ``input.<argument>``, and messages call it so. Read the result's
    ``notes``: they name whatever is not like measurements, such as a code for missing values.

    Parameters
    ----------
    path : str or path
        The file, which may be compressed with gzip, bzip2, xz or zip.
    group : str or list of str, optional
        The column that holds the groups' labels: the row, with `transpose`; or labels that the format keeps beside
        the table. Several columns give a group for each combination.
    labels : str or path, optional
        A second file with the labels: a CLS file, or a sample sheet, whose rows are matched by name and whose
        column `group` names.
    groups : list of str, optional
        The groups to use, in order. By default, all. A label such as NA is missing unless it is named here.
    columns : list of str, optional
        The variables to use, in order. By default, each numeric column that is not an identifier.
    exclude : list of str, optional
        Columns to leave out; with `transpose`, rows or columns of the file.
    transpose : bool
        The file has a variable in each row, as expression data often do.
    names : str or False, optional
        With `transpose`, the column that names the variables, or False if none does.
    subject, variable, value : str or list of str, optional
        For a long table, the columns that say whose a value is, what was measured, and the value. `subject` alone
        is the column that names the observations of an ordinary table.
    missing : {"error", "drop", "drop_variables"}
        Refuse missing values, or drop the observations that have any, or the variables.
    missing_codes : list or dict, optional
        More words or numbers that mean a missing value, such as -999; or those of each column, by its name.
    match_case : bool
        Keep apart labels that differ only in letter case.
    header : bool, int or list of int, optional
        Whether there is a row of names, or that row's number, from 1. The names in several rows are joined.
    table : int, optional
        Which of several tables under one another to read, from 1.
    rows, skip_rows : int, str or list, optional
        The rows of data to take, and rows to pass over, numbered as in a spreadsheet: ``[2, "5-28", "40-"]``.
    delimiter : str, optional
        "comma", "semicolon", "tab", "space", "pipe" or any one character.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of a text file, such as "cp1251".
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1.
    array : str, optional
        What holds the data: an array of a .npz file, an object of an R file, or a layer of an .h5ad file.
    max_megabytes : float
        The largest file to read, measured unpacked. Each megabyte also allows 100,000 cells.
    force : bool
        Let `covbench.analyze` and the tasks test the table even if its notes say that it is not measurements.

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
    selection = check_selection(
        group=group,
        labels=None if labels is None else check_path("input.labels", labels),
        groups=groups,
        columns=columns,
        exclude=exclude,
        transpose=transpose,
        names=names,
        subject=subject,
        variable=variable,
        value=value,
        missing=missing,
        missing_codes=missing_codes,
        match_case=match_case,
        decimal=decimal,
        force=force,
    )
    options = check_file_options(
        selection, header, table, rows, skip_rows, delimiter, encoding, sheet, array, max_megabytes
    )
    file = check_path("input.path", path)
    with naming(file):
        return _table(file_sheet(file, options), selection, options, str(file))


def table_from_frame(data: Any, *, group: Any = None, labels: Any = None, **keys: Any) -> Table:
    """Return the table in a DataFrame or an array, as `read_table` would; `group` may be an array of labels."""
    is_frame = hasattr(data, "columns") and hasattr(data, "iloc")
    source = "the DataFrame" if is_frame else "the array"
    sheet = frame_sheet(data) if is_frame else array_sheet(_as_array(data), first=0)
    labels = None if labels is None else check_path("input.labels", labels)
    if group is not None and labels is None and not _are_names(group, sheet, keys.get("transpose")):
        index = (data.columns if keys.get("transpose") else data.index) if is_frame else None
        group, labels = None, labels_in_order(group, index)
    layout = {key: keys.pop(key) for key in list(keys) if key in inspect.signature(check_file_options).parameters}
    selection = check_selection(group, labels, **keys)
    options = check_file_options(selection, **layout)
    options.allow(source)
    return _table(sheet.with_rows(options), selection, options, source)


def _are_names(group: Any, sheet: Sheet, transposed: object) -> bool:
    """Tell a short list of names from a label for each observation."""
    if not isinstance(group, list | tuple):
        return is_name(group)
    count, names = (
        (len(sheet.names) - sheet.row_name_columns, sheet.columns[0])
        if transposed
        else (len(sheet.row_places), sheet.names)
    )
    return (
        0 < len(group) < count
        and all(map(Names(map(as_text, names), "").matches, group))
        and len(set(group)) == len(group)
    )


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


def _table(sheet: Sheet, selection: Selection, options: FileOptions, source: str) -> Table:
    if not len(sheet.row_places) or not sheet.names:
        raise InputError("The table is empty. Give it at least one row and one column.")
    remaining = selection
    if selection.transpose:
        sheet, exclude = transposed_sheet(sheet, selection)
        remaining = replace(selection, exclude=exclude)
    elif selection.variable:
        sheet, remaining = widened_sheet(sheet, selection, options)
    notes = list(sheet.notes)
    names = unique_names(sheet, notes)
    grouping = read_groups(sheet, names, remaining, notes)
    variables = read_variables(sheet, names, remaining, options, grouping, notes)
    variables, kept, losses = without_gaps(sheet, names, variables, grouping, selection.missing)
    reading = Reading(sheet, names, selection, options, variables, np.flatnonzero(kept), grouping)
    findings = (*sheet.findings, *check_table(reading), *losses)
    return Table(
        values=variables.values,
        columns=tuple(names[place] for place in variables.places),
        labels=reading.labels,
        group_names=grouping.names,
        left_out=variables.left_out,
        dropped_rows=int(grouping.wanted.sum() - kept.sum()),
        notes=(*notes, *filter(None, [grouping.advice]), *(finding.text for finding in findings)),
        source=source,
        _findings=tuple(Finding(text, refuses and not selection.force) for text, refuses in findings),
    )
