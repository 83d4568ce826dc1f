"""Find the labels that the keys point to, and turn them into groups."""

import itertools
import os
import re
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from covbench._errors import InputError
from covbench._words import counted, listed
from covbench.datasets._reader.cells import MISSING, NEVER_A_NAME, Cells, as_text, coded, folded, is_number
from covbench.datasets._reader.label_file import labels_from_file
from covbench.datasets._reader.names import Names, override
from covbench.datasets._reader.options import Selection
from covbench.datasets._reader.sheet import Finding, Sheet

_GENOTYPE = re.compile(r"(([a-z])/?\2)+")


class Grouping(NamedTuple):
    """The group of each row of a sheet, if there are groups."""

    wanted: NDArray[np.bool_]  # The rows of the chosen groups, and those that lack a label.
    labels: NDArray[np.str_] | None = None
    names: tuple[str, ...] = ()
    places: tuple[int, ...] = ()  # The columns of the sheet that hold the labels.
    advice: str = ""  # On labels that count as missing.
    findings: tuple[Finding, ...] = ()


def read_groups(sheet: Sheet, names: list[str], selection: Selection, notes: list[str]) -> Grouping:
    """Return the groups. The labels of several columns are joined, as in "low sun"."""
    n = len(sheet.row_places)
    places: list[int | None] = []
    own_codes: dict[Any, frozenset[str]] = {}
    advice = ""
    findings: tuple[Finding, ...] = ()
    if isinstance(selection.labels, Path):
        columns, advice, findings = labels_from_file(selection.labels, sheet, selection, notes)
    elif selection.labels is not None:
        columns = [selection.labels]
    elif selection.group:
        columns, places = map(list, zip(*(_label_cells(sheet, names, each) for each in selection.group), strict=True))
        own_codes = selection.codes_by_place(Names(names, sheet.kind))
    else:
        return Grouping(np.ones(n, bool))
    columns = [sheet.of_chosen(cells) for cells in columns]
    if wrong := [len(cells) for cells in columns if len(cells) != n]:
        key = "labels" if isinstance(selection.labels, Path) else "group"
        raise InputError(
            f"input.{key} has {counted(wrong[0], 'label')} for {counted(n, 'observation')}. "
            "Give one label for each, or check input.transpose."
        )
    read = (
        _read_labels(cells, own_codes.get(place, selection.missing_codes), selection, notes)
        for cells, place in itertools.zip_longest(columns, places)
    )
    parts, remarks = zip(*read, strict=True)
    codes, joined = coded(*parts)
    if len(set(filter(None, joined))) < len(list(filter(None, joined))):
        raise InputError("Two different pairs of labels read the same when joined by a space. Rename a label.")
    labels = np.array(joined)[codes]
    meanings = next((labels for place, labels in sheet.value_labels.items() if [place] == places), {})
    groups = _choose_groups(labels, meanings, selection, notes)
    wanted = np.isin(labels, ["", *groups])
    if not wanted.all():
        notes.append(f"Set aside {counted(int((~wanted).sum()), 'row')} of groups not in input.groups.")
    advice = " ".join(filter(None, [advice, *remarks]))
    return Grouping(wanted, labels, groups, tuple(place for place in places if place is not None), advice, findings)


def _label_cells(sheet: Sheet, names: list[str], group: object) -> tuple[Cells, int | None]:
    """Return the cells that hold the labels, and their place if they are a column of the sheet."""
    kind = f"list of labels or {sheet.kind}" if sheet.label_arrays else sheet.kind
    # Looking among the names as they stand in the file makes a repeated one an error.
    as_written = [written or name for written, name in zip(sheet.names, names, strict=True)]
    lookup = Names([*sheet.label_arrays, *as_written], kind)
    if not lookup.matches(group):
        lookup = Names([*sheet.label_arrays, *names], kind)
    if not lookup.matches(group) and os.path.isfile(str(group)):  # noqa: PTH113 - Path would raise on a long name
        raise InputError(f"input.group={group} is a file. Write {override('labels', [group])} in its place.")
    if not lookup.matches(group) and sheet.transposed and not (sheet.has_header or sheet.label_arrays):
        raise InputError(
            f"input.group={group} names no row, since no column was taken for the rows' names. Set input.names to "
            "the column that has them, or give the row's number."
        )
    place = lookup.find("group", group) - len(sheet.label_arrays)
    return (sheet.label_cells(place), place) if place >= 0 else (list(sheet.label_arrays.values())[place], None)


def _read_labels(
    cells: Cells, missing_codes: frozenset[str], selection: Selection, notes: list[str]
) -> tuple[NDArray[np.str_], str]:
    """Return each row's label, with one spelling for each group, and "" where it is missing.

    Also return a sentence of advice, or "", on labels such as NA that were taken for missing but may be groups.
    """
    # A spreadsheet may write the code 1 as 1.0 or 1,0.
    texts = [re.sub(r"^(-?\d+)[.,]0+$", r"\1", as_text(cell)) for cell in cells]
    counts = Counter(texts)
    asked_for = {as_text(name) for name in selection.groups or []}
    if len(selection.group) > 1:
        asked_for |= {part for name in asked_for for part in name.split()}
    absent = {text for text in counts if text.casefold() in NEVER_A_NAME | missing_codes}
    not_groups = MISSING - set(map(folded, asked_for))
    doubtful = [text for text in counts if text.casefold() in not_groups and text not in absent]
    others = counts.keys() - absent - set(doubtful)
    words = [] if all(map(is_number, others)) else [text for text in doubtful if _is_usual_label(text, others)]
    if words and selection.groups is None:
        notes.append(
            f"The label {listed(words)} is taken for a group; if it means missing, name it in input.missing_codes."
        )
    gaps = [text for text in doubtful if text not in words]
    absent.update(gaps)
    spelling = {text: text for text in counts if text not in absent}
    if not selection.match_case:
        spelling = _merge_cases(Counter({text: counts[text] for text in spelling}), asked_for, notes)
    advice = ""
    if gaps:
        advice = f"The label {listed(gaps)} counts as missing; if it is a group, list it with the rest in input.groups."
    elif texts[0] and 2 * counts[""] >= len(texts) and selection.labels is None:
        advice = "If a label also stands for the blank cells after it, as in merged cells, repeat it in each of them."
    return np.array([spelling.get(text, "") for text in texts], dtype=str), advice


def _choose_groups(
    labels: NDArray[np.str_], meanings: dict[Any, str], selection: Selection, notes: list[str]
) -> tuple[str, ...]:
    """Return the names of the groups to use, in order."""
    sizes = Counter(labels.tolist())
    names = [name for name in sizes if name]
    if selection.groups is not None:
        lookup = Names(names, "group")
        wanted = [name if lookup.matches(name) else meanings.get(name, name) for name in selection.groups]
        return tuple(names[place] for place in lookup.find_all("groups", wanted))
    if len(names) > max(10, len(labels) / 2):
        raise InputError(
            f"input.group gives {len(names):,} groups for {len(labels):,} rows ({listed(names, 3)}). "
            "Choose labels that name groups, not measurements or identifiers."
        )
    if lone := [name for name in names if sizes[name] == 1]:
        notes.append(f"Only one row has the label {listed(lone)}: correct it, or choose with input.groups.")
    return tuple(names)


def _is_usual_label(text: str, others: set[str]) -> bool:
    """Return whether a spelling of a missing value is more likely a group: no treatment, sodium, or - beside +."""
    return text.casefold() == "none" or text == "Na" or (text in ("-", "–") and "+" in others)


def _merge_cases(counts: Counter[str], asked_for: set[str], notes: list[str]) -> dict[str, str]:
    """Map each label to its group's commonest spelling, unless letter case is what tells groups apart."""
    variants: dict[str, list[str]] = {}
    for text, _ in counts.most_common():
        variants.setdefault(folded(text), []).append(text)
    spelling = {}
    alone = len(variants.keys() - MISSING) == 1
    for key, texts in variants.items():
        # The case is meant if nothing else differs, and in genotypes such as AA, Aa and aa.
        genotypes = _GENOTYPE.fullmatch(key) and any(not text.isupper() and not text.islower() for text in texts)
        meant = (alone and key not in MISSING) or genotypes or len(asked_for.intersection(texts)) > 1
        spelling.update({text: text if meant else texts[0] for text in texts})
    if merged := [f"{text} as {usual}" for text, usual in spelling.items() if text != usual]:
        notes.append(f"Read the label {listed(merged)}; input.match_case=true keeps them apart.")
    return spelling
