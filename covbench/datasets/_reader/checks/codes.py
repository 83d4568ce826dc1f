"""Find codes for missing values, such as -99.99 or 999.

A code is a value at the edge of one or more columns that a gap parts from the rest, and that repeats more often than
chance allows. A spelling such as 999 counts as one repeat. Floors and ceilings repeat too, but other values crowd up to
them. All chances assume a tail as heavy as Cauchy's.
"""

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
from covbench.datasets._reader.identifiers import are_whole
from covbench.datasets._reader.names import override
from covbench.datasets._reader.sheet import Finding

_MOST_CODES = 4  # At one end of a column, as in 96, 97, 98 and 99.
_FEWEST_OTHERS = 5
_CELLS_AT_ONCE = 1_000_000
_CHANCE_TO_WARN, _CHANCE_TO_REFUSE = 1e-4, 1e-6
_CHANCE_OF_A_FLOOR = 0.05
_CHANCE_IF_WELL_KNOWN = 5e-3
# The spelling of a usual code: 9, -1, 999.9, 9998, 777, -32768 or 1e+20.
_USUAL = re.compile(r"-?(9+(\.9+|[6-8])?|7{2,}|8+)|-[1-7]|-?(3276[78]|65535|214748364[78])|-?1e\+?\d\d")
_NO_ANSWER = re.compile(
    r"do ?n.?t know|refus|no answer|not (answered|applicable|asked|stated)|inapplicable|missing|^(dk|n/?a|unknown)$",
    re.IGNORECASE,
)


class _Apart(NamedTuple):
    """A value that a gap parts from the rest of a column."""

    column: int
    copies: int
    log_chance: float  # That a clean column has so many copies of just this value.
    log_choices: float  # Of the values that would have been as striking.
    tail: float = 1  # The chance of a draw so far out, if that alone rules out a real value that repeats.


def far_codes(reading: Reading) -> list[Finding]:
    """Return a finding for the values that stand apart as codes do."""
    values = reading.values
    apart: dict[float, list[_Apart]] = defaultdict(list)
    for value, found in _values_apart(values):
        apart[value].append(found)
    if not (codes := [value for value, places in apart.items() if _is_code(value, places, values)]):
        return []
    # One code vouches for the next, as 99 does for 98.
    likely = (value for value in apart if _is_usual(value) and abs(value) > 9 and apart[value][0].tail < 1)
    codes = list(dict.fromkeys([*codes, *likely]))[:8]

    column = apart[codes[0]][0].column
    cell = reading.sheet.place(reading.rows[np.argmax(values[:, column] == codes[0])], reading.variables.places[column])
    count = sum(found.copies for value in codes for found in apart[value])
    keys = _declaring(reading, [(found.column, value) for value in codes for found in apart[value]])
    text = (
        f"{in_prose([as_text(value) for value in codes])} {'lies' if len(codes) == 1 else 'lie'} far outside the other "
        f"values in {counted(count, 'cell')}, the first at {cell}. If that marks a missing value, set {keys}."
    )
    return [Finding(text, refuses=count > 1 and any(_is_sure(value, apart[value], values) for value in codes))]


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
    return [Finding(text, refuses=reading.sheet.labels_are_sure and bool(_NO_ANSWER.search(label)))]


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


def _values_apart(values: Floats) -> Iterator[tuple[float, _Apart]]:
    """Yield what stands apart at either edge of each column."""
    n, p = values.shape
    width = 1 + _CELLS_AT_ONCE // max(n, 1)
    for start in range(0, p if n > _FEWEST_OTHERS else 0, width):
        ordered = np.sort(np.ascontiguousarray(values[:, start : start + width].T))
        yield from _beyond_a_gap(ordered, 1, start)
        yield from _beyond_a_gap(-ordered[:, ::-1], -1, start)
        # A code may nearly fill a column, as for a stock not yet listed, and leave little to compare it with.
        middles = ordered[:, n // 2]
        copies = (ordered == middles[:, None]).sum(axis=1)
        for column in np.flatnonzero((copies > max(n - _FEWEST_OTHERS, n / 2)) & (np.abs(middles) > 99)).tolist():
            if _is_well_known(value := float(middles[column])):
                yield value, _Apart(start + column, copies[column], copies[column] * math.log(1e-4), 1, tail=0.01)


def _beyond_a_gap(ordered: Floats, sign: int, offset: int) -> Iterator[tuple[float, _Apart]]:
    """Yield the top values of each sorted row that a gap parts from the rest; `sign` is -1 if all were negated."""
    rows = np.arange(len(ordered))
    ends = [np.full(len(ordered), ordered.shape[1])]
    steps = np.diff(ordered)
    step = steps.min(axis=1, where=steps > 0, initial=np.inf)
    tops, has_gap, is_wide = [], [], []
    for _ in range(_MOST_CODES):
        tops.append(top := ordered[rows, np.maximum(ends[-1] - 1, 0)])
        ends.append(end := np.argmax(ordered >= top[:, None], axis=1))
        edge = ordered[rows, end - 1]
        spread = edge - ordered[rows, end // 10]
        # Among amounts that cannot be negative, -9 is out of place however large they are.
        changes_sign = (sign < 0) & (edge <= 0) & (top > 0) & (top - edge > 1)
        # The end of a scale is only one step from the rest.
        has_gap.append((end >= _FEWEST_OTHERS) & ((top - edge > 1.5 * step) | changes_sign))
        is_wide.append(has_gap[-1] & (spread > 0) & ((top - edge >= 0.75 * spread) | changes_sign))
    # A value that repeats needs less of a gap, and a few real values may lie in it.
    end, copies = ends[1], ends[0] - ends[1]
    edge, base = ordered[rows, end - 1 - np.minimum(copies // 3, end // 10)], ordered[rows, end // 10]
    is_repeated = (copies > 1) & has_gap[0] & (edge > base) & (tops[0] - edge >= 0.3 * (edge - base))
    for row in np.flatnonzero(is_repeated | np.any(is_wide, axis=0)).tolist():
        values = [sign * float(top[row]) + 0 for top in tops]  # Adding 0 makes 0 of -0.
        usual = len(list(itertools.takewhile(_is_usual, values))) if sign * values[0] > 0 else 0
        depth = max((level + 1 for level in range(usual or 1) if is_wide[level][row]), default=int(is_repeated[row]))
        rest = sign * ordered[row, : ends[depth][row]][::sign]
        if depth and not _is_honest(values[depth - 1], rest):
            for level, value in enumerate(values[:depth]):
                count = int(ends[level][row] - ends[level + 1][row])
                yield value, _measured(offset + row, value, count, rest, is_wide[depth - 1][row])


def _is_honest(value: float, rest: Floats) -> bool:
    """Return whether measurements often have such a value beside this sorted rest, however often it repeats."""
    levels, counts = np.unique(rest, return_counts=True)
    steps, gap, span = np.diff(levels), np.abs(value - rest).min(), np.ptp(rest)
    if value == 0:
        # No rain or no trade lies near the rest. Counts may lie further off, but vary at least as much as Poisson's.
        distance, dispersion = gap / rest.std(), np.log(rest.var(ddof=1) / abs(rest.mean())) * math.sqrt(len(rest) / 2)
        are_counts = are_whole(rest) and dispersion > -5 and (dispersion < 5 or distance < 10)
        return are_counts or distance < 4 + 30 / len(rest)
    is_half_limit = gap < 2 * span and 0.4 < value / rest[0] < 0.8  # as is put for what was below a detection limit
    # Uneven levels that all repeat are doses, or a firm's size in a panel.
    is_level = gap < 20 * span and np.quantile(counts, 0.2) > 1 and (len(steps) < 2 or steps.max() > 1.5 * steps.min())
    return bool(is_half_limit or is_level) and not _is_usual(value)


def _measured(column: int, value: float, copies: int, rest: Floats, is_wide: bool) -> _Apart:
    """Return how unlikely these copies of a value are beside the sorted rest of their column."""
    steps, distances = np.diff(rest), np.sort(np.abs(value - rest))
    step, gap, middle = steps[steps > 0].min(), distances[0], distances[(len(rest) - 1) // 2]
    # The chance that a draw which got past one of the nearest values gets this far, and then has just this value.
    tails = np.maximum(middle - distances[: 1 + min(copies // 3, len(rest) // 10, 20)], step) / middle
    log_tie = min(math.log(step) - math.log(gap), 0)
    if value < 0 <= rest[0] and (_is_usual(value) or (value < -9 and value.is_integer())):
        tails = np.minimum(tails, 0.1)
    is_far = gap > np.ptp(rest) * (2 if np.mean(steps > 0) > 0.5 else 20)
    if not is_wide or not (is_far or _is_usual(value)):
        # So near, a floor would explain the ties, and only the want of values beside it can tell.
        log_chance = min(math.log(math.comb(copies + k, k)) + copies * np.log(tail) for k, tail in enumerate(tails))
        return _Apart(column, copies, log_chance, max((copies - 1) * log_tie, math.log(_CHANCE_OF_A_FLOOR)))
    # Zero may be real however far it lies, and so may 9 among larger values.
    is_sure = value != 0 and (is_far or value * (value - rest[0]) > 0)
    log_choices = min(-log_tie, math.log(3)) if _is_usual(value) else -log_tie
    return _Apart(column, copies, copies * (np.log(tails[0]) + log_tie), log_choices, tails[0] if is_sure else 1)


def _is_code(value: float, places: list[_Apart], values: Floats) -> bool:
    if _chance(value, places, values.shape[1]) >= (_CHANCE_IF_WELL_KNOWN if _is_well_known(value) else _CHANCE_TO_WARN):
        return False
    if _is_usual(value) and not -9 < value <= 9:  # No scale ends at 88 or -9.
        return True
    # A ceiling stands apart in a few columns by chance, and the others have it without a gap. Zero is in most tables.
    has_it, is_rating = values == value, 0 < abs(value) <= 10
    holders = has_it.any(axis=0) & (values.max(axis=0) <= 10 if is_rating else True)
    far = 0 if is_rating else sum(value == 0 or found.tail < 1 for found in places)
    rows = values[has_it.any(axis=1)]
    is_copied_row = len(rows) > 1 and (rows == rows[0]).all() and 2 * len(places) <= values.shape[1]
    return max(1.3 * len(places), 4 * far) > holders.sum() and not is_copied_row


def _is_sure(value: float, places: list[_Apart], values: Floats) -> bool:
    sure = [found for found in places if found.tail < 1]
    is_own = 2 * sum(found.copies for found in sure) > int((values == value).sum())
    rows = values[(values == value).any(axis=1)]
    is_own &= values.shape[1] == 1 or bool((rows != rows[0]).any())  # One odd row, or its copies, may be real.
    is_striking = _is_usual(value) or (is_own and min(found.tail for found in sure) < 0.02)
    return is_striking and _chance(value, sure, values.shape[1]) < _CHANCE_TO_REFUSE


def _chance(value: float, places: list[_Apart], p: int) -> float:
    """Return the chance that p clean columns have such a value as often: in one of them, or in as many as here."""
    if sum(found.copies for found in places) + _is_usual(value) < 2:
        return 1
    chances, choices = np.transpose([(found.log_chance, found.log_choices) for found in places])
    together = math.log(math.comb(2 * p, len(places))) + chances.sum() + choices.max()
    return math.exp(min(math.log(p) + (chances + choices).min(), together, 0))


def _is_usual(value: float) -> bool:
    return bool(_USUAL.fullmatch(as_text(value)))


def _is_well_known(value: float) -> bool:
    return (value <= -9 or value >= 99) and _is_usual(value)
