"""Tell apart the tables that stand one under another in a file, and choose among their rows."""

import itertools
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from covbench._errors import InputError
from covbench._words import counted
from covbench.datasets._reader.cells import any_number, as_text, is_number
from covbench.datasets._reader.header import SheetRow, is_blank
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.sheet import Finding

_FEWEST_ROWS = 2  # A single row with a number in it may be part of a title.
_OPENING_ROWS = 100  # Enough to find a table's header by.


def chosen_rows(records: Iterable[Sequence[Any]], options: FileOptions) -> Iterator[SheetRow]:
    """Return the rows that are neither blank nor skipped, from the top of the table that the keys point to."""
    rows, selection = _unskipped(records, options), options.selection
    if options.holds == "data":
        rows = _with_tables(rows, selection.missing_codes.union(*selection.column_codes.values()))
    if options.table:
        rows = _of_table(rows, options.table)
    if not options.rows:
        return rows
    first = min(run.start for run in options.rows.runs)
    header_end = max(options.header) if isinstance(options.header, tuple) else 0
    opening: list[SheetRow] = []
    for row in rows:
        if opening and row.table != opening[-1].table and not header_end:
            opening.clear()
        if row.number >= first:
            return itertools.chain(opening, [row], rows)
        if len(opening) < _OPENING_ROWS or row.number <= header_end:
            opening.append(row)
    raise InputError(f"input.rows starts at row {first}, under the end of the table. Correct it.")


def of_one_table(
    rows: Iterator[SheetRow], top: SheetRow, options: FileOptions, findings: list[Finding]
) -> Iterator[SheetRow]:
    """Yield the rows of data under `top`, and refuse or report the start of another table among them."""
    if options.rows:
        yield from (row for row in rows if row.number in options.rows)
        return
    table = top.table
    for row in rows:
        below = [row]
        if row.table != table:
            below += itertools.islice(rows, 1)
            text = (
                f"Another table seems to start at row {row.number} ({row.quoted()}). Choose one, as in "
                f"input.table={top.table}; or, if they belong together, name the rows between them in input.skip_rows."
            )
            # A row of words is a variable to leave out, if transposed, and a subheading is an observation to drop.
            has_names = any(len(each.filled()) > 1 for each in below if each is row or not _has_number(each))
            if not options.selection.transpose and (has_names or options.selection.missing != "drop"):
                raise InputError(text)
            findings += [Finding(text, refuses=has_names and row.table == top.table + 1)] * (table == top.table)
            table = below[-1].table
        yield from below


def _unskipped(records: Iterable[Sequence[Any]], options: FileOptions) -> Iterator[SheetRow]:
    number = 0
    for number, cells in enumerate(records, 1):
        if not all(map(is_blank, cells)) and number not in options.skip_rows:
            yield SheetRow(number, cells)
    options.skip_rows.check_reach(number)
    options.rows.check_reach(number)


def _with_tables(rows: Iterator[SheetRow], codes: Collection[str]) -> Iterator[SheetRow]:
    """Yield each row with the number of its table. Words between two rows of numbers may open the next."""
    table, count, spacing = 1, 0, 1
    header: Sequence[Any] = ()
    corner = None  # The first name of a header of years, until a row of data starts with it too.
    last = SheetRow(0, ())
    words: list[SheetRow] = []
    for row in rows:
        is_whole, set_apart = count >= _FEWEST_ROWS, bool(words) or row.number > last.number + spacing
        if not _has_number(row) or (is_whole and set_apart and (row.cells == header or row.cells[0] == corner)):
            words.append(row)
            continue
        if (
            words
            and is_whole
            and (words[-1].cells[0] == corner or _open_a_table(words, row, header, last.number + spacing, codes))
        ):
            table, count, is_whole = table + 1, 0, False
        # Prose may hold numbers too, but its lines differ in length.
        if not is_whole and (not count or words or abs(len(row.cells) - len(last.cells)) > len(row.cells) / 4):
            header, count = (words[-1] if words and len(words[-1].filled()) > 1 else row).cells, 0
            corner = header[0] if _heads_years(header) else None
        elif not words:
            spacing, corner = row.number - last.number, None if row.cells[0] == corner else corner
        yield from (each._replace(table=table) for each in words)
        yield (last := SheetRow(row.number, row.cells, table))
        words.clear()
        count += 1
    yield from (each._replace(table=table) for each in words)


def _open_a_table(
    words: list[SheetRow], data: SheetRow, header: Sequence[Any], next_number: int, codes: Collection[str]
) -> bool:
    """Return whether these rows are a title or a header of the data under them, and not observations with gaps."""
    cells = [name for name, cell in zip(words[-1].cells, data.cells, strict=False) if is_number(cell)]
    # Unlike labels or marks such as ND, names seldom repeat.
    names = {as_text(cell).casefold() for cell in cells if any_number(cell) is None}.difference(codes)
    is_header = 3 * len(names) > 2 * len(cells)
    is_title = len(words[0].filled()) == 1
    set_apart = words[0].number > next_number or len(words) <= words[-1].number - words[0].number
    return words[-1].cells == header or is_header + is_title + set_apart >= 2


def _heads_years(cells: Sequence[Any]) -> bool:
    return len(cells) > 1 and not is_number(cells[0]) and bool(re.fullmatch(r"(19|20)\d\d", as_text(cells[-1])))


def _of_table(rows: Iterator[SheetRow], table: int) -> Iterator[SheetRow]:
    last = 0
    for row in rows:
        if (last := row.table) == table:
            yield row
    if last < table:
        raise InputError(f"input.table={table}, but the file has {counted(last, 'table')}. Or choose with input.rows.")


def _has_number(row: SheetRow) -> bool:
    return any(map(is_number, itertools.islice(reversed(row.cells), 1000))) or any(map(is_number, row.cells[:1000]))
