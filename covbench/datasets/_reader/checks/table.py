"""Run every check, and those that concern the table as a whole."""

import numpy as np

from covbench.datasets._reader.checks.codes import far_codes, labelled_codes
from covbench.datasets._reader.checks.columns import odd_columns
from covbench.datasets._reader.checks.reading import Reading
from covbench.datasets._reader.checks.rows import odd_rows, summary_rows
from covbench.datasets._reader.checks.subjects import repeated_subjects
from covbench.datasets._reader.gaps import is_triangle
from covbench.datasets._reader.identifiers import are_whole
from covbench.datasets._reader.sheet import Finding


def check_table(reading: Reading) -> list[Finding]:
    """Return the findings, in the order in which they are best mended."""
    with np.errstate(all="ignore"):
        if matrix := _square_matrix(reading):
            return matrix
        # A long table's columns are unlike one another, and its values are not yet in their variables.
        subjects = repeated_subjects(reading)
        if any(each.refuses for each in subjects):
            return subjects
        # The rows of a reshaped table have no numbers by which to leave them out.
        rows = [] if reading.selection.variable else [*odd_rows(reading), *summary_rows(reading)]
        return [*rows, *labelled_codes(reading), *far_codes(reading), *subjects, *odd_columns(reading)]


def _square_matrix(reading: Reading) -> list[Finding]:
    values = reading.values
    size = len(values)
    if values.shape != (size, size) or size < 2:
        return []
    if not (np.allclose(values, values.T, rtol=1e-3, atol=0) or is_triangle(values == 0)):
        return []
    # A few small whole numbers, or a narrow range of large ones, can be symmetric by chance.
    if np.allclose(values, values[0], rtol=0.01) or (size < 5 and are_whole(values) and np.ptp(values) < 20):
        return []
    text = (
        "The table is square and symmetric, or triangular, so it is a matrix of correlations, covariances or "
        f"distances, and not {size} observations. Give the rows that it was computed from; a covariance to test them "
        "against goes in analyze.sigma0."
    )
    return [Finding(text, refuses=size > 2)]
