"""Find codes for missing values, such as -99.99 or 999, by their distance from the rest of their columns."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from covbench._arrays import Floats
from covbench._words import counted, in_prose
from covbench.datasets._reader.cells import as_text, is_number
from covbench.datasets._reader.checks.reading import Reading
from covbench.datasets._reader.finding import Finding
from covbench.datasets._reader.names import override

_MOST_CODES = 4  # At one end of a column, as in 96, 97, 98 and 99.
_FEWEST_OTHERS = 5
_CELLS_AT_ONCE = 1_000_000
_CHANCE_TO_WARN, _CHANCE_TO_REFUSE = 1e-4, 1e-6
_CHANCE_IF_WELL_KNOWN = 5e-3  # The chances assume a tail that few real columns have.
# The spelling of a usual code: 9, -1, 999.9, 9998, 777, -32768 or 1e+20.
_USUAL = re.compile(r"-?(9+(\.9+|[6-8])?|7{2,}|8+)|-[1-7]|-?(3276[78]|65535|214748364[78])|-?1e\+?\d\d")
_NO_ANSWER = re.compile(
    r"do ?n.?t know|refus|no answer|not (answered|applicable|asked|stated)|inapplicable|missing|^(dk|n/?a|unknown)$",
    re.IGNORECASE,
)


class _Far(NamedTuple):
    """A value that a gap parts from the rest of a column."""

    column: int
    copies: int
    tail: float  # The chance of a draw so far out, under a tail as heavy as Cauchy's.
    tie: float  # The chance that such a draw has just this value.


def far_codes(reading: Reading) -> list[Finding]:
    """Return a finding for the far values that repeat, or are spelt like codes, beyond what chance allows."""
    values = reading.values
    n, p = values.shape
    far: dict[float, list[_Far]] = defaultdict(list)
    width = 1 + _CELLS_AT_ONCE // n
    for start in range(0, p if n > _FEWEST_OTHERS else 0, width):
        ordered = np.sort(np.ascontiguousarray(values[:, start : start + width].T))
        for sign, end in ((1, ordered), (-1, -ordered[:, ::-1])):
            for value, found in _beyond_a_gap(end, sign, start):
                far[value].append(found)
        # A code may nearly fill a column, as for a stock not yet listed, and leave little to compare it with.
        middles = ordered[:, n // 2]
        copies = (ordered == middles[:, None]).sum(axis=1)
        for column in np.flatnonzero((copies > max(n - _FEWEST_OTHERS, n / 2)) & (np.abs(middles) > 99)).tolist():
            if _is_well_known(value := float(middles[column])):
                far[value].append(_Far(start + column, int(copies[column]), 0.01, 0.01))
    far.pop(0, None)  # Zero is a real value too often: no rain, no reads, no trade.
    chances = {value: _chance(value, places, p) for value, places in far.items()}
    codes = [
        value
        for value, chance in chances.items()
        if chance < (_CHANCE_IF_WELL_KNOWN if _is_well_known(value) else _CHANCE_TO_WARN)
    ]
    # One code vouches for the next, as 99 does for 98.
    codes += [value for value in far if codes and value not in codes and _is_usual(value) and abs(value) > 9]
    codes = [value for value in codes if _is_usual(value) or _is_own_value(values, value, far[value])][:8]
    if not codes:
        return []

    column = far[codes[0]][0].column
    cell = reading.sheet.place(reading.rows[np.argmax(values[:, column] == codes[0])], reading.variables.places[column])
    count = sum(found.copies for value in codes for found in far[value])
    keys = _declaring(reading, [(found.column, value) for value in codes for found in far[value]])
    text = (
        f"{in_prose([as_text(value) for value in codes])} {'lies' if len(codes) == 1 else 'lie'} far outside the other "
        f"values in {counted(count, 'cell')}, the first at {cell}. If that marks a missing value, set {keys}."
    )
    is_sure = any(
        chances[value] < _CHANCE_TO_REFUSE and (_is_usual(value) or min(found.tail for found in far[value]) < 0.02)
        for value in codes
    )
    return [Finding(text, refuses=is_sure and count > 1)]


def labelled_codes(reading: Reading) -> list[Finding]:
    """Return a finding for values that the file itself calls refusals, or the like, without declaring them missing."""
    found = [
        (column, code, label)
        for column, place in enumerate(reading.variables.places)
        for code, label in reading.sheet.value_labels.get(place, {}).items()
        if is_number(code)
        and (_NO_ANSWER.search(label) or (code < 0 and _is_well_known(float(code))))
        and code in reading.values[:, column]
    ]
    if not found:
        return []
    column, code, label = found[0]
    keys = _declaring(reading, [(column, code) for column, code, _ in found])
    name = reading.names[reading.variables.places[column]]
    text = f"The file labels {as_text(code)} in {name} as {label!r:.40}. If such codes mark missing values, set {keys}."
    return [Finding(text, refuses=bool(_NO_ANSWER.search(label)))]


def _declaring(reading: Reading, found: list[tuple[int, float]]) -> str:
    """Return the keys that make these values of these columns missing, with the codes that are known already."""
    selection, values, codes = reading.selection, reading.values, [code for _, code in found]
    own = {as_text(name): list(known) for name, known in selection.column_codes.items()}
    is_real_elsewhere = np.isin(values, codes).sum() > sum((values[:, column] == code).sum() for column, code in found)
    if (own or (is_real_elsewhere and len(found) <= 30)) and not selection.missing_codes:
        for column, code in found:
            own.setdefault(reading.names[reading.variables.places[column]], []).append(as_text(code))
        key = override("missing_codes", own)
    else:
        key = override("missing_codes", [*sorted(selection.missing_codes), *codes])
    return key + " input.missing=drop" * (selection.missing == "error")


def _beyond_a_gap(ordered: Floats, sign: int, offset: int) -> Iterator[tuple[float, _Far]]:
    """Yield the top values of each sorted row that a gap parts from the rest; `sign` is -1 if all were negated."""
    rows = np.arange(len(ordered))
    ends = [np.full(len(ordered), ordered.shape[1])]
    tops, has_gap = [], []
    for _ in range(_MOST_CODES):
        tops.append(top := ordered[rows, np.maximum(ends[-1] - 1, 0)])
        ends.append(end := np.argmax(ordered >= top[:, None], axis=1))
        edge = ordered[rows, end - 1]
        spread = edge - ordered[rows, end // 10]
        # Among amounts that cannot be negative, -9 is out of place however large they are.
        changes_sign = (sign < 0) & (edge <= 0) & (top - edge > 1)
        has_gap.append((end >= _FEWEST_OTHERS) & (spread > 0) & ((top - edge >= 0.75 * spread) | changes_sign))
    for row in np.flatnonzero(np.any(has_gap, axis=0)).tolist():
        values = [sign * float(top[row]) for top in tops]
        usual = len(list(itertools.takewhile(_is_usual, values))) if sign * values[0] > 0 else 0
        depth = max((level + 1 for level in range(max(usual, 1)) if has_gap[level][row]), default=0)
        if not depth:
            continue
        rest = ordered[row, : ends[depth][row]]
        steps, middle = np.diff(rest), rest[len(rest) // 2]
        step = steps[steps > 0].min()
        for level, value in enumerate(values[:depth]):
            gap = sign * value - rest[-1]
            tail = max(rest[-1] - middle, step) / (sign * value - middle)
            if usual and value < 0 <= -rest[-1]:
                tail = min(tail, 0.1)
            # Where ties are the rule, as among doses, a far one tells little.
            if usual or gap > np.ptp(rest) * (2 if np.mean(steps > 0) > 0.5 else 20):
                copies = int(ends[level][row] - ends[level + 1][row])
                yield value, _Far(offset + row, copies, tail, min(1, step / gap))


def _chance(value: float, places: list[_Far], p: int) -> float:
    """Return the chance that clean columns have this far value as often: in one of them, or in all of these."""
    ties = [math.log(max(found.tie, 1e-300)) for found in places]
    cells = [found.copies * (math.log(max(found.tail, 1e-300)) + tie) for found, tie in zip(places, ties, strict=True)]
    # The first copy may have any value, unless that is one of the few usual codes.
    free = [min(-tie, math.log(3)) if _is_usual(value) else -tie for tie in ties]
    if sum(found.copies for found in places) == 1 and not _is_usual(value):
        return 1
    alone = math.log(p) + min(map(sum, zip(cells, free, strict=True)))
    together = math.log(math.comb(2 * p, len(places))) + sum(cells) + max(free)
    return math.exp(min(alone, together, 0))


def _is_usual(value: float) -> bool:
    return bool(_USUAL.fullmatch(as_text(value)))


def _is_well_known(value: float) -> bool:
    return (value <= -9 or value >= 99) and _is_usual(value)


def _is_own_value(values: Floats, value: float, places: list[_Far]) -> bool:
    """Return whether a value is rare elsewhere, unlike a saturated pixel, and not a mere copy of one row."""
    has_it = values == value
    rows = values[has_it.any(axis=1)]
    return has_it.sum() < 2 * sum(found.copies for found in places) and (
        values.shape[1] == 1 or (rows != rows[0]).any()
    )
