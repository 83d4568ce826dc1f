"""Take the observations' labels from a second file: a sample sheet, or a CLS file."""

import itertools
import re
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covbench._errors import InputError
from covbench._files import wide_encoding
from covbench._words import in_prose, listed
from covbench.datasets._reader.cells import Cells, as_text, coded, counts_up, folded, is_number
from covbench.datasets._reader.formats.damage import unless_damaged
from covbench.datasets._reader.formats.detect import file_sheet
from covbench.datasets._reader.names import Names
from covbench.datasets._reader.options import FileOptions, Selection
from covbench.datasets._reader.paths import naming
from covbench.datasets._reader.sheet import Finding, Sheet

_LARGEST_CLS = 10_000_000  # bytes
_CLS = re.compile(r"\s*(\d+)\s+\d+\s+1\s*\n\s*#([^\n]*)\n(.*)", re.DOTALL)
_EDGE = 10  # A column of names stands this near to a side of its table.


class FileLabels(NamedTuple):
    """What a second file says of the observations."""

    columns: list[Cells]  # In the order of the data.
    advice: str = ""  # On the observations that the file lacks.
    findings: tuple[Finding, ...] = ()


def labels_from_file(path: Path, data: Sheet, selection: Selection, notes: list[str]) -> FileLabels:
    """Return the labels of the observations in `data`."""
    with naming(path):
        if cls := _cls_labels(path):
            if selection.group:
                raise InputError("A CLS file has only one list of labels. Leave input.group out.")
            notes.append(f"The labels come from {path.name}, in the order of the observations.")
            return cls
        sheet = file_sheet(path, FileOptions(holds="labels", expected_names=tuple(map(as_text, selection.group))))
        # The header is the first row here, since a sheet of words does not show whether it has one.
        columns = [np.array([name, *sheet.label_cells(place)], dtype=object) for place, name in enumerate(sheet.names)]
        asked = Names(sheet.names, "column").find_all("group", selection.group)
        if len(columns) == 1:
            notes.append(f"The labels come from {path.name}, which has no names, in the order of the observations.")
            is_label = not asked and sheet.has_header and sheet.names[0] in map(as_text, columns[0][1:])
            return FileLabels([columns[0][not is_label :]])
        keys = [place for place in range(len(columns)) if place not in asked and not _counts_rows(columns[place])]
        key, names, rows = _best_match(_name_columns(data, selection), columns, keys, sheet)
        others = [place for place in keys if place != key and sheet.names[place]]
        if not asked and len(others) != 1:
            found = listed([sheet.names[place] for place in others])
            raise InputError(f"Set input.group to the column of this file that holds the groups: {found}.")
    notes.append(f"The labels come from {path.name}, matched by the names in its column {sheet.names[key] or key + 1}.")
    lacking = [name for name, row in zip(names, rows, strict=True) if row < 0]
    advice = f"{path.name} has no row for {listed(lacking, 5)}." if lacking else ""
    return FileLabels([np.where(rows < 0, "", columns[place][rows]) for place in asked or others], advice)


def _cls_labels(path: Path) -> FileLabels | None:
    """Return the labels of a CLS file, or None if it is another kind."""
    with unless_damaged("file"), path.open("rb") as file:
        content = file.read(_LARGEST_CLS)
    found = _CLS.match("\n".join(content.decode(wide_encoding(content) or "utf-8-sig", "replace").splitlines()))
    if not found:
        return None
    classes, labels = found[2].split(), found[3].split()
    distinct = list(dict.fromkeys(labels))
    if len(labels) != int(found[1]) or len(distinct) > len(classes):
        raise InputError(
            f"The file declares {found[1]} samples in {len(classes)} classes, but lists {len(labels)} in "
            f"{len(distinct)}. Correct it."
        )
    # A label is the name of its class, or its number from 0; otherwise classes go in the order of first use.
    spellings = (classes, [str(number) for number in range(len(classes))], distinct)
    codes = next(each for each in spellings if set(distinct) <= set(each))
    columns = [np.array([classes[codes.index(label)] for label in labels], dtype=object)]
    if codes is classes or distinct == codes[: len(distinct)]:
        return FileLabels(columns)
    text = (
        f"{path.name} is ambiguous: its first label, {labels[0]}, was read as {columns[0][0]}, counting the classes "
        f"from 0 as GenePattern does. GSEA gives them out in the order of first use, here {in_prose(distinct)} for "
        f"{in_prose(classes)}. To settle it, write the classes' names in place of the numbers."
    )
    return FileLabels(columns, findings=(Finding(text),))


def _name_columns(data: Sheet, selection: Selection) -> dict[str, list[str]]:
    """Return the columns of the data that could name the observations, by their headings."""
    if selection.subject:
        places = Names(data.names, data.kind).find_all("subject", selection.subject)
        codes, names = coded(*(data.columns[place] for place in places))
        return {data.names[places[0]]: [names[code] for code in codes]}
    places = [place for place in range(len(data.names)) if min(place, len(data.names) - 1 - place) < _EDGE]
    columns = {data.names[place]: data.columns[place] for place in places[: 1 if data.transposed else None]}
    columns |= {name: data.of_chosen(cells) for name, cells in data.label_arrays.items()}
    return {name: [as_text(cell) for cell in cells] for name, cells in columns.items()}


def _best_match(
    candidates: dict[str, list[str]], columns: list[Cells], keys: list[int], sheet: Sheet
) -> tuple[int, list[str], NDArray[np.intp]]:
    """Return the sheet's column of names, the data's names, and each one's row in the sheet or -1."""
    matches = []
    for key, spell in itertools.product(keys, (as_text, _loosely)):
        labels = [spell(as_text(cell)) for cell in columns[key]]
        row_of = {label: row for row, label in enumerate(labels) if label}
        for heading, names in candidates.items():
            spelt = [spell(name) for name in names]
            found = row_of.keys() & spelt
            # Two columns of numbers may agree by chance, so words and then headings are the better witnesses.
            has_words, is_namesake = not all(map(is_number, found)), folded(heading) == folded(sheet.names[key])
            # A sheet may list only some of the observations, such as one block of a wide export.
            fewest = min(len(set(spelt)), len(labels) - 1) if has_words or is_namesake else len(set(spelt))
            if 2 * len(found) > fewest and len(set(spelt)) == len(set(names)):
                rows = np.array([row_of.get(name, -1) for name in spelt])
                merit = (has_words and len(found) > 2, is_namesake, len(found), spell is as_text)
                matches.append((merit, key, names, rows, [name for name in labels if name in found]))
    if not matches:
        examples = listed(next(iter(candidates.values())), 3)
        raise InputError(
            f"No column has the names of the observations, such as {examples}. Name them alike in "
            "both files, or check input.transpose; input.subject says which column of the data has the names."
        )
    merit, key, names, rows, labels = max(matches, key=lambda match: match[0])
    if any(other[0] == merit and not np.array_equal(other[3], rows) for other in matches):
        raise InputError("Its rows can be matched in two ways. Give the columns of names one heading in both files.")
    if twice := [name for name, count in Counter(labels).items() if count > 1]:
        raise InputError(f"Its column {sheet.names[key]} has more than one row for {listed(twice, 3)}. Keep one.")
    return key, names, rows


def _counts_rows(column: Cells) -> bool:
    """Return whether a column is the numbering that R and pandas add, which says nothing of who a row is."""
    heading, *cells = map(as_text, column)
    return not heading and counts_up(cells)


def _loosely(name: str) -> str:
    """Spell 1-A, 1_a and R's X1.A alike."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", folded(name)))
