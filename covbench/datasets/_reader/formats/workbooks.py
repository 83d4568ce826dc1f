"""Read a worksheet of Excel, in any of its formats, or of LibreOffice."""

import io
from typing import Any

import python_calamine as calamine

from covbench._errors import InputError
from covbench._words import listed
from covbench.datasets._reader.cells import as_text, is_number
from covbench.datasets._reader.formats.damage import unless_damaged
from covbench.datasets._reader.header import SheetRow, is_blank
from covbench.datasets._reader.layout import grid_sheet
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import FileOptions, Selection
from covbench.datasets._reader.sheet import Sheet


def workbook_sheet(content: bytes, options: FileOptions) -> Sheet:
    """Return the sheet in a workbook."""
    options.allow("a workbook", "sheet", "header", "table")
    with unless_damaged("workbook"):
        try:
            page = _worksheet(calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)), options)
        except calamine.PasswordError:
            raise InputError("The workbook has a password. Save a copy without one.") from None
        except calamine.CalamineError as error:
            if "limit exceeded" not in str(error):
                raise
            raise InputError("A worksheet spans over 100 million cells. Clear the cells far from the table.") from None
    last_row, last_column = page.end or (0, 0)
    options.check_size(cells=(last_row + 1) * (last_column + 1))
    rows = page.to_python(skip_empty_area=False)
    notes = [f"The data are on the sheet {page.name}."]
    if _fill_merged(rows, page.merged_cell_ranges or [], options.selection):
        notes.append("A merged cell counts for each observation that it spans.")
    return grid_sheet((cells[: SheetRow(0, cells).extent()] for cells in rows), options, object).noting(*notes)


def _fill_merged(rows: list[list[Any]], ranges: list[Any], selection: Selection) -> bool:
    """Repeat each merged cell for the observations that it spans, and return whether any did span several."""
    has_filled = False
    for (top, left), (bottom, right) in ranges:
        if top >= len(rows) or left >= len(rows[top]) or is_blank(rows[top][left]):
            continue
        spanned = [(row, left) for row in rows[top + 1 : bottom + 1] if not all(map(is_blank, row))]
        # Across columns, only a row of labels is repeated: a title would then pass for a header.
        first = rows[top][SheetRow(0, rows[top]).filled()[0]]
        row_names = Names([as_text(first), str(top + 1), *["header"] * is_blank(rows[top][0])], "row")
        if selection.transpose and any(map(row_names.matches, selection.group)):
            spanned += [(rows[top], column) for column in range(left + 1, min(right + 1, len(rows[top])))]
        for row, column in spanned:
            row[column], has_filled = rows[top][left], True
    return has_filled


def _worksheet(book: calamine.CalamineWorkbook, options: FileOptions) -> calamine.CalamineSheet:
    pages = [page for page in book.sheets_metadata if page.typ == calamine.SheetTypeEnum.WorkSheet]
    if options.sheet is not None:
        names = Names([as_text(page.name) for page in pages], "sheet")
        if type(options.sheet) is int and 1 <= options.sheet <= len(pages) and not names.matches(options.sheet):
            return book.get_sheet_by_name(pages[options.sheet - 1].name)
        return book.get_sheet_by_name(pages[names.find("sheet", options.sheet)].name)
    visible = [page for page in pages if page.visible == calamine.SheetVisibleEnum.Visible] or pages
    opened = (book.get_sheet_by_name(page.name) for page in visible)
    with_data = [page for page in opened if len(visible) == 1 or _has_numbers(page)]
    if len(with_data) > 1:
        raise InputError(
            f"Several sheets hold numbers: {listed([page.name for page in with_data])}. "
            + options.advice("sheet to one of them")
        )
    return with_data[0] if with_data else book.get_sheet_by_name(visible[0].name)


def _has_numbers(page: calamine.CalamineSheet) -> bool:
    return sum(any(map(is_number, row)) for row in page.to_python(nrows=200)) > 1
