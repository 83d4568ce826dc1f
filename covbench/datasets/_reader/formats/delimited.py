"""Read delimited text, whatever its encoding, delimiter and line ends."""

import codecs
import csv
import dataclasses
import io
import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np

from covbench._errors import InputError
from covbench._files import wide_encoding
from covbench.datasets._reader.cells import is_number
from covbench.datasets._reader.formats.annotated import arff_sheet, gct_sheet, geo_sheet, is_arff, is_gct, is_geo
from covbench.datasets._reader.header import usual
from covbench.datasets._reader.layout import grid_sheet
from covbench.datasets._reader.options import CELLS_PER_MEGABYTE, DELIMITERS, FileOptions
from covbench.datasets._reader.sheet import Sheet

_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp932", "gbk", "cp949", "cp950", "cp874", "mac-roman", "cp850"),
)
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_SAMPLE_CHARACTERS = 4000


def text_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in the bytes of a text file."""
    options.allow("a text file", "encoding", "delimiter", "header", "table")
    encoding, notes = _encoding(content, options)
    if options.encoding is None and encoding in ("utf-8", "cp1252", "latin-1") and (mended := _mended_utf8(content)):
        content, encoding = mended, "utf-8"
        notes = ["The text is UTF-8 with some bytes that are not; these were read as latin-1."]
    if b"\r" in content:  # A doubled carriage return is one line end, written by a program that translated it twice.
        content = content.replace(b"\r\r\n", b"\r\n")
    try:
        start = list(itertools.islice(_lines(content, encoding), 200))
        if any("\0" in line for line in start):
            raise InputError(
                "The file is not text, nor in another format that covbench reads. Save it as .csv or .xlsx. "
                f"Is it text after all? {options.advice('encoding')}"
            )
        if is_arff(_lines(content, encoding)):
            return arff_sheet(_lines(content, encoding), options).noting(*notes)
        # Excel hides this line, so it does not count in the numbering of rows.
        declared = _SEP_LINE.fullmatch(start[0]) if start else None
        is_series = is_geo(start)
        delimiter = options.delimiter or (declared[1] if declared else _delimiter(start, options, is_series))
        if delimiter != " " and len(content) > options.max_megabytes * CELLS_PER_MEGABYTE:
            options.check_size(cells=content.count(delimiter.encode()))
        lines = itertools.islice(_lines(content, encoding), 1 if declared else 0, None)
        records = _records(lines, delimiter)
        if is_series:
            sheet = geo_sheet(records, options)
        elif is_gct(start):
            sheet = gct_sheet(records, start, options)
        else:
            sheet = grid_sheet(records, dataclasses.replace(options, delimiter=delimiter), np.dtypes.StringDType())
    except UnicodeError:
        raise InputError(
            f"The file is not valid {encoding} text. {options.advice('encoding to the one it was saved in')}"
        ) from None
    if delimiter != ",":
        name = next((f"{name}s" for name, sign in DELIMITERS.items() if sign == delimiter), repr(delimiter))
        notes.append(f"Fields are separated by {name}.")
    return dataclasses.replace(sheet, delimiter=delimiter).noting(*notes)


def _encoding(content: bytes, options: FileOptions) -> tuple[str, list[str]]:
    """Return the encoding, and a note on it unless it is the usual one."""
    if options.encoding:
        return options.encoding, []
    encoding = "utf-8" if content.startswith(codecs.BOM_UTF8) else wide_encoding(content)
    start = content[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if encoding is None and abs(even - odd) > len(start) / 4:  # Digits in UTF-16 are half zero bytes.
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding not in (None, "utf-8"):
        return str(encoding), [f"The text is in {str(encoding).upper()}."]
    if encoding or content.isascii() or _decoded(content, "utf-8") is not None:
        return "utf-8", []
    encoding = _code_page(content, options.expected_names)
    return encoding, [f"The text is not UTF-8, and was read as {encoding}; if names look wrong, set input.encoding."]


def _mended_utf8(content: bytes) -> bytes | None:
    """Return valid UTF-8 for text that is mostly so, as when rows were appended by another program."""
    if content.isascii():
        return None
    text = content.decode(errors="surrogateescape")
    stray = len(content) - len(text.encode(errors="ignore"))
    valid = len(content) - len(text)
    if not 0 < 4 * stray <= valid:
        return None
    return text.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)}).encode()


def _code_page(content: bytes, expected_names: Iterable[str]) -> str:
    """Return the code page that spells the names the user asked for, or else the Western one."""
    telling = [name.casefold() for name in expected_names if not name.isascii()][:20]
    for page in _CODE_PAGES if telling else ():
        text = (_decoded(content, page) or "").casefold()
        if all(name in text for name in telling):
            return page
    return "latin-1" if _decoded(content, "cp1252") is None else "cp1252"


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeError:
        return None


def _lines(content: bytes, encoding: str) -> Iterator[str]:
    with io.TextIOWrapper(io.BytesIO(content), encoding=encoding) as text:
        for line in text:
            yield line.lstrip("\ufeff\x1a")


def _delimiter(lines: list[str], options: FileOptions, is_series: bool) -> str:
    """Return the delimiter that makes rows of one length under a header, and then the most digits into numbers."""
    if is_series and (lines[0].startswith("^") or any("\t" in line for line in lines)):
        return "\t"
    lines = [line for line in lines if line.strip()]
    with_commas = [line.strip() for line in lines if "," in line]
    if with_commas and "," not in lines[0] and all(re.fullmatch(r"-?\d+,\d+", line) for line in with_commas):
        raise InputError(
            f"{with_commas[0]!r} can be two numbers, or one with a decimal comma. "
            + options.advice("delimiter=comma for two, or input.delimiter=semicolon for one")
        )
    middle = len(lines) // 2
    sample = lines[middle:][:20]

    def merit(delimiter: str) -> tuple[bool, bool, int, bool]:
        widths = [_width(line, delimiter) for line in sample]
        if (width := usual(widths)) < 2:
            return False, False, 0, False
        counted = [line for line, each in zip(sample, widths, strict=True) if each == width or delimiter != " "]
        digits = sum(_digits(line, delimiter) for line in counted)
        # A list inside one field can have more numbers than the table, but the header has no names for them.
        is_regular = digits > 0 and widths.count(width) >= 0.8 * len(sample)
        if delimiter not in "\t ":  # Nor does a field have a tab inside it in every row.
            is_regular &= not all(re.search(rf'[^\s"{delimiter}]\t[^\s"{delimiter}]', line) for line in sample)
        fitting = (line for line in lines[:middle] if abs(_width(line, delimiter) - width) <= (width > 2))
        return is_regular and any(not _digits(line, delimiter) for line in fitting), is_regular, digits, True

    merits = {delimiter: merit(delimiter) for delimiter in DELIMITERS.values()} if sample else {}
    possible = [delimiter for delimiter in merits if merits[delimiter][-1]]
    if is_series or options.holds == "labels":  # Among words, a space is more likely part of a name.
        return next(iter(possible), ",")
    return max(possible, key=merits.__getitem__, default=",")


def _width(line: str, delimiter: str) -> int:
    unquoted = re.sub(r'"[^"]*"', "_", line)
    return len(unquoted.split(None if delimiter == " " else delimiter))


def _digits(line: str, delimiter: str) -> int:
    """Return how many of the digits at the start of a line are in cells that are numbers."""
    cells = next(_reader([line[:_SAMPLE_CHARACTERS]], delimiter), [])
    return sum(sum(map(str.isdigit, cell)) for cell in cells if is_number(cell))


def _reader(lines: Iterable[str], delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        # The hash sign before a header is not a field of its own.
        lines = (re.sub(r'^# +([^ "]+)', r'"# \1"', line.replace("\t", " ").strip()) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _records(lines: Iterator[str], delimiter: str) -> Iterator[list[str]]:
    """Yield the cells of each row, and refuse a stray quotation mark, which would swallow rows."""
    taken: list[str] = []

    def recorded(first: str) -> Iterator[str]:
        for line in itertools.chain([first], lines):
            taken.append(line)
            yield line

    for number, line in enumerate(lines, 1):
        if delimiter != " " and (cells := _split(line.removesuffix("\n"), delimiter)):
            yield cells
            continue
        taken.clear()
        try:
            cells = next(_reader(recorded(line), delimiter), [])
            if len(taken) > 1 and _are_rows(taken, delimiter):
                raise csv.Error
        except csv.Error:
            raise InputError(
                f"Row {number} opens a quotation mark that it does not close, or has an overlong cell. Mend it."
            ) from None
        yield cells


def _split(line: str, delimiter: str) -> list[str]:
    """Return a line's cells, or none if it needs the csv module throughout, which is several times as slow."""
    start, quote, rest = line.rpartition('"')
    if not quote:
        return rest.split(delimiter)
    try:  # R quotes the names at the start of a row, and none of the numbers after them.
        if len(rest) > len(start) and rest.startswith(delimiter):
            cells = next(csv.reader([start + quote], delimiter=delimiter, skipinitialspace=True, strict=True))
            return cells + rest[1:].split(delimiter)
    except csv.Error:
        pass
    return []


def _are_rows(lines: list[str], delimiter: str) -> bool:
    """Tell whole rows, which have their numbers in the same places, from a cell with line breaks."""
    if sum(line.count('"') for line in lines) % 2:
        return True
    shapes = {
        tuple(is_number(cell.replace('"', "")) for cell in line.split(delimiter)) for line in lines if line.strip()
    }
    return len(shapes) == 1 and any(shapes.pop())
