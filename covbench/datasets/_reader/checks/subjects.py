"""Find subjects that have several rows, as in a long table or a panel."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from covbench._words import in_prose
from covbench.datasets._reader.cells import as_text, repeats
from covbench.datasets._reader.checks.columns import TIME
from covbench.datasets._reader.checks.reading import Reading
from covbench.datasets._reader.identifiers import IDENTIFIER, UNITS, name_words
from covbench.datasets._reader.names import Names, override
from covbench.datasets._reader.sheet import Finding

_CREATURE = re.compile("person|child|student|pupil|user|donor|mouse|rat|bird|fish|plant|tree|firm|company")
_SUBJECT = re.compile(rf"id|.*\b({UNITS}|{_CREATURE.pattern}|date|month|year).*")
_OCCASION = re.compile(r".*\b(visit|time|age|week|day|wave|session|trial|occasion|gene|probe|variable|ticker|permno).*")
_MOST_VARIABLES = 20  # Among more, two columns of counts could cross by chance.
_FEWEST_SUBJECTS = 5


class _Key(NamedTuple):
    """A column, or several, whose values repeat."""

    places: tuple[int, ...]
    codes: NDArray[np.intp]
    is_variable: bool = False

    @property
    def levels(self) -> int:
        return int(self.codes.max()) + 1


def repeated_subjects(reading: Reading) -> list[Finding]:
    """Return a finding if two columns together name each row, or if an identifier repeats."""
    n, p = reading.values.shape
    if reading.selection.variable or reading.sheet.transposed:
        return []
    keys = [_Key((place,), codes) for place, codes in reading.outer_codes.items() if place in reading.outer_others]
    if p <= _MOST_VARIABLES:
        for place, values in reading.outer_variables.items():
            keys.append(_Key((place,), np.unique(values, return_inverse=True)[1], is_variable=True))
    keys = [key for key in keys if 1 < key.levels < n]
    group = (
        None
        if reading.labels is None
        else _Key(reading.grouping.places, np.unique(reading.labels, return_inverse=True)[1])
    )
    named = [key for key in keys if not key.is_variable and _is_identifier(reading, key)]

    for pair in _pairs(reading, keys, group):
        is_named = any(key.places[0] == each.places[0] for key in pair for each in named)
        if not all(_is_time(reading, key) for key in pair) and _name_each_row(*pair, is_named=is_named):
            subject, occasion = sorted(pair, key=lambda key: _rank(reading, key, group), reverse=True)
            return [_long_table(reading, subject, occasion)]
    for key in named:
        if key.levels >= _FEWEST_SUBJECTS:
            row = int(repeats(key.codes)[0])
            place = key.places[0]
            text = (
                f"{reading.names[place]} has {key.levels:,} values for {n:,} rows: "
                f"{as_text(reading.outer_others[place][row])!r:.30} comes again in "
                f"{reading.sheet.place(reading.rows[row], place)}. Rows of one subject are not independent, as the "
                f"tests assume. Keep one row for each, or reshape with {override('subject', [reading.names[place]])} "
                "and input.variable."
            )
            return [Finding(text)]
    return []


def _pairs(reading: Reading, keys: list[_Key], group: _Key | None) -> Iterator[tuple[_Key, _Key]]:
    """Yield what could be a subject and an occasion, the simplest first."""
    yield from itertools.combinations(keys, 2)
    ranked = sorted(keys, key=lambda key: _rank(reading, key, group), reverse=True)
    if group and group.places:  # Each group may number its own subjects.
        for subject, occasion in itertools.combinations(ranked, 2):
            if not subject.is_variable:
                yield _crossed(subject, group), occasion
    if reading.values.shape[1] <= 3:
        for first, second, third in itertools.combinations(ranked[:8], 3):
            if _is_time(reading, first) and _is_time(reading, second):  # such as a year and a month
                yield _crossed(first, second), third
            else:
                yield first, _crossed(second, third)


def _is_time(reading: Reading, key: _Key) -> bool:
    return all(TIME.fullmatch(name_words(reading.names[place])) for place in key.places)


def _is_identifier(reading: Reading, key: _Key) -> bool:
    name = reading.names[key.places[0]]
    return bool(IDENTIFIER.fullmatch(name_words(name)) or _CREATURE.fullmatch(name_words(name))) or any(
        map(Names([name], "").matches, reading.selection.subject)
    )


def _crossed(first: _Key, second: _Key) -> _Key:
    codes = np.unique(first.codes * second.levels + second.codes, return_inverse=True)[1]
    return _Key(first.places + second.places, codes, first.is_variable or second.is_variable)


def _name_each_row(first: _Key, second: _Key, is_named: bool) -> bool:
    """Return whether two columns hardly ever repeat together, though unrelated ones would often do so."""
    n = len(first.codes)
    if not 0.95 * n <= first.levels * second.levels <= 4 * n:
        return False
    expected = _pairs_alike(first) * _pairs_alike(second) / (n * (n - 1) / 2)
    # Unrelated columns never repeat together with a chance of about exp(-expected).
    needed = 2 if is_named else 12 if first.is_variable or second.is_variable else 4
    return expected >= needed and _pairs_alike(_crossed(first, second)) <= expected // 25


def _pairs_alike(key: _Key) -> float:
    counts = np.bincount(key.codes).astype(float)
    return float(counts @ (counts - 1)) / 2


def _rank(reading: Reading, key: _Key, group: _Key | None) -> tuple[bool, bool, bool, int]:
    """Return a larger rank for the more likely subject: it stays in one group, is named so, and has more levels."""
    words = name_words(reading.names[key.places[0]])
    stays = group is not None and _crossed(key, group).levels == key.levels
    return stays, not _OCCASION.fullmatch(words), bool(_SUBJECT.fullmatch(words)), key.levels


def _long_table(reading: Reading, subject: _Key, occasion: _Key) -> Finding:
    whose, when = ([reading.names[place] for place in key.places] for key in (subject, occasion))
    measures = [place for place in reading.variables.places if place not in subject.places + occasion.places]
    keys = [override("subject", whose), override("variable", when)]
    keys += [override("value", [reading.names[place] for place in measures[:1]])] * bool(measures)
    text = (
        f"The table seems long: each {in_prose(whose)} has a row for each {in_prose(when)}, and then the "
        f"{len(subject.codes):,} rows are not independent observations. For a row for each of the "
        f"{subject.levels:,}, set {' '.join(keys)}."
    )
    # With several measurements in a row, this may be a panel or a factorial design that is meant as it is.
    return Finding(text, refuses=len(measures) == 1)
