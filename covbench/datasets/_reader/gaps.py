"""Refuse missing values, or drop the observations or the variables that have them."""

import itertools

import numpy as np
from numpy.typing import NDArray

from covbench._errors import InputError
from covbench._words import counted, listed
from covbench.datasets._reader.finding import Finding
from covbench.datasets._reader.groups import Grouping
from covbench.datasets._reader.sheet import Sheet
from covbench.datasets._reader.variables import Variables


def without_gaps(
    sheet: Sheet, names: list[str], variables: Variables, grouping: Grouping, missing: str
) -> tuple[Variables, NDArray[np.bool_], list[Finding]]:
    """Return the complete variables in the complete rows, which rows those are, and any doubt about the loss."""
    values, places, wanted = variables.values, variables.places, grouping.wanted
    unlabelled = ~wanted if grouping.labels is None else grouping.labels == ""
    gaps = np.isnan(values)
    gaps[~wanted] = False
    if is_triangle(gaps) and missing == "error":
        raise InputError(
            "The table is one triangle of a matrix, and not observations. Give the rows that it came from."
        )
    incomplete, gappy = gaps.any(axis=1) | unlabelled, np.asarray(gaps.any(axis=0, where=~unlabelled[:, None]))
    # Wide data with scattered gaps keep far more of their values if the variables go.
    variables_cost_less = gappy.any() and gappy.mean() < (incomplete & ~unlabelled).sum() / wanted.sum()
    other_way = f"input.missing=drop_variables leaves out {gappy.sum():,} of {counted(len(gappy), 'variable')} instead."
    if incomplete.any() and missing == "error":
        row = int(incomplete.argmax())
        column = places[gaps[row].argmax()] if gaps[row].any() else next(iter(grouping.places), None)
        first = f"label {sheet.row_places[row]}" if column is None else sheet.place(row, column)
        found = (
            f"Found {counted(int(gaps.sum() + unlabelled.sum()), 'missing value')} in {incomplete.sum():,} of "
            f"{counted(int(wanted.sum()), 'observation')}, the first at {first}. "
            "Fill them in, or set input.missing=drop to leave those observations out."
        )
        raise InputError(" ".join(filter(None, [found, other_way * bool(0 < gappy.mean() < 1), grouping.advice])))

    findings = []
    if missing == "drop_variables":
        if gappy.all():
            raise InputError("Every variable has a missing value. Set input.missing=drop to leave out observations.")
        left_out = variables.left_out | {names[place]: "missing values" for place in itertools.compress(places, gappy)}
        variables = Variables(values[:, ~gappy], list(itertools.compress(places, ~gappy)), left_out, variables.mark)
        incomplete = unlabelled
    elif variables_cost_less and 2 * incomplete.sum() > wanted.sum():
        findings.append(
            Finding(f"Missing values cost {incomplete.sum():,} of {wanted.sum():,} observations. {other_way}")
        )
    kept = wanted & ~incomplete
    emptied = [name for name in grouping.names if not (kept & (grouping.labels == name)).any()]
    if emptied or not kept.any():
        worst = names[places[gaps.sum(axis=0).argmax()]] if gaps.any() else "the label"
        way_out = other_way if variables_cost_less else "Fill it in, or choose with input.exclude or input.groups."
        raise InputError(
            f"input.missing=drop leaves no rows{f' in {listed(emptied)}' if emptied else ''}; {worst} is missing most "
            f"often. {way_out}"
        )
    values = np.ascontiguousarray(variables.values if kept.all() else variables.values[kept])
    return variables._replace(values=values), kept, findings


def is_triangle(blanks: NDArray[np.bool_]) -> bool:
    """Return whether the blanks are just what lies on one side of a square's diagonal."""
    above = np.triu(np.ones(blanks.shape, bool), 1) if len(blanks) == blanks.shape[1] > 3 else None
    return above is not None and (np.array_equal(blanks, above) or np.array_equal(blanks, above.T))
