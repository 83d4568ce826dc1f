"""Choose the columns that are variables, and read their numbers."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench._errors import InputError
from covbench._words import counted, in_prose, listed
from covbench.datasets._reader.cells import Cells, as_number, as_text, is_number, mark_evidence, parse_column
from covbench.datasets._reader.groups import Grouping
from covbench.datasets._reader.identifiers import identifier_reason
from covbench.datasets._reader.names import Names, override
from covbench.datasets._reader.options import FileOptions, Selection
from covbench.datasets._reader.sheet import Sheet

_MOST_HEADER_ROWS = 10
DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d{1,4}([./-])\d{1,2}\2\d{2,4})([ T].*)?")


def unique_names(sheet: Sheet, notes: list[str]) -> list[str]:
    """Return a different name for each column: its number if it has none, and x (2) for a second x."""
    taken = set(sheet.names)
    seen: Counter[str] = Counter()
    names, repeated = [], []
    for number, name in enumerate(sheet.names):
        stem = name or ("row names" if number < sheet.row_name_columns else f"column {sheet.column_places[number]}")
        seen[stem] += 1
        if not name or seen[stem] > 1:
            if name:
                repeated.append(name)
            while (name := stem if seen[stem] == 1 else f"{stem} ({seen[stem]})") in taken:
                seen[stem] += 1
            taken.add(name)
        names.append(name)
    if repeated:
        notes.append(f"Repeated names were numbered, as in {repeated[0]} (2): {listed(list(dict.fromkeys(repeated)))}.")
    return names


def decimal_mark(sheet: Sheet, places: Sequence[int], options: FileOptions, notes: list[str]) -> str:
    """Return the decimal mark of these columns, or ask for it if their numbers can be read in two ways."""
    mark, either = mark_evidence(sheet.columns[place] for place in places)
    mark = sheet.mark or mark
    if mark is None:
        # A point is a decimal point, unless the file is of a kind that decimal commas are saved in.
        doubtful = [text for text in either if "," in text]
        if either and (sheet.delimiter == ";" or _among_hundreds(sheet, places)):
            doubtful = either
        if doubtful:
            raise InputError(
                f"{doubtful[0]!r} can be {as_number(doubtful[0], '.'):g} or {as_number(doubtful[0], ','):g}. "
                + options.advice("decimal=point or input.decimal=comma")
            )
        return "."
    if mark == ",":
        notes.append("Numbers have a decimal comma.")
    if grouped := next((text for text in either if mark not in text), None):
        notes.append(f"Thousands are separated: {grouped} is read as {as_number(grouped, mark):g}.")
    return mark


class Variables(NamedTuple):
    """The columns of a sheet that hold measurements."""

    values: Floats  # In all rows; NaN where missing.
    places: list[int]
    left_out: dict[str, str]  # The reason for each other column.
    mark: str


def read_variables(
    sheet: Sheet,
    names: list[str],
    selection: Selection,
    options: FileOptions,
    grouping: Grouping,
    notes: list[str],
) -> Variables:
    """Return the variables, and refuse a cell that is no number in a row of the chosen groups."""
    lookup = Names(names, sheet.kind)
    exclude = [name for name in selection.exclude if name not in sheet.label_arrays or lookup.matches(name)]
    reasons = dict.fromkeys(lookup.find_all("exclude", exclude), "excluded")
    asked = selection.columns is not None
    places = lookup.find_all("columns", selection.columns) if selection.columns else range(len(names))
    if asked and (both := [place for place in grouping.places if place in places]):
        raise InputError(f"{names[both[0]]} is both input.group and in input.columns. Keep it in one.")
    if not asked:
        reasons = sheet.declared | reasons
        reasons |= dict.fromkeys(range(sheet.row_name_columns), "row names")
    reasons |= dict.fromkeys(lookup.find_all("subject", selection.subject), "row names")
    places = [place for place in places if place not in reasons and place not in grouping.places]
    mark = selection.mark or decimal_mark(sheet, places, options, notes)
    own_codes = selection.codes_by_place(lookup)

    values = np.empty((len(places), len(sheet.row_places)))
    used: list[int] = []
    for place in places:
        cells = sheet.columns[place]
        numbers, words = parse_column(cells, mark, own_codes.get(place, selection.missing_codes))
        name = sheet.names[place] if sheet.has_header else ""
        reason = None
        if not asked:
            reason = _not_numeric(cells, numbers, words) or identifier_reason(
                name,
                cells,
                numbers,
                first=place == 0,
                labels=grouping.labels,
                neighbours=names,
                transposed=sheet.transposed,
            )
        if reason:
            reasons[place] = reason
            continue
        if (words & grouping.wanted).any():
            _refuse_rows_of_words(sheet, places, place, words & grouping.wanted, options)
        check_numbers(sheet, place, numbers, words, grouping.wanted, keys=True)
        values[len(used)] = numbers
        used.append(place)

    spoken_for = {*used, *grouping.places}
    left_out = {
        name: reasons.get(place, "not in input.columns") for place, name in enumerate(names) if place not in spoken_for
    }
    if not used:
        # Rows of questions can outnumber the answers.
        for place in places[:_MOST_HEADER_ROWS]:
            _refuse_rows_of_words(sheet, places, place, parse_column(sheet.columns[place], mark)[1], options)
        found = listed([f"{name} ({reason})" for name, reason in left_out.items()], 4) or "only the labels"
        raise InputError(
            f"No variable is left: the table has {found}. Give a table of numbers, or check input.columns, "
            "input.delimiter and input.transpose."
        )
    return Variables(values[: len(used)].T, used, left_out, mark)


def leaving_out(sheet: Sheet, rows: Sequence[int], options: FileOptions) -> tuple[str, str]:
    """Return what the user calls some observations, and the keys that leave them out, with those already set."""
    if not sheet.transposed:
        numbers = [str(sheet.row_numbers[row]) for row in rows]
        keys = override("skip_rows", [*options.skip_rows.typed(), *numbers])
        return f"Row{'s' * (len(rows) > 1)} {in_prose(numbers)}", keys
    headings = [sheet.headings[row] for row in rows]
    are_names = not sheet.has_header and rows[0] == 0
    keys = " ".join(
        [override("names", headings[:1])] * are_names
        + [options.selection.excluding(headings[are_names:])] * (len(rows) > are_names)
    )
    return f"Column{'s' * (len(rows) > 1)} {listed(headings)}", keys


def _refuse_rows_of_words(
    sheet: Sheet, places: list[int], place: int, words: NDArray[np.bool_], options: FileOptions
) -> None:
    """Refuse whole rows without a measurement, such as units or questions, for which a missing code is no cure."""
    some = [sheet.columns[at] for at in places[:: 1 + len(places) // 50]]
    numeric = [cells for cells in some if any(map(is_number, cells[-20:]))]
    first = int(words.argmax())
    rows = [
        row
        for row in range(max(first - _MOST_HEADER_ROWS, 0), min(first + _MOST_HEADER_ROWS, len(words)))
        if not any(is_number(cells[row]) for cells in numeric)
    ]
    if len(numeric) < 2 or first not in rows or not words[first]:
        return
    called, keys = leaving_out(sheet, rows, options)
    way_out = f"To leave {'them' if len(rows) > 1 else 'it'} out, set {keys}."
    names = [sheet.names[at] for at in places]
    if sheet.header_row and not sheet.transposed:
        numbers = sheet.row_numbers
        if rows[-1] >= len(rows):
            way_out += f" If another table starts there, set input.rows={numbers[0]}-{numbers[first - 1]} instead."
        elif len(set(names)) < len(names):
            keys = override("header", [sheet.header_row, *numbers[: len(rows)]])
            way_out = f"To join the words to the names above them, set {keys}."
    raise InputError(
        f"{as_text(sheet.columns[place][first])!r:.40} in {sheet.place(first, place)} is not a number. "
        f"{called} {'hold' if len(rows) > 1 else 'holds'} no measurement at all. {way_out}"
    )


def check_numbers(
    sheet: Sheet, place: int, numbers: Floats, words: NDArray[np.bool_], rows: NDArray[np.bool_], keys: bool = False
) -> None:
    """Refuse a word or an infinity in these rows of a column; `keys` says if `input.*` offers a way out."""
    bad = np.flatnonzero((words | np.isinf(numbers)) & rows)
    if not len(bad):
        return
    text = as_text(sheet.columns[place][bad[0]])
    if not words[bad[0]]:
        fault, way_out = "is infinite", "name it in input.missing_codes"
    elif np.isnan(numbers).all() and not is_number(text):
        fault, way_out = "is not a number", "take the column out of input.columns"
    elif is_number(text) and np.isnan(numbers[bad[0]]):
        fault, way_out = "has another decimal mark than the other numbers", "set input.decimal or input.exclude"
    elif is_number(text):
        fault, way_out = "mixes percentages with plain numbers", "leave the column out with input.exclude"
    else:
        fault, way_out = "is not a number", "name it in input.missing_codes or the column in input.exclude"
    more = f", like {counted(len(bad) - 1, 'more cell')} of that variable" if len(bad) > 1 else ""
    raise InputError(
        f"{text!r:.40} in {sheet.place(int(bad[0]), place)} {fault}{more}. "
        + (f"Correct it, or {way_out}." if keys else "Correct it.")
    )


def _not_numeric(cells: Cells, numbers: Floats, words: NDArray[np.bool_]) -> str | None:
    """Return what a column holds, unless at least half of what it holds is numbers."""
    count = np.count_nonzero(~np.isnan(numbers))
    if not words.any():
        return None if count else "empty"
    examples = [as_text(cell) for cell in cells[words][:20]]
    if count >= words.sum() or 2 * sum(map(is_number, examples)) > len(examples):
        return None
    if DATE.fullmatch(examples[0]):
        return "dates"
    if not count and len(set(map(as_text, cells[words]))) == len(cells):
        return f"text that differs in every row, such as {examples[0]!r:.30}"
    return f"{'mostly ' if count else ''}text, such as {examples[0]!r:.30}"


def _among_hundreds(sheet: Sheet, places: Sequence[int]) -> bool:
    """Return whether cells like 1.065 share a column with cells like 985, as thousands would."""
    for place in places[:50] if sheet.delimiter != "," else ():
        cells = sheet.columns[place][:1000].tolist()
        has_point = any(isinstance(cell, str) and "." in cell for cell in cells)
        if has_point and any(re.fullmatch(r"-?\d{3}", as_text(cell)) for cell in cells):
            return True
    return False
