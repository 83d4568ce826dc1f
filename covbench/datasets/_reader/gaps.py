"""Refuse missing values, or drop the observations or the variables that have them."""

import itertools

import numpy as np
from numpy.typing import NDArray

from covbench._errors import InputError
from covbench._words import counted, listed
from covbench.datasets._reader.groups import Grouping
from covbench.datasets._reader.options import Selection
from covbench.datasets._reader.sheet import Finding, Sheet
from covbench.datasets._reader.variables import Variables

_MOST_NAMED = 10


def without_gaps(
    sheet: Sheet, names: list[str], variables: Variables, grouping: Grouping, selection: Selection
) -> tuple[Variables, NDArray[np.bool_], list[Finding]]:
    """Return the complete variables in the complete rows, which rows those are, and any doubt about the loss."""
    values, places, wanted, missing = variables.values, variables.places, grouping.wanted, selection.missing
    unlabelled = ~wanted if grouping.labels is None else grouping.labels == ""
    gaps = np.isnan(values)
    gaps[~wanted] = False
    if is_triangle(gaps) and missing == "error":
        raise InputError(
            "The table is one triangle of a matrix, and not observations. Give the rows that it came from."
        )
    incomplete, usable = gaps.any(axis=1) | unlabelled, wanted & ~unlabelled
    other_way, gain = _fewer_variables(gaps[usable], [names[place] for place in places], selection)
    if incomplete.any() and missing == "error":
        row = int(incomplete.argmax())
        column = places[gaps[row].argmax()] if gaps[row].any() else next(iter(grouping.places), None)
        first = f"label {sheet.row_places[row]}" if column is None else sheet.place(row, column)
        found = (
            f"Found {counted(int(gaps.sum() + unlabelled.sum()), 'missing value')} in {incomplete.sum():,} of "
            f"{counted(int(wanted.sum()), 'observation')}, the first at {first}. "
            "Fill them in, or set input.missing=drop to leave those observations out."
        )
        causes = [finding.text for finding in sheet.findings]  # such as a file that ends in the middle of a row
        raise InputError(" ".join(filter(None, [*causes, found, other_way, grouping.advice])))

    findings = []
    if missing == "drop_variables":
        gappy = np.asarray(gaps[usable].any(axis=0))
        if gappy.all():
            raise InputError("Every variable has a missing value. Set input.missing=drop to leave out observations.")
        left_out = variables.left_out | {names[place]: "missing values" for place in itertools.compress(places, gappy)}
        variables = Variables(values[:, ~gappy], list(itertools.compress(places, ~gappy)), left_out, variables.mark)
        incomplete = unlabelled
    elif gain > (1 if 2 * (lost := (incomplete & usable).sum()) > usable.sum() else 1.5):
        findings.append(Finding(f"Missing values cost {lost:,} of {usable.sum():,} observations. {other_way}"))
    kept = wanted & ~incomplete
    emptied = [name for name in grouping.names if not (kept & (grouping.labels == name)).any()]
    if emptied or not kept.any():
        worst = names[places[gaps.sum(axis=0).argmax()]] if gaps.any() else "the label"
        way_out = other_way if gain > 1 else "Fill it in, or choose with input.exclude or input.groups."
        raise InputError(
            f"input.missing=drop leaves no rows{f' in {listed(emptied)}' if emptied else ''}; {worst} is missing most "
            f"often. {way_out}"
        )
    values = np.ascontiguousarray(variables.values if kept.all() else variables.values[kept])
    return variables._replace(values=values), kept, findings


def _fewer_variables(gaps: NDArray[np.bool_], names: list[str], selection: Selection) -> tuple[str, float]:
    """Return advice to leave out the gappiest variables, and the factor by which it keeps more values."""
    (n, p), counts = gaps.shape, gaps.sum(axis=0)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    if not len(order):
        return "", 1
    # The rows that are complete without none, one, two, ... of the gappiest, and at last without all of them.
    sizes = [*range(min(len(order), _MOST_NAMED + 1)), len(order)]
    rows = {size: int((~gaps[:, order[size:]].any(axis=1)).sum()) for size in sizes}
    best = max(sizes, key=lambda size: rows[size] * (p - size))
    gain = rows[best] * (p - best) / max(rows[0] * p, 1)
    if 0 < best < len(order):
        keys = selection.excluding(names[column] for column in order[:best])
        keys += " input.missing=drop" if selection.missing == "error" else ""
        return f"With {keys}, {rows[best]:,} of {counted(n, 'observation')} stay.", gain
    advice = f"input.missing=drop_variables leaves out {len(order):,} of {counted(p, 'variable')} instead."
    return advice if len(order) < p else "", gain


def is_triangle(blanks: NDArray[np.bool_]) -> bool:
    """Return whether the blanks are just what lies on one side of a square's diagonal."""
    above = np.triu(np.ones(blanks.shape, bool), 1) if len(blanks) == blanks.shape[1] > 3 else None
    return above is not None and (np.array_equal(blanks, above) or np.array_equal(blanks, above.T))
