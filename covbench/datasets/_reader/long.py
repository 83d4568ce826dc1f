"""Turn a long table, with a row for each value, into one with a row for each subject."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from covbench._errors import InputError
from covbench._words import in_prose, listed
from covbench.datasets._reader.cells import NEVER_A_NAME, any_number, as_text, coded, folded, is_number, repeats
from covbench.datasets._reader.checks.codes import far_codes, labelled_codes
from covbench.datasets._reader.checks.reading import Reading
from covbench.datasets._reader.groups import Grouping
from covbench.datasets._reader.names import Names, override
from covbench.datasets._reader.options import FileOptions, Selection
from covbench.datasets._reader.sheet import Sheet
from covbench.datasets._reader.variables import read_variables, unique_names


def widened_sheet(sheet: Sheet, options: FileOptions) -> tuple[Sheet, Selection]:
    """Return the wide sheet, and the keys that are still to be applied to it."""
    selection, notes = options.selection, list(sheet.notes)
    names = unique_names(sheet, notes)
    lookup = Names(names, "column")
    subject, variable = (lookup.find_all(key, getattr(selection, key)) for key in ("subject", "variable"))
    group = lookup.find_all("group", selection.group) if selection.labels is None else []
    if both := set(variable) & {*subject, *group}:
        raise InputError(f"{names[both.pop()]} is input.variable, so it cannot also be input.subject or input.group.")
    # Names that the long table has are its columns; the others are variables of the wide one.
    is_column = {name: bool(lookup.matches(name)) for name in [*selection.exclude, *selection.column_codes]}
    measures = replace(
        selection,
        columns=list(selection.value) or None,
        exclude=[name for name in selection.exclude if is_column[name]],
        column_codes={name: codes for name, codes in selection.column_codes.items() if is_column[name]},
    )
    everything = Grouping(np.ones(len(sheet.row_places), bool), places=(*variable, *group))
    found = read_variables(sheet, names, measures, options, everything, notes)
    if len(found.places) > 1 and not selection.value:
        choices = listed([names[place] for place in found.places], 5)
        raise InputError(f"Several columns hold numbers: {choices}. Set input.value to one of them, or to a list.")

    rows, subjects = _levels(sheet, subject)
    columns, levels = _levels(sheet, variable)
    spellings = {folded(level): level for level in reversed(levels)}
    if len(spellings) < len(levels) and not selection.match_case:
        odd = next(level for level in levels if spellings[folded(level)] != level)
        raise InputError(
            f"{names[variable[0]]} has both {spellings[folded(odd)]} and {odd}. Spell them alike, or set "
            "input.match_case=true if they are two variables."
        )
    options.check_size(cells=len(subjects) * len(levels) * len(found.places), verb="expands to")
    first_rows = np.unique(rows, return_index=True)[1]
    for place in group:
        labels = coded(np.array([folded(as_text(cell)) for cell in sheet.label_cells(place)], dtype=object))[0]
        if len(changed := np.flatnonzero(labels != labels[first_rows][rows])):
            raise InputError(
                f"The subject {subjects[rows[changed[0]]]} changes its group in {sheet.place(changed[0], place)}. "
                "If each group numbers its own subjects, set "
                f"{override('subject', [*selection.subject, names[place]])}; if each subject was measured under "
                f"every condition, move {names[place]} from input.group to input.variable."
            )
    cells = rows * len(levels) + columns
    if len(again := repeats(cells)) and not selection.average:
        earlier, later = (sheet.row_places[row] for row in np.flatnonzero(cells == cells[again[0]])[:2])
        raise InputError(
            f"Rows {earlier} and {later} both hold {levels[columns[again[0]]]} of {subjects[rows[again[0]]]}. If they "
            "are trials, set input.average=mean or median. Otherwise add the column that tells them apart to "
            "input.subject or input.variable, or leave one out with input.skip_rows."
        )
    wide = np.full((len(found.places), len(levels), len(subjects)), np.nan)
    wide[:, columns, rows] = found.values.T
    if selection.average:
        import pandas as pd

        trials = pd.DataFrame(found.values).groupby(cells)
        averages = trials.agg(selection.average)
        if selection.missing == "error":  # A missing trial is not passed over unasked.
            averages = averages.where(trials.count().eq(trials.size(), axis=0))
        wide[:, averages.index % len(levels), averages.index // len(levels)] = averages.to_numpy().T
        counts = in_prose(sorted({trials.size().min(), trials.size().max()}), "to")
        notes.append(f"Each value is the {selection.average} of {counts} rows.")
        # An average would hide a code for missing values.
        present = np.flatnonzero(~np.isnan(found.values).any(axis=1))
        reading = Reading(sheet, names, options, found._replace(values=found.values[present]), present, everything)
        sheet = replace(sheet, findings=(*sheet.findings, *labelled_codes(reading), *far_codes(reading)))
    if all(map(is_number, levels)):
        order = np.argsort([any_number(level) or 0 for level in levels], kind="stable")
        wide, levels = wide[:, order], [levels[place] for place in order]
    if len(found.places) > 1:
        levels = [f"{names[place]} {level}" for place in found.places for level in levels]

    notes.append(
        f"Reshaped the long table to a row for each {in_prose([names[place] for place in subject])} and a variable "
        f"for each {in_prose([names[place] for place in variable])}, "
        f"with the values of {in_prose([names[place] for place in found.places])}."
    )
    heading = " ".join(names[place] for place in subject)
    if heading in levels:  # the variable keeps the name
        heading += " (subject)"
    wide_names = [heading, *(names[place] for place in group), *levels]
    about = [np.array(subjects, dtype=object), *(sheet.label_cells(place)[first_rows] for place in group)]
    remaining = replace(
        selection,
        columns=selection.columns or list(levels),
        exclude=[name for name in selection.exclude if not is_column[name]],
        # The columns of labels are in both tables.
        column_codes={
            name: codes for name, codes in selection.column_codes.items() if {*lookup.matches(name)} <= {*group}
        },
        subject=[heading],
    )
    columns_of_cells = [*about, *wide.reshape(-1, len(subjects))]
    widened = Sheet(
        wide_names,
        columns_of_cells,
        subjects,
        wide_names,
        notes=tuple(notes),
        findings=sheet.findings,
        axes=(heading, " ".join(names[place] for place in variable)),
    )
    return widened, remaining


def _levels(sheet: Sheet, places: list[int]) -> tuple[NDArray[np.intp], list[str]]:
    codes, names = coded(*(sheet.label_cells(place) for place in places))
    if blank := [code for code, name in enumerate(names) if name.casefold() in NEVER_A_NAME]:
        row = int(np.argmax(codes == blank[0]))
        place = next((place for place in places if not as_text(sheet.columns[place][row])), places[0])
        raise InputError(f"A long table has no name in {sheet.place(row, place)}. Fill it in, or set input.skip_rows.")
    return codes, names
