"""Find rows at the top or the bottom of a table that are not observations: codes, weights or totals."""

import math
import re

import numpy as np
from numpy.typing import NDArray

from covbench._arrays import Floats
from covbench._words import in_prose
from covbench.datasets._reader.cells import as_text
from covbench.datasets._reader.checks.reading import Reading
from covbench.datasets._reader.identifiers import are_whole
from covbench.datasets._reader.sheet import Finding, Sheet
from covbench.datasets._reader.variables import DATE, leaving_out

_MOST_ROWS = 5
_FEWEST_OTHERS = 4
_MOST_COLUMNS = 500
_MOST_COMPARED = 2000
_CHANCE = 1e-4
_TOTAL = re.compile(r"^.{0,30}\b(sub)?totals?:?\s*$|^\s*(mean|average|sum):?\s*$", re.IGNORECASE)


def odd_rows(reading: Reading) -> list[Finding]:
    """Return a finding for the rows at each end that are unlike all the others."""
    n, p = reading.values.shape
    findings = []
    most = min(_MOST_ROWS, n // 3, n - _FEWEST_OTHERS)
    # However few the observations, the first may be the masses or wavelengths that name the variables.
    for order, least in ((np.arange(n), int(n > 1 and _lacks_names(reading.sheet))), (np.arange(n)[::-1], 0)):
        # Spread over the table, so that the rows of a trend are compared with all of it.
        rows = np.concatenate([order[: 10 * _MOST_ROWS], order[10 * _MOST_ROWS :: 1 + n // _MOST_COMPARED]])
        values = reading.values[:, :: 1 + p // _MOST_COLUMNS][rows]
        labels = None if reading.labels is None else reading.labels[rows]
        names = [[as_text(cell) for cell in cells[rows[:200]]] for cells in list(reading.outer_others.values())[:3]]
        for count in range(max(most, least), 0, -1):
            signs = _signs(values, count, labels, names, reading.sheet)
            if all(signs):
                findings.append(_finding(reading, sorted(reading.rows[rows[:count]].tolist()), signs))
                break
    return findings


def summary_rows(reading: Reading) -> list[Finding]:
    """Return a finding for a few rows among the data that are called totals."""
    for cells in [] if reading.sheet.transposed else list(reading.outer_others.values())[:2]:
        found = [row for row, cell in enumerate(cells[:10_000].tolist()) if _TOTAL.search(str(cell))]
        if 0 < 4 * len(found) <= min(len(cells), 10_000):
            called, keys = leaving_out(reading.sheet, reading.rows[found[:20]].tolist(), reading.options)
            return [
                Finding(
                    f"{called}: {as_text(cells[found[0]])!r:.40} may be a summary of other rows. If so, set {keys}."
                )
            ]
    return []


def _finding(reading: Reading, rows: list[int], signs: list[list[str]]) -> Finding:
    called, keys = leaving_out(reading.sheet, rows, reading.options)
    text = (
        f"{called} {'is' if len(rows) == 1 else 'are'} unlike all the others, with {in_prose(signs[0])}. "
        f"If {'it is not an observation' if len(rows) == 1 else 'they are not observations'}, set {keys}."
    )
    return Finding(text, refuses=len(reading.rows) > _FEWEST_OTHERS and all(len(each) > 1 for each in signs))


def _signs(
    values: Floats, count: int, labels: NDArray[np.str_] | None, names: list[list[str]], sheet: Sheet
) -> list[list[str]]:
    """Return the ways in which each of the first rows differs from those after them."""
    first, rest = values[:count], values[count:]
    lacks_names = _lacks_names(sheet)  # Then the first column is under suspicion already.
    is_far = _are_far(values, count, labels, lacks_names)
    if values.min() > 0:  # Among skewed amounts, a row can be a hundred times too small and still not be far.
        is_far |= _are_far(np.log(values), count, labels, lacks_names)
    whole_shares = ((rest == np.rint(rest)).sum(axis=0) + 0.5) / (len(rest) + 1)
    is_seldom_whole = whole_shares.prod() < _CHANCE and not (rest == np.rint(rest)).all(axis=1).any()
    # Masses or wavelengths rise down their column, which among ten or more variables is no chance.
    can_be_scale = sheet.transposed and values.shape[1] >= 10 and not _are_ordered(rest).any()
    with_digits = [each for each in names if all(map(_has_digit, each[count:]))]
    signs = []
    for row, numbers in enumerate(first):
        is_start = np.ptp(numbers) == 0 and numbers[0] in (0, 1, 100, 1000)  # as of returns, or of an index
        seen = {
            "values far from theirs": is_far[row],
            "whole numbers where they have fractions": is_seldom_whole and are_whole(numbers) and not is_start,
            "values in order": can_be_scale and _are_ordered(first)[row],
        }
        found = [sign for sign, is_seen in seen.items() if is_seen]
        for each in with_digits:
            # Among sample names, a lone word may be a control; among dates it is not a date.
            are_dates = all(DATE.fullmatch(name) or (name.isdigit() and len(name) > 3) for name in each[count:])
            if not _has_digit(each[row]) and (found or lacks_names or (are_dates and each[row])):
                found.append(f"the name {each[row]!r:.30}" if each[row] else "no name")
                break
        signs.append(found)
    return signs


def _are_far(values: Floats, count: int, labels: NDArray[np.str_] | None, is_suspect: bool) -> NDArray[np.bool_]:
    """Return which of the first rows lie further out than the tail of the others allows, however heavy that is."""
    centred = values - np.median(values[count:], axis=0)
    for label in () if labels is None else set(labels[count:]):
        own = labels == label
        if own[count:].sum() >= _FEWEST_OTHERS:
            centred[own] = values[own] - np.median(values[count:][own[count:]], axis=0)
    scales = np.abs(centred[count:]).mean(axis=0)
    if not scales.any() or (labels is not None and not set(labels[:count]) <= set(labels[count:])):
        return np.zeros(count, bool)
    sizes = np.median(np.abs(centred[:, scales > 0]) / scales[scales > 0], axis=1)
    upper = np.sort(sizes[count:])[len(sizes[count:]) // 2 :]
    if not upper[0]:
        return np.zeros(count, bool)
    # A Pareto tail, fitted to the larger half of the others, gives each row's chance of such a lead.
    lead, excess = sizes[:count] / upper[-1], np.log(upper / upper[0]).sum()
    chance = (1 + np.log(lead) / excess) ** (1 - len(upper)) / math.comb(len(sizes), count) ** (1 / count)
    return (lead > 4) & (chance < _CHANCE * (100 if is_suspect else 10))


def _are_ordered(rows: Floats) -> NDArray[np.bool_]:
    steps = np.diff(rows, axis=1)
    return np.abs(np.sign(steps).sum(axis=1)) == steps.shape[1]


def _lacks_names(sheet: Sheet) -> bool:
    return sheet.transposed and not sheet.has_header


def _has_digit(name: str) -> bool:
    return any(map(str.isdigit, name))
