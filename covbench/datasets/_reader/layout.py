"""Find the table among the rows of a text file or a worksheet: its title, header, data and footnotes."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from covbench._errors import InputError
from covbench._words import counted
from covbench.datasets._reader.cells import Cells, any_number, as_text, is_number
from covbench.datasets._reader.grid import Grid, GridWriter
from covbench.datasets._reader.header import (
    LEAST_ROWS_SEEN,
    SheetRow,
    is_blank,
    joined_names,
    lacks_first_name,
    locate,
    usual,
)
from covbench.datasets._reader.options import FileOptions
from covbench.datasets._reader.sheet import Finding, Sheet
from covbench.datasets._reader.stacked import chosen_rows, of_one_table

_BLOCK_CELLS = 200_000
_LONGEST_FOOTER = 20
_UNIT = re.compile(r"\(.*\)|\[.*\]")
_SUMMARY = re.compile(
    r"(grand |overall |sub ?)?(totals?|sum|mean|average|avg|median|variance)( ?\(.*\))?"
    r"|(st|std|standard) ?(dev|deviation|err|error)"
)
# One of these alone can name an observation or a variable: South Dakota, the gene MAX.
_PERHAPS_SUMMARY = re.compile(
    r"n|count|sd|std|se|sem|var|cv ?%?|min|max|minimum|maximum|range|mode|iqr|q[13]|(25|50|75)%|skew(ness)?|kurtosis"
)


def grid_sheet(records: Iterable[Sequence[Any]], options: FileOptions, dtype: Any) -> Sheet:
    """Return the sheet in the rows of a file, with its cells stored as `dtype`."""
    rows = chosen_rows(records, options)
    head = _take(rows, least=LEAST_ROWS_SEEN)
    if not head:
        raise InputError("The file is empty. Save the data in it, with a row for each observation.")
    named = options.header if isinstance(options.header, tuple) else ()
    while named and head[-1].number <= named[-1] and (more := _take(rows)):
        head += more
    start, has_header = locate(head, options)
    top, title, head = head[start], head[:start], head[start + has_header :]
    header = top if has_header else None
    if not head:
        raise InputError(f"There are no rows of data under row {header and header.number}. Check the file.")

    names = [] if header is None else joined_names([*(row for row in title if row.number in named), header])
    title = [row for row in title if row.number not in named]
    if names:
        names[0] = names[0].removeprefix("# ")  # As numpy.savetxt writes a header.
    notes = [f"Skipped {counted(len(title), 'row')} above the table, from {title[0].quoted()}."] if title else []
    if header is None:
        notes.append("There is no header, so the columns are numbered from 1.")
    elif lacks_first_name(header, head):
        names.insert(0, "")
        notes.append("The header is one field short, as R writes it, so the first column holds row names.")
    if header is not None and len(head) > 1 and _holds_units(head[0]):
        notes.append(f"Skipped the units in row {head.pop(0).number}.")
    width = len(names) or usual(len(row.cells) for row in head)
    if dtype is object:  # The rows of a worksheet end at their last cell, so they are never too long.
        width = max(width, *(len(row.cells) for row in head))
    findings: list[Finding] = []
    if not (named or options.rows) and any(row.table < top.table and len(row.filled()) > 2 for row in title):
        findings.append(Finding(f"The rows above row {top.number} hold another table; input.table=1 reads that."))
    body: Iterator[SheetRow] = itertools.chain(head, rows)
    if not options.rows:  # Summaries under a title of their own are a footer, and not another table.
        body = _without_footer(body, names if options.holds == "matrix" else [], notes)
    body = of_one_table(body, top, options, findings)
    names += [""] * (width - len(names))
    shown = names if has_header else [str(number) for number in range(1, width + 1)]
    writer = GridWriter.suiting(head, shown, options) if dtype is not object and options.holds == "data" else None
    numbers, short, columns = _store(body, width, options, dtype, writer)
    if not numbers:
        raise InputError("input.rows has no row of data. Number the rows as a spreadsheet does, the header too.")
    if short == numbers[-1:] != numbers:
        findings.append(Finding(f"The last row, {short[0]}, ends early. If the file was cut short, copy it again."))
    elif 0 < len(short) < len(numbers):
        notes.append(f"{counted(len(short), 'row')} ended early, first row {short[0]}; the rest counts as blank.")

    used = [place for place in range(width) if names[place] or not all(map(is_blank, columns[place]))]
    span = slice(used[0], used[-1] + 1)
    return Sheet(
        names=shown[span],
        columns=columns.part(span) if isinstance(columns, Grid) else columns[span],
        row_places=numbers,
        column_places=range(1, width + 1)[span],
        has_header=has_header,
        row_name_columns=int(has_header and not names[used[0]]),
        lettered=True,
        mark=writer.mark if writer else None,
        notes=tuple(notes),
        findings=tuple(findings),
        header_row=header and header.number,
    )


def _holds_units(row: SheetRow) -> bool:
    return all(_UNIT.fullmatch(as_text(row.cells[place])) and not is_number(row.cells[place]) for place in row.filled())


def _without_footer(rows: Iterator[SheetRow], row_names: list[str], notes: list[str]) -> Iterator[SheetRow]:
    """Yield the rows of data, holding back those that are footnotes or summaries if no data follow them."""
    last: SheetRow | None = None
    spacing = 1
    held: list[SheetRow] = []
    doubtful: list[SheetRow] = []
    seen = set(map(_plain, row_names))  # A word such as "average" that starts several rows is a group's name.
    for row in rows:
        first = _first_word(row)
        word = _plain(first)
        is_summary = word not in seen and bool(_SUMMARY.fullmatch(word) or _PERHAPS_SUMMARY.fullmatch(word))
        if is_summary:
            seen.add(word)
        if last is not None and (is_summary or _is_footnote(row, first, last)):
            held.append(row)
            continue
        doubtful += [other for other in held if _SUMMARY.fullmatch(_plain(_first_word(other)))]
        yield from held
        held.clear()
        spacing = 1 if last is None else row.number - last.number
        yield (last := row)
    if held and last is not None:
        start = _footer_start(held, set_apart=held[0].number > last.number + spacing)
        doubtful += held[:start]
        yield from held[:start]
        if footer := held[start:]:
            notes.append(f"Skipped {counted(len(footer), 'row')} under the table, from {footer[0].quoted()}.")
    if doubtful:
        notes.append(f"Row {doubtful[0].number} ({doubtful[0].quoted()}) is read as data; remove it if it is not.")


def _footer_start(held: list[SheetRow], set_apart: bool) -> int:
    """Return how many of the rows held back at the end are data after all."""
    if len(held) > _LONGEST_FOOTER:
        return len(held)
    words = [_plain(_first_word(row)) for row in held]
    unsure = [word for word in words if _PERHAPS_SUMMARY.fullmatch(word)]
    # The state SD may come just before the total, but N before Mean and Median is one of them.
    return int(unsure == words[:1] and not set_apart and sum(bool(_SUMMARY.fullmatch(word)) for word in words) < 2)


def _first_word(row: SheetRow) -> str:
    first = next(cell for cell in row.cells if not is_blank(cell))
    return first.strip() if isinstance(first, str) else ""


def _plain(word: str) -> str:
    """Spell "Std. Dev.:" and "std dev" alike."""
    return word.casefold().replace(".", "").replace("_", " ").removesuffix(":")


def _is_footnote(row: SheetRow, first: str, last_data: SheetRow) -> bool:
    set_apart = row.number > last_data.number + 1 or first.startswith(("# ", "```"))
    return (
        set_apart
        and any_number(first) is None
        and 2 * len(row.filled()) <= len(last_data.filled())
        and not any(map(is_number, row.cells))
    )


def _store(
    rows: Iterator[SheetRow], width: int, options: FileOptions, dtype: Any, writer: GridWriter | None
) -> tuple[list[int], list[int], Cells | Grid]:
    """Return the numbers of all rows and of the short ones, and the columns. Few cells are Python strings at a time."""
    numbers: list[int] = []
    short: list[int] = []
    blocks = []
    while block := list(itertools.islice(rows, 1)) if writer else _take(rows):  # A single row stays in the cache.
        numbers += [row.number for row in block]
        options.check_size(cells=len(numbers) * width)
        for place, row in enumerate(block):
            if len(row.cells) == width:
                continue
            if row.extent() > width:
                raise InputError(
                    f"Row {row.number} has {row.extent()} fields, but the table has {counted(width, 'column')}. "
                    "Mend that row, or put quotes round a cell that holds the delimiter. Is the layout misjudged? "
                    + options.advice("delimiter, input.header or input.skip_rows")
                )
            if len(row.cells) < width and dtype is not object:
                short.append(row.number)
            block[place] = SheetRow(row.number, [*row.cells[:width], *[""] * (width - len(row.cells))])
        if writer:
            writer.add(*block)
        else:
            blocks.append(np.array([row.cells for row in block], dtype))
    if writer:
        return numbers, short, writer.grid()
    grid = np.empty((len(numbers), width), dtype)
    end = len(grid)
    while blocks:  # Unlike concatenate, this frees each block as it goes.
        cells = blocks.pop()
        grid[end - len(cells) : end] = cells
        end -= len(cells)
    return numbers, short, grid.T


def _take(rows: Iterator[SheetRow], least: int = 1) -> list[SheetRow]:
    taken, cells = [], 0
    for row in rows:
        taken.append(row)
        cells += len(row.cells)
        if len(taken) >= 1000 or (cells >= _BLOCK_CELLS and len(taken) >= least):
            break
    return taken
