"""Judge where a table starts under its title, and whether its first row holds names."""

import itertools
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench._words import clipped
from covbench.datasets._reader.cells import any_number, as_text, is_number
from covbench.datasets._reader.options import FileOptions

LEAST_ROWS_SEEN = 12  # Only the top of a file is inspected.
_COLUMNS_INSPECTED = 200


class SheetRow(NamedTuple):
    """A row that is not blank, with the number that a spreadsheet gives it."""

    number: int
    cells: Sequence[Any]
    table: int = 1  # Which of the file's tables it belongs to.

    def filled(self) -> list[int]:
        """Return the places of the cells that hold something."""
        return [place for place, cell in enumerate(self.cells) if not is_blank(cell)]

    def extent(self) -> int:
        """Return the number of cells up to the last that holds something."""
        return next((end for end in range(len(self.cells), 0, -1) if not is_blank(self.cells[end - 1])), 0)

    def is_comment(self) -> bool:
        """Return whether the row starts with a hash sign and is not data."""
        return as_text(self.cells[0]).startswith("#") and not any(map(is_number, self.cells[1:]))

    def quoted(self) -> str:
        """Return the start of the row, for a message."""
        text = ", ".join(as_text(self.cells[place]) for place in self.filled()[:20])
        return repr(clipped(text, 50, "..."))


def locate(head: list[SheetRow], options: FileOptions) -> tuple[int, bool]:
    """Return the place in `head` at which the table starts, and whether that row is a header."""
    if isinstance(options.header, tuple):
        numbers = [row.number for row in head]
        if absent := [number for number in options.header if number not in numbers]:
            raise InputError(f"input.header={absent[0]} is a blank or skipped row. Give the row that has the names.")
        return numbers.index(options.header[-1]), True
    body = head[len(head) // 2 :][:30]
    if options.holds == "labels":  # Words cannot be told from names, so the first full row is the header.
        width = usual(row.extent() for row in body)
        is_full = [row.extent() >= max(width - 1, min(width, 2)) and not row.is_comment() for row in head]
        return int(np.argmax(is_full)), True
    numeric = _numeric_places(body)
    start = _first_of_table(head, numeric, usual(len(row.filled()) for row in body), options.delimiter == " ")
    if options.header is not None:
        return start, options.header
    return start, _is_header(head[start], head[start + 1 :], numeric, options)


def joined_names(rows: list[SheetRow]) -> list[str]:
    """Return the names in a header of one or more rows. A name in an upper row runs on over blanks, as if merged."""
    levels = [[as_text(cell) for cell in row.cells] for row in rows]
    names, above = [], [""] * len(levels)
    for parts in itertools.zip_longest(*levels, fillvalue=""):
        first = next((level for level, part in enumerate(parts) if part), None)
        above = list(parts) if first is None else [*above[:first], *parts[first:]]
        names.append(" ".join(dict.fromkeys(filter(None, above))))
    return names


def lacks_first_name(header: SheetRow, below: list[SheetRow]) -> bool:
    """Return whether the header has no field for a column of row names, as from R's write.table."""
    one_more = len(header.cells) + 1
    return (
        not is_blank(header.cells[0])
        and usual(len(row.cells) for row in below) == one_more
        and 2 * sum(row.extent() == one_more for row in below) > len(below)
        and _has_row_names(below)
    )


def usual(counts: Iterable[int]) -> int:
    """Return the commonest count, or the largest of several."""
    tally = Counter(counts)
    return max(tally, key=lambda count: (tally[count], count))


def is_blank(cell: object) -> bool:
    """Return whether a cell holds nothing but spaces."""
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _numeric_places(body: list[SheetRow]) -> list[int]:
    places = []
    for place in range(min(_COLUMNS_INSPECTED, max(len(row.cells) for row in body))):
        cells = [row.cells[place] for row in body if place < len(row.cells)]
        if sum(map(is_number, cells)) >= max(1, sum(any_number(cell) is None for cell in cells)):
            places.append(place)
    return places


def _first_of_table(head: list[SheetRow], numeric: list[int], width: int, has_spaces: bool) -> int:
    """Return the place of the first row that is not a title; a row of data fills `width` cells."""
    above = list(itertools.takewhile(lambda row: not _is_data(row, numeric), head[:-1]))
    gappy = [place for place, row in enumerate(above) if _is_data_with_gaps(row, numeric)]
    start, most = min(gappy, default=len(above)), 0
    for place, row in enumerate(above):
        filled = row.filled()
        # The cell over a column of row names may be blank or absent.
        cornerless = len(filled) == width - 1 and (
            filled[0] > head[-1].filled()[0] or lacks_first_name(row, head[place + 1 :])
        )
        size = len(filled) + cornerless
        if place in gappy or size < min(2, width) or 2 * size < width or (row.is_comment() and size < width):
            continue
        set_apart = place > 0 and (row.number > above[place - 1].number + 1 or above[place - 1].is_comment())
        # Split at its spaces, a title can have more words than the table has columns.
        if (
            size > most
            or (has_spaces and most > width == size)
            or (size == most and set_apart and not _split(row, numeric)[0])
        ):
            start, most = place, size
    return start


def _is_data(row: SheetRow, numeric: list[int]) -> bool:
    return 2 * len(_split(row, numeric)[0]) > len(numeric)


def _is_data_with_gaps(row: SheetRow, numeric: list[int]) -> bool:
    found, words = _split(row, numeric)
    return bool(found) and not words and (len(row.cells) > numeric[-1] or numeric[0] == 0)


def _is_header(row: SheetRow, below: list[SheetRow], numeric: list[int], options: FileOptions) -> bool:
    """Return whether the first row of the table holds names, which may be numbers such as years."""
    found, words = _split(row, numeric)
    if not below:
        return not found
    if not found:
        return bool(words) or not numeric or lacks_first_name(row, below)
    blank_corner = row.filled()[0] == below[0].filled()[0] + 1 and _has_row_names(below)
    if options.holds == "matrix":
        return len(words) > len(found) or _numbers_name_matrix(row, below)
    if len(words) > len(found) and all(number.is_integer() for number in found):
        return True

    places = [place for place in numeric if place < len(row.cells) and is_number(row.cells[place])]
    others = (_split(other, places)[0] for other in below[:50])
    data = np.array([numbers for numbers in others if len(numbers) == len(found)])
    oddities = _oddities(found, data)
    text_places = [place for place in row.filled() if place < _COLUMNS_INSPECTED and place not in numeric]
    named = blank_corner or any(_heads_labels(row, below, place) for place in text_places)
    beyond_chance = len(oddities) > 1 and (bool(words) or len(found) >= 8)
    if (oddities and named) or beyond_chance or {"counting", "whole"} <= oddities:
        return True
    # pandas calls a lone column 0.
    lone_zero = [as_text(row.cells[place]) for place in places] == ["0"] and (named or not text_places)
    if words or oddities or blank_corner or lone_zero or _is_scale(found, data) or lacks_first_name(row, below):
        mixture = f", with {words[0]!r:.40} among numbers" if words else ""
        raise InputError(
            f"Row {row.number} ({row.quoted()}) could be names or data{mixture}. "
            + options.advice("header=true or input.header=false")
        )
    return False


def _numbers_name_matrix(row: SheetRow, below: list[SheetRow]) -> bool:
    """Return whether a row holds numbers that name the columns of the square matrix below it."""
    filled = [row.cells[place] for place in row.filled()]
    names = [any_number(cell) for cell in filled[not is_number(filled[0]) :]]
    row_names = [any_number(other.cells[other.filled()[0]]) for other in below]
    cut_short = LEAST_ROWS_SEEN - 1 <= len(below) < len(names)
    if len(names) != len(below) and not cut_short:
        return False
    has_row_names = len(below[0].filled()) > len(names)
    if has_row_names:
        # A symmetric matrix that lacks its first entry also has equal margins, but they seldom ascend.
        ascending = all(a is not None and b is not None and 0 <= a < b for a, b in itertools.pairwise(names))
        return ascending and names[: len(below)] == row_names
    return names in (list(range(len(names))), list(range(1, len(names) + 1)))


def _oddities(first: list[float], data: Floats) -> set[str]:
    """Return the ways in which the numbers of the first row look like names beside those of the others."""
    if len(set(first)) < max(2, len(first)) or not len(data) or not np.isfinite(first).all():
        return set()
    steps = np.diff(first)
    whole = all(number.is_integer() for number in first)
    even = bool(np.allclose(steps, steps[0]))
    outside = len(data) >= 5 and bool(((first < data.min(axis=0)) | (first > data.max(axis=0))).all())
    signs = {
        "counting": even and steps[0] == 1 and (first[0] == 0 or (first[0] == 1 and len(first) > 2)),
        "whole": whole and np.mean(data == np.rint(data)) ** len(first) < 0.001,
        "evenly spaced": even and len(first) > 3,
        "out of range": outside and bool((steps > 0).all()) and (whole or len(first) > 4),
    }
    return {sign for sign, seen in signs.items() if seen}


def _is_scale(first: list[float], data: Floats) -> bool:
    """Return whether a row is like maturities or doses: in order, and rounder than the data or far from them."""
    steps = np.diff(first)
    if len(first) < 2 or len(data) < 5 or not np.isfinite(data).all() or not ((steps > 0).all() or (steps < 0).all()):
        return False
    rows = np.vstack([first, data])
    for unit in (0.25, 0.1, 0.05, 0.01):
        is_round = np.isclose(rows / unit, np.rint(rows / unit), rtol=0, atol=1e-6)
        if is_round[0].all() and is_round.mean(axis=0).prod() < 0.003:
            return True
    low, high = data.min(axis=0), data.max(axis=0)
    far = np.maximum(low - rows[0], rows[0] - high) > (high - low) * max(0.5, 10 / len(data))
    return bool(far.sum() >= max(2, len(first) / 3))


def _heads_labels(row: SheetRow, below: list[SheetRow], place: int) -> bool:
    """Return whether a cell stands above labels that all repeat, and is none of them."""
    labels = Counter(as_text(other.cells[place]).casefold() for other in below if place < len(other.cells))
    return 0 < 3 * len(labels) <= len(below) and as_text(row.cells[place]).casefold() not in labels


def _split(row: SheetRow, places: list[int]) -> tuple[list[float], list[str]]:
    """Return the numbers and the words that a row has at these places."""
    cells = [row.cells[place] for place in places if place < len(row.cells)]
    parsed = [any_number(cell) for cell in cells]
    words = [as_text(cell) for cell, number in zip(cells, parsed, strict=True) if number is None]
    return [number for number in parsed if number is not None and not np.isnan(number)], words


def _has_row_names(rows: list[SheetRow]) -> bool:
    first = rows[0].filled()[0]
    names = [as_text(row.cells[first]) for row in rows if first < len(row.cells)]
    return len(set(names)) == len(names) and all(name.isdigit() or not is_number(name) for name in names)
