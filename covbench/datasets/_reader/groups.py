"""Turn a column of labels into groups."""

import re
from collections import Counter

import numpy as np
from numpy.typing import NDArray

from covbench._errors import InputError
from covbench._words import listed
from covbench.datasets._reader.cells import MISSING, NEVER_A_NAME, Cells, as_text, folded, is_number
from covbench.datasets._reader.options import Names, Selection

_GENOTYPE = re.compile(r"(([a-z])/?\2)+")


def read_labels(cells: Cells, selection: Selection, notes: list[str]) -> tuple[NDArray[np.str_], str]:
    """Return each row's label, with one spelling for each group, and "" where it is missing.

    Also return a sentence of advice, or "", on labels such as NA that were taken for missing but may be groups.
    """
    # A spreadsheet may write the code 1 as 1.0 or 1,0.
    texts = [re.sub(r"^(-?\d+)[.,]0+$", r"\1", as_text(cell)) for cell in cells]
    counts = Counter(texts)
    asked_for = {as_text(name) for name in selection.groups or []}
    absent = {text for text in counts if text.casefold() in NEVER_A_NAME | selection.missing_codes}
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
    advice = f"The label {listed(gaps)} counts as missing; if it is a group, list it with the others in input.groups."
    return np.array([spelling.get(text, "") for text in texts], dtype=str), advice if gaps else ""


def choose_groups(labels: NDArray[np.str_], selection: Selection, notes: list[str]) -> tuple[str, ...]:
    """Return the names of the groups to use, in order."""
    sizes = Counter(labels.tolist())
    names = [name for name in sizes if name]
    if selection.groups is not None:
        return tuple(names[place] for place in Names(names, "group").find_all("groups", selection.groups))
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
