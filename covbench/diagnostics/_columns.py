"""Centre and scale the columns of a sample."""

import numpy as np

from covbench._arrays import Floats


def centred(rows: Floats) -> Floats:
    """Return the rows less their mean, with exact zeros in a constant column."""
    # The mean of equal numbers need not equal them; their differences are exactly zero.
    shifted = rows - rows[0]
    shifted -= shifted.mean(axis=0)
    return shifted


def unit_columns(rows: Floats) -> Floats:
    """Return the columns scaled to length 1; a column of zeros stays as it is."""
    # Dividing by the largest entry first keeps the squares in range, whatever the units.
    largest = np.maximum(rows.max(axis=0), -rows.min(axis=0))
    scaled = rows / np.where(largest > 0, largest, 1)
    scaled /= np.where(largest > 0, np.sqrt(np.einsum("ij,ij->j", scaled, scaled)), 1)
    return scaled
