"""The `input.*` settings, checked."""

import datetime
import io
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from covbench._errors import InputError, check_choice, check_count, check_flag, check_number
from covbench._words import listed
from covbench.datasets._reader.cells import as_text
from covbench.datasets._reader.names import Names, override

MAX_MEGABYTES = 1000
CELLS_PER_MEGABYTE = 100_000
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
MARKS = {"point": ".", "comma": ","}

_FORMAT_KEYS = ("encoding", "delimiter", "header", "table", "sheet", "array")
_LAST_ROW = 2**62


@dataclass(frozen=True)
class RowNumbers:
    """Runs of rows, numbered as messages and spreadsheets number them."""

    key: str
    runs: tuple[range, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.runs)

    def __contains__(self, number: int) -> bool:
        return any(number in run for run in self.runs)

    def typed(self) -> list[str]:
        """Return each run as it is typed."""
        ends = ["" if len(run) == 1 else "-" if run.stop == _LAST_ROW else f"-{run.stop - 1}" for run in self.runs]
        return [f"{run.start}{end}" for run, end in zip(self.runs, ends, strict=True)]

    def check_reach(self, last: int) -> None:
        """Refuse a run that starts beyond the last row."""
        if beyond := [run.start for run in self.runs if run.start > last]:
            raise InputError(f"input.{self.key} names row {beyond[0]}, but the last row is {last}. Correct it.")


@dataclass(frozen=True)
class Selection:
    """Which rows and columns of a table to use, and how to read its cells."""

    group: Sequence[object] = ()  # the names of columns
    labels: Any = None  # or a label for each row, or the path of a file that has them
    groups: list[object] | None = None
    columns: list[object] | None = None
    exclude: Sequence[object] = ()
    transpose: bool = False
    names: object = None
    subject: Sequence[object] = ()
    variable: Sequence[object] = ()
    value: Sequence[object] = ()
    average: str | None = None
    missing: str = "error"
    missing_codes: frozenset[str] = frozenset()
    column_codes: Mapping[object, frozenset[str]] = field(default_factory=dict)
    match_case: bool = False
    mark: str | None = None
    force: bool = False

    @property
    def label_names(self) -> list[object]:
        """The columns, or rows, whose cells are not read as numbers."""
        return [*self.group, *self.subject, *self.variable, *filter(None, [self.names])]

    def excluding(self, names: Iterable[str]) -> str:
        """Return the key that leaves out these columns, with those that are left out already."""
        return override("exclude", [*self.exclude, *names])

    def codes_by_place(self, lookup: Names) -> dict[int, frozenset[str]]:
        """Return the missing codes of the columns that have their own."""
        return {lookup.find("missing_codes", name): codes for name, codes in self.column_codes.items()}


@dataclass(frozen=True)
class FileOptions:
    """How to read a file; None means that the file is to tell."""

    selection: Selection = field(default_factory=Selection)
    encoding: str | None = None
    delimiter: str | None = None
    header: bool | tuple[int, ...] | None = None
    table: int | None = None
    rows: RowNumbers = RowNumbers("rows")
    skip_rows: RowNumbers = RowNumbers("skip_rows")
    sheet: object = None
    array: object = None
    max_megabytes: float = MAX_MEGABYTES
    expected_names: tuple[str, ...] = ()  # The names in the keys, with those of `group` first.
    holds: Literal["data", "matrix", "labels"] = "data"

    def advice(self, setting: str) -> str:
        """Return the way out of a doubt. The `input.*` keys apply only to the file of the data."""
        if self.holds == "data":
            return f"Set input.{setting}."
        return f"Save the {self.holds} alone, as UTF-8 text with commas and decimal points."

    def allow(self, kind: str, *keys: str) -> None:
        """Refuse the keys, other than these, that say how a kind of file is laid out."""
        for key in _FORMAT_KEYS:
            if key not in keys and getattr(self, key) is not None:
                raise InputError(f"input.{key} does not apply to {kind}. Leave it out.")

    def check_size(self, *, size: int = 0, cells: int = 0, verb: str = "takes") -> None:
        """Refuse a file of too many bytes or cells."""
        most_cells = self.max_megabytes * CELLS_PER_MEGABYTE
        if size > self.max_megabytes * 1e6:
            excess = f"{verb} more than the limit of {self.max_megabytes:g} MB"
        elif cells > most_cells:
            excess = f"has more than the limit of {most_cells:,.0f} cells"
        else:
            return
        way_out = ", or raise input.max_megabytes if you have the memory" * (self.holds == "data")
        raise InputError(f"The file {excess}. Save a part of it{way_out}.")


def is_name(value: object) -> bool:
    """Return whether a value can stand for one name; YAML makes numbers, booleans and dates of some."""
    return isinstance(value, str | numbers.Real | np.bool_ | datetime.date)


def check_name(key: str, value: object) -> object:
    """Return one name, or None; a list of one counts as its item."""
    names = check_names(key, value)
    if names is not None and len(names) > 1:
        raise InputError(f"input.{key}=[{listed([str(name) for name in names])}] must be a single name.")
    return None if names is None else names[0]


def check_names(key: str, value: Any, *, may_be_empty: bool = False, section: str = "input") -> list[object] | None:
    """Return a list of names, or None; a single name counts as a list of one."""
    if value is None:
        return None
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
    if not names and not may_be_empty:
        raise InputError(f"{section}.{key}=[] is empty. Give at least one name, or leave the key out.")
    for name in names:
        if not is_name(name):
            raise InputError(f"{section}.{key} holds {name!r:.40}, which is not a name. Put the name in quotes.")
    return names


def _check_selection(keys: Mapping[str, Any]) -> Selection:
    """Return those of `read_table`'s arguments that choose from any table, checked."""
    given = {key for key, value in keys.items() if value is not None}
    transpose, decimal, codes = check_flag("input.transpose", keys["transpose"]), keys["decimal"], keys["missing_codes"]
    if "groups" in given and not given & {"group", "labels"}:
        raise InputError("input.groups chooses among labels. Set input.group to the column that holds them.")
    if "names" in given and not transpose:
        raise InputError("input.names is the column that names variables in rows. Add input.transpose=true.")
    if given & {"variable", "value", "average"} and (transpose or not given >= {"subject", "variable"}):
        raise InputError(
            "A long table needs both input.subject, the column that says whose a value is, and input.variable, "
            "the one that says what was measured. It takes no input.transpose. Only a long table takes input.value "
            "or input.average."
        )
    if decimal not in (None, ".", ","):
        decimal = MARKS[check_choice("input.decimal", decimal, MARKS)]
    by_column = codes if isinstance(codes, Mapping) else {}
    return Selection(
        group=check_names("group", keys["group"]) or (),
        labels=keys["labels"],
        groups=check_names("groups", keys["groups"]),
        columns=check_names("columns", keys["columns"]),
        exclude=check_names("exclude", keys["exclude"], may_be_empty=True) or (),
        transpose=transpose,
        names=check_name("names", keys["names"]),
        subject=check_names("subject", keys["subject"]) or (),
        variable=check_names("variable", keys["variable"]) or (),
        value=check_names("value", keys["value"]) or (),
        average=check_choice("input.average", keys["average"], ("mean", "median")) if "average" in given else None,
        missing=check_choice("input.missing", keys["missing"], ("error", "drop", "drop_variables")),
        missing_codes=_check_codes(None if isinstance(codes, Mapping) else codes),
        column_codes={name: _check_codes(each) for name, each in by_column.items()},
        match_case=check_flag("input.match_case", keys["match_case"]),
        mark=decimal,
        force=check_flag("input.force", keys["force"]),
    )


def check_options(keys: Mapping[str, Any]) -> FileOptions:
    """Return all of `read_table`'s arguments but the path, checked."""
    selection, header = _check_selection(keys), keys["header"]
    expected = [*selection.group, *(selection.groups or []), *(selection.columns or []), *selection.exclude]
    return FileOptions(
        selection=selection,
        encoding=None if keys["encoding"] is None else _check_encoding(keys["encoding"]),
        delimiter=None if keys["delimiter"] is None else _check_delimiter(keys["delimiter"]),
        header=header if header is None or isinstance(header, bool) else _check_header(header),
        table=None if keys["table"] is None else check_count("input.table", keys["table"]),
        rows=_check_rows("rows", keys["rows"]),
        skip_rows=_check_rows("skip_rows", keys["skip_rows"]),
        sheet=check_name("sheet", keys["sheet"]),
        array=check_name("array", keys["array"]),
        max_megabytes=check_number("input.max_megabytes", keys["max_megabytes"], 0),
        expected_names=tuple(map(as_text, [*expected, *selection.subject, *selection.variable, *selection.value])),
    )


def _check_codes(codes: object) -> frozenset[str]:
    return frozenset(as_text(code).casefold() for code in check_names("missing_codes", codes, may_be_empty=True) or ())


def _check_header(header: object) -> tuple[int, ...]:
    try:
        return tuple(sorted({check_count("input.header", row) for row in check_names("header", header) or ()}))
    except InputError:
        raise InputError(
            f"input.header={header} must be true, false, or the number of each row with names, from 1."
        ) from None


def _check_rows(key: str, value: object) -> RowNumbers:
    runs = []
    for each in check_names(key, value, may_be_empty=key == "skip_rows") or ():
        found = re.fullmatch(r"(\d{1,12}) ?(- ?(\d{0,12}))?", as_text(each))
        run = found and range(int(found[1]), int(found[3] or _LAST_ROW - 1 if found[2] else found[1]) + 1)
        if not run:
            raise InputError(f"input.{key} holds {each!s:.40}. Give row numbers or runs of them, as in [2,5-28,40-].")
        runs.append(run)
    return RowNumbers(key, tuple(runs))


def _check_encoding(encoding: object) -> str:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding=str(encoding))
    except (LookupError, ValueError):
        raise InputError(
            f"input.encoding={encoding} is not known. Give a name such as utf-8, utf-16, cp1252 or cp1251."
        ) from None
    return str(encoding)


def _check_delimiter(delimiter: object) -> str:
    if delimiter == r"\t":
        return "\t"
    if isinstance(delimiter, str) and len(delimiter) == 1 and delimiter not in '"\r\n\0':
        return delimiter
    return DELIMITERS[check_choice("input.delimiter", delimiter, DELIMITERS)]
