"""Find variables that are not measurements: identifiers, time indices and lists of ticked boxes."""

import re

import numpy as np

from covbench._arrays import Floats
from covbench._words import listed
from covbench.datasets._reader.cells import as_text
from covbench.datasets._reader.checks.reading import Reading
from covbench.datasets._reader.identifiers import MEASURE, are_whole, name_words
from covbench.datasets._reader.sheet import Finding

_FEWEST_ROWS = 8
TIME = re.compile(
    r"(.* )?(year|yr|quarter|qtr|month|week|day|hour|period|date|time|timestamp|epoch|step|frame)( .{1,4})?|t"
)
_AMOUNT = re.compile(r".*(income|salary|wage|price|cost|value|sales|revenue|volume|pop|area|mass|count|total|gdp).*")
_WORD_IN_ID = re.compile(r".*(lipid|acid|[aou]id|solid|humid|valid|resid|covid|\b(bid|mid|grid))")
# The years 2000 to 2035 in Excel's days, Julian days, and Unix's seconds and milliseconds.
_CLOCKS = ((36_500, 49_700), (2_451_500, 2_464_700), (0.94e9, 2.09e9), (0.94e12, 2.09e12))
_TICKS = re.compile(r"([1-9]\d?),([1-9]\d?)")


def odd_columns(reading: Reading) -> list[Finding]:
    """Return a finding for each kind of column. Those that `input.columns` names are taken as meant."""
    if reading.selection.columns is not None:
        return []
    kinds: dict[tuple[str, bool], list[str]] = {}
    for place, values in reading.outer_variables.items():
        words = name_words(reading.names[place]) if reading.sheet.has_header else ""
        kind = _as_ticks(reading, place) or _as_index(words, values) or _as_identifier(reading, place, words)
        if kind := kind or _as_recoding(reading, values):
            kinds.setdefault(kind, []).append(reading.names[place])
    return [
        Finding(
            f"{reading.sheet.kind.capitalize()}{'s' * (len(names) > 1)} {listed(names, 5)}: {likeness}. "
            f"If that is no measurement, set {reading.selection.excluding(names)}.",
            refuses,
        )
        for (likeness, refuses), names in kinds.items()
    ]


def _as_index(words: str, values: Floats) -> tuple[str, bool] | None:
    """Tell a clock or a counter by its even steps, which may start again, or by its name and its order."""
    steps = np.diff(values)
    if len(values) < _FEWEST_ROWS or MEASURE.fullmatch(words) or not steps.any():
        return None
    step, is_time = np.median(steps), bool(TIME.fullmatch(words))
    is_ordered = bool((steps >= 0).all() or (steps <= 0).all())
    even = np.isclose(steps, step, rtol=0.05, atol=0).sum() if step else 0
    if even == len(steps) or (even >= max(12, 0.75 * len(steps))):
        return "the values go in even steps, like a time index or a counter", is_time
    is_year = are_whole(values) and values.min() >= 1900 and values.max() <= 2100
    if (is_time and (is_ordered or is_year)) or (is_year and is_ordered):
        return "the values look like times or dates", False
    if are_whole(values) and (steps > 0).all():
        return "the whole numbers rise in every row, like an identifier or a date", False
    return None


def _as_identifier(reading: Reading, place: int, words: str) -> tuple[str, bool] | None:
    values = reading.outer_variables[place]
    if len(values) < 4 or MEASURE.fullmatch(words) or _AMOUNT.fullmatch(words):
        return None
    is_named = words.endswith("id") and not _WORD_IN_ID.fullmatch(words)
    is_named |= place == 0 and reading.names[0] == "X" and not {"Y", "y"} & {*reading.names}  # R's row names
    if is_named and are_whole(values) and not reading.sheet.transposed and len(np.unique(values)) > len(values) / 2:
        return "the name and the whole numbers are like those of an identifier", False
    if not _is_long(values):
        return None
    others = [each for each in reading.outer_variables.values() if not _is_long(each)]
    # A few identifiers may stand side by side, but more such columns are the data themselves.
    if len(reading.outer_variables) - len(others) > min(4, 2 * len(others)):
        return None
    # Counts differ in size far more than other measurements do, but seldom keep to so narrow a band.
    are_counts, is_narrow = all(map(are_whole, others)), values.min() > max(10_000, 4 * np.ptp(values))
    factor = (10 if are_counts else 0) if is_narrow else 1000 if are_counts else 10 if place == 0 else 100
    if np.median(values) < factor * max(np.median(np.abs(each)) + np.std(each) for each in others):
        return None
    return "the long numbers are unlike the other variables, and like identifiers or a spreadsheet's dates", False


def _is_long(values: Floats) -> bool:
    """Return whether these are whole numbers of many digits, and not round ones; or a program's times."""
    if are_whole(values) and (values % 50).any():
        return bool(values.min() > 0 and np.median(values) >= 1000 and np.ptp(values))
    is_round = not (values % 50).any() and values.max() < 1e9  # Only in seconds is a whole day a round number.
    return not is_round and any(low < values.min() < values.max() - 1 < high for low, high in _CLOCKS)


def _as_recoding(reading: Reading, values: Floats) -> tuple[str, bool] | None:
    """Tell 1 and 2 for sex by a column of labels that says the same."""
    levels, codes = np.unique(values, return_inverse=True)
    if not 1 < len(levels) <= len(values) / 2 or len(values) < 12:
        return None
    for place, labels in reading.outer_codes.items():
        if labels.max() + 1 == len(levels) == len(np.unique(labels * len(levels) + codes)):
            return f"the numbers only recode {reading.names[place]}", False
    return None


def _as_ticks(reading: Reading, place: int) -> tuple[str, bool] | None:
    """Tell the answers "1,3" and "2,4" from decimals: each pair ascends, and single answers stand beside them."""
    if reading.variables.mark != "," or reading.selection.mark:
        return None
    texts = [as_text(cell) for cell in reading.sheet.columns[place][reading.rows[:1000]]]
    found = [_TICKS.fullmatch(text) for text in texts if "," in text]
    pairs = [(int(each[1]), int(each[2])) for each in found if each]
    if len(pairs) < len(found) or not all(first < second for first, second in pairs):
        return None
    if not pairs or {second for _, second in pairs} == {5}:  # half points
        return None
    is_alone = all(are_whole(values) for at, values in reading.outer_variables.items() if at != place)
    singles = {int(text) for text in texts if text.isdigit()}
    if not is_alone and (len(pairs) < 5 or len(pairs) > 0.7 * len(texts) or len(singles) < 3):
        return None
    example = next(text for text in texts if "," in text)
    likeness = f"cells such as {example} were read as decimals (input.decimal=comma), but look like lists of answers"
    return likeness, is_alone and len(pairs) > 2 and len(singles) > 1
