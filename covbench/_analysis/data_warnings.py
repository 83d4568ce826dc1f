"""Notice what makes a table unfit for its hypothesis: z-scores, a wild value, or groups that nobody named."""

from collections.abc import Sequence

import numpy as np

from covbench._arrays import Floats
from covbench._words import listed
from covbench.datasets._table import Table, doubts
from covbench.methods._core.hypothesis import Hypothesis

# In standard errors: far closer than chance brings a mean and a variance, and yet allowing for two decimals.
_TOLERANCE = 0.03
_MOST_LEVELS = 12  # of a numeric column that could pass for labels


def data_warnings(table: Table, groups: Sequence[Floats], hypothesis: Hypothesis) -> tuple[str, ...]:
    """Return the cautions that belong beside any p-value from this table."""
    return (*doubts(table), *_z_scores(groups, hypothesis), *_group_hints(table), *_wild_values(groups, table.columns))


def _z_scores(samples: Sequence[Floats], hypothesis: Hypothesis) -> tuple[str, ...]:
    """Return a caution if every sample was standardised by itself, which removes noise that the null laws count on."""
    heeds_variances = not hypothesis.is_one_sample or hypothesis.takes_sigma0 or hypothesis.pools_groups
    if hypothesis.compares_correlations or not heeds_variances or not all(map(_holds_z_scores, samples)):
        return ()
    within = " within each group" * (len(samples) > 1)
    way_out = ", or compare the correlations with tests=correlation" * (not hypothesis.is_one_sample)
    return (
        f"The columns have been standardised{within}. That breaks the tests of covariances, so the p-value can be far "
        f"too small or too large. Use the original values{way_out}.",
    )


@np.errstate(all="ignore")  # values that overflow are no z-scores
def _holds_z_scores(rows: Floats) -> bool:
    n, variances = len(rows), rows.var(axis=0)
    gaps = np.minimum(abs(variances - 1), abs(variances * n / max(n - 1, 1) - 1)) + abs(rows.mean(axis=0))
    varying = variances > 0
    # A lone column comes that close by chance too often.
    return bool(varying.sum() > 1 and np.mean(gaps[varying] < _TOLERANCE / np.sqrt(n)) >= 0.9)


@np.errstate(all="ignore")
def _wild_values(groups: Sequence[Floats], columns: Sequence[str]) -> list[str]:
    """Point out the values that hold 99% of their column's variance in a sample, as a slip or a code would."""
    found = []
    for rows in groups:
        squares = (rows - np.median(rows, axis=0)) ** 2
        # A column that seldom leaves one value is no cause for alarm.
        is_wild = (squares.max(axis=0) > 0.99 * squares.sum(axis=0)) & (np.median(squares, axis=0) > 0)
        for column in np.flatnonzero(is_wild & (len(rows) >= 10)).tolist():
            found.append(f"{rows[squares[:, column].argmax(), column]:g} in column {columns[column]}")
    return [
        f"One value holds nearly all of its column's variance: {listed(found, 3)}. That can hide any other "
        "difference. If it is a slip, correct it; if it marks a missing value, name it in input.missing_codes."
    ] * bool(found)


def _group_hints(table: Table) -> list[str]:
    """Point out the columns that look like labels, since pooling groups distorts every test of one sample."""
    if table.group_names:
        return []
    text = [name for name, reason in table.left_out.items() if reason.startswith(("text,", "categories"))]
    whole = np.flatnonzero((table.values == table.values.round()).all(axis=0))
    counts = {table.columns[i]: np.unique(table.values[:, i], return_counts=True)[1] for i in whole}
    codes = [name for name, each in counts.items() if 1 < len(each) <= _MOST_LEVELS and each.min() >= 3]
    if 2 * len(codes) > len(table.columns):  # ratings or counts throughout
        codes = []
    return [
        f"{listed(found, 3)} {fate}. If {'it holds' if len(found) == 1 else 'one holds'} the groups, "
        f"set input.group={found[0]}: as it is, all the rows are tested as one sample."
        for found, fate in [(text, "may be labels"), (codes, "was used as a variable, but has only a few whole values")]
        if found
    ]
