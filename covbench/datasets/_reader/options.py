"""The `input.*` settings, checked, and the matching of the names in them to the names in a file."""

import datetime
import io
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from covbench._errors import InputError, check_choice, check_count, check_flag, check_number, suggest
from covbench._words import listed
from covbench.datasets._reader.cells import any_number, as_text, folded, is_number

MAX_MEGABYTES = 1000
CELLS_PER_MEGABYTE = 100_000
DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " "}
MARKS = {"point": ".", "comma": ","}

# YAML turns each of these words into a boolean before we see it.
_BOOLEAN_WORDS = {True: ("true", "yes", "on"), False: ("false", "no", "off")}


@dataclass(frozen=True)
class FileOptions:
    """How to read a file; None means that the file is to tell."""

    encoding: str | None = None
    delimiter: str | None = None
    header: bool | int | None = None
    sheet: object = None
    array: object = None
    max_megabytes: float = MAX_MEGABYTES
    expected_names: tuple[str, ...] = ()
    matrix: bool = False

    def advice(self, setting: str) -> str:
        """Return the way out of a doubt. The `input.*` keys do not apply to the file of a matrix."""
        if self.matrix:
            return "Save the matrix alone, as .npy or as UTF-8 text with commas and decimal points."
        return f"Set input.{setting}."

    def check_size(self, *, size: int = 0, cells: int = 0, verb: str = "takes") -> None:
        """Refuse a file of too many bytes or cells."""
        most_cells = self.max_megabytes * CELLS_PER_MEGABYTE
        if size > self.max_megabytes * 1e6:
            excess = f"{verb} more than the limit of {self.max_megabytes:g} MB"
        elif cells > most_cells:
            excess = f"has more than the limit of {most_cells:,.0f} cells"
        else:
            return
        way_out = "" if self.matrix else ", or raise input.max_megabytes if you have the memory"
        raise InputError(f"The file {excess}. Save a part of it{way_out}.")


@dataclass(frozen=True)
class Selection:
    """Which rows and columns of a table to use, and how to read its cells."""

    group: object = None
    groups: list[object] | None = None
    columns: list[object] | None = None
    exclude: Sequence[object] = ()
    drop_missing: bool = False
    missing_codes: frozenset[str] = frozenset()
    match_case: bool = False
    mark: str | None = None


class Names:
    """The names of a file's columns, groups, sheets or arrays, to be looked up as a user would type them."""

    def __init__(self, names: Iterable[str], kind: str) -> None:
        self.names = list(names)
        self.kind = kind

    def matches(self, wanted: object) -> list[int]:
        """Return the places of a name: as it is spelt, else in another case, else as an equal number."""
        text = as_text(wanted)
        found = self._by_folded.get(folded(text), [])
        if found:
            return [index for index in found if self.names[index] == text] or found
        if isinstance(wanted, bool):
            return [index for word in _BOOLEAN_WORDS[wanted] for index in self._by_folded.get(word, [])]
        if is_number(wanted):
            number = any_number(wanted)
            return [index for index, name in enumerate(self.names) if any_number(name) == number]
        return []

    def find(self, key: str, wanted: object) -> int:
        """Return the place of the one name that `input.<key>` means."""
        found = self.matches(wanted)
        if not found:
            raise InputError(f"input.{key}={wanted} names no {self.kind}. {suggest(wanted, self.names)}")
        if len(found) > 1:
            fitting = [self.names[index] for index in found]
            way_out = "Give the exact name, in quotes." if len(set(fitting)) > 1 else "Rename all but one."
            raise InputError(f"input.{key}={wanted} fits more than one {self.kind}: {listed(fitting)}. {way_out}")
        return found[0]

    def find_all(self, key: str, wanted: Iterable[object]) -> list[int]:
        """Return the places of several names, in the order given."""
        places: dict[int, None] = {}
        for name in wanted:
            place = self.find(key, name)
            if place in places:
                raise InputError(f"input.{key} names {self.names[place]} twice. Give each name once.")
            places[place] = None
        return list(places)

    @cached_property
    def _by_folded(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for index, name in enumerate(self.names):
            places.setdefault(folded(name), []).append(index)
        return places


def is_name(value: object) -> bool:
    """Return whether a value can stand for one name; YAML makes numbers, booleans and dates of some."""
    return isinstance(value, str | numbers.Real | np.bool_ | datetime.date)


def check_name(key: str, value: object) -> object:
    """Return one name, or None; a list of one counts as its item."""
    names = check_names(key, value)
    if names is not None and len(names) > 1:
        raise InputError(f"input.{key}=[{listed([str(name) for name in names])}] must be a single name.")
    return None if names is None else names[0]


def check_names(key: str, value: Any, *, may_be_empty: bool = False) -> list[object] | None:
    """Return a list of names, or None; a single name counts as a list of one."""
    if value is None:
        return None
    names = list(value) if isinstance(value, Iterable) and not isinstance(value, str | Mapping) else [value]
    if not names and not may_be_empty:
        raise InputError(f"input.{key}=[] is empty. Give at least one name, or leave the key out.")
    for name in names:
        if not is_name(name):
            raise InputError(f"input.{key} holds {name!r:.40}, which is not a name. Put the name in quotes.")
    return names


def check_selection(
    group: object,
    groups: object = None,
    columns: object = None,
    exclude: object = None,
    missing: object = "error",
    missing_codes: object = None,
    match_case: object = False,
    decimal: object = None,
) -> Selection:
    """Return the checked keys that apply to any table, from a file or not."""
    if group is None and groups is not None:
        raise InputError("input.groups chooses among labels. Set input.group to the column that holds them.")
    codes = check_names("missing_codes", missing_codes, may_be_empty=True) or []
    if decimal is not None and decimal not in (".", ","):
        decimal = MARKS[check_choice("input.decimal", decimal, MARKS)]
    return Selection(
        group=group,
        groups=check_names("groups", groups),
        columns=check_names("columns", columns),
        exclude=check_names("exclude", exclude, may_be_empty=True) or [],
        drop_missing=check_choice("input.missing", missing, ("error", "drop")) == "drop",
        missing_codes=frozenset(as_text(code).casefold() for code in codes),
        match_case=check_flag("input.match_case", match_case),
        mark=None if decimal is None else str(decimal),
    )


def check_file_options(
    selection: Selection,
    encoding: object,
    delimiter: object,
    header: object,
    sheet: object,
    array: object,
    max_megabytes: object,
) -> FileOptions:
    """Return the checked keys that apply to files."""
    if header is not None and not isinstance(header, bool):
        try:
            header = check_count("input.header", header)
        except InputError:
            raise InputError(
                f"input.header={header} must be true, false or the number of the row with the names, from 1."
            ) from None
    expected = [selection.group, *(selection.groups or []), *(selection.columns or []), *selection.exclude]
    return FileOptions(
        encoding=None if encoding is None else _check_encoding(encoding),
        delimiter=None if delimiter is None else _check_delimiter(delimiter),
        header=header,
        sheet=check_name("sheet", sheet),
        array=check_name("array", array),
        max_megabytes=check_number("input.max_megabytes", max_megabytes, 0),
        expected_names=tuple(map(as_text, expected)),
    )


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
