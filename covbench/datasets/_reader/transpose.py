"""Turn a sheet with a variable in each row, telling its observations from what describes the variables."""

import dataclasses
import re

import numpy as np

from covbench._errors import InputError
from covbench._words import listed
from covbench.datasets._reader.cells import Cells, any_number, as_text, is_number, parse_column
from covbench.datasets._reader.grid import Grid
from covbench.datasets._reader.identifiers import are_whole, identifier_reason, name_words
from covbench.datasets._reader.names import Names, override
from covbench.datasets._reader.options import Selection
from covbench.datasets._reader.sheet import Sheet

_FEATURE_HEADING = re.compile(r"(gene|probe|feature|variable|name|symbol|entrez|wavelength).*", re.IGNORECASE)
_ANNOTATION = re.compile(
    r"entrez.*|(.* )?(gene ?)?id|chr|chrom|chromosome( name)?|strand|gc (content|percent)"
    r"|((gene|transcript|exon|effective|eff) ?)?length"
)
# Start and End can be times of measurement too, so these must hold whole numbers as well.
_POSITION = re.compile(r"((gene|tx|chrom) )?(start|end|stop|pos|position|width)( position| bp)?")


def transposed_sheet(sheet: Sheet, selection: Selection) -> tuple[Sheet, list[object]]:
    """Return the sheet with a variable in each column, and the names in `exclude` that are still to be applied."""
    headings = Names(sheet.names, "column")
    skipped = int(selection.names is not False and _names_rows(sheet, selection))
    naming = 0 if skipped else None
    if selection.names is not None and selection.names is not False:
        naming = headings.find("names", selection.names)
    named = naming is not None
    names = [as_text(cell) for cell in (sheet.row_places if naming is None else sheet.columns[naming].tolist())]
    corner = ("" if naming is None else sheet.names[naming]) or "header"
    rows = Names([corner, *names], "row")
    excluded: set[int] = set()
    remaining = []
    for name in selection.exclude:
        if rows.matches(name) or not headings.matches(name):
            remaining.append(name)
        else:
            excluded.update(headings.matches(name))

    kept: list[int] = []
    ignored = []
    for place in range(len(sheet.names)):
        if place in excluded or place == naming:
            continue
        is_name = place < max(skipped, sheet.row_name_columns)
        leading = named and not kept and (is_name or _is_text(sheet.columns[place]))
        if leading or _annotates(sheet, place):
            ignored.append(sheet.names[place])
        else:
            kept.append(place)
    if not kept:
        raise InputError("No column of numbers is left. Check input.transpose, input.delimiter and input.exclude.")
    notes = [*sheet.notes, "Transposed: each row of the input is a variable."]
    if not named and selection.names is None and any(name and not is_number(name) for name in sheet.names[:1]):
        notes.append(f"No column names the variables; if the first does, set {override('names', sheet.names[:1])}.")
    if ignored:
        notes.append(f"Ignored what describes the variables: {listed(ignored)}.")
    if excluded:
        notes.append(f"Excluded these columns of the input: {listed([sheet.names[at] for at in sorted(excluded)])}.")

    if isinstance(sheet.columns, Grid):
        columns = list(sheet.columns.turned(kept))
    elif len(kept) == len(sheet.names) - kept[0]:  # A slice spares a copy of a large array.
        columns = list(np.asarray(sheet.columns[kept[0] :]).T)
    else:
        columns = list(np.asarray([sheet.columns[place] for place in kept]).T)
    places = list(sheet.row_places)
    if sheet.has_header:
        # The header may hold the labels of the groups, so it becomes a column that can be chosen.
        names.insert(0, corner)
        columns.insert(0, np.array([sheet.names[place] for place in kept], dtype=object))
        places.insert(0, "of names")
    turned = dataclasses.replace(
        sheet,
        names=names,
        columns=columns,
        row_places=[sheet.column_places[place] for place in kept],
        column_places=places,
        headings=[sheet.names[place] for place in kept],
        has_header=named,
        row_name_columns=int(sheet.has_header),
        declared=dict.fromkeys(range(1, 1 + sheet.describing_rows), "categories"),
        value_labels={},
        chosen=np.isin(sorted({*kept, *excluded} - {naming}), kept),
        transposed=True,
        notes=tuple(notes),
    )
    return turned, remaining


def _annotates(sheet: Sheet, place: int) -> bool:
    """Return whether a column has a name, such as Entrez_Gene_Id or Length, that is not an observation's."""
    words = name_words(sheet.names[place])
    known = _ANNOTATION.fullmatch(words) or (
        _POSITION.fullmatch(words) and are_whole(parse_column(sheet.columns[place], ".")[0])
    )
    return bool(known) and sheet.names.count(sheet.names[place]) == 1  # A repeated name is a group's.


def _is_text(cells: Cells) -> bool:
    sample = cells[-200:].tolist()
    return 2 * sum(map(is_number, sample)) < max(1, sum(any_number(cell) is None for cell in sample))


def _names_rows(sheet: Sheet, selection: Selection) -> bool:
    """Return whether the first column names the rows, rather than being the first observation."""
    name, cells = sheet.names[0] if sheet.has_header else "", sheet.columns[0]
    if sheet.row_name_columns or _is_text(cells) or _FEATURE_HEADING.fullmatch(name):
        return True
    # Numbers that come before a column of descriptions can only be names.
    if len(sheet.names) > 2 and _is_text(sheet.columns[1]):
        return True
    values, words = parse_column(cells, ".")
    if any(Names(map(as_text, cells[words]), "row").matches(wanted) for wanted in selection.group):
        return True
    if identifier_reason(name, cells, values, first=True):
        return True
    # Distinct whole numbers beside fractions are codes, such as Entrez IDs.
    if (values != np.rint(values)).any() or len(np.unique(values)) < len(values):
        return False
    beside = range(1, len(sheet.names))[:20]
    others = np.array([any_number(cell) for place in beside for cell in sheet.columns[place][:50]], dtype=float)
    others = others[np.isfinite(others)]
    return bool(len(others) and np.mean(others == np.rint(others)) ** min(len(values), 50) < 0.001)
