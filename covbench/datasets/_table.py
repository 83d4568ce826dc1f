"""A user's data as numbers and group labels, with an account of how they were read."""

import os
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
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
from covbench.datasets._reader.formats.damage import heard_warnings
from covbench.datasets._reader.formats.detect import file_sheet
from covbench.datasets._reader.gaps import without_gaps
from covbench.datasets._reader.groups import read_groups
from covbench.datasets._reader.long import widened_sheet
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import MAX_MEGABYTES, FileOptions, check_options, is_name
from covbench.datasets._reader.paths import check_path, naming
from covbench.datasets._reader.sheet import Finding, Sheet, array_sheet, frame_sheet, labels_in_order
from covbench.datasets._reader.transpose import transposed_sheet
from covbench.datasets._reader.variables import read_variables, unique_names

Name: TypeAlias = str | int | float


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Numeric data with a row for each observation, as `read_table` returns them.

    Attributes
    ----------
    values : ndarray of shape (n, p)
        The measurements, as finite float64 numbers.
    columns : tuple of str
        The names of the variables.
    labels : ndarray of str, or None
        The group of each row, or None if no groups were asked for.
    group_names : tuple of str
        The groups, in the order asked for, or else in the order of their first rows.
    left_out : dict
        The name of each column that is neither a variable nor the labels, with the reason.
    dropped_rows : int
        The number of observations that were dropped for a missing value or label.
    notes : tuple of str
        What was detected or assumed about the file, and then the findings of the check of the table.
    source : str
        Where the data came from, such as the file's path.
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
        """Return an array of rows for each group in `group_names`, or one array of all rows if there are none."""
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
    average: str | None = None,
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

    The format and the layout are detected. If the file can be read in two ways, the error names the argument that
    settles it. Read the result's `notes`: they say what was assumed, and name whatever is not like measurements, such
    as a code for missing values. Each argument is also the command line's key ``input.<argument>``, and messages call
    it so.

    Names match in any letter case, and one name will do where a list is expected. Without a header, a column goes by
    its number from 1. A second column called ``x`` becomes ``x (2)``. Rows go by the numbers that a spreadsheet
    shows; in formats that keep their names apart, such as Stata's, the first row of data is row 1.

    Parameters
    ----------
    path : str or path
        The file, in any of the formats in the Notes.
    group : str or list of str, optional
        The column that holds the groups' labels. Several columns give a group for each combination, such as
        ``low sun``. With `labels`, it is a column of that file. It can also name labels that the format keeps beside
        the table: a characteristic or subset in a GEO file, a vector in a .npz or R file, or a column of ``obs`` in an
        .h5ad file. With `transpose` it names a row; if the labels are the header, give the header's first cell, or
        ``header`` if that is blank.
    labels : str or path, optional
        A second file with the labels. A CLS file, or a file of one column, lists them in the order of the
        observations. A sample sheet or a GEO series matrix is matched to the observations by name, in any order, even
        if R has turned ``1-A`` into ``X1.A``. An observation that the sheet lacks has a missing label.
    groups : list of str, optional
        The groups to use, in order. By default all are used, in the order of their first rows.
    columns : list of str, optional
        The variables to use, in order, even those that would be left out without asking. By default, every numeric
        column that is not an identifier or a date is used.
    exclude : list of str, optional
        The columns to leave out. With `transpose` these can be rows or columns of the file, and if both have the
        name, the row is meant.
    transpose : bool
        Whether the file has a variable in each row, as expression data often do. The first column then names the
        variables, unless it looks like measurements. Descriptions at the left, and columns such as
        ``Entrez_Gene_Id``, ``Chr``, ``Start``, ``End`` and ``Length``, are ignored with a note.
    names : str or False, optional
        With `transpose`, the column that names the variables, or False if none does. Give it if the names are in
        another column than the first, or are numbers such as masses.
    subject : str or list of str, optional
        In a long table, which has a row for each value, the column that says whose value it is. The result has a row
        for each subject. If each group numbers its own subjects, list the group's column too. Without `variable`, it
        is the column that names the observations of an ordinary table, by which a sample sheet is matched.
    variable : str or list of str, optional
        In a long table, the column that says what was measured. The result has a variable for each of its entries, in
        ascending order if all are numbers. A value that is absent is missing.
    value : str or list of str, optional
        In a long table, the column of values. It is needed only if several columns hold numbers. A list gives a
        variable for each of these columns and each entry of `variable`.
    average : {"mean", "median"}, optional
        In a long table, how to combine the rows that share a subject and a variable, such as trials. By default they
        are refused. Missing trials are passed over if `missing` allows dropping.
    missing : {"error", "drop", "drop_variables"}
        What to do about missing values. "error" refuses them. "drop" leaves out the observations that lack a value or
        a label. "drop_variables" leaves out the incomplete variables, and the observations that lack a label.
    missing_codes : list or dict, optional
        More numbers or words that mean a missing value, such as ``[-99.99, "BDL"]``. A dict gives them for single
        columns, as in ``{"rating": [98, 99], "age": 999}``.
    match_case : bool
        Whether labels that differ only in letter case are different groups. In a long table, such entries of
        `variable` are refused unless this is set.
    header : bool, int or list of int, optional
        Whether text or a workbook has a row of names, or that row's number. The names in several rows are joined, as
        for ``Close`` above a ticker. By default, a header of numbers is recognised if it is clearly unlike the data,
        and you are asked if it is only somewhat unlike them, as with the maturities ``0.25,0.5,1,2``.
    table : int, optional
        Which table to read, from 1, if text or a worksheet has several under one another. To pool them, name the rows
        between them in `skip_rows` instead.
    rows : int, str or list, optional
        The rows of data to take, as numbers or runs: ``[2, "5-28", "40-"]``. The header is still found.
    skip_rows : int, str or list, optional
        The rows to pass over, written like `rows`, such as a row of questions under the header or a subtotal among
        the data.
    delimiter : str, optional
        What separates the fields of a text file: "comma", "semicolon", "tab", "space", "pipe" or any one character.
    decimal : {"point", "comma"}, optional
        The decimal mark, of which a file has one. You are asked for it if no cell settles whether ``1,234`` is above
        a thousand.
    encoding : str, optional
        The encoding of a text, SAS or SPSS file, such as "cp1251". UTF-8, UTF-16 and UTF-32 are detected, but text
        does not record its code page. By default one is taken that spells the names in your arguments, or else
        cp1252, with a note. A wrong choice garbles names but leaves plain numbers alone.
    sheet : str or int, optional
        The name of a workbook's sheet, or its number from 1. It is needed if several visible sheets hold numbers.
    array : str, optional
        What holds the data: an array of a .npz file, an object of an R file, or a layer of an .h5ad file. A member of
        an R list is called ``list.member``.
    max_megabytes : float
        The largest file to read, as it is or unpacked. Each megabyte also allows 100,000 cells, so the default is
        1,000 MB and 100 million cells. A worksheet can never span more cells than that default.
    force : bool
        Whether to turn the refusals of the check of the table into warnings.

    Returns
    -------
    Table
        The numbers and labels, with an account of how they were read.

    Raises
    ------
    ValueError
        If the file is unreadable, too large or ambiguous, if an argument does not apply to its format, or if a chosen
        cell is neither a finite number nor a missing value that may be dropped.

    Notes
    -----
    **Formats.** The content decides the format, not the suffix. A file may be compressed with gzip, bzip2 or xz, or be
    alone in a zip archive. Install an extra from the covbench folder, as in ``pip install ".[formats]"``.

    CSV, TSV and other text
        Any line ends will do, and Excel's ``sep=`` line is understood. A row with too many fields is an error, and one
        with too few has missing values.
    Excel (.xlsx, .xlsm, .xlsb, .xls) and .ods
        A formula counts by its saved value. Hidden rows are read too. In .xlsx and .xls, a merged cell counts for each
        row that it spans, and with `transpose` a merged label for each column.
    GEO series matrix, GEO data set (SOFT) and GCT
        The samples are in columns, so set `transpose`. A missing end mark or a wrong declared size gives a warning.
    ARFF
        Only numeric attributes are variables.
    Stata (.dta), SPSS (.sav, .zsav) and SAS (.sas7bdat, .xpt)
        SPSS and SAS need the extra ``formats``. Values that the file declares missing are missing. In Stata's and
        SPSS's files, groups go by their value labels. A column whose values all have labels holds categories and is
        left out, unless it shares its scale with another column or SPSS declares it ordinal; `columns` takes its
        codes anyway. SAS keeps its labels in another file, so its groups are codes. Columns with a date's format are
        left out, and so are those that SPSS declares nominal, unless it says that of most, which is its default.
    R (.rds, .RData)
        These need the extra ``formats``. A data frame or a matrix is read, also from inside a list, but
        Bioconductor's classes are not. A matrix inside a data frame gives a variable for each column, such as
        ``spectrum.1``. A vector gives labels by its names if those are the observations', or else by its order.
    AnnData (.h5ad)
        ``X`` or a layer is read, dense or sparse, from files of AnnData 0.7 or later.
    NumPy (.npy, .npz)
        The data are a 2-D array or a structured one. A .npz file may add vectors of labels and one of
        ``feature_names``, or hold only vectors, which are then the columns. Of several 2-D arrays, ``X`` is taken
        unless another has as many columns. Nothing is ever unpickled, so save labels with ``.astype(str)``. Here and in
        R, a 3-D array is flattened if a vector of labels shows whether its specimens come first or last.
    Parquet
        This needs the extra ``parquet``.

    Some other kinds of file are refused by name, among them web pages, Git LFS pointers, JSON, XML and MATLAB's files.

    **Numbers.** A number may have thousands separators (``1,234.5``, ``1.234,5``, ``1 234,5``, ``1'234.5``) or one of
    the currency signs $, €, £ and ¥. Both ``(4.5)`` and ``4.5-`` are −4.5. ``2%`` is 0.02, but a column that mixes
    percentages with plain numbers is refused.

    **Missing values.** Empty cells and a workbook's error cells are missing. So are ``NA``, ``N/A``, ``n.a.``, ``NaN``,
    ``#N/A``, ``#NULL!``, ``<NA>``, ``null`` and ``None`` in any letter case, and ``.``, ``?`` or a dash alone.

    **Labels.** The labels ``1`` and ``1.0`` are one group. So are ``Male`` and ``male``, unless `match_case` is set, or
    case is the only difference between all the labels, or they are genotypes such as ``AA``, ``Aa`` and ``aa``.

    A label such as ``NA`` is missing. If it is a real group, list it with the others, as in ``groups=["NA", "EU"]``;
    only ``NaN``, ``#N/A`` and ``<NA>`` can never be groups. Among text labels, ``None``, ``Na`` and a ``-`` beside
    ``+`` are groups, with a note. Labels that give more than ten groups, with fewer than two rows each on average, are
    refused unless `groups` chooses among them.

    **What is left out without asking.** Blank rows are ignored. A title or comments above the header, a row of units in
    brackets under it, and footnotes or summaries at the end (Total, Mean, Median, SD, N, Min, Max and the like) are
    skipped with a note. A short word such as ``SD`` or ``MAX`` can also be a name, so its row is data, with a note,
    unless it follows a blank row or a summary, or opens a block of summaries. If `rows` is given, no footnotes or
    summaries are sought.

    Unless `columns` names them, these columns are left out, and listed in the result's `left_out`:

    - Row names: a first column with no name, ``Unnamed: 0``, the column that R leaves out of its header, and R's ``X``
      with rising numbers and no ``Y`` beside it.
    - Whole numbers that are named like an identifier, such as ``id``, ``PatientID``, ``sample``, ``Subject No.``,
      ``SUBJID``, ``studentid``, ``SEQN`` or ``permno``. Names such as ``index``, ``case``, ``eid`` or ``IID`` count
      only if all the values differ. With `transpose` the name has to be unmistakable, so the gene ``IDS`` stays.
    - Numbers that count the rows: 1 to n or 0 to n − 1, also if they restart in each group or, from 20 rows on, are
      shuffled; and a run such as 101 to 180, of 8 rows or more. A column with a name such as ``age``, ``height`` or
      ``dose`` stays.
    - Distinct codes with leading zeros, such as ``01005``.
    - Dates, such as ``2024-01-31``, ``20240131`` or ``202401``.
    - Empty columns, categories, and any column with more words than numbers. True and false count as words.

    **The check of the table.** The finished table is searched for what cannot be measurements, and the findings end the
    result's `notes`. They never stop `read_table` itself. An analysis, a scan or a study refuses the table if a p-value
    would be meaningless, and otherwise prints a warning beside its result. These are the findings:

    - Any value stands apart at the edge of one or more columns, and repeats more often than chance or a floor allows.
      The table is refused if chance is out of the question, and the value is very far out or spelt like −99.99 or 999.
    - Stata's or SPSS's labels mark a value as no answer, but the file does not declare it missing. The table is
      refused if the label says so in words, such as "Refused".
    - Up to five rows at the top or the bottom are unlike all the others. The table is refused if they differ in two
      ways, such as whole numbers among fractions and a word among dates.
    - A variable looks like an identifier, a date or a time index, or only recodes a column of labels. The table is
      refused if it goes in even steps and is named like a time.
    - Answers such as ``1,3`` were read as decimals. The table is refused if there are several, and no other column has
      decimals.
    - Subjects have several rows. The table is refused if it is long, with one column of values.
    - The table is square and symmetric or, from four rows on, triangular. It is refused if it has three rows or more.
    - Another table seems to start among the rows of a transposed file. The table is refused if that one has names of
      its own. Without `transpose`, a second table is an error at once.
    - A row among the data is called a total; ``missing="drop"`` costs most observations where a smaller share of the
      variables would do; or a GEO or GCT file is not transposed. These are only warnings.

    The check cannot see a code that lies near the real values, such as 99 among ages, or a 0 that could be a count
    or is within about seven standard deviations of the mean. Nor can it tell 1 and 2 for sex from a measurement, unless
    the file does. It seeks identifiers, time indices and lists of answers only among the first and last 20 columns, and
    not at all if `columns` is given.
    """
    options = check_options({**locals(), "labels": None if labels is None else check_path("input.labels", labels)})
    file = check_path("input.path", path)
    with naming(file), heard_warnings() as heard:
        return _table(file_sheet(file, options), options, str(file), heard)


def read_input(settings: Mapping[str, Any]) -> Table:
    """Read the file that a config's `input` keys describe."""
    options: dict[str, Any] = {"force": True, **settings}  # A run that was saved without this key must still replay.
    path = options.pop("path")
    if path is None:
        raise InputError("input.path is not set. Name your data, as input.path=FILE.")
    return read_table(str(path), **options)


def table_from_frame(data: Any, *, group: Any = None, labels: Any = None, **keys: Any) -> Table:
    """Return the table in a DataFrame or an array, as `read_table` would; `group` may be an array of labels."""
    is_frame = hasattr(data, "columns") and hasattr(data, "iloc")
    source = "the DataFrame" if is_frame else "the array"
    sheet = frame_sheet(data) if is_frame else array_sheet(_as_array(data), first=0)
    labels = None if labels is None else check_path("input.labels", labels)
    if group is not None and labels is None and not _are_names(group, sheet, keys.get("transpose")):
        index = (data.columns if keys.get("transpose") else data.index) if is_frame else None
        group, labels = None, labels_in_order(group, index)
    options = check_options({**(read_table.__kwdefaults__ or {}), **keys, "group": group, "labels": labels})
    options.allow(source)
    return _table(sheet.with_rows(options), options, source)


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


def _table(sheet: Sheet, options: FileOptions, source: str, heard: Callable[[], list[str]] = list) -> Table:
    """Return the table in a sheet. `heard` tells what libraries have warned of, also while the labels were read."""
    if not len(sheet.row_places) or not sheet.names:
        raise InputError("The table is empty. Give it at least one row and one column.")
    remaining = selection = options.selection
    if selection.transpose:
        sheet, exclude = transposed_sheet(sheet, selection)
        remaining = replace(selection, exclude=exclude)
    elif selection.variable:
        sheet, remaining = widened_sheet(sheet, options)
    notes = list(sheet.notes)
    names = unique_names(sheet, notes)
    grouping = read_groups(sheet, names, remaining, notes)
    variables = read_variables(sheet, names, remaining, options, grouping, notes)
    variables, kept, losses = without_gaps(sheet, names, variables, grouping, selection)
    reading = Reading(sheet, names, options, variables, np.flatnonzero(kept), grouping)
    findings = (*sheet.findings, *grouping.findings, *check_table(reading), *losses)
    return Table(
        values=variables.values,
        columns=tuple(names[place] for place in variables.places),
        labels=reading.labels,
        group_names=grouping.names,
        left_out=variables.left_out,
        dropped_rows=int(grouping.wanted.sum() - kept.sum()),
        notes=(*notes, *heard(), *filter(None, [grouping.advice]), *(finding.text for finding in findings)),
        source=source,
        _findings=tuple(Finding(text, refuses and not selection.force) for text, refuses in findings),
    )
